//! Intervals that bound how much a path changes a counter. Ascending chains can be infinite.

use super::flow_algebra::{FlowAlgebra, assign};

/// A range of integers, which may be empty, or unbounded at either end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Interval(Option<(Bound, Bound)>);

/// One end of an interval. `None` means unbounded.
type Bound = Option<i64>;

impl Interval {
    /// The integers from `low` to `high` inclusive. `None` leaves that end unbounded.
    pub fn new(low: Option<i64>, high: Option<i64>) -> Self {
        Self(low.zip(high).is_none_or(|(low, high)| low <= high).then_some((low, high)))
    }

    /// The two ends, unless the range is empty.
    pub fn bounds(&self) -> Option<(Option<i64>, Option<i64>)> {
        self.0
    }
}

/// The least and the greatest sum of the weights along a path.
///
/// A sum that leaves the range of `i64` is rounded outwards: still sound, no longer exact.
#[derive(Clone, Copy, Debug, Default)]
pub struct Intervals;

impl FlowAlgebra for Intervals {
    type Weight = Interval;

    fn zero(&self) -> Interval {
        Interval(None)
    }

    fn one(&self) -> Interval {
        Interval::new(Some(0), Some(0))
    }

    fn combine(&self, into: &mut Interval, other: &Interval) -> bool {
        let hull = into.0.into_iter().chain(other.0).reduce(|mine, theirs| {
            (mine.0.min(theirs.0), mine.1.zip(theirs.1).map(|(a, b)| a.max(b)))
        });
        assign(into, Interval(hull))
    }

    fn extend(&self, first: &Interval, then: &Interval) -> Interval {
        let add = |a: Bound, b: Bound, outwards: i64| {
            a?.checked_add(b?).or((a?.signum() != outwards).then_some(a?.saturating_add(b?)))
        };
        Interval(first.0.zip(then.0).map(|(a, b)| (add(a.0, b.0, -1), add(a.1, b.1, 1))))
    }

    fn is_distributive(&self) -> bool {
        true
    }

    fn has_finite_chains(&self) -> bool {
        false
    }

    /// If the join would change a bound, makes that bound infinite.
    fn widen(&self, into: &mut Interval, other: &Interval) -> bool {
        let before = *into;
        let grew = self.combine(into, other);
        if let (Some(old), Some(new)) = (before.0, &mut into.0) {
            *new = (new.0.filter(|_| new.0 == old.0), new.1.filter(|_| new.1 == old.1));
        }
        grew
    }

    /// Replaces infinite bounds by those of `smaller`, and keeps finite bounds.
    fn narrow(&self, into: &mut Interval, smaller: &Interval) -> bool {
        let closed = into.0.zip(smaller.0).map(|(old, new)| (old.0.or(new.0), old.1.or(new.1)));
        assign(into, Interval(closed))
    }
}
