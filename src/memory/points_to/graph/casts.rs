//! Type filters: a pointer to a record (struct, class or union) keeps only compatible addresses.
//!
//! That separates types that were mixed in a `void *`, a union or a table: if `p` may point to an
//! `A` or a `B`, then `(struct A *)p` points to the `A` alone. Casting *untyped storage*, such as a
//! `char` buffer, gives a *view*: one object for all such records of that type. A *summary* object
//! stands for many addresses, its *members*. Casting a *pool*, a summary of addresses of any type,
//! gives the pool's *part* of that type.

use rustc_hash::FxHashSet;
use smallvec::{SmallVec, smallvec};

use super::{AddressId, Admission, ConstraintGraph, Edge, Filter, Pointer, SetId, Task};
use crate::memory::points_to::objects::{Object, ObjectId, Pointee, Pool, Summary};
use crate::memory::strided_offsets::Offsets;
use crate::memory::types::{Bytes, ObjectType, Storage};
use crate::program::TypeId;

/// A pointer whose filter rejects every address is treated as a type pun only if it rejects at most
/// this many. With more, the cast is assumed never to run.
const MAX_PUNNED: usize = 8;
/// A pointer whose filter rejects more addresses than this is assumed to pick records out of a mix
/// of types, as a cast on a tagged union does.
const MAX_UNMIXED: usize = 3;

/// One possible result of casting an address to a pointer to a record.
#[derive(Clone, Copy)]
enum Outcome {
    /// The record starts at these offsets in the same object. Only these bytes of the record exist.
    At(Offsets, Bytes),
    /// The record is at the address itself, in untyped storage.
    Placed,
    View,
    /// The address is a summary, and each address that it stands for must be filtered.
    Members,
    Part(Pool),
}

impl ConstraintGraph {
    /// The addresses that remain when `address` is cast to `record` to access `member`. This adds
    /// nothing to the graph, so it can be used after solving.
    pub(crate) fn narrow(
        &self,
        record: TypeId,
        member: Bytes,
        address: (ObjectId, Offsets),
    ) -> Vec<(ObjectId, Offsets)> {
        let filter = Filter::new(&self.types, record);
        let (mut pending, mut kept) = (vec![address], Vec::new());
        while let Some((object, at)) = pending.pop() {
            let (object, at) = self.normalized(object, at);
            let is_refused = !self.holds(object, record);

            let members = || self.members(object).map(|(member, start)| (member, start.then(at)));
            for outcome in self.outcomes(filter, (object, at)) {
                match outcome {
                    Outcome::At(offsets, bytes) => {
                        kept.extend(bytes.covers(member).then_some((object, offsets)))
                    }
                    Outcome::Placed | Outcome::View if is_refused => {}
                    Outcome::Placed => kept.push((object, at)),
                    Outcome::View => match self.views_by_type.get(&record) {
                        Some(&node) => {
                            kept.extend(self.addresses_of(Pointer { member, ..Pointer::to(node) }))
                        }
                        None => kept.push((object, at)),
                    },
                    Outcome::Members => pending.extend(members()),
                    Outcome::Part(pool) => {
                        let part = Object::Summary(Summary::Part(pool, Pointee::Record(record)));
                        let pooled = self.members(pool.object());
                        match self.derived.get(&part) {
                            Some(&part) => kept.push((part, Offsets::ZERO)),
                            None => kept.extend(pooled.flat_map(|it| self.records_in(record, it))),
                        }
                    }
                }
            }
        }
        kept
    }

    pub(crate) fn view_of(&self, record: TypeId) -> Option<ObjectId> {
        self.derived.get(&Object::View(record)).copied()
    }

    /// Whether any type filter has rejected an address or created a view or a pool's part.
    pub(crate) fn has_filtered(&self) -> bool {
        !self.rejections.foreign.is_empty()
            || !self.rejections.storage.is_empty()
            || !self.views_by_type.is_empty()
            || self.parts.iter().any(|it| matches!(it.1, Pointee::Record(_)))
    }

    /// Whether a pointer that rejects all its `addresses` has few enough to count as a type pun.
    pub(crate) fn may_be_pun(&self, addresses: usize) -> bool {
        addresses <= MAX_PUNNED
    }

