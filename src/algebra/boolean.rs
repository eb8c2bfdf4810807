//! Plain reachability: the Boolean semiring, in which join is *or* and composition is *and*.

use super::flow_algebra::{FlowAlgebra, assign};

/// Whether some path uses only rules of weight `true`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Boolean;

impl FlowAlgebra for Boolean {
    type Weight = bool;

    fn zero(&self) -> bool {
        false
    }

    fn one(&self) -> bool {
        true
    }

    fn combine(&self, into: &mut bool, other: &bool) -> bool {
        assign(into, *into || *other)
    }

    fn extend(&self, first: &bool, then: &bool) -> bool {
        *first && *then
    }

    fn is_distributive(&self) -> bool {
        true
    }
}
