//! The source types as which each instruction writes or reads memory, for alias analysis.
//!
//! An address is followed back along use-def chains to the nearest record (struct) or declared
//! pointer. So `p->size = 0` writes the member `size` of `*p`, and `*count = 0` writes some `int`.

use std::cell::OnceCell;
use std::sync::OnceLock;

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::instruction_accesses::{Action, for_each_access};
use super::points_to::PointsTo;
use super::strided_offsets::Extent;
use super::types::{Bytes, Member, Scalar, StaticTypes, Types, is_library_name};
use super::underlying_objects::UnderlyingObjects;
use super::use_def::UseDef;
use crate::graph::Worklist;
use crate::program::{
    FunctionId, InstructionId, Location, Mode, Op, Operand, Point, Program, Step, TypeId,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum WriteType {
    Anything,
    /// A write such as `memset` through a `void *`. `void_pointers.rs` finds its record types.
    Untyped,
    Member(Member),
    /// Scalars or bytes that are not known to be in a record.
    Scalar(Scalar),
    /// Memory owned by a standard library class, such as a string's characters or a tree's nodes.
    Library,
}

/// A function's write types by source position. Writes at one position count as one definition.
pub(super) type Writes = FxHashMap<Option<Location>, SmallVec<[WriteType; 1]>>;

/// The types of each function's writes, which are computed when first asked for.
pub(super) struct WriteTypes {
    pub statics: IndexVec<FunctionId, StaticTypes>,
    writes: IndexVec<FunctionId, OnceLock<Writes>>,
    /// The members, by struct and offset, whose address may end up in any pointer.
    pub address_taken: OnceLock<FxHashSet<(TypeId, u32)>>,
}

/// Follows addresses back through one function.
pub(super) struct Walk<'a> {
    program: &'a Program,
    points_to: &'a PointsTo,
    id: FunctionId,
    types: &'a Types,
    statics: &'a StaticTypes,
    chains: UseDef<'a>,
    carved: OnceCell<FxHashSet<WriteType>>,
}

/// What was found while following use-def chains from the written address back to a pointer.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Derivation {
    has_moved: bool,
    /// The walk has passed a member access into a record whose source type is unknown.
    is_in_record: bool,
    /// The declared pointee type that is nearest to the address in the chain.
    scalar: Option<TypeId>,
}

impl WriteTypes {
    pub(super) fn new(statics: IndexVec<FunctionId, StaticTypes>) -> Self {
        Self {
            writes: statics.iter().map(|_| OnceLock::new()).collect(),
            statics,
            address_taken: OnceLock::new(),
        }
    }

    pub(super) fn of(
        &self,
        program: &Program,
        points_to: &PointsTo,
        underlying: &UnderlyingObjects,
        id: FunctionId,
    ) -> &Writes {
        self.writes[id].get_or_init(|| self.walk(program, points_to, underlying, id).writes())
    }

    pub(super) fn walk<'a>(
        &'a self,
        program: &'a Program,
        points_to: &'a PointsTo,
        underlying: &'a UnderlyingObjects,
        id: FunctionId,
    ) -> Walk<'a> {
        let (types, statics) = (&points_to.graph.types, &self.statics[id]);
        let chains = UseDef::new(&program.functions[id], underlying);
        Walk { program, points_to, id, types, statics, chains, carved: OnceCell::new() }
    }
}

impl<'a> Walk<'a> {
    fn writes(&self) -> Writes {
        let mut writes = Writes::default();
        for id in self.chains.function.instructions.indices() {
            let found = self.types_of(id, Action::Write);
            if !found.is_empty() {
                writes
                    .entry(self.program.location(Point::new(self.id, id)))
                    .or_default()
                    .extend(found);
            }
        }
        writes
    }

    /// The records that the function makes out of bytes, which it may also access as bytes.
    fn carved(&self) -> FxHashSet<WriteType> {
        let is_untyped = |pointer| match self.pointee(pointer) {
            Some(ty) => self.types.is_byte(ty),
            None => matches!(
                self.chains.definition(pointer),
                Some((_, Op::Offset { .. } | Op::Call(_)))
            ),
        };
        let casts = self.statics.conversions.iter().filter(|it| is_untyped(it.0));
        casts.filter_map(|it| self.types.record(it.1)).map(whole).collect()
    }

