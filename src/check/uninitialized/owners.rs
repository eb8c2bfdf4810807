//! Carries a read outwards, call by call, to the frames that made the memory.
//!
//! Each step nests the frames' weights just as a query for that stack does, so a write under any
//! other name is seen by the time the owner is reached.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::routes::{Memory, Routes};
use crate::analyses::{Analysis, NodeId, Solved, Split, Way, Written};
use crate::check::object::Object;
use crate::check::stacks::Stacks;
use crate::conditions::InstanceId;
use crate::program::Point;

/// A read of an object that lacks a value.
pub(super) struct Unwritten {
    pub object: Object,
    /// From the frame that made the object to the read.
    pub stack: Vec<Point>,
}

impl Unwritten {
    pub(super) fn point(&self) -> Point {
        self.stack[self.stack.len() - 1]
    }
}

/// Each object that the read finds without a value, with a shortest stack for which it does.
/// `weights` are those of the read's frame.
pub(super) fn unwritten_objects(
    written: &Solved<Written>,
    routes: &mut Routes,
    (read, node): (Point, NodeId),
    memory: Memory,
    weights: &[(InstanceId, Way, Split)],
) -> Vec<Unwritten> {
    let flow = written.flow();
    let disturbed =
        |weight, point, node| written.disturbed(weight, point, node, flow.company(node));
    let (mut stacks, mut seen, mut found) = (Stacks::default(), FxHashSet::default(), Vec::new());
    let unwritten = weights.iter().filter(|it| !routes.is_written(&memory, &it.2));
    let first = unwritten.map(|(instance, _, weight)| {
        (*instance, memory.clone(), disturbed(weight.clone(), read, node), stacks.add(read, None))
    });
    let mut pending: VecDeque<_> = first.collect();
    while let Some((instance, memory, weight, stack)) = pending.pop_front() {
        let function = stacks.outermost(stack).function;
        if routes.is_written(&memory, &weight) || !seen.insert((instance, memory.clone())) {
            continue;
        }
        if let Memory::Local(number) | Memory::Allocated(number) = memory {
            let frame = matches!(memory, Memory::Local(_)).then_some(function);
            found.push(Unwritten { object: Object { frame, number }, stack: stacks.points(stack) });
            continue;
        }
        for invocation in flow.invocations_of(instance) {
            let (call, caller) = (
                flow.graph.invocations[invocation].call,
                flow.graph.invocations[invocation].caller,
            );
            let (site, node) =
                (flow.memory.calls.edges[call].site, flow.graph.sites[call].pushed_by);
            if let Some((outer, before)) = routes.in_caller(invocation, &memory)
                && routes.may_lack_value(site.function, &outer)
            {
                let nested = written.nest(&before, &written.analysis().returned(call, &weight));
                pending.push_back((
                    caller,
                    outer,
                    disturbed(nested, site, node),
                    stacks.add(site, Some(stack)),
                ));
            }
        }
    }
    found
}
