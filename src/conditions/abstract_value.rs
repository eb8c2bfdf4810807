//! The abstract value of an integer or pointer: a union of a few intervals (an interval domain with
//! bounded disjunction), or the address of a variable or a function.

use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::program::{FunctionId, ids};

/// A value has at most this many intervals. Beyond that, the closest intervals are merged.
const MAX_INTERVALS: usize = 4;

ids! { ValueId }

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Value {
    Any,
    /// One of these numbers. The set is neither empty nor full.
    Numbers(Numbers),
    /// Points into a variable, and so is not null.
    Address,
    Function {
        id: FunctionId,
        /// A function that is only declared may be a weak symbol that nothing defines.
        may_be_null: bool,
    },
}

/// A set of `bits`-wide integers, stored as unsigned intervals.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Numbers {
    bits: u32,
    /// Inclusive `(low, high)` bounds, sorted, and neither overlapping nor adjacent.
    intervals: SmallVec<[(u64, u64); 2]>,
}

/// A bit set of the signs that a number may have: zero, positive or negative.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) struct Signs(pub u8);

/// Interns values, so that analysis states are small and quick to compare.
pub(super) struct Values {
    all: IndexVec<ValueId, (Value, Signs)>,
    ids: FxHashMap<Value, ValueId>,
}

impl Signs {
    pub(super) const ZERO: Self = Self(1);
    pub(super) const POSITIVE: Self = Self(2);
    pub(super) const NEGATIVE: Self = Self(4);
    pub(super) const NOT_ZERO: Self = Self(6);
    pub(super) const ALL: Self = Self(7);

    pub(super) fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

/// A mask with the low `bits` bits set.
pub(super) fn ones(bits: u32) -> u64 {
    u64::MAX >> (64 - bits)
}

impl Numbers {
    pub(super) fn new(bits: u32, intervals: impl IntoIterator<Item = (u64, u64)>) -> Self {
        let mut intervals: SmallVec<[(u64, u64); 2]> = intervals.into_iter().collect();
        intervals.sort_unstable();
        intervals.dedup_by(|next, last| {
            let touches = next.0 <= last.1.saturating_add(1);
            if touches {
                last.1 = last.1.max(next.1);
            }
            touches
        });
        Self { bits, intervals }
    }

    pub(super) fn all(bits: u32) -> Self {
        Self { bits, intervals: smallvec![(0, ones(bits))] }
    }

    pub(super) fn one(number: u64, bits: u32) -> Self {
        let number = number & ones(bits);
        Self { bits, intervals: smallvec![(number, number)] }
    }

    pub(super) fn with_signs(signs: Signs, bits: u32) -> Self {
        let largest = ones(bits) >> 1;
        let classes = [
            (Signs::ZERO, (0, 0)),
            (Signs::POSITIVE, (1, largest)),
            (Signs::NEGATIVE, (largest + 1, ones(bits))),
        ];
        let wanted = classes.into_iter().filter(|&(sign, _)| signs.meets(sign));
        Self::new(bits, wanted.map(|(_, interval)| interval).filter(|(low, high)| low <= high))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.intervals.is_empty()
    }

    pub(super) fn single(&self) -> Option<u64> {
        match self.intervals[..] {
            [(low, high)] if low == high => Some(low),
            _ => None,
        }
    }

    pub(super) fn bounds(&self) -> Option<(u64, u64)> {
        Some((self.intervals.first()?.0, self.intervals.last()?.1))
    }

    /// Adds `step` to each number, with wrapping.
    pub(super) fn shifted(&self, step: u64) -> Self {
        let all = ones(self.bits);
        let pieces = self.intervals.iter().flat_map(|&(low, high)| {
            match (low.wrapping_add(step) & all, high.wrapping_add(step) & all) {
                (low, high) if low <= high => [Some((low, high)), None],
                (low, high) => [Some((low, all)), Some((0, high))],
            }
        });
        Self::new(self.bits, pieces.flatten())
    }

    pub(super) fn intersection(&self, other: &Self) -> Self {
        let mut intervals = SmallVec::new();
        for &(low, high) in &self.intervals {
            let common = other.intervals.iter().map(|it| (it.0.max(low), it.1.min(high)));
            intervals.extend(common.filter(|(low, high)| low <= high));
        }
        Self { bits: self.bits, intervals }
    }

