//! Replaces each use of a function without a body by what that function may do.

use std::mem;

use index_vec::IndexVec;

use super::call_replacer::{EXCEPTION, Linker, Site};
use super::code_builder::Code;
use super::expand_model::PRINTED;
use super::models::{Hook, Model, Symbol};
use super::unmodelled::Unmodelled;
use super::{AssumptionKind, expand_model};
use crate::program::*;

/// The name prefixes of the intrinsics that return a stack address.
const FRAME_ADDRESSES: [&str; 4] =
    ["llvm.frameaddress", "llvm.addressofreturnaddress", "llvm.sponentry", "llvm.eh.dwarf.cfa"];

/// A function without a body, and its effects: from a description (a *model*), or a safe default.
struct Declaration<'m> {
    name: String,
    behaviour: Behaviour<'m>,
    /// The last caller for which an assumption about this function was recorded, to avoid repeats.
    last_user: Option<FunctionId>,
}

#[derive(Clone, Copy)]
enum Behaviour<'m> {
    Model(&'m Model),
    Unmodelled(Unmodelled),
}

/// Why an instruction must be rewritten.
enum Change {
    /// A call of this function, which has no body.
    Call(FunctionId),
    FixedCall,
    SetBuffer,
    /// An `Op::Caught` or `Op::Assembly`, which is replaced by its effects.
    Replace,
    /// An `inttoptr` conversion, with its result.
    Number(Register),
    /// A store of this value into a system library's global. The library then holds the pointer.
    Keep(Operand),
}

type Declarations<'m> = IndexVec<FunctionId, Option<Declaration<'m>>>;

impl<'m> Linker<'m> {
    pub(super) fn replace_outside_calls(&mut self) {
        // Skip the functions that pdsan generated. They come last, and get their bodies elsewhere.
        let input = &self.program.functions[..self.synthetics.unknown_code];
        let mut declarations: Declarations = input
            .iter()
            .map(|function| (!function.has_body()).then(|| self.declaration(function)))
            .collect();
        let modelled = declarations.iter().flatten().filter_map(|it| match it.behaviour {
            Behaviour::Model(model) => Some(model),
            Behaviour::Unmodelled(_) => None,
        });
        let hooks = Hook::ALL.map(|hook| self.models.of_hook(hook));
        self.filled = modelled.chain(hooks).flat_map(|it| &it.fills).map(String::as_str).collect();
        self.filled.insert(PRINTED);
        for id in declarations.indices() {
            if declarations[id].is_none() {
                self.rewrite(id, &mut declarations);
            }
        }
        for (id, declaration) in declarations.iter_mut_enumerated() {
            if let Some(declaration) = declaration {
                self.give_body(id, declaration);
            }
        }
    }

    /// Clang marks C functions `nounwind`, yet a C++ callback's exception can unwind through them.
    /// So the attribute is cleared if the program catches exceptions.
    pub(super) fn let_exceptions_cross_c(&mut self) {
        let functions = &mut self.program.functions;
        if functions.iter().any(|function| function.symbol == "__cxa_begin_catch") {
            let is_c = |it: &&mut Function| it.has_body() && !it.symbol.starts_with("_Z");
            functions.iter_mut().filter(is_c).for_each(|it| it.attributes.never_unwinds = false);
        }
    }

