//! Turns the points-to set of an access into a *region*: the numbered set of shared variables (in
//! globals, the heap and escaped locals) that it may touch. Sets are interned and steps memoised.
//!
//! A *summary* object stands for many objects, and a *pool* is a summary of objects of any type. A
//! *view* stands for all records (structs) of one type that lie in *untyped storage*, such as a
//! `char` buffer. A region that was reached through any of these is marked *imprecise*.

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::instruction_accesses::AccessShape;
use super::points_to::{Object, ObjectId, Pointee, Pointer, PointsTo, Pool};
use super::shared_variables::SharedVariables;
use super::strided_offsets::{Extent, Offsets};
use super::types::Bytes;
use super::variables::{Owner, Place, RegionId, Target};
use crate::algebra::FactSet;
use crate::program::{Program, TypeId};

/// A region with more variables than this is never merged with others, so accesses can share it.
const MAX_UNITED: usize = 64;

pub(super) type Targets = SmallVec<[Target; 2]>;

type Address = (ObjectId, Offsets);

/// Which overlapping views an access to untyped storage also touches, from most to fewest.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Reach {
    All,
    /// Only the views of the types to which this particular object has been cast.
    DirectViews,
    /// Only the view of the record type that this access uses, and none that overlap it.
    OwnView,
    /// No view: only the object itself.
    Object,
}

pub(super) struct Regions<'a> {
    pub sets: IndexVec<RegionId, FactSet>,
    /// The regions that may be far too large, because they come from a summary, a pool or a view.
    pub imprecise: FixedBitSet,
    pub shared: &'a SharedVariables,
    program: &'a Program,
    points_to: &'a PointsTo,
    reentrant: &'a FixedBitSet,
    is_small: [bool; 2],
    cache: Cache,
}

#[derive(Default)]
struct Cache {
    ids: FxHashMap<FactSet, RegionId>,
    /// Maps a region to a copy that has the same variables and is marked imprecise.
    imprecise_ids: FxHashMap<RegionId, RegionId>,
    of_pointer: FxHashMap<(Pointer, AccessShape), Targets>,
    of_address: FxHashMap<(ObjectId, Offsets, AccessShape, Reach), SmallVec<[RegionId; 1]>>,
    narrowed: FxHashMap<(TypeId, Bytes, Address), Vec<Address>>,
    of_extent: FxHashMap<(ObjectId, Extent, Reach), RegionId>,
    of_pool: FxHashMap<(Pool, Pointee), RegionId>,
    /// The variables of the views that overlap an object. The key includes the number of views,
    /// since an access may overlap either all views or only those of library types.
    of_views: FxHashMap<(ObjectId, usize), FactSet>,
    /// The variables of all records of a type in a pool or, for the key `None`, in untyped storage.
    of_erased: FxHashMap<(Option<ObjectId>, TypeId), FactSet>,
    /// For each view, the variables of the globals and locals that its records may lie in.
    under_view: FxHashMap<ObjectId, FactSet>,
}

impl<'a> Regions<'a> {
    pub(super) fn new(
        program: &'a Program,
        points_to: &'a PointsTo,
        shared: &'a SharedVariables,
        reentrant: &'a FixedBitSet,
    ) -> Self {
        let is_small = Pool::ALL.map(|pool| points_to.graph.is_small(pool));
        let (sets, imprecise, cache) = Default::default();
        Self { sets, imprecise, shared, program, points_to, reentrant, is_small, cache }
    }

    /// What a direct access to a global, such as `g.x`, touches.
    pub(super) fn in_global(&mut self, owner: Owner, extent: Extent) -> Targets {
        let mut targets = self.in_one(self.shared.of(owner), extent);
        targets.extend(self.views_over(owner, extent));
        targets
    }

    /// The views that share these bytes with a global or local.
    pub(super) fn views_over(&mut self, owner: Owner, extent: Extent) -> Targets {
        let graph = &self.points_to.graph;
        let (mut direct, mut others) = (FactSet::new(), FactSet::new());
        for &object in self.shared.objects_of(owner) {
            for view in graph.views_over(object, extent) {
                let is_direct =
                    graph.is_small_program() || graph.direct_views(object).contains(view);
                if is_direct { &mut direct } else { &mut others }
                    .extend(self.shared.of_object(*view));
            }
        }
        let others = self.target(others, false).map(|target| self.as_imprecise(target));
        self.target(direct, false).into_iter().chain(others).collect()
    }

