//! Interval arithmetic on terms, for the tests that
//! [`Interpreter`](crate::conditions::abstract_interpreter::Interpreter) alone cannot decide, such as whether
//! `c & 0x1f` or `byte - '0'` can be large.

use super::executor::Executor;
use super::symbolic_state::State;
use crate::conditions::abstract_value::{Numbers, ones};
use crate::conditions::term::{Kind, TermId};
use crate::program::Operator;

impl Executor<'_> {
    /// The values that the term can have under the path's conditions.
    pub(super) fn range(&mut self, state: &State, term: TermId) -> Numbers {
        let bits = self.terms[term].bits;
        let known = self.interpreter().value(&state.facts, term).numbers(bits);
        let computed = match self.terms[term].kind {
            Kind::Extend { is_signed, operand } => {
                self.range(state, operand).extended(bits, is_signed)
            }
            Kind::Truncate(operand) => self.range(state, operand).truncated(bits),
            Kind::Binary(operator, operands) => {
                let [left, right] = operands.map(|it| self.range(state, it));
                match (operator, right.single()) {
                    (Operator::Add, Some(step)) => left.shifted(step),
                    _ => Numbers::new(
                        bits,
                        [bounds(operator, &left, &right, bits).unwrap_or((0, ones(bits)))],
                    ),
                }
            }
            _ => return known,
        };
        known.intersection(&computed)
    }

    /// Adds the path constraint that `term` is in `allowed`. Returns false on a contradiction.
    pub(super) fn assume(&mut self, state: &mut State, term: TermId, allowed: &Numbers) -> bool {
        let compared = self.compared(term);
        for operand in compared.into_iter().flatten() {
            let range = self.range(state, operand);
            if range.is_empty() || !self.interpreter().assume(&mut state.facts, operand, &range) {
                return false;
            }
        }
        self.interpreter().assume(&mut state.facts, term, allowed)
            && compared.into_iter().flatten().all(|operand| self.narrow_summand(state, operand))
    }

    /// The arithmetic operands of a comparison, or the term itself if it is arithmetic.
    fn compared(&self, term: TermId) -> [Option<TermId>; 2] {
        let is_computed = |&it: &TermId| {
            matches!(
                self.terms[it].kind,
                Kind::Binary(..) | Kind::Extend { .. } | Kind::Truncate(_)
            )
        };
        match self.terms[term].kind {
            Kind::Not(operand) => self.compared(operand),
            Kind::Equal(operands) | Kind::Less { operands, .. } => {
                operands.map(|it| Some(it).filter(is_computed))
            }
            _ => [Some(term).filter(is_computed), None],
        }
    }

    /// Narrows the range of `n` from the range of a sum such as `n + 1`. False on a contradiction.
    fn narrow_summand(&mut self, state: &mut State, sum: TermId) -> bool {
        let Kind::Binary(Operator::Add, [summand, step]) = self.terms[sum].kind else {
            return true;
        };
        let Kind::Number(step) = self.terms[step].kind else { return true };
        let range = self.range(state, sum).shifted(step.wrapping_neg());
        self.interpreter().assume(&mut state.facts, summand, &range)
    }
}

/// The unsigned minimum and maximum of `left operator right`. `None` if the operation may wrap.
fn bounds(operator: Operator, left: &Numbers, right: &Numbers, bits: u32) -> Option<(u64, u64)> {
    let ((low, high), (least, most)) = (left.bounds()?, right.bounds()?);
    let is_natural = high.max(most) <= ones(bits) >> 1;
    let result = match operator {
        Operator::Add => (low.checked_add(least)?, high.checked_add(most)?),
        Operator::Subtract => (low.checked_sub(most)?, high - least),
        Operator::Multiply => (low.checked_mul(least)?, high.checked_mul(most)?),
        Operator::ShiftLeft => (low, high.checked_mul(1u64.checked_shl(most.try_into().ok()?)?)?),
        Operator::And => (0, high.min(most)),
        Operator::Or | Operator::Xor => {
            (0, u64::MAX.checked_shr((high | most).leading_zeros()).unwrap_or(0))
        }
        Operator::SignedShiftRight | Operator::SignedDivide | Operator::SignedRemainder
            if !is_natural =>
        {
            return None;
        }
        Operator::UnsignedShiftRight | Operator::SignedShiftRight => {
            (0, high.checked_shr(least.try_into().ok()?)?)
        }
        Operator::UnsignedDivide | Operator::SignedDivide => {
            (low.checked_div(most)?, high / least.max(1))
        }
        Operator::UnsignedRemainder | Operator::SignedRemainder => {
            (0, high.min(most.checked_sub(1)?))
        }
    };
    (result.1 <= ones(bits)).then_some(result)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_result_is_within_its_bounds() {
        use Operator::*;
        let mut random = fastrand::Rng::with_seed(1);
        let mut interval = || {
            let low = random.u64(..32);
            (low, 31.min(low + random.u64(..6)))
        };
        let operators = [
            Add,
            Subtract,
            Multiply,
            SignedDivide,
            UnsignedDivide,
            SignedRemainder,
            UnsignedRemainder,
            ShiftLeft,
            SignedShiftRight,
            UnsignedShiftRight,
            And,
            Or,
            Xor,
        ];
        let mut bounded = 0;
        for operator in operators.into_iter().cycle().take(4000) {
            let (left, right) = (interval(), interval());
            let [own, other] = [left, right].map(|it| Numbers::new(5, [it]));
            let moved = own.shifted(right.0);
            assert!(
                (left.0..=left.1)
                    .all(|it| !moved.intersection(&Numbers::one(it + right.0, 5)).is_empty())
            );
            let Some((low, high)) = bounds(operator, &own, &other, 5) else { continue };
            bounded += 1;
            for (a, b) in (left.0..=left.1).flat_map(|a| (right.0..=right.1).map(move |b| (a, b))) {
                let result = operator.apply(a, b, 5).map(|it| it & 31);
                assert!(result.is_none_or(|it| (low..=high).contains(&it)), "{a} {operator:?} {b}");
            }
        }
        assert!(bounded > 1000);
    }
}
