//! Reads debug records: gives locals their source names, and makes locals for the variables that
//! live in registers.

use smallvec::{SmallVec, smallvec};

use super::body::Body;
use super::debug_expression::{Expression, Form};
use super::locals_state::{Instance, Piece, Variables};
use super::register_reads::{self, Assignment};
use crate::frontend::llvm::{self, Metadata, Record, RecordKind, TypeKind, Value};
use crate::program::*;

impl Body<'_, '_> {
    /// Processes a debug record that precedes the instruction `next`.
    pub(super) fn record(&mut self, record: Record, next: Value) {
        let kind = record.kind();
        if matches!(kind, RecordKind::LLVMDbgRecordLabel) {
            return;
        }
        let mut expression = self.unit.expression(record.expression());
        if let Form::Displaced(offset) | Form::Beyond(offset) = expression.form {
            self.relocated.displaced.insert(offset, record.variable());
        }
        match expression.form {
            Form::Forwarded if record.is_declaration() => {}
            Form::Beyond(_) | Form::Forwarded => expression.form = Form::Computed(1),
            _ => {}
        }
        let value =
            || (!matches!(expression.form, Form::Computed(_))).then(|| record.value(0)).flatten();
        match kind {
            RecordKind::LLVMDbgRecordDeclare => {
                if let Some(address) = value() {
                    let address = self.own_operand(address);
                    self.declare(record.variable(), address, expression);
                    if let (Operand::Local(local), Form::Direct) = (address, expression.form) {
                        self.begin_lifetime(record, local);
                    }
                }
            }
            RecordKind::LLVMDbgRecordAssign if self.declare_assigned(record, expression) => {}
            _ => match (expression.form, value().map(|value| self.operand(value))) {
                (Form::Indirect, Some(address @ Operand::Local(_))) => {
                    self.settle_in_memory(record, address, expression.piece);
                }
                _ => self.assign(record, expression, next),
            },
        }
    }

    /// Recognises a `.dbg.spill` slot. Even unoptimised, rustc keeps most variables in registers,
    /// and copies each to such a stack slot, which only a debugger reads.
    pub(super) fn recognize_debug_spill(&mut self, alloca: Value, local: LocalId) {
        if alloca.name().contains(".dbg.spill") {
            self.function.locals[local].is_register = true;
            self.variables.has_debug_spills = true;
        }
    }

    /// If the store about to be emitted goes to a `.dbg.spill` slot, records the store as an
    /// assignment to the slot's source variable.
    pub(super) fn note_debug_spill(&mut self, address: Value, value: Operand) {
        if self.variables.has_debug_spills
            && let Operand::Local(local) = self.operand(self.unit.layout.split_address(address).0)
            && self.function.locals[local].is_register
        {
            let position = self.function.instructions.next_idx();
            self.variables.assignments.push(Assignment {
                position,
                local,
                value: Operand::Opaque,
                sources: smallvec![value],
            });
        }
    }

    /// Inserts a load before each use of a source variable that is kept in a register, unless that
    /// variable also has a stack slot.
    pub(super) fn read_register_variables(&mut self) {
        let Variables { in_registers, in_memory, assignments, .. } = &self.variables;
        for (&(instance, piece), &local) in in_registers {
            if in_memory.contains(&(instance, piece)) || in_memory.contains(&(instance, None)) {
                self.function.locals[local].variable = None;
            }
        }
        register_reads::insert(&mut self.function, assignments);
    }

    /// Names locals after their IR values, for a function whose debug information has no variables.
    pub(super) fn name_locals_as_in_ir(&mut self) {
        let source = self.source;
        let mut unnamed = 0..;
        let mut name = |body: &mut Self, value: Value, ty: Option<llvm::Type>| {
            let name = value.name();
            let number = name.is_empty().then(|| unnamed.next()).flatten();
            if let (Some(ty), Some(&Operand::Local(local))) = (ty, body.values.get(&value)) {
                let name = number.map_or_else(|| name.into_owned(), |number| format!("%{number}"));
                let is_single = body.function.locals[local].size == body.unit.layout.size(ty);
                let routine = body.function.routine;
                let variable =
                    body.unit.undescribed_variable(name, is_single.then_some(ty), routine);
                body.function.locals[local].variable.get_or_insert(variable);
            }
        };
        for position in 0..self.function.parameters.len() as u32 {
            name(self, source.parameter(position), self.unit.copied_type(source, position));
        }
        for block in source.blocks() {
            name(self, block.as_value(), None);
            for value in
                block.instructions().filter(|value| value.ty().kind() != TypeKind::LLVMVoidTypeKind)
            {
                name(self, value, value.is_alloca().then(|| value.allocated_type()));
            }
        }
    }

