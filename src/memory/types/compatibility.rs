//! Whether a pointer to a *record* (a struct, class or union) may point to a given object.
//!
//! This is C's rule of effective types, widened to what programs do in practice. A pointer to `T`
//! may point
//!
//! - to a `T`, including a `T` that is a struct member, an array element or a union member;
//! - to a record that the program casts to or from `T`;
//! - to a record that begins with the same members, and then only those members are used. They
//!   must have the same names, unless `T` occurs only in casts or shares a union with that record;
//! - to the fictitious `T` around an intrusive list's head, and then only the link member is used;
//! - into *untyped storage*: a heap block without a type, an array of integers, or the spare bytes
//!   before or after a record in its block.

use smallvec::SmallVec;

use super::{Leaf, SequenceMember, Types, is_library_name};
use crate::memory::strided_offsets::{Extent, Offsets};
use crate::program::{Field, Shape, TypeId};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct ObjectType {
    /// The object's type, or its element type if it is an array. `None` for untyped bytes.
    pub element: Option<TypeId>,
    pub is_array: bool,
    /// The object's block may have untyped bytes after the record.
    pub has_tail: bool,
    /// The object is a declared variable, so its type is certain.
    pub is_declared: bool,
}

/// A half-open range of byte offsets within a record.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Bytes {
    pub start: u32,
    pub end: u32,
}

/// The ways in which an address can point to a record of a given type.
#[derive(Debug, Default)]
pub(crate) struct Fit {
    /// Where the record would start, and which of its bytes the object really has.
    pub places: SmallVec<[(Offsets, Bytes); 2]>,
    pub storage: Option<Storage>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Storage {
    /// At the offset of the cast pointer, which is precise enough to tell members apart.
    Placed,
    /// At an offset that is computed at run time.
    Somewhere,
}

/// Which record types a piece of untyped storage can hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Room {
    /// Only library records: the storage is a standard library class that has no debug information.
    ForLibrary,
    ForAny,
}

impl ObjectType {
    /// The type of a heap block that starts with `record`: an array, or one record and spare bytes.
    pub(crate) fn of_block(types: &Types, record: TypeId) -> Self {
        let is_array = types.is_indexed(record);
        Self { element: Some(record), is_array, has_tail: !is_array, is_declared: false }
    }

    pub(crate) fn of_record(record: TypeId) -> Self {
        Self { element: Some(record), ..Self::default() }
    }
}

impl Bytes {
    pub(crate) const ALL: Self = Self { start: 0, end: u32::MAX };

    pub(crate) fn covers(self, other: Self) -> bool {
        other.start == other.end || self.start <= other.start && other.end <= self.end
    }
}

impl Types {
    /// The ways in which offset `at` in `object` can be the address of a `wanted` record.
    pub(crate) fn fit(&self, object: ObjectType, at: Offsets, wanted: TypeId) -> Fit {
        let size = self.size(wanted).max(1);
        let is_computed = at.stride() != 0 && at.stride() < size;
        let storage = Some(if is_computed { Storage::Somewhere } else { Storage::Placed });
        let Some(element) = object.element.filter(|&it| !self.is_integer_array(object, it)) else {
            return Fit { places: SmallVec::new(), storage };
        };
        let mut fit = Fit::default();
        for &(start, actual) in &self.flattened(element).records {
            let start = self.in_any_element(object, start);
            // Subtracting from an element's address (`container_of`) can reach an enclosing record.
            let is_around = || {
                let is_open = object.has_tail && actual == element;
                let size = if is_open { Extent::ONWARD } else { self.size(actual) };
                is_computed && Extent::new(start, size).overlaps(Extent::new(at, 1))
            };
            if !start.meets(at) && !is_around() {
                continue;
            }
            let end = match is_computed {
                true if self.is_same(actual, wanted) || self.is_alternative(actual, wanted) => {
                    u32::MAX
                }
                true => 0,
                false => self.common_prefix(object, actual, wanted),
            };
            if end > 0 {
                let place = match start.single() {
                    // Assume that indexing from a nested record cannot reach its sibling members.
                    Some(start)
                        if end == u32::MAX
                            && self.bounds_members
                            && self.is_indexed(wanted)
                            && self.size(actual) < self.size(element) =>
                    {
                        Offsets::alone(start, size)
                    }
                    None if at.stride() == 0 => at,
                    _ => start,
                };
                fit.places.push((place, Bytes { start: 0, end }));
            }
        }
        if !is_computed && fit.places.iter().any(|place| place.1 == Bytes::ALL) {
            fit.places.retain(|place| place.1 == Bytes::ALL);
            return fit;
        }
        if !is_computed {
            fit.places.extend(self.list_head(object, element, at, wanted).map(|link| (at, link)));
        }
        let has_room = self
            .room(object, Extent::new(at, 1), size)
            .is_some_and(|room| room == Room::ForAny || self.may_be_library_record(wanted));
        // With byte arithmetic, any array may be serving as untyped storage for `wanted`, unless
        // the offset already matches a record of that type.
        let is_found = is_computed && !at.is_bounded() && !fit.places.is_empty();
        if !is_found && (has_room || is_computed && object.is_array) {
            fit.storage = storage;
        }
        fit
    }

