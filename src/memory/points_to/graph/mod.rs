//! The inclusion constraints and their solver. It knows objects and offsets, not instructions.
//!
//! Sets are kept small. One that outgrows [`MAX_SET`] puts its objects into the *crowd* and holds
//! the crowd in their place, so the huge set that an interpreter's heap pointers share exists once,
//! and the cycles that carry it cost one element.

mod cells;

use std::collections::VecDeque;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use self::cells::Channel;
use super::objects::{Group, Object, ObjectId};
use crate::memory::offsets::{Extent, Offsets};
use crate::program::ids;

const MAX_SET: usize = 96;
/// For a set that feeds little or nothing, and so is cheap to keep.
const MAX_ROOMY_SET: usize = 4096;
/// Past this many, an object's further addresses stand for all of it.
const MAX_ADDRESSES: u32 = 128;
/// An address that is this many constant steps from its object's start is taken to be in a loop.
const MAX_STEPS: u8 = 6;
/// A set that would hold one object more often than this holds all of the object instead.
const MAX_REPEATS: usize = 16;

ids! { NodeId, AddressId, SiteId, EdgeId }

/// The addresses of a node, moved by some offsets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Pointer {
    pub node: NodeId,
    pub offsets: Offsets,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Address {
    pub object: ObjectId,
    pub offsets: Offsets,
    steps: u8,
}

/// What the solver has found that only the program can act on.
pub(super) enum Event {
    Called(SiteId, ObjectId),
    /// A function or a place in a vtable has joined the group.
    CodeJoined(Group, Address),
}

/// What happens to each address of a node.
#[derive(Clone, Copy)]
enum Edge {
    Flow { to: NodeId, offsets: Offsets },
    Load { to: NodeId, extent: Extent },
    Store { from: NodeId, extent: Extent },
    CopyFrom { buffer: ObjectId, extent: Extent },
    CopyTo { buffer: ObjectId, extent: Extent },
    Call(SiteId),
}

#[derive(Default)]
struct Node {
    addresses: SmallVec<[AddressId; 4]>,
    /// How many of the addresses the edges have seen.
    propagated: u32,
    last_edge: Option<EdgeId>,
    /// Whatever is added joins this group instead.
    absorber: Option<Group>,
    is_queued: bool,
    is_roomy: bool,
}

/// An object's content: a node for each extent that is written, flowing into a node for each
/// overlapping extent that is read.
#[derive(Default)]
struct Content {
    written: Vec<(Extent, NodeId)>,
    read: Vec<(Extent, NodeId)>,
    channels: Vec<Channel>,
    addresses: u32,
    anywhere: Option<AddressId>,
    groups: [bool; 2],
}

enum Task {
    Forward(Extent, NodeId, Channel),
    Join(Group, AddressId),
}

#[derive(Default)]
pub(super) struct Graph {
    pub objects: IndexVec<ObjectId, Object>,
    pub addresses: IndexVec<AddressId, Address>,
    pub events: Vec<Event>,
    contents: IndexVec<ObjectId, Content>,
    address_ids: FxHashMap<(ObjectId, Offsets), AddressId>,
    cells: FxHashMap<(ObjectId, Extent, bool), NodeId>,
    nodes: IndexVec<NodeId, Node>,
    edges: IndexVec<EdgeId, (Edge, Option<EdgeId>)>,
    queue: VecDeque<NodeId>,
    tasks: Vec<Task>,
    joined_code: rustc_hash::FxHashSet<(Group, AddressId)>,
}

impl Pointer {
    pub(crate) fn to(node: NodeId) -> Self {
        Self { node, offsets: Offsets::ZERO }
    }

    pub(crate) fn then(self, step: Offsets) -> Self {
        Self { node: self.node, offsets: self.offsets.then(step) }
    }
}

impl Group {
    /// A group is the first object, address and node of its number. The node is its whole content.
    pub(super) fn node(self) -> NodeId {
        NodeId::new(self as usize)
    }

    fn address(self) -> AddressId {
        AddressId::new(self as usize)
    }
}

impl Graph {
    pub(super) fn new() -> Self {
        let mut graph = Self::default();
        for group in Group::ALL {
            let object = graph.add_object(Object::Group(group));
            let node = graph.address_node(object);
            graph.nodes[node].absorber = Some(group);
            graph.contents[object].written.push((Extent::EVERYTHING, node));
        }
        graph
    }

    pub(super) fn add_object(&mut self, object: Object) -> ObjectId {
        self.contents.push(Content::default());
        self.objects.push(object)
    }

    pub(super) fn add_node(&mut self, is_roomy: bool) -> NodeId {
        self.nodes.push(Node { is_roomy, ..Node::default() })
    }

    /// A new node that holds the start of the object.
    pub(super) fn address_node(&mut self, object: ObjectId) -> NodeId {
        let node = self.add_node(false);
        let address = self.address(object, Offsets::ZERO, 0);
        self.insert(node, address);
        node
    }

