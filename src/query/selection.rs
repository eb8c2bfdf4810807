//! The variables that a question is about.

use rustc_hash::{FxHashMap, FxHashSet};

use super::StackGraph;
use crate::analyses::{Flow, Subject, Universe};
use crate::memory::{Member, VariableId};
use crate::program::FunctionId;

#[derive(Clone, Default)]
pub(crate) struct Selection {
    /// Every variable with one of these names, and its fields.
    names: Vec<String>,
    /// What expressions denote, each with the function whose local it is, and the members
    /// that they mean in it. `None` stands for all of it.
    denoted: FxHashMap<(Option<FunctionId>, String), FxHashSet<Option<Member>>>,
}

impl Selection {
    pub(crate) fn add_name(&mut self, name: String) {
        self.names.push(name);
    }

    pub(crate) fn add_variables(
        &mut self,
        flow: &Flow,
        variables: impl IntoIterator<Item = (VariableId, Option<Member>)>,
    ) {
        let named = |id: VariableId| {
            Some((id.0, flow.memory.name(&flow.program, flow.memory.variable(id))?.to_string()))
        };
        for (name, member) in variables.into_iter().filter_map(|it| Some((named(it.0)?, it.1))) {
            self.denoted.entry(name).or_default().insert(member);
        }
    }

    /// All of it as names, which may take in other variables of those names.
    pub(crate) fn names(&self) -> Vec<String> {
        let mut names: Vec<_> =
            self.names.iter().chain(self.denoted.keys().map(|it| &it.1)).cloned().collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    /// The same stacks, with every frame named whose locals are denoted.
    pub(crate) fn widen(&self, stacks: &StackGraph) -> StackGraph {
        let owners: FxHashSet<FunctionId> = self.denoted.keys().filter_map(|it| it.0).collect();
        let mut stacks = stacks.clone();
        stacks
            .frames
            .iter_mut()
            .for_each(|frame| frame.step.is_named |= owners.contains(&frame.function));
        stacks
    }

    pub(crate) fn has_expressions(&self) -> bool {
        !self.denoted.is_empty()
    }

    /// The members that the subject is wanted for. `None` if all of it is.
    pub(crate) fn members(&self, universe: Universe, subject: &Subject) -> Option<Vec<Member>> {
        let members = self.denoted.get(&(universe.function(), subject.name.clone()))?;
        let is_named = self.names.iter().any(|name| subject.answers_to(name));
        members.iter().map(|member| member.filter(|_| !is_named)).collect()
    }

    pub(crate) fn has(&self, universe: Universe, subject: &Subject) -> bool {
        let function = universe.function();
        let is_denoted = |name: &String| {
            [function, None].iter().any(|&owner| self.denoted.contains_key(&(owner, name.clone())))
        };
        self.names.iter().any(|name| subject.answers_to(name))
            || !self.denoted.is_empty()
                && (self.denoted.contains_key(&(function, subject.name.clone()))
                    || subject.operands.iter().any(is_denoted))
    }
}
