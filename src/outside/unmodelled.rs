//! Conservative effects for inline assembly and for *unknown code*: functions with neither a body
//! nor a *model* (a description of effects). Memory has *escaped* if unknown code can reach it.

use super::AssumptionKind;
use super::call_replacer::{EXCEPTION, KEPT, LIBRARY, Linker, Site};
use super::code_builder::{Code, outside_call};
use super::models::{Hook, Symbol};
use crate::program::*;

/// Which memory a function with neither body nor model may touch.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unmodelled {
    /// Only the memory that the function's arguments point to, as its LLVM attributes promise.
    Arguments,
    /// The same memory as `Unknown` (arguments, escaped memory, exported symbols), but read-only.
    Reader,
    /// For a system library's function: like `Unknown`, but without the program's exported symbols.
    System,
    Unknown,
}

impl Unmodelled {
    pub(super) fn judge(function: &Function, symbol: &Symbol) -> Self {
        let Attributes { argument_memory, other_memory, .. } = function.attributes;
        if other_memory == Permission::Nothing {
            Self::Arguments
        } else if symbol.is_of_system_library() || function.symbol.starts_with("llvm.") {
            Self::System
        } else if !other_memory.writes() && !argument_memory.writes() {
            Self::Reader
        } else {
            Self::Unknown
        }
    }

    pub(super) fn assumption(self, closed: bool) -> (AssumptionKind, String) {
        let reach = if closed || self == Self::System {
            "what it is given and what has escaped"
        } else {
            "what it is given, what has escaped and what is exported"
        };
        let anything = || format!("may read, write and call {reach}");
        match self {
            Self::Arguments => (
                AssumptionKind::Attributes,
                "touches at most what its arguments point to, as its attributes say".to_owned(),
            ),
            Self::Reader => (
                AssumptionKind::Attributes,
                format!("may read and call {reach}, and writes nothing, as its attributes say"),
            ),
            Self::System => (AssumptionKind::SystemFunction, anything()),
            Self::Unknown => (AssumptionKind::UnknownFunction, anything()),
        }
    }
}

