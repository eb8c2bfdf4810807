//! Pushdown systems, their reachable configurations, and the weights of the paths to them.
//!
//! [`post_star`] and [`pre_star`] saturate an [`Automaton`] and record constraints on weights.
//! [`Saturated::solve`] solves the constraints in any flow algebra (weight domain), and
//! [`Saturated::weight_of_set`] reads answers from the solution.
//!
//! ```
//! use pdsan::algebra::ShortestPath;
//! use pdsan::pushdown::{Automaton, Control, Solver, Symbol, System, post_star};
//!
//! let p = Control::new(0);
//! let [call, resume, callee] = [0, 1, 2].map(Symbol::new);
//! let mut system = System::new();
//! system.add_rule((p, call), p, &[callee, resume]);
//! system.add_rule((p, callee), p, &[]);
//! let lengths = vec![Some(2), Some(3)];
//!
//! let reachable = post_star(&system, &Automaton::configuration(&system, p, &[call]));
//! let solution = reachable.solve(&ShortestPath, &lengths, Solver::default())?;
//! assert_eq!(reachable.weight_of(&ShortestPath, &solution, p, &[resume]), Some(Some(5)));
//! assert_eq!(reachable.weight_of(&ShortestPath, &solution, p, &[callee]), None);
//! # Ok::<(), pdsan::pushdown::SolveError>(())
//! ```

mod automaton;
mod configuration_weights;
mod equations;
mod ids;
mod pair_map;
mod post_star;
mod pre_star;
mod saturated_automaton;
mod saturation;
mod solver;
mod system;
mod transition_table;
mod weights;
mod witness;

pub use automaton::Automaton;
pub(crate) use equations::Form;
pub use ids::{Control, RuleId, State, Symbol, TransitionId};
pub use post_star::post_star;
pub(crate) use post_star::{Successor, post_star_on_demand};
pub use pre_star::pre_star;
pub use saturated_automaton::{Direction, Saturated, Solution};
pub(crate) use solver::{Dependency, Derivations, least_solution};
pub use solver::{SolveError, Solver};
pub use system::{Rule, System};
pub use transition_table::{Label, Transition};
pub use weights::Weights;
pub use witness::{Path, Paths, Witness};
