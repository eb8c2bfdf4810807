//! Operators on values: all of them on constants, and the linear ones on the rest.

use super::value::{Term, Value, Widening};
use crate::program::Operator;

const MINUS_ONE: u64 = u64::MAX;

pub(super) fn binary(operator: Operator, left: &Value, right: &Value, bits: u8) -> Value {
    let line = |value: &Value, factor, offset| value.through(Term::line(factor, offset, bits));
    let ones = super::value::low(MINUS_ONE, bits);
    match (operator, left.as_constant(), right.as_constant()) {
        (_, Some(left), Some(right)) => {
            Value::any_of([fold(operator, left, right, bits).map(|it| Term::constant(it, bits))])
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

/// `None` where the result is undefined.
fn fold(operator: Operator, left: u64, right: u64, bits: u8) -> Option<u64> {
    let signed = |value: u64| Widening { bits, is_signed: true }.apply(value) as i64;
    let shift = (right < bits.into()).then_some(right);
    let overflows = signed(right) == -1 && left == 1 << (bits - 1);
    Some(match operator {
        Operator::Add => left.wrapping_add(right),
        Operator::Subtract => left.wrapping_sub(right),
        Operator::Multiply => left.wrapping_mul(right),
        Operator::SignedDivide | Operator::SignedRemainder if overflows => return None,
        Operator::SignedDivide => signed(left).checked_div(signed(right))? as u64,
        Operator::SignedRemainder => signed(left).checked_rem(signed(right))? as u64,
        Operator::UnsignedDivide => left.checked_div(right)?,
        Operator::UnsignedRemainder => left.checked_rem(right)?,
        Operator::ShiftLeft => left << shift?,
        Operator::SignedShiftRight => (signed(left) >> shift?) as u64,
        Operator::UnsignedShiftRight => left >> shift?,
        Operator::And => left & right,
        Operator::Or => left | right,
        Operator::Xor => left ^ right,
    })
}