    /// All variables of the objects that the pointer points to, and of the views that those objects
    /// are cast to. An allocator's header in front of an object is excluded.
    pub(super) fn all_of(&mut self, pointer: Pointer) -> Targets {
        let mut variables = FactSet::new();
        for (object, _) in self.points_to.graph.addresses_of(pointer) {
            variables
                .extend(self.shared.touched(self.shared.of_object(object), Extent::of_size(None)));
            let views = self.points_to.graph.direct_views(object).iter();
            variables.extend(views.flat_map(|&view| self.shared.of_object(view)));
        }
        self.target(variables, false).into_iter().collect()
    }

    /// The regions that any of the accesses `uses` may touch through any of the `pointers`.
    pub(super) fn through(&mut self, pointers: &[Pointer], uses: &[AccessShape]) -> Targets {
        if let ([pointer], [used]) = (pointers, uses) {
            return self.through_one(*pointer, *used);
        }
        let mut all = Targets::new();
        for (&pointer, &used) in
            pointers.iter().flat_map(|it| uses.iter().map(move |used| (it, used)))
        {
            let more = self.through_one(pointer, used);
            all.extend(more.into_iter().filter(|it| !all.contains(it)).collect::<Targets>());
        }
        if all.len() == 1 && uses.len() == 1 {
            return all;
        }
        let (imprecise, exact): (SmallVec<[_; 4]>, SmallVec<[_; 4]>) = all
            .iter()
            .filter_map(|it| it.place.region())
            .partition(|it| self.imprecise.contains(it.index()));
        self.exact_and_imprecise(exact, imprecise)
    }

    /// The variables of all records of these types within the pools and untyped storage that the
    /// pointers point to. `records` are the types that casts to `void *` have erased.
    pub(super) fn erased(
        &mut self,
        pointers: &[Pointer],
        records: impl Iterator<Item = TypeId>,
    ) -> Option<Target> {
        let (graph, mut variables) = (&self.points_to.graph, FactSet::new());
        let mut records = records.peekable();
        records.peek()?;
        let addresses = pointers.iter().flat_map(|&pointer| {
            graph.addresses_of(pointer).map(move |(object, at)| (object, at.then(pointer.offsets)))
        });
        let is_untyped = |&(object, at): &(ObjectId, Offsets)| {
            let element = graph.object_type(object).element;
            graph.objects[object].is_writable()
                && element.is_none_or(|it| graph.types.is_payload(it, at))
        };
        let pools =
            addresses.filter(is_untyped).map(|it| graph.objects[it.0].pool().map(Pool::object));
        let pools: std::collections::BTreeSet<_> = pools.collect();
        for key in records.flat_map(|record| pools.iter().map(move |&pool| (pool, record))) {
            if !self.cache.of_erased.contains_key(&key) {
                let found = self.records_in(key.0, key.1);
                self.cache.of_erased.insert(key, found);
            }
            variables.union_with(&self.cache.of_erased[&key]);
        }
        self.target(variables, false)
    }

    fn records_in(&mut self, pool: Option<ObjectId>, record: TypeId) -> FactSet {
        let (graph, mut variables) = (&self.points_to.graph, FactSet::new());
        let views = graph.types.records_within(record).iter().filter_map(|it| graph.view_of(it.1));
        variables.extend(views.flat_map(|view| self.shared.of_object(view)));
        let extent = Extent::new(Offsets::ZERO, graph.types.size(record));
        let used =
            AccessShape::Member { record, start: Offsets::ZERO, member: Bytes::default(), extent };
        let regions = pool.map(|it| self.at((it, Offsets::ZERO), used, Reach::OwnView));
        for region in regions.into_iter().flatten() {
            variables.union_with(&self.sets[region]);
        }
        variables
    }

