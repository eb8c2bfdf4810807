//! Reads the weight of a configuration, or of a regular set of them, from a solved automaton.

use std::borrow::Cow;
use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::equations::{Equations, Form};
use super::solver::Schedule;
use super::{
    Automaton, Control, Direction, Label, RuleId, Saturated, Solution, State, Symbol, Transition,
    TransitionId, Weights,
};
use crate::algebra::{FlowAlgebra, join};
use crate::graph::Adjacency;

impl Saturated {
    /// The join of the weights of all paths between the initial set and `⟨control, stack⟩`, if any.
    pub fn weight_of<A: FlowAlgebra>(
        &self,
        algebra: &A,
        solution: &Solution<A::Weight>,
        control: Control,
        stack: &[Symbol],
    ) -> Option<A::Weight> {
        let start = State::from(control);
        let mut runs = BTreeMap::from([(start, algebra.one())]);
        if stack.is_empty() {
            runs.extend(self.returns(start).map(|(id, end)| (end, solution.weight(id).clone())));
        }
        for &symbol in stack {
            for (state, so_far) in std::mem::take(&mut runs) {
                for (id, end) in self.transitions(state, symbol) {
                    let weight = match self.direction() {
                        Direction::Pre => algebra.extend(&so_far, solution.weight(id)),
                        Direction::Post => algebra.extend(solution.weight(id), &so_far),
                    };
                    runs.entry(end)
                        .and_modify(|known| _ = algebra.combine(known, &weight))
                        .or_insert(weight);
                }
            }
        }
        join(algebra, runs.into_iter().filter(|run| self.is_accepting(run.0)).map(|run| run.1))
    }

    /// The join of the weights of all paths between the initial set and `set`. `None` if no path.
    ///
    /// Runs `solution`'s solver on the product of the two automata, so no stacks are enumerated.
    pub fn weight_of_set<A: FlowAlgebra>(
        &self,
        algebra: &A,
        solution: &Solution<A::Weight>,
        set: &Automaton,
    ) -> Option<A::Weight> {
        let _span = tracing::info_span!("query").entered();
        let product = self.product(set);
        let mut equations = Equations { variables: product.nodes, ..Equations::default() };
        for edge in &product.edges {
            let form = match (edge.transition, self.direction()) {
                (None, _) => Form::Product,
                (Some(id), Direction::Pre) => Form::RuleFirst(RuleId(id.0)),
                (Some(id), Direction::Post) => Form::RuleLast(RuleId(id.0)),
            };
            equations.add(form, [edge.to, None], edge.from);
        }
        let schedule = Schedule::new(equations.variables, &equations.dependencies);
        let mut values =
            solution.solver.run(&equations.forms, &schedule, algebra, &AsRules(solution));
        values.swap_remove(schedule.ranks()[Product::START as usize] as usize)
    }

    fn returns(&self, state: State) -> impl Iterator<Item = (TransitionId, State)> + '_ {
        self.table.of(self.table.head(state, Label::Epsilon))
    }

    pub(super) fn product(&self, set: &Automaton) -> Product {
        let set_states = 2 * set.control_count().max(set.inner_states);
        let leaving = Adjacency::new(set_states, set.transitions.iter().map(|t| t.from.0).zip(0..));
        let mut pairs = Pairs::default();
        let mut edges = Vec::new();
        for control in (0..set.control_count()).map(|index| State::from(Control::new(index))) {
            let from = Product::START;
            edges.push(Edge { from, transition: None, to: Some(pairs.node(control, control)) });
            if set.accepting.contains(&control) {
                let last = self.returns(control).filter(|&(_, end)| self.is_accepting(end));
                edges.extend(last.map(|(id, _)| Edge { from, transition: Some(id), to: None }));
            }
        }
        let mut from = Product::START;
        while let Some(&(mine, theirs)) = pairs.found.get(from as usize) {
            from += 1;
            if self.is_accepting(mine) && set.accepting.contains(&theirs) {
                edges.push(Edge { from, transition: None, to: None });
            }
            for &index in leaving.of(theirs.index()) {
                let Transition { label, to, .. } = set.transitions[index as usize];
                let mut follow = |(id, end)| {
                    edges.push(Edge { from, transition: Some(id), to: Some(pairs.node(end, to)) });
                };
                match label {
                    Label::Symbol(symbol) => self.transitions(mine, symbol).for_each(follow),
                    Label::Any | Label::Epsilon => self
                        .outgoing(mine)
                        .filter(|(_, transition)| transition.label != Label::Epsilon)
                        .for_each(|(id, transition)| follow((id, transition.to))),
                }
            }
        }
        Product { nodes: pairs.found.len() + 1, edges }
    }
}

/// Presents transition weights as rule weights, so that the solver can run on a product automaton.
struct AsRules<'a, W>(&'a Solution<W>);

impl<A: FlowAlgebra> Weights<A> for AsRules<'_, A::Weight> {
    fn rule(&self, rule: RuleId) -> Cow<'_, A::Weight> {
        Cow::Borrowed(self.0.weight(TransitionId(rule.0)))
    }
}

/// The product of a saturated automaton and a query automaton. A configuration that both accept is
/// a path from [`Product::START`] to an edge whose `to` is `None`.
pub(super) struct Product {
    pub(super) nodes: usize,
    pub(super) edges: Vec<Edge>,
}

impl Product {
    pub(super) const START: u32 = 0;
}

pub(super) struct Edge {
    pub(super) from: u32,
    pub(super) transition: Option<TransitionId>,
    pub(super) to: Option<u32>,
}

/// Pairs of states, numbered from 1 as they are found.
#[derive(Default)]
struct Pairs {
    found: Vec<(State, State)>,
    nodes: FxHashMap<(State, State), u32>,
}

impl Pairs {
    fn node(&mut self, mine: State, theirs: State) -> u32 {
        *self.nodes.entry((mine, theirs)).or_insert_with(|| {
            self.found.push((mine, theirs));
            self.found.len() as u32
        })
    }
}
