//! Explains why stacks that exist in the call graph cannot occur, as in "the condition `verbose` at
//! a.c:3 is always false".
//!
//! A breadth-first search of the call graph finds a shortest such stack, which is followed from the
//! root to its first infeasible call. A backward search from that call, through unreachable code,
//! finds the reachable branches that never go towards the call.

use rustc_hash::FxHashMap;

use super::condition_text::{callee_name, operand_text};
use super::source_position::Position;
use super::stack_automaton::{PatternStep, StackSet};
use crate::analyses::{Flow, NodeId};
use crate::conditions::InstanceId;
use crate::graph::{ShortestPaths, Worklist};
use crate::memory::{CallGraph, CallId, Memory};
use crate::program::{BlockId, FunctionId, Op, Point, Program, Timing};

/// The most branches or calls that one message mentions.
const MAX_NAMED: usize = 3;

/// Why no stack of the set can occur. `None` if the call graph alone rules them out.
pub(crate) fn why_impossible(flow: &Flow, set: &StackSet) -> Option<String> {
    let (calls, top) = shortest_by_calls(&flow.memory.calls, flow.root, set)?;
    let mut instances = vec![flow.root_instance()];
    for call in calls {
        let invocations = flow.invocations_by(call).map(|id| &flow.graph.invocations[id]);
        let made = invocations.filter(|it| instances.contains(&it.caller));
        let callees: Vec<_> = made.map(|it| it.callee).collect();
        if callees.is_empty() {
            return why_not_past(flow, &instances, flow.call(call).site);
        }
        instances = callees;
    }
    why_not_past(flow, &instances, top)
}

/// A shortest matching stack in the call graph, feasible or not: its calls, outermost first.
fn shortest_by_calls(
    calls: &CallGraph,
    root: FunctionId,
    set: &StackSet,
) -> Option<(Vec<CallId>, Point)> {
    // A search node is a function and a state of the pattern's automaton. The state is `None` in
    // the frames that spawned a thread, since patterns do not cover those frames.
    let start = |&(top, step): &(Point, PatternStep)| (top.function, Some(step.state));
    let mut search = ShortestPaths::breadth_first(set.tops().iter().map(start));
    while let Some(node @ (function, state)) = search.pop() {
        let is_complete = state.is_none_or(|state| set.accepts(state));
        if function == root && is_complete {
            let (first, mut path) = search.path_to(&node)?;
            path.reverse();
            return Some((path, set.tops().iter().find(|top| start(top) == first)?.0));
        }
        for call in calls.calls_of(function) {
            let edge = calls.edges[call];
            let mut go = |state| search.push(call, (edge.site.function, state));
            match state.filter(|_| edge.timing != Timing::Detached) {
                Some(state) => set.step(state, edge.site, |step| go(Some(step.state))),
                None if is_complete => go(None),
                None => {}
            }
        }
    }
    None
}

/// Explains why execution never gets past `point`. `instances` are the copies of its function, each
/// specialised for a calling context, that the stack may be in.
fn why_not_past(flow: &Flow, instances: &[InstanceId], point: Point) -> Option<String> {
    let Flow { program, memory, graph, .. } = flow;
    let function = &program.functions[point.function];
    let is_reached = |node| instances.iter().any(|&it| flow.copies(it, node).next().is_some());
    let target = graph.node_at(point)?;
    if is_reached(target) {
        let at = Position::of(program, point);
        return Some(match function.routine {
            Some(_) => format!("the call at {at} is given another function there"),
            None => "the call is given another function there".to_owned(),
        });
    }
    let mut predecessors = FxHashMap::<NodeId, Vec<(NodeId, Option<BlockId>)>>::default();
    for node in graph.runs_of(point.function) {
        let op = &function.instructions[graph.last_point(node).instruction].op;
        let start =
            |block: BlockId| graph.node_at(Point { instruction: function.blocks[block], ..point });
        let jumps = op.targets().iter().filter_map(|&block| Some((start(block)?, Some(block))));
        for (next, block) in jumps.chain((!op.is_terminator()).then_some((node + 1, None))) {
            predecessors.entry(next).or_default().push((node, block));
        }
    }
    let (mut unreached, mut last_reached) = (Worklist::new([target]), Vec::new());
    while let Some(node) = unreached.pop() {
        for &(previous, block) in predecessors.get(&node).into_iter().flatten() {
            if is_reached(previous) {
                last_reached.push((graph.last_point(previous), block));
            } else {
                unreached.push(previous);
            }
        }
    }
    last_reached.sort_unstable();
    last_reached.dedup_by_key(|it| it.0);
    let phrases = last_reached
        .into_iter()
        .filter_map(|(point, block)| describe(program, memory, point, block));
    let phrases: Vec<String> = phrases.take(MAX_NAMED).collect();
    (!phrases.is_empty()).then(|| format!("on the way there, {}", phrases.join(", and ")))
}

/// Describes why control never continues past the instruction, or never branches to `block`.
fn describe(
    program: &Program,
    memory: &Memory,
    point: Point,
    block: Option<BlockId>,
) -> Option<String> {
    let at = program.functions[point.function].routine.map(|_| Position::of(program, point))?;
    let quoted = |operand| {
        operand_text(program, memory, point, operand, 0)
            .map(|it| format!(" `{it}`"))
            .unwrap_or_default()
    };
    match program.instruction(point).op {
        Op::Branch { condition, targets: [yes, _] } => {
            let outcome = if block == Some(yes) { "false" } else { "true" };
            Some(format!("the condition{} at {at} is always {outcome}", quoted(condition)))
        }
        Op::Switch(ref switch) => Some(format!(
            "the value{} of the switch at {at} never selects that case",
            quoted(switch.selector)
        )),
        Op::Call(_) => {
            Some(format!("the call of `{}` at {at} never returns", callee_name(program, point)?))
        }
        _ => None,
    }
}