    /// Whether `extent` in the object may overlap untyped storage of at least `size` bytes.
    pub(crate) fn has_storage(&self, object: ObjectType, extent: Extent, size: u32) -> bool {
        self.room(object, extent, size).is_some()
    }

    pub(crate) fn may_be_library_record(&self, ty: TypeId) -> bool {
        let ty = self.get(ty);
        ty.is_machine_type || ty.name.is_empty() || is_library_name(&ty.name)
    }

    /// Which records `extent` may hold, if it overlaps untyped storage of at least `size` bytes.
    pub(crate) fn room(&self, object: ObjectType, extent: Extent, size: u32) -> Option<Room> {
        let Some(element) = object.element.filter(|&it| !self.is_integer_array(object, it)) else {
            return Some(Room::ForAny);
        };
        let flattened = self.flattened(element);
        let end = i64::from(self.size(element));
        let is_in_header = !object.is_declared && extent.offsets.single().is_some_and(|it| it < 0);
        let tail = Extent::of_size(None).from(Offsets::exactly(end));
        if is_in_header || flattened.is_partly_unknown || object.has_tail && extent.overlaps(tail) {
            return Some(Room::ForAny);
        }
        let arrays = flattened.leaves.iter().filter(|leaf| {
            leaf.is_storage
                && (leaf.size >= size || leaf.size == 0)
                && extent.overlaps(Extent {
                    offsets: self.in_any_element(object, leaf.start),
                    ..leaf.extent()
                })
        });
        arrays.map(|leaf| if leaf.is_library_class { Room::ForLibrary } else { Room::ForAny }).max()
    }

    /// The offsets in `object` that a pointer to a `size`-byte scalar (1: `char *`) may have, if it
    /// is derived from offset `at`. Assumes that no record is accessed as raw memory.
    pub(crate) fn plain_places(&self, object: ObjectType, at: Offsets, size: u32) -> Vec<Offsets> {
        let Some(element) = object.element else { return vec![Offsets::ANYWHERE] };
        let (flattened, end) = (self.flattened(element), self.size(element));
        if !self.get(element).has_members() {
            return Vec::from_iter((size == 1 || size == end).then_some(Offsets::ANYWHERE));
        }
        let is_computed = at.stride() != 0 && !at.is_bounded() && at.stride() < end;
        let is_here = |start: Offsets| self.in_any_element(object, start).meets(at);
        let is_record = !at.is_bounded() && flattened.records.iter().any(|part| is_here(part.0));
        let leaves = flattened.leaves.iter().filter(|leaf| {
            let fits =
                self.size(leaf.ty) == size || leaf.is_array && (size == 1 || leaf.is_storage);
            let is_plain = fits && !is_record && (leaf.is_array || object.is_declared);
            let is_addressed =
                || (fits || size == 1) && !leaf.is_array && self.is_addressed(leaf.member);
            !is_computed && is_here(leaf.elements(self)) && (is_plain || is_addressed())
        });
        // In a union of a record and a byte array that only reserves space, prefer the record.
        let is_in_member =
            flattened.leaves.iter().any(|leaf| !leaf.is_storage && is_here(leaf.elements(self)));
        let leaves =
            leaves.filter(|leaf| !leaf.is_storage || !is_in_member || size == 1 && at.is_bounded());
        let mut places: Vec<_> =
            leaves.map(|it| self.in_any_element(object, it.elements(self))).collect();
        // A pointer just past the end of an array may be moved back into that array.
        let is_passed = |leaf: &&Leaf| {
            let past = leaf.start.then(Offsets::exactly(leaf.size.into()));
            leaf.is_array
                && !is_computed
                && at != Offsets::ZERO
                && (size == 1 || size == self.size(leaf.ty))
                && is_here(past)
        };
        let passed = flattened.leaves.iter().filter(is_passed);
        places.extend(passed.map(|it| self.in_any_element(object, it.elements(self))));
        let tail = Offsets::exactly(end.into()).then(Offsets::element(1, 0));
        let ends_in_records =
            flattened.records.iter().any(|part| part.0.stride() != 0 && part.0.meets(tail));
        places.extend((object.has_tail && at.meets(tail) && !ends_in_records).then_some(tail));
        places
    }

