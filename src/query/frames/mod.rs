//! Frames as users name them: by function, file and line.

mod files;
mod from_backtrace;
mod names;
mod selector;
mod sites;
mod to_pattern;

use std::sync::{Arc, OnceLock};

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;

pub(super) use from_backtrace::Recognised;
pub(super) use names::{last_part, plain_name, split_parameters};
pub(super) use selector::{Selector, split_position};
pub(crate) use to_pattern::frame_text;

use crate::program::{Location, LocationId, Point, Program, RoutineId};

/// Tables from names and lines to code. Each is built when it is first needed.
#[derive(Debug)]
pub(crate) struct FrameIndex {
    names: OnceLock<names::Names>,
    files: OnceLock<files::Files>,
    hosts: OnceLock<IndexVec<RoutineId, sites::Hosts>>,
    inliners: OnceLock<Arc<FixedBitSet>>,
    sites: IndexVec<RoutineId, OnceLock<Vec<sites::Site>>>,
    spellings: IndexVec<RoutineId, OnceLock<String>>,
}

/// One frame as a debugger shows it: of a function, or of a call that was inlined.
#[derive(Clone, Copy, Debug)]
pub(super) struct Frame<'p> {
    pub routine: RoutineId,
    pub location: Option<&'p Location>,
}

/// Where the innermost frame of a stack can be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Stop {
    pub point: Point,
    /// The call that the frame stands for, if it was inlined.
    pub inlined_at: Option<LocationId>,
}

impl FrameIndex {
    pub(crate) fn new(program: &Program) -> Self {
        Self {
            names: OnceLock::new(),
            files: OnceLock::new(),
            hosts: OnceLock::new(),
            inliners: OnceLock::new(),
            sites: program.routines.iter().map(|_| OnceLock::new()).collect(),
            spellings: program.routines.iter().map(|_| OnceLock::new()).collect(),
        }
    }
}

impl Frame<'_> {
    pub(super) fn is_inlined(&self) -> bool {
        self.location.is_some_and(|location| location.inlined_at.is_some())
    }
}

/// The frames of code at `location` in the function `host`, from the innermost to the host's own.
pub(super) fn frames_at(
    program: &Program,
    host: RoutineId,
    location: Option<LocationId>,
) -> impl Iterator<Item = Frame<'_>> {
    let frame = move |location: Option<LocationId>| {
        let location = location.map(|id| &program.locations[id]);
        let inlined = location.filter(|location| location.inlined_at.is_some());
        Frame { routine: inlined.map_or(host, |location| location.routine), location }
    };
    std::iter::successors(Some(frame(location)), move |inner| {
        inner.location?.inlined_at.map(|call| frame(Some(call)))
    })
}
