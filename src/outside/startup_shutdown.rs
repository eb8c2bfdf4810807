//! Generates two functions: the *root*, which runs constructors and then `main` or other entries,
//! and *shutdown*, which runs exit handlers and destructors. *Unknown code* is not in the input.

use std::mem;

use super::AssumptionKind;
use super::call_replacer::{FIXED, LIBRARY, Linker, Site, add_synthetic};
use super::code_builder::{Code, outside_call};
use super::models::{Hook, Symbol};
use crate::graph::Adjacency;
use crate::program::*;
use crate::text::did_you_mean;

#[derive(Debug, thiserror::Error)]
#[error("the input defines no function `{name}` to start from{suggestion}")]
pub(crate) struct UnknownEntry {
    name: String,
    suggestion: String,
}

/// What runs between the constructors and the exit handlers.
pub(super) enum Start {
    /// Exactly one of these entry functions runs, once.
    Entries(Vec<FunctionId>),
    /// Every exported function, in any order and any number of times.
    Library,
}

impl Start {
    pub(super) fn choose(program: &Program, names: &[String]) -> Result<Self, UnknownEntry> {
        let defined = || program.functions.iter_enumerated().filter(|pair| pair.1.has_body());
        if names.is_empty() {
            let main = defined().find(|(_, function)| is_main(function));
            return Ok(main.map_or(Self::Library, |(id, _)| Self::Entries(vec![id])));
        }
        let mut entries = Vec::new();
        for name in names {
            let is_meant = |function: &Function| {
                names_of(program, function).any(|known| known == name)
                    || name.contains('(') && Symbol::new(&function.symbol).has_signature(name)
            };
            let before = entries.len();
            entries.extend(defined().filter(|pair| is_meant(pair.1)).map(|pair| pair.0));
            if entries.len() == before {
                let known = defined().flat_map(|(_, function)| names_of(program, function));
                let suggestion = did_you_mean(name, known);
                return Err(UnknownEntry { name: name.clone(), suggestion });
            }
        }
        entries.sort_unstable();
        entries.dedup();
        Ok(Self::Entries(entries))
    }
}

fn names_of<'p>(program: &'p Program, function: &'p Function) -> impl Iterator<Item = &'p str> {
    let source_name = function.routine.map(|routine| &program.routines[routine].name);
    source_name.into_iter().chain([&function.symbol]).chain(&function.aliases).map(String::as_str)
}

fn is_main(function: &Function) -> bool {
    // WebAssembly renames a `main` that has parameters.
    let is_main = |symbol: &String| symbol == "main" || symbol == "__main_argc_argv";
    is_main(&function.symbol) || function.aliases.iter().any(is_main)
}

