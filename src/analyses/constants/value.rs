//! What is known of one integer, in terms of the values that variables had before.

use smallvec::SmallVec;

use crate::analyses::framework::evidence::Cell;

/// A value that may come from more variables is unknown.
const MAX_SOURCES: usize = 4;

/// `factor·l + offset` modulo 2^`bits`, where `l` is the source, provided that the low `fixed`
/// bits of `l` are `residue`. For any other `l` the value is unknown.
///
/// That proviso is what remains where paths with different functions meet: the inputs on which
/// they agree. It only tightens, at most 64 times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Term {
    /// `None` for a constant.
    pub source: Option<Cell>,
    /// Needed only if the term depends on more bits of `l` than the source has.
    widening: Option<Widening>,
    factor: u64,
    offset: u64,
    residue: u64,
    fixed: u8,
    pub bits: u8,
}

/// Takes the low `bits` of an integer, and extends them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Widening {
    pub bits: u8,
    pub is_signed: bool,
}

/// The integer that all these terms give, if they agree. With no terms it is unknown.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Value(SmallVec<[Term; 1]>);

impl Widening {
    pub(super) fn apply(self, value: u64) -> u64 {
        let spare = 64 - self.bits;
        if self.is_signed {
            ((value << spare) as i64 >> spare) as u64
        } else {
            low(value, self.bits)
        }
    }
}

impl Term {
    pub(super) fn constant(value: u64, bits: u8) -> Self {
        Self::line(0, low(value, bits), bits)
    }

    pub(super) fn copy(source: Cell, bits: u8) -> Self {
        Self { source: Some(source), ..Self::line(1, 0, bits) }
    }

    /// A function without a source, to be put [`after`](Self::after) another term.
    pub(super) fn line(factor: u64, offset: u64, bits: u8) -> Self {
        Self { source: None, widening: None, factor, offset, residue: 0, fixed: 0, bits }
    }

    /// The same for a conversion to more bits.
    pub(super) fn extension(widening: Widening, bits: u8) -> Self {
        Self { widening: Some(widening), ..Self::line(1, 0, bits) }
    }

    /// Whether this is the cell's earlier value wherever it is known.
    pub(super) fn keeps(&self, cell: Cell) -> bool {
        Self { residue: 0, fixed: 0, ..*self } == Self::copy(cell, self.bits)
    }

    pub(super) fn as_constant(&self) -> Option<u64> {
        self.source.is_none().then_some(self.offset)
    }

    /// This term with `inner` in the place of its source.
    pub(super) fn after(self, inner: Self) -> Option<Self> {
        let inner = self.widening.map_or(Some(inner), |widening| inner.widened(widening))?;
        let composed = Self {
            factor: self.factor.wrapping_mul(inner.factor),
            offset: self.factor.wrapping_mul(inner.offset).wrapping_add(self.offset),
            bits: self.bits,
            ..inner
        };
        let miss = inner.offset.wrapping_sub(self.residue);
        Some(composed.requiring(inner.factor, miss, self.fixed)?.normalised())
    }

    /// `self + sign·other`, if that is linear in one source.
    fn plus(self, sign: u64, other: Self) -> Option<Self> {
        let sum = Self {
            factor: self.factor.wrapping_add(sign.wrapping_mul(other.factor)),
            offset: self.offset.wrapping_add(sign.wrapping_mul(other.offset)),
            ..self
        };
        self.has_input_of(&other).then(|| sum.with_proviso_of(other))?.map(Self::normalised)
    }

    fn has_input_of(&self, other: &Self) -> bool {
        (self.source, self.widening) == (other.source, other.widening)
    }

    /// The term where it agrees with one that has the same input or none.
    fn agreeing_with(self, other: Self) -> Option<Self> {
        let factor = self.factor.wrapping_sub(other.factor);
        let offset = self.offset.wrapping_sub(other.offset);
        self.with_proviso_of(other)?.requiring(factor, offset, self.bits)
    }

    fn with_proviso_of(self, other: Self) -> Option<Self> {
        self.requiring(1, other.residue.wrapping_neg(), other.fixed)
    }