    /// The offsets of the object's vtable pointers and address-taken function pointer members.
    pub(crate) fn code_places(&self, object: ObjectType) -> Vec<Offsets> {
        let is_function = |ty: &TypeId| matches!(self.get(*ty).shape, Shape::Function);
        let leaves = object.element.into_iter().flat_map(|it| &self.flattened(it).leaves);
        let code = leaves.filter(|leaf| match self.get(leaf.ty).pointee() {
            Some(ty) if is_function(&ty) => self.is_addressed(leaf.member),
            pointee => pointee.and_then(|it| self.get(it).pointee()).filter(is_function).is_some(),
        });
        code.map(|leaf| self.in_any_element(object, leaf.elements(self))).collect()
    }

    /// Whether the program takes the address of this member, or of a member of another record that
    /// has the same name, offset and size.
    fn is_addressed(&self, member: (TypeId, u32)) -> bool {
        let field = |(record, offset): (TypeId, u32)| {
            let mut fields = self.get(record).fields().iter();
            let field = fields.find(|it| it.offset_bits == u64::from(offset) * 8)?;
            Some((&field.name, field.size_bits))
        };
        self.addressed.get(&member.1).is_some_and(|records| {
            records.contains(&member.0)
                || field(member).is_some_and(|own| {
                    records.iter().any(|&other| field((other, member.1)) == Some(own))
                })
        })
    }

    /// Widens a constant array index to any index, to limit the distinct addresses in an object.
    pub(crate) fn any_index(&self, object: ObjectType, at: Offsets) -> Offsets {
        let Some(element) = object.element else {
            return if at == Offsets::ZERO { at } else { Offsets::ANYWHERE };
        };
        let mut arrays = self.flattened(element).leaves.iter().filter(|leaf| leaf.is_array);
        let elements =
            arrays.find(|leaf| at.is_bounded() && leaf.extent().overlaps(Extent::new(at, 1)));
        match elements {
            Some(leaf) if at.stride() == 0 && !object.is_array && !leaf.start.meets(at) => {
                leaf.elements(self)
            }
            _ if object.has_tail
                && at.single().is_some_and(|it| it > self.size(element).into() && it % 8 != 0) =>
            {
                self.bounded_by_tail(object, at).then(Offsets::ANY_BYTE)
            }
            _ => self.bounded_by_tail(object, self.in_any_element(object, at)),
        }
    }

    /// Widens `at`, a record's offset, to the offsets of all elements if the record is in an array.
    pub(crate) fn with_neighbours(
        &self,
        object: ObjectType,
        at: Offsets,
        record: TypeId,
    ) -> Offsets {
        if !self.is_indexed(record) {
            return at;
        }
        let size = self.size(record).max(1);
        let places = object.element.map(|_| self.fit(object, Offsets::ANYWHERE, record).places);
        match places.iter().flatten().find(|place| place.0.meets(at)) {
            Some(place) => place.0,
            None if object.element.is_some() && !at.is_bounded() => at,
            None => at.then(Offsets::exactly(size.into()).repeated()),
        }
    }

    /// The object's scalars, arrays and trailing untyped bytes that overlap `extent`.
    pub(crate) fn leaves_at(&self, object: ObjectType, extent: Extent) -> Vec<Extent> {
        let Some(element) = object.element else { return vec![Extent::new(Offsets::ANYWHERE, 1)] };
        let spelt = |offsets: Offsets, size: u32| {
            Extent::new(offsets, if offsets.stride() == 1 { 1 } else { size }).absolute()
        };
        let leaves = self.flattened(element).leaves.iter();
        let leaves = leaves.map(|it| {
            spelt(self.in_any_element(object, it.elements(self)), self.size(it.ty).max(1))
        });
        let end = i64::from(self.size(element));
        let tail = spelt(Offsets::in_open_array(end, end).then(Offsets::ANY_BYTE), 1);
        let leaves = leaves.chain((!object.is_array).then_some(tail));
        let mut all: Vec<_> = leaves.filter(|it| it.overlaps(extent)).collect();
        all.dedup();
        all
    }

