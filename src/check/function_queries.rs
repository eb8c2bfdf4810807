//! Facts about a function that all rules share: def-use links between its registers, what its
//! addresses point into, and whether the user, the compiler or a system header wrote an
//! instruction.

use std::sync::OnceLock;

use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};

use crate::graph::{Adjacency, reachable};
use crate::memory::{Base, Frame, Memory};
use crate::program::{
    BlockId, FileId, Function, FunctionId, Instruction, InstructionId, Location, Op, Operand,
    OriginalCall, Point, Program, Register, Routine,
};
use crate::query::is_system_path;

/// A program and its alias and mod/ref analysis, with def-use links that are computed on demand.
pub(super) struct Codebase<'p> {
    pub program: &'p Program,
    pub memory: &'p Memory,
    is_system: IndexVec<FileId, bool>,
    links: IndexVec<FunctionId, OnceLock<IndexVec<Register, Links>>>,
}

/// A function that has source code, with the context needed to query its instructions.
pub(super) struct Code<'p> {
    pub codebase: &'p Codebase<'p>,
    pub program: &'p Program,
    pub memory: &'p Memory,
    pub id: FunctionId,
    pub function: &'p Function,
    pub frame: &'p Frame,
    routine: &'p Routine,
}

/// Where a register is defined and used.
#[derive(Clone, Copy, Default)]
struct Links {
    definition: Option<InstructionId>,
    last_use: Option<InstructionId>,
    /// The index in `outside_calls` of a library call that takes the register as an argument.
    outside_call: Option<u32>,
    uses: u8,
}

impl<'p> Codebase<'p> {
    pub(super) fn new(program: &'p Program, memory: &'p Memory) -> Self {
        let is_system = program.files.iter().map(|file| is_system_path(&file.full_path()));
        let links = program.functions.iter().map(|_| OnceLock::new());
        Self { program, memory, is_system: is_system.collect(), links: links.collect() }
    }

    /// `None` for a function that the analyzer generated itself, which has no source code.
    pub(super) fn code(&self, id: FunctionId) -> Option<Code<'_>> {
        let (program, memory, function) = (self.program, self.memory, &self.program.functions[id]);
        let (routine, frame) = (&program.routines[function.routine?], &memory.frames[id]);
        Some(Code { codebase: self, program, memory, id, function, frame, routine })
    }

    /// The functions that have source and can be called.
    pub(super) fn functions(&self) -> impl Iterator<Item = Code<'_>> {
        self.memory.calls.functions.iter().filter_map(|&id| self.code(id))
    }
}

impl<'p> Code<'p> {
    pub(super) fn point(&self, instruction: InstructionId) -> Point {
        Point::new(self.id, instruction)
    }

    /// The address's underlying object, if it can be determined within this function.
    pub(super) fn base(&self, address: Operand) -> Option<Base> {
        self.memory.base_of(self.program, self.id, address)
    }

    /// The address's underlying object and its byte offset in that object, if both are known.
    pub(super) fn exact_base(&self, address: Operand) -> Option<(Base, i64)> {
        let (base, offset) = self.memory.distance_from_base(self.program, self.id, address)?;
        Some((base, offset?))
    }

