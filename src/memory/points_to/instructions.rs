//! Translates a function's instructions into the inclusion constraints of Andersen's analysis.
//!
//! Most values need no node of their own: an address computation is its base's node plus an offset,
//! a local that is stored once is the stored value, and identical loads share a node.
//! A points-to set that grows too large *collapses* into one summary object, the collapsed pool.

use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::call_nodes::{CallShape, Caller, Instance, InstanceId, Lanes};
use super::graph::Filter;

use super::{Input, Object, Pointee, Pointer, Pool, SetId, Solver};
use crate::memory::allocators::Allocator;
use crate::memory::strided_offsets::{Extent, Offsets};
use crate::memory::types::{Bytes, StaticTypes, Types};
use crate::memory::underlying_objects::{LocalUse, UnderlyingObjects};
use crate::program::{
    Access, Call, Conversion, Function, Instruction, InstructionId, LocalId, Mode, Op, Operand,
    Operator, Point, Program, Register, Shape, Step, Type, TypeId, ValueType,
};

/// The translation state of a register or a promotable local (one that `mem2reg` could promote).
#[derive(Clone, Copy)]
enum State {
    Unseen,
    /// The value is used before it is defined, or defined twice. Definitions flow into this node.
    Open(SetId),
    Set(Lanes),
}

#[derive(Clone, Copy)]
enum Name {
    Register(Register),
    Promotable(LocalId),
}

struct Body<'s, 'p> {
    solver: &'s mut Solver<'p>,
    program: &'p Program,
    instance: Instance,
    function: &'p Function,
    underlying: &'p UnderlyingObjects,
    statics: &'p StaticTypes,
    allocator: Option<&'p Allocator>,
    computes_addresses: bool,
    registers: IndexVec<Register, State>,
    promotable: IndexVec<LocalId, State>,
    /// What was last stored in promotable locals, within the current block.
    last_stored: FxHashMap<LocalId, Lanes>,
    definitions: IndexVec<Register, Option<&'p Op>>,
    loads: FxHashMap<(Pointer, Extent, Option<Filter>), SetId>,
    casts: FxHashMap<(Pointer, Filter), SetId>,
}

impl Solver<'_> {
    pub(super) fn translate(&mut self, number: InstanceId) {
        let (instance, input) = (self.instances[number], self.input);
        let (id, function) = (instance.function, &input.program.functions[instance.function]);
        let mut body = Body {
            solver: self,
            program: input.program,
            instance,
            function,
            underlying: &input.underlying[id],
            statics: &input.statics[id],
            allocator: input.allocators.get(id),
            computes_addresses: !input.is_typed || computes_addresses(function),
            registers: index_vec![State::Unseen; function.registers.len()],
            promotable: index_vec![State::Unseen; function.locals.len()],
            last_stored: FxHashMap::default(),
            definitions: index_vec![None; function.registers.len()],
            loads: FxHashMap::default(),
            casts: FxHashMap::default(),
        };
        for index in 0..function.parameters.len() {
            body.registers[index] = State::Set([Some(Pointer::to(instance.parameter(index))); 2]);
        }
        for (local, &local_uses) in body.underlying.local_uses.iter_enumerated() {
            if matches!(local_uses, LocalUse::Promotable { stores: 2.. }) {
                body.get(Name::Promotable(local));
            }
        }
        for (index, instruction) in function.instructions.iter_enumerated() {
            let value = body.evaluate(index, instruction);
            let value = body.with_recycled_block(index, &instruction.op, value);
            if let Some(result) = instruction.result {
                body.definitions[result] = Some(&instruction.op);
                body.set(Name::Register(result), value);
            }
        }
        // Apply each cast to a struct pointer where it occurs. Untyped memory then counts as
        // holding that struct, even if its address later joins a set of mixed types.
        for &(pointer, wanted) in &body.statics.conversions {
            let filter = body.solver.filter(Some(wanted));
            if filter.is_some() && body.solver.filter(body.static_pointee(pointer)).is_none() {
                let value = body.value(pointer);
                body.cast(value, filter);
            }
        }
        for &(other, offsets) in body.allocator.into_iter().flat_map(|it| &it.others) {
            let value = body.moved(other, offsets);
            body.add_result([value; 2]);
        }
        let pointer = |state: &State| match *state {
            State::Unseen => None,
            State::Open(node) => Some(Pointer::to(node)),
            State::Set([first, _]) => first,
        };
        let values = body.registers.iter().map(pointer).collect();
        self.result.registers[id].push(values);
    }
}