    pub(super) fn complement(&self) -> Self {
        let (mut intervals, mut next) = (SmallVec::new(), Some(0));
        for &(low, high) in &self.intervals {
            intervals.extend(next.filter(|&next| next < low).map(|next| (next, low - 1)));
            next = (high < ones(self.bits)).then(|| high + 1);
        }
        intervals.extend(next.map(|next| (next, ones(self.bits))));
        Self { bits: self.bits, intervals }
    }

    /// All `x` with `x < y` for some `y` in this set, or with `x <= y` if `or_equal` is set.
    pub(super) fn below(&self, is_signed: bool, or_equal: bool) -> Self {
        let ordered = self.biased(is_signed);
        let largest = ordered.intervals.last().map(|it| it.1);
        let limit = largest.and_then(|it| it.checked_sub((!or_equal).into()));
        Self::new(self.bits, limit.map(|limit| (0, limit))).biased(is_signed)
    }

    /// All `x` with `x > y` for some `y` in this set, or with `x >= y` if `or_equal` is set.
    pub(super) fn above(&self, is_signed: bool, or_equal: bool) -> Self {
        let (ordered, all) = (self.biased(is_signed), ones(self.bits));
        let least = ordered.intervals.first().map(|it| it.0).filter(|&it| or_equal || it < all);
        Self::new(self.bits, least.map(|it| (it + u64::from(!or_equal), all))).biased(is_signed)
    }

    pub(super) fn extended(&self, bits: u32, is_signed: bool) -> Self {
        let (largest, fill) = (ones(self.bits) >> 1, ones(bits) - ones(self.bits));
        self.by_halves(bits, |it| if is_signed && it > largest { it + fill } else { it })
    }

    pub(super) fn truncated(&self, bits: u32) -> Self {
        let all = ones(bits);
        let pieces = self.intervals.iter().flat_map(|&(low, high)| match (low & all, high & all) {
            _ if high - low >= all => [Some((0, all)), None],
            (low, high) if low <= high => [Some((low, high)), None],
            (low, high) => [Some((low, all)), Some((0, high))],
        });
        Self::new(bits, pieces.flatten())
    }

    /// Flips the sign bit if `is_signed`, which turns signed order into unsigned order.
    fn biased(&self, is_signed: bool) -> Self {
        if is_signed {
            self.by_halves(self.bits, |it| it ^ 1 << (self.bits - 1))
        } else {
            self.clone()
        }
    }

    /// Maps the set through `function`, which must add one constant to all negative numbers and
    /// another constant to the rest.
    fn by_halves(&self, bits: u32, function: impl Fn(u64) -> u64) -> Self {
        let largest = ones(self.bits) >> 1;
        let halves =
            |&(low, high): &(u64, u64)| [(low, high.min(largest)), (low.max(largest + 1), high)];
        let pieces = self.intervals.iter().flat_map(halves).filter(|(low, high)| low <= high);
        Self::new(bits, pieces.map(|(low, high)| (function(low), function(high))))
    }

    fn signs(&self) -> Signs {
        let has = |&sign: &Signs| !self.intersection(&Self::with_signs(sign, self.bits)).is_empty();
        let signs = [Signs::ZERO, Signs::POSITIVE, Signs::NEGATIVE].into_iter().filter(has);
        Signs(signs.map(|sign| sign.0).sum())
    }
}

impl Value {
    /// A value that covers these numbers. The set must not be empty.
    pub(super) fn of(mut numbers: Numbers) -> Self {
        let intervals = &mut numbers.intervals;
        while intervals.len() > MAX_INTERVALS {
            let gap = |&next: &usize| intervals[next].0 - intervals[next - 1].1;
            let next = (1..intervals.len()).min_by_key(gap).expect("there are several");
            intervals[next - 1].1 = intervals.remove(next).1;
        }
        if intervals[0] == (0, ones(numbers.bits)) { Self::Any } else { Self::Numbers(numbers) }
    }

    pub(super) fn number(number: u64, bits: u32) -> Self {
        Self::Numbers(Numbers::one(number, bits))
    }

    pub(super) fn numbers(&self, bits: u32) -> Numbers {
        match self {
            Self::Numbers(numbers) => numbers.clone(),
            Self::Any | Self::Function { may_be_null: true, .. } => Numbers::all(bits),
            Self::Address | Self::Function { .. } => Numbers::with_signs(Signs::NOT_ZERO, bits),
        }
    }

    pub(super) fn single(&self) -> Option<u64> {
        match self {
            Self::Numbers(numbers) => numbers.single(),
            _ => None,
        }
    }

