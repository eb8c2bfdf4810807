//! The paths that the rules of `check` show, each for one stack that is known already.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::describe::Narrator;
use super::path_search::Search;
use super::rule_path::{CallStack, Event, Found, Move, RulePath};
use super::tracer::Tracer;
use super::tracked::TrackedVariable;
use crate::analyses::{Cell, Exit, Goal, InvocationId, NodeId, Origin};
use crate::conditions::{InstanceId, Path, Transfer};
use crate::graph::{Adjacency, ShortestPaths};
use crate::memory::{Action, Owner, Place};
use crate::program::{FunctionId, Point};
use crate::query::{PathStep, StepKind};

/// How many of the ways in which a value is lost are shown.
const MAX_ENDS: usize = 4;

impl<'a> Tracer<'a> {
    /// The calls of a shortest stack that leads to the instance, the outermost first.
    fn calls_to(&self, instance: InstanceId) -> Vec<InvocationId> {
        let graph = &self.flow.graph;
        let search = self.from_root.get_or_init(|| {
            let possible = graph.invocations.iter().zip(0..).filter(|it| !it.0.pushes.is_empty());
            let by_caller = possible.map(|(it, id)| (it.caller.raw(), id));
            let by_caller = Adjacency::new(graph.instances.len(), by_caller);
            let mut search = ShortestPaths::breadth_first([self.flow.root_instance()]);
            while let Some(caller) = search.pop() {
                for id in by_caller.of(caller.index()).iter().map(|&id| InvocationId::from_raw(id))
                {
                    search.push(id, graph.invocations[id].callee);
                }
            }
            search
        });
        search.path_to(&instance).map(|(_, calls)| calls).unwrap_or_default()
    }

    /// With liveness: from a dead store, at the top of the stack, to the nearest overwrite or end
    /// of the variable's life. A few other ends follow as one step each. `cell` is in the store's
    /// function.
    pub(crate) fn after_store(&self, points: &[Point], cell: Cell, name: &str) -> Vec<PathStep> {
        let Some((at_store, _)) = self.stacks(points, 0).into_iter().next() else {
            return Vec::new();
        };
        let store = at_store.top;
        let after = CallStack {
            top: Point { instruction: store.instruction + 1, ..store },
            ..at_store.clone()
        };
        let (tracked, home) = self.tracked(&after, after.calls.len(), cell, Goal::Overwrite);
        let narrator = Narrator::new(&tracked, name);
        let mut path: Vec<PathStep> = Vec::new();
        // Almost any call may throw or jump, which would end the shortest path and convince nobody.
        let search = || Search::new(&tracked, &after, home);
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
        let goal = Goal::Definition(Origin::Uninitialized, None);
        self.stacks(points, frame).into_iter().find_map(|(stack, level)| {
            let (tracked, home) = self.tracked(&stack, level, cell, goal);
            let search = || Search::new(&tracked, &stack, home);
            let trail = search().shunning_writes().next().or_else(|| search().next())?;
            let read = (StepKind::Read, format!("`{name}` is read"));
            Some(Narrator::new(&tracked, name).tell(&stack, &trail, read))
        })
    }

    /// The steps of a path that has been found already. `cell` is in the function `home`.
    pub(crate) fn along(
        &self,
        path: &Path,
        (home, cell): (FunctionId, Cell),
        name: &str,
    ) -> Vec<PathStep> {
        let goal = Goal::Definition(Origin::Uninitialized, None);
        let tracked = TrackedVariable::new(self, goal, home, vec![cell]);
        let creation = match path.creation {
            Some(instruction) => {
                Found::sure(Point { function: home, instruction }, Event::Access(Action::Undefine))
            }
            None => Found::sure(self.flow.entry_point(home), Event::Boundary),
        };
        let moves = path.transfers.iter().filter_map(|&transfer| self.move_for(transfer));
        let trail = RulePath { moves: moves.collect(), goal: creation };
        let stack =
            CallStack { calls: path.calls.clone(), invocations: Vec::new(), top: path.read };
        Narrator::new(&tracked, name).tell(
            &stack,
            &trail,
            (StepKind::Read, format!("`{name}` is read")),
        )
    }

