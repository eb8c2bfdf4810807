//! A finding, independent of the report format, and its fingerprint: the identifier by which a
//! baseline (a file of accepted findings) recognises it after source lines have moved.

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::rule::Rule;
use crate::query::{PathStep, Position};
use crate::text::path_components;

#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub(crate) struct Finding {
    pub rule: Rule,
    pub variable: String,
    pub message: String,
    pub location: Position,
    /// A pattern that matches call stacks on which the problem occurs.
    pub stack: String,
    pub path: Vec<PathStep>,
    /// `HASH-N`: a hash of the rule, file, function and variable, then the finding's ordinal among
    /// those with that hash. Empty until [`put_in_order`] has run.
    pub fingerprint: String,
}

/// Sorts findings by position and gives them their fingerprints.
pub(crate) fn put_in_order(findings: &mut [Finding]) {
    findings.sort_by(|one, other| one.order().cmp(&other.order()));
    let mut counts = FxHashMap::default();
    for finding in findings {
        let identity = finding.identity();
        let count = counts.entry(identity).or_insert(0);
        *count += 1;
        finding.fingerprint = format!("{identity:016x}-{count}");
    }
}

/// The fingerprint's hash, shared by one rule's findings on one variable in one function.
pub(super) fn without_number(fingerprint: &str) -> &str {
    fingerprint.split_once('-').map_or(fingerprint, |(hash, _)| hash)
}

impl Finding {
    fn order(&self) -> impl Ord {
        let at = &self.location;
        (
            &at.full_path,
            at.line,
            at.column,
            self.rule.canonical(),
            &self.variable,
            &at.function,
            &self.stack,
        )
    }

    /// Uses FNV-1a, which is stable across Rust releases. Line numbers, folders and source text are
    /// not hashed, so edits, another checkout or missing sources do not change the result.
    fn identity(&self) -> u64 {
        let file = path_components(&self.location.file).pop().unwrap_or_default();
        let variable = without_positions(&self.variable);
        let parts = [self.rule.canonical().name(), file, &self.location.function, &variable];
        parts.join("\0").bytes().fold(0xcbf2_9ce4_8422_2325, |hash, byte| {
            (hash ^ u64::from(byte)).wrapping_mul(0x0100_0000_01b3)
        })
    }
}

/// Drops the folders, line and column from a heap object's name, such as `heap@src/list.c:12`.
fn without_positions(name: &str) -> String {
    let mut pieces = name.rsplit(['/', '\\']).next().unwrap_or(name).split(':');
    let first = pieces.next().unwrap_or_default();
    let rest = pieces.map(|piece| piece.trim_start_matches(|c: char| c.is_ascii_digit()));
    std::iter::once(first).chain(rest).collect()
}
