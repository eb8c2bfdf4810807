//! An index from shared variables to the transfers that write them, or that read them.
//!
//! It links reads to writes flow-insensitively, where the order of events is not known: between
//! threads, and in a search that is too large to follow each variable along each path.

use rustc_hash::FxHashMap;

use super::storage::Storage;
use super::value_flow::ValueFlow;
use crate::algebra::FactSet;
use crate::analyses::flow::Parallel;
use crate::program::{FunctionId, Point};

/// One endpoint of a transfer.
#[derive(Clone, Copy)]
pub(super) struct Accessor {
    pub function: FunctionId,
    pub transfer: u32,
    pub storage: Storage,
    pub indirection: u8,
}

/// The index. It hands out each accessor once, and then forgets it.
#[derive(Clone, Default)]
pub(super) struct Accessors {
    of_variable: FxHashMap<u32, Vec<Accessor>>,
    of_many: Vec<(Storage, Vec<Accessor>)>,
    asked: FactSet,
}

impl Accessors {
    /// The reads if `is_forward`, else the writes; all, or those that can run beside another thread.
    pub(super) fn new(values: &ValueFlow, is_forward: bool, only_concurrent: bool) -> Self {
        let _span = tracing::info_span!("accessors").entered();
        let (flow, mut all) = (values.flow, Self::default());
        let mut of_many: FxHashMap<Storage, Vec<Accessor>> = FxHashMap::default();
        for &function in &flow.memory.calls.functions {
            let body = values.body(function);
            for &id in &body.in_memory {
                let transfer = &body.transfers[id as usize];
                let point = Point::new(function, transfer.time.instruction());
                let is_concurrent = |node| flow.parallel(node) != Parallel::Nothing;
                if only_concurrent && !flow.graph.node_at(point).is_some_and(is_concurrent) {
                    continue;
                }
                for end in body.near_and_far(transfer, is_forward)[0] {
                    let (storage, indirection) = (end.storage, end.indirection);
                    let accessor = Accessor { function, transfer: id, storage, indirection };
                    for &storage in values.as_shared(function, &storage) {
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

    /// The storage's variables that are new to the index, and their accessors that are left.
    pub(super) fn take(
        &mut self,
        values: &ValueFlow,
        storage: Storage,
    ) -> (FactSet, Vec<Accessor>) {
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
