//! Numbers the facts of reaching definitions, which are pairs of a variable and a definition.
//!
//! A write through a pointer goes to a *region*, the set of non-local variables that it may touch.
//! A variable that can be killed, such as a global, has a fact for each of its definitions. For all
//! other variables, a write is one fact about its whole region. If a region with many writes also
//! has many killable variables, it is *merged*: each variable has just one fact, that some write to
//! the region reaches it.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::definitions::{Definition, DefinitionId, Definitions};
use crate::algebra::FactSet;
use crate::graph::Adjacency;
use crate::memory::{EscapedLocal, EscapedLocals, Memory, Owner, Place, RegionId};
use crate::program::{FunctionId, Program};

/// A region is merged if its number of writes times its number of non-heap variables exceeds this.
const MAX_PAIRS: usize = 1024;

/// Numbers the facts by *row* (a variable or a region), and within a row by definition.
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
    /// The facts about non-local memory: a row for each variable, then a row for each region.
    pub table: Table,
    /// For each region, its killable variables, which have one fact for each definition.
    killable: Adjacency,
    /// For each variable that cannot be killed, the written regions that contain it.
    regions_of: Adjacency,
    /// For each merged region, the facts that say "some write to this region reaches here".
    notes: IndexVec<RegionId, Option<FactSet>>,
    /// For a merged region and a [`Definition::Below`], the facts of the writes that it stands for.
    expanded: FxHashMap<(RegionId, DefinitionId), FactSet>,
    variables: u32,
}

#[derive(Default)]
pub(super) struct FrameFacts {
    /// The function's facts, with a row for each variable. Compiler temporaries have empty rows.
    pub table: Table,
    /// The facts that hold on entry: that each local has no value.
    pub uninitialized: FactSet,
    /// Maps facts about non-local variables to the facts they imply about escaped locals.
    pub escaped_locals: EscapedLocals,
    /// Maps an escaped local's non-local fact to the frame facts that are killed when that fact is.
    pub kills: EscapedLocals,
}

impl SharedFacts {
    pub(super) fn new(memory: &Memory, definitions: &Definitions) -> Self {
        let (writes, is_killable) = shared_writes(memory, definitions);
        let mut counts = vec![0; memory.regions.len()];
        writes.iter().for_each(|&(region, _)| counts[region.index()] += 1);
        let named: FactSet =
            (0..).zip(&memory.shared).filter(|it| !it.1.owner.is_heap()).map(|it| it.0).collect();
        let is_merged = |(id, region): (RegionId, &FactSet)| {
            let (mut own, writes) = (region.clone(), counts[id.index()]);
            own.intersect_with(&named);
            (writes > 0 && memory.imprecise_regions.contains(id.index())
                || writes > 1 && writes * own.len() > MAX_PAIRS)
                .then(FactSet::new)
        };
        let members = || {
            let written =
                memory.regions.iter_enumerated().filter(|(region, _)| counts[region.index()] > 0);
            written.flat_map(|(region, variables)| {
                variables.iter().map(move |variable| (region.raw(), variable))
            })
        };
        let (killable, others): (Vec<_>, Vec<_>) =
            members().partition(|&(_, variable)| is_killable[variable as usize]);
        let mut facts = Self {
            table: Table::default(),
            killable: Adjacency::new(memory.regions.len(), killable.iter().copied()),
            regions_of: Adjacency::new(
                memory.shared.len(),
                others.iter().map(|&(region, variable)| (variable, region)),
            ),
            notes: memory.regions.iter_enumerated().map(is_merged).collect(),
            expanded: FxHashMap::default(),
            variables: memory.shared.len() as u32,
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
            if !facts.is_merged(region) {
                pairs.extend(killable.iter().map(|&variable| (variable, definition)));
                pairs.extend(
                    (killable.len() < memory.regions[region].len()).then_some((row, definition)),
                );
            } else if matches!(definitions.all[definition], Definition::Below(..)) {
                let writes = definitions.expand(definition);
                pairs.extend(writes.iter().map(|&write| (row, write)));
                expansions.push((region, definition, writes));
            } else {
                pairs.push((row, definition));
            }
        }
        let merged: Vec<RegionId> =
            memory.regions.indices().filter(|&it| facts.is_merged(it)).collect();
        for &region in &merged {
            pairs.extend(facts.rows_of(region).map(|row| (row, DefinitionId::in_region(region))));
        }
        facts.table = Table::new(memory.shared.len() + memory.regions.len(), pairs);

        for region in merged {
            let notes = facts
                .rows_of(region)
                .filter_map(|row| facts.table.fact(row, DefinitionId::in_region(region)));
            facts.notes[region] = Some(notes.collect());
        }
        for (region, below, writes) in expansions {
            let writes =
                writes.into_iter().filter_map(|write| facts.write(region, write)).collect();
            facts.expanded.insert((region, below), writes);
        }
        facts
    }

