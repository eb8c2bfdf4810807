//! Data dependences recorded while a candidate path is *replayed* to validate it: the instructions
//! behind each value. If the path is infeasible, they tell the search which accesses to track.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::symbolic_state::{CauseId, Object};
use crate::conditions::term::{Root, TermId};
use crate::graph::reachable;
use crate::program::Point;

#[derive(Default)]
pub(super) struct History {
    pub causes: IndexVec<CauseId, Cause>,
    /// For some objects, the last store or stepped-over call that left their contents unknown.
    pub clobbers: FxHashMap<Object, CauseId>,
    /// The last library call that read a buffer from which the path had loaded an unknown byte.
    pub library_read: Option<Point>,
    /// The pointers that are known to be non-null because the path dereferenced them.
    pub dereferences: Vec<(TermId, CauseId)>,
    /// The path may have written some part of the object that contains the queried variable.
    pub has_written_object: bool,
    /// For each symbolic value, by number, the instruction that introduced it.
    pub origins: Vec<Point>,
}

/// A node of the dependence graph: an executed instruction, and the nodes for its operands.
#[derive(Clone, Copy)]
pub(super) struct Cause {
    pub point: Point,
    pub operands: [CauseId; 2],
    pub imprecision: Imprecision,
}

/// Flags for the ways in which a value depends on something that is not modelled exactly.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Imprecision(pub u8);

impl Imprecision {
    pub(super) const NONE: Self = Self(0);
    /// The value depends on memory with unknown contents that a callee read.
    pub(super) const UNKNOWN_MEMORY: Self = Self(1);
    /// The value depends on a floating-point comparison.
    pub(super) const FLOAT_COMPARISON: Self = Self(2);
    /// The value is a library result for an already tested string: `strlen(s)` after `*s != 0`.
    pub(super) const LIBRARY_RESULT: Self = Self(4);
    /// The value depends on unknown contents of, or offsets into, the queried variable's object.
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

    /// The instructions in the backward data slice of these causes.
    pub(super) fn points_of(&self, causes: Vec<CauseId>) -> impl Iterator<Item = Point> {
        let all = reachable(causes, |cause| self.causes[cause].operands);
        all.filter(|&it| it != CauseId::NONE).map(|it| self.causes[it].point)
    }

    pub(super) fn origin_of(&self, symbol: Root) -> Point {
        let Root::Register(name) = symbol else { unreachable!("symbols are named as registers") };
        self.origins[name.index()]
    }
}
