//! Findings for people, with source snippets, and for editors, one to a line.

use std::io::{self, Write};

use anstyle::Style;

use super::Report;
use crate::check::{Finding, Severity};
use crate::report::path::write_path;
use crate::report::{Palette, assumptions, printable};

/// How many characters of a long line are shown on each side of the column.
const CONTEXT: usize = 80;

pub(super) fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let Palette { strong, frame, .. } = report.setting.palette;
    for finding in report.findings {
        let (label, colour) = label(finding, report.setting.palette);
        let (rule, message) = (finding.rule.name(), printable(&finding.message));
        writeln!(out, "{colour}{label}[{rule}]{colour:#}: {strong}{message}{strong:#}")?;
        let margin = " ".repeat(finding.location.line.to_string().len());
        let place = finding.location.shown(report.setting.sources);
        writeln!(out, "{margin}{frame}-->{frame:#} {}", printable(&place))?;
        write_snippet(out, report, finding, &margin)?;
        writeln!(out, "{margin} {frame}={frame:#} stack: {}", printable(&finding.stack))?;
        if !finding.path.is_empty() {
            writeln!(out, "{margin} {frame}={frame:#} path:")?;
            let margin = margin + "     ";
            write_path(out, &finding.path, &margin, &report.setting)?;
        }
        writeln!(out)?;
    }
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

fn write_snippet(
    out: &mut dyn Write,
    report: &Report,
    finding: &Finding,
    margin: &str,
) -> io::Result<()> {
    let (number, frame) = (finding.location.line, report.setting.palette.frame);
    let source = finding.location.source(report.setting.sources);
    let Some(line) = source.line(number) else { return Ok(()) };
    let before = source.before_column(number, finding.location.column);
    let skipped = before.map_or(0, |before| before.chars().count().saturating_sub(CONTEXT));
    let shown = |text: &str| -> String {
        printable(text)
            .chars()
            .skip(skipped)
            .take(2 * CONTEXT)
            .collect::<String>()
            .replace('\t', "    ")
    };
    writeln!(out, "{frame}{number} |{frame:#} {}", shown(line).trim_end())?;
    if let Some(before) = before {
        let (indent, (_, colour)) =
            (shown(before).chars().count(), label(finding, report.setting.palette));
        writeln!(out, "{margin} {frame}|{frame:#} {:indent$}{colour}^{colour:#}", "")?;
    }
    Ok(())
}