impl Linker<'_> {
    pub(super) fn define_root(&mut self, start: &Start) -> FunctionId {
        let mut code = Code::new(Default::default());
        self.fill_outside_memory(&mut code);
        for resolver in self.program.resolvers.clone() {
            let callee = self.function_address(resolver);
            code.emit(Op::Call(outside_call(callee, &[], Timing::Repeated, None)));
        }
        let arguments = self.start_arguments(&mut code);
        for stage in mem::take(&mut self.program.constructors) {
            self.run_stage(&mut code, &stage, &arguments, None);
        }
        match start {
            Start::Entries(entries) => self.call_one_entry(&mut code, entries),
            Start::Library => self.call_exported_functions(&mut code),
        }
        let root = add_synthetic(&mut self.program, "root");
        code.install(&mut self.program.functions[root]);
        self.define_shutdown();
        root
    }

    /// The arguments of `main`: `argc`, `argv` and `envp`. `envp` may point just past `argv`'s end.
    fn start_arguments(&mut self, code: &mut Code) -> [Operand; 3] {
        let [arguments, environment] = ["arguments", "environment"].map(|name| self.memory(name));
        [Operand::Opaque, arguments, code.any_of(&[arguments, environment])]
    }

    /// Calls the constructors or destructors of one priority, and calls `between` after each one.
    fn run_stage(
        &mut self,
        code: &mut Code,
        stage: &Stage,
        arguments: &[Operand],
        between: Option<FunctionId>,
    ) {
        let mut run = |code: &mut Code, list: &[FunctionId]| {
            for function in list.iter().flat_map(|&it| [Some(it), between]).flatten() {
                let callee = self.function_address(function);
                code.emit(Op::Call(outside_call(callee, arguments, Timing::Once, None)));
            }
        };
        if let [only] = &stage[..] {
            return run(code, only);
        }
        // Each list of functions runs in order, but the system linker may order the lists freely.
        code.repeat_any(stage, |code, list| run(code, list));
        stage.iter().for_each(|list| run(code, list));
        code.repeat_any(stage, |code, list| run(code, list));
    }

    /// Ends the program as `exit` does.
    pub(super) fn exit(&mut self, code: &mut Code) {
        self.call_shutdown(code, Timing::Once);
        code.emit(Op::Stop);
    }

    pub(super) fn call_shutdown(&mut self, code: &mut Code, timing: Timing) {
        let call = Call::untyped(self.function_address(self.synthetics.shutdown), &[], timing);
        code.emit(Op::Call(Box::new(Call { never_unwinds: true, ..call })));
    }

    /// Emits stores that initialise the pointers in memory that the input does not define.
    fn fill_outside_memory(&mut self, code: &mut Code) {
        let library = self.memory(LIBRARY);
        let in_library = code.anywhere(library);
        self.store(code, in_library, in_library);
        let method = self.function_address(self.synthetics.library_method);
        self.store(code, in_library, method);
        let escaped = code.pointer(Op::Escaped);
        code.emit(Op::Escape(self.memory("unknown memory")));
        let library_globals = self.library_globals.iter().map(|&global| (global, in_library));
        let foreign_globals = self.foreign_globals.iter().map(|&global| (global, escaped));
        for (global, mut value) in library_globals.chain(foreign_globals).collect::<Vec<_>>() {
            // A vtable that a library defines holds pointers to the library's methods.
            if value == in_library && self.program.globals[global].symbol.starts_with("_ZT") {
                value = code.any_of(&[in_library, method]);
            }
            let address = self.global_address(global);
            let place = code.anywhere(address);
            self.store(code, place, value);
        }
        if self.is_filled(FIXED) {
            // Memory at a hard-coded address may hold pointers, such as a ROM's function table.
            let (fixed, elsewhere) = (self.memory(FIXED), self.computed_address());
            let place = code.anywhere(fixed);
            self.store(code, place, elsewhere);
        }
        self.run_hook(code, Hook::ProgramStart, &Site::NONE);
    }

    fn call_one_entry(&mut self, code: &mut Code, entries: &[FunctionId]) {
        let first = code.blocks.next_idx();
        let (finished, uncaught) = (first + entries.len(), first + entries.len() + 1);
        code.emit(Op::Goto((0..entries.len()).map(|index| first + index).collect()));
        for &entry in entries {
            code.start_block();
            let message = if is_main(&self.program.functions[entry]) {
                let arguments = self.start_arguments(code);
                let callee = self.function_address(entry);
                code.emit(Op::Call(outside_call(callee, &arguments, Timing::Once, Some(uncaught))));
                "runs once, after the constructors and before the exit handlers and destructors"
            } else {
                // The entry's unknown caller may pass the address of any exported symbol.
                if !self.program.functions[entry].parameters.is_empty() {
                    self.escape_named_globals(code);
                    self.escape_named_functions(code);
                }
                let escaped = self.call_from_outside(code, entry, uncaught);
                code.touch(escaped, Touch::Read);
                "may run once, with arguments from unknown code, which then reads its results"
            };
            code.emit(Op::Goto([finished].into()));
            self.assume(AssumptionKind::Entry, self.name_of(entry), message, None);
        }
        code.start_block();
        self.exit(code);
        code.start_block();
        self.run_hook(code, Hook::UncaughtException, &Site::NONE);
        code.emit(Op::Stop);
    }

    fn call_exported_functions(&mut self, code: &mut Code) {
        self.escape_named_globals(code);
        code.set_jump();
        let between_calls = code.fall_through();
        self.use_escaped(code, true);
        let exported = self.exported_functions.clone();
        let first = code.blocks.next_idx();
        code.emit(Op::Goto((0..=exported.len()).map(|index| first + index).collect()));
        for function in exported {
            code.start_block();
            self.call_from_outside(code, function, between_calls);
            code.emit(Op::Goto([between_calls].into()));
        }
        code.start_block();
        self.exit(code);
        let message = "may run in any order and any number of times, since there is no `main`";
        self.assume(AssumptionKind::Entry, "every exported function".to_owned(), message, None);
    }

    /// Emits a call of `id` from unknown code. Every parameter receives the same pointer, which may
    /// point to anything that unknown code can reach. Returns that pointer.
    fn call_from_outside(&mut self, code: &mut Code, id: FunctionId, landing: BlockId) -> Operand {
        let escaped = code.pointer(Op::Escaped);
        let call = outside_call(self.function_address(id), &[escaped], Timing::Once, Some(landing));
        let returned = code.pointer(Op::Call(call));
        code.emit(Op::Escape(returned));
        escaped
    }

    fn define_shutdown(&mut self) {
        let mut code = Code::new(Default::default());
        self.run_exit_handlers(&mut code);
        // An exit handler that a destructor registers runs after that destructor.
        let destructors = mem::take(&mut self.program.destructors);
        let late = self.may_register_handler(&destructors).then(|| self.define_late_handlers());
        for stage in destructors {
            self.run_stage(&mut code, &stage, &[], late);
        }
        self.run_hook(&mut code, Hook::ProgramEnd, &Site::NONE);
        code.emit(Op::Return(None));
        code.install(&mut self.program.functions[self.synthetics.shutdown]);
    }

    fn define_late_handlers(&mut self) -> FunctionId {
        let mut code = Code::new(Default::default());
        self.run_exit_handlers(&mut code);
        code.emit(Op::Return(None));
        let id = add_synthetic(&mut self.program, "shutdown");
        code.install(&mut self.program.functions[id]);
        id
    }

    fn run_exit_handlers(&self, code: &mut Code) {
        code.repeat_any(&self.exit_handlers, |code, cells| {
            let values: Vec<_> =
                cells.iter().map(|&cell| code.pointer(self.load_op(cell))).collect();
            code.emit(Op::Call(outside_call(values[0], &values[1..], Timing::Repeated, None)));
        });
    }

    /// Whether these functions may register an exit handler, directly or through their callees. Any
    /// indirect call is assumed to do so.
    fn may_register_handler(&self, stages: &[Stage]) -> bool {
        if stages.is_empty() {
            return false;
        }
        let (program, anywhere) = (&self.program, self.program.functions.len() as u32);
        let mut edges = Vec::new();
        for (id, function) in program.functions.iter_enumerated() {
            for instruction in &function.instructions {
                let next = match &instruction.op {
                    Op::Call(call) => program.function_named_by(call.callee).map(FunctionId::raw),
                    Op::Store { address, .. }
                        if self.exit_handlers.iter().any(|cells| cells[0] == *address) =>
                    {
                        None
                    }
                    _ => continue,
                };
                edges.push((id.raw(), next.unwrap_or(anywhere)));
            }
        }
        let starts = stages.iter().flatten().flatten().map(|function| function.raw());
        let calls = Adjacency::new(anywhere as usize + 1, edges.into_iter());
        calls.reachable_from(starts).contains(anywhere as usize)
    }
}
