//! The stacks of a set that can occur: the product of its automaton with the program's calls.

use rustc_hash::FxHashMap;

use super::{StackSet, Step};
use crate::analyses::{Flow, Link};
use crate::conditions::InstanceId;
use crate::graph::Adjacency;
use crate::program::{FunctionId, Point, Timing};

/// The automaton's state below the start of a thread, where frames no longer count.
const BELOW_THREAD: u32 = u32::MAX;

/// A graph whose paths from a top to an outermost frame are the stacks.
#[derive(Clone)]
pub(crate) struct StackGraph {
    pub frames: Vec<Frame>,
    pub tops: Vec<(Point, u32)>,
    pub links: Vec<Link>,
    pub outermost: Vec<u32>,
}

/// A function's frame, with how much of the pattern it and the frames above it have matched.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Frame {
    pub function: FunctionId,
    pub instance: InstanceId,
    pub step: Step,
}

impl Frame {
    /// Whether it is part of the stack as users see it.
    pub(super) fn is_visible(self, flow: &Flow) -> bool {
        self.step.state != BELOW_THREAD && flow.program.functions[self.function].routine.is_some()
    }
}

impl StackGraph {
    pub(crate) fn new(flow: &Flow, set: &StackSet) -> Self {
        let mut frames = Vec::new();
        let mut numbers = FxHashMap::default();
        let mut number = |frame: Frame, frames: &mut Vec<Frame>| {
            *numbers.entry(frame).or_insert_with(|| {
                frames.push(frame);
                frames.len() as u32 - 1
            })
        };
        let mut tops = Vec::new();
        for &(point, step) in set.tops() {
            for instance in flow.instances_at(point) {
                tops.push((
                    point,
                    number(Frame { function: point.function, instance, step }, &mut frames),
                ));
            }
        }
        let (mut links, mut outermost) = (Vec::new(), Vec::new());
        let mut inner = 0;
        while let Some(&Frame { function, instance, step: Step { state, .. } }) =
            frames.get(inner as usize)
        {
            let is_complete = state == BELOW_THREAD || set.accepts(state);
            if function == flow.root && is_complete {
                outermost.push(inner);
            }
            for invocation in flow.invocations_of(instance) {
                let (call, instance) = (
                    flow.graph.invocations[invocation].call,
                    flow.graph.invocations[invocation].caller,
                );
                let edge = flow.memory.calls.edges[call];
                let mut link = |step: Step| {
                    links.push(Link {
                        inner,
                        outer: number(
                            Frame { function: edge.site.function, instance, step },
                            &mut frames,
                        ),
                        call,
                        invocation,
                    });
                };
                if state != BELOW_THREAD && edge.timing != Timing::Detached {
                    set.step(state, edge.site, link);
                } else if is_complete {
                    link(Step { state: BELOW_THREAD, is_named: false });
                }
            }
            inner += 1;
        }
        Self { frames, tops, links, outermost }.without_dead_ends()
    }

    /// Where the innermost frame can be.
    pub(crate) fn points(&self) -> Vec<Point> {
        let mut points: Vec<_> = self.tops.iter().map(|&(point, _)| point).collect();
        points.dedup();
        points
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.tops.is_empty()
    }

    /// For each frame, the numbers of the links that end in it from above.
    pub(super) fn links_by_outer(&self) -> Adjacency {
        Adjacency::new(self.frames.len(), self.links.iter().map(|link| link.outer).zip(0..))
    }

    /// For each frame, the numbers of the links that lead from it to a caller.
    pub(super) fn links_by_inner(&self) -> Adjacency {
        Adjacency::new(self.frames.len(), self.links.iter().map(|link| link.inner).zip(0..))
    }

    fn without_dead_ends(self) -> Self {
        let above = self.links_by_outer();
        let mut numbers = vec![None; self.frames.len()];
        let (mut frames, mut stack) = (Vec::new(), self.outermost.clone());
        while let Some(frame) = stack.pop() {
            if numbers[frame as usize].is_none() {
                numbers[frame as usize] = Some(frames.len() as u32);
                frames.push(self.frames[frame as usize]);
                stack.extend(
                    above.of(frame as usize).iter().map(|&link| self.links[link as usize].inner),
                );
            }
        }
        let kept = |frame: u32| numbers[frame as usize];
        let link = |link: &Link| {
            Some(Link { inner: kept(link.inner)?, outer: kept(link.outer)?, ..*link })
        };
        Self {
            tops: self
                .tops
                .iter()
                .filter_map(|&(point, frame)| Some((point, kept(frame)?)))
                .collect(),
            links: self.links.iter().filter_map(link).collect(),
            outermost: self.outermost.iter().filter_map(|&frame| kept(frame)).collect(),
            frames,
        }
    }
}
