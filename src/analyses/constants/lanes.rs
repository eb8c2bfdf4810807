//! The members of a small struct while it is passed or returned in one register.
//!
//! Each has a cell of its own, a *lane*, from the load that packs it to the store that unpacks it.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::analyses::flow::Flow;
use crate::analyses::framework::evidence::Cell;
use crate::memory::Place;
use crate::program::{FunctionId, InstructionId, Mode, Op, Operand, Point, Register, ValueType};

#[derive(Clone, Copy)]
pub(super) struct Lane {
    /// In bits, from the start of the register.
    start: i64,
    pub bits: u8,
    pub cell: u32,
}

/// To a cell, from a cell, so many bits.
type Move = (Cell, Cell, u8);

#[derive(Default)]
pub(super) struct Lanes {
    /// `None` stands for the function's result.
    of_register: FxHashMap<Option<Register>, SmallVec<[Lane; 2]>>,
    /// What a load, a store or a return copies.
    moves: FxHashMap<InstructionId, SmallVec<[Move; 2]>>,
}

impl Lanes {
    /// `width` tells how many bits of a variable are tracked, and `add` makes a cell.
    pub(super) fn new(
        flow: &Flow,
        id: FunctionId,
        width: impl Fn(Cell) -> u8,
        mut add: impl FnMut() -> u32,
    ) -> Self {
        let (function, mut lanes) = (&flow.program.functions[id], Self::default());
        // The registers that have come from another function, or are parts of one that has.
        let mut received: FxHashMap<Register, (Register, i64)> = FxHashMap::default();
        for (here, instruction) in function.instructions.iter_enumerated() {
            let point = Point { function: id, instruction: here };
            let is_packed = |register: Register, bits: u8| {
                function.registers[register] != ValueType::Integer { bits: bits.into() }
            };
            let mut moves = SmallVec::<[_; 2]>::new();
            match (&instruction.op, instruction.result) {
                (Op::Call(_), Some(result)) => _ = received.insert(result, (result, 0)),
                (
                    &Op::Extract { aggregate: Operand::Register(whole), offset, .. },
                    Some(result),
                ) => {
                    if let Some(&(whole, start)) = received.get(&whole) {
                        received.insert(result, (whole, start + 8 * i64::from(offset)));
                    }
                }
                (&Op::Load { address, access }, Some(result))
                    if access.mode == Mode::Plain && access.bits.is_none() =>
                {
                    for (start, member) in members(flow, point, address) {
                        let bits = width(member);
                        moves.extend((bits != 0 && is_packed(result, bits)).then(|| {
                            (lanes.cell(Some(result), start, bits, &mut add), member, bits)
                        }));
                    }
                }
                (&Op::Store { address, value: Operand::Register(value), access }, _)
                    if access.mode == Mode::Plain && access.bits.is_none() =>
                {
                    let parameter =
                        (value.index() < function.parameters.len()).then_some((value, 0));
                    let Some((whole, first)) = received.get(&value).copied().or(parameter) else {
                        continue;
                    };
                    for (start, member) in members(flow, point, address) {
                        let bits = width(member);
                        moves.extend((bits != 0 && is_packed(whole, bits)).then(|| {
                            (member, lanes.cell(Some(whole), first + start, bits, &mut add), bits)
                        }));
                    }
                }
                (&Op::Return(Some(Operand::Register(value))), _) => {
                    for Lane { start, bits, cell } in lanes.of(Some(value)).to_vec() {
                        moves.push((
                            lanes.cell(None, start, bits, &mut add),
                            Cell::Frame(cell),
                            bits,
                        ));
                    }
                }
                _ => {}
            }
            lanes.moves.extend((!moves.is_empty()).then_some((here, moves)));
        }
        lanes
    }

    fn cell(
        &mut self,
        of: Option<Register>,
        start: i64,
        bits: u8,
        add: impl FnOnce() -> u32,
    ) -> Cell {
        let lane = self.matching(of, Lane { start, bits, cell: 0 }).unwrap_or_else(|| {
            let lane = Lane { start, bits, cell: add() };
            self.of_register.entry(of).or_default().push(lane);
            lane
        });
        Cell::Frame(lane.cell)
    }

    pub(super) fn of(&self, register: Option<Register>) -> &[Lane] {
        self.of_register.get(&register).map_or(&[], |lanes| lanes)
    }

    /// The lane of the register that lies where another function's lane does.
    pub(super) fn matching(&self, register: Option<Register>, other: Lane) -> Option<Lane> {
        self.of(register)
            .iter()
            .copied()
            .find(|it| (it.start, it.bits) == (other.start, other.bits))
    }

    pub(super) fn of_parameters(
        &self,
        count: usize,
    ) -> impl Iterator<Item = (Register, Lane)> + Clone {
        (0..count)
            .map(Register::new)
            .flat_map(|it| self.of(Some(it)).iter().map(move |&lane| (it, lane)))
    }

    pub(super) fn moves(&self, instruction: InstructionId) -> &[Move] {
        self.moves.get(&instruction).map_or(&[], |moves| moves)
    }
}

/// The variables that an access takes in whole, each with its distance in bits from the address.
fn members(flow: &Flow, access: Point, address: Operand) -> SmallVec<[(i64, Cell); 2]> {
    let (memory, Point { function, instruction }) = (&flow.memory, access);
    let mut members = SmallVec::new();
    let Some((_, Some(offset))) = memory.distance_from_base(&flow.program, function, address)
    else {
        return members;
    };
    let effects = memory.frames[function].effects_in(instruction..instruction + 1);
    for target in effects.iter().map(|it| it.target).filter(|it| it.is_whole) {
        let cells: SmallVec<[_; 2]> = match target.place {
            Place::Frame(variable) => [Cell::Frame(variable)].into_iter().collect(),
            Place::Shared(region) => memory.regions[region].iter().map(Cell::Shared).collect(),
        };
        let start = |cell: Cell| {
            Some(cell.variable(&flow.memory, function).extent.exact_bits()?.0 - 8 * offset)
        };
        members.extend(cells.into_iter().filter_map(|cell| Some((start(cell)?, cell))));
    }
    members
}
