//! Frames as a debugger shows them. An instruction that was inlined has several.

use crate::program::{Location, LocationId, Point, Program, RoutineId};

/// One frame as a debugger shows it: of a function, or of a call that was inlined.
#[derive(Clone, Copy, Debug)]
pub(in crate::query) struct SourceFrame<'p> {
    pub routine: RoutineId,
    pub location: Option<&'p Location>,
}

/// Where the innermost frame of a stack can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::query) struct Stop {
    pub point: Point,
    /// The call that the frame stands for, if it was inlined.
    pub inlined_at: Option<LocationId>,
}

impl SourceFrame<'_> {
    pub(in crate::query) fn is_inlined(&self) -> bool {
        self.location.is_some_and(|location| location.inlined_at.is_some())
    }
}

/// The frames of code at `location` in the function `host`, from the innermost to the host's own.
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
