//! Shared state and helpers for *linking*, the pass that replaces calls of undefined functions by
//! their effects. A *model* describes a library function's effects; *unknown code* has neither body
//! nor model. Memory outside the input is represented by named, generated (*synthetic*) globals.

use rustc_hash::{FxHashMap, FxHashSet};

use super::code_builder::Code;
use super::models::Models;
use super::{Assumption, AssumptionKind};
use crate::program::*;

/// The synthetic global for all system library memory. Data pointers stored in it point into it.
pub(super) const LIBRARY: &str = "library";
/// The synthetic global that points to the exceptions in flight.
pub(super) const EXCEPTION: &str = "exception";
/// The synthetic global that holds all pointers retained by libraries. Unknown code can read it.
pub(super) const KEPT: &str = "kept pointers";
/// The synthetic global that hard-coded addresses such as `(T *)0x40020000` point into.
pub(super) const FIXED: &str = "fixed address";
/// The synthetic global that the result of `mmap` points into.
const MAPPED: &str = "mapped";

pub(super) struct Linker<'m> {
    pub program: Program,
    pub models: &'m Models,
    pub closed: bool,
    pub synthetics: Synthetics,
    /// The functions that the input defines and exports.
    pub exported_functions: Vec<FunctionId>,
    /// The variables that the input declares and the system's libraries define.
    pub library_globals: Vec<GlobalId>,
    /// The variables that the input declares and unknown code defines.
    pub foreign_globals: Vec<GlobalId>,
    /// For each `atexit`-like call site, the synthetic globals holding the handler and arguments.
    pub exit_handlers: Vec<Vec<Operand>>,
    pub assumptions: Vec<Assumption>,
    /// The names of the synthetic globals that may receive a pointer from this program's models.
    pub filled: FxHashSet<&'m str>,
    /// The input's exported functions, by symbol. Each may override a library's own function.
    pub own_functions: FxHashMap<String, FunctionId>,
    named_memory: FxHashMap<String, GlobalId>,
    constants: FxHashMap<Constant, ConstantId>,
}

#[derive(Clone, Copy)]
pub(super) struct Synthetics {
    pub unknown_code: FunctionId,
    /// The generated function that represents unknown code whose attributes say that it only reads.
    pub unknown_reader: FunctionId,
    /// Unknown code in a system library, which cannot refer to the program's symbols.
    pub system_code: FunctionId,
    /// The target of every function pointer that is stored in library memory.
    pub library_method: FunctionId,
    /// Runs the exit handlers and destructors.
    pub shutdown: FunctionId,
}

/// A call of a function without a body.
pub(super) struct Site<'a> {
    pub arguments: &'a [Operand],
    /// In the body generated for a variadic function, one operand that stands for every argument
    /// passed through `...`.
    pub further: Option<Operand>,
    /// The `sret` argument: the address that receives a result returned in memory.
    pub result_address: Option<Operand>,
    pub result: Option<Register>,
    pub landing: Option<BlockId>,
    pub never_unwinds: bool,
}

impl<'a> Site<'a> {
    pub(super) fn of(call: &'a Call, result: Option<Register>) -> Self {
        let Call { ref arguments, landing, never_unwinds, .. } = *call;
        Self { arguments, result, landing, never_unwinds, ..Self::NONE }
    }

    /// A dummy call site without arguments or result, for effects at events such as program start.
    pub(super) const NONE: Self = Self {
        arguments: &[],
        further: None,
        result_address: None,
        result: None,
        landing: None,
        never_unwinds: true,
    };

    pub(super) fn all_arguments(&self) -> impl Iterator<Item = Operand> {
        self.arguments.iter().copied().chain(self.further).chain(self.result_address)
    }
}

impl<'m> Linker<'m> {
    pub(super) fn new(mut program: Program, models: &'m Models, closed: bool) -> Self {
        let functions = program.functions.iter_enumerated();
        let exported = functions.filter(|(_, it)| it.has_body() && it.is_exported);
        let exported_functions: Vec<FunctionId> = exported.map(|(id, _)| id).collect();
        let symbols = |&id: &FunctionId| {
            let Function { symbol, aliases, .. } = &program.functions[id];
            aliases.iter().chain([symbol]).map(move |name| (name.clone(), id))
        };
        let own_functions = exported_functions.iter().flat_map(symbols).collect();
        let (library_globals, foreign_globals): (Vec<_>, Vec<_>) = program
            .globals
            .indices()
            .filter(|&id| program.globals[id].initializer.is_none())
            .partition(|&id| models.is_library_global(&program.globals[id].symbol));
        let mut named_memory = FxHashMap::default();
        for &id in &library_globals {
            let global = &mut program.globals[id];
            global.variable = None;
            global.is_exported = false;
            global.initializer = Some(Initializer::default());
            named_memory.insert(global.symbol.clone(), id);
        }
        let synthetics = Synthetics {
            unknown_code: add_synthetic(&mut program, "unknown code"),
            unknown_reader: add_synthetic(&mut program, "unknown code that only reads"),
            system_code: add_synthetic(&mut program, "system library"),
            library_method: add_synthetic(&mut program, "library method"),
            shutdown: add_synthetic(&mut program, "shutdown"),
        };
        let constants =
            program.constants.iter_enumerated().map(|(id, value)| (value.clone(), id)).collect();
        Self {
            program,
            models,
            closed,
            synthetics,
            exported_functions,
            library_globals,
            foreign_globals,
            exit_handlers: Vec::new(),
            assumptions: Vec::new(),
            filled: FxHashSet::default(),
            own_functions,
            named_memory,
            constants,
        }
    }

