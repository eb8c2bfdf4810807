//! Carries a read outwards, call by call, to the frames that made the memory.
//!
//! Each step nests the frames' weights just as a query for that stack does, so a write under any
//! other name is seen by the time the owner is reached.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::routes::{Memory, Routes};
use crate::algebra::FlowAlgebra;
use crate::analyses::{Analysis, ExitKind, NodeId, Solved, Split, Written};
use crate::check::object::Object;
use crate::check::stacks::Stacks;
use crate::conditions::InstanceId;
use crate::memory::CallId;
use crate::program::Point;

/// A read of an object that lacks a value.
pub(super) struct Unwritten {
    pub object: Object,
    /// From the frame that made the object to the read.
    pub stack: Vec<Point>,
}

/// How many stacks with different writes are followed through one call for one read.
const MAX_VISITS: usize = 4;

/// The weight from a frame's entry to the read, for each instance of the frame that leads there.
type Weights = Vec<(InstanceId, Split)>;

/// Each object that the read finds without a value, with a shortest such stack for each call
/// that its owner makes.
/// `weights` are those of the read's frame.
pub(super) fn unwritten_objects(
    written: &Solved<Written>,
    routes: &mut Routes,
    (read, node): (Point, NodeId),
    memory: Memory,
    weights: &[(InstanceId, ExitKind, Split)],
) -> Vec<Unwritten> {
    if weights.iter().all(|(_, _, weight)| routes.is_written(&memory, weight)) {
        return Vec::new();
    }
    let flow = written.flow();
    let own = weights.iter().map(|(instance, _, weight)| {
        (*instance, written.disturbed(weight.clone(), read, node, flow.parallel(node)))
    });
    let (mut stacks, mut found) = (Stacks::default(), Vec::new());
    let mut seen = FxHashMap::<_, Vec<Weights>>::default();
    let mut pending = VecDeque::from([(memory, own.collect::<Weights>(), stacks.add(read, None))]);
    while let Some((memory, weights, stack)) = pending.pop_front() {
        if weights.iter().all(|(_, weight)| routes.is_written(&memory, weight)) {
            continue;
        }
        let function = stacks.outermost(stack).function;
        let visits = seen.entry((stacks.outermost(stack), memory.clone())).or_default();
        if visits.len() == if memory.is_own() { 1 } else { MAX_VISITS } || visits.contains(&weights)
        {
            continue;
        }
        visits.push(weights.clone());
        if let Memory::Local(number) | Memory::Allocated(number) = memory {
            let frame = matches!(memory, Memory::Local(_)).then_some(function);
            found.push(Unwritten { object: Object { frame, number }, stack: stacks.points(stack) });
            continue;
        }
        for call in flow.calls_of(function) {
            let site = flow.memory.calls.edges[call].site;
            if let Some(outer) = routes.in_caller(call, &memory)
                && routes.may_lack_value(site.function, &outer)
            {
                pending.push_back((
                    outer,
                    in_caller(written, call, &weights),
                    stacks.add(site, Some(stack)),
                ));
            }
        }
    }
    found
}

/// The paths on which one caller invokes different instances belong to one stack, and are joined.
fn in_caller(written: &Solved<Written>, call: CallId, inner: &Weights) -> Weights {
    let (flow, analysis, mut outer) = (written.flow(), written.analysis(), Weights::new());
    let (site, node) = (flow.memory.calls.edges[call].site, flow.graph.sites[call].pushed_by);
    for id in flow.invocations_by(call) {
        let invocation = &flow.graph.invocations[id];
        let Some((_, weight)) = inner.iter().find(|it| it.0 == invocation.callee) else { continue };
        let returned = analysis.returned(call, weight);
        for waiting in written.waiting(id) {
            let nested = written.nest(waiting.weight, &returned);
            let nested = written.disturbed(nested, site, node, flow.parallel(node));
            match outer.iter_mut().find(|it| it.0 == invocation.caller) {
                Some((_, known)) => _ = analysis.combine(known, &nested),
                None => outer.push((invocation.caller, nested)),
            }
        }
    }
    outer
}
