//! The error type of queries.

use crate::text::SyntaxError;

/// Why a query about call stacks has no answer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum QueryError {
    /// The pattern does not parse.
    #[error(transparent)]
    Syntax(#[from] SyntaxError),
    /// The program has no such function, file, line or variable.
    #[error("{0}")]
    Unknown(String),
    /// The names are known, but no such stack can occur.
    #[error("{0}")]
    Impossible(String),
}
