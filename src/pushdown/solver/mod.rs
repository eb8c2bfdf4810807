//! Solvers of the constraints that saturation emits.

mod derivations;
mod kleene;
mod newton;
mod schedule;
mod widening;

use std::fmt;
use std::str::FromStr;

pub(crate) use derivations::Derivations;
pub(super) use schedule::Schedule;
pub(crate) use schedule::{Dependency, least_solution};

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
    /// Widens on cycles, then narrows. The only one for algebras with infinite ascending chains.
    Widening,
    /// Solves a linear approximation in each round. For distributive algebras.
    Newton,
}

/// Why a solver or a search cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SolveError {
    /// No solver has this name.
    #[error("unknown solver `{0}`; the solvers are components, kleene, widening and newton")]
    UnknownSolver(String),
    /// The solver might never stop.
    #[error(
        "the solver `{0}` may never stop on this algebra, which has infinite ascending chains; \
         use `widening`"
    )]
    InfiniteChains(Solver),
    /// The solver takes differentials, which only a distributive algebra has.
    #[error("the solver `{0}` needs a distributive algebra, and this is none; use `components`")]
    NotDistributive(Solver),
    /// The search for shortest paths might never stop.
    #[error("paths cannot be traced in an algebra with infinite ascending chains")]
    EndlessSearch,
}

impl Solver {
    /// Every solver.
    pub const ALL: &[Self] = &[Self::Components, Self::Kleene, Self::Widening, Self::Newton];

    /// The name that [`str::parse`] takes.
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

    /// A value for each variable that has a derivation, by its rank in the schedule.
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
                // Bounds only grow, so the new value of the only one is the join already.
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
