//! Lists the stacks of a [`StackGraph`], the shortest first, for `pdsan stacks`.
//!
//! An A* search extends partial stacks from the innermost frame outwards. Its heuristic is each
//! frame's exact distance from the root.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::assumptions::{Premise, premise_of};
use super::stack_graph::{Routes, StackGraph};
use crate::analyses::Flow;
use crate::graph::{ShortestPaths, Worklist};
use crate::memory::CallGraph;
use crate::program::{Point, Program};

/// Yields each stack as its points, from the outermost frame to the innermost. Calls at one source
/// position count as one.
pub(crate) struct ShortestStacks<'a> {
    program: &'a Program,
    calls: &'a CallGraph,
    stacks: StackGraph,
    /// Each frame's distance from the root, counting only user-visible frames.
    from_root: Routes,
    /// For each partial stack, the graph's frames that may be its outermost frame.
    partial: Vec<Vec<u32>>,
    /// A partial stack's cost is the length of the shortest complete stack that extends it. Ties go
    /// to the longer partial stack, so that the search does not fan out.
    search: ShortestPaths<usize, Point, (u32, Reverse<u32>)>,
}

/// Lists stacks in three rounds, each shortest first: with no assumption, then also with calls
/// resolved by type, then also with callbacks from functions with neither a body nor a model. Each
/// round repeats the stacks of earlier rounds, and with recursion a round is infinite.
pub(crate) fn likeliest<'a>(
    flow: &'a Flow,
    stacks: &'a StackGraph,
) -> impl Iterator<Item = (Vec<Point>, Option<Premise>)> + 'a {
    let (program, calls) = (&flow.program, &flow.memory.calls);
    [None, Some(Premise::CallByType), Some(Premise::UnknownCode)].into_iter().flat_map(
        move |granted| {
            let allowed =
                stacks.with_links(|link| premise_of(program, calls, link.call) <= granted);
            ShortestStacks::new(program, calls, allowed).map(move |points| (points, granted))
        },
    )
}

impl<'a> ShortestStacks<'a> {
    pub(crate) fn new(program: &'a Program, calls: &'a CallGraph, stacks: StackGraph) -> Self {
        let from_root = stacks.routes_from_root(|frame| frame.is_visible(program).into());
        // Partial stack 0 is the empty one.
        let search = ShortestPaths::cheapest_first([(0, (1, Reverse(0)))]);
        Self { program, calls, stacks, from_root, partial: vec![Vec::new()], search }
    }

    /// The nearest user-visible callers of these frames, each with its call site.
    fn visible_callers(&self, frames: Vec<u32>) -> Vec<(Point, u32)> {
        let (mut worklist, mut callers) = (Worklist::new(frames), Vec::new());
        while let Some(frame) = worklist.pop() {
            for link in self.stacks.callers(frame) {
                match self.stacks.frames[link.outer as usize].is_visible(self.program) {
                    true => callers.push((self.calls.edges[link.call].site, link.outer)),
                    false => worklist.push(link.outer),
                }
            }
        }
        callers
    }

    /// Extends the current partial stack to `length` frames, once per source position in `frames`.
    fn extend(&mut self, frames: Vec<(Point, u32)>, length: u32) {
        let mut by_position = BTreeMap::new();
        for (point, frame) in frames {
            let location =
                self.program.instruction(point).location.map(|id| self.program.locations[id]);
            let key = (point.function, location.map(|at| (at.line, at.column, at.inlined_at)));
            by_position.entry(key).or_insert((point, Vec::new())).1.push(frame);
        }
        for (point, frames) in by_position.into_values() {
            if let Some(below) = frames.iter().filter_map(|it| self.from_root.cost(it)).min() {
                self.search.push_at_cost(
                    point,
                    self.partial.len(),
                    (length + below, Reverse(length)),
                );
                self.partial.push(frames);
            }
        }
    }
}

impl Iterator for ShortestStacks<'_> {
    type Item = Vec<Point>;

    fn next(&mut self) -> Option<Vec<Point>> {
        loop {
            let node = self.search.pop()?;
            let (least_length, Reverse(length)) = self.search.cost(&node)?;
            let frames = std::mem::take(&mut self.partial[node]);
            let outer =
                if node == 0 { self.stacks.tops.clone() } else { self.visible_callers(frames) };
            self.extend(outer, length + 1);
            if least_length == length {
                return Some(self.search.path_to(&node)?.1.into_iter().rev().collect());
            }
        }
    }
}
