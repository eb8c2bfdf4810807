//! The parts of the constraint graph: its nodes, which are points-to sets, its edges, which are
//! inclusion constraints, and what it keeps for each object.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::limits::Level;
use crate::memory::offsets::{Extent, Offsets};
use crate::memory::points_to::objects::{ObjectId, Pointee};
use crate::memory::types::{Bytes, ObjectType, Types};
use crate::program::{TypeId, ids};

ids! {
    /// A node of the graph, which is one points-to set.
    #[derive(Default)]
    SetId,
    AddressId,
    /// A call through a pointer.
    SiteId,
    EdgeId,
}

/// The addresses of a node, moved by some offsets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Pointer {
    pub node: SetId,
    pub offsets: Offsets,
    /// The member that was selected from the node's type. Objects that lack it are left out.
    pub member: Bytes,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Address {
    pub object: ObjectId,
    pub offsets: Offsets,
    pub steps: u8,
    /// The same address in the summary of its object's type, once the object is a member.
    pub summarized: Option<AddressId>,
}

/// What happens to each address of a node.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Edge {
    /// `to = from + offsets`
    Flow { to: SetId, offsets: Offsets },
    /// `to = *from`
    Load { to: SetId, extent: Extent, pointee: Pointee },
    /// `*address = from`
    Store { from: SetId, extent: Extent, pointee: Pointee },
    /// The first half of a `memcpy`, from the address into a buffer.
    CopyFrom { buffer: ObjectId, extent: Extent, pointee: Pointee },
    /// The second half, from that buffer to the address.
    CopyTo { buffer: ObjectId, extent: Extent, pointee: Pointee },
    /// The address is a target of this call.
    Call(SiteId),
    /// If it is the collapsed pool, its records of this type go to the node.
    Unpool { to: SetId, record: TypeId },
    /// It becomes a member of the summary.
    Join { summary: ObjectId, offsets: Offsets },
    /// What of it belongs in this part of its pool becomes a member there.
    Project { part: ObjectId, pointee: Pointee },
    /// The view is laid over its object, which was cast itself or only as one of a summary's members.
    Overlay { view: ObjectId, is_direct: bool },
    /// It is a view, and goes to the node where it is also a record of this type.
    Relate { to: SetId, ty: TypeId },
    /// Its object's content is open to unknown code.
    Escape,
}

#[derive(Default)]
pub(super) struct Node {
    pub addresses: SmallVec<[AddressId; 4]>,
    /// How many of the addresses the edges have seen.
    pub propagated: u32,
    pub last_edge: Option<EdgeId>,
    pub filter: Option<Filter>,
    pub level: Level,
    pub is_queued: bool,
    pub is_urgent: bool,
    /// Some of its addresses have only a part of the filter's type.
    pub has_partial: bool,
    /// It takes the collapsed pool only if it gets no code in any other way.
    pub wants_code: bool,
}

/// Work that is put off, so that no chain of objects overflows the stack.
pub(super) enum Task {
    Forward(Extent, SetId, Channel),
    Attach(SetId, Edge),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Filter {
    pub record: TypeId,
    /// Sharing only the first members is not enough.
    pub is_strict: bool,
}

/// What one address becomes in a node with one filter.
#[derive(Clone, Default)]
pub(super) struct Admission {
    pub addresses: SmallVec<[AddressId; 2]>,
    /// A node whose addresses come with it.
    pub source: Option<SetId>,
    /// The part of the record that is surely or possibly there.
    pub bytes: Bytes,
    /// The address may also be untyped storage, on which [`ConstraintGraph::admit_storage`] decides.
    pub is_undecided: bool,
}

/// The addresses that nodes have not let in, and may yet.
#[derive(Default)]
pub(super) struct Rejections {
    /// Those that are no record of the node's type, up to one more than [`MAX_PUNNED`].
    pub foreign: BTreeMap<SetId, SmallVec<[AddressId; 2]>>,
    /// The pointers to code that have been offered the collapsed pool.
    pub code: BTreeSet<SetId>,
    /// Untyped storage that is not known to hold such a record.
    pub storage: BTreeMap<SetId, Vec<AddressId>>,
    /// The records that are known to be in the storage of all objects of a type, or of an untyped one.
    pub holds: FxHashMap<Result<TypeId, ObjectId>, FxHashSet<TypeId>>,
}

#[derive(Default)]
pub(super) struct Content {
    pub ty: ObjectType,
    /// How many addresses in it are known.
    pub addresses: u32,
    /// Of a summary.
    pub members: Option<SetId>,
    /// The pools that it is in.
    pub is_in: [bool; 2],
    pub written: Vec<(Extent, SetId)>,
    pub read: Vec<(Extent, SetId)>,
    pub channels: Vec<Channel>,
    /// The views that are laid over its storage.
    pub views: Vec<ObjectId>,
    /// Those of them that may be parts of a standard class.
    pub library_views: Vec<ObjectId>,
    /// Those of them to which it has been cast itself.
    pub direct_views: Vec<ObjectId>,
    /// Of a summary: a copy of its members' content for each window that is copied from it.
    pub buffers: Vec<(Extent, ObjectId)>,
    /// The summary whose cells it has come to share.
    pub merged_into: Option<ObjectId>,
    pub is_escaped: bool,
    /// Unknown code reads and writes its cells.
    pub is_open: bool,
}

/// A standing copy of `window` to `at` in another object.
#[derive(Clone, Copy)]
pub(super) struct Channel {
    pub window: Extent,
    pub to: ObjectId,
    pub at: Offsets,
}

impl Filter {
    pub(crate) fn new(types: &Types, record: TypeId) -> Self {
        Self { record, is_strict: types.is_polymorphic(record) }
    }
}

impl Pointer {
    pub(crate) fn to(node: SetId) -> Self {
        Self { node, offsets: Offsets::ZERO, member: Bytes::default() }
    }

    pub(crate) fn then(self, step: Offsets) -> Self {
        Self { offsets: self.offsets.then(step), ..self }
    }
}
