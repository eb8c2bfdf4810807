//! Recognising a free list or an arena.
//!
//! Both compute their result from a cursor, and move that cursor on from its own old value:
//! `block = list; list = block->next` or `block = next; next += size`. A cache that may return the
//! same block again does not.

use super::trace::Tracer;
use crate::program::{Op, Operand, Step, TypeId, ValueType};

/// A variable, or a member of any object.
#[derive(Clone, Copy, PartialEq)]
enum Cursor {
    Global(Operand),
    Member(TypeId, u32),
}

impl Tracer<'_> {
    /// Whether the returned values come from a cursor that the function also moves on.
    pub(super) fn takes_from_reserve(&self, returned: &[Operand]) -> bool {
        let function = self.chains.function;
        let parameters = function.registers.iter().take(function.parameters.len());
        // A second pointer is a key, and the function looks something up.
        if parameters.filter(|&&ty| ty == ValueType::Pointer).count() > 1 {
            return false;
        }
        // A function that reallocates or copies its storage is a growing array, and no allocator.
        let moves = |op: &Op| match op {
            Op::Call(call) => {
                self.found.run_by(self.program, call).any(|it| !it.1.copied.is_empty())
            }
            op => {
                matches!(op, Op::Copy { size, .. } if self.program.integer(*size).is_none())
            }
        };
        if function.instructions.iter().any(|it| moves(&it.op)) {
            return false;
        }
        let cursors = self.cursors_behind(returned.iter().copied());
        function.instructions.iter().any(|instruction| {
            let Op::Store { address, value, .. } = instruction.op else { return false };
            self.cursor(address).is_some_and(|it| {
                cursors.contains(&it) && self.cursors_behind([value]).contains(&it)
            })
        })
    }

    /// The cursors from which these values are computed, other than by an allocation.
    fn cursors_behind(&self, values: impl IntoIterator<Item = Operand>) -> Vec<Cursor> {
        let slice = self.chains.slice(values, |op| !self.found.is_allocation(self.program, op));
        let loaded = |value: Operand| match self.chains.definition(value)? {
            (_, &Op::Load { address, .. }) => self.cursor(address),
            _ => None,
        };
        slice.into_iter().filter_map(loaded).collect()
    }

    fn cursor(&self, address: Operand) -> Option<Cursor> {
        let mut pending = vec![address];
        // The bound ends a walk through a loop.
        for _ in 0..self.chains.function.instructions.len() {
            let address = pending.pop()?;
            match self.chains.definition(address).map(|it| it.1) {
                _ if matches!(address, Operand::Constant(_)) => {
                    return Some(Cursor::Global(address));
                }
                Some(&Op::Offset { step: Step::Member { record, offset: Some(at) }, .. }) => {
                    return Some(Cursor::Member(record, at));
                }
                Some(&Op::Offset { base, .. }) => pending.push(base),
                _ => pending.extend(self.chains.copied(address)?),
            }
        }
        None
    }
}
