//! Type-based alias analysis: whether a write can be one to a given member, by their source types.
//!
//! It tells apart what one variable holds together, such as the members of an array's elements. It
//! also rules out most writes through pointers with very large points-to sets: after
//! `memcpy(p->text, "ing", 3)`, the member `Pager::page_size` has no new value.

use rustc_hash::FxHashSet;

use super::Memory;
use super::types::{Member, addressed_in_initializers};
use super::underlying_objects::Base;
use super::write_types::WriteType;
use crate::program::{FunctionId, Op, Operand, Point, Program, Step, TypeId};

/// What is known of a write besides its type.
#[derive(Clone, Copy)]
pub(crate) struct Overlap {
    /// The type of the variable that both the write and the member touch.
    pub variable: Option<TypeId>,
    /// The write's pointer may point to very many objects.
    pub is_imprecise: bool,
}

impl Memory {
    /// Whether the writes at this point's source position may write the member.
    pub(crate) fn may_write(
        &self,
        program: &Program,
        write: Point,
        member: Member,
        overlap: Overlap,
    ) -> bool {
        let (graph, function) = (&self.points_to.graph, &program.functions[write.function]);
        if !graph.is_typed || !function.is_as_written {
            return true;
        }
        let writes = self.write_types.of(
            program,
            &self.points_to,
            &self.underlying[write.function],
            write.function,
        );

        let types = &graph.types;
        let is_imprecise = overlap.is_imprecise && !types.is_reinterpreted(member.record);
        // An allocator's own bookkeeping in a block is no write to the object that the block
        // becomes.
        let is_for_caller = matches!(*program.op(write), Op::Store { address, .. }
            if matches!(self.base_of(program, write.function, address), Some(Base::Parameter(_))));
        let is_bookkeeping = !graph.is_small_program()
            && self.points_to.is_allocator(write.function)
            && !is_for_caller;
        let address_taken =
            || self.write_types.address_taken.get_or_init(|| self.address_taken_members(program));
        // A record that lies in an array of another is also written as that array.
        let is_in_array = types.array_at(member.record, member.bytes.start).is_none()
            && overlap.variable.is_some_and(|ty| {
                types.get(ty).is_array() && types.element(ty).is_some_and(|it| types.is_byte(it))
            });
        let may_meet = |written: &WriteType| match *written {
            WriteType::Anything => true,
            WriteType::Untyped => !is_imprecise || types.has_address_taken(member, address_taken()),
            WriteType::Member(other) => {
                types.may_overlap(member, other)
                    || is_in_array && types.array_at(other.record, other.bytes.start).is_some()
                    || !is_imprecise
                        && !is_bookkeeping
                        && !types.are_laid_out_together(member, other, overlap.variable)
            }
            WriteType::Library => !is_imprecise || types.has_library_part(member),
            WriteType::Scalar(ty) => {
                !is_imprecise && (!is_bookkeeping || ty.size == 1)
                    || types.may_point_into(ty, member, address_taken())
            }
        };
        writes.get(&program.location(write)).is_none_or(|it| it.iter().any(may_meet))
    }

    /// The addresses that the function computes of the member at this offset in such a record.
    pub(super) fn selections<'a>(
        &'a self,
        program: &'a Program,
        function: FunctionId,
        record: TypeId,
        offset: u32,
    ) -> impl Iterator<Item = Operand> + 'a {
        program.functions[function].instructions.iter().filter_map(move |instruction| {
            let Op::Offset { step: Step::Member { offset: own, .. }, .. } = instruction.op else {
                return None;
            };
            let result = instruction.result.filter(|_| own.unwrap_or(0) == offset)?;
            let selection = self.write_types.statics.get(function)?.selection(result)?;
            self.points_to
                .graph
                .types
                .may_mean(selection.record, record)
                .then_some(Operand::Register(result))
        })
    }

    /// The members whose address may end up in any pointer. Passing one to a parameter that does
    /// not escape is not counted, since the call binds the parameter to exactly that member.
    fn address_taken_members(&self, program: &Program) -> FxHashSet<(TypeId, u32)> {
        let types = &self.points_to.graph.types;
        let mut address_taken = FxHashSet::from_iter(addressed_in_initializers(program, types));
        for &id in &self.calls.functions {
            let Some(statics) = self.write_types.statics.get(id) else { continue };
            let is_bound = |callee: FunctionId, index: usize| {
                index < program.functions[callee].parameters.len()
                    && !self.escapes.has_parameter(callee, index as u32)
                    && self.underlying[callee].returned.base()
                        != Some(Base::Parameter(index as u32))
            };
            let function = &program.functions[id];
            address_taken.extend(statics.addressed_members(program, types, function, is_bound));
        }
        address_taken
    }
}
