//! Type-based alias analysis: whether a write can be one to a given member, by their source types.
//!
//! It tells apart what one variable holds together, such as the members of an array's elements. It
//! also holds back most of the writes through pointers that points-to has lost track of: after
//! `memcpy(p->text, "ing", 3)`, the member `Pager::page_size` has no new value.

use std::sync::OnceLock;

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::Memory;
use super::accesses::{Action, for_each_access};
use super::offsets::Extent;
use super::types::{
    Bytes, Member, Scalar, StaticTypes, Types, addressed_in_initializers, is_library_name,
};
use super::underlying::Base;
use super::use_def::UseDef;
use crate::program::{FunctionId, Location, Mode, Op, Operand, Point, Program, Step, TypeId};

/// What a write takes its memory for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Written {
    Anything,
    /// A block behind a `void *`. The records whose types that erases are in a region of their own.
    Untyped,
    Member(Member),
    /// Scalars or bytes that are not known to be in a record.
    Scalar(Scalar),
    /// What a standard class owns, such as the characters of a string or the nodes of a tree.
    Library,
}

/// The writes at each source position of a function, since they are one definition.
type Writes = FxHashMap<Option<Location>, SmallVec<[Written; 1]>>;

/// Worked out for the functions that questions lead to.
pub(super) struct AccessTypes {
    statics: IndexVec<FunctionId, StaticTypes>,
    writes: IndexVec<FunctionId, OnceLock<Writes>>,
    /// The members, by struct and offset, whose address may end up in any pointer.
    escaped: OnceLock<FxHashSet<(TypeId, u32)>>,
}

/// What is known of a write besides its type.
#[derive(Clone, Copy)]
pub(crate) struct Overlap {
    /// The type of the variable that it and the member have in common.
    pub variable: Option<TypeId>,
    /// Its pointer may be one of very many things.
    pub is_vague: bool,
}

impl AccessTypes {
    pub(super) fn new(statics: IndexVec<FunctionId, StaticTypes>) -> Self {
        Self {
            writes: statics.iter().map(|_| OnceLock::new()).collect(),
            statics,
            escaped: OnceLock::new(),
        }
    }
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
        let writes = self.access_types.writes[write.function]
            .get_or_init(|| Walk::new(program, self, write.function).writes());
        let position = function.instructions[write.instruction].location;
        let types = &graph.types;
        let is_vague = overlap.is_vague && !types.is_reinterpreted(member.record);
        // What an allocator notes in a block is no part of the object that it becomes.
        let is_for_caller = matches!(function.instructions[write.instruction].op, Op::Store { address, .. }
            if matches!(self.base_of(program, write.function, address), Some(Base::Parameter(_))));
        let is_bookkeeping = !graph.is_small_program()
            && self.points_to.is_allocator(write.function)
            && !is_for_caller;
        let may_meet = |written: &Written| match *written {
            Written::Anything => true,
            Written::Untyped => !is_vague,
            Written::Member(other) => {
                types.may_overlap(member, other)
                    || !is_vague
                        && !is_bookkeeping
                        && !types.are_laid_out_together(member, other, overlap.variable)
            }
            Written::Library => !is_vague || types.has_library_part(member),
            Written::Scalar(ty) => {
                let escaped =
                    self.access_types.escaped.get_or_init(|| self.escaped_members(program));
                !is_vague && (!is_bookkeeping || ty.size == 1)
                    || types.may_point_into(ty, member, escaped)
            }
        };
        writes
            .get(&position.map(|it| program.locations[it]))
            .is_none_or(|it| it.iter().any(may_meet))
    }

    /// A call binds a parameter to the very member that it is given, so that is no escape.
    fn escaped_members(&self, program: &Program) -> FxHashSet<(TypeId, u32)> {
        let types = &self.points_to.graph.types;
        let mut escaped = FxHashSet::from_iter(addressed_in_initializers(program, types));
        for &id in &self.calls.functions {
            let Some(statics) = self.access_types.statics.get(id) else { continue };
            let is_bound = |callee: FunctionId, index: usize| {
                index < program.functions[callee].parameters.len()
                    && !self.escapes.has_parameter(callee, index as u32)
                    && self.underlying[callee].returned.base()
                        != Some(Base::Parameter(index as u32))
            };
            escaped.extend(statics.addressed_members(
                program,
                types,
                &program.functions[id],
                is_bound,
            ));
        }
        escaped
    }
}

/// Follows addresses back through one function.
struct Walk<'a> {
    program: &'a Program,
    memory: &'a Memory,
    id: FunctionId,
    types: &'a Types,
    statics: &'a StaticTypes,
    chains: UseDef<'a>,
}

/// What lies between a pointer and the address that is computed from it.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Way {
    has_moved: bool,
    /// A member has been selected, of a record that has no source type.
    is_in_record: bool,
    /// The known type that is nearest to the address.
    scalar: Option<TypeId>,
}

impl<'a> Walk<'a> {
    fn new(program: &'a Program, memory: &'a Memory, id: FunctionId) -> Self {
        Self {
            program,
            memory,
            id,
            types: &memory.points_to.graph.types,
            statics: &memory.access_types.statics[id],
            chains: UseDef::new(&program.functions[id], &memory.underlying[id]),
        }
    }

