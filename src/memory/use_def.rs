//! Use-def chains within one function, through its registers and its promotable locals, which are
//! those that are only loaded and stored by name.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::underlying_objects::UnderlyingObjects;
use crate::graph::{Adjacency, reachable};
use crate::program::{Conversion, Function, InstructionId, LocalId, Op, Operand, Register};

pub(super) type Operands = SmallVec<[Operand; 2]>;

pub(super) struct UseDef<'p> {
    pub function: &'p Function,
    underlying: &'p UnderlyingObjects,
    definitions: IndexVec<Register, Option<InstructionId>>,
    predecessors: Adjacency,
    /// The function calls `setjmp`, so a `longjmp` may let any store reach any load.
    has_set_jump: bool,
}

impl<'p> UseDef<'p> {
    pub(super) fn new(function: &'p Function, underlying: &'p UnderlyingObjects) -> Self {
        let mut definitions = index_vec![None; function.registers.len()];
        let mut edges = Vec::new();
        for block in function.blocks.indices() {
            for id in function.block_range(block).map(InstructionId::new) {
                let instruction = &function.instructions[id];
                instruction.result.inspect(|&result| definitions[result] = Some(id));
                edges.extend(instruction.op.successors().map(|next| (next.raw(), id.raw())));
            }
        }
        Self {
            function,
            underlying,
            definitions,
            predecessors: Adjacency::new(function.blocks.len(), edges.iter().copied()),
            has_set_jump: function.instructions.iter().any(|it| matches!(it.op, Op::SetJump)),
        }
    }

    /// The operand's defining instruction. `None` for a parameter, a constant or a local's address.
    pub(super) fn definition(&self, operand: Operand) -> Option<(InstructionId, &'p Op)> {
        let Operand::Register(register) = operand else { return None };
        self.definitions[register].map(|id| (id, &self.function.instructions[id].op))
    }

    /// The values that the local may hold just before this instruction.
    pub(super) fn stored_in(&self, local: LocalId, before: InstructionId) -> Operands {
        if self.has_set_jump || self.underlying.promotable(Operand::Local(local)).is_none() {
            return self.ever_stored_in(local);
        }
        let stored = |id: usize| self.stored_by(id, local);
        let (mut values, mut pending, mut seen) =
            (Operands::new(), vec![before.raw()], FxHashSet::default());
        while let Some(end) = pending.pop() {
            let block = self.function.blocks.raw.partition_point(|first| first.raw() <= end) - 1;
            match (self.function.blocks[block].index()..end as usize).rev().find_map(stored) {
                Some(value) => values.push(value),
                None if seen.insert(block) => pending.extend(self.predecessors.of(block)),
                None => {}
            }
        }
        values
    }

    pub(super) fn ever_stored_in(&self, local: LocalId) -> Operands {
        (0..self.function.instructions.len()).filter_map(|id| self.stored_by(id, local)).collect()
    }

    fn stored_by(&self, instruction: usize, local: LocalId) -> Option<Operand> {
        match self.function.instructions[instruction].op {
            Op::Store { address, value, .. } if address == Operand::Local(local) => Some(value),
            _ => None,
        }
    }

    /// The values that `operand` is a direct copy of. `None` if it is not a copy.
    pub(super) fn copied(&self, operand: Operand) -> Option<Operands> {
        let (id, op) = self.definition(operand)?;
        match *op {
            Op::Load { address, .. } => {
                Some(self.stored_in(self.underlying.promotable(address)?, id))
            }
            Op::Convert { value, conversion: Conversion::Reinterpret } => {
                Some([value].into_iter().collect())
            }
            Op::Select { choices, .. } => Some(choices.into()),
            Op::Phi(ref incoming) => Some(incoming.iter().map(|&(_, value)| value).collect()),
            _ => None,
        }
    }

    /// Follows copies back from these operands, and returns the values at which the chains start.
    pub(super) fn originals(&self, operands: impl IntoIterator<Item = Operand>) -> Vec<Operand> {
        let mut originals = self.slice(operands, |_| false);
        originals.retain(|&operand| self.copied(operand).is_none());
        originals
    }

    /// The backward slice of `operands`, through copies and instructions that pass `is_followed`.
    pub(super) fn slice(
        &self,
        operands: impl IntoIterator<Item = Operand>,
        is_followed: impl Fn(&Op) -> bool,
    ) -> Vec<Operand> {
        let step_back = |operand| {
            self.copied(operand).unwrap_or_else(|| {
                let mut sources = Operands::new();
                let definition = self.definition(operand).filter(|it| is_followed(it.1));
                definition.inspect(|it| it.1.for_each_operand(|source| sources.push(source)));
                sources
            })
        };
        reachable(operands, step_back).collect()
    }
}
