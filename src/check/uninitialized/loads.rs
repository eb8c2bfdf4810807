//! The loads that use a value, as against those that only carry bytes along.

use crate::analyses::Flow;
use crate::check::code::Code;
use crate::check::object::Object;
use crate::memory::Base;
use crate::program::{Instruction, InstructionId, Mode, Op, Operand, Shape, ValueType};

/// A load in the user's code that surely happens.
pub(super) struct Load<'a> {
    code: &'a Code<'a>,
    id: InstructionId,
    instruction: &'a Instruction,
    pub address: Operand,
}

impl<'a> Load<'a> {
    pub(super) fn new(code: &'a Code<'a>, id: InstructionId) -> Option<Self> {
        let instruction = &code.function.instructions[id];
        let Op::Load { address, access } = instruction.op else { return None };
        let is_register =
            matches!(address, Operand::Local(local) if code.function.locals[local].is_register);
        (access.mode != Mode::Conditional && !is_register && code.is_by_user(id)).then_some(Self {
            code,
            id,
            instruction,
            address,
        })
    }

    pub(super) fn uses_value_of(&self, flow: &Flow, object: Object) -> bool {
        let (code, Some(value)) = (self.code, self.instruction.result) else { return false };
        let Some(user) = code.last_use(value) else { return self.is_jumped_to() };
        let is_member = is_part_of_aggregate(flow, object);
        let is_copy = match (code.function.registers[value], &user.op) {
            (ValueType::Aggregate, _) => true,
            // A write to one element of a vector loads the others.
            (ValueType::Other, Op::Mix(_)) => {
                user.result.and_then(|it| code.last_use(it)).is_some_and(
                    |next| matches!(next.op, Op::Store { address, .. } if address == self.address),
                )
            }
            // A small struct is passed and returned as numbers, which have no place of their own.
            (_, Op::Call(_) | Op::Return(_) | Op::Insert { .. }) => {
                is_member && code.stand_together(self.instruction, user)
            }
            (_, &Op::Store { value: stored, .. }) if stored == Operand::Register(value) => {
                is_member
                    && (code.is_constructor() || code.is_assignment_operator())
                    && self.is_of_other_object(flow)
            }
            _ => false,
        };
        !is_copy
    }

    /// A computed `goto` keeps no operand. Any other value without a use is that of `(void)x`.
    fn is_jumped_to(&self) -> bool {
        matches!(&self.code.function.instructions[self.id + 1].op, Op::Goto(to) if to.len() > 1)
    }

    /// Whether it reads from the argument of a copy constructor or an assignment operator.
    fn is_of_other_object(&self, flow: &Flow) -> bool {
        let base = flow.memory.base_of(self.code.program, self.code.id, self.address);
        base == Some(Base::Parameter(1))
    }
}

fn is_part_of_aggregate(flow: &Flow, object: Object) -> bool {
    let variable = object.variable(flow);
    let shape = object.name(flow).and_then(|name| name.ty).map(|ty| &flow.program.types[ty].shape);
    variable.leaf.is_some()
        || variable.owner.is_heap()
        || matches!(shape, Some(Shape::Record(_) | Shape::Union(_) | Shape::Array(_)))
}
