//! Finds a witness path for one fact, for `--why`. Stacks are tried shortest first, until one has
//! such a path.

use std::cell::OnceCell;

use super::describe_path::describe;
use super::path_search::{Avoid, PathSearch};
use super::rule_index::Tracer;
use super::rule_path::{CallStack, RulePath};
use super::stack_search::StackSearch;
use super::tracked_variable::TrackedVariable;
use crate::analyses::{Cell, Detail, Goal, Universe, is_or_is_in};
use crate::memory::Variable;
use crate::program::Point;
use crate::query::answer::Fact;
use crate::query::path_steps::{PathStep, StepKind};
use crate::query::stack_graph::StackGraph;

/// The most stacks to search for one fact's witness path. The first stack has a path unless the
/// analysis was less precise than the path search.
const MAX_STACKS: usize = 8;

pub(crate) trait Explain {
    /// Finds a witness. `None` if the fact only arises because the analysis merged paths or writes.
    fn explain(&self, fact: &Fact) -> Option<Explanation>;
}

pub(crate) struct Explanation {
    /// A stack on which the fact holds, outermost frame first. Empty for a points-to fact.
    pub stack: Vec<Point>,
    pub path: Vec<PathStep>,
}

/// Explains the facts of the answer for one set of stacks.
pub(crate) struct Why<'a> {
    tracer: &'a Tracer<'a>,
    stacks: &'a StackGraph,
    search: OnceCell<StackSearch<'a>>,
}

impl Tracer<'_> {
    pub(crate) fn why<'a>(&'a self, stacks: &'a StackGraph) -> Why<'a> {
        Why { tracer: self, stacks, search: OnceCell::new() }
    }
}

impl Explain for Why<'_> {
    fn explain(&self, fact: &Fact) -> Option<Explanation> {
        let (name, mut tracked) = (fact.name(), self.tracked(fact));
        let (stack, _, path) = self.trace(&mut tracked)?;
        let mut note = match tracked.goal {
            Goal::Definition(..) => format!("`{name}` may still have that value here"),
            _ => format!("`{name}` is live here"),
        };
        if tracked.ignores_aliased_writes {
            note += ", if only since the analysis misses an overwrite under another name";
        }
        let path = describe(&tracked, name, &stack, &path, (StepKind::Point, note));
        Some(Explanation { stack: stack.visible_points(self.tracer), path })
    }
}

impl<'a> Why<'a> {
    /// For a variable that is not live, a path to where it is overwritten or ceases to exist.
    pub(crate) fn explain_loss(&self, name: &str) -> Option<Explanation> {
        let Self { tracer: tracer @ Tracer { program, memory, .. }, stacks, .. } = *self;
        let find = |variables: &[Variable], cell: fn(u32) -> Cell| {
            let named = |(it, number)| Some((memory.name(program, it)?.to_string(), cell(number)));
            variables.iter().zip(0..).filter_map(named).find(|it| is_or_is_in(&it.0, name))
        };
        let mut frames = stacks.frames.iter().zip(0..).filter(|(frame, _)| frame.step.is_named);
        let local = frames.find_map(|(frame, number)| {
            Some((number, find(&memory.frames[frame.function].variables, Cell::Frame)?))
        });
        let global = || Some((*stacks.outermost.first()?, find(&memory.shared, Cell::Shared)?));
        let (frame, (name, cell)) = local.or_else(global).filter(|_| tracer.searches_forward)?;

        let (stack, home) = self.search().shortest_through(frame)?;
        let tracked =
            TrackedVariable::new(tracer, Goal::Overwrite, stack.points[home].function, vec![cell]);
        let path = PathSearch::new(&tracked, &stack, home, Avoid::Nothing).next()?;
        let top = (StepKind::Point, format!("`{name}` is dead here"));
        let path = describe(&tracked, &name, &stack, &path, top);
        Some(Explanation { stack: stack.visible_points(tracer), path })
    }

    fn search(&self) -> &StackSearch<'a> {
        self.search.get_or_init(|| StackSearch::new(self.tracer, self.stacks))
    }

    pub(super) fn tracked(&self, fact: &Fact) -> TrackedVariable<'_> {
        let goal = match fact.detail {
            Detail::Definition(origin, point) => Goal::Definition(origin, point),
            _ => Goal::Read,
        };
        let (universe, subject) = fact.key;
        let variables = self.tracer.solution.evidence().variables(universe, subject).into_iter();
        let (home, cells) = match universe {
            Universe::Shared => (self.tracer.flow.root, variables.map(Cell::Shared).collect()),
            Universe::Frame(function) => (function, variables.map(Cell::Frame).collect()),
        };
        TrackedVariable::new(self.tracer, goal, home, cells)
    }

    /// Finds a stack, the index in it of the variable's frame, and a witness path. If that fails, a
    /// second attempt ignores overwrites through aliases.
    pub(super) fn trace(
        &self,
        tracked: &mut TrackedVariable,
    ) -> Option<(CallStack, usize, RulePath)> {
        [false, true].into_iter().find_map(|ignores| {
            tracked.ignores_aliased_writes = ignores;
            self.search().stacks_for(tracked).take(MAX_STACKS).find_map(|(stack, home)| {
                let mut search = PathSearch::new(tracked, &stack, home, Avoid::Nothing);
                let path = search.next().or_else(|| {
                    let goal = tracked.goal_without_path(&stack, home, &search.aliases)?;
                    Some(RulePath { moves: Vec::new(), goal })
                })?;
                Some((stack, home, path))
            })
        })
    }
}
