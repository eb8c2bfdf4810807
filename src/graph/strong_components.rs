//! The strongly connected components of a graph, in topological order, by Tarjan's algorithm.

use super::adjacency::Adjacency;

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

/// The nodes of a graph, grouped by strongly connected component.
pub(crate) struct Condensation {
    /// Components are in reverse topological order, and the nodes of each are in DFS postorder.
    pub(crate) order: Vec<u32>,
    /// Where each component ends in `order`.
    pub(crate) ends: Vec<u32>,
}

/// Iterative Tarjan's algorithm. Nodes join the component stack when they finish, not on entry.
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
