//! The transfers of code without a body.
//!
//! A model says what a function reads and writes, but not what becomes of what. So all that it writes
//! or returns is taken to be made from all that it reads and is given.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::callsites::Callsite;
use super::storage::{Bits, End, Ends, Movement, Storage, Time, ValueOrigin};
use super::transfers::Writer;
use crate::memory::{Action, Base, Untracked};
use crate::outside::{Text, TextHolder, TextStatement};
use crate::program::{
    Constant, Conversion, InstructionId, Mode, Op, Operand, OutsideCall, Register, Touch, ValueType,
};

/// What one call of code without a body works on.
#[derive(Default)]
struct Inputs {
    /// The memory that it reads.
    read: Ends,
    /// The same, each with the pointer from which its address is computed.
    read_through: Vec<(Operand, End)>,
    /// For each address that is computed from one other, the first pointer in that chain.
    bases: FxHashMap<Operand, Operand>,
    /// All that what it writes is made from.
    of_writes: Ends,
    /// The addresses that lead into the library's own memory whatever the arguments are.
    internal: FxHashSet<Operand>,
}

impl Inputs {
    fn base(&self, address: Operand) -> Operand {
        self.bases.get(&address).copied().unwrap_or(address)
    }
}

impl Writer<'_> {
    /// A function that is no frame is one long model.
    pub(super) fn synthetic(&mut self) {
        let all = InstructionId::new(0)..self.function.instructions.len_idx();
        let is_unknown_code = self.function.symbol.starts_with('<');
        if self.values.is_text() && is_unknown_code {
            self.is_model = true;
            return indices(all).for_each(|here| self.call_only(here));
        }
        let parameters: Vec<Operand> =
            (0..self.function.parameters.len()).map(|it| Operand::Register(it.into())).collect();
        let mut inputs = self.inputs(all.clone());
        if !self.values.is_text() {
            inputs.of_writes.extend(self.numbers(&parameters));
            inputs.of_writes.push(End::origin(ValueOrigin::External));
        }
        self.model(all.clone(), Movement::Model(self.id), &inputs, &[]);
        for here in indices(all).filter(|_| !self.values.is_text()) {
            if let Op::Return(Some(_)) = self.function.instructions[here].op {
                self.stand_at(here);
                self.add(Movement::Model(self.id), &inputs.of_writes, &[End::of(Storage::Result)]);
            }
        }
    }

    pub(super) fn outside_call(&mut self, call: &OutsideCall) {
        let (values, range) = (self.values, call.instructions.clone());
        let Some(site) = Callsite::of_outside(self.id, call) else {
            let (inputs, movement) = (self.inputs(range.clone()), Movement::Write);
            return self.model(range, movement, &inputs, &[]);
        };
        let (statements, movement) = (values.statements(site.callee), Movement::Model(site.callee));
        if values.is_text() {
            return self.text_of_outside_call(&site, statements);
        }
        let mut inputs = self.inputs(range.clone());
        let is_source = statements.iter().any(|it| matches!(it, TextStatement::Source(_)));
        // The descriptor and the size that `read` gets are no part of what it reads.
        let mut made_from = if is_source { Ends::new() } else { self.numbers(site.arguments) };
        let is_literal = |&it: &Operand| self.is_constant_data(it);
        let has_literal = !is_source && site.arguments.iter().any(is_literal);
        let reads_argument = indices(range.clone()).any(|here| {
            matches!(self.function.instructions[here].op,
                Op::Touch { address, effect: Touch::Read, .. } if !inputs.internal.contains(&address))
        });
        let origin = match (is_source, has_literal) {
            (true, _) => Some(ValueOrigin::Input),
            (_, true) => Some(ValueOrigin::Constant),
            _ => (made_from.is_empty() && !reads_argument).then_some(ValueOrigin::External),
        };
        made_from.extend(origin.map(End::origin));
        inputs.of_writes.extend(made_from.iter().copied());
        self.model(range.clone(), movement, &inputs, &[]);

        (self.time, self.location) = (Time::before(range.end), site.location);
        made_from.extend(inputs.read.iter().copied());
        let is_number = |it: &Register| self.function.registers[*it] != ValueType::Pointer;
        let result = site.result.filter(is_number).map(|it| End::of(Storage::Register(it)));
        self.add(movement, &made_from, result.as_slice());
        self.statements(&site, statements);
        // A function that is given a value may be the last that the value gets to.
        if !range.is_empty() {
            self.time = Time::of(range.start);
            let given = site.arguments.iter().flat_map(|&it| self.operand(it, None));
            let given: Ends = given.chain(inputs.read.iter().copied()).collect();
            self.add(movement, &given, &[]);
        }
    }

    fn text_of_outside_call(&mut self, site: &Callsite, statements: &[TextStatement]) {
        let (program, range) = (&self.values.flow.program, site.instructions.clone());
        let runs_unknown_code = |here: &InstructionId| match &self.function.instructions[*here].op {
            Op::Call(call) => program
                .function_named_by(call.callee)
                .is_some_and(|it| program.functions[it].routine.is_none()),
            _ => false,
        };
        let unknown: Vec<_> = indices(range.clone()).filter(runs_unknown_code).collect();
        self.body.modelled_calls.extend(&unknown);
        let has_flows = statements.iter().any(|it| matches!(it, TextStatement::Flow { .. }));
        if has_flows || !unknown.is_empty() {
            self.is_model = true;
            indices(range.clone()).for_each(|here| self.call_only(here));
            self.is_model = false;
        } else {
            let mut inputs = self.inputs(range.clone());
            inputs.of_writes.extend(self.characters(site));
            let replaced = self.replaced(site, statements);
            self.model(range.clone(), Movement::Model(site.callee), &inputs, &replaced);
        }
        (self.time, self.location) = (Time::before(range.end), site.location);
        self.statements(site, statements);
        // Unknown code may do anything. Of all that, only what is likely is taken to happen.
        if !unknown.is_empty() && statements.is_empty() {
            let text = |holder| Text { holder, is_indirect: false };
            let (from, to) = (text(TextHolder::Rest(0)), text(TextHolder::Result));
            let is_number = |it: Register| self.function.registers[it] != ValueType::Pointer;
            if !site.result.is_some_and(is_number) {
                self.statements(site, &[TextStatement::Flow { from, to }]);
            }
        }
    }

    /// Passes the arguments of a call within a model, and nothing else.
    fn call_only(&mut self, here: InstructionId) {
        if let Op::Call(_) = self.function.instructions[here].op {
            self.instruction(here);
        }
    }

    fn replaced(&self, site: &Callsite, statements: &[TextStatement]) -> Vec<Operand> {
        let addresses = statements.iter().flat_map(|statement| match statement {
            TextStatement::Replace(text) => self.values.operands(site, text),
            _ => Vec::new(),
        });
        addresses.collect()
    }

    fn inputs(&mut self, range: Range<InstructionId>) -> Inputs {
        let (values, mut inputs) = (self.values, Inputs::default());
        let mut stored = Ends::new();
        for here in indices(range) {
            self.stand_at(here);
            let code = &self.function.instructions[here];
            let base = match code.op {
                Op::Offset { base, .. } => Some(base),
                Op::Mix(ref operands) if operands.len() == 1 => Some(operands[0]),
                _ => None,
            };
            if let Some((result, base)) = code.result.zip(base) {
                inputs.bases.insert(Operand::Register(result), inputs.base(base));
            }
            let mut is_internal = true;
            code.op.for_each_operand(|operand| {
                is_internal &= match operand {
                    Operand::Register(_) | Operand::Local(_) => inputs.internal.contains(&operand),
                    Operand::Constant(id) => match values.flow.program.constants[id] {
                        Constant::Global { global, .. } => {
                            values.flow.program.globals[global].variable.is_none()
                        }
                        _ => true,
                    },
                    Operand::Opaque => true,
                }
            });
            match code.op {
                Op::Touch { address, .. } if is_internal => _ = inputs.internal.insert(address),
                Op::Allocate { .. } | Op::VariableArguments => {}
                _ => inputs
                    .internal
                    .extend(code.result.filter(|_| is_internal).map(Operand::Register)),
            }
            match code.op {
                Op::Touch { .. } if is_internal && values.is_text() => {}
                Op::Touch { address, effect: Touch::Read, .. } => {
                    let mut read = self.read(address, None);
                    read.retain(|end| !is_internal || !matches!(end.storage, Storage::Origin(_)));
                    let base = inputs.base(address);
                    inputs.read_through.extend(read.iter().map(|&end| (base, end)));
                    inputs.read.extend(read);
                }
                Op::Load { address, access }
                    if access.mode == Mode::Silent && !values.is_text() =>
                {
                    let arguments = values.unlisted.behind(self.id, address).arguments;
                    let arguments = Untracked { arguments, ..Untracked::default() };
                    values.add_unlisted(&arguments, Action::Read, &mut inputs.read);
                }
                Op::Store { address: Operand::Register(_) | Operand::Local(_), value, access }
                    if access.mode == Mode::Silent && !is_internal =>
                {
                    stored.extend(self.register(value, 0))
                }
                _ => {}
            }
        }
        inputs.read.sort_unstable_by_key(|end| (end.storage, end.indirection));
        inputs.read.dedup_by_key(|end| (end.storage, end.indirection));
        inputs.of_writes = inputs.read.iter().copied().chain(stored).collect();
        inputs
    }

    /// The transfers of the instructions that stand for one call. Text at the `replaced` addresses
    /// is overwritten.
    fn model(
        &mut self,
        range: Range<InstructionId>,
        movement: Movement,
        inputs: &Inputs,
        replaced: &[Operand],
    ) {
        let values = self.values;
        let first = self.body.transfers.len();
        self.is_model = true;
        for here in indices(range) {
            self.stand_at(here);
            let code = &self.function.instructions[here];
            let unlisted = |address: Operand, action: Action| {
                let mut ends = Ends::new();
                values.add_unlisted(&values.unlisted.behind(self.id, address), action, &mut ends);
                ends
            };
            match (&code.op, code.result) {
                (&Op::Touch { address, .. }, _)
                    if values.is_text() && inputs.internal.contains(&address) => {}
                (&Op::Touch { effect: Touch::Read, .. }, _) => {}
                (&Op::Touch { address, .. }, _) => {
                    let mut to = self.written(address, None);
                    if replaced.contains(&address) {
                        values.replace_text(self.id, address, &mut to);
                    }
                    // The pointers that a model stores are in its silent stores.
                    self.add(movement, &inputs.of_writes, &to).carries = [true, false];
                }
                (Op::Allocate { .. }, _) => {
                    self.instruction(here);
                    self.create();
                    let zero = [End::origin(ValueOrigin::Constant)];
                    let from = if inputs.read.is_empty() { &zero } else { &inputs.read[..] };
                    let to = self.written(Operand::Opaque, None);
                    self.add(movement, from, &to);
                }
                (&Op::Load { address, access }, Some(result)) if access.mode == Mode::Silent => {
                    let mut from = unlisted(address, Action::Read);
                    if !inputs.internal.contains(&Operand::Register(result)) {
                        let read =
                            inputs.read_through.iter().filter(|it| it.0 == inputs.base(address));
                        from.extend(read.map(|it| it.1).chain(self.text_behind(address)));
                    }
                    self.copy(movement, &from, result, Bits::MANY);
                }
                (&Op::Store { address, value, access }, _) if access.mode == Mode::Silent => {
                    let (from, to) = (self.operand(value, None), unlisted(address, Action::Write));
                    self.add(movement, &from, &to);
                }
                _ => self.instruction(here),
            }
        }
        self.is_model = false;
        for transfer in &mut self.body.transfers[first..] {
            if matches!(transfer.movement, Movement::Compute | Movement::Pass | Movement::Result) {
                transfer.movement = movement;
            }
        }
    }

    /// The arguments that are computed numbers.
    fn numbers(&self, arguments: &[Operand]) -> Ends {
        let is_number = |argument: &&Operand| matches!(argument, Operand::Register(it) if self.function.registers[*it] != ValueType::Pointer);
        arguments.iter().filter(is_number).filter_map(|&it| self.register(it, 0)).collect()
    }

    /// The arguments that are characters, which C widens before it passes them.
    fn characters(&self, site: &Callsite) -> Ends {
        let is_character = |&&argument: &&Operand| match self.definition(argument) {
            Some((_, &Op::Convert { value: Operand::Register(narrow), conversion })) => {
                conversion != Conversion::Numeric
                    && self.function.registers[narrow] == ValueType::Integer { bits: 8 }
            }
            _ => false,
        };
        site.arguments.iter().filter(is_character).filter_map(|&it| self.register(it, 0)).collect()
    }

    /// The instruction that sets a register, if it comes shortly before the time at hand.
    pub(super) fn definition(&self, operand: Operand) -> Option<(InstructionId, &Op)> {
        const REACH: usize = 200;
        let mut before = indices(InstructionId::new(0)..self.time.instruction()).rev().take(REACH);
        let code = &self.function.instructions;
        let found = before.find(|&it| code[it].result.map(Operand::Register) == Some(operand))?;
        Some((found, &code[found].op))
    }

    fn is_constant_data(&self, operand: Operand) -> bool {
        let (program, memory) = (&self.values.flow.program, &self.values.flow.memory);
        let base = memory.base_of(program, self.id, operand);
        matches!(base, Some(Base::Global(global)) if program.globals[global].is_constant)
    }

    pub(super) fn register(&self, operand: Operand, indirection: u8) -> Option<End> {
        let Operand::Register(register) = operand else { return None };
        Some(End { indirection, ..End::of(Storage::Register(register)) })
    }
}

pub(super) fn indices(
    range: Range<InstructionId>,
) -> impl DoubleEndedIterator<Item = InstructionId> {
    (range.start.index()..range.end.index()).map(InstructionId::new)
}
