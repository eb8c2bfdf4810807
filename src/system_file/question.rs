//! A question about a hand-written system, and why it may have no answer.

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
    /// Whether to saturate `from` forwards or `to` backwards.
    pub direction: Direction,
    /// With none, the fastest that applies to the algebra.
    pub solver: Option<Solver>,
    /// Whether to give a shortest path too; with a name, one that generates that fact.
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
    /// The fact to trace is not one of the system's.
    #[error("{0}")]
    Fact(String),
}

impl<'a> Question<'a> {
    /// The join over all paths from one union of sets to another, by post*.
    pub fn new(from: &[&'a str], to: &[&'a str]) -> Self {
        let (from, to) = (from.to_vec(), to.to_vec());
        Self { from, to, direction: Direction::Post, solver: None, why: None, automaton: false }
    }
}
