//! The weight of straight-line code, found by running it on values.

use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::cells::{FrameCells, integer_width};
use super::changes::{Changes, Weight};
use super::value::{Term, Value, Widening};
use super::{Constants, arithmetic};
use crate::algebra::FactSet;
use crate::analyses::framework::aliases::Variables;
use crate::analyses::framework::evidence::Cell;
use crate::analyses::values;
use crate::memory::{Action, Effect, Place};
use crate::program::{
    Constant, Conversion, Function, FunctionId, GlobalId, Instruction, InstructionId, Mode, Op,
    Operand, Point, Register, Relation,
};

pub(super) struct Run<'a> {
    analysis: &'a Constants<'a>,
    id: FunctionId,
    function: &'a Function,
    cells: &'a FrameCells,
    raced: Variables,
    frame: Draft,
    shared: Draft,
    /// The known values of the registers that have no cell.
    registers: FxHashMap<Register, Value>,
}

#[derive(Default)]
struct Draft {
    written: FactSet,
    known: FxHashMap<u32, Value>,
}

impl Draft {
    fn set(&mut self, target: u32, value: Value) {
        self.written.insert(target);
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
}

impl<'a> Run<'a> {
    pub(super) fn weight(
        analysis: &'a Constants<'a>,
        id: FunctionId,
        instructions: Range<InstructionId>,
    ) -> Weight {
        let mut run = Self {
            analysis,
            id,
            function: &analysis.flow.program.functions[id],
            cells: &analysis.cells.frames[id],
            raced: analysis
                .aliases
                .raced_at(Point { function: id, instruction: instructions.start }),
            frame: Draft::default(),
            shared: Draft::default(),
            registers: FxHashMap::default(),
        };
        if instructions.start == 0 {
            run.frame.written = run.cells.unborn.clone();
        }
        let mut effects = analysis.flow.memory.frames[id].effects_in(instructions.clone());
        for here in (instructions.start.index()..instructions.end.index()).map(InstructionId::new) {
            let own;
            (own, effects) =
                effects.split_at(effects.iter().take_while(|it| it.instruction == here).count());
            run.step(here, &run.function.instructions[here], own);
        }
        let finish = |draft: Draft| Changes::new(draft.written, draft.known);
        Weight::new(finish(run.frame), finish(run.shared))
    }

    fn step(&mut self, here: InstructionId, instruction: &Instruction, effects: &[Effect]) {
        let op = &instruction.op;
        if let Some(result) = instruction.result
            && let Some(bits) = integer_width(self.function.registers[result])
        {
            let value = self.evaluate(op, result, bits, effects).unwrap_or_default();
            match self.cells.registers[result] {
                Some(kept) => self.frame.set(kept.cell, value),
                None if value.terms().is_empty() => {}
                None => _ = self.registers.insert(result, value),
            }
        }
        if effects.iter().any(|effect| effect.action != Action::Read) {
            self.write(here, op, effects);
        }
        for &(to, from, bits) in self.cells.lanes.moves(here) {
            let value =
                if matches!(op, Op::Load { .. }) { self.read(from) } else { self.held(from, bits) };
            match to {
                Cell::Frame(cell) => self.frame.set(cell, value),
                Cell::Shared(variable) => self.shared.set(variable, value),
            }
        }
        match *op {
            // Its arguments are needed until it returns.
            Op::Call(_) => return,
            Op::Return(Some(result)) => self.frame.set(self.cells.result(), self.operand(result)),
            Op::Goto(_) | Op::Branch { .. } | Op::Switch(_) => {
                for &(inbox, value) in self.cells.deliveries.get(&here).into_iter().flatten() {
                    self.frame.set(inbox, self.operand(value));
                }
            }
            Op::Phi(_) => {
                if let Some(&inbox) = instruction.result.and_then(|it| self.cells.inboxes.get(&it))
                {
                    self.frame.set(inbox, Value::unknown());
                }
            }
            _ => {}
        }
        op.for_each_operand(|operand| {
            if let Operand::Register(register) = operand
                && let Some(kept) = self.cells.registers[register]
                && kept.dies_at == Some(here)
            {
                self.frame.set(kept.cell, Value::unknown());
            }
        });
    }

    fn evaluate(&self, op: &Op, result: Register, bits: u8, effects: &[Effect]) -> Option<Value> {
        Some(match *op {
            Op::Load { access, .. } if access.size.checked_mul(8) != Some(bits.into()) => {
                return None;
            }
            Op::Load { address, access } => match self.constant_data(address) {
                Some((global, offset)) if access.mode == Mode::Plain => {
                    self.initial(global, offset, bits)
                }
                _ => self.read(self.analysis.aliases.loaded(self.id, op, effects)?),
            },
            Op::Convert { value, conversion } => {
                let value = self.operand(value);
                let from = value.terms().first()?.bits;
                let extension =
                    |is_signed| Term::extension(Widening { bits: from, is_signed }, bits);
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
                arithmetic::binary(operator, &self.operand(left), &self.operand(right), bits)
            }
            Op::Compare {
                relation: relation @ (Relation::Equal | Relation::Unequal),
                left,
                right,
            } => {
                let are_equal =
                    self.operand(left).as_constant()? == self.operand(right).as_constant()?;
                Term::constant((are_equal == (relation == Relation::Equal)).into(), bits).into()
            }
            Op::Select { condition, choices: [yes, no] } => {
                match self.operand(condition).as_constant() {
                    Some(0) => self.operand(no),
                    Some(_) => self.operand(yes),
                    None => self.operand(yes).or(&self.operand(no)),
                }
            }
            Op::Phi(_) => self.held(Cell::Frame(*self.cells.inboxes.get(&result)?), bits),
            _ => return None,
        })
    }

