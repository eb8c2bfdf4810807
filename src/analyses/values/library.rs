//! The transfers of code without a body, and those that the models' statements about text add.
//!
//! A model says what a function reads and writes, but not what becomes of what. So all that it writes
//! or returns is taken to be made from all that it reads and is given.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Values;
use super::ends::owner_and_offset;
use super::rules::Fact;
use super::storage::{Bits, End, Ends, Movement, Storage, Time, ValueOrigin};
use super::transfers::Writer;
use crate::memory::{Action, Base, Locator, Owner, Unlisted};
use crate::outside::{Text, TextHolder, TextStatement};
use crate::program::{
    Call, Constant, Conversion, FunctionId, Instruction, InstructionId, LocationId, Mode, Op,
    Operand, OutsideCall, Point, Register, Touch, ValueType,
};

/// A call as the source has it, whether or not the callee has a body.
#[derive(Clone)]
pub(crate) struct Callsite<'f> {
    pub caller: FunctionId,
    pub callee: FunctionId,
    pub arguments: &'f [Operand],
    pub result: Option<Register>,
    pub location: Option<LocationId>,
    /// The call, or what linking has put in its place, which may be nothing.
    pub instructions: Range<InstructionId>,
}

impl<'f> Values<'f> {
    /// One for each call in the function and each function that it may run.
    pub(crate) fn callsites(&self, caller: FunctionId) -> Vec<Callsite<'f>> {
        let (function, calls) = (&self.flow.program.functions[caller], &self.flow.memory.calls);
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

    /// The facts that stand for a text of a call, just before the call.
    pub(crate) fn text_before(&self, site: &Callsite, text: &Text) -> Vec<Fact> {
        let mut writer = Writer::new(self, site.caller);
        writer.time = Time::of(site.instructions.start);
        let ends = writer.text(site, text, Action::Read, Extent::FirstByte).into_iter();
        ends.map(|end| Fact { indirection: end.indirection, ..Fact::of(end.storage) }).collect()
    }

    /// The values that a model's name for a text stands for at a call.
    pub(crate) fn operands(&self, site: &Callsite, text: &Text) -> Vec<Operand> {
        let parameters = &self.flow.program.functions[site.callee].parameters;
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
}

impl<'f> Callsite<'f> {
    fn of(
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
        Some(Self {
            caller,
            callee,
            arguments: &original.arguments,
            result,
            location,
            instructions,
        })
    }

