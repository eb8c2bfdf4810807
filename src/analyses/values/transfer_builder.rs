//! Translates a function's instructions into *transfers*: edges that move a value from source to
//! target locations. Arguments and results are locations too, so a call needs no special edges:
//!
//! ```text
//! y = f(x);      x → %1;  %1 → argument 0;  result → %2;  %2 → y
//! ```

use smallvec::smallvec;

use super::function_transfers::Body;
use super::locations_and_transfers::{
    Bits, Endpoint, Endpoints, Storage, Time, Transfer, TransferKind, ValueOrigin,
};
use super::memory_access::Access;
use super::value_flow::{Tracking, ValueFlow};
use crate::graph::Adjacency;
use crate::memory::{AccessType, Action, Memory};
use crate::program::{
    Call, Constant, Conversion, Function, FunctionId, InstructionId, LocationId, Mode, Op, Operand,
    Point, Program, Register, Step, ValueType,
};

impl ValueFlow<'_> {
    pub(crate) fn body(&self, id: FunctionId) -> &Body {
        self.bodies[id].get_or_init(|| {
            let mut builder = TransferBuilder::new(self, id);
            match self.tracking {
                _ if self.is_dispatcher(id) => {}
                Tracking::Integers => return builder.integers(),
                _ => builder.function(),
            }
            builder.finish()
        })
    }
}

pub(super) struct TransferBuilder<'v> {
    pub values: &'v ValueFlow<'v>,
    pub program: &'v Program,
    pub memory: &'v Memory,
    pub id: FunctionId,
    pub function: &'v Function,
    pub body: Body,
    /// The position in the function, and the source location, given to each new transfer.
    pub time: Time,
    pub location: Option<LocationId>,
    /// Whether the current instructions stand in for a library call. If so, `Operand::Opaque` is
    /// only a placeholder and is ignored.
    pub is_model: bool,
    /// The type as which an instruction reads or writes.
    type_of: Box<dyn Fn(InstructionId, Action) -> Option<AccessType> + 'v>,
}

impl<'v> TransferBuilder<'v> {
    pub(super) fn new(values: &'v ValueFlow<'v>, id: FunctionId) -> Self {
        let ValueFlow { program, memory, .. } = *values;
        let (function, body, time) = (&program.functions[id], Body::default(), Time::ENTRY);
        let (location, type_of) = (None, Box::new(memory.access_types(program, id)));
        Self {
            values,
            program,
            memory,
            id,
            function,
            body,
            time,
            location,
            is_model: false,
            type_of,
        }
    }

    fn function(&mut self) {
        self.parameters();
        self.entry();
        let function = self.function;
        if function.routine.is_none() {
            return self.synthetic();
        }
        let mut calls = function.outside_calls.iter().peekable();
        let mut here = InstructionId::new(0);
        while here < function.instructions.len_idx() {
            match calls.next_if(|call| call.instructions.start == here) {
                Some(call) => {
                    self.outside_call(call);
                    here = call.instructions.end;
                }
                None => {
                    self.instruction(here);
                    here += 1;
                }
            }
        }
    }

    fn finish(self) -> Body {
        let Self { values, memory, id, function, mut body, .. } = self;
        body.transfers.sort_by_key(|transfer| transfer.time);
        body.transfers.shrink_to_fit();
        body.ends.shrink_to_fit();
        body.frame_variables = memory.frames[id].variables.len();
        let mut mentions = Vec::with_capacity(body.ends.len());
        for (transfer, number) in body.transfers.iter().zip(0..) {
            let (first, mut is_in_memory, mut is_boundary) = (mentions.len(), false, false);
            for Endpoint { storage, .. } in
                &body.ends[transfer.from.start as usize..transfer.to.end as usize]
            {
                mentions.extend(body.row(*storage).map(|row| (row as u32, number)));
                is_boundary |= storage.is_in_transit();
                is_in_memory |= storage.is_shared() || values.is_access_path(id, *storage);
            }
            mentions[first..].sort_unstable();
            body.in_memory.extend(is_in_memory.then_some(number));
            body.at_boundaries.extend(is_boundary.then_some(number));
        }
        mentions.dedup();
        let rows = body.frame_variables + function.registers.len();
        Body { by_storage: Adjacency::new(rows, mentions.iter().copied()), ..body }
    }

