//! The frames that a pattern names, in the order of the stack: a breadth-first search outwards.

use std::collections::VecDeque;

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashSet;

use super::{Position, StackGraph, Via};
use crate::analyses::{Flow, Link};
use crate::graph::Adjacency;

pub(crate) struct NamedFrame {
    pub function: String,
    /// For a frame in a system header, the nearest call in the user's own code.
    pub via: Option<Via>,
}

/// The innermost first, and each function once.
pub(crate) fn named_frames(flow: &Flow, stacks: &StackGraph) -> Vec<NamedFrame> {
    let by_inner = stacks.links.iter().map(|link| link.inner).zip(0..);
    let by_inner = Adjacency::new(stacks.frames.len(), by_inner);
    let links_of =
        |frame: u32| by_inner.of(frame as usize).iter().map(|&it| &stacks.links[it as usize]);
    let site_of = |link: &Link| flow.memory.calls.edges[link.call].site;
    // Frames are numbered from the root inwards, so the least caller leads out of any recursion.
    let caller_of = |frame: u32| {
        links_of(frame).filter(|link| link.outer < frame).min_by_key(|link| link.outer)
    };

    let mut queue: VecDeque<_> = stacks.tops.iter().copied().collect();
    let mut seen = FixedBitSet::with_capacity(stacks.frames.len());
    let (mut frames, mut functions) = (Vec::new(), FxHashSet::default());
    while let Some((point, frame)) = queue.pop_front() {
        if seen.put(frame as usize) {
            continue;
        }
        queue.extend(links_of(frame).map(|link| (site_of(link), link.outer)));
        if !stacks.frames[frame as usize].step.is_named {
            continue;
        }
        for (depth, position) in Position::of_frames(&flow.program, point).enumerate() {
            if functions.insert(position.function.clone()) {
                let outer = std::iter::successors(caller_of(frame), |link| caller_of(link.outer));
                let points = std::iter::once(point).chain(outer.map(site_of));
                let positions = points.flat_map(|point| Position::of_frames(&flow.program, point));
                let via = Via::within(positions.skip(depth));
                frames.push(NamedFrame { function: position.function, via });
            }
        }
    }
    frames
}
