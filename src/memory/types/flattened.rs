//! Flattens a type into three lists: the records within it, its scalars and arrays, and its members
//! in order. `struct A { struct B { int x; } b; char s[4]; }` has the records `A` and `B` at offset
//! 0, and the leaves `x` and `s`.

use super::{Flattened, Leaf, SequenceMember, Types};
use crate::memory::strided_offsets::{Extent, Offsets};
use crate::program::{Shape, TypeId};

/// A type with more records and leaves than this is assumed to be able to hold anything.
const MAX_PARTS: usize = 4096;

impl Leaf {
    /// The offsets of all the elements of an array, or the one offset of a scalar.
    pub(super) fn elements(&self, types: &Types) -> Offsets {
        let stride = types.size(self.ty).max(1);
        if self.is_array {
            self.start.then(Offsets::element(stride, self.size / stride))
        } else {
            self.start
        }
    }

    pub(super) fn extent(&self) -> Extent {
        Extent::new(self.start, if self.size == 0 { Extent::ONWARD } else { self.size })
    }
}

impl Flattened {
    pub(super) fn of(types: &Types, ty: TypeId) -> Self {
        let mut flattened = Self::default();
        flattened.add_parts(types, ty);
        flattened.add_members(types, ty);
        flattened
    }

    fn add_parts(&mut self, types: &Types, whole: TypeId) {
        let mut pending = vec![(Offsets::ZERO, whole, (whole, 0))];
        while let Some((start, id, member)) = pending.pop() {
            if self.records.len() + self.leaves.len() > MAX_PARTS {
                self.is_partly_unknown = true;
                return;
            }
            let (ty, size) = (types.get(id), types.size(id));
            let element = types.element(id).unwrap_or(id);
            let is_array = ty.is_array();
            if ty.has_members() {
                self.records.push((start, id));
                self.is_partly_unknown |= ty.has_virtual_base;
                pending.extend(ty.fields().iter().rev().map(|field| {
                    let offset = (field.offset_bits / 8) as u32;
                    let member =
                        if matches!(ty.shape, Shape::Record(_)) { (id, offset) } else { member };
                    (start.then(Offsets::exactly(offset.into())), field.ty, member)
                }));
            } else if types.get(element).has_members() {
                let stride = types.size(element).max(1);
                // A one-element array that ends a struct is a pre-C99 flexible array member.
                let count = Some(size / stride).filter(|&count| count > 1).unwrap_or(0);
                let is_last = start
                    .single()
                    .is_none_or(|it| it + i64::from(size) >= types.size(whole).into());
                let step = if count == 0 && !is_last {
                    Offsets::ZERO
                } else {
                    Offsets::element(stride, count)
                };
                pending.push((start.then(step), element, member));
            }
            let is_opaque = match &ty.shape {
                Shape::Union(members) => members.is_empty(),
                Shape::Other => !ty.name.is_empty() || !matches!(size, 2 | 4 | 8 | 16),
                _ => false,
            };
            // A flexible array in the middle of the outer struct occupies no bytes.
            let is_empty =
                size == 0 && start.single().is_some_and(|it| it + 8 < types.size(whole).into());
            if !is_empty && (is_opaque || !types.get(element).has_members()) {
                let of_integers =
                    matches!(types.get(element).shape, Shape::Integer { .. } | Shape::Array(_));
                let is_storage = is_opaque || is_array && of_integers;
                let is_library_class = is_opaque && is_library_name(&ty.name);
                let ty = element;
                let leaf = Leaf { start, ty, size, is_array, member, is_storage, is_library_class };
                self.leaves.push(leaf);
            }
        }
    }

    fn add_members(&mut self, types: &Types, whole: TypeId) {
        let size_bits = types.get(whole).size_bits;
        let mut pending = vec![SequenceMember {
            declared: (whole, usize::MAX),
            start_bits: 0,
            size_bits,
            ty: whole,
        }];
        while let Some(member) = pending.pop().filter(|_| self.sequence.len() < MAX_PARTS) {
            let Shape::Record(fields) = &types.get(member.ty).shape else {
                self.sequence.push(member);
                continue;
            };
            pending.extend(fields.iter().enumerate().rev().map(|(position, field)| {
                SequenceMember {
                    declared: (member.ty, position),
                    start_bits: member.start_bits.saturating_add(field.offset_bits),
                    size_bits: field.size_bits,
                    ty: field.ty,
                }
            }));
        }
    }
}

pub(crate) fn is_library_name(name: &str) -> bool {
    name.starts_with("std::") || name.starts_with("__")
}