    pub(crate) fn point(&self) -> Point {
        Point { function: self.caller, instruction: self.instructions.start }
    }
}

/// How much of the memory behind a pointer a statement means.
#[derive(Clone, Copy, PartialEq)]
enum Extent {
    /// The variable there: a whole array of characters, or the first member of a string.
    FirstByte,
    /// All from there to the end of the array or object.
    Onward,
}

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
    pub(super) fn stand_in(&mut self) {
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

    /// Applies the statements about a callee that has a body. Says whether they take the place of
    /// the result that the body gives.
    pub(super) fn text_of_call(
        &mut self,
        here: InstructionId,
        call: &Call,
        result: Option<Register>,
    ) -> bool {
        let (values, code) = (self.values, &self.function.instructions[here]);
        let (calls, mut is_modelled) = (&values.flow.memory.calls, false);
        let is_direct = values.flow.program.function_named_by(call.callee).is_some();
        for id in calls.calls_at(Point { function: self.id, instruction: here }) {
            let site = Callsite::of(calls.edges[id].callee, (self.id, here), call, code);
            let statements = values.statements(site.callee);
            self.statements(&site, statements);
            for statement in statements.iter().filter(|_| values.is_text() && is_direct) {
                match statement {
                    TextStatement::Flow { .. } => {
                        self.body.modelled_calls.insert(here);
                        is_modelled = true;
                    }
                    TextStatement::Sanitize(text) => {
                        is_modelled |= text.holder == TextHolder::Result && result.is_some()
                    }
                    _ => {}
                }
            }
        }
        is_modelled
    }

    pub(super) fn sources_on_entry(&mut self) {
        let count = self.function.parameters.len();
        let arguments: Vec<Operand> = (0..count).map(|it| Operand::Register(it.into())).collect();
        let (id, nowhere) = (self.id, InstructionId::new(0));
        let (arguments, instructions) = (&arguments[..], nowhere..nowhere);
        let site = Callsite {
            caller: id,
            callee: id,
            arguments,
            result: None,
            location: None,
            instructions,
        };
        for statement in self.values.statements(id) {
            if let TextStatement::SourceOnEntry(text) = statement
                && self.values.is_text()
            {
                // What the parameter leads to may be shared with text that can be trusted.
                let mut to = self.text(&site, text, Action::Write, Extent::Onward);
                if !matches!(text.holder, TextHolder::Memory(_)) {
                    to.retain(|end| end.indirection > 0 && !end.storage.is_shared());
                }
                self.add(Movement::Receive, &[End::origin(ValueOrigin::Input)], &to);
            }
        }
    }

    /// The transfers of the statements, at the time at hand, which is just after the call.
    fn statements(&mut self, site: &Callsite, statements: &[TextStatement]) {
        let (values, movement) = (self.values, Movement::Model(site.callee));
        for statement in statements {
            match statement {
                TextStatement::Source(text) => {
                    let mut to = self.text(site, text, Action::Write, Extent::Onward);
                    let library = &values.all_unlisted.library;
                    to.retain(|end| match text.holder {
                        _ if !values.is_text() => true,
                        TextHolder::Memory(_) => true,
                        TextHolder::Result if site.result.is_some() => {
                            matches!(end.storage, Storage::Register(_))
                        }
                        _ => !values.is_among(end.storage, library),
                    });
                    self.add(movement, &[End::origin(ValueOrigin::Input)], &to);
                }
                _ if !values.is_text() => {}
                TextStatement::Flow { from, to: target } => {
                    let from = self.text(site, from, Action::Read, Extent::FirstByte);
                    let mut to = self.text(site, target, Action::Write, Extent::FirstByte);
                    // A pointer that is returned carries the text, and its memory stays as it is.
                    if target.holder == TextHolder::Result && site.result.is_some() {
                        to.retain(|end| matches!(end.storage, Storage::Register(_)));
                    }
                    if statements.contains(&TextStatement::Replace(target.clone())) {
                        for address in values.operands(site, target) {
                            values.replace_text(self.id, address, &mut to);
                        }
                    }
                    self.add(movement, &from, &to);
                }
                TextStatement::Sanitize(text) => {
                    let mut to = self.text(site, text, Action::Write, Extent::FirstByte);
                    for operand in values.operands(site, text) {
                        to.extend(self.register(operand, 0));
                        to.extend(self.loaded_from(operand));
                    }
                    to.iter_mut().for_each(|end| end.is_whole = true);
                    self.add(movement, &[], &to);
                }
                TextStatement::SourceOnEntry(_)
                | TextStatement::Sink(..)
                | TextStatement::Replace(_) => {}
            }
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
                    let arguments = Unlisted { arguments, ..Unlisted::default() };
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

    /// The transfers of the instructions that stand for one call. Text at the `replaced` addresses is overwritten.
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

    /// The variable that an argument has just been loaded from.
    fn loaded_from(&mut self, argument: Operand) -> Ends {
        let Some((load, &Op::Load { address, .. })) = self.definition(argument) else {
            return Ends::new();
        };
        let time = std::mem::replace(&mut self.time, Time::of(load));
        let mut ends = self.read(address, None);
        ends.retain(|end| end.is_whole);
        self.time = time;
        ends
    }

    /// The instruction that sets a register, if it comes shortly before the time at hand.
    fn definition(&self, operand: Operand) -> Option<(InstructionId, &Op)> {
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

    fn register(&self, operand: Operand, indirection: u8) -> Option<End> {
        let Operand::Register(register) = operand else { return None };
        Some(End { indirection, ..End::of(Storage::Register(register)) })
    }

    /// Where a model's text is at a call: in memory, and behind the pointers that lead there.
    fn text(&mut self, site: &Callsite, text: &Text, action: Action, extent: Extent) -> Ends {
        let (values, mut ends) = (self.values, Ends::new());
        let (program, memory) = (&values.flow.program, &values.flow.memory);
        if let TextHolder::Memory(name) = &text.holder {
            let mut unlisted = Unlisted::default();
            for (id, global) in program.globals.iter_enumerated() {
                if global.symbol.trim_matches(['<', '>']) == name {
                    unlisted.add_global(program, memory, id);
                }
            }
            values.add_unlisted(&unlisted, Action::Write, &mut ends);
        }
        for operand in values.operands(site, text) {
            let ty = match operand {
                Operand::Register(register) => self.function.registers[register],
                Operand::Local(_) => ValueType::Pointer,
                _ if memory.base_of(program, self.id, operand).is_some() => ValueType::Pointer,
                _ => continue,
            };
            let is_result = site.result.map(Operand::Register) == Some(operand);
            // Among a string's arguments, a wider number is a position or a length.
            let is_character = matches!(ty, ValueType::Integer { bits: ..=8 });
            if ty != ValueType::Pointer && ty != ValueType::Aggregate {
                let counts =
                    is_result || is_character || !matches!(text.holder, TextHolder::Rest(_));
                ends.extend(self.register(operand, 0).filter(|_| counts));
                continue;
            }
            if values.is_text() && (is_result || action == Action::Read || self.time == Time::ENTRY)
            {
                ends.extend(self.register(operand, 1 + u8::from(text.is_indirect)));
            } else if is_result {
                ends.extend(self.register(operand, 0));
            }
            if action == Action::Read && !text.is_indirect && self.carries_text(operand) {
                continue;
            }
            let here = self.pointee(site, operand, action, extent);
            if text.is_indirect {
                let pointers = here.into_iter().filter(|_| values.is_text());
                ends.extend(pointers.map(|end| End { indirection: 1, is_whole: false, ..end }));
                ends.extend(self.located(operand, true, action, Extent::FirstByte));
            } else {
                ends.extend(here.into_iter().map(|end| End { is_whole: false, ..end }));
            }
        }
        ends
    }

    /// Whether a pointer has just come from a function like `c_str`, whose statements say all about it.
    fn carries_text(&self, pointer: Operand) -> bool {
        let Some((_, Op::Call(call))) = self.definition(pointer) else { return false };
        let callee = self.values.flow.program.function_named_by(call.callee);
        callee.into_iter().flat_map(|it| self.values.statements(it)).any(
            |it| matches!(it, TextStatement::Replace(text) if text.holder == TextHolder::Result),
        )
    }

    /// The memory that an argument or a result points to.
    fn pointee(
        &mut self,
        site: &Callsite,
        address: Operand,
        action: Action,
        extent: Extent,
    ) -> Ends {
        // What the model writes there says best how far the text goes.
        let writes_there = |&here: &InstructionId| {
            matches!(self.function.instructions[here].op,
                Op::Touch { address: own, effect, .. } if own == address && effect != Touch::Read)
        };
        let write = indices(site.instructions.clone()).find(writes_there);
        if let Some(write) = write.filter(|_| extent == Extent::Onward) {
            let time = std::mem::replace(&mut self.time, Time::of(write));
            let ends = self.written(address, None);
            self.time = time;
            return ends;
        }
        let known = owner_and_offset(self.values.flow, self.id, address);
        let frame = &self.values.flow.memory.frames[self.id];
        let slots = frame.variables[..frame.slots.len()].iter().zip(0..);
        let base = self.values.flow.memory.base_of(&self.values.flow.program, self.id, address);
        let slots = slots.filter(|(slot, _)| {
            let (start, end) = slot.extent.hull_bits();
            let is_there = |(_, at): (Owner, i64)| at < end && (start <= at || extent == Extent::Onward);
            matches!((slot.owner, base), (Owner::Pointee(_, own), Some(Base::Parameter(index))) if own == index)
                && known.is_none_or(is_there)
        });
        let slots: Ends = slots.map(|(_, slot)| End::of(Storage::Frame(slot))).collect();
        if slots.is_empty() { self.located(address, false, action, extent) } else { slots }
    }

    /// The same by points-to. If it `is_indirect`, the memory behind the pointers that are there.
    fn located(&self, address: Operand, is_indirect: bool, action: Action, extent: Extent) -> Ends {
        let (values, mut ends) = (self.values, Ends::new());
        let (program, memory) = (&values.flow.program, &values.flow.memory);
        let locator = Locator { program, memory, callers: &|_| None };
        let mut at = locator.behind(self.id, address);
        if is_indirect {
            at = locator.load(&at.element(program.pointer_size, None, None));
        }
        values.add_unlisted(&locator.unlisted(&at), Action::Write, &mut ends);
        let at = if extent == Extent::FirstByte { at.first_byte() } else { at };
        let mut variables = Vec::from_iter(locator.variables(at, None));
        variables.sort_unstable();
        for (owner, variable) in variables {
            match owner {
                None if memory.constants().contains(&variable) => {}
                None => ends.push(End::of(Storage::Shared(variable))),
                Some(owner) if owner == self.id => {
                    let access = self.access(action, address, None);
                    values.add_frame_end(access, End::of(Storage::Frame(variable)), &mut ends)
                }
                Some(owner) => ends
                    .extend(values.escaped_as(owner, variable).map(Storage::Shared).map(End::of)),
            }
        }
        ends
    }
}

fn indices(range: Range<InstructionId>) -> impl DoubleEndedIterator<Item = InstructionId> {
    (range.start.index()..range.end.index()).map(InstructionId::new)
}
