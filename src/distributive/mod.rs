//! Analyses that users write as flow functions: the IFDS class (Reps, Horwitz and Sagiv, POPL 1995).
//!
//! A fact is a control location and a place in the program a stack symbol, and post* is saturated
//! from the program's start with rules that the flow functions give on demand.

mod code;

use std::hash::Hash;
use std::ops::{ControlFlow, Range};

use fixedbitset::FixedBitSet;

pub use self::code::{Call, Instruction, Value};
use crate::analyses::InvocationId;
use crate::analyses::values::{EdgeId, EdgeKind, Numbering, Supergraph, Tracking, Values, Vertex};
use crate::analyzer::Analyzer;
use crate::graph::Adjacency;
use crate::program::InstructionId;
use crate::pushdown::{
    Automaton, Control, Label, Saturated, State, Successor, Symbol, System, TransitionId,
    post_star_on_demand,
};
use crate::query::{QueryError, StackGraph};

/// A forward analysis in which each fact that holds after some code follows from one fact that held
/// before it, or from none.
///
/// Each function gets one fact and gives those that follow from it. `None` is the fact that always
/// holds, so what is given for it is generated. There must be only finitely many facts.
pub trait FlowFunctions {
    /// What may hold at a point.
    type Fact: Clone + Eq + Hash;

    /// Through one instruction. A call of a function without a body is one too.
    fn normal(&self, instruction: &Instruction, fact: Option<&Self::Fact>) -> Vec<Self::Fact>;

    /// From a call to the callee's entry. By default facts stay as they are.
    fn call(&self, _call: &Call, fact: Option<&Self::Fact>) -> Vec<Self::Fact> {
        fact.cloned().into_iter().collect()
    }

    /// From the callee's end to where the caller goes on. By default facts stay as they are.
    fn returned(&self, _call: &Call, fact: Option<&Self::Fact>) -> Vec<Self::Fact> {
        fact.cloned().into_iter().collect()
    }

    /// From a call to where the caller goes on, past the callee. By default no fact takes this way.
    fn call_to_return(&self, _call: &Call, _fact: Option<&Self::Fact>) -> Vec<Self::Fact> {
        Vec::new()
    }
}

/// An analysis of [`FlowFunctions`], solved for all stacks at once.
pub struct FlowResults<'a, A: FlowFunctions> {
    analyzer: &'a Analyzer,
    rules: Rules<'a, A>,
    automaton: Saturated,
    /// The transitions that read each symbol.
    reading: Adjacency,
    /// The automaton's state below the program's first frame.
    bottom: State,
}

struct Rules<'a, A: FlowFunctions> {
    analysis: &'a A,
    values: Values<'a>,
    /// A fact that is leaving its frame comes with the exit at which it does.
    facts: Numbering<(Option<A::Fact>, Option<Vertex>)>,
}

impl Analyzer {
    /// Solves an analysis of your own.
    pub fn solve_with<'a, A: FlowFunctions>(&'a self, analysis: &'a A) -> FlowResults<'a, A> {
        let tracking = Tracking::Values { control: false, pointers: false };
        let values = Values::new(&self.flow, &self.text_models, tracking);
        let mut rules = Rules { analysis, values, facts: Numbering::default() };
        let mut start = Automaton::new(&System::new());
        let (bottom, entry) =
            (start.add_state(), Supergraph::entry(&self.flow, self.flow.root_instance()));
        start.add_transition(rules.control(None, None).into(), at(entry), bottom);
        let (automaton, _) = post_star_on_demand(&start, usize::MAX, |control, top, successors| {
            rules.of_head(control, top, successors);
            ControlFlow::Continue(())
        });
        let labels = (0..automaton.transition_count()).filter_map(|id| {
            match automaton.transition(TransitionId::new(id)).label {
                Label::Symbol(symbol) => Some((symbol.index() as u32, id as u32)),
                Label::Epsilon | Label::Any => None,
            }
        });
        let graph = rules.values.supergraph(true);
        let reading = Adjacency::new(2 * graph.vertex_count().max(graph.edge_count()), labels);
        FlowResults { analyzer: self, rules, automaton, reading, bottom }
    }

    /// The variable that holds a value, if the source has a name for it.
    pub fn name_of(&self, value: Value) -> Option<String> {
        value.name(&self.flow)
    }
}

