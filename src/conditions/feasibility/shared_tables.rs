//! Data shared by all path feasibility queries on one program: alias information and cached tables.

use std::sync::OnceLock;

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;

use super::query::Oracle;
use crate::conditions::aliasing::Aliasing;
use crate::conditions::relevant_terms::Tracked;
use crate::memory::Memory;
use crate::program::{BlockId, Function, FunctionId, Op, Operand, Program};

pub(crate) struct Feasibility<'a> {
    pub(super) aliasing: Aliasing<'a>,
    pub(super) oracle: &'a dyn Oracle,
    pub(super) keeps_all: Tracked,
    /// For each function, the registers that are used outside the block that defines them.
    long_lived: IndexVec<FunctionId, OnceLock<FixedBitSet>>,
}

impl<'a> Feasibility<'a> {
    pub(crate) fn new(
        program: &'a Program,
        memory: &'a Memory,
        root: FunctionId,
        oracle: &'a dyn Oracle,
    ) -> Self {
        Self {
            aliasing: Aliasing::new(program, memory, root),
            oracle,
            keeps_all: Tracked::keeping_all(),
            long_lived: program.functions.iter().map(|_| OnceLock::new()).collect(),
        }
    }

    pub(super) fn long_lived(&self, id: FunctionId) -> &FixedBitSet {
        self.long_lived[id].get_or_init(|| long_lived(&self.aliasing.program.functions[id]))
    }
}

fn long_lived(function: &Function) -> FixedBitSet {
    let mut defined_in = vec![None; function.registers.len()];
    let mut registers = FixedBitSet::with_capacity(function.registers.len());
    defined_in[..function.parameters.len()].fill(Some(BlockId::new(0)));
    for block in function.blocks.indices() {
        for instruction in &function.instructions.raw[function.block_range(block)] {
            let mut add = |operand: Operand, user: BlockId| {
                if let Operand::Register(used) = operand
                    && defined_in[used.index()] != Some(user)
                {
                    registers.insert(used.index());
                }
            };
            match &instruction.op {
                Op::Phi(sources) => sources.iter().for_each(|&(from, value)| add(value, from)),
                op => op.for_each_operand(|operand| add(operand, block)),
            }
            instruction.result.inspect(|result| defined_in[result.index()] = Some(block));
        }
    }
    registers
}
