//! Finds the branches that a witness path depends on, and the values of their conditions.
//!
//! A branch *decides* the path if its other side can return without rejoining the path (control
//! dependence), or overwrites the tracked variable before rejoining. A depth-first search of the
//! control-flow graph from that side checks this. A side that only ends the program, as a failed
//! `assert` does, does not count.

use rustc_hash::FxHashMap;

use super::rule_index::Tracer;
use super::rule_path::Move;
use super::tracked_variable::TrackedVariable;
use crate::analyses::{Cell, Goal, NodeId};
use crate::graph::reachable;
use crate::memory::{Action, CallId, Effect, Place};
use crate::program::{BlockId, Function, FunctionId, InstructionId, Op, Point};
use crate::query::path_steps::Decision;
use crate::query::source_position::Position;

/// How many blocks of a branch's other side are searched for a write.
const MAX_SKIPPED_BLOCKS: usize = 31;

/// A stretch of a path between two calls or returns. Each of its *moves* applies one pushdown rule.
pub(super) struct FramePath<'a> {
    tracked: &'a TrackedVariable<'a>,
    moves: &'a [Move],
    /// For each block, the index of the last move that leads into it.
    last_visit: FxHashMap<BlockId, usize>,
}

impl<'a> FramePath<'a> {
    pub(super) fn new(tracked: &'a TrackedVariable<'a>, moves: &'a [Move]) -> Self {
        let blocks = moves.iter().map(|&step| destination(tracked.tracer, step));
        let last_visit = blocks.zip(0..).filter_map(|(it, index)| Some((it?.1, index))).collect();
        Self { tracked, moves, last_visit }
    }

    /// Describes the move at `index` if it is a deciding branch. `calls` is the call stack there.
    pub(super) fn decision(&self, index: usize, calls: &[CallId]) -> Option<Decision> {
        let tracer @ Tracer { program, graph, .. } = self.tracked.tracer;
        let Move::Step(rule) = self.moves[index] else { return None };
        let (id, taken) = destination(tracer, self.moves[index])?;
        let function = &program.functions[id];
        let branch = function.block_of(graph.last_point(graph.head(rule).1).instruction);
        let sides = sides_of_condition(function, branch);
        if sides.is_some_and(|sides| !sides.contains(&taken)) {
            // This branch is inside an `&&` or `||` chain, whose outcome a later branch decides.
            return None;
        }

        let is_off_path = |it: &BlockId| *it != branch && self.last_visit.get(it) < Some(&index);
        let starts = sides.as_ref().map_or(last_of(function, branch).targets(), |it| it);
        let skipped = reachable(starts.iter().copied().filter(is_off_path), |block| {
            last_of(function, block).targets().iter().copied().filter(is_off_path)
        });
        let (mut can_return, mut skipped_write) = (false, None);
        for (block, count) in skipped.zip(1..) {
            if count <= MAX_SKIPPED_BLOCKS && self.tracked.goal != Goal::Overwrite {
                skipped_write = skipped_write.or_else(|| self.write_in(id, block, calls));
            }
            can_return |= matches!(last_of(function, block), Op::Return(_));
            if can_return && count >= MAX_SKIPPED_BLOCKS {
                break;
            }
        }
        let outcome = sides.map(|[then, _]| taken == then);
        (can_return || skipped_write.is_some()).then_some(Decision { outcome, skipped_write })
    }

    /// The line at which the block overwrites the variable, directly or in a callee.
    fn write_in(&self, function: FunctionId, block: BlockId, calls: &[CallId]) -> Option<u32> {
        let Tracer { program, memory, .. } = self.tracked.tracer;
        let mut range = program.functions[function].block_range(block).map(InstructionId::new);
        let instruction = range.find(|&instruction| {
            let own = memory.frames[function].effects_in(instruction..instruction + 1);
            let mut edges = memory.calls.calls_at(Point { function, instruction });
            let only_call = edges.next().filter(|_| edges.next().is_none());
            self.overwrites(own, function, calls)
                || self
                    .tracked
                    .listed_writes
                    .is_some_and(|it| it.contains(&Point::new(function, instruction)))
                || only_call.is_some_and(|call| {
                    let callee = memory.calls.edges[call].callee;
                    self.overwrites(
                        &memory.frames[callee].effects,
                        callee,
                        &[calls, &[call]].concat(),
                    )
                })
        })?;
        Some(Position::of(program, Point { function, instruction }).line)
    }

    /// Whether one of these accesses in `function`, called via `calls`, overwrites the variable.
    fn overwrites(&self, effects: &[Effect], function: FunctionId, calls: &[CallId]) -> bool {
        let TrackedVariable { tracer, home, cells, .. } = self.tracked;
        let writes = effects.iter().filter(|it| it.action == Action::Write && it.target.is_whole);
        let targets = writes.flat_map(|it| tracer.memory.bound_outwards(calls, it.target));
        targets.filter(|(_, target)| target.is_whole).any(|(level, target)| match target.place {
            Place::Shared(region) => {
                let region = &tracer.memory.regions[region];
                cells.iter().any(|cell| matches!(*cell, Cell::Shared(it) if region.contains(it)))
            }
            Place::Frame(variable) => {
                let owner = calls.get(level).map_or(function, |&call| tracer.site(call).function);
                owner == *home && cells.contains(&Cell::Frame(variable))
            }
        })
    }
}

fn destination(
    Tracer { program, graph, .. }: &Tracer,
    step: Move,
) -> Option<(FunctionId, BlockId)> {
    let (Move::Step(rule) | Move::Over(rule, _)) = step else { return None };
    let node = &graph.nodes[graph.tail(rule).1.filter(|&it| it != NodeId::END)?];
    Some((node.function, program.functions[node.function].block_of(node.instructions.start)))
}

/// The two successors, true side first, of the whole source condition that `branch` is part of.
///
/// The branch's operand does not give their order, as the compiler swaps the targets for a `!`. But
/// in unoptimised code the true side comes first, and only the branches of one `&&` or `||` share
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
    // An `&&` or `||` used as a value ends in a phi, and has no true and false successors.
    let is_join =
        |&side: &BlockId| matches!(function.instructions[function.blocks[side]].op, Op::Phi(..));
    (!sides.iter().any(is_join)).then_some(sides)
}

fn last_of(function: &Function, block: BlockId) -> &Op {
    &function.instructions[function.block_range(block).end - 1].op
}
