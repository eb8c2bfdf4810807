//! Which branches of a path decide it, and how their conditions come out.
//!
//! A branch decides if its other side can return without meeting the path again, which is control
//! dependence, or overwrites the variable before it does meet it. A search of the control-flow
//! graph from that side tells. A side that only ends the program, as a failed `assert` does, is
//! no alternative.

use rustc_hash::{FxHashMap, FxHashSet};

use super::rule_path::Move;
use super::tracked::TrackedVariable;
use crate::analyses::{Cell, Goal, NodeId};
use crate::memory::{Action, CallId, Effect, Place, Target};
use crate::program::{BlockId, Function, FunctionId, InstructionId, Op, Point};
use crate::query::{Decision, Position};

/// How many blocks of a branch's other side are searched for a write.
const MAX_SKIPPED_BLOCKS: usize = 32;

/// The moves of a path from entering or returning to a frame until that frame is left again.
pub(super) struct Run<'a> {
    tracked: &'a TrackedVariable<'a>,
    moves: &'a [Move],
    /// For each block, the index of the last move that leads into it.
    last_visit: FxHashMap<BlockId, usize>,
}

impl<'a> Run<'a> {
    pub(super) fn new(tracked: &'a TrackedVariable<'a>, moves: &'a [Move]) -> Self {
        let mut run = Self { tracked, moves, last_visit: FxHashMap::default() };
        for index in 0..moves.len() {
            if let Some((_, block)) = run.destination(index) {
                run.last_visit.insert(block, index);
            }
        }
        run
    }

    /// `None` unless the move at `index` is a deciding branch. `calls` are pending at it.
    pub(super) fn decision(&self, index: usize, calls: &[CallId]) -> Option<Decision> {
        let (Move::Step(rule), flow) = (self.moves[index], self.tracked.flow()) else {
            return None;
        };
        let (id, taken) = self.destination(index)?;
        let function = &flow.program.functions[id];
        let branch = function.block_of(flow.graph.last_point(flow.graph.head(rule).1).instruction);
        let sides = sides_of_condition(function, branch);
        if sides.is_some_and(|sides| !sides.contains(&taken)) {
            // The condition goes on, and a later branch decides it.
            return None;
        }

        let mut stack = sides.map_or(last_of(function, branch).targets().to_vec(), Vec::from);
        let mut seen = FxHashSet::from_iter([branch]);
        let (mut can_return, mut skipped_write) = (false, None);
        while let Some(block) = stack.pop() {
            if self.last_visit.get(&block).is_some_and(|&at| at >= index) || !seen.insert(block) {
                continue;
            }
            if seen.len() <= MAX_SKIPPED_BLOCKS && self.tracked.goal != Goal::Overwrite {
                skipped_write = skipped_write.or_else(|| self.write_in(id, block, calls));
            }
            can_return |= matches!(last_of(function, block), Op::Return(_));
            if can_return && seen.len() > MAX_SKIPPED_BLOCKS {
                break;
            }
            stack.extend(last_of(function, block).targets());
        }
        let outcome = sides.map(|[then, _]| taken == then);
        (can_return || skipped_write.is_some()).then_some(Decision { outcome, skipped_write })
    }

    /// Where the move leads, if it stays in its frame.
    fn destination(&self, index: usize) -> Option<(FunctionId, BlockId)> {
        let flow = self.tracked.flow();
        let (Move::Step(rule) | Move::Over(rule, _)) = self.moves[index] else { return None };
        let node = &flow.graph.nodes[flow.graph.tail(rule).1.filter(|&it| it != NodeId::END)?];
        let function = &flow.program.functions[node.function];
        Some((node.function, function.block_of(node.instructions.start)))
    }

    /// The line in the block that overwrites the variable, itself or by a function that it calls.
    fn write_in(&self, function: FunctionId, block: BlockId, calls: &[CallId]) -> Option<u32> {
        let (program, memory) = (&self.tracked.flow().program, &self.tracked.flow().memory);
        let range = program.functions[function].block_range(block);
        let overwrites = |effects: &[Effect], function, calls: &[CallId]| {
            let mut writes = effects.iter().filter(|effect| effect.action == Action::Write);
            writes.any(|effect| self.is_variable(effect.target, function, calls))
        };
        let write = range.map(InstructionId::new).find(|&instruction| {
            let own = memory.frames[function].effects_in(instruction..instruction + 1);
            let mut edges = memory.calls.calls_at(Point { function, instruction });
            let only_call = edges.next().filter(|_| edges.next().is_none());
            overwrites(own, function, calls)
                || only_call.is_some_and(|call| {
                    let callee = memory.calls.edges[call].callee;
                    overwrites(&memory.frames[callee].effects, callee, &[calls, &[call]].concat())
                })
        })?;
        Some(Position::of(program, Point { function, instruction: write }).line)
    }

    /// Whether the target, in the function to which `calls` lead, is surely the followed variable.
    fn is_variable(&self, target: Target, function: FunctionId, calls: &[CallId]) -> bool {
        let (memory, cells) = (&self.tracked.flow().memory, &self.tracked.cells);
        match target.place {
            _ if !target.is_whole => false,
            Place::Shared(region) => cells.iter().any(
                |cell| matches!(*cell, Cell::Shared(it) if memory.regions[region].contains(it)),
            ),
            Place::Frame(it)
                if function == self.tracked.home && cells.contains(&Cell::Frame(it)) =>
            {
                true
            }
            Place::Frame(access_path) => calls.split_last().is_some_and(|(&call, outer)| {
                let caller = memory.calls.edges[call].site.function;
                memory
                    .bound_to(call, access_path)
                    .any(|target| self.is_variable(target, caller, outer))
            }),
        }
    }
}

/// Where control goes if the whole condition that `branch` is part of holds, and if it does not.
///
/// The branch's own operand cannot tell, as the compiler swaps its targets for a `!`. But in
/// unoptimised code the true side comes first, and only the branches of one `&&` or `||` share
/// targets.
fn sides_of_condition(function: &Function, branch: BlockId) -> Option<[BlockId; 2]> {
    let sides_of = |block| match *last_of(function, block) {
        Op::Branch { targets: [one, other], .. } => Some([one.min(other), one.max(other)]),
        _ => None,
    };
    let mut sides = sides_of(branch).filter(|_| function.is_as_written)?;
    let (mut targets, mut end, mut block) = (sides.to_vec(), sides[1], branch + 1);
    while block < end {
        if let Some(later) = sides_of(block).filter(|it| it.iter().any(|it| targets.contains(it))) {
            targets.extend(later);
            (sides, end) = (later, end.max(later[1]));
        }
        block += 1;
    }
    // An `&&` or `||` whose value is kept ends in a phi, and has no sides.
    let is_join =
        |&side: &BlockId| matches!(function.instructions[function.blocks[side]].op, Op::Phi(..));
    (!sides.iter().any(is_join)).then_some(sides)
}

fn last_of(function: &Function, block: BlockId) -> &Op {
    &function.instructions[function.block_range(block).end - 1].op
}
