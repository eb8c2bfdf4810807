//! The formats of `pdsan check`.

mod github;
mod gitlab;
mod html;
mod sarif;
mod text;

use std::io::{self, Write};

use serde::Serialize;

use super::{JSON_VERSION, Setting, write_json};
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

pub(crate) struct Report<'a> {
    pub findings: &'a [Finding],
    pub tally: Tally,
    pub setting: Setting<'a>,
}

/// What a run saw and does not report.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct Tally {
    pub excluded: usize,
    pub suppressed: usize,
    pub in_baseline: usize,
    /// Entries of the baseline that fit no finding any more.
    pub fixed: usize,
    pub expectations_met: usize,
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
        let Self { findings, tally, setting: Setting { assumptions, .. } } = *self;
        write_json(out, &Json { version: JSON_VERSION, findings, summary: tally, assumptions })
    }

    /// One sentence on the whole run.
    pub(crate) fn summary(&self) -> String {
        let Tally { excluded, suppressed, in_baseline, fixed, expectations_met } = self.tally;
        let mut parts = vec![match self.findings.len() {
            0 => "No findings".to_owned(),
            count => super::counted(count, "finding"),
        }];
        let others = [
            (expectations_met, format!("{} met", super::counted(expectations_met, "expectation"))),
            (in_baseline, format!("{in_baseline} in the baseline")),
            (suppressed, format!("{suppressed} suppressed by comments")),
            (excluded, format!("{excluded} in excluded files")),
            (fixed, format!("{fixed} of the baseline fixed (--update-baseline drops them)")),
        ];
        parts.extend(others.into_iter().filter(|(count, _)| *count > 0).map(|(_, text)| text));
        parts.join("; ") + "."
    }
}
