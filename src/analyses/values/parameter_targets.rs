//! What each *access path*, such as `*p` or `p->size`, may be over all calls of its function.
//!
//! The calls' bindings are closed transitively. That is sharper than the parameter's points-to set,
//! which overflows in a function with many callers: `int *result` is mostly given locals, and is
//! then known to be no shared memory at all.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::locations_and_transfers::Storage;
use crate::algebra::FactSet;
use crate::memory::{Memory, Place, RegionId};
use crate::program::FunctionId;
use crate::pushdown::{Dependency, least_solution};

pub(super) struct ParameterTargets {
    /// The index of each function's first access path.
    first: IndexVec<FunctionId, u32>,
    /// [`LOCAL`], then a number for each region, and then one for each shared variable.
    targets: Vec<Option<FactSet>>,
    regions: u32,
}

/// Stands for the locals of all callers.
const LOCAL: u32 = 0;

impl ParameterTargets {
    /// Without `with_reads`, it has only the memory that writes to an access path may change.
    pub(super) fn new(memory: &Memory, with_reads: bool) -> Self {
        let _span = tracing::info_span!("parameter targets").entered();
        let mut count = 0;
        let mut next = |more: usize| {
            count += more as u32;
            count - more as u32
        };
        let first: IndexVec<FunctionId, u32> =
            memory.frames.iter().map(|it| next(it.access_paths.len())).collect();
        let (regions, mut direct, mut passed_on) =
            (memory.regions.len() as u32, Vec::new(), Vec::new());
        for &caller in &memory.calls.functions {
            let frame = &memory.frames[caller];
            let escaped: FxHashMap<_, _> =
                frame.escaped_locals.iter().map(|it| (it.frame, it.shared)).collect();
            for call in memory.calls.calls_in(caller) {
                for binding in
                    memory.bindings(call).iter().filter(|it| with_reads || it.takes_writes)
                {
                    let own = first[memory.calls.edges[call].callee] + binding.access_path;
                    match binding.target.place {
                        Place::Shared(region) => direct.push((own, 1 + region.raw())),
                        Place::Frame(outer) if frame.is_access_path(outer) => {
                            passed_on.push((own, first[caller] + outer))
                        }
                        Place::Frame(local) => {
                            direct.push((own, LOCAL));
                            direct.extend(escaped.get(&local).map(|it| (own, 1 + regions + it)));
                        }
                    }
                }
            }
        }
        direct.sort_unstable();
        passed_on.sort_unstable();
        passed_on.dedup();
        let direct: Vec<_> = direct.chunk_by(|a, b| a.0 == b.0).collect();
        let own = direct.iter().map(|it| (it[0].0, None));
        let constraints: Vec<_> = (own.chain(passed_on.iter().map(|it| (it.0, Some(it.1)))))
            .map(|(target, outer)| Dependency { target, operands: [outer, None] })
            .collect();
        let evaluate = |index: usize, [outer, _]: [Option<&FactSet>; 2]| {
            outer.cloned().unwrap_or_else(|| direct[index].iter().map(|it| it.1).collect())
        };
        let targets = least_solution(count as usize, &constraints, evaluate, FactSet::union_with);
        Self { first, targets, regions }
    }

    pub(super) fn shared(
        &self,
        function: FunctionId,
        access_path: u32,
    ) -> impl Iterator<Item = Storage> {
        let all = self.of(function, access_path).into_iter().flat_map(FactSet::iter);
        all.filter(|&it| it != LOCAL).map(|it| match (it - 1).checked_sub(self.regions) {
            Some(variable) => Storage::Shared(variable),
            None => Storage::Region(RegionId::from_raw(it - 1)),
        })
    }

    pub(super) fn may_be_local(&self, function: FunctionId, access_path: u32) -> bool {
        self.of(function, access_path).is_some_and(|it| it.contains(LOCAL))
    }

    fn of(&self, function: FunctionId, access_path: u32) -> Option<&FactSet> {
        self.targets[(self.first[function] + access_path) as usize].as_ref()
    }
}
