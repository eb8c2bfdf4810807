//! Queries: the dataflow facts that hold for the call stacks that match a pattern.
//!
//! A pattern such as `main,...,parse:42` becomes an automaton (`stack_automaton`), and then the graph of
//! the stacks that can occur (`stack_graph`). `stack_weights` joins an analysis's weights over that
//! graph, `answer` names the facts, and `why` finds a path for each.

mod analysis_kind;
mod answer;
mod assumptions;
mod backtrace;
mod callers;
mod condition_text;
mod error;
mod expression;
mod field_counts;
mod frames;
mod infeasible_stacks;
mod name_resolver;
mod named_frames;
mod path_steps;
mod points_to;
mod shortest_stacks;
mod solved_analysis;
mod source_position;
mod stack_automaton;
mod stack_graph;
mod stack_weights;
mod system_header_calls;
#[cfg(test)]
mod tests;
mod variable_selection;
mod why;

pub use analysis_kind::Kind;
pub(crate) use answer::Entry;
pub use answer::{Answer, Fact};
pub(crate) use assumptions::{Premise, assumptions, calls_of_unknown_code};
pub(crate) use backtrace::stack_of_backtrace;
pub(crate) use callers::{Caller, callers, reachable_entries};
pub use error::QueryError;
pub(crate) use expression::{Denotation, Evaluator};
pub(crate) use field_counts::{FieldCounts, enclosing_names};
pub(crate) use frames::{FrameIndex, frame_text};
pub(crate) use name_resolver::Resolver;
pub(crate) use named_frames::named_frames;
pub(crate) use path_steps::{Decision, Via, key_steps};
pub use path_steps::{PathStep, StepKind};
pub(crate) use shortest_stacks::{ShortestStacks, likeliest};
pub use solved_analysis::Results;
pub use source_position::Position;
pub(crate) use source_position::is_system_path;
pub(crate) use stack_automaton::StackSet;
pub(crate) use stack_graph::StackGraph;
pub(crate) use system_header_calls::HeaderCalls;
pub(crate) use why::{Explain, Explanation, Tracer};
