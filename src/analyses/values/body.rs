//! The transfers of one function, with the indices that let a search skip to the next transfer that
//! reads or writes some storage.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::storage::{Endpoint, Storage, Time, Transfer};
use crate::graph::Adjacency;
use crate::program::InstructionId;

/// A transfer's number is its index in `transfers`. Each list of numbers is ascending.
#[derive(Default)]
pub(crate) struct Body {
    /// Sorted by time.
    pub transfers: Vec<Transfer>,
    pub(super) ends: Vec<Endpoint>,
    /// For each frame variable and then each register, the transfers that read or write it.
    pub(super) by_storage: Adjacency,
    pub(super) frame_variables: usize,
    /// The transfers that read or write memory which may have other names: shared memory, and what
    /// parameters point to.
    pub in_memory: Vec<u32>,
    /// The transfers that read or write an argument or a result.
    pub at_boundaries: Vec<u32>,
    /// The calls in which text flows as a model says, whatever the callee's body does.
    pub modelled_calls: FxHashSet<InstructionId>,
}

impl Body {
    pub(crate) fn sources(&self, transfer: &Transfer) -> &[Endpoint] {
        &self.ends[transfer.from.start as usize..transfer.from.end as usize]
    }

    pub(crate) fn targets(&self, transfer: &Transfer) -> &[Endpoint] {
        &self.ends[transfer.to.start as usize..transfer.to.end as usize]
    }

    /// The endpoints by which a search in this direction enters the transfer, and leaves it.
    pub(crate) fn near_and_far(&self, transfer: &Transfer, is_forward: bool) -> [&[Endpoint]; 2] {
        let (sources, targets) = (self.sources(transfer), self.targets(transfer));
        if is_forward { [sources, targets] } else { [targets, sources] }
    }

    /// The transfers that read or write a register or a frame variable.
    pub(super) fn mentions(&self, storage: Storage) -> &[u32] {
        self.row(storage).map_or(&[], |row| self.by_storage.of(row))
    }

    /// The transfers at these times.
    pub(crate) fn transfers_during(&self, times: Range<Time>) -> &[Transfer] {
        let Range { start, end } = self.during(times);
        &self.transfers[start as usize..end as usize]
    }

    /// The numbers of the transfers at these times.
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
