//! The naive oracle: runs a system rule by rule, with no automaton and no join on the way.

use std::collections::HashSet;
use std::hash::Hash;

use pdsan::algebra::FlowAlgebra;
use pdsan::pushdown::{Control, Direction, RuleId, Symbol, System, Weights};

/// Where one path has led, and its weight so far.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Run<W> {
    pub control: Control,
    pub stack: Vec<Symbol>,
    /// Since the innermost pending call.
    weight: W,
    /// For each pending call: its rule, the stack's height once it returns, and the weight before.
    calls: Vec<(RuleId, usize, W)>,
}

pub struct Machine<'a, A, F> {
    pub system: &'a System,
    pub algebra: &'a A,
    pub weights: &'a F,
    /// Without merge functions no call need be remembered, and far fewer runs differ.
    pub merges: bool,
}

impl<W: Clone + Eq + Hash, A: FlowAlgebra<Weight = W>, F: Weights<A>> Machine<'_, A, F> {
    pub fn start(&self, control: Control, stack: Vec<Symbol>) -> Run<W> {
        Run { control, stack, weight: self.algebra.one(), calls: Vec::new() }
    }

    /// The run after `id`, if that rule applies.
    pub fn step(&self, run: &Run<W>, id: RuleId) -> Option<Run<W>> {
        let (rule, (&top, below)) = (self.system.rule(id), run.stack.split_first()?);
        if rule.from != (run.control, top) {
            return None;
        }
        let stack = [rule.word, below].concat();
        let mut weight = self.algebra.extend(&run.weight, &self.weights.rule(id));
        let mut calls = run.calls.clone();
        if self.merges && rule.word.len() > 1 {
            calls.push((id, stack.len() - 1, std::mem::replace(&mut weight, self.algebra.one())));
        }
        if let Some((push, _, before)) = calls.pop_if(|call| call.1 == stack.len()) {
            weight = self.algebra.extend(&before, &self.weights.returned(push, &weight));
        }
        Some(Run { control: rule.to, stack, weight, calls })
    }

    /// The weight of the whole path. Only pre* merges at calls that are still pending.
    pub fn weight(&self, run: &Run<W>, direction: Direction) -> W {
        run.calls.iter().rfold(run.weight.clone(), |inner, (push, _, before)| match direction {
            Direction::Post => self.algebra.extend(before, &inner),
            Direction::Pre => self.algebra.extend(before, &self.weights.returned(*push, &inner)),
        })
    }

    /// The runs that are one rule longer than `runs` and were not `seen` before.
    pub fn advance(&self, runs: &[Run<W>], seen: &mut HashSet<Run<W>>) -> Vec<Run<W>> {
        let longer =
            runs.iter().flat_map(|run| self.system.rules().map(|(id, _)| self.step(run, id)));
        longer.flatten().filter(|run| seen.insert(run.clone())).collect()
    }
}