    fn declaration(&self, function: &Function) -> Declaration<'m> {
        let symbol = Symbol::new(&function.symbol);
        let arity = (!function.is_variadic).then_some(function.parameters.len());
        let behaviour = match self.models.find(&symbol, arity) {
            Some(model) => Behaviour::Model(model),
            None => Behaviour::Unmodelled(Unmodelled::judge(function, &symbol)),
        };
        Declaration { name: symbol.readable().to_owned(), behaviour, last_user: None }
    }

    fn rewrite(&mut self, id: FunctionId, declarations: &mut Declarations) {
        let function = &self.program.functions[id];
        if function.instructions.iter().all(|it| self.change(&function.registers, it).is_none()) {
            return;
        }

        let function = &mut self.program.functions[id];
        let instructions = mem::take(&mut function.instructions);
        let mut block_starts = function.blocks.clone().into_iter().peekable();
        let mut code = Code { registers: mem::take(&mut function.registers), ..Code::default() };
        code.instructions.reserve(instructions.len() + 16);
        let mut moved_to = IndexVec::<InstructionId, _>::with_capacity(instructions.len() + 1);
        for (index, instruction) in instructions.into_iter_enumerated() {
            moved_to.push(code.instructions.next_idx());
            if block_starts.next_if_eq(&index).is_some() {
                code.start_block();
            }
            code.location = instruction.location;
            match self.change(&code.registers, &instruction) {
                Some(change) => {
                    let never_null = instruction.result.filter(|_| {
                        matches!(change, Change::Call(it) if self.program.functions[it].attributes.never_returns_null)
                    });
                    let original = match (&change, &instruction.op) {
                        (&Change::Call(callee), Op::Call(call)) => {
                            let (arguments, result) = (call.arguments.clone(), instruction.result);
                            let location = code.location;
                            Some(OriginalCall { callee, arguments, result, location })
                        }
                        _ => None,
                    };
                    let is_assembly = matches!(instruction.op, Op::Assembly(_));
                    self.apply(&mut code, id, change, instruction, declarations);
                    let instructions = moved_to[index]..code.instructions.next_idx();
                    let call = OutsideCall { instructions, never_null, is_assembly, original };
                    self.program.functions[id].outside_calls.push(call);
                }
                None => _ = code.instructions.push(instruction),
            }
        }
        moved_to.push(code.instructions.next_idx());
        let function = &mut self.program.functions[id];
        function.prologue_len = moved_to[function.entry_point()].raw();
        for lifetime in function.locals.iter_mut().filter_map(|local| local.lifetime.as_mut()) {
            *lifetime = moved_to[lifetime.start]..moved_to[lifetime.end];
        }
        code.instructions.shrink_to_fit();
        code.install(function);
    }

    fn change(
        &self,
        registers: &IndexVec<Register, ValueType>,
        instruction: &Instruction,
    ) -> Option<Change> {
        let is_pointer = |register: Register| registers[register] == ValueType::Pointer;
        match instruction.op {
            Op::Call(ref call) => match self.program.function_named_by(call.callee) {
                Some(callee) => {
                    (!self.program.functions[callee].has_body()).then_some(Change::Call(callee))
                }
                None if self.is_fixed_address(call.callee) => Some(Change::FixedCall),
                None => self.sets_stream_buffer(instruction).then_some(Change::SetBuffer),
            },
            Op::Caught | Op::Assembly(_) => Some(Change::Replace),
            Op::Convert { value: Operand::Register(value), .. } if !is_pointer(value) => {
                instruction.result.filter(|&it| is_pointer(it)).map(Change::Number)
            }
            Op::Store { address: Operand::Constant(address), value, .. } => {
                let Constant::Global { global, .. } = self.program.constants[address] else {
                    return None;
                };
                self.library_globals.binary_search(&global).is_ok().then_some(Change::Keep(value))
            }
            _ => None,
        }
    }

    /// Whether this is the virtual `setbuf` call in `std::streambuf::pubsetbuf`. Its target may be
    /// in the C++ library.
    fn sets_stream_buffer(&self, call: &Instruction) -> bool {
        let routine = call.location.map(|id| self.program.locations[id].routine);
        routine.is_some_and(|id| self.program.routines[id].name.ends_with("::pubsetbuf"))
    }

    fn apply(
        &mut self,
        code: &mut Code,
        user: FunctionId,
        change: Change,
        Instruction { op, result, .. }: Instruction,
        declarations: &mut Declarations,
    ) {
        match (change, op) {
            (Change::Call(callee), Op::Call(call)) => {
                let declaration = declarations[callee].as_mut().expect("the callee has no body");
                self.note_use(declaration, user);
                self.replace_call(code, callee, declaration.behaviour, Site::of(&call, result));
            }
            (Change::FixedCall, Op::Call(call)) => {
                let message = "calls a fixed address, which counts as unknown code";
                let kind = AssumptionKind::UnknownFunction;
                self.assume(kind, self.name_of(user), message, Some(user));
                self.call_synthetic(code, self.synthetics.unknown_code, &Site::of(&call, result));
            }
            (Change::SetBuffer, Op::Call(call)) => {
                self.run_hook(code, Hook::SetStreamBuffer, &Site::of(&call, None));
                code.define(result, Op::Call(call));
            }
            (Change::Number(result), op) => self.convert_number(code, op, result),
            (Change::Keep(value), op) => {
                code.emit(op);
                self.keep(code, value);
            }
            (_, Op::Assembly(assembly)) => self.replace_assembly(code, user, &assembly, result),
            (_, Op::Caught) => {
                let in_flight = self.memory(EXCEPTION);
                let exception = code.pointer(self.load_op(in_flight));
                code.define(result, Op::Mix([exception].into()));
            }
            (_, op) => unreachable!("{op:?} needs no change"),
        }
    }

    /// Generates a body with a bodiless function's effects, so that indirect calls can target it.
    fn give_body(&mut self, id: FunctionId, declaration: &mut Declaration) {
        // An intrinsic cannot be called indirectly, so this body is unused: report no assumption.
        if !declaration.name.starts_with("llvm.") {
            self.note_use(declaration, id);
        }
        let function = &mut self.program.functions[id];
        function.is_exported = false;
        function.routine = None;
        let mut registers = mem::take(&mut function.registers);
        registers.resize(function.parameters.len(), ValueType::Pointer);
        let arguments: Vec<Operand> = registers.indices().map(Operand::Register).collect();
        let result =
            (function.returns != ValueType::Void).then(|| registers.push(function.returns));
        let mut code = Code::new(registers);
        let further = function.is_variadic.then(|| self.variable_argument(&mut code));
        let site =
            Site { arguments: &arguments, further, result, never_unwinds: false, ..Site::NONE };
        self.replace_call(&mut code, id, declaration.behaviour, site);
        code.emit(Op::Return(result.map(Operand::Register)));
        code.install(&mut self.program.functions[id]);
    }

    fn replace_call(
        &mut self,
        code: &mut Code,
        callee: FunctionId,
        behaviour: Behaviour,
        mut site: Site,
    ) {
        let function = &self.program.functions[callee];
        let attributes = function.attributes;
        site.never_unwinds |= attributes.never_unwinds;
        match behaviour {
            Behaviour::Model(model) => {
                let mut arguments = site.arguments.to_vec();
                let copies = function.parameters.iter().zip(site.arguments);
                let copies: Vec<_> =
                    copies.filter_map(|(it, &at)| Some((at, it.copied_size?))).collect();
                let result_address = (function.parameters.iter().take(arguments.len()))
                    .position(|parameter| parameter.is_result)
                    .map(|position| arguments.remove(position));
                let site = Site { arguments: &arguments, result_address, ..site };
                for (address, size) in copies {
                    let size = self.integer(size as i64);
                    code.emit(Op::Touch { address, size, effect: Touch::Read });
                }
                expand_model::expand(self, code, model, &site);
            }
            Behaviour::Unmodelled(kind) => self.replace_unmodelled(code, callee, kind, &site),
        }
        if attributes.never_returns {
            code.emit(Op::Stop);
        }
    }

    fn note_use(&mut self, declaration: &mut Declaration, user: FunctionId) {
        if FRAME_ADDRESSES.iter().any(|name| declaration.name.starts_with(name)) {
            let (subject, message) = ("the address of a frame", "is taken to lead to no local");
            return self.assume(AssumptionKind::Address, subject.to_owned(), message, Some(user));
        }
        // LLVM specifies what intrinsics do, so report no assumption for those that pdsan knows.
        let is_understood = declaration.name.starts_with("llvm.")
            && !matches!(declaration.behaviour, Behaviour::Unmodelled(Unmodelled::System));
        if declaration.last_user.replace(user) == Some(user) || is_understood {
            return;
        }
        let (kind, message) = match declaration.behaviour {
            Behaviour::Model(model) => {
                (AssumptionKind::Model, format!("does what {} says", self.models.source_of(model)))
            }
            Behaviour::Unmodelled(kind) => kind.assumption(self.closed),
        };
        self.assume(kind, declaration.name.clone(), message, Some(user));
    }
}
