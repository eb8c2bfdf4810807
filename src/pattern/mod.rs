//! Regular patterns over stacks: `main,(even,odd)+,...,leaf:12`.
//!
//! An atom is opaque text here. What it names is up to the caller.

mod atom;
mod nfa;
mod parse;
#[cfg(test)]
mod tests;

use std::ops::Range;

#[cfg(feature = "llvm")]
pub(crate) use atom::{ANONYMOUS_NAMESPACE, operator_len, quote_if_needed};
pub(crate) use nfa::{Direction, Nfa};

use crate::text::SyntaxError;

#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    /// In the order in which they are written.
    pub atoms: Vec<Atom>,
    /// The bytes of each part of the outermost sequence.
    pub elements: Vec<Range<usize>>,
    root: Node,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Atom {
    /// Without the quotes, if it had any.
    pub text: String,
    pub span: Range<usize>,
}

/// What one symbol of a stack must be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Label {
    Any,
    /// An index into [`Pattern::atoms`].
    Atom(usize),
}

#[derive(Clone, Debug)]
enum Node {
    Symbol(Label),
    Sequence(Vec<Node>),
    Choice(Vec<Node>),
    Repeat { body: Box<Node>, may_skip: bool, may_loop: bool },
}

impl Pattern {
    /// Parses `text`, which came from the file or option `origin`.
    pub(crate) fn parse(origin: &str, text: &str) -> Result<Self, SyntaxError> {
        Self::parse_from(origin, text, 0)
    }

    /// Parses `text` from byte `start` on. Spans and errors count from the start of `text`.
    pub(crate) fn parse_from(origin: &str, text: &str, start: usize) -> Result<Self, SyntaxError> {
        parse::parse(text, start)
            .map_err(|fault| SyntaxError::at(origin, text, fault.offset, fault.message))
    }

    /// Whether it needs brackets to stand in a sequence.
    #[cfg(feature = "llvm")]
    pub(crate) fn is_choice(&self) -> bool {
        matches!(self.root, Node::Choice(_))
    }
}

struct Fault {
    offset: usize,
    message: String,
}

impl Fault {
    fn at(offset: usize, message: impl Into<String>) -> Self {
        Self { offset, message: message.into() }
    }
}
