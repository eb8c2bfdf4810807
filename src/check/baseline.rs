//! A baseline: the JSON file of findings that a team has accepted, so that only new findings fail
//! the check. An entry matches a finding with the same fingerprint hash, preferably one whose
//! source line also has the same text.

use std::collections::BTreeSet;
use std::io::{self, Write};

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::finding::{Finding, without_number};
use super::rule::Rule;
use crate::text::{Sources, SyntaxError};

const VERSION: u32 = 1;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Baseline {
    version: u32,
    findings: Vec<Entry>,
}

/// One accepted finding. It has no line number, so that moving code does not change the baseline.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
struct Entry {
    fingerprint: String,
    #[serde(default)]
    rule: String,
    #[serde(default)]
    file: String,
    #[serde(default)]
    function: String,
    #[serde(default)]
    variable: String,
    /// The text of the source line, which distinguishes findings with the same hash.
    #[serde(default)]
    code: String,
}

#[derive(Deserialize)]
#[serde(expecting = "a baseline")]
struct Header {
    version: u32,
}

impl Default for Baseline {
    fn default() -> Self {
        Self { version: VERSION, findings: Vec::new() }
    }
}

impl Baseline {
    pub(crate) fn of(findings: &[Finding], sources: &Sources) -> Self {
        let acceptable = findings.iter().filter(|finding| finding.rule != Rule::Expectation);
        let entries = acceptable.map(|finding| Entry {
            fingerprint: finding.fingerprint.clone(),
            rule: finding.rule.name().to_owned(),
            file: finding.location.source(sources).repository_path.clone(),
            function: finding.location.function.clone(),
            variable: finding.variable.clone(),
            code: code(finding, sources),
        });
        Self { version: VERSION, findings: entries.collect() }
    }

    pub(crate) fn parse(origin: &str, text: &str) -> Result<Self, SyntaxError> {
        let fault = |error: serde_json::Error| {
            let lines = text.split_inclusive('\n').take(error.line().saturating_sub(1));
            let offset = lines.map(str::len).sum::<usize>() + error.column().saturating_sub(1);
            let cause = error.to_string();
            let cause = cause.rsplit_once(" at line ").map_or(&*cause, |(cause, _)| cause);
            SyntaxError::at(origin, text, offset, format!("not a valid baseline: {cause}"))
        };
        let Header { version } = serde_json::from_str(text).map_err(fault)?;
        if version != VERSION {
            let message = format!(
                "the baseline has version {version}, and this pdsan reads version {VERSION}"
            );
            return Err(SyntaxError::at(
                origin,
                text,
                text.find("\"version\"").unwrap_or(0),
                message,
            ));
        }
        serde_json::from_str(text).map_err(fault)
    }

    /// Takes out the entries that this run did not check: their rule is off or their file excluded.
    pub(crate) fn take_unchecked(
        &mut self,
        rules: &BTreeSet<Rule>,
        is_excluded: impl Fn(&str) -> bool,
    ) -> Self {
        let is_unchecked = |entry: &mut Entry| {
            let canonical = entry.rule.parse().map(Rule::canonical);
            !entry.rule.is_empty() && !rules.iter().any(|rule| Ok(rule.canonical()) == canonical)
                || !entry.file.is_empty() && is_excluded(&entry.file)
        };
        Self { version: VERSION, findings: self.findings.extract_if(.., is_unchecked).collect() }
    }

    /// Removes and returns the entries that match `findings` in both hash and source line.
    pub(crate) fn take_entries_of(&mut self, findings: &[Finding], sources: &Sources) -> Self {
        let mut counts = FxHashMap::<_, usize>::default();
        for finding in findings.iter().filter(|_| !self.findings.is_empty()) {
            *counts
                .entry((without_number(&finding.fingerprint).to_owned(), code(finding, sources)))
                .or_default() += 1;
        }
        let is_for_one = |entry: &mut Entry| {
            let key = (without_number(entry.fingerprint.trim()).to_owned(), entry.code.clone());
            counts.get_mut(&key).filter(|count| **count > 0).map(|count| *count -= 1).is_some()
        };
        Self { version: VERSION, findings: self.findings.extract_if(.., is_for_one).collect() }
    }

    /// Merges two baselines, sorting the entries so that the order of merging does not matter.
    pub(crate) fn with(mut self, other: Self) -> Self {
        self.findings.extend(other.findings);
        self.findings.sort_by_cached_key(|it| {
            [&it.file, &it.function, &it.variable, &it.fingerprint].map(String::clone)
        });
        self
    }

    pub(crate) fn len(&self) -> usize {
        self.findings.len()
    }

    pub(crate) fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        serde_json::to_writer_pretty(&mut *out, self)?;
        writeln!(out)
    }

    /// Removes the accepted findings. Each entry accepts one finding with its hash, preferably one
    /// with the same source line, so that of two similar findings the new one is reported.
    pub(crate) fn remove_accepted(&self, findings: &mut Vec<Finding>, sources: &Sources) {
        let mut unused: FxHashMap<&str, Vec<&str>> = FxHashMap::default();
        for entry in &self.findings {
            unused.entry(without_number(entry.fingerprint.trim())).or_default().push(&entry.code);
        }
        for must_have_same_code in [true, false] {
            findings.retain(|finding| {
                let Some(codes) = unused.get_mut(without_number(&finding.fingerprint)) else {
                    return true;
                };
                let code = code(finding, sources);
                let entry = codes.iter().position(|known| !must_have_same_code || *known == code);
                entry.map(|entry| codes.swap_remove(entry)).is_none()
            });
        }
    }
}

fn code(finding: &Finding, sources: &Sources) -> String {
    const MAX_WORDS: usize = 40;
    let source = finding.location.source(sources);
    let words = source.line(finding.location.line).unwrap_or_default().split_whitespace();
    words.take(MAX_WORDS).collect::<Vec<_>>().join(" ")
}
