//! Computes the constant-propagation weight of straight-line code by abstract interpretation.
//!
//! The code is given as *transfers*, which move a value from source to target locations. A copy
//! gives each integer in its targets the value at the same bits of its source, and a computation
//! applies the instruction's arithmetic. Any other variable that may be written becomes unknown.

use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::arithmetic;
use super::assignment_weights::{Changes, Weight};
use super::linear_value::{Term, Value};
use super::tracked_integers::{
    FIRST_SHORT_LIVED, Integer, Tracked, TrackedFrame, mode_of, variable_in,
};
use crate::algebra::FactSet;
use crate::analyses::framework::aliases::Variables;
use crate::analyses::framework::witness_oracle::Cell;
use crate::analyses::values::{Bits, Body, Endpoint, Storage, Time, Transfer, TransferKind};
use crate::program::{
    Constant, FunctionId, Instruction, InstructionId, Mode, Op, Operand, Point, ValueType,
};

pub(super) fn weight(
    tracked: &Tracked,
    function: FunctionId,
    code: Range<InstructionId>,
) -> Weight {
    let mut state = Interpreter {
        tracked,
        function,
        body: tracked.values.body(function),
        layout: &tracked.frames[function],
        raced: tracked.aliases.raced_at(Point::new(function, code.start)),
        frame: Assigned::default(),
        shared: Assigned::default(),
    };
    if code.start == 0 {
        state.frame.written = state.layout.uninitialized.clone();
    }
    let transfers = state.body.transfers_during(Time::before(code.start)..Time::before(code.end));
    transfers.iter().for_each(|transfer| state.apply(transfer));
    state.layout.dying(code).for_each(|dead| state.frame.set(dead, Value::unknown()));
    Weight::new(state.frame.finish(), state.shared.finish())
}

struct Interpreter<'a> {
    tracked: &'a Tracked<'a>,
    function: FunctionId,
    body: &'a Body,
    layout: &'a TrackedFrame,
    /// The variables that another thread may write while this code runs.
    raced: Variables,
    frame: Assigned,
    shared: Assigned,
}

/// The variables that have been written so far, and the values of those that are not unknown.
#[derive(Default)]
struct Assigned {
    written: FactSet,
    known: FxHashMap<u32, Value>,
}

impl Assigned {
    fn set(&mut self, target: u32, value: Value) {
        if target < FIRST_SHORT_LIVED {
            self.written.insert(target);
        }
        match value.terms() {
            [] => self.known.remove(&target),
            _ => self.known.insert(target, value),
        };
    }

    fn forget(&mut self, targets: &FactSet) {
        if !targets.is_empty() {
            self.written.union_with(targets);
            self.known.retain(|&target, _| !targets.contains(target));
        }
    }

    fn finish(self) -> Changes {
        Changes::new(self.written, self.known.into_iter().filter(|it| it.0 < FIRST_SHORT_LIVED))
    }
}

