//! The variables that a question is about.

use rustc_hash::FxHashSet;

use super::Occurring;
use crate::analyses::{Flow, Subject, Universe};
use crate::memory::VariableId;
use crate::program::FunctionId;

#[derive(Clone, Default)]
pub(crate) struct Selection {
    /// Every variable with one of these names, and its fields.
    names: Vec<String>,
    /// What expressions denote, each with the function whose local it is.
    denoted: FxHashSet<(Option<FunctionId>, String)>,
}

impl Selection {
    pub(crate) fn add_name(&mut self, name: String) {
        self.names.push(name);
    }

    pub(crate) fn add_variables(
        &mut self,
        flow: &Flow,
        variables: impl IntoIterator<Item = VariableId>,
    ) {
        let named = |id: VariableId| {
            Some((id.0, flow.memory.name(&flow.program, flow.memory.variable(id))?.to_string()))
        };
        self.denoted.extend(variables.into_iter().filter_map(named));
    }

    /// All of it as names, which may take in other variables of those names.
    pub(crate) fn names(&self) -> Vec<String> {
        let mut names: Vec<_> =
            self.names.iter().chain(self.denoted.iter().map(|it| &it.1)).cloned().collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    /// The same stacks, with every frame named whose locals are denoted.
    pub(crate) fn widen(&self, stacks: &Occurring) -> Occurring {
        let owners: FxHashSet<FunctionId> = self.denoted.iter().filter_map(|it| it.0).collect();
        let mut stacks = stacks.clone();
        stacks
            .frames
            .iter_mut()
            .for_each(|frame| frame.step.is_named |= owners.contains(&frame.function));
        stacks
    }

    pub(crate) fn has(&self, universe: Universe, subject: &Subject) -> bool {
        let function = if let Universe::Frame(function) = universe { Some(function) } else { None };
        let is_denoted = |name: &String| {
            [function, None].iter().any(|&owner| self.denoted.contains(&(owner, name.clone())))
        };
        self.names.iter().any(|name| subject.answers_to(name))
            || !self.denoted.is_empty()
                && (self.denoted.contains(&(function, subject.name.clone()))
                    || subject.operands.iter().any(is_denoted))
    }
}
