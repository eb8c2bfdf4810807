//! Splits a source type into *leaves*: the fields that are tracked as separate variables.
//!
//! `struct { int n; struct { int lo, hi; } range; char text[8]; }` has the leaves `.n`,
//! `.range.lo`, `.range.hi` and `.text`.

use std::ops::Range;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::strided_offsets::{Extent, Offsets};
use crate::program::{Program, Shape, TypeId, ids};

/// Once a type has yielded this many members, its remaining nested structs are not split.
const MAX_MEMBERS: usize = 1024;

ids! { LeafId }

/// A byte range of an object, and the leaf that occupies it, if any.
pub(super) type Part = (Extent, Option<LeafId>);

/// A member that is not split further: a scalar, a bit-field, an array or a union.
#[derive(Debug)]
pub(crate) struct Leaf {
    /// The member path that is printed after the variable's name, such as `.range.hi`.
    pub suffix: String,
    pub ty: TypeId,
    /// The outermost struct that contains the leaf.
    pub record: TypeId,
    bits: Range<u64>,
}

#[derive(Default)]
pub(crate) struct Layouts {
    pub leaves: IndexVec<LeafId, Leaf>,
    of_type: FxHashMap<TypeId, Range<usize>>,
}

impl Layouts {
    /// Splits an object of this type and size into its parts. Padding is not in any part.
    pub(super) fn split(
        &mut self,
        program: &Program,
        ty: Option<TypeId>,
        size: Option<u64>,
    ) -> Vec<Part> {
        let size_bits = size.map(|size| size.saturating_mul(8));
        let record = ty.filter(|&ty| {
            let ty = &program.types[ty];
            matches!(ty.shape, Shape::Record(_))
                && size_bits.is_none_or(|size| ty.size_bits <= size)
        });
        let leaves = record.map_or(0..0, |record| self.leaves_of(program, record));
        if leaves.is_empty() {
            return vec![(Extent::of_size(size.and_then(|size| i64::try_from(size).ok())), None)];
        }
        let part = |id: usize| {
            let Range { start, end } = self.leaves[id].bits;
            let extent = match (i64::try_from(start), i64::try_from(end)) {
                (Ok(start), Ok(end)) if start < end => Extent::of_bits(start, end),
                // A flexible array reaches as far as the object does.
                (Ok(start), _) => Extent::of_size(None).from(Offsets::exactly(start / 8)),
                _ => Extent::EVERYTHING,
            };
            (extent, Some(LeafId::new(id)))
        };
        leaves.map(part).collect()
    }

    fn leaves_of(&mut self, program: &Program, record: TypeId) -> Range<usize> {
        if let Some(known) = self.of_type.get(&record) {
            return known.clone();
        }
        let first = self.leaves.len();
        let unnamed = |bits| Leaf { suffix: String::new(), ty: record, record, bits };
        let mut stack = vec![(unnamed(0..program.types[record].size_bits), false)];
        let (mut members, mut has_virtual_base) = (0, false);
        while let Some((leaf, is_hidden)) = stack.pop() {
            has_virtual_base |= program.types[leaf.ty].has_virtual_base;
            match &program.types[leaf.ty].shape {
                Shape::Record(fields) if members < MAX_MEMBERS && !fields.is_empty() => {
                    members += fields.len();
                    stack.extend(fields.iter().rev().map(|field| {
                        let is_hidden = is_hidden || is_implementation_detail(&field.name);
                        let suffix = match is_hidden || field.name.is_empty() {
                            true => leaf.suffix.clone(),
                            false => format!("{}.{}", leaf.suffix, field.name),
                        };
                        let start = leaf.bits.start.saturating_add(field.offset_bits);
                        let bits = start..start.saturating_add(field.size_bits);
                        (Leaf { suffix, ty: field.ty, record, bits }, is_hidden)
                    }));
                }
                // An empty class holds nothing, and may share its address with another member.
                Shape::Record(fields)
                    if fields.is_empty() && program.types[leaf.ty].size_bits == 8 => {}
                // A zero-length array that is followed by other members holds nothing either.
                _ if leaf.bits.is_empty() && !stack.is_empty() => {}
                _ => _ = self.leaves.push(leaf),
            }
        }
        if has_virtual_base {
            self.add_gaps(program, record, first);
        }
        self.of_type.insert(record, first..self.leaves.len());
        first..self.leaves.len()
    }

    /// Adds an unnamed leaf for each gap between leaves, where members of virtual bases may lie.
    fn add_gaps(&mut self, program: &Program, record: TypeId, first: usize) {
        let known: Vec<_> = self.leaves.raw[first..].iter().map(|leaf| leaf.bits.clone()).collect();
        let size = program.types[record].size_bits;
        let mut end = 0;
        for bits in known.into_iter().chain(std::iter::once(size..size)) {
            if end < bits.start {
                let bits = end..bits.start;
                self.leaves.push(Leaf { suffix: String::new(), ty: record, record, bits });
            }
            end = end.max(bits.end);
        }
    }
}

/// Whether the name is reserved, like `_M_p`. Such members are shown under their parent's name.
fn is_implementation_detail(name: &str) -> bool {
    matches!(name.as_bytes(), [b'_', b'_' | b'A'..=b'Z', ..]) || name.starts_with("_vptr")
}
