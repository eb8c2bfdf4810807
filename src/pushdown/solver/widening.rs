//! Widening up to a solution, then narrowing down to a smaller one.

use super::{Dependency, Schedule, join};
use crate::algebra::FlowAlgebra;

/// How often a constraint on a cycle may raise its variable before it widens.
const PATIENCE: u8 = 3;

pub(super) fn solve<A: FlowAlgebra>(
    algebra: &A,
    schedule: &Schedule,
    constraints: &[Dependency],
    evaluate: impl Fn(usize, [Option<&A::Weight>; 2]) -> A::Weight,
) -> Vec<Option<A::Weight>> {
    let order = schedule.order();
    let target = |constraint: u32| constraints[constraint as usize].target;

    let mut raised = vec![0; order.len()];
    let mut values = schedule.solve(constraints, &evaluate, |place, into, bound| {
        if raised[place] == PATIENCE {
            return algebra.widen(into, bound);
        }
        let grew = algebra.combine(into, bound);
        raised[place] += u8::from(grew);
        grew
    });

    // A solution stays one when a variable drops to no less than the join of its bounds.
    let mut shrank = true;
    while std::mem::take(&mut shrank) {
        for bounds in order.chunk_by(|&a, &b| target(a) == target(b)) {
            let evaluated = bounds.iter().filter_map(|&index| {
                Some(evaluate(index as usize, constraints[index as usize].read(&values)?))
            });
            let needed = join(algebra, evaluated);
            if let (Some(value), Some(needed)) = (&mut values[target(bounds[0]) as usize], needed) {
                shrank |= algebra.narrow(value, &needed);
            }
        }
    }
    values
}
