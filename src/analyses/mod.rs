//! A program as pushdown rules, once, and then the weights that each analysis puts on them.

mod aliases;
mod analysis;
mod constants;
mod evidence;
mod expressions;
mod flow;
mod listing;
mod liveness;
mod reaching;
mod recent_regions;
mod replay;
mod solved;
mod split;
pub(crate) mod values;
mod variable_facts;
mod vocabulary;
mod written;

pub(crate) use analysis::Analysis;
pub(crate) use constants::Constants;
pub(crate) use evidence::{Cell, Clues, Evidence, Goal};
pub(crate) use expressions::Expressions;
pub(crate) use flow::{Company, Exit, Flow, Graph, InvocationId, NodeId, Passage};
pub(crate) use listing::Listings;
pub(crate) use liveness::Liveness;
pub(crate) use reaching::Reaching;
pub(crate) use replay::Replay;
pub(crate) use solved::{Link, STAYS, Solved, WAYS, Waiting, Way, variable};
pub(crate) use split::Split;
pub(crate) use vocabulary::{
    Detail, Details, Subject, Universe, Vocabulary, is_or_is_in, read_alike,
};
pub use vocabulary::{Origin, Scope};
pub(crate) use written::{IgnoredWrites, Paths, Written};
