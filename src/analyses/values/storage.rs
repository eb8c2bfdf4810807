//! What holds values, and the transfers that move them.

use std::borrow::Cow;
use std::ops::Range;

use smallvec::SmallVec;

use super::Values;
use crate::algebra::FactSet;
use crate::memory::RegionId;
use crate::program::{FunctionId, InstructionId, LocationId, Register};

/// What can hold a value, as one frame sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Storage {
    Register(Register),
    /// A local or an access path.
    Frame(u32),
    /// A shared variable, or an object that has no variables.
    Shared(u32),
    /// Any of many shared variables.
    Region(RegionId),
    /// Any of the library's memory.
    Library,
    /// The variable arguments of any function.
    VariableArguments,
    /// An argument on its way from a call to the callee's entry.
    Argument(u32),
    /// The same for every argument from this one on.
    Rest(u32),
    /// A result on its way from a `return` to the call.
    Result,
    /// Whether the code at hand runs.
    Control,
    /// Nothing holds the value, which begins here.
    Origin(ValueOrigin),
}

/// Where a value begins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum ValueOrigin {
    /// A function that a model calls a source has read it: from a file, a socket or the environment.
    Input,
    /// Other code without a body made it, or it lies in memory of such code.
    External,
    /// The program was started with it.
    Parameter,
    /// There is no value: a local or a heap object is new.
    Uninitialized,
    /// It is a global's value at the start.
    Initial,
    /// It is a literal, or constant data.
    Constant,
    /// It is the address of a variable, a function or a new heap object.
    Address,
}

/// A range of bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Bits {
    pub start: i32,
    pub end: i32,
}

/// One of the places that a transfer reads or writes.
#[derive(Clone, Copy, Debug)]
pub(super) struct End {
    pub storage: Storage,
    /// Where the storage lies, counted from the first bit of the value that is moved. `None` if
    /// that is not known, or the value is no plain copy.
    pub span: Option<Bits>,
    /// A write surely replaces all that the storage held.
    pub is_whole: bool,
    /// The storage holds a pointer, which leads to the value in so many steps.
    pub indirection: u8,
}

pub(super) type Ends = SmallVec<[End; 2]>;

/// A moment within a function. Each instruction has two: one at which what the instruction before
/// has left pending arrives, as the result of a call does, and then its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Time(u32);

/// Some storage gets a value that is made from what other storage holds. The transfers of one time
/// happen at once.
#[derive(Clone, Debug)]
pub(super) struct Transfer {
    pub time: Time,
    pub movement: Movement,
    pub location: Option<LocationId>,
    /// The value's bits.
    pub size: i32,
    /// Whether the value can be characters, and whether it can be a pointer.
    pub carries: [bool; 2],
    /// Among the ends of the function.
    pub from: Range<u32>,
    pub to: Range<u32>,
}

/// What kind of thing a transfer is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Movement {
    Compute,
    Read,
    Write,
    /// A local or a heap object begins to exist.
    Create,
    /// An argument is passed.
    Pass,
    /// A parameter gets its value.
    Receive,
    Return,
    /// A call gives its result.
    Result,
    /// It happens as the model of this function says.
    Model(FunctionId),
    Branch,
}

impl Storage {
    /// Whether it outlives every frame.
    pub(crate) fn is_shared(self) -> bool {
        matches!(self, Self::Shared(_) | Self::Region(_) | Self::Library | Self::VariableArguments)
    }

    /// Whether it only carries a value across a call or a return.
    pub(super) fn is_in_transit(self) -> bool {
        matches!(self, Self::Argument(_) | Self::Rest(_) | Self::Result)
    }
}

impl Bits {
    /// The size of a value whose size is not known, or does not matter.
    pub(super) const MANY: i32 = 1 << 28;

    pub(super) fn first(count: i32) -> Self {
        Self { start: 0, end: count }
    }

    pub(super) fn len(self) -> i32 {
        self.end - self.start
    }

    pub(super) fn moved(self, distance: i32) -> Self {
        Self { start: self.start + distance, end: self.end + distance }
    }

    pub(super) fn common(self, other: Self) -> Option<Self> {
        Some(Self { start: self.start.max(other.start), end: self.end.min(other.end) })
            .filter(|it| it.len() > 0)
    }
}

impl End {
    pub(super) fn of(storage: Storage) -> Self {
        Self { storage, span: None, is_whole: false, indirection: 0 }
    }

    pub(super) fn origin(origin: ValueOrigin) -> Self {
        Self::of(Storage::Origin(origin))
    }

    /// Storage that is just the value.
    pub(super) fn exactly(storage: Storage, size: i32) -> Self {
        Self { span: Some(Bits::first(size)), is_whole: true, ..Self::of(storage) }
    }
}

impl Time {
    pub(crate) const ENTRY: Self = Self(0);

    pub(crate) fn before(instruction: InstructionId) -> Self {
        Self(2 * instruction.raw())
    }

    pub(crate) fn of(instruction: InstructionId) -> Self {
        Self::before(instruction).next()
    }

    pub(crate) fn next(self) -> Self {
        Self(self.0 + 1)
    }

    pub(crate) fn instruction(self) -> InstructionId {
        InstructionId::from_raw(self.0 / 2)
    }
}

impl Values<'_> {
    /// The numbers of the shared variables and unlisted objects that the storage may be.
    pub(crate) fn variables(&self, storage: Storage) -> Cow<'_, FactSet> {
        match storage {
            Storage::Shared(variable) => Cow::Owned([variable].into_iter().collect()),
            Storage::Region(region) => Cow::Borrowed(&self.flow.memory.regions[region]),
            Storage::Library => Cow::Borrowed(&self.all_unlisted.library),
            Storage::VariableArguments => Cow::Borrowed(&self.all_unlisted.arguments),
            _ => Cow::Owned(FactSet::new()),
        }
    }

    pub(crate) fn is_among(&self, storage: Storage, variables: &FactSet) -> bool {
        match storage {
            Storage::Shared(variable) => variables.contains(variable),
            _ => storage.is_shared() && self.variables(storage).intersects(variables),
        }
    }

    /// Whether the two have some storage in common, under the same name.
    pub(super) fn overlap(&self, one: Storage, other: Storage) -> bool {
        use Storage::{Argument, Rest, Shared};
        match (one, other) {
            _ if one == other => true,
            (Argument(index), Rest(first)) | (Rest(first), Argument(index)) => first <= index,
            (Rest(_), Rest(_)) => true,
            (Shared(_), Shared(_)) => false,
            (Shared(_), many) => many.is_shared() && self.is_among(one, &self.variables(many)),
            _ => one.is_shared() && self.is_among(other, &self.variables(one)),
        }
    }
}
