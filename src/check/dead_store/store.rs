//! The stores that the dead-store rules examine: assignments, `memcpy` and `memset`.

use crate::check::function_queries::Code;
use crate::memory::{Action, Base, Target};
use crate::program::{Instruction, InstructionId, Mode, Op, Operand, Point};

/// A write that is not volatile, not atomic, and not a side effect of a library function.
pub(super) struct Store<'a> {
    pub code: &'a Code<'a>,
    pub id: InstructionId,
    pub address: Operand,
}

impl<'a> Store<'a> {
    pub(super) fn new(code: &'a Code<'a>, id: InstructionId) -> Option<Self> {
        let address = match *code.op(id) {
            Op::Store { address, access, .. } if access.mode == Mode::Plain => address,
            Op::Copy { to, mode: Mode::Plain, .. } | Op::Fill { to, mode: Mode::Plain, .. } => to,
            _ => return None,
        };
        Some(Self { code, id, address })
    }

    pub(super) fn all(code: &'a Code<'a>) -> impl DoubleEndedIterator<Item = Self> {
        code.function.instructions.indices().filter_map(|id| Self::new(code, id))
    }

    pub(super) fn point(&self) -> Point {
        self.code.point(self.id)
    }

    pub(super) fn instruction(&self) -> &'a Instruction {
        &self.code.function.instructions[self.id]
    }

    pub(super) fn base(&self) -> Option<Base> {
        self.code.base(self.address)
    }

    /// The memory that the store may write.
    pub(super) fn targets(&self) -> impl Iterator<Item = Target> {
        let effects = self.code.frame.effects_in(self.id..self.id + 1).iter();
        effects.filter(|it| it.action == Action::Write).map(|it| it.target)
    }

    /// The stored value. `None` for a `memcpy` or `memset`.
    pub(super) fn value(&self) -> Option<Operand> {
        if let Op::Store { value, .. } = self.instruction().op { Some(value) } else { None }
    }
}
