//! Linear constant propagation, in wrapping arithmetic.

use super::{FlowAlgebra, assign};

/// What paths do to one integer `l`: a set of functions `a·l + b`, modulo 2⁶⁴.
///
/// The set is closed under affine combination of the pairs `(a, b)`. That loses no constant, and
/// unlike "a line, a point or anything" it stays distributive when multiplication wraps.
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
pub struct Linear(Option<Span>);

/// The pairs `base + m·step + n·(0, spread)`, in echelon form: `step.0` and `spread` are each a
/// power of two or 0, and every other number is reduced by them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct Span {
    base: Pair,
    step: Pair,
    spread: u64,
}

type Pair = (u64, u64);

impl Linear {
    /// An assignment of any value.
    pub const UNKNOWN: Self = Self(Some(Span { base: (0, 0), step: (0, 0), spread: 1 }));

    /// The one function `factor·l + offset`.
    pub const fn new(factor: i64, offset: i64) -> Self {
        Self(Some(Span::of((factor as u64, offset as u64))))
    }

    /// The factor and offset, if this is one function.
    pub fn as_function(&self) -> Option<(i64, i64)> {
        let span = self.0.filter(|span| *span == Span::of(span.base))?;
        Some((span.base.0 as i64, span.base.1 as i64))
    }

    /// The result for `input` (`None` is any value) as a signed integer of width `bits`, if all
    /// functions in the set agree on it.
    ///
    /// # Panics
    /// Unless `bits` is from 1 to 64.
    pub fn apply(&self, input: Option<i64>, bits: u32) -> Option<i64> {
        assert!((1..=64).contains(&bits), "no integer has {bits} bits");
        let narrow = |value: u64| (value << (64 - bits)) as i64 >> (64 - bits);
        let results = self.0?.corners().map(|(factor, offset)| match input {
            Some(l) => Some(narrow(factor.wrapping_mul(l as u64).wrapping_add(offset))),
            None => (narrow(factor) == 0).then(|| narrow(offset)),
        });
        results[0].filter(|_| results.iter().all(|&result| result == results[0]))
    }

    /// For a set of several functions, the input nearest to 0 on which they agree in 64 bits.
    pub fn crossing(&self) -> Option<i64> {
        let (factor, offset) = self.0.filter(|span| span.step.0 != 0)?.step;
        let input = (offset.wrapping_neg() as i64) >> factor.trailing_zeros();
        self.apply(Some(input), 64).map(|_| input)
    }
}

impl Span {
    const fn of(base: Pair) -> Self {
        Self { base, step: (0, 0), spread: 0 }
    }

    /// Pairs whose affine combinations are the whole span.
    fn corners(&self) -> [Pair; 3] {
        let moved = |(a, b): Pair| (self.base.0.wrapping_add(a), self.base.1.wrapping_add(b));
        [self.base, moved(self.step), moved((0, self.spread))]
    }

    fn include(&mut self, pair: Pair) {
        let mut new = (pair.0.wrapping_sub(self.base.0), pair.1.wrapping_sub(self.base.1));
        let shift = new.0.trailing_zeros();
        if shift < self.step.0.trailing_zeros() {
            let finer = (1 << shift, new.1.wrapping_mul(inverse(new.0 >> shift)));
            new = std::mem::replace(&mut self.step, finer);
        }
        // The multiple of the step whose factor wraps to 0 only moves the offset.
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

/// The inverse of an odd number. Each round doubles the correct bits, from three.
fn inverse(odd: u64) -> u64 {
    (0..5).fold(odd, |guess, _| guess.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(guess))))
}

fn span_of(mut pairs: impl Iterator<Item = Pair>) -> Linear {
    Linear(pairs.next().map(|first| {
        let mut span = Span::of(first);
        pairs.for_each(|pair| span.include(pair));
        span
    }))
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
        into != other
            && assign(into, span_of(into.0.iter().chain(&other.0).flat_map(Span::corners)))
    }

    fn extend(&self, first: &Linear, then: &Linear) -> Linear {
        let (Some(first), Some(then)) = (first.0, then.0) else { return Linear(None) };
        span_of(first.corners().into_iter().flat_map(|(a, b)| {
            then.corners().map(|(c, d)| (c.wrapping_mul(a), c.wrapping_mul(b).wrapping_add(d)))
        }))
    }

    fn is_distributive(&self) -> bool {
        true
    }
}
