//! The transfers that the models' statements about text add, and where those texts lie.

use super::Values;
use super::callsites::Callsite;
use super::ends::owner_and_offset;
use super::facts::Fact;
use super::library::indices;
use super::storage::{End, Ends, Movement, Storage, Time, ValueOrigin};
use super::transfers::Writer;
use crate::memory::{Action, Base, Locator, Owner, Untracked};
use crate::outside::{Text, TextHolder, TextStatement};
use crate::program::{Call, InstructionId, Op, Operand, Point, Register, Touch, ValueType};

/// How much of the memory behind a pointer a statement means.
#[derive(Clone, Copy, PartialEq)]
enum Extent {
    /// The variable there: a whole array of characters, or the first member of a string.
    FirstByte,
    /// All from there to the end of the array or object.
    Onward,
}

impl Values<'_> {
    /// The facts that stand for a text of a call, just before the call. A literal has none.
    pub(crate) fn text_before(&self, site: &Callsite, text: &Text) -> Vec<Fact> {
        let mut writer = Writer::new(self, site.caller);
        writer.time = Time::of(site.instructions.start);
        let is_literal = |&pointer: &Operand| self.is_literal(site.caller, pointer);
        let is_argument = matches!(text.holder, TextHolder::Argument(_)) && !text.is_indirect;
        if is_argument && self.operands(site, text).iter().all(is_literal) {
            return Vec::new();
        }
        let ends = writer.text(site, text, Action::Read, Extent::FirstByte).into_iter();
        ends.map(|end| Fact { indirection: end.indirection, ..Fact::of(end.storage) }).collect()
    }
}

impl Writer<'_> {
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
    pub(super) fn statements(&mut self, site: &Callsite, statements: &[TextStatement]) {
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

    /// Where a model's text is at a call: in memory, and behind the pointers that lead there.
    fn text(&mut self, site: &Callsite, text: &Text, action: Action, extent: Extent) -> Ends {
        let (values, mut ends) = (self.values, Ends::new());
        let (program, memory) = (&values.flow.program, &values.flow.memory);
        if let TextHolder::Memory(name) = &text.holder {
            let mut unlisted = Untracked::default();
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
        let access_paths = frame.variables[..frame.access_paths.len()].iter().zip(0..);
        let base = self.values.flow.memory.base_of(&self.values.flow.program, self.id, address);
        let access_paths = access_paths.filter(|(access_path, _)| {
            let (start, end) = access_path.extent.hull_bits();
            let is_there = |(_, at): (Owner, i64)| at < end && (start <= at || extent == Extent::Onward);
            matches!((access_path.owner, base), (Owner::Pointee(_, own), Some(Base::Parameter(index))) if own == index)
                && known.is_none_or(is_there)
        });
        let access_paths: Ends =
            access_paths.map(|(_, access_path)| End::of(Storage::Frame(access_path))).collect();
        if access_paths.is_empty() {
            self.located(address, false, action, extent)
        } else {
            access_paths
        }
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
        values.add_unlisted(&locator.untracked(&at), Action::Write, &mut ends);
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
