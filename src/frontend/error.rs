//! Why inputs could not be made into a program, and what would help.

/// An input that cannot be read or linked. The message names the file and the cause.
#[derive(Debug, thiserror::Error)]
#[error("{input}: {cause}")]
pub struct LoadError {
    input: String,
    cause: Cause,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Cause {
    #[error("{0}")]
    Io(#[from] std::io::Error),
    #[error("damaged or invalid bitcode: {0}; build the file again")]
    Damaged(String),
    #[error("`{name}` is also defined in {other}; leave one of the two out")]
    Duplicate { name: String, other: String },
    #[error("a second `main`, after the one in {other}; give the files of one program at a time")]
    SecondMain { other: String },
}

impl LoadError {
    pub(super) fn new(input: impl ToString, cause: impl Into<Cause>) -> Self {
        Self { input: input.to_string(), cause: cause.into() }
    }
}
