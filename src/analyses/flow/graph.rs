//! The rules of a program's pushdown system, and what its symbols and control locations stand for.
//! A *node* is straight-line code that ends at a call or a jump.

use std::ops::Range;

use index_vec::IndexVec;
use smallvec::SmallVec;

use crate::conditions::{InstanceId, MAX_OUTCOMES};
use crate::graph::Adjacency;
use crate::memory::CallId;
use crate::program::{FunctionId, InstructionId, Point, ids};
use crate::pushdown::{Control, RuleId, State, Symbol, System};

ids! { NodeId, InvocationId }

/// The most control locations needed: one per [`Exit`], and one per further kind of return.
pub(crate) const CONTROLS: usize = Exit::ALL.len() + MAX_OUTCOMES - 1;

pub(crate) struct Graph {
    pub system: System,
    pub nodes: IndexVec<NodeId, Node>,
    /// What each stack symbol stands for.
    pub symbols: Vec<NodeCopy>,
    /// What each rule stands for.
    pub rules: Vec<RuleMeaning>,
    pub sites: IndexVec<CallId, Site>,
    pub instances: IndexVec<InstanceId, Instance>,
    pub invocations: IndexVec<InvocationId, Invocation>,
    /// Whether a signal handler or thread cancellation may `longjmp` from any point. Such jumps are
    /// modelled only at the start of a node, so every store then ends its node.
    pub is_interruptible: bool,
    /// For each function, the range of ids of its non-empty nodes, which are in instruction order.
    pub(super) runs: IndexVec<FunctionId, Range<usize>>,
    pub(super) instances_by_function: Adjacency,
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub function: FunctionId,
    /// Empty in an auxiliary node, which only connects other nodes around a call.
    pub instructions: Range<InstructionId>,
}

/// A stack symbol: one copy of a node in a function instance. Copies keep different paths apart.
#[derive(Clone, Copy, Debug)]
pub(crate) struct NodeCopy {
    pub node: NodeId,
    pub instance: InstanceId,
}

/// A copy of a function, specialised to what is known at some of its call sites.
pub(crate) struct Instance {
    pub function: FunctionId,
    /// The stack symbols for the instance's non-empty nodes, sorted by node, the entry first.
    pub(super) symbols: Range<usize>,
    pub(super) outcomes: u8,
}

/// A call from one instance to another.
pub(crate) struct Invocation {
    pub call: CallId,
    pub caller: InstanceId,
    pub callee: InstanceId,
    /// The push rules that make this call: one for each copy of the calling node.
    pub pushes: SmallVec<[RuleId; 2]>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct RuleMeaning {
    pub effect: RuleEffect,
    pub invocation: Option<InvocationId>,
}

/// What happens to memory when a rule is taken.
#[derive(Clone, Copy, Debug)]
pub(crate) enum RuleEffect {
    Nothing,
    Run(NodeId),
    ThreadStart,
}

/// The caller's nodes that make a call and that wait for its return.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Site {
    pub pushed_by: NodeId,
    /// The return site: the node that stays on the stack while the callee runs.
    pub waiting: NodeId,
}

/// How a frame is left. Each variant is a control location. Returns get an extra control location
/// for each further outcome that callers distinguish, such as success and failure.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Exit {
    Return,
    Unwind,
    LongJump,
}

impl Exit {
    pub(crate) const ALL: [Self; 3] = [Self::Return, Self::Unwind, Self::LongJump];

    pub(crate) fn of(control: Control) -> Self {
        Self::ALL.get(control.index()).copied().unwrap_or(Self::Return)
    }

    /// The exit's control location. Normal execution also uses the control location of `Return`.
    pub(crate) fn control(self) -> Control {
        Control::new(self as usize)
    }

    pub(crate) fn state(self) -> State {
        self.control().into()
    }

    pub(super) fn control_of_outcome(outcome: u8) -> Control {
        Control::new(if outcome == 0 { 0 } else { Self::ALL.len() + usize::from(outcome) - 1 })
    }
}

impl NodeId {
    /// The top of the stack before the program starts.
    pub(crate) const START: Self = Self::from_raw_unchecked(0);
    /// The top of the stack after the program has ended.
    pub(crate) const END: Self = Self::from_raw_unchecked(1);
}