    fn through_one(&mut self, pointer: Pointer, used: AccessShape) -> Targets {
        if let Some(known) = self.cache.of_pointer.get(&(pointer, used)) {
            return known.clone();
        }
        let graph = &self.points_to.graph;

        // A non-escaping local is skipped: its accesses are resolved without points-to sets.
        let is_reached = |object: ObjectId| {
            !matches!(graph.objects[object], Object::Local(..))
                || !self.shared.of_object(object).is_empty()
        };
        let addresses = graph.addresses_of(pointer).filter(|it| is_reached(it.0));
        let addresses: SmallVec<[_; 8]> =
            addresses.map(|(object, at)| (object, at.then(pointer.offsets))).collect();
        let plain = match used {
            AccessShape::Plain(extent, _) | AccessShape::Passed(extent, _) => extent,
            AccessShape::Member { start, extent, .. } => extent.from(start),
        };
        let targets = match addresses[..] {
            [(object, at)]
                if self.has_one_instance(object)
                    && graph.views_over(object, plain.from(at)).is_empty() =>
            {
                self.in_one(self.shared.of_object(object), plain.from(at))
            }
            _ => {
                let is_member = pointer.member != Bytes::default();
                let is_typed = match used {
                    AccessShape::Plain(..) => graph.filter(pointer.node).is_some(),
                    AccessShape::Passed(..) => false,
                    AccessShape::Member { .. } => true,
                };
                let (mut regions, mut exact) =
                    (SmallVec::<[_; 8]>::new(), SmallVec::<[_; 8]>::new());
                for &address in &addresses {
                    let reach = self.reach(address.0, used, is_member);
                    regions.extend(self.at(address, used, reach));
                    if let Some(nearer) = self.exact_reach(address.0, is_typed) {
                        exact.extend(self.at(address, used, reach.max(nearer)));
                    }
                }
                if regions.is_empty()
                    && graph.may_be_pun(addresses.len())
                    && addresses.iter().all(|it| graph.objects[it.0].pool().is_none())
                {
                    let used = AccessShape::Plain(plain, Pointee::Anything);
                    addresses.iter().for_each(|&it| exact.extend(self.at(it, used, Reach::All)));
                }
                regions.retain(|region| !exact.contains(region));
                self.exact_and_imprecise(exact, regions)
            }
        };
        self.cache.of_pointer.insert((pointer, used), targets.clone());
        targets
    }

    fn reach(&self, object: ObjectId, used: AccessShape, is_member: bool) -> Reach {
        let graph = &self.points_to.graph;
        let is_bytes = matches!(graph.objects[object], Object::Summary(_))
            && graph.object_type(object).element.is_none();
        match used {
            _ if graph.is_small_program() => Reach::All,
            AccessShape::Plain(_, pointee) | AccessShape::Passed(_, pointee) => match pointee {
                _ if is_member => Reach::OwnView,
                Pointee::Scalar(_) if is_bytes => Reach::OwnView,
                Pointee::Scalar(_) => Reach::DirectViews,
                _ => Reach::All,
            },
            AccessShape::Member { member, .. } if member == Bytes::default() => Reach::DirectViews,
            AccessShape::Member { .. } => Reach::OwnView,
        }
    }

    /// The widest `Reach` at which an access to `object` still counts as precise, or `None` if the
    /// access is always imprecise. `is_typed` means that the pointer has a record type.
    fn exact_reach(&self, object: ObjectId, is_typed: bool) -> Option<Reach> {
        let graph = &self.points_to.graph;
        match graph.objects[object] {
            _ if graph.is_small_program() => Some(Reach::All),
            // If a pointer to bytes or numbers points into a record, it is assumed to have been
            // derived from that record, so the access counts as precise.
            Object::Summary(_) | Object::View(_) => {
                (!is_typed && graph.object_type(object).element.is_some()).then_some(Reach::OwnView)
            }
            _ if is_typed => Some(Reach::Object),
            _ => Some(Reach::DirectViews),
        }
    }

