//! The writes, or the reads, of shared memory wherever they are.
//!
//! These serve where the order of events is not known: between threads, and in a program that is too
//! large to follow each shared variable along each path.

use rustc_hash::FxHashMap;

use super::Values;
use super::storage::Storage;
use crate::algebra::FactSet;
use crate::analyses::Parallel;
use crate::program::{FunctionId, Point};

/// A transfer, by one of its ends.
#[derive(Clone, Copy)]
pub(super) struct Accessor {
    pub function: FunctionId,
    pub transfer: u32,
    pub storage: Storage,
    pub indirection: u8,
}

/// Hands out each accessor once.
#[derive(Clone, Default)]
pub(super) struct Accessors {
    of_variable: FxHashMap<u32, Vec<Accessor>>,
    of_many: Vec<(Storage, Vec<Accessor>)>,
    asked: FactSet,
}

impl Accessors {
    /// The reads if `is_forward`, else the writes; all, or those that can run beside another thread.
    pub(super) fn new(values: &Values, is_forward: bool, only_concurrent: bool) -> Self {
        let _span = tracing::info_span!("accessors").entered();
        let (flow, mut all) = (values.flow, Self::default());
        let mut of_many: FxHashMap<Storage, Vec<Accessor>> = FxHashMap::default();
        for &function in &flow.memory.calls.functions {
            let body = values.body(function);
            for &id in &body.in_memory {
                let transfer = &body.transfers[id as usize];
                let point = Point { function, instruction: transfer.time.instruction() };
                let is_concurrent = |node| flow.parallel(node) != Parallel::Nothing;
                if only_concurrent && !flow.graph.node_at(point).is_some_and(is_concurrent) {
                    continue;
                }
                for end in body.near_and_far(transfer, is_forward)[0] {
                    let (storage, indirection) = (end.storage, end.indirection);
                    let accessor = Accessor { function, transfer: id, storage, indirection };
                    let shared = match storage {
                        Storage::Frame(access_path)
                            if values.is_access_path(function, access_path) =>
                        {
                            &values.frame(function).behind[access_path as usize].0[..]
                        }
                        _ if storage.is_shared() => &[storage],
                        _ => &[],
                    };
                    for &storage in shared {
                        match storage {
                            Storage::Shared(it) => all.of_variable.entry(it).or_default(),
                            many => of_many.entry(many).or_default(),
                        }
                        .push(accessor);
                    }
                }
            }
        }
        all.of_many.extend(of_many);
        all.of_many.sort_unstable_by_key(|it| it.0);
        all
    }

    /// Those of the storage's variables that have not been asked about before, and the accessors of
    /// these that have not been handed out yet.
    pub(super) fn take(&mut self, values: &Values, storage: Storage) -> (FactSet, Vec<Accessor>) {
        let (mut new, mut found) = (values.variables(storage).into_owned(), Vec::new());
        new.subtract(&self.asked);
        if self.asked.union_with(&new) {
            found.extend(new.iter().filter_map(|it| self.of_variable.remove(&it)).flatten());
            let touching = self.of_many.extract_if(.., |it| values.is_among(it.0, &new));
            found.extend(touching.flat_map(|it| it.1));
        }
        (new, found)
    }
}
