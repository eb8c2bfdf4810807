//! The *transfers* of one function: its value-flow edges, each from source to target locations.
//! Indices let a search skip to the next transfer that reads or writes a given location.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::locations_and_transfers::{Endpoint, Storage, Time, Transfer};
use crate::graph::Adjacency;
use crate::program::InstructionId;

/// One function's transfers, and lookup tables that list indices into `transfers` in order.
#[derive(Default)]
pub(crate) struct Body {
    /// All the transfers, sorted by position in the function.
    pub transfers: Vec<Transfer>,
    pub(super) ends: Vec<Endpoint>,
    /// For each frame variable and then each register, the transfers that read or write it.
    pub(super) by_storage: Adjacency,
    pub(super) frame_variables: usize,
    /// The transfers that read or write memory that may be aliased: globals, the heap, escaped
    /// locals and whatever parameters point to.
    pub in_memory: Vec<u32>,
    /// The transfers that read or write an argument or a result.
    pub at_boundaries: Vec<u32>,
    /// The calls whose taint flow comes from declared taint rules instead of the callee's body.
    pub modelled_calls: FxHashSet<InstructionId>,
}

impl Body {
    pub(crate) fn sources(&self, transfer: &Transfer) -> &[Endpoint] {
        &self.ends[transfer.from.start as usize..transfer.from.end as usize]
    }

    pub(crate) fn targets(&self, transfer: &Transfer) -> &[Endpoint] {
        &self.ends[transfer.to.start as usize..transfer.to.end as usize]
    }

    /// The transfer's `[sources, targets]` if `is_forward`, else its `[targets, sources]`.
    pub(crate) fn near_and_far(&self, transfer: &Transfer, is_forward: bool) -> [&[Endpoint]; 2] {
        let (sources, targets) = (self.sources(transfer), self.targets(transfer));
        if is_forward { [sources, targets] } else { [targets, sources] }
    }

    /// The transfers that read or write a register or a frame variable.
    pub(super) fn mentions(&self, storage: Storage) -> &[u32] {
        self.row(storage).map_or(&[], |row| self.by_storage.of(row))
    }

    pub(crate) fn transfers_during(&self, times: Range<Time>) -> &[Transfer] {
        let Range { start, end } = self.during(times);
        &self.transfers[start as usize..end as usize]
    }

    /// The indices of the transfers in this range of positions in the function.
    pub(super) fn during(&self, times: Range<Time>) -> Range<u32> {
        let first = |time: Time| self.transfers.partition_point(|it| it.time < time) as u32;
        first(times.start)..first(times.end)
    }

    pub(super) fn row(&self, storage: Storage) -> Option<usize> {
        match storage {
            Storage::Frame(variable) => Some(variable as usize),
            Storage::Register(register) => Some(self.frame_variables + register.index()),
            _ => None,
        }
    }
}
