//! A program as pushdown rules, once, and then the weights that each analysis puts on them.

mod analysis;
mod flow;
mod listing;
mod liveness;
mod reaching;
mod solved;
mod split;
mod variable_facts;
mod vocabulary;

pub(crate) use analysis::Analysis;
pub(crate) use flow::{Company, Flow};
pub(crate) use liveness::Liveness;
pub(crate) use reaching::Reaching;
pub(crate) use solved::{Link, STAYS, Solved, WAYS, Way, variable};
pub(crate) use vocabulary::{Detail, Details, Subject, Universe, Vocabulary};
pub use vocabulary::{Origin, Scope};
