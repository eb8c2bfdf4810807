//! Writes findings as text: with source snippets for people, or one per line for editors.

use std::io::{self, Write};

use annotate_snippets::Level;

use super::Report;
use crate::check::Severity;
use crate::report::snippet::Diagnostic;
use crate::report::{assumptions, printable};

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
        diagnostic.write(out, &report.options)?;
        writeln!(out)?;
    }
    let strong = report.options.palette.strong;
    writeln!(out, "{strong}{}{strong:#}", report.summary())?;
    assumptions::write(out, &report.options)
}

pub(super) fn write_lines(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    report.findings.iter().try_for_each(|finding| {
        let (label, colour) = match finding.rule.info().severity {
            Severity::Warning => ("warning", report.options.palette.warning),
            Severity::Error => ("error", report.options.palette.error),
        };
        let place = finding.location.shown(report.options.sources);
        let (place, message, rule) =
            (printable(&place), printable(&finding.message), finding.rule.name());
        writeln!(out, "{place}: {colour}{label}{colour:#}: {message} [{rule}]")
    })
}