    pub(super) fn flow(&mut self, from: Pointer, to: NodeId) {
        if from.node != to {
            self.add_edge(from.node, Edge::Flow { to, offsets: from.offsets });
        } else if from.offsets != Offsets::ZERO {
            self.add_edge(to, Edge::Flow { to, offsets: from.offsets.repeated() });
        }
    }

    pub(super) fn load(&mut self, address: NodeId, extent: Extent, to: NodeId) {
        self.add_edge(address, Edge::Load { to, extent });
    }

    pub(super) fn store(&mut self, address: NodeId, extent: Extent, value: Pointer) {
        let mut from = value.node;
        if value.offsets != Offsets::ZERO {
            from = self.add_node(false);
            self.flow(value, from);
        }
        self.add_edge(address, Edge::Store { from, extent });
    }

    /// Stores straight into an object, also a constant one.
    pub(super) fn initialize(&mut self, object: ObjectId, extent: Extent, value: Pointer) {
        let cell = self.written_cell(object, extent);
        self.flow(value, cell);
    }

    /// Copies through a buffer, so that sources and targets are added and not multiplied.
    pub(super) fn copy(&mut self, to: Pointer, from: Pointer, extent: Extent) {
        let buffer = self.add_object(Object::Scratch);
        self.add_edge(from.node, Edge::CopyFrom { buffer, extent: extent.from(from.offsets) });
        self.add_edge(to.node, Edge::CopyTo { buffer, extent: extent.from(to.offsets) });
    }

    pub(super) fn call(&mut self, callee: NodeId, site: SiteId) {
        self.add_edge(callee, Edge::Call(site));
    }

    pub(super) fn is_member(&self, group: Group, object: ObjectId) -> bool {
        self.contents[object].groups[group as usize]
    }

    pub(super) fn addresses_of(&self, node: NodeId) -> &[AddressId] {
        &self.nodes[node].addresses
    }

    pub(super) fn node_count(&self) -> usize {
        self.nodes.len()
    }

    /// Propagates until there is an event or nothing left to do. Says whether there is one.
    pub(super) fn run(&mut self) -> bool {
        while self.events.is_empty() {
            match self.tasks.pop() {
                Some(Task::Forward(extent, cell, channel)) => {
                    let landing = extent.seen_through(channel.window).from(channel.at);
                    self.initialize(channel.to, landing, Pointer::to(cell));
                }
                Some(Task::Join(group, address)) => self.join(group, address),
                None => match self.queue.pop_front() {
                    Some(node) => self.propagate(node),
                    None => return false,
                },
            }
        }
        true
    }

    fn address(&mut self, object: ObjectId, offsets: Offsets, steps: u8) -> AddressId {
        let offsets =
            if self.objects[object].has_fields() { offsets.absolute() } else { Offsets::ZERO };
        if let Some(&known) = self.address_ids.get(&(object, offsets)) {
            return known;
        }
        let content = &mut self.contents[object];
        if content.addresses >= MAX_ADDRESSES && offsets != Offsets::ANYWHERE {
            return self.address(object, Offsets::ANYWHERE, steps);
        }
        let id = self.addresses.push(Address { object, offsets, steps });
        content.addresses += 1;
        if offsets == Offsets::ANYWHERE {
            content.anywhere = Some(id);
        }
        self.address_ids.insert((object, offsets), id);
        id
    }

    fn insert(&mut self, id: NodeId, address: AddressId) {
        let node = &mut self.nodes[id];
        if node.addresses.contains(&address) {
            return;
        }
        let content = &self.contents[self.addresses[address].object];
        let is_implied = |group: Group| {
            content.groups[group as usize] && node.addresses.contains(&group.address())
        };
        if is_implied(Group::Crowd)
            || is_implied(Group::Escaped)
            || content.anywhere.is_some_and(|anywhere| node.addresses.contains(&anywhere))
        {
            return;
        }
        if let Some(group) = node.absorber {
            return self.tasks.push(Task::Join(group, address));
        }
        let object = self.addresses[address].object;
        let is_same = |other: &AddressId| self.addresses[*other].object == object;
        if content.addresses as usize > MAX_REPEATS
            && node.addresses.len() >= MAX_REPEATS
            && content.anywhere != Some(address)
            && node.addresses.iter().filter(|other| is_same(other)).count() >= MAX_REPEATS
        {
            let anywhere = self.address(object, Offsets::ANYWHERE, 0);
            return self.insert(id, anywhere);
        }
        if content.anywhere == Some(address) {
            let seen = &node.addresses[..node.propagated as usize];
            node.propagated -= seen.iter().filter(|other| is_same(other)).count() as u32;
            node.addresses.retain(|other| !is_same(other));
        }
        node.addresses.push(address);
        let is_cheap = node.is_roomy || node.last_edge.is_none();
        if node.addresses.len() > if is_cheap { MAX_ROOMY_SET } else { MAX_SET } {
            self.crowd(id);
        }
        self.enqueue(id);
    }

