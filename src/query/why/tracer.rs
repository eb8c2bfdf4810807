//! A solved analysis as a search for paths sees it.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::analyses::{
    Analysis, Evidence, Exit, ExitKind, Flow, InvocationId, Liveness, Parallel, Solved, Split,
    Waiting,
};
use crate::conditions::InstanceId;
use crate::graph::{Adjacency, ShortestPaths};
use crate::memory::CallId;
use crate::program::Point;
use crate::pushdown::{Control, Direction, Label, RuleId, Saturated, State, Symbol, TransitionId};
use crate::query::StackGraph;

/// The weights, without the analysis's type.
pub(crate) trait KillGenSolution: Sync + Send {
    fn flow(&self) -> &Flow;
    fn evidence(&self) -> &dyn Evidence;
    fn automaton(&self) -> &Saturated;
    fn weight(&self, transition: TransitionId) -> &Split;
    fn waiting(&self, invocation: InvocationId) -> SmallVec<[Waiting<'_, Split>; 4]>;
    fn top(&self, instance: InstanceId, point: Point) -> Vec<(ExitKind, Split)>;
    fn weights_from_above(&self, stacks: &StackGraph) -> Vec<Option<Split>>;
    fn interference(&self, parallel: Parallel) -> Option<&Split>;
    fn parallel_above(&self, call: CallId) -> Parallel;
}

impl<A: Analysis<Weight = Split> + Evidence + Sync + Send> KillGenSolution for Solved<A> {
    fn flow(&self) -> &Flow {
        self.flow()
    }

    fn evidence(&self) -> &dyn Evidence {
        self.analysis()
    }

    fn automaton(&self) -> &Saturated {
        self.analysis().automaton()
    }

    fn weight(&self, transition: TransitionId) -> &Split {
        self.weight(transition)
    }

    fn waiting(&self, invocation: InvocationId) -> SmallVec<[Waiting<'_, Split>; 4]> {
        self.waiting(invocation)
    }

    fn top(&self, instance: InstanceId, point: Point) -> Vec<(ExitKind, Split)> {
        self.top(instance, point)
    }

    fn weights_from_above(&self, stacks: &StackGraph) -> Vec<Option<Split>> {
        self.weights_from_above(stacks)
    }

    fn interference(&self, parallel: Parallel) -> Option<&Split> {
        self.interference(parallel)
    }

    fn parallel_above(&self, call: CallId) -> Parallel {
        self.parallel_above(call)
    }
}

/// The rules and weights, arranged to be walked in either direction.
pub(crate) struct Tracer<'a> {
    pub solution: &'a dyn KillGenSolution,
    pub flow: &'a Flow,
    /// Paths lead from the point into its future.
    pub looks_ahead: bool,
    /// By symbol: the rules that start at it.
    leaving: Adjacency,
    /// By symbol: the rules after which its frame stands at it.
    arriving: Adjacency,
    /// By instance: the rules that leave its frame.
    pops: Adjacency,
    /// In post*, the returns by their two states.
    returns: FxHashMap<(State, State), TransitionId>,
    /// For liveness, the summaries with reads left out, by their transitions.
    overwrites: OnceLock<FxHashMap<TransitionId, Split>>,
    /// Shortest chains of calls from the root to each instance.
    pub(super) from_root: OnceLock<ShortestPaths<InstanceId, InvocationId>>,
}

impl<'a> Tracer<'a> {
    pub(crate) fn new(solution: &'a dyn KillGenSolution) -> Self {
        let (flow, automaton) = (solution.flow(), solution.automaton());
        let (symbols, rules) = (&flow.graph.symbols, flow.graph.system.rules());
        let rules = rules.map(|(id, rule)| (rule.from.1.index(), rule.word, id.index() as u32));
        let transitions = (0..automaton.transition_count()).map(TransitionId::new);
        let returns = transitions.filter_map(|id| {
            let transition = automaton.transition(id);
            (transition.label == Label::Epsilon).then_some(((transition.from, transition.to), id))
        });
        let arriving =
            rules.clone().filter_map(|(_, word, id)| Some((word.last()?.index() as u32, id)));
        let pops = rules.clone().filter(|(_, word, _)| word.is_empty());
        Self {
            solution,
            flow,
            looks_ahead: automaton.direction() == Direction::Pre,
            leaving: Adjacency::new(symbols.len(), rules.map(|(from, _, id)| (from as u32, id))),
            arriving: Adjacency::new(symbols.len(), arriving),
            pops: Adjacency::new(
                flow.graph.instances.len(),
                pops.map(|(from, _, id)| (symbols[from].instance.raw(), id)),
            ),
            returns: returns.collect(),
            overwrites: OnceLock::new(),
            from_root: OnceLock::new(),
        }
    }

    pub(super) fn rules_from(
        &self,
        control: Control,
        symbol: Symbol,
    ) -> impl Iterator<Item = RuleId> + Clone {
        let system = &self.flow.graph.system;
        rules(&self.leaving, symbol.index())
            .filter(move |&rule| system.rule(rule).from.0 == control)
    }

    pub(super) fn rules_to(&self, symbol: Symbol) -> impl Iterator<Item = RuleId> {
        rules(&self.arriving, symbol.index())
    }

    pub(super) fn pops(&self, instance: InstanceId, exit: Control) -> impl Iterator<Item = RuleId> {
        let system = &self.flow.graph.system;
        rules(&self.pops, instance.index()).filter(move |&rule| system.rule(rule).to == exit)
    }

    /// The weights of a frame's part of the paths from, or to, this place.
    pub(super) fn weights_at(
        &self,
        control: Control,
        symbol: Symbol,
    ) -> impl Iterator<Item = &'a Split> {
        let solution = self.solution;
        solution.automaton().transitions(control.into(), symbol).map(|(id, _)| solution.weight(id))
    }

    /// The weight of the paths through an instance that leave it in this way, if there are any.
    pub(super) fn summary(&self, instance: InstanceId, exit: Control) -> Option<&'a Split> {
        Some(self.solution.weight(self.passage(instance, exit)?))
    }

    fn passage(&self, instance: InstanceId, exit: Control) -> Option<TransitionId> {
        let (automaton, entry) = (self.solution.automaton(), self.flow.graph.entry(instance));
        if self.looks_ahead {
            let mut all = automaton.transitions(Exit::Return.state(), entry);
            return Some(all.find(|&(_, end)| end == exit.into())?.0);
        }
        self.returns.get(&(exit.into(), automaton.entered(Exit::Return.control(), entry)?)).copied()
    }

    /// In liveness a read hides the overwrites that follow it. This is the summary without reads.
    pub(super) fn overwrites(&self, instance: InstanceId, exit: Control) -> Option<&Split> {
        let all = self.overwrites.get_or_init(|| {
            let (graph, solved) =
                (&self.flow.graph, Solved::new(Liveness::without_reads(self.flow)));
            let ids = graph.instances.indices().flat_map(|instance| {
                graph.exits(instance).filter_map(move |exit| self.passage(instance, exit))
            });
            ids.map(|id| (id, solved.weight(id).clone())).collect()
        });
        all.get(&self.passage(instance, exit)?)
    }
}

fn rules(index: &Adjacency, key: usize) -> impl Iterator<Item = RuleId> + Clone {
    index.of(key).iter().map(|&rule| RuleId::new(rule as usize))
}
