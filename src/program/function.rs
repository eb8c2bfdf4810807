//! Functions, with their blocks, registers and locals.

use std::ops::Range;

use index_vec::IndexVec;

use super::{
    FunctionId, Instruction, LocationId, Op, Operand, RoutineId, SignatureId, SourceVariable,
    TypeId, ids,
};

ids! { BlockId, InstructionId, LocalId, Register }

/// The moment just before an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Point {
    pub function: FunctionId,
    pub instruction: InstructionId,
}

impl Point {
    pub(crate) fn new(function: FunctionId, instruction: InstructionId) -> Self {
        Self { function, instruction }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Function {
    pub symbol: String,
    /// The source that its module was compiled from, or else the module's own file.
    pub unit: Option<std::sync::Arc<str>>,
    /// Other symbols for the same code.
    pub aliases: Vec<String>,
    /// `None` for what is no frame of a stack: a declaration, or a synthetic function for outside
    /// code.
    pub routine: Option<RoutineId>,
    /// `None` for a synthetic function that any call fits.
    pub signature: Option<SignatureId>,
    /// Parameter `n` arrives in register `n`.
    pub parameters: Vec<Parameter>,
    pub returns: ValueType,
    /// The source type of the result.
    pub result_type: Option<TypeId>,
    /// The function is unoptimised, so its addresses are computed member by member.
    pub is_as_written: bool,
    pub is_variadic: bool,
    pub is_exported: bool,
    /// The debug information says that it is optimised. A source line may then have several copies.
    pub is_optimised: bool,
    pub attributes: Attributes,
    pub registers: IndexVec<Register, ValueType>,
    pub locals: IndexVec<LocalId, Local>,
    /// Block after block, each ending in a terminator.
    pub instructions: IndexVec<InstructionId, Instruction>,
    /// Each block's first instruction, ascending. Block 0 is the entry, and nothing jumps to it.
    /// A declaration has none.
    pub blocks: IndexVec<BlockId, InstructionId>,
    /// How many instructions at the start of block 0 only give the parameters their values.
    pub prologue_len: u32,
    /// The calls of functions without a body, and the like, that linking has replaced. Ascending.
    pub outside_calls: Vec<OutsideCall>,
}

#[derive(Clone, Debug)]
pub(crate) struct OutsideCall {
    /// The instructions that replace the call. They say what memory it touches and where pointers
    /// may go, but not which values it computes.
    pub instructions: Range<InstructionId>,
    /// The call's result, if that is declared never to be null, as that of `operator new` is.
    pub never_null: Option<Register>,
    pub is_assembly: bool,
    /// The call as it was, if it named its callee.
    pub original: Option<OriginalCall>,
}

#[derive(Clone, Debug)]
pub(crate) struct OriginalCall {
    pub callee: FunctionId,
    pub arguments: Box<[Operand]>,
    pub result: Option<Register>,
    pub location: Option<LocationId>,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Parameter {
    /// The source variable that lives where this pointer points: a result built in place, or a
    /// C++ object passed by value.
    pub pointee: Option<SourceVariable>,
    /// Points to where the caller wants the result.
    pub is_result: bool,
    /// The size of the object that the call copies from where this pointer points.
    pub copied_size: Option<u64>,
    /// What the function promises to do, at most, through this pointer.
    pub access: Permission,
    /// The function keeps no copy of this pointer and does not return it.
    pub is_uncaptured: bool,
}

/// What the compiler knows of a function's behaviour.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Attributes {
    pub never_unwinds: bool,
    pub never_returns: bool,
    pub returns_twice: bool,
    /// The result points to memory that nothing else points to.
    pub returns_fresh_memory: bool,
    pub never_returns_null: bool,
    pub argument_memory: Permission,
    /// All memory that the program can reach in another way than straight from an argument.
    pub other_memory: Permission,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Permission {
    Nothing,
    Read,
    Write,
    #[default]
    ReadWrite,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) enum ValueType {
    #[default]
    Void,
    Integer {
        bits: u16,
    },
    Pointer,
    Float,
    /// A struct or array held in a register.
    Aggregate,
    /// Vectors and the rest.
    Other,
}

/// Storage in a function's frame.
#[derive(Clone, Debug, Default)]
pub(crate) struct Local {
    /// `None` for a compiler temporary.
    pub variable: Option<SourceVariable>,
    /// In unoptimised code, LLVM's type for it, if that is a struct.
    pub machine_type: Option<TypeId>,
    /// The size in bytes. `None` if it is chosen at run time.
    pub size: Option<u64>,
    /// One activation may have several instances of the local, as with `alloca` in a loop.
    pub is_repeated: bool,
    /// The local stands for a variable that optimised code keeps in a register. It is stored where
    /// that register is set, and loaded where it is used.
    pub is_register: bool,
    /// Is a `va_list`, or holds one.
    pub is_argument_list: bool,
    /// For a local of an inner block of unoptimised code: no pointer leads to it while an
    /// instruction outside this range runs. Its declaration is an [`Op::Undefine`](super::Op).
    pub lifetime: Option<Range<InstructionId>>,
}

impl Function {
    pub(crate) fn has_body(&self) -> bool {
        !self.blocks.is_empty()
    }

    /// The name of a synthetic function: `unknown code`, `shutdown`, `free`.
    pub(crate) fn synthetic_name(&self) -> &str {
        self.symbol.trim_matches(['<', '>'])
    }

    /// The indices of the block's instructions.
    pub(crate) fn block_range(&self, block: BlockId) -> Range<usize> {
        let end = self.blocks.get(block + 1).map_or(self.instructions.len(), |next| next.index());
        self.blocks[block].index()..end
    }

    pub(crate) fn block_of(&self, instruction: InstructionId) -> BlockId {
        BlockId::new(self.blocks.raw.partition_point(|&first| first <= instruction) - 1)
    }

    /// Whether execution ends in the block, as it does after a failed assertion.
    pub(crate) fn stops_in(&self, block: BlockId) -> bool {
        matches!(self.instructions[self.block_range(block).end - 1].op, Op::Stop)
    }

    /// The edges between the numbers of the blocks, with those of exceptions.
    pub(crate) fn edges(&self) -> Vec<(u32, u32)> {
        let mut edges = Vec::new();
        for block in self.blocks.indices() {
            for instruction in &self.instructions.raw[self.block_range(block)] {
                edges.extend(instruction.op.successors().map(|to| (block.raw(), to.raw())));
            }
        }
        edges
    }

    /// The call of outside code that the instruction is part of.
    pub(crate) fn outside_call_at(&self, instruction: InstructionId) -> Option<&OutsideCall> {
        let next = self.outside_calls.partition_point(|it| it.instructions.end <= instruction);
        self.outside_calls.get(next).filter(|it| it.instructions.start <= instruction)
    }

    /// The first instruction that runs once the parameters have their values.
    pub(crate) fn entry_point(&self) -> InstructionId {
        InstructionId::from_raw(self.prologue_len)
    }
}

impl Permission {
    pub(crate) fn reads(self) -> bool {
        matches!(self, Self::Read | Self::ReadWrite)
    }

    pub(crate) fn writes(self) -> bool {
        matches!(self, Self::Write | Self::ReadWrite)
    }
}
