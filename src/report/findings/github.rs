//! Writes findings as GitHub Actions workflow commands, which appear as annotations.

use std::io::{self, Write};

use super::Report;
use crate::check::Severity;
use crate::report::path_steps::shown_steps;
use crate::report::printable;

pub(super) fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    for finding in report.findings {
        let at = &finding.location;
        let source = at.source(report.options.sources);
        let command = match finding.rule.info().severity {
            Severity::Warning => "warning",
            Severity::Error => "error",
        };
        write!(out, "::{command} ")?;
        if at.line > 0 {
            write!(out, "file={},line={},", property(&source.repository_path), at.line)?;
        }
        if at.column > 0 {
            write!(out, "col={},", at.column)?;
        }
        write!(out, "title=pdsan {}::", finding.rule.name())?;
        write!(out, "{}%0Astack: {}", data(&finding.message), data(&finding.stack))?;
        for step in &shown_steps(&finding.path, &report.options) {
            let file = &step.location.source(report.options.sources).repository_path;
            write!(out, "%0A{}:{}: {}", data(file), step.location.line, data(&step.note))?;
        }
        writeln!(out)?;
    }
    writeln!(out, "{}", report.summary())
}

/// Escapes a message. It also breaks up `##[`, which the runner executes anywhere in a line.
fn data(text: &str) -> String {
    let text = text.replace('%', "%25").replace('\r', "%0D").replace('\n', "%0A");
    printable(&text).replace("##[", "## [")
}

fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}
