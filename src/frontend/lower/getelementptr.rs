//! Lowers `getelementptr` to one `Step` for each index: `&p->items[i]` becomes a step to the member
//! `items`, and then a step to element `i`.

use smallvec::SmallVec;

use super::body::Body;
use crate::frontend::llvm::{self, Opcode, Value};
use crate::program::{Op, Step, TypeId, ValueType};

/// How many chained `getelementptr`s are searched to decide if an array is a struct's last member.
const MAX_NESTING: usize = 16;
/// A byte array shorter than this at the end of a struct may be alignment padding, not a member.
const MAX_PADDING: u64 = 64;

impl Body<'_, '_> {
    pub(super) fn address(&mut self, gep: Value) {
        let Some(mut steps) = self.steps(gep) else { return self.mix(gep) };
        let mut base = self.operand_of(gep, 0);
        let Some(last) = steps.pop() else { return self.pass_through(gep, base) };
        for step in steps {
            base = self.compute(Op::Offset { base, step }, ValueType::Pointer);
        }
        self.define(gep, Op::Offset { base, step: last });
    }

    /// One step per index. `None` for a vector of addresses, or if a size is unknown or huge.
    fn steps(&mut self, gep: Value) -> Option<SmallVec<[Step; 4]>> {
        if !gep.ty().is_pointer() {
            return None;
        }
        let layout = self.unit.layout;
        let size_of = |ty| u32::try_from(layout.size(ty)?).ok();
        let mut steps = SmallVec::new();
        let mut ty = gep.indexed_type();
        for position in 1..gep.operand_count() {
            let index = gep.operand(position);
            if position == 1 {
                if index.integer() != Some(0) {
                    // With a negative index, as in `(struct header *)p - 1`, `*p` may be any type.
                    let record =
                        self.record_type(ty).filter(|_| index.integer().is_none_or(|it| it > 0));
                    steps.extend(record.map(|record| Step::Member { record, offset: None }));
                    steps.push(Step::Advance { index: self.operand(index), size: size_of(ty)? });
                }
            } else if ty.is_struct() {
                let field = index.integer()? as u32;
                let offset = u32::try_from(layout.field_offset(ty, field)?).ok()?;
                // Omit a step to a variable's first member: the variable's type is already known.
                let is_variable = || gep.operand(0).is_alloca() || gep.operand(0).is_constant();
                if offset != 0 || !steps.is_empty() || !is_variable() {
                    steps.extend(match self.record_type(ty) {
                        Some(record) => Some(Step::Member { record, offset: Some(offset) }),
                        None => (offset != 0).then_some(Step::Field(offset)),
                    });
                }
                ty = ty.field(field);
            } else if !self.is_as_written {
                // Optimisers reassociate indices, so an array's type no longer bounds the index.
                ty = ty.element();
                if index.integer() != Some(0) {
                    steps.push(Step::Advance { index: self.operand(index), size: size_of(ty)? });
                }
            } else {
                let declared = if ty.is_array() { ty.array_len() } else { 0 };
                let count = if may_be_longer(gep, position, declared) { 0 } else { declared };
                ty = ty.element();
                let (size, count) = (size_of(ty)?, count.try_into().unwrap_or(0));
                steps.push(Step::Element { index: self.operand(index), size, count });
            }
        }
        Some(steps)
    }

    /// Lowers `ty` if it is a named struct in unoptimised code. Other types do not reflect the
    /// source: unnamed structs come from the ABI, and optimisers use any type that fits.
    pub(super) fn record_type(&mut self, ty: llvm::Type) -> Option<TypeId> {
        (self.is_as_written && ty.is_identified_struct()).then(|| self.unit.machine_type(ty))
    }
}

/// Whether the array indexed by operand `position` may act as a flexible array member: it may end
/// an object that was allocated with room for more than the `declared` number of elements.
fn may_be_longer(mut gep: Value, position: u32, declared: u64) -> bool {
    let mut end = position;
    let mut is_member = false;
    for _ in 0..MAX_NESTING {
        let mut ty = gep.indexed_type();
        for index in (2..end).map(|position| gep.operand(position)) {
            match index.integer() {
                Some(field) if ty.is_struct() && is_last(ty, field as u32) => {
                    ty = ty.field(field as u32);
                    is_member = true;
                }
                _ => return false,
            }
        }
        let mut base = gep.operand(0);
        if base.operation() == Some(Opcode::LLVMBitCast) {
            base = base.operand(0);
        }
        if base.operation() != Some(Opcode::LLVMGetElementPtr) {
            return !base.is_alloca() && !base.is_global() && (is_member || declared <= 1);
        }
        (gep, end) = (base, base.operand_count());
    }
    true
}

fn is_last(record: llvm::Type, field: u32) -> bool {
    let is_padding = |ty: llvm::Type| {
        ty.is_array() && ty.element().integer_bits() == Some(8) && ty.array_len() < MAX_PADDING
    };
    match record.field_count() - field {
        1 => true,
        2 => is_padding(record.field(field + 1)),
        _ => false,
    }
}
