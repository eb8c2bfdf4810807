//! The stacks that a search builds outwards from one access, sharing their inner frames.

use crate::program::Point;

#[derive(Default)]
pub(super) struct Stacks(Vec<(Point, Option<Stack>)>);

#[derive(Clone, Copy, Debug)]
pub(super) struct Stack(usize);

impl Stacks {
    /// The stack of a frame at `point`, with those of `inner` above it.
    pub(super) fn add(&mut self, point: Point, inner: Option<Stack>) -> Stack {
        self.0.push((point, inner));
        Stack(self.0.len() - 1)
    }

    pub(super) fn outermost(&self, stack: Stack) -> Point {
        self.0[stack.0].0
    }

    /// The outermost first.
    pub(super) fn points(&self, stack: Stack) -> Vec<Point> {
        let stacks = std::iter::successors(Some(stack), |outer| self.0[outer.0].1);
        stacks.map(|stack| self.outermost(stack)).collect()
    }
}
