//! Guides the search for the path from one definition to the point that it reaches (`--why`).

use std::cell::RefCell;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::Reaching;
use super::definitions::{Definition, DefinitionId};
use crate::algebra::FactSet;
use crate::analyses::framework::rendering::Universe;
use crate::analyses::framework::split_weight::Split;
use crate::analyses::framework::witness_oracle::{Cell, Evidence, Goal, WitnessOracle};
use crate::graph::reachable;
use crate::memory::Place;
use crate::program::FunctionId;

impl Evidence for Reaching<'_> {
    fn variables(&self, universe: Universe, subject: u32) -> Vec<u32> {
        self.listings.of(universe).variables(subject).collect()
    }

    fn variables_in(&self, universe: Universe, facts: &FactSet) -> FactSet {
        let (table, variables) = match universe {
            Universe::Shared => (&self.shared.table, &self.memory.shared),
            Universe::Frame(id) => (&self.frames[id].table, &self.memory.frames[id].variables),
        };
        let rows = facts.iter().map(|fact| table.row_of(fact));
        rows.take_while(|&row| (row as usize) < variables.len()).collect()
    }

    fn oracle(&self, goal: Goal) -> Box<dyn WitnessOracle + '_> {
        let (wanted, home) = match goal {
            Goal::Definition(origin, None) => (Definition::Given(origin), None),
            Goal::Definition(origin, Some(point)) => {
                (Definition::Write(origin, point), Some(point.function))
            }
            Goal::Read | Goal::Overwrite => unreachable!("{goal:?} lies ahead"),
        };
        let definition = self.definitions.all.position(|&known| known == wanted);
        let definition = definition.expect("a fact's definition is known");
        let mut equivalents = FxHashSet::from_iter([definition]);
        if let Some(function) = home {
            self.add_imports(function, definition, &mut equivalents);
        }
        Box::new(DefinitionOracle {
            analysis: self,
            definition,
            equivalents,
            known: RefCell::default(),
        })
    }
}

impl Reaching<'_> {
    /// Callers may merge many writes through a parameter into one summary definition. Adds to
    /// `imports` the summaries that include `definition`.
    fn add_imports(
        &self,
        function: FunctionId,
        definition: DefinitionId,
        imports: &mut FxHashSet<DefinitionId>,
    ) {
        let (memory, definitions) = (self.memory, &self.definitions);
        let defined = (0..memory.frames[function].access_paths.len() as u32)
            .filter(|&path| definitions.of_access_path(function, path).contains(&definition));
        let in_callers = |(callee, path): (FunctionId, u32)| {
            memory.calls.calls_of(callee).flat_map(move |call| {
                let caller = memory.calls.edges[call].site.function;
                let bindings =
                    memory.written_bindings(call).filter(move |it| it.access_path == path);
                bindings.filter_map(move |binding| match binding.target.place {
                    Place::Frame(own) if memory.frames[caller].is_access_path(own) => {
                        Some((caller, own))
                    }
                    _ => None,
                })
            })
        };
        let callers = reachable(defined.flat_map(|path| in_callers((function, path))), in_callers);
        imports
            .extend(callers.map(|(caller, path)| definitions.imported(caller, path, definition)));
    }
}

struct DefinitionOracle<'a> {
    analysis: &'a Reaching<'a>,
    definition: DefinitionId,
    /// `definition`, and the summary definitions that represent it in callers.
    equivalents: FxHashSet<DefinitionId>,
    /// A cache: for each non-local variable, the facts that may represent the definition.
    known: RefCell<FxHashMap<u32, SmallVec<[u32; 2]>>>,
}

impl WitnessOracle for DefinitionOracle<'_> {
    fn is_goal(&self, function: FunctionId, effect: usize) -> bool {
        let mut made = self.analysis.definitions.made_by(function, effect..effect + 1);
        made.any(|(_, definition)| definition == self.definition)
    }

    fn may_have_goal(&self, function: FunctionId, cell: Cell, weight: &Split) -> bool {
        let Reaching { definitions, shared, frames, .. } = self.analysis;
        let (part, variable) = cell.within(weight);
        let table = match cell {
            Cell::Frame(_) => &frames[function].table,
            Cell::Shared(_) => &shared.table,
        };
        let merged_write = |fact: u32| match definitions.all[table.definition(fact)] {
            Definition::InRegion(region) => shared.write(region, self.definition),
            _ => None,
        };
        let is_about_it = |&fact: &u32| {
            self.equivalents.contains(&table.definition(fact)) || merged_write(fact).is_some()
        };
        let holds = |fact: u32| {
            part.generated().contains(fact)
                && merged_write(fact).is_none_or(|it| weight.shared.generated().contains(it))
        };
        match cell {
            Cell::Frame(_) => table.row(variable).filter(is_about_it).any(holds),
            Cell::Shared(_) => {
                let mut known = self.known.borrow_mut();
                let facts = known
                    .entry(variable)
                    .or_insert_with(|| shared.about(variable).filter(is_about_it).collect());
                facts.iter().copied().any(holds)
            }
        }
    }

    /// A variable's lowest-numbered fact stands for its value on entry, and is killed only if the
    /// variable is overwritten.
    fn overwrites(&self, function: FunctionId, cell: Cell, weight: &Split) -> bool {
        let (part, variable) = cell.within(weight);
        let mut row = match cell {
            Cell::Frame(_) => self.analysis.frames[function].table.row(variable),
            Cell::Shared(_) => self.analysis.shared.table.row(variable),
        };
        row.next().is_some_and(|old| part.killed().contains(old) && !part.generated().contains(old))
    }
}