    fn write(&mut self, here: InstructionId, op: &Op, effects: &[Effect]) {
        let stored = self.stored(op, effects);
        for effect in effects.iter().filter(|effect| effect.action != Action::Read) {
            match effect.target.place {
                Place::Frame(variable) => self.frame.set(variable, Value::unknown()),
                Place::Shared(region) => {
                    let (aliases, point) =
                        (&self.analysis.aliases, Point { function: self.id, instruction: here });
                    self.shared.forget(aliases.region(region));
                    self.frame.forget(&aliases.escaped(point, aliases.region(region)));
                }
            }
        }
        for (cell, value) in stored {
            match cell {
                Cell::Frame(variable) => self.frame.set(variable, value),
                Cell::Shared(variable) => self.shared.set(variable, value),
            }
        }
    }

    /// The variables to which the instruction gives a value that may be known.
    fn stored(&self, op: &Op, effects: &[Effect]) -> SmallVec<[(Cell, Value); 1]> {
        let width = |cell: Cell| self.analysis.width(self.id, cell);
        let filled = |byte: u64| {
            let pattern = (byte & 0xff) * (u64::MAX / 0xff);
            let cells = self.whole(effects, Action::Write).filter(|&cell| width(cell) != 0);
            cells.map(|cell| (cell, Term::constant(pattern, width(cell)).into())).collect()
        };
        match *op {
            Op::Store { value, access, .. }
                if access.mode == Mode::Plain && access.bits.is_none() =>
            {
                let value = self.operand(value);
                match value.terms().first() {
                    Some(term) if u32::from(term.bits) != access.size.saturating_mul(8) => {
                        SmallVec::new()
                    }
                    Some(term) if term.as_constant() == Some(0) => filled(0),
                    Some(term) => (self.whole(effects, Action::Write))
                        .filter(|&cell| width(cell) == term.bits)
                        .map(|cell| (cell, value.clone()))
                        .collect(),
                    None => SmallVec::new(),
                }
            }
            Op::Fill { byte, mode: Mode::Plain, .. } => {
                self.operand(byte).as_constant().map(filled).unwrap_or_default()
            }
            Op::Copy { from, to, size, mode: Mode::Plain } => {
                let flow = self.analysis.flow;
                let size = flow.program.integer(size).unwrap_or(0).saturating_mul(8);
                let [read, written]: [Vec<Cell>; 2] = [Action::Read, Action::Write]
                    .map(|action| self.whole(effects, action).collect());
                let copied = |(cell, distance, source): (Cell, i64, Option<Cell>)| {
                    let value = match self.constant_data(from) {
                        Some((global, offset)) => {
                            self.initial(global, offset.checked_add(distance / 8)?, width(cell))
                        }
                        None => self.read(source.filter(|&it| width(it) == width(cell))?),
                    };
                    Some((cell, value))
                };
                let copies = values::copies(flow, self.id, [(from, &read), (to, &written)], size);
                copies.into_iter().filter(|it| width(it.0) != 0).filter_map(copied).collect()
            }
            _ => SmallVec::new(),
        }
    }

    /// The frame variables and globals that these effects surely read, or write, in whole.
    fn whole<'b>(
        &'b self,
        effects: &'b [Effect],
        action: Action,
    ) -> impl Iterator<Item = Cell> + 'b {
        let effects = effects.iter().filter(move |it| it.action == action && it.target.is_whole);
        effects.flat_map(|effect| {
            let (own, shared) = match effect.target.place {
                Place::Frame(variable) => (Some(Cell::Frame(variable)), None),
                Place::Shared(region) => (None, Some(self.analysis.aliases.region(region))),
            };
            own.into_iter().chain(shared.into_iter().flat_map(FactSet::iter).map(Cell::Shared))
        })
    }

    fn constant_data(&self, address: Operand) -> Option<(GlobalId, i64)> {
        let (program, Operand::Constant(id)) = (&self.analysis.flow.program, address) else {
            return None;
        };
        match program.constants[id] {
            Constant::Global { global, offset } if program.globals[global].is_constant => {
                Some((global, offset))
            }
            _ => None,
        }
    }

    fn initial(&self, global: GlobalId, offset: i64, bits: u8) -> Value {
        let first = self.analysis.flow.program.initial_integer(global, offset, bits);
        Value::any_of([first.map(|value| Term::constant(value, bits))])
    }

    fn operand(&self, operand: Operand) -> Value {
        let Operand::Register(register) = operand else { return self.analysis.literal(operand) };
        match (self.cells.registers[register], integer_width(self.function.registers[register])) {
            (Some(kept), Some(bits)) => self.held(Cell::Frame(kept.cell), bits),
            _ => self.registers.get(&register).cloned().unwrap_or_default(),
        }
    }

    /// What a load of the variable gives.
    fn read(&self, cell: Cell) -> Value {
        match self.analysis.trusted_width(self.id, cell) {
            Some(bits) if !self.raced.contains(cell) => self.held(cell, bits),
            _ => Value::unknown(),
        }
    }

    fn held(&self, cell: Cell, bits: u8) -> Value {
        let (draft, target) = match cell {
            Cell::Frame(target) => (&self.frame, target),
            Cell::Shared(target) => (&self.shared, target),
        };
        match draft.written.contains(target) {
            true => draft.known.get(&target).cloned().unwrap_or_default(),
            false => Term::copy(cell, bits).into(),
        }
    }
}
