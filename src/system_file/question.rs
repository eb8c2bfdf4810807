//! A path query on a pushdown system read from a text file, and the errors that it can cause.

use crate::pushdown::{Direction, SolveError, Solver};
use crate::text::SyntaxError;

/// What to find out about a [`SystemFile`](super::SystemFile).
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Question<'a> {
    /// The paths start in any of these sets, each written like `p: a,(b|c)*`.
    pub from: Vec<&'a str>,
    /// The paths end in any of these sets.
    pub to: Vec<&'a str>,
    /// Whether to compute post* forwards from `from`, or pre* backwards from `to`.
    pub direction: Direction,
    /// The solver to use. `None` picks the fastest one that supports the algebra.
    pub solver: Option<Solver>,
    /// `Some(None)` asks for a shortest path; `Some(Some(fact))` for one that generates `fact`.
    pub why: Option<Option<&'a str>>,
    /// Whether to list the saturated automaton and its constraints too.
    pub automaton: bool,
}

/// Why a [`Question`] has no answer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum QuestionError {
    /// A set of configurations does not parse, or has an unknown name.
    #[error(transparent)]
    Set(#[from] SyntaxError),
    /// The solver does not apply to the algebra.
    #[error(transparent)]
    Solver(#[from] SolveError),
    /// The fact named in `why` does not occur in the system.
    #[error("{0}")]
    Fact(String),
}

impl<'a> Question<'a> {
    /// Asks for the join of the weights of all paths from `from` to `to`, computed by post*.
    pub fn new(from: &[&'a str], to: &[&'a str]) -> Self {
        let (from, to) = (from.to_vec(), to.to_vec());
        Self { from, to, direction: Direction::Post, solver: None, why: None, automaton: false }
    }
}