impl Body<'_, '_> {
    fn evaluate(&mut self, id: InstructionId, instruction: &Instruction) -> Lanes {
        let program = self.program;
        let word = program.pointer_size;
        let ty =
            instruction.result.map_or(ValueType::Void, |result| self.function.registers[result]);
        let filter = instruction.result.and_then(|result| self.filter_of(Name::Register(result)));
        let point = Point::new(self.instance.function, id);

        let single = match instruction.op {
            Op::Load { .. }
            | Op::Binary { .. }
            | Op::Convert { .. }
            | Op::Phi(_)
            | Op::Select { .. }
                if self.is_too_narrow(ty) =>
            {
                None
            }
            Op::Load { address, access } => match self.underlying.promotable(address) {
                Some(local) => {
                    let stored = self.last_stored.get(&local).copied();
                    return stored.unwrap_or_else(|| self.get(Name::Promotable(local)));
                }
                None if ty == ValueType::Aggregate && access.size > word => {
                    return lane_extents(word, access.size)
                        .map(|extent| self.load(address, extent, None));
                }
                None if instruction.result.is_some_and(|it| self.points_to_code(it)) => {
                    let code = self.solver.graph().add_code_node();
                    self.load_into(address, Extent::new(Offsets::ZERO, access.size), code);
                    Some(Pointer::to(code))
                }
                None => self.load(address, Extent::new(Offsets::ZERO, access.size), filter),
            },
            Op::Store { .. } if self.solver.constructors.is_moved(point) => None,
            Op::Store { address, value, access } => {
                self.assign(address, value, access);
                None
            }
            Op::Copy { .. } if self.allocator.is_some_and(|it| it.copies.contains(&id)) => None,
            Op::Copy { to, from, size, .. } => {
                self.copy(to, from, program.integer(size));
                None
            }
            Op::Offset { base, step } => self.step(instruction.result, base, step),
            Op::Convert { value, conversion: Conversion::Numeric } => self.pooled(&[value]),
            Op::Convert { value, .. } => return self.lanes(value),
            Op::Binary { left, right, .. }
                if ty == ValueType::Float || !self.computes_addresses =>
            {
                self.pooled(&[left, right])
            }
            Op::Binary { operator, left, right } => match (operator, program.integer(right)) {
                (Operator::Add, Some(step)) => self.moved(left, Offsets::exactly(step)),
                (Operator::Subtract, Some(step)) => {
                    self.moved(left, Offsets::exactly(step.wrapping_neg()))
                }
                _ => self.mix(&[left, right]),
            },
            Op::Select { choices, .. } => return self.choose(&choices, filter),
            Op::Phi(ref incoming) => {
                return self
                    .choose(&incoming.iter().map(|&(_, value)| value).collect::<Vec<_>>(), filter);
            }
            Op::Extract { aggregate, offset, size } => {
                let [first, rest] = self.lanes(aggregate);
                match (offset < word, offset + size > word) {
                    (true, true) => self.merge(&[first, rest], None),
                    (true, false) => first,
                    (false, _) => rest,
                }
            }
            Op::Insert { aggregate, value, offset, size } => {
                let ([first, rest], value) = (self.lanes(aggregate), self.value(value));
                return [
                    self.merge(&[first, value.filter(|_| offset < word)], None),
                    self.merge(&[rest, value.filter(|_| offset + size > word)], None),
                ];
            }
            Op::Mix(ref operands) => self.mix(operands),
            Op::VariableArguments => self
                .instance
                .variable_arguments
                .map(|(_, node)| Pointer::to(node).then(Offsets::ANYWHERE)),
            Op::Call(ref call) => return self.call(point, call, ty, filter),
            Op::Allocate { is_initialized, .. } => Some(self.allocate(point, is_initialized)),
            Op::Escape(operand) => {
                self.value(operand)
                    .inspect(|&value| self.solver.graph().add_to_pool(Pool::Escaped, value));
                None
            }
            Op::Escaped => Some(Pointer::to(Pool::Escaped.node())),
            Op::Return(Some(value)) if self.allocator.is_none() => {
                let lanes = self.lanes(value);
                self.add_result(lanes);
                self.last_stored.clear();
                None
            }
            Op::Fill { .. }
            | Op::Touch { .. }
            | Op::Undefine(_)
            | Op::Compare { .. }
            | Op::Unwind { .. }
            | Op::LongJump => None,
            Op::SetJump
            | Op::Goto(_)
            | Op::Branch { .. }
            | Op::Switch(_)
            | Op::Return(_)
            | Op::Stop => {
                self.last_stored.clear();
                None
            }
            Op::Caught | Op::Assembly(_) => unreachable!("linking replaces these"),
        };
        [single; 2]
    }

