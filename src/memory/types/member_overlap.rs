//! Which members of records (structs, classes and unions) may overlap in memory, judging by types
//! and casts. A record's *hosts* are itself and the records that contain it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Bytes, Types, is_library_name};
use crate::memory::strided_offsets::{Extent, Offsets};
use crate::program::{Field, TypeId};

/// A member of a record type, as a byte range. It denotes that member in every instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Member {
    pub record: TypeId,
    pub bytes: Bytes,
}

/// The type of a scalar access: its size in bytes, and its source type if that is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Scalar {
    pub size: u32,
    pub ty: Option<TypeId>,
}

impl Member {
    fn extent(self) -> Extent {
        let Bytes { start, end } = self.bytes;
        let size = if end == u32::MAX { Extent::ONWARD } else { end - start };
        Extent::new(Offsets::exactly(start.into()), size)
    }
}

impl Types {
    /// Whether two members may overlap: one contains the other, they share a union, or their
    /// records are cast to each other or have a common initial sequence.
    pub(crate) fn may_overlap(&self, one: Member, other: Member) -> bool {
        let meet_in = |(first, second): (TypeId, TypeId)| {
            self.places(first, one).any(|it| self.places(second, other).any(|to| it.overlaps(to)))
        };
        let hosts = self.hosts(one.record).iter();
        let unions = hosts.filter(|&&it| self.get(it).is_union());
        let puns = self.punned.iter().flat_map(|&(a, b)| [(a, b), (b, a)]);
        self.begin_alike(one, other)
            || [one, other].iter().any(|it| self.flattened(it.record).is_partly_unknown)
            || [one.record, other.record].iter().chain(unions).any(|&it| meet_in((it, it)))
            || puns.into_iter().any(meet_in)
    }

    /// Whether types alone determine the two members' relative position, even in a raw buffer. They
    /// do if either record is polymorphic or contains both members, or if `around` contains both.
    pub(crate) fn are_laid_out_together(
        &self,
        one: Member,
        other: Member,
        around: Option<TypeId>,
    ) -> bool {
        let has_both = |host: TypeId| {
            [one, other].iter().all(|&member| self.places(host, member).next().is_some())
        };
        [one.record, other.record].into_iter().any(|it| self.is_polymorphic(it) || has_both(it))
            || around.and_then(|it| self.element(it)).is_some_and(has_both)
    }

    /// Whether a pointer to this scalar type can point into the member without casting a pointer to
    /// its record. `address_taken` lists the address-taken members, as (struct, offset).
    pub(crate) fn may_point_into(
        &self,
        scalar: Scalar,
        member: Member,
        address_taken: &FxHashSet<(TypeId, u32)>,
    ) -> bool {
        let is_taken = |&record: &TypeId, offset: u32| {
            let own = Member { record, bytes: Bytes { start: offset, end: offset + 1 } };
            let alike = |other: &(TypeId, u32)| {
                other.1 == offset && self.begin_alike(own, Member { record: other.0, ..own })
            };
            address_taken.contains(&(record, offset)) || address_taken.iter().any(alike)
        };
        let unions = self.hosts(member.record).iter().copied();
        let unions = unions.filter(|&it| self.get(it).is_union());
        [member.record].into_iter().chain(unions).any(|host| {
            self.flattened(host).leaves.iter().any(|leaf| {
                let is_own_array = leaf.is_array && host == member.record;
                self.places(host, member).any(|place| place.overlaps(leaf.extent()))
                    && (is_own_array && leaf.is_storage
                        || self.may_stand_for(scalar, leaf.ty)
                            && (is_own_array
                                || self.get(leaf.member.0).is_union() && host == member.record
                                || is_taken(&leaf.member.0, leaf.member.1)))
            })
        })
    }

    /// Whether any scalar in `member` is in `taken`, the address-taken (struct, offset) pairs.
    pub(crate) fn has_address_taken(
        &self,
        member: Member,
        taken: &FxHashSet<(TypeId, u32)>,
    ) -> bool {
        let mut leaves = self.flattened(member.record).leaves.iter();
        leaves.any(|leaf| taken.contains(&leaf.member) && leaf.extent().overlaps(member.extent()))
    }

    /// Whether the member overlaps a standard library class, or a buffer such as a `char` array.
    pub(crate) fn has_library_part(&self, member: Member) -> bool {
        let flattened = self.flattened(member.record);
        let classes = flattened.records.iter().filter(|it| is_library_name(&self.get(it.1).name));
        let classes = classes.map(|&(start, class)| Extent::new(start, self.size(class)));
        let storage = flattened.leaves.iter().filter(|it| it.is_storage).map(|it| it.extent());
        classes.chain(storage).any(|part| part.overlaps(member.extent()))
    }

