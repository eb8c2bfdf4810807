//! Keeps points-to sets small: an oversized set forgets *which object* but keeps *which field*.
//!
//! First, each object is replaced by the *summary* of all objects of its type, at the same offset.
//! If the set is still too large, a typed pointer's set becomes one summary of its record (struct)
//! type, and any other set becomes the *collapsed pool*, a summary of mixed types. A summary's
//! *members* are the addresses that it stands for. A cast extracts a pool's *part* of one type. A
//! *view* stands for all records of one type in untyped storage, such as a `char` buffer.

use rustc_hash::FxHashSet;

use super::{AddressId, ConstraintGraph, Content, Edge, Level, Limits, Pointer, SetId, Task};
use crate::memory::points_to::objects::{Object, ObjectId, Pointee, Pool, Summary};
use crate::memory::strided_offsets::{Extent, Offsets};
use crate::memory::types::{Bytes, ObjectType};
use crate::program::{SignatureId, TypeId};

/// In a long member list, a type's summary replaces its objects if there are more than this many.
const MIN_COMMON: usize = 4;
/// In a large program, a pool with more addresses than this is *large*. A pointer to bytes or
/// scalars that comes out of a large pool is taken not to point to a record.
const MAX_SMALL_POOL: usize = 128;

impl ConstraintGraph {
    /// The addresses that a summary stands for. Any other object has none.
    pub(crate) fn members(
        &self,
        summary: ObjectId,
    ) -> impl Iterator<Item = (ObjectId, Offsets)> + '_ {
        let node = self.contents[summary].members;
        node.into_iter().flat_map(|node| self.addresses_of(Pointer::to(node)))
    }

    pub(crate) fn is_small(&self, pool: Pool) -> bool {
        let is_one_object =
            |(object, _)| !matches!(self.objects[object], Object::Summary(Summary::Objects(_)));
        let size = self.nodes[self.members_node(pool.object())].addresses.len();
        self.limits.is_small
            || size <= MAX_SMALL_POOL && self.members(pool.object()).all(is_one_object)
    }

    pub(crate) fn is_small_program(&self) -> bool {
        self.limits.is_small || !self.is_typed
    }

    /// Recursively expands summaries into the individual objects and extents that are accessed.
    pub(crate) fn expanded(&self, object: ObjectId, extent: Extent) -> Vec<(ObjectId, Extent)> {
        let (mut pending, mut objects, mut seen) =
            (vec![(object, extent)], Vec::new(), FxHashSet::default());
        while let Some((object, extent)) = pending.pop() {
            let (object, extent) = self.located(object, extent);
            match self.objects[object] {
                Object::Summary(_) if !seen.insert((object, extent)) => {}
                Object::Summary(_) => pending
                    .extend(self.members(object).map(|(member, at)| (member, extent.from(at)))),
                _ => objects.push((object, extent)),
            }
        }
        objects
    }

    /// The objects and extents that an access of type `pointee` to the pool may touch.
    pub(crate) fn accessed_in(
        &self,
        pool: Pool,
        pointee: Pointee,
    ) -> impl Iterator<Item = (ObjectId, Extent)> + '_ {
        let size = if let Pointee::Scalar(size) = pointee { size } else { 1 };
        self.members(pool.object()).flat_map(move |member| {
            let places = self.places_in(pointee, member).into_iter();
            places.map(move |at| (member.0, Extent::new(at, size)))
        })
    }

    /// The untyped storage in which a view's records may lie. Any other object has none.
    pub(crate) fn storage_under(&self, view: ObjectId) -> Vec<(ObjectId, Offsets)> {
        let Object::View(record) = self.objects[view] else { return Vec::new() };
        let storage = self.derived[&Object::Summary(Summary::Storage(record))];
        let objects = self.expanded(storage, Extent::new(Offsets::ZERO, 1)).into_iter();
        objects.map(|(object, extent)| (object, extent.offsets)).collect()
    }

    /// The offsets that an access of type `pointee` may touch in the object of one pool member.
    fn places_in(&self, pointee: Pointee, (object, at): (ObjectId, Offsets)) -> Vec<Offsets> {
        match pointee {
            Pointee::Anything => vec![Offsets::ANYWHERE],
            Pointee::Storage => {
                let is_untyped = self.contents[object].ty.element.is_none();
                let is_heap = matches!(self.objects[object], Object::Heap(..));
                Vec::from_iter((is_untyped && is_heap).then_some(Offsets::ANYWHERE))
            }
            Pointee::Code => self.types.code_places(self.contents[object].ty),
            Pointee::Filled => self.types.plain_places(self.contents[object].ty, at, 1),
            Pointee::Scalar(size) => self.types.plain_places(self.contents[object].ty, at, size),
            Pointee::Record(record) => {
                self.records_in(record, (object, at)).iter().map(|it| it.1).collect()
            }
        }
    }

    pub(in crate::memory::points_to) fn members_node(&self, summary: ObjectId) -> SetId {
        self.contents[summary].members.expect("a summary has members")
    }

    /// Records a function's signature. An oversized set merges functions of equal signature.
    pub(in crate::memory::points_to) fn note_signature(
        &mut self,
        function: ObjectId,
        signature: Option<SignatureId>,
    ) {
        self.signatures.insert(function, signature);
    }

    pub(super) fn summary(&mut self, summary: Summary) -> ObjectId {
        if let Some(&known) = self.derived.get(&Object::Summary(summary)) {
            return known;
        }
        let ty = match summary {
            Summary::Objects(ty) => ty,
            Summary::Records(record) | Summary::Part(_, Pointee::Record(record)) => {
                ObjectType::of_record(record)
            }
            _ => ObjectType::default(),
        };
        let object = self.add_object(Object::Summary(summary), ty);
        self.contents[object].members = Some(self.add_unbounded_node(None));
        self.derived.insert(Object::Summary(summary), object);
        object
    }

    /// The pool's part for `pointee`: a summary of the pool's locations that can have that type.
    pub(super) fn part(&mut self, pool: Pool, pointee: Pointee) -> ObjectId {
        let count = self.objects.len();
        let part = self.summary(Summary::Part(pool, pointee));
        if part.index() < count {
            return part;
        }
        self.parts.push((pool, pointee, part));
        let members = self.members_node(pool.object());
        self.tasks.push(Task::Attach(members, Edge::Project { part, pointee }));
        // Add the view, for records from external code or in the pool's untyped storage.
        if let Pointee::Record(record) = pointee {
            let view = self.view(record).0;
            let start = self.start_of(view);
            self.add_member(part, start);
            match pool {
                Pool::Escaped => self.add_member(pool.object(), start),
                Pool::Collapsed if self.types.is_abstract(record) => {
                    self.lay_over_pool(record, pool)
                }
                Pool::Collapsed => {}
            }
        }
        part
    }

    pub(super) fn project(&mut self, part: ObjectId, pointee: Pointee, member: AddressId) {
        let at = self.addresses[member];
        // Fast path: most members have a type that cannot contain this record at any offset.
        if let (Pointee::Record(record), Some(element)) =
            (pointee, self.contents[at.object].ty.element)
            && !self.is_small_program()
        {
            let types = &self.types;
            let may_fit = || {
                let whole = ObjectType::of_record(element);
                types.is_punned(element, record)
                    || !types.fit(whole, Offsets::ANYWHERE, record).places.is_empty()
            };
            if !*self.may_hold.entry((element, record)).or_insert_with(may_fit)
                && !types.may_extend(self.contents[at.object].ty, record)
            {
                return;
            }
        }
        for offsets in self.places_in(pointee, (at.object, at.offsets)) {
            let place = self.address(at.object, offsets, 0);
            self.add_member(part, place);
        }
    }

    /// Completes the pools' parts at a fixpoint, by adding the records that casts have located in
    /// the untyped storage of pool members. If a pool is small, each of its parts also gets every
    /// member that could have the part's type.
    pub(super) fn complete_parts(&mut self) {
        for (record, id) in self.placed.clone() {
            let at = self.addresses[id];
            let Content { ty, is_in, .. } = self.contents[at.object];
            for pool in Pool::ALL.into_iter().filter(|&pool| is_in[pool as usize]) {
                for (start, inner) in self.types.records_within(record).to_vec() {
                    let part = Object::Summary(Summary::Part(pool, Pointee::Record(inner)));
                    let Some(&part) = self.derived.get(&part) else { continue };
                    let offsets = self.types.with_neighbours(ty, at.offsets, record).then(start);
                    let place = self.address(at.object, offsets, 0);
                    self.add_member(part, place);
                }
            }
        }
        let is_small = Pool::ALL.map(|pool| self.is_small(pool));
        for (pool, pointee, part) in
            self.parts.clone().into_iter().filter(|it| is_small[it.0 as usize])
        {
            if let Pointee::Record(record) = pointee {
                self.lay_over_pool(record, pool);
            } else {
                let edge = Edge::Join { summary: part, offsets: Offsets::ANYWHERE };
                self.attach_once(self.members_node(pool.object()), edge);
            }
        }
    }

    pub(super) fn add_member(&mut self, summary: ObjectId, id: AddressId) {
        let (at, pool) = (self.addresses[id], self.objects[summary].pool());
        let kind = self.objects[at.object];
        let is_storage = matches!(self.objects[summary], Object::Summary(Summary::Storage(_)));
        // To avoid cycles, most summaries are not nested: their members are added instead.
        let is_opened = match kind {
            Object::Summary(Summary::Objects(ty)) => pool.is_some() && ty.element.is_none(),
            Object::Summary(
                Summary::Functions(_) | Summary::Code | Summary::Part(_, Pointee::Storage),
            ) => false,
            _ => matches!(kind, Object::Summary(_)),
        };
        if at.object == summary && (at.offsets == Offsets::ZERO || is_storage) {
            return;
        }
        if is_opened {
            let edge = Edge::Join { summary, offsets: at.offsets };
            return self.attach_once(self.members_node(at.object), edge);
        }
        // When one view is cast to another type, the new view lies in the storage of the first.
        if let Object::View(own) = kind
            && is_storage
            && !self.types.has_storage(self.contents[at.object].ty, Extent::new(at.offsets, 1), 0)
        {
            let under = self.view(own).1;
            let start = self.start_of(under);
            return self.add_member(summary, start);
        }
        // Like any large set, a long list of members is itself summarised by type.
        let is_long = self.nodes[self.members_node(summary)].addresses.len() > self.limits.exact;
        let is_mixed = matches!(
            self.objects[summary],
            Object::Summary(Summary::Pool(_) | Summary::Records(_))
        );
        let content = &self.contents[at.object];
        let is_summarized = is_mixed
            && !self.limits.is_small
            && content.ty.element.is_some()
            && (content.merged_into.is_some() || is_long && self.is_common(content.ty));
        let id = if is_summarized { self.summarized(id) } else { id };
        let at = self.addresses[id];
        let id = match self.objects[summary] {
            Object::Summary(Summary::Storage(_)) => self.moved(id, Offsets::ANY_BYTE),
            Object::Summary(Summary::Records(record)) => {
                let offsets =
                    self.types.with_neighbours(self.contents[at.object].ty, at.offsets, record);
                self.address(at.object, offsets, at.steps)
            }
            _ => id,
        };
        self.add(self.members_node(summary), id);
        match pool {
            Some(Pool::Escaped) if kind.has_content() => self.escape(at.object),
            Some(pool) => self.contents[at.object].is_in[pool as usize] = true,
            None => {}
        }
    }

    /// What the node stores for `address` at its precision level: the address itself, or a summary.
    pub(super) fn at_level_of(&mut self, id: SetId, address: AddressId) -> AddressId {
        let (level, filter) = (self.nodes[id].level, self.nodes[id].filter);
        let object = self.addresses[address].object;
        let content = &self.contents[object];
        // Results never distinguish a merged heap object from its summary, so use the summary.
        if level == Level::Exact
            && content.merged_into.is_some()
            && content.ty.element.is_some()
            && matches!(self.objects[object], Object::Heap(..))
        {
            return self.summarized(address);
        }
        if matches!(level, Level::Exact | Level::Bytes | Level::Unbounded)
            || self.objects[object].pool().is_some()
        {
            return address;
        }
        if self.objects[object] == Object::ConstantData && filter.is_some() {
            return address;
        }
        // An object that matches only a prefix of the record stays out of the record's summary,
        // where it would appear to have the remaining fields too.
        if filter.is_some_and(|filter| {
            self.nodes[id].has_partial && self.admission(filter, address).bytes != Bytes::ALL
        }) {
            return self.summarized(address);
        }
        if matches!(level, Level::Collapsed | Level::WithCode) && self.objects[object].is_code() {
            self.add_member(Pool::Collapsed.object(), address);
            if level == Level::WithCode && !self.objects[object].has_content() {
                let code = self.summary(Summary::Code);
                self.add_member(code, address);
                return self.start_of(code);
            }
            let is_long = self.nodes[id].addresses.len() > self.limits.by_type;
            return if is_long { self.summarized(address) } else { address };
        }
        let is_placed = self.contents[object].ty.element.is_none();
        let summary = match filter {
            Some(filter) if level == Level::Collapsed || is_placed => {
                self.summary(Summary::Records(filter.record))
            }
            None if matches!(level, Level::Collapsed | Level::WithCode | Level::Pooled) => {
                Pool::Collapsed.object()
            }
            _ => return self.summarized(address),
        };
        self.add_member(summary, address);
        self.address(summary, Offsets::ZERO, 0)
    }

    /// If the node's set exceeds its size limit, moves it to a coarser level and rebuilds the set.
    pub(super) fn keep_small(&mut self, id: SetId) {
        let (node, limits) = (&self.nodes[id], self.limits);
        let has_pool = || node.addresses.contains(&Pool::Collapsed.address());
        let is_code = || node.addresses.iter().all(|&it| self.object_at(it).is_code());
        let size = node.addresses.len();
        let newest = node.addresses.last().map(|&it| self.object_at(it));
        let is_any_code = newest == Some(Object::Summary(Summary::Code));
        let level = match node.level {
            Level::Exact | Level::ByType if size > limits.beside_pool && has_pool() => {
                Level::Collapsed
            }
            Level::Exact if size > limits.exact && (size > Limits::MAX_EXACT || !is_code()) => {
                Level::ByType
            }
            Level::Bytes if size > limits.in_bytes => Level::Pooled,
            Level::ByType if size > limits.by_type => Level::Collapsed,
            Level::Collapsed
                if is_any_code || size > limits.beside_code && !node.wants_code && has_pool() =>
            {
                Level::WithCode
            }
            _ => return,
        };
        let node = &mut self.nodes[id];
        (node.level, node.propagated) = (level, 0);
        for address in std::mem::take(&mut node.addresses) {
            self.add(id, address);
        }
    }

    fn is_common(&self, ty: ObjectType) -> bool {
        ty.element
            .is_some_and(|it| self.population.get(&it).is_some_and(|&count| count > MIN_COMMON))
    }

    fn summarized(&mut self, id: AddressId) -> AddressId {
        let at = self.addresses[id];
        if let Some(known) = at.summarized {
            return known;
        }
        let (summary, start, offsets) = match self.objects[at.object] {
            Object::ConstantData | Object::Scratch | Object::View(_) | Object::Summary(_) => {
                return id;
            }
            Object::Function(_) => {
                (Summary::Functions(self.signatures[&at.object]), id, Offsets::ZERO)
            }
            Object::Vtable(_) => (Summary::Vtables, id, Offsets::ZERO),
            Object::Global(_) | Object::Table(_) | Object::Local(..) | Object::Heap(..) => {
                let ty = ObjectType { is_declared: false, ..self.contents[at.object].ty };
                (Summary::Objects(ty), self.start_of(at.object), at.offsets)
            }
        };
        let summary = self.summary(summary);
        self.add_member(summary, start);
        if matches!(self.objects[summary], Object::Summary(Summary::Objects(_))) {
            self.pass_on_records(at.object, summary);
            self.merge(at.object, summary);
        }
        let summarized = self.address(summary, offsets, at.steps);
        self.addresses[id].summarized = Some(summarized);
        summarized
    }

    /// Notes that records of this type may lie in any untyped block of the pool.
    fn lay_over_pool(&mut self, record: TypeId, pool: Pool) {
        let (storage, bytes) = (self.view(record).1, self.part(pool, Pointee::Storage));
        let start = self.start_of(bytes);
        self.add_member(storage, start);
    }
}
