//! The instructions of pdsan's IR: simplified LLVM instructions, plus those made by *linking*, the
//! pass that replaces calls of undefined functions by their effects.

use super::{BlockId, ConstantId, LocalId, LocationId, Permission, Register, SignatureId, TypeId};

#[derive(Clone, Debug)]
pub(crate) struct Instruction {
    pub op: Op,
    /// The register that the instruction defines. The IR is in SSA form.
    pub result: Option<Register>,
    pub location: Option<LocationId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operand {
    Register(Register),
    /// The address of the local.
    Local(LocalId),
    Constant(ConstantId),
    /// An unknown value that is not an address.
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
    /// `memcpy` and `memmove`. The size counts as unknown unless it is an integer constant.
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
    /// Any other pure computation. The result may point anywhere in any operand's target object.
    Mix(Box<[Operand]>),
    /// The address of the current call's variadic arguments, as `va_start` obtains it.
    VariableArguments,
    Call(Box<Call>),
    /// May throw or rethrow an exception, which goes to `landing`, or to the caller if `None`.
    Unwind {
        landing: Option<BlockId>,
    },

    /// The exception that a landing block has caught. Linking replaces it.
    Caught,
    /// Inline assembly. Linking replaces it.
    Assembly(Box<Assembly>),

    /// The mod/ref effect of a function without a body: it reads or writes at `address`. Unless
    /// `size` is an integer constant, the access extends to the end of the enclosing array, or else
    /// of the object. Made by linking.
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
    /// Memory reachable from the operand escapes to code outside the input. Made by linking.
    Escape(Operand),
    /// A value from code outside the input, which may point to any escaped memory. Made by linking.
    Escaped,
    /// `setjmp`: returns zero, and then nonzero when a `LongJump` returns here. Made by linking.
    SetJump,
    /// `longjmp`: may jump to a `SetJump` in this function or a caller. Made by linking.
    LongJump,

    /// Jumps to any one of the blocks, nondeterministically.
    Goto(Box<[BlockId]>),
    /// Goes to the first target if the condition holds, else to the second.
    Branch {
        condition: Operand,
        targets: [BlockId; 2],
    },
    Switch(Box<Switch>),
    Return(Option<Operand>),
    /// Execution ends here, as at `unreachable`. It may also occur in the middle of a block.
    Stop,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Access {
    pub size: u32,
    pub mode: Mode,
    /// For a bit-field, the bits that are really accessed.
    pub bits: Option<BitRange>,
}

/// The bits of a bit-field, numbered from the accessed address as in `DW_AT_data_bit_offset`.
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
    /// Propagates pointers for points-to analysis, but does not count as a read or write. Used for
    /// the load inside a bit-field write, and for pointers that library functions copy.
    Silent,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Step {
    /// Moves the address to the struct member at this byte offset.
    Field(u32),
    /// Moves to the member at `offset` of the LLVM struct type `record`; only in unoptimised code.
    /// With no offset, the step only asserts that the address points to a `record`.
    Member { record: TypeId, offset: Option<u32> },
    /// Moves from the start of an array to an element. `count` is the array's length, or 0 if the
    /// array may be longer than its type says, as the last member of a struct may.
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
    /// A conversion to, from or between floating-point types.
    Numeric,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    /// Signed integer division, or floating-point division.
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
    /// Each case value, sign-extended, and its target block.
    pub cases: Box<[(i64, BlockId)]>,
    pub default: BlockId,
    /// The targets of the cases and the default, sorted and without duplicates.
    pub targets: Box<[BlockId]>,
}

#[derive(Clone, Debug)]
pub(crate) struct Call {
    pub callee: Operand,
    pub arguments: Box<[Operand]>,
    /// `None` for a call made by code outside the input, which matches any signature. If the callee
    /// has more parameters than there are arguments, the extra ones receive the last argument.
    pub signature: Option<SignatureId>,
    /// The block that receives the callee's exceptions. If `None`, they propagate to the caller.
    pub landing: Option<BlockId>,
    pub never_unwinds: bool,
    pub timing: Timing,
}

/// When and how often a call runs its callee.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Timing {
    Once,
    /// Zero or more times, as for a callback.
    Repeated,
    /// At any later time and on a stack of its own: a thread or a signal handler.
    Detached,
}

#[derive(Clone, Debug)]
pub(crate) struct Assembly {
    /// Each operand, with what the constraints say happens to the memory that it points to.
    pub operands: Box<[(Operand, Permission)]>,
    pub clobbers_memory: bool,
    /// The assembly text is empty, as in the compiler barrier `asm("" ::: "memory")`.
    pub is_empty: bool,
}

/// What a function without a body does to some memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Touch {
    Read,
    MayWrite,
    /// Must-write: every byte is overwritten.
    Overwrite,
}

impl Access {
    pub(crate) fn new(size: u32, mode: Mode) -> Self {
        Self { size, mode, bits: None }
    }
}

impl Call {
    /// A call that matches any signature, like the calls made by code outside the input.
    pub(crate) fn untyped(callee: Operand, arguments: &[Operand], timing: Timing) -> Self {
        let arguments = arguments.into();
        Self { callee, arguments, signature: None, landing: None, never_unwinds: false, timing }
    }
}

impl Operator {
    /// Evaluates the operator on `bits`-wide integers; only the low `bits` bits of the result are
    /// meaningful. `None` if the result is undefined.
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
    /// Whether the instruction can end a basic block.
    pub(crate) fn is_terminator(&self) -> bool {
        matches!(self, Self::Return(_) | Self::Stop) || !self.targets().is_empty()
    }

    /// The jump targets of a terminator. Empty for other instructions.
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
