//! An index from shared variables to the transfers that write them, or that read them.
//!
//! It links reads to writes flow-insensitively, where the order of events is not known: between
//! threads, and in a search that is too large to follow each variable along each path.

use rustc_hash::FxHashMap;

use super::access_types::TypeTag;
use super::locations_and_transfers::Storage;
use crate::program::FunctionId;

/// One endpoint of a transfer.
#[derive(Clone, Copy)]
pub(super) struct Accessor {
    pub function: FunctionId,
    pub transfer: u32,
    pub storage: Storage,
    pub indirection: u8,
    pub keeps_members: bool,
}

#[derive(Default)]
pub(super) struct Accessors {
    /// The accessors that have one storage, one type and the same `keeps_members`.
    pub groups: Vec<(TypeTag, Vec<Accessor>)>,
    /// The numbers of the groups that may touch each variable, unless they touch many.
    pub of_variable: FxHashMap<u32, Vec<u32>>,
    pub of_many: Vec<(Storage, Vec<u32>)>,
}
