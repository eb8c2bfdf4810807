//! A cheap approximation of register liveness, in one pass over a function. It finds the last use
//! of each register that is used only in its own block. A *node* is straight-line code up to the
//! next call or jump.

use index_vec::{IndexVec, index_vec};

use crate::analyses::flow::Graph;
use crate::program::{Function, FunctionId, InstructionId, Op, Operand, Register};

#[derive(Clone, Copy, Default)]
pub(crate) struct Lifetime {
    /// Whether the register is used after its defining node: in another node, a phi or a call.
    pub outlives_node: bool,
    /// The register's last use, or `None` if it is used outside its defining block.
    pub last_use: Option<InstructionId>,
}

pub(crate) fn lifetimes(
    graph: &Graph,
    id: FunctionId,
    function: &Function,
) -> IndexVec<Register, Lifetime> {
    let entry = InstructionId::new(0);
    let mut lifetimes = index_vec![Lifetime::default(); function.registers.len()];
    // For each register that has been set so far, the starts of its node and of its block.
    let mut homes = index_vec![None; function.registers.len()];
    for parameter in (0..function.parameters.len()).map(Register::new) {
        homes[parameter] = Some((entry, entry));
        lifetimes[parameter] = Lifetime { outlives_node: true, last_use: Some(entry) };
    }
    let (mut blocks, mut block) = (function.blocks.iter().peekable(), entry);
    for node in graph.runs_of(id) {
        let run = &graph.nodes[node].instructions;
        block = blocks.next_if(|&&start| start == run.start).copied().unwrap_or(block);
        for here in (run.start.index()..run.end.index()).map(InstructionId::new) {
            let instruction = &function.instructions[here];
            // A call reads its arguments after its node ends, and a phi reads in another block.
            let is_phi = matches!(instruction.op, Op::Phi(_));
            let is_late = is_phi || matches!(instruction.op, Op::Call(_));
            instruction.op.for_each_operand(|operand| {
                let Operand::Register(register) = operand else { return };
                let (home, lifetime): (Option<(_, _)>, &mut Lifetime) =
                    (homes[register], &mut lifetimes[register]);
                let is_near = !is_phi && home.is_some_and(|(_, own)| own == block);
                lifetime.outlives_node |= is_late || home.is_none_or(|(own, _)| own != run.start);
                lifetime.last_use = lifetime.last_use.filter(|_| is_near).map(|_| here);
            });
            if let Some(result) = instruction.result {
                homes[result] = Some((run.start, block));
                let is_used_already = lifetimes[result].outlives_node;
                lifetimes[result].last_use = (!is_used_already).then_some(here);
            }
        }
    }
    lifetimes
}
