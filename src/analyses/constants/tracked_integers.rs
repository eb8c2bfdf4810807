//! Decides which integers constant propagation tracks, and numbers them.
//!
//! Integer globals and frame variables keep the numbers that the `memory` module gave them. Higher
//! numbers in a frame go to *temporaries*: the integers in its registers, arguments and results. A
//! small struct that is passed in one register has a temporary for each integer member.

use std::ops::Range;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::algebra::FactSet;
use crate::analyses::flow::Flow;
use crate::analyses::framework::aliases::Aliases;
use crate::analyses::framework::witness_oracle::Cell;
use crate::analyses::values::{
    Bits, Endpoint, Storage, Tracking, Transfer, TransferKind, ValueFlow, lifetimes,
};
use crate::jobs;
use crate::memory::{Memory, Owner, Place, Variable};
use crate::program::{Constant, FunctionId, InstructionId, Mode, Op, Program, Shape, ValueType};

pub(super) struct Tracked<'f> {
    pub program: &'f Program,
    pub memory: &'f Memory,
    pub values: ValueFlow<'f>,
    pub aliases: Aliases<'f>,
    /// The width in bits of each non-local variable, or 0 if it is not tracked.
    pub shared: Vec<u8>,
    pub frames: IndexVec<FunctionId, TrackedFrame>,
}

#[derive(Default)]
pub(super) struct TrackedFrame {
    /// The width in bits of each frame variable, or 0 if it is not tracked.
    pub widths: Vec<u8>,
    temporaries: FxHashMap<Storage, SmallVec<[Integer; 1]>>,
    /// The temporaries for arguments. Incoming and outgoing arguments use the same temporaries.
    pub arguments: FactSet,
    /// For each temporary in `arguments`, the argument that contains it and its bit range there.
    pub in_argument: FxHashMap<u32, (Storage, Bits)>,
    /// The variables that are unknown on entry: locals, and temporaries other than arguments.
    pub uninitialized: FactSet,
    /// `(last use, temporary)` pairs, sorted. Forgetting dead temporaries keeps weights small.
    last_uses: Vec<(InstructionId, u32)>,
}

/// A tracked integer, and its bit range within a register, a variable or a value being copied.
#[derive(Clone, Copy)]
pub(super) struct Integer {
    pub bits: Bits,
    pub variable: Cell,
}

/// The first number for temporaries used in only one straight-line sequence. Weights omit them.
pub(super) const FIRST_SHORT_LIVED: u32 = 1 << 31;

impl<'f> Tracked<'f> {
    pub(super) fn new(flow: &'f Flow) -> Self {
        let (aliases, Flow { program, memory, .. }) = (Aliases::new(flow), flow);
        let _span = tracing::info_span!("integers").entered();
        let shared = memory.shared.iter().map(|variable| match variable.owner {
            Owner::Global(_) => width_of(program, memory, variable),
            _ => 0,
        });
        let frames = memory.frames.iter().map(|frame| TrackedFrame {
            widths: frame.variables.iter().map(|it| width_of(program, memory, it)).collect(),
            ..TrackedFrame::default()
        });
        let values = ValueFlow::new(flow, None, Tracking::Integers);
        let (shared, frames) = (shared.collect(), frames.collect());
        let mut tracked = Self { program, memory, values, aliases, shared, frames };
        let functions = &memory.calls.functions;
        functions.iter().for_each(|&function| tracked.drop_volatile(function));
        let frames = jobs::map(functions, flow.jobs, |&it| tracked.with_temporaries(it));
        functions.iter().zip(frames).for_each(|(&it, frame)| tracked.frames[it] = frame);
        tracked
    }

    /// The width in bits of a variable in memory, or 0 if it is not tracked.
    pub(super) fn width(&self, function: FunctionId, variable: Cell) -> u8 {
        match variable {
            Cell::Frame(variable) => self.frames[function].widths[variable as usize],
            Cell::Shared(variable) => self.shared[variable as usize],
        }
    }

    /// The tracked variable that the access `end` fully covers, and its bits in the copied value.
    pub(super) fn variable_at(&self, function: FunctionId, end: &Endpoint) -> Option<Integer> {
        let variable = variable_in(end.storage).filter(|_| end.is_whole)?;
        let bits = end.span.filter(|it| it.len() == i32::from(self.width(function, variable)))?;
        Some(Integer { bits, variable })
    }

    /// Stops tracking variables with volatile accesses, since they may change at any time.
    fn drop_volatile(&mut self, function: FunctionId) {
        let (code, memory) = (&self.program.functions[function].instructions, self.memory);
        for effect in memory.frames[function].effects.iter().filter(|it| it.target.is_whole) {
            match effect.target.place {
                _ if mode_of(&code[effect.instruction].op) != Mode::Volatile => {}
                Place::Frame(variable) => self.frames[function].widths[variable as usize] = 0,
                Place::Shared(region) => {
                    memory.regions[region].iter().for_each(|it| self.shared[it as usize] = 0)
                }
            }
        }
    }