    /// The regions that the access touches at this address: one for each object that fits its type.
    fn at(
        &mut self,
        (object, at): (ObjectId, Offsets),
        used: AccessShape,
        reach: Reach,
    ) -> SmallVec<[RegionId; 1]> {
        let graph = &self.points_to.graph;
        let (record, start, member, extent) = match (used, graph.objects[object].pool()) {
            (AccessShape::Plain(_, pointee) | AccessShape::Passed(_, pointee), Some(pool)) => {
                return [self.in_pool(pool, pointee)].into();
            }
            (AccessShape::Plain(extent, _) | AccessShape::Passed(extent, _), None) => {
                return [self.in_object(object, extent.from(at), reach)].into();
            }
            (AccessShape::Member { record, start, member, extent }, _) => {
                (record, start, member, extent)
            }
        };
        if let Some(known) = self.cache.of_address.get(&(object, at, used, reach)) {
            return known.clone();
        }
        // A pool yields only complete records, which have every member, so ignore the member.
        let member = if graph.objects[object].pool().is_some() { Bytes::default() } else { member };
        let address = (object, at.then(start));
        let records = self.cache.narrowed.entry((record, member, address));
        let records = records.or_insert_with(|| graph.narrow(record, member, address)).clone();
        let regions: SmallVec<_> = records
            .into_iter()
            .filter(|record| reach != Reach::Object || record.0 == object)
            .map(|(object, at)| self.in_object(object, extent.from(at), reach))
            .collect();
        self.cache.of_address.insert((object, at, used, reach), regions.clone());
        regions
    }

    fn in_pool(&mut self, pool: Pool, pointee: Pointee) -> RegionId {
        let pointee = if self.is_small[pool as usize] { Pointee::Anything } else { pointee };
        if let Some(&known) = self.cache.of_pool.get(&(pool, pointee)) {
            return known;
        }
        let mut variables = FactSet::new();
        for (object, extent) in self.points_to.graph.accessed_in(pool, pointee) {
            let reach = if let Pointee::Scalar(_) = pointee { Reach::OwnView } else { Reach::All };
            let region = self.in_object(object, extent, reach);
            variables.union_with(&self.sets[region]);
        }
        let region = self.region(variables);
        self.cache.of_pool.insert((pool, pointee), region);
        region
    }

    fn in_object(&mut self, object: ObjectId, extent: Extent, reach: Reach) -> RegionId {
        let graph = &self.points_to.graph;
        let (object, extent) = graph.located(object, extent.absolute());
        if let Some(&known) = self.cache.of_extent.get(&(object, extent, reach)) {
            return known;
        }
        // Cache an empty region first, to end the recursion if a view lies in its own storage.
        let nothing = self.region(FactSet::new());
        self.cache.of_extent.insert((object, extent, reach), nothing);
        let mut variables = FactSet::new();
        for (member, at) in graph.members(object) {
            match graph.objects[member] {
                Object::Summary(_) => {
                    let region = self.in_object(member, extent.from(at), reach);
                    variables.union_with(&self.sets[region]);
                }
                _ => self.add_touched(member, extent.from(at), reach, &mut variables),
            }
        }
        self.add_touched(object, extent, reach, &mut variables);
        let region = self.region(variables);
        self.cache.of_extent.insert((object, extent, reach), region);
        region
    }

    /// Adds the touched variables of the object, of the views over it, and of a view's storage.
    fn add_touched(
        &mut self,
        object: ObjectId,
        extent: Extent,
        reach: Reach,
        variables: &mut FactSet,
    ) {
        let (graph, shared) = (&self.points_to.graph, self.shared);
        if matches!(graph.objects[object], Object::Summary(_)) {
            return;
        }
        if graph.located(object, extent).0 != object {
            let region = self.in_object(object, extent, reach);
            variables.union_with(&self.sets[region]);
            return;
        }
        variables.extend(shared.touched(shared.of_object(object), graph.located(object, extent).1));
        let views = graph.views_over(object, extent);
        if !views.is_empty() && reach == Reach::DirectViews {
            let direct = graph.direct_views(object).iter().filter(|view| views.contains(view));
            variables.extend(direct.flat_map(|&view| shared.of_object(view)));
        } else if !views.is_empty() && reach == Reach::All {
            let all = || views.iter().flat_map(|&view| shared.of_object(view)).collect();
            variables
                .union_with(self.cache.of_views.entry((object, views.len())).or_insert_with(all));
        }
        // An access to a view also touches the globals and locals in which the view lies, because
        // users may query those by name.
        if let Object::View(_) = graph.objects[object] {
            let declared = |&(under, _): &(ObjectId, Offsets)| {
                matches!(graph.objects[under], Object::Global(_) | Object::Local(..))
            };
            let storage = |(under, at): (ObjectId, Offsets)| {
                let is_storage = move |&id: &u32| {
                    let extent = shared.variables[id as usize].extent;
                    graph.types.has_storage(graph.object_type(under), extent, 0)
                };
                shared.touched(shared.of_object(under), Extent::new(at, 1)).filter(is_storage)
            };
            let all = || {
                graph.storage_under(object).into_iter().filter(declared).flat_map(storage).collect()
            };
            variables.union_with(self.cache.under_view.entry(object).or_insert_with(all));
        }
    }

