//! Recognises custom allocators that take memory from a free list or an arena.
//!
//! Both kinds compute their result from a *cursor*, and advance the cursor from its old value:
//! `block = list; list = block->next` or `block = next; next += size`. A cache, which may return
//! the same block again, does not advance a cursor.

use super::pointer_tracing::Tracer;
use crate::program::{Op, Operand, Step, TypeId, ValueType};

/// Where a cursor is stored: in a global, or in a member (struct type, offset) of any object.
#[derive(Clone, Copy, PartialEq)]
enum Cursor {
    Global(Operand),
    Member(TypeId, u32),
}

impl Tracer<'_> {
    /// Whether the returned values come from a cursor that the function also advances.
    pub(super) fn takes_from_reserve(&self, returned: &[Operand]) -> bool {
        let function = self.chains.function;
        let parameters = function.registers.iter().take(function.parameters.len());
        // One pointer parameter may be the arena. A second one suggests a key for a lookup.
        if parameters.filter(|&&ty| ty == ValueType::Pointer).count() > 1 {
            return false;
        }
        // A function that reallocates or copies its memory is a growable array, not an allocator.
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
        // The iteration limit guarantees termination if the use-def chain is cyclic.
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
