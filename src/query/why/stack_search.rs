//! Choosing, among a set of stacks, the shortest ones for which a fact holds.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use rustc_hash::FxHashSet;

use super::rule_path::CallStack;
use super::tracer::KillGenSolution;
use super::tracked::{Obligation, TrackedVariable};
use crate::analyses::{
    Cell, EXIT_KINDS, ExitKind, Flow, InvocationId, Link, Parallel, STAYS, Split, variable,
};
use crate::graph::Adjacency;
use crate::program::{FunctionId, Point};
use crate::query::StackGraph;

/// A set of stacks with what all choices among them need.
pub(super) struct Candidates<'a> {
    flow: &'a Flow,
    stacks: &'a StackGraph,
    links_by_outer: Adjacency,
    /// For each frame and way, the weight of the frame and all above it.
    weights: Vec<Option<Split>>,
    below: Vec<Route>,
    above: Vec<Route>,
}

/// The number of links between a frame and an end of the stacks, and the first of them.
#[derive(Clone, Copy)]
struct Route {
    length: u32,
    link: Option<Link>,
}

/// A search from the tracked variable's home inwards, in which the weights rule out nearly every
/// dead end. It yields stacks, each with the level of the home.
pub(super) struct Choices<'a> {
    candidates: &'a Candidates<'a>,
    tracked: &'a TrackedVariable<'a>,
    steps: Vec<Step>,
    seen: FxHashSet<Task>,
    /// By the least length of the whole stack, and among equals the deepest first.
    queue: BinaryHeap<Reverse<(u32, Reverse<u32>, usize)>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Task {
    frame: u32,
    obligation: Obligation,
    /// How the frame has to be left, if that matters.
    exit_kind: Option<ExitKind>,
}

struct Step {
    task: Task,
    /// `None` in the home frame.
    from: Option<(usize, Link)>,
}

impl<'a> Candidates<'a> {
    pub(super) fn new(solution: &'a dyn KillGenSolution, stacks: &'a StackGraph) -> Self {
        let links_by_outer = stacks.links_by_outer();
        let inner_ends = stacks.links.iter().map(|link| link.inner);
        let links_by_inner = Adjacency::new(stacks.frames.len(), inner_ends.zip(0..));
        let tops = stacks.tops.iter().map(|&(_, frame)| frame);
        Self {
            below: routes(stacks, &links_by_outer, stacks.outermost.iter().copied(), |it| it.inner),
            above: routes(stacks, &links_by_inner, tops, |link| link.outer),
            weights: solution.weights_from_above(stacks),
            flow: solution.flow(),
            links_by_outer,
            stacks,
        }
    }

    pub(super) fn choices<'b>(&'b self, tracked: &'b TrackedVariable<'b>) -> Choices<'b> {
        let (steps, seen, queue) = Default::default();
        let mut choices = Choices { candidates: self, tracked, steps, seen, queue };
        for (frame, number) in self.stacks.frames.iter().zip(0..) {
            let is_home = match tracked.home == tracked.flow().root {
                true => self.stacks.outermost.contains(&number),
                false => frame.function == tracked.home && frame.step.is_named,
            };
            for obligation in tracked.obligations().filter(|_| is_home) {
                let task = Task { frame: number, obligation, exit_kind: None };
                choices.add(task, None, self.below[number as usize].length);
            }
        }
        choices
    }

    /// A shortest stack that has this frame, and the frame's level in it.
    pub(super) fn shortest_through(&self, frame: u32) -> Option<(CallStack, usize)> {
        let mut calls = self.calls_below(frame);
        let (level, mut innermost) = (calls.len(), frame);
        while let Some(link) = self.above[innermost as usize].link {
            calls.push(link.invocation);
            innermost = link.inner;
        }
        let &(top, _) = self.stacks.tops.iter().find(|top| top.1 == innermost)?;
        Some((CallStack::new(self.flow, calls, top), level))
    }

    /// The fewest calls that lead to the frame, the outermost first.
    fn calls_below(&self, frame: u32) -> Vec<InvocationId> {
        let below = |frame: u32| self.below[frame as usize].link;
        let links = std::iter::successors(below(frame), |link| below(link.outer));
        let mut calls: Vec<_> = links.map(|link| link.invocation).collect();
        calls.reverse();
        calls
    }

    fn weights(&self, frame: u32, exit_kind: Option<ExitKind>) -> impl Iterator<Item = &Split> {
        let exit_kinds = exit_kind.map_or(0..EXIT_KINDS, |exit_kind| exit_kind..exit_kind + 1);
        exit_kinds
            .filter_map(move |exit_kind| self.weights[variable(frame, exit_kind) as usize].as_ref())
    }
}

