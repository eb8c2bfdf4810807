//! Type-based alias analysis for the flow of values: a read is linked only to the writes whose
//! source types allow it. Where points-to has lost track of `p`, `p->size` still comes only from
//! writes to a member `size` of that record, and not from every write through such a pointer.

use std::sync::{Mutex, MutexGuard, PoisonError};

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::memory::{AccessType, Memory};
use crate::program::Program;

/// The type as which memory is accessed, and how far its pointer can be trusted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct TypeTag {
    /// One more than the type's number, or 0 if the access may be to anything.
    number: u16,
    /// The type is that of a part of a record.
    is_in_record: bool,
    precision: Precision,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Precision {
    Precise,
    /// The access is at the other side of a copy that keeps each member in its place.
    Copied,
    /// The pointer's points-to set may be far too large: it has an object that stands for many.
    Imprecise,
}

impl TypeTag {
    pub(crate) const ANY: Self =
        Self { number: 0, is_in_record: false, precision: Precision::Precise };

    pub(super) fn with_imprecise_pointer(self, is_imprecise: bool) -> Self {
        Self {
            precision: if is_imprecise { Precision::Imprecise } else { Precision::Precise },
            ..self
        }
    }

    pub(super) fn is_imprecise(self) -> bool {
        self.precision == Precision::Imprecise
    }

    pub(super) fn is_in_record(self) -> bool {
        self.is_in_record
    }

    pub(super) fn has_type_of(self, other: Self) -> bool {
        self.number == other.number && self.number != 0
    }

    /// The tag of a value of this type at an endpoint of a copy that keeps each member in its place.
    pub(super) fn copied_to(self, end: Self) -> Self {
        match self.is_in_record {
            true => Self {
                precision: if end.is_imprecise() { end.precision } else { Precision::Copied },
                ..self
            },
            false => end,
        }
    }
}

/// Numbers the types, and remembers which of them may alias.
#[derive(Default)]
pub(super) struct TypeTags(Mutex<Tables>);

#[derive(Default)]
pub(super) struct Tables {
    types: IndexSet<AccessType, FxBuildHasher>,
    may_alias: FxHashMap<[TypeTag; 2], bool>,
}

impl TypeTags {
    pub(super) fn lock(&self) -> MutexGuard<'_, Tables> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Tables {
    /// Should the numbers run out, further types count as unknown.
    pub(super) fn tag(&mut self, ty: AccessType) -> TypeTag {
        let is_in_record = ty.is_in_record();
        let number = u16::try_from(self.types.insert_full(ty).0 + 1);
        number.map_or(TypeTag::ANY, |number| TypeTag { number, is_in_record, ..TypeTag::ANY })
    }

    pub(super) fn may_alias(
        &mut self,
        program: &Program,
        memory: &Memory,
        tags: [TypeTag; 2],
    ) -> bool {
        let [one, other] = tags;
        if one.number == 0
            || other.number == 0
            || one.number == other.number
            || !one.is_in_record && !other.is_in_record
        {
            return true;
        }
        let types = &self.types;
        *self.may_alias.entry(tags).or_insert_with(|| {
            let of = |tag: TypeTag| {
                (&types[usize::from(tag.number) - 1], tag.precision != Precision::Precise)
            };
            memory.may_alias(program, of(one), of(other))
        })
    }
}
