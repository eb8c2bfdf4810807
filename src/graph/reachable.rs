//! The nodes that can be reached in an implicit graph, by depth-first search with an explicit stack.

use std::hash::Hash;

use rustc_hash::FxHashSet;

/// Yields each node reachable from `starts` once, in depth-first preorder. Of several starts or
/// successors, the last is visited first. The search is lazy.
pub(crate) fn reachable<N: Clone + Eq + Hash, I: IntoIterator<Item = N>>(
    starts: impl IntoIterator<Item = N>,
    mut successors: impl FnMut(N) -> I,
) -> impl Iterator<Item = N> {
    let mut worklist = Worklist::new(starts);
    std::iter::from_fn(move || {
        let node = worklist.pop()?;
        worklist.extend(successors(node.clone()));
        Some(node)
    })
}

/// A stack that yields each node once. Use it instead of [`reachable`] to write the loop yourself.
pub(crate) struct Worklist<N> {
    stack: Vec<N>,
    seen: FxHashSet<N>,
}

impl<N: Clone + Eq + Hash> Worklist<N> {
    pub(crate) fn new(starts: impl IntoIterator<Item = N>) -> Self {
        Self { stack: Vec::from_iter(starts), seen: FxHashSet::default() }
    }

    pub(crate) fn push(&mut self, node: N) {
        self.stack.push(node);
    }

    pub(crate) fn extend(&mut self, nodes: impl IntoIterator<Item = N>) {
        self.stack.extend(nodes);
    }

    /// Pops the most recently pushed node that has not been popped before.
    pub(crate) fn pop(&mut self) -> Option<N> {
        std::iter::from_fn(|| self.stack.pop()).find(|node| self.seen.insert(node.clone()))
    }
}

#[test]
fn each_reachable_node_comes_once_in_preorder() {
    let successors: [&[usize]; 5] = [&[1, 2], &[0], &[1, 3], &[], &[0]];
    let order = reachable([0], |node| successors[node].iter().copied());
    assert_eq!(Vec::from_iter(order), [0, 2, 3, 1]);
}