impl Interpreter<'_> {
    fn apply(&mut self, transfer: &Transfer) {
        let (body, tracked) = (self.body, self.tracked);
        let point = Point::new(self.function, transfer.time.instruction());
        // A transfer that receives a parameter or a call's result is not part of the instruction.
        let code = &tracked.program.functions[point.function].instructions[point.instruction];
        let op = Some(&code.op).filter(|_| transfer.time == Time::of(point.instruction));
        let mut assigned = SmallVec::<[(Cell, Value); 1]>::new();
        if op.is_none_or(|op| mode_of(op) == Mode::Plain) {
            let byte = op.and_then(|op| self.repeated_byte(op));
            for end in body.targets(transfer) {
                if let Some((byte, variable)) = byte.zip(variable_in(end.storage)) {
                    let bits = Some(tracked.width(point.function, variable))
                        .filter(|&it| it != 0 && end.is_whole);
                    let filled = |bits| Term::constant((byte & 0xff) * (u64::MAX / 0xff), bits);
                    assigned.extend(bits.map(|bits| (variable, filled(bits).into())));
                    continue;
                }
                for Integer { bits, variable } in self.integers_at(end) {
                    assigned.extend(self.value(transfer, code, bits).map(|it| (variable, it)));
                }
            }
        }
        // An argument, a result or a phi's input is read only once, so forget it after that read.
        let is_used_up = matches!(transfer.kind, TransferKind::Receive | TransferKind::Result);
        let used_up = body.sources(transfer).iter().filter(|_| is_used_up);
        used_up.chain(body.targets(transfer)).for_each(|end| self.forget(point, end.storage));
        assigned.into_iter().for_each(|(variable, value)| self.set(variable, value));
    }

    /// The value that a transfer gives to these bits of its targets.
    fn value(&self, transfer: &Transfer, code: &Instruction, bits: Bits) -> Option<Value> {
        let (program, width) = (self.tracked.program, bits.len() as u8);
        if transfer.kind == TransferKind::Compute && !matches!(code.op, Op::Extract { .. }) {
            let is_all = self.bits_of(Operand::Register(code.result?)) == Some(bits);
            return arithmetic::result(&code.op, width, |it| self.operand(it)).filter(|_| is_all);
        }
        self.body.sources(transfer).iter().find_map(|end| match end.storage {
            Storage::Literal(id) if self.bits_of(Operand::Constant(id)) == Some(bits) => {
                Some(self.operand(Operand::Constant(id)))
            }
            Storage::ConstantData(id) if bits.start % 8 == 0 && width % 8 == 0 => {
                let Constant::Global { global, offset } = program.constants[id] else {
                    return None;
                };
                let offset = offset.checked_add((bits.start / 8).into())?;
                Some(Term::constant(program.initial_integer(global, offset, width)?, width).into())
            }
            _ => Some(self.read(self.integers_at(end).find(|it| it.bits == bits)?.variable, width)),
        })
    }

    /// For a `memset` or a store of zero, the constant that it writes to every byte.
    fn repeated_byte(&self, op: &Op) -> Option<u64> {
        match *op {
            Op::Fill { byte, .. } => self.operand(byte).as_constant(),
            Op::Store { value, access, .. } if access.bits.is_none() => {
                let is_all = self.bits_of(value)?.len() as u32 == access.size.saturating_mul(8);
                self.operand(value).as_constant().filter(|&it| it == 0 && is_all)
            }
            _ => None,
        }
    }

    fn integers_at(&self, end: &Endpoint) -> impl Iterator<Item = Integer> {
        self.layout.temporaries_at(end).chain(self.tracked.variable_at(self.function, end))
    }

    /// The bit range `0..width` of an integer operand. `None` for any other type.
    fn bits_of(&self, operand: Operand) -> Option<Bits> {
        let program = self.tracked.program;
        match operand {
            Operand::Register(it) => match program.functions[self.function].registers[it] {
                ValueType::Integer { bits } => Some(Bits::first(bits.into())),
                _ => None,
            },
            Operand::Constant(id) => self.tracked.literal_bits(Storage::Literal(id)),
            _ => None,
        }
    }

    fn operand(&self, operand: Operand) -> Value {
        let value = |bits: Bits| match operand {
            Operand::Register(it) => Some(
                self.read(self.layout.temporary(Storage::Register(it), bits)?, bits.len() as u8),
            ),
            _ => Some(
                Term::constant(self.tracked.program.integer(operand)? as u64, bits.len() as u8)
                    .into(),
            ),
        };
        self.bits_of(operand).and_then(value).unwrap_or_default()
    }

    /// The variable's current value. It is unknown if an alias or another thread may have written it.
    fn read(&self, variable: Cell, bits: u8) -> Value {
        let (assigned, number) = match variable {
            Cell::Frame(number) => (&self.frame, number),
            Cell::Shared(number) => (&self.shared, number),
        };
        if self.tracked.aliases.clobbers(self.function).contains(variable)
            || self.raced.contains(variable)
        {
            Value::unknown()
        } else if number >= FIRST_SHORT_LIVED || assigned.written.contains(number) {
            assigned.known.get(&number).cloned().unwrap_or_default()
        } else {
            Term::copy(variable, bits).into()
        }
    }

    fn set(&mut self, variable: Cell, value: Value) {
        match variable {
            Cell::Frame(number) => self.frame.set(number, value),
            Cell::Shared(number) => self.shared.set(number, value),
        }
    }

    fn forget(&mut self, point: Point, storage: Storage) {
        let aliases = &self.tracked.aliases;
        let shared = match storage {
            Storage::Frame(variable) => return self.frame.set(variable, Value::unknown()),
            Storage::Shared(variable) => &FactSet::from_iter([variable]),
            Storage::Region(region) => aliases.region(region),
            _ => {
                let temporaries = self.layout.temporaries_in(storage).iter();
                return temporaries.for_each(|it| self.set(it.variable, Value::unknown()));
            }
        };
        self.shared.forget(shared);
        self.frame.forget(&aliases.escaped(point, shared));
    }
}
