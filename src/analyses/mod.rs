//! The dataflow analyses. `flow` builds a program's pushdown rules once, and `framework` holds the
//! common code. Each other module is one analysis, which puts its own weights on those rules.

pub(crate) mod constants;
pub(crate) mod expressions;
mod flow;
mod framework;
pub(crate) mod liveness;
pub(crate) mod reaching;
pub(crate) mod values;
mod written;

pub(crate) use flow::{Exit, Flow, Graph, Invocation, InvocationId, NodeId, Parallel, RuleEffect};
pub(crate) use framework::analysis::Analysis;
pub(crate) use framework::description::Description;
pub(crate) use framework::frame_weights::{
    EXIT_KINDS, ExitKind, Link, NO_EXIT, Solved, Waiting, variable,
};
pub(crate) use framework::gen_kill::{Confluence, IgnoredWrites};
pub(crate) use framework::named_variables::Listings;
pub(crate) use framework::outward_query::{FrameWeight, Splits, Tracker};
pub(crate) use framework::point_weights::Replay;
pub(crate) use framework::rendering::{
    Detail, Details, Rendering, Subject, Universe, is_or_is_in, read_alike,
};
pub use framework::rendering::{Origin, Scope};
pub(crate) use framework::split_weight::Split;
pub(crate) use framework::witness_oracle::{Cell, Evidence, Goal, WitnessOracle};
pub(crate) use liveness::Liveness;
pub(crate) use written::Written;
