//! The data types of the constraint graph: nodes (points-to sets), edges (inclusion constraints)
//! and per-object state.
//!
//! A *summary* is an object that stands for a set of addresses, its *members*. A *pool* is a
//! summary of addresses of any type, and the *collapsed pool* replaces oversized sets. A *view*
//! stands for all records (structs) of one type in *untyped storage*, such as a `char` buffer.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::limits::Level;
use crate::memory::points_to::objects::{ObjectId, Pointee};
use crate::memory::strided_offsets::{Extent, Offsets};
use crate::memory::types::{Bytes, ObjectType, Types};
use crate::program::{TypeId, ids};

ids! {
    /// A node of the graph, which is one points-to set.
    #[derive(Default)]
    SetId,
    AddressId,
    /// An indirect call site.
    SiteId,
    EdgeId,
}

/// A pointer value: each address in `node`'s points-to set, plus `offsets`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Pointer {
    pub node: SetId,
    pub offsets: Offsets,
    /// The byte range of the selected struct member. Objects that lack those bytes are left out.
    pub member: Bytes,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Address {
    pub object: ObjectId,
    pub offsets: Offsets,
    pub steps: u8,
    /// The same offset in the summary of the object's type, once the object has been summarised.
    pub summarized: Option<AddressId>,
}

/// A constraint, which is applied to each address in the points-to set of its source node.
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
    /// The second half of a `memcpy`, from the buffer to the address.
    CopyTo { buffer: ObjectId, extent: Extent, pointee: Pointee },
    /// The address is a possible callee of this indirect call.
    Call(SiteId),
    /// If the address is the collapsed pool, the pool's records of type `record` flow to `to`.
    Unpool { to: SetId, record: TypeId },
    /// If the address is in an untyped block, the view of type `record` flows to `to`.
    View { to: SetId, record: TypeId },
    /// The address becomes a member of the summary.
    Join { summary: ObjectId, offsets: Offsets },
    /// The address is in a pool. Its object's locations of type `pointee` join the summary `part`.
    Project { part: ObjectId, pointee: Pointee },
    /// The view may lie in the address's object. `is_direct` means that the object itself was cast
    /// to the view's type, rather than a summary that contains it.
    Overlay { view: ObjectId, is_direct: bool },
    /// The address points to a view. The records of type `ty` within that view flow to `to`.
    Relate { to: SetId, ty: TypeId },
    /// The address's object escapes to code outside the analysed program.
    Escape,
}

#[derive(Default)]
pub(super) struct Node {
    pub addresses: SmallVec<[AddressId; 4]>,
    /// How many of `addresses` have already been propagated along the edges.
    pub propagated: u32,
    pub last_edge: Option<EdgeId>,
    pub filter: Option<Filter>,
    pub level: Level,
    pub is_queued: bool,
    pub is_urgent: bool,
    /// Some addresses match only a common initial sequence of the filter's record, not all of it.
    pub has_partial: bool,
    /// The node is a function pointer. It gets the collapsed pool only if it has no other target.
    pub wants_code: bool,
}

/// Work that is queued instead of done recursively, so long chains cannot overflow the stack.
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

/// The result of passing one address through a type filter.
#[derive(Clone, Default)]
pub(super) struct Admission {
    pub addresses: SmallVec<[AddressId; 2]>,
    /// A node whose addresses also pass the filter, in addition to `addresses`.
    pub source: Option<SetId>,
    /// The bytes of the filter's record that may be present at the address.
    pub bytes: Bytes,
    /// The address may also be untyped storage, which `admit_storage` later accepts or rejects.
    pub is_undecided: bool,
}

/// The addresses that filters have rejected so far. Some are admitted at the fixpoint.
#[derive(Default)]
pub(super) struct Rejections {
    /// For each node, the first few addresses that were rejected for having the wrong type.
    pub foreign: BTreeMap<SetId, SmallVec<[AddressId; 2]>>,
    /// Function-pointer nodes from which the collapsed pool was withheld. At the fixpoint it is
    /// added to those that still have no target.
    pub code: BTreeSet<SetId>,
    /// For each node, its addresses in untyped storage not yet known to hold the node's record
    /// type.
    pub storage: BTreeMap<SetId, Vec<AddressId>>,
    /// The record types known to lie in untyped storage. The key is `Ok(type)` for all objects of a
    /// type, or `Err(object)` for one untyped object.
    pub holds: FxHashMap<Result<TypeId, ObjectId>, FxHashSet<TypeId>>,
}

#[derive(Default)]
pub(super) struct Content {
    pub ty: ObjectType,
    /// The number of distinct addresses that point into the object.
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
    /// The subset of `views` whose types may belong to the standard library.
    pub library_views: Vec<ObjectId>,
    /// The views that the object itself, not a summary containing it, has been cast to.
    pub direct_views: Vec<ObjectId>,
    /// For a summary: each byte range that a `memcpy` reads from it, with a temporary object that
    /// collects what the summary's members hold in that range.
    pub buffers: Vec<(Extent, ObjectId)>,
    /// The summary whose contents the object shares, if the object has been merged into a summary.
    pub merged_into: Option<ObjectId>,
    pub is_escaped: bool,
    /// Code outside the analysed program may read and overwrite every pointer in the object.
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
