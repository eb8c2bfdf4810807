//! Analyses that users write as flow functions: the IFDS class (Reps, Horwitz and Sagiv, POPL 1995).
//!
//! Facts are the control locations of a pushdown system, and program points its stack symbols.
//! post* is computed from the program's start, with rules made on demand from the flow functions.

mod program_view;

use std::hash::Hash;
use std::ops::{ControlFlow, Range};

use fixedbitset::FixedBitSet;

pub use self::program_view::{Call, Instruction, Value};
use crate::analyses::InvocationId;
use crate::analyses::values::{
    EdgeId, EdgeKind, Interned, Supergraph, Tracking, ValueFlow, Vertex, start_of,
};
use crate::analyzer::Analyzer;
use crate::graph::Adjacency;
use crate::program::InstructionId;
use crate::pushdown::{
    Automaton, Control, Label, Saturated, State, Successor, Symbol, System, TransitionId,
    post_star_on_demand,
};
use crate::query::{QueryError, StackGraph};
use crate::slice::name_of;

/// A forward analysis in which each fact that holds after some code follows from one fact that held
/// before it, or from none.
///
/// Each flow function takes one fact and returns the facts that follow from it. `None` is the IFDS
/// zero fact: facts returned for it are generated. There must be only finitely many facts.
pub trait FlowFunctions {
    /// The type of the analysis's dataflow facts.
    type Fact: Clone + Eq + Hash;

    /// The flow through one instruction. A call of a function without a body is one instruction.
    fn normal(&self, instruction: &Instruction, fact: Option<&Self::Fact>) -> Vec<Self::Fact>;

    /// Maps a fact at a call to facts at the callee's entry. By default it is passed unchanged.
    fn call(&self, _call: &Call, fact: Option<&Self::Fact>) -> Vec<Self::Fact> {
        fact.cloned().into_iter().collect()
    }

    /// Maps a fact at the callee's exit to facts at the return site. By default it is unchanged.
    fn returned(&self, _call: &Call, fact: Option<&Self::Fact>) -> Vec<Self::Fact> {
        fact.cloned().into_iter().collect()
    }

    /// Maps a fact at a call to the return site, bypassing the callee. By default it is dropped.
    fn call_to_return(&self, _call: &Call, _fact: Option<&Self::Fact>) -> Vec<Self::Fact> {
        Vec::new()
    }
}

/// An analysis of [`FlowFunctions`], solved for all stacks at once.
pub struct FlowResults<'a, A: FlowFunctions> {
    analyzer: &'a Analyzer,
    rules: Rules<'a, A>,
    automaton: Saturated,
    /// For each stack symbol, the automaton transitions that are labelled with it.
    reading: Adjacency,
    /// The automaton's state below the program's first frame.
    bottom: State,
}

struct Rules<'a, A: FlowFunctions> {
    analysis: &'a A,
    values: ValueFlow<'a>,
    /// The control locations: a fact and, during a pop, the vertex at which the callee was left.
    facts: Interned<(Option<A::Fact>, Option<Vertex>)>,
}

impl Analyzer {
    /// Solves a user-defined analysis for the whole program.
    pub fn solve_with<'a, A: FlowFunctions>(&'a self, analysis: &'a A) -> FlowResults<'a, A> {
        let tracking = Tracking::Values { control: false, pointers: false };
        let values = ValueFlow::new(&self.flow, Some(&self.text_models), tracking);
        let mut rules = Rules { analysis, values, facts: Interned::from_iter([(None, None)]) };
        let mut start = Automaton::new(&System::new());
        let (bottom, entry) =
            (start.add_state(), Supergraph::entry(&self.flow, self.flow.root_instance()));
        start.add_transition(Control::new(0).into(), at(entry), bottom);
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

    /// The source name of the variable that `value` refers to, if it has one.
    pub fn name_of(&self, value: Value) -> Option<String> {
        let function = value.function.unwrap_or(self.flow.root);
        name_of(&self.flow.program, &self.flow.memory, (function, value.storage))
    }
}

impl<A: FlowFunctions> FlowResults<'_, A> {
    /// The facts that hold on some valid path, for some stack that fits the pattern.
    ///
    /// # Errors
    /// If the pattern is not understood, or no such stack can occur.
    pub fn at(&self, pattern: &str) -> Result<Vec<A::Fact>, QueryError> {
        let (flow, stacks) = (&self.analyzer.flow, self.analyzer.occurring(pattern)?);
        let Rules { values, analysis, .. } = &self.rules;
        let (mut pairs, mut candidates) = (Interned::default(), Vec::new());
        for &(point, frame) in &stacks.tops {
            let node = flow.graph.node_at(point).into_iter();
            for symbol in
                node.flat_map(|node| flow.copies(stacks.frames[frame as usize].instance, node))
            {
                for &id in self.reading.of(at(start_of(symbol)).index()) {
                    let transition = self.automaton.transition(TransitionId::new(id as usize));
                    let pair = pairs.insert_full((transition.to, frame)).0;
                    candidates
                        .extend(transition.from.control().map(|it| (it, symbol, point, pair)));
                }
            }
        }
        let is_on_stack = self.on_stacks(&stacks, pairs);
        let mut facts = Interned::default();
        for (control, symbol, point, _) in
            candidates.into_iter().filter(|it| is_on_stack.contains(it.3))
        {
            let start = flow.graph.nodes[flow.graph.node_of(symbol)].instructions.start;
            let fact = self.rules.facts[control.index()].0.clone();
            let after =
                Rules::run(values, *analysis, (symbol, start..point.instruction), fact, true);
            facts.extend(after.into_iter().flatten());
        }
        Ok(Vec::from_iter(facts))
    }

