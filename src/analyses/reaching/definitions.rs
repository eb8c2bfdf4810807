//! Numbers the definitions of a program. For each *access path* (memory behind a parameter, such as
//! `p->size`), finds the definitions that its function, or that function's callees, make to it.

use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analyses::framework::rendering::Origin;
use crate::memory::{Action, Effect, Memory, Place, RegionId};
use crate::program::{FunctionId, Location, Op, Point, Program, ids};

/// If callees define an access path in more places than this, one [`Definition::Below`] stands for
/// them all. That keeps the number of facts in a frame small.
const MAX_IMPORTED: usize = 12;

ids! { DefinitionId }

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Definition {
    /// The value that an access path or an escaped local had on entry. Killing this fact tells the
    /// caller that the variable is overwritten.
    Incoming,
    /// A value that no write gives: a global's initializer, an argument, or "uninitialized".
    Given(Origin),
    /// Any write to this region (a set of non-local variables that a pointer may point to).
    InRegion(RegionId),
    /// All the writes at one source position, identified by the first one's program point.
    Write(Origin, Point),
    /// Any write that the function's callees make to this access path.
    Below(FunctionId, u32),
}

impl DefinitionId {
    pub(super) const INCOMING: Self = Self::from_raw_unchecked(0);
    pub(super) const INITIAL: Self = Self::from_raw_unchecked(1);
    pub(super) const UNINITIALIZED: Self = Self::from_raw_unchecked(2);
    pub(super) const PARAMETER: Self = Self::from_raw_unchecked(3);

    pub(super) fn in_region(region: RegionId) -> Self {
        Self::new(4 + region.index())
    }
}

pub(super) struct Definitions<'f> {
    program: &'f Program,
    memory: &'f Memory,
    pub all: IndexVec<DefinitionId, Definition>,
    /// For each function, the definition that each memory access makes (a dummy for a read).
    of_effect: IndexVec<FunctionId, Vec<DefinitionId>>,
    of_access_path: IndexVec<FunctionId, Vec<PathDefinitions>>,
}

#[derive(Clone, Default)]
struct PathDefinitions {
    own: usize,
    /// The function's own definitions (the first `own` entries), then those made by its callees.
    all: Vec<DefinitionId>,
    below: Option<DefinitionId>,
}

impl<'f> Definitions<'f> {
    pub(super) fn new(program: &'f Program, memory: &'f Memory) -> Self {
        let given =
            [Origin::Initial, Origin::Uninitialized, Origin::Parameter].map(Definition::Given);
        let fixed = [Definition::Incoming]
            .into_iter()
            .chain(given)
            .chain(memory.regions.indices().map(Definition::InRegion));
        let count = program.functions.len();
        let mut definitions = Self {
            program,
            memory,
            all: fixed.collect(),
            of_effect: index_vec![Vec::new(); count],
            of_access_path: index_vec![Vec::new(); count],
        };
        let mut at_position = FxHashMap::default();
        for &function in &memory.calls.functions {
            definitions.add_own(function, &mut at_position);
        }
        definitions.import_from_callees();
        definitions
    }

