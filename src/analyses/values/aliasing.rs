//! May-alias and mod/ref information for following a value through memory.
//!
//! An *access path* such as `*p` is memory that a function reaches through a parameter. *Shared*
//! memory is globals, the heap and escaped locals. A *fact* says that a location holds the value.
//! If a fact comes from a caller, the call's arguments determine all its aliases. If a fact arises
//! inside the function, the caller is unknown, so an access path may alias what any caller passes.

use std::sync::OnceLock;

use super::access_types::TypeTag;
use super::facts::Fact;
use super::locations_and_transfers::{Endpoint, Endpoints, Storage, ValueOrigin};
use super::parameter_targets::ParameterTargets;
use super::value_flow::{AccessPathPairs, Behind, FrameAliases, ValueFlow};
use crate::algebra::FactSet;
use crate::jobs;
use crate::memory::{Action, CallId, Place};
use crate::program::{FunctionId, Operand, Point, Register};
use crate::pushdown::{Dependency, least_solution};

impl ValueFlow<'_> {
    pub(super) fn frame(&self, function: FunctionId) -> &FrameAliases {
        self.frames[function].get_or_init(|| {
            let (memory, frame) = (self.memory, &self.memory.frames[function]);
            let behind = (0..frame.access_paths.len()).map(|_| OnceLock::new()).collect();
            let bindings = memory.calls.calls_in(function).flat_map(|call| memory.bindings(call));
            let bound = bindings.filter_map(|binding| match binding.target.place {
                Place::Frame(variable) => Some(variable),
                Place::Shared(_) => None,
            });
            let escaped = frame.escaped_locals.iter().map(|it| (it.frame, (it.shared, it.during)));
            FrameAliases { escaped: escaped.collect(), behind, bound: bound.collect() }
        })
    }

    /// `None` unless the storage is an access path.
    fn behind(&self, function: FunctionId, storage: Storage) -> Option<&Behind> {
        let Storage::Frame(path) = storage else { return None };
        Some(self.frame(function).behind.get(path as usize)?.get_or_init(|| {
            let mut behind = Behind {
                storages: self.storages_behind(function, path, true),
                ..Behind::default()
            };
            for end in self.untracked_for(function, path, Action::Read) {
                if let Storage::Origin(origin) = end.storage {
                    behind.origins.push(origin);
                }
            }
            for &it in &behind.storages {
                behind.variables[usize::from(self.is_imprecise(it))]
                    .union_with(&self.variables(it));
            }
            behind
        }))
    }

    /// The origins of a value that is read from an access path and that nothing has written.
    pub(super) fn origins_behind(&self, function: FunctionId, storage: Storage) -> &[ValueOrigin] {
        self.behind(function, storage).map_or(&[], |it| &it.origins)
    }

    pub(super) fn parameter_targets(&self, with_reads: bool) -> &ParameterTargets {
        // A model may say that text goes where no write does.
        let with_reads = with_reads || self.tracks_text();
        self.parameter_targets[usize::from(with_reads)]
            .get_or_init(|| ParameterTargets::new(self.memory, with_reads))
    }

    /// The shared memory that writes to an access path may change, or that any access may touch.
    pub(super) fn storages_behind(
        &self,
        function: FunctionId,
        path: u32,
        with_reads: bool,
    ) -> Vec<Storage> {
        let listed = self.parameter_targets(with_reads).shared(function, path);
        listed.chain(self.untracked_behind(function, path).iter().map(|it| it.storage)).collect()
    }

    /// The library's memory, and the variable arguments, that an access path may be.
    pub(super) fn untracked_behind(&self, function: FunctionId, access_path: u32) -> Endpoints {
        self.untracked_for(function, access_path, Action::Write)
    }

    fn untracked_for(&self, function: FunctionId, access_path: u32, action: Action) -> Endpoints {
        let parameter = self.memory.frames[function].variables[access_path as usize].parameter();
        let untracked =
            self.untracked.behind(function, Operand::Register(Register::new(parameter)));
        let mut ends = Endpoints::new();
        self.add_untracked(&untracked, action, &mut ends);
        ends
    }

    /// The shared memory that the storage may be, whoever the function's caller is.
    pub(super) fn as_shared<'s>(
        &'s self,
        function: FunctionId,
        storage: &'s Storage,
    ) -> &'s [Storage] {
        let own = if storage.is_shared() { std::slice::from_ref(storage) } else { &[] };
        self.behind(function, *storage).map_or(own, |it| &it.storages)
    }

    /// The shared variable that also stands for a local, if the local's address escapes.
    pub(crate) fn escaped_as(&self, function: FunctionId, local: u32) -> Option<u32> {
        Some(self.frame(function).escaped.get(&local)?.0)
    }

    /// Where a read finds the local: in the frame, or in its shared variable once it has escaped.
    pub(crate) fn local_at(&self, point: Point, local: u32) -> Storage {
        let rank = self.memory.frames[point.function].rank(point.instruction);
        let escaped =
            self.frame(point.function).escaped.get(&local).filter(|it| it.1.contains(rank));
        escaped.map_or(Storage::Frame(local), |it| Storage::Shared(it.0))
    }

    /// Whether the endpoint may be the fact's memory under another name.
    pub(super) fn is_alias(&self, function: FunctionId, fact: Fact, end: &Endpoint) -> bool {
        let behind = |storage: Storage| self.behind(function, storage).map(|it| &it.variables);
        let other = end.storage;
        if fact.is_bound || fact.storage == other {
            return false;
        }
        let as_bound = |ty: TypeTag, index: usize| ty.with_imprecise_pointer(index == 1);
        let meets = |(shared, own): (Storage, TypeTag), behind: &[FactSet; 2], ty: TypeTag| {
            (0..2).any(|it| {
                self.is_among(shared, &behind[it]) && self.types_may_alias(own, as_bound(ty, it))
            })
        };
        match (fact.storage, other, behind(fact.storage), behind(other)) {
            (Storage::Frame(one), Storage::Frame(other), Some(mine), Some(theirs)) => {
                let variables = &self.memory.frames[function].variables;
                let [a, b] = [one, other].map(|access_path| variables[access_path as usize]);
                if a.owner == b.owner {
                    // Nested paths need no aliasing: an access to either is recorded for both.
                    let is_nested = a.extent.covers(b.extent) || b.extent.covers(a.extent);
                    return a.extent.overlaps(b.extent) && !is_nested;
                }
                [(0, 0), (0, 1), (1, 0), (1, 1)].into_iter().any(|(a, b)| {
                    mine[a].intersects(&theirs[b])
                        && self.types_may_alias(as_bound(fact.ty, a), as_bound(end.ty, b))
                }) || self.aliased_access_paths(function).binary_search(&(one, other)).is_ok()
            }
            (_, shared, Some(behind), _) => meets((shared, end.ty), behind, fact.ty),
            (shared, _, _, Some(behind)) => meets((shared, fact.ty), behind, end.ty),
            _ => false,
        }
    }

    /// The pairs of the function's access paths that alias in some call, as in `f(&a, &a)`.
    fn aliased_access_paths(&self, function: FunctionId) -> &[(u32, u32)] {
        let all = self.aliased_access_paths.get_or_init(|| {
            let memory = self.memory;
            let edges = memory.calls.edges.iter_enumerated();
            let calls = edges.filter(|(call, _)| memory.bindings(*call).len() > 1);
            let (calls, mut constraints): (Vec<CallId>, Vec<Dependency>) = calls
                .map(|(call, edge)| {
                    let operands = [Some(edge.site.function.raw()), None];
                    (call, Dependency { target: edge.callee.raw(), operands })
                })
                .unzip();
            let starts = memory.calls.functions.iter().map(|it| it.raw());
            constraints.extend(starts.map(|target| Dependency { target, operands: [None; 2] }));
            let evaluate = |index: usize, [outer, _]: [Option<&AccessPathPairs>; 2]| {
                outer.map(|outer| self.aliased_at(calls[index], outer)).unwrap_or_default()
            };
            least_solution(memory.frames.len(), &constraints, evaluate, |known, more| {
                let is_new = more.iter().any(|pair| known.binary_search(pair).is_err());
                if is_new {
                    known.extend(more);
                    known.sort_unstable();
                    known.dedup();
                }
                is_new
            })
        });
        all[function.index()].as_deref().unwrap_or_default()
    }

    /// The pairs of the callee's access paths, of different parameters, that alias at this call.
    /// Such a pair is bound to overlapping variables in the caller's frame, or to a pair in
    /// `outer`, which lists the caller's own aliased access paths.
    fn aliased_at(&self, call: CallId, outer: &[(u32, u32)]) -> Vec<(u32, u32)> {
        let memory = self.memory;
        let edge = memory.calls.edges[call];
        let [caller, callee] = [edge.site.function, edge.callee].map(|it| &memory.frames[it]);
        let in_frame = memory.bindings(call).iter().filter_map(|it| match it.target.place {
            Place::Frame(variable) => Some((it.access_path, variable)),
            Place::Shared(_) => None,
        });
        let (in_frame, mut pairs): (Vec<_>, _) = (in_frame.collect(), Vec::new());
        for &(access_path, variable) in &in_frame {
            for &(other_access_path, other) in &in_frame {
                let [a, b] = [variable, other].map(|it| &caller.variables[it as usize]);
                let owner = |access_path: u32| callee.variables[access_path as usize].owner;
                if owner(access_path) != owner(other_access_path)
                    && (a.owner == b.owner && a.extent.overlaps(b.extent)
                        || outer.binary_search(&(variable, other)).is_ok())
                {
                    pairs.push((access_path, other_access_path));
                }
            }
        }
        pairs.sort_unstable();
        pairs.dedup();
        pairs
    }

    /// The mod set: the shared variables that the function or its callees write, other than through
    /// the function's own parameters. With `with_reads`, the mod/ref set.
    pub(super) fn touched(&self, function: FunctionId, with_reads: bool) -> &FactSet {
        static NOTHING: FactSet = FactSet::new();
        let all = self.touched[usize::from(with_reads)].get_or_init(|| {
            let _span = tracing::info_span!("mod/ref").entered();
            let calls = &self.memory.calls;
            let own = calls.functions.iter().map(|function| (function.raw(), None));
            let below =
                calls.edges.iter().map(|it| (it.site.function.raw(), Some(it.callee.raw())));
            let constraints: Vec<Dependency> = (own.chain(below))
                .map(|(target, callee)| Dependency { target, operands: [callee, None] })
                .collect();
            let by_itself = |&function: &FunctionId| self.touched_by_itself(function, with_reads);
            let own = jobs::map(&calls.functions, self.flow.jobs, by_itself);
            let evaluate = |index: usize, [callee, _]: [Option<&FactSet>; 2]| {
                callee.unwrap_or_else(|| &own[index]).clone()
            };
            least_solution(self.memory.frames.len(), &constraints, evaluate, FactSet::union_with)
        });
        all[function.index()].as_ref().unwrap_or(&NOTHING)
    }

    fn touched_by_itself(&self, function: FunctionId, with_reads: bool) -> FactSet {
        let (body, frame) = (self.body(function), &self.memory.frames[function]);
        let own = body.in_memory.iter().map(|&id| &body.transfers[id as usize]).flat_map(|it| {
            body.targets(it).iter().chain(body.sources(it).iter().filter(move |_| with_reads))
        });
        let counts = with_reads || self.tracks_text();
        let bindings = self.memory.calls.calls_in(function).flat_map(|it| self.memory.bindings(it));
        let bound = bindings.filter(|it| counts || it.takes_writes).filter_map(|it| {
            match it.target.place {
                Place::Shared(region) => Some(Storage::Region(region)),
                Place::Frame(local) => self.escaped_as(function, local).map(Storage::Shared),
            }
        });
        let used = frame.access_paths.iter().zip(0..).filter(|it| counts || it.0.is_written);
        let untracked =
            used.flat_map(|it| self.untracked_behind(function, it.1)).map(|it| it.storage);
        let mut storages: Vec<_> = own
            .map(|it| it.storage)
            .filter(|it| it.is_shared())
            .chain(bound)
            .chain(untracked)
            .collect();
        storages.sort_unstable();
        storages.dedup();
        let mut all = FactSet::new();
        storages.into_iter().for_each(|it| _ = all.union_with(&self.variables(it)));
        all
    }
}
