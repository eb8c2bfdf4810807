//! The definitions of a program, and which of them each slot may be given.

use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::analyses::flow::Flow;
use crate::analyses::vocabulary::Origin;
use crate::memory::{Action, Effect, Place, RegionId};
use crate::program::{FunctionId, Location, Op, Point, ids};

/// A slot that its callees define in more places than this takes them all as one definition.
const MAX_IMPORTED: usize = 12;

ids! { DefinitionId }

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Definition {
    /// Whatever a slot or a leaked local held before. Its fact carries a kill to the caller.
    Incoming,
    /// One that is not a write.
    Given(Origin),
    /// Any write to this region.
    InRegion(RegionId),
    /// The writes at one source position, by the first of them.
    Write(Origin, Point),
    /// Any write that the function's callees make to this slot.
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
    flow: &'f Flow,
    pub all: IndexVec<DefinitionId, Definition>,
    /// For each function, the definition that each of its effects makes, if it is no read.
    of_effect: IndexVec<FunctionId, Vec<DefinitionId>>,
    of_slot: IndexVec<FunctionId, Vec<SlotDefinitions>>,
}

#[derive(Clone, Default)]
struct SlotDefinitions {
    own: usize,
    /// The function's own, and then its callees'.
    all: Vec<DefinitionId>,
    below: Option<DefinitionId>,
}

impl<'f> Definitions<'f> {
    pub(super) fn new(flow: &'f Flow) -> Self {
        let given =
            [Origin::Initial, Origin::Uninitialized, Origin::Parameter].map(Definition::Given);
        let fixed = [Definition::Incoming]
            .into_iter()
            .chain(given)
            .chain(flow.memory.regions.indices().map(Definition::InRegion));
        let count = flow.program.functions.len();
        let mut definitions = Self {
            flow,
            all: fixed.collect(),
            of_effect: index_vec![Vec::new(); count],
            of_slot: index_vec![Vec::new(); count],
        };
        let mut at_position = FxHashMap::default();
        for &function in &flow.memory.calls.functions {
            definitions.add_own(function, &mut at_position);
        }
        definitions.import_from_callees();
        definitions
    }

    /// The effects among these that define something, with what they define.
    pub(super) fn made_by(
        &self,
        function: FunctionId,
        effects: std::ops::Range<usize>,
    ) -> impl Iterator<Item = (&'f Effect, DefinitionId)> + '_ {
        let made = self.of_effect[function][effects.clone()].iter().copied();
        self.flow.memory.frames[function].effects[effects]
            .iter()
            .zip(made)
            .filter(|(effect, _)| effect.action != Action::Read)
    }

    pub(super) fn of_slot(&self, function: FunctionId, slot: u32) -> &[DefinitionId] {
        &self.of_slot[function][slot as usize].all
    }

    /// What a callee's definition counts as in this variable of the caller.
    pub(super) fn imported(
        &self,
        caller: FunctionId,
        variable: u32,
        definition: DefinitionId,
    ) -> DefinitionId {
        self.of_slot[caller]
            .get(variable as usize)
            .and_then(|slot| slot.below)
            .unwrap_or(definition)
    }

    /// The definition, or all the writes that it stands for.
    pub(super) fn expand(&self, definition: DefinitionId) -> Vec<DefinitionId> {
        let Definition::Below(function, slot) = self.all[definition] else {
            return vec![definition];
        };
        let memory = &self.flow.memory;
        let (mut writes, mut stack, mut seen) =
            (Vec::new(), vec![(function, slot)], FxHashSet::default());
        while let Some((function, slot)) = stack.pop() {
            for call in memory.calls.calls_in(function) {
                let callee = memory.calls.edges[call].callee;
                for binding in memory
                    .written_bindings(call)
                    .filter(|binding| binding.target.place == Place::Frame(slot))
                {
                    let SlotDefinitions { own, ref all, below } =
                        self.of_slot[callee][binding.slot as usize];
                    if !seen.insert((callee, binding.slot)) {
                        continue;
                    }
                    let is_concrete =
                        |&made: &DefinitionId| !matches!(self.all[made], Definition::Below(..));
                    if below.is_none() && all.iter().all(is_concrete) {
                        writes.extend(all);
                    } else {
                        writes.extend(&all[..own]);
                        stack.push((callee, binding.slot));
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
        let (function, frame) = (&self.flow.program.functions[id], &self.flow.memory.frames[id]);
        let mut slots = vec![SlotDefinitions::default(); frame.slots.len()];
        for effect in &frame.effects {
            let instruction = &function.instructions[effect.instruction];
            let definition = match effect.action {
                Action::Read => DefinitionId::INCOMING,
                Action::Forget => DefinitionId::UNINITIALIZED,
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
                        .map(|location| self.flow.program.locations[location])
                        .ok_or(id);
                    let point = Point { function: id, instruction: effect.instruction };
                    *at_position
                        .entry((origin, position))
                        .or_insert_with(|| self.all.push(Definition::Write(origin, point)))
                }
            };
            self.of_effect[id].push(definition);
            if let (Action::Write, Place::Frame(variable)) = (effect.action, effect.target.place)
                && let Some(slot) = slots.get_mut(variable as usize)
            {
                slot.all.push(definition);
            }
        }
        for slot in &mut slots {
            slot.all.sort_unstable();
            slot.all.dedup();
            slot.own = slot.all.len();
        }
        self.of_slot[id] = slots;
    }

    fn import_from_callees(&mut self) {
        let memory = &self.flow.memory;
        let order = memory.calls.callees_first();
        let mut has_changed = index_vec![true; self.of_slot.len()] as IndexVec<FunctionId, bool>;
        while order.iter().any(|&function| has_changed[function]) {
            for &callee in &order {
                if !std::mem::take(&mut has_changed[callee]) {
                    continue;
                }
                for call in memory.calls.calls_of(callee) {
                    let caller = memory.calls.edges[call].site.function;
                    for binding in memory.written_bindings(call) {
                        if let Place::Frame(slot) = binding.target.place
                            && (slot as usize) < self.of_slot[caller].len()
                        {
                            has_changed[caller] |=
                                self.import((callee, binding.slot), (caller, slot));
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
        let known = &self.of_slot[caller][to as usize];
        if known.below.is_some() {
            return false;
        }
        let new: Vec<_> = self
            .of_slot(callee, from)
            .iter()
            .copied()
            .filter(|made| !known.all.contains(made))
            .collect();
        let slot = &mut self.of_slot[caller][to as usize];
        slot.all.extend(&new);
        if slot.all.len() > slot.own + MAX_IMPORTED {
            let below = self.all.push(Definition::Below(caller, to));
            slot.all.truncate(slot.own);
            slot.all.push(below);
            slot.below = Some(below);
        }
        !new.is_empty()
    }
}
