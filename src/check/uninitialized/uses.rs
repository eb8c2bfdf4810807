//! Distinguishes reads that use a value from reads that only copy bytes or may not happen. Copying
//! a struct with an uninitialized member is harmless; testing that member is not.

use crate::check::function_queries::Code;
use crate::check::reported_variable::Object;
use crate::memory::Base;
use crate::program::{
    Instruction, InstructionId, Mode, Op, Operand, OutsideCall, Register, Shape, Touch, ValueType,
};

/// An unconditional load in user code, or a library function's read of a buffer argument.
pub(super) struct Read<'a> {
    code: &'a Code<'a>,
    id: InstructionId,
    instruction: &'a Instruction,
    pub address: Operand,
}

impl<'a> Read<'a> {
    pub(super) fn new(code: &'a Code<'a>, id: InstructionId) -> Option<Self> {
        let instruction = &code.function.instructions[id];
        let address = match instruction.op {
            Op::Load { address: Operand::Local(local), .. }
                if code.function.locals[local].is_register =>
            {
                return None;
            }
            Op::Load { address, access }
                if !matches!(access.mode, Mode::Conditional | Mode::Silent) =>
            {
                address
            }
            Op::Touch { address, size, effect: Touch::Read }
                if code.program.integer(size) != Some(0)
                    && is_input(code, code.function.outside_call_at(id)?, address) =>
            {
                address
            }
            _ => return None,
        };
        code.is_by_user(id).then_some(Self { code, id, instruction, address })
    }

    pub(super) fn is_by_library(&self) -> bool {
        matches!(self.instruction.op, Op::Touch { .. })
    }

    /// Whether the read uses `object`'s value. A library's read of a struct may skip members, so it
    /// does not count.
    pub(super) fn uses_value_of(&self, object: Object) -> bool {
        let codebase = self.code.codebase;
        match object.shape(codebase) {
            Some(Shape::Array(element)) if self.is_by_library() => {
                element.is_none_or(|it| !codebase.program.types[it].has_members())
            }
            Some(Shape::Record(_) | Shape::Union(_) | Shape::Other) if self.is_by_library() => {
                false
            }
            _ if self.is_by_library() => !object.is_member(codebase),
            Some(Shape::Record(_) | Shape::Union(_) | Shape::Array(_)) => self.uses_value(true),
            _ => self.uses_value(
                object.is_member(codebase) || object.variable(codebase).owner.is_heap(),
            ),
        }
    }

    /// Whether the loaded value is used, not just copied. `is_member`: it may be part of a struct.
    pub(super) fn uses_value(&self, is_member: bool) -> bool {
        let (code, Some(value)) = (self.code, self.instruction.result) else { return false };
        if code.function.registers[value] == ValueType::Aggregate {
            return false;
        }
        // The ABI passes and returns a small struct as scalars, loaded at the call's own location.
        let is_piece =
            |user: &Instruction| is_member && code.stand_together(self.instruction, user);
        if let Some(call) = code.passed_to(value) {
            return !is_member || self.instruction.location != call.location;
        }
        let Some(user) = code.last_use(value) else { return self.is_jumped_to() };
        let is_copy = match user.op {
            Op::Mix(_) => self.is_merged_back(value, user),
            Op::Call(_) | Op::Return(_) | Op::Insert { .. } => is_piece(user),
            // `int x = x` only silences a warning, and a copy constructor only copies its argument.
            Op::Store { address, value: stored, .. } if stored == Operand::Register(value) => {
                address == self.address
                    || is_member
                        && (code.is_constructor() || code.is_assignment_operator())
                        && code.base(self.address) == Some(Base::Parameter(1))
            }
            _ => false,
        };
        !is_copy
    }

    /// Whether the load is part of `v[i] = x` on a vector, and only preserves the other elements.
    fn is_merged_back(&self, value: Register, merge: &Instruction) -> bool {
        let next = merge.result.and_then(|it| self.code.last_use(it));
        self.code.function.registers[value] == ValueType::Other
            && next.is_some_and(
                |it| matches!(it.op, Op::Store { address, .. } if address == self.address),
            )
    }

    /// Whether the value is the target of a computed `goto`, whose operand our IR drops. Any other
    /// load whose result is unused comes from `(void)x`.
    fn is_jumped_to(&self) -> bool {
        matches!(&self.code.function.instructions[self.id + 1].op, Op::Goto(to) if to.len() > 1)
    }
}

/// Whether the library function needs initialized memory at `address`. One that is declared to read
/// and write there may only fill it, like `ioctl`, so that counts only if it also returns the
/// pointer, like `strcat`. Moving the bytes to a new block, like `realloc`, is only a copy.
fn is_input(code: &Code, call: &OutsideCall, address: Operand) -> bool {
    let Some(original) = call.original.as_ref().filter(|it| it.arguments.contains(&address)) else {
        return false;
    };
    let ops = || code.function.instructions[call.instructions.clone()].iter().map(|it| &it.op);
    let touches = |is_it: &dyn Fn(Operand, Touch) -> bool| {
        ops().any(|op| matches!(*op, Op::Touch { address, effect, .. } if is_it(address, effect)))
    };
    let is_written = touches(&|other, effect| other == address && effect != Touch::Read);
    let is_moved = ops().any(|op| matches!(*op, Op::Copy { from, .. } if from == address));
    let is_appended_to = || {
        let is_returned = |op: &Op| matches!(*op, Op::Convert { value, .. } if value == address);
        !code.program.functions[original.callee].is_variadic
            && !code.program.functions[original.callee].symbol.starts_with("_Z")
            && ops().any(is_returned)
    };
    !is_moved && (!is_written || is_appended_to())
}

/// Whether the instruction uses the value that it reads, even if that is a member of a struct.
pub(super) fn is_use(code: &Code, id: InstructionId) -> bool {
    Read::new(code, id).is_some_and(|read| read.uses_value(true))
}
