//! Control dependence within a function (Ferrante, Ottenstein and Warren, TOPLAS 1987).
//!
//! A block depends on a branch if it post-dominates one of the branch's targets but not the branch
//! itself. Exception edges are not treated as branches.

use crate::algebra::FactSet;
use crate::graph::Adjacency;
use crate::program::{BlockId, Function, InstructionId};
use crate::pushdown::{Dependency, least_solution};

/// For each block, the branching blocks that control it; if `is_forward`, the blocks it controls.
pub(super) fn dependences(function: &Function, is_forward: bool) -> Adjacency {
    let targets = |block: BlockId| function.instructions[last_of(function, block)].op.targets();
    let mut constraints = Vec::new();
    for block in function.blocks.indices() {
        let after = |next: Option<u32>| Dependency { target: block.raw(), operands: [next, None] };
        constraints.extend(targets(block).iter().map(|next| after(Some(next.raw()))));
        constraints.extend(targets(block).is_empty().then(|| after(None)));
    }
    let mut postdominators = solve(function, &constraints);
    // An infinite loop has no post-dominators, so treat each of its back edges as a possible exit.
    let is_endless = |block: &BlockId| {
        postdominators[block.index()].is_none() && targets(*block).iter().any(|next| next <= block)
    };
    let ends: Vec<BlockId> = function.blocks.indices().filter(is_endless).collect();
    if !ends.is_empty() {
        constraints
            .extend(ends.iter().map(|it| Dependency { target: it.raw(), operands: [None; 2] }));
        postdominators = solve(function, &constraints);
    }

    let of = |block: BlockId| postdominators[block.index()].clone().unwrap_or_default();
    let mut edges = Vec::new();
    for branch in function.blocks.indices().filter(|&block| targets(block).len() > 1) {
        let (mut dependent, mut anyway) = (FactSet::new(), of(branch));
        anyway.remove(branch.raw());
        targets(branch).iter().for_each(|&next| _ = dependent.union_with(&of(next)));
        dependent.subtract(&anyway);
        let branch = branch.raw();
        edges.extend(
            dependent.iter().map(|it| if is_forward { (branch, it) } else { (it, branch) }),
        );
    }
    Adjacency::new(function.blocks.len(), edges.iter().copied())
}

/// The post-dominators of each block from which the function can end.
fn solve(function: &Function, constraints: &[Dependency]) -> Vec<Option<FactSet>> {
    let evaluate = |index: usize, [next, _]: [Option<&FactSet>; 2]| {
        let mut blocks = next.cloned().unwrap_or_default();
        blocks.insert(constraints[index].target);
        blocks
    };
    least_solution(function.blocks.len(), constraints, evaluate, FactSet::intersect_with)
}

pub(super) fn last_of(function: &Function, block: BlockId) -> InstructionId {
    InstructionId::new(function.block_range(block).end - 1)
}