    /// Whether an object declared as `declared` may be written through a pointer to `written`.
    fn may_stand_for(&self, written: Scalar, declared: TypeId) -> bool {
        let Some(ty) = written.ty else { return written.size == self.size(declared) };
        let (one, other) = (self.get(ty), self.get(declared));
        let are_related = |(a, b): (TypeId, TypeId)| {
            let records = self.record(a).zip(self.record(b));
            a == b
                || self.casts.contains(&(a, b))
                || self.casts.contains(&(b, a))
                || records.is_some_and(|(a, b)| self.is_up_or_down_cast(a, b))
        };
        self.casts.contains(&(declared, ty))
            || one.size_bits == other.size_bits
                && one.is_pointer() == other.is_pointer()
                && one.pointee().zip(other.pointee()).is_none_or(are_related)
    }

    /// Whether two members overlap within the common initial sequence of their records.
    fn begin_alike(&self, one: Member, other: Member) -> bool {
        let is_laid_over = |(a, b): (TypeId, TypeId)| {
            self.overlaid.contains(&(a, b)) || self.is_abstract(a) && self.is_header(a)
        };
        let pairs = [(one.record, other.record), (other.record, one.record)];
        let first = one.bytes.start.max(other.bytes.start);
        one.extent().overlaps(other.extent())
            && pairs
                .into_iter()
                .any(|(a, b)| self.equal_members(b, a, !is_laid_over((a, b))) > first)
    }

    /// Whether the record has so few members that it may be a common header of other records.
    fn is_header(&self, record: TypeId) -> bool {
        const MAX_MEMBERS: usize = 4;
        self.flattened(record).sequence.len() <= MAX_MEMBERS
    }

    /// Whether the program casts bytes to a host of this record, or a host to bytes or integers.
    pub(crate) fn is_reinterpreted(&self, record: TypeId) -> bool {
        self.hosts(record).iter().any(|host| self.reinterpreted.contains(host.index()))
    }

    /// The size in bytes of the array member at `offset`, or `u32::MAX` if it is the last member
    /// and so may be a flexible array.
    pub(crate) fn array_at(&self, record: TypeId, offset: u32) -> Option<u32> {
        let fields = self.get(record).fields();
        let position = fields
            .iter()
            .position(|it| it.offset_bits == u64::from(offset) * 8 && self.get(it.ty).is_array())?;
        Some(if position + 1 == fields.len() { u32::MAX } else { self.size(fields[position].ty) })
    }

    /// Converts `offsets` in an array of `record`s to offsets within one record, or within its
    /// flexible array member. `None` if the position differs from one element to the next.
    pub(crate) fn within_record(&self, record: TypeId, offsets: Offsets) -> Option<Offsets> {
        let last = self.get(record).fields().last().filter(|it| self.get(it.ty).is_array());
        let is_in_array = |array: &Field| {
            let start = (array.offset_bits / 8) as i64;
            offsets.is_in_open_array(start)
                || array.size_bits == 0 && offsets.single().is_some_and(|it| it >= start)
        };
        match last.is_some_and(is_in_array) {
            true => Some(offsets),
            false => offsets.within_element(self.size(record).max(1)),
        }
    }

    /// Whether the offset is the start of a flexible array of bytes, which may hold any record.
    pub(crate) fn is_payload(&self, record: TypeId, at: Offsets) -> bool {
        self.get(record).fields().last().is_some_and(|last| {
            last.size_bits == 0
                && self.element(last.ty).is_some_and(|it| self.is_byte(it))
                && at.single() == Some((last.offset_bits / 8) as i64)
        })
    }

    /// The size in bytes of the largest member of `record` that starts at `offset`.
    pub(crate) fn size_at(&self, record: TypeId, offset: u32) -> u32 {
        let fields = self.get(record).fields().iter();
        let here = fields.filter(|it| it.offset_bits == u64::from(offset) * 8);
        here.map(|it| it.size_bits.div_ceil(8) as u32).max().unwrap_or(0)
    }

    /// The byte ranges at which `member` occurs within the record `host`.
    fn places(&self, host: TypeId, member: Member) -> impl Iterator<Item = Extent> + '_ {
        let records = self.records_within(host).iter().filter(move |it| it.1 == member.record);
        records.map(move |it| member.extent().from(it.0))
    }

    fn hosts(&self, record: TypeId) -> &[TypeId] {
        let all = self.hosts.get_or_init(|| {
            let mut all = FxHashMap::<_, Vec<_>>::default();
            for host in self.source_records() {
                for &(_, part) in self.records_within(host) {
                    let hosts = all.entry(part).or_default();
                    hosts.extend((hosts.last() != Some(&host)).then_some(host));
                }
            }
            all
        });
        all.get(&record).map_or(&[], |hosts| hosts)
    }
}
