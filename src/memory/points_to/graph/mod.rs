//! Solves the inclusion constraints of Andersen's analysis, with a worklist and difference
//! propagation. It works on objects, offsets and types, and never sees instructions.
//!
//! A node is a set of addresses, and an edge is a constraint applied to each address. [`field_nodes`]
//! models the contents of objects, and [`casts`] filters the sets of typed pointers. [`summary_objects`]
//! keeps sets small: it replaces addresses by *summary* objects, and finally by the *collapsed
//! pool*, the single summary for addresses of any type. A *view* is the object for all structs of
//! one type that lie in untyped storage, such as a `char` buffer.

mod casts;
mod constraints;
mod field_nodes;
mod limits;
mod summary_objects;

use std::collections::VecDeque;

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use self::constraints::{
    Address, AddressId, Admission, Channel, Content, Edge, EdgeId, Node, Rejections, Task,
};
pub(crate) use self::constraints::{Filter, Pointer, SetId, SiteId};
use self::limits::Level;
pub(crate) use self::limits::Limits;
use super::objects::{Object, ObjectId, Pointee, Pool, Summary};
use crate::memory::strided_offsets::{Extent, Offsets};
use crate::memory::types::{Bytes, ObjectType, Types};
use crate::program::{SignatureId, TypeId};

/// Once an object has this many distinct addresses, any new address gets an unknown offset.
const MAX_ADDRESSES: u32 = 512;
/// An address derived by this many offset steps is assumed to be in a loop, and is widened.
const MAX_STEPS: u8 = 6;
/// A set with more addresses than this uses a hash table, not a linear scan, to test membership.
const MAX_SCANNED: usize = 72;

#[derive(Default)]
pub(crate) struct ConstraintGraph {
    pub types: Types,
    /// Whether strict aliasing is assumed, so that types can rule out targets of a pointer.
    pub is_typed: bool,
    limits: Limits,
    pub objects: IndexVec<ObjectId, Object>,
    pub addresses: IndexVec<AddressId, Address>,
    /// Newly found (indirect call, target object) pairs, which the caller has yet to resolve.
    pub calls: Vec<(SiteId, ObjectId)>,
    contents: IndexVec<ObjectId, Content>,
    /// The ids of the objects that the solver makes itself: views and summaries.
    derived: FxHashMap<Object, ObjectId>,
    address_ids: FxHashMap<(ObjectId, Offsets), AddressId>,
    cells: FxHashMap<(ObjectId, Extent, bool), SetId>,
    nodes: IndexVec<SetId, Node>,
    in_long_sets: FxHashSet<(SetId, AddressId)>,
    edges: IndexVec<EdgeId, (Edge, Bytes, Option<EdgeId>)>,
    queue: VecDeque<SetId>,
    tasks: Vec<Task>,
    admissions: FxHashMap<(Filter, AddressId), Admission>,
    rejections: Rejections,
    /// The node whose set holds the start address of every view.
    all_views: SetId,
    /// For each record type, the node with the views that contain such a record.
    views_by_type: FxHashMap<TypeId, SetId>,
    /// The type and address of each struct that a cast has located in untyped storage.
    placed: Vec<(TypeId, AddressId)>,
    parts: Vec<(Pool, Pointee, ObjectId)>,
    /// A cache of whether an object of the first type may contain a record of the second.
    may_hold: FxHashMap<(TypeId, TypeId), bool>,
    /// How many objects there are of each type.
    population: FxHashMap<TypeId, usize>,
    signatures: FxHashMap<ObjectId, Option<SignatureId>>,
    /// The edges that `attach_once` has queued, so that repeated requests add no duplicates.
    attached: FxHashSet<(SetId, Edge)>,
}

impl Pool {
    /// The node that points only to this pool. Pool nodes are created first, so its id is fixed.
    pub(super) fn node(self) -> SetId {
        SetId::new(self as usize)
    }

    fn address(self) -> AddressId {
        AddressId::new(self as usize)
    }
}

