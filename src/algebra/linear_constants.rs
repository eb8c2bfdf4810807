//! Linear constant propagation (Sagiv, Reps and Horwitz, 1996) in wrapping arithmetic. A weight is
//! an affine set of functions `a·l + b`. Used by `pdsan solve` and by the analysis of LLVM IR.

use super::flow_algebra::{FlowAlgebra, assign};

/// The effect of some paths on an integer variable `l`: a set of functions `a·l + b`, modulo 2⁶⁴.
///
/// The set is closed under affine combination of the pairs `(a, b)`. This loses no constants and,
/// unlike the paper's representation, stays distributive when multiplication wraps around.
///
/// ```
/// use pdsan::algebra::{FlowAlgebra, Linear, LinearConstants};
///
/// let mut either = Linear::new(2, 1);
/// LinearConstants.combine(&mut either, &Linear::new(1, 4));
/// assert_eq!(either.apply(Some(3), 64), Some(7));
/// assert_eq!(either.apply(Some(4), 64), None);
/// assert_eq!(Linear::new(1, 1).apply(Some(127), 8), Some(-128));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Linear(Option<AffineSet>);

/// A non-empty set of functions `a·l + b`: the pairs `(a, b) = base + m·step + n·(0, spread)` for
/// all integers `m` and `n`. The form is canonical (echelon form): `step.0` and `spread` are each 0
/// or a power of two, and the other components are reduced modulo them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct AffineSet {
    base: Pair,
    step: Pair,
    spread: u64,
}

type Pair = (u64, u64);

impl Linear {
    /// The weight of assigning an unknown value to `l`.
    pub const UNKNOWN: Self = Self(Some(AffineSet { base: (0, 0), step: (0, 0), spread: 1 }));

    /// The one function `factor·l + offset`.
    pub const fn new(factor: i64, offset: i64) -> Self {
        Self(Some(AffineSet::of((factor as u64, offset as u64))))
    }

    /// The factor and offset, if the set contains exactly one function.
    pub fn as_function(&self) -> Option<(i64, i64)> {
        let span = self.0.filter(AffineSet::is_one_function)?;
        Some((span.base.0 as i64, span.base.1 as i64))
    }

    /// The result for `input` (`None` is any value) as a signed integer of width `bits`, if all
    /// functions in the set agree on it.
    ///
    /// # Panics
    /// If `bits` is not in `1..=64`.
    pub fn apply(&self, input: Option<i64>, bits: u32) -> Option<i64> {
        assert!((1..=64).contains(&bits), "no integer has {bits} bits");
        let narrow = |value: u64| (value << (64 - bits)) as i64 >> (64 - bits);
        let mut results = self.0?.corners().map(|(factor, offset)| match input {
            Some(l) => Some(narrow(factor.wrapping_mul(l as u64).wrapping_add(offset))),
            None => (narrow(factor) == 0).then(|| narrow(offset)),
        });
        results.next()?.filter(|&first| results.all(|result| result == Some(first)))
    }

    /// For a set of several functions, the input nearest to 0 on which they agree in 64 bits.
    pub fn crossing(&self) -> Option<i64> {
        self.0.filter(|span| !span.is_one_function())?.crossing()
    }
}

impl AffineSet {
    pub(crate) const fn of(base: Pair) -> Self {
        Self { base, step: (0, 0), spread: 0 }
    }

    /// The affine hull of these functions. `None` if there are none.
    pub(crate) fn spanning(mut pairs: impl Iterator<Item = Pair>) -> Option<Self> {
        let mut span = Self::of(pairs.next()?);
        pairs.for_each(|pair| span.include(pair));
        Some(span)
    }

    /// One to three functions whose affine combinations are the whole set.
    pub(crate) fn corners(self) -> impl Iterator<Item = Pair> + Clone {
        let moves = [self.step, (0, self.spread)].into_iter().filter(|&it| it != (0, 0));
        let moved = move |(a, b): Pair| (self.base.0.wrapping_add(a), self.base.1.wrapping_add(b));
        std::iter::once(self.base).chain(moves.map(moved))
    }

    pub(crate) fn is_one_function(&self) -> bool {
        (self.step, self.spread) == ((0, 0), 0)
    }

    /// The input nearest to 0 on which all the functions agree, if there is one.
    pub(crate) fn crossing(&self) -> Option<i64> {
        let (factor, offset) = self.step;
        let input = (offset.wrapping_neg() as i64).wrapping_shr(factor.trailing_zeros());
        (self.spread == 0).then_some(input)
    }

    fn include(&mut self, pair: Pair) {
        let mut new = (pair.0.wrapping_sub(self.base.0), pair.1.wrapping_sub(self.base.1));
        let shift = new.0.trailing_zeros();
        if shift < self.step.0.trailing_zeros() {
            let finer = (1 << shift, new.1.wrapping_mul(inverse(new.0 >> shift)));
            new = std::mem::replace(&mut self.step, finer);
        }
        // Some multiple of `step` wraps to `(0, wrapped)`, so `spread` must divide `wrapped`.
        let wrapped = self.step.1.checked_shl(64 - self.step.0.trailing_zeros()).unwrap_or(0);
        let offsets = self.spread | self.reduced(new).1 | wrapped;
        self.spread = offsets & offsets.wrapping_neg();
        self.step.1 &= self.spread.wrapping_sub(1);
        self.base = self.reduced(self.base);
        self.base.1 &= self.spread.wrapping_sub(1);
    }

    fn reduced(&self, (factor, offset): Pair) -> Pair {
        let steps = factor.checked_div(self.step.0).unwrap_or(0);
        (factor - steps * self.step.0, offset.wrapping_sub(steps.wrapping_mul(self.step.1)))
    }
}

/// The inverse of an odd number modulo 2⁶⁴. Each Newton step doubles the correct bits, from 3.
fn inverse(odd: u64) -> u64 {
    (0..5).fold(odd, |guess, _| guess.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(guess))))
}

/// [`Linear`] weights. Zero is the empty set of functions.
#[derive(Clone, Copy, Debug, Default)]
pub struct LinearConstants;

impl FlowAlgebra for LinearConstants {
    type Weight = Linear;

    fn zero(&self) -> Linear {
        Linear(None)
    }

    fn one(&self) -> Linear {
        Linear::new(1, 0)
    }

    fn combine(&self, into: &mut Linear, other: &Linear) -> bool {
        let corners = into.0.into_iter().chain(other.0).flat_map(AffineSet::corners);
        into != other && assign(into, Linear(AffineSet::spanning(corners)))
    }

    fn extend(&self, first: &Linear, then: &Linear) -> Linear {
        let (Some(first), Some(then)) = (first.0, then.0) else { return Linear(None) };
        Linear(AffineSet::spanning(first.corners().flat_map(|(a, b)| {
            then.corners().map(move |(c, d)| (c.wrapping_mul(a), c.wrapping_mul(b).wrapping_add(d)))
        })))
    }

    fn is_distributive(&self) -> bool {
        true
    }
}
