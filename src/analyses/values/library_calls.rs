//! Builds the *transfers* (value-flow edges) for calls to functions without a body.
//!
//! Such a call has been replaced by its *model*: instructions that say what the function reads and
//! writes, but not which input flows to which output. So every output is assumed to depend on all
//! memory read and all numeric arguments. *Text* is string data, as tracked by taint analysis.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::callsites::Callsite;
use super::locations_and_transfers::{
    Bits, Endpoint, Endpoints, Storage, Time, TransferKind, ValueOrigin,
};
use super::transfer_builder::TransferBuilder;
use crate::memory::{Action, Base, Untracked};
use crate::outside::{Text, TextHolder, TextStatement};
use crate::program::{
    Constant, Conversion, InstructionId, Mode, Op, Operand, OutsideCall, Register, Touch, ValueType,
};

/// The inputs of one call to a function without a body.
#[derive(Default)]
struct Inputs {
    read: Endpoints,
    /// The entries of `read`, each with the base pointer from which its address is computed.
    read_through: Vec<(Operand, Endpoint)>,
    /// Maps each derived address to its base pointer: `p + 4` to `p`.
    bases: FxHashMap<Operand, Operand>,
    /// The locations that flow into every write that the call makes.
    of_writes: Endpoints,
    /// The addresses that point into the library's internal memory, regardless of the arguments.
    internal: FxHashSet<Operand>,
}

impl Inputs {
    fn base(&self, address: Operand) -> Operand {
        self.bases.get(&address).copied().unwrap_or(address)
    }
}

