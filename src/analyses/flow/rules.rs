//! Translates a program into pushdown rules. Functions are cut into straight-line nodes, the
//! `conditions` module duplicates nodes for path sensitivity, and each edge becomes a rule.
//!
//! | Edge | Rule |
//! |---|---|
//! | a step from `a` to `b` | `<p, a> → <p, b>` |
//! | a call of `f` at `a` that goes on at `b` | `<p, a> → <p, f₀ b>` |
//! | a return, an exception or a long jump from `a` | `<p, a> → <exit, ε>` |
//! | a handler `h` of a call that waits at `b` | `<exit, b> → <p, h>` |

use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::graph::{
    Exit, Graph, Instance, Invocation, InvocationId, Node, NodeCopy, NodeId, RuleEffect,
    RuleMeaning, Site,
};
use crate::conditions::{self, Edge, InstanceId, Outcomes};
use crate::graph::Adjacency;
use crate::memory::{CallId, Memory};
use crate::program::{Call, FunctionId, InstructionId, Op, Program, Timing, Touch};
use crate::pushdown::{Control, RuleId, Symbol, System};

/// For each control location in which a callee can return, the symbol at which the caller resumes.
type Resumptions = SmallVec<[(Control, Symbol); 2]>;
type Symbols = SmallVec<[Symbol; 2]>;

struct Translator<'a> {
    program: &'a Program,
    memory: &'a Memory,
    graph: Graph,
    /// For each [`Exit`], whether any function can exit that way. If not, its rules are omitted.
    is_taken: [bool; 3],
    /// The empty nodes added for a call, keyed by the calling node and a flag: `false` for the node
    /// that pushes the callee, `true` for the node that the callee returns to.
    empty_nodes: FxHashMap<(NodeId, bool), NodeId>,
    frame: Frame,
}

/// The state of translating one instance (context-specific clone) of a function.
struct Frame {
    id: InstanceId,
    invocations: FxHashMap<(CallId, InstanceId), InvocationId>,
    /// For each return site, the landing pads that catch an exception from its call.
    landings: FxHashMap<Symbol, Symbols>,
    /// The symbols at which a `longjmp` can start, or can arrive from a callee.
    jump_sources: Vec<(Exit, Symbol, RuleEffect)>,
    /// For each `setjmp`, its symbol and the symbol at which a `longjmp` to it resumes.
    jump_targets: Vec<(Symbol, Symbol)>,
}

pub(super) fn translate(
    program: &Program,
    memory: &Memory,
    root: FunctionId,
    follows_conditions: bool,
) -> Graph {
    let (nowhere, first) = (InstructionId::new(0), InstanceId::new(0));
    let mut translator = Translator {
        program,
        memory,
        graph: Graph {
            system: System::new(),
            nodes: index_vec![Node { function: root, instructions: nowhere..nowhere }; 2],
            symbols: [NodeId::START, NodeId::END]
                .map(|node| NodeCopy { node, instance: first })
                .into(),
            rules: Vec::new(),
            sites: IndexVec::new(),
            instances: IndexVec::new(),
            invocations: IndexVec::new(),
            is_interruptible: false,
            runs: index_vec![0..0; program.functions.len()],
            instances_by_function: Adjacency::default(),
        },
        is_taken: [false; 3],
        empty_nodes: FxHashMap::default(),
        frame: Frame::new(first),
    };
    translator.cut_into_runs();
    let graph = &translator.graph;
    let runs =
        |function| graph.runs_of(function).map(|it| graph.nodes[it].instructions.clone()).collect();
    let instances = conditions::specialise(program, memory, root, runs, follows_conditions);

    let _span = tracing::info_span!("rules").entered();
    translator.add_symbols(&instances);
    let word = [translator.graph.entry(first), Graph::end()];
    translator.rule(
        (Exit::Return.control(), Graph::start()),
        Exit::Return.control(),
        &word,
        RuleEffect::Nothing,
    );
    for (id, instance) in instances.into_iter_enumerated() {
        translator.translate_instance(id, &instance);
    }
    let graph = translator.graph;
    tracing::debug!(
        nodes = graph.nodes.len(),
        symbols = graph.symbols.len(),
        rules = graph.rules.len()
    );
    graph
}

