//! Stores to an escaped local that straight-line code overwrites at once, here or in a callee.
//!
//! Liveness keeps such a local live wherever a thread might read it. But another thread can read
//! between two stores without a data race only if something between them synchronises, and that
//! takes an atomic access or a call of outside code.

use std::ops::Range;

use smallvec::SmallVec;

use super::store::Store;
use super::unread::Unread;
use crate::check::code::Code;
use crate::check::object::Object;
use crate::memory::{Action, Base, Effect, Memory, Place};
use crate::program::{
    Access, FunctionId, InstructionId, LocalId, Mode, Op, Operand, Point, Program, Timing,
};

const MAX_STEPS: usize = 256;
const MAX_DEPTH: usize = 4;

/// Where an address points.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pointee {
    /// So many bytes into the local.
    Inside(i64),
    Elsewhere,
    Unknown,
}

enum Outcome {
    Overwritten,
    Untouched,
    MayBeRead,
}

struct Scan<'a> {
    program: &'a Program,
    memory: &'a Memory,
    local: LocalId,
    /// The bytes that the store has written, and their shared variable.
    bytes: Range<i64>,
    shared: u32,
    steps: usize,
}

/// The local that the store writes, if it is overwritten before anything can read it.
pub(super) fn overwritten_at_once(store: &Store) -> Option<Vec<Unread>> {
    let Code { codebase, program, memory, id, frame, .. } = *store.code;
    let (Op::Store { access: Access { size, bits: None, .. }, .. }, [_, ..]) =
        (&store.instruction().op, &frame.escaped_locals[..])
    else {
        return None;
    };
    let (Base::Local(local), start) = store.code.exact_base(store.address)? else { return None };
    let [Effect { target, .. }] = frame.effects_in(store.id..store.id + 1) else { return None };
    let escaped = frame
        .escaped_locals
        .iter()
        .find(|it| target.place == Place::Frame(it.frame) && target.is_whole)?;
    let object = Object { frame: Some(id), number: escaped.frame };
    let bytes = start..start + i64::from(*size);
    let mut scan = Scan { program, memory, local, bytes, shared: escaped.shared, steps: 0 };
    let is_dead = matches!(scan.follow(id, store.id + 1, None, 0), Outcome::Overwritten);
    (is_dead && object.name(codebase).is_some())
        .then(|| vec![Unread { object, stack: vec![store.point()], is_overwritten: true }])
}

impl Scan<'_> {
    /// Scans function `id` from `here` on. `arguments` is `None` in the local's own frame.
    fn follow(
        &mut self,
        id: FunctionId,
        mut here: InstructionId,
        arguments: Option<&[Pointee]>,
        depth: usize,
    ) -> Outcome {
        let (program, function) = (self.program, &self.program.functions[id]);
        while self.steps < MAX_STEPS && function.outside_call_at(here).is_none() {
            self.steps += 1;
            let (pointee, point) =
                (|address| self.pointee(id, address, arguments), Point::new(id, here));
            match function.instructions[here].op {
                Op::Load { address, access: Access { mode: Mode::Plain, size, .. } } => {
                    if self.may_read(point, pointee(address), Some(size.into())) {
                        break;
                    }
                }
                Op::Copy { from, size, mode: Mode::Plain, .. } => {
                    if self.may_read(point, pointee(from), program.integer(size)) {
                        break;
                    }
                }
                Op::Store { address, access: Access { mode: Mode::Plain, size, bits }, .. } => {
                    if bits.is_none() && self.covers(pointee(address), Some(size.into())) {
                        return Outcome::Overwritten;
                    }
                }
                Op::Fill { to, size, mode: Mode::Plain, .. } => {
                    if self.covers(pointee(to), program.integer(size)) {
                        return Outcome::Overwritten;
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
                    let pointees: SmallVec<[Pointee; 6]> =
                        call.arguments.iter().map(|&it| pointee(it)).collect();
                    match self.follow(callee, InstructionId::new(0), Some(&pointees), depth + 1) {
                        Outcome::Untouched => {}
                        outcome => return outcome,
                    }
                }
                Op::Goto(ref targets) if targets.len() == 1 => {
                    here = function.blocks[targets[0]];
                    continue;
                }
                Op::Return(_) if depth > 0 => return Outcome::Untouched,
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
        Outcome::MayBeRead
    }

    fn pointee(
        &self,
        function: FunctionId,
        address: Operand,
        arguments: Option<&[Pointee]>,
    ) -> Pointee {
        let Some((base, offset)) = self.memory.distance_from_base(self.program, function, address)
        else {
            return Pointee::Unknown;
        };
        let start = match (base, arguments) {
            (Base::Local(local), None) if local == self.local => Pointee::Inside(0),
            (Base::Parameter(index), Some(pointees)) => {
                pointees.get(index as usize).copied().unwrap_or(Pointee::Unknown)
            }
            _ => Pointee::Elsewhere,
        };
        match start {
            Pointee::Inside(start) => {
                offset.map_or(Pointee::Unknown, |it| Pointee::Inside(start + it))
            }
            other => other,
        }
    }

    fn may_read(&self, point: Point, pointee: Pointee, size: Option<i64>) -> bool {
        let memory = self.memory;
        match pointee {
            Pointee::Inside(start) => {
                start < self.bytes.end && size.is_none_or(|it| start + it > self.bytes.start)
            }
            Pointee::Elsewhere => false,
            Pointee::Unknown => {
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

    fn covers(&self, pointee: Pointee, size: Option<i64>) -> bool {
        matches!((pointee, size), (Pointee::Inside(start), Some(size)) if start <= self.bytes.start && self.bytes.end <= start + size)
    }
}
