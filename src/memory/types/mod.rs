//! The program's deduplicated types, and what its casts reveal about which types may alias.
//!
//! LLVM pointers are untyped, so [`inference`] recovers source types from debug information.
//! [`compatibility`] then decides whether an object can have the type that a pointer claims. A
//! *record* is a struct, class or union, and a *machine type* is LLVM's struct type for a record.

mod canonical;
mod compatibility;
mod flattened;
mod inference;
mod member_overlap;

use std::sync::OnceLock;

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use self::canonical::{canonical_ids, with_parts};
pub(crate) use self::compatibility::{Bytes, ObjectType, Room, Storage};
pub(super) use self::flattened::is_library_name;
pub(super) use self::inference::{StaticTypes, addressed_in_initializers, infer, meaning};
pub(crate) use self::member_overlap::{Member, Scalar};
use super::strided_offsets::Offsets;
use crate::program::{Field, Program, Shape, Type, TypeId};

#[derive(Default)]
pub(crate) struct Types {
    canonical: IndexVec<TypeId, TypeId>,
    /// Only canonical types have an entry, and entries refer only to canonical types.
    table: IndexVec<TypeId, Option<Box<Entry>>>,
    source_records_by_size: FxHashMap<u64, Vec<TypeId>>,
    /// Pairs of unrelated records that the program casts between (type puns).
    punned: FxHashSet<(TypeId, TypeId)>,
    /// Pairs `(A, B)` of any types for which the program casts an `A *` to a `B *`.
    casts: FxHashSet<(TypeId, TypeId)>,
    /// Pairs of records that are members of one union.
    overlaid: FxHashSet<(TypeId, TypeId)>,
    /// For each offset, the structs whose member there is address-taken.
    addressed: FxHashMap<u32, FxHashSet<TypeId>>,
    /// The records to which the program casts the address of a scalar.
    cast_from_scalar: FixedBitSet,
    /// The records that the program casts from byte buffers, or casts to bytes or integers.
    reinterpreted: FixedBitSet,
    /// For each record, the records that contain it, including itself.
    hosts: OnceLock<FxHashMap<TypeId, Vec<TypeId>>>,
    /// The record types that occur in at least one variable or allocation.
    instantiated: FixedBitSet,
    /// The records that are indexed as elements of an array. `None` if any may be.
    indexed: Option<FixedBitSet>,
    /// Assume that indexing a pointer to a nested record never reaches the neighbouring members.
    pub bounds_members: bool,
}

struct Entry {
    ty: Type,
    flattened: OnceLock<Flattened>,
}

/// The contents of a type as flat lists, with all nested records, arrays and unions expanded.
#[derive(Default)]
struct Flattened {
    /// The type itself and all records nested in it, even in arrays and unions, with their offsets.
    records: Vec<(Offsets, TypeId)>,
    /// The scalars and arrays of scalars, also those in arrays of records and in unions.
    leaves: Vec<Leaf>,
    /// The members as C's common initial sequence rule sees them. An array or union counts as one.
    sequence: Vec<SequenceMember>,
    /// Some members have unknown offsets, for example those of a virtual base class.
    is_partly_unknown: bool,
}

struct Leaf {
    start: Offsets,
    ty: TypeId,
    /// The total size in bytes, including all elements of an array. 0 for a flexible array.
    size: u32,
    is_array: bool,
    /// The innermost enclosing struct, and the offset of its member that contains this leaf.
    member: (TypeId, u32),
    /// The leaf can serve as a buffer for records: an integer array, or a class without debug info.
    is_storage: bool,
    is_library_class: bool,
}

struct SequenceMember {
    /// The record that declares the member, and the member's index in that record.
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

    /// The innermost element type of an array, or `ty` itself otherwise. `None` if it is unknown.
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

    /// Whether the class has virtual functions. C++ does not allow type punning of such a class.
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

    /// Records a type pun: the program casts between these two unrelated record types.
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

    /// Whether a heap block of this type may be an array, rather than a single element.
    pub(crate) fn is_indexed(&self, ty: TypeId) -> bool {
        let is_flexible = |last: &Field| last.size_bits == 0 && self.get(last.ty).is_array();
        !self.get(ty).has_members()
            || !self.get(ty).fields().last().is_some_and(is_flexible)
                && self.indexed.as_ref().is_none_or(|indexed| indexed.contains(ty.index()))
    }

    /// Whether no object has this type, so that it is only used in casts, like `struct sockaddr`.
    pub(crate) fn is_abstract(&self, ty: TypeId) -> bool {
        let is_union = self.get(ty).is_union();
        let members = self.get(ty).fields().iter().filter(|_| is_union).map(|member| member.ty);
        let is_machine_type = self.get(ty).is_machine_type;
        let same_size =
            self.source_records_by_size.get(&self.get(ty).size_bits).filter(|_| is_machine_type);
        let meanings = same_size.into_iter().flatten().copied().filter(|&it| self.conforms(it, ty));
        members.chain([ty]).chain(meanings).all(|ty| !self.instantiated.contains(ty.index()))
    }

    pub(crate) fn instantiate(&mut self, ty: TypeId) {
        let Some(ty) = self.element(ty).filter(|ty| !self.instantiated.contains(ty.index())) else {
            return;
        };
        let parts: Vec<_> = self.flattened(ty).records.iter().map(|part| part.1.index()).collect();
        self.instantiated.extend(parts);
    }

    /// The record itself and all records nested in it, each with its offsets.
    pub(crate) fn records_within(&self, record: TypeId) -> &[(Offsets, TypeId)] {
        &self.flattened(record).records
    }

    /// All records that come from debug information, as opposed to machine types.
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