    /// Gives an address past the end of the object's record the bounds of the trailing bytes, so
    /// that further arithmetic cannot lead back into the record.
    pub(crate) fn bounded_by_tail(&self, object: ObjectType, at: Offsets) -> Offsets {
        let record = object.element.filter(|_| object.has_tail && !at.is_bounded());
        let end = record.map(|it| i64::from(self.size(it)));
        match end.zip(at.single()) {
            Some((end, offset)) if offset >= end => Offsets::in_open_array(end, offset),
            _ => at,
        }
    }

    /// Whether the source record `source` has the layout of the LLVM struct type `machine`.
    pub(super) fn conforms(&self, source: TypeId, machine: TypeId) -> bool {
        let (source, machine) = (self.get(source), self.get(machine));
        let is_there = |field: &Field| {
            let ty = self.get(field.ty);
            // Many records are just a count and a flexible array, so compare element sizes too.
            let stride = |array: TypeId| self.element(array).map(|it| self.size(it));
            if let (Shape::Array(Some(_)), 0, Some(own)) =
                (&ty.shape, ty.size_bits, machine.fields().last())
                && own.offset_bits == field.offset_bits
                && own.size_bits == 0
            {
                return stride(own.ty) == stride(field.ty);
            }
            let takes_no_field = field.size_bits != ty.size_bits
                || ty.size_bits == 0
                || ty.has_members() && self.record(field.ty).is_none();
            takes_no_field
                || machine.fields().iter().any(|own| {
                    own.offset_bits == field.offset_bits
                        && self.get(own.ty).is_pointer() == ty.is_pointer()
                        && (ty.has_members() || own.size_bits == field.size_bits)
                })
        };
        source.size_bits == machine.size_bits
            && match (&source.shape, &machine.shape) {
                (Shape::Record(fields), Shape::Record(_)) => fields.iter().all(is_there),
                (Shape::Union(_), Shape::Union(_)) => true,
                _ => false,
            }
    }

    /// Whether one record is a prefix of the other, so that a cast between them is not a type pun.
    pub(crate) fn is_up_or_down_cast(&self, from: TypeId, to: TypeId) -> bool {
        let begins = |whole: TypeId, part: TypeId| {
            let mut first =
                self.flattened(whole).records.iter().filter(|it| it.0.meets(Offsets::ZERO));
            first.any(|it| it.1 == part || self.equal_members(it.1, part, true) == u32::MAX)
        };
        begins(from, to) || begins(to, from)
    }

    /// Whether the object's heap block may really hold the record `longer`: the block has spare
    /// bytes at its end, and the object's type is a prefix of `longer`.
    pub(crate) fn may_extend(&self, object: ObjectType, longer: TypeId) -> bool {
        object.element.is_some_and(|own| {
            object.has_tail
                && self.size(own) < self.size(longer)
                && self.equal_members(longer, own, true) == u32::MAX
        })
    }

    /// Whether `actual` exists to reserve space for `wanted`, as `sockaddr_storage` does for
    /// `sockaddr_in`: their first members match, and the rest of `actual` is mostly a byte array.
    pub(crate) fn has_room_for(&self, actual: TypeId, wanted: TypeId) -> bool {
        let size = self.size(actual);
        let is_room = |leaf: &Leaf| {
            let common = || i64::from(self.equal_members(actual, wanted, false));
            leaf.is_storage
                && self.is_byte(leaf.ty)
                && leaf.size >= size - size / 4
                && leaf.start.single().is_some_and(|start| 0 < start && start <= common())
        };
        self.size(wanted) <= size
            && self.flattened(actual).leaves.iter().any(is_room)
            && !self.is_up_or_down_cast(actual, wanted)
    }

    /// Whether `actual` is `wanted` in all but name.
    fn is_same(&self, actual: TypeId, wanted: TypeId) -> bool {
        actual == wanted
            || self.get(wanted).is_machine_type && self.conforms(actual, wanted)
            || self.get(actual).is_machine_type && self.conforms(wanted, actual)
            || self.equal_members(actual, wanted, true) == u32::MAX
    }

    /// Whether the record is a member of the union, directly or through nested unions.
    fn is_alternative(&self, record: TypeId, union: TypeId) -> bool {
        let Shape::Union(members) = &self.get(union).shape else { return false };
        let mut members = members.iter().filter_map(|it| self.element(it.ty));
        members.any(|member| member == record || self.is_alternative(record, member))
    }

