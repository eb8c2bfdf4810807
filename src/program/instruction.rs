//! The instruction set: what LLVM's instructions come down to, and what library models add.

use super::{BlockId, ConstantId, LocalId, LocationId, Permission, Register, SignatureId, TypeId};

#[derive(Clone, Debug)]
pub(crate) struct Instruction {
    pub op: Op,
    /// Each register is set by one instruction.
    pub result: Option<Register>,
    pub location: Option<LocationId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operand {
    Register(Register),
    /// The address of the local.
    Local(LocalId),
    Constant(ConstantId),
    /// A value that holds no address and is not otherwise known.
    Opaque,
}

#[derive(Clone, Debug)]
pub(crate) enum Op {
    Load {
        address: Operand,
        access: Access,
    },
    Store {
        address: Operand,
        value: Operand,
        access: Access,
    },
    /// `memcpy` and `memmove`. A size that is no integer constant is unknown.
    Copy {
        to: Operand,
        from: Operand,
        size: Operand,
        mode: Mode,
    },
    /// `memset`.
    Fill {
        to: Operand,
        byte: Operand,
        size: Operand,
        mode: Mode,
    },
    /// The local's lifetime starts or ends, so it holds no value.
    Undefine(LocalId),
    /// One step of an address computation.
    Offset {
        base: Operand,
        step: Step,
    },
    Convert {
        value: Operand,
        conversion: Conversion,
    },
    /// Integer or floating-point arithmetic, as the result's type says.
    Binary {
        operator: Operator,
        left: Operand,
        right: Operand,
    },
    Compare {
        relation: Relation,
        left: Operand,
        right: Operand,
    },
    Select {
        condition: Operand,
        choices: [Operand; 2],
    },
    Phi(Box<[(BlockId, Operand)]>),
    /// The `size` bytes at `offset` of an aggregate.
    Extract {
        aggregate: Operand,
        offset: u32,
        size: u32,
    },
    /// The aggregate with `value` in the `size` bytes at `offset`.
    Insert {
        aggregate: Operand,
        value: Operand,
        offset: u32,
        size: u32,
    },
    /// Any other pure computation. The result may point anywhere in what the operands point into.
    Mix(Box<[Operand]>),
    /// The address of this activation's variable arguments.
    VariableArguments,
    Call(Box<Call>),
    /// An exception may start or go on from here: to the landing block, or else out of the frame.
    Unwind {
        landing: Option<BlockId>,
    },

    /// The exception that a landing block has caught. Linking replaces it.
    Caught,
    /// Inline assembly. Linking replaces it.
    Assembly(Box<Assembly>),

    /// The mod/ref effect of a function without a body: it reads or writes at `address`. If `size`
    /// is no integer constant, that reaches to the end of the array, or else of the object. Made by
    /// linking.
    Touch {
        address: Operand,
        size: Operand,
        effect: Touch,
    },
    /// The address of a new heap object. Made by linking.
    Allocate {
        size: Operand,
        is_initialized: bool,
    },
    /// Hands what the operand points to, and all that it leads to, to unknown code. Made by
    /// linking.
    Escape(Operand),
    /// A value from unknown code: it may point to whatever has escaped to that. Made by linking.
    Escaped,
    /// `setjmp`: the result is zero, and not zero when a `LongJump` comes back. Made by linking.
    SetJump,
    /// Control may go back to a `SetJump` of this or an outer frame. Made by linking.
    LongJump,

