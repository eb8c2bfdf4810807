//! The transfers that a function's instructions make.

use std::ops::Range;

use rustc_hash::FxHashSet;
use smallvec::smallvec;

use super::ends::Access;
use super::storage::{Bits, End, Ends, Movement, Storage, Time, Transfer, ValueOrigin};
use super::{Tracking, Values};
use crate::graph::Adjacency;
use crate::memory::Action;
use crate::program::{
    Call, Constant, Conversion, Function, FunctionId, InstructionId, LocationId, Mode, Op, Operand,
    Point, Register, Step, ValueType,
};

/// A function's transfers. The lists have their numbers, in ascending order.
#[derive(Default)]
pub(super) struct Body {
    /// In the order of their times.
    pub transfers: Vec<Transfer>,
    ends: Vec<End>,
    /// For each frame variable and then each register, those that read or write it.
    by_storage: Adjacency,
    frame_variables: usize,
    /// Those that read or write an access path or shared memory.
    pub in_memory: Vec<u32>,
    /// Those at an entry, a call or a return, beyond which no argument and no result lasts.
    pub at_boundaries: Vec<u32>,
    /// The calls in which text flows as a model says, whatever the callee's body does.
    pub modelled_calls: FxHashSet<InstructionId>,
}

impl Body {
    pub(super) fn sources(&self, transfer: &Transfer) -> &[End] {
        &self.ends[transfer.from.start as usize..transfer.from.end as usize]
    }

    pub(super) fn targets(&self, transfer: &Transfer) -> &[End] {
        &self.ends[transfer.to.start as usize..transfer.to.end as usize]
    }

    /// The ends by which a search in this direction comes to the transfer, and those by which it
    /// goes on.
    pub(super) fn near_and_far(&self, transfer: &Transfer, is_forward: bool) -> [&[End]; 2] {
        let (sources, targets) = (self.sources(transfer), self.targets(transfer));
        if is_forward { [sources, targets] } else { [targets, sources] }
    }

    /// The transfers that read or write a register or a frame variable.
    pub(super) fn mentions(&self, storage: Storage) -> &[u32] {
        self.row(storage).map_or(&[], |row| self.by_storage.of(row))
    }

    /// The numbers of the transfers at these times.
    pub(super) fn during(&self, times: Range<Time>) -> Range<u32> {
        let first = |time: Time| self.transfers.partition_point(|it| it.time < time) as u32;
        first(times.start)..first(times.end)
    }

    fn row(&self, storage: Storage) -> Option<usize> {
        match storage {
            Storage::Frame(variable) => Some(variable as usize),
            Storage::Register(register) => Some(self.frame_variables + register.index()),
            _ => None,
        }
    }
}

impl Values<'_> {
    pub(super) fn body(&self, id: FunctionId) -> &Body {
        self.bodies[id].get_or_init(|| {
            let mut writer = Writer::new(self, id);
            if !self.is_dispatcher(id) {
                writer.function();
            }
            writer.finish()
        })
    }
}

/// Writes the transfers of one function.
pub(super) struct Writer<'v> {
    pub values: &'v Values<'v>,
    pub id: FunctionId,
    pub function: &'v Function,
    pub body: Body,
    /// Given to each new transfer.
    pub time: Time,
    pub location: Option<LocationId>,
    /// The code at hand stands for a function without a body, so its literals are not the program's.
    pub is_model: bool,
}

impl<'v> Writer<'v> {
    pub(super) fn new(values: &'v Values<'v>, id: FunctionId) -> Self {
        let (function, body) = (&values.flow.program.functions[id], Body::default());
        Self { values, id, function, body, time: Time::ENTRY, location: None, is_model: false }
    }