impl ConstraintGraph {
    pub(super) fn new(mut types: Types, is_typed: bool, limits: Limits) -> Self {
        types.bounds_members = !limits.is_small;
        let mut graph = Self { types, is_typed, limits, ..Self::default() };
        let nodes = Pool::ALL.map(|_| graph.add_node(None));
        for (pool, node) in Pool::ALL.into_iter().zip(nodes) {
            let object = graph.summary(Summary::Pool(pool));
            let address = graph.start_of(object);
            graph.insert(node, address);
        }
        graph.all_views = graph.add_unbounded_node(None);
        graph
    }

    pub(super) fn add_object(&mut self, object: Object, ty: ObjectType) -> ObjectId {
        if let (
            Some(element),
            Object::Global(_) | Object::Table(_) | Object::Local(..) | Object::Heap(..),
        ) = (ty.element, object)
        {
            *self.population.entry(element).or_default() += 1;
        }
        self.contents.push(Content { ty, ..Content::default() });
        self.objects.push(object)
    }

    pub(super) fn add_node(&mut self, filter: Option<Filter>) -> SetId {
        self.add_node_at(Level::Exact, filter)
    }

    /// A node whose set is never summarized.
    pub(super) fn add_unbounded_node(&mut self, filter: Option<Filter>) -> SetId {
        self.add_node_at(Level::Unbounded, filter)
    }

    /// A node that replaces every incoming address with the collapsed pool.
    pub(super) fn add_collapsed_node(&mut self) -> SetId {
        self.add_node_at(Level::Pooled, None)
    }

    /// A node for a function pointer or a vtable pointer.
    pub(super) fn add_code_node(&mut self) -> SetId {
        let node = self.add_node(None);
        self.nodes[node].wants_code = !self.is_small_program();
        node
    }

    /// A node for the addresses stored in a byte buffer. Its set collapses at a very small size.
    pub(super) fn add_bytes_node(&mut self) -> SetId {
        self.add_node_at(Level::Bytes, None)
    }

    fn add_node_at(&mut self, level: Level, filter: Option<Filter>) -> SetId {
        self.nodes.push(Node { filter, level, ..Node::default() })
    }

    /// Creates a node that points to the first byte of `object`.
    pub(super) fn address_node(&mut self, object: ObjectId) -> SetId {
        let node = self.add_node(None);
        let address = self.start_of(object);
        self.insert(node, address);
        node
    }

    pub(super) fn flow(&mut self, from: Pointer, to: SetId) {
        if from.node != to {
            self.add_edge(from, Edge::Flow { to, offsets: from.offsets });
        } else if from.offsets != Offsets::ZERO {
            self.add_edge(from, Edge::Flow { to, offsets: from.offsets.repeated() });
        }
    }

    pub(super) fn load(&mut self, address: Pointer, extent: Extent, pointee: Pointee, to: SetId) {
        self.add_edge(address, Edge::Load { to, extent: extent.from(address.offsets), pointee });
    }

    pub(super) fn store(
        &mut self,
        address: Pointer,
        extent: Extent,
        pointee: Pointee,
        value: Pointer,
    ) {
        let mut from = value.node;
        if value != Pointer::to(from) {
            from = self.add_node(None);
            self.flow(value, from);
        }
        self.add_edge(address, Edge::Store { from, extent: extent.from(address.offsets), pointee });
    }

    /// Stores `value` directly into an object, even a constant one.
    pub(super) fn initialize(&mut self, object: ObjectId, extent: Extent, value: Pointer) {
        let cell = self.written_cell(object, extent);
        self.flow(value, cell);
    }

    /// Models `memcpy` through a buffer, so m sources and n targets need m + n edges, not m × n.
    pub(super) fn copy(&mut self, to: Pointer, from: Pointer, extent: Extent, pointee: Pointee) {
        self.copy_all(&[to], &[from], extent, pointee);
    }

    /// Copies from each of the sources to each of the targets.
    pub(super) fn copy_all(
        &mut self,
        targets: &[Pointer],
        sources: &[Pointer],
        extent: Extent,
        pointee: Pointee,
    ) {
        let buffer = self.add_object(Object::Scratch, ObjectType::default());
        for &from in sources {
            self.add_edge(
                from,
                Edge::CopyFrom { buffer, extent: extent.from(from.offsets), pointee },
            );
        }
        for &to in targets {
            self.add_edge(to, Edge::CopyTo { buffer, extent: extent.from(to.offsets), pointee });
        }
    }