    fn writes(&self) -> Writes {
        // The records that the function makes out of bytes, which it may also fill as bytes.
        let is_untyped = |pointer| match self.pointee(pointer) {
            Some(ty) => self.types.is_byte(ty),
            None => matches!(
                self.chains.definition(pointer),
                Some((_, Op::Offset { .. } | Op::Call(_)))
            ),
        };
        let casts = self.statics.conversions.iter().filter(|it| is_untyped(it.0));
        let carved: FxHashSet<_> =
            casts.filter_map(|it| self.types.record(it.1)).map(whole).collect();
        let mut writes = Writes::default();
        for (id, instruction) in self.chains.function.instructions.iter_enumerated() {
            let mut found = SmallVec::<[Written; 1]>::new();
            for_each_access(self.program, &instruction.op, |access| {
                if access.action == Action::Write {
                    let is_store = matches!(instruction.op, Op::Store { .. });
                    found.extend(self.types_at(access.address, access.extent.size, is_store));
                }
            });
            if found
                .iter()
                .any(|it| matches!(it, Written::Untyped | Written::Scalar(Scalar { size: 1, .. })))
            {
                found.extend(carved.iter().copied());
                // Bytes that are copied out of a record may be one again.
                if let Op::Copy { from, .. } = instruction.op {
                    found
                        .extend(self.pointee(from).and_then(|it| self.types.record(it)).map(whole));
                }
            }
            let point = Point { function: self.id, instruction: id };
            if self.memory.points_to.allocations.get(&point).is_some_and(|it| !it.filled.is_empty())
            {
                found.push(Written::Anything);
            }
            if !found.is_empty() {
                let position = instruction.location.map(|it| self.program.locations[it]);
                writes.entry(position).or_default().extend(found);
            }
        }
        writes
    }

    /// The types of a write of so many bytes, by the nearest record or else by where the pointer is
    /// from.
    fn types_at(&self, address: Operand, size: u32, is_store: bool) -> SmallVec<[Written; 1]> {
        let (mut pending, mut seen) = (vec![(address, Way::default())], FxHashSet::default());
        let mut found = SmallVec::new();
        while let Some((pointer, mut way)) = pending.pop() {
            if !seen.insert((pointer, way)) {
                continue;
            }
            way.scalar = way.scalar.or(self.pointee(pointer));
            let definition = self.chains.definition(pointer);
            if let Some(written) = self.as_record(pointer, way.has_moved, size) {
                found.push(written);
            } else if let Some((_, &Op::Offset { base, step })) = definition {
                way.has_moved |= matches!(step, Step::Advance { .. });
                way.is_in_record |= matches!(step, Step::Member { .. } | Step::Field(_));
                pending.push((base, way));
            } else if let Some(copied) = self.chains.copied(pointer) {
                pending.extend(copied.into_iter().map(|it| (it, way)));
            } else if self.is_owned_by_library(pointer) {
                found.push(Written::Library);
            } else if !self.program.is_null(pointer) {
                let ty = way.scalar.filter(|&it| !self.types.get(it).has_members());
                found.push(match ty {
                    _ if way.is_in_record => Written::Anything,
                    _ if is_store => Written::Scalar(Scalar {
                        size,
                        ty: ty.filter(|&it| self.types.size(it) == size),
                    }),
                    Some(ty) => Written::Scalar(Scalar { size: self.types.size(ty), ty: Some(ty) }),
                    None => Written::Untyped,
                });
            }
        }
        found
    }

    /// Whether a model has loaded the pointer out of an object of a standard class.
    fn is_owned_by_library(&self, pointer: Operand) -> bool {
        let is_in_model = |op: &Op| match op {
            Op::Load { access, .. } => access.mode == Mode::Silent,
            op => matches!(op, Op::Mix(_) | Op::Offset { step: Step::Field(_), .. }),
        };
        let is_library = |&value: &Operand| {
            self.pointee(value).is_some_and(|ty| is_library_name(&self.types.get(ty).name))
        };
        self.chains.definition(pointer).is_some_and(|it| is_in_model(it.1))
            && self.chains.slice([pointer], is_in_model).iter().any(is_library)
    }

    /// `None` unless the pointer is known to lead to a record or one of its members.
    fn as_record(&self, pointer: Operand, has_moved: bool, size: u32) -> Option<Written> {
        let is_source = |ty: &TypeId| !self.types.get(*ty).is_machine_type;
        let member = match (pointer, self.chains.definition(pointer)) {
            (
                Operand::Register(register),
                Some((_, &Op::Offset { step: Step::Member { offset: Some(offset), .. }, .. })),
            ) => self
                .statics
                .selection(register)
                .filter(|it| is_source(&it.record))
                .map(|it| (it.record, offset)),
            _ => None,
        };
        let (record, start) = match member {
            Some(member) => member,
            None => (self.types.record(self.pointee(pointer)?).filter(is_source)?, 0),
        };
        let array = member.and_then(|_| self.types.array_at(record, start));
        let end = match array {
            Some(length) if size == Extent::ONWARD || size <= length => {
                start.saturating_add(length)
            }
            _ if has_moved || size > self.types.size(record).saturating_sub(start) => {
                return Some(Written::Anything);
            }
            _ if member.is_some() => start + size.max(self.types.size_at(record, start)),
            _ => self.types.size(record),
        };
        Some(Written::Member(Member { record, bytes: Bytes { start, end } }))
    }

    fn pointee(&self, pointer: Operand) -> Option<TypeId> {
        let ty = self.statics.pointee(self.program, self.types, self.chains.function, pointer)?;
        self.types.element(ty)
    }
}

fn whole(record: TypeId) -> Written {
    Written::Member(Member { record, bytes: Bytes::ALL })
}