    fn function(&mut self) {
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
        let Self { values, id, function, mut body, .. } = self;
        body.transfers.sort_by_key(|transfer| transfer.time);
        body.frame_variables = values.flow.memory.frames[id].variables.len();
        let mut mentions = Vec::with_capacity(body.ends.len());
        for (transfer, number) in body.transfers.iter().zip(0..) {
            let (first, mut is_in_memory, mut is_boundary) = (mentions.len(), false, false);
            for End { storage, .. } in
                &body.ends[transfer.from.start as usize..transfer.to.end as usize]
            {
                mentions.extend(body.row(*storage).map(|row| (row as u32, number)));
                is_boundary |= storage.is_in_transit();
                is_in_memory |= storage.is_shared()
                    || matches!(*storage, Storage::Frame(it) if values.is_access_path(id, it));
            }
            mentions[first..].sort_unstable();
            body.in_memory.extend(is_in_memory.then_some(number));
            body.at_boundaries.extend(is_boundary.then_some(number));
        }
        mentions.dedup();
        let rows = body.frame_variables + function.registers.len();
        Body { by_storage: Adjacency::new(rows, mentions.iter().copied()), ..body }
    }

    /// Parameters and variable arguments arrive, and locals are new.
    fn entry(&mut self) {
        let (values, count) = (self.values, self.function.parameters.len() as u32);
        for index in 0..count {
            let from = End::exactly(Storage::Argument(index), Bits::MANY);
            self.copy(Movement::Receive, &[from], Register::from_raw(index), Bits::MANY);
        }
        let mut area = Ends::new();
        for instruction in self.function.instructions.iter().filter(|_| self.function.is_variadic) {
            if let (Op::VariableArguments, Some(result)) = (&instruction.op, instruction.result) {
                let unlisted = values.unlisted.behind(self.id, Operand::Register(result));
                values.add_unlisted(&unlisted, Action::Write, &mut area);
            }
        }
        // A copy of a template has an area for each context, and only this call's is in use.
        let is_whole = !values.flow.memory.calls.reentrant.contains(self.id.index());
        area.iter_mut().for_each(|end| end.is_whole = is_whole);
        self.add(Movement::Receive, &[End::of(Storage::Rest(count))], &area);

        let frame = &values.flow.memory.frames[self.id];
        let access = self.access(Action::Undefine, Operand::Opaque, None);
        let mut locals = Ends::new();
        for local in frame.access_paths.len() as u32..frame.variables.len() as u32 {
            let end = End { is_whole: true, ..End::of(Storage::Frame(local)) };
            values.add_frame_end(access, end, &mut locals);
        }
        for local in locals {
            self.add(Movement::Create, &[End::origin(ValueOrigin::Uninitialized)], &[local]);
        }
        self.sources_on_entry();
    }

    pub(super) fn stand_at(&mut self, here: InstructionId) {
        (self.time, self.location) = (Time::of(here), self.function.instructions[here].location);
    }

    pub(super) fn instruction(&mut self, here: InstructionId) {
        self.stand_at(here);
        let (values, code) = (self.values, &self.function.instructions[here]);
        let bits = |size: u32| size.saturating_mul(8).min(Bits::MANY as u32) as i32;
        let size_of = |size: Operand| {
            let size = values.flow.program.integer(size).and_then(|it| u32::try_from(it).ok());
            size.map(bits).filter(|&it| it < Bits::MANY)
        };
        match (&code.op, code.result) {
            (&Op::Load { address, access }, Some(result)) if access.mode != Mode::Silent => {
                let size = bits(access.size);
                let from = self.read(address, access.bits.is_none().then_some(size));
                self.copy(Movement::Read, &from, result, size);
            }
            (&Op::Store { address, value, access }, _) if access.mode != Mode::Silent => {
                let size = bits(access.size);
                let mut to = self.written(address, access.bits.is_none().then_some(size));
                if values.is_text() && size == 8 && values.flow.program.integer(value) == Some(0) {
                    values.replace_text(self.id, address, &mut to);
                }
                let mut from = self.operand(value, Some(size));
                from.extend(self.pointer(address));
                let carries = self.carried_by(value);
                let transfer = self.add(Movement::Write, &from, &to);
                (transfer.size, transfer.carries) = (size, carries);
            }
            (&Op::Copy { to: target, from, size, mode }, _) if mode != Mode::Silent => {
                let size = size_of(size);
                let (mut from, to) = (self.read(from, size), self.written(target, size));
                from.extend(self.pointer(target));
                self.add(Movement::Write, &from, &to).size = size.unwrap_or(Bits::MANY);
            }
            (&Op::Fill { to: target, byte, mode, .. }, _) if mode != Mode::Silent => {
                let (mut from, to) = (self.operand(byte, None), self.written(target, None));
                from.extend(self.pointer(target));
                self.add(Movement::Write, &from, &to);
            }
            (Op::Undefine(_), _) => self.create(),
            (Op::Call(call), result) => self.call(here, call, result),
            (&Op::Return(value), _) => {
                let from = value.map(|it| self.operand(it, Some(Bits::MANY))).unwrap_or_default();
                self.add(Movement::Return, &from, &[End::exactly(Storage::Result, Bits::MANY)]);
            }
            (&Op::Branch { condition, .. }, _) => self.branch(condition),
            (Op::Switch(switch), _) => self.branch(switch.selector),
            (op, Some(result)) => self.computation(op, result),
            // What is left moves no value, or is a model's account of a call as a whole.
            (_, None) => {}
        }
    }

