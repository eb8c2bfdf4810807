//! GitLab's Code Quality report.

use std::io::{self, Write};

use serde_json::json;

use super::Report;
use crate::check::Severity;
use crate::report::write_json;

pub(super) fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let issues = report.findings.iter().map(|finding| {
        let at = &finding.location;
        let source = at.source(report.options.sources);
        json!({
            "check_name": finding.rule,
            "description": finding.message,
            "fingerprint": finding.fingerprint,
            "severity": match finding.rule.info().severity {
                Severity::Warning => "minor",
                Severity::Error => "major",
            },
            "location": {
                "path": if at.file.is_empty() { &at.function } else { &source.repository_path },
                "lines": { "begin": at.line.max(1) },
            },
        })
    });
    write_json(out, &issues.collect::<Vec<_>>())
}
