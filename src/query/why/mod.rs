//! The paths behind facts: a shortest stack for which a fact holds, and a shortest path on it.

mod branches;
mod describe;
mod findings;
mod path_search;
mod rule_path;
mod stack_search;
#[cfg(test)]
mod tests;
mod threads;
mod tracer;
mod tracked;

use std::cell::OnceCell;

use self::describe::Narrator;
use self::path_search::Search;
use self::rule_path::{CallStack, Event, Found, RulePath};
use self::stack_search::Candidates;
pub(crate) use self::tracer::KillGenSolution;
pub(crate) use self::tracer::Tracer;
use self::tracked::TrackedVariable;
use super::{Fact, PathStep, StackGraph, StepKind};
use crate::analyses::{Cell, Detail, Goal, Universe, is_or_is_in};
use crate::memory::Variable;
use crate::program::Point;

/// How many stacks are tried for a fact. More than one is needed only where the analysis has
/// merged what a path keeps apart.
const MAX_STACKS: usize = 8;

/// Explains the facts of the answer for one set of stacks.
pub(crate) struct Why<'a> {
    tracer: &'a Tracer<'a>,
    stacks: &'a StackGraph,
    candidates: OnceCell<Candidates<'a>>,
}

pub(crate) struct Explanation {
    /// One of the stacks, from its outermost frame on. Empty if the path does not single one out.
    pub stack: Vec<Point>,
    pub path: Vec<PathStep>,
}

impl<'a> Tracer<'a> {
    pub(crate) fn why<'b>(&'b self, stacks: &'b StackGraph) -> Why<'b> {
        Why { tracer: self, stacks, candidates: OnceCell::new() }
    }
}

pub(crate) trait Explain {
    /// `None` if the fact is in the answer only because the analysis has merged paths or writes.
    fn explain(&self, fact: &Fact) -> Option<Explanation>;
}

impl Explain for Why<'_> {
    fn explain(&self, fact: &Fact) -> Option<Explanation> {
        let (flow, name, mut tracked) = (self.tracer.flow, fact.name(), self.tracked(fact));
        let (stack, _, trail) = self.trace(&mut tracked)?;
        let mut note = match tracked.goal {
            Goal::Definition(..) => format!("`{name}` may still have that value here"),
            _ => format!("`{name}` is live here"),
        };
        if tracked.is_lenient {
            note += ", if only since the analysis misses an overwrite under another name";
        }
        let narrator = Narrator::new(&tracked, name);
        let path = narrator.tell(&stack, &trail, (StepKind::Point, note));
        Some(Explanation { stack: stack.points(flow), path })
    }
}

impl<'a> Why<'a> {
    /// For a variable that is not live, a path to where it is overwritten or ends.
    pub(crate) fn explain_loss(&self, name: &str) -> Option<Explanation> {
        let flow = self.tracer.flow;
        let named = |variables: &[Variable]| {
            let names = variables.iter().map(|variable| flow.memory.name(&flow.program, variable));
            let mut names =
                names.zip(0..).filter_map(|(it, number)| Some((it?.to_string(), number)));
            names.find(|(known, _)| is_or_is_in(known, name))
        };
        let frames = self.stacks.frames.iter().zip(0..).filter(|(frame, _)| frame.step.is_named);
        let mut locals = frames.filter_map(|(frame, number)| {
            let (name, variable) = named(&flow.memory.frames[frame.function].variables)?;
            Some((number, name, Cell::Frame(variable)))
        });
        let (frame, name, cell) = locals
            .next()
            .or_else(|| {
                let (name, variable) = named(&flow.memory.shared)?;
                Some((*self.stacks.outermost.first()?, name, Cell::Shared(variable)))
            })
            .filter(|_| self.tracer.looks_ahead)?;

        let (stack, home) = self.candidates().shortest_through(frame)?;
        let tracked = TrackedVariable::new(
            self.tracer,
            Goal::Overwrite,
            stack.function(flow, home),
            vec![cell],
        );
        let trail = Search::new(&tracked, &stack, home).next()?;
        let top = (StepKind::Point, format!("`{name}` is dead here"));
        let path = Narrator::new(&tracked, &name).tell(&stack, &trail, top);
        Some(Explanation { stack: stack.points(flow), path })
    }

    fn candidates(&self) -> &Candidates<'a> {
        self.candidates.get_or_init(|| Candidates::new(self.tracer.solution, self.stacks))
    }

    fn tracked(&self, fact: &Fact) -> TrackedVariable<'_> {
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

    /// A stack, the level of the tracked variable's home in it, and a trail. The tracked variable
    /// becomes lenient if nothing else gives one.
    fn trace(&self, tracked: &mut TrackedVariable) -> Option<(CallStack, usize, RulePath)> {
        self.trace_as_it_is(tracked).or_else(|| {
            tracked.is_lenient = true;
            self.trace_as_it_is(tracked)
        })
    }

    fn trace_as_it_is(&self, tracked: &TrackedVariable) -> Option<(CallStack, usize, RulePath)> {
        self.candidates().choices(tracked).take(MAX_STACKS).find_map(|(stack, home)| {
            let mut search = Search::new(tracked, &stack, home);
            let trail = search.next().or_else(|| {
                let point = stack.point(self.tracer.flow, home);
                let escape =
                    Found { point, event: Event::Escape, is_sure: false, is_indirect: true };
                let beside = threads::access_beside(tracked, &stack, &search.seeks);
                let goal = beside.or(tracked.has_escaped().then_some(escape))?;
                Some(RulePath { moves: Vec::new(), goal })
            })?;
            Some((stack, home, trail))
        })
    }
}