impl Graph {
    pub(crate) fn start() -> Symbol {
        Symbol::new(NodeId::START.index())
    }

    pub(crate) fn end() -> Symbol {
        Symbol::new(NodeId::END.index())
    }

    pub(crate) fn runs_of(&self, function: FunctionId) -> impl Iterator<Item = NodeId> + use<> {
        self.runs[function].clone().map(NodeId::new)
    }

    pub(crate) fn instances_of(
        &self,
        function: FunctionId,
    ) -> impl Iterator<Item = InstanceId> + Clone {
        self.instances_by_function.of(function.index()).iter().map(|&id| InstanceId::from_raw(id))
    }

    pub(crate) fn entry(&self, instance: InstanceId) -> Symbol {
        Symbol::new(self.instances[instance].symbols.start)
    }

    /// The control locations in which a frame of the instance may be left.
    pub(crate) fn exits(
        &self,
        instance: InstanceId,
    ) -> impl Iterator<Item = Control> + Clone + use<> {
        let further = (1..self.instances[instance].outcomes).map(Exit::control_of_outcome);
        Exit::ALL.map(Exit::control).into_iter().chain(further)
    }

    pub(crate) fn node_of(&self, symbol: Symbol) -> NodeId {
        self.symbols[symbol.index()].node
    }

    pub(crate) fn function_of(&self, symbol: Symbol) -> FunctionId {
        self.nodes[self.node_of(symbol)].function
    }

    /// The stack symbols that are copies of this non-empty node in the function instance.
    pub(super) fn copies(
        &self,
        instance: InstanceId,
        node: NodeId,
    ) -> impl Iterator<Item = Symbol> + Clone {
        let Range { start, end } = self.instances[instance].symbols;
        let first = start + self.symbols[start..end].partition_point(|it| it.node < node);
        (first..end).take_while(move |&it| self.symbols[it].node == node).map(Symbol::new)
    }

    /// The node's last instruction, or for an empty node the call that it belongs to.
    pub(crate) fn last_point(&self, node: NodeId) -> Point {
        let Node { function, ref instructions } = self.nodes[node];
        Point::new(function, instructions.end - 1)
    }

    pub(crate) fn call_of(&self, rule: RuleId) -> Option<CallId> {
        Some(self.invocations[self.rules[rule.index()].invocation?].call)
    }

    /// The return sites that this call may push below the callee's entry.
    pub(crate) fn waiting(&self, invocation: InvocationId) -> SmallVec<[Symbol; 4]> {
        let pushes = self.invocations[invocation].pushes.iter();
        let mut symbols: SmallVec<_> = pushes.map(|&push| self.system.rule(push).word[1]).collect();
        symbols.sort_unstable();
        symbols.dedup();
        symbols
    }

    /// The rule's left-hand side, as an exit kind and a node (not the particular copy of the node).
    pub(crate) fn head(&self, rule: RuleId) -> (Exit, NodeId) {
        let (control, top) = self.system.rule(rule).from;
        (Exit::of(control), self.node_of(top))
    }

    /// The rule's right-hand side: its exit kind, and the node at which the current frame continues
    /// (`None` for a pop rule).
    pub(crate) fn tail(&self, rule: RuleId) -> (Exit, Option<NodeId>) {
        let rule = self.system.rule(rule);
        (Exit::of(rule.to), rule.word.last().map(|&symbol| self.node_of(symbol)))
    }

    /// The node that contains the point. `None` in a function that is not in the call graph.
    pub(crate) fn node_at(&self, point: Point) -> Option<NodeId> {
        let runs = self.runs[point.function].clone();
        let before = self.nodes.raw[runs.clone()]
            .partition_point(|node| node.instructions.end <= point.instruction);
        (before < runs.len()).then(|| NodeId::new(runs.start + before))
    }

    /// The intraprocedural edges between symbols, for the rules from `first_rule` on. A call counts
    /// as an edge to its return site.
    pub(super) fn steps(&self, first_rule: usize) -> impl Iterator<Item = (u32, u32)> + Clone {
        let rules = (first_rule..self.rules.len()).map(|id| self.system.rule(RuleId::new(id)));
        rules
            .filter_map(|rule| Some((rule.from.1.index() as u32, rule.word.last()?.index() as u32)))
    }
}