    fn enqueue(&mut self, id: NodeId) {
        let node = &mut self.nodes[id];
        // The crowd spreads first, since it makes its members redundant wherever it arrives.
        if node.addresses.last() == Some(&Group::Crowd.address()) {
            self.queue.push_front(id);
        } else if !node.is_queued {
            self.queue.push_back(id);
        }
        node.is_queued = true;
    }

    /// Puts an overfull set's objects, and all that it gets later, into the crowd.
    fn crowd(&mut self, id: NodeId) {
        let node = &mut self.nodes[id];
        self.tasks
            .extend(node.addresses.drain(..).map(|address| Task::Join(Group::Crowd, address)));
        node.addresses.push(Group::Crowd.address());
        node.propagated = 0;
        node.absorber = Some(Group::Crowd);
    }

    fn join(&mut self, group: Group, id: AddressId) {
        let address = self.addresses[id];
        let object = address.object;
        match self.objects[object] {
            // A vtable is read by virtual calls alone, which can keep its slots apart.
            Object::Function(_) | Object::Vtable(_) => {
                if self.joined_code.insert((group, id)) {
                    self.events.push(Event::CodeJoined(group, address));
                }
                self.contents[object].groups[group as usize] = !self.objects[object].has_fields();
            }
            kind => {
                if std::mem::replace(&mut self.contents[object].groups[group as usize], true) {
                    return;
                }
                let everything = self.read_cell(object, Extent::EVERYTHING);
                self.nodes[everything].is_roomy = true;
                self.flow(Pointer::to(everything), group.node());
                if kind.is_writable() {
                    self.initialize(object, Extent::EVERYTHING, Pointer::to(group.node()));
                }
            }
        }
    }

    fn add_edge(&mut self, id: NodeId, edge: Edge) {
        if self.nodes[id].addresses.len() > MAX_SET && !self.nodes[id].is_roomy {
            self.crowd(id);
            self.enqueue(id);
        }
        let node = &mut self.nodes[id];
        node.last_edge = Some(self.edges.push((edge, node.last_edge)));
        let seen: SmallVec<[AddressId; 16]> =
            SmallVec::from_slice(&node.addresses[..node.propagated as usize]);
        for address in seen {
            self.apply(edge, address);
        }
    }

    fn propagate(&mut self, id: NodeId) {
        let node = &mut self.nodes[id];
        node.is_queued = false;
        let mut fresh: SmallVec<[AddressId; 16]> =
            SmallVec::from_slice(&node.addresses[node.propagated as usize..]);
        if fresh.is_empty() {
            return;
        }
        if node.addresses.contains(&Group::Crowd.address()) {
            let is_needed = |address: &mut AddressId| {
                *address == Group::Crowd.address()
                    || !self.contents[self.addresses[*address].object].groups[Group::Crowd as usize]
            };
            node.addresses.retain(is_needed);
            fresh.retain(is_needed);
        }
        node.propagated = node.addresses.len() as u32;
        let mut next = node.last_edge;
        while let Some(current) = next {
            let edge;
            (edge, next) = self.edges[current];
            for &address in &fresh {
                self.apply(edge, address);
            }
        }
    }

    fn apply(&mut self, edge: Edge, id: AddressId) {
        let Address { object, offsets: base, steps } = self.addresses[id];
        let kind = self.objects[object];
        match edge {
            Edge::Flow { to, offsets } if offsets == Offsets::ZERO || !kind.has_fields() => {
                self.insert(to, id)
            }
            Edge::Flow { to, offsets } => {
                let step = if steps < MAX_STEPS { offsets } else { offsets.repeated() };
                let moved = self.address(object, base.then(step), steps.saturating_add(1));
                self.insert(to, moved);
            }
            Edge::Call(site) => self.events.push(Event::Called(site, object)),
            _ if !kind.has_content() => {}
            Edge::Load { to, extent } => match kind {
                Object::Group(_) => self.insert(to, id),
                _ => {
                    let cell = self.read_cell(object, extent.from(base));
                    self.flow(Pointer::to(cell), to);
                }
            },
            Edge::CopyFrom { buffer, extent } => {
                let window = extent.from(base).absolute();
                self.open_channel(object, Channel { window, to: buffer, at: Offsets::ZERO });
            }
            _ if !kind.is_writable() => {}
            Edge::Store { from, extent } => {
                self.initialize(object, extent.from(base), Pointer::to(from))
            }
            Edge::CopyTo { buffer, extent } => {
                let window = Extent::new(Offsets::ZERO, extent.size);
                self.open_channel(
                    buffer,
                    Channel { window, to: object, at: base.then(extent.offsets) },
                );
            }
        }
    }
}
