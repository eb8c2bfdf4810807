//! The program's types, with one copy of each, and what its casts tell of which may be the same
//! bytes.
//!
//! LLVM's pointers have no types, so [`inference`] recovers the source's from debug information.
//! [`compatibility`] then says whether an object can be what a pointer's type claims it is. A
//! *record* is a struct, class or union, and a *machine type* is LLVM's own struct type for one.

mod canonical;
mod compatibility;
mod flattened;
mod inference;
mod members;

use std::sync::OnceLock;

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use self::canonical::{canonical_ids, with_parts};
pub(crate) use self::compatibility::{Bytes, ObjectType, Room, Storage};
pub(super) use self::flattened::is_library_name;
pub(super) use self::inference::{StaticTypes, addressed_in_initializers, infer, meaning};
pub(crate) use self::members::{Member, Scalar};
use super::offsets::Offsets;
use crate::program::{Field, Program, Shape, Type, TypeId};

/// One copy of each type, however many modules describe it.
#[derive(Default)]
pub(crate) struct Types {
    canonical: IndexVec<TypeId, TypeId>,
    /// Only canonical types have an entry, and only they are referred to.
    table: IndexVec<TypeId, Option<Box<Entry>>>,
    source_records_by_size: FxHashMap<u64, Vec<TypeId>>,
    /// Pairs of unrelated records of which the program casts one to the other.
    punned: FxHashSet<(TypeId, TypeId)>,
    /// Pairs `(A, B)` of any types for which the program casts an `A *` to a `B *`.
    casts: FxHashSet<(TypeId, TypeId)>,
    /// Pairs of records that are members of one union.
    overlaid: FxHashSet<(TypeId, TypeId)>,
    /// For each offset, the structs whose member there is address-taken.
    addressed: FxHashMap<u32, FxHashSet<TypeId>>,
    /// The records to which the program casts the address of a scalar.
    cast_from_scalar: FixedBitSet,
    /// The records that the program reads out of bytes, or hands on as bytes or numbers.
    reinterpreted: FixedBitSet,
    /// For each record, those that have it as a part.
    hosts: OnceLock<FxHashMap<TypeId, Vec<TypeId>>>,
    /// The records of which some variable or allocation holds one.
    instantiated: FixedBitSet,
    /// The records that are indexed as elements of an array. `None` if any may be.
    indexed: Option<FixedBitSet>,
    /// A pointer to a record that is a member is taken not to be indexed past it.
    pub bounds_members: bool,
}

struct Entry {
    ty: Type,
    flattened: OnceLock<Flattened>,
}

/// A type with its nested records, arrays and unions spelt out.
#[derive(Default)]
struct Flattened {
    /// The type itself and each record or union within it, also in arrays and unions.
    records: Vec<(Offsets, TypeId)>,
    /// The scalars and arrays of scalars, also those in arrays of records and in unions.
    leaves: Vec<Leaf>,
    /// The members that C's common initial sequence compares. An array or union is one.
    sequence: Vec<SequenceMember>,
    /// Some members have no known offset, as those of a virtual base have none.
    is_partly_unknown: bool,
}

/// A scalar, or an array of scalars.
struct Leaf {
    start: Offsets,
    ty: TypeId,
    /// In bytes, of all the elements. 0 for a flexible array.
    size: u32,
    is_array: bool,
    /// The innermost struct around it, and the offset of the member that it is or is in.
    member: (TypeId, u32),
    /// Records may be placed here: it is an array of integers, or a class without debug
    /// information.
    is_storage: bool,
    is_library_class: bool,
}

struct SequenceMember {
    /// The record that declares it, and its position there.
    declared: (TypeId, usize),
    start_bits: u64,
    size_bits: u64,
    ty: TypeId,
}

impl Types {
    fn new(program: &Program) -> Self {
        let all = &program.types;
        let canonical = canonical_ids(all);
        let entry = |(id, ty): (TypeId, &Type)| {
            let ty = (canonical[id] == id).then(|| with_parts(ty, |part| canonical[part]))?;
            Some(Box::new(Entry { ty, flattened: OnceLock::new() }))
        };
        let mut types = Self {
            table: all.iter_enumerated().map(entry).collect(),
            canonical,

            cast_from_scalar: FixedBitSet::with_capacity(all.len()),
            reinterpreted: FixedBitSet::with_capacity(all.len()),

            instantiated: FixedBitSet::with_capacity(all.len()),
            indexed: Some(FixedBitSet::with_capacity(all.len())),
            ..Self::default()
        };
        for (id, entry) in types.table.iter_enumerated() {
            let Some(Entry { ty, .. }) = entry.as_deref() else { continue };
            if ty.has_members() && !ty.is_machine_type {
                types.source_records_by_size.entry(ty.size_bits).or_default().push(id);
            }
            if let Shape::Union(members) = &ty.shape {
                let pairs = members.iter().flat_map(|a| members.iter().map(move |b| (a.ty, b.ty)));
                types.overlaid.extend(pairs);
            }
        }
        types
    }

    pub(crate) fn canonical(&self, ty: TypeId) -> TypeId {
        self.canonical[ty]
    }

    pub(crate) fn get(&self, ty: TypeId) -> &Type {
        &self.entry(ty).ty
    }

    pub(crate) fn size(&self, ty: TypeId) -> u32 {
        u32::try_from(self.get(ty).size_bits / 8).unwrap_or(u32::MAX)
    }