    /// The locations of all records of this type, in every object that is not a summary.
    pub(crate) fn all_records(
        &self,
        record: TypeId,
    ) -> impl Iterator<Item = (ObjectId, Offsets)> + '_ {
        let objects = self.objects.indices().filter(|&it| self.contents[it].members.is_none());
        let placed = self.placed().flat_map(move |(outer, object, at)| {
            let parts =
                self.types.records_within(outer).iter().filter(move |part| part.1 == record);
            parts.map(move |part| (object, at.then(part.0)))
        });
        // An object of unknown or different type also counts wherever it is cast to this record.
        let cast =
            self.nodes.iter_enumerated().filter_map(|(id, it)| Some((id, it.filter?.record)));
        let used = cast.flat_map(move |(node, outer)| {
            let parts = self.types.records_within(outer).iter().filter(move |it| it.1 == record);
            parts.flat_map(move |part| {
                let addresses =
                    self.addresses_of(Pointer { member: Bytes::ALL, ..Pointer::to(node) });
                addresses.map(move |(object, at)| (object, at.then(part.0)))
            })
        });
        let used: FxHashSet<_> =
            used.filter(|&(object, _)| self.contents[object].members.is_none()).collect();
        // Without strict aliasing no cast is recorded, so any heap block may be such a record.
        let any = self.objects.iter_enumerated().filter(|_| !self.is_typed);
        let any = any.filter(|it| matches!(it.1, Object::Heap(..))).map(|it| (it.0, Offsets::ZERO));
        objects
            .flat_map(move |object| self.records_in(record, (object, Offsets::ZERO)))
            .chain(placed)
            .chain(used)
            .chain(any)
    }

    /// The type, object and offset of each record that a cast has located in untyped storage.
    pub(crate) fn placed(&self) -> impl Iterator<Item = (TypeId, ObjectId, Offsets)> + '_ {
        self.placed
            .iter()
            .map(|&(ty, at)| (ty, self.addresses[at].object, self.addresses[at].offsets))
    }

    pub(super) fn insert_through(&mut self, filter: Filter, id: SetId, address: AddressId) {
        let at = self.addresses[address];
        if self.contents[at.object].ty.element == Some(filter.record) && at.offsets == Offsets::ZERO
        {
            return self.add(id, address);
        }
        let Admission { addresses, source, bytes, is_undecided } =
            self.admission(filter, address).clone();
        self.nodes[id].has_partial |= !addresses.is_empty() && bytes != Bytes::ALL;
        if is_undecided {
            let waiting = self.rejections.storage.entry(id).or_default();
            waiting.extend((!waiting.contains(&address)).then_some(address));
        } else if bytes != Bytes::ALL && self.objects[at.object].has_content() {
            let rejected = self.rejections.foreign.entry(id).or_default();
            if rejected.len() <= MAX_PUNNED && !rejected.contains(&address) {
                rejected.push(address);
            }
        }
        addresses.into_iter().for_each(|address| self.add(id, address));
        if let Some(source) = source.filter(|&source| source != id) {
            self.attach_once(source, Edge::Flow { to: id, offsets: Offsets::ZERO });
        }
    }

    /// Decides the pending casts of untyped storage to records. A cast is accepted unless the cast
    /// pointer has both real records of the target type and many objects of other types. In that
    /// case the program is assumed to cast only the real records.
    pub(super) fn admit_storage(&mut self) {
        let mut waiting = std::mem::take(&mut self.rejections.storage);
        waiting.retain(|&id, _| self.nodes[id].filter.is_some());
        let is_small = self.is_small(Pool::Collapsed);
        for (&id, addresses) in &waiting {
            let is_mixture =
                self.rejections.foreign.get(&id).is_some_and(|it| it.len() > MAX_UNMIXED)
                    || !is_small && self.has_collapsed(id);
            let Some(filter) =
                self.nodes[id].filter.filter(|it| self.views_by_type.get(&it.record) != Some(&id))
            else {
                continue;
            };
            if !is_mixture || self.has_no_record(id) {
                for &address in addresses {
                    self.note_record(self.addresses[address].object, filter.record);
                }
            }
        }
        for (id, addresses) in waiting {
            addresses.into_iter().for_each(|address| self.insert(id, address));
        }
    }

    /// Removes the filter from each pointer that holds no record of its type, and admits what it
    /// rejected. Such a pointer is a type pun, or else never used.
    pub(super) fn admit_puns(&mut self) {
        let is_small = self.is_small(Pool::Collapsed);
        let is_pun = |(&id, rejected): (&SetId, &SmallVec<_>)| {
            (rejected.len() <= MAX_PUNNED
                && self.has_no_record(id)
                && (is_small || !self.has_collapsed(id)))
            .then_some(id)
        };
        for id in self.rejections.foreign.iter().filter_map(is_pun).collect::<Vec<_>>() {
            let node = &mut self.nodes[id];
            (node.filter, node.propagated) = (None, 0);
            self.enqueue(id);
            let rejected = self.rejections.foreign.remove(&id).unwrap_or_default();
            rejected.into_iter().for_each(|address| self.add(id, address));
        }
    }

    /// Adds an address to a function pointer's set. The collapsed pool, which replaces oversized
    /// sets, would add many false targets, so it is withheld until `admit_pooled_code`.
    pub(super) fn insert_code(&mut self, id: SetId, address: AddressId) {
        match self.object_at(address) {
            Object::Summary(Summary::Pool(Pool::Collapsed)) => _ = self.rejections.code.insert(id),
            _ => self.add(id, address),
        }
    }

    /// Adds the deferred collapsed pool (the summary of all oversized sets) to each function
    /// pointer that still has no target, since its value may have been copied as bytes or integers.
    pub(super) fn admit_pooled_code(&mut self) {
        for id in std::mem::take(&mut self.rejections.code) {
            let is_code =
                |&at: &AddressId| self.object_at(at).is_code() || at == Pool::Escaped.address();
            if !self.nodes[id].addresses.iter().any(is_code) {
                self.add(id, Pool::Collapsed.address());
            }
        }
    }

    pub(super) fn admission(&mut self, filter: Filter, id: AddressId) -> &Admission {
        let is_current = |known: &Admission| {
            !known.is_undecided || !self.holds(self.addresses[id].object, filter.record)
        };
        if !self.admissions.get(&(filter, id)).is_some_and(is_current) {
            let admission = self.admit(filter, id);
            self.admissions.insert((filter, id), admission);
        }
        &self.admissions[&(filter, id)]
    }

    /// Which bytes of the filter's record are really present at the address.
    pub(super) fn bytes_at(&self, filter: Filter, id: AddressId) -> Bytes {
        let at = self.addresses[id];
        match self.admissions.get(&(filter, id)) {
            Some(known) if !known.is_undecided => known.bytes,
            _ => hull(&self.outcomes(filter, (at.object, at.offsets))),
        }
    }

    /// The addresses of all complete records of type `record` in `object`.
    pub(super) fn records_in(
        &self,
        record: TypeId,
        (object, at): (ObjectId, Offsets),
    ) -> SmallVec<[(ObjectId, Offsets); 2]> {
        let ty = self.contents[object].ty;
        if ty.element.is_none() {
            return SmallVec::new();
        }
        // In a large program, many records share their first members by chance, so trust the offset
        // `at` only if the object's type is punned as `record` or may extend to it.
        let is_cast = |actual: TypeId| {
            self.is_small_program()
                || self.types.is_punned(actual, record)
                || self.types.may_extend(ty, record)
        };
        let at = if ty.element.is_some_and(is_cast) { at } else { Offsets::ANYWHERE };
        let places = [at, Offsets::ANYWHERE].map(|at| self.types.fit(ty, at, record).places);
        let whole = places.iter().flatten().filter(|place| place.1 == Bytes::ALL);
        whole.map(|place| (object, place.0)).collect()
    }

    /// The view for this record type, and the summary of the untyped storage that the view lies in.
    pub(super) fn view(&mut self, record: TypeId) -> (ObjectId, ObjectId) {
        let storage = self.summary(Summary::Storage(record));
        if let Some(&known) = self.derived.get(&Object::View(record)) {
            return (known, storage);
        }
        let view = self.add_object(Object::View(record), ObjectType::of_record(record));
        self.derived.insert(Object::View(record), view);
        self.overlay(view, storage, true);
        let start = self.start_of(view);
        self.add(self.all_views, start);
        (view, storage)
    }

    /// Adds to `to` the addresses in `view` that can be a `record`: nested, or by a common prefix.
    pub(super) fn relate(&mut self, to: SetId, record: TypeId, view: ObjectId) {
        let starts = self.records_in(record, (view, Offsets::ZERO)).into_iter().map(|it| it.1);
        let is_alike =
            !self.types.fit(self.contents[view].ty, Offsets::ZERO, record).places.is_empty();
        for start in starts.chain(is_alike.then_some(Offsets::ZERO)) {
            let address = self.address(view, start, 0);
            self.insert(to, address);
        }
    }

    /// Notes that the object's untyped storage holds this record, and so all records nested in it.
    fn note_record(&mut self, object: ObjectId, record: TypeId) {
        let key = self.storage_key(object);
        let within = self.types.records_within(record).iter().map(|part| part.1);
        self.rejections.holds.entry(key).or_default().extend(within);
    }

    /// Whether `object` is a view or pool part of a smaller record type that is punned as `record`.
    fn is_extended_by(&self, object: ObjectId, record: TypeId) -> bool {
        let (Object::View(own) | Object::Summary(Summary::Part(_, Pointee::Record(own)))) =
            self.objects[object]
        else {
            return false;
        };
        self.types.size(own) < self.types.size(record) && self.types.is_punned(own, record)
    }

    fn holds(&self, object: ObjectId, record: TypeId) -> bool {
        let held = || self.rejections.holds.get(&self.storage_key(object));
        self.is_extended_by(object, record) || held().is_some_and(|it| it.contains(&record))
    }

    /// When an untyped object joins a summary, transfers the record types known to lie in it.
    pub(super) fn pass_on_records(&mut self, object: ObjectId, summary: ObjectId) {
        let records = self.rejections.holds.remove(&Err(object)).unwrap_or_default();
        self.rejections.holds.entry(Err(summary)).or_default().extend(records);
    }

    fn storage_key(&self, object: ObjectId) -> Result<TypeId, ObjectId> {
        let content = &self.contents[object];
        content.ty.element.ok_or(content.merged_into.unwrap_or(object))
    }

    fn has_collapsed(&self, id: SetId) -> bool {
        let mut objects = self.nodes[id].addresses.iter().map(|&at| self.object_at(at));
        objects.any(|it| {
            matches!(it, Object::Summary(Summary::Part(Pool::Collapsed, _) | Summary::Records(_)))
        })
    }

    fn has_no_record(&self, id: SetId) -> bool {
        let node = &self.nodes[id];
        let is_record = |filter: Filter, id: &AddressId| {
            let at = self.addresses[*id];
            match self.objects[at.object] {
                Object::Summary(Summary::Part(pool, _)) => {
                    !self.is_small(pool)
                        && (pool == Pool::Collapsed || !self.types.is_abstract(filter.record))
                }
                Object::ConstantData => false,
                _ => self.bytes_at(filter, *id) == Bytes::ALL,
            }
        };
        node.filter.is_some_and(|filter| !node.addresses.iter().any(|id| is_record(filter, id)))
    }

    fn admit(&mut self, filter: Filter, id: AddressId) -> Admission {
        let (at, record) = (self.addresses[id], filter.record);
        let mut outcomes = self.outcomes(filter, (at.object, at.offsets));
        let count = outcomes.len();
        if !self.holds(at.object, record) {
            outcomes.retain(|outcome| !matches!(outcome, Outcome::Placed | Outcome::View));
        }
        let is_undecided = outcomes.len() < count;
        let mut admission =
            Admission { bytes: hull(&outcomes), is_undecided, ..Admission::default() };
        for outcome in outcomes {
            match outcome {
                Outcome::At(offsets, _) => {
                    admission.addresses.push(self.address(at.object, offsets, at.steps))
                }
                Outcome::Placed => {
                    self.placed.push((record, id));
                    admission.addresses.push(id);
                }
                Outcome::View => {
                    let storage = self.view(record).1;
                    self.add_member(storage, id);
                    admission.source = Some(self.views_as(record));
                }
                Outcome::Members => {
                    let (members, node) =
                        (self.members_node(at.object), self.add_node(Some(filter)));
                    self.tasks
                        .push(Task::Attach(members, Edge::Flow { to: node, offsets: at.offsets }));
                    admission.source = Some(node);
                }
                Outcome::Part(pool) => {
                    let part = self.part(pool, Pointee::Record(record));
                    admission.addresses.push(self.start_of(part));
                }
            }
        }
        admission
    }

    fn views_as(&mut self, ty: TypeId) -> SetId {
        if let Some(&known) = self.views_by_type.get(&ty) {
            return known;
        }
        let to = self.add_unbounded_node(Some(Filter::new(&self.types, ty)));
        self.views_by_type.insert(ty, to);
        self.tasks.push(Task::Attach(self.all_views, Edge::Relate { to, ty }));
        to
    }

    fn outcomes(
        &self,
        filter: Filter,
        (object, at): (ObjectId, Offsets),
    ) -> SmallVec<[Outcome; 2]> {
        let (kind, ty) = (self.objects[object], self.contents[object].ty);
        let summary = match kind {
            Object::Function(_) | Object::Summary(Summary::Functions(_) | Summary::Code) => {
                return SmallVec::new();
            }
            Object::ConstantData
            | Object::Scratch
            | Object::Vtable(_)
            | Object::Summary(Summary::Vtables) => {
                return smallvec![Outcome::At(at, Bytes::ALL)];
            }
            Object::Summary(Summary::Pool(pool)) => return smallvec![Outcome::Part(pool)],
            Object::Summary(Summary::Storage(_)) => return smallvec![Outcome::View],
            Object::Summary(Summary::Objects(_)) if ty.element.is_none() => {
                return smallvec![Outcome::View];
            }
            Object::Heap(..)
                if ty.element.is_none()
                    && (self.contents[object].merged_into.is_some()
                        || !self.is_small_program()) =>
            {
                return smallvec![Outcome::View];
            }
            Object::Summary(summary) => Some(summary),
            _ => None,
        };
        let fit = self.types.fit(ty, at, filter.record);
        let is_whole =
            fit.storage.is_some() || fit.places.iter().any(|place| place.1 == Bytes::ALL);
        let has_place = fit.storage == Some(Storage::Placed) && at != Offsets::ZERO
            || fit.places.iter().any(|place| place.1 == Bytes::ALL);
        let is_exact = at.stride() == 0
            || ty.element.is_some_and(|it| at.stride().is_multiple_of(self.types.size(it).max(1)));
        let is_before = at.single().is_some_and(|it| it < 0);
        match summary {
            // A negative offset leads to an enclosing record, or to an allocator's header.
            Some(Summary::Part(pool, _)) if is_before => {
                return smallvec![Outcome::Part(pool), Outcome::Placed];
            }
            Some(Summary::Records(_)) if is_before => return smallvec![Outcome::Members],
            Some(Summary::Part(pool, _)) if self.is_extended_by(object, filter.record) => {
                return smallvec![Outcome::Part(pool)];
            }
            // The cast may lead to an enclosing record, so look the type up in the whole pool.
            Some(Summary::Part(pool, _)) if !has_place || !is_exact && !at.is_bounded() => {
                return smallvec![Outcome::Part(pool)];
            }
            Some(Summary::Records(_)) if !is_whole || !is_exact && !at.is_bounded() => {
                return smallvec![Outcome::Members];
            }
            _ => {}
        }
        let places =
            fit.places.into_iter().filter(|place| !filter.is_strict || place.1 == Bytes::ALL);
        let mut outcomes: SmallVec<_> =
            places.map(|(offsets, bytes)| Outcome::At(offsets, bytes)).collect();
        outcomes.extend(fit.storage.map(|storage| {
            if storage == Storage::Placed { Outcome::Placed } else { Outcome::View }
        }));
        if let Object::View(own) = kind
            && at == Offsets::ZERO
            && (!is_whole && self.types.is_up_or_down_cast(own, filter.record)
                || self.is_extended_by(object, filter.record))
        {
            outcomes.push(Outcome::View);
        }
        outcomes
    }
}

/// The smallest byte range of the record that covers all `At` and `Placed` outcomes. If there are
/// only other kinds of outcome, all of the record's bytes.
fn hull(outcomes: &[Outcome]) -> Bytes {
    let own = outcomes.iter().filter_map(|outcome| match *outcome {
        Outcome::At(_, bytes) => Some(bytes),
        Outcome::Placed => Some(Bytes::ALL),
        Outcome::View | Outcome::Members | Outcome::Part(_) => None,
    });
    let hull = own.reduce(|a, b| Bytes { start: a.start.min(b.start), end: a.end.max(b.end) });
    hull.unwrap_or(if outcomes.is_empty() { Bytes::default() } else { Bytes::ALL })
}