    /// Names the memory at `address` after the variable `node`. If another variable already names
    /// that memory, records that the two variables share it.
    fn declare(&mut self, node: Metadata, address: Operand, expression: Expression) {
        let address = match expression.form {
            Form::Displaced(offset) => return self.declare_binding(node, address, offset),
            Form::Indirect => self.spilled_into(address),
            _ => Some(address),
        };
        let slot = match address {
            Some(Operand::Local(local)) => &mut self.function.locals[local].variable,
            Some(Operand::Register(register))
                if register.index() < self.function.parameters.len() =>
            {
                &mut self.function.parameters[register.index()].pointee
            }
            Some(storage @ Operand::Register(_)) if self.is_as_written => {
                let variable = self.unit.described_variable(node, true);
                // Sharing storage forces weak updates, so skip internal names like `__coro_frame`.
                if let Some(variable) = variable.filter(|it| !it.name.starts_with("__")) {
                    self.share_storage(storage, variable);
                }
                return;
            }
            _ => return,
        };
        let Some(first) = slot else {
            let is_whole = expression.piece.is_none() && expression.form != Form::Forwarded;
            *slot = self.unit.described_variable(node, is_whole);
            return;
        };
        if self.is_as_written
            && let Some((other, storage)) = self.unit.described_variable(node, true).zip(address)
            && other.name != first.name
        {
            self.share_storage(storage, other);
        }
    }

    /// The structured bindings of `auto [a, b]` become the fields of one local named `[a, b]`.
    fn declare_binding(&mut self, node: Metadata, address: Operand, offset: u64) {
        let Operand::Local(local) = address else { return };
        let Some(binding) = self.unit.described_variable(node, true) else { return };
        let Local { variable: Some(whole), size: Some(size), .. } =
            &mut self.function.locals[local]
        else {
            return;
        };
        let types = &mut self.unit.out.program.types;
        let field = |variable: &SourceVariable, offset: u64| {
            let ty = variable.ty.filter(|_| offset < *size)?;
            let offset_bits = offset.checked_mul(8)?;
            Some(Field {
                name: variable.name.clone(),
                offset_bits,
                size_bits: types[ty].size_bits,
                ty,
            })
        };
        let earlier = match whole.ty.map(|ty| &types[ty].shape) {
            Some(Shape::Record(fields)) if whole.name.starts_with('[') => fields.clone(),
            _ => Vec::from_iter(field(whole, 0)),
        };
        let fields: Vec<Field> = earlier.into_iter().chain(field(&binding, offset)).collect();
        whole.name =
            format!("[{}]", fields.iter().map(|it| &*it.name).collect::<Vec<_>>().join(", "));
        whole.ty = Some(types.push(Type {
            size_bits: size.saturating_mul(8),
            shape: Shape::Record(fields),
            ..Type::default()
        }));
    }

    /// The value that the function's prologue stores into `slot`, usually a parameter.
    fn spilled_into(&self, slot: Operand) -> Option<Operand> {
        let prologue =
            self.function.instructions.iter().take_while(|spill| spill.location.is_none());
        prologue.take(4 * self.function.parameters.len() + 1).find_map(|spill| match spill.op {
            Op::Store { address, value, .. } if address == slot => Some(value),
            _ => None,
        })
    }