    /// What an access touches in an object that exists only once at run time, which allows strong
    /// updates: first the variables that it overlaps partly, then those that it covers fully.
    fn in_one(&mut self, variables: std::ops::Range<u32>, extent: Extent) -> Targets {
        let shared = self.shared;
        let mut found = [FactSet::new(), FactSet::new()];
        for id in shared.touched(variables, extent) {
            found[usize::from(extent.covers(shared.variables[id as usize].extent))].insert(id);
        }
        found.into_iter().zip([false, true]).filter_map(|it| self.target(it.0, it.1)).collect()
    }

    fn has_one_instance(&self, object: ObjectId) -> bool {
        match self.points_to.graph.objects[object] {
            Object::Global(global) => !self.program.globals[global].is_thread_local,
            Object::Local(function, local, _) => {
                !self.reentrant.contains(function.index())
                    && !self.program.functions[function].locals[local].is_repeated
            }
            _ => false,
        }
    }

    fn exact_and_imprecise(
        &mut self,
        exact: impl IntoIterator<Item = RegionId>,
        imprecise: impl IntoIterator<Item = RegionId>,
    ) -> Targets {
        let mut targets = self.united(exact);
        let imprecise = self.united(imprecise);
        targets.extend(imprecise.into_iter().map(|target| self.as_imprecise(target)));
        targets
    }

    fn as_imprecise(&mut self, target: Target) -> Target {
        let Some(region) = target.place.region().filter(|it| !self.imprecise.contains(it.index()))
        else {
            return target;
        };
        let sets = &mut self.sets;
        let copy = *self
            .cache
            .imprecise_ids
            .entry(region)
            .or_insert_with(|| sets.push(sets[region].clone()));
        self.imprecise.grow_and_insert(copy.index());
        Target { place: Place::Shared(copy), ..target }
    }

    fn united(&mut self, regions: impl IntoIterator<Item = RegionId>) -> Targets {
        let regions: SmallVec<[RegionId; 8]> = regions.into_iter().collect();
        let partly = |region| Target { place: Place::Shared(region), is_whole: false };
        if let [] | [_] = regions[..] {
            let regions = regions.into_iter().filter(|&region| !self.sets[region].is_empty());
            return regions.map(partly).collect();
        }
        let (mut small, mut targets) = (FactSet::new(), Targets::new());
        for region in regions {
            let target = partly(region);
            if self.sets[region].len() <= MAX_UNITED {
                small.union_with(&self.sets[region]);
            } else if !targets.contains(&target) {
                targets.push(target);
            }
        }
        let set = |target: &Target| target.place.region().map_or(&small, |it| &self.sets[it]);
        let is_implied = |set_of_one: &FactSet, own: Option<&Target>| {
            targets.iter().any(|other| Some(other) != own && set_of_one.is_subset(set(other)))
        };
        let mut kept: Targets =
            targets.iter().filter(|it| !is_implied(set(it), Some(it))).copied().collect();
        if !is_implied(&small, None) {
            kept.extend(self.target(small, false));
        }
        kept
    }

    fn target(&mut self, variables: FactSet, is_whole: bool) -> Option<Target> {
        (!variables.is_empty())
            .then(|| Target { place: Place::Shared(self.region(variables)), is_whole })
    }

    fn region(&mut self, variables: FactSet) -> RegionId {
        *self
            .cache
            .ids
            .entry(variables)
            .or_insert_with_key(|variables| self.sets.push(variables.clone()))
    }
}