    /// The intersection with these numbers, or `None` if that is empty.
    pub(super) fn within(self, allowed: &Numbers) -> Option<Self> {
        let common = self.numbers(allowed.bits).intersection(allowed);
        match self {
            _ if common.is_empty() => None,
            Self::Any | Self::Numbers(_) => Some(Self::of(common)),
            Self::Address | Self::Function { .. } => Some(self),
        }
    }

    /// The intersection of the two values, or `None` if that is empty.
    pub(super) fn meet(self, other: &Self) -> Option<Self> {
        match (self, other) {
            (own, Self::Numbers(numbers)) => own.within(numbers),
            (Self::Numbers(numbers), _) => other.clone().within(&numbers),
            (Self::Any, _) => Some(other.clone()),
            (own, _) => Some(own),
        }
    }

    pub(super) fn join(&self, other: &Self) -> Self {
        match (self, other) {
            _ if self == other => self.clone(),
            (Self::Numbers(numbers), other) | (other, Self::Numbers(numbers)) => {
                let more = other.numbers(numbers.bits).intervals;
                Self::of(Numbers::new(numbers.bits, numbers.intervals.iter().copied().chain(more)))
            }
            _ if self.signs() == Signs::NOT_ZERO && other.signs() == Signs::NOT_ZERO => {
                Self::Address
            }
            _ => Self::Any,
        }
    }

    /// Widens the value to all numbers of the same signs, so that ascending chains are short.
    pub(super) fn widened(self) -> Self {
        match self {
            Self::Numbers(numbers) => Self::of(Numbers::with_signs(numbers.signs(), numbers.bits)),
            other => other,
        }
    }

    fn signs(&self) -> Signs {
        match self {
            Self::Numbers(numbers) => numbers.signs(),
            other => other.numbers(u64::BITS).signs(),
        }
    }
}

impl ValueId {
    pub(super) const ANY: Self = Self::from_raw_unchecked(0);
}

impl Values {
    pub(super) fn new() -> Self {
        Self { all: [(Value::Any, Signs::ALL)].into_iter().collect(), ids: FxHashMap::default() }
    }

    pub(super) fn id(&mut self, value: Value) -> ValueId {
        if matches!(value, Value::Any) {
            return ValueId::ANY;
        }
        let known = self.ids.entry(value);
        *known.or_insert_with_key(|value| self.all.push((value.clone(), value.signs())))
    }

    pub(super) fn get(&self, id: ValueId) -> &Value {
        &self.all[id].0
    }

    pub(super) fn signs(&self, id: ValueId) -> Signs {
        self.all[id].1
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    const BITS: u32 = 5;

    fn members(numbers: &Numbers) -> BTreeSet<u64> {
        numbers.intervals.iter().flat_map(|&(low, high)| low..=high).collect()
    }

    #[test]
    fn operations_on_intervals_are_those_on_their_members() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut any = || {
            let starts: Vec<u64> = (0..random.u32(1..7)).map(|_| random.u64(..32)).collect();
            Numbers::new(BITS, starts.into_iter().map(|low| (low, 31.min(low + random.u64(..5)))))
        };
        let all = |is_in: &dyn Fn(u64) -> bool| (0..32).filter(|&it| is_in(it)).collect();
        for _ in 0..500 {
            let (first, second) = (any(), any());
            let (own, other) = (members(&first), members(&second));
            assert_eq!(members(&first.intersection(&second)), &own & &other);
            assert_eq!(members(&first.complement()), all(&|it| !own.contains(&it)));
            assert_eq!(members(&first.truncated(3)), own.iter().map(|it| it % 8).collect());
            let joined = Value::of(first.clone()).join(&Value::of(second));
            assert!(members(&joined.numbers(BITS)).is_superset(&(&own | &other)));
            assert!(members(&joined.widened().numbers(BITS)).is_superset(&own));
            for is_signed in [false, true] {
                let read = |it: u64| it as i64 - if is_signed && it > 15 { 32 } else { 0 };
                let extended = own.iter().map(|&it| read(it) as u64 & 255).collect();
                assert_eq!(members(&first.extended(8, is_signed)), extended);
                for or_equal in [false, true] {
                    let is_less = |a, b| read(a) < read(b) + i64::from(or_equal);
                    let below = all(&|it| own.iter().any(|&limit| is_less(it, limit)));
                    let above = all(&|it| own.iter().any(|&limit| is_less(limit, it)));
                    assert_eq!(members(&first.below(is_signed, or_equal)), below);
                    assert_eq!(members(&first.above(is_signed, or_equal)), above);
                }
            }
        }
    }
}
