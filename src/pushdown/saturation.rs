//! What pre* and post* share: normalised rules, and the automaton and constraints so far.

use super::equations::{Equations, Form};
use super::pair_map::PairMap;
use super::transition_table::Table;
use super::{Automaton, Direction, Label, RuleId, Saturated, State, Symbol, System, Transition};

/// This bit marks a variable that holds a merge function's result rather than a transition's
/// weight. `finish` renumbers such variables to follow the transitions.
const MERGE: u32 = 1 << 31;

/// A rule with at most two symbols on its right-hand side. A longer rule becomes a chain of steps,
/// linked by fresh internal states that act as control locations.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub(super) from: State,
    pub(super) top: Symbol,
    pub(super) to: State,
    pub(super) action: Action,
    /// The rule whose weight this step carries. `None` for all steps of a chain but the first.
    pub(super) weight: Option<RuleId>,
}

#[derive(Clone, Copy)]
pub(super) enum Action {
    Pop,
    Swap(Symbol),
    /// `merge` is the rule whose merge function applies on return. Only a chain's last step has it.
    Push {
        top: Symbol,
        below: Symbol,
        merge: Option<RuleId>,
    },
}

pub(super) struct Saturation {
    pub(super) initial: Automaton,
    pub(super) steps: Vec<Step>,
    pub(super) table: Table,
    equations: Equations,
    merges: u32,
}

impl Saturation {
    pub(super) fn new(system: &System, initial: &Automaton) -> Self {
        let mut initial = initial.normalised();
        let mut steps = Vec::with_capacity(system.rules().len());
        for (id, rule) in system.rules() {
            let (mut from, mut top) = (State::from(rule.from.0), rule.from.1);
            let (mut word, mut weight) = (rule.word, Some(id));
            while let [_, .., next, below] = *word {
                let (to, action) =
                    (initial.add_state(), Action::Push { top: next, below, merge: None });
                steps.push(Step { from, top, to, action, weight: weight.take() });
                (from, top, word) = (to, next, &word[..word.len() - 1]);
            }
            let action = match *word {
                [] => Action::Pop,
                [top] => Action::Swap(top),
                [top, below, ..] => Action::Push { top, below, merge: Some(id) },
            };
            steps.push(Step { from, top, to: rule.to.into(), action, weight });
        }
        Self { initial, steps, table: Table::default(), equations: Equations::default(), merges: 0 }
    }

    /// Adds the transition `t` with the constraint `1 ⊑ weight(t)`, unless `t` already exists.
    pub(super) fn seed(&mut self, from: State, label: Label, to: State) {
        if let (id, true) = self.table.add(Transition { from, label, to }) {
            self.equations.add(Form::Product, [None, None], id.0);
        }
    }

    /// Adds the transition if it is new, and the constraint `form(operands) ⊑` its weight.
    #[inline]
    pub(super) fn derive(
        &mut self,
        form: Form,
        operands: [Option<u32>; 2],
        edge: Transition,
    ) -> u32 {
        let target = self.table.add(edge).0.0;
        self.equations.add(form, operands, target);
        target
    }

    pub(super) fn constraint_count(&self) -> usize {
        self.equations.forms.len()
    }

    /// Returns a new variable for the merge function of rule `merge` applied to the variable
    /// `callee`. If `merge` is `None`, returns `callee` itself.
    #[inline]
    pub(super) fn returned(&mut self, merge: Option<RuleId>, callee: u32) -> u32 {
        let Some(rule) = merge else { return callee };
        let variable = MERGE | self.merges;
        self.merges += 1;
        self.equations.add(Form::Returned(rule), [Some(callee), None], variable);
        variable
    }

    pub(super) fn finish(self, direction: Direction, entered: PairMap) -> Saturated {
        let Self { initial, table, mut equations, merges, .. } = self;
        let transitions = table.transitions.len() as u32;
        equations.variables = (transitions + merges) as usize;
        for dependency in &mut equations.dependencies {
            for variable in dependency.operands.iter_mut().flatten().chain([&mut dependency.target])
            {
                if *variable & MERGE != 0 {
                    *variable = transitions + (*variable & !MERGE);
                }
            }
        }
        tracing::debug!(transitions, constraints = equations.forms.len(), "saturated");
        Saturated::new(direction, &initial, table, equations, entered)
    }
}