    pub(super) fn assume(
        &mut self,
        kind: AssumptionKind,
        subject: String,
        message: impl Into<String>,
        function: Option<FunctionId>,
    ) {
        self.assumptions.push(Assumption { kind, subject, message: message.into(), function });
    }

    /// The source name of a function that the input defines, or else its symbol.
    pub(super) fn name_of(&self, function: FunctionId) -> String {
        let function = &self.program.functions[function];
        function.routine.map_or(&function.symbol, |id| &self.program.routines[id].name).clone()
    }

    pub(super) fn integer(&mut self, value: i64) -> Operand {
        self.constant(Constant::Integer { value, bits: 64 })
    }

    pub(super) fn function_address(&mut self, function: FunctionId) -> Operand {
        self.constant(Constant::Function(function))
    }

    pub(super) fn global_address(&mut self, global: GlobalId) -> Operand {
        self.constant(Constant::Global { global, offset: 0 })
    }

    /// The address of the synthetic global with this name, which is created on first use.
    pub(super) fn memory(&mut self, name: &str) -> Operand {
        let global = self.memory_id(name);
        self.global_address(global)
    }

    pub(super) fn memory_id(&mut self, name: &str) -> GlobalId {
        if let Some(&global) = self.named_memory.get(name) {
            return global;
        }
        let global = self.program.globals.push(Global {
            symbol: format!("<{name}>"),
            initializer: Some(Initializer::default()),
            may_hold_code: [MAPPED, FIXED].contains(&name),
            ..Global::default()
        });
        self.named_memory.insert(name.to_owned(), global);
        global
    }

    /// Whether the synthetic global with this name may hold a pointer in this program.
    pub(super) fn is_filled(&self, name: &str) -> bool {
        self.filled.contains(name) || self.named_memory.contains_key(name)
    }

    /// Emits a store that records that the library retains this pointer.
    pub(super) fn keep(&mut self, code: &mut Code, value: Operand) {
        let kept = self.memory(KEPT);
        self.store(code, kept, value);
    }

    /// A load that propagates a pointer for points-to analysis but does not count as a read.
    pub(super) fn load_op(&self, address: Operand) -> Op {
        Op::Load { address, access: Access::new(self.program.pointer_size, Mode::Silent) }
    }

    /// Emits a store that propagates a pointer for points-to analysis but does not count as a
    /// write.
    pub(super) fn store(&self, code: &mut Code, address: Operand, value: Operand) {
        let access = Access::new(self.program.pointer_size, Mode::Silent);
        code.emit(Op::Store { address, value, access });
    }

    /// Emits a load of any pointer stored in the object that `pointer` points into.
    pub(super) fn contents(&self, code: &mut Code, pointer: Operand) -> Operand {
        let address = code.anywhere(pointer);
        code.pointer(self.load_op(address))
    }

    /// Emits a load of any one variadic argument of the function being built.
    pub(super) fn variable_argument(&self, code: &mut Code) -> Operand {
        let area = code.pointer(Op::VariableArguments);
        self.contents(code, area)
    }

    pub(super) fn may_be_address(&self, code: &Code, value: Operand) -> bool {
        match value {
            Operand::Opaque => false,
            Operand::Local(_) => true,
            Operand::Constant(id) => {
                !matches!(self.program.constants[id], Constant::Integer { .. } | Constant::Null)
            }
            Operand::Register(register) => match code.registers[register] {
                ValueType::Void | ValueType::Float => false,
                ValueType::Integer { bits } => u32::from(bits) >= 8 * self.program.pointer_size,
                ValueType::Pointer | ValueType::Aggregate | ValueType::Other => true,
            },
        }
    }

    fn constant(&mut self, value: Constant) -> Operand {
        let constants = &mut self.program.constants;
        let entry = self.constants.entry(value);
        Operand::Constant(*entry.or_insert_with_key(|value| constants.push(value.clone())))
    }
}

/// Declares a synthetic function: it matches calls of any signature and is hidden from users.
pub(super) fn add_synthetic(program: &mut Program, name: &str) -> FunctionId {
    program.functions.push(Function {
        symbol: format!("<{name}>"),
        returns: ValueType::Pointer,
        is_variadic: true,
        ..Function::default()
    })
}
