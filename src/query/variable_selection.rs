//! The variables that `--var` selects, by name or through an expression such as `p->next`.

use rustc_hash::{FxHashMap, FxHashSet};

use super::stack_graph::StackGraph;
use crate::analyses::{Subject, Universe};
use crate::memory::{Member, Memory, VariableId};
use crate::program::{FunctionId, Program};

#[derive(Clone, Default)]
pub(crate) struct Selection {
    /// Selects every variable with one of these names, and its fields.
    names: Vec<String>,
    /// The variables that expressions denote, by owning function and name, each with the selected
    /// members. A member of `None` is the whole variable.
    denoted: FxHashMap<(Option<FunctionId>, String), FxHashSet<Option<Member>>>,
}

impl Selection {
    pub(crate) fn add_name(&mut self, name: String) {
        self.names.push(name);
    }

    pub(crate) fn add_variables(
        &mut self,
        program: &Program,
        memory: &Memory,
        variables: impl IntoIterator<Item = (VariableId, Option<Member>)>,
    ) {
        let named =
            |id: VariableId| Some((id.0, memory.name(program, memory.variable(id))?.to_string()));
        for (name, member) in variables.into_iter().filter_map(|it| Some((named(it.0)?, it.1))) {
            self.denoted.entry(name).or_default().insert(member);
        }
    }

    /// The names of the selected variables. Other variables may have the same names.
    pub(crate) fn names(&self) -> Vec<String> {
        let mut names: Vec<_> =
            self.names.iter().chain(self.denoted.keys().map(|it| &it.1)).cloned().collect();
        names.sort_unstable();
        names.dedup();
        names
    }

    /// Returns a copy of the stacks in which every frame that owns a selected local is marked
    /// `is_named`, as if the pattern named it. Query answers omit the locals of unmarked frames.
    pub(crate) fn widen(&self, stacks: &StackGraph) -> StackGraph {
        let owners: FxHashSet<FunctionId> = self.denoted.keys().filter_map(|it| it.0).collect();
        let mut stacks = stacks.clone();
        for frame in &mut stacks.frames {
            frame.step.is_named |= owners.contains(&frame.function);
        }
        stacks
    }

    pub(crate) fn has_expressions(&self) -> bool {
        !self.denoted.is_empty()
    }

    /// The selected members of the variable `subject`. `None` if the whole variable is selected.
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