    pub(super) fn parameters(&mut self) {
        for index in 0..self.function.parameters.len() as u32 {
            let from = Endpoint::whole(Storage::Argument(index));
            self.copy(TransferKind::Receive, &[from], Register::from_raw(index), Bits::MANY);
        }
    }

    /// Adds the transfers at function entry: varargs are received and locals are uninitialized.
    fn entry(&mut self) {
        let (values, count) = (self.values, self.function.parameters.len() as u32);
        let mut area = Endpoints::new();
        for instruction in self.function.instructions.iter().filter(|_| self.function.is_variadic) {
            if let (Op::VariableArguments, Some(result)) = (&instruction.op, instruction.result) {
                let untracked = values.untracked.behind(self.id, Operand::Register(result));
                values.add_untracked(&untracked, Action::Write, &mut area);
            }
        }
        // All activations share one abstract varargs area, so in a recursive function the write is
        // a weak update.
        let is_whole = !self.memory.calls.reentrant.contains(self.id.index());
        area.iter_mut().for_each(|end| end.is_whole = is_whole);
        self.add(TransferKind::Receive, &[Endpoint::of(Storage::Rest(count))], &area);

        let frame = &self.memory.frames[self.id];
        let access = self.access(Action::Undefine, Operand::Opaque, None);
        let mut locals = Endpoints::new();
        for local in frame.access_paths.len() as u32..frame.variables.len() as u32 {
            let end = Endpoint { is_whole: true, ..Endpoint::of(Storage::Frame(local)) };
            values.add_frame_end(access, end, &mut locals);
        }
        for local in locals {
            self.add(TransferKind::Create, &[ValueOrigin::Uninitialized.into()], &[local]);
        }
        self.sources_on_entry();
    }

    pub(super) fn move_to(&mut self, here: InstructionId) {
        (self.time, self.location) = (Time::of(here), self.function.instructions[here].location);
    }

