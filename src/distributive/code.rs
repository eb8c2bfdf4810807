//! The public view of a program that users' flow functions get: instructions, calls, the places
//! that hold values, and the built-in flow of a value through each.

use std::ops::Range;

use crate::analyses::values::{Callsite, Fact, Storage, ValueFlow};
use crate::memory::CallId;
use crate::program::{FunctionId, InstructionId, Op, Operand, Register};
use crate::query::Position;
use crate::slice::callee_name;

/// One instruction that is no call, or one call of a function without a body.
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
    /// `None` for what outlives every frame.
    pub(super) function: Option<FunctionId>,
    pub(super) storage: Storage,
}

impl<'a> Instruction<'a> {
    /// The instructions in a range. A call whose model does nothing has left no instruction, and
    /// lies just before the next one. So a range that ends at a query's point (`is_to_point`)
    /// includes it.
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

    /// Where it stands in the source.
    pub fn position(&self) -> Position {
        let program = self.values.program;
        let own = || program.functions[self.function].instructions[self.here].location;
        Position::within(
            program,
            self.function,
            self.call.as_ref().map_or_else(own, |it| it.location),
        )
    }

    /// The function that it calls, as the source names it.
    pub fn callee(&self) -> Option<String> {
        Some(callee_name(self.values.program, self.call.as_ref()?.callee))
    }

    /// An argument of the call, from 0. `None` if there is none, or it is a constant or a variable's address.
    pub fn argument(&self, index: usize) -> Option<Value> {
        Value::of_operand(self.function, *self.call.as_ref()?.arguments.get(index)?)
    }

    /// The register that it sets.
    pub fn result(&self) -> Option<Value> {
        let own = || self.values.program.functions[self.function].instructions[self.here].result;
        Value::of_register(self.function, self.call.as_ref().map_or_else(own, |it| it.result))
    }

    /// Where the value, or one that is computed from it, may be afterwards. That includes the place
    /// itself, unless it is surely overwritten.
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

    /// Where it stands in the source.
    pub fn position(&self) -> Position {
        Position::of(self.values.program, self.values.memory.calls.edges[self.id].site)
    }

    /// The function that it runs, as the source names it.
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

    /// Where a value of the caller's is in the callee, as far as the callee has a use for it.
    pub fn pass(&self, value: Value) -> Vec<Value> {
        let (caller, callee) = self.functions();
        value.mapped(caller, callee, |fact| self.values.in_callee(self.id, fact))
    }

    /// Where a value of the callee's is in the caller, once the callee has ended.
    pub fn pass_back(&self, value: Value) -> Vec<Value> {
        let (caller, callee) = self.functions();
        value.mapped(callee, caller, |fact| self.values.in_caller(self.id, fact))
    }

    /// The value of the caller's itself, unless it outlasts the call only by way of the callee.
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

    /// Applies a flow from one function to another. A third function's register or local stays as
    /// it is.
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
