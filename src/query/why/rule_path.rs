//! A call stack, and a path from its top as a sequence of pushdown rules.

use super::tracer::Tracer;
use crate::analyses::InvocationId;
use crate::memory::{Action, CallId};
use crate::program::{Point, Timing};
use crate::pushdown::{Control, RuleId};

/// One whole stack, synthetic frames included. Each list is indexed by *level*: the root's is 0.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct CallStack {
    pub invocations: Vec<InvocationId>,
    pub calls: Vec<CallId>,
    /// The site of each call, and then where the innermost frame stands.
    pub points: Vec<Point>,
}

/// A path between the top of a stack and the goal of a search, such as a read.
#[derive(Clone, Debug)]
pub(super) struct RulePath {
    /// In the order of execution.
    pub moves: Vec<Move>,
    pub goal: Endpoint,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Move {
    /// A rule within a frame.
    Step(RuleId),
    /// A push, and some path through the callee that leaves it in this control location.
    Over(RuleId, Control),
    /// A push, after which the path is in the callee.
    Into(RuleId),
    /// A pop, which ends this call.
    Out(RuleId, CallId),
}

/// What happens to the variable at the far end of a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Endpoint {
    pub point: Point,
    pub event: Event,
    /// The event surely affects this variable, and all of it.
    pub is_sure: bool,
    /// The variable is accessed through a pointer.
    pub is_indirect: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Event {
    Access(Action),
    /// An access by another thread or a signal handler. No moves lead there.
    ConcurrentAccess(Action),
    /// The frame that owns the variable is entered or left.
    FrameBoundary,
    ThreadStart,
    /// A call from which control never comes back.
    NoReturn,
    ProgramEnd,
    /// The address is stored where the analysis does not follow it. No moves lead there.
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

    /// The frames that users see, the outermost first. A thread's stack begins at its start.
    pub(super) fn visible_points(&self, tracer: &Tracer) -> Vec<Point> {
        let is_start = |&call: &CallId| tracer.memory.calls.edges[call].timing == Timing::Detached;
        let first = self.calls.iter().rposition(is_start).map_or(0, |level| level + 1);
        let points = self.points[first..].iter().copied();
        points.filter(|point| !tracer.program.is_synthetic(point.function)).collect()
    }
}
