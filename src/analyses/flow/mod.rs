//! A program as a pushdown system, built once for all analyses.
//!
//! A *node* is straight-line code that ends at a call or a jump. A stack symbol is a copy of a
//! node: path sensitivity duplicates nodes, and clones a function into *instances* for different
//! calling contexts. An *invocation* is a call between instances. A call pushes the callee's entry
//! above the return site, and a return pops. The control location says how the callee exited.
//!
//! ```text
//! main: n0 (…call f)  n1 (…return)      <p, n0> → <p, f0 n1>
//! f:    f0 (…return)                    <p, f0> → <p, ε>
//! ```

mod graph;
mod may_happen_in_parallel;
mod rules;

use std::sync::OnceLock;

use fixedbitset::FixedBitSet;

use self::graph::Site;
pub(crate) use self::graph::{
    CONTROLS, Exit, Graph, Invocation, InvocationId, Node, NodeId, RuleEffect,
};
pub(crate) use self::may_happen_in_parallel::Parallel;
use self::may_happen_in_parallel::Threads;
use crate::conditions::InstanceId;
use crate::graph::Adjacency;
use crate::jobs;
use crate::memory::{Action, CallEdge, CallId, Memory, Place};
use crate::program::{FunctionId, Point, Program, Timing};
use crate::pushdown::{Automaton, Saturated, Symbol, post_star, pre_star};

/// A program and its memory model, with their pushdown system and that system's reachable part.
pub(crate) struct Flow {
    pub program: Program,
    pub memory: Memory,
    pub root: FunctionId,
    /// How many worker threads pdsan may use for an analysis.
    pub jobs: usize,
    /// The pushdown rules. Unreachable push rules are removed from `graph.invocations`.
    pub graph: Graph,
    /// post* of the initial configuration: an automaton for all the call stacks that can occur.
    pub post_star: Saturated,
    reached_nodes: FixedBitSet,
    reached_symbols: FixedBitSet,
    /// The reachable invocations, indexed by call edge and (`by_callee`) by callee instance.
    by_call: Adjacency,
    by_callee: Adjacency,
    pre_star: OnceLock<Saturated>,
    threads: Threads,
}

impl Flow {
    pub(crate) fn new(
        program: Program,
        memory: Memory,
        root: FunctionId,
        jobs: usize,
        follows_conditions: bool,
        wants_pre_star: bool,
    ) -> Self {
        let mut graph = rules::translate(&program, &memory, root, follows_conditions);
        let start =
            Automaton::configuration(&graph.system, Exit::Return.control(), &[Graph::start()]);
        let pre_star = OnceLock::new();
        let ahead = || wants_pre_star.then(|| pre_star.get_or_init(|| pre_star_of(&graph)));
        let (post_star, _) = jobs::both(jobs, || post_star(&graph.system, &start), ahead);
        let is_reached = |&symbol: &usize| {
            post_star.transitions(Exit::Return.state(), Symbol::new(symbol)).next().is_some()
        };
        let mut reached_symbols = FixedBitSet::with_capacity(graph.symbols.len());
        reached_symbols.extend((0..graph.symbols.len()).filter(is_reached));
        let mut reached_nodes = FixedBitSet::with_capacity(graph.nodes.len());
        reached_nodes
            .extend(reached_symbols.ones().map(|symbol| graph.symbols[symbol].node.index()));
        for invocation in &mut graph.invocations {
            let top = |push| graph.system.rule(push).from.1;
            invocation.pushes.retain(|push| reached_symbols.contains(top(*push).index()));
        }
        let possible = graph.invocations.iter().zip(0..).filter(|it| !it.0.pushes.is_empty());
        let by_call = Adjacency::new(
            memory.calls.edges.len(),
            possible.clone().map(|(it, id)| (it.call.raw(), id)),
        );
        let by_callee =
            Adjacency::new(graph.instances.len(), possible.map(|(it, id)| (it.callee.raw(), id)));
        let threads = Threads::new(&graph, &memory.calls, &by_call);
        Self {
            program,
            memory,
            root,
            jobs,
            graph,
            post_star,
            reached_nodes,
            reached_symbols,
            by_call,
            by_callee,
            pre_star,
            threads,
        }
    }

    /// pre* of the set of all configurations, so that non-terminating paths count too.
    pub(crate) fn pre_star(&self) -> &Saturated {
        self.pre_star.get_or_init(|| pre_star_of(&self.graph))
    }

    pub(crate) fn reaches_node(&self, node: NodeId) -> bool {
        self.reached_nodes.contains(node.index())
    }

    pub(crate) fn reaches(&self, point: Point) -> bool {
        self.graph.node_at(point).is_some_and(|node| self.reaches_node(node))
    }

    pub(crate) fn reaches_symbol(&self, symbol: Symbol) -> bool {
        self.reached_symbols.contains(symbol.index())
    }

