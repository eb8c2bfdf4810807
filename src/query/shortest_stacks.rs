//! The stacks that can occur, one by one, the shortest first: an A* search outwards from the
//! innermost frame, guided by each frame's distance from the root.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap, VecDeque};

use super::StackGraph;
use super::assumptions::{Premise, premise_of};
use crate::analyses::Flow;
use crate::graph::Adjacency;
use crate::program::Point;

/// The distance of a frame to which no link leads from the root.
const UNREACHED: u32 = u32::MAX;

/// Yields each stack as its points, from the outermost frame to the innermost. Calls at one source
/// position count as one.
pub(crate) struct ShortestStacks<'f> {
    flow: &'f Flow,
    stacks: StackGraph,
    links_by_inner: Adjacency,
    /// For each frame, the fewest visible frames that can be below it.
    fewest_below: Vec<u32>,
    /// Each is a point, and the entry of the frames above it.
    beginnings: Vec<(Point, Option<usize>)>,
    queue: BinaryHeap<Reverse<Candidate>>,
}

/// The inner frames of some stacks. The order of the fields is the order of the search.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Candidate {
    least_length: u32,
    /// The longer first, so that the search does not fan out among equals.
    length: Reverse<u32>,
    beginning: usize,
    frames: Vec<u32>,
}

/// The stacks that need no premise, and then those that need each one, each kind shortest first.
/// A stack comes again with each later kind, and under recursion a kind has no end.
pub(crate) fn likeliest<'a>(
    flow: &'a Flow,
    stacks: &'a StackGraph,
) -> impl Iterator<Item = (Vec<Point>, Option<Premise>)> + 'a {
    [None, Some(Premise::CallByType), Some(Premise::UnknownCode)].into_iter().flat_map(|granted| {
        let links = stacks.links.iter().filter(|link| premise_of(flow, link.call) <= granted);
        let allowed = StackGraph {
            links: links.copied().collect(),
            frames: stacks.frames.clone(),
            tops: stacks.tops.clone(),
            outermost: stacks.outermost.clone(),
        };
        ShortestStacks::new(flow, allowed).map(move |points| (points, granted))
    })
}

impl<'f> ShortestStacks<'f> {
    pub(crate) fn new(flow: &'f Flow, stacks: StackGraph) -> Self {
        let mut shortest = Self {
            links_by_inner: Adjacency::new(
                stacks.frames.len(),
                stacks.links.iter().map(|link| link.inner).zip(0..),
            ),
            fewest_below: fewest_below(flow, &stacks),
            flow,
            stacks,
            beginnings: Vec::new(),
            queue: BinaryHeap::new(),
        };
        shortest.add(shortest.stacks.tops.clone(), None, 1);
        shortest
    }

    /// Queues each way to put one of these frames below a beginning.
    fn add(&mut self, frames: Vec<(Point, u32)>, above: Option<usize>, length: u32) {
        let mut by_position = BTreeMap::new();
        for (point, frame) in frames {
            let location = self.flow.program.functions[point.function].instructions
                [point.instruction]
                .location;
            let position = location
                .map(|id| self.flow.program.locations[id])
                .map(|at| (at.line, at.column, at.inlined_at));
            by_position
                .entry((point.function, position))
                .or_insert((point, Vec::new()))
                .1
                .push(frame);
        }
        for (point, frames) in by_position.into_values() {
            let below = frames
                .iter()
                .map(|&frame| self.fewest_below[frame as usize])
                .min()
                .unwrap_or_default();
            if below == UNREACHED {
                continue;
            }
            let beginning = self.beginnings.len();
            self.beginnings.push((point, above));
            self.queue.push(Reverse(Candidate {
                least_length: length + below,
                length: Reverse(length),
                beginning,
                frames,
            }));
        }
    }
}

impl Iterator for ShortestStacks<'_> {
    type Item = Vec<Point>;

    fn next(&mut self) -> Option<Vec<Point>> {
        loop {
            let Reverse(Candidate { least_length, length: Reverse(length), beginning, mut frames }) =
                self.queue.pop()?;
            let mut seen = rustc_hash::FxHashSet::default();
            let mut callers = Vec::new();
            while let Some(frame) = frames.pop() {
                if !seen.insert(frame) {
                    continue;
                }
                for link in self
                    .links_by_inner
                    .of(frame as usize)
                    .iter()
                    .map(|&link| self.stacks.links[link as usize])
                {
                    if self.stacks.frames[link.outer as usize].is_visible(self.flow) {
                        callers.push((self.flow.memory.calls.edges[link.call].site, link.outer));
                    } else {
                        frames.push(link.outer);
                    }
                }
            }
            self.add(callers, Some(beginning), length + 1);
            if least_length == length {
                let entries =
                    std::iter::successors(Some(self.beginnings[beginning]), |&(_, above)| {
                        Some(self.beginnings[above?])
                    });
                return Some(entries.map(|(point, _)| point).collect());
            }
        }
    }
}

fn fewest_below(flow: &Flow, stacks: &StackGraph) -> Vec<u32> {
    let above = stacks.links_by_outer();
    let mut fewest = vec![UNREACHED; stacks.frames.len()];
    let mut queue: VecDeque<(u32, u32)> =
        stacks.outermost.iter().map(|&frame| (frame, 0)).collect();
    while let Some((frame, below)) = queue.pop_front() {
        if below >= fewest[frame as usize] {
            continue;
        }
        fewest[frame as usize] = below;
        for inner in above.of(frame as usize).iter().map(|&link| stacks.links[link as usize].inner)
        {
            match stacks.frames[frame as usize].is_visible(flow) {
                true => queue.push_back((inner, below + 1)),
                false => queue.push_front((inner, below)),
            }
        }
    }
    fewest
}
