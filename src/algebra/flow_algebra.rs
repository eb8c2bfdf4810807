//! The interface of weight domains: an idempotent semiring, minus distributivity and annihilation.

use std::fmt::Debug;

/// A set of weights with a join ⊕ and a sequential composition ⊗.
///
/// The laws:
/// - ⊕ is associative, commutative and idempotent, with [`zero`](Self::zero) as its unit. It
///   orders the weights: `a ⊑ b` when `a ⊕ b = b`.
/// - ⊗ is associative and monotone in both operands, with [`one`](Self::one) as its unit.
///
/// Zero need not annihilate, and ⊗ need not distribute over ⊕. The solvers never use zero to
/// mean "no path".
pub trait FlowAlgebra {
    /// The weight type. Equal weights must compare equal, so use a canonical representation.
    type Weight: Clone + PartialEq + Debug;

    /// The least weight.
    fn zero(&self) -> Self::Weight;

    /// The weight of the empty path.
    fn one(&self) -> Self::Weight;

    /// Sets `into` to `into ⊕ other`, and says whether that changed it.
    fn combine(&self, into: &mut Self::Weight, other: &Self::Weight) -> bool;

    /// `first ⊗ then`: the weight of one path followed by another.
    fn extend(&self, first: &Self::Weight, then: &Self::Weight) -> Self::Weight;

    /// Whether ⊗ distributes over ⊕ on both sides. Answers are then exact, not only sound, and
    /// Newton's method applies.
    fn is_distributive(&self) -> bool {
        false
    }

    /// Whether every ascending chain is finite. If not, only the widening solver applies, and
    /// [`widen`](Self::widen) must be given.
    fn has_finite_chains(&self) -> bool {
        true
    }

    /// Widening: raises `into` to at least `into ⊕ other`, such that repeated calls stabilise.
    /// Returns whether `into` changed.
    fn widen(&self, into: &mut Self::Weight, other: &Self::Weight) -> bool {
        self.combine(into, other)
    }

    /// Narrowing: lowers `into` towards `smaller ⊑ into`, such that repeated calls stabilise.
    /// Returns whether `into` changed.
    fn narrow(&self, _into: &mut Self::Weight, _smaller: &Self::Weight) -> bool {
        false
    }
}

/// Overwrites `into`, and says whether that changed it.
pub(super) fn assign<T: PartialEq>(into: &mut T, value: T) -> bool {
    let changed = *into != value;
    *into = value;
    changed
}

/// The join of `weights`. An empty join is `None`, because zero is a weight that a path may have.
pub(crate) fn join<A: FlowAlgebra>(
    algebra: &A,
    weights: impl Iterator<Item = A::Weight>,
) -> Option<A::Weight> {
    weights.reduce(|mut all, weight| {
        algebra.combine(&mut all, &weight);
        all
    })
}
