//! Pushdown systems, their reachable configurations, and the weights of the paths to them.
//!
//! [`post_star`] and [`pre_star`] saturate an [`Automaton`] and record constraints, without
//! looking at a weight. [`Saturated::solve`] solves those in any flow algebra, and
//! [`Saturated::weight_of_set`] reads answers from the solution.

mod automaton;
mod equations;
mod ids;
mod pair_map;
mod post_star;
mod pre_star;
mod query;
mod saturated;
mod saturation;
mod solver;
mod system;
mod table;
mod weights;

pub use automaton::Automaton;
pub use ids::{Control, RuleId, State, Symbol, TransitionId};
pub use post_star::post_star;
pub use pre_star::pre_star;
pub use saturated::{Direction, Saturated, Solution};
pub(crate) use solver::{Dependency, least_solution};
pub use solver::{SolveError, Solver};
pub use system::{Rule, System};
pub use table::{Label, Transition};
pub use weights::Weights;
