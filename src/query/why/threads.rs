//! The access by another thread or a signal handler that keeps a fact alive.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::quarry::{Alias, Quarry};
use super::trail::{CallStack, Event, Found};
use crate::analyses::Company;
use crate::memory::{Effect, Place};
use crate::program::{FunctionId, Point};

/// `seeks` are the quarry's names at each level of the stack.
pub(super) fn access_beside(
    quarry: &Quarry,
    stack: &CallStack,
    seeks: &[(usize, Alias)],
) -> Option<Found> {
    let flow = quarry.flow();
    let at_top = flow.company_from_frame(flow.graph.node_at(stack.top)?);
    let mut tried = FxHashSet::default();
    let suspects = seeks.iter().filter_map(|&(level, alias)| {
        let call = stack.calls.get(level);
        let company = call.map_or(at_top, |&call| quarry.map.guide.company_above(call));
        quarry.beside(alias.cell, stack.point(flow, level), company)
    });
    let suspects = suspects.chain(std::iter::once_with(|| quarry.beside_after_leak()).flatten());
    let mut suspects = suspects.filter(|&(company, name)| tried.insert((company as u8, name)));
    suspects.find_map(|(company, variable)| access_by(quarry, company, variable))
}

fn access_by(quarry: &Quarry, company: Company, variable: u32) -> Option<Found> {
    let (graph, memory) = (&quarry.flow().graph, &quarry.flow().memory);
    let is_it = |place| matches!(place, Place::Shared(it) if memory.regions[it].contains(variable));
    let found = |function: FunctionId, effect: Effect| Found {
        point: Point { function, instruction: effect.instruction },
        event: Event::Beside(effect.action),
        is_sure: false,
        is_indirect: !effect.target.is_whole || !is_it(effect.target.place),
    };

    let nodes = quarry.flow().nodes_of(company);
    let accesses = nodes.iter().map(|&node| &graph.nodes[node]).flat_map(|node| {
        let frame = &memory.frames[node.function];
        let numbers = frame.effect_range(node.instructions.clone());
        let goals = numbers.filter(|&number| quarry.clues.is_goal(node.function, number));
        goals.map(|number| (node.function, frame.effects[number]))
    });
    let accesses = accesses.filter(|(_, effect)| is_it(effect.target.place));
    if let Some((function, effect)) = accesses.min_by_key(|(_, effect)| !effect.target.is_whole) {
        return Some(found(function, effect));
    }

    let bound = |call, is_it: &dyn Fn(Place) -> bool| -> Vec<(FunctionId, u32)> {
        let bindings = memory.bindings(call).iter().filter(|it| is_it(it.target.place));
        bindings.map(|binding| (memory.calls.edges[call].callee, binding.slot)).collect()
    };
    let calls = quarry.flow().calls_binding_for(&nodes);
    let mut slots: VecDeque<_> = calls.flat_map(|call| bound(call, &is_it)).collect();
    let mut seen = FxHashSet::default();
    while let Some((function, slot)) = slots.pop_front() {
        if !seen.insert((function, slot)) {
            continue;
        }
        let is_slot = |place| place == Place::Frame(slot);
        let mut effects = memory.frames[function].effects.iter().enumerate();
        let access = effects.find(|&(number, effect)| {
            is_slot(effect.target.place) && quarry.clues.is_goal(function, number)
        });
        if let Some((_, &effect)) = access {
            return Some(found(function, effect));
        }
        slots.extend(memory.calls.calls_in(function).flat_map(|call| bound(call, &is_slot)));
    }
    None
}
