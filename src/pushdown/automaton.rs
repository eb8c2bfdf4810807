//! P-automata: regular sets of configurations.

use std::collections::{BTreeMap, BTreeSet};

use super::{Control, Label, State, Symbol, System, Transition};

/// A regular set of configurations. It holds `⟨p, w⟩` if reading `w`, top first, can lead from
/// the state of `p` to an accepting state.
#[derive(Clone, Debug)]
pub struct Automaton {
    controls: usize,
    pub(super) inner_states: usize,
    pub(super) transitions: Vec<Transition>,
    pub(super) accepting: BTreeSet<State>,
}

impl Automaton {
    /// The empty set.
    pub fn new(system: &System) -> Self {
        Self {
            controls: system.control_count(),
            inner_states: 0,
            transitions: Vec::new(),
            accepting: BTreeSet::new(),
        }
    }

    /// The set that contains only the configuration `⟨control, stack⟩`.
    pub fn configuration(system: &System, control: Control, stack: &[Symbol]) -> Self {
        let mut automaton = Self::new(system);
        let mut state = State::from(control);
        for &symbol in stack {
            let next = automaton.add_state();
            automaton.add_transition(state, symbol, next);
            state = next;
        }
        automaton.accept(state);
        automaton
    }

    /// Any stack at any of the system's control locations.
    pub fn every_configuration(system: &System) -> Self {
        let mut automaton = Self::new(system);
        let rest = automaton.add_state();
        for state in (0..system.control_count()).map(|c| Control::new(c).into()).chain([rest]) {
            automaton.add_any_transition(state, rest);
            automaton.accept(state);
        }
        automaton
    }

    /// Adds a state that is not a control location.
    pub fn add_state(&mut self) -> State {
        self.inner_states += 1;
        State::inner(self.inner_states - 1)
    }

    /// Adds a transition that reads `symbol`.
    pub fn add_transition(&mut self, from: State, symbol: Symbol, to: State) {
        self.add(Transition { from, label: Label::Symbol(symbol), to });
    }

    /// Adds a wildcard transition, which reads any symbol.
    pub fn add_any_transition(&mut self, from: State, to: State) {
        self.add(Transition { from, label: Label::Any, to });
    }

    /// Makes `state` accepting.
    pub fn accept(&mut self, state: State) {
        self.admit(state);
        self.accepting.insert(state);
    }

    fn add(&mut self, transition: Transition) {
        self.admit(transition.from);
        self.admit(transition.to);
        self.transitions.push(transition);
    }

    fn admit(&mut self, state: State) {
        match state.control() {
            Some(control) => self.controls = self.controls.max(control.index() + 1),
            None => self.inner_states = self.inner_states.max(state.index() / 2 + 1),
        }
    }

    pub(super) fn control_count(&self) -> usize {
        self.controls
    }

    /// An equivalent automaton with no transition into a control location, as saturation requires.
    /// Each such transition is redirected to a copy of its target.
    pub(super) fn normalised(&self) -> Self {
        let mut result = Self { transitions: Vec::new(), ..self.clone() };
        let mut copies = BTreeMap::new();
        for transition in self.transitions.iter().filter(|t| t.to.control().is_some()) {
            copies.entry(transition.to).or_insert_with(|| result.add_state());
        }
        for &Transition { from, label, to } in &self.transitions {
            let to = copies.get(&to).copied().unwrap_or(to);
            for from in [from].into_iter().chain(copies.get(&from).copied()) {
                result.add(Transition { from, label, to });
            }
        }
        result.accepting.extend(self.accepting.iter().filter_map(|state| copies.get(state)));
        result
    }
}