    /// The rule of any copy of the code will do, since they all stand for the same source.
    fn move_for(&self, transfer: Transfer) -> Option<Move> {
        let (flow, graph) = (self.flow, &self.flow.graph);
        let rule_from = |point: Point, to: Option<NodeId>| {
            let node = graph.node_at(point)?;
            let symbols = graph.instances_of(point.function).flat_map(|it| flow.copies(it, node));
            let mut rules = symbols.flat_map(|it| self.rules_from(Exit::Return.control(), it));
            rules.find(|&rule| graph.tail(rule) == (Exit::Return, to))
        };
        let push = |call| Some(graph.invocations[flow.invocations_by(call).next()?].pushes[0]);
        Some(match transfer {
            Transfer::Jump { from, to } => {
                let instruction = flow.program.functions[from.function].blocks[to];
                Move::Step(rule_from(from, graph.node_at(Point { instruction, ..from }))?)
            }
            Transfer::Call(call) => Move::Into(push(call)?),
            Transfer::Return { from, call } => Move::Out(rule_from(from, None)?, call),
            Transfer::Throw(call) => Move::Over(push(call)?, Exit::Unwind.control()),
        })
    }

    /// Follows an access path or an escaped local outwards to the frame that owns it, and gives its
    /// level.
    fn tracked(
        &self,
        stack: &CallStack,
        mut level: usize,
        mut cell: Cell,
        goal: Goal,
    ) -> (TrackedVariable<'_>, usize) {
        let flow = self.flow;
        let (memory, function) = (&flow.memory, |level| stack.function(flow, level));
        while let Cell::Frame(access_path) = cell
            && (access_path as usize) < memory.frames[function(level)].access_paths.len()
            && level > 0
        {
            let bindings = memory.bindings(stack.calls[level - 1]).iter();
            let targets =
                bindings.filter(|it| it.access_path == access_path).map(|binding| binding.target);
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
                let mut escaped_locals = memory.frames[function(level)].escaped_locals.iter();
                Some((level, Cell::Frame(escaped_locals.find(|it| it.shared == shared)?.frame)))
            });
            (level, cell) = owner.unwrap_or((0, cell));
        }
        (TrackedVariable::new(self, goal, function(level), vec![cell]), level)
    }

    /// Stacks with these frames, one for each pair of instances that their ends can be. Each comes
    /// with the level of `points[frame]`.
    fn stacks(&self, points: &[Point], frame: usize) -> Vec<(CallStack, usize)> {
        let (flow, Some(&top)) = (self.flow, points.last()) else { return Vec::new() };
        let mut stacks = Vec::new();
        for innermost in flow.instances_at(top) {
            // Each has the calls from it inwards, and how many frames of `points` are outside it.
            let mut queue = VecDeque::from([(innermost, Vec::new(), points.len() - 1, 0)]);
            let mut seen = FxHashSet::default();
            while let Some((instance, inner, outside, mut above)) = queue.pop_front() {
                let function = flow.graph.instances[instance].function;
                if (outside, function) == (frame, points[frame].function) {
                    above = inner.len();
                }
                if outside == 0 {
                    let mut all = self.calls_to(instance);
                    all.extend(inner.into_iter().rev());
                    let level = all.len() - above;
                    stacks.push((CallStack::new(flow, all, top), level));
                    continue;
                }
                for id in flow.invocations_of(instance) {
                    let (call, caller) =
                        (flow.graph.invocations[id].call, flow.graph.invocations[id].caller);
                    let site = flow.memory.calls.edges[call].site;
                    let is_named = site == points[outside - 1];
                    // Synthetic functions may lie between two frames.
                    let fits = is_named || flow.program.functions[site.function].routine.is_none();
                    let outside = outside - usize::from(is_named);
                    if fits && seen.insert((caller, outside)) {
                        queue.push_back((caller, [&inner[..], &[id]].concat(), outside, above));
                    }
                }
            }
        }
        stacks
    }
}
