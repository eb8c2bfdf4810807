//! Turns the facts of reaching definitions into variables and source positions.

use super::Reaching;
use super::definitions::{Definition, DefinitionId};
use crate::algebra::FactSet;
use crate::analyses::framework::rendering::{Detail, Details, Rendering, Subject, Universe};
use crate::memory::{Member, Overlap, Owner, Place, RegionId};
use crate::program::FunctionId;

impl Rendering for Reaching<'_> {
    fn subjects(&self, universe: Universe, facts: &FactSet) -> FactSet {
        match universe {
            Universe::Shared => self.shared_subjects.get(facts, || self.defined(universe, facts)),
            Universe::Frame(_) => self.defined(universe, facts),
        }
    }

    fn subject(&self, universe: Universe, subject: u32) -> Subject<'_> {
        self.listings.subject(universe, subject)
    }

    fn details(
        &self,
        universe: Universe,
        subject: u32,
        facts: &FactSet,
        shared: &FactSet,
    ) -> Details {
        let mut found = Found { analysis: self, shared, listed: Vec::new(), merged: Vec::new() };
        for variable in self.listings.of(universe).variables(subject) {
            match universe {
                Universe::Shared => found.add_shared(variable),
                Universe::Frame(function) => found.add_in_frame(function, variable, facts),
            }
        }
        found.merged.sort_unstable();
        found.merged.dedup();
        let mut bulk = FactSet::new();
        for region in std::mem::take(&mut found.merged) {
            let writes = self.shared.writes(region).filter(|&fact| shared.contains(fact));
            let writes = writes.map(|fact| self.shared.table.definition(fact));
            match self.memory.imprecise_regions.contains(region.index()) {
                true => bulk.extend(writes.map(DefinitionId::raw)),
                false => found.listed.extend(writes),
            }
        }
        found.listed.iter().for_each(|definition| _ = bulk.remove(definition.raw()));
        let listed = found.listed.into_iter().map(|definition| self.detail(definition));
        Details { bulk, ..Details::of(listed) }
    }

    fn narrow(
        &self,
        (universe, subject): (Universe, u32),
        members: &[Member],
        details: &mut Details,
    ) {
        let Self { program, memory, .. } = *self;
        let name = memory.name(program, memory.variable((universe.function(), subject)));
        let may_write = |detail: Detail, is_imprecise: bool| {
            let Detail::Definition(_, Some(write)) = detail else { return true };
            let overlap = Overlap { variable: name.and_then(|it| it.ty), is_imprecise };
            members.iter().any(|&member| memory.may_write(program, write, member, overlap))
        };
        details.listed.retain(|&detail| may_write(detail, false));
        details.bulk =
            details.bulk.iter().filter(|&it| may_write(self.bulk_detail(it), true)).collect();
    }

    fn unlisted(&self) -> FactSet {
        self.listings.of(Universe::Shared).subjects(&self.memory.constants().collect())
    }

    fn bulk_detail(&self, definition: u32) -> Detail {
        self.detail(DefinitionId::from_raw(definition))
    }
}

impl Reaching<'_> {
    /// The source-level variables for which these facts include a definition.
    fn defined(&self, universe: Universe, facts: &FactSet) -> FactSet {
        let memory = self.memory;
        let table = match universe {
            Universe::Shared => &self.shared.table,
            Universe::Frame(function) => &self.frames[function].table,
        };
        let (mut variables, mut rows) = (FactSet::new(), Vec::new());
        let mut next = facts.first_from(0);
        while let Some(fact) = next {
            let row = table.row_of(fact);
            if universe == Universe::Shared && row as usize >= memory.shared.len() {
                variables.union_with(&memory.regions[self.shared.region_of_row(row)]);
            } else {
                rows.push(row);
            }
            next = facts.first_from(table.row(row).end);
        }
        variables.extend(rows);
        self.listings.of(universe).subjects(&variables)
    }

    fn detail(&self, definition: DefinitionId) -> Detail {
        match self.definitions.all[definition] {
            Definition::Given(origin) => Detail::Definition(origin, None),
            Definition::Write(origin, point) => Detail::Definition(origin, Some(point)),
            other => unreachable!("{other:?} stands for other definitions"),
        }
    }
}

/// Collects the definitions that reach one source-level variable.
struct Found<'a, 'b> {
    analysis: &'a Reaching<'a>,
    shared: &'b FactSet,
    listed: Vec<DefinitionId>,
    /// The regions (variable sets) with a single fact, "some write to the region reaches here".
    merged: Vec<RegionId>,
}

impl Found<'_, '_> {
    fn add(&mut self, definition: DefinitionId) {
        let analysis = self.analysis;
        match analysis.definitions.all[definition] {
            Definition::Incoming => {}
            Definition::InRegion(region) => self.merged.push(region),
            Definition::Below(..) => self.listed.extend(analysis.definitions.expand(definition)),
            Definition::Given(_) | Definition::Write(..) => self.listed.push(definition),
        }
    }

    fn add_shared(&mut self, variable: u32) {
        let (facts, holding) = (&self.analysis.shared, self.shared);
        if self.analysis.memory.constants().contains(&variable) {
            self.listed.push(DefinitionId::INITIAL);
        }
        for fact in facts.about(variable).filter(|&fact| holding.contains(fact)) {
            self.add(facts.table.definition(fact));
        }
    }

    fn add_in_frame(&mut self, function: FunctionId, variable: u32, holding: &FactSet) {
        let Reaching { program, memory, .. } = *self.analysis;
        let table = &self.analysis.frames[function].table;
        let frame = &memory.frames[function];
        for fact in table.row(variable).filter(|&fact| holding.contains(fact)) {
            match (table.definition(fact), frame.variables[variable as usize].owner) {
                (DefinitionId::INCOMING, Owner::Pointee(_, parameter)) => {
                    let is_result =
                        program.functions[function].parameters[parameter as usize].is_result;
                    self.listed.push(if is_result {
                        DefinitionId::UNINITIALIZED
                    } else {
                        DefinitionId::PARAMETER
                    });
                }
                (definition, _) => self.add(definition),
            }
        }
        if frame.escaped_named_access_paths.contains(&variable) {
            for binding in frame.any_caller.iter().filter(|binding| binding.access_path == variable)
            {
                let Place::Shared(region) = binding.target.place else { continue };
                memory.regions[region].iter().for_each(|alias| self.add_shared(alias));
            }
        }
    }
}
