//! A stored directed graph whose nodes are numbers, in compressed sparse row form.

use fixedbitset::FixedBitSet;

/// For each node, its successors (the *ends* of its edges), in insertion order.
#[derive(Clone, Debug, Default)]
pub(crate) struct Adjacency {
    starts: Vec<u32>,
    ends: Vec<u32>,
}

impl Adjacency {
    /// Groups `(node, end)` pairs by node. An end may be any number, not only a node.
    pub(crate) fn new(nodes: usize, edges: impl Iterator<Item = (u32, u32)> + Clone) -> Self {
        // Counting sort. `starts[n + 1]` is node n's write cursor, and ends as the start of n + 1.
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

    /// All nodes reachable from `starts`, including `starts`. Every edge must end at a node.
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

    /// Each node's distance in edges from the nearest start, or `u32::MAX` if it is unreachable.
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

    /// The raw arrays: `nodes() + 1` row offsets, and the edge targets.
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