impl<A: FlowFunctions> FlowResults<'_, A> {
    /// The facts that hold on some valid path, for some stack that fits the pattern.
    ///
    /// # Errors
    /// If the pattern is not understood, or no such stack can occur.
    pub fn at(&self, pattern: &str) -> Result<Vec<A::Fact>, QueryError> {
        let (flow, stacks) = (&self.analyzer.flow, self.analyzer.occurring(pattern)?);
        let (mut pairs, mut candidates) = (Numbering::default(), Vec::new());
        for &(point, frame) in &stacks.tops {
            let node = flow.graph.node_at(point).into_iter();
            for symbol in
                node.flat_map(|node| flow.copies(stacks.frames[frame as usize].instance, node))
            {
                for &id in self.reading.of(at(Supergraph::start_of(symbol)).index()) {
                    let transition = self.automaton.transition(TransitionId::new(id as usize));
                    let pair = pairs.number((transition.to, frame));
                    candidates
                        .extend(transition.from.control().map(|it| (it, symbol, point, pair)));
                }
            }
        }
        let is_on_stack = self.on_stacks(&stacks, pairs);
        let mut facts = Numbering::default();
        for (control, symbol, point, _) in
            candidates.into_iter().filter(|it| is_on_stack.contains(it.3))
        {
            let start = flow.graph.nodes[flow.graph.node_of(symbol)].instructions.start;
            let fact = self.rules.facts.all[control.index()].0.clone();
            let after = self.rules.run(symbol, start..point.instruction, fact, true);
            after.into_iter().flatten().for_each(|fact| _ = facts.number(fact));
        }
        Ok(facts.all)
    }

    /// Those pairs of a state and a frame from which the automaton and the stacks can be read
    /// together, down to the program's start.
    fn on_stacks(&self, stacks: &StackGraph, mut pairs: Numbering<(State, u32)>) -> FixedBitSet {
        let graph = self.rules.values.supergraph(true);
        let links =
            Adjacency::new(stacks.frames.len(), stacks.links.iter().map(|it| it.inner).zip(0..));
        let (mut edges, mut next) = (Vec::new(), 0);
        while let Some(&(state, frame)) = pairs.all.get(next) {
            for link in links.of(frame as usize).iter().map(|&it| stacks.links[it as usize]) {
                for edge in graph.edges_of(link.invocation) {
                    let outer = self.automaton.transitions(state, waiting(edge));
                    edges.extend(
                        outer.map(|(_, to)| (pairs.number((to, link.outer)) as u32, next as u32)),
                    );
                }
            }
            next += 1;
        }
        let is_last = |&(&(state, frame), _): &(&(State, u32), u32)| {
            state == self.bottom && stacks.outermost.contains(&frame)
        };
        let last = pairs.all.iter().zip(0..).filter(is_last).map(|it| it.1);
        Adjacency::new(pairs.all.len(), edges.iter().copied()).reachable_from(last)
    }
}

impl<A: FlowFunctions> Rules<'_, A> {
    fn of_head(&mut self, control: Control, top: Symbol, successors: &mut Vec<Successor>) {
        let (fact, exit) = self.facts.all[control.index()].clone();
        let (values, analysis, facts) = (&self.values, self.analysis, &fact);
        let (graph, flow) = (values.supergraph(true), values.flow);
        let call = |id: InvocationId| Call::new(values, flow.graph.invocations[id].call);
        // The fact that always holds goes everywhere.
        let with_zero = |given: Vec<A::Fact>| {
            given.into_iter().map(Some).chain(facts.is_none().then_some(None))
        };
        let mut next: Vec<(Option<A::Fact>, Symbol, Option<Symbol>)> = Vec::new();
        if exit.is_some() {
            let edge = graph.edge(EdgeId::new(top.index() / 2));
            if let (EdgeKind::Call { invocation, end, .. }, Some(to)) = (edge.kind, edge.to)
                && end == exit
            {
                next.extend(
                    with_zero(analysis.returned(&call(invocation), fact.as_ref()))
                        .map(|it| (it, at(to), None)),
                );
            }
        }
        let vertex = exit.is_none().then(|| Vertex::new(top.index() / 2));
        for id in vertex.into_iter().flat_map(|vertex| graph.outgoing(vertex)) {
            let edge = graph.edge(id);
            let after = match edge.kind {
                EdgeKind::Jump => vec![fact.clone()],
                EdgeKind::Run(symbol) => {
                    let instructions =
                        flow.graph.nodes[flow.graph.node_of(symbol)].instructions.clone();
                    self.run(symbol, instructions, fact.clone(), false)
                }
                EdgeKind::Call { invocation, start, .. } => {
                    let entering = with_zero(analysis.call(&call(invocation), fact.as_ref()));
                    next.extend(entering.map(|it| (it, at(start), Some(waiting(id)))));
                    analysis
                        .call_to_return(&call(invocation), fact.as_ref())
                        .into_iter()
                        .map(Some)
                        .collect()
                }
            };
            next.extend(
                edge.to
                    .into_iter()
                    .flat_map(|to| after.iter().map(move |it| (it.clone(), at(to), None))),
            );
        }
        if vertex.is_some_and(|it| graph.is_boundary(it)) {
            successors.push(Successor::Pop(self.control(fact, vertex)));
        }
        for (fact, top, below) in next {
            let control = self.control(fact, None);
            successors.push(
                below.map_or(Successor::Swap(control, top), |it| {
                    Successor::Push(control, [top, it])
                }),
            );
        }
    }

    /// The facts after some instructions of a node. See [`Instruction::all`] for `is_to_point`.
    fn run(
        &self,
        symbol: Symbol,
        instructions: Range<InstructionId>,
        fact: Option<A::Fact>,
        is_to_point: bool,
    ) -> Vec<Option<A::Fact>> {
        let (function, mut facts) = (self.values.flow.graph.function_of(symbol), vec![fact]);
        for instruction in Instruction::all(&self.values, function, instructions, is_to_point) {
            let mut after = Numbering::default();
            for fact in &facts {
                let given = self.analysis.normal(&instruction, fact.as_ref()).into_iter().map(Some);
                given.chain(fact.is_none().then_some(None)).for_each(|it| _ = after.number(it));
            }
            facts = after.all;
        }
        facts
    }

    fn control(&mut self, fact: Option<A::Fact>, exit: Option<Vertex>) -> Control {
        Control::new(self.facts.number((fact, exit)))
    }
}

/// Vertices have the even symbols.
fn at(vertex: Vertex) -> Symbol {
    Symbol::new(2 * vertex.index())
}

/// What stays on the stack during the call of this edge.
fn waiting(edge: EdgeId) -> Symbol {
    Symbol::new(2 * edge.index() + 1)
}
