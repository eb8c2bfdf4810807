//! The access by another thread or a signal handler that keeps a fact alive.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::rule_path::{CallStack, Event, Found};
use super::tracked::{Alias, TrackedVariable};
use crate::analyses::Parallel;
use crate::memory::{Effect, Place};
use crate::program::{FunctionId, Point};

/// `seeks` are the tracked variable's names at each level of the stack.
pub(super) fn access_beside(
    tracked: &TrackedVariable,
    stack: &CallStack,
    seeks: &[(usize, Alias)],
) -> Option<Found> {
    let flow = tracked.flow();
    let at_top = flow.parallel_from_frame(flow.graph.node_at(stack.top)?);
    let mut tried = FxHashSet::default();
    let suspects = seeks.iter().filter_map(|&(level, alias)| {
        let call = stack.calls.get(level);
        let parallel = call.map_or(at_top, |&call| tracked.tracer.solution.parallel_above(call));
        tracked.beside(alias.cell, stack.point(flow, level), parallel)
    });
    let suspects = suspects.chain(std::iter::once_with(|| tracked.beside_after_escape()).flatten());
    let mut suspects = suspects.filter(|&(parallel, name)| tried.insert((parallel as u8, name)));
    suspects.find_map(|(parallel, variable)| access_by(tracked, parallel, variable))
}

fn access_by(tracked: &TrackedVariable, parallel: Parallel, variable: u32) -> Option<Found> {
    let (graph, memory) = (&tracked.flow().graph, &tracked.flow().memory);
    let is_it = |place| matches!(place, Place::Shared(it) if memory.regions[it].contains(variable));
    let found = |function: FunctionId, effect: Effect| Found {
        point: Point { function, instruction: effect.instruction },
        event: Event::Beside(effect.action),
        is_sure: false,
        is_indirect: !effect.target.is_whole || !is_it(effect.target.place),
    };

    let nodes = tracked.flow().nodes_of(parallel);
    let accesses = nodes.iter().map(|&node| &graph.nodes[node]).flat_map(|node| {
        let frame = &memory.frames[node.function];
        let numbers = frame.effect_range(node.instructions.clone());
        let goals = numbers.filter(|&number| tracked.oracle.is_goal(node.function, number));
        goals.map(|number| (node.function, frame.effects[number]))
    });
    let accesses = accesses.filter(|(_, effect)| is_it(effect.target.place));
    if let Some((function, effect)) = accesses.min_by_key(|(_, effect)| !effect.target.is_whole) {
        return Some(found(function, effect));
    }

    let bound = |call, is_it: &dyn Fn(Place) -> bool| -> Vec<(FunctionId, u32)> {
        let bindings = memory.bindings(call).iter().filter(|it| is_it(it.target.place));
        bindings.map(|binding| (memory.calls.edges[call].callee, binding.access_path)).collect()
    };
    let calls = tracked.flow().calls_binding_for(&nodes);
    let mut access_paths: VecDeque<_> = calls.flat_map(|call| bound(call, &is_it)).collect();
    let mut seen = FxHashSet::default();
    while let Some((function, access_path)) = access_paths.pop_front() {
        if !seen.insert((function, access_path)) {
            continue;
        }
        let is_access_path = |place| place == Place::Frame(access_path);
        let mut effects = memory.frames[function].effects.iter().enumerate();
        let access = effects.find(|&(number, effect)| {
            is_access_path(effect.target.place) && tracked.oracle.is_goal(function, number)
        });
        if let Some((_, &effect)) = access {
            return Some(found(function, effect));
        }
        access_paths
            .extend(memory.calls.calls_in(function).flat_map(|call| bound(call, &is_access_path)));
    }
    None
}
