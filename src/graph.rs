//! Compact directed graphs and their strongly connected components.

use fixedbitset::FixedBitSet;

/// For each node, the ends of its edges, in the order in which they were given.
#[derive(Clone, Debug, Default)]
pub(crate) struct Adjacency {
    starts: Vec<u32>,
    ends: Vec<u32>,
}

impl Adjacency {
    /// Groups `(node, end)` pairs by node. An end may be any number, not only a node.
    pub(crate) fn new(nodes: usize, edges: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        // Counts are kept one place late, so that filling leaves every start where it belongs.
        let mut starts = vec![0u32; nodes + 2];
        edges.clone().for_each(|(node, _)| starts[node as usize + 2] += 1);
        for node in 2..starts.len() {
            starts[node] += starts[node - 1];
        }
        let mut ends = vec![0; starts[nodes + 1] as usize];
        edges.for_each(|(node, end)| {
            let free = &mut starts[node as usize + 1];
            ends[*free as usize] = end;
            *free += 1;
        });
        starts.pop();
        Self { starts, ends }
    }

    /// These nodes and all that they lead to. Every end must be a node.
    pub(crate) fn reachable_from(&self, starts: impl IntoIterator<Item = u32>) -> FixedBitSet {
        let mut seen = FixedBitSet::with_capacity(self.nodes());
        let mut stack: Vec<u32> = starts.into_iter().collect();
        while let Some(node) = stack.pop() {
            if !seen.put(node as usize) {
                stack.extend(self.of(node as usize));
            }
        }
        seen
    }

    /// How many edges each node is from the nearest start, or `u32::MAX` if none leads to it.
    pub(crate) fn distances_from(&self, starts: Vec<u32>) -> Vec<u32> {
        let mut distances = vec![u32::MAX; self.nodes()];
        starts.iter().for_each(|&start| distances[start as usize] = 0);
        let mut queue = std::collections::VecDeque::from(starts);
        while let Some(node) = queue.pop_front() {
            for &next in self.of(node as usize) {
                if distances[next as usize] == u32::MAX {
                    distances[next as usize] = distances[node as usize] + 1;
                    queue.push_back(next);
                }
            }
        }
        distances
    }

    /// For each node, and one more, where its ends start; and all the ends.
    pub(crate) fn into_parts(self) -> (Vec<u32>, Vec<u32>) {
        (self.starts, self.ends)
    }

    pub(crate) fn nodes(&self) -> usize {
        self.starts.len().saturating_sub(1)
    }

    #[inline]
    pub(crate) fn of(&self, node: usize) -> &[u32] {
        &self.ends[self.starts[node] as usize..self.starts[node + 1] as usize]
    }
}

/// Each node's component, numbered so that edges go to equal or higher numbers.
pub(crate) fn components(graph: &Adjacency) -> Vec<u32> {
    let Condensation { order, ends } = condense(graph);
    let mut numbers = vec![0; order.len()];
    let mut start = 0;
    for (&end, number) in ends.iter().zip((0..ends.len() as u32).rev()) {
        order[start..end as usize].iter().for_each(|&node| numbers[node as usize] = number);
        start = end as usize;
    }
    numbers
}

/// The nodes of a graph, component by component.
pub(crate) struct Condensation {
    /// A component follows those that it has edges to, and is itself in depth-first postorder.
    pub(crate) order: Vec<u32>,
    /// Where each component ends in `order`.
    pub(crate) ends: Vec<u32>,
}

/// Tarjan's algorithm, with nodes stacked as they finish.
pub(crate) fn condense(graph: &Adjacency) -> Condensation {
    const UNSEEN: u32 = 0;
    const PLACED: u32 = u32::MAX;
    struct Visit<'a> {
        node: u32,
        number: u32,
        finished_before: usize,
        edges: std::slice::Iter<'a, u32>,
    }

    let mut result = Condensation { order: Vec::with_capacity(graph.nodes()), ends: Vec::new() };
    let mut lowest = vec![UNSEEN; graph.nodes()];
    let mut finished: Vec<u32> = Vec::new();
    let mut path: Vec<Visit> = Vec::new();
    let mut number = 0;
    for root in (0..graph.nodes() as u32).rev() {
        let mut unseen = (lowest[root as usize] == UNSEEN).then_some(root);
        loop {
            if let Some(node) = unseen.take() {
                number += 1;
                lowest[node as usize] = number;
                let edges = graph.of(node as usize).iter();
                path.push(Visit { node, number, finished_before: finished.len(), edges });
            }
            let Some(visit) = path.last_mut() else { break };
            let node = visit.node as usize;
            match visit.edges.next() {
                Some(&next) if lowest[next as usize] == UNSEEN => unseen = Some(next),
                Some(&next) => lowest[node] = lowest[node].min(lowest[next as usize]),
                None => {
                    finished.push(visit.node);
                    if lowest[node] == visit.number {
                        for member in finished.drain(visit.finished_before..) {
                            lowest[member as usize] = PLACED;
                            result.order.push(member);
                        }
                        result.ends.push(result.order.len() as u32);
                    }
                    path.pop();
                    if let Some(parent) = path.last() {
                        let parent = parent.node as usize;
                        lowest[parent] = lowest[parent].min(lowest[node]);
                    }
                }
            }
        }
    }
    result
}

#[cfg(test)]
mod tests {
    use super::{Adjacency, components};

    #[test]
    fn components_are_the_classes_of_mutual_reachability_in_topological_order() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..300 {
            let nodes = random.u32(1..10);
            let edges: Vec<_> =
                (0..random.u32(..16)).map(|_| (random.u32(..nodes), random.u32(..nodes))).collect();
            let mut reaches: Vec<u32> = (0..nodes).map(|node| 1 << node).collect();
            for _ in 0..nodes {
                edges.iter().for_each(|&(a, b)| reaches[a as usize] |= reaches[b as usize]);
            }
            let numbers = components(&Adjacency::new(nodes as usize, edges.iter().copied()));
            assert!(edges.iter().all(|&(a, b)| numbers[a as usize] <= numbers[b as usize]));
            for a in 0..nodes as usize {
                for b in 0..nodes as usize {
                    assert_eq!(numbers[a] == numbers[b], reaches[a] == reaches[b]);
                }
            }
        }
    }
}
