//! The nodes and edges of the value-flow graph: the *storage* that can hold a value, and the
//! *transfers* that move a value from storage to storage.

use std::ops::Range;

use smallvec::SmallVec;

use super::access_types::TypeTag;
use crate::memory::RegionId;
use crate::program::{ConstantId, FunctionId, InstructionId, LocationId, Register};

/// A location that can hold a value, named relative to one stack frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Storage {
    Register(Register),
    /// A local, or an access path: memory that is reached through a parameter, such as `p->size`.
    Frame(u32),
    /// A global, a member of a heap object, an escaped local, or a library-owned object.
    Shared(u32),
    /// Any one of a set of `Shared` variables.
    Region(RegionId),
    /// Any library-owned memory.
    Library,
    /// The variable arguments of any function.
    VariableArguments,
    /// An argument on its way from a call to the callee's entry.
    Argument(u32),
    /// All the arguments from this index on.
    Rest(u32),
    /// A result on its way from a `return` to the call.
    Result,
    /// This phi's operand, on its way from a predecessor block. Only in constant propagation.
    PhiInput(Register),
    /// For constant propagation: an IR constant. `ConstantData` is what such a constant points to.
    Literal(ConstantId),
    ConstantData(ConstantId),
    /// For control dependence: a pseudo-location that stands for whether the current code runs.
    Control,
    /// A pseudo-location that marks where a value originates, such as input or a constant.
    Origin(ValueOrigin),
}

/// Where a value originates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum ValueOrigin {
    /// An input function read the value from a file, a socket or the environment.
    Input,
    /// The value comes from library-owned memory, or from any other function without a body.
    External,
    /// The value is an argument of the program's entry function.
    Parameter,
    /// The value is that of a local or heap object that has not been written yet.
    Uninitialized,
    /// The value is a global's initializer.
    Initial,
    /// The value is a literal, or constant data.
    Constant,
    /// The value is the address of a variable, a function or a new heap object.
    Address,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Bits {
    pub start: i32,
    pub end: i32,
}

/// One of the places that a transfer reads or writes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Endpoint {
    pub storage: Storage,
    /// The bits that the storage occupies, counted from the start of the moved value. In a copy of
    /// `struct { int a, b; }`, `b` has 32..64. `None` if unknown, or if the value is computed.
    pub span: Option<Bits>,
    /// The access surely covers all of the storage, so a write is a strong update.
    pub is_whole: bool,
    /// How many pointers lead from the storage to the value: 0 if it holds the value itself.
    pub indirection: u8,
    /// The type as which shared memory, or memory behind a parameter, is accessed.
    pub ty: TypeTag,
}

pub(crate) type Endpoints = SmallVec<[Endpoint; 2]>;

/// A moment within a function. Each instruction has two: at the first the result of a preceding
/// call arrives, and at the second the instruction itself runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Time(u32);

/// A value-flow edge: the targets get a value derived from the sources. All transfers with the same
/// `time` happen simultaneously.
#[derive(Clone, Debug)]
pub(crate) struct Transfer {
    pub time: Time,
    pub kind: TransferKind,
    pub location: Option<LocationId>,
    /// The size of the value in bits.
    pub size: i32,
    /// For taint analysis: whether the value can be string data, and whether it can be a pointer.
    pub carries: [bool; 2],
    /// It copies memory between objects of one type, so each member stays that member.
    pub keeps_members: bool,
    /// The sources and the targets, as ranges in the function's list of endpoints.
    pub from: Range<u32>,
    pub to: Range<u32>,
}

/// What a transfer does, as reports describe it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TransferKind {
    Compute,
    Read,
    Write,
    /// A local or a heap object is created.
    Create,
    /// An argument is passed.
    Pass,
    /// A parameter gets its value.
    Receive,
    Return,
    /// The caller receives a call's result.
    Result,
    /// A call to this library function moves the value.
    Model(FunctionId),
    Branch,
}

impl Storage {
    /// Whether the storage is non-local memory, which outlives every frame.
    pub(crate) fn is_shared(self) -> bool {
        matches!(self, Self::Shared(_) | Self::Region(_) | Self::Library | Self::VariableArguments)
    }

    /// Whether it is an argument or a result, which exists only during a call or a return.
    pub(crate) fn is_in_transit(self) -> bool {
        matches!(self, Self::Argument(_) | Self::Rest(_) | Self::Result)
    }
}

impl Bits {
    /// A placeholder bit count, for a value whose size is unknown or irrelevant.
    pub(super) const MANY: i32 = 1 << 28;

    pub(crate) fn first(count: i32) -> Self {
        Self { start: 0, end: count }
    }

    pub(crate) fn len(self) -> i32 {
        self.end - self.start
    }

    pub(crate) fn moved(self, distance: i32) -> Self {
        Self { start: self.start + distance, end: self.end + distance }
    }

    pub(super) fn common(self, other: Self) -> Option<Self> {
        Some(Self { start: self.start.max(other.start), end: self.end.min(other.end) })
            .filter(|it| it.len() > 0)
    }
}

impl Endpoint {
    pub(super) fn of(storage: Storage) -> Self {
        Self { storage, span: None, is_whole: false, indirection: 0, ty: TypeTag::ANY }
    }

    /// An endpoint whose storage holds exactly the value, of whatever size.
    pub(super) fn whole(storage: Storage) -> Self {
        Self::exactly(storage, Bits::MANY)
    }

    pub(super) fn exactly(storage: Storage, size: i32) -> Self {
        Self { span: Some(Bits::first(size)), is_whole: true, ..Self::of(storage) }
    }
}

impl From<ValueOrigin> for Endpoint {
    fn from(origin: ValueOrigin) -> Self {
        Self::of(Storage::Origin(origin))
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
