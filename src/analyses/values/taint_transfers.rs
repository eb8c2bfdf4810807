//! Turns taint *statements* into *transfers* (value-flow edges). A statement is one rule in a
//! library function's *model*, the description of its effects. A *text* is string data that can be
//! tainted. `fgets (s): source s` becomes a transfer from input to `*s`. A flow statement becomes a
//! transfer between arguments or to the result, and a sanitizer a transfer with no source.

use super::callsites::Callsite;
use super::facts::Fact;
use super::library_calls::indices;
use super::locations_and_transfers::{
    Endpoint, Endpoints, Storage, Time, TransferKind, ValueOrigin,
};
use super::memory_access::Access;
use super::transfer_builder::TransferBuilder;
use super::value_flow::ValueFlow;
use crate::memory::{Action, Base, Locations, Locator, Owner, Untracked};
use crate::outside::{Text, TextHolder, TextStatement};
use crate::program::{Call, InstructionId, Op, Operand, Point, Register, Touch, ValueType};

/// How much of a pointer's target a taint statement reads or writes.
#[derive(Clone, Copy, PartialEq)]
enum Extent {
    /// Only the variable at the address: a whole `char` array, or a string object's first member.
    FirstByte,
    /// Everything from the address to the end of the array or object.
    Onward,
}

impl ValueFlow<'_> {
    /// The locations that hold the string `text` just before the call. Empty for a string literal.
    pub(crate) fn text_before(&self, site: &Callsite, text: &Text) -> Vec<Fact> {
        let mut builder = TransferBuilder::new(self, site.caller);
        builder.time = Time::of(site.instructions.start);
        let is_literal = |&pointer: &Operand| self.is_literal(site.caller, pointer);
        let is_argument = matches!(text.holder, TextHolder::Argument(_)) && !text.is_indirect;
        if is_argument && self.operands(site, text).iter().all(is_literal) {
            return Vec::new();
        }
        let ends = builder.text(site, text, Action::Read, Extent::FirstByte).into_iter();
        ends.map(|end| Fact { indirection: end.indirection, ..Fact::of(end.storage) }).collect()
    }
}

