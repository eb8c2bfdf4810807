//! Numbering the facts of reaching definitions: a definition together with what it defines.
//!
//! A variable that can be killed has a fact for each of its definitions. A write to the rest is one
//! fact for its whole region. A write into a group is one fact too. Where such writes are many, a
//! variable of the group that can be killed only notes that some such write reaches it.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::definitions::{Definition, DefinitionId, Definitions};
use crate::algebra::FactSet;
use crate::analyses::flow::Flow;
use crate::graph::Adjacency;
use crate::memory::{Exposure, Exposures, Group, Owner, Place, RegionId};
use crate::program::FunctionId;

/// A group with more writes than this is *merged*: its variables get no fact for each of them.
const MAX_WRITES_APART: usize = 64;

/// Facts numbered row by row, and in a row by definition.
#[derive(Default)]
pub(super) struct Table {
    starts: Vec<u32>,
    /// For each fact, its row and definition.
    facts: Vec<(u32, DefinitionId)>,
}

impl Table {
    fn new(rows: usize, mut pairs: Vec<(u32, DefinitionId)>) -> Self {
        pairs.sort_unstable_by_key(|&(row, definition)| {
            u64::from(row) << 32 | u64::from(definition.raw())
        });
        pairs.dedup();
        let mut starts = vec![0; rows + 1];
        pairs.iter().for_each(|&(row, _)| starts[row as usize + 1] += 1);
        (0..rows).for_each(|row| starts[row + 1] += starts[row]);
        pairs.shrink_to_fit();
        Self { starts, facts: pairs }
    }

    pub(super) fn len(&self) -> u32 {
        self.facts.len() as u32
    }

    pub(super) fn row(&self, row: u32) -> Range<u32> {
        self.starts[row as usize]..self.starts[row as usize + 1]
    }

    pub(super) fn row_of(&self, fact: u32) -> u32 {
        self.facts[fact as usize].0
    }

    pub(super) fn fact(&self, row: u32, definition: DefinitionId) -> Option<u32> {
        let Range { start, end } = self.row(row);
        let facts = &self.facts[start as usize..end as usize];
        Some(start + facts.binary_search_by_key(&definition, |&(_, made)| made).ok()? as u32)
    }

    pub(super) fn definition(&self, fact: u32) -> DefinitionId {
        self.facts[fact as usize].1
    }
}

pub(super) struct SharedFacts {
    /// A row for each variable, then for each region, with the groups last to keep sets short.
    pub table: Table,
    /// For each region, its variables that have facts of their own.
    killable: Adjacency,
    /// For each other variable, the regions that have it and are written. Merged groups are left out.
    regions_of: Adjacency,
    /// For each group, the facts by which its variables note a write into it.
    pub notes: [FactSet; 2],
    /// For each group, the facts of the writes into it.
    pub group_writes: [FactSet; 2],
    /// For each merged group, the same by definition. Its row is too long to search at each call.
    group_write_of: [IndexVec<DefinitionId, Option<u32>>; 2],
    is_merged: [bool; 2],
    expanded: FxHashMap<(Group, DefinitionId), FactSet>,
    last_row: u32,
}

#[derive(Default)]
pub(super) struct FrameFacts {
    /// A row for each variable. Those of compiler temporaries are empty.
    pub table: Table,
    pub births: FactSet,
    pub exposures: Exposures,
    /// What a kill of a shared fact kills in the frame.
    pub kills: Exposures,
}

