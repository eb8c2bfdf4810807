//! Builds the witness paths for the findings of `pdsan check`: dead stores and uninitialised reads.
//!
//! A finding's stack is a list of program points, outermost first, and may lack outer frames. A
//! `Cell` identifies a variable, and a frame's *level* is its index in the stack.

use rustc_hash::FxHashSet;

use super::describe_path::describe;
use super::path_search::{Avoid, PathSearch};
use super::rule_index::Tracer;
use super::rule_path::{CallStack, Endpoint, Event, Move, RulePath};
use super::tracked_variable::TrackedVariable;
use crate::analyses::{Cell, Exit, Goal, Invocation, NodeId, Origin};
use crate::conditions::{Path, Transfer};
use crate::graph::ShortestPaths;
use crate::memory::{Action, Owner, Place};
use crate::program::{FunctionId, Point};
use crate::query::path_steps::{PathStep, StepKind};

/// The most places to show at which a dead store's value is overwritten or goes out of scope.
const MAX_ENDS: usize = 4;
const CREATION: Goal = Goal::Definition(Origin::Uninitialized, None);

impl Tracer<'_> {
    /// The path from a dead store (the last point) to the nearest overwrite or end of lifetime. A
    /// few alternative endings follow as one step each. `cell` belongs to the store's function.
    pub(crate) fn after_store(&self, points: &[Point], cell: Cell, name: &str) -> Vec<PathStep> {
        let Some((at_store, _)) = self.whole_stacks(points).next() else { return Vec::new() };
        let (mut after, top) = (at_store.clone(), at_store.calls.len());
        after.points[top].instruction += 1;
        let (tracked, home) = self.track_from_owner(&after, top, cell, Goal::Overwrite);
        // Prefer paths without exceptions. Almost any call may throw, so a throw shows little.
        let search =
            |avoid| PathSearch::new(&tracked, &after, home, avoid).take(MAX_ENDS).collect();
        let mut attempts = [Avoid::Unwinding, Avoid::Nothing].into_iter().map(search);
        let found = attempts.find(|paths: &Vec<_>| !paths.is_empty()).unwrap_or_default();
        let written = (StepKind::Write, format!("`{name}` is written"));
        let mut all =
            found.iter().map(|it| describe(&tracked, name, &at_store, it, written.clone()));
        let mut path = all.next().unwrap_or_default();
        for end in all.filter_map(|mut steps| steps.pop()) {
            if !path[1..].iter().any(|it| it.kind == end.kind && it.location == end.location) {
                let note = format!("on another path, {}", end.note);
                path.push(PathStep { note, depth: path[0].depth, ..end });
            }
        }
        path
    }

    /// A write-free path from a variable's creation to a read (the last point). `cell` belongs to
    /// the function of the first point.
    pub(crate) fn before_read(&self, points: &[Point], cell: Cell, name: &str) -> Vec<PathStep> {
        let path = self.whole_stacks(points).find_map(|(stack, level)| {
            let (tracked, home) = self.track_from_owner(&stack, level, cell, CREATION);
            let search = |avoid| PathSearch::new(&tracked, &stack, home, avoid).next();
            let path = search(Avoid::PossibleWrites).or_else(|| search(Avoid::Nothing))?;
            Some(describe(&tracked, name, &stack, &path, read_of(name)))
        });
        path.unwrap_or_default()
    }

    /// Like `before_read`, but describes a `path` that the path-sensitive check has already found.
    /// `cell` is a variable of the function `home`. If the finding is about a class member rather
    /// than one variable, `cell` is `None` and `writes` lists the member's possible writes.
    pub(crate) fn along(
        &self,
        path: &Path,
        (home, cell): (FunctionId, Option<Cell>),
        writes: &FxHashSet<Point>,
        name: &str,
    ) -> Vec<PathStep> {
        let goal = match path.creation.map(|instruction| Point::new(home, instruction)) {
            Some(point) => Endpoint::sure(point, Event::Access(Action::Undefine)),
            None => Endpoint::sure(self.flow.entry_point(home), Event::FrameBoundary),
        };
        let moves = path.transfers.iter().filter_map(|&it| self.move_for(it)).collect();
        let points = path.calls.iter().map(|&call| self.site(call)).chain([path.read]).collect();
        let stack = CallStack { invocations: Vec::new(), calls: path.calls.clone(), points };
        let mut tracked = TrackedVariable::new(self, CREATION, home, Vec::from_iter(cell));
        tracked.listed_writes = Some(writes);
        describe(&tracked, name, &stack, &RulePath { moves, goal }, read_of(name))
    }

    /// Maps a control transfer to a pushdown rule. Any specialised copy of the function will do.
    fn move_for(&self, transfer: Transfer) -> Option<Move> {
        let Self { flow, graph, program, .. } = self;
        let rule_from = |point: Point, to: Option<NodeId>| {
            let node = graph.node_at(point)?;
            let symbols = graph.instances_of(point.function).flat_map(|it| flow.copies(it, node));
            let mut rules = symbols.flat_map(|it| self.rules_from(Exit::Return.control(), it));
            rules.find(|&rule| graph.tail(rule) == (Exit::Return, to))
        };
        let push = |call| Some(graph.invocations[flow.invocations_by(call).next()?].pushes[0]);
        Some(match transfer {
            Transfer::Jump { from, to } => {
                let instruction = program.functions[from.function].blocks[to];
                Move::Step(rule_from(from, graph.node_at(Point { instruction, ..from }))?)
            }
            Transfer::Call(call) => Move::Into(push(call)?),
            Transfer::Return { from, call } => Move::Out(rule_from(from, None)?, call),
            Transfer::Throw(call) => Move::Over(push(call)?, Exit::Unwind.control()),
        })
    }

    /// Follows a parameter's pointee (`*p`) or an escaped local out to the frame that owns the
    /// memory. Returns the variable in that frame, and the frame's level.
    fn track_from_owner(
        &self,
        stack: &CallStack,
        mut level: usize,
        mut cell: Cell,
        goal: Goal,
    ) -> (TrackedVariable<'_>, usize) {
        let memory = self.memory;
        let frame = |level: usize| &memory.frames[stack.points[level].function];
        while let (Cell::Frame(variable), 1..) = (cell, level)
            && frame(level).is_access_path(variable)
        {
            let targets = memory.bound_to(stack.calls[level - 1], variable);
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
                let local = frame(level).escaped_locals.iter().find(|it| it.shared == shared)?;
                Some((level, Cell::Frame(local.frame)))
            });
            (level, cell) = owner.unwrap_or((0, cell));
        }
        (TrackedVariable::new(self, goal, stack.points[level].function, vec![cell]), level)
    }

    /// Adds outer frames to `points` to make shortest complete stacks. A function may have several
    /// specialised copies (*instances*), so there is one stack for each pair of instances of the
    /// first and last point. Each stack comes with the level of the first point.
    fn whole_stacks(&self, points: &[Point]) -> impl Iterator<Item = (CallStack, usize)> {
        let tops = points.last().into_iter().flat_map(|&top| self.flow.instances_at(top));
        tops.flat_map(move |innermost| {
            // A search node is an instance and the number of points still to be matched.
            let mut search = ShortestPaths::breadth_first([(innermost, points.len() - 1)]);
            std::iter::from_fn(move || {
                let (outermost, _) = loop {
                    let node @ (instance, left) = search.pop()?;
                    let Some(next) = left.checked_sub(1) else { break node };
                    for id in self.flow.invocations_of(instance) {
                        let Invocation { call, caller, .. } = self.graph.invocations[id];
                        if self.site(call) == points[next] {
                            search.push(id, (caller, next));
                        } else if self.program.is_synthetic(self.site(call).function) {
                            search.push(id, (caller, left));
                        }
                    }
                };
                let (below, (_, above)) =
                    (self.calls_to(outermost), search.path_to(&(outermost, 0))?);
                let all = below.iter().chain(above.iter().rev()).copied().collect();
                Some((CallStack::new(self, all, *points.last()?), below.len()))
            })
        })
    }
}

fn read_of(name: &str) -> (StepKind, String) {
    (StepKind::Read, format!("`{name}` is read"))
}
