//! Findings for people, with source snippets, and for editors, one to a line.

use std::io::{self, Write};

use annotate_snippets::Level;
use anstyle::Style;

use super::Report;
use crate::check::{Finding, Severity};
use crate::report::snippet::Diagnostic;
use crate::report::{Palette, assumptions, printable};

pub(super) fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    for finding in report.findings {
        let level = match finding.rule.info().severity {
            Severity::Warning => Level::WARNING,
            Severity::Error => Level::ERROR,
        };
        let diagnostic = Diagnostic {
            title: level.primary_title(printable(&finding.message)).id(finding.rule.name()),
            place: &finding.location,
            has_full_path: true,
            stack: &finding.stack,
            path: &finding.path,
        };
        diagnostic.write(out, &report.setting)?;
        writeln!(out)?;
    }
    let strong = report.setting.palette.strong;
    writeln!(out, "{strong}{}{strong:#}", report.summary())?;
    assumptions::write(out, &report.setting)
}

pub(super) fn write_lines(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    report.findings.iter().try_for_each(|finding| {
        let (label, colour) = label(finding, report.setting.palette);
        let place = finding.location.shown(report.setting.sources);
        let (place, message, rule) =
            (printable(&place), printable(&finding.message), finding.rule.name());
        writeln!(out, "{place}: {colour}{label}{colour:#}: {message} [{rule}]")
    })
}

fn label(finding: &Finding, palette: Palette) -> (&'static str, Style) {
    match finding.rule.info().severity {
        Severity::Warning => ("warning", palette.warning),
        Severity::Error => ("error", palette.error),
    }
}
