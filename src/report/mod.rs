//! Results in each format.

pub(crate) mod answers;
mod assumptions;
pub(crate) mod findings;
pub(crate) mod graph;
mod html;
mod line;
mod path;
mod snippet;
mod style;

use std::io::{self, Write};

pub(crate) use path::write_path;
pub(crate) use style::{Palette, counted, printable};

use crate::outside::Assumption;
use crate::text::Sources;

/// What every report needs beside its results.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    pub sources: &'a Sources,
    pub assumptions: &'a [Assumption],
    pub palette: Palette,
    /// Nothing is abridged.
    pub shows_all: bool,
    pub lists_assumptions: bool,
}

/// The version of pdsan's own JSON. Fields may be added within a version.
const JSON_VERSION: u32 = 1;

fn write_json(out: &mut dyn Write, value: &impl serde::Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, value)?;
    writeln!(out)
}
