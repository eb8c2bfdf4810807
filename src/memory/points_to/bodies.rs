//! A function's instructions as inclusion constraints.
//!
//! Most values need no node of their own: an address computation is its base's node with an
//! offset, a local that is stored once is the stored value, and equal loads share a node.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::dispatch::VirtualSlot;
use super::{Group, NodeId, Pointer, Solver};
use crate::memory::offsets::{Extent, Offsets};
use crate::memory::origins::{Origins, Usage};
use crate::program::{
    Call, Conversion, Function, FunctionId, Instruction, InstructionId, LocalId, Op, Operand,
    Operator, Point, Register, ValueType,
};

/// The addresses in the first word of a value, and in the rest. Calling conventions pass small
/// structs as two words, and this keeps those apart.
pub(super) type Lanes = [Option<Pointer>; 2];

#[derive(Clone, Copy)]
enum Binding {
    Unseen,
    /// Used before it is set, or set several times: whatever sets it flows into the node.
    Open(NodeId),
    Set(Lanes),
}

#[derive(Clone, Copy)]
enum Name {
    Register(Register),
    Private(LocalId),
}

struct Body<'s, 'p> {
    solver: &'s mut Solver<'p>,
    id: FunctionId,
    function: &'p Function,
    origins: &'p Origins,
    registers: IndexVec<Register, Binding>,
    privates: IndexVec<LocalId, Binding>,
    definitions: IndexVec<Register, Option<&'p Op>>,
    loads: FxHashMap<(NodeId, Extent), NodeId>,
    is_roomy: bool,
}

impl Solver<'_> {
    pub(super) fn translate(&mut self, id: FunctionId) {
        let (function, origins) = (&self.program.functions[id], &self.origins[id]);
        let interface = self.interface(id);
        let mut body = Body {
            solver: self,
            id,
            function,
            origins,
            registers: index_vec![Binding::Unseen; function.registers.len()],
            privates: index_vec![Binding::Unseen; function.locals.len()],
            definitions: index_vec![None; function.registers.len()],
            loads: FxHashMap::default(),
            is_roomy: interface.fresh.is_some(),
        };
        for index in 0..function.parameters.len() {
            body.registers[index] =
                Binding::Set([Some(Pointer::to(interface.parameter(index))); 2]);
        }
        for (local, &usage) in origins.usage.iter_enumerated() {
            if matches!(usage, Usage::Private { stores: 2.. }) {
                body.get(Name::Private(local));
            }
        }
        for (index, instruction) in function.instructions.iter_enumerated() {
            let value = body.evaluate(index, instruction);
            if let Some(result) = instruction.result {
                body.definitions[result] = Some(&instruction.op);
                body.set(Name::Register(result), value);
            }
        }
        let pointer = |binding: &Binding| match *binding {
            Binding::Unseen => None,
            Binding::Open(node) => Some(Pointer::to(node)),
            Binding::Set([first, _]) => first,
        };
        self.result.registers[id] = body.registers.iter().map(pointer).collect();
    }
}