impl TransferBuilder<'_> {
    /// Applies the taint statements for a callee that has a body. Returns whether the statements
    /// determine the taint of the result, in which case the value that the body returns is ignored.
    pub(super) fn text_of_call(
        &mut self,
        here: InstructionId,
        call: &Call,
        result: Option<Register>,
    ) -> bool {
        let (values, code) = (self.values, &self.function.instructions[here]);
        let (calls, mut is_modelled) = (&self.memory.calls, false);
        let is_direct = self.program.function_named_by(call.callee).is_some();
        for id in calls.calls_at(Point::new(self.id, here)) {
            let site = Callsite::of(calls.edges[id].callee, (self.id, here), call, code);
            let statements = values.statements(site.callee);
            self.statements(&site, statements);
            for statement in statements.iter().filter(|_| values.tracks_text() && is_direct) {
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
        let (id, arguments, nowhere) = (self.id, &arguments[..], InstructionId::new(0));
        let (result, location, instructions) = (None, None, nowhere..nowhere);
        let site = Callsite { caller: id, callee: id, arguments, result, location, instructions };
        for statement in self.values.statements(id) {
            if let TextStatement::SourceOnEntry(text) = statement
                && self.values.tracks_text()
            {
                // Taint only the pointer: the memory behind it may also hold trusted text.
                let mut to = self.text(&site, text, Action::Write, Extent::Onward);
                if !matches!(text.holder, TextHolder::Memory(_)) {
                    to.retain(|end| end.indirection > 0 && !end.storage.is_shared());
                }
                self.add(TransferKind::Receive, &[ValueOrigin::Input.into()], &to);
            }
        }
    }

    /// Adds the transfers for a callee's taint statements. They take effect just after the call.
    pub(super) fn statements(&mut self, site: &Callsite, statements: &[TextStatement]) {
        let (values, kind) = (self.values, TransferKind::Model(site.callee));
        for statement in statements {
            match statement {
                TextStatement::Source(text) => {
                    let mut to = self.text(site, text, Action::Write, Extent::Onward);
                    let library = &values.all_untracked.library;
                    to.retain(|end| match text.holder {
                        _ if !values.tracks_text() => true,
                        TextHolder::Memory(_) => true,
                        TextHolder::Result if site.result.is_some() => {
                            matches!(end.storage, Storage::Register(_))
                        }
                        _ => !values.is_among(end.storage, library),
                    });
                    self.add(kind, &[ValueOrigin::Input.into()], &to);
                }
                _ if !values.tracks_text() => {}
                TextStatement::Flow { from, to: target } => {
                    let from = self.text(site, from, Action::Read, Extent::FirstByte);
                    let mut to = self.text(site, target, Action::Write, Extent::FirstByte);
                    // If the target is a returned pointer, taint the pointer but not its pointee.
                    if target.holder == TextHolder::Result && site.result.is_some() {
                        to.retain(|end| matches!(end.storage, Storage::Register(_)));
                    }
                    if statements.contains(&TextStatement::Replace(target.clone())) {
                        for address in values.operands(site, target) {
                            values.replace_text(self.id, address, &mut to);
                        }
                    }
                    self.add(kind, &from, &to);
                }
                TextStatement::Sanitize(text) => {
                    let mut to = self.text(site, text, Action::Write, Extent::FirstByte);
                    for operand in values.operands(site, text) {
                        to.extend(self.register(operand, 0));
                        to.extend(self.loaded_from(operand));
                    }
                    to.iter_mut().for_each(|end| end.is_whole = true);
                    self.add(kind, &[], &to);
                }
                TextStatement::SourceOnEntry(_)
                | TextStatement::Sink(..)
                | TextStatement::Replace(_) => {}
            }
        }
    }

    /// The variable that an argument has just been loaded from.
    fn loaded_from(&mut self, argument: Operand) -> Endpoints {
        let Some((load, &Op::Load { address, .. })) = self.definition(argument) else {
            return Endpoints::new();
        };
        let time = std::mem::replace(&mut self.time, Time::of(load));
        let mut ends = self.read(address, None);
        ends.retain(|end| end.is_whole);
        self.time = time;
        ends
    }

    /// The locations that hold a text named in a statement: its memory, and the pointers to it.
    fn text(&mut self, site: &Callsite, text: &Text, action: Action, extent: Extent) -> Endpoints {
        let (values, mut ends) = (self.values, Endpoints::new());
        let (program, memory) = (self.program, self.memory);
        if let TextHolder::Memory(name) = &text.holder {
            let mut untracked = Untracked::default();
            for (id, global) in program.globals.iter_enumerated() {
                if global.symbol.trim_matches(['<', '>']) == name {
                    untracked.add_global(program, memory, id);
                }
            }
            values.add_untracked(&untracked, Action::Write, &mut ends);
        }
        for operand in values.operands(site, text) {
            let ty = match operand {
                Operand::Register(register) => self.function.registers[register],
                Operand::Local(_) => ValueType::Pointer,
                _ if memory.base_of(program, self.id, operand).is_some() => ValueType::Pointer,
                _ => continue,
            };
            let is_result = site.result.map(Operand::Register) == Some(operand);
            // In an argument list, an integer wider than `char` is a position or length, not text.
            let is_character = matches!(ty, ValueType::Integer { bits: ..=8 });
            if ty != ValueType::Pointer && ty != ValueType::Aggregate {
                let counts =
                    is_result || is_character || !matches!(text.holder, TextHolder::Rest(_));
                ends.extend(self.register(operand, 0).filter(|_| counts));
                continue;
            }
            if values.tracks_text()
                && (is_result || action == Action::Read || self.time == Time::ENTRY)
            {
                ends.extend(self.register(operand, 1 + u8::from(text.is_indirect)));
            } else if is_result {
                ends.extend(self.register(operand, 0));
            }
            if action == Action::Read && !text.is_indirect && self.carries_text(operand) {
                continue;
            }
            // The pointer to the text may be any member, as it is the second in a `string_view`.
            let here = self.pointee(
                site,
                operand,
                action,
                if text.is_indirect { Extent::Onward } else { extent },
            );
            if text.is_indirect {
                let pointers = here.into_iter().filter(|_| values.tracks_text());
                ends.extend(pointers.map(|end| Endpoint {
                    indirection: 1,
                    is_whole: false,
                    ..end
                }));
                ends.extend(self.located(operand, true, action, Extent::FirstByte));
            } else {
                ends.extend(here.into_iter().map(|end| Endpoint { is_whole: false, ..end }));
            }
        }
        ends
    }

    /// Whether the pointer is the result of a function like `c_str`, whose statements taint the
    /// pointer itself. The memory that it points to then need not be looked up.
    fn carries_text(&self, pointer: Operand) -> bool {
        let Some((_, Op::Call(call))) = self.definition(pointer) else { return false };
        let callee = self.program.function_named_by(call.callee);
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
    ) -> Endpoints {
        // If the model writes to this address, that write gives the extent of the string.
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
        let known = self.values.owner_and_offset(self.id, address);
        let frame = &self.memory.frames[self.id];
        let access_paths = frame.variables[..frame.access_paths.len()].iter().zip(0..);
        let base = self.memory.base_of(self.program, self.id, address);
        let access_paths = access_paths.filter(|(access_path, _)| {
            let (start, end) = access_path.extent.hull_bits();
            let is_there = |(_, at): (Owner, i64)| at < end && (start <= at || extent == Extent::Onward);
            matches!((access_path.owner, base), (Owner::Pointee(_, own), Some(Base::Parameter(index))) if own == index)
                && known.is_none_or(is_there)
        });
        let ends: Endpoints = access_paths.map(|it| Endpoint::of(Storage::Frame(it.1))).collect();
        if ends.is_empty() { self.located(address, false, action, extent) } else { ends }
    }

    /// The points-to set of an address or, if `indirect`, of the pointers stored at that address.
    fn located(
        &self,
        address: Operand,
        indirect: bool,
        action: Action,
        extent: Extent,
    ) -> Endpoints {
        let (program, memory, mut ends) = (self.program, self.memory, Endpoints::new());
        let locator = Locator { program, memory, callers: &|_| None };
        let mut at = locator.behind(self.id, address);
        if indirect {
            at = locator.load(&at.element(program.pointer_size, None, None));
            // A source may fill buffers that are one pointer further away, as `recvmsg` does.
            if action == Action::Write && self.time != Time::ENTRY {
                let further = locator.load(&at.clone().element(program.pointer_size, None, None));
                ends = self.variables_at(
                    &locator,
                    further,
                    self.access(action, address, None),
                    extent,
                );
            }
        }
        ends.extend(self.variables_at(&locator, at, self.access(action, address, None), extent));
        ends
    }

    fn variables_at(
        &self,
        locator: &Locator,
        at: Locations,
        access: Access,
        extent: Extent,
    ) -> Endpoints {
        let (values, memory, mut ends) = (self.values, self.memory, Endpoints::new());
        values.add_untracked(&locator.untracked(&at), Action::Write, &mut ends);
        let at = if extent == Extent::FirstByte { at.first_byte() } else { at };
        let mut variables = Vec::from_iter(locator.variables(at, None));
        variables.sort_unstable();
        for (owner, variable) in variables {
            match owner {
                None if memory.constants().contains(&variable) => {}
                None => ends.push(Endpoint::of(Storage::Shared(variable))),
                Some(owner) if owner == self.id => {
                    values.add_frame_end(access, Endpoint::of(Storage::Frame(variable)), &mut ends)
                }
                Some(owner) => ends.extend(
                    values.escaped_as(owner, variable).map(Storage::Shared).map(Endpoint::of),
                ),
            }
        }
        ends
    }
}
