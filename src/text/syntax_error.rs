//! An error that points at a place in the user's text.

use std::fmt;

/// How many characters of a long line are shown on each side of the error.
const CONTEXT: usize = 60;

/// A syntax error, with its position and an excerpt of the line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SyntaxError {
    origin: String,
    line: usize,
    column: usize,
    message: String,
    excerpt: String,
}

impl SyntaxError {
    /// An error at byte `offset` of `text`, which came from the file or option `origin`.
    pub(crate) fn at(origin: &str, text: &str, offset: usize, message: impl Into<String>) -> Self {
        let offset =
            (0..=offset.min(text.len())).rfind(|&at| text.is_char_boundary(at)).unwrap_or(0);
        let start = text[..offset].rfind('\n').map_or(0, |newline| newline + 1);
        let before = text[start..offset].chars().count();
        let skipped = before.saturating_sub(CONTEXT);
        let excerpt = text[start..]
            .chars()
            .take_while(|&c| c != '\n')
            .skip(skipped)
            .take(2 * CONTEXT)
            .map(|c| if c.is_control() { ' ' } else { c })
            .collect();
        let line = text[..start].matches('\n').count() + 1;
        Self {
            origin: origin.to_owned(),
            line,
            column: before + 1,
            message: message.into(),
            excerpt,
        }
    }

    /// The 1-based line of the error.
    pub fn line(&self) -> usize {
        self.line
    }

    /// The 1-based column of the error, in characters.
    pub fn column(&self) -> usize {
        self.column
    }
}

impl fmt::Display for SyntaxError {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { origin, line, column, message, excerpt } = self;
        let indent = (column - 1).min(CONTEXT);
        write!(out, "{origin}:{line}:{column}: {message}\n  {excerpt}\n  {:indent$}^", "")
    }
}

impl std::error::Error for SyntaxError {}