    fn assign(&mut self, address: Operand, value: Operand, access: Access) {
        let (program, word) = (self.program, self.program.pointer_size);
        let lanes = match self.is_number(address, access) {
            true => [self.pooled(&[value]); 2],
            false => self.lanes(value),
        };
        if let Some(local) = self.underlying.promotable(address) {
            let lanes = self.assigned(local, value, lanes);
            self.set(Name::Promotable(local), lanes);
            self.last_stored.insert(local, lanes);
        } else if lanes[0] != lanes[1] && access.size > word {
            for (extent, lane) in lane_extents(word, access.size).into_iter().zip(lanes) {
                self.store(address, extent, lane);
            }
        } else {
            let extent = Extent::new(Offsets::ZERO, access.size);
            let is_code = match value {
                Operand::Register(register) => self.points_to_code(register),
                constant => program.function_named_by(constant).is_some(),
            };
            let value = self.merge(&lanes, None);
            self.store(address, extent, value);
            if let Some((address, value)) = self.value(address).zip(value).filter(|_| is_code) {
                self.solver.graph().store(address, extent, Pointee::Code, value);
            }
        }
    }

    fn copy(&mut self, to: Operand, from: Operand, size: Option<i64>) {
        if let (Some(target), Some(source)) = (self.value(to), self.value(from)) {
            self.solver.copy_erased(self.instance.function, [to, from], target, source);
        }
        let word = self.program.pointer_size;
        // Copy small structs word by word: a buffer object for each would dominate the graph.
        if let Some(size) = size.filter(|it| [1, 2, 3].map(|n| n * i64::from(word)).contains(it)) {
            for start in (0..size).step_by(word as usize) {
                let extent = Extent::new(Offsets::exactly(start), word);
                let value = self.load(from, extent, None);
                self.store(to, extent, value);
            }
            return;
        }
        let is_text = size.is_none() && [to, from].into_iter().any(|it| self.points_to_bytes(it));
        let (Some(to), Some(from)) = (self.value(to), self.value(from)) else { return };
        let (pointee, graph) = (self.pointee(1), self.solver.graph());
        if is_text {
            let (bytes, extent) = (graph.add_bytes_node(), Extent::new(Offsets::ANY_BYTE, 1));
            graph.load(from, extent, pointee, bytes);
            graph.store(to, extent, pointee, Pointer::to(bytes));
        } else {
            graph.copy(to, from, Extent::of_size(size), pointee);
        }
    }

    /// If the instruction yields a block that a custom allocator reuses from its free list, adds
    /// the heap objects of the allocator's call sites to `value`.
    fn with_recycled_block(&mut self, id: InstructionId, op: &Op, value: Lanes) -> Lanes {
        let point = Point::new(self.instance.function, id);
        if matches!(op, Op::Allocate { .. })
            || !self.solver.returning(point).is_some_and(|it| it.recycles)
        {
            return value;
        }
        let block = self.allocate(point, self.allocator.is_some_and(|it| it.is_initialized));
        // A reused block may still hold old data, but may also be uninitialised.
        self.solver.result.allocations.entry(point).or_default().uninitialized.push(block.node);
        [self.merge(&[value[0], Some(block)], None); 2]
    }

    fn allocate(&mut self, point: Point, is_initialized: bool) -> Pointer {
        Pointer::to(self.solver.allocate(point, self.instance.context, is_initialized))
    }

    fn add_result(&mut self, lanes: Lanes) {
        for (lane, node) in lanes.into_iter().zip(self.instance.results) {
            lane.inspect(|&lane| self.solver.graph().flow(lane, node));
        }
    }