    /// Intersects the post* automaton with the graph of queried stacks. Returns the (state, frame)
    /// pairs from which the two can follow the same callers down to the outermost frame.
    fn on_stacks(&self, stacks: &StackGraph, mut pairs: Interned<(State, u32)>) -> FixedBitSet {
        let graph = self.rules.values.supergraph(true);
        let links =
            Adjacency::new(stacks.frames.len(), stacks.links.iter().map(|it| it.inner).zip(0..));
        let (mut edges, mut next) = (Vec::new(), 0);
        while let Some(&(state, frame)) = pairs.get_index(next) {
            for link in links.of(frame as usize).iter().map(|&it| stacks.links[it as usize]) {
                for edge in graph.edges_of(link.invocation) {
                    let outer = self.automaton.transitions(state, waiting(edge));
                    edges.extend(outer.map(|(_, to)| {
                        (pairs.insert_full((to, link.outer)).0 as u32, next as u32)
                    }));
                }
            }
            next += 1;
        }
        let is_last = |&(&(state, frame), _): &(&(State, u32), u32)| {
            state == self.bottom && stacks.outermost.contains(&frame)
        };
        let last = pairs.iter().zip(0..).filter(is_last).map(|it| it.1);
        Adjacency::new(pairs.len(), edges.iter().copied()).reachable_from(last)
    }
}

impl<A: FlowFunctions> Rules<'_, A> {
    fn of_head(&mut self, control: Control, top: Symbol, successors: &mut Vec<Successor>) {
        let (fact, exit) = self.facts[control.index()].clone();
        let (values, analysis, facts) = (&self.values, self.analysis, &fact);
        let (graph, flow) = (values.supergraph(true), values.flow);
        let call = |id: InvocationId| Call::new(values, flow.graph.invocations[id].call);
        // The zero fact (`None`) always propagates to itself.
        let with_zero = |given: Vec<A::Fact>| {
            given.into_iter().map(Some).chain(facts.is_none().then_some(None))
        };
        let mut control = |fact, exit| Control::new(self.facts.insert_full((fact, exit)).0);
        if exit.is_some() {
            let edge = graph.edge(EdgeId::new(top.index() / 2));
            if let (EdgeKind::Call { invocation, end, .. }, Some(to)) = (edge.kind, edge.to)
                && end == exit
            {
                let after = with_zero(analysis.returned(&call(invocation), fact.as_ref()));
                successors.extend(after.map(|it| Successor::Swap(control(it, None), at(to))));
            }
            return;
        }
        let vertex = Vertex::new(top.index() / 2);
        for id in graph.outgoing(vertex) {
            let edge = graph.edge(id);
            let after = match edge.kind {
                EdgeKind::Jump => vec![fact.clone()],
                EdgeKind::Run(symbol) => {
                    let code = flow.graph.nodes[flow.graph.node_of(symbol)].instructions.clone();
                    Self::run(values, analysis, (symbol, code), fact.clone(), false)
                }
                EdgeKind::Call { invocation, start, .. } => {
                    let (call, word) = (call(invocation), [at(start), waiting(id)]);
                    let entering = with_zero(analysis.call(&call, fact.as_ref()));
                    successors.extend(entering.map(|it| Successor::Push(control(it, None), word)));
                    analysis.call_to_return(&call, fact.as_ref()).into_iter().map(Some).collect()
                }
            };
            let Some(to) = edge.to else { continue };
            successors
                .extend(after.into_iter().map(|it| Successor::Swap(control(it, None), at(to))));
        }
        if graph.is_boundary(vertex) {
            successors.push(Successor::Pop(control(fact.clone(), Some(vertex))));
        }
    }

    /// The facts after straight-line code. `is_to_point` says that the code ends at a query point.
    fn run(
        values: &ValueFlow,
        analysis: &A,
        (symbol, code): (Symbol, Range<InstructionId>),
        fact: Option<A::Fact>,
        is_to_point: bool,
    ) -> Vec<Option<A::Fact>> {
        let (function, mut facts) = (values.graph.function_of(symbol), vec![fact]);
        for instruction in Instruction::all(values, function, code, is_to_point) {
            let mut after = Interned::default();
            for fact in &facts {
                let given = analysis.normal(&instruction, fact.as_ref()).into_iter().map(Some);
                after.extend(given.chain(fact.is_none().then_some(None)));
            }
            facts = Vec::from_iter(after);
        }
        facts
    }
}

/// The stack symbol for a vertex of the control-flow graph. These symbols have even numbers.
fn at(vertex: Vertex) -> Symbol {
    Symbol::new(2 * vertex.index())
}

/// The stack symbol for a caller suspended at this call edge. These symbols have odd numbers.
fn waiting(edge: EdgeId) -> Symbol {
    Symbol::new(2 * edge.index() + 1)
}