    fn computation(&mut self, op: &Op, result: Register) {
        let (values, mut from, mut size) = (self.values, Ends::new(), Bits::MANY);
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
                let to = End { span, ..End::of(Storage::Register(result)) };
                self.add(Movement::Compute, &member, &[to]).size = bits(bytes);
                from.extend(self.operand(aggregate, whole));
                from.retain(|it| matches!(it.storage, Storage::Register(_)));
            }
            Op::Offset { base, step } => {
                from = self.operand(base, None);
                if let Step::Element { index, .. } | Step::Advance { index, .. } = step
                    && matches!(index, Operand::Register(_))
                    && !values.is_text()
                {
                    from.extend(self.operand(index, None));
                }
            }
            Op::Compare { .. } if values.is_text() => {}
            Op::Allocate { .. } | Op::VariableArguments => {
                from.push(End::origin(ValueOrigin::Address))
            }
            Op::Escaped | Op::SetJump => from.push(End::origin(ValueOrigin::External)),
            // A silent load is one inside a write to a bit-field, whose other bits stay as they are.
            Op::Load { .. } => {}
            _ => op.for_each_operand(|operand| from.extend(self.operand(operand, None))),
        }
        self.copy(Movement::Compute, &from, result, size);
    }

    fn branch(&mut self, condition: Operand) {
        if self.values.follows_control() {
            let from = self.operand(condition, None);
            self.add(Movement::Branch, &from, &[End::of(Storage::Control)]);
        }
    }

    /// What the instruction at hand makes anew has no value.
    pub(super) fn create(&mut self) {
        let access = self.access(Action::Undefine, Operand::Opaque, None);
        let to = self.effects(access);
        if !to.is_empty() {
            self.add(Movement::Create, &[End::origin(ValueOrigin::Uninitialized)], &to);
        }
    }

    fn call(&mut self, here: InstructionId, call: &Call, result: Option<Register>) {
        let (values, site) = (self.values, Point { function: self.id, instruction: here });
        for (&argument, index) in call.arguments.iter().zip(0..) {
            let is_repeated =
                call.signature.is_none() && index as usize + 1 == call.arguments.len();
            let storage = if is_repeated { Storage::Rest(index) } else { Storage::Argument(index) };
            let from = self.operand(argument, Some(Bits::MANY));
            self.add(Movement::Pass, &from, &[End::exactly(storage, Bits::MANY)]);
        }
        // A call that runs nothing has a result all the same.
        let is_resolved = values.flow.memory.calls.calls_at(site).next().is_some();
        let unknown = (!is_resolved).then_some(End::origin(ValueOrigin::External));
        self.add(Movement::Result, unknown.as_slice(), &[End::of(Storage::Result)]);
        if matches!(call.callee, Operand::Register(_)) && !self.is_model {
            self.branch(call.callee);
        }
        // An allocator's block is new, whatever its body does to fill it.
        self.create();

        self.time = Time::before(here + 1);
        let from = [End::exactly(Storage::Result, Bits::MANY)];
        let is_modelled = !self.is_model && self.text_of_call(here, call, result);
        match result.filter(|_| !is_modelled) {
            Some(result) => self.copy(Movement::Result, &from, result, Bits::MANY),
            None => _ = self.add(Movement::Result, &from, &[]),
        }
    }

    /// A value as a source. With a size, it is copied as it is.
    pub(super) fn operand(&self, operand: Operand, size: Option<i32>) -> Ends {
        let origin = match operand {
            Operand::Register(register) => {
                let span = size.map(Bits::first);
                return smallvec![End { span, ..End::of(Storage::Register(register)) }];
            }
            Operand::Local(_) => ValueOrigin::Address,
            _ if self.id == self.values.flow.root => ValueOrigin::Parameter,
            Operand::Opaque if self.is_model => return Ends::new(),
            Operand::Opaque => ValueOrigin::Constant,
            Operand::Constant(id) => match self.values.flow.program.constants[id] {
                Constant::Integer { .. } | Constant::Null => ValueOrigin::Constant,
                Constant::Global { global, .. } => {
                    let global = &self.values.flow.program.globals[global];
                    match (global.variable.is_some(), global.is_constant) {
                        (true, _) => ValueOrigin::Address,
                        (false, true) => ValueOrigin::Constant,
                        (false, false) => ValueOrigin::External,
                    }
                }
                Constant::Function(_) | Constant::Mixed(_) => ValueOrigin::Address,
            },
        };
        smallvec![End::origin(origin)]
    }

    /// The address of an access as one more source, if pointers count.
    fn pointer(&self, address: Operand) -> Option<End> {
        match (self.values.tracking, address) {
            (Tracking::Values { pointers: true, .. }, Operand::Register(register)) => {
                Some(End::of(Storage::Register(register)))
            }
            _ => None,
        }
    }

    /// The address of a read as a source of text: memory that has no variables is known to hold
    /// untrusted text only by the pointers that lead to it.
    pub(super) fn text_behind(&self, address: Operand) -> Option<End> {
        let Operand::Register(register) = address else { return None };
        let end = End { indirection: 1, ..End::of(Storage::Register(register)) };
        self.values.is_text().then_some(end)
    }

    /// What the instruction at hand reads at an address.
    pub(super) fn read(&self, address: Operand, size: Option<i32>) -> Ends {
        let mut ends = self.effects(self.access(Action::Read, address, size));
        ends.extend(self.pointer(address).or(self.text_behind(address)));
        ends
    }

    pub(super) fn written(&self, address: Operand, size: Option<i32>) -> Ends {
        self.effects(self.access(Action::Write, address, size))
    }

    pub(super) fn access(&self, action: Action, address: Operand, size: Option<i32>) -> Access {
        let point = Point { function: self.id, instruction: self.time.instruction() };
        Access { point, action, address, window: size.map(|size| (0, size.into())) }
    }

    fn effects(&self, access: Access) -> Ends {
        let here = access.point.instruction;
        let effects = self.values.flow.memory.frames[self.id].effects_in(here..here + 1).iter();
        self.values
            .ends(access, effects.filter(|it| it.action == access.action).map(|it| it.target))
    }

    /// Whether the value can be characters, and whether it can be a pointer.
    pub(super) fn carried_by(&self, value: Operand) -> [bool; 2] {
        let (Operand::Register(register), true) = (value, self.values.is_text()) else {
            return [true; 2];
        };
        match self.function.registers[register] {
            ValueType::Pointer => [false, true],
            ValueType::Integer { bits } => {
                [true, u32::from(bits) >= 8 * self.values.flow.program.pointer_size]
            }
            ValueType::Float | ValueType::Void => [false; 2],
            ValueType::Aggregate | ValueType::Other => [true; 2],
        }
    }

    /// Gives a register its value.
    pub(super) fn copy(&mut self, movement: Movement, from: &[End], to: Register, size: i32) {
        let carries = self.carried_by(Operand::Register(to));
        let transfer = self.add(movement, from, &[End::exactly(Storage::Register(to), size)]);
        (transfer.size, transfer.carries) = (size, carries);
    }

    pub(super) fn add(&mut self, movement: Movement, from: &[End], to: &[End]) -> &mut Transfer {
        let mut append = |ends: &[End]| {
            let first = self.body.ends.len() as u32;
            self.body.ends.extend_from_slice(ends);
            first..self.body.ends.len() as u32
        };
        let (from, to, time, location) = (append(from), append(to), self.time, self.location);
        let (size, carries) = (Bits::MANY, [true; 2]);
        self.body.transfers.push(Transfer { time, movement, location, size, carries, from, to });
        self.body.transfers.last_mut().expect("one has just been added")
    }
}