    pub(super) fn is_merged(&self, region: RegionId) -> bool {
        self.notes[region].is_some()
    }

    /// Adds to `facts` the facts that each of these `(region, definition)` writes generates.
    pub(super) fn add_writes(
        &self,
        writes: impl IntoIterator<Item = (RegionId, DefinitionId)>,
        facts: &mut FactSet,
    ) {
        for (region, definition) in writes {
            let Some(notes) = &self.notes[region] else {
                facts.extend(
                    self.rows_of(region).filter_map(|row| self.table.fact(row, definition)),
                );
                continue;
            };
            if !notes.is_subset(facts) {
                facts.union_with(notes);
            }
            match self.write(region, definition) {
                Some(fact) => facts.insert(fact),
                None => facts.union_with(&self.expanded[&(region, definition)]),
            };
        }
    }

    /// The facts that overwriting these variables kills.
    pub(super) fn killed_with(&self, variables: &FactSet) -> FactSet {
        variables.iter().flat_map(|variable| self.table.row(variable)).collect()
    }

    /// All facts about the variable: its definitions, and "some write reaches" for merged regions.
    pub(super) fn about(&self, variable: u32) -> impl Iterator<Item = u32> + '_ {
        let of_region = |&region: &u32| {
            let (region, row) =
                (RegionId::from_raw(region), self.table.row(self.variables + region));
            let note = self
                .is_merged(region)
                .then(|| self.write(region, DefinitionId::in_region(region)))
                .flatten();
            note.map_or(row, |note| note..note + 1)
        };
        self.table
            .row(variable)
            .chain(self.regions_of.of(variable as usize).iter().flat_map(of_region))
    }

    /// The fact that the definition has written the region, or `None` if there is no such fact.
    pub(super) fn write(&self, region: RegionId, definition: DefinitionId) -> Option<u32> {
        self.table.fact(self.region_row(region), definition)
    }

    /// The facts of all the writes to a merged region.
    pub(super) fn writes(&self, region: RegionId) -> impl Iterator<Item = u32> + '_ {
        let row = self.table.row(self.region_row(region));
        row.filter(move |&fact| self.table.definition(fact) != DefinitionId::in_region(region))
    }

    /// The region that a row stands for. The row must not be a variable's.
    pub(super) fn region_of_row(&self, row: u32) -> RegionId {
        RegionId::from_raw(row - self.variables)
    }

    /// The rows that record a write to the region: its killable variables' rows and its own row.
    fn rows_of(&self, region: RegionId) -> impl Iterator<Item = u32> + '_ {
        self.killable.of(region.index()).iter().copied().chain([self.region_row(region)])
    }

    fn region_row(&self, region: RegionId) -> u32 {
        self.variables + region.raw()
    }
}