    /// Goes on in any of the blocks.
    Goto(Box<[BlockId]>),
    /// Goes to the first target if the condition holds, else to the second.
    Branch {
        condition: Operand,
        targets: [BlockId; 2],
    },
    Switch(Box<Switch>),
    Return(Option<Operand>),
    /// Execution does not pass this instruction, which may also stand inside a block.
    Stop,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Access {
    pub size: u32,
    pub mode: Mode,
    /// The only bits that matter, for a bit-field.
    pub bits: Option<BitRange>,
}

/// Bits counted from the address, in the way that debug information counts a field's offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct BitRange {
    pub start: u8,
    pub len: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Mode {
    Plain,
    Volatile,
    Atomic,
    /// A store that may not happen, as in a compare-and-swap or under a vector mask.
    Conditional,
    /// Moves addresses but is no read or write: the load inside a bit-field write, or a model's
    /// account of where pointers go.
    Silent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Step {
    /// To the member at this offset.
    Field(u32),
    /// To a member, in unoptimised code, which also says of which LLVM struct type it is a member.
    /// With no offset, the step only says that such a record is there.
    Member { record: TypeId, offset: Option<u32> },
    /// From the start of an array to an element. `count` is 0 if the array may be longer than
    /// its type says, as the last member of a struct may.
    Element { index: Operand, size: u32, count: u32 },
    /// Pointer arithmetic: `index` times `size` bytes, forwards or backwards.
    Advance { index: Operand, size: u32 },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Conversion {
    /// The same bits under another type, as between a pointer and an integer of its width.
    Reinterpret,
    Truncate,
    ZeroExtend,
    SignExtend,
    /// To, from or between floating-point types.
    Numeric,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    /// Also floating-point division.
    SignedDivide,
    UnsignedDivide,
    SignedRemainder,
    UnsignedRemainder,
    ShiftLeft,
    SignedShiftRight,
    UnsignedShiftRight,
    And,
    Or,
    Xor,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Relation {
    Equal,
    Unequal,
    Less {
        is_signed: bool,
    },
    AtMost {
        is_signed: bool,
    },
    Greater {
        is_signed: bool,
    },
    AtLeast {
        is_signed: bool,
    },
    /// Any comparison of floating-point numbers.
    Other,
}

#[derive(Clone, Debug)]
pub(crate) struct Switch {
    /// An integer of at most 64 bits.
    pub selector: Operand,
    /// Each value, sign-extended, and where it leads.
    pub cases: Box<[(i64, BlockId)]>,
    pub default: BlockId,
    /// All of those blocks, ascending and once each.
    pub targets: Box<[BlockId]>,
}

#[derive(Clone, Debug)]
pub(crate) struct Call {
    pub callee: Operand,
    pub arguments: Box<[Operand]>,
    /// `None` in a call from outside code, which fits any function: parameters beyond the
    /// arguments then get the last argument.
    pub signature: Option<SignatureId>,
    /// Where an exception from the callee goes; without it, out of the frame.
    pub landing: Option<BlockId>,
    pub never_unwinds: bool,
    pub timing: Timing,
}

/// When and how often a call runs its callee.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Timing {
    Once,
    /// Any number of times, also none, as a callback is.
    Repeated,
    /// At any later time and on a stack of its own: a thread or a signal handler.
    Detached,
}

#[derive(Clone, Debug)]
pub(crate) struct Assembly {
    /// Each operand, with what the constraints say happens to the memory that it points to.
    pub operands: Box<[(Operand, Permission)]>,
    pub clobbers_memory: bool,
    /// The assembly has no instructions, as a compiler barrier has none.
    pub is_empty: bool,
}

/// What a function without a body does to some memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Touch {
    Read,
    MayWrite,
    /// Surely writes all of it.
    Overwrite,
}

impl Access {
    pub(crate) fn new(size: u32, mode: Mode) -> Self {
        Self { size, mode, bits: None }
    }
}

impl Call {
    /// A call that fits any function, as those that outside code makes do.
    pub(crate) fn untyped(callee: Operand, arguments: &[Operand], timing: Timing) -> Self {
        let arguments = arguments.into();
        Self { callee, arguments, signature: None, landing: None, never_unwinds: false, timing }
    }
}

impl Operator {
    /// The result for two numbers of so many bits, in its low bits. `None` where it is undefined.
    pub(crate) fn apply(self, left: u64, right: u64, bits: u8) -> Option<u64> {
        let signed = |value: u64| (value << (64 - bits)) as i64 >> (64 - bits);
        let shift = (right < bits.into()).then_some(right);
        let overflows = signed(right) == -1 && left == 1 << (bits - 1);
        Some(match self {
            Self::Add => left.wrapping_add(right),
            Self::Subtract => left.wrapping_sub(right),
            Self::Multiply => left.wrapping_mul(right),
            Self::SignedDivide | Self::SignedRemainder if overflows => return None,
            Self::SignedDivide => signed(left).checked_div(signed(right))? as u64,
            Self::SignedRemainder => signed(left).checked_rem(signed(right))? as u64,
            Self::UnsignedDivide => left.checked_div(right)?,
            Self::UnsignedRemainder => left.checked_rem(right)?,
            Self::ShiftLeft => left << shift?,
            Self::SignedShiftRight => (signed(left) >> shift?) as u64,
            Self::UnsignedShiftRight => left >> shift?,
            Self::And => left & right,
            Self::Or => left | right,
            Self::Xor => left ^ right,
        })
    }
}

impl Op {
    /// Whether it may be the last instruction of a block.
    pub(crate) fn is_terminator(&self) -> bool {
        matches!(self, Self::Return(_) | Self::Stop) || !self.targets().is_empty()
    }

    /// The blocks in which a block that ends with this instruction goes on.
    pub(crate) fn targets(&self) -> &[BlockId] {
        match self {
            Self::Goto(targets) => targets,
            Self::Branch { targets, .. } => targets,
            Self::Switch(switch) => &switch.targets,
            _ => &[],
        }
    }

    /// The instruction's jump targets, and then the block in which its exceptions land.
    pub(crate) fn successors(&self) -> impl Iterator<Item = BlockId> {
        let landing = match *self {
            Self::Call(ref call) => call.landing,
            Self::Unwind { landing } => landing,
            _ => None,
        };
        self.targets().iter().copied().chain(landing)
    }

    pub(crate) fn for_each_operand(&self, mut visit: impl FnMut(Operand)) {
        let mut all = |operands: &[Operand]| operands.iter().copied().for_each(&mut visit);
        match *self {
            Self::Load { address: one, .. }
            | Self::Offset { base: one, step: Step::Field(_) | Step::Member { .. } }
            | Self::Convert { value: one, .. }
            | Self::Extract { aggregate: one, .. }
            | Self::Allocate { size: one, .. }
            | Self::Escape(one)
            | Self::Branch { condition: one, .. }
            | Self::Return(Some(one)) => all(&[one]),
            Self::Store { address: first, value: second, .. }
            | Self::Offset {
                base: first,
                step: Step::Element { index: second, .. } | Step::Advance { index: second, .. },
            }
            | Self::Binary { left: first, right: second, .. }
            | Self::Compare { left: first, right: second, .. }
            | Self::Insert { aggregate: first, value: second, .. }
            | Self::Touch { address: first, size: second, .. } => all(&[first, second]),
            Self::Copy { to, from: source, size, .. }
            | Self::Fill { to, byte: source, size, .. } => {
                all(&[to, source, size]);
            }
            Self::Select { condition, choices: [first, second] } => {
                all(&[condition, first, second])
            }
            Self::Phi(ref incoming) => incoming.iter().for_each(|&(_, value)| all(&[value])),
            Self::Mix(ref operands) => all(operands),
            Self::Switch(ref switch) => all(&[switch.selector]),
            Self::Call(ref call) => {
                all(&[call.callee]);
                all(&call.arguments);
            }
            Self::Assembly(ref assembly) => {
                assembly.operands.iter().for_each(|&(value, _)| all(&[value]))
            }
            Self::Undefine(_)
            | Self::VariableArguments
            | Self::Unwind { .. }
            | Self::Caught
            | Self::Escaped
            | Self::SetJump
            | Self::LongJump
            | Self::Goto(_)
            | Self::Return(None)
            | Self::Stop => {}
        }
    }
}
