//! A program as a pushdown system, built once for all analyses.
//!
//! A stack symbol is a *node*: a straight run of instructions that ends at a call or a jump. A call
//! pushes the callee's first node above the node after the call, and a return pops. The control
//! location says how the frame above was left.

mod rules;
mod set_jump;
mod threads;

use std::ops::Range;
use std::sync::OnceLock;

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;

pub(crate) use self::threads::Company;
use self::threads::Threads;
use crate::memory::{Action, Binding, CallId, Memory, Place};
use crate::program::{FunctionId, InstructionId, Point, Program, Timing, ids};
use crate::pushdown::{
    Automaton, Control, RuleId, Saturated, State, Symbol, System, post_star, pre_star,
};

ids! { NodeId }

pub(crate) struct Flow {
    pub program: Program,
    pub memory: Memory,
    pub root: FunctionId,
    /// How many threads an analysis may use.
    pub jobs: usize,
    pub graph: Graph,
    /// post* of the start: the stacks that can occur.
    pub past: Saturated,
    reached: FixedBitSet,
    future: OnceLock<Saturated>,
    threads: Threads,
}

/// The rules, and what they stand for.
pub(crate) struct Graph {
    pub system: System,
    pub nodes: IndexVec<NodeId, Node>,
    /// By the rules' numbers.
    pub rules: Vec<Meaning>,
    pub sites: IndexVec<CallId, Site>,
    /// A long jump may start anywhere, from a signal handler or a cancellation. It then leaves from
    /// the start of a node, and only a node's last instruction overwrites anything.
    pub is_interruptible: bool,
    /// Each node that tests the first result of a `setjmp`, and its copy for the later ones.
    twins: Vec<(NodeId, NodeId)>,
    /// Each function's nodes that have instructions, in order.
    runs: IndexVec<FunctionId, Range<usize>>,
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub function: FunctionId,
    /// Empty in a node that only joins others.
    pub instructions: Range<InstructionId>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Meaning {
    pub passage: Passage,
    pub call: Option<CallId>,
}

/// What happens to memory when a rule is taken.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Passage {
    Nothing,
    Run(NodeId),
    ThreadStart,
}

/// The nodes of a call in its caller.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Site {
    pub pushed_by: NodeId,
    /// What stays on the stack while the callee runs.
    pub waiting: NodeId,
}

/// The control locations: the ways out of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Exit {
    Return,
    Unwind,
    LongJump,
}

impl Exit {
    pub(crate) const ALL: [Self; 3] = [Self::Return, Self::Unwind, Self::LongJump];

    pub(crate) fn control(self) -> Control {
        Control::new(self as usize)
    }

    pub(crate) fn state(self) -> State {
        self.control().into()
    }
}

impl NodeId {
    /// On top before the program starts.
    pub(crate) const START: Self = Self::from_raw_unchecked(0);
    /// On top once it has ended.
    pub(crate) const END: Self = Self::from_raw_unchecked(1);

    pub(crate) fn symbol(self) -> Symbol {
        Symbol::new(self.index())
    }
}

impl Graph {
    pub(crate) fn runs_of(&self, function: FunctionId) -> impl Iterator<Item = NodeId> + use<> {
        self.runs[function].clone().map(NodeId::new)
    }

    /// The function's first node. It must be in the call graph.
    pub(crate) fn entry(&self, function: FunctionId) -> NodeId {
        NodeId::new(self.runs[function].start)
    }

    /// The node's last instruction, or for an empty node the call that it belongs to.
    pub(crate) fn last_point(&self, node: NodeId) -> Point {
        let Node { function, ref instructions } = self.nodes[node];
        Point { function, instruction: instructions.end - 1 }
    }

    /// Where the rule applies.
    pub(crate) fn head(&self, rule: RuleId) -> (Exit, NodeId) {
        let (control, top) = self.system.rule(rule).from;
        (Exit::ALL[control.index()], NodeId::new(top.index()))
    }

    /// The control location after the rule, and where its frame then stands unless it has ended.
    pub(crate) fn tail(&self, rule: RuleId) -> (Exit, Option<NodeId>) {
        let rule = self.system.rule(rule);
        (Exit::ALL[rule.to.index()], rule.word.last().map(|symbol| NodeId::new(symbol.index())))
    }

    /// The node, and any other with the same instructions.
    pub(crate) fn with_twin(&self, node: NodeId) -> impl Iterator<Item = NodeId> + use<> {
        let twin = self.twins.binary_search_by_key(&node, |&(first, _)| first).ok();
        std::iter::once(node).chain(twin.map(|index| self.twins[index].1))
    }

