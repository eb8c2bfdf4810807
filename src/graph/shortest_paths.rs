//! Shortest paths in an implicit graph, by breadth-first search, Dijkstra's algorithm or A*.
//!
//! The caller runs the loop, so it can stop at a goal and go on later:
//!
//! ```text
//! let mut search = ShortestPaths::breadth_first([main]);
//! while let Some(function) = search.pop() {
//!     if function == goal {
//!         return search.path_to(&function);
//!     }
//!     calls_in(function).for_each(|call| search.push(call, call.callee));
//! }
//! ```

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::collections::hash_map::Entry;
use std::hash::Hash;

use rustc_hash::FxHashMap;

/// A search over nodes `N` and edges labelled `E`. Each node is popped once: the one of least cost
/// `C` first, and among equals the one that was pushed first. Without costs that is breadth first.
pub(crate) struct ShortestPaths<N, E = (), C = ()> {
    visits: Vec<Visit<N, E, C>>,
    /// The index of each node's cheapest visit.
    best: FxHashMap<N, u32>,
    /// The priority queue. Unused in breadth-first search, where `visits` is already in FIFO order.
    queue: BinaryHeap<Reverse<(C, u32)>>,
    popped: u32,
    current: u32,
}

struct Visit<N, E, C> {
    node: N,
    cost: C,
    /// The previous visit and the edge from it. `None` for a start.
    parent: Option<(u32, E)>,
    /// The visit has been popped, or replaced by a cheaper one.
    is_closed: bool,
}

impl<N: Clone + Eq + Hash, E: Clone> ShortestPaths<N, E> {
    pub(crate) fn breadth_first(starts: impl IntoIterator<Item = N>) -> Self {
        Self::cheapest_first(starts.into_iter().map(|node| (node, ())))
    }

    /// Adds an edge from the node that was popped last.
    pub(crate) fn push(&mut self, edge: E, node: N) {
        self.push_if(edge, node, || true);
    }

    /// Like `push`, but only if `test` passes. The test is not run for an already known node.
    pub(crate) fn push_if(&mut self, edge: E, node: N, test: impl FnOnce() -> bool) {
        self.add(node, (), Some((self.current, edge)), test);
    }
}

impl<N: Clone + Eq + Hash, E: Clone> ShortestPaths<N, E, u32> {
    /// Runs Dijkstra's algorithm to completion. `edges` lists the edges out of a node, each as
    /// (label, target, length).
    pub(crate) fn to_all<I: Iterator<Item = (E, N, u32)>>(
        starts: impl IntoIterator<Item = N>,
        edges: impl Fn(N) -> I,
    ) -> Self {
        let mut search = Self::cheapest_first(starts.into_iter().map(|node| (node, 0)));
        while let Some(node) = search.pop() {
            let cost = search.visits[search.current as usize].cost;
            edges(node)
                .for_each(|(edge, end, length)| search.push_at_cost(edge, end, cost + length));
        }
        search
    }
}

impl<N: Clone + Eq + Hash, E: Clone, C: Copy + Ord> ShortestPaths<N, E, C> {
    const HAS_COSTS: bool = size_of::<C>() > 0;

    pub(crate) fn cheapest_first(starts: impl IntoIterator<Item = (N, C)>) -> Self {
        let (visits, best, queue) = Default::default();
        let mut search = Self { visits, best, queue, popped: 0, current: 0 };
        starts.into_iter().for_each(|(node, cost)| search.add(node, cost, None, || true));
        search
    }

    /// Adds an edge from the node that was popped last. `cost` is that of the whole path to `node`,
    /// and for A* includes the estimate of the rest.
    pub(crate) fn push_at_cost(&mut self, edge: E, node: N, cost: C) {
        self.add(node, cost, Some((self.current, edge)), || true);
    }

    pub(crate) fn pop(&mut self) -> Option<N> {
        loop {
            let index = if Self::HAS_COSTS { self.queue.pop()?.0.1 } else { self.popped };
            let visit = self.visits.get_mut(index as usize)?;
            self.popped += 1;
            if !std::mem::replace(&mut visit.is_closed, true) {
                self.current = index;
                return Some(visit.node.clone());
            }
        }
    }

    /// The least cost at which the node has been pushed, if it has been.
    pub(crate) fn cost(&self, node: &N) -> Option<C> {
        Some(self.visits[*self.best.get(node)? as usize].cost)
    }

    /// The start node and the edges of the best path to `node`, if it has been pushed.
    pub(crate) fn path_to(&self, node: &N) -> Option<(N, Vec<E>)> {
        let (mut visit, mut edges) = (&self.visits[*self.best.get(node)? as usize], Vec::new());
        while let Some((parent, edge)) = &visit.parent {
            edges.push(edge.clone());
            visit = &self.visits[*parent as usize];
        }
        edges.reverse();
        Some((visit.node.clone(), edges))
    }

    fn add(&mut self, node: N, cost: C, parent: Option<(u32, E)>, test: impl FnOnce() -> bool) {
        let (index, entry) = (self.visits.len() as u32, self.best.entry(node));
        if let Entry::Occupied(known) = &entry {
            let known = &mut self.visits[*known.get() as usize];
            if known.is_closed || known.cost <= cost {
                return;
            }
            known.is_closed = true;
        } else if !test() {
            return;
        }
        self.visits.push(Visit { node: entry.key().clone(), cost, parent, is_closed: false });
        if Self::HAS_COSTS {
            self.queue.push(Reverse((cost, index)));
        }
        entry.insert_entry(index);
    }
}

#[test]
fn the_cheapest_path_wins_and_among_equals_the_first() {
    let edges = [('a', 'd', 5), ('a', 'b', 1), ('a', 'c', 1), ('c', 'd', 1), ('b', 'd', 1)];
    let search = ShortestPaths::to_all(['a'], |node| {
        let own = edges.iter().enumerate().filter(move |(_, edge)| edge.0 == node);
        own.map(|(index, &(_, to, length))| (index, to, length))
    });
    assert_eq!((search.cost(&'d'), search.path_to(&'d')), (Some(2), Some(('a', vec![1, 4]))));
    assert_eq!(search.path_to(&'e'), None);
}

#[test]
fn without_costs_the_order_is_breadth_first() {
    let (mut search, mut order) = (ShortestPaths::breadth_first([1]), Vec::new());
    while let Some(node) = search.pop() {
        order.push(node);
        for next in [2 * node, node + 1] {
            search.push_if(node, next, || next < 7);
        }
    }
    assert_eq!((order, search.path_to(&5)), (vec![1, 2, 4, 3, 5, 6], Some((1, vec![1, 2, 4]))));
}
