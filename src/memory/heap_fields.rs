//! Splits a heap object into the byte ranges (*parts*) that are tracked as separate variables.
//!
//! An object is split by the type of its allocation site, and by the records (structs) that the
//! program places in its untyped bytes. Every byte that can be accessed is in some part.

use std::ops::Range;

use super::field_layout::{Layouts, Part};
use super::strided_offsets::{Extent, Offsets};
use super::types::{ObjectType, Types};
use crate::program::{Program, TypeId};

/// Splits a heap object of type `ty`. `placed` lists the struct types, with offsets, to which the
/// program casts the object's untyped bytes.
pub(super) fn split(
    program: &Program,
    types: &Types,
    layouts: &mut Layouts,
    mut ty: ObjectType,
    placed: &[(TypeId, Offsets)],
) -> Vec<Part> {
    let is_element = |&&(record, start): &&(TypeId, Offsets)| {
        start.stride() != 0
            && start.modulo(types.size(record).max(1))
                == Offsets::ZERO.modulo(types.size(record).max(1))
    };
    let is_declared_array = ty.is_array;
    if let Some(&(record, _)) = placed.iter().find(is_element).filter(|_| ty.element.is_none()) {
        ty = ObjectType { element: Some(record), is_array: true, ..ty };
    }
    let record = ty.element.and_then(|element| types.record(element));
    let size = record.map_or(0, |record| types.size(record));
    let mut parts = record
        .map(|record| layouts.split(program, Some(record), Some(size.into())))
        .unwrap_or_default();
    if let Some(element) = record.filter(|_| ty.is_array) {
        // If unrelated record types share the array, as in an arena, leave its parts unnamed.
        let is_part = |&(other, start): &(TypeId, Offsets)| {
            start.single().is_some_and(|it| it < 0)
                || agree(types, (element, Offsets::ZERO.modulo(size)), (other, start))
        };
        let is_named = is_declared_array || placed.iter().all(is_part);
        let in_any_element =
            |(extent, leaf): Part| (extent.in_any_element(size), leaf.filter(|_| is_named));
        return parts.into_iter().map(in_any_element).collect();
    }
    let has_flexible_array = parts.last().is_some_and(|part| part.0.size == Extent::ONWARD);
    if record.is_none() || ty.has_tail && !has_flexible_array {
        parts.push((Extent::of_size(None).from(Offsets::exactly(size.into())), None));
    }

    // Place the largest records first, since the smaller ones are often nested in them.
    let mut records: Vec<_> =
        placed.iter().filter_map(|&(record, start)| Some((record, start.single()?))).collect();
    // The bytes after a base class differ between derived classes, so leave them unnamed.
    if record.is_some_and(|it| types.is_polymorphic(it)) {
        records.retain(|&(_, start)| start < size.into());
    }
    records.sort_by_key(|&(record, start)| (std::cmp::Reverse(types.size(record)), start, record));
    let (mut taken, mut members) = (Vec::<Range<i64>>::new(), Vec::new());
    for (record, start) in records {
        let size = types.size(record);
        let bytes = start..start + i64::from(size);
        let is_in = |part: &Part| {
            bytes_of(part.0).start <= bytes.start && bytes.end <= bytes_of(part.0).end
        };
        let is_free =
            taken.iter().all(|other| other.end <= bytes.start || bytes.end <= other.start);
        if let Some(position) = parts.iter().position(is_in).filter(|_| is_free) {
            let (around, leaf) = parts.remove(position);
            let gaps = [bytes_of(around).start..bytes.start, bytes.end..bytes_of(around).end];
            let gap = |gap: Range<i64>| {
                (Extent::of_size(Some(gap.end - gap.start)).from(Offsets::exactly(gap.start)), leaf)
            };
            parts.extend(gaps.into_iter().filter(|gap| !gap.is_empty()).map(gap));
            let own = layouts.split(program, Some(record), Some(size.into())).into_iter();
            let own = own.map(|(extent, leaf)| (extent.from(Offsets::exactly(start)), leaf));
            // If a member overlaps an unrelated record placed in the same bytes, leave it unnamed.
            let here = (record, Offsets::exactly(start));
            let rivals = placed.iter().filter(|&&other| !agree(types, here, other));
            let rivals: Vec<_> =
                rivals.map(|&(other, at)| Extent::new(at, types.size(other))).collect();
            let own = own.map(|(extent, leaf)| {
                (extent, leaf.filter(|_| !rivals.iter().any(|rival| rival.overlaps(extent))))
            });
            // Skip the record's flexible array: the bytes after the record already form a part.
            members.extend(own.filter(|part| part.0.size != Extent::ONWARD));
            taken.push(bytes);
        }
    }
    parts.extend(members);
    parts.sort_by_key(|part| part.0.hull_bits());
    parts
}

/// Whether the record `other`, at offset `at`, coincides with `whole` or with a record nested in
/// `whole`, or is a prefix of such a record. `whole` is at offset `start`.
fn agree(types: &Types, (whole, start): (TypeId, Offsets), (other, at): (TypeId, Offsets)) -> bool {
    let mut parts = types.records_within(whole).iter();
    parts.any(|&(place, part)| {
        start.then(place).meets(at)
            && types.size(other) <= types.size(part)
            && types.is_up_or_down_cast(part, other)
    })
}

/// The room before an object, where an allocator may keep a header.
pub(super) fn header() -> Part {
    const MAX_HEADER: u32 = 4096;
    (Extent::new(Offsets::exactly(-i64::from(MAX_HEADER)), MAX_HEADER), None)
}

fn bytes_of(extent: Extent) -> Range<i64> {
    let (start, end) = extent.hull_bits();
    start / 8..end / 8
}