    pub(super) fn instruction(&mut self, here: InstructionId) {
        self.move_to(here);
        let (values, code) = (self.values, &self.function.instructions[here]);
        let bits = |size: u32| size.saturating_mul(8).min(Bits::MANY as u32) as i32;
        let size_of = |size: Operand| {
            let size = self.program.integer(size).and_then(|it| u32::try_from(it).ok());
            size.map(bits).filter(|&it| it < Bits::MANY)
        };
        match (&code.op, code.result) {
            (&Op::Load { address, access }, Some(result)) if access.mode != Mode::Silent => {
                let size = bits(access.size);
                let from = self.read(address, access.bits.is_none().then_some(size));
                self.copy(TransferKind::Read, &from, result, size);
            }
            (&Op::Store { address, value, access }, _) if access.mode != Mode::Silent => {
                let size = bits(access.size);
                let mut to = self.written(address, access.bits.is_none().then_some(size));
                if values.tracks_text() && size == 8 && self.program.integer(value) == Some(0) {
                    values.replace_text(self.id, address, &mut to);
                }
                let mut from = self.operand(value, Some(size));
                from.extend(self.pointer(address));
                let carries = self.carried_by(value);
                let transfer = self.add(TransferKind::Write, &from, &to);
                (transfer.size, transfer.carries) = (size, carries);
            }
            (&Op::Copy { to: target, from, size, mode }, _) if mode != Mode::Silent => {
                let size = size_of(size);
                let (mut from, to) = (self.read(from, size), self.written(target, size));
                from.extend(self.pointer(target));
                let is_alike = from
                    .iter()
                    .any(|a| to.iter().any(|b| a.ty.is_in_record() && a.ty.has_type_of(b.ty)));
                // An allocator that copies from one `void *` to another moves an object to a larger block.
                let is_block = |action| {
                    (self.type_of)(here, action).is_some_and(|it| it.is_allocators_block())
                };
                let is_move = || is_block(Action::Write) && is_block(Action::Read);
                let keeps_members = !values.tracks_integers() && (is_alike || is_move());
                let transfer = self.add(TransferKind::Write, &from, &to);
                (transfer.size, transfer.keeps_members) =
                    (size.unwrap_or(Bits::MANY), keeps_members);
            }
            (&Op::Fill { to: target, byte, mode, .. }, _) if mode != Mode::Silent => {
                let (mut from, to) = (self.operand(byte, None), self.written(target, None));
                from.extend(self.pointer(target));
                self.add(TransferKind::Write, &from, &to);
            }
            (Op::Undefine(_), _) => self.create(),
            (Op::Call(call), result) => self.call(here, call, result),
            (&Op::Return(value), _) => {
                let from = value.map(|it| self.operand(it, Some(Bits::MANY))).unwrap_or_default();
                self.add(TransferKind::Return, &from, &[Endpoint::whole(Storage::Result)]);
            }
            (&Op::Branch { condition, .. }, _) => self.branch(condition),
            (Op::Switch(switch), _) => self.branch(switch.selector),
            (op, Some(result)) => self.computation(op, result),
            // Other instructions move no value, or are translated as part of a library call.
            (_, None) => {}
        }
    }

    fn computation(&mut self, op: &Op, result: Register) {
        let (values, mut from, mut size) = (self.values, Endpoints::new(), Bits::MANY);
        let whole = Some(Bits::MANY);
        let bits = |bytes: u32| bytes.min(1 << 20) as i32 * 8;
        match *op {
            Op::Convert { value, conversion: Conversion::Reinterpret } => {
                from = self.operand(value, whole)
            }
            Op::Phi(ref incoming) => {
                from.extend(incoming.iter().flat_map(|it| self.operand(it.1, whole)))
            }
            Op::Select { condition, choices } => {
                from.extend(choices.iter().flat_map(|&it| self.operand(it, whole)));
                if values.follows_control() && condition != Operand::Opaque {
                    from.extend(self.operand(condition, None));
                }
            }
            Op::Extract { aggregate, offset, size: bytes } => {
                (from, size) = (self.operand(aggregate, whole), bits(bytes));
                from.iter_mut().for_each(|it| it.span = it.span.map(|it| it.moved(-bits(offset))));
            }
            Op::Insert { aggregate, value, offset, size: bytes } => {
                let span = Some(Bits::first(Bits::MANY).moved(-bits(offset)));
                let member = self.operand(value, Some(bits(bytes)));
                let to = Endpoint { span, ..Endpoint::of(Storage::Register(result)) };
                self.add(TransferKind::Compute, &member, &[to]).size = bits(bytes);
                from.extend(self.operand(aggregate, whole));
                from.retain(|it| matches!(it.storage, Storage::Register(_)));
            }
            Op::Offset { base, step } => {
                from = self.operand(base, None);
                if let Step::Element { index, .. } | Step::Advance { index, .. } = step
                    && matches!(index, Operand::Register(_))
                    && !values.tracks_text()
                {
                    from.extend(self.operand(index, None));
                }
            }
            Op::Compare { .. } if values.tracks_text() => {}
            Op::Allocate { .. } | Op::VariableArguments => from.push(ValueOrigin::Address.into()),
            Op::Escaped | Op::SetJump => from.push(ValueOrigin::External.into()),
            // Only `Mode::Silent` loads get here, such as the load that a bit-field write needs to
            // keep the other bits. They move no value.
            Op::Load { .. } => {}
            _ => op.for_each_operand(|operand| from.extend(self.operand(operand, None))),
        }
        self.copy(TransferKind::Compute, &from, result, size);
    }

