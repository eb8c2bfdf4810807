//! The formats of an analysis's answers, for some stacks or for the whole program.

mod contexts;
mod html;
mod json;
mod reasons;
mod text;
mod wording;

use std::io::{self, Write};

pub(crate) use json::write_stacks;
pub(crate) use wording::{in_brief, wording};

use super::Setting;
use crate::analyzer::{Analyzer, Kind, Results};
use crate::program::Point;
use crate::query::{Answer, Position, Why};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    Text,
    Json,
    Html,
}

pub(crate) struct Report<'a> {
    pub kind: Kind,
    pub analyzer: &'a Analyzer,
    pub results: &'a Results<'a>,
    /// If not empty, the only variables of interest.
    pub variables: &'a [String],
    pub setting: Setting<'a>,
}

impl Report<'_> {
    /// `answer` is the one for the pattern `stack`. With `why`, its facts get their paths.
    pub(crate) fn write_answer(
        &self,
        out: &mut dyn Write,
        format: Format,
        stack: &str,
        answer: &Answer,
        why: Option<&Why>,
    ) -> io::Result<()> {
        match format {
            Format::Text => text::write_answer(out, self, stack, answer, why),
            Format::Json => json::write_answer(out, self, stack, answer, why),
            Format::Html => html::write_answer(out, self, stack, answer, why),
        }
    }

    /// Reports on each of these functions' entries, by calling context.
    pub(crate) fn write_program(
        &self,
        out: &mut dyn Write,
        format: Format,
        entries: &[Point],
    ) -> io::Result<()> {
        let program = self.analyzer.program();
        let (own, others): (Vec<Point>, Vec<Point>) = entries.iter().partition(|entry| {
            !Position::of_function(program, entry.function).is_in_system_header()
        });
        match format {
            Format::Text if self.setting.shows_all || own.is_empty() => {
                text::write_program(out, self, &[own, others].concat(), 0)
            }
            Format::Text => text::write_program(out, self, &own, others.len()),
            Format::Json => json::write_program(out, self, entries),
            Format::Html => html::write_program(out, self, &[own, others].concat()),
        }
    }

    fn narrowed<'a>(&self, answer: Answer<'a>) -> Answer<'a> {
        answer.only(self.variables)
    }

    /// The pattern for a function's entry.
    fn entry_text(&self, entry: Point) -> String {
        let program = self.analyzer.program();
        let routine = program.functions[entry.function].routine;
        routine
            .map(|routine| self.analyzer.index().entry_text(program, routine))
            .unwrap_or_default()
    }
}
