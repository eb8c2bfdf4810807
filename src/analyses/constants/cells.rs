//! What can hold a constant. A frame's cells are its variables, then its result, then the registers
//! that outlive a node, and what each phi is about to receive.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::lanes::Lanes;
use crate::algebra::FactSet;
use crate::analyses::flow::Flow;
use crate::analyses::framework::evidence::Cell;
use crate::analyses::values::lifetimes;
use crate::memory::{Owner, Place, Variable};
use crate::program::{
    BlockId, Function, FunctionId, InstructionId, Mode, Op, Operand, Register, Shape, ValueType,
};

pub(super) struct Cells {
    /// The width of each shared variable, or 0 if it is not tracked.
    pub shared: Vec<u8>,
    pub frames: IndexVec<FunctionId, FrameCells>,
}

#[derive(Default)]
pub(super) struct FrameCells {
    /// The width of each variable, or 0 if it is not tracked.
    pub widths: Vec<u8>,
    pub registers: IndexVec<Register, Option<Kept>>,
    /// The parameter that each cell from the one after the result's holds, as long as one does.
    parameters: Vec<Register>,
    /// The cell from which each phi takes its value.
    pub inboxes: FxHashMap<Register, u32>,
    /// What each jump puts into which of those.
    pub deliveries: FxHashMap<InstructionId, Vec<(u32, Operand)>>,
    /// The cells that are unknown in a new frame: all but the access paths and the parameters.
    pub unborn: FactSet,
    pub count: u32,
    pub lanes: Lanes,
}

/// A register that has a cell.
#[derive(Clone, Copy)]
pub(super) struct Kept {
    pub cell: u32,
    /// Its last use, if that is plain to see. Forgetting it there keeps weights small.
    pub dies_at: Option<InstructionId>,
}

impl Cells {
    pub(super) fn new(flow: &Flow) -> Self {
        let _span = tracing::info_span!("cells").entered();
        let shared = flow.memory.shared.iter().map(|variable| match variable.owner {
            Owner::Global(_) => width_of(flow, variable),
            _ => 0,
        });
        let mut cells = Self {
            shared: shared.collect(),
            frames: flow.memory.frames.iter().map(|_| FrameCells::default()).collect(),
        };
        for &function in &flow.memory.calls.functions {
            cells.frames[function] = FrameCells::new(flow, function);
            cells.drop_volatile(flow, function);
        }
        flow.memory.calls.functions.iter().for_each(|&function| cells.add_lanes(flow, function));
        cells
    }

    fn add_lanes(&mut self, flow: &Flow, function: FunctionId) {
        let frame = &mut self.frames[function];
        let width = |cell: Cell| match cell {
            Cell::Frame(variable) => frame.widths[variable as usize],
            Cell::Shared(variable) => self.shared[variable as usize],
        };
        let (first, count) = (frame.count, &mut frame.count);
        let add = || std::mem::replace(count, *count + 1);
        frame.lanes = Lanes::new(flow, function, width, add);
        frame.unborn.extend(first..frame.count);
        let parameters = flow.program.functions[function].parameters.len();
        frame
            .lanes
            .of_parameters(parameters)
            .for_each(|(_, lane)| _ = frame.unborn.remove(lane.cell));
    }

    /// What is accessed as volatile may change at any time.
    fn drop_volatile(&mut self, flow: &Flow, function: FunctionId) {
        let code = &flow.program.functions[function].instructions;
        for effect in flow.memory.frames[function].effects.iter().filter(|it| it.target.is_whole) {
            let mode = match code[effect.instruction].op {
                Op::Load { access, .. } | Op::Store { access, .. } => access.mode,
                Op::Copy { mode, .. } | Op::Fill { mode, .. } => mode,
                _ => continue,
            };
            match effect.target.place {
                _ if mode != Mode::Volatile => {}
                Place::Frame(variable) => self.frames[function].widths[variable as usize] = 0,
                Place::Shared(region) => {
                    flow.memory.regions[region].iter().for_each(|it| self.shared[it as usize] = 0)
                }
            }
        }
    }
}

