//! Operators on values: all of them on constants, and the linear ones on the rest.

use super::value::{Term, Value};
use crate::program::Operator;

const MINUS_ONE: u64 = u64::MAX;

pub(super) fn binary(operator: Operator, left: &Value, right: &Value, bits: u8) -> Value {
    let line = |value: &Value, factor, offset| value.through(Term::line(factor, offset, bits));
    let ones = super::value::low(MINUS_ONE, bits);
    match (operator, left.as_constant(), right.as_constant()) {
        (_, Some(left), Some(right)) => {
            Value::any_of([operator.apply(left, right, bits).map(|it| Term::constant(it, bits))])
        }
        (Operator::Add, _, Some(number)) => line(left, 1, number),
        (Operator::Add, Some(number), _) => line(right, 1, number),
        (Operator::Add, ..) => left.plus(1, right),
        (Operator::Subtract, _, Some(number)) => line(left, 1, number.wrapping_neg()),
        (Operator::Subtract, Some(number), _) => line(right, MINUS_ONE, number),
        (Operator::Subtract, ..) => left.plus(MINUS_ONE, right),
        (Operator::Multiply, _, Some(number)) => line(left, number, 0),
        (Operator::Multiply, Some(number), _) => line(right, number, 0),
        (Operator::ShiftLeft, _, Some(by)) if by < bits.into() => line(left, 1 << by, 0),
        (Operator::Xor, _, Some(number)) if number == ones => line(left, MINUS_ONE, MINUS_ONE),
        _ => Value::unknown(),
    }
}