impl Linker<'_> {
    pub(super) fn replace_unmodelled(
        &mut self,
        code: &mut Code,
        callee: FunctionId,
        kind: Unmodelled,
        site: &Site,
    ) {
        let synthetic = match kind {
            Unmodelled::Arguments => return self.follow_attributes(code, callee, site),
            Unmodelled::Reader => self.synthetics.unknown_reader,
            Unmodelled::System => self.synthetics.system_code,
            Unmodelled::Unknown => self.synthetics.unknown_code,
        };
        self.call_synthetic(code, synthetic, site);
        if self.program.functions[callee].attributes.returns_twice {
            code.set_jump();
        }
    }

    pub(super) fn call_synthetic(&mut self, code: &mut Code, synthetic: FunctionId, site: &Site) {
        let arguments: Vec<Operand> = site.all_arguments().collect();
        let callee = self.function_address(synthetic);
        let mut call = outside_call(callee, &arguments, Timing::Once, site.landing);
        call.never_unwinds = site.never_unwinds;
        code.define(site.result, Op::Call(call));
    }

    pub(super) fn replace_assembly(
        &mut self,
        code: &mut Code,
        user: FunctionId,
        assembly: &Assembly,
        result: Option<Register>,
    ) {
        let message = if assembly.clobbers_memory && !assembly.is_empty {
            let arguments: Vec<Operand> = assembly.operands.iter().map(|pair| pair.0).collect();
            let site = Site { arguments: &arguments, result, ..Site::NONE };
            self.call_synthetic(code, self.synthetics.unknown_code, &site);
            "has inline assembly that clobbers memory, which counts as unknown code"
        } else {
            let permitted = |&(operand, permission)| match permission {
                // Assembly often dereferences a pointer operand without a memory constraint.
                Permission::Nothing if !assembly.is_empty => (operand, Permission::ReadWrite),
                // Code passes `&x` to an empty barrier to keep stores to `x` alive: count a read.
                Permission::Nothing if assembly.clobbers_memory => (operand, Permission::Read),
                _ => (operand, permission),
            };
            let operands: Vec<_> = assembly.operands.iter().map(permitted).collect();
            let mut sources = self.touch_operands(code, &operands);
            if !assembly.is_empty
                && result.is_some_and(|it| code.registers[it] == ValueType::Pointer)
            {
                sources.push(self.computed_address());
            }
            code.define(result, Op::Mix(sources.into()));
            "has inline assembly that touches only the memory that its operands point to"
        };
        self.assume(AssumptionKind::Assembly, self.name_of(user), message, Some(user));
    }

    pub(super) fn define_unknown_code(&mut self, is_inert: bool) {
        let synthetics = self.synthetics;
        self.define_unknown(synthetics.unknown_code, Unmodelled::Unknown, is_inert);
        self.define_unknown(synthetics.unknown_reader, Unmodelled::Reader, is_inert);
        self.define_unknown(synthetics.system_code, Unmodelled::System, is_inert);

        let mut code = Code::new(Default::default());
        let argument = self.variable_argument(&mut code);
        code.touch(argument, Touch::Read);
        code.touch(argument, Touch::MayWrite);
        self.run_hook(&mut code, Hook::LibraryMethod, &Site::NONE);
        code.emit(Op::Unwind { landing: None });
        let library = self.memory(LIBRARY);
        code.emit(Op::Return(Some(library)));
        code.install(&mut self.program.functions[synthetics.library_method]);
    }

    /// Marks as escaped each global that unknown code can refer to by its symbol.
    pub(super) fn escape_named_globals(&mut self, code: &mut Code) {
        let is_named = |global: &Global| global.is_exported && global.initializer.is_some();
        let mut named = self.foreign_globals.clone();
        if !self.closed {
            let globals = self.program.globals.iter_enumerated();
            named.extend(globals.filter(|(_, global)| is_named(global)).map(|(id, _)| id));
        }
        for global in named {
            code.emit(Op::Escape(self.global_address(global)));
        }
    }

    pub(super) fn escape_named_functions(&mut self, code: &mut Code) {
        for function in if self.closed { Vec::new() } else { self.exported_functions.clone() } {
            if self.program.functions[function].symbol != "main" {
                code.emit(Op::Escape(self.function_address(function)));
            }
        }
    }

    /// Emits reads, writes and calls of everything that has escaped, and returns a pointer to any
    /// of it. Exceptions from the calls land in the next block.
    pub(super) fn use_escaped(&mut self, code: &mut Code, writes: bool) -> Operand {
        let escaped = code.pointer(Op::Escaped);
        let touch = |code: &mut Code| {
            code.touch(escaped, Touch::Read);
            if writes {
                code.touch(escaped, Touch::MayWrite);
            }
        };
        touch(code);
        let landing = Some(code.blocks.next_idx());
        let call = outside_call(escaped, &[escaped], Timing::Repeated, landing);
        let returned = code.pointer(Op::Call(call));
        code.emit(Op::Escape(returned));
        code.fall_through();
        let in_flight = self.memory(EXCEPTION);
        let caught = code.pointer(self.load_op(in_flight));
        code.emit(Op::Escape(caught));
        self.store(code, in_flight, escaped);
        touch(code);
        escaped
    }

    fn define_unknown(&mut self, id: FunctionId, kind: Unmodelled, is_inert: bool) {
        let mut code = Code::new(Default::default());
        if is_inert {
            let result = code.pointer(Op::Escaped);
            code.emit(Op::Return(Some(result)));
            return code.install(&mut self.program.functions[id]);
        }
        let argument = self.variable_argument(&mut code);
        code.emit(Op::Escape(argument));
        let kept = self.memory(KEPT);
        let kept = code.pointer(self.load_op(kept));
        code.emit(Op::Escape(kept));
        self.run_hook(&mut code, Hook::UnknownCode, &Site::NONE);
        if kind != Unmodelled::System {
            self.escape_named_globals(&mut code);
            self.escape_named_functions(&mut code);
        }
        if kind == Unmodelled::Reader {
            let escaped = self.use_escaped(&mut code, false);
            code.emit(Op::Unwind { landing: None });
            code.emit(Op::Return(Some(escaped)));
            return code.install(&mut self.program.functions[id]);
        }

        // A callback may `longjmp` back into the unknown code, as well as throw.
        code.set_jump();
        let escaped = self.use_escaped(&mut code, true);
        code.emit(Op::Unwind { landing: None });
        code.emit(Op::LongJump);
        let returning = code.blocks.next_idx();
        code.emit(Op::Goto([returning, returning + 1].into()));
        code.start_block();
        code.emit(Op::Return(Some(escaped)));
        code.start_block();
        self.exit(&mut code);
        code.install(&mut self.program.functions[id]);
    }

    fn follow_attributes(&mut self, code: &mut Code, callee: FunctionId, site: &Site) {
        let function = &self.program.functions[callee];
        let Attributes { argument_memory, returns_fresh_memory, .. } = function.attributes;
        let is_intrinsic = function.symbol.starts_with("llvm.");
        let mut operands = Vec::new();
        for (position, argument) in site.all_arguments().enumerate() {
            let parameter = function.parameters.get(position);
            let access = parameter.map_or(Permission::ReadWrite, |parameter| parameter.access);
            operands.push((argument, common(access, argument_memory)));
            let is_captured = parameter.is_none_or(|parameter| !parameter.is_uncaptured);
            if is_captured && argument_memory.writes() && !is_intrinsic {
                code.emit(Op::Escape(argument));
            }
        }
        let mut sources = self.touch_operands(code, &operands);
        if !site.never_unwinds {
            code.emit(Op::Unwind { landing: site.landing });
        }
        if returns_fresh_memory {
            let allocate = Op::Allocate { size: Operand::Opaque, is_initialized: true };
            return code.define(site.result, allocate);
        }
        if site.result.is_some_and(|result| code.registers[result] == ValueType::Pointer) {
            sources.push(if is_intrinsic {
                self.memory(LIBRARY)
            } else {
                code.pointer(Op::Escaped)
            });
        }
        code.define(site.result, Op::Mix(sources.into()));
    }

    /// Emits the permitted reads and writes. Returns the values from which a result may be derived.
    fn touch_operands(&self, code: &mut Code, operands: &[(Operand, Permission)]) -> Vec<Operand> {
        let mut sources: Vec<Operand> = operands.iter().map(|pair| pair.0).collect();
        let mut addresses = operands.to_vec();
        addresses.retain(|&(operand, _)| self.may_be_address(code, operand));
        for &(address, _) in addresses.iter().filter(|pair| pair.1.reads()) {
            code.touch(address, Touch::Read);
            sources.push(self.contents(code, address));
        }
        for &(address, _) in addresses.iter().filter(|pair| pair.1.writes()) {
            code.touch(address, Touch::MayWrite);
            let value = code.pointer(Op::Mix(sources.as_slice().into()));
            let place = code.anywhere(address);
            self.store(code, place, value);
        }
        sources
    }
}

fn common(first: Permission, second: Permission) -> Permission {
    match (first.reads() && second.reads(), first.writes() && second.writes()) {
        (true, true) => Permission::ReadWrite,
        (true, false) => Permission::Read,
        (false, true) => Permission::Write,
        (false, false) => Permission::Nothing,
    }
}