impl TransferBuilder<'_> {
    /// Translates a function that pdsan generated, such as the stand-in for functions with neither
    /// a body nor a model. The whole generated body is treated as the model of one call.
    pub(super) fn synthetic(&mut self) {
        let all = InstructionId::new(0)..self.function.instructions.len_idx();
        let is_unknown_code = self.function.symbol.starts_with('<');
        if self.values.tracks_text() && is_unknown_code {
            self.is_model = true;
            return indices(all).for_each(|here| self.call_only(here));
        }
        let parameters: Vec<Operand> =
            (0..self.function.parameters.len()).map(|it| Operand::Register(it.into())).collect();
        let mut inputs = self.inputs(all.clone());
        if !self.values.tracks_text() {
            inputs.of_writes.extend(self.numbers(&parameters));
            inputs.of_writes.push(ValueOrigin::External.into());
        }
        let kind = TransferKind::Model(self.id);
        self.model(all.clone(), kind, &inputs, &[]);
        for here in indices(all).filter(|_| !self.values.tracks_text()) {
            if let Op::Return(Some(_)) = self.function.instructions[here].op {
                self.move_to(here);
                self.add(kind, &inputs.of_writes, &[Endpoint::of(Storage::Result)]);
            }
        }
    }

    pub(super) fn outside_call(&mut self, call: &OutsideCall) {
        let (values, range) = (self.values, call.instructions.clone());
        let Some(site) = Callsite::of_outside(self.id, call) else {
            let (inputs, kind) = (self.inputs(range.clone()), TransferKind::Write);
            return self.model(range, kind, &inputs, &[]);
        };
        let (statements, kind) = (values.statements(site.callee), TransferKind::Model(site.callee));
        if values.tracks_text() {
            return self.text_of_outside_call(&site, statements);
        }
        let mut inputs = self.inputs(range.clone());
        let is_source = statements.iter().any(|it| matches!(it, TextStatement::Source(_)));
        // Data from an input function such as `read` does not depend on its numeric arguments.
        let mut made_from = if is_source { Endpoints::new() } else { self.numbers(site.arguments) };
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
        made_from.extend(origin.map(Endpoint::from));
        inputs.of_writes.extend(made_from.iter().copied());
        self.model(range.clone(), kind, &inputs, &[]);

        (self.time, self.location) = (Time::before(range.end), site.location);
        made_from.extend(inputs.read.iter().copied());
        let is_number = |it: &Register| self.function.registers[*it] != ValueType::Pointer;
        let result = site.result.filter(is_number).map(|it| Endpoint::of(Storage::Register(it)));
        self.add(kind, &made_from, result.as_slice());
        self.statements(&site, statements);
        // This transfer makes a forward slice show the call even if the value goes no further.
        if !range.is_empty() {
            self.time = Time::of(range.start);
            let given = site.arguments.iter().flat_map(|&it| self.operand(it, None));
            let given: Endpoints = given.chain(inputs.read.iter().copied()).collect();
            self.add(kind, &given, &[]);
        }
    }

    fn text_of_outside_call(&mut self, site: &Callsite, statements: &[TextStatement]) {
        let (program, range) = (self.program, site.instructions.clone());
        let runs_unknown_code = |here: &InstructionId| match &self.function.instructions[*here].op {
            Op::Call(call) => {
                program.function_named_by(call.callee).is_some_and(|it| program.is_synthetic(it))
            }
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
            self.model(range.clone(), TransferKind::Model(site.callee), &inputs, &replaced);
        }
        (self.time, self.location) = (Time::before(range.end), site.location);
        self.statements(site, statements);
        // A function with neither a body nor a model could move text anywhere. Assume only that it
        // flows from the arguments to the result.
        if !unknown.is_empty() && statements.is_empty() {
            let text = |holder| Text { holder, is_indirect: false };
            let (from, to) = (text(TextHolder::Rest(0)), text(TextHolder::Result));
            let is_number = |it: Register| self.function.registers[it] != ValueType::Pointer;
            if !site.result.is_some_and(is_number) {
                self.statements(site, &[TextStatement::Flow { from, to }]);
            }
        }
    }

    /// Translates an instruction of a model only if it is a call, such as a call to a callback.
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
        let mut stored = Endpoints::new();
        for here in indices(range) {
            self.move_to(here);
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
                    Operand::Constant(id) => match self.program.constants[id] {
                        Constant::Global { global, .. } => {
                            self.program.globals[global].variable.is_none()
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
                Op::Touch { .. } if is_internal && values.tracks_text() => {}
                Op::Touch { address, effect: Touch::Read, .. } => {
                    let mut read = self.read(address, None);
                    read.retain(|end| !is_internal || !matches!(end.storage, Storage::Origin(_)));
                    let base = inputs.base(address);
                    inputs.read_through.extend(read.iter().map(|&end| (base, end)));
                    inputs.read.extend(read);
                }
                Op::Load { address, access }
                    if access.mode == Mode::Silent && !values.tracks_text() =>
                {
                    let arguments = values.untracked.behind(self.id, address).arguments;
                    let arguments = Untracked { arguments, ..Untracked::default() };
                    values.add_untracked(&arguments, Action::Read, &mut inputs.read);
                }
                Op::Store { address: Operand::Register(_) | Operand::Local(_), value, access }
                    if access.mode == Mode::Silent && !is_internal =>
                {
                    stored.extend(self.register(value, 0))
                }
                _ => {}
            }
        }
        let mut seen = FxHashSet::default();
        inputs.read.retain(|end| seen.insert((end.storage, end.indirection, end.ty)));
        inputs.read.sort_by_key(|end| (end.storage, end.indirection));
        inputs.of_writes = inputs.read.iter().copied().chain(stored).collect();
        inputs
    }

    /// Adds the transfers for the model instructions of one call. A write to an address in
    /// `replaced` is a strong update: it removes the taint of the old string.
    fn model(
        &mut self,
        range: Range<InstructionId>,
        kind: TransferKind,
        inputs: &Inputs,
        replaced: &[Operand],
    ) {
        let values = self.values;
        let first = self.body.transfers.len();
        let is_realloc = matches!(kind, TransferKind::Model(it) if self.program.functions[it].symbol.starts_with("realloc"));
        self.is_model = true;
        for here in indices(range) {
            self.move_to(here);
            let code = &self.function.instructions[here];
            let untracked = |address: Operand, action: Action| {
                let mut ends = Endpoints::new();
                values.add_untracked(&values.untracked.behind(self.id, address), action, &mut ends);
                ends
            };
            match (&code.op, code.result) {
                (&Op::Touch { address, .. }, _)
                    if values.tracks_text() && inputs.internal.contains(&address) => {}
                (&Op::Touch { effect: Touch::Read, .. }, _) => {}
                (&Op::Touch { address, .. }, _) => {
                    let mut to = self.written(address, None);
                    if replaced.contains(&address) {
                        values.replace_text(self.id, address, &mut to);
                    }
                    // This write carries no pointers, because a model has separate `Store`
                    // instructions, marked `Mode::Silent`, for the pointers that it writes.
                    self.add(kind, &inputs.of_writes, &to).carries = [true, false];
                }
                (Op::Allocate { .. }, _) => {
                    self.instruction(here);
                    self.create();
                    let zero = [ValueOrigin::Constant.into()];
                    let from = if inputs.read.is_empty() { &zero } else { &inputs.read[..] };
                    let to = self.written(Operand::Opaque, None);
                    self.add(kind, from, &to).keeps_members = is_realloc;
                }
                (&Op::Load { address, access }, Some(result)) if access.mode == Mode::Silent => {
                    let mut from = untracked(address, Action::Read);
                    if !inputs.internal.contains(&Operand::Register(result)) {
                        let read =
                            inputs.read_through.iter().filter(|it| it.0 == inputs.base(address));
                        from.extend(read.map(|it| it.1).chain(self.text_behind(address)));
                    }
                    self.copy(kind, &from, result, Bits::MANY);
                }
                (&Op::Store { address, value, access }, _) if access.mode == Mode::Silent => {
                    let (from, to) = (self.operand(value, None), untracked(address, Action::Write));
                    self.add(kind, &from, &to);
                }
                _ => self.instruction(here),
            }
        }
        self.is_model = false;
        for transfer in &mut self.body.transfers[first..] {
            use TransferKind::{Compute, Pass, Result};
            if matches!(transfer.kind, Compute | Pass | Result) {
                transfer.kind = kind;
            }
        }
    }

    /// The arguments that are non-pointer registers.
    fn numbers(&self, arguments: &[Operand]) -> Endpoints {
        let is_number = |argument: &&Operand| matches!(argument, Operand::Register(it) if self.function.registers[*it] != ValueType::Pointer);
        arguments.iter().filter(is_number).filter_map(|&it| self.register(it, 0)).collect()
    }

    /// The arguments that are characters, which C widens before it passes them.
    fn characters(&self, site: &Callsite) -> Endpoints {
        let is_character = |&&argument: &&Operand| match self.definition(argument) {
            Some((_, &Op::Convert { value: Operand::Register(narrow), conversion })) => {
                conversion != Conversion::Numeric
                    && self.function.registers[narrow] == ValueType::Integer { bits: 8 }
            }
            _ => false,
        };
        site.arguments.iter().filter(is_character).filter_map(|&it| self.register(it, 0)).collect()
    }

    /// The instruction that sets a register, if it comes shortly before the current one.
    pub(super) fn definition(&self, operand: Operand) -> Option<(InstructionId, &Op)> {
        const REACH: usize = 200;
        let mut before = indices(InstructionId::new(0)..self.time.instruction()).rev().take(REACH);
        let code = &self.function.instructions;
        let found = before.find(|&it| code[it].result.map(Operand::Register) == Some(operand))?;
        Some((found, &code[found].op))
    }

    fn is_constant_data(&self, operand: Operand) -> bool {
        let (program, memory) = (self.program, self.memory);
        let base = memory.base_of(program, self.id, operand);
        matches!(base, Some(Base::Global(global)) if program.globals[global].is_constant)
    }

    pub(super) fn register(&self, operand: Operand, indirection: u8) -> Option<Endpoint> {
        let Operand::Register(register) = operand else { return None };
        Some(Endpoint { indirection, ..Endpoint::of(Storage::Register(register)) })
    }
}

pub(super) fn indices(
    range: Range<InstructionId>,
) -> impl DoubleEndedIterator<Item = InstructionId> {
    (range.start.index()..range.end.index()).map(InstructionId::new)
}