    fn call(
        &mut self,
        point: Point,
        call: &Call,
        result: ValueType,
        filter: Option<Filter>,
    ) -> Lanes {
        let program = self.program;
        let arguments: Vec<_> =
            call.arguments.iter().map(|&argument| self.value(argument)).collect();
        let caller = Caller { point: Some(point), context: self.instance.context };
        let returned = match program.function_named_by(call.callee) {
            Some(callee) => {
                self.solver.result.calls.edges.push((point, callee));
                self.solver.pass(caller, callee, &arguments, call.signature.is_none())
            }
            None => {
                let shape = match self.definition(call.callee) {
                    Some(Op::Escaped) => CallShape::Any,
                    _ => CallShape::new(program, self.function, call, result),
                };
                self.find_untyped_vtable(call);
                let callee = self.value(call.callee);
                self.solver.call_through(caller, shape, callee, arguments, result)
            }
        };
        let sources =
            self.allocator.filter(|it| !it.recycles).into_iter().flat_map(|it| &it.sources);
        for &(_, offsets) in sources.filter(|source| source.0 == point) {
            self.add_result(returned.rest.map(|lane| lane.map(|lane| lane.then(offsets))));
        }
        if returned.own.is_empty() || result == ValueType::Aggregate {
            return returned.rest.map(|lane| self.cast(lane, filter));
        }
        let all: Vec<_> = returned.own.into_iter().map(Some).chain([returned.rest[0]]).collect();
        let merged = self.merge(&all, filter);
        [self.cast(merged, filter); 2]
    }

    /// For a virtual call on an object of unknown class, loads the vtable pointer again, as
    /// `Pointee::Code`. That load finds vtables even if the object's points-to set has collapsed.
    fn find_untyped_vtable(&mut self, call: &Call) -> Option<()> {
        let loaded = |body: &Self, value| match *body.definition(value)? {
            Op::Load { address, .. } => Some(address),
            _ => None,
        };
        let entry = loaded(self, call.callee)?;
        let vtable = match self.definition(entry) {
            Some(&Op::Offset { base, .. }) => base,
            _ => entry,
        };
        let this = loaded(self, vtable)
            .filter(|it| call.arguments.contains(it) && self.static_pointee(*it).is_none())?;
        let (object, to) = (self.value(this)?, self.value(vtable)?.node);
        let extent = Extent::new(Offsets::ZERO, self.program.pointer_size);
        self.solver.graph().load(object, extent, Pointee::Code, to);
        Some(())
    }

    fn step(&mut self, result: Option<Register>, base: Operand, step: Step) -> Option<Pointer> {
        let program = self.program;
        let mut pointer = match (self.value(base), step) {
            // `(char *)0 + n` turns the integer `n` into an address.
            (None, Step::Advance { index, .. }) => self.mix(&[index]),
            (base, _) => base,
        }?;
        if let (Step::Member { offset, .. }, Some(selection)) =
            (step, result.and_then(|it| self.statics.selection(it)))
            && let Some(filter) = self.solver.filter(Some(selection.record))
        {
            if selection.is_cast {
                pointer = self.cast(Some(pointer), Some(filter))?;
            }
            if let (Some(start), true) = (offset, pointer.member == Bytes::default()) {
                pointer.member =
                    Bytes { start, end: start.saturating_add(selection.member_size.max(1)) };
            }
        }
        Some(Pointer { offsets: pointer.offsets.after(program, step), ..pointer })
    }

    /// Whether `ty` is an integer too narrow to carry an address. Large programs are assumed to
    /// copy addresses whole or bytewise, since tracking every `int` is slow and imprecise.
    fn is_too_narrow(&self, ty: ValueType) -> bool {
        let word = 8 * self.program.pointer_size;
        let is_piece =
            matches!(ty, ValueType::Integer { bits } if bits != 8 && u32::from(bits) < word);
        is_piece && !self.computes_addresses && !self.solver.result.graph.is_small_program()
    }

    /// Whether the register is declared as a pointer to a function, or is a vtable pointer.
    fn points_to_code(&self, register: Register) -> bool {
        let types = self.types();
        let pointee = self.static_pointee(Operand::Register(register)).map(|ty| types.get(ty));
        let is_vtable = |ty: &Type| {
            ty.pointee().is_some_and(|it| matches!(types.get(it).shape, Shape::Function))
                && self.function.symbol.starts_with("_Z")
        };
        self.solver.input.is_typed
            && pointee.is_some_and(|ty| matches!(ty.shape, Shape::Function) || is_vtable(ty))
    }

    /// Whether the pointer is declared to point to characters. Offsets in strings are not tracked.
    fn points_to_bytes(&self, pointer: Operand) -> bool {
        let types = self.types();
        let element = self.static_pointee(pointer).and_then(|ty| types.element(ty));
        self.solver.input.is_typed
            && element.is_some_and(|ty| types.size(ty) == 1 && types.is_byte(ty))
    }

    /// Whether `address` is declared to point to an integer, and the function never computes
    /// addresses from integers.
    fn is_number(&self, address: Operand, access: Access) -> bool {
        let types = self.types();
        let is_integer = |ty: TypeId| types.get(ty).is_integer();
        !self.computes_addresses
            && access.mode == Mode::Plain
            && self.static_pointee(address).is_some_and(is_integer)
    }

