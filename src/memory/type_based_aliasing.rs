//! Type-based alias analysis: whether a write can modify a given struct member, judging by types.
//!
//! It distinguishes members that are tracked as one variable, such as `a[i].x` and `a[i].y`. It
//! also rules out most writes through pointers with very large points-to sets:
//! `memcpy(p->text, "ing", 3)` cannot modify the integer member `Pager::page_size`.

use std::cell::OnceCell;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::Memory;
use super::instruction_accesses::Action;
use super::types::{Member, addressed_in_initializers};
use super::underlying_objects::Base;
use super::write_types::WriteType;
use crate::program::{FunctionId, InstructionId, Op, Operand, Point, Program, Step, TypeId};

/// What points-to analysis knows about a write that may overlap a member.
#[derive(Clone, Copy)]
pub(crate) struct Overlap {
    /// The type of the variable that both the write and the member touch.
    pub variable: Option<TypeId>,
    /// The write's pointer may point to very many objects.
    pub is_imprecise: bool,
}

/// The source types as which one instruction reads, or writes, its memory.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct AccessType {
    types: SmallVec<[WriteType; 1]>,
    /// The access is by an allocator of a large program, to one of its blocks.
    is_bookkeeping: bool,
}

impl AccessType {
    pub(crate) fn of(member: Member) -> Self {
        Self { types: [WriteType::Member(member)].into(), is_bookkeeping: false }
    }

    /// Whether an allocator of a large program makes the access, through a `void *`.
    pub(crate) fn is_allocators_block(&self) -> bool {
        self.is_bookkeeping && self.types[..] == [WriteType::Untyped]
    }

    /// Whether the access is surely to some part of a record.
    pub(crate) fn is_in_record(&self) -> bool {
        self.types.iter().all(|it| matches!(it, WriteType::Member(_)))
    }
}

impl Memory {
    /// Whether `write`, or another write at the same source location, may modify `member`.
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

        // What an allocator copies into a block is a value of the object, as a list's payload is.
        let is_bookkeeping =
            self.is_bookkeeping(program, write) && !matches!(program.op(write), Op::Copy { .. });
        let may_meet =
            |&written: &WriteType| self.may_be(program, member, (written, is_bookkeeping), overlap);
        writes.get(&program.location(write)).is_none_or(|it| it.iter().any(may_meet))
    }

    /// Whether the program is taken to keep to its types.
    pub(crate) fn is_typed(&self) -> bool {
        self.points_to.graph.is_typed
    }

    /// Gives the type of each read or write of a function. `None` where types say nothing.
    pub(crate) fn access_types<'a>(
        &'a self,
        program: &'a Program,
        function: FunctionId,
    ) -> impl Fn(InstructionId, Action) -> Option<AccessType> + 'a {
        let is_typed = self.is_typed() && program.functions[function].is_as_written;
        let walk = OnceCell::new();
        move |instruction, action| {
            let new = || {
                self.write_types.walk(
                    program,
                    &self.points_to,
                    &self.underlying[function],
                    function,
                )
            };
            let types = is_typed.then(|| walk.get_or_init(new).types_of(instruction, action))?;
            let is_bookkeeping = self.is_bookkeeping(program, Point::new(function, instruction));
            let is_known = !types.is_empty() && !types.contains(&WriteType::Anything);
            is_known.then_some(AccessType { types, is_bookkeeping })
        }
    }

    /// Whether two accesses that have a variable in common may touch the same bytes. Each comes
    /// with whether its pointer is imprecise.
    pub(crate) fn may_alias(
        &self,
        program: &Program,
        one: (&AccessType, bool),
        other: (&AccessType, bool),
    ) -> bool {
        // A precise pointer to bytes or numbers may have been made from an imprecise one to a record.
        let meets =
            |member: Member, own: bool, ty: WriteType, (access, theirs): (&AccessType, bool)| {
                let is_imprecise = theirs || own && matches!(ty, WriteType::Member(_));
                self.may_be(
                    program,
                    member,
                    (ty, access.is_bookkeeping),
                    Overlap { variable: None, is_imprecise },
                )
            };
        // Which variable the two share is not known here, so it may be storage that holds a record.
        let types = &self.points_to.graph.types;
        let is_storage = |it: Member| {
            types.array_at(it.record, it.bytes.start).is_some() && types.has_library_part(it)
        };
        let mut pairs =
            one.0.types.iter().flat_map(|&a| other.0.types.iter().map(move |&b| (a, b)));
        pairs.any(|pair| match pair {
            (WriteType::Member(a), WriteType::Member(b)) => {
                is_storage(a) != is_storage(b)
                    || meets(a, one.1, pair.1, other)
                    || meets(b, other.1, pair.0, one) && !other.0.is_bookkeeping
            }
            (WriteType::Member(member), ty) => meets(member, one.1, ty, other),
            (ty, WriteType::Member(member)) => meets(member, other.1, ty, one),
            _ => true,
        })
    }

    /// An allocator's own bookkeeping in a block is no access to the object that the block becomes.
    fn is_bookkeeping(&self, program: &Program, at: Point) -> bool {
        let is_for_caller = || {
            matches!(*program.op(at), Op::Store { address, .. } | Op::Load { address, .. }
            if matches!(self.base_of(program, at.function, address), Some(Base::Parameter(_))))
        };
        !self.points_to.graph.is_small_program()
            && self.points_to.is_allocator(at.function)
            && !is_for_caller()
    }

    /// Whether an access of this type may be one to the member.
    fn may_be(
        &self,
        program: &Program,
        member: Member,
        (ty, is_bookkeeping): (WriteType, bool),
        overlap: Overlap,
    ) -> bool {
        let types = &self.points_to.graph.types;
        let is_imprecise = overlap.is_imprecise && !types.is_reinterpreted(member.record);
        let address_taken =
            || self.write_types.address_taken.get_or_init(|| self.address_taken_members(program));
        // If the member's struct lies in a byte array inside another struct, a write to an array
        // member of any struct may be a write to that byte array.
        let is_in_array = types.array_at(member.record, member.bytes.start).is_none()
            && overlap.variable.is_some_and(|ty| {
                types.get(ty).is_array() && types.element(ty).is_some_and(|it| types.is_byte(it))
            });
        match ty {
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
        }
    }

    /// The results of all `&p->m` in `function`, where `m` is the member at `offset` in `record`.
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

    /// The members whose address may end up in any pointer. Passing the address to a parameter that
    /// does not escape is not counted, since the callee's accesses map to exactly that member.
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
