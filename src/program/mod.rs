//! The analyzer's own IR: a compact form of a whole program, with its source names and types.
//!
//! It depends on neither LLVM nor the solver. Sizes and offsets are in bytes unless a name says
//! bits. *Linking* is the later step that replaces calls of bodiless functions by their effects.

mod debug_info;
mod function;
mod initial_values;
mod instruction;

use index_vec::IndexVec;

pub(crate) use debug_info::*;
pub(crate) use function::*;
pub(crate) use instruction::*;

/// Declares a distinct 32-bit index type for each name.
macro_rules! ids {
    ($($(#[$doc:meta])* $name:ident),* $(,)?) => {
        $(index_vec::define_index_type! { $(#[$doc])* pub(crate) struct $name = u32; })*
    };
}
pub(crate) use ids;

ids! {
    FunctionId,
    GlobalId,
    ConstantId,
    /// Identifies a machine-level function type, for matching indirect calls to their callees.
    SignatureId,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Program {
    pub functions: IndexVec<FunctionId, Function>,
    pub globals: IndexVec<GlobalId, Global>,
    pub constants: IndexVec<ConstantId, Constant>,
    pub types: IndexVec<TypeId, Type>,
    pub files: IndexVec<FileId, File>,
    pub routines: IndexVec<RoutineId, Routine>,
    pub locations: IndexVec<LocationId, Location>,
    /// The resolver functions of ifuncs. The loader may run them before anything else.
    pub resolvers: Vec<FunctionId>,
    /// The global constructors, grouped by priority, in execution order.
    pub constructors: Vec<Stage>,
    /// The global destructors, grouped by priority, in execution order.
    pub destructors: Vec<Stage>,
    pub pointer_size: u32,
    /// The target, as in `x86_64-pc-linux-gnu`.
    pub triple: String,
    /// The program may cancel a thread, which then jumps to its cleanup handlers. Set by linking.
    pub cancels_threads: bool,
    /// A callback may run on an existing thread and see its thread-locals, as the destructor of a
    /// `pthread_key_t` does. Set by linking.
    pub shares_thread_locals: bool,
    pub debug_info: DebugInfo,
}

/// The constructors or destructors of one priority. Each inner list has one origin, such as one
/// module's `llvm.global_ctors`, and runs in order. The system linker may order the lists freely.
pub(crate) type Stage = Vec<Vec<FunctionId>>;

/// How much debug information the input has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum DebugInfo {
    #[default]
    Full,
    /// Some functions were compiled without `-g`.
    Partial,
    /// Line tables but no variables, as with `-gline-tables-only`.
    LinesOnly,
    Missing,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Global {
    pub symbol: String,
    /// The source variable. `None` for compiler-generated data such as string literals and guards.
    pub variable: Option<SourceVariable>,
    /// `None` if the size is not known, as for `extern int table[]`.
    pub size: Option<u64>,
    /// `None` for a declaration.
    pub initializer: Option<Initializer>,
    pub is_constant: bool,
    pub is_exported: bool,
    pub is_thread_local: bool,
    /// A C++ table of virtual functions.
    pub is_vtable: bool,
    /// The global represents memory that may hold code, such as an `mmap` region. Set by linking.
    pub may_hold_code: bool,
    /// The linker section. Empty unless the source code specifies a section.
    pub section: String,
}

/// The parts of a global's initial value that the analyses use.
#[derive(Clone, Debug, Default)]
pub(crate) struct Initializer {
    /// Every address in the initial value, as (offset, constant), by ascending offset.
    pub addresses: Vec<(u64, ConstantId)>,
    /// The nonzero integers that are not inside an array, by ascending offset.
    pub integers: Vec<(u64, ConstantId)>,
    /// The byte ranges, ascending, that may hold nonzero data which `integers` does not record.
    pub unlisted: Vec<std::ops::Range<u64>>,
    /// The characters of a constant C string.
    pub text: Option<Box<[u8]>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Constant {
    /// An integer that is `bits` wide (at most 64), with `value` sign-extended.
    Integer {
        value: i64,
        bits: u8,
    },
    Null,
    Global {
        global: GlobalId,
        offset: i64,
    },
    Function(FunctionId),
    /// Any other aggregate or constant expression, with the addresses that it is built from. An
    /// integer in the list is a hard-coded address such as `(T *)0x4000`, which linking replaces.
    Mixed(Box<[ConstantId]>),
}

impl Program {
    pub(crate) fn instruction(&self, point: Point) -> &Instruction {
        &self.functions[point.function].instructions[point.instruction]
    }

    /// Whether pdsan generated the function, e.g. for library code. Reported call stacks omit it.
    pub(crate) fn is_synthetic(&self, function: FunctionId) -> bool {
        self.functions[function].routine.is_none()
    }

    pub(crate) fn op(&self, point: Point) -> &Op {
        &self.instruction(point).op
    }

    pub(crate) fn location(&self, point: Point) -> Option<Location> {
        Some(self.locations[self.instruction(point).location?])
    }

    pub(crate) fn constant(&self, operand: Operand) -> Option<&Constant> {
        if let Operand::Constant(id) = operand { Some(&self.constants[id]) } else { None }
    }

    /// The operand's value, if it is an integer constant.
    pub(crate) fn integer(&self, operand: Operand) -> Option<i64> {
        if let Constant::Integer { value, .. } = *self.constant(operand)? {
            Some(value)
        } else {
            None
        }
    }

    pub(crate) fn is_null(&self, operand: Operand) -> bool {
        matches!(self.constant(operand), Some(Constant::Null))
    }

    /// The function whose address the operand is, if it is such a constant.
    pub(crate) fn function_named_by(&self, operand: Operand) -> Option<FunctionId> {
        if let Constant::Function(id) = *self.constant(operand)? { Some(id) } else { None }
    }

    /// The function that the instruction calls by name.
    pub(crate) fn direct_callee(&self, op: &Op) -> Option<FunctionId> {
        if let Op::Call(call) = op { self.function_named_by(call.callee) } else { None }
    }
}

pub(crate) fn call_at(program: &Program, site: Point) -> &Call {
    match program.op(site) {
        Op::Call(call) => call,
        other => unreachable!("{other:?} is no call"),
    }
}