    /// Creates a function's temporaries: one per integer register, and one per integer packed in a
    /// larger value. The latter are found by following copies to and from tracked variables.
    fn with_temporaries(&self, id: FunctionId) -> TrackedFrame {
        let (function, body) = (&self.program.functions[id], self.values.body(id));
        let lifetimes = lifetimes(self.values.graph, id, function);
        let mut frame =
            TrackedFrame { widths: self.frames[id].widths.clone(), ..Default::default() };
        frame.temporaries.reserve(body.transfers.len());
        let mut next = [FIRST_SHORT_LIVED, frame.widths.len() as u32];
        let mut add = |frame: &mut TrackedFrame, storage: Storage, bits: Bits| {
            let lifetime = match storage {
                Storage::Register(it) if function.registers[it] == ValueType::Pointer => return,
                Storage::Register(it) => Some(lifetimes[it]),
                Storage::Argument(_) | Storage::Result | Storage::PhiInput(_) => None,
                _ => return,
            };
            let known = frame.temporaries.entry(storage).or_default();
            if known.iter().all(|it| it.bits != bits) {
                let is_kept = lifetime.is_none_or(|it| it.outlives_node);
                let number = next[usize::from(is_kept)];
                next[usize::from(is_kept)] += 1;
                known.push(Integer { bits, variable: Cell::Frame(number) });
                let last_use = lifetime.and_then(|it| it.last_use).filter(|_| is_kept);
                frame.last_uses.extend(last_use.zip(Some(number)));
                if let Storage::Argument(_) = storage {
                    frame.arguments.insert(number);
                    frame.in_argument.insert(number, (storage, bits));
                }
            }
        };
        for (register, &ty) in function.registers.iter_enumerated() {
            if let ValueType::Integer { bits: bits @ 1..=64 } = ty {
                add(&mut frame, Storage::Register(register), Bits::first(bits.into()));
            }
        }
        use TransferKind::{Compute, Pass, Read, Return};
        let is_forward = |it: &&Transfer| matches!(it.kind, Read | Pass | Return);
        let op = |it: &Transfer| &function.instructions[it.time.instruction()].op;
        let is_copy = |it: &&Transfer| it.kind != Compute || matches!(op(it), Op::Extract { .. });
        let backwards = body.transfers.iter().rev().filter(|it| !is_forward(it) && is_copy(it));
        for transfer in body.transfers.iter().filter(is_forward).chain(backwards) {
            let [from, to] = body.near_and_far(transfer, is_forward(&transfer));
            for end in from {
                let in_memory =
                    self.variable_at(id, end).map(|it| it.bits).or(self.literal_bits(end.storage));
                let moved = frame.temporaries_at(end).map(|it| it.bits).chain(in_memory);
                for bits in moved.collect::<SmallVec<[Bits; 2]>>() {
                    for (storage, span) in to.iter().filter_map(|it| Some((it.storage, it.span?))) {
                        add(&mut frame, storage, bits.moved(-span.start));
                    }
                }
            }
        }
        frame.last_uses.sort_unstable();
        frame.uninitialized = (self.memory.frames[id].access_paths.len() as u32..next[1]).collect();
        frame.uninitialized.subtract(&frame.arguments);
        frame
    }

    pub(super) fn literal_bits(&self, storage: Storage) -> Option<Bits> {
        let Storage::Literal(id) = storage else { return None };
        let Constant::Integer { bits, .. } = self.program.constants[id] else { return None };
        Some(Bits::first(bits.into()))
    }
}

impl TrackedFrame {
    pub(super) fn temporaries_in(&self, storage: Storage) -> &[Integer] {
        self.temporaries.get(&storage).map_or(&[], |it| it)
    }

    /// The temporary for exactly these bits of a register, an argument or a result.
    pub(super) fn temporary(&self, storage: Storage, bits: Bits) -> Option<Cell> {
        Some(self.temporaries_in(storage).iter().find(|it| it.bits == bits)?.variable)
    }

    /// The temporaries in the location `end`, each with its bit range in the copied value.
    pub(super) fn temporaries_at(&self, end: &Endpoint) -> impl Iterator<Item = Integer> {
        let (all, span) = (self.temporaries_in(end.storage).iter(), end.span);
        all.filter_map(move |it| Some(Integer { bits: it.bits.moved(span?.start), ..*it }))
    }

    /// The temporaries whose last use is among these instructions.
    pub(super) fn dying(&self, code: Range<InstructionId>) -> impl Iterator<Item = u32> {
        let rest = self.last_uses[self.last_uses.partition_point(|it| it.0 < code.start)..].iter();
        rest.take_while(move |it| it.0 < code.end).map(|it| it.1)
    }
}

pub(super) fn variable_in(storage: Storage) -> Option<Cell> {
    match storage {
        Storage::Frame(variable) => Some(Cell::Frame(variable)),
        Storage::Shared(variable) => Some(Cell::Shared(variable)),
        _ => None,
    }
}

/// Whether a memory access is volatile or otherwise special. `Plain` for other instructions.
pub(super) fn mode_of(op: &Op) -> Mode {
    match *op {
        Op::Load { access, .. } | Op::Store { access, .. } => access.mode,
        Op::Copy { mode, .. } | Op::Fill { mode, .. } => mode,
        _ => Mode::Plain,
    }
}

/// The tracked width: 8, 16, 32 or 64 for an integer or untyped variable of that size, else 0.
fn width_of(program: &Program, memory: &Memory, variable: &Variable) -> u8 {
    let ty = memory.name(program, variable).and_then(|name| name.ty);
    let may_be_integer =
        ty.is_none_or(|ty| matches!(program.types[ty].shape, Shape::Integer { .. }));
    match variable.extent.exact_bits().filter(|_| may_be_integer) {
        Some((start, end)) if start % 8 == 0 && matches!(end - start, 8 | 16 | 32 | 64) => {
            (end - start) as u8
        }
        _ => 0,
    }
}
