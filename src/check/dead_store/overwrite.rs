//! Stores to an escaped local that straight-line code overwrites at once, here or in a callee.
//!
//! Liveness keeps such a local live wherever a thread might read it. But another thread can read
//! between two stores without a data race only if something between them synchronises, and that
//! takes an atomic access or a call of outside code.

use std::ops::Range;

use smallvec::SmallVec;

use super::exemptions::Store;
use super::readers::Unread;
use crate::analyses::Flow;
use crate::check::object::Object;
use crate::memory::{Action, Base, Place};
use crate::program::{
    Access, FunctionId, InstructionId, LocalId, Mode, Op, Operand, Point, Timing,
};

const MAX_STEPS: usize = 256;
const MAX_DEPTH: usize = 4;

/// Where an address points.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Aim {
    /// So many bytes into the local.
    Inside(i64),
    Elsewhere,
    Unknown,
}

enum Fate {
    Overwritten,
    Untouched,
    MayBeRead,
}

struct Walk<'a> {
    flow: &'a Flow,
    local: LocalId,
    /// The bytes that the store has written, and their shared variable.
    bytes: Range<i64>,
    shared: u32,
    steps: usize,
}

pub(super) fn at_once(store: &Store) -> Option<Vec<Unread>> {
    let (flow, id, frame) = (store.flow, store.code.id, &store.flow.memory.frames[store.code.id]);
    let Op::Store { access: Access { size, bits: None, .. }, .. } = store.instruction().op else {
        return None;
    };
    if frame.escaped_locals.is_empty() {
        return None;
    }
    let (Base::Local(local), Some(start)) =
        flow.memory.distance_from_base(&flow.program, id, store.address)?
    else {
        return None;
    };
    let [effect] = frame.effects_in(store.id..store.id + 1) else { return None };
    let escaped_local = frame
        .escaped_locals
        .iter()
        .find(|it| effect.target.place == Place::Frame(it.frame) && effect.target.is_whole)?;
    let object = Object { frame: Some(id), number: escaped_local.frame };
    let mut walk = Walk {
        flow,
        local,
        bytes: start..start + i64::from(size),
        shared: escaped_local.shared,
        steps: 0,
    };
    let is_dead = !flow.graph.is_interruptible
        && matches!(walk.follow(id, store.id + 1, None, 0), Fate::Overwritten);
    (is_dead && object.name(flow).is_some()).then(|| {
        vec![Unread { object, stack: vec![store.code.point(store.id)], is_overwritten: true }]
    })
}

impl Walk<'_> {
    /// `arguments` is `None` in the local's own frame.
    fn follow(
        &mut self,
        id: FunctionId,
        mut here: InstructionId,
        arguments: Option<&[Aim]>,
        depth: usize,
    ) -> Fate {
        let (program, function) = (&self.flow.program, &self.flow.program.functions[id]);
        while self.steps < MAX_STEPS && function.outside_call_at(here).is_none() {
            self.steps += 1;
            let (aim, point) = (
                |address| self.aim(id, address, arguments),
                Point { function: id, instruction: here },
            );
            match function.instructions[here].op {
                Op::Load { address, access: Access { mode: Mode::Plain, size, .. } } => {
                    if self.may_read(point, aim(address), Some(size.into())) {
                        break;
                    }
                }
                Op::Copy { from, size, mode: Mode::Plain, .. } => {
                    if self.may_read(point, aim(from), program.integer(size)) {
                        break;
                    }
                }
                Op::Store { address, access: Access { mode: Mode::Plain, size, bits }, .. } => {
                    if bits.is_none() && self.covers(aim(address), Some(size.into())) {
                        return Fate::Overwritten;
                    }
                }
                Op::Fill { to, size, mode: Mode::Plain, .. } => {
                    if self.covers(aim(to), program.integer(size)) {
                        return Fate::Overwritten;
                    }
                }
                Op::Call(ref call) if call.timing == Timing::Once && depth < MAX_DEPTH => {
                    let callee = program
                        .function_named_by(call.callee)
                        .map(|it| (it, &program.functions[it]));
                    let Some((callee, _)) = callee.filter(|(_, it)| {
                        it.routine.is_some()
                            && !it.is_variadic
                            && it.parameters.iter().all(|it| it.copied_size.is_none())
                    }) else {
                        break;
                    };
                    let aims: SmallVec<[Aim; 6]> =
                        call.arguments.iter().map(|&it| aim(it)).collect();
                    match self.follow(callee, InstructionId::new(0), Some(&aims), depth + 1) {
                        Fate::Untouched => {}
                        fate => return fate,
                    }
                }
                Op::Goto(ref targets) if targets.len() == 1 => {
                    here = function.blocks[targets[0]];
                    continue;
                }
                Op::Return(_) if depth > 0 => return Fate::Untouched,
                Op::Offset { .. }
                | Op::Convert { .. }
                | Op::Binary { .. }
                | Op::Compare { .. }
                | Op::Select { .. }
                | Op::Extract { .. }
                | Op::Insert { .. }
                | Op::Undefine(_) => {}
                _ => break,
            }
            here += 1;
        }
        Fate::MayBeRead
    }

    fn aim(&self, function: FunctionId, address: Operand, arguments: Option<&[Aim]>) -> Aim {
        let Some((base, offset)) =
            self.flow.memory.distance_from_base(&self.flow.program, function, address)
        else {
            return Aim::Unknown;
        };
        let start = match (base, arguments) {
            (Base::Local(local), None) if local == self.local => Aim::Inside(0),
            (Base::Parameter(index), Some(aims)) => {
                aims.get(index as usize).copied().unwrap_or(Aim::Unknown)
            }
            _ => Aim::Elsewhere,
        };
        match start {
            Aim::Inside(start) => offset.map_or(Aim::Unknown, |it| Aim::Inside(start + it)),
            other => other,
        }
    }

    fn may_read(&self, point: Point, aim: Aim, size: Option<i64>) -> bool {
        let memory = &self.flow.memory;
        match aim {
            Aim::Inside(start) => {
                start < self.bytes.end && size.is_none_or(|it| start + it > self.bytes.start)
            }
            Aim::Elsewhere => false,
            Aim::Unknown => {
                let effects = memory.frames[point.function]
                    .effects_in(point.instruction..point.instruction + 1);
                effects.iter().filter(|it| it.action == Action::Read).any(|it| {
                    match it.target.place {
                        Place::Shared(region) => memory.regions[region].contains(self.shared),
                        Place::Frame(_) => true,
                    }
                })
            }
        }
    }

    fn covers(&self, aim: Aim, size: Option<i64>) -> bool {
        matches!((aim, size), (Aim::Inside(start), Some(size)) if start <= self.bytes.start && self.bytes.end <= start + size)
    }
}