    /// The types as which an instruction writes, or reads.
    pub(super) fn types_of(&self, id: InstructionId, action: Action) -> SmallVec<[WriteType; 1]> {
        let (op, mut found) = (&self.chains.function.instructions[id].op, SmallVec::new());
        for_each_access(self.program, op, |access| {
            if access.action == action {
                let is_scalar = matches!(op, Op::Load { .. } | Op::Store { .. });
                found.extend(self.types_at(access.address, access.extent.size, is_scalar));
            }
        });
        if found
            .iter()
            .any(|it| matches!(it, WriteType::Untyped | WriteType::Scalar(Scalar { size: 1, .. })))
        {
            found.extend(self.carved.get_or_init(|| self.carved()).iter().copied());
            // Bytes that are copied out of a record, or into one, may be such a record.
            if let Op::Copy { from, to, .. } = *op {
                let other = if action == Action::Write { from } else { to };
                found.extend(self.pointee(other).and_then(|it| self.types.record(it)).map(whole));
            }
        }
        let allocation = self.points_to.allocations.get(&Point::new(self.id, id));
        if allocation.is_some_and(|it| !it.filled.is_empty()) {
            found.push(WriteType::Anything);
        }
        found
    }

    /// The types of a write of `size` bytes: the nearest record in the address's chain, or else the
    /// pointer's declared type.
    fn types_at(&self, address: Operand, size: u32, is_scalar: bool) -> SmallVec<[WriteType; 1]> {
        let mut pending = Worklist::new([(address, Derivation::default())]);
        let mut found = SmallVec::new();
        while let Some((pointer, mut derivation)) = pending.pop() {
            derivation.scalar = derivation.scalar.or(self.pointee(pointer));
            let definition = self.chains.definition(pointer);
            if let Some(written) = self.as_record(pointer, derivation.has_moved, size) {
                found.push(written);
            } else if let Some((_, &Op::Offset { base, step })) = definition {
                derivation.has_moved |= matches!(step, Step::Advance { .. });
                derivation.is_in_record |= matches!(step, Step::Member { .. } | Step::Field(_));
                pending.push((base, derivation));
            } else if let Some(copied) = self.chains.copied(pointer) {
                pending.extend(copied.into_iter().map(|it| (it, derivation)));
            } else if self.is_owned_by_library(pointer) {
                found.push(WriteType::Library);
            } else if !self.program.is_null(pointer) {
                let ty = derivation.scalar.filter(|&it| !self.types.get(it).has_members());
                // Bytes that are reached through a `void *` may be those of any type.
                if ty.map_or(size == 1, |it| self.types.is_byte(it))
                    && self.pointee(pointer).is_none()
                {
                    found.push(WriteType::Untyped);
                }
                found.push(match ty {
                    _ if derivation.is_in_record => WriteType::Anything,
                    _ if is_scalar => WriteType::Scalar(Scalar {
                        size,
                        ty: ty.filter(|&it| self.types.size(it) == size),
                    }),
                    Some(ty) => {
                        WriteType::Scalar(Scalar { size: self.types.size(ty), ty: Some(ty) })
                    }
                    None => WriteType::Untyped,
                });
            }
        }
        found
    }

    /// Whether the pointer was loaded from a standard library object by the code that stands in for
    /// a library call, as for the result of `s.data()`.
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

    /// The member that is written, if the pointer is known to point to a record or into one.
    fn as_record(&self, pointer: Operand, has_moved: bool, size: u32) -> Option<WriteType> {
        let is_source = |ty: &TypeId| !self.types.get(*ty).is_machine_type;
        let member = match self.chains.definition(pointer) {
            Some((id, &Op::Offset { step: Step::Member { offset, .. }, .. })) => {
                let result = self.chains.function.instructions[id].result;
                result
                    .and_then(|it| Some(self.statics.selection(it)?.record))
                    .filter(is_source)
                    .zip(offset)
            }
            _ => None,
        };
        let whole = || Some((self.types.record(self.pointee(pointer)?).filter(is_source)?, 0));
        let (record, start) = member.or_else(whole)?;
        let array = member.and_then(|_| self.types.array_at(record, start));
        let end = match array {
            Some(length) if size == Extent::ONWARD || size <= length => {
                start.saturating_add(length)
            }
            _ if has_moved || size > self.types.size(record).saturating_sub(start) => {
                return Some(WriteType::Anything);
            }
            _ if member.is_some() => start + size.max(self.types.size_at(record, start)),
            _ => self.types.size(record),
        };
        Some(WriteType::Member(Member { record, bytes: Bytes { start, end } }))
    }

    fn pointee(&self, pointer: Operand) -> Option<TypeId> {
        let ty = self.statics.pointee(self.program, self.types, self.chains.function, pointer)?;
        self.types.element(ty)
    }
}

fn whole(record: TypeId) -> WriteType {
    WriteType::Member(Member { record, bytes: Bytes::ALL })
}