    /// The result of arithmetic that rarely yields an address. The operands' addresses go to the
    /// collapsed pool, the catch-all summary object, which is the cheapest way to stay sound.
    fn pooled(&mut self, operands: &[Operand]) -> Option<Pointer> {
        let mut values: SmallVec<[_; 2]> =
            operands.iter().filter_map(|&it| self.value(it)).collect();
        values.dedup();
        if let [only] = values[..]
            && self.solver.graph().is_collapsed(only.node)
        {
            return Some(only);
        }
        values.first()?;
        let node = self.solver.graph().add_collapsed_node();
        values.into_iter().for_each(|value| self.solver.graph().flow(value, node));
        Some(Pointer::to(node))
    }

    fn types(&self) -> &Types {
        &self.solver.result.graph.types
    }

    fn definition(&self, operand: Operand) -> Option<&Op> {
        if let Operand::Register(register) = operand { self.definitions[register] } else { None }
    }

    fn pointee(&self, size: u32) -> Pointee {
        self.solver.result.pointee(self.program, self.instance.function, Pointee::Scalar(size))
    }

    fn static_pointee(&self, pointer: Operand) -> Option<TypeId> {
        self.statics.pointee(self.program, self.types(), self.function, pointer)
    }

    fn filter_of(&self, name: Name) -> Option<Filter> {
        self.solver.filter(match name {
            Name::Register(register) => self.static_pointee(Operand::Register(register)),
            Name::Promotable(local) => {
                self.types().get(self.static_pointee(Operand::Local(local))?).pointee()
            }
        })
    }

    /// The value, cast to the declared type of the local that it is assigned to.
    fn assigned(&mut self, local: LocalId, value: Operand, lanes: Lanes) -> Lanes {
        let filter = self.filter_of(Name::Promotable(local));
        if filter == self.solver.filter(self.static_pointee(value)) {
            return lanes;
        }
        lanes.map(|lane| self.cast(lane, filter))
    }

    fn cast(&mut self, value: Option<Pointer>, filter: Option<Filter>) -> Option<Pointer> {
        let (Some(value), Some(filter)) = (value, filter) else { return value };
        if value == Pointer::to(value.node)
            && self.solver.graph().filter(value.node) == Some(filter)
        {
            return Some(value);
        }
        if let Some(&known) = self.casts.get(&(value, filter)) {
            return Some(Pointer::to(known));
        }
        let node = self.add_node(Some(filter));
        self.solver.graph().flow(value, node);
        self.casts.insert((value, filter), node);
        Some(Pointer::to(node))
    }

    /// Creates a node. Inside an allocator the node has no size limit, so that the heap objects of
    /// different call sites are never merged.
    fn add_node(&mut self, filter: Option<Filter>) -> SetId {
        let graph = self.solver.graph();
        match self.allocator {
            Some(_) => graph.add_unbounded_node(filter),
            None => graph.add_node(filter),
        }
    }

    fn load(
        &mut self,
        address: Operand,
        extent: Extent,
        filter: Option<Filter>,
    ) -> Option<Pointer> {
        let key = (self.value(address)?, extent, filter);
        if let Some(&known) = self.loads.get(&key) {
            return Some(Pointer::to(known));
        }
        let is_piece = self.pointee(extent.size) != Pointee::Anything
            && extent.size < self.program.pointer_size;
        let graph = self.solver.graph();
        let node = if is_piece { graph.add_collapsed_node() } else { graph.add_node(filter) };
        self.load_into(address, extent, node);
        self.loads.insert(key, node);
        Some(Pointer::to(node))
    }

    fn load_into(&mut self, address: Operand, extent: Extent, node: SetId) {
        let pointee = self.pointee(extent.size);
        for pointer in self.with_erased_records(address, extent) {
            self.solver.graph().load(pointer, extent, pointee, node);
        }
    }

    /// The pointers through which an access to `address` goes: its own value and, for a word-sized
    /// access through a `void *`, a pointer to the struct types that were cast to that `void *`.
    fn with_erased_records(&mut self, address: Operand, extent: Extent) -> SmallVec<[Pointer; 2]> {
        let Some(pointer) = self.value(address) else { return SmallVec::new() };
        let Input { program, erasures, .. } = self.solver.input;
        let records = erasures.behind(self.instance.function, address);
        let records = records.filter(|_| extent.size == program.pointer_size);
        [pointer].into_iter().chain(self.solver.graph().pooled_records(pointer, records)).collect()
    }

