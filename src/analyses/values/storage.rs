//! The nodes and edges of the value-flow graph: the *storage* that can hold a value, and the
//! *transfers* that move a value from storage to storage.

use std::ops::Range;

use smallvec::SmallVec;

use super::access_types::TypeTag;
use crate::memory::RegionId;
use crate::program::{ConstantId, FunctionId, InstructionId, LocationId, Register};

/// What can hold a value, as one frame sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Storage {
    Register(Register),
    /// A local, or an access path: memory that is reached through a parameter, such as `p->size`.
    Frame(u32),
    /// A global, a heap member, an escaped local, or an object of the library's.
    Shared(u32),
    /// Any of many shared variables.
    Region(RegionId),
    /// Any of the library's memory.
    Library,
    /// The variable arguments of any function.
    VariableArguments,
    /// An argument on its way from a call to the callee's entry.
    Argument(u32),
    /// All the arguments from this one on.
    Rest(u32),
    /// A result on its way from a `return` to the call.
    Result,
    /// The operand of this phi, on its way from a jump. Only for integers.
    PhiInput(Register),
    /// A literal, and the constant global that a literal address points into. Only for integers.
    Literal(ConstantId),
    ConstantData(ConstantId),
    /// The decision whether the current code runs, for control dependence.
    Control,
    /// No storage: the value begins here.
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

/// The targets get a value that is made from what the sources hold. All transfers of one time
/// happen at once.
#[derive(Clone, Debug)]
pub(crate) struct Transfer {
    pub time: Time,
    pub kind: TransferKind,
    pub location: Option<LocationId>,
    /// The size of the value in bits.
    pub size: i32,
    /// Whether the value can be characters, and whether it can be a pointer.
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
    /// A local or a heap object begins to exist.
    Create,
    /// An argument is passed.
    Pass,
    /// A parameter gets its value.
    Receive,
    Return,
    /// A call gives its result.
    Result,
    /// The model of this library function moves the value.
    Model(FunctionId),
    Branch,
}

impl Storage {
    /// Whether it outlives every frame.
    pub(crate) fn is_shared(self) -> bool {
        matches!(self, Self::Shared(_) | Self::Region(_) | Self::Library | Self::VariableArguments)
    }

    /// Whether it is an argument or a result, which exists only during a call or a return.
    pub(crate) fn is_in_transit(self) -> bool {
        matches!(self, Self::Argument(_) | Self::Rest(_) | Self::Result)
    }
}

impl Bits {
    /// The size of a value whose size is not known, or does not matter.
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

    /// An endpoint whose storage holds exactly the value.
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