    fn branch(&mut self, condition: Operand) {
        if self.values.follows_control() {
            let from = self.operand(condition, None);
            self.add(TransferKind::Branch, &from, &[Endpoint::of(Storage::Control)]);
        }
    }

    /// Marks the locals and heap objects that the current instruction creates as having no value.
    pub(super) fn create(&mut self) {
        let access = self.access(Action::Undefine, Operand::Opaque, None);
        let to = self.effects(access);
        if !to.is_empty() {
            self.add(TransferKind::Create, &[ValueOrigin::Uninitialized.into()], &to);
        }
    }

    fn call(&mut self, here: InstructionId, call: &Call, result: Option<Register>) {
        let (values, site) = (self.values, Point::new(self.id, here));
        for (&argument, index) in call.arguments.iter().zip(0..) {
            let is_repeated =
                call.signature.is_none() && index as usize + 1 == call.arguments.len();
            let storage = if is_repeated { Storage::Rest(index) } else { Storage::Argument(index) };
            let from = self.operand(argument, Some(Bits::MANY));
            self.add(TransferKind::Pass, &from, &[Endpoint::whole(storage)]);
        }
        // A call with no known callee gets a result of external origin.
        let is_resolved = self.memory.calls.calls_at(site).next().is_some();
        let unknown = (!is_resolved).then_some(ValueOrigin::External.into());
        self.add(TransferKind::Result, unknown.as_slice(), &[Endpoint::of(Storage::Result)]);
        if matches!(call.callee, Operand::Register(_)) && !self.is_model {
            self.branch(call.callee);
        }
        // The block that an allocator returns is uninitialized, whatever the allocator writes.
        self.create();

        self.time = Time::before(here + 1);
        let from = [Endpoint::whole(Storage::Result)];
        let is_modelled =
            !self.is_model && !values.tracks_integers() && self.text_of_call(here, call, result);
        match result.filter(|_| !is_modelled) {
            Some(result) => self.copy(TransferKind::Result, &from, result, Bits::MANY),
            None => _ = self.add(TransferKind::Result, &from, &[]),
        }
    }

    /// An operand as the source of a transfer. With a `size` the operand is copied bit for bit;
    /// without, it is an input to a computation.
    pub(super) fn operand(&self, operand: Operand, size: Option<i32>) -> Endpoints {
        let origin = match operand {
            Operand::Register(register) => {
                let span = size.map(Bits::first);
                return smallvec![Endpoint { span, ..Endpoint::of(Storage::Register(register)) }];
            }
            Operand::Local(_) => ValueOrigin::Address,
            Operand::Constant(id) if self.values.tracks_integers() => {
                return smallvec![Endpoint::whole(Storage::Literal(id))];
            }
            _ if self.id == self.values.flow.root => ValueOrigin::Parameter,
            Operand::Opaque if self.is_model => return Endpoints::new(),
            Operand::Opaque => ValueOrigin::Constant,
            Operand::Constant(id) => match self.program.constants[id] {
                Constant::Integer { .. } | Constant::Null => ValueOrigin::Constant,
                Constant::Global { global, .. } => {
                    let global = &self.program.globals[global];
                    match (global.variable.is_some(), global.is_constant) {
                        (true, _) => ValueOrigin::Address,
                        (false, true) => ValueOrigin::Constant,
                        (false, false) => ValueOrigin::External,
                    }
                }
                Constant::Function(_) | Constant::Mixed(_) => ValueOrigin::Address,
            },
        };
        smallvec![origin.into()]
    }

    /// The address of a load or store as an extra source, if the slice includes pointers.
    fn pointer(&self, address: Operand) -> Option<Endpoint> {
        match (self.values.tracking, address) {
            (Tracking::Values { pointers: true, .. }, Operand::Register(register)) => {
                Some(Endpoint::of(Storage::Register(register)))
            }
            _ => None,
        }
    }