    /// The function's memory accesses in this index range, except reads, each with its definition.
    pub(super) fn made_by(
        &self,
        function: FunctionId,
        effects: std::ops::Range<usize>,
    ) -> impl Iterator<Item = (&'f Effect, DefinitionId)> + '_ {
        let made = self.of_effect[function][effects.clone()].iter().copied();
        self.memory.frames[function].effects[effects]
            .iter()
            .zip(made)
            .filter(|(effect, _)| effect.action != Action::Read)
    }

    pub(super) fn of_access_path(&self, function: FunctionId, path: u32) -> &[DefinitionId] {
        &self.of_access_path[function][path as usize].all
    }

    /// The definition that the caller records for a callee's write to `variable`: `definition`
    /// itself, or the [`Definition::Below`] that stands for all such writes.
    pub(super) fn imported(
        &self,
        caller: FunctionId,
        variable: u32,
        definition: DefinitionId,
    ) -> DefinitionId {
        self.of_access_path[caller]
            .get(variable as usize)
            .and_then(|path| path.below)
            .unwrap_or(definition)
    }

    /// Expands a [`Definition::Below`] into the writes that it stands for. Others are unchanged.
    pub(super) fn expand(&self, definition: DefinitionId) -> Vec<DefinitionId> {
        let Definition::Below(function, path) = self.all[definition] else {
            return vec![definition];
        };
        let memory = self.memory;
        let (mut writes, mut stack, mut seen) =
            (Vec::new(), vec![(function, path)], FxHashSet::default());
        while let Some((function, path)) = stack.pop() {
            for call in memory.calls.calls_in(function) {
                let callee = memory.calls.edges[call].callee;
                for binding in memory
                    .written_bindings(call)
                    .filter(|binding| binding.target.place == Place::Frame(path))
                {
                    let PathDefinitions { own, ref all, below } =
                        self.of_access_path[callee][binding.access_path as usize];
                    if !seen.insert((callee, binding.access_path)) {
                        continue;
                    }
                    let is_concrete =
                        |&made: &DefinitionId| !matches!(self.all[made], Definition::Below(..));
                    if below.is_none() && all.iter().all(is_concrete) {
                        writes.extend(all);
                    } else {
                        writes.extend(&all[..own]);
                        stack.push((callee, binding.access_path));
                    }
                }
            }
        }
        writes
    }

    fn add_own(
        &mut self,
        id: FunctionId,
        at_position: &mut FxHashMap<(Origin, Result<Location, FunctionId>), DefinitionId>,
    ) {
        let (function, frame) = (&self.program.functions[id], &self.memory.frames[id]);
        let mut access_paths = vec![PathDefinitions::default(); frame.access_paths.len()];
        for effect in &frame.effects {
            let instruction = &function.instructions[effect.instruction];
            let definition = match effect.action {
                Action::Read => DefinitionId::INCOMING,
                Action::Undefine => DefinitionId::UNINITIALIZED,
                Action::Write if effect.instruction < function.entry_point() => {
                    DefinitionId::PARAMETER
                }
                Action::Write => {
                    let is_own_code = matches!(
                        instruction.op,
                        Op::Store { .. } | Op::Copy { .. } | Op::Fill { .. }
                    );
                    let origin = if is_own_code && function.routine.is_some() {
                        Origin::Store
                    } else {
                        Origin::External
                    };
                    let position = instruction
                        .location
                        .map(|location| self.program.locations[location])
                        .ok_or(id);
                    let point = Point::new(id, effect.instruction);
                    *at_position
                        .entry((origin, position))
                        .or_insert_with(|| self.all.push(Definition::Write(origin, point)))
                }
            };
            self.of_effect[id].push(definition);
            if let (Action::Write, Place::Frame(variable)) = (effect.action, effect.target.place)
                && let Some(path) = access_paths.get_mut(variable as usize)
            {
                path.all.push(definition);
            }
        }
        for path in &mut access_paths {
            path.all.sort_unstable();
            path.all.dedup();
            path.own = path.all.len();
        }
        self.of_access_path[id] = access_paths;
    }

    fn import_from_callees(&mut self) {
        let memory = self.memory;
        let order = memory.calls.callees_first();
        let mut has_changed =
            index_vec![true; self.of_access_path.len()] as IndexVec<FunctionId, bool>;
        while order.iter().any(|&function| has_changed[function]) {
            for &callee in &order {
                if !std::mem::take(&mut has_changed[callee]) {
                    continue;
                }
                for call in memory.calls.calls_of(callee) {
                    let caller = memory.calls.edges[call].site.function;
                    for binding in memory.written_bindings(call) {
                        if let Place::Frame(path) = binding.target.place
                            && (path as usize) < self.of_access_path[caller].len()
                        {
                            has_changed[caller] |=
                                self.import((callee, binding.access_path), (caller, path));
                        }
                    }
                }
            }
        }
    }

    fn import(
        &mut self,
        (callee, from): (FunctionId, u32),
        (caller, to): (FunctionId, u32),
    ) -> bool {
        let known = &self.of_access_path[caller][to as usize];
        if known.below.is_some() {
            return false;
        }
        let new: Vec<_> = self
            .of_access_path(callee, from)
            .iter()
            .copied()
            .filter(|made| !known.all.contains(made))
            .collect();
        let path = &mut self.of_access_path[caller][to as usize];
        path.all.extend(&new);
        if path.all.len() > path.own + MAX_IMPORTED {
            let below = self.all.push(Definition::Below(caller, to));
            path.all.truncate(path.own);
            path.all.push(below);
            path.below = Some(below);
        }
        !new.is_empty()
    }
}
