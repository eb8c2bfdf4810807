//! Choosing, among a set of stacks, the shortest ones for which a fact holds.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use rustc_hash::FxHashSet;

use super::guide::Guide;
use super::quarry::{Errand, Quarry};
use super::trail::CallStack;
use crate::analyses::{Cell, Company, Flow, InvocationId, Link, STAYS, Split, WAYS, Way, variable};
use crate::graph::Adjacency;
use crate::program::{FunctionId, Point};
use crate::query::Occurring;

/// A set of stacks with what all choices among them need.
pub(super) struct Candidates<'a> {
    flow: &'a Flow,
    stacks: &'a Occurring,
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

/// A search from the quarry's home inwards, in which the weights rule out nearly every dead end.
/// It yields stacks, each with the level of the home.
pub(super) struct Choices<'a> {
    candidates: &'a Candidates<'a>,
    quarry: &'a Quarry<'a>,
    steps: Vec<Step>,
    seen: FxHashSet<Task>,
    /// By the least length of the whole stack, and among equals the deepest first.
    queue: BinaryHeap<Reverse<(u32, Reverse<u32>, usize)>>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Task {
    frame: u32,
    errand: Errand,
    /// How the frame has to be left, if that matters.
    way: Option<Way>,
}

struct Step {
    task: Task,
    /// `None` in the home frame.
    from: Option<(usize, Link)>,
}

impl<'a> Candidates<'a> {
    pub(super) fn new(guide: &'a dyn Guide, stacks: &'a Occurring) -> Self {
        let links_by_outer = stacks.links_by_outer();
        let inner_ends = stacks.links.iter().map(|link| link.inner);
        let links_by_inner = Adjacency::new(stacks.frames.len(), inner_ends.zip(0..));
        let tops = stacks.tops.iter().map(|&(_, frame)| frame);
        Self {
            below: routes(stacks, &links_by_outer, stacks.outermost.iter().copied(), |it| it.inner),
            above: routes(stacks, &links_by_inner, tops, |link| link.outer),
            weights: guide.weights_from_above(stacks),
            flow: guide.flow(),
            links_by_outer,
            stacks,
        }
    }

    pub(super) fn choices<'b>(&'b self, quarry: &'b Quarry<'b>) -> Choices<'b> {
        let (steps, seen, queue) = Default::default();
        let mut choices = Choices { candidates: self, quarry, steps, seen, queue };
        for (frame, number) in self.stacks.frames.iter().zip(0..) {
            let is_home = match quarry.home == quarry.flow().root {
                true => self.stacks.outermost.contains(&number),
                false => frame.function == quarry.home && frame.step.is_named,
            };
            for errand in quarry.errands().filter(|_| is_home) {
                let task = Task { frame: number, errand, way: None };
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

    fn weights(&self, frame: u32, way: Option<Way>) -> impl Iterator<Item = &Split> {
        let ways = way.map_or(0..WAYS, |way| way..way + 1);
        ways.filter_map(move |way| self.weights[variable(frame, way) as usize].as_ref())
    }
}

impl Choices<'_> {
    fn add(&mut self, task: Task, from: Option<(usize, Link)>, depth: u32) {
        let least = depth + self.candidates.above[task.frame as usize].length;
        self.queue.push(Reverse((least, Reverse(depth), self.steps.len())));
        self.steps.push(Step { task, from });
    }

    /// Whether the paths of a frame's weight, which leave it in this way, may complete the errand.
    fn completes(&self, step: usize, way: Way, weight: &Split) -> bool {
        let Step { ref task, from } = self.steps[step];
        let function = self.candidates.stacks.frames[task.frame as usize].function;
        let is_spared = self.spares(function, &task.errand.guarded, weight);
        match task.errand.sought {
            None => task.way.is_none_or(|wanted| wanted == way) && is_spared,
            Some(alias) => {
                let ends_here = from.is_none() && self.quarry.ends_at_boundary(alias.cell);
                self.quarry.clues.may_have_goal(function, alias.cell, weight)
                    || ends_here && way != STAYS && is_spared
            }
        }
    }

    fn spares(&self, function: FunctionId, cells: &[Cell], weight: &Split) -> bool {
        !cells.iter().any(|&cell| self.quarry.clues.overwrites(function, cell, weight))
    }

    /// Whether the errand is complete with no path at all.
    fn needs_no_path(&self, errand: &Errand, point: Point, company: Company) -> bool {
        let Some(alias) = errand.sought else { return false };
        self.quarry.has_escaped() || self.quarry.beside(alias.cell, point, company).is_some()
    }

    fn follow(&mut self, step: usize, link: Link, depth: u32) {
        let (candidates, quarry, guide) = (self.candidates, self.quarry, self.quarry.map.guide);
        let edge = quarry.flow().memory.calls.edges[link.call];
        let errand = &self.steps[step].task.errand;
        let mut inner = Vec::new();
        for seek in quarry.seeks_in(link.call, errand) {
            let mut weights = candidates.weights(link.inner, None);
            if weights.any(|weight| quarry.may_find(edge.callee, &seek, weight)) {
                inner.push((seek, None));
            }
        }
        for waiting in guide.waiting(link.invocation) {
            if self.completes(step, waiting.own, waiting.weight) {
                let carry = quarry.carry_in(link.call, errand);
                let mut weights = candidates.weights(link.inner, Some(waiting.callee));
                if weights.any(|weight| self.spares(edge.callee, &carry.guarded, weight)) {
                    inner.push((carry, Some(waiting.callee)));
                }
            }
        }
        if self.needs_no_path(errand, edge.site, guide.company_above(link.call)) {
            inner.push((Errand { sought: None, guarded: Default::default() }, None));
        }
        for (errand, way) in inner {
            self.add(Task { frame: link.inner, errand, way }, Some((step, link)), depth + 1);
        }
    }

    fn is_top(&self, step: usize, point: Point) -> bool {
        let frame = self.candidates.stacks.frames[self.steps[step].task.frame as usize];
        let weights = self.quarry.map.guide.top(frame.instance, point);
        let flow = self.quarry.flow();
        let company = flow.graph.node_at(point).map(|node| flow.company_from_frame(node));
        weights.iter().any(|(way, weight)| self.completes(step, *way, weight))
            || company
                .is_some_and(|it| self.needs_no_path(&self.steps[step].task.errand, point, it))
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
        (CallStack::new(self.quarry.flow(), calls, top), home)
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
    stacks: &Occurring,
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
