//! The output formats of `pdsan check`.

mod github;
mod gitlab;
mod html;
mod report_input;
mod sarif;
mod text;

use std::io::{self, Write};

use serde::Serialize;

pub(crate) use self::report_input::{Report, Tally};
use super::{JSON_VERSION, ReportOptions, write_json};
use crate::check::Finding;
use crate::outside::Assumption;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    Text,
    #[value(alias = "concise", alias = "short")]
    Line,
    Json,
    Sarif,
    Github,
    Gitlab,
    Html,
}

impl Report<'_> {
    pub(crate) fn write(&self, out: &mut dyn Write, format: Format) -> io::Result<()> {
        match format {
            Format::Text => text::write(out, self),
            Format::Line => text::write_lines(out, self),
            Format::Json => self.write_json(out),
            Format::Sarif => sarif::write(out, self),
            Format::Github => github::write(out, self),
            Format::Gitlab => gitlab::write(out, self),
            Format::Html => html::write(out, self),
        }
    }

    fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        #[derive(Serialize)]
        struct Json<'a> {
            version: u32,
            findings: &'a [Finding],
            summary: Tally,
            assumptions: &'a [Assumption],
        }
        let Self { findings, tally, options: ReportOptions { assumptions, .. } } = *self;
        write_json(out, &Json { version: JSON_VERSION, findings, summary: tally, assumptions })
    }
}