impl SharedFacts {
    pub(super) fn new(flow: &Flow, definitions: &Definitions) -> Self {
        let memory = &flow.memory;
        let (writes, is_killable) = shared_writes(flow, definitions);
        let written: FixedBitSet = writes.iter().map(|&(region, _)| region.index()).collect();
        let writes_into =
            |group: Group| writes.iter().filter(|&&(region, _)| region == group.region()).count();
        let is_merged = Group::ALL.map(|group| writes_into(group) > MAX_WRITES_APART);
        let members = || {
            written.ones().flat_map(|region| {
                memory.regions[region].iter().map(move |variable| (region as u32, variable))
            })
        };
        let killable: Vec<_> =
            members().filter(|&(_, variable)| is_killable[variable as usize]).collect();
        let others = members().filter(|&(region, variable)| {
            !is_killable[variable as usize] && is_merged.get(region as usize) != Some(&true)
        });
        let others: Vec<_> = others.map(|(region, variable)| (variable, region)).collect();
        let mut facts = Self {
            table: Table::default(),
            is_merged,
            killable: Adjacency::new(memory.regions.len(), killable.iter().copied()),
            regions_of: Adjacency::new(memory.shared.len(), others.iter().copied()),
            notes: Default::default(),
            group_writes: Default::default(),
            group_write_of: Default::default(),
            expanded: FxHashMap::default(),
            last_row: (memory.shared.len() + memory.regions.len() - 1) as u32,
        };

        let first_value = |variable: usize| match memory.shared[variable].owner {
            Owner::Global(_) => DefinitionId::INITIAL,
            _ => DefinitionId::INCOMING,
        };
        let mut pairs: Vec<_> =
            is_killable.ones().map(|variable| (variable as u32, first_value(variable))).collect();
        let mut expansions = Vec::new();
        for &(region, definition) in &writes {
            let (row, killable) = (facts.region_row(region), facts.killable.of(region.index()));
            match facts.merged_group(region) {
                Some(group) if matches!(definitions.all[definition], Definition::Below(..)) => {
                    let writes = definitions.expand(definition);
                    pairs.extend(writes.iter().map(|&write| (row, write)));
                    expansions.push((group, definition, writes));
                }
                Some(_) => pairs.push((row, definition)),
                None => {
                    pairs.extend(killable.iter().map(|&variable| (variable, definition)));
                    pairs.extend(
                        (killable.len() < memory.regions[region].len())
                            .then_some((row, definition)),
                    );
                }
            }
        }
        let merged = || Group::ALL.into_iter().filter(|&group| is_merged[group as usize]);
        for group in merged() {
            pairs.extend(
                facts
                    .killable
                    .of(group.region().index())
                    .iter()
                    .map(|&variable| (variable, DefinitionId::in_group(group))),
            );
        }
        facts.table = Table::new(facts.last_row as usize + 1, pairs);

        for group in merged() {
            let killable = facts.killable.of(group.region().index()).iter();
            facts.notes[group as usize] = killable
                .filter_map(|&variable| facts.table.fact(variable, DefinitionId::in_group(group)))
                .collect();
            let row = facts.table.row(facts.region_row(group.region()));
            facts.group_writes[group as usize] = row.clone().collect();
            let of_definition = &mut facts.group_write_of[group as usize];
            of_definition.resize(definitions.all.len(), None);
            row.for_each(|fact| of_definition[facts.table.definition(fact)] = Some(fact));
        }
        for (group, below, writes) in expansions {
            let row = facts.region_row(group.region());
            facts.expanded.insert(
                (group, below),
                writes.into_iter().filter_map(|write| facts.table.fact(row, write)).collect(),
            );
        }
        facts
    }

    pub(super) fn merged_group(&self, region: RegionId) -> Option<Group> {
        Group::of_region(region).filter(|&group| self.is_merged[group as usize])
    }

    /// Adds the facts that say that each definition has written its region.
    pub(super) fn add_writes(
        &self,
        writes: impl IntoIterator<Item = (RegionId, DefinitionId)>,
        facts: &mut FactSet,
    ) {
        let mut is_noted = [false; 2];
        for (region, definition) in writes {
            let Some(group) = self.merged_group(region) else {
                let killable = self.killable.of(region.index()).iter().copied();
                let rows = killable.chain([self.region_row(region)]);
                facts.extend(rows.filter_map(|row| self.table.fact(row, definition)));
                continue;
            };
            if !std::mem::replace(&mut is_noted[group as usize], true) {
                facts.union_with(&self.notes[group as usize]);
            }
            match self.group_write_of[group as usize][definition] {
                Some(fact) => facts.insert(fact),
                None => facts.union_with(&self.expanded[&(group, definition)]),
            };
        }
    }

    /// The facts that overwriting these variables kills.
    pub(super) fn killed_with(&self, variables: &FactSet) -> FactSet {
        variables.iter().flat_map(|variable| self.table.row(variable)).collect()
    }

    /// The facts that give the variable a definition, but for the writes into merged groups.
    pub(super) fn about(&self, variable: u32) -> impl Iterator<Item = u32> + '_ {
        let rows = self
            .regions_of
            .of(variable as usize)
            .iter()
            .map(|&region| self.region_row(RegionId::from_raw(region)));
        self.table.row(variable).chain(rows.flat_map(|row| self.table.row(row)))
    }

    /// The fact that the definition has written into the group, if it can.
    pub(super) fn group_write(&self, group: Group, definition: DefinitionId) -> Option<u32> {
        self.table.fact(self.region_row(group.region()), definition)
    }

    pub(super) fn is_killable(&self, variable: u32) -> bool {
        !self.table.row(variable).is_empty()
    }

    /// The region of a row that is not a variable's.
    pub(super) fn region_of_row(&self, row: u32) -> RegionId {
        RegionId::from_raw(self.last_row - row)
    }

    fn region_row(&self, region: RegionId) -> u32 {
        self.last_row - region.raw()
    }
}

