//! Writes an analysis's answers as text, JSON or HTML, for a stack pattern or the whole program.

mod fact_lists;
mod headings;
mod html;
mod json;
mod report_input;
mod slice;
mod text;
mod whole_program;
mod why_paths;

use std::io::{self, Write};

pub(crate) use json::write_stacks;
pub(crate) use report_input::Report;
pub(crate) use slice::SliceReport;

use crate::outline::StackAnswer;
use crate::program::Point;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    Text,
    Json,
    Html,
}

impl Report<'_> {
    pub(crate) fn write_answer(
        &self,
        out: &mut dyn Write,
        format: Format,
        asked: &StackAnswer,
    ) -> io::Result<()> {
        match format {
            Format::Text => text::write_answer(out, self, asked),
            Format::Json => json::write_answer(out, self, asked),
            Format::Html => html::write_answer(out, self, asked),
        }
    }

    /// Writes the facts at each of these function entries, by calling context.
    pub(crate) fn write_program(
        &self,
        out: &mut dyn Write,
        format: Format,
        entries: &[Point],
    ) -> io::Result<()> {
        let (others, own): (Vec<Point>, Vec<Point>) =
            entries.iter().partition(|&&entry| self.outliner.is_in_system_header(entry));
        match format {
            Format::Text if self.options.shows_all || own.is_empty() => {
                whole_program::write(out, self, entries, 0)
            }
            Format::Text => whole_program::write(out, self, &own, others.len()),
            Format::Json => json::write_program(out, self, entries),
            Format::Html => html::write_program(out, self, entries),
        }
    }
}
