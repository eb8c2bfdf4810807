//! The types as which memory is used, and which of them may be the same bytes.
//!
//! LLVM's pointers have no types, so [`inference`] recovers the source's from debug information.
//! [`compatibility`] then says whether an object can be what a pointer's type claims it is.

mod anatomy;
mod compatibility;
mod inference;
mod members;

use std::sync::OnceLock;

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use self::anatomy::Anatomy;
pub(super) use self::anatomy::is_library_name;
pub(crate) use self::compatibility::{Bytes, ObjectType, Room, Storage};
pub(super) use self::inference::{StaticTypes, addressed_in_initializers, infer, meaning};
pub(crate) use self::members::{Member, Scalar};
use super::offsets::Offsets;
use crate::program::{Field, Program, Shape, Type, TypeId};

/// A type that is nested deeper than this is taken to be unlike all others.
const MAX_NESTING: usize = 64;

/// One copy of each type, however many modules describe it.
pub(crate) struct Types {
    canonical: IndexVec<TypeId, TypeId>,
    /// Only canonical types have an entry, and only they are referred to.
    table: IndexVec<TypeId, Option<Box<Entry>>>,
    source_records_by_size: FxHashMap<u64, Vec<TypeId>>,
    /// Pairs of unrelated records of which the program casts one to the other.
    punned: FxHashSet<(TypeId, TypeId)>,
    /// Pairs of any types of which it casts a pointer to the first to one to the second.
    casts: FxHashSet<(TypeId, TypeId)>,
    /// Pairs of records that are members of one union.
    overlaid: FxHashSet<(TypeId, TypeId)>,
    /// By offset, the structs whose member there has its address used for more than a load or a store.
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
    anatomy: OnceLock<Anatomy>,
}

#[derive(PartialEq, Eq, Hash)]
enum Key<'p> {
    Integer(u64),
    Other(&'p str, u64),
    Function,
    Pointer(Option<TypeId>, bool),
    Array(u64, Option<TypeId>),
    Record(&'p str, u64, bool, Vec<MemberKey<'p>>),
}

/// A member's name, offset and size, and its type or else the name of what it points to.
type MemberKey<'p> = (&'p str, u64, u64, Result<Option<TypeId>, &'p str>);

impl Types {
    fn new(program: &Program) -> Self {
        let all = &program.types;
        let mut known = FxHashMap::default();
        let mut canonical: IndexVec<TypeId, Option<TypeId>> = all.iter().map(|_| None).collect();
        let canonical: IndexVec<TypeId, TypeId> =
            all.indices().map(|id| intern(all, id, 0, &mut known, &mut canonical)).collect();
        let entry = |(id, ty): (TypeId, &Type)| {
            let ty = (canonical[id] == id).then(|| with_parts(ty, |part| canonical[part]))?;
            Some(Box::new(Entry { ty, anatomy: OnceLock::new() }))
        };
        let mut types = Self {
            table: all.iter_enumerated().map(entry).collect(),
            canonical,
            source_records_by_size: FxHashMap::default(),
            punned: FxHashSet::default(),
            casts: FxHashSet::default(),
            overlaid: FxHashSet::default(),
            addressed: FxHashMap::default(),
            cast_from_scalar: FixedBitSet::with_capacity(all.len()),
            reinterpreted: FixedBitSet::with_capacity(all.len()),
            hosts: OnceLock::new(),
            instantiated: FixedBitSet::with_capacity(all.len()),
            indexed: Some(FixedBitSet::with_capacity(all.len())),
            bounds_members: false,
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
        let has_data = self.get(ty).has_members() && !self.anatomy(ty).sequence.is_empty();
        has_data.then(|| self.canonical(ty))
    }

    /// Whether a pointer to this type may hold the address of anything, as `char *` may.
    pub(crate) fn is_byte(&self, ty: TypeId) -> bool {
        let ty = self.get(ty);
        matches!(ty.shape, Shape::Integer { .. } | Shape::Other) && ty.size_bits <= 8
    }

    /// Whether it is `void *`, or its first member is, or one of those of a union that comes first.
    pub(crate) fn begins_with_void_pointer(&self, ty: TypeId) -> bool {
        let first = self.anatomy(ty).leaves.iter().filter(|leaf| leaf.start.meets(Offsets::ZERO));
        first.into_iter().any(|leaf| matches!(self.get(leaf.ty).shape, Shape::Pointer(None)))
    }

    /// Whether it is a class with virtual functions, which C++ does not let another stand for.
    pub(crate) fn is_polymorphic(&self, record: TypeId) -> bool {
        let first = self.anatomy(record).sequence.first();
        first
            .and_then(|it| self.get(it.declared.0).fields().get(it.declared.1))
            .is_some_and(|it| it.name.starts_with("_vptr"))
    }

    /// Whether the program casts one of these unrelated records to the other.
    pub(crate) fn is_punned(&self, one: TypeId, other: TypeId) -> bool {
        self.punned.contains(&(one.min(other), one.max(other)))
    }

    /// Whether a block of this type may hold several.
    pub(crate) fn is_indexed(&self, ty: TypeId) -> bool {
        let is_flexible = |last: &Field| {
            last.size_bits == 0 && matches!(self.get(last.ty).shape, Shape::Array(_))
        };
        !self.get(ty).has_members()
            || !self.get(ty).fields().last().is_some_and(is_flexible)
                && self.indexed.as_ref().is_none_or(|indexed| indexed.contains(ty.index()))
    }

    /// Whether the type is only ever laid over other memory, as `struct sockaddr` is.
    pub(crate) fn is_abstract(&self, ty: TypeId) -> bool {
        let is_union = matches!(self.get(ty).shape, Shape::Union(_));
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
        let parts: Vec<_> = self.anatomy(ty).records.iter().map(|part| part.1.index()).collect();
        self.instantiated.extend(parts);
    }

    /// The record itself and each one within it, with where they start.
    pub(crate) fn records_within(&self, record: TypeId) -> &[(Offsets, TypeId)] {
        &self.anatomy(record).records
    }

    /// The source's records and unions.
    pub(crate) fn source_records(&self) -> impl Iterator<Item = TypeId> + '_ {
        let entries = self.table.iter_enumerated().filter_map(|(id, it)| Some((id, it.as_ref()?)));
        entries.filter(|(_, it)| it.ty.has_members() && !it.ty.is_machine_type).map(|(id, _)| id)
    }

