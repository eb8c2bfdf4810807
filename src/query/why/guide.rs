//! A solved analysis as a search for paths sees it.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::analyses::{
    Analysis, Company, Evidence, Exit, Flow, NodeId, Solved, Split, Waiting, Way,
};
use crate::graph::Adjacency;
use crate::memory::{Action, CallId, Place};
use crate::program::{FunctionId, Point};
use crate::pushdown::{Direction, Label, RuleId, Saturated, State, TransitionId};
use crate::query::Occurring;

/// The weights, without the analysis's type.
pub(crate) trait Guide: Sync + Send {
    fn flow(&self) -> &Flow;
    fn evidence(&self) -> &dyn Evidence;
    fn automaton(&self) -> &Saturated;
    fn weight(&self, transition: TransitionId) -> &Split;
    fn waiting(&self, call: CallId) -> SmallVec<[Waiting<'_, Split>; 4]>;
    fn top(&self, point: Point) -> Vec<(Way, Split)>;
    fn weights_from_above(&self, stacks: &Occurring) -> Vec<Option<Split>>;
    fn interference(&self, company: Company) -> Option<&Split>;
    fn company_above(&self, call: CallId) -> Company;
}

impl<A: Analysis<Weight = Split> + Evidence + Sync + Send> Guide for Solved<A> {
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

    fn waiting(&self, call: CallId) -> SmallVec<[Waiting<'_, Split>; 4]> {
        self.waiting(call)
    }

    fn top(&self, point: Point) -> Vec<(Way, Split)> {
        self.top(point)
    }

    fn weights_from_above(&self, stacks: &Occurring) -> Vec<Option<Split>> {
        self.weights_from_above(stacks)
    }

    fn interference(&self, company: Company) -> Option<&Split> {
        self.interference(company)
    }

    fn company_above(&self, call: CallId) -> Company {
        self.company_above(call)
    }
}

/// The rules and weights, arranged to be walked in either direction.
pub(super) struct Map<'a> {
    pub guide: &'a dyn Guide,
    pub flow: &'a Flow,
    /// Paths lead from the point into its future.
    pub looks_ahead: bool,
    /// By node: the rules that start at it.
    leaving: Adjacency,
    /// By node: the rules after which its frame stands at it.
    arriving: Adjacency,
    /// By function: the rules that leave its frame.
    pops: Adjacency,
    /// In post*, the returns by their two states.
    returns: FxHashMap<(State, State), TransitionId>,
    /// By shared variable: the functions that may overwrite it, themselves or through a slot.
    overwriters: std::sync::OnceLock<Adjacency>,
}

impl<'a> Map<'a> {
    pub(super) fn new(guide: &'a dyn Guide) -> Self {
        let (flow, automaton) = (guide.flow(), guide.automaton());
        let (nodes, rules) = (&flow.graph.nodes, flow.graph.system.rules());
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
            guide,
            flow,
            looks_ahead: automaton.direction() == Direction::Pre,
            leaving: Adjacency::new(nodes.len(), rules.map(|(from, _, id)| (from as u32, id))),
            arriving: Adjacency::new(nodes.len(), arriving),
            pops: Adjacency::new(
                flow.program.functions.len(),
                pops.map(|(from, _, id)| (nodes[from].function.raw(), id)),
            ),
            returns: returns.collect(),
            overwriters: Default::default(),
        }
    }

    pub(super) fn rules_from(&self, exit: Exit, node: NodeId) -> impl Iterator<Item = RuleId> {
        rules(&self.leaving, node.index()).filter(move |&rule| self.flow.graph.head(rule).0 == exit)
    }

    pub(super) fn rules_to(&self, node: NodeId) -> impl Iterator<Item = RuleId> {
        rules(&self.arriving, node.index())
    }

    pub(super) fn pops(&self, function: FunctionId, exit: Exit) -> impl Iterator<Item = RuleId> {
        let system = &self.flow.graph.system;
        rules(&self.pops, function.index())
            .filter(move |&rule| system.rule(rule).to == exit.control())
    }

    pub(super) fn push_of(&self, call: CallId) -> RuleId {
        let graph = &self.flow.graph;
        let mut rules = rules(&self.leaving, graph.sites[call].pushed_by.index());
        rules.find(|rule| graph.rules[rule.index()].call == Some(call)).expect("a call has a rule")
    }

    /// The weights of a frame's part of the paths from, or to, this place.
    pub(super) fn weights_at(&self, exit: Exit, node: NodeId) -> impl Iterator<Item = &'a Split> {
        let guide = self.guide;
        guide.automaton().transitions(exit.state(), node.symbol()).map(|(id, _)| guide.weight(id))
    }

    /// The weight of the paths through a function that leave it in this way, if there are any.
    pub(super) fn summary(&self, function: FunctionId, exit: Exit) -> Option<&'a Split> {
        let (automaton, entry) = (self.guide.automaton(), self.flow.graph.entry(function).symbol());
        let transition = if self.looks_ahead {
            let mut all = automaton.transitions(Exit::Return.state(), entry);
            all.find(|&(_, end)| end == exit.state())?.0
        } else {
            *self.returns.get(&(exit.state(), automaton.entered(Exit::Return.control(), entry)?))?
        };
        Some(self.guide.weight(transition))
    }

    /// The functions during whose calls a shared variable may be overwritten.
    pub(super) fn overwriting(&self, variable: u32) -> fixedbitset::FixedBitSet {
        let calls = &self.flow.memory.calls;
        let mut found = fixedbitset::FixedBitSet::with_capacity(self.flow.program.functions.len());
        let overwriters = self.overwriters.get_or_init(|| self.find_overwriters());
        let mut stack = overwriters.of(variable as usize).to_vec();
        while let Some(function) = stack.pop() {
            if !found.put(function as usize) {
                let callers = calls.calls_of(FunctionId::from_raw(function));
                stack.extend(callers.map(|call| calls.edges[call].site.function.raw()));
            }
        }
        found
    }

    fn find_overwriters(&self) -> Adjacency {
        let memory = &self.flow.memory;
        let mut pairs = Vec::new();
        for &function in &memory.calls.functions {
            let effects = memory.frames[function].effects.iter();
            let written = effects.filter(|it| it.action != Action::Read).map(|it| it.target);
            let bound = memory.calls.calls_in(function).flat_map(|call| {
                let slots = &memory.frames[memory.calls.edges[call].callee].slots;
                let bindings = memory.bindings(call).iter();
                bindings.filter(|it| slots[it.slot as usize].is_written).map(|it| it.target)
            });
            for target in written.chain(bound).filter(|target| target.is_whole) {
                if let Place::Shared(region) = target.place {
                    pairs.extend(memory.regions[region].iter().map(|it| (it, function.raw())));
                }
            }
        }
        Adjacency::new(memory.shared.len(), pairs.iter().copied())
    }
}

fn rules(index: &Adjacency, key: usize) -> impl Iterator<Item = RuleId> {
    index.of(key).iter().map(|&rule| RuleId::new(rule as usize))
}
