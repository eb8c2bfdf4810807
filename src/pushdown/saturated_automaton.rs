//! The result of saturation, and the weights that solve its constraints.

use std::sync::{Arc, OnceLock};

use super::equations::{Equations, Form};
use super::pair_map::PairMap;
use super::solver::Schedule;
use super::transition_table::Table;
use super::{
    Automaton, Control, SolveError, Solver, State, Symbol, Transition, TransitionId, Weights,
};
use crate::algebra::{FlowAlgebra, join};
use crate::graph::Adjacency;

/// Which way an automaton was saturated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
    /// Forwards, by [`post_star`](super::post_star).
    Post,
    /// Backwards, by [`pre_star`](super::pre_star).
    Pre,
}

/// A saturated automaton with the constraints on its transitions' weights.
///
/// It holds no weights, so any number of analyses can share it.
#[derive(Debug)]
pub struct Saturated {
    direction: Direction,
    accepting: Vec<bool>,
    pub(super) table: Table,
    /// Variable `n` is the weight of transition `n`. Later variables hold merge function results.
    pub(crate) equations: Equations,
    entered: PairMap,
    outgoing: OnceLock<Adjacency>,
    schedule: OnceLock<Schedule>,
}

/// A weight for each transition of a [`Saturated`] automaton.
#[derive(Clone, Debug)]
pub struct Solution<W> {
    /// The weights in solving order. Reordering them by variable would double the peak memory.
    values: Vec<W>,
    /// For each constraint variable, the index of its weight in `values`.
    ranks: Arc<[u32]>,
    pub(super) solver: Solver,
}

impl<W> Solution<W> {
    /// The weight of `transition`.
    #[inline]
    pub fn weight(&self, transition: TransitionId) -> &W {
        self.value(transition.0)
    }

    #[inline]
    fn value(&self, variable: u32) -> &W {
        &self.values[self.ranks[variable as usize] as usize]
    }
}

impl Saturated {
    pub(super) fn new(
        direction: Direction,
        states: &Automaton,
        table: Table,
        equations: Equations,
        entered: PairMap,
    ) -> Self {
        let controls = table.transitions.iter().flat_map(|edge| [edge.from, edge.to]);
        let highest = controls.chain(states.accepting.last().copied()).max();
        let count = 2 * states.control_count().max(states.inner_states);
        let mut accepting = vec![false; count.max(highest.map_or(0, |state| state.index() + 1))];
        states.accepting.iter().for_each(|state| accepting[state.index()] = true);
        let (outgoing, schedule) = Default::default();
        Self { direction, accepting, table, equations, entered, outgoing, schedule }
    }

    /// Whether this is post* or pre*.
    pub fn direction(&self) -> Direction {
        self.direction
    }

    /// An exclusive upper bound on the [`State::index`] of every state in a transition.
    pub fn state_count(&self) -> usize {
        self.accepting.len()
    }

    /// The number of transitions. Their ids count from 0.
    pub fn transition_count(&self) -> usize {
        self.table.transitions.len()
    }

    /// Whether `state` is accepting.
    #[inline]
    pub fn is_accepting(&self, state: State) -> bool {
        self.accepting.get(state.index()) == Some(&true)
    }

    /// The transition with this id.
    #[inline]
    pub fn transition(&self, id: TransitionId) -> Transition {
        self.table.transitions[id.index()]
    }

    /// The transitions that can read `symbol` in `state`, each with its target state.
    #[inline]
    pub fn transitions(
        &self,
        state: State,
        symbol: Symbol,
    ) -> impl Iterator<Item = (TransitionId, State)> + Clone + '_ {
        self.table.reading(state, symbol)
    }

    /// Every transition that starts in `state`.
    pub fn outgoing(&self, state: State) -> impl Iterator<Item = (TransitionId, Transition)> + '_ {
        let outgoing = self.outgoing.get_or_init(|| {
            let starts = self.table.transitions.iter().map(|transition| transition.from.0);
            Adjacency::new(self.state_count(), starts.zip(0..))
        });
        let ids = if state.index() < outgoing.nodes() { outgoing.of(state.index()) } else { &[] };
        ids.iter().map(|&id| (TransitionId(id), self.table.transitions[id as usize]))
    }

    /// In post*, the state `q(control, top)` that is created for pushes to `⟨control, top⟩`. It
    /// separates the callee's frame from its callers' frames. `None` if no such push is reachable.
    pub fn entered(&self, control: Control, top: Symbol) -> Option<State> {
        self.entered.get(top.0, State::from(control).0).map(State)
    }

    /// Solves the constraints. The solution is the least one, unless the solver widens.
    ///
    /// # Errors
    /// If `solver` does not apply to `algebra`.
    pub fn solve<A: FlowAlgebra>(
        &self,
        algebra: &A,
        weights: &(impl Weights<A> + ?Sized),
        solver: Solver,
    ) -> Result<Solution<A::Weight>, SolveError> {
        let _span = tracing::info_span!("solve").entered();
        solver.check(algebra)?;
        let schedule = self.schedule();
        let values = solver.run(&self.equations.forms, schedule, algebra, weights);
        let values = values.into_iter().map(|value| value.expect("every transition is derived"));
        Ok(Solution { values: values.collect(), ranks: Arc::clone(schedule.ranks()), solver })
    }

    /// In pre*, the join over the paths that `transition` represents, leaving out the weight of
    /// each path's first rule. A transition of the initial automaton contributes the weight one.
    pub fn continuation<A: FlowAlgebra>(
        &self,
        algebra: &A,
        weights: &(impl Weights<A> + ?Sized),
        solution: &Solution<A::Weight>,
        transition: TransitionId,
    ) -> A::Weight {
        let bounds = self.schedule().bounds_of(transition.0).iter().map(|&constraint| {
            let operands = self.equations.dependencies[constraint as usize].operands;
            let operands = operands.map(|operand| Some(solution.value(operand?)));
            Form::Product.evaluate(algebra, weights, operands)
        });
        join(algebra, bounds).expect("every transition is derived")
    }

    /// The order in which to evaluate the constraints, computed on first use.
    pub(crate) fn schedule(&self) -> &Schedule {
        self.schedule
            .get_or_init(|| Schedule::new(self.equations.variables, &self.equations.dependencies))
    }
}