    fn entry(&self, ty: TypeId) -> &Entry {
        self.table[self.canonical[ty]].as_ref().expect("a canonical type has an entry")
    }

    fn anatomy(&self, ty: TypeId) -> &Anatomy {
        self.entry(ty).anatomy.get_or_init(|| Anatomy::of(self, self.canonical(ty)))
    }
}

/// The first type that is the same as this one. Records go by their names and members, as in C.
fn intern<'p>(
    all: &'p IndexVec<TypeId, Type>,
    id: TypeId,
    depth: usize,
    known: &mut FxHashMap<Key<'p>, TypeId>,
    canonical: &mut IndexVec<TypeId, Option<TypeId>>,
) -> TypeId {
    if let Some(first) = canonical[id] {
        return first;
    }
    let ty = &all[id];
    if depth > MAX_NESTING {
        return *canonical[id].insert(id);
    }
    let mut inner = |part: Option<TypeId>| Some(intern(all, part?, depth + 1, known, canonical));
    let key = match ty.shape {
        Shape::Integer { .. } => Key::Integer(ty.size_bits),
        Shape::Other => Key::Other(&ty.name, ty.size_bits),
        Shape::Function => Key::Function,
        Shape::Pointer(pointee) => Key::Pointer(inner(pointee), false),
        Shape::Reference(pointee) => Key::Pointer(inner(pointee), true),
        Shape::Array(element) => Key::Array(ty.size_bits, inner(element)),
        Shape::Record(ref fields) | Shape::Union(ref fields) => {
            let is_union = matches!(ty.shape, Shape::Union(_));
            // A pointer goes by its pointee's name, since that may lead back here.
            let member = |field: &'p Field| {
                let ty = match all[field.ty].shape {
                    Shape::Array(Some(element)) => element,
                    _ => field.ty,
                };
                let ty = match all[ty].is_pointer() {
                    true => Err(all[ty].pointee().map_or("", |pointee| &all[pointee].name)),
                    false => Ok(inner(Some(ty))),
                };
                (&*field.name, field.offset_bits, field.size_bits, ty)
            };
            Key::Record(&ty.name, ty.size_bits, is_union, fields.iter().map(member).collect())
        }
    };
    let first = *known.entry(key).or_insert(id);
    *canonical[id].get_or_insert(first)
}

fn with_parts(ty: &Type, replace: impl Fn(TypeId) -> TypeId) -> Type {
    let mut ty = ty.clone();
    match &mut ty.shape {
        Shape::Pointer(part) | Shape::Reference(part) | Shape::Array(part) => {
            *part = part.map(replace);
        }
        Shape::Record(fields) | Shape::Union(fields) => {
            fields.iter_mut().for_each(|field| field.ty = replace(field.ty));
        }
        Shape::Integer { .. } | Shape::Function | Shape::Other => {}
    }
    ty
}
