//! Which condition rules out stacks that the call graph would allow.
//!
//! A breadth-first search finds a shortest such stack. It is then followed inwards through the
//! instances that its calls lead to, as far as it goes. In the frame where it ends, a search
//! backwards through the code that is not reached finds the branches that lead past that code.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Position, StackSet};
use crate::analyses::{Flow, NodeId};
use crate::conditions::InstanceId;
use crate::memory::{CallId, Name, Place};
use crate::program::{
    BlockId, Constant, FunctionId, InstructionId, Op, Operand, Operator, Point, Relation, Shape,
    Step, Timing, call_at,
};

/// How many obstacles are named.
const MAX_NAMED: usize = 3;
/// A condition that is nested deeper than this is given by its position alone.
const MAX_DEPTH: usize = 8;

/// For a set of which no stack can occur. `None` if the calls alone rule it out.
pub(crate) fn obstacle(flow: &Flow, set: &StackSet) -> Option<String> {
    let (calls, top) = shortest_by_calls(flow, set)?;
    let mut instances = vec![flow.root_instance()];
    for call in calls {
        let invocations = flow.invocations_by(call).map(|id| &flow.graph.invocations[id]);
        let made = invocations.filter(|it| instances.contains(&it.caller));
        let callees: Vec<_> = made.map(|it| it.callee).collect();
        if callees.is_empty() {
            return before(flow, &instances, flow.memory.calls.edges[call].site);
        }
        instances = callees;
    }
    before(flow, &instances, top)
}

/// The calls of a shortest stack of the set, the outermost first, whether or not they can happen.
fn shortest_by_calls(flow: &Flow, set: &StackSet) -> Option<(Vec<CallId>, Point)> {
    let calls = &flow.memory.calls;
    // Each visit has the pattern's state, or none below the start of a thread.
    let tops = set.tops().iter().map(|&(top, step)| ((top.function, Some(step.state)), top, None));
    let (mut queue, mut inner) = (VecDeque::from_iter(tops), FxHashMap::default());
    while let Some((visit @ (function, state), top, above)) = queue.pop_front() {
        if inner.contains_key(&visit) {
            continue;
        }
        inner.insert(visit, above);
        let is_complete = state.is_none_or(|state| set.accepts(state));
        if function == flow.root && is_complete {
            let links = std::iter::successors(above, |(_, visit)| inner[visit]);
            return Some((links.map(|(call, _)| call).collect(), top));
        }
        for call in calls.calls_of(function) {
            let edge = calls.edges[call];
            let mut go =
                |state| queue.push_back(((edge.site.function, state), top, Some((call, visit))));
            match state.filter(|_| edge.timing != Timing::Detached) {
                Some(state) => set.step(state, edge.site, |step| go(Some(step.state))),
                None if is_complete => go(None),
                None => {}
            }
        }
    }
    None
}

