//! Variables, which are the units of memory that dataflow facts are about, and the places that an
//! access may touch.

use std::ops::Range;

use super::field_layout::LeafId;
use super::strided_offsets::Extent;
use crate::program::{FunctionId, GlobalId, LocalId, Point, TypeId, ids};

ids! {
    /// A *region*: a set of shared variables (see [`Variable`]) that an access may touch.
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

/// A function and an index into its frame variables, or `None` and an index into the shared ones.
pub(crate) type VariableId = (Option<FunctionId>, u32);

/// The object that a variable is part of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Owner {
    Global(GlobalId),
    /// A local. As the owner of a shared variable, it is that local in any activation, reached
    /// through an address that has escaped its function.
    Local(FunctionId, LocalId),
    Heap(Point),
    /// The pointee of the parameter with this index. Each call maps it to memory of the caller.
    Pointee(FunctionId, u32),
    /// All heap objects of this type that the analysis has merged into one.
    Summary(TypeId),
    /// A constant global. `None` stands for all constants without a name, such as string literals.
    Constant(Option<GlobalId>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Place {
    Frame(u32),
    Shared(RegionId),
}

/// Memory that an access may touch. `is_whole` says that the access surely touches all of `place`,
/// so that a write is a strong update.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Target {
    pub place: Place,
    pub is_whole: bool,
}

impl Variable {
    /// For a variable in a parameter's pointee, such as `p->x`, the index of that parameter.
    pub(crate) fn parameter(&self) -> usize {
        match self.owner {
            Owner::Pointee(_, parameter) => parameter as usize,
            other => unreachable!("{other:?} has no access paths"),
        }
    }
}

impl Place {
    pub(crate) fn region(self) -> Option<RegionId> {
        if let Self::Shared(region) = self { Some(region) } else { None }
    }
}

impl Owner {
    pub(crate) fn is_heap(self) -> bool {
        matches!(self, Self::Heap(_) | Self::Summary(_))
    }
}

/// The variables of `object` that an access to `extent` touches.
///
/// Padding has no variable, so an access to padding alone counts as an access to the preceding
/// member. C lets a write to that member change the padding too.
pub(super) fn touched(
    all: &[Variable],
    object: Range<u32>,
    extent: Extent,
) -> impl Iterator<Item = u32> + '_ {
    let overlapping = object.clone().filter(move |&id| extent.overlaps(all[id as usize].extent));
    let is_before = |&id: &u32| all[id as usize].extent.hull_bits().0 <= extent.hull_bits().0;
    let mut overlapping = overlapping.peekable();
    let before = || object.clone().rev().find(is_before).or(object.clone().next());
    let instead = overlapping.peek().is_none().then(before).flatten();
    overlapping.chain(instead)
}
