//! The paths that the rules of `check` show, each for one stack that is known already.

use std::collections::VecDeque;

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::guide::Map;
use super::narration::Narrator;
use super::quarry::Quarry;
use super::search::Search;
use super::trail::CallStack;
use crate::analyses::{Cell, Flow, Goal, Origin};
use crate::memory::{CallId, Owner, Place};
use crate::program::{FunctionId, Point};
use crate::query::{PathStep, StepKind};

/// How many of the ways in which a value is lost are shown.
const MAX_ENDS: usize = 4;

/// A stack is given by its points, the outermost first. It may lack outer frames.
pub(crate) struct Walks<'a> {
    map: &'a Map<'a>,
    /// For each function, the last call of a shortest chain from the root.
    last_call: IndexVec<FunctionId, Option<CallId>>,
}

impl<'a> Walks<'a> {
    pub(super) fn new(map: &'a Map<'a>) -> Self {
        let Flow { program, memory, graph, root, .. } = map.flow;
        let mut last_call: IndexVec<FunctionId, _> = index_vec![None; program.functions.len()];
        let mut queue = VecDeque::from([*root]);
        while let Some(caller) = queue.pop_front() {
            for call in memory.calls.calls_in(caller) {
                let callee = memory.calls.edges[call].callee;
                if last_call[callee].is_none() && map.flow.reaches_node(graph.sites[call].pushed_by)
                {
                    last_call[callee] = Some(call);
                    queue.push_back(callee);
                }
            }
        }
        Self { map, last_call }
    }

    /// With liveness: from a dead store, at the top of the stack, to the nearest overwrite or end
    /// of the variable's life. A few other ends follow as one step each. `cell` is in the store's
    /// function.
    pub(crate) fn after_store(&self, points: &[Point], cell: Cell, name: &str) -> Vec<PathStep> {
        let Some(at_store) = self.stack(points) else { return Vec::new() };
        let store = at_store.top;
        let after = CallStack {
            top: Point { instruction: store.instruction + 1, ..store },
            ..at_store.clone()
        };
        let (quarry, home) = self.quarry(&after, after.calls.len(), cell, Goal::Overwrite);
        let narrator = Narrator::new(&quarry, name);
        let mut path: Vec<PathStep> = Vec::new();
        // Almost any call may throw or jump, which would end the shortest path and convince nobody.
        let search = || Search::new(&quarry, &after, home);
        let mut trails: Vec<_> = search().shunning_unwinding().take(MAX_ENDS).collect();
        if trails.is_empty() {
            trails.extend(search().take(MAX_ENDS));
        }
        for trail in trails {
            let written = (StepKind::Write, format!("`{name}` is written"));
            let mut steps = narrator.tell(&at_store, &trail, written);
            if path.is_empty() {
                path = steps;
            } else if let Some(end) = steps.pop()
                && !path[1..]
                    .iter()
                    .any(|step| (step.kind, &step.location) == (end.kind, &end.location))
            {
                let note = format!("on another path, {}", end.note);
                path.push(PathStep { note, depth: path[0].depth, ..end });
            }
        }
        path
    }

    /// With written variables: from a variable's creation to a read at the top of the stack,
    /// with no write between. `cell` is in the function of `points[frame]`.
    pub(crate) fn before_read(
        &self,
        points: &[Point],
        (frame, cell): (usize, Cell),
        name: &str,
    ) -> Option<Vec<PathStep>> {
        let (stack, goal) = (self.stack(points)?, Goal::Definition(Origin::Uninitialized, None));
        let level = stack.calls.len() - self.calls_between(&points[frame..])?.len();
        let (quarry, home) = self.quarry(&stack, level, cell, goal);
        let search = || Search::new(&quarry, &stack, home);
        let trail = search().shunning_writes().next().or_else(|| search().next())?;
        let read = (StepKind::Read, format!("`{name}` is read"));
        Some(Narrator::new(&quarry, name).tell(&stack, &trail, read))
    }

    /// Follows a slot or a leaked local outwards to the frame that owns it, and gives its level.
    fn quarry(
        &self,
        stack: &CallStack,
        mut level: usize,
        mut cell: Cell,
        goal: Goal,
    ) -> (Quarry<'a>, usize) {
        let flow = self.map.flow;
        let (memory, function) = (&flow.memory, |level| stack.function(flow, level));
        while let Cell::Frame(slot) = cell
            && (slot as usize) < memory.frames[function(level)].slots.len()
            && level > 0
        {
            let bindings = memory.bindings(stack.calls[level - 1]).iter();
            let targets = bindings.filter(|it| it.slot == slot).map(|binding| binding.target);
            cell = match targets.min_by_key(|target| !target.is_whole).map(|target| target.place) {
                Some(Place::Frame(variable)) => Cell::Frame(variable),
                Some(Place::Shared(region)) if memory.regions[region].len() == 1 => {
                    memory.regions[region].first_from(0).map_or(cell, Cell::Shared)
                }
                _ => break,
            };
            level -= 1;
        }
        if let Cell::Shared(shared) = cell {
            let is_local = matches!(memory.shared[shared as usize].owner, Owner::Local(..));
            let owner = (0..=level).rev().filter(|_| is_local).find_map(|level| {
                let mut exposures = memory.frames[function(level)].exposures.iter();
                Some((level, Cell::Frame(exposures.find(|it| it.shared == shared)?.frame)))
            });
            (level, cell) = owner.unwrap_or((0, cell));
        }
        (Quarry::new(self.map, goal, function(level), vec![cell]), level)
    }

    fn stack(&self, points: &[Point]) -> Option<CallStack> {
        let caller = |&call: &CallId| self.map.flow.memory.calls.edges[call].site.function;
        let outermost = self.last_call[points.first()?.function];
        let mut calls: Vec<CallId> =
            std::iter::successors(outermost, |call| self.last_call[caller(call)]).collect();
        calls.reverse();
        calls.extend(self.calls_between(points)?);
        Some(CallStack { calls, top: *points.last()? })
    }

    /// The calls that join these frames, with those of the stand-ins between them.
    fn calls_between(&self, points: &[Point]) -> Option<Vec<CallId>> {
        let mut calls = Vec::new();
        for pair in points.windows(2) {
            calls.extend(self.calls_from(pair[0], pair[1].function)?);
        }
        Some(calls)
    }

    fn calls_from(&self, site: Point, target: FunctionId) -> Option<Vec<CallId>> {
        let Flow { program, memory, .. } = self.map.flow;
        let mut queue: VecDeque<_> = memory.calls.calls_at(site).map(|call| (call, None)).collect();
        let mut reached_by = FxHashMap::default();
        while let Some((call, before)) = queue.pop_front() {
            let callee = memory.calls.edges[call].callee;
            if callee == target {
                let earlier = std::iter::successors(before, |call: &CallId| {
                    reached_by[&memory.calls.edges[*call].callee]
                });
                let mut calls: Vec<_> = std::iter::once(call).chain(earlier).collect();
                calls.reverse();
                return Some(calls);
            }
            if program.functions[callee].routine.is_none() && !reached_by.contains_key(&callee) {
                reached_by.insert(callee, before);
                queue.extend(memory.calls.calls_in(callee).map(|next| (next, Some(call))));
            }
        }
        None
    }
}
