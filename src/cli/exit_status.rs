//! A command's exit status, and its error message if it fails.

use std::fmt::Display;
use std::process::ExitCode;

use crate::query::QueryError;
use crate::text::SyntaxError;

/// The exit status of a command that ran to completion.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Outcome {
    Clean = 0,
    /// The command reported findings, or an expectation failed.
    Flagged = 1,
}

/// The exit status and message of a command that could not give an answer.
#[derive(Debug)]
pub(super) struct Failure {
    status: u8,
    message: String,
}

impl Failure {
    /// Bad usage or input, or a run that could not finish.
    pub(super) fn new(message: impl Display) -> Self {
        Self { status: 2, message: message.to_string() }
    }

    /// The query is valid, but no such stack or path can occur.
    pub(super) fn impossible(message: impl Display) -> Self {
        Self { status: 3, message: message.to_string() }
    }

    /// Joins two failures. The status for bad input wins over that for an impossible stack.
    pub(super) fn and(self, other: Self) -> Self {
        let message = format!("{}\n  and {}", self.message, other.message);
        Self { status: self.status.min(other.status), message }
    }

    /// Prefixes the message with `origin`, the file or line that caused the failure.
    pub(super) fn within(self, origin: &str) -> Self {
        Self { message: format!("{origin}: {}", self.message), ..self }
    }
}

impl From<std::io::Error> for Failure {
    fn from(error: std::io::Error) -> Self {
        Self::new(error)
    }
}

impl From<SyntaxError> for Failure {
    fn from(error: SyntaxError) -> Self {
        Self::new(error)
    }
}

impl From<QueryError> for Failure {
    fn from(error: QueryError) -> Self {
        match error {
            QueryError::Impossible(_) => Self::impossible(error),
            _ => Self::new(error),
        }
    }
}

pub(super) fn conclude(result: Result<Outcome, Failure>) -> ExitCode {
    match result {
        Ok(outcome) => ExitCode::from(outcome as u8),
        Err(Failure { status, message }) => {
            super::logging::print_error(&message);
            ExitCode::from(status)
        }
    }
}
