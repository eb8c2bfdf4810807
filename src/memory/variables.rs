//! The units that facts are about, and the places that an access may touch.

use super::layout::LeafId;
use super::offsets::Extent;
use super::points_to::Group;
use crate::program::{FunctionId, GlobalId, LocalId, Point, ids};

ids! {
    /// A set of shared variables.
    RegionId
}

/// A scalar, a field, or a whole array or union.
///
/// A *frame* variable belongs to one activation, and each function numbers its own from 0. All
/// others are *shared*, and numbered once for the program.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Variable {
    pub owner: Owner,
    pub extent: Extent,
    pub leaf: Option<LeafId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Owner {
    Global(GlobalId),
    /// As a shared variable: the local of any activation, reached through a leaked address.
    Local(FunctionId, LocalId),
    Heap(Point),
    /// A *slot*: part of what this parameter points to. Each call binds it to the caller's memory.
    Pointee(FunctionId, u32),
    /// The leaked locals that are in this group.
    Group(Group),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Place {
    Frame(u32),
    Shared(RegionId),
}

/// A place, and whether the access surely takes in all of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Target {
    pub place: Place,
    pub is_whole: bool,
}

impl Group {
    /// The group's own variable, and those of its globals and heap objects.
    pub(crate) fn region(self) -> RegionId {
        RegionId::new(self as usize)
    }

    pub(crate) fn of_region(region: RegionId) -> Option<Self> {
        Self::ALL.get(region.index()).copied()
    }

    pub(crate) fn variable(self) -> u32 {
        self as u32
    }
}
