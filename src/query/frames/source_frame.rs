//! Source-level stack frames. An inlined instruction has one frame for each level of inlining.

use crate::program::{Location, LocationId, Point, Program, RoutineId};

/// One frame as a debugger shows it: of a function, or of a call that was inlined.
#[derive(Clone, Copy, Debug)]
pub(in crate::query) struct SourceFrame<'p> {
    pub routine: RoutineId,
    pub location: Option<&'p Location>,
}

/// A program point at which the innermost frame can be stopped, like a breakpoint.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::query) struct Stop {
    pub point: Point,
    /// The call site, if the innermost frame belongs to an inlined call.
    pub inlined_at: Option<LocationId>,
}

impl SourceFrame<'_> {
    pub(in crate::query) fn is_inlined(&self) -> bool {
        self.location.is_some_and(|location| location.inlined_at.is_some())
    }
}

/// The frames of the code at `location`: innermost inlined callee first, and `host` itself last.
pub(in crate::query) fn frames_at(
    program: &Program,
    host: RoutineId,
    location: Option<LocationId>,
) -> impl Iterator<Item = SourceFrame<'_>> {
    let frame = move |location: Option<LocationId>| {
        let location = location.map(|id| &program.locations[id]);
        let inlined = location.filter(|location| location.inlined_at.is_some());
        SourceFrame { routine: inlined.map_or(host, |location| location.routine), location }
    };
    std::iter::successors(Some(frame(location)), move |inner| {
        inner.location?.inlined_at.map(|call| frame(Some(call)))
    })
}