    /// Handles a `#dbg_assign` record, which in optimised code may be the only source of a local's
    /// name. Returns whether the variable lives in memory.
    fn declare_assigned(&mut self, record: Record, expression: Expression) -> bool {
        let Some(address) = record.address() else { return false };
        let base = self.unit.layout.split_address(address).0;
        if !base.is_alloca() && !base.is_argument() {
            return false;
        }
        let address = self.operand(base);
        // A non-`sret` parameter may point to a whole coroutine frame, not just to this variable.
        let is_result =
            |it: Register| self.function.parameters.get(it.index()).map(|it| it.is_result);
        if matches!(address, Operand::Register(it) if is_result(it) == Some(false)) {
            self.variables.in_memory.insert((instance_of(record), None));
            return true;
        }
        // The record's fragment is the part being assigned, which may be smaller than the local.
        let piece = expression.piece.filter(|&(_, bits)| match address {
            Operand::Local(local) => self.function.locals[local].size == Some(bits.div_ceil(8)),
            _ => false,
        });
        self.settle_in_memory(record, address, piece);
        true
    }

    fn settle_in_memory(&mut self, record: Record, address: Operand, piece: Piece) {
        self.variables.in_memory.insert((instance_of(record), piece));
        self.declare(record.variable(), address, Expression { form: Form::Direct, piece });
    }

    /// Lowers a debug value record to a store into the local that represents the register variable.
    fn assign(&mut self, record: Record, expression: Expression, next: Value) {
        let Some(site) = record.location() else { return };
        let (node, piece) = (record.variable(), expression.piece);
        let instance = (node, site.inlined_at());
        let known = self.variables.in_registers.get(&(instance, piece)).copied();
        let Some(local) = known.or_else(|| self.add_register_local(instance, piece)) else {
            return;
        };

        let count = if let Form::Computed(count) = expression.form { count } else { 1 };
        let values: Vec<Value> = (0..count).map_while(|index| record.value(index)).collect();
        let sources: SmallVec<_> = values.iter().map(|&value| self.operand(value)).collect();
        let value = match sources[..] {
            [only] if expression.form == Form::Direct => only,
            _ => Operand::Opaque,
        };
        let follows_definition = values.iter().any(|&value| next.previous() == Some(value));
        self.location = match self.function.instructions.last() {
            Some(last) if follows_definition && last.location.is_some() => last.location,
            _ if known.is_none() => self.declaration_location(instance, local),
            _ => None,
        };
        let position = self.function.instructions.next_idx();
        let access = register_reads::whole(&self.function.locals[local]);
        self.emit(Op::Store { address: Operand::Local(local), value, access });
        self.variables.assignments.push(Assignment { position, local, value, sources });
    }

    fn add_register_local(&mut self, instance: Instance, piece: Piece) -> Option<LocalId> {
        let variable = self.unit.described_variable(instance.0, piece.is_none())?;
        let declared = variable.ty.map(|ty| self.unit.out.program.types[ty].size_bits);
        let bits = piece.map(|(_, size)| size).or(declared).unwrap_or(0);
        let size = Some(bits.div_ceil(8).max(1));
        let local = Local { variable: Some(variable), size, is_register: true, ..Local::default() };
        let local = self.function.locals.push(local);
        self.variables.in_registers.insert((instance, piece), local);
        Some(local)
    }

    /// The location for a variable's first assignment: its declaration, as debug records have no
    /// useful line. For a parameter it is the inlined call site, or `None` if not inlined.
    fn declaration_location(
        &mut self,
        (node, call): Instance,
        local: LocalId,
    ) -> Option<LocationId> {
        let inlined_at = match call {
            Some(call) => Some(self.locate_with_callers(call)?),
            None => None,
        };
        if self.unit.module.print(node).contains(" arg: ") {
            return inlined_at;
        }
        let variable = self.function.locals[local].variable.as_ref().filter(|it| it.line > 0)?;
        let (routine, file, line) = (variable.routine?, variable.file?, variable.line);
        Some(self.unit.out.program.locations.push(Location {
            routine,
            file,
            line,
            column: 0,
            inlined_at,
        }))
    }
}

fn instance_of(record: Record) -> Instance {
    (record.variable(), record.location().and_then(Metadata::inlined_at))
}