    /// In taint analysis, the address of a read as an extra source. Library-owned memory has no
    /// variables to taint, so the taint of that memory is kept on the pointers to it.
    pub(super) fn text_behind(&self, address: Operand) -> Option<Endpoint> {
        let Operand::Register(register) = address else { return None };
        let end = Endpoint { indirection: 1, ..Endpoint::of(Storage::Register(register)) };
        self.values.tracks_text().then_some(end)
    }

    /// The locations that the current instruction reads at this address.
    pub(super) fn read(&self, address: Operand, size: Option<i32>) -> Endpoints {
        let mut ends = self.effects(self.access(Action::Read, address, size));
        ends.extend(self.pointer(address).or(self.text_behind(address)));
        ends.extend(self.constant_data(address, size));
        ends
    }

    pub(super) fn written(&self, address: Operand, size: Option<i32>) -> Endpoints {
        self.effects(self.access(Action::Write, address, size))
    }

    pub(super) fn access(&self, action: Action, address: Operand, size: Option<i32>) -> Access {
        let point = Point::new(self.id, self.time.instruction());
        Access { point, action, address, window: size.map(|size| (0, size.into())) }
    }

    pub(super) fn effects(&self, access: Access) -> Endpoints {
        let here = access.point.instruction;
        let effects = self.memory.frames[self.id].effects_in(here..here + 1).iter();
        let targets = effects.filter(|it| it.action == access.action).map(|it| it.target);
        let (values, mut ends) = (self.values, self.values.ends(access, targets));

        let is_typed = |end: &&mut Endpoint| {
            end.storage.is_shared() || values.is_access_path(self.id, end.storage)
        };
        let mut typed = ends.iter_mut().filter(is_typed).peekable();
        if typed.peek().is_some()
            && !values.tracks_integers()
            && let Some(ty) = (self.type_of)(here, access.action)
        {
            let tag = values.tags.lock().tag(ty);
            typed.for_each(|end| end.ty = tag.with_imprecise_pointer(end.ty.is_imprecise()));
        }
        ends
    }

    /// For taint analysis: whether the value can be string data, and whether it can be a pointer.
    pub(super) fn carried_by(&self, value: Operand) -> [bool; 2] {
        let (Operand::Register(register), true) = (value, self.values.tracks_text()) else {
            return [true; 2];
        };
        match self.function.registers[register] {
            ValueType::Pointer => [false, true],
            ValueType::Integer { bits } => [true, u32::from(bits) >= 8 * self.program.pointer_size],
            ValueType::Float | ValueType::Void => [false; 2],
            ValueType::Aggregate | ValueType::Other => [true; 2],
        }
    }

    pub(super) fn copy(&mut self, kind: TransferKind, from: &[Endpoint], to: Register, size: i32) {
        let carries = self.carried_by(Operand::Register(to));
        let transfer = self.add(kind, from, &[Endpoint::exactly(Storage::Register(to), size)]);
        (transfer.size, transfer.carries) = (size, carries);
    }

    pub(super) fn add(
        &mut self,
        kind: TransferKind,
        from: &[Endpoint],
        to: &[Endpoint],
    ) -> &mut Transfer {
        let mut append = |ends: &[Endpoint]| {
            let first = self.body.ends.len() as u32;
            self.body.ends.extend_from_slice(ends);
            first..self.body.ends.len() as u32
        };
        let (from, to, time, location) = (append(from), append(to), self.time, self.location);
        let (size, carries) = (Bits::MANY, [true; 2]);
        self.body.transfers.push(Transfer {
            time,
            kind,
            location,
            size,
            carries,
            keeps_members: false,
            from,
            to,
        });
        self.body.transfers.last_mut().expect("one has just been added")
    }
}
