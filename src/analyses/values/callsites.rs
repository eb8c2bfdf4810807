//! Source-level call sites. pdsan replaces each call of a library function by instructions that
//! model its effects, so this module recovers the original call's callee, arguments and result.

use std::ops::Range;

use super::value_flow::ValueFlow;
use crate::graph::Worklist;
use crate::memory::Base;
use crate::outside::{Text, TextHolder, TextStatement};
use crate::program::{
    Call, FunctionId, Instruction, InstructionId, LocationId, Op, Operand, OutsideCall, Point,
    Register,
};

/// A call as written in the source, whether or not the callee has a body.
#[derive(Clone)]
pub(crate) struct Callsite<'f> {
    pub caller: FunctionId,
    pub callee: FunctionId,
    pub arguments: &'f [Operand],
    pub result: Option<Register>,
    pub location: Option<LocationId>,
    /// The call instruction, or the instructions (possibly none) of the model that replaced it.
    pub instructions: Range<InstructionId>,
}

impl<'f> ValueFlow<'f> {
    /// One `Callsite` for each pair of a call in `caller` and a possible callee of that call.
    pub(crate) fn callsites(&self, caller: FunctionId) -> Vec<Callsite<'f>> {
        let (function, calls) = (&self.program.functions[caller], &self.memory.calls);
        let replaced =
            function.outside_calls.iter().filter_map(|it| Callsite::of_outside(caller, it));
        let made = calls.calls_in(caller).map(|call| calls.edges[call]).filter_map(|edge| {
            let (here, code) =
                (edge.site.instruction, &function.instructions[edge.site.instruction]);
            let Op::Call(call) = &code.op else { return None };
            call.signature.map(|_| Callsite::of(edge.callee, (caller, here), call, code))
        });
        replaced.chain(made).collect()
    }

    /// The arguments or result of this call that hold `text`, a string that a taint rule refers to.
    pub(crate) fn operands(&self, site: &Callsite, text: &Text) -> Vec<Operand> {
        let parameters = &self.program.functions[site.callee].parameters;
        let in_memory = parameters.iter().position(|parameter| parameter.is_result);
        let all = site.arguments.iter().copied().enumerate();
        let named = all.filter(|&(position, _)| Some(position) != in_memory).map(|it| it.1);
        match text.holder {
            TextHolder::Argument(index) => named.skip(index).take(1).collect(),
            TextHolder::Rest(first) => named.skip(first).collect(),
            TextHolder::Result => Vec::from_iter(match in_memory {
                Some(position) => site.arguments.get(position).copied(),
                None => site.result.map(Operand::Register),
            }),
            TextHolder::Memory(_) => Vec::new(),
        }
    }

    /// Whether a pointer must point to constant data, following parameters to all callers.
    /// Points-to sets are too coarse for this when a parameter receives very many string literals.
    pub(super) fn is_literal(&self, function: FunctionId, pointer: Operand) -> bool {
        let (program, memory) = (self.program, self.memory);
        let mut pending = Worklist::new([(function, Some(pointer))]);
        while let Some((function, pointer)) = pending.pop() {
            let pointer = pointer.filter(|&it| it != Operand::Opaque);
            let is_source = |it: &TextStatement| matches!(it, TextStatement::SourceOnEntry(_));
            match pointer.and_then(|it| memory.base_of(program, function, it)) {
                Some(Base::Global(global)) if program.globals[global].is_constant => {}
                Some(Base::Parameter(_)) if self.statements(function).iter().any(is_source) => {
                    return false;
                }
                Some(Base::Parameter(index)) => {
                    let edges = || memory.calls.calls_of(function).map(|it| memory.calls.edges[it]);
                    // Unknown code may call any exported function. Where the program has calls of
                    // its own, those say how the function is used.
                    let is_own =
                        |caller: FunctionId| !program.functions[caller].symbol.starts_with('<');
                    let has_own = edges().any(|it| is_own(it.site.function));
                    let edges = edges().filter(|it| !has_own || is_own(it.site.function));
                    pending.extend(
                        edges.map(|it| (it.site.function, it.argument(program, index as usize))),
                    );
                }

                _ => return false,
            }
        }
        true
    }
}

impl<'f> Callsite<'f> {
    pub(super) fn of(
        callee: FunctionId,
        (caller, here): (FunctionId, InstructionId),
        call: &'f Call,
        code: &Instruction,
    ) -> Self {
        let (arguments, result, location) = (&call.arguments, code.result, code.location);
        Self { caller, callee, arguments, result, location, instructions: here..here + 1 }
    }

    pub(crate) fn of_outside(caller: FunctionId, call: &'f OutsideCall) -> Option<Self> {
        let (original, instructions) = (call.original.as_ref()?, call.instructions.clone());
        let (callee, result, location) = (original.callee, original.result, original.location);
        let arguments = &original.arguments;
        Some(Self { caller, callee, arguments, result, location, instructions })
    }

    pub(crate) fn point(&self) -> Point {
        Point::new(self.caller, self.instructions.start)
    }
}