impl Frame {
    fn new(id: InstanceId) -> Self {
        let (invocations, landings, jump_sources, jump_targets) = Default::default();
        Self { id, invocations, landings, jump_sources, jump_targets }
    }
}

impl Translator<'_> {
    fn cut_into_runs(&mut self) {
        let (program, calls) = (self.program, &self.memory.calls);
        let has = |function: FunctionId, is_it: fn(&Op) -> bool| {
            program.functions[function]
                .instructions
                .iter()
                .any(|instruction| is_it(&instruction.op))
        };
        let anywhere =
            |is_it: fn(&Op) -> bool| calls.functions.iter().any(|&function| has(function, is_it));
        let jumps = |op: &Op| matches!(op, Op::LongJump);
        let can_jump = anywhere(|op| matches!(op, Op::SetJump))
            && (program.cancels_threads || anywhere(jumps));
        self.is_taken = [true, anywhere(|op| matches!(op, Op::Unwind { .. })), can_jump];
        let handlers_jump = || {
            let handlers = calls.below(calls.signal_handlers(program));
            handlers.ones().any(|function| has(FunctionId::new(function), jumps))
        };
        self.graph.is_interruptible = can_jump && (program.cancels_threads || handlers_jump());
        for &function in &calls.functions {
            let first = self.graph.nodes.len();
            let mut start = InstructionId::new(0);
            for (id, instruction) in program.functions[function].instructions.iter_enumerated() {
                let ends_run = match instruction.op {
                    Op::Call(_) | Op::Unwind { .. } | Op::SetJump | Op::LongJump => true,
                    ref op if op.is_terminator() => true,
                    ref op if overwrites(op) => self.graph.is_interruptible,
                    _ => false,
                };
                if ends_run {
                    self.graph.nodes.push(Node { function, instructions: start..id + 1 });
                    start = id + 1;
                }
            }
            self.graph.runs[function] = first..self.graph.nodes.len();
        }
        let nodes = calls
            .edges
            .iter()
            .map(|edge| self.graph.node_at(edge.site).expect("a call ends a node"));
        self.graph.sites = nodes.map(|node| Site { pushed_by: node, waiting: node + 1 }).collect();
    }

    fn add_symbols(&mut self, instances: &IndexVec<InstanceId, conditions::Instance>) {
        let graph = &mut self.graph;
        for (instance, &conditions::Instance { function, ref vertices, outcomes, .. }) in
            instances.iter_enumerated()
        {
            let (start, first_node) = (graph.symbols.len(), graph.runs[function].start);
            let nodes = vertices.iter().map(|vertex| NodeId::new(first_node + vertex.run as usize));
            graph.symbols.extend(nodes.map(|node| NodeCopy { node, instance }));
            graph.instances.push(Instance {
                function,
                symbols: start..graph.symbols.len(),
                outcomes,
            });
        }
        let functions = instances.iter().map(|instance| instance.function.raw());
        graph.instances_by_function = Adjacency::new(graph.runs.len(), functions.zip(0..));
    }

    fn translate_instance(&mut self, id: InstanceId, instance: &conditions::Instance) {
        self.frame = Frame::new(id);
        let (function, first_rule) =
            (&self.program.functions[instance.function], self.graph.rules.len());
        for vertex in 0..instance.vertices.len() {
            let (symbol, edges) = (self.symbol(vertex as u32), instance.edges_of(vertex));
            let node = self.graph.node_of(symbol);
            let (top, run) = ((Exit::Return.control(), symbol), RuleEffect::Run(node));
            if self.graph.is_interruptible {
                self.frame.jump_sources.push((Exit::Return, symbol, RuleEffect::Nothing));
            }
            let (mut next, mut landings) = (Symbols::new(), Symbols::new());
            for &edge in edges {
                match edge {
                    Edge::Next(to) => next.push(self.symbol(to)),
                    Edge::Landing(to) => landings.push(self.symbol(to)),
                    Edge::Jumped(to) => self.frame.jump_targets.push((symbol, self.symbol(to))),
                    Edge::Return { outcome } => {
                        _ = self.rule(top, Exit::control_of_outcome(outcome), &[], run)
                    }
                    Edge::Call { .. } | Edge::Resume { .. } => {}
                }
            }
            match function.instructions[self.graph.last_point(node).instruction].op {
                // A call with no callee can only be through a null pointer, so it is safe to skip.
                Op::Call(ref call) if edges.iter().any(|it| matches!(it, Edge::Call { .. })) => {
                    self.call(symbol, call, edges, &next, &landings);
                    continue;
                }
                Op::Unwind { .. } => self.unwind(top, &landings, run),
                Op::LongJump => self.frame.jump_sources.push((Exit::Return, symbol, run)),
                Op::Stop => next.push(Graph::end()),
                _ => {}
            }
            next.into_iter().for_each(|to| self.step(symbol, to, run));
        }
        self.long_jumps(first_rule);
    }

    fn call(
        &mut self,
        symbol: Symbol,
        call: &Call,
        edges: &[Edge],
        next: &Symbols,
        landings: &Symbols,
    ) {
        let node = self.graph.node_of(symbol);
        let (mut pushed_by, mut effect) = (symbol, RuleEffect::Run(node));
        if call.timing != Timing::Once {
            pushed_by = self.empty_symbol(node, false);
            self.step(symbol, pushed_by, effect);
            next.iter().for_each(|&to| self.step(pushed_by, to, RuleEffect::Nothing));
            effect = if call.timing == Timing::Detached {
                RuleEffect::ThreadStart
            } else {
                RuleEffect::Nothing
            };
        }
        let mut waiting_for: Vec<(Resumptions, Symbol)> = Vec::new();
        for &edge in edges {
            let Edge::Call { call: id, callee } = edge else { continue };
            let outcomes =
                (0..self.graph.instances[callee].outcomes.max(1)).map(Exit::control_of_outcome);
            let resumptions: Resumptions = match call.timing {
                Timing::Once => self.resumptions(edges, id, callee),
                Timing::Repeated => outcomes.map(|control| (control, pushed_by)).collect(),
                // A new thread's stack sits on top of its creator's, and never returns to it.
                Timing::Detached => outcomes.map(|control| (control, Graph::end())).collect(),
            };
            let known = waiting_for.iter().find(|it| it.0 == resumptions).map(|it| it.1);
            let waiting = known.unwrap_or_else(|| self.waiting(node, call, &resumptions, landings));
            waiting_for.extend(known.is_none().then_some((resumptions, waiting)));
            if call.timing != Timing::Once {
                let [pushed_by, waiting] = [pushed_by, waiting].map(|it| self.graph.node_of(it));
                self.graph.sites[id] = Site { pushed_by, waiting };
            }
            let (running, word) = (Exit::Return.control(), [self.graph.entry(callee), waiting]);
            let push = self.rule((running, pushed_by), running, &word, effect);
            let (caller, invocations) = (self.frame.id, &mut self.graph.invocations);
            let invocation = *self.frame.invocations.entry((id, callee)).or_insert_with(|| {
                invocations.push(Invocation { call: id, caller, callee, pushes: SmallVec::new() })
            });
            invocations[invocation].pushes.push(push);
            self.graph.rules[push.index()].invocation = Some(invocation);
        }
    }

    fn resumptions(&self, edges: &[Edge], id: CallId, instance: InstanceId) -> Resumptions {
        let is_before = |edge: &Edge| !matches!(*edge, Edge::Resume { call, .. } if call >= id);
        let mut resumptions = Resumptions::new();
        for &edge in &edges[edges.partition_point(is_before)..] {
            let Edge::Resume { call, callee, after: Outcomes::These(outcomes), to } = edge else {
                break;
            };
            if call != id {
                break;
            }
            let outcomes =
                (0..u8::BITS as u8).filter(|it| callee == instance && outcomes >> it & 1 == 1);
            resumptions.extend(outcomes.map(|it| (Exit::control_of_outcome(it), self.symbol(to))));
        }
        resumptions.sort_unstable();
        resumptions.dedup();
        resumptions
    }

    /// The symbol that stays on the stack during a call: usually the symbol that follows the call.
    fn waiting(
        &mut self,
        node: NodeId,
        call: &Call,
        resumptions: &Resumptions,
        landings: &Symbols,
    ) -> Symbol {
        let waiting = match resumptions[..] {
            [(control, next)]
                if control == Exit::Return.control()
                    && call.timing != Timing::Detached
                    && self.frame.landings.get(&next).is_none_or(|known| known == landings) =>
            {
                next
            }
            _ => {
                let waiting = self.empty_symbol(node, true);
                for &(control, next) in resumptions {
                    self.rule(
                        (control, waiting),
                        Exit::Return.control(),
                        &[next],
                        RuleEffect::Nothing,
                    );
                }
                waiting
            }
        };
        if call.timing != Timing::Detached
            && self.frame.landings.insert(waiting, landings.clone()).is_none()
        {
            if self.is_taken[Exit::Unwind as usize] && !call.never_unwinds {
                self.unwind((Exit::Unwind.control(), waiting), landings, RuleEffect::Nothing);
            }
            self.frame.jump_sources.push((Exit::LongJump, waiting, RuleEffect::Nothing));
        }
        waiting
    }

    fn unwind(&mut self, top: (Control, Symbol), landings: &Symbols, effect: RuleEffect) {
        for &landing in landings {
            self.rule(top, Exit::Return.control(), &[landing], effect);
        }
        let function = &self.program.functions[self.graph.function_of(top.1)];
        if landings.is_empty() && !function.attributes.never_unwinds {
            self.rule(top, Exit::Unwind.control(), &[], effect);
        }
    }

    /// Adds the `longjmp` rules: pop the frame, or resume at a `setjmp` the frame may have run.
    fn long_jumps(&mut self, first_rule: usize) {
        let sources = std::mem::take(&mut self.frame.jump_sources);
        let targets = std::mem::take(&mut self.frame.jump_targets);
        if !self.is_taken[Exit::LongJump as usize] {
            return;
        }
        let passed =
            if targets.is_empty() { Vec::new() } else { self.symbols_after(&targets, first_rule) };
        for &(from, symbol, effect) in &sources {
            let top = (from.control(), symbol);
            self.rule(top, Exit::LongJump.control(), &[], effect);
            for (&(_, jumped), _) in
                targets.iter().zip(&passed).filter(|(_, after)| after.contains(symbol.index()))
            {
                self.rule(top, Exit::Return.control(), &[jumped], effect);
            }
        }
    }

    /// For each `setjmp`, the symbols of the same function that can be reached after the `setjmp`.
    fn symbols_after(&self, targets: &[(Symbol, Symbol)], first_rule: usize) -> Vec<FixedBitSet> {
        let jumps = targets.iter().flat_map(|&(set, _)| {
            targets.iter().map(move |&(_, jumped)| (set.index() as u32, jumped.index() as u32))
        });
        let next =
            Adjacency::new(self.graph.symbols.len(), self.graph.steps(first_rule).chain(jumps));
        let search = |&(set, _): &(Symbol, Symbol)| {
            next.reachable_from(next.of(set.index()).iter().copied())
        };
        targets.iter().map(search).collect()
    }

    fn symbol(&self, vertex: u32) -> Symbol {
        Symbol::new(self.graph.entry(self.frame.id).index() + vertex as usize)
    }

    /// A new symbol without instructions, placed between a call and its continuation.
    fn empty_symbol(&mut self, after: NodeId, is_waiting: bool) -> Symbol {
        let nodes = &mut self.graph.nodes;
        let node = *self.empty_nodes.entry((after, is_waiting)).or_insert_with(|| {
            let (function, end) = (nodes[after].function, nodes[after].instructions.end);
            nodes.push(Node { function, instructions: end..end })
        });
        self.graph.symbols.push(NodeCopy { node, instance: self.frame.id });
        Symbol::new(self.graph.symbols.len() - 1)
    }

    fn step(&mut self, from: Symbol, to: Symbol, effect: RuleEffect) {
        self.rule((Exit::Return.control(), from), Exit::Return.control(), &[to], effect);
    }

    fn rule(
        &mut self,
        top: (Control, Symbol),
        to: Control,
        word: &[Symbol],
        effect: RuleEffect,
    ) -> RuleId {
        self.graph.rules.push(RuleMeaning { effect, invocation: None });
        self.graph.system.add_rule(top, to, word)
    }
}

fn overwrites(op: &Op) -> bool {
    matches!(
        op,
        Op::Store { .. }
            | Op::Copy { .. }
            | Op::Fill { .. }
            | Op::Undefine(_)
            | Op::Touch { effect: Touch::Overwrite, .. }
    )
}