impl Choices<'_> {
    fn add(&mut self, task: Task, from: Option<(usize, Link)>, depth: u32) {
        let least = depth + self.candidates.above[task.frame as usize].length;
        self.queue.push(Reverse((least, Reverse(depth), self.steps.len())));
        self.steps.push(Step { task, from });
    }

    /// Whether the paths of a frame's weight, which leave it in this way, may complete the obligation.
    fn completes(&self, step: usize, exit_kind: ExitKind, weight: &Split) -> bool {
        let Step { ref task, from } = self.steps[step];
        let function = self.candidates.stacks.frames[task.frame as usize].function;
        let is_spared = self.spares(function, &task.obligation.guarded, weight);
        match task.obligation.sought {
            None => task.exit_kind.is_none_or(|wanted| wanted == exit_kind) && is_spared,
            Some(alias) => {
                let ends_here = from.is_none() && self.tracked.ends_at_boundary(alias.cell);
                self.tracked.oracle.may_have_goal(function, alias.cell, weight)
                    || ends_here && exit_kind != STAYS && is_spared
            }
        }
    }

    fn spares(&self, function: FunctionId, cells: &[Cell], weight: &Split) -> bool {
        !cells.iter().any(|&cell| self.tracked.oracle.overwrites(function, cell, weight))
    }

    /// Whether the obligation is complete with no path at all.
    fn needs_no_path(&self, obligation: &Obligation, point: Point, parallel: Parallel) -> bool {
        let Some(alias) = obligation.sought else { return false };
        self.tracked.has_escaped() || self.tracked.beside(alias.cell, point, parallel).is_some()
    }

    fn follow(&mut self, step: usize, link: Link, depth: u32) {
        let (candidates, tracked, solution) =
            (self.candidates, self.tracked, self.tracked.tracer.solution);
        let edge = tracked.flow().memory.calls.edges[link.call];
        let obligation = &self.steps[step].task.obligation;
        let mut inner = Vec::new();
        for seek in tracked.seeks_in(link.call, obligation) {
            let mut weights = candidates.weights(link.inner, None);
            if weights.any(|weight| tracked.may_find(edge.callee, &seek, weight)) {
                inner.push((seek, None));
            }
        }
        for waiting in solution.waiting(link.invocation) {
            if self.completes(step, waiting.own, waiting.weight) {
                let carry = tracked.carry_in(link.call, obligation);
                let mut weights = candidates.weights(link.inner, Some(waiting.callee));
                if weights.any(|weight| self.spares(edge.callee, &carry.guarded, weight)) {
                    inner.push((carry, Some(waiting.callee)));
                }
            }
        }
        if self.needs_no_path(obligation, edge.site, solution.parallel_above(link.call)) {
            inner.push((Obligation { sought: None, guarded: Default::default() }, None));
        }
        for (obligation, exit_kind) in inner {
            self.add(
                Task { frame: link.inner, obligation, exit_kind },
                Some((step, link)),
                depth + 1,
            );
        }
    }

    fn is_top(&self, step: usize, point: Point) -> bool {
        let frame = self.candidates.stacks.frames[self.steps[step].task.frame as usize];
        let weights = self.tracked.tracer.solution.top(frame.instance, point);
        let flow = self.tracked.flow();
        let parallel = flow.graph.node_at(point).map(|node| flow.parallel_from_frame(node));
        weights.iter().any(|(exit_kind, weight)| self.completes(step, *exit_kind, weight))
            || parallel
                .is_some_and(|it| self.needs_no_path(&self.steps[step].task.obligation, point, it))
    }

    fn stack(&self, mut step: usize, top: Point) -> (CallStack, usize) {
        let mut above = Vec::new();
        while let Some((outer, link)) = self.steps[step].from {
            above.push(link.invocation);
            step = outer;
        }
        let mut calls = self.candidates.calls_below(self.steps[step].task.frame);
        let home = calls.len();
        calls.extend(above.into_iter().rev());
        (CallStack::new(self.tracked.flow(), calls, top), home)
    }
}

impl Iterator for Choices<'_> {
    type Item = (CallStack, usize);

    fn next(&mut self) -> Option<Self::Item> {
        let Candidates { stacks, links_by_outer, above, .. } = self.candidates;
        loop {
            let Reverse((_, Reverse(depth), step)) = self.queue.pop()?;
            let frame = self.steps[step].task.frame;
            if !self.seen.insert(self.steps[step].task.clone()) {
                continue;
            }
            for &link in links_by_outer.of(frame as usize) {
                self.follow(step, stacks.links[link as usize], depth);
            }
            if above[frame as usize].length == 0 {
                let mut tops = stacks.tops.iter().filter(|top| top.1 == frame).map(|top| top.0);
                if let Some(top) = tops.find(|&point| self.is_top(step, point)) {
                    return Some(self.stack(step, top));
                }
            }
        }
    }
}

fn routes(
    stacks: &StackGraph,
    links: &Adjacency,
    ends: impl Iterator<Item = u32>,
    far_end: fn(&Link) -> u32,
) -> Vec<Route> {
    let mut routes = vec![Route { length: u32::MAX, link: None }; stacks.frames.len()];
    let mut queue: VecDeque<_> = ends.map(|end| (end, Route { length: 0, link: None })).collect();
    while let Some((frame, route)) = queue.pop_front() {
        if routes[frame as usize].length == u32::MAX {
            routes[frame as usize] = route;
            for link in links.of(frame as usize).iter().map(|&link| stacks.links[link as usize]) {
                let further = Route { length: route.length + 1, link: Some(link) };
                queue.push_back((far_end(&link), further));
            }
        }
    }
    routes
}