impl Body<'_, '_> {
    fn evaluate(&mut self, id: InstructionId, instruction: &Instruction) -> Lanes {
        let program = self.solver.program;
        let word = program.pointer_size;
        let ty =
            instruction.result.map_or(ValueType::Void, |result| self.function.registers[result]);
        let point = Point { function: self.id, instruction: id };
        let single = match instruction.op {
            Op::Load { address, access } => match self.origins.private_local(address) {
                Some(local) => return self.get(Name::Private(local)),
                None if ty == ValueType::Aggregate && access.size > word => {
                    return lane_extents(word, access.size)
                        .map(|extent| self.load(address, extent));
                }
                None => self.load(address, Extent::new(Offsets::ZERO, access.size)),
            },
            Op::Store { .. } if self.solver.constructors.is_moved(point) => None,
            Op::Store { address, value, access } => {
                let lanes = self.lanes(value);
                if let Some(local) = self.origins.private_local(address) {
                    self.set(Name::Private(local), lanes);
                } else if lanes[0] != lanes[1] && access.size > word {
                    for (extent, lane) in lane_extents(word, access.size).into_iter().zip(lanes) {
                        self.store(address, extent, lane);
                    }
                } else {
                    let value = self.merge(&lanes);
                    self.store(address, Extent::new(Offsets::ZERO, access.size), value);
                }
                None
            }
            Op::Copy { to, from, size, .. } => {
                if let (Some(to), Some(from)) = (self.value(to), self.value(from)) {
                    self.solver.graph().copy(to, from, Extent::of_size(program.integer(size)));
                }
                None
            }
            Op::Offset { base, step } => {
                let base = match (self.value(base), step) {
                    // Arithmetic on null makes an address out of an integer.
                    (None, crate::program::Step::Advance { index, .. }) => self.mix(&[index]),
                    (base, _) => base,
                };
                base.map(|base| base.then(Offsets::of_step(program, step)))
            }
            Op::Convert { conversion: Conversion::Numeric, .. } => None,
            Op::Convert { value, .. } => return self.lanes(value),
            Op::Binary { .. } if ty == ValueType::Float => None,
            Op::Binary { operator, left, right } => match (operator, program.integer(right)) {
                (Operator::Add, Some(step)) => self.moved(left, Offsets::exactly(step)),
                (Operator::Subtract, Some(step)) => {
                    self.moved(left, Offsets::exactly(step.wrapping_neg()))
                }
                _ => self.mix(&[left, right]),
            },
            Op::Select { choices, .. } => return self.choose(&choices),
            Op::Phi(ref incoming) => {
                return self.choose(&incoming.iter().map(|&(_, value)| value).collect::<Vec<_>>());
            }
            Op::Extract { aggregate, offset, size } => {
                let [first, rest] = self.lanes(aggregate);
                match (offset < word, offset + size > word) {
                    (true, true) => self.merge(&[first, rest]),
                    (true, false) => first,
                    (false, _) => rest,
                }
            }
            Op::Insert { aggregate, value, offset, size } => {
                let ([first, rest], value) = (self.lanes(aggregate), self.value(value));
                return [
                    self.merge(&[first, value.filter(|_| offset < word)]),
                    self.merge(&[rest, value.filter(|_| offset + size > word)]),
                ];
            }
            Op::Mix(ref operands) => self.mix(operands),
            Op::VariableArguments => {
                let area = self.solver.interface(self.id).variable_arguments;
                area.map(|(_, node)| Pointer::to(node).then(Offsets::ANYWHERE))
            }
            Op::Call(ref call) => return self.call(point, call, ty),
            Op::Allocate { is_initialized, .. } => {
                Some(Pointer::to(self.solver.allocate(point, is_initialized)))
            }
            Op::Escape(operand) => {
                if let Some(value) = self.value(operand) {
                    self.solver.graph().flow(value, Group::Escaped.node());
                }
                None
            }
            Op::Escaped => Some(Pointer::to(Group::Escaped.node())),
            Op::Return(Some(value)) => {
                if let Some(results) = self.solver.interface(self.id).results {
                    for (lane, node) in self.lanes(value).into_iter().zip(results) {
                        lane.inspect(|&lane| self.solver.graph().flow(lane, node));
                    }
                }
                None
            }
            // These move no address.
            Op::Fill { .. }
            | Op::Touch { .. }
            | Op::Forget(_)
            | Op::Compare { .. }
            | Op::Unwind { .. }
            | Op::SetJump
            | Op::LongJump
            | Op::Goto(_)
            | Op::Branch { .. }
            | Op::Switch(_)
            | Op::Return(None)
            | Op::Stop => None,
            Op::Caught | Op::Assembly(_) => unreachable!("linking replaces these"),
        };
        [single; 2]
    }