/// Each region with each definition that writes it, and the variables that get facts of their own.
fn shared_writes(
    flow: &Flow,
    definitions: &Definitions,
) -> (FxHashSet<(RegionId, DefinitionId)>, FixedBitSet) {
    let memory = &flow.memory;
    let has_own = |variable: &usize| {
        matches!(memory.shared[*variable].owner, Owner::Global(_) | Owner::Group(_))
    };
    let mut is_killable = FixedBitSet::with_capacity(memory.shared.len());
    is_killable.extend((0..memory.shared.len()).filter(has_own));
    let (mut writes, mut through_slots) = (FxHashSet::default(), FxHashSet::default());
    for &function in &memory.calls.functions {
        let frame = &memory.frames[function];
        for (effect, definition) in definitions.made_by(function, 0..frame.effects.len()) {
            if let Place::Shared(region) = effect.target.place {
                writes.insert((region, definition));
                if effect.target.is_whole {
                    is_killable
                        .extend(memory.regions[region].iter().map(|variable| variable as usize));
                }
            }
        }
        let bindings = memory.calls.calls_of(function).flat_map(|call| memory.bindings(call));
        for binding in bindings.chain(&frame.any_caller) {
            let made = definitions.of_slot(function, binding.slot);
            if let (Place::Shared(region), [_, ..]) = (binding.target.place, made)
                && through_slots.insert((function, binding.slot, region, binding.target.is_whole))
            {
                writes.extend(made.iter().map(|&definition| (region, definition)));
                if binding.target.is_whole {
                    is_killable
                        .extend(memory.regions[region].iter().map(|variable| variable as usize));
                }
            }
        }
    }
    (writes, is_killable)
}

pub(super) fn frame_facts(
    flow: &Flow,
    definitions: &Definitions,
    shared: &SharedFacts,
) -> IndexVec<FunctionId, FrameFacts> {
    let mut all: IndexVec<FunctionId, FrameFacts> =
        flow.memory.frames.iter().map(|_| FrameFacts::default()).collect();
    for &function in &flow.memory.calls.functions {
        all[function] = FrameFacts::new(flow, definitions, shared, function);
    }
    all
}

impl FrameFacts {
    fn new(
        flow: &Flow,
        definitions: &Definitions,
        shared: &SharedFacts,
        function: FunctionId,
    ) -> Self {
        let (memory, frame) = (&flow.memory, &flow.memory.frames[function]);
        let local_of = |variable: u32| match frame.variables[variable as usize].owner {
            Owner::Local(_, local) => Some(&flow.program.functions[function].locals[local])
                .filter(|local| local.variable.is_some()),
            _ => None,
        };
        let born = || {
            (0..frame.variables.len() as u32)
                .filter(|&variable| local_of(variable).is_some_and(|local| !local.is_register))
        };
        let mut pairs: Vec<_> =
            born().map(|variable| (variable, DefinitionId::UNINITIALIZED)).collect();
        for slot in 0..frame.slots.len() as u32 {
            pairs.extend(
                [DefinitionId::INCOMING]
                    .iter()
                    .chain(definitions.of_slot(function, slot))
                    .map(|&made| (slot, made)),
            );
        }
        let named_local = |place: Place| match place {
            Place::Frame(variable) => local_of(variable).map(|_| variable),
            Place::Shared(_) => None,
        };
        for (effect, definition) in definitions.made_by(function, 0..frame.effects.len()) {
            pairs.extend(named_local(effect.target.place).map(|variable| (variable, definition)));
        }
        for call in memory.calls.calls_in(function) {
            for binding in memory.bindings(call) {
                if let Some(variable) = named_local(binding.target.place) {
                    let made = definitions.of_slot(memory.calls.edges[call].callee, binding.slot);
                    pairs.extend(made.iter().map(|&definition| (variable, definition)));
                }
            }
        }
        let exposed =
            || frame.exposures.iter().filter(|exposure| local_of(exposure.frame).is_some());
        let writes_of = |exposure: &Exposure| {
            shared
                .about(exposure.shared)
                .filter(|&fact| shared.table.definition(fact) != DefinitionId::INCOMING)
        };
        pairs.extend(exposed().flat_map(|exposure| {
            writes_of(exposure).map(|fact| (exposure.frame, shared.table.definition(fact)))
        }));
        let table = Table::new(frame.variables.len(), pairs);

        let (mut exposures, mut kills) = (Vec::new(), Vec::new());
        for &exposure @ Exposure { during, frame: variable, .. } in exposed() {
            let implied = |fact: u32| {
                Some(Exposure {
                    shared: fact,
                    during,
                    frame: table.fact(variable, shared.table.definition(fact))?,
                })
            };
            exposures.extend(writes_of(&exposure).filter_map(implied));
            if let (Owner::Local(..), Some(incoming)) = (
                memory.shared[exposure.shared as usize].owner,
                shared.table.fact(exposure.shared, DefinitionId::INCOMING),
            ) {
                kills.extend(table.row(variable).map(|frame| Exposure {
                    shared: incoming,
                    during,
                    frame,
                }));
            }
        }
        Self {
            births: born()
                .filter_map(|variable| table.fact(variable, DefinitionId::UNINITIALIZED))
                .collect(),
            exposures: Exposures::new(exposures),
            kills: Exposures::new(kills),
            table,
        }
    }
}