    /// How many leading bytes of `wanted` are usable in an `actual` record. `u32::MAX` means all.
    fn common_prefix(&self, object: ObjectType, actual: TypeId, wanted: TypeId) -> u32 {
        if self.is_same(actual, wanted)
            || self.is_punned(actual, wanted)
            || self.is_alternative(actual, wanted)
        {
            return u32::MAX;
        }
        if let Shape::Union(members) = &self.get(wanted).shape {
            let prefix = |it: &Field| self.equal_members(actual, it.ty, true);
            return members.iter().map(prefix).max().unwrap_or(0);
        }
        let goes_by_layout = self.get(actual).is_machine_type
            || self.get(wanted).is_machine_type
            || self.is_abstract(wanted)
            || self.cast_from_scalar.contains(wanted.index())
            || self.overlaid.contains(&(actual, wanted));
        // A block's inferred type may be only the first part of the record that it really holds.
        let may_be_longer = object.has_tail && object.element == Some(actual);
        if object.is_declared && self.equal_members(actual, wanted, false) == u32::MAX
            || may_be_longer && self.equal_members(wanted, actual, true) == u32::MAX
        {
            return u32::MAX;
        }
        self.equal_members(actual, wanted, !goes_by_layout)
    }

    /// The byte offset at which the two records' common initial sequence of members ends, or
    /// `u32::MAX` if it includes all of `wanted`.
    pub(super) fn equal_members(&self, actual: TypeId, wanted: TypeId, by_name: bool) -> u32 {
        let name = |it: &SequenceMember| {
            let record = self.get(it.declared.0);
            let field = record.fields().get(it.declared.1).filter(|_| !record.is_machine_type);
            field.map(|it| &it.name).filter(|name| !name.is_empty()).ok_or(it.ty)
        };
        let (own, mut end) = (&self.flattened(actual).sequence, 0);
        for (position, member) in self.flattened(wanted).sequence.iter().enumerate() {
            let is_bytes =
                matches!(self.get(member.ty).shape, Shape::Array(Some(it)) if self.is_byte(it));
            if is_bytes && position > 0 && !by_name {
                return u32::MAX;
            }
            let is_equal = own.get(position).is_some_and(|own| {
                (own.start_bits, own.size_bits) == (member.start_bits, member.size_bits)
                    && self.get(own.ty).is_pointer() == self.get(member.ty).is_pointer()
                    && (!by_name || name(own) == name(member))
            });
            if !is_equal {
                return end;
            }
            end = u32::try_from((member.start_bits + member.size_bits).div_ceil(8))
                .unwrap_or(u32::MAX - 1);
        }
        if end == 0 { 0 } else { u32::MAX }
    }

    /// For an intrusive list whose head is cast to a node of type `wanted`: the bytes of the node's
    /// link member, if the object has a link of the same type at that position.
    fn list_head(
        &self,
        object: ObjectType,
        element: TypeId,
        at: Offsets,
        wanted: TypeId,
    ) -> Option<Bytes> {
        let (flattened, links) = (self.flattened(element), self.flattened(wanted));
        let points_to = |ty: TypeId, record: TypeId| self.get(ty).pointee() == Some(record);
        let records = links.records.iter().copied().filter(|&(_, link)| {
            link != wanted && self.get(link).fields().iter().any(|it| points_to(it.ty, link))
        });
        let pointers = links.leaves.iter().map(|leaf| (leaf.start, leaf.ty)).filter(|&(_, ty)| {
            points_to(ty, wanted)
                && (object.is_declared || self.cast_from_scalar.contains(wanted.index()))
        });
        let own = || {
            flattened
                .records
                .iter()
                .copied()
                .chain(flattened.leaves.iter().map(|it| (it.start, it.ty)))
        };
        records.chain(pointers).find_map(|(offset, link)| {
            let start = u32::try_from(offset.single()?).ok()?;
            let is_link =
                |(own, ty)| ty == link && self.in_any_element(object, own).meets(at.then(offset));
            own().any(is_link).then(|| Bytes { start, end: start.saturating_add(self.size(link)) })
        })
    }

    fn is_integer_array(&self, object: ObjectType, element: TypeId) -> bool {
        object.is_array && self.get(element).is_integer()
    }

    fn in_any_element(&self, object: ObjectType, start: Offsets) -> Offsets {
        match object.element {
            Some(element) if object.is_array => start.modulo(self.size(element).max(1)),
            _ => start,
        }
    }
}
