//! SARIF 2.1.0, within the limits of GitHub's code scanning.

use std::fmt::Write as _;
use std::io::{self, Write};

use serde_json::{Value, json};

use super::Report;
use crate::check::{Finding, Rule};
use crate::query::{PathStep, Position, StepKind};
use crate::report::assumptions::sentence;
use crate::text::Sources;

const SCHEMA: &str =
    "https://docs.oasis-open.org/sarif/sarif/v2.1.0/errata01/os/schemas/sarif-schema-2.1.0.json";
/// GitHub rejects a run with more results than this.
const MAX_RESULTS: usize = 25_000;
/// GitHub shows no more steps than this for one result.
const MAX_STEPS: usize = 1_000;
/// The most path steps in the whole log. This keeps it under GitHub's limit of 10 MB compressed.
const MAX_STEPS_IN_RUN: usize = 200_000;

pub(super) fn write(out: &mut dyn Write, report: &Report) -> io::Result<()> {
    let mut findings: Vec<&Finding> = report.findings.iter().collect();
    let mut notes: Vec<Value> =
        report.options.assumptions.iter().map(|it| notification("note", &sentence(it))).collect();
    if findings.len() > MAX_RESULTS {
        let warning = format!(
            "SARIF holds only {MAX_RESULTS} of {} findings, errors first, as GitHub takes no more",
            findings.len()
        );
        tracing::warn!("{warning}");
        notes.push(notification("warning", &warning));
        findings.sort_by_key(|finding| std::cmp::Reverse(finding.rule.info().severity));
        findings.truncate(MAX_RESULTS);
    }
    let max_steps = MAX_STEPS.min(MAX_STEPS_IN_RUN / findings.len().max(1));
    let results = findings.iter().map(|finding| result(finding, report.options.sources, max_steps));
    let log = json!({
        "$schema": SCHEMA,
        "version": "2.1.0",
        "runs": [{
            "tool": { "driver": {
                "name": "pdsan",
                "semanticVersion": env!("CARGO_PKG_VERSION"),
                "rules": Rule::ALL.map(rule),
            }},
            "invocations": [{ "executionSuccessful": true, "toolExecutionNotifications": notes }],
            "columnKind": "utf16CodeUnits",
            "results": results.collect::<Vec<_>>(),
        }],
    });
    serde_json::to_writer(&mut *out, &log)?;
    writeln!(out)
}

fn notification(level: &str, text: &str) -> Value {
    json!({ "level": level, "message": message(text) })
}

/// A SARIF message. Escapes brackets and braces, which SARIF reads as links and placeholders.
fn message(text: &str) -> Value {
    let text = if text.contains("](") {
        text.replace('\\', "\\\\").replace('[', "\\[").replace(']', "\\]")
    } else {
        text.to_owned()
    };
    json!({ "text": text.replace('{', "{{").replace('}', "}}") })
}

fn rule(rule: Rule) -> Value {
    let info = rule.info();
    let first_paragraph = info.explanation.split("\n\n").next().unwrap_or_default();
    let weakness = info.weakness.map(|number| format!("external/cwe/cwe-{number}"));
    json!({
        "id": info.name,
        "shortDescription": { "text": info.summary },
        "fullDescription": { "text": first_paragraph.replace('\n', " ") },
        "help": { "text": info.explanation, "markdown": info.explanation },
        "defaultConfiguration": { "level": info.severity, "enabled": info.is_default },
        "properties": { "tags": std::iter::once("correctness".to_owned()).chain(weakness).collect::<Vec<_>>() },
    })
}

fn result(finding: &Finding, sources: &Sources, max_steps: usize) -> Value {
    let mut result = json!({
        "ruleId": finding.rule,
        "ruleIndex": Rule::ALL.iter().position(|rule| *rule == finding.rule),
        "level": finding.rule.info().severity,
        "message": message(&finding.message),
        "locations": [location(&finding.location, &finding.location, sources)],
        // GitHub's uploader adds its own fingerprint, `primaryLocationLineHash`, to these.
        "partialFingerprints": { "pdsan/v1": finding.fingerprint },
        "properties": { "stack": finding.stack, "variable": finding.variable },
    });
    let path = &finding.path;
    if !path.is_empty() {
        let (start, rest) = path.split_at(path.len().min(max_steps / 2));
        let end = &rest[rest.len().saturating_sub(max_steps / 2)..];
        let steps: Vec<Value> =
            start.iter().chain(end).map(|it| step(it, finding, sources)).collect();
        result["codeFlows"] = json!([{
            "message": message(&format!("stack: {}", finding.stack)),
            "threadFlows": [{ "locations": steps }],
        }]);
    }
    result
}

fn step(step: &PathStep, finding: &Finding, sources: &Sources) -> Value {
    let mut location = location(&step.location, &finding.location, sources);
    location["message"] = message(&step.note);
    let kind = match step.kind {
        StepKind::Call => json!(["call"]),
        StepKind::Return => json!(["return"]),
        StepKind::Branch => json!(["branch"]),
        other => json!([other]),
    };
    json!({ "location": location, "nestingLevel": step.depth, "kinds": kind })
}

/// The SARIF location of `at`. GitHub rejects the whole log if any location lacks a file, so code
/// without debug information is placed at line 1 of its translation unit, and code in no
/// translation unit at `finding`.
fn location(at: &Position, finding: &Position, sources: &Sources) -> Value {
    let place = if at.file.is_empty() && at.unit.is_none() { finding } else { at };
    let source = match place.unit.as_deref() {
        _ if !place.file.is_empty() => place.source(sources),
        unit => {
            let path = unit.unwrap_or(&place.function);
            sources.file(path, path)
        }
    };
    let before = source.before_column(place.line, place.column);
    let column = before.map_or(place.column.max(1) as usize, |it| it.encode_utf16().count() + 1);
    json!({
        "logicalLocations": [{ "fullyQualifiedName": at.function, "kind": "function" }],
        "physicalLocation": {
            "artifactLocation": artifact(&source.repository_path),
            "region": { "startLine": place.line.max(1), "startColumn": column },
        },
    })
}

fn artifact(path: &str) -> Value {
    let mut uri = String::new();
    for byte in path.bytes() {
        if byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) {
            uri.push(char::from(byte));
        } else {
            let _ = write!(uri, "%{byte:02X}");
        }
    }
    if path.starts_with('/') {
        json!({ "uri": format!("file://{uri}") })
    } else {
        json!({ "uri": uri, "uriBaseId": "%SRCROOT%" })
    }
}
