//! The stacks that fit a pattern and can occur, as a finite graph.
//!
//! The graph is the product of the pattern's automaton with the program's calls. It is built from
//! the innermost frames outwards, and frames from which the root cannot be reached are dropped.
//! Recursion makes a cycle: `main,(f)+` gives a frame of `f` that is its own caller.

use rustc_hash::FxHashMap;

use super::stack_automaton::{PatternStep, StackSet};
use crate::analyses::{Flow, Invocation, Link};
use crate::conditions::InstanceId;
use crate::graph::{Adjacency, ShortestPaths, reachable};
use crate::program::{FunctionId, Point, Program, Timing};

/// The dummy automaton state of the frames that spawned a thread, which patterns do not cover.
const BELOW_THREAD: u32 = u32::MAX;

/// Nodes are frames, and *links* are calls. Each path from `tops` (the innermost frames) to
/// `outermost` is a stack. A `u32` is an index into `frames`.
#[derive(Clone)]
pub(crate) struct StackGraph {
    pub frames: Vec<Frame>,
    /// Each innermost frame, paired with a program point at which it may be stopped.
    pub tops: Vec<(Point, u32)>,
    pub links: Vec<Link>,
    pub outermost: Vec<u32>,
    by_inner: Adjacency,
    by_outer: Adjacency,
}

/// A function's frame, with the automaton's state after reading this frame and its callees.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Frame {
    pub function: FunctionId,
    pub instance: InstanceId,
    pub step: PatternStep,
}

/// For each frame, a shortest chain of calls from the root (or to an innermost frame).
pub(super) type Routes = ShortestPaths<u32, Link, u32>;

impl Frame {
    /// Whether reports show the frame. Generated functions and a thread's spawners are hidden.
    pub(super) fn is_visible(self, program: &Program) -> bool {
        self.step.state != BELOW_THREAD && !program.is_synthetic(self.function)
    }
}

impl StackGraph {
    pub(crate) fn new(flow: &Flow, set: &StackSet) -> Self {
        let (mut frames, mut numbers) = (Vec::new(), FxHashMap::default());
        let mut number = |function, instance, step, frames: &mut Vec<Frame>| {
            *numbers.entry(Frame { function, instance, step }).or_insert_with_key(|&frame| {
                frames.push(frame);
                frames.len() as u32 - 1
            })
        };
        let (mut tops, mut links, mut outermost) = (Vec::new(), Vec::new(), Vec::new());
        for &(point, step) in set.tops() {
            for instance in flow.instances_at(point) {
                tops.push((point, number(point.function, instance, step, &mut frames)));
            }
        }
        for inner in 0.. {
            let Some(&Frame { function, instance, step }) = frames.get(inner as usize) else {
                break;
            };
            let is_complete = step.state == BELOW_THREAD || set.accepts(step.state);
            if function == flow.root && is_complete {
                outermost.push(inner);
            }
            for invocation in flow.invocations_of(instance) {
                let Invocation { call, caller, .. } = flow.graph.invocations[invocation];
                let edge = flow.call(call);
                let mut link = |step| {
                    let outer = number(edge.site.function, caller, step, &mut frames);
                    links.push(Link { inner, outer, call, invocation });
                };
                if step.state != BELOW_THREAD && edge.timing != Timing::Detached {
                    set.step(step.state, edge.site, link);
                } else if is_complete {
                    link(PatternStep { state: BELOW_THREAD, is_named: false });
                }
            }
        }
        Self {
            frames,
            tops,
            links,
            outermost,
            by_inner: Adjacency::default(),
            by_outer: Adjacency::default(),
        }
        .indexed()
        .without_dead_ends()
    }

    /// A copy with only the links that pass `keep`. Frames cut off from the root are not removed.
    pub(super) fn with_links(&self, keep: impl FnMut(&Link) -> bool) -> Self {
        let mut stacks = self.clone();
        stacks.links.retain(keep);
        stacks.indexed()
    }

    /// The program points at which the innermost frame may be stopped.
    pub(crate) fn points(&self) -> Vec<Point> {
        let mut points: Vec<_> = self.tops.iter().map(|&(point, _)| point).collect();
        points.dedup();
        points
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.tops.is_empty()
    }

    /// The program points at which this frame may be stopped as the innermost frame.
    pub(crate) fn tops_in(&self, frame: u32) -> impl Iterator<Item = Point> {
        self.tops.iter().filter(move |top| top.1 == frame).map(|top| top.0)
    }

    pub(crate) fn callers(&self, frame: u32) -> impl ExactSizeIterator<Item = Link> {
        self.by_inner.of(frame as usize).iter().map(|&link| self.links[link as usize])
    }

    pub(crate) fn callees(&self, frame: u32) -> impl Iterator<Item = Link> {
        self.by_outer.of(frame as usize).iter().map(|&link| self.links[link as usize])
    }

    /// Shortest routes from the outermost frames. `length` gives the cost of each calling frame.
    pub(super) fn routes_from_root(&self, length: impl Fn(Frame) -> u32) -> Routes {
        let edges = |frame: u32| {
            let length = length(self.frames[frame as usize]);
            self.callees(frame).map(move |link| (link, link.inner, length))
        };
        Routes::to_all(self.outermost.iter().copied(), edges)
    }

    pub(super) fn routes_from_top(&self) -> Routes {
        let edges = |frame| self.callers(frame).map(|link| (link, link.outer, 1));
        Routes::to_all(self.tops.iter().map(|top| top.1), edges)
    }

    fn indexed(self) -> Self {
        let index = |end: fn(&Link) -> u32| {
            Adjacency::new(self.frames.len(), self.links.iter().map(end).zip(0..))
        };
        Self { by_inner: index(|link| link.inner), by_outer: index(|link| link.outer), ..self }
    }

    /// Drops the frames that the root cannot reach, and renumbers the rest in depth-first order.
    fn without_dead_ends(mut self) -> Self {
        let (mut numbers, mut frames) = (vec![None; self.frames.len()], Vec::new());
        for frame in reachable(self.outermost.clone(), |it| self.callees(it).map(|link| link.inner))
        {
            numbers[frame as usize] = Some(frames.len() as u32);
            frames.push(self.frames[frame as usize]);
        }
        let keep = |frame: &mut u32| numbers[*frame as usize].map(|new| *frame = new).is_some();
        self.tops.retain_mut(|(_, frame)| keep(frame));
        self.links.retain_mut(|link| keep(&mut link.inner) && keep(&mut link.outer));
        self.outermost.retain_mut(keep);
        Self { frames, ..self }.indexed()
    }
}