    /// The reachable stack symbols that are copies of this node in the instance.
    pub(crate) fn copies(
        &self,
        instance: InstanceId,
        node: NodeId,
    ) -> impl Iterator<Item = Symbol> + Clone {
        self.graph.copies(instance, node).filter(|&symbol| self.reaches_symbol(symbol))
    }

    /// The instances in which the point is reached.
    pub(crate) fn instances_at(&self, point: Point) -> impl Iterator<Item = InstanceId> {
        let node = self.graph.node_at(point);
        let instances = self.graph.instances_of(point.function);
        instances.filter(move |&id| node.is_some_and(|node| self.copies(id, node).next().is_some()))
    }

    pub(crate) fn root_instance(&self) -> InstanceId {
        self.graph.symbols[Graph::start().index()].instance
    }

    pub(crate) fn entry_point(&self, function: FunctionId) -> Point {
        Point::new(function, self.program.functions[function].entry_point())
    }

    /// The reachable calls to this function.
    pub(crate) fn calls_of(&self, callee: FunctionId) -> impl Iterator<Item = CallId> + '_ {
        self.memory.calls.calls_of(callee).filter(|&call| self.happens(call))
    }

    pub(crate) fn call(&self, call: CallId) -> CallEdge {
        self.memory.calls.edges[call]
    }

    pub(crate) fn happens(&self, call: CallId) -> bool {
        !self.by_call.of(call.index()).is_empty()
    }

    /// The reachable invocations whose callee is this instance.
    pub(crate) fn invocations_of(&self, callee: InstanceId) -> impl Iterator<Item = InvocationId> {
        self.by_callee.of(callee.index()).iter().map(|&id| InvocationId::from_raw(id))
    }

    pub(crate) fn invocations_by(&self, call: CallId) -> impl Iterator<Item = InvocationId> {
        self.by_call.of(call.index()).iter().map(|&id| InvocationId::from_raw(id))
    }

    /// The code that may run in parallel with this node because the node's own function, or a
    /// callee of that function, has started a thread.
    pub(crate) fn parallel_from_frame(&self, node: NodeId) -> Parallel {
        self.threads.started_by_frame(node)
    }

    /// The code that may run in parallel with this node, on any stack.
    pub(crate) fn parallel(&self, node: NodeId) -> Parallel {
        self.threads
            .started_by_frame(node)
            .max(self.parallel_with_function(self.graph.nodes[node].function))
    }

    /// The code that may be running in parallel when this function is entered.
    pub(crate) fn parallel_with_function(&self, function: FunctionId) -> Parallel {
        self.threads.of_function(function)
    }

    /// The reachable nodes of the code that `parallel` stands for.
    pub(crate) fn nodes_of(&self, parallel: Parallel) -> Vec<NodeId> {
        let is_member = |&node: &NodeId| match parallel {
            Parallel::Nothing => false,
            Parallel::Threads => self.parallel(node) == Parallel::All,
            Parallel::All => self.parallel(node) != Parallel::Nothing,
        };
        self.reached_nodes.ones().map(NodeId::new).filter(is_member).collect()
    }

    /// The regions (sets of non-local variables) that these nodes may read or write, per `action`.
    pub(crate) fn regions_touched(&self, nodes: &[NodeId], action: Action) -> FixedBitSet {
        let (graph, memory) = (&self.graph, &self.memory);
        let mut regions = FixedBitSet::with_capacity(memory.regions.len());
        let mut add = |place: Place| {
            if let Place::Shared(region) = place {
                regions.insert(region.index());
            }
        };
        for node in nodes.iter().map(|&node| &graph.nodes[node]) {
            let effects = memory.frames[node.function].effects_in(node.instructions.clone());
            effects
                .iter()
                .filter(|effect| effect.action == action)
                .for_each(|effect| add(effect.target.place));
        }
        for call in self.calls_binding_for(nodes) {
            memory.bindings_for(call, action).for_each(|binding| add(binding.target.place));
        }
        regions
    }

    /// The calls whose arguments determine which non-local memory these nodes touch through
    /// parameters: calls made by the nodes, calls that return to the nodes, and all thread starts.
    pub(crate) fn calls_binding_for(&self, nodes: &[NodeId]) -> impl Iterator<Item = CallId> + '_ {
        let members: FixedBitSet = nodes.iter().map(|node| node.index()).collect();
        self.memory.calls.edges.iter_enumerated().filter_map(move |(call, edge)| {
            let Site { pushed_by: node, waiting } = self.graph.sites[call];
            let counts = members.contains(node.index())
                || members.contains(waiting.index())
                || edge.timing == Timing::Detached;
            (counts && self.happens(call)).then_some(call)
        })
    }
}

fn pre_star_of(graph: &Graph) -> Saturated {
    pre_star(&graph.system, &Automaton::every_configuration(&graph.system))
}
