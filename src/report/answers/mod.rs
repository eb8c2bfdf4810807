//! The formats of an analysis's answers, for some stacks or for the whole program.

mod html;
mod json;
mod lists;
mod program;
mod reasons;
mod slice;
mod text;
mod wording;

use std::io::{self, Write};

pub(crate) use json::write_stacks;
pub(crate) use slice::SliceReport;
pub(crate) use wording::in_brief;

use super::Setting;
use crate::outline::Outliner;
use crate::program::Point;
use crate::query::{Answer, Explain, Position, StackGraph};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    Text,
    Json,
    Html,
}

pub(crate) struct Report<'a> {
    pub outliner: Outliner<'a>,
    pub setting: Setting<'a>,
}

/// A question about some stacks, and its answer.
pub(crate) struct StackAnswer<'a> {
    pub pattern: &'a str,
    pub stacks: &'a StackGraph,
    /// Narrowed to the variables of interest.
    pub answer: &'a Answer<'a>,
    /// With it, facts get their paths.
    pub why: Option<&'a dyn Explain>,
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

    /// Reports on each of these functions' entries, by calling context.
    pub(crate) fn write_program(
        &self,
        out: &mut dyn Write,
        format: Format,
        entries: &[Point],
    ) -> io::Result<()> {
        let program = self.outliner.analyzer.program();
        let (own, others): (Vec<Point>, Vec<Point>) = entries.iter().partition(|entry| {
            !Position::of_function(program, entry.function).is_in_system_header()
        });
        match format {
            Format::Text if self.setting.shows_all || own.is_empty() => {
                program::write(out, self, entries, 0)
            }
            Format::Text => program::write(out, self, &own, others.len()),
            Format::Json => json::write_program(out, self, entries),
            Format::Html => html::write_program(out, self, entries),
        }
    }

    fn narrowed<'a>(&self, answer: Answer<'a>) -> Answer<'a> {
        answer.only(self.outliner.variables)
    }
}
