//! The abstract value of one integer at the end of some paths, in terms of values at their start.
//!
//! After `if (c) y = 2*x + 1; else y = x + 4;`, `y` is one *term*: the set of functions
//! `{2x + 1, x + 4}`. It is a constant if `x` turns out to be 3, where they agree. If the paths
//! take `y` from different variables, it has a term for each.

use smallvec::SmallVec;

use crate::algebra::AffineSet;
use crate::analyses::framework::witness_oracle::Cell;

/// A value that may come from more than this many variables (its *sources*) is unknown.
const MAX_SOURCES: usize = 4;

/// A set of linear functions of one source, modulo 2^`bits`, that agree on at least one input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Term {
    /// `None` for a constant.
    pub source: Option<Cell>,
    /// The extension applied to the source first, if the term is wider than the source.
    widening: Option<Widening>,
    /// Factors and offsets are in the top `bits` bits, so that they wrap as 64-bit numbers do.
    functions: AffineSet,
    pub bits: u8,
}

/// A sign or zero extension of an integer's low `bits` bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Widening {
    pub bits: u8,
    pub is_signed: bool,
}

/// The join of one term for each source variable. The value is a constant once all terms give the
/// same number. An empty list means unknown.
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
        Self::line(0, value, bits)
    }

    pub(super) fn copy(source: Cell, bits: u8) -> Self {
        Self { source: Some(source), ..Self::line(1, 0, bits) }
    }

    /// The function `x ↦ factor·x + offset`. [`after`](Self::after) later supplies a term for `x`.
    pub(super) fn line(factor: u64, offset: u64, bits: u8) -> Self {
        let functions = AffineSet::of((factor << (64 - bits), offset << (64 - bits)));
        Self { source: None, widening: None, functions, bits }
    }

    /// A sign or zero extension to `bits` bits. [`after`](Self::after) later supplies its operand.
    pub(super) fn extension(widening: Widening, bits: u8) -> Self {
        Self { widening: Some(widening), ..Self::line(1, 0, bits) }
    }

    /// Whether one of the term's functions leaves this variable as it was.
    pub(super) fn keeps(&self, variable: Cell) -> bool {
        let copy = Self::copy(variable, self.bits);
        self.has_input_of(&copy) && self.or(copy) == Some(*self)
    }

    pub(super) fn as_constant(&self) -> Option<u64> {
        self.pairs().next().filter(|_| self.source.is_none()).map(|it| it.1)
    }

    /// Function composition: substitutes the term `inner` for this term's source variable.
    pub(super) fn after(self, inner: Self) -> Option<Self> {
        let inner = self.widening.map_or(Some(inner), |widening| inner.widened(widening))?;
        let composed = inner.pairs().flat_map(|(a, b)| {
            self.pairs().map(move |(c, d)| (c.wrapping_mul(a), c.wrapping_mul(b).wrapping_add(d)))
        });
        inner.with(composed, self.bits)
    }

    /// `self + sign·other`, if that is linear in one source.
    fn plus(self, sign: u64, other: Self) -> Option<Self> {
        let add = |own: u64, more: u64| own.wrapping_add(sign.wrapping_mul(more));
        let sums =
            self.pairs().flat_map(|(a, b)| other.pairs().map(move |(c, d)| (add(a, c), add(b, d))));
        self.with(sums, self.bits).filter(|_| self.has_input_of(&other))
    }

    /// The join with a constant, or with a term that has the same input.
    fn or(self, other: Self) -> Option<Self> {
        self.with(self.pairs().chain(other.pairs()), self.bits)
    }

    fn has_input_of(&self, other: &Self) -> bool {
        (self.source, self.widening) == (other.source, other.widening)
    }

    /// The `(a, b)` of a few functions `a·x + b` whose affine hull is the term's whole set.
    fn pairs(self) -> impl Iterator<Item = (u64, u64)> + Clone {
        self.functions.corners().map(move |(a, b)| (a >> (64 - self.bits), b >> (64 - self.bits)))
    }

    /// This term with its functions replaced by `pairs`. `None` (unknown) if they agree on no
    /// input, since the term could then never become a constant.
    fn with(self, pairs: impl Iterator<Item = (u64, u64)>, bits: u8) -> Option<Self> {
        let functions =
            AffineSet::spanning(pairs.map(|(a, b)| (a << (64 - bits), b << (64 - bits))))?;
        functions.crossing()?;
        let has_input = functions.corners().any(|(factor, _)| factor != 0);
        let widening = self.widening.filter(|it| has_input && it.bits < bits);
        Some(Self { source: self.source.filter(|_| has_input), widening, functions, bits })
    }

    /// Extends the term to 64 bits. Extension does not commute with arithmetic that may wrap, so
    /// this works only for a constant, a copy, or functions that agree on a known input.
    fn widened(self, widening: Widening) -> Option<Self> {
        let narrow = self.with(self.pairs(), widening.bits)?;
        let (factor, offset) = narrow.pairs().next()?;
        if narrow.source.is_none() {
            return Some(Self::constant(widening.apply(offset), 64));
        }
        let wide = Self { widening: narrow.widening.or(Some(widening)), ..narrow };
        if narrow.functions.is_one_function() {
            // A sign extension followed by a zero extension cannot be folded into one extension.
            let is_one = widening.is_signed || narrow.widening.is_none_or(|it| !it.is_signed);
            return wide
                .with([(1, 0)].into_iter(), 64)
                .filter(|_| is_one && (factor, offset) == (1, 0));
        }
        // The result is known for the one input on which all the functions agree.
        let input = wide.widening?.apply(narrow.functions.crossing()? as u64);
        let at_input = |(a, b): (u64, u64)| widening.apply(a.wrapping_mul(input).wrapping_add(b));
        let result = at_input((factor, offset));
        let pairs = [(0, result), (1, result.wrapping_sub(input))];
        wide.with(pairs.into_iter(), 64).filter(|_| narrow.pairs().all(|it| at_input(it) == result))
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

    /// The join of these terms, in which `None` is an unknown value.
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

    /// `self + sign·other`, where neither is a constant.
    pub(super) fn plus(&self, sign: u64, other: &Self) -> Self {
        match (self.terms(), other.terms()) {
            (&[left], &[right]) => Self::any_of([left.plus(sign, right)]),
            _ => Self::unknown(),
        }
    }

    /// The join of these terms, after substituting `value_of(source)` wherever that is `Some`.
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

    /// Joins in a term. Fails if the value can no longer be constant, or has too many sources.
    fn admit(&mut self, term: Term) -> Option<()> {
        let is_alike = |known: &&mut Term| {
            known.has_input_of(&term) || known.source.is_none() || term.source.is_none()
        };
        match self.0.iter_mut().find(is_alike) {
            Some(known) if *known == term => {}
            Some(known) if known.source.is_none() => *known = term.or(*known)?,
            Some(known) => *known = known.or(term)?,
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

#[cfg(test)]
mod tests {
    use super::*;

    const INPUT: Cell = Cell::Frame(0);

    fn evaluate(value: &Value, input: u64) -> Option<u64> {
        let input = Value::from(Term::constant(input, 6));
        Value::substituted(value.terms().iter().copied(), |_| Some(input.clone())).as_constant()
    }

    #[test]
    fn a_term_that_keeps_its_variable_is_unchanged_by_a_path_that_leaves_it_alone() {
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

    /// Compares random abstract values with all paths' concrete results, for each 6-bit input.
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
                // Odd factors are invertible, so with them the analysis must find every constant.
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
