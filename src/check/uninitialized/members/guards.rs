//! Recognises a read of a member that is guarded by another member, as in `is_known ? value : 0`.
//! The dataflow analyses do not track conditions on heap memory, so they follow both branches of
//! such a test and would report a false positive.

use super::accesses::{Access, Accesses, Kind};
use crate::check::function_queries::{BlocksBefore, Code};
use crate::program::{
    BlockId, Constant, FunctionId, InstructionId, Op, Operand, Program, Relation,
};

/// A loaded value is followed to a branch through at most this many casts and comparisons.
const MAX_STEPS: usize = 4;

/// Whether the read of `member` is guarded by a test of a flag (another member of its class) that
/// is always zero or, unless `is_certain`, is set by a function that also writes `member`.
pub(super) fn is_guarded(
    accesses: &Accesses,
    code: &Code,
    read: InstructionId,
    member: u32,
    is_certain: bool,
) -> bool {
    let (function, before) = (code.function, BlocksBefore::new(code.function, read));
    let writes = |member: u32| {
        accesses.all.iter().filter(move |it| it.member == member && it.kind != Kind::Use)
    };
    let writers = |member: u32| writes(member).map(|it| it.point.function);
    let is_guard = |test: &&Access| {
        let block = function.block_of(test.point.instruction);
        test.kind == Kind::Use
            && accesses.members[test.member as usize].class
                == accesses.members[member as usize].class
            && test.member != member
            && block != function.block_of(read)
            && before.decides(block)
    };
    let stores_zero = |it: &Access| match code.program.instruction(it.point).op {
        Op::Store { value, .. } | Op::Fill { byte: value, .. } => is_zero(code.program, value),
        _ => false,
    };
    let is_constructor =
        |&id: &FunctionId| code.codebase.code(id).is_some_and(|it| it.is_constructor());
    let first = accesses.all.partition_point(|it| it.point.function < code.id);
    let local = accesses.all[first..].iter().take_while(|it| it.point.function == code.id);
    local.filter(is_guard).any(|guard| {
        let is_never_set =
            writes(guard.member).next().is_some() && writes(guard.member).all(stores_zero);
        let mut setters = writers(guard.member).filter(|it| !is_constructor(it));
        is_never_set
            && side_if_set(code, guard.point.instruction).is_some_and(|it| before.contains(it))
            || !is_certain && setters.any(|setter| writers(member).any(|it| it == setter))
    })
}

/// If a branch tests the loaded value against zero, the successor taken when it is nonzero.
fn side_if_set(code: &Code, load: InstructionId) -> Option<BlockId> {
    let (mut value, mut is_negated) = (code.function.instructions[load].result?, false);
    for _ in 0..MAX_STEPS {
        let user = code.last_use(value)?;
        match user.op {
            Op::Branch { targets, .. } => return Some(targets[usize::from(is_negated)]),
            Op::Compare {
                relation: relation @ (Relation::Equal | Relation::Unequal),
                right,
                ..
            } if is_zero(code.program, right) => {
                is_negated ^= relation == Relation::Equal;
            }
            Op::Convert { .. } => {}
            _ => return None,
        }
        value = user.result?;
    }
    None
}

fn is_zero(program: &Program, operand: Operand) -> bool {
    matches!(operand, Operand::Constant(id) if matches!(program.constants[id], Constant::Null | Constant::Integer { value: 0, .. }))
}
