//! The arithmetic of constant propagation: every operator on constants, and the linear ones on
//! values that still depend on a variable.

use super::linear_value::{Term, Value, Widening, low};
use crate::program::{Conversion, Op, Operand, Operator, Relation};

const MINUS_ONE: u64 = u64::MAX;

/// The result of an instruction that computes an integer of `bits` bits. `None` if it is unknown.
pub(super) fn result(op: &Op, bits: u8, value_of: impl Fn(Operand) -> Value) -> Option<Value> {
    Some(match *op {
        Op::Convert { value, conversion } => {
            let value = value_of(value);
            let from = value.terms().first()?.bits;
            let extension = |is_signed| Term::extension(Widening { bits: from, is_signed }, bits);
            value.through(match conversion {
                Conversion::Reinterpret | Conversion::Truncate if bits <= from => {
                    Term::line(1, 0, bits)
                }
                Conversion::ZeroExtend => extension(false),
                Conversion::SignExtend => extension(true),
                _ => return None,
            })
        }
        Op::Binary { operator, left, right } => {
            binary(operator, &value_of(left), &value_of(right), bits)
        }
        Op::Compare { relation: relation @ (Relation::Equal | Relation::Unequal), left, right } => {
            let are_equal = value_of(left).as_constant()? == value_of(right).as_constant()?;
            Term::constant((are_equal == (relation == Relation::Equal)).into(), bits).into()
        }
        Op::Select { condition, choices: [yes, no] } => match value_of(condition).as_constant() {
            Some(0) => value_of(no),
            Some(_) => value_of(yes),
            None => value_of(yes).or(&value_of(no)),
        },
        _ => return None,
    })
}

fn binary(operator: Operator, left: &Value, right: &Value, bits: u8) -> Value {
    let line = |value: &Value, factor, offset| value.through(Term::line(factor, offset, bits));
    let ones = low(MINUS_ONE, bits);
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
