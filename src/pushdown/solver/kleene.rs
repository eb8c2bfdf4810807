//! Kleene iteration: `ν ← ν ⊕ F(ν)` until nothing changes.

use super::Dependency;
use super::scc_schedule::raise;
use crate::algebra::FlowAlgebra;

pub(super) fn solve<A: FlowAlgebra>(
    algebra: &A,
    variables: usize,
    constraints: &[Dependency],
    evaluate: impl Fn(usize, [Option<&A::Weight>; 2]) -> A::Weight,
) -> Vec<Option<A::Weight>> {
    let mut values = vec![None; variables];
    let mut grew = true;
    while std::mem::take(&mut grew) {
        for (index, constraint) in constraints.iter().enumerate() {
            let Some(operands) = constraint.read(&values) else { continue };
            let bound = evaluate(index, operands);
            let value = &mut values[constraint.target as usize];
            grew |= raise(value, bound, |into, bound| algebra.combine(into, bound));
        }
    }
    values
}
