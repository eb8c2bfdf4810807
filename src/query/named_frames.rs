//! Lists the functions whose frames a stack pattern names explicitly, not by `*` or `...`. Reports
//! list locals in this order: breadth first, from the innermost frames outwards.

use rustc_hash::{FxHashMap, FxHashSet};

use super::path_steps::Via;
use super::source_position::Position;
use super::stack_graph::StackGraph;
use crate::analyses::Link;
use crate::graph::ShortestPaths;
use crate::memory::CallGraph;
use crate::program::Program;

pub(crate) struct NamedFrame {
    pub function: String,
    /// For a frame in a system header, the nearest call in the user's own code.
    pub via: Option<Via>,
}

/// Lists each function once, innermost first.
pub(crate) fn named_frames(
    program: &Program,
    calls: &CallGraph,
    stacks: &StackGraph,
) -> Vec<NamedFrame> {
    let site_of = |link: Link| calls.edges[link.call].site;
    // Frames are numbered from the root, so following the lowest-numbered caller cannot loop.
    let caller_of = |frame: u32| {
        stacks.callers(frame).filter(|link| link.outer < frame).min_by_key(|link| link.outer)
    };

    let mut search = ShortestPaths::breadth_first(stacks.tops.iter().map(|top| top.1));
    // For each frame, the first program point at which the search finds it.
    let mut points: FxHashMap<_, _> = stacks.tops.iter().rev().map(|top| (top.1, top.0)).collect();
    let (mut frames, mut functions) = (Vec::new(), FxHashSet::default());
    while let Some(frame) = search.pop() {
        for link in stacks.callers(frame) {
            points.entry(link.outer).or_insert_with(|| site_of(link));
            search.push((), link.outer);
        }
        let point = points[&frame];
        if !stacks.frames[frame as usize].step.is_named {
            continue;
        }
        for (depth, position) in Position::of_frames(program, point).enumerate() {
            if functions.insert(position.function.clone()) {
                let outer = std::iter::successors(caller_of(frame), |link| caller_of(link.outer));
                let points = std::iter::once(point).chain(outer.map(site_of));
                let positions = points.flat_map(|point| Position::of_frames(program, point));
                let via = Via::within(positions.skip(depth));
                frames.push(NamedFrame { function: position.function, via });
            }
        }
    }
    frames
}
