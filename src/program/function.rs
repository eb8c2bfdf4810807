//! Functions, with their blocks, registers and locals.

use std::ops::Range;

use index_vec::IndexVec;

use super::{
    FunctionId, Instruction, LocationId, Op, Operand, RoutineId, SignatureId, SourceVariable,
    TypeId, ids,
};

ids! { BlockId, InstructionId, LocalId, Register }

/// A program point: the position just before an instruction.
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
    /// The source file of the function's translation unit, or else the name of its bitcode file.
    pub unit: Option<std::sync::Arc<str>>,
    /// Other symbols for the same code.
    pub aliases: Vec<String>,
    /// The source function. `None` for a declaration, and for a synthetic function (one that pdsan
    /// generates to model code outside the input). Neither appears in reported call stacks.
    pub routine: Option<RoutineId>,
    /// `None` for a synthetic function that matches calls of every signature.
    pub signature: Option<SignatureId>,
    /// Parameter `n` arrives in register `n`.
    pub parameters: Vec<Parameter>,
    pub returns: ValueType,
    pub result_type: Option<TypeId>,
    /// The function is unoptimised, so its GEPs still select the struct members named in source.
    pub is_as_written: bool,
    pub is_variadic: bool,
    pub is_exported: bool,
    /// Debug information marks the function as optimised, so a source line may have several copies.
    pub is_optimised: bool,
    pub attributes: Attributes,
    pub registers: IndexVec<Register, ValueType>,
    pub locals: IndexVec<LocalId, Local>,
    /// The instructions of all blocks, in block order. Each block ends in a terminator.
    pub instructions: IndexVec<InstructionId, Instruction>,
    /// Each block's first instruction, ascending. Block 0 is the entry, and nothing jumps to it.
    /// Empty for a function without a body.
    pub blocks: IndexVec<BlockId, InstructionId>,
    /// How many instructions at the start of block 0 only spill the parameters into locals.
    pub prologue_len: u32,
    /// The places where a library call, inline assembly or the like was replaced by instructions
    /// that model its reads and writes. They are in instruction order.
    pub outside_calls: Vec<OutsideCall>,
}

#[derive(Clone, Debug)]
pub(crate) struct OutsideCall {
    /// The instructions that replace the call. They say what memory it touches and where pointers
    /// may go, but not which values it computes.
    pub instructions: Range<InstructionId>,
    /// The call's result register, if the callee is declared `nonnull`, as `operator new` is.
    pub never_null: Option<Register>,
    pub is_assembly: bool,
    /// The call before it was replaced, if it was a direct call.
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
    /// For a pointer parameter, the source variable that it points to: a return value constructed
    /// in the caller's memory, or a C++ object passed by value.
    pub pointee: Option<SourceVariable>,
    /// The parameter is `sret`: it points to the memory that receives the result.
    pub is_result: bool,
    /// For a `byval` parameter, the size of the object that the call copies.
    pub copied_size: Option<u64>,
    /// Whether the function's attributes allow it to read or write through this pointer.
    pub access: Permission,
    /// The function keeps no copy of this pointer and does not return it.
    pub is_uncaptured: bool,
}

/// The facts about a function's behaviour that its LLVM attributes state.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Attributes {
    pub never_unwinds: bool,
    pub never_returns: bool,
    pub returns_twice: bool,
    /// The result points to memory that nothing else points to.
    pub returns_fresh_memory: bool,
    pub never_returns_null: bool,
    pub argument_memory: Permission,
    /// Access to all program memory other than what the arguments directly point to.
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
    /// Any other type, such as a vector.
    Other,
}

/// A stack slot in a function's frame, such as an `alloca`.
#[derive(Clone, Debug, Default)]
pub(crate) struct Local {
    /// `None` for a compiler temporary.
    pub variable: Option<SourceVariable>,
    /// The local's LLVM type, if it is a struct and the function is unoptimised.
    pub machine_type: Option<TypeId>,
    /// The size in bytes. `None` if it is chosen at run time.
    pub size: Option<u64>,
    /// One call of the function may allocate the local many times, as with `alloca` in a loop.
    pub is_repeated: bool,
    /// The local stands for a source variable that optimised code keeps in a register. pdsan adds a
    /// store to the local where the variable is assigned, and a load where the variable is used.
    pub is_register: bool,
    /// The local is a `va_list`, or contains one.
    pub is_argument_list: bool,
    /// For a local of a nested scope in unoptimised code: the instructions during which pointers to
    /// it are valid. Its declaration is an [`Op::Undefine`](super::Op).
    pub lifetime: Option<Range<InstructionId>>,
}

impl Function {
    pub(crate) fn has_body(&self) -> bool {
        !self.blocks.is_empty()
    }

    /// The display name of a function that pdsan generated, such as `unknown code` or `free`.
    pub(crate) fn synthetic_name(&self) -> &str {
        self.symbol.trim_matches(['<', '>'])
    }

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

    /// The control-flow edges, including exception edges, as pairs of block numbers.
    pub(crate) fn edges(&self) -> Vec<(u32, u32)> {
        let mut edges = Vec::new();
        for block in self.blocks.indices() {
            for instruction in &self.instructions.raw[self.block_range(block)] {
                edges.extend(instruction.op.successors().map(|to| (block.raw(), to.raw())));
            }
        }
        edges
    }

    /// The library call or assembly that this instruction was generated to model, if any.
    pub(crate) fn outside_call_at(&self, instruction: InstructionId) -> Option<&OutsideCall> {
        let next = self.outside_calls.partition_point(|it| it.instructions.end <= instruction);
        self.outside_calls.get(next).filter(|it| it.instructions.start <= instruction)
    }

    /// The first instruction after the prologue, which spills the parameters into locals.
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
