//! Findings as an HTML page, on which they can be filtered and their paths followed step by step.

use std::io::{self, Write};

use serde_json::json;

use super::Report;
use crate::check::Rule;
use crate::report::html::{Page, STEP_REACH};

const SCRIPT: &str = include_str!("../html/findings.js");

pub(super) fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let mut page = Page::new(&report.options);
    let findings = report.findings.iter().map(|finding| {
        json!({
            "rule": finding.rule,
            "message": finding.message,
            "stack": finding.stack,
            "fingerprint": finding.fingerprint,
            "place": page.place(&finding.location, STEP_REACH),
            "path": page.path(&finding.path),
        })
    });
    let findings: Vec<_> = findings.collect();
    let rules = Rule::ALL.map(Rule::info).map(|rule| {
        json!({ "name": rule.name, "severity": rule.severity, "explanation": rule.explanation })
    });
    let data = json!({
        "summary": report.summary(),
        "rules": rules,
        "findings": findings,
    });
    page.write(out, "check", &[SCRIPT], &data)
}
