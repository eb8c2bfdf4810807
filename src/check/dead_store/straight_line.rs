//! Finds stores to an escaped local that straight-line code, possibly in a callee, overwrites.
//!
//! Liveness keeps such a local live wherever another thread might read it. But a read between the
//! two stores is a data race unless something between them synchronises, which requires an atomic
//! access or a call to external code.

use std::ops::Range;

use smallvec::SmallVec;

use super::liveness_query::Unread;
use super::store::Store;
use crate::check::function_queries::Code;
use crate::check::reported_variable::Object;
use crate::memory::{Action, Base, Effect, Memory, Place};
use crate::program::{
    Access, Function, FunctionId, InstructionId, LocalId, Mode, Op, Operand, Point, Program, Timing,
};

const MAX_STEPS: usize = 256;
const MAX_DEPTH: usize = 4;

/// Where an address points, relative to the escaped local.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Pointee {
    /// At this byte offset in the local.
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
    /// The byte range of the local that the store wrote.
    bytes: Range<i64>,
    shared: u32,
    steps: usize,
}

/// The escaped local that the store writes, if the value is overwritten before any possible read.
pub(super) fn overwritten_at_once(store: &Store) -> Option<Vec<Unread>> {
    let Code { codebase, program, memory, id, frame, .. } = *store.code;
    let Op::Store { access: Access { size, bits: None, .. }, .. } = store.instruction().op else {
        return None;
    };
    let [Effect { target, .. }] = frame.effects_in(store.id..store.id + 1) else { return None };
    let mut escaped = frame.escaped_locals.iter();
    let escaped = escaped.find(|it| target.place == Place::Frame(it.frame) && target.is_whole)?;
    let (Base::Local(local), start) = store.code.exact_base(store.address)? else { return None };
    let object = Object { frame: Some(id), number: escaped.frame };
    let bytes = start..start + i64::from(size);
    let mut scan = Scan { program, memory, local, bytes, shared: escaped.shared, steps: 0 };
    let is_dead = matches!(scan.follow(id, store.id + 1, None, 0), Outcome::Overwritten);
    (is_dead && object.name(codebase).is_some())
        .then(|| vec![Unread { object, stack: vec![store.point()], is_overwritten: true }])
}

impl Scan<'_> {
    /// Scans function `id` from `here`. `arguments` is `None` in the function declaring the local.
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
            let pointee = |address| self.pointee(id, address, arguments);
            let point = Point::new(id, here);
            let reads = |address, size| self.may_read(point, pointee(address), size);
            let covers = |address, size| self.covers(pointee(address), size);
            match function.instructions[here].op {
                Op::Load { address, access: Access { mode: Mode::Plain, size, .. } }
                    if !reads(address, Some(size.into())) => {}
                Op::Copy { from, size, mode: Mode::Plain, .. }
                    if !reads(from, program.integer(size)) => {}
                Op::Store { address, access: Access { mode: Mode::Plain, size, bits }, .. } => {
                    if bits.is_none() && covers(address, Some(size.into())) {
                        return Outcome::Overwritten;
                    }
                }
                Op::Fill { to, size, mode: Mode::Plain, .. } => {
                    if covers(to, program.integer(size)) {
                        return Outcome::Overwritten;
                    }
                }
                Op::Call(ref call) if call.timing == Timing::Once && depth < MAX_DEPTH => {
                    let Some(callee) = program.function_named_by(call.callee) else { break };
                    let Function { routine, is_variadic, parameters, .. } =
                        &program.functions[callee];
                    let has_copies = parameters.iter().any(|it| it.copied_size.is_some());
                    if routine.is_none() || *is_variadic || has_copies {
                        break;
                    }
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

    fn pointee(&self, id: FunctionId, address: Operand, arguments: Option<&[Pointee]>) -> Pointee {
        use Pointee::{Elsewhere, Inside, Unknown};
        let base = self.memory.distance_from_base(self.program, id, address);
        let start = match (base.map(|it| it.0), arguments) {
            (None, _) => Unknown,
            (Some(Base::Local(local)), None) if local == self.local => Inside(0),
            (Some(Base::Parameter(index)), Some(all)) => {
                *all.get(index as usize).unwrap_or(&Unknown)
            }
            _ => Elsewhere,
        };
        let Inside(start) = start else { return start };
        base.and_then(|it| it.1).map_or(Unknown, |offset| Inside(start + offset))
    }

    fn may_read(
        &self,
        Point { function, instruction }: Point,
        at: Pointee,
        size: Option<i64>,
    ) -> bool {
        let effects = self.memory.frames[function].effects_in(instruction..instruction + 1);
        let mut reads = effects.iter().filter(|it| it.action == Action::Read);
        match at {
            Pointee::Inside(start) => {
                start < self.bytes.end && size.is_none_or(|it| start + it > self.bytes.start)
            }
            Pointee::Elsewhere => false,
            Pointee::Unknown => reads.any(|it| match it.target.place {
                Place::Shared(region) => self.memory.regions[region].contains(self.shared),
                Place::Frame(_) => true,
            }),
        }
    }

    fn covers(&self, pointee: Pointee, size: Option<i64>) -> bool {
        matches!((pointee, size), (Pointee::Inside(start), Some(size)) if start <= self.bytes.start && self.bytes.end <= start + size)
    }
}