    fn store(&mut self, address: Operand, extent: Extent, value: Option<Pointer>) {
        let (Some(pointer), Some(mut value)) = (self.value(address), value) else { return };
        // `s->next++` stores back what it loaded, so widen the offset to any number of steps.
        if self.loads.get(&(pointer, extent, self.solver.graph().filter(value.node)))
            == Some(&value.node)
        {
            value.offsets = value.offsets.repeated();
        }
        let pointee = self.pointee(extent.size);
        for pointer in self.with_erased_records(address, extent) {
            self.solver.graph().store(pointer, extent, pointee, value);
        }
    }

    fn moved(&mut self, operand: Operand, step: Offsets) -> Option<Pointer> {
        self.value(operand).map(|value| value.then(step))
    }

    fn mix(&mut self, operands: &[Operand]) -> Option<Pointer> {
        let values: SmallVec<[_; 2]> =
            operands.iter().map(|&operand| self.moved(operand, Offsets::ANYWHERE)).collect();
        self.merge(&values, None)
    }

    fn choose(&mut self, choices: &[Operand], filter: Option<Filter>) -> Lanes {
        let (firsts, rests): (Vec<_>, Vec<_>) =
            choices.iter().map(|&choice| self.lanes(choice).into()).unzip();
        let first = self.merge(&firsts, filter);
        [first, if firsts == rests { first } else { self.merge(&rests, filter) }]
    }

    fn merge(&mut self, values: &[Option<Pointer>], filter: Option<Filter>) -> Option<Pointer> {
        let first = values.iter().flatten().next()?;
        if values.iter().flatten().all(|value| value == first) {
            return Some(*first);
        }
        let node = self.add_node(filter);
        values.iter().flatten().for_each(|&value| self.solver.graph().flow(value, node));
        Some(Pointer::to(node))
    }

    fn value(&mut self, operand: Operand) -> Option<Pointer> {
        let lanes = self.lanes(operand);
        self.merge(&lanes, None)
    }

    fn lanes(&mut self, operand: Operand) -> Lanes {
        let Instance { function, context, .. } = self.instance;
        match operand {
            Operand::Register(register) => self.get(Name::Register(register)),
            Operand::Local(local) => {
                [Some(Pointer::to(self.solver.named(Object::Local(function, local, context)).1)); 2]
            }
            Operand::Constant(constant) => [self.solver.constant(constant); 2],
            Operand::Opaque => [None; 2],
        }
    }

    fn state(&mut self, name: Name) -> &mut State {
        match name {
            Name::Register(register) => &mut self.registers[register],
            Name::Promotable(local) => &mut self.promotable[local],
        }
    }

    fn get(&mut self, name: Name) -> Lanes {
        let node = match *self.state(name) {
            State::Set(lanes) => return lanes,
            State::Open(node) => node,
            State::Unseen => self.add_node(self.filter_of(name)),
        };
        *self.state(name) = State::Open(node);
        [Some(Pointer::to(node)); 2]
    }

    fn set(&mut self, name: Name, lanes: Lanes) {
        match *self.state(name) {
            State::Open(node) => {
                self.merge(&lanes, None).inspect(|&value| self.solver.graph().flow(value, node));
            }
            _ => *self.state(name) = State::Set(lanes),
        }
    }
}

/// Whether the function may do integer arithmetic on addresses, other than pointer subtraction.
fn computes_addresses(function: &Function) -> bool {
    let is_pointer = |operand: Operand| match operand {
        Operand::Register(register) => function.registers[register] == ValueType::Pointer,
        other => matches!(other, Operand::Local(_)),
    };
    let mut converted = FxHashSet::default();
    for instruction in &function.instructions {
        match (&instruction.op, instruction.result.map(Operand::Register)) {
            (&Op::Convert { value, .. }, Some(result)) if is_pointer(value) => {
                _ = converted.insert(result)
            }
            (Op::Convert { .. }, Some(result)) if is_pointer(result) => return true,
            (&Op::Binary { operator: Operator::Subtract, left, right }, _)
                if converted.contains(&left) && converted.remove(&right) =>
            {
                converted.remove(&left);
            }
            _ => {}
        }
    }
    !converted.is_empty() || !function.is_as_written
}

fn lane_extents(word: u32, size: u32) -> [Extent; 2] {
    [Extent::new(Offsets::ZERO, word), Extent::new(Offsets::exactly(word.into()), size - word)]
}
