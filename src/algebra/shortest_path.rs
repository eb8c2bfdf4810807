//! Shortest paths: the tropical semiring, in which join is the minimum and composition the sum.

use super::flow_algebra::{FlowAlgebra, assign};

/// The minimum total length of a path. `None` is infinity, and sums saturate at [`u64::MAX`].
#[derive(Clone, Copy, Debug, Default)]
pub struct ShortestPath;

impl FlowAlgebra for ShortestPath {
    type Weight = Option<u64>;

    fn zero(&self) -> Option<u64> {
        None
    }

    fn one(&self) -> Option<u64> {
        Some(0)
    }

    fn combine(&self, into: &mut Option<u64>, other: &Option<u64>) -> bool {
        assign(into, into.iter().chain(other).copied().min())
    }

    fn extend(&self, first: &Option<u64>, then: &Option<u64>) -> Option<u64> {
        first.zip(*then).map(|(first, then)| first.saturating_add(then))
    }

    fn is_distributive(&self) -> bool {
        true
    }
}
