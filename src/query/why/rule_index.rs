//! Lookup tables for the witness path searches of one solved analysis: the pushdown rules, indexed
//! in both directions, and the weights of the saturated automaton.

use std::sync::OnceLock;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::analyses::{
    Analysis, Evidence, Exit, ExitKind, Flow, Graph, InvocationId, Liveness, Parallel, Solved,
    Split, Waiting,
};
use crate::conditions::InstanceId;
use crate::graph::{Adjacency, ShortestPaths};
use crate::memory::{CallId, Memory};
use crate::program::{Point, Program};
use crate::pushdown::{Control, Direction, Label, RuleId, Saturated, State, Symbol, TransitionId};
use crate::query::stack_graph::StackGraph;

/// A type-erased [`Solved`] kill/gen analysis. The methods forward to those of [`Solved`].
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

pub(crate) struct Tracer<'a> {
    pub(super) solution: &'a dyn KillGenSolution,
    pub(super) flow: &'a Flow,
    pub(super) program: &'a Program,
    pub(super) memory: &'a Memory,
    pub(super) graph: &'a Graph,
    /// True if witnesses lead from the queried point to a later access, as for liveness.
    pub(super) searches_forward: bool,
    /// For each stack symbol, the rules that have it on their left-hand side.
    leaving: Adjacency,
    /// For each stack symbol, the rules that step to it or push it as the return address.
    arriving: Adjacency,
    /// For each instance (a specialised copy of a function), its pop rules.
    pops: Adjacency,
    /// The ε-transitions of post*, keyed by source and target state. Each is a callee's summary.
    returns: FxHashMap<(State, State), TransitionId>,
    without_reads: OnceLock<FxHashMap<TransitionId, Split>>,
    /// Shortest chains of calls from the root to each instance.
    from_root: OnceLock<ShortestPaths<InstanceId, InvocationId, u32>>,
}

impl<'a> Tracer<'a> {
    pub(crate) fn new(solution: &'a dyn KillGenSolution) -> Self {
        let (flow @ Flow { program, memory, graph, .. }, automaton) =
            (solution.flow(), solution.automaton());
        let index = |keys, key: &dyn Fn(Symbol, &[Symbol]) -> Option<usize>| {
            let edges = graph.system.rules().filter_map(|(id, rule)| {
                Some((key(rule.from.1, rule.word)? as u32, id.index() as u32))
            });
            Adjacency::new(keys, edges)
        };
        let transitions = (0..automaton.transition_count()).map(TransitionId::new);
        let returns = transitions.filter_map(|id| {
            let transition = automaton.transition(id);
            (transition.label == Label::Epsilon).then_some(((transition.from, transition.to), id))
        });
        Self {
            solution,
            flow,
            program,
            memory,
            graph,
            searches_forward: automaton.direction() == Direction::Pre,
            leaving: index(graph.symbols.len(), &|from, _| Some(from.index())),
            arriving: index(graph.symbols.len(), &|_, word| Some(word.last()?.index())),
            pops: index(graph.instances.len(), &|from, word| {
                word.is_empty().then(|| graph.symbols[from.index()].instance.index())
            }),
            returns: returns.collect(),
            without_reads: OnceLock::new(),
            from_root: OnceLock::new(),
        }
    }

    pub(super) fn site(&self, call: CallId) -> Point {
        self.memory.calls.edges[call].site
    }

    pub(super) fn rules_from(
        &self,
        at: Control,
        top: Symbol,
    ) -> impl Iterator<Item = RuleId> + Clone {
        rules(&self.leaving, top.index()).filter(move |&it| self.graph.system.rule(it).from.0 == at)
    }

    pub(super) fn rules_to(&self, symbol: Symbol) -> impl Iterator<Item = RuleId> {
        rules(&self.arriving, symbol.index())
    }

    pub(super) fn pops(&self, instance: InstanceId, exit: Control) -> impl Iterator<Item = RuleId> {
        rules(&self.pops, instance.index()).filter(move |&it| self.graph.system.rule(it).to == exit)
    }

    /// Whether the automaton has a configuration to which the rule applies.
    pub(super) fn can_apply(&self, rule: RuleId) -> bool {
        let (control, symbol) = self.graph.system.rule(rule).from;
        self.weights_at(control, symbol).next().is_some()
    }

    /// The calls of a shortest stack that leads to this function copy, outermost first.
    pub(super) fn calls_to(&self, instance: InstanceId) -> Vec<InvocationId> {
        let Graph { invocations, instances, .. } = self.graph;
        let search = self.from_root.get_or_init(|| {
            let possible = invocations.iter().zip(0..).filter(|it| !it.0.pushes.is_empty());
            let made_by =
                Adjacency::new(instances.len(), possible.map(|it| (it.0.caller.raw(), it.1)));
            ShortestPaths::to_all([self.flow.root_instance()], |caller| {
                let ids = made_by.of(caller.index()).iter().map(|&id| InvocationId::from_raw(id));
                ids.map(|id| (id, invocations[id].callee, 1))
            })
        });
        search.path_to(&instance).map(|(_, calls)| calls).unwrap_or_default()
    }

    /// The weights of the paths from the function's entry to the configuration `<at, top>` (post*),
    /// or from that configuration to the function's exit (pre*).
    pub(super) fn weights_at(&self, at: Control, top: Symbol) -> impl Iterator<Item = &'a Split> {
        let solution = self.solution;
        solution.automaton().transitions(at.into(), top).map(|(id, _)| solution.weight(id))
    }

    /// The weight of all paths through a function copy to this exit. `None` if there is no path.
    pub(super) fn summary(&self, instance: InstanceId, exit: Control) -> Option<&'a Split> {
        Some(self.solution.weight(self.summary_transition(instance, exit)?))
    }

    fn summary_transition(&self, instance: InstanceId, exit: Control) -> Option<TransitionId> {
        let (automaton, entry) = (self.solution.automaton(), self.graph.entry(instance));
        if self.searches_forward {
            let mut all = automaton.transitions(Exit::Return.state(), entry);
            return Some(all.find(|&(_, end)| end == exit.into())?.0);
        }
        self.returns.get(&(exit.into(), automaton.entered(Exit::Return.control(), entry)?)).copied()
    }

    /// Like `summary`, for liveness with reads ignored. The result shows what a callee overwrites,
    /// which the ordinary summary hides if the callee reads the variable first.
    pub(super) fn summary_without_reads(
        &self,
        instance: InstanceId,
        exit: Control,
    ) -> Option<&Split> {
        let all = self.without_reads.get_or_init(|| {
            let (graph, solved) = (self.graph, Solved::new(Liveness::without_reads(self.flow)));
            let ids = graph.instances.indices().flat_map(|instance| {
                graph
                    .exits(instance)
                    .filter_map(move |exit| self.summary_transition(instance, exit))
            });
            ids.map(|id| (id, solved.weight(id).clone())).collect()
        });
        all.get(&self.summary_transition(instance, exit)?)
    }
}

fn rules(index: &Adjacency, key: usize) -> impl Iterator<Item = RuleId> + Clone {
    index.of(key).iter().map(|&rule| RuleId::new(rule as usize))
}
