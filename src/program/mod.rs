//! The analyzer's own IR: a compact form of a whole program, with its source names and types.
//!
//! It knows neither LLVM nor pushdown systems. Sizes and offsets are in bytes unless a name says
//! bits. *Linking* is the later step that replaces calls of functions without a body by their
//! effects.

mod function;
mod initial;
mod instruction;
mod source;

use index_vec::IndexVec;

pub(crate) use function::*;
pub(crate) use instruction::*;
pub(crate) use source::*;

/// Declares 32-bit indices, one type for each kind of thing.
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
    /// Equal for functions and calls whose machine-level types are equal.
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
    /// The functions that choose the code of ifuncs. The loader may run them before all else.
    pub resolvers: Vec<FunctionId>,
    /// In the order in which they run.
    pub constructors: Vec<Stage>,
    /// In the order in which they run.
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

/// The constructors or destructors of one priority. Each list runs in order, but the order of the
/// lists is up to the linker.
pub(crate) type Stage = Vec<Vec<FunctionId>>;

/// How much the compiler has recorded about the source.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum DebugInfo {
    #[default]
    Full,
    /// Some functions were compiled without `-g`.
    Partial,
    /// Lines, but no variables.
    LinesOnly,
    Missing,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Global {
    pub symbol: String,
    /// `None` for the compiler's own data, such as string literals and guards.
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
    /// Memory outside the input, in which there may be machine code. Set by linking.
    pub may_hold_code: bool,
    /// The linker section. Empty unless the source has chosen one.
    pub section: String,
}

/// The parts of a global's initial value that the analyses use.
#[derive(Clone, Debug, Default)]
pub(crate) struct Initializer {
    /// Every address in the value, by ascending offset.
    pub addresses: Vec<(u64, ConstantId)>,
    /// The integers outside arrays that are not zero, by ascending offset.
    pub integers: Vec<(u64, ConstantId)>,
    /// The bytes of all that is neither zero nor in `integers`, ascending.
    pub unlisted: Vec<std::ops::Range<u64>>,
    /// The characters of a constant C string.
    pub text: Option<Box<[u8]>>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Constant {
    /// Sign-extended from `bits`, which is at most 64.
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
    /// An aggregate or expression that is made from these addresses in some other way. An integer
    /// among them is a fixed address, which linking replaces.
    Mixed(Box<[ConstantId]>),
}

impl Program {
    pub(crate) fn instruction(&self, point: Point) -> &Instruction {
        &self.functions[point.function].instructions[point.instruction]
    }

    /// Whether pdsan made the function, as it does for library code. It is no frame for users.
    pub(crate) fn is_synthetic(&self, function: FunctionId) -> bool {
        self.functions[function].routine.is_none()
    }

    pub(crate) fn op(&self, point: Point) -> &Op {
        &self.instruction(point).op
    }

    pub(crate) fn location(&self, point: Point) -> Option<Location> {
        Some(self.locations[self.instruction(point).location?])
    }

    /// The operand as a constant, if it is one.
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

    /// The function that the operand names directly.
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