    /// A pointer to the collapsed pool's structs of the types `records`. Its set stays empty unless
    /// `pointer` points to that pool.
    pub(super) fn pooled_records(
        &mut self,
        pointer: Pointer,
        records: impl Iterator<Item = TypeId>,
    ) -> Option<Pointer> {
        let mut records = records.peekable();
        records.peek()?;
        let to = self.add_unbounded_node(None);
        records.for_each(|record| self.add_edge(pointer, Edge::Unpool { to, record }));
        Some(Pointer::to(to).then(pointer.offsets))
    }

    /// If `pointer` points to the collapsed pool, adds the pool's structs of type `record` to
    /// `pooled`. If it points to an untyped heap block, adds the view of `record` to `viewed`.
    pub(super) fn find_records(
        &mut self,
        pointer: Pointer,
        record: TypeId,
        [pooled, viewed]: [SetId; 2],
    ) {
        self.add_edge(pointer, Edge::Unpool { to: pooled, record });
        self.add_edge(pointer, Edge::View { to: viewed, record });
    }

    fn is_untyped_block(&self, object: ObjectId) -> bool {
        self.contents[object].ty.element.is_none()
            && matches!(
                self.objects[object],
                Object::Heap(..) | Object::Summary(Summary::Objects(_) | Summary::Storage(_))
            )
    }

    pub(super) fn call(&mut self, callee: SetId, site: SiteId) {
        self.add_edge(Pointer::to(callee), Edge::Call(site));
    }

    pub(super) fn add_to_pool(&mut self, pool: Pool, value: Pointer) {
        self.add_edge(value, Edge::Join { summary: pool.object(), offsets: value.offsets });
    }

    pub(crate) fn filter(&self, node: SetId) -> Option<Filter> {
        self.nodes[node].filter
    }

    pub(super) fn is_collapsed(&self, node: SetId) -> bool {
        self.nodes[node].level == Level::Pooled
    }

    pub(crate) fn object_type(&self, object: ObjectId) -> ObjectType {
        self.contents[object].ty
    }