    pub(super) fn op(&self, id: InstructionId) -> &'p Op {
        &self.function.instructions[id].op
    }

    /// Whether the instruction is a call, or one of the instructions that replace a library call.
    pub(super) fn is_call(&self, id: InstructionId) -> bool {
        matches!(self.op(id), Op::Call(_)) || self.function.outside_call_at(id).is_some()
    }

    /// The instructions that compute `value`, found by following definitions backwards. The walk
    /// continues into an instruction's operands only if `descends` accepts that instruction.
    pub(super) fn expression(
        &self,
        value: Operand,
        descends: impl Fn(&Instruction) -> bool,
    ) -> impl Iterator<Item = InstructionId> {
        reachable(self.defined_at(value), move |id| {
            let (instruction, mut operands) = (&self.function.instructions[id], Vec::new());
            instruction.op.for_each_operand(|it| operands.extend(self.defined_at(it)));
            if descends(instruction) { operands } else { Vec::new() }
        })
    }

    pub(super) fn location(&self, instruction: &Instruction) -> Option<&'p Location> {
        instruction.location.map(|id| &self.program.locations[id])
    }

    /// Whether the instruction is user code: not compiler-generated, and not from a system header.
    pub(super) fn is_by_user(&self, id: InstructionId) -> bool {
        let location = self.location(&self.function.instructions[id]);
        let routine = location.map_or(self.routine, |at| &self.program.routines[at.routine]);
        let file = location.map(|at| at.file).or(routine.file);
        id >= self.function.entry_point()
            && !routine.is_artificial
            && !file.is_some_and(|file| self.codebase.is_system[file])
    }

    /// Whether two instructions share a source location, as those of one operator or macro do.
    pub(super) fn stand_together(&self, one: &Instruction, other: &Instruction) -> bool {
        self.location(one) == self.location(other)
    }

    pub(super) fn is_constructor(&self) -> bool {
        let mut depth = 0;
        let outside_brackets = |&character: &char| {
            depth += i32::from(character == '<') - i32::from(character == '>');
            depth == 0 && character != '>'
        };
        let plain: String = self.routine.name.chars().filter(outside_brackets).collect();
        let mut names = plain.rsplit("::");
        names.next() == names.next()
    }

    pub(super) fn is_assignment_operator(&self) -> bool {
        self.routine.name.ends_with("::operator=")
    }

    pub(super) fn definition(&self, operand: Operand) -> Option<&'p Instruction> {
        Some(&self.function.instructions[self.defined_at(operand)?])
    }

    /// The last instruction that uses the register. Unoptimised code rarely has another use.
    pub(super) fn last_use(&self, register: Register) -> Option<&'p Instruction> {
        Some(&self.function.instructions[self.links(register).last_use?])
    }

    /// The library call that takes the register as an argument, even if no instruction uses it.
    pub(super) fn passed_to(&self, register: Register) -> Option<&'p OriginalCall> {
        self.function.outside_calls[self.links(register).outside_call? as usize].original.as_ref()
    }

    pub(super) fn has_several_uses(&self, register: Register) -> bool {
        let links = self.links(register);
        links.uses > 1 || links.uses == 1 && links.outside_call.is_some()
    }

    pub(super) fn defined_at(&self, operand: Operand) -> Option<InstructionId> {
        let Operand::Register(register) = operand else { return None };
        self.links(register).definition
    }

    fn links(&self, register: Register) -> Links {
        self.codebase.links[self.id].get_or_init(|| {
            let mut all = index_vec![Links::default(); self.function.registers.len()];
            for (id, instruction) in self.function.instructions.iter_enumerated() {
                if let Some(result) = instruction.result {
                    all[result].definition = Some(id);
                }
                instruction.op.for_each_operand(|operand| {
                    if let Operand::Register(used) = operand {
                        all[used].last_use = Some(id);
                        all[used].uses = all[used].uses.saturating_add(1);
                    }
                });
            }
            for (call, number) in self.function.outside_calls.iter().zip(0..) {
                for argument in call.original.iter().flat_map(|it| &it.arguments) {
                    if let Operand::Register(used) = *argument {
                        all[used].outside_call = Some(number);
                    }
                }
            }
            all
        })[register]
    }
}

/// The blocks that can reach a goal instruction without taking a loop's back edge.
pub(super) struct BlocksBefore<'p> {
    function: &'p Function,
    blocks: FixedBitSet,
}

impl<'p> BlocksBefore<'p> {
    pub(super) fn new(function: &'p Function, goal: InstructionId) -> Self {
        let edges = function.edges();
        let backwards = edges.iter().filter(|(from, to)| from < to).map(|&(from, to)| (to, from));
        let graph = Adjacency::new(function.blocks.len(), backwards);
        Self { function, blocks: graph.reachable_from([function.block_of(goal).raw()]) }
    }

    pub(super) fn contains(&self, block: BlockId) -> bool {
        self.blocks.contains(block.index())
    }

    /// Whether the block's branch decides if the goal runs: one successor leads to the goal and
    /// another does not. A successor that ends the program, like a failed assertion, is ignored.
    pub(super) fn decides(&self, block: BlockId) -> bool {
        let last = &self.function.instructions[self.function.block_range(block).end - 1];
        let misses = |&side: &BlockId| !self.contains(side) && !self.function.stops_in(side);
        self.contains(block) && last.op.targets().iter().any(misses)
    }
}
