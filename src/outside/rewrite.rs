//! Replaces each use of a function without a body by what that function may do.

use std::mem;

use index_vec::IndexVec;

use super::code::Code;
use super::linker::{EXCEPTION, Linker, Site};
use super::models::{Model, Symbol};
use super::unmodelled::Unmodelled;
use super::{AssumptionKind, expand};
use crate::program::*;

/// A function without a body, and what is known of it.
struct Declaration<'m> {
    name: String,
    behaviour: Behaviour<'m>,
    /// The last function for which the assumption was noted.
    last_user: Option<FunctionId>,
}

#[derive(Clone, Copy)]
enum Behaviour<'m> {
    Model(&'m Model),
    Unmodelled(Unmodelled),
}

type Declarations<'m> = IndexVec<FunctionId, Option<Declaration<'m>>>;

impl<'m> Linker<'m> {
    pub(super) fn replace_outside_calls(&mut self) {
        // The stand-ins come last, and get their bodies elsewhere.
        let input = &self.program.functions[..self.stand_ins.unknown_code];
        let mut declarations: Declarations = input
            .iter()
            .map(|function| (!function.has_body()).then(|| self.declaration(function)))
            .collect();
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
        let outside_callee = |program: &Program, call: &Call| {
            program.function_named_by(call.callee).filter(|&id| !program.functions[id].has_body())
        };
        let needs_rewrite = |instruction: &Instruction| match &instruction.op {
            Op::Call(call) => outside_callee(&self.program, call).is_some(),
            op => matches!(op, Op::Caught | Op::Assembly(_)),
        };
        if !self.program.functions[id].instructions.iter().any(needs_rewrite) {
            return;
        }

        let function = &mut self.program.functions[id];
        let instructions = mem::take(&mut function.instructions);
        let mut block_starts = function.blocks.clone().into_iter().peekable();
        let mut code = Code { registers: mem::take(&mut function.registers), ..Code::default() };
        code.instructions.reserve(instructions.len() + 16);
        let mut moved_to = IndexVec::<InstructionId, _>::with_capacity(instructions.len() + 1);
        for (index, Instruction { op, result, location }) in instructions.into_iter_enumerated() {
            moved_to.push(code.instructions.next_idx());
            if block_starts.next_if_eq(&index).is_some() {
                code.start_block();
            }
            code.location = location;
            match op {
                Op::Call(call) => match outside_callee(&self.program, &call) {
                    Some(callee) => {
                        let declaration =
                            declarations[callee].as_mut().expect("the callee has no body");
                        self.note_use(declaration, id);
                        let site = Site {
                            arguments: &call.arguments,
                            further: None,
                            result_address: None,
                            result,
                            landing: call.landing,
                            never_unwinds: call.never_unwinds,
                        };
                        self.replace_call(&mut code, callee, declaration.behaviour, site);
                    }
                    None => code.define(result, Op::Call(call)),
                },
                Op::Caught => {
                    let in_flight = self.memory(EXCEPTION);
                    let exception = code.pointer(self.load_op(in_flight));
                    code.define(result, Op::Mix([exception].into()));
                }
                Op::Assembly(assembly) => self.replace_assembly(&mut code, id, &assembly, result),
                op => code.define(result, op),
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

    /// Makes the declaration a stand-in, for the calls that reach it through a pointer.
    fn give_body(&mut self, id: FunctionId, declaration: &mut Declaration) {
        self.note_use(declaration, id);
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
        let site = Site {
            arguments: &arguments,
            further,
            result_address: None,
            result,
            landing: None,
            never_unwinds: false,
        };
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
                let result_address = (function.parameters.iter().take(arguments.len()))
                    .position(|parameter| parameter.is_result)
                    .map(|position| arguments.remove(position));
                let site = Site { arguments: &arguments, result_address, ..site };
                expand::expand(self, code, model, &site);
            }
            Behaviour::Unmodelled(kind) => self.replace_unmodelled(code, callee, kind, &site),
        }
        if attributes.never_returns {
            code.emit(Op::Stop);
        }
    }

    fn note_use(&mut self, declaration: &mut Declaration, user: FunctionId) {
        // LLVM defines its intrinsics, so nothing about them is taken on trust.
        if declaration.last_user.replace(user) == Some(user)
            || declaration.name.starts_with("llvm.")
        {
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
