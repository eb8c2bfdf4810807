//! pre*: the configurations from which a set can be reached.
//!
//! In the comments, `f(r)` is the weight of rule `r`, and `l(t)` the weight of transition `t`.

use rustc_hash::FxHashMap;

use super::equations::Form;
use super::pair_map::PairMap;
use super::saturation::{Action, Saturation, Step};
use super::transition_table::Lists;
use super::{Automaton, Direction, Label, Saturated, State, Symbol, System, Transition};

/// The configurations that can reach `targets`, with the constraints on the weights of those paths.
/// Along an accepting run of the automaton, weights multiply in order: top of the stack first.
pub fn pre_star(system: &System, targets: &Automaton) -> Saturated {
    let _span = tracing::info_span!("pre*").entered();
    let mut search = Search {
        saturation: Saturation::new(system, targets),
        waiters: Vec::new(),
        waiting_at: Lists::default(),
        visited: 0,
    };
    search.seed();
    search.run();
    search.saturation.finish(Direction::Pre, PairMap::default())
}

/// A normalised rule that is waiting for a transition that matches its right-hand side.
#[derive(Clone, Copy)]
struct Waiter {
    step: u32,
    /// For a push whose first symbol is already matched, the variable for the callee's weight.
    callee: Option<u32>,
}

struct Search {
    saturation: Saturation,
    waiters: Vec<Waiter>,
    /// For each `(state, label)` pair, the waiters that need such a transition.
    waiting_at: Lists,
    /// The worklist cursor: transitions with lower ids have been offered to the existing waiters.
    visited: u32,
}

impl Search {
    /// Adds the initial transitions. A wildcard is expanded only for the `(state, symbol)` pairs
    /// that can have explicit transitions: left-hand sides of rules, and initial transitions.
    fn seed(&mut self) {
        let saturation = &mut self.saturation;
        let initial = std::mem::take(&mut saturation.initial.transitions);
        let mut any_ends: FxHashMap<State, Vec<State>> = FxHashMap::default();
        for transition in initial.iter().filter(|transition| transition.label == Label::Any) {
            any_ends.entry(transition.from).or_default().push(transition.to);
        }
        let add_head = |saturation: &mut Saturation, from, label| {
            saturation.table.add_head(from, label);
            for &to in any_ends.get(&from).into_iter().flatten() {
                saturation.seed(from, label, to);
            }
        };
        for Transition { from, label, to } in initial {
            add_head(saturation, from, label);
            saturation.seed(from, label, to);
        }
        for step in 0..saturation.steps.len() {
            let Step { from, top, .. } = saturation.steps[step];
            add_head(saturation, from, Label::Symbol(top));
        }
    }

    fn run(&mut self) {
        for index in 0..self.saturation.steps.len() {
            let step = self.saturation.steps[index];
            match step.action {
                // ⟨p, γ⟩ ↪ ⟨p′, ε⟩ gives f(r) ⊑ l(p –γ→ p′)
                Action::Pop => self.conclude(step, [None, None], step.to),
                Action::Swap(top) | Action::Push { top, .. } => {
                    self.wait(step.to, top, Waiter { step: index as u32, callee: None });
                }
            }
        }
        while let Some(&next) = self.saturation.table.transitions.get(self.visited as usize) {
            let id = self.visited;
            self.visited += 1;
            let head = self.saturation.table.head(next.from, next.label);
            let mut waiter = head.and_then(|head| self.waiting_at.first(head));
            while let Some(index) = waiter {
                self.meet(self.waiters[index as usize], id);
                waiter = self.waiting_at.after(index);
            }
        }
    }

    /// Matches `waiter` once with each present or future transition that reads `symbol` in `state`.
    fn wait(&mut self, state: State, symbol: Symbol, waiter: Waiter) {
        let table = &self.saturation.table;
        let own = table.head(state, Label::Symbol(symbol));
        if let Some(head) = own {
            self.waiters.push(waiter);
            self.waiting_at.push(head);
        }
        let head = own.or_else(|| table.head(state, Label::Any));
        let mut transition = head.and_then(|head| table.by_head.first(head));
        while let Some(id) = transition {
            if own.is_none() || id < self.visited {
                self.meet(waiter, id);
            }
            transition = self.saturation.table.by_head.after(id);
        }
    }

    fn meet(&mut self, waiter: Waiter, transition: u32) {
        let step = self.saturation.steps[waiter.step as usize];
        let end = self.saturation.table.transitions[transition as usize].to;
        match (step.action, waiter.callee) {
            // ⟨p, γ⟩ ↪ ⟨p′, γ′γ″⟩ and p′ –γ′→ q′ –γ″→ q give
            // f(r) ⊗ returned(r, l(p′ –γ′→ q′)) ⊗ l(q′ –γ″→ q) ⊑ l(p –γ→ q)
            (Action::Push { below, merge, .. }, None) => {
                let callee = Some(self.saturation.returned(merge, transition));
                self.wait(end, below, Waiter { callee, ..waiter });
            }
            (_, Some(callee)) => self.conclude(step, [Some(callee), Some(transition)], end),
            // ⟨p, γ⟩ ↪ ⟨p′, γ′⟩ and p′ –γ′→ q give f(r) ⊗ l(p′ –γ′→ q) ⊑ l(p –γ→ q)
            (_, None) => self.conclude(step, [Some(transition), None], end),
        }
    }

    fn conclude(&mut self, step: Step, operands: [Option<u32>; 2], to: State) {
        let form = step.weight.map_or(Form::Product, Form::RuleFirst);
        let transition = Transition { from: step.from, label: Label::Symbol(step.top), to };
        self.saturation.derive(form, operands, transition);
    }
}
