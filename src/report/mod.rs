//! Writes results as text, JSON, HTML, SARIF, DOT and the formats of CI services.
//!
//! Nothing is analysed here. Answers and pictures come from `outline`, findings from `check`, and
//! slices from `slice`.

pub(crate) mod answers;
mod assumptions;
pub(crate) mod findings;
pub(crate) mod graph;
mod html;
mod line_wrap;
mod path_steps;
mod snippet;
mod style;

use std::io::{self, Write};

pub(crate) use path_steps::write_path;
pub(crate) use style::{Palette, printable};

use crate::outside::Assumption;
use crate::text::{Sources, counted};

#[derive(Clone, Copy)]
pub(crate) struct ReportOptions<'a> {
    pub sources: &'a Sources,
    pub assumptions: &'a [Assumption],
    pub palette: Palette,
    /// `--all`: no list or path is abridged.
    pub shows_all: bool,
    pub lists_assumptions: bool,
}

/// The version of pdsan's own JSON. Fields may be added within a version.
const JSON_VERSION: u32 = 1;

fn write_json(out: &mut dyn Write, value: &impl serde::Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, value)?;
    writeln!(out)
}
