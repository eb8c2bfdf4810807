//! Results in each format.

pub(crate) mod findings;
mod html;
mod path;
mod style;

use std::io::{self, Write};

pub(crate) use style::{Palette, counted, printable};

/// The version of pdsan's own JSON. Fields may be added within a version.
const JSON_VERSION: u32 = 1;

fn write_json(out: &mut dyn Write, value: &impl serde::Serialize) -> io::Result<()> {
    serde_json::to_writer_pretty(&mut *out, value)?;
    writeln!(out)
}
