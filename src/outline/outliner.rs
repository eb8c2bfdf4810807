//! `Outliner` holds a solved analysis and the user's display options. The other files of this
//! folder add the methods that build each part of a report.

use rustc_hash::FxHashSet;

use super::RowBuilder;
use crate::analyses::Description;
use crate::analyzer::{Analyzer, Kind, Results};
use crate::memory::CallId;
use crate::program::Point;
use crate::query::{
    Answer, Caller, Explain, Position, Premise, StackGraph, callers, frame_text, likeliest,
};

pub(crate) struct Outliner<'a> {
    pub(super) analyzer: &'a Analyzer,
    pub(super) results: &'a Results<'a>,
    pub(super) kind: Kind,
    /// The variables selected with `--var`. Empty means all variables.
    pub(super) variables: &'a [String],
    /// `--all`: no rows are merged and no list is abridged.
    pub(super) shows_all: bool,
    pub info: Description,
    pub row_builder: RowBuilder<'a>,
}

/// A query about the call stacks that match a pattern, and its answer.
pub(crate) struct StackAnswer<'a> {
    pub pattern: &'a str,
    pub stacks: &'a StackGraph,
    pub answer: &'a Answer<'a>,
    /// Finds a witness path for a fact. Set only with `--why`.
    pub why: Option<&'a dyn Explain>,
}

/// A function's entry point, and the call and call site that reach it (`None` for any caller).
pub(crate) struct CallingContext(Point, Option<(CallId, Point)>);

impl<'a> Outliner<'a> {
    pub(crate) fn new(
        analyzer: &'a Analyzer,
        (kind, results): (Kind, &'a Results<'a>),
        variables: &'a [String],
        shows_all: bool,
    ) -> Self {
        let row_builder = RowBuilder::new(&analyzer.flow, !shows_all);
        Self { analyzer, results, kind, variables, shows_all, info: kind.info(), row_builder }
    }

    pub(crate) fn is_narrow(&self) -> bool {
        !self.variables.is_empty()
    }

    pub(crate) fn is_in_system_header(&self, entry: Point) -> bool {
        Position::of_function(self.analyzer.program(), entry.function).is_in_system_header()
    }

    /// The contexts of a function's entry: first "any caller", then one for each call site.
    pub(crate) fn contexts_of(&self, entry: Point) -> impl Iterator<Item = CallingContext> {
        let sites = callers(&self.analyzer.flow, entry.function).filter_map(|it| match it {
            (call, Caller::Site(site)) => Some(Some((call, site))),
            _ => None,
        });
        std::iter::once(None).chain(sites).map(move |call| CallingContext(entry, call))
    }

    pub(crate) fn answer_in(&self, &CallingContext(entry, call): &CallingContext) -> Answer<'a> {
        match call {
            Some((call, _)) => self.results.called_by(call).only(self.variables),
            None => self.results.in_any_context(entry).only(self.variables),
        }
    }

    /// The stack pattern for a context: `...,parse` or `...,main:8,parse`.
    pub(crate) fn pattern_of(&self, &CallingContext(entry, call): &CallingContext) -> String {
        let (program, index) = (self.analyzer.program(), self.analyzer.index());
        let caller = call.map(|(_, site)| frame_text(program, index, site, false) + ",");
        format!("...,{}{}", caller.unwrap_or_default(), self.entry_text(entry))
    }

    pub(super) fn entry_text(&self, entry: Point) -> String {
        let program = self.analyzer.program();
        let routine = program.functions[entry.function].routine;
        routine.map(|id| self.analyzer.index().entry_text(program, id)).unwrap_or_default()
    }
}

/// Lists each stack as a pattern, with the assumption (if any) that is needed for the stack to
/// occur. Stacks that need no assumption come first.
pub(crate) fn listed_stacks<'a>(
    analyzer: &'a Analyzer,
    stacks: &'a StackGraph,
) -> impl Iterator<Item = (String, Option<Premise>)> + 'a {
    let mut seen = FxHashSet::default();
    likeliest(&analyzer.flow, stacks)
        .map(|(points, premise)| (analyzer.resolver().stack_text(&points), premise))
        .filter(move |(stack, _)| seen.insert(stack.clone()))
}