impl FrameCells {
    pub(super) fn result(&self) -> u32 {
        self.widths.len() as u32
    }

    pub(super) fn parameter_in(&self, cell: u32) -> Option<Register> {
        self.parameters.get(cell.checked_sub(self.result() + 1)? as usize).copied()
    }

    pub(super) fn parameter_cells(&self) -> std::ops::Range<u32> {
        self.result() + 1..self.result() + 1 + self.parameters.len() as u32
    }

    fn new(flow: &Flow, id: FunctionId) -> Self {
        let (function, frame) = (&flow.program.functions[id], &flow.memory.frames[id]);
        let mut cells = Self {
            widths: frame.variables.iter().map(|variable| width_of(flow, variable)).collect(),
            registers: index_vec![None; function.registers.len()],
            count: frame.variables.len() as u32 + 1,
            ..Self::default()
        };
        cells.parameters = (0..function.parameters.len())
            .map(Register::new)
            .filter(|&parameter| integer_width(function.registers[parameter]).is_some())
            .collect();
        for parameter in cells.parameters.clone() {
            cells.registers[parameter] = Some(Kept { cell: cells.add(), dies_at: None });
        }
        cells.keep_registers(flow, id);
        cells.connect_phis(function);
        let locals = frame.access_paths.len() as u32..=cells.result();
        cells.unborn = locals.chain(cells.parameter_cells().end..cells.count).collect();
        cells
    }

    fn add(&mut self) -> u32 {
        self.count += 1;
        self.count - 1
    }

    fn keep_registers(&mut self, flow: &Flow, id: FunctionId) {
        let function = &flow.program.functions[id];
        for (register, lifetime) in lifetimes(flow, id).iter_enumerated() {
            let is_integer = integer_width(function.registers[register]).is_some();
            if is_integer && lifetime.outlives_node && self.registers[register].is_none() {
                self.registers[register] =
                    Some(Kept { cell: self.add(), dies_at: lifetime.last_use });
            }
        }
    }

    /// A jump's weight is the same for all its targets, so it serves the phis of all of them. A phi
    /// that can be reached without a jump, by an exception or a `longjmp`, stays unknown.
    fn connect_phis(&mut self, function: &Function) {
        if function.instructions.iter().any(|instruction| matches!(instruction.op, Op::SetJump)) {
            return;
        }
        let jump_of = |block: BlockId| InstructionId::new(function.block_range(block).end - 1);
        for block in function.blocks.indices() {
            for instruction in &function.instructions.raw[function.block_range(block)] {
                let (Op::Phi(incoming), Some(result)) = (&instruction.op, instruction.result)
                else {
                    continue;
                };
                let jumps_here = |&(from, _): &(BlockId, Operand)| {
                    function.instructions[jump_of(from)].op.targets().contains(&block)
                };
                if integer_width(function.registers[result]).is_some()
                    && incoming.iter().all(jumps_here)
                {
                    let inbox = self.add();
                    self.inboxes.insert(result, inbox);
                    for &(from, value) in incoming {
                        self.deliveries.entry(jump_of(from)).or_default().push((inbox, value));
                    }
                }
            }
        }
    }
}

pub(super) fn integer_width(ty: ValueType) -> Option<u8> {
    match ty {
        ValueType::Integer { bits: bits @ 1..=64 } => Some(bits as u8),
        _ => None,
    }
}

/// An integer of whole bytes is tracked, and so is memory of such a size that has no type.
fn width_of(flow: &Flow, variable: &Variable) -> u8 {
    let ty = flow.memory.name(&flow.program, variable).and_then(|name| name.ty);
    let may_be_integer =
        ty.is_none_or(|ty| matches!(flow.program.types[ty].shape, Shape::Integer { .. }));
    match variable.extent.exact_bits().filter(|_| may_be_integer) {
        Some((start, end)) if start % 8 == 0 && matches!(end - start, 8 | 16 | 32 | 64) => {
            (end - start) as u8
        }
        _ => 0,
    }
}
