//! The program as user-defined flow functions see it: instructions, calls, the locations that hold
//! values, and the built-in flow of a value through each instruction and call.

use std::ops::Range;

use crate::analyses::values::{Callsite, Fact, Storage, ValueFlow};
use crate::memory::CallId;
use crate::program::{FunctionId, InstructionId, Op, Operand, Register};
use crate::query::Position;
use crate::slice::callee_name;

/// A non-call instruction, or a call of a function without a body.
pub struct Instruction<'a> {
    values: &'a ValueFlow<'a>,
    function: FunctionId,
    here: InstructionId,
    call: Option<Callsite<'a>>,
}

/// A call together with one function that it may run.
pub struct Call<'a> {
    values: &'a ValueFlow<'a>,
    id: CallId,
}

/// A place that holds a value: a register, a variable, a member, or what a parameter points to.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Value {
    /// The function that owns the location. `None` for non-local memory, such as a global.
    pub(super) function: Option<FunctionId>,
    pub(super) storage: Storage,
}

impl<'a> Instruction<'a> {
    /// The instructions in `range`. The instructions that pdsan substituted for a library call
    /// count as one. If there are none, the call lies just before the next instruction, and at
    /// `range.end` it is included only if the range ends at the queried point (`is_to_point`).
    pub(super) fn all(
        values: &'a ValueFlow<'a>,
        function: FunctionId,
        range: Range<InstructionId>,
        is_to_point: bool,
    ) -> Vec<Self> {
        let (code, mut all) = (&values.program.functions[function], Vec::new());
        let first = code.outside_calls.partition_point(|it| it.instructions.end < range.start);
        let calls =
            code.outside_calls[first..].iter().take_while(|it| it.instructions.start <= range.end);
        let calls: Vec<_> = calls.filter_map(|it| Callsite::of_outside(function, it)).collect();
        for here in (range.start.index()..range.end.index() + usize::from(is_to_point))
            .map(InstructionId::new)
        {
            let is_there = |it: &&Callsite| {
                it.instructions.start == here && (here < range.end || it.instructions.is_empty())
            };
            all.extend(calls.iter().filter(is_there).map(|it| Self {
                values,
                function,
                here,
                call: Some(it.clone()),
            }));
            if here < range.end
                && !calls.iter().any(|call| call.instructions.contains(&here))
                && !matches!(code.instructions[here].op, Op::Call(_))
            {
                all.push(Self { values, function, here, call: None });
            }
        }
        all
    }

    /// The position in the source code.
    pub fn position(&self) -> Position {
        let program = self.values.program;
        let own = || program.functions[self.function].instructions[self.here].location;
        Position::within(
            program,
            self.function,
            self.call.as_ref().map_or_else(own, |it| it.location),
        )
    }

    /// The callee's source name, or `None` if this instruction is not a call.
    pub fn callee(&self) -> Option<String> {
        Some(callee_name(self.values.program, self.call.as_ref()?.callee))
    }

    /// The argument at `index`, from 0. `None` if it is absent, a constant or a variable's address.
    pub fn argument(&self, index: usize) -> Option<Value> {
        Value::of_operand(self.function, *self.call.as_ref()?.arguments.get(index)?)
    }

    /// The register that the instruction defines, if any.
    pub fn result(&self) -> Option<Value> {
        let own = || self.values.program.functions[self.function].instructions[self.here].result;
        Value::of_register(self.function, self.call.as_ref().map_or_else(own, |it| it.result))
    }

    /// The locations that may hold `value`, or something computed from it, after the instruction.
    /// They include `value` itself unless it is definitely overwritten.
    pub fn flow(&self, value: Value) -> Vec<Value> {
        value.mapped(self.function, self.function, |fact| match &self.call {
            Some(call) => self.values.after_model(call, fact),
            None => self.values.after_instruction(self.function, self.here, fact),
        })
    }
}

impl<'a> Call<'a> {
    pub(super) fn new(values: &'a ValueFlow<'a>, id: CallId) -> Self {
        Self { values, id }
    }

    /// The position in the source code.
    pub fn position(&self) -> Position {
        Position::of(self.values.program, self.values.memory.calls.edges[self.id].site)
    }

    /// The callee's source name.
    pub fn callee(&self) -> String {
        callee_name(self.values.program, self.functions().1)
    }

    /// See [`Instruction::argument`].
    pub fn argument(&self, index: usize) -> Option<Value> {
        let argument =
            self.values.memory.calls.edges[self.id].argument(self.values.program, index)?;
        Value::of_operand(self.functions().0, argument)
    }

    /// The register that gets the callee's result.
    pub fn result(&self) -> Option<Value> {
        let site = self.values.memory.calls.edges[self.id].site;
        let code = &self.values.program.functions[site.function].instructions[site.instruction];
        Value::of_register(site.function, code.result)
    }

    /// Call flow: the callee's locations that receive `value`, except memory the callee never uses.
    pub fn pass(&self, value: Value) -> Vec<Value> {
        let (caller, callee) = self.functions();
        value.mapped(caller, callee, |fact| self.values.in_callee(self.id, fact))
    }

    /// Return flow: the caller's locations that hold the callee's `value` after the call.
    pub fn pass_back(&self, value: Value) -> Vec<Value> {
        let (caller, callee) = self.functions();
        value.mapped(callee, caller, |fact| self.values.in_caller(self.id, fact))
    }

    /// Call-to-return flow: `value` itself, or nothing if it survives only by way of the callee.
    pub fn pass_by(&self, value: Value) -> Vec<Value> {
        let caller = self.functions().0;
        value.mapped(caller, caller, |fact| {
            Vec::from_iter(self.values.outlasts_call(self.id, fact).then_some(fact))
        })
    }

    fn functions(&self) -> (FunctionId, FunctionId) {
        let edge = self.values.memory.calls.edges[self.id];
        (edge.site.function, edge.callee)
    }
}

impl Value {
    fn new(function: FunctionId, storage: Storage) -> Self {
        Self { function: Some(function).filter(|_| !storage.is_shared()), storage }
    }

    fn of_register(function: FunctionId, register: Option<Register>) -> Option<Self> {
        Some(Self::new(function, Storage::Register(register?)))
    }

    fn of_operand(function: FunctionId, operand: Operand) -> Option<Self> {
        let Operand::Register(register) = operand else { return None };
        Self::of_register(function, Some(register))
    }

    /// Applies `flow`, which maps locations in `from` to locations in `to`. A register or local of
    /// any function other than `from` is returned unchanged.
    fn mapped(
        self,
        from: FunctionId,
        to: FunctionId,
        flow: impl FnOnce(Fact) -> Vec<Fact>,
    ) -> Vec<Self> {
        if self.function.is_some_and(|own| own != from) {
            return vec![self];
        }
        flow(Fact::of(self.storage)).into_iter().map(|fact| Self::new(to, fact.storage)).collect()
    }
}
