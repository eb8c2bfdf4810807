//! The parts of the constraint graph: its nodes, which are points-to sets, its edges, which are
//! inclusion constraints, and what it keeps for each object.
//!
//! A *summary* is an object that stands for a set of addresses, its *members*. A *pool* is a
//! summary of addresses of any type. A *view* stands for all records of one type in untyped
//! storage.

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
    /// The bytes of the struct member that was selected. Objects that lack those bytes are left
    /// out.
    pub member: Bytes,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Address {
    pub object: ObjectId,
    pub offsets: Offsets,
    pub steps: u8,
    /// The address at the same offset in the summary of the object's type, once the object is in
    /// that.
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
    /// If the address is the collapsed pool, the pool's records of this type go to the node.
    Unpool { to: SetId, record: TypeId },
    /// If the address is in an untyped block, the view of this type goes to the node.
    View { to: SetId, record: TypeId },
    /// The address becomes a member of the summary.
    Join { summary: ObjectId, offsets: Offsets },
    /// The address is in a pool. The places of this type in its object join that part of the pool.
    Project { part: ObjectId, pointee: Pointee },
    /// The view may lie in the address's object. `is_direct` says that this very object was cast to
    /// the view's type, and not only a summary that it is in.
    Overlay { view: ObjectId, is_direct: bool },
    /// The address is a view. The records of this type within it go to the node.
    Relate { to: SetId, ty: TypeId },
    /// The address's object escapes to unknown code.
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
    /// Some addresses have only the first members of the filter's record.
    pub has_partial: bool,
    /// The node is a function pointer. It takes the collapsed pool only if it gets no function
    /// otherwise.
    pub wants_code: bool,
}

/// Work that is put off, so that no chain of objects overflows the stack.
pub(super) enum Task {
    Forward(Extent, SetId, Channel),
    Attach(SetId, Edge),
}

/// The record type of a pointer. Its node admits only the addresses that can be such a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Filter {
    pub record: TypeId,
    /// An object must have all of the record: a common initial sequence is not enough.
    pub is_strict: bool,
}

/// What a filter lets through of one address.
#[derive(Clone, Default)]
pub(super) struct Admission {
    pub addresses: SmallVec<[AddressId; 2]>,
    /// A node whose addresses are all admitted too.
    pub source: Option<SetId>,
    /// The part of the record that is surely or possibly there.
    pub bytes: Bytes,
    /// The address may also be untyped storage, on which [`ConstraintGraph::admit_storage`]
    /// decides.
    pub is_undecided: bool,
}

/// The addresses that filters have rejected so far. Some are admitted at the fixpoint.
#[derive(Default)]
pub(super) struct Rejections {
    /// For each node, the first few addresses that are no record of its type.
    pub foreign: BTreeMap<SetId, SmallVec<[AddressId; 2]>>,
    /// The function pointers that have rejected the collapsed pool.
    pub code: BTreeSet<SetId>,
    /// For each node, the addresses in untyped storage that is not known to hold a record of its
    /// type.
    pub storage: BTreeMap<SetId, Vec<AddressId>>,
    /// The records that are known to be in the storage of all objects of a type, or of an untyped
    /// one.
    pub holds: FxHashMap<Result<TypeId, ObjectId>, FxHashSet<TypeId>>,
}

/// What the solver knows of one object.
#[derive(Default)]
pub(super) struct Content {
    pub ty: ObjectType,
    /// How many different addresses point into the object.
    pub addresses: u32,
    /// For a summary, the node that holds its members.
    pub members: Option<SetId>,
    /// For each pool, whether the object is in it.
    pub is_in: [bool; 2],
    pub written: Vec<(Extent, SetId)>,
    pub read: Vec<(Extent, SetId)>,
    pub channels: Vec<Channel>,
    /// The views that may lie in the object's untyped storage.
    pub views: Vec<ObjectId>,
    /// The views among those that may be parts of a standard library class.
    pub library_views: Vec<ObjectId>,
    /// The views to which this very object has been cast.
    pub direct_views: Vec<ObjectId>,
    /// For a summary, a buffer with its members' contents for each extent that is copied from it.
    pub buffers: Vec<(Extent, ObjectId)>,
    /// The summary whose contents the object shares, once it has been merged into that.
    pub merged_into: Option<ObjectId>,
    pub is_escaped: bool,
    /// Unknown code may read and write all that the object holds.
    pub is_open: bool,
}

/// A `memcpy` constraint: whatever is stored in `window`, now or later, is copied to `at` in `to`.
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
