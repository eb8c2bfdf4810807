//! Regular expressions over stacks: `main,(even,odd)+,...,leaf:12`.
//!
//! An *atom*, such as `leaf:12`, names one frame. It is opaque text here: the caller resolves it.

mod atom;
mod nfa;
mod parse;
mod syntax;
#[cfg(test)]
mod tests;

#[cfg(feature = "llvm")]
pub(crate) use atom::{ANONYMOUS_NAMESPACE, operator_len};
pub(crate) use nfa::{Direction, Nfa};
#[cfg(feature = "llvm")]
pub(crate) use parse::quote_if_needed;
pub(crate) use syntax::{Label, Pattern};