    /// `None` in a function that is not in the call graph.
    pub(crate) fn node_at(&self, point: Point) -> Option<NodeId> {
        let runs = self.runs[point.function].clone();
        let before = self.nodes.raw[runs.clone()]
            .partition_point(|node| node.instructions.end <= point.instruction);
        (before < runs.len()).then(|| NodeId::new(runs.start + before))
    }
}

impl Flow {
    pub(crate) fn new(program: Program, memory: Memory, root: FunctionId, jobs: usize) -> Self {
        let graph = rules::translate(&program, &memory, root);
        let start = Automaton::configuration(
            &graph.system,
            Exit::Return.control(),
            &[NodeId::START.symbol()],
        );
        let past = post_star(&graph.system, &start);
        let is_reached =
            |node: &NodeId| past.transitions(Exit::Return.state(), node.symbol()).next().is_some();
        let mut reached = FixedBitSet::with_capacity(graph.nodes.len());
        reached.extend(graph.nodes.indices().filter(is_reached).map(NodeId::index));
        let threads = Threads::new(&graph, &memory.calls, &reached);
        Self { program, memory, root, jobs, graph, past, reached, future: OnceLock::new(), threads }
    }

    /// pre* of every configuration: all that can still happen, whether or not the program ends.
    pub(crate) fn future(&self) -> &Saturated {
        let system = &self.graph.system;
        self.future.get_or_init(|| pre_star(system, &Automaton::every_configuration(system)))
    }

    pub(crate) fn reaches_node(&self, node: NodeId) -> bool {
        self.reached.contains(node.index())
    }

    pub(crate) fn reaches(&self, point: Point) -> bool {
        self.graph.node_at(point).is_some_and(|node| self.reaches_node(node))
    }

    pub(crate) fn entry_point(&self, function: FunctionId) -> Point {
        Point { function, instruction: self.program.functions[function].entry_point() }
    }

    /// The calls of this function that can happen.
    pub(crate) fn calls_of(&self, callee: FunctionId) -> impl Iterator<Item = CallId> + '_ {
        self.memory
            .calls
            .calls_of(callee)
            .filter(|&call| self.reaches_node(self.graph.sites[call].pushed_by))
    }

    /// Who may run beside this node because its own frame has started a thread.
    pub(crate) fn company_from_frame(&self, node: NodeId) -> Company {
        self.threads.started_by_frame(node)
    }

    /// Who may run beside this node on any stack.
    pub(crate) fn company(&self, node: NodeId) -> Company {
        self.threads
            .started_by_frame(node)
            .max(self.company_of_function(self.graph.nodes[node].function))
    }

    /// Who may be running already when this function is entered.
    pub(crate) fn company_of_function(&self, function: FunctionId) -> Company {
        self.threads.of_function(function)
    }

    /// The nodes that this company may run.
    pub(crate) fn nodes_of(&self, company: Company) -> Vec<NodeId> {
        let is_member = |&node: &NodeId| match company {
            Company::Nobody => false,
            Company::Threads => self.company(node) == Company::Everybody,
            Company::Everybody => self.company(node) != Company::Nobody,
        };
        self.reached.ones().map(NodeId::new).filter(is_member).collect()
    }

    /// The regions that these nodes may read, or write, also through slots.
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
            let slots = &memory.frames[memory.calls.edges[call].callee].slots;
            let does_it = |binding: &&Binding| match action {
                Action::Read => slots[binding.slot as usize].is_read,
                Action::Write => slots[binding.slot as usize].is_written,
                Action::Forget => false,
            };
            memory
                .bindings(call)
                .iter()
                .filter(does_it)
                .for_each(|binding| add(binding.target.place));
        }
        regions
    }

    /// The calls whose bindings say what shared memory these nodes touch through slots: their own,
    /// those that return to them, and those that start threads.
    pub(crate) fn calls_binding_for(&self, nodes: &[NodeId]) -> impl Iterator<Item = CallId> + '_ {
        let members: FixedBitSet = nodes.iter().map(|node| node.index()).collect();
        self.memory.calls.edges.iter_enumerated().filter_map(move |(call, edge)| {
            let Site { pushed_by: node, waiting } = self.graph.sites[call];
            let counts = members.contains(node.index())
                || members.contains(waiting.index())
                || edge.timing == Timing::Detached && self.reaches_node(node);
            counts.then_some(call)
        })
    }
}
