//! Solvers of the constraints that saturation emits.

mod derivations;
mod kleene;
mod newton;
mod scc_schedule;
mod widening;

use std::fmt;
use std::str::FromStr;

pub(crate) use derivations::Derivations;
pub(super) use scc_schedule::Schedule;
pub(crate) use scc_schedule::{Dependency, least_solution};

use super::Weights;
use super::equations::Form;
use crate::algebra::FlowAlgebra;

/// A way to solve constraints. All but [`Widening`](Self::Widening) give the least solution.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// Solves one strongly connected component after another, and evaluates a constraint only
    /// when an operand has grown. The fastest.
    #[default]
    Components,
    /// Evaluates every constraint in every round.
    Kleene,
    /// Widens on cycles, then narrows. The only solver that handles infinite ascending chains.
    Widening,
    /// Newton's method: solves a linear approximation in each round. Needs a distributive algebra.
    Newton,
}

/// Why a solver or a search cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// No solver has this name.
    #[error("unknown solver `{0}`; the solvers are components, kleene, widening and newton")]
    UnknownSolver(String),
    /// The algebra has infinite ascending chains, so this solver might not terminate.
    #[error(
        "the solver `{0}` may never stop on this algebra, which has infinite ascending chains; \
         use `widening`"
    )]
    InfiniteChains(Solver),
    /// Newton's method needs differentials, which exist only in a distributive algebra.
    #[error("the solver `{0}` needs a distributive algebra, and this is none; use `components`")]
    NotDistributive(Solver),
    /// The algebra has infinite ascending chains, so a search for paths might not terminate.
    #[error("paths cannot be traced in an algebra with infinite ascending chains")]
    EndlessSearch,
}

impl Solver {
    /// Every solver.
    pub const ALL: &[Self] = &[Self::Components, Self::Kleene, Self::Widening, Self::Newton];

    /// The solver's name, as accepted by [`str::parse`].
    pub fn name(self) -> &'static str {
        match self {
            Self::Components => "components",
            Self::Kleene => "kleene",
            Self::Widening => "widening",
            Self::Newton => "newton",
        }
    }

    /// The fastest solver that applies to `algebra`.
    pub fn best_for(algebra: &impl FlowAlgebra) -> Self {
        if algebra.has_finite_chains() { Self::Components } else { Self::Widening }
    }

    pub(super) fn check(self, algebra: &impl FlowAlgebra) -> Result<(), SolveError> {
        if self != Self::Widening && !algebra.has_finite_chains() {
            Err(SolveError::InfiniteChains(self))
        } else if self == Self::Newton && !algebra.is_distributive() {
            Err(SolveError::NotDistributive(self))
        } else {
            Ok(())
        }
    }

    /// Returns each variable's value, in schedule order, or `None` if no constraint derives one.
    pub(super) fn run<A: FlowAlgebra>(
        self,
        forms: &[Form],
        schedule: &Schedule,
        algebra: &A,
        weights: &(impl Weights<A> + ?Sized),
    ) -> Vec<Option<A::Weight>> {
        let forms: Vec<_> = schedule.order().iter().map(|&index| forms[index as usize]).collect();
        let evaluate = |place: usize, operands: [Option<&A::Weight>; 2]| {
            forms[place].evaluate(algebra, weights, operands)
        };
        let (variables, shapes) = (schedule.ranks().len(), schedule.shapes());
        match self {
            Self::Components => schedule.solve(evaluate, |place, into, bound| {
                if !algebra.is_distributive() || !schedule.is_only_bound(place) {
                    return algebra.combine(into, bound);
                }
                // The variable has no other constraint, and `bound` only grows, so skip the join.
                let has_grown = into != bound;
                if has_grown {
                    into.clone_from(bound);
                }
                has_grown
            }),
            Self::Kleene => kleene::solve(algebra, variables, shapes, evaluate),
            Self::Widening => widening::solve(algebra, schedule, evaluate),
            Self::Newton => newton::solve(algebra, variables, shapes, evaluate),
        }
    }
}

impl fmt::Display for Solver {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.name())
    }
}

impl FromStr for Solver {
    type Err = SolveError;

    fn from_str(name: &str) -> Result<Self, SolveError> {
        let known = Self::ALL.iter().find(|solver| solver.name() == name);
        known.copied().ok_or_else(|| SolveError::UnknownSolver(name.to_owned()))
    }
}
