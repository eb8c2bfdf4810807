//! Analyses and their facts in words, for the text and the page.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::analyses::{Detail, Origin, Scope, Subject};
use crate::analyzer::Kind;
use crate::query::{Answer, Entry, Fact};
use crate::report::printable;
use crate::text::path_components;

pub(crate) struct Wording {
    /// The name of the command.
    pub name: &'static str,
    pub title: &'static str,
    /// What a fact is about, which is also its key in JSON.
    pub subject: &'static str,
    /// Completes "`x` is ...".
    pub holds: &'static str,
}

pub(crate) fn wording(kind: Kind) -> Wording {
    let (name, title, subject, holds) = match kind {
        Kind::Liveness => ("liveness", "Live variables", "variable", "live"),
        Kind::Reaching => {
            ("reaching", "Reaching definitions", "variable", "reached by a definition")
        }
        Kind::Available => ("available", "Available expressions", "expression", "available"),
        Kind::Busy => ("busy", "Very busy expressions", "expression", "very busy"),
        Kind::Constants => ("constants", "Constants", "variable", "constant"),
    };
    Wording { name, title, subject, holds }
}

/// A list that is this many times as long as its limit is mostly hidden.
const MOSTLY_HIDDEN: usize = 4;

/// How much of a list is spelt out.
#[derive(Clone, Copy)]
pub(super) struct Limits {
    pub subjects: usize,
    /// For each subject.
    pub details: usize,
}

impl Limits {
    pub(super) const NONE: Self = Self { subjects: usize::MAX, details: usize::MAX };
}

/// The beginning of a list of facts.
#[derive(Default, PartialEq, Eq)]
pub(super) struct Excerpt {
    pub rows: Vec<Row>,
    /// How many subjects have no row.
    pub omitted: usize,
}

/// What holds of one subject.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Row {
    pub name: String,
    /// Empty if there is no more to say than that the fact holds.
    pub details: String,
    pub is_abridged: bool,
}

impl Excerpt {
    /// Locals are given with their function, unless that is `home`.
    pub(super) fn of(answer: &Answer, home: &str, limits: Limits) -> Self {
        let mut entries = answer.entries();
        let mut shown: Vec<Entry> = entries.by_ref().take(limits.subjects).collect();
        let Some(_) = entries.next() else { return Self::of_entries(shown, 0, home, limits) };
        let all = answer.most_entries();
        // Beside the locals, the first few of a great many globals tell nothing.
        let locals = shown.partition_point(|entry| entry.subject.scope == Scope::Local);
        if locals > 0 && all > MOSTLY_HIDDEN * limits.subjects {
            shown.truncate(locals);
        }
        let omitted = all - shown.len();
        Self::of_entries(shown, omitted, home, limits)
    }

    pub(super) fn of_entries(
        entries: Vec<Entry>,
        omitted: usize,
        home: &str,
        limits: Limits,
    ) -> Self {
        let subjects: Vec<_> = entries.iter().map(|entry| entry.subject.clone()).collect();
        let mut declarations = FxHashMap::<_, FxHashSet<_>>::default();
        for subject in &subjects {
            declarations
                .entry((&*subject.name, subject.function))
                .or_default()
                .insert(subject.declared);
        }
        let row = |entry: Entry| {
            let has_namesake =
                declarations[&(&*entry.subject.name, entry.subject.function)].len() > 1;
            let name = printable(&name(&entry.subject, home, has_namesake)).into_owned();
            let more = entry.len().saturating_sub(limits.details);
            let shown = entry.into_facts().take(limits.details);
            let mut details: Vec<String> = shown.filter_map(|fact| detail(&fact)).collect();
            details.dedup();
            let details = printable(&with_more(details.join(", "), more)).into_owned();
            Row { name, details, is_abridged: more > 0 }
        };
        // The definitions of inlined copies differ, but read alike.
        let mut seen = FxHashSet::default();
        let rows = entries.into_iter().map(row).filter(|row| seen.insert(row.clone()));
        Self { rows: rows.collect(), omitted }
    }

    pub(super) fn is_abridged(&self) -> bool {
        self.omitted > 0 || self.rows.iter().any(|row| row.is_abridged)
    }
}

/// Up to `limit` subjects, each with its details in brackets, and how many more there are.
pub(crate) fn in_brief(answer: &Answer, home: &str, limit: usize) -> (Vec<String>, usize) {
    let Excerpt { rows, omitted } =
        Excerpt::of(answer, home, Limits { subjects: limit, details: limit / 2 });
    let text = |Row { name, details, .. }| {
        if details.is_empty() { name } else { format!("{name} [{details}]") }
    };
    (rows.into_iter().map(text).collect(), omitted)
}

pub(super) fn with_more(list: String, more: usize) -> String {
    if more == 0 { list } else { format!("{list} and {more} more") }
}

pub(super) fn name(subject: &Subject, home: &str, has_namesake: bool) -> String {
    let name = &subject.name;
    match (subject.declared, subject.function) {
        (Some((file, line)), _) if has_namesake => format!("{name} ({}:{line})", base_name(file)),
        (_, Some(function)) if function != home || subject.scope != Scope::Local => {
            format!("{name} (in {function})")
        }
        _ => name.clone(),
    }
}

pub(super) fn detail(fact: &Fact) -> Option<String> {
    let origin = match fact.detail {
        Detail::Holds => return None,
        Detail::Value(value) => return Some(value.to_string()),
        Detail::Definition(origin, _) => origin,
    };
    let place = fact.position().map(|at| match &*at.file {
        "" => at.function,
        file => format!("{}:{}", base_name(file), at.line),
    });
    Some(match (origin, place) {
        (Origin::Store, Some(place)) => place,
        (Origin::Store, None) => "a store".to_owned(),
        (Origin::External, Some(place)) => format!("outside code at {place}"),
        (Origin::External, None) => "outside code".to_owned(),
        (Origin::Initial, _) => "initial value".to_owned(),
        (Origin::Uninitialized, _) => "uninitialized".to_owned(),
        (Origin::Parameter, _) => "parameter".to_owned(),
    })
}

pub(super) fn base_name(file: &str) -> &str {
    path_components(file).pop().unwrap_or(file)
}
