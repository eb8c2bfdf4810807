//! Queries: the dataflow facts that hold for the call stacks that match a pattern.
//!
//! A pattern such as `main,...,parse:42` becomes an automaton (`stack_set`), and then the graph of
//! the stacks that can occur (`stack_graph`). `evaluate` joins an analysis's weights over that
//! graph, `answer` names the facts, and `why` finds a path for each.

mod answer;
mod assumptions;
mod backtrace;
mod callers;
mod condition_text;
mod error;
mod evaluate;
mod expression;
mod field_counts;
mod frames;
mod header_calls;
mod impossible;
mod kind;
mod named_frames;
mod path;
mod pointers;
mod position;
mod resolver;
mod results;
mod selection;
mod shortest_stacks;
mod stack_graph;
mod stack_set;
#[cfg(test)]
mod tests;
mod why;

pub(crate) use answer::Entry;
pub use answer::{Answer, Fact};
pub(crate) use assumptions::{Premise, assumptions, calls_of_unknown_code};
pub(crate) use backtrace::stack_of_backtrace;
pub(crate) use callers::{Caller, callers, reachable_entries};
pub use error::QueryError;
pub(crate) use expression::{Denotation, Evaluator};
pub(crate) use field_counts::{FieldCounts, enclosing_names};
pub(crate) use frames::{FrameIndex, frame_text};
pub(crate) use header_calls::HeaderCalls;
pub use kind::Kind;
pub(crate) use named_frames::named_frames;
pub(crate) use path::{Decision, Via, key_steps};
pub use path::{PathStep, StepKind};
pub use position::Position;
pub(crate) use position::is_system_path;
pub(crate) use resolver::Resolver;
pub use results::Results;
pub(crate) use shortest_stacks::{ShortestStacks, likeliest};
pub(crate) use stack_graph::StackGraph;
pub(crate) use stack_set::StackSet;
pub(crate) use why::{Explain, Explanation, Tracer};
