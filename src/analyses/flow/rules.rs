//! Cutting functions into nodes, and writing the rules between them.

use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};

use super::{Exit, Graph, Meaning, Node, NodeId, Passage, Site, set_jump};
use crate::graph::Adjacency;
use crate::memory::{CallId, Memory};
use crate::program::{
    BlockId, Call, Function, FunctionId, InstructionId, Op, Point, Program, Timing, Touch,
};
use crate::pushdown::System;

struct Translator<'a> {
    program: &'a Program,
    memory: &'a Memory,
    graph: Graph,
    /// Which ways out some frame takes. The rules for the others are left out.
    is_taken: [bool; 3],
    /// Of the function at hand: the node at which each block starts.
    blocks: IndexVec<BlockId, NodeId>,
    /// Of the function at hand: the nodes at which a long jump can arrive or start.
    jump_sources: Vec<(Exit, NodeId, Passage)>,
    /// Of the function at hand: each `setjmp`, and where a long jump to it goes on.
    jump_targets: Vec<(NodeId, NodeId)>,
}

pub(super) fn translate(program: &Program, memory: &Memory, root: FunctionId) -> Graph {
    let _span = tracing::info_span!("rules").entered();
    let nowhere = InstructionId::new(0);
    let mut translator = Translator {
        program,
        memory,
        graph: Graph {
            system: System::new(),
            nodes: index_vec![Node { function: root, instructions: nowhere..nowhere }; 2],
            rules: Vec::new(),
            is_interruptible: false,
            twins: Vec::new(),
            sites: index_vec![Site { pushed_by: NodeId::END, waiting: NodeId::END }; memory.calls.edges.len()],
            runs: index_vec![0..0; program.functions.len()],
        },
        is_taken: [false; 3],
        blocks: IndexVec::new(),
        jump_sources: Vec::new(),
        jump_targets: Vec::new(),
    };
    translator.cut_into_runs();
    let first = translator.graph.entry(root);
    translator.rule(
        Exit::Return,
        NodeId::START,
        Exit::Return,
        &[first, NodeId::END],
        Passage::Nothing,
    );
    for &function in &memory.calls.functions {
        translator.translate_function(function);
    }
    tracing::debug!(nodes = translator.graph.nodes.len(), rules = translator.graph.rules.len());
    translator.graph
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
    }

    fn translate_function(&mut self, id: FunctionId) {
        let function = &self.program.functions[id];
        let mut runs = self.graph.runs_of(id);
        let starts_at = |start: &InstructionId| {
            runs.find(|&node| self.graph.nodes[node].instructions.start == *start)
        };
        self.blocks = function.blocks.iter().filter_map(starts_at).collect();
        let first_rule = self.graph.rules.len();
        let mut calls = self.memory.calls.calls_in(id).peekable();
        let mut only_target = None;
        for node in self.graph.runs_of(id) {
            let last =
                Point { function: id, instruction: self.graph.nodes[node].instructions.end - 1 };
            let (run, next) = (Passage::Run(node), node + 1);
            if self.graph.is_interruptible {
                self.jump_sources.push((Exit::Return, node, Passage::Nothing));
            }
            match function.instructions[last.instruction].op {
                Op::Call(ref call) => {
                    let here = std::iter::from_fn(|| {
                        calls.next_if(|&call| self.memory.calls.edges[call].site == last)
                    });
                    let here: smallvec::SmallVec<[CallId; 4]> = here.collect();
                    self.call(function, node, call, &here);
                }
                Op::Unwind { landing } => {
                    self.step(node, next, run);
                    self.unwind(function, Exit::Return, node, landing, run);
                }
                Op::SetJump => {
                    self.step(node, next, run);
                    let mut jumped = next;
                    let test = self.graph.nodes[next].clone();
                    if let Some([not_zero, zero]) =
                        set_jump::outcomes(self.program, function, test.instructions.clone())
                    {
                        jumped = self.graph.nodes.push(test);
                        self.graph.twins.push((next, jumped));
                        self.step(jumped, self.blocks[not_zero], Passage::Run(jumped));
                        only_target = Some((next, zero));
                    }
                    self.jump_targets.push((node, jumped));
                }
                Op::LongJump => {
                    self.step(node, next, run);
                    self.jump_sources.push((Exit::Return, node, run));
                }
                Op::Branch { .. } if only_target.is_some_and(|(test, _)| test == node) => {
                    only_target.inspect(|&(_, block)| self.step(node, self.blocks[block], run));
                }
                Op::Return(_) => self.rule(Exit::Return, node, Exit::Return, &[], run),
                ref op if overwrites(op) => self.step(node, next, run),
                ref op if op.targets().is_empty() => self.step(node, NodeId::END, run),
                ref op => {
                    op.targets().iter().for_each(|&block| self.step(node, self.blocks[block], run))
                }
            }
        }
        self.long_jumps(first_rule);
    }

    fn call(&mut self, function: &Function, node: NodeId, call: &Call, edges: &[CallId]) {
        let (run, next) = (Passage::Run(node), node + 1);
        let (pushed_by, waiting, passage) = match call.timing {
            // An unresolved call is listed as an assumption, and does nothing.
            _ if edges.is_empty() => return self.step(node, next, run),
            Timing::Once => (node, next, run),
            Timing::Repeated => {
                let again = self.junction(node, next, run);
                (again, again, Passage::Nothing)
            }
            // The new stack grows above the starter's, which it never returns to.
            Timing::Detached => {
                (self.junction(node, next, run), self.empty_node(node), Passage::ThreadStart)
            }
        };
        for &edge in edges {
            let entry = self.graph.entry(self.memory.calls.edges[edge].callee);
            self.graph.system.add_rule(
                (Exit::Return.control(), pushed_by.symbol()),
                Exit::Return.control(),
                &[entry.symbol(), waiting.symbol()],
            );
            self.graph.rules.push(Meaning { passage, call: Some(edge) });
            self.graph.sites[edge] = Site { pushed_by, waiting };
        }
        if call.timing == Timing::Detached {
            return self.step(waiting, NodeId::END, Passage::Nothing);
        }
        if self.is_taken[Exit::Unwind as usize] && !call.never_unwinds {
            self.unwind(function, Exit::Unwind, waiting, call.landing, Passage::Nothing);
        }
        self.jump_sources.push((Exit::LongJump, waiting, Passage::Nothing));
    }

    fn unwind(
        &mut self,
        function: &Function,
        from: Exit,
        node: NodeId,
        landing: Option<BlockId>,
        passage: Passage,
    ) {
        match landing {
            Some(block) => self.rule(from, node, Exit::Return, &[self.blocks[block]], passage),
            None if function.attributes.never_unwinds => {}
            None => self.rule(from, node, Exit::Unwind, &[], passage),
        }
    }

    /// A long jump leaves the frame, or goes on after a `setjmp` that the frame may have passed.
    fn long_jumps(&mut self, first_rule: usize) {
        let (sources, targets) =
            (std::mem::take(&mut self.jump_sources), std::mem::take(&mut self.jump_targets));
        if !self.is_taken[Exit::LongJump as usize] {
            return;
        }
        let passed =
            if targets.is_empty() { Vec::new() } else { self.nodes_after(&targets, first_rule) };
        for &(from, node, passage) in &sources {
            self.rule(from, node, Exit::LongJump, &[], passage);
            for (&(_, jumped), _) in
                targets.iter().zip(&passed).filter(|(_, after)| after.contains(node.index()))
            {
                self.rule(from, node, Exit::Return, &[jumped], passage);
            }
        }
    }

    /// For each `setjmp`, the nodes of its frame that can follow it.
    fn nodes_after(&self, targets: &[(NodeId, NodeId)], first_rule: usize) -> Vec<FixedBitSet> {
        let rules = self.graph.system.rules().skip(first_rule);
        let steps = rules.filter_map(|(_, rule)| {
            Some((rule.from.1.index() as u32, rule.word.last()?.index() as u32))
        });
        let jumps = targets.iter().flat_map(|&(set, _)| {
            targets.iter().map(move |&(_, jumped)| (set.raw(), jumped.raw()))
        });
        let next = Adjacency::new(self.graph.nodes.len(), steps.chain(jumps));
        let search = |&(set, _): &(NodeId, NodeId)| {
            next.reachable_from(next.of(set.index()).iter().copied())
        };
        targets.iter().map(search).collect()
    }

    /// A new node on the way from a run to the next.
    fn junction(&mut self, node: NodeId, next: NodeId, run: Passage) -> NodeId {
        let junction = self.empty_node(node);
        self.step(node, junction, run);
        self.step(junction, next, Passage::Nothing);
        junction
    }

    fn empty_node(&mut self, after: NodeId) -> NodeId {
        let Node { function, ref instructions } = self.graph.nodes[after];
        let end = instructions.end;
        self.graph.nodes.push(Node { function, instructions: end..end })
    }

    fn step(&mut self, from: NodeId, to: NodeId, passage: Passage) {
        self.rule(Exit::Return, from, Exit::Return, &[to], passage);
    }

    fn rule(&mut self, from: Exit, top: NodeId, to: Exit, word: &[NodeId], passage: Passage) {
        let word: smallvec::SmallVec<[_; 2]> = word.iter().map(|node| node.symbol()).collect();
        self.graph.system.add_rule((from.control(), top.symbol()), to.control(), &word);
        self.graph.rules.push(Meaning { passage, call: None });
    }
}

fn overwrites(op: &Op) -> bool {
    matches!(
        op,
        Op::Store { .. }
            | Op::Copy { .. }
            | Op::Fill { .. }
            | Op::Forget(_)
            | Op::Touch { effect: Touch::Overwrite, .. }
    )
}
