//! Which bits of a loaded value matter, by the shifts and masks that follow the load.

use crate::syntax::{Instruction, value_of};

pub enum Load {
    Reads(u64),
    /// It only keeps the other bits for the store that comes `distance` instructions after it.
    ForStore {
        distance: usize,
        written: u64,
    },
}

/// `code` starts with the load.
pub fn classify(code: &[Instruction]) -> Load {
    let load = &code[0];
    let width = load.operands[0].strip_prefix('i').and_then(|bits| bits.parse::<u32>().ok());
    let Some(width @ 8..=64) = width else { return Load::Reads(u64::MAX) };
    let all = u64::MAX >> (64 - width);
    let first = (1..code.len().min(4)).find_map(|at| Some((at, applied(&code[at], load)?)));
    let Some((at, (opcode, constant))) = first else { return Load::Reads(u64::MAX) };
    let second = code.get(at + 1).and_then(|next| applied(next, &code[at]));
    let store = (at + 1..code.len().min(at + 3))
        .find(|&at| code[at].opcode == "store" && code[at].operands[1] == load.operands[1]);
    let read = match (opcode, second, store) {
        ("and", _, Some(distance)) => return Load::ForStore { distance, written: all & !constant },
        ("and", ..) => constant,
        _ if constant >= 64 => all,
        ("lshr", Some(("and", mask)), _) => mask << constant,
        ("lshr" | "ashr", ..) => all << constant,
        ("shl", Some(("ashr", right @ ..64)), _) => (all & all << right) >> constant,
        _ => all,
    };
    Load::Reads(all & read)
}

/// The operation and its constant, if `user` combines the result of `source` with one.
fn applied<'a>(user: &Instruction<'a>, source: &Instruction) -> Option<(&'a str, u64)> {
    let is_user = ["and", "shl", "lshr", "ashr"].contains(&user.opcode)
        && Some(value_of(user.operands[0]).as_str()) == source.result;
    is_user.then(|| Some((user.opcode, user.operands[1].parse::<i64>().ok()? as u64)))?
}
