//! Telling the two returns of a `setjmp` apart, by the branch that tests its result.

use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::program::{
    BlockId, Constant, Conversion, Function, InstructionId, Op, Operand, Operator, Program,
    Relation,
};

/// The blocks that the run after a `setjmp` leads to when the result is not zero, and when it is.
pub(super) fn outcomes(
    program: &Program,
    function: &Function,
    run: Range<InstructionId>,
) -> Option<[BlockId; 2]> {
    // The registers and locals that are zero just when the result is, or just when it is not.
    let mut is_inverse = FxHashMap::default();
    is_inverse.insert(Operand::Register(function.instructions[run.start - 1].result?), false);
    for instruction in &function.instructions.raw[run.start.index()..run.end.index()] {
        let known = |operand: Operand| is_inverse.get(&operand).copied();
        let result = instruction.result.map(Operand::Register);
        let (holder, value) = match instruction.op {
            Op::Branch { condition, targets: [yes, no] } => {
                return known(condition)
                    .map(|is_inverse| if is_inverse { [no, yes] } else { [yes, no] });
            }
            Op::Store {
                address: local @ Operand::Local(_),
                value: value @ Operand::Register(_),
                ..
            } => (Some(local), known(value)),
            Op::Load { address: local @ Operand::Local(_), .. } => (result, known(local)),
            Op::Convert { value, conversion: Conversion::ZeroExtend | Conversion::SignExtend } => {
                (result, known(value))
            }
            Op::Compare {
                relation: relation @ (Relation::Equal | Relation::Unequal),
                left,
                right,
            } if program.integer(right) == Some(0) => {
                (result, known(left).map(|is_inverse| is_inverse ^ (relation == Relation::Equal)))
            }
            Op::Binary { operator: Operator::Xor, left, right } if is_true(program, right) => {
                (result, known(left).map(|is_inverse| !is_inverse))
            }
            _ => return None,
        };
        is_inverse.insert(holder?, value?);
    }
    None
}

fn is_true(program: &Program, operand: Operand) -> bool {
    matches!(operand, Operand::Constant(id) if program.constants[id] == Constant::Integer { value: -1, bits: 1 })
}
