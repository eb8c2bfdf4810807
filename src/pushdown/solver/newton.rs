//! Newton's method for idempotent algebras.
//!
//! Each round replaces `ν` by the least solution of the linear system `X = F(ν) ⊕ DF|ν(X)`, where
//! the differential of `a ⊗ b` is `(X_a ⊗ ν_b) ⊕ (ν_a ⊗ X_b)`. Since ⊗ need not commute, that
//! system is solved by iteration too.

use super::{Dependency, least_solution};
use crate::algebra::FlowAlgebra;

pub(super) fn solve<A: FlowAlgebra>(
    algebra: &A,
    variables: usize,
    constraints: &[Dependency],
    evaluate: impl Fn(usize, [Option<&A::Weight>; 2]) -> A::Weight,
) -> Vec<Option<A::Weight>> {
    let mut current: Vec<Option<A::Weight>> = vec![None; variables];
    loop {
        // Build the linear system. Each term records its original constraint and which operand is
        // fixed at `ν`. `F(ν)` is omitted: the least solution of the other terms includes it.
        let mut linear = Vec::new();
        let mut origins = Vec::new();
        for (index, &constraint) in constraints.iter().enumerate() {
            let [Some(a), Some(b)] = constraint.operands else {
                linear.push(constraint);
                origins.push((index, [None, None]));
                continue;
            };
            if let Some(held) = &current[b as usize] {
                linear.push(Dependency { operands: [Some(a), None], ..constraint });
                origins.push((index, [None, Some(held)]));
            }
            if let Some(held) = &current[a as usize] {
                linear.push(Dependency { operands: [None, Some(b)], ..constraint });
                origins.push((index, [Some(held), None]));
            }
        }
        let next = least_solution(
            variables,
            &linear,
            |term, [a, b]| {
                let (index, [held_a, held_b]) = origins[term];
                evaluate(index, [a.or(held_a), b.or(held_b)])
            },
            |into, bound| algebra.combine(into, bound),
        );
        if next == current {
            return next;
        }
        current = next;
    }
}
