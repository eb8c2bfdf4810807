//! The data dependences that a replay records: for each value, the instructions that produced it.
//! When a path turns out to be infeasible, they say which loads and stores the search must track.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::state::{CauseId, Object};
use crate::conditions::term::{Root, TermId};
use crate::graph::reachable;
use crate::program::Point;

/// The record of one replay.
#[derive(Default)]
pub(super) struct History {
    pub causes: IndexVec<CauseId, Cause>,
    /// For some locals, the last call that has been stepped over and may have written them.
    pub clobbers: FxHashMap<Object, CauseId>,
    /// The last read by a library of memory that the path has tested.
    pub library_read: Option<Point>,
    /// The pointers that are known not to be null because the path has used them.
    pub dereferences: Vec<(TermId, CauseId)>,
    /// Some part of the variable's object may have been written.
    pub has_written_object: bool,
    /// By the numbers of the symbols, the instructions that have made them.
    pub origins: Vec<Point>,
}

/// An instruction that has produced a value, with the causes of its operands.
#[derive(Clone, Copy)]
pub(super) struct Cause {
    pub point: Point,
    pub operands: [CauseId; 2],
    pub imprecision: Imprecision,
}

/// Flags for the things that a value depends on and that the execution does not model exactly.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Imprecision(pub u8);

impl Imprecision {
    pub(super) const NONE: Self = Self(0);
    /// A callee has read memory of which nothing is known.
    pub(super) const UNKNOWN_MEMORY: Self = Self(1);
    /// A comparison of floating-point numbers.
    pub(super) const FLOAT_COMPARISON: Self = Self(2);
    /// A library's result for text that the path has tested itself, as `strlen(s)` after `*s != 0`.
    pub(super) const LIBRARY_RESULT: Self = Self(4);
    /// A value in the variable's own object, or an address in it, that is not known.
    pub(super) const OWN_OBJECT: Self = Self(8);

    pub(super) fn only_if(self, holds: bool) -> Self {
        if holds { self } else { Self::NONE }
    }

    pub(super) fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

impl History {
    pub(super) fn new(start: Point) -> Self {
        let none =
            Cause { point: start, operands: [CauseId::NONE; 2], imprecision: Imprecision::NONE };
        Self { causes: index_vec![none], ..Self::default() }
    }

    /// The instructions behind these causes.
    pub(super) fn points_of(&self, causes: Vec<CauseId>) -> impl Iterator<Item = Point> {
        let all = reachable(causes, |cause| self.causes[cause].operands);
        all.filter(|&it| it != CauseId::NONE).map(|it| self.causes[it].point)
    }

    pub(super) fn origin_of(&self, symbol: Root) -> Point {
        let Root::Register(name) = symbol else { unreachable!("symbols are named as registers") };
        self.origins[name.index()]
    }
}
