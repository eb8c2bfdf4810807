//! A function's code as the rules look at it: where values come from, and who wrote the code.

use std::cell::OnceCell;

use index_vec::{IndexVec, index_vec};

use crate::program::{
    FileId, Function, FunctionId, Instruction, InstructionId, Location, Operand, Point, Program,
    Register, Routine,
};
use crate::query::is_system_path;

/// A program, with what is known of its files.
pub(super) struct Codebase<'p> {
    pub program: &'p Program,
    is_system: IndexVec<FileId, bool>,
}

/// A function that has source.
pub(super) struct Code<'p> {
    pub program: &'p Program,
    pub id: FunctionId,
    pub function: &'p Function,
    routine: &'p Routine,
    is_system: &'p IndexVec<FileId, bool>,
    registers: OnceCell<IndexVec<Register, Links>>,
}

#[derive(Clone, Copy, Default)]
struct Links {
    definition: Option<InstructionId>,
    last_use: Option<InstructionId>,
}

impl<'p> Codebase<'p> {
    pub(super) fn new(program: &'p Program) -> Self {
        let is_system = program.files.iter().map(|file| is_system_path(&file.full_path()));
        Self { program, is_system: is_system.collect() }
    }

    /// `None` for a stand-in for outside code.
    pub(super) fn code(&self, id: FunctionId) -> Option<Code<'_>> {
        let (program, function) = (self.program, &self.program.functions[id]);
        let routine = &program.routines[function.routine?];
        let is_system = &self.is_system;
        Some(Code { program, id, function, routine, is_system, registers: OnceCell::new() })
    }
}

impl<'p> Code<'p> {
    pub(super) fn point(&self, instruction: InstructionId) -> Point {
        Point { function: self.id, instruction }
    }

    pub(super) fn location(&self, instruction: &Instruction) -> Option<&'p Location> {
        instruction.location.map(|id| &self.program.locations[id])
    }

    /// Whether neither the compiler nor a system header is behind the instruction.
    pub(super) fn is_by_user(&self, id: InstructionId) -> bool {
        let location = self.location(&self.function.instructions[id]);
        let routine = location.map_or(self.routine, |at| &self.program.routines[at.routine]);
        let file = location.map(|at| at.file).or(routine.file);
        id >= self.function.entry_point()
            && !routine.is_artificial
            && !file.is_some_and(|file| self.is_system[file])
    }

    /// Whether both belong to one expression, or to one expansion of a macro.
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
        let Operand::Register(register) = operand else { return None };
        Some(&self.function.instructions[self.links(register).definition?])
    }

    /// Unoptimised code rarely has another.
    pub(super) fn last_use(&self, register: Register) -> Option<&'p Instruction> {
        Some(&self.function.instructions[self.links(register).last_use?])
    }

    fn links(&self, register: Register) -> Links {
        self.registers.get_or_init(|| {
            let mut all = index_vec![Links::default(); self.function.registers.len()];
            for (id, instruction) in self.function.instructions.iter_enumerated() {
                if let Some(result) = instruction.result {
                    all[result].definition = Some(id);
                }
                instruction.op.for_each_operand(|operand| {
                    if let Operand::Register(used) = operand {
                        all[used].last_use = Some(id);
                    }
                });
            }
            all
        })[register]
    }
}
