//! Links a fact about shared memory to all the writes of that memory, or to all its reads, wherever
//! they are and whenever they run. Only their types narrow the choice.

use fixedbitset::FixedBitSet;
use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::accessors::{Accessor, Accessors};
use super::facts::Fact;
use super::locations_and_transfers::Storage;
use super::value_flow::ValueFlow;
use crate::algebra::FactSet;
use crate::analyses::flow::Parallel;
use crate::jobs;
use crate::program::{FunctionId, Point};

/// A region of up to this many variables is indexed under each of them.
const MAX_INDEXED: usize = 32;

/// What one search has been linked to so far, so that it gets each accessor once.
pub(super) struct Linked<'v> {
    values: &'v ValueFlow<'v>,
    index: &'v Accessors,
    taken: FixedBitSet,
    /// The entries of the index's `of_many` that still have a group that is not taken.
    open: Vec<u32>,
    /// For each storage that was asked about, the groups with a variable in common that are left.
    candidates: FxHashMap<Storage, Vec<u32>>,
    asked: FactSet,
}

impl<'v> Linked<'v> {
    /// The reads if `is_forward`, else the writes; all, or those that can run beside another thread.
    pub(super) fn new(values: &'v ValueFlow<'v>, is_forward: bool, only_concurrent: bool) -> Self {
        let index = &values.accessors[usize::from(is_forward)][usize::from(only_concurrent)];
        let index = index.get_or_init(|| values.index(is_forward, only_concurrent));
        let (taken, open) = (
            FixedBitSet::with_capacity(index.groups.len()),
            (0..index.of_many.len() as u32).collect(),
        );
        Self { values, index, taken, open, candidates: FxHashMap::default(), asked: FactSet::new() }
    }

    /// The storage's variables that the search has not asked about before.
    pub(super) fn new_variables(&mut self, storage: Storage) -> FactSet {
        let mut new = self.values.variables(storage).into_owned();
        new.subtract(&self.asked);
        self.asked.union_with(&new);
        new
    }

    /// The accessors that may touch the fact's memory, and that the search has not had before.
    pub(super) fn take(&mut self, fact: Fact) -> Vec<Accessor> {
        let Self { values, index, taken, open, .. } = self;
        let candidates = self.candidates.entry(fact.storage).or_insert_with(|| {
            let variables = values.variables(fact.storage);
            let mut groups: Vec<u32> = variables
                .iter()
                .filter_map(|it| index.of_variable.get(&it))
                .flatten()
                .copied()
                .collect();
            open.retain(|&entry| {
                let (storage, own) = &index.of_many[entry as usize];
                if values.overlap(fact.storage, *storage) {
                    groups.extend(own);
                }
                own.iter().any(|&it| !taken.contains(it as usize))
            });
            groups.sort_unstable();
            groups.dedup();
            groups
        });
        let (mut found, mut types) = (Vec::new(), values.tags.lock());
        candidates.retain(|&group| {
            let (ty, accessors) = &index.groups[group as usize];
            if !taken.contains(group as usize)
                && types.may_alias(values.program, values.memory, [fact.ty, *ty])
            {
                // A copy that keeps members in place leads on differently for each member.
                let goes_by_type = |it: &Accessor| it.keeps_members && fact.ty.is_in_record();
                taken.set(group as usize, !goes_by_type(&accessors[0]));
                found.extend(accessors);
            }
            !taken.contains(group as usize)
        });
        found
    }
}

impl ValueFlow<'_> {
    fn index(&self, is_forward: bool, only_concurrent: bool) -> Accessors {
        let _span = tracing::info_span!("accessors").entered();
        self.parameter_targets(is_forward);
        let of = |&function: &FunctionId| self.accessors_in(function, is_forward, only_concurrent);
        let mut groups = IndexMap::<_, Vec<Accessor>, FxBuildHasher>::default();
        for (fact, accessor) in
            jobs::map(&self.memory.calls.functions, self.flow.jobs, of).into_iter().flatten()
        {
            groups
                .entry((fact.storage, fact.ty, accessor.keeps_members))
                .or_default()
                .push(accessor);
        }
        let (mut index, mut of_many) =
            (Accessors::default(), IndexMap::<_, Vec<u32>, FxBuildHasher>::default());
        for (((storage, ty, _), accessors), group) in groups.into_iter().zip(0..) {
            index.groups.push((ty, accessors));
            match self.variables(storage) {
                many if many.len() > MAX_INDEXED => of_many.entry(storage).or_default().push(group),
                few => {
                    few.iter().for_each(|it| index.of_variable.entry(it).or_default().push(group))
                }
            }
        }
        index.of_many.extend(of_many);
        tracing::debug!(groups = index.groups.len(), regions = index.of_many.len());
        index
    }

    /// Each access of the function to shared memory, also through a parameter, with that memory.
    fn accessors_in(
        &self,
        function: FunctionId,
        is_forward: bool,
        only_concurrent: bool,
    ) -> Vec<(Fact, Accessor)> {
        let is_concurrent = |node| self.flow.parallel(node) != Parallel::Nothing;
        let (mut found, mut behind) = (Vec::new(), FxHashMap::default());
        if only_concurrent && !self.graph.runs_of(function).any(is_concurrent) {
            return found;
        }
        let body = self.body(function);
        for &id in &body.in_memory {
            let transfer = &body.transfers[id as usize];
            let point = Point::new(function, transfer.time.instruction());
            if only_concurrent && !self.graph.node_at(point).is_some_and(is_concurrent) {
                continue;
            }
            for end in body.near_and_far(transfer, is_forward)[0] {
                let (storage, indirection) = (end.storage, end.indirection);
                let shared: &[Storage] = match storage {
                    Storage::Frame(path) if self.is_access_path(function, storage) => behind
                        .entry(path)
                        .or_insert_with(|| self.storages_behind(function, path, is_forward)),
                    _ => self.as_shared(function, &end.storage),
                };
                let (fact, accessor) = (
                    Fact { ty: end.ty, ..Fact::of(storage) },
                    Accessor {
                        function,
                        transfer: id,
                        storage,
                        indirection,
                        keeps_members: transfer.keeps_members,
                    },
                );
                found.extend(shared.iter().map(|&it| (self.fact_in_shared(fact, it), accessor)));
            }
        }
        found
    }
}