    fn call(&mut self, point: Point, call: &Call, result: ValueType) -> Lanes {
        let arguments: Vec<_> =
            call.arguments.iter().map(|&argument| self.value(argument)).collect();
        if let Some(callee) = self.solver.program.function_named_by(call.callee) {
            return self.solver.call_directly(point, call, callee, &arguments);
        }
        let callee = self.value(call.callee);
        let slot = VirtualSlot::of(self.solver.program, call.callee, &self.definitions);
        let is_from_outside = matches!(call.callee, Operand::Register(callee) if matches!(self.definitions[callee], Some(Op::Escaped)));
        self.solver.call_through(
            point,
            call,
            callee,
            arguments,
            result,
            (!is_from_outside).then_some(slot),
        )
    }

    fn load(&mut self, address: Operand, extent: Extent) -> Option<Pointer> {
        let address = self.value(address)?;
        let extent = extent.from(address.offsets);
        let node = *self.loads.entry((address.node, extent)).or_insert_with(|| {
            let node = self.solver.graph().add_node(false);
            self.solver.graph().load(address.node, extent, node);
            node
        });
        Some(Pointer::to(node))
    }

    fn store(&mut self, address: Operand, extent: Extent, value: Option<Pointer>) {
        let (Some(address), Some(mut value)) = (self.value(address), value) else { return };
        let extent = extent.from(address.offsets);
        // `s->next++` is a cycle: take all its steps at once.
        if self.loads.get(&(address.node, extent)) == Some(&value.node) {
            value.offsets = value.offsets.repeated();
        }
        self.solver.graph().store(address.node, extent, value);
    }

    fn moved(&mut self, operand: Operand, step: Offsets) -> Option<Pointer> {
        self.value(operand).map(|value| value.then(step))
    }

    fn mix(&mut self, operands: &[Operand]) -> Option<Pointer> {
        let values: smallvec::SmallVec<[_; 2]> =
            operands.iter().map(|&operand| self.moved(operand, Offsets::ANYWHERE)).collect();
        self.merge(&values)
    }

    fn choose(&mut self, choices: &[Operand]) -> Lanes {
        let (firsts, rests): (Vec<_>, Vec<_>) =
            choices.iter().map(|&choice| self.lanes(choice).into()).unzip();
        let first = self.merge(&firsts);
        [first, if firsts == rests { first } else { self.merge(&rests) }]
    }

    fn merge(&mut self, values: &[Option<Pointer>]) -> Option<Pointer> {
        let first = values.iter().flatten().next()?;
        if values.iter().flatten().all(|value| value == first) {
            return Some(*first);
        }
        let node = self.solver.graph().add_node(self.is_roomy);
        values.iter().flatten().for_each(|&value| self.solver.graph().flow(value, node));
        Some(Pointer::to(node))
    }

    fn value(&mut self, operand: Operand) -> Option<Pointer> {
        let lanes = self.lanes(operand);
        self.merge(&lanes)
    }

    fn lanes(&mut self, operand: Operand) -> Lanes {
        match operand {
            Operand::Register(register) => self.get(Name::Register(register)),
            Operand::Local(local) => [Some(self.solver.address_of_local(self.id, local)); 2],
            Operand::Constant(constant) => [self.solver.constant(constant); 2],
            Operand::Opaque => [None; 2],
        }
    }

    fn binding(&mut self, name: Name) -> &mut Binding {
        match name {
            Name::Register(register) => &mut self.registers[register],
            Name::Private(local) => &mut self.privates[local],
        }
    }

    fn get(&mut self, name: Name) -> Lanes {
        let node = match *self.binding(name) {
            Binding::Set(lanes) => return lanes,
            Binding::Open(node) => node,
            Binding::Unseen => self.solver.graph().add_node(self.is_roomy),
        };
        *self.binding(name) = Binding::Open(node);
        [Some(Pointer::to(node)); 2]
    }

    fn set(&mut self, name: Name, lanes: Lanes) {
        match *self.binding(name) {
            Binding::Open(node) => {
                self.merge(&lanes).inspect(|&value| self.solver.graph().flow(value, node));
            }
            _ => *self.binding(name) = Binding::Set(lanes),
        }
    }
}

fn lane_extents(word: u32, size: u32) -> [Extent; 2] {
    [Extent::new(Offsets::ZERO, word), Extent::new(Offsets::exactly(word.into()), size - word)]
}
