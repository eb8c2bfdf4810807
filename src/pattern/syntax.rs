//! The syntax tree of a stack pattern.

use std::ops::Range;

#[derive(Clone, Debug)]
pub(crate) struct Pattern {
    /// The names in the pattern, in the order in which they are written.
    pub atoms: Vec<Atom>,
    /// The byte range of each top-level element: `main`, `(a,b)+` and `...` in `main,(a,b)+,...`.
    pub elements: Vec<Range<usize>>,
    pub(super) root: Node,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Atom {
    /// The name, with any surrounding quotes removed.
    pub text: String,
    pub span: Range<usize>,
}

/// What one stack frame must match: anything, or a name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Label {
    Any,
    /// An index into [`Pattern::atoms`].
    Atom(usize),
}

#[derive(Clone, Debug)]
pub(super) enum Node {
    Symbol(Label),
    Sequence(Vec<Node>),
    Choice(Vec<Node>),
    Repeat { body: Box<Node>, may_skip: bool, may_loop: bool },
}

impl Pattern {
    /// Whether the top level is an alternation (`a|b`), which needs brackets inside a sequence.
    #[cfg(feature = "llvm")]
    pub(crate) fn is_choice(&self) -> bool {
        matches!(self.root, Node::Choice(_))
    }
}

pub(super) struct Fault {
    pub offset: usize,
    pub message: String,
}

impl Fault {
    pub(super) fn at(offset: usize, message: impl Into<String>) -> Self {
        Self { offset, message: message.into() }
    }
}
