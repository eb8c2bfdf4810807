//! Decides whether a feasible path leads from a variable's creation to a read without writing it.
//!
//! The dataflow analyses track a few values. This module tracks as many as one variable needs, by
//! symbolic execution with counterexample-guided refinement (Clarke and others, CAV 2000):
//!
//! 1. [`search`] looks for a path. At first it tracks only pointers to locals, so that many paths
//!    reach equal states and merge.
//! 2. [`validate`] replays that path with every value tracked. If a branch proves infeasible, the
//!    variables that decide it are tracked from now on, and the search starts again.
//! 3. If a branch depends on the result of a call that was stepped over, later searches enter it.
//!
//! In `if (c) x = 1; if (c) use(x);` the first path skips the write and reads `x`. Its replay finds
//! `c` both false and true, and once `c` is tracked no path is left.
//!
//! It gives up on paths that it cannot model, and assumes that unknown pointers do not alias, so it
//! may miss a read. Only `pdsan check` uses it; the dataflow analyses do not.

mod arithmetic;
mod control_flow;
mod data_dependences;
mod executor;
mod interval_arithmetic;
mod memory_accesses;
mod query;
mod search;
mod shared_tables;
mod symbolic_state;
mod validate;

use self::executor::Executor;
pub(crate) use self::query::{Oracle, Path, Question, Reads, Storage, Transfer, Verdict};
use self::search::Outcome;
pub(crate) use self::shared_tables::Feasibility;
use self::validate::Validation;

/// The maximum number of refinement rounds for one variable.
const MAX_REFINEMENTS: usize = 64;

impl Feasibility<'_> {
    pub(crate) fn ask(&self, question: &Question) -> Verdict {
        let mut executor = Executor::new(self, question);
        let verdict = Self::decide(&mut executor);
        tracing::trace!(
            function = self.aliasing.program.functions[question.function].symbol,
            creation = ?executor.creation,
            in_frame = ?question.in_frame,
            bits = ?question.bits,
            steps = executor.steps,
            tracked = executor.precision.len(),
            entered = executor.entered.len(),
            is_feasible = matches!(verdict, Verdict::Feasible(_)),
            is_infeasible = matches!(verdict, Verdict::Infeasible),
        );
        verdict
    }

    fn decide(executor: &mut Executor) -> Verdict {
        // The fallback: a path that is feasible unless a call that it steps over rules it out.
        let mut best = None;
        for _ in 0..MAX_REFINEMENTS {
            let candidate = match executor.search() {
                Outcome::Found(candidate) => candidate,
                Outcome::Refined => continue,
                Outcome::Nothing { is_complete: true } => return Verdict::Infeasible,
                Outcome::Nothing { is_complete: false }
                    if !executor.question.is_surely_unwritten =>
                {
                    return Verdict::Unknown;
                }
                Outcome::Nothing { is_complete: false } | Outcome::OverBudget => break,
            };
            match executor.validate(&candidate) {
                Validation::Holds(path) if path.is_fully_refined => return Verdict::Feasible(path),
                Validation::Holds(path) => best = Some(path),
                Validation::Fails { has_refined: true } => {}
                Validation::Fails { has_refined: false }
                    if executor.question.is_surely_unwritten =>
                {
                    break;
                }
                Validation::Fails { has_refined: false } | Validation::Untestable => {
                    return Verdict::Unknown;
                }
            }
        }
        best.map_or(Verdict::Unknown, Verdict::Feasible)
    }
}
