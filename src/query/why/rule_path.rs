//! A path as rules, before it is put into words.

use crate::analyses::{Flow, InvocationId};
use crate::conditions::InstanceId;
use crate::memory::{Action, CallId};
use crate::program::{FunctionId, Point, Timing};
use crate::pushdown::{Control, RuleId};

/// One stack, with the frames that users do not see.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct CallStack {
    /// From the root's on.
    pub calls: Vec<CallId>,
    /// One for each call.
    pub invocations: Vec<InvocationId>,
    pub top: Point,
}

/// A path between a stack's top and a goal.
#[derive(Clone, Debug)]
pub(super) struct RulePath {
    /// In the order in which they happen.
    pub moves: Vec<Move>,
    pub goal: Found,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Move {
    /// A rule within a frame.
    Step(RuleId),
    /// A push, and a path through the callee that leaves it in this way.
    Over(RuleId, Control),
    Into(RuleId),
    /// A pop, which ends this call.
    Out(RuleId, CallId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Found {
    pub point: Point,
    pub event: Event,
    /// It is the very variable that is touched, and all of it.
    pub is_sure: bool,
    /// It is touched under another name.
    pub is_indirect: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Event {
    Access(Action),
    /// An access by another thread or a signal handler. No moves lead there.
    Beside(Action),
    /// The home frame begins or ends.
    Boundary,
    ThreadStart,
    /// A call from which control never comes back.
    NoReturn,
    ProgramEnd,
    /// The address is kept where the analysis does not follow it. No moves lead there.
    Escape,
}

impl Found {
    pub(super) fn sure(point: Point, event: Event) -> Self {
        Self { point, event, is_sure: true, is_indirect: false }
    }
}

impl CallStack {
    pub(super) fn new(flow: &Flow, invocations: Vec<InvocationId>, top: Point) -> Self {
        let calls = invocations.iter().map(|&id| flow.graph.invocations[id].call).collect();
        Self { calls, invocations, top }
    }

    /// That of the innermost frame.
    pub(super) fn instance(&self, flow: &Flow) -> InstanceId {
        self.invocations
            .last()
            .map_or(flow.root_instance(), |&id| flow.graph.invocations[id].callee)
    }

    /// Where the frame at this level stands. The root's level is 0.
    pub(super) fn point(&self, flow: &Flow, level: usize) -> Point {
        self.calls.get(level).map_or(self.top, |&call| flow.memory.calls.edges[call].site)
    }

    pub(super) fn function(&self, flow: &Flow, level: usize) -> FunctionId {
        self.point(flow, level).function
    }

    /// The frames that users see, the outermost first.
    pub(crate) fn points(&self, flow: &Flow) -> Vec<Point> {
        let edges = self.calls.iter().rev().map(|&call| flow.memory.calls.edges[call]);
        let sites = edges.take_while(|edge| edge.timing != Timing::Detached).map(|edge| edge.site);
        let mut points: Vec<Point> = std::iter::once(self.top).chain(sites).collect();
        points.retain(|point| flow.program.functions[point.function].routine.is_some());
        points.reverse();
        points
    }
}
