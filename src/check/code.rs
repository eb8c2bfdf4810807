//! A function's code as the rules look at it: where values come from, and who wrote the code.

use std::sync::OnceLock;

use index_vec::{IndexVec, index_vec};

use crate::program::{
    FileId, Function, FunctionId, Instruction, InstructionId, Location, Operand, OriginalCall,
    Point, Program, Register, Routine,
};
use crate::query::is_system_path;

/// A program, with what is known of its files.
pub(super) struct Codebase<'p> {
    pub program: &'p Program,
    is_system: IndexVec<FileId, bool>,
    links: IndexVec<FunctionId, OnceLock<IndexVec<Register, Links>>>,
}

/// A function that has source.
pub(super) struct Code<'p> {
    pub program: &'p Program,
    pub id: FunctionId,
    pub function: &'p Function,
    routine: &'p Routine,
    is_system: &'p IndexVec<FileId, bool>,
    registers: &'p OnceLock<IndexVec<Register, Links>>,
}

#[derive(Clone, Copy, Default)]
struct Links {
    definition: Option<InstructionId>,
    last_use: Option<InstructionId>,
    /// The number of the outside call that it is an argument of.
    outside_call: Option<u32>,
    uses: u8,
}

impl<'p> Codebase<'p> {
    pub(super) fn new(program: &'p Program) -> Self {
        let is_system = program.files.iter().map(|file| is_system_path(&file.full_path()));
        let links = program.functions.iter().map(|_| OnceLock::new());
        Self { program, is_system: is_system.collect(), links: links.collect() }
    }

    /// `None` for a synthetic function for outside code.
    pub(super) fn code(&self, id: FunctionId) -> Option<Code<'_>> {
        let (program, function) = (self.program, &self.program.functions[id]);
        let routine = &program.routines[function.routine?];
        let is_system = &self.is_system;
        Some(Code { program, id, function, routine, is_system, registers: &self.links[id] })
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
        Some(&self.function.instructions[self.defined_at(operand)?])
    }

    /// Unoptimised code rarely has another.
    pub(super) fn last_use(&self, register: Register) -> Option<&'p Instruction> {
        Some(&self.function.instructions[self.links(register).last_use?])
    }

    /// The call of outside code that is given the register. Its model need not mention it.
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
        self.registers.get_or_init(|| {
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
