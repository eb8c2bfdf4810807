//! What a source expression such as `p->next->size` may denote, for a set of stacks.

mod evaluator;
mod scopes;
mod syntax;
mod typed_locations;

pub(crate) use evaluator::{Denotation, Evaluator, referents_of_variable};