    /// Adds the proviso `factor·l + offset ≡ 0` modulo 2^`bits`, unless no `l` would be left.
    fn requiring(self, factor: u64, offset: u64, bits: u8) -> Option<Self> {
        let (factor, wanted) = (low(factor, bits), low(offset.wrapping_neg(), bits));
        if factor == 0 {
            return (wanted == 0).then_some(self);
        }
        let shift = factor.trailing_zeros();
        let fixed = bits - shift as u8;
        let residue = low((wanted >> shift).wrapping_mul(inverse(factor >> shift)), fixed);
        let is_possible = wanted.trailing_zeros() >= shift
            && low(residue ^ self.residue, fixed.min(self.fixed)) == 0;
        is_possible.then_some(if fixed > self.fixed {
            Self { residue, fixed, ..self }
        } else {
            self
        })
    }

    /// The term in 64 bits. Widening does not commute with arithmetic that may have wrapped.
    fn widened(self, widening: Widening) -> Option<Self> {
        let (factor, offset) = (low(self.factor, widening.bits), low(self.offset, widening.bits));
        if factor.trailing_zeros() + u32::from(self.fixed) >= widening.bits.into() {
            let only = widening.apply(factor.wrapping_mul(self.residue).wrapping_add(offset));
            return Some(Self { factor: 0, offset: only, bits: 64, ..self });
        }
        let widening = match self.widening {
            _ if (factor, offset) != (1, 0) => return None,
            Some(first) if first.bits < widening.bits => {
                (widening.is_signed || !first.is_signed).then_some(first)?
            }
            _ => widening,
        };
        Some(Self { widening: Some(widening), factor, offset, bits: 64, ..self })
    }

    fn normalised(self) -> Self {
        let (factor, offset) = (low(self.factor, self.bits), low(self.offset, self.bits));
        if factor == 0 && self.fixed == 0 {
            return Self::constant(offset, self.bits);
        }
        let widening = self.widening.filter(|widening| widening.bits < self.bits.max(self.fixed));
        Self { factor, offset, widening, ..self }
    }
}

impl Value {
    pub(super) fn unknown() -> Self {
        Self::default()
    }

    pub(super) fn terms(&self) -> &[Term] {
        &self.0
    }

    pub(super) fn as_constant(&self) -> Option<u64> {
        self.0.first()?.as_constant()
    }

    /// The value that may be any of these terms, of which a missing one is unknown.
    pub(super) fn any_of(terms: impl IntoIterator<Item = Option<Term>>) -> Self {
        let mut value = Self::unknown();
        let is_known = terms.into_iter().all(|term| term.and_then(|it| value.admit(it)).is_some());
        if is_known { value } else { Self::unknown() }
    }

    pub(super) fn or(&self, other: &Self) -> Self {
        if self.0.is_empty() || other.0.is_empty() {
            return Self::unknown();
        }
        Self::any_of(self.0.iter().chain(&other.0).copied().map(Some))
    }

    pub(super) fn through(&self, function: Term) -> Self {
        Self::any_of(self.0.iter().map(|&term| function.after(term)))
    }

    /// `self + sign·other`, for two that are no constants.
    pub(super) fn plus(&self, sign: u64, other: &Self) -> Self {
        match (self.terms(), other.terms()) {
            (&[left], &[right]) => Self::any_of([left.plus(sign, right)]),
            _ => Self::unknown(),
        }
    }

    /// The value of these terms, with each source replaced for which `value_of` has a value.
    pub(super) fn substituted(
        terms: impl Iterator<Item = Term>,
        mut value_of: impl FnMut(Cell) -> Option<Self>,
    ) -> Self {
        let mut result = Self::unknown();
        for term in terms {
            let is_known = match term.source.and_then(&mut value_of) {
                None => result.admit(term).is_some(),
                Some(Self(inner)) => {
                    let mut composed = inner.iter().map(|&inner| term.after(inner));
                    !inner.is_empty()
                        && composed.all(|it| it.and_then(|it| result.admit(it)).is_some())
                }
            };
            if !is_known {
                return Self::unknown();
            }
        }
        result
    }

