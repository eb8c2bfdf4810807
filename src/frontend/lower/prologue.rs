//! Finds a function's prologue: the leading instructions that only spill parameters into locals.

use rustc_hash::FxHashSet;

use crate::program::{BlockId, DebugInfo, Function, Op, Operand, Program, Register};

pub(super) fn mark(function: &mut Function, program: &Program, debug_info: DebugInfo) {
    // Clang's `main` zeroes its return slot before the spills. That store is moved after them.
    let zeroes_result = function.symbol == "main"
        && matches!(function.instructions[0].op,
            Op::Store { address: Operand::Local(local), value: Operand::Constant(_), .. }
                if !function.locals[local].is_register);
    let start = usize::from(zeroes_result);
    let len = spill_count(function, program, start, debug_info);
    function.instructions.raw[..start + len].rotate_left(start);
    function.prologue_len = len as u32;
}

/// Counts the instructions that spill parameters. They have no source line, and they convert or
/// unpack a parameter and store it into a local, perhaps through a temporary.
fn spill_count(
    function: &Function,
    program: &Program,
    start: usize,
    debug_info: DebugInfo,
) -> usize {
    let has_lines = debug_info != DebugInfo::Missing;
    let parameters = (0..function.parameters.len()).map(Register::new);
    let mut incoming: FxHashSet<Operand> = parameters.map(Operand::Register).collect();
    let mut fields = FxHashSet::default();
    let mut count = 0;
    let block = &function.instructions.raw[start..function.block_range(BlockId::new(0)).end];
    for (position, instruction) in block.iter().enumerate() {
        if instruction.location.is_some() {
            break;
        }
        let is_in_frame =
            |address| matches!(address, Operand::Local(_)) || fields.contains(&address);
        let result = instruction.result.map(Operand::Register);
        match instruction.op {
            Op::Offset { base, .. } if is_in_frame(base) => fields.extend(result),
            Op::Convert { value, .. }
            | Op::Extract { aggregate: value, .. }
            | Op::Binary { left: value, .. }
                if incoming.contains(&value) =>
            {
                incoming.extend(result);
            }
            // Some calling conventions pass a scalar by reference, or coerce it through memory.
            Op::Load { address, .. }
                if incoming.contains(&address) || (has_lines && is_in_frame(address)) =>
            {
                incoming.extend(result);
            }
            Op::Store { address: Operand::Local(local), .. }
                if function.locals[local].is_register =>
            {
                count = position + 1;
            }
            Op::Store { address, value, .. }
                if is_in_frame(address) && incoming.contains(&value) =>
            {
                count = position + 1;
            }
            Op::Copy { to: Operand::Local(_), from, size, .. } => {
                // Without debug info, an ABI coercion differs from `T q = p;` only in its size.
                let is_spill = match from {
                    Operand::Local(from) => {
                        let size = program.integer(size).map(|size| size as u64);
                        has_lines || (count > 0 && function.locals[from].size != size)
                    }
                    _ => incoming.contains(&from),
                };
                if !is_spill {
                    break;
                }
                count = position + 1;
            }
            _ => break,
        }
    }
    count
}