/// What keeps these instances from getting past the point.
fn before(flow: &Flow, instances: &[InstanceId], point: Point) -> Option<String> {
    let (graph, function) = (&flow.graph, &flow.program.functions[point.function]);
    let is_reached = |node| instances.iter().any(|&it| flow.copies(it, node).next().is_some());
    let target = graph.node_at(point)?;
    if is_reached(target) {
        let at = Position::of(&flow.program, point);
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
    let (mut stack, mut seen, mut last_reached) = (vec![target], FxHashSet::default(), Vec::new());
    while let Some(node) = stack.pop() {
        for &(previous, block) in predecessors.get(&node).into_iter().flatten() {
            if is_reached(previous) {
                last_reached.push((graph.last_point(previous), block));
            } else if seen.insert(previous) {
                stack.push(previous);
            }
        }
    }
    last_reached.sort_unstable();
    last_reached.dedup_by_key(|it| it.0);
    let phrases =
        last_reached.into_iter().filter_map(|(point, block)| describe(flow, point, block));
    let phrases: Vec<String> = phrases.take(MAX_NAMED).collect();
    (!phrases.is_empty()).then(|| format!("on the way there, {}", phrases.join(", and ")))
}

/// Why the instruction never goes on, or never to this block.
fn describe(flow: &Flow, point: Point, block: Option<BlockId>) -> Option<String> {
    let (program, function) = (&flow.program, &flow.program.functions[point.function]);
    let at = function.routine.map(|_| Position::of(program, point))?;
    let quoted =
        |operand| spell(flow, point, operand, 0).map(|it| format!(" `{it}`")).unwrap_or_default();
    match function.instructions[point.instruction].op {
        Op::Branch { condition, targets: [yes, _] } => {
            let outcome = if block == Some(yes) { "false" } else { "true" };
            Some(format!("the condition{} at {at} is always {outcome}", quoted(condition)))
        }
        Op::Switch(ref switch) => Some(format!(
            "the value{} of the switch at {at} never selects that case",
            quoted(switch.selector)
        )),
        Op::Call(_) => {
            Some(format!("the call of `{}` at {at} never returns", callee_name(flow, point)?))
        }
        _ => None,
    }
}

/// An operand of the instruction at `user`, in the source's words.
fn spell(flow: &Flow, user: Point, operand: Operand, depth: usize) -> Option<String> {
    let (program, function) = (&flow.program, &flow.program.functions[user.function]);
    if is_zero(flow, operand) || program.integer(operand).is_some() {
        return Some(program.integer(operand).unwrap_or(0).to_string());
    }
    let point = definition(flow, user, operand).filter(|_| depth < MAX_DEPTH)?;
    let part = |operand| spell(flow, point, operand, depth + 1);
    let nested =
        |operand| part(operand).map(|it| if it.contains(' ') { format!("({it})") } else { it });
    match function.instructions[point.instruction].op {
        Op::Load { address, .. } => match variable(flow, point) {
            Some(name) => Some(name.to_string()),
            None => through_pointer(flow, point, address),
        },
        Op::Convert { value, .. } => part(value),
        Op::Call(ref call) => {
            let arguments = if call.arguments.is_empty() { "" } else { "..." };
            Some(format!("{}({arguments})", callee_name(flow, point)?))
        }
        Op::Binary { operator: Operator::And, left, right } => {
            Some(format!("{} & {}", nested(left)?, nested(right)?))
        }
        Op::Compare { relation: Relation::Unequal, left, right } if is_zero(flow, right) => {
            part(left)
        }
        Op::Compare { relation, left, right } => {
            let sign = match relation {
                Relation::Equal => "==",
                Relation::Unequal => "!=",
                Relation::Less { .. } => "<",
                Relation::AtMost { .. } => "<=",
                Relation::Greater { .. } => ">",
                Relation::AtLeast { .. } => ">=",
                Relation::Other => return None,
            };
            Some(format!("{} {sign} {}", nested(left)?, nested(right)?))
        }
        _ => None,
    }
}

fn is_zero(flow: &Flow, operand: Operand) -> bool {
    matches!(operand, Operand::Constant(id)
        if matches!(flow.program.constants[id], Constant::Null | Constant::Integer { value: 0, .. }))
}

/// The one variable that a load reads.
fn variable(flow: &Flow, load: Point) -> Option<Name<'_>> {
    let (memory, frame) = (&flow.memory, &flow.memory.frames[load.function]);
    let [effect] = frame.effects_in(load.instruction..load.instruction + 1) else { return None };
    let variable = match effect.target.place {
        Place::Frame(variable) => &frame.variables[variable as usize],
        Place::Shared(region) => {
            let variables = Some(&memory.regions[region]).filter(|it| it.len() == 1)?;
            &memory.shared[variables.first_from(0)? as usize]
        }
    };
    memory.name(&flow.program, variable)
}

/// `*p` or `p->member`, for an address that is a constant distance from a pointer variable.
fn through_pointer(flow: &Flow, mut point: Point, mut address: Operand) -> Option<String> {
    let (program, mut offset) = (&flow.program, 0);
    let pointer = loop {
        point = definition(flow, point, address)?;
        match program.functions[point.function].instructions[point.instruction].op {
            Op::Offset { base, step: Step::Member { offset: distance, .. } } => {
                (address, offset) = (base, offset + u64::from(distance.unwrap_or(0)) * 8);
            }
            Op::Load { .. } => break variable(flow, point)?,
            _ => return None,
        }
    };
    let mut ty = program.types[pointer.ty?].pointee()?;
    let mut members = Vec::new();
    while members.len() < MAX_DEPTH && matches!(program.types[ty].shape, Shape::Record(_)) {
        let field = program.types[ty].fields().iter().rfind(|it| it.offset_bits <= offset)?;
        // A load of a bit-field reads its neighbours too.
        (ty, offset) = (
            Some(field.ty).filter(|&it| program.types[it].size_bits == field.size_bits)?,
            offset - field.offset_bits,
        );
        members.push(field.name.as_str());
    }
    members.retain(|name| !name.is_empty());
    Some(if members.is_empty() {
        format!("*{pointer}")
    } else {
        format!("{pointer}->{}", members.join("."))
    })
}

/// The instruction before `user` that computes the operand.
fn definition(flow: &Flow, user: Point, operand: Operand) -> Option<Point> {
    let earlier =
        &flow.program.functions[user.function].instructions.raw[..user.instruction.index()];
    let found = earlier.iter().rposition(|it| it.result.map(Operand::Register) == Some(operand))?;
    Some(Point { instruction: InstructionId::new(found), ..user })
}

fn callee_name(flow: &Flow, call: Point) -> Option<&str> {
    let program = &flow.program;
    let callee: FunctionId = program.function_named_by(call_at(program, call).callee)?;
    Some(&program.routines[program.functions[callee].routine?].name)
}