    /// Adds a term. Fails if the terms can then never agree, or are too many.
    fn admit(&mut self, term: Term) -> Option<()> {
        let is_alike = |known: &&mut Term| {
            known.has_input_of(&term) || known.source.is_none() || term.source.is_none()
        };
        match self.0.iter_mut().find(is_alike) {
            Some(known) if *known == term => {}
            Some(known) if known.source.is_none() => *known = term.agreeing_with(*known)?,
            Some(known) => *known = known.agreeing_with(term)?,
            None => self.0.push(term),
        }
        (self.0.len() <= MAX_SOURCES).then_some(())
    }
}

impl From<Term> for Value {
    fn from(term: Term) -> Self {
        Self(SmallVec::from_buf([term]))
    }
}

pub(super) fn low(value: u64, bits: u8) -> u64 {
    value & u64::MAX.checked_shr(64 - u32::from(bits)).unwrap_or(0)
}

/// The inverse of an odd number. Each round doubles the correct bits, from three.
fn inverse(odd: u64) -> u64 {
    (0..5).fold(odd, |guess, _| guess.wrapping_mul(2u64.wrapping_sub(odd.wrapping_mul(guess))))
}

#[cfg(test)]
mod tests {
    use super::*;

    const INPUT: Cell = Cell::Frame(0);

    fn evaluate(value: &Value, input: u64) -> Option<u64> {
        let input = Value::from(Term::constant(input, 6));
        Value::substituted(value.terms().iter().copied(), |_| Some(input.clone())).as_constant()
    }

    #[test]
    fn a_term_that_keeps_its_cell_is_unchanged_by_a_path_that_leaves_the_cell_alone() {
        let copy = Value::from(Term::copy(INPUT, 6));
        for (factor, offset) in (0..8).flat_map(|factor| (0..64).map(move |it| (factor, it))) {
            let line = copy.through(Term::line(factor, offset, 6));
            assert_eq!(line.terms()[0].keeps(INPUT), (factor, offset) == (1, 0));
            let either = line.or(&copy);
            if matches!(either.terms(), [only] if only.keeps(INPUT)) {
                assert_eq!([either.or(&copy), copy.or(&either)], [either.clone(), either]);
            }
        }
        let five_or_kept = Value::from(Term::constant(5, 6)).or(&copy).terms()[0];
        assert!(five_or_kept.keeps(INPUT) && !five_or_kept.keeps(Cell::Shared(0)));
    }

    /// Builds a value step by step, beside the results of all its paths for each 6-bit input.
    #[test]
    fn a_value_is_constant_only_where_all_paths_agree_and_wherever_linear_ones_do() {
        let mut random = fastrand::Rng::with_seed(4);
        for round in 0..4000 {
            let (mut value, mut bits) = (Value::from(Term::copy(INPUT, 6)), 6);
            let mut results: Vec<Vec<u64>> = (0..64).map(|input| vec![input]).collect();
            let mut is_exact = true;
            for _ in 0..4 {
                if round % 2 == 1 && random.bool() {
                    let (from, to) = (bits, random.u8(2..10));
                    let widening = Widening { bits: from, is_signed: random.bool() };
                    value = value.through(match to > from {
                        true => Term::extension(widening, to),
                        false => Term::line(1, 0, to),
                    });
                    results.iter_mut().flatten().for_each(|it| *it = low(widening.apply(*it), to));
                    (bits, is_exact) = (to, false);
                    continue;
                }
                // Odd factors lose no difference between paths, so nothing may be missed.
                let factor =
                    |random: &mut fastrand::Rng| random.u64(..8) | u64::from(round % 4 == 0);
                let lines = [(); 2].map(|()| (factor(&mut random), 2 * random.u64(..4)));
                let lines = &lines[..random.usize(1..=2)];
                is_exact &= lines.iter().all(|(factor, _)| factor % 2 == 1);
                let paths = lines.iter().map(|&(a, b)| value.through(Term::line(a, b, bits)));
                value = paths.reduce(|all, path| all.or(&path)).unwrap();
                for results in &mut results {
                    let each = |&l: &u64| lines.iter().map(move |&(a, b)| low(a * l + b, bits));
                    *results = results.iter().flat_map(each).collect();
                }
            }
            for (results, input) in results.iter().zip(0..) {
                let agreed = results.iter().all(|&it| it == results[0]).then_some(results[0]);
                let found = evaluate(&value, input);
                assert!(found == agreed || found.is_none() && !is_exact, "{value:?} at {input}");
            }
        }
    }
}