    /// The type itself, or for an array that of its elements. `None` if they are not known.
    pub(crate) fn element(&self, ty: TypeId) -> Option<TypeId> {
        match self.get(ty).shape {
            Shape::Array(element) => self.element(element?),
            _ => Some(self.canonical(ty)),
        }
    }

    /// The type, if it is a record or union with at least one member that takes up space.
    pub(crate) fn record(&self, ty: TypeId) -> Option<TypeId> {
        let has_data = self.get(ty).has_members() && !self.flattened(ty).sequence.is_empty();
        has_data.then(|| self.canonical(ty))
    }

    /// Whether a pointer to this type may hold the address of anything, as `char *` may.
    pub(crate) fn is_byte(&self, ty: TypeId) -> bool {
        let ty = self.get(ty);
        matches!(ty.shape, Shape::Integer { .. } | Shape::Other) && ty.size_bits <= 8
    }

    /// Whether the type has a `void *` at offset 0.
    pub(crate) fn begins_with_void_pointer(&self, ty: TypeId) -> bool {
        let first = self.flattened(ty).leaves.iter().filter(|leaf| leaf.start.meets(Offsets::ZERO));
        first.into_iter().any(|leaf| matches!(self.get(leaf.ty).shape, Shape::Pointer(None)))
    }

    /// Whether it is a class with virtual functions, which C++ does not let another stand for.
    pub(crate) fn is_polymorphic(&self, record: TypeId) -> bool {
        let first = self.flattened(record).sequence.first();
        first
            .and_then(|it| self.get(it.declared.0).fields().get(it.declared.1))
            .is_some_and(|it| it.name.starts_with("_vptr"))
    }

    /// Whether the program casts one of these unrelated records to the other.
    pub(crate) fn is_punned(&self, one: TypeId, other: TypeId) -> bool {
        self.punned.contains(&(one.min(other), one.max(other)))
    }

    /// Notes that the program casts one of these unrelated records to the other.
    pub(crate) fn note_pun(&mut self, one: TypeId, other: TypeId) {
        self.punned.insert((one.min(other), one.max(other)));
    }

    /// Joins two casts that lead from a record to one that it has room for, as those from a
    /// `sockaddr_storage` to a `sockaddr` and on to a `sockaddr_in` do.
    pub(crate) fn chain_puns(&mut self) {
        let puns: Vec<_> = self.punned.iter().flat_map(|&(a, b)| [(a, b), (b, a)]).collect();
        for &(first, between) in &puns {
            for &(_, last) in puns.iter().filter(|it| it.0 == between && it.1 != first) {
                if self.has_room_for(first, last) {
                    self.note_pun(first, last);
                }
            }
        }
    }

    /// The `void *` members, by struct and offset, of the record and of those that it points to.
    pub(crate) fn void_pointers_from(&self, record: TypeId) -> impl Iterator<Item = (TypeId, u32)> {
        let pointees =
            self.flattened(record).leaves.iter().filter_map(|it| self.get(it.ty).pointee());
        let leaves = pointees.chain([record]).flat_map(|it| &self.flattened(it).leaves);
        leaves
            .filter(|it| matches!(self.get(it.ty).shape, Shape::Pointer(None)))
            .map(|it| it.member)
    }

    /// Whether a block of this type may hold several.
    pub(crate) fn is_indexed(&self, ty: TypeId) -> bool {
        let is_flexible = |last: &Field| last.size_bits == 0 && self.get(last.ty).is_array();
        !self.get(ty).has_members()
            || !self.get(ty).fields().last().is_some_and(is_flexible)
                && self.indexed.as_ref().is_none_or(|indexed| indexed.contains(ty.index()))
    }

    /// Whether the type is only ever laid over other memory, as `struct sockaddr` is.
    pub(crate) fn is_abstract(&self, ty: TypeId) -> bool {
        let is_union = self.get(ty).is_union();
        let members = self.get(ty).fields().iter().filter(|_| is_union).map(|member| member.ty);
        let is_machine_type = self.get(ty).is_machine_type;
        let same_size =
            self.source_records_by_size.get(&self.get(ty).size_bits).filter(|_| is_machine_type);
        let meanings = same_size.into_iter().flatten().copied().filter(|&it| self.conforms(it, ty));
        members.chain([ty]).chain(meanings).all(|ty| !self.instantiated.contains(ty.index()))
    }

    /// Notes that some object has this type.
    pub(crate) fn instantiate(&mut self, ty: TypeId) {
        let Some(ty) = self.element(ty).filter(|ty| !self.instantiated.contains(ty.index())) else {
            return;
        };
        let parts: Vec<_> = self.flattened(ty).records.iter().map(|part| part.1.index()).collect();
        self.instantiated.extend(parts);
    }

    /// The record itself and each one within it, with where they start.
    pub(crate) fn records_within(&self, record: TypeId) -> &[(Offsets, TypeId)] {
        &self.flattened(record).records
    }

    /// The source's records and unions.
    pub(crate) fn source_records(&self) -> impl Iterator<Item = TypeId> + '_ {
        let entries = self.table.iter_enumerated().filter_map(|(id, it)| Some((id, it.as_ref()?)));
        entries.filter(|(_, it)| it.ty.has_members() && !it.ty.is_machine_type).map(|(id, _)| id)
    }

    fn entry(&self, ty: TypeId) -> &Entry {
        self.table[self.canonical[ty]].as_ref().expect("a canonical type has an entry")
    }

    fn flattened(&self, ty: TypeId) -> &Flattened {
        self.entry(ty).flattened.get_or_init(|| Flattened::of(self, self.canonical(ty)))
    }
}
