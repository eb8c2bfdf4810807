//! A call stack, and a path from its top as a sequence of pushdown rules.

use super::rule_index::Tracer;
use crate::analyses::InvocationId;
use crate::memory::{Action, CallId};
use crate::program::{Point, Timing};
use crate::pushdown::{Control, RuleId};

/// A complete stack, including frames of generated functions. Each list is ordered outermost first.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct CallStack {
    pub invocations: Vec<InvocationId>,
    pub calls: Vec<CallId>,
    /// The site of each call, followed by the program point of the innermost frame.
    pub points: Vec<Point>,
}

/// A path between the top of a stack and the goal of a search, such as a read.
#[derive(Clone, Debug)]
pub(super) struct RulePath {
    pub moves: Vec<Move>,
    pub goal: Endpoint,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Move {
    /// Stays in the frame: a rule that neither pushes nor pops.
    Step(RuleId),
    /// Steps over a call: a push, then some path through the callee that exits in this state.
    Over(RuleId, Control),
    /// Steps into a call: a push rule.
    Into(RuleId),
    /// Steps out of this call: a pop rule.
    Out(RuleId, CallId),
}

/// What happens to the variable at the far end of a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Endpoint {
    pub point: Point,
    pub event: Event,
    /// The event definitely affects the whole variable (a must access).
    pub is_sure: bool,
    /// The variable is accessed through a pointer.
    pub is_indirect: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Event {
    Access(Action),
    /// An access by another thread or a signal handler. The path then has no moves.
    ConcurrentAccess(Action),
    /// The frame that owns the variable is entered or left.
    FrameBoundary,
    ThreadStart,
    /// A call from which control never comes back.
    NoReturn,
    ProgramEnd,
    /// The variable's address escapes to untracked memory. The path then has no moves.
    Escape,
}

impl Endpoint {
    pub(super) fn sure(point: Point, event: Event) -> Self {
        Self { point, event, is_sure: true, is_indirect: false }
    }
}

impl CallStack {
    pub(super) fn new(tracer: &Tracer, invocations: Vec<InvocationId>, top: Point) -> Self {
        let calls = Vec::from_iter(invocations.iter().map(|&id| tracer.graph.invocations[id].call));
        let points = calls.iter().map(|&call| tracer.site(call)).chain([top]).collect();
        Self { invocations, calls, points }
    }

    pub(super) fn top(&self) -> Point {
        self.points[self.calls.len()]
    }

    /// The user-visible frames, outermost first. The frames that started a thread are omitted.
    pub(super) fn visible_points(&self, tracer: &Tracer) -> Vec<Point> {
        let is_start = |&call: &CallId| tracer.memory.calls.edges[call].timing == Timing::Detached;
        let first = self.calls.iter().rposition(is_start).map_or(0, |level| level + 1);
        let points = self.points[first..].iter().copied();
        points.filter(|point| !tracer.program.is_synthetic(point.function)).collect()
    }
}