/// All the (region, definition that writes it) pairs, and the set of killable variables.
fn shared_writes(
    memory: &Memory,
    definitions: &Definitions,
) -> (FxHashSet<(RegionId, DefinitionId)>, FixedBitSet) {
    let has_own = |variable: &usize| matches!(memory.shared[*variable].owner, Owner::Global(_));
    let mut is_killable = FixedBitSet::with_capacity(memory.shared.len());
    is_killable.extend((0..memory.shared.len()).filter(has_own));
    let (mut writes, mut through_paths) = (FxHashSet::default(), FxHashSet::default());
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
        let bindings =
            memory.calls.calls_of(function).flat_map(|call| memory.written_bindings(call));
        for binding in bindings.chain(frame.written_by_any_caller()) {
            let made = definitions.of_access_path(function, binding.access_path);
            if let (Place::Shared(region), [_, ..]) = (binding.target.place, made)
                && through_paths.insert((
                    function,
                    binding.access_path,
                    region,
                    binding.target.is_whole,
                ))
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
    program: &Program,
    memory: &Memory,
    definitions: &Definitions,
    shared: &SharedFacts,
) -> IndexVec<FunctionId, FrameFacts> {
    let mut all: IndexVec<FunctionId, FrameFacts> =
        memory.frames.iter().map(|_| FrameFacts::default()).collect();
    for &function in &memory.calls.functions {
        all[function] = FrameFacts::new(program, memory, definitions, shared, function);
    }
    all
}

impl FrameFacts {
    fn new(
        program: &Program,
        memory: &Memory,
        definitions: &Definitions,
        shared: &SharedFacts,
        function: FunctionId,
    ) -> Self {
        let frame = &memory.frames[function];
        let local_of = |variable: u32| match frame.variables[variable as usize].owner {
            Owner::Local(_, local) => Some(&program.functions[function].locals[local])
                .filter(|local| local.variable.is_some()),
            _ => None,
        };
        let declared = || {
            (0..frame.variables.len() as u32)
                .filter(|&variable| local_of(variable).is_some_and(|local| !local.is_register))
        };
        let mut pairs: Vec<_> =
            declared().map(|variable| (variable, DefinitionId::UNINITIALIZED)).collect();
        for path in 0..frame.access_paths.len() as u32 {
            pairs.extend(
                [DefinitionId::INCOMING]
                    .iter()
                    .chain(definitions.of_access_path(function, path))
                    .map(|&made| (path, made)),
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
            for binding in memory.written_bindings(call) {
                if let Some(variable) = named_local(binding.target.place) {
                    let made = definitions
                        .of_access_path(memory.calls.edges[call].callee, binding.access_path);
                    pairs.extend(made.iter().map(|&definition| (variable, definition)));
                }
            }
        }
        let escaped =
            || frame.escaped_locals.iter().filter(|local| local_of(local.frame).is_some());
        let writes_of = |local: &EscapedLocal| {
            shared
                .about(local.shared)
                .filter(|&fact| shared.table.definition(fact) != DefinitionId::INCOMING)
        };
        pairs.extend(escaped().flat_map(|local| {
            writes_of(local).map(|fact| (local.frame, shared.table.definition(fact)))
        }));
        let table = Table::new(frame.variables.len(), pairs);

        let (mut escaped_locals, mut kills) = (Vec::new(), Vec::new());
        for &local @ EscapedLocal { during, frame: variable, .. } in escaped() {
            let implied = |fact: u32| {
                Some(EscapedLocal {
                    shared: fact,
                    during,
                    frame: table.fact(variable, shared.table.definition(fact))?,
                })
            };
            escaped_locals.extend(writes_of(&local).filter_map(implied));
            if let (Owner::Local(..), Some(incoming)) = (
                memory.shared[local.shared as usize].owner,
                shared.table.fact(local.shared, DefinitionId::INCOMING),
            ) {
                kills.extend(table.row(variable).map(|frame| EscapedLocal {
                    shared: incoming,
                    during,
                    frame,
                }));
            }
        }
        Self {
            uninitialized: declared()
                .filter_map(|variable| table.fact(variable, DefinitionId::UNINITIALIZED))
                .collect(),
            escaped_locals: EscapedLocals::new(escaped_locals),
            kills: EscapedLocals::new(kills),
            table,
        }
    }
}