    /// The node's addresses at which `pointer.member` exists. `pointer.offsets` is not applied.
    pub(crate) fn addresses_of(
        &self,
        pointer: Pointer,
    ) -> impl Iterator<Item = (ObjectId, Offsets)> + '_ {
        let node = &self.nodes[pointer.node];
        let filter = node.filter.filter(|_| node.has_partial && pointer.member != Bytes::default());
        let has_member = move |&&id: &&AddressId| {
            filter.is_none_or(|it| self.bytes_at(it, id).covers(pointer.member))
        };
        let addresses = node.addresses.iter().filter(has_member);
        addresses.map(|&id| (self.addresses[id].object, self.addresses[id].offsets))
    }

    pub(super) fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// Propagates until an indirect call gains a target (returns `true`) or no work is left.
    pub(super) fn run(&mut self) -> bool {
        while self.calls.is_empty() {
            match self.tasks.pop() {
                Some(Task::Forward(extent, cell, channel)) => {
                    let landing = extent.seen_through(channel.window).from(channel.at);
                    self.initialize(channel.to, landing, Pointer::to(cell));
                }
                Some(Task::Attach(node, edge)) => self.add_edge(Pointer::to(node), edge),
                None => match self.queue.pop_front() {
                    Some(node) => self.propagate(node),
                    None => return false,
                },
            }
        }
        true
    }

    /// At a fixpoint, admits addresses that type filters deferred. Returns whether there is new
    /// work.
    pub(super) fn widen(&mut self) -> bool {
        self.complete_parts();
        if self.queue.is_empty() && self.tasks.is_empty() {
            self.admit_storage();
        }
        if self.queue.is_empty() && self.tasks.is_empty() {
            self.admit_puns();
            self.admit_pooled_code();
        }
        !self.queue.is_empty() || !self.tasks.is_empty()
    }

    fn address(&mut self, object: ObjectId, offsets: Offsets, steps: u8) -> AddressId {
        let (object, offsets) = self.normalized(object, offsets);
        if let Some(&known) = self.address_ids.get(&(object, offsets)) {
            return known;
        }
        let content = &mut self.contents[object];
        if content.addresses >= MAX_ADDRESSES && offsets != Offsets::ANYWHERE {
            return self.address(object, Offsets::ANYWHERE, steps);
        }
        content.addresses += 1;
        let id = self.addresses.push(Address { object, offsets, steps, summarized: None });
        self.address_ids.insert((object, offsets), id);
        id
    }

    pub(crate) fn normalized(&self, object: ObjectId, offsets: Offsets) -> (ObjectId, Offsets) {
        let (ty, offsets) = (self.contents[object].ty, offsets.absolute());
        match self.objects[object] {
            kind if !kind.has_fields() => (object, Offsets::ZERO),
            Object::View(record) => match self.types.within_record(record, offsets) {
                Some(inside) => (object, inside),
                None => (self.derived[&Object::Summary(Summary::Storage(record))], Offsets::ZERO),
            },
            Object::Summary(Summary::Storage(_)) => (object, Offsets::ZERO),
            Object::Summary(Summary::Vtables) => (object, offsets),
            // A summary of structs covers all array elements, so use offsets within one element.
            Object::Summary(
                Summary::Records(record) | Summary::Part(_, Pointee::Record(record)),
            ) => {
                let inside = self.types.within_record(record, offsets);
                (object, self.types.any_index(ty, inside.unwrap_or(offsets)))
            }
            Object::Summary(_) => (object, self.types.any_index(ty, offsets)),
            _ => (object, self.types.bounded_by_tail(ty, offsets)),
        }
    }

    fn start_of(&mut self, object: ObjectId) -> AddressId {
        self.address(object, Offsets::ZERO, 0)
    }

    fn object_at(&self, address: AddressId) -> Object {
        self.objects[self.addresses[address].object]
    }

    fn insert(&mut self, id: SetId, address: AddressId) {
        match self.nodes[id].filter {
            Some(filter) => self.insert_through(filter, id, address),
            None if self.nodes[id].wants_code => self.insert_code(id, address),
            None => self.add(id, address),
        }
    }

    /// Adds an address that has passed the node's filter.
    fn add(&mut self, id: SetId, address: AddressId) {
        // Fast path: most additions repeat a summary that is already at the front of the set.
        if self.nodes[id].addresses.iter().take(2).any(|&known| known == address) {
            return;
        }
        let address = self.at_level_of(id, address);
        let node = &mut self.nodes[id];
        let (scanned, len) = (node.addresses.iter().take(MAX_SCANNED), node.addresses.len());
        if scanned.into_iter().any(|&known| known == address)
            || len >= MAX_SCANNED && !self.in_long_sets.insert((id, address))
        {
            return;
        }
        node.addresses.push(address);
        self.enqueue(id);
        self.keep_small(id);
    }

    fn enqueue(&mut self, id: SetId) {
        let node = &mut self.nodes[id];
        // A newly collapsed set goes first, so its successors collapse before they grow needlessly.
        let is_urgent = node.filter.is_none()
            && matches!(node.level, Level::Collapsed | Level::WithCode)
            && node.propagated == 0;
        if is_urgent && !std::mem::replace(&mut node.is_urgent, true) {
            self.queue.push_front(id);
        } else if !node.is_queued {
            self.queue.push_back(id);
        }
        node.is_queued = true;
    }

    fn add_edge(&mut self, from: Pointer, edge: Edge) {
        let node = &mut self.nodes[from.node];
        node.last_edge = Some(self.edges.push((edge, from.member, node.last_edge)));
        let seen: SmallVec<[AddressId; 16]> =
            SmallVec::from_slice(&node.addresses[..node.propagated as usize]);
        self.apply_to_all(from.node, edge, from.member, &seen);
    }

    fn attach_once(&mut self, node: SetId, edge: Edge) {
        if self.attached.insert((node, edge)) {
            self.tasks.push(Task::Attach(node, edge));
        }
    }

    fn propagate(&mut self, id: SetId) {
        let node = &mut self.nodes[id];
        (node.is_queued, node.is_urgent) = (false, false);
        let fresh: SmallVec<[AddressId; 16]> =
            SmallVec::from_slice(&node.addresses[node.propagated as usize..]);
        node.propagated = node.addresses.len() as u32;
        let mut next = node.last_edge.filter(|_| !fresh.is_empty());
        while let Some(current) = next {
            let (edge, member);
            (edge, member, next) = self.edges[current];
            self.apply_to_all(id, edge, member, &fresh);
        }
    }

    fn apply_to_all(&mut self, id: SetId, edge: Edge, member: Bytes, addresses: &[AddressId]) {
        let node = &self.nodes[id];
        let filter = node.filter.filter(|_| node.has_partial && member != Bytes::default());
        for &address in addresses {
            if filter.is_none_or(|filter| self.admission(filter, address).bytes.covers(member)) {
                self.apply(edge, address);
            }
        }
    }

    fn moved(&mut self, id: AddressId, offsets: Offsets) -> AddressId {
        let Address { object, offsets: base, steps, .. } = self.addresses[id];
        if offsets == Offsets::ZERO || !self.objects[object].has_fields() {
            return id;
        }
        let step = if steps < MAX_STEPS { offsets } else { offsets.repeated() };
        self.address(object, base.then(step), steps.saturating_add(1))
    }

    fn apply(&mut self, edge: Edge, id: AddressId) {
        let Address { object, offsets: base, .. } = self.addresses[id];
        let kind = self.objects[object];
        match edge {
            Edge::Flow { to, offsets } => {
                let moved = self.moved(id, offsets);
                self.insert(to, moved);
            }
            Edge::Join { summary, offsets } => {
                let moved = self.moved(id, offsets);
                self.add_member(summary, moved);
            }
            Edge::Call(site) => self.calls.push((site, object)),
            Edge::Unpool { to, record } if kind.pool() == Some(Pool::Collapsed) => {
                let part = self.part(Pool::Collapsed, Pointee::Record(record));
                let start = self.start_of(part);
                self.insert(to, start);
            }
            Edge::View { to, record } if self.is_untyped_block(object) => {
                let view = self.view(record).0;
                let start = self.address(view, Offsets::ZERO, 0);
                self.insert(to, start);
            }
            Edge::Unpool { .. } | Edge::View { .. } => {}
            _ if !kind.has_content() => {}
            Edge::Project { part, pointee } => self.project(part, pointee, id),
            Edge::Overlay { view, is_direct } => self.overlay(view, object, is_direct),
            Edge::Relate { to, ty } => self.relate(to, ty, object),
            Edge::Escape => self.escape(object),
            Edge::Load { to, .. } if kind.pool() == Some(Pool::Escaped) => self.insert(to, id),
            Edge::Load { to, extent, pointee } => {
                let (object, extent) = self.accessed(object, extent.from(base), pointee);
                let cell = self.read_cell(object, extent);
                self.flow(Pointer::to(cell), to);
            }
            // A pool has lost the offsets of its addresses, so what is copied may land anywhere in
            // the buffer.
            Edge::CopyFrom { buffer, extent, pointee } if kind.pool().is_some() => {
                let (object, window) = self.accessed(object, extent, pointee);
                let cell = self.read_cell(object, window);
                self.initialize(buffer, Extent::new(Offsets::ZERO, extent.size), Pointer::to(cell));
            }
            Edge::CopyFrom { buffer, extent, pointee } => {
                let (object, window) = self.accessed(object, extent.from(base), pointee);
                let window = window.absolute();
                self.open_channel(object, Channel { window, to: buffer, at: Offsets::ZERO });
            }
            _ if !kind.is_writable() => {}
            Edge::Store { from, extent, pointee } => {
                let (object, extent) = self.accessed(object, extent.from(base), pointee);
                self.initialize(object, extent, Pointer::to(from));
            }
            Edge::CopyTo { buffer, extent, pointee } => {
                let window = Extent::new(Offsets::ZERO, extent.size);
                let (to, extent) = self.accessed(object, extent.from(base), pointee);
                self.open_channel(buffer, Channel { window, to, at: extent.offsets });
            }
        }
    }
}
