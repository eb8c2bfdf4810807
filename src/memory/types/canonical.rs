//! Deduplicates the types that several LLVM modules define identically, by hash-consing.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use crate::program::{Field, Shape, Type, TypeId};

/// A type that is nested deeper than this is treated as distinct from all others.
const MAX_NESTING: usize = 64;

#[derive(PartialEq, Eq, Hash)]
enum Key<'p> {
    Integer(u64),
    Other(&'p str, u64),
    Function,
    Pointer(Option<TypeId>, bool),
    Array(u64, Option<TypeId>),
    Record(&'p str, u64, bool, Vec<MemberKey<'p>>),
}

/// A member's name, offset and size, then `Ok(type)`, or `Err(pointee name)` for a pointer.
type MemberKey<'p> = (&'p str, u64, u64, Result<Option<TypeId>, &'p str>);

/// Maps each type to its canonical id: that of the first structurally equal type.
pub(super) fn canonical_ids(all: &IndexVec<TypeId, Type>) -> IndexVec<TypeId, TypeId> {
    let (mut known, mut canonical) = (FxHashMap::default(), all.iter().map(|_| None).collect());
    all.indices().map(|id| intern(all, id, 0, &mut known, &mut canonical)).collect()
}

/// The canonical id of one type. Structs are equal if their names and members are, as in C.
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
            let is_union = ty.is_union();
            // Compare pointer members by their pointee's name, since the type may be recursive.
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

pub(super) fn with_parts(ty: &Type, replace: impl Fn(TypeId) -> TypeId) -> Type {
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
