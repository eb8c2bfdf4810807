//! Answers arranged for a reader: what comes first, what is folded, and what is only counted.
//!
//! The results are plain data, which the text and the page of `report` both show.

mod contexts;
mod rows;
mod stack;
mod unknown_code;

use rustc_hash::FxHashSet;

pub(crate) use self::contexts::{Answers, CallerGroup, Contexts, Room};
pub(crate) use self::rows::{Excerpt, Item, Limits, Row, Speller, item_of, name_of};
pub(crate) use self::stack::{Section, Topic};
pub(crate) use self::unknown_code::{Remedy, UnknownCode};
use crate::analyzer::{Analyzer, Kind, Results};
use crate::program::Point;
use crate::query::{Premise, StackGraph, likeliest};

/// A solved analysis, and how much of it is wanted.
pub(crate) struct Outliner<'a> {
    pub analyzer: &'a Analyzer,
    pub results: &'a Results<'a>,
    pub kind: Kind,
    /// If not empty, the only variables of interest.
    pub variables: &'a [String],
    /// Nothing is folded or only counted.
    pub shows_all: bool,
    pub speller: Speller<'a>,
}

impl<'a> Outliner<'a> {
    pub(crate) fn new(
        analyzer: &'a Analyzer,
        (kind, results): (Kind, &'a Results<'a>),
        variables: &'a [String],
        shows_all: bool,
    ) -> Self {
        let speller = Speller::new(analyzer, !shows_all);
        Self { analyzer, results, kind, variables, shows_all, speller }
    }

    /// The pattern for a function's entry.
    pub(crate) fn entry_text(&self, entry: Point) -> String {
        let program = self.analyzer.program();
        let routine = program.functions[entry.function].routine;
        routine.map(|id| self.analyzer.index().entry_text(program, id)).unwrap_or_default()
    }
}

/// Each of the stacks as a pattern, with what must be granted for it to occur. Those that need
/// least come first.
pub(crate) fn listed_stacks<'a>(
    analyzer: &'a Analyzer,
    stacks: &'a StackGraph,
) -> impl Iterator<Item = (String, Option<Premise>)> + 'a {
    let mut seen = FxHashSet::default();
    likeliest(&analyzer.flow, stacks)
        .map(|(points, premise)| (analyzer.stack_text(&points), premise))
        .filter(move |(stack, _)| seen.insert(stack.clone()))
}
