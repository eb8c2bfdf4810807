//! Questions about stacks: what a pattern names in a program, and how to name a point.

mod answer;
mod assumptions;
mod backtrace;
mod error;
mod evaluate;
mod expression;
mod frames;
mod header_calls;
mod members;
mod named_frames;
mod obstacle;
mod occurring;
mod path;
mod pointers;
mod position;
mod selection;
mod shortest;
mod stack_set;
#[cfg(test)]
mod tests;
mod why;

pub(crate) use answer::Entry;
pub use answer::{Answer, Fact};
pub(crate) use assumptions::{
    Premise, call_assumptions, calls_of_unknown_code, memory_assumptions,
};
pub(crate) use backtrace::stack_of_backtrace;
pub use error::QueryError;
pub(crate) use evaluate::{Evaluate, Holding};
pub(crate) use expression::{Denotation, Evaluator};
pub(crate) use frames::{FrameIndex, frame_text};
pub(crate) use header_calls::HeaderCalls;
pub(crate) use members::{Members, enclosing_names};
pub(crate) use named_frames::named_frames;
pub(crate) use obstacle::obstacle;
pub(crate) use occurring::Occurring;
pub(crate) use path::{Decision, Via, key_steps};
pub use path::{PathStep, StepKind};
pub(crate) use pointers::Pointers;
pub use position::Position;
pub(crate) use position::is_system_path;
pub(crate) use selection::Selection;
pub(crate) use shortest::{Shortest, likeliest};
pub(crate) use stack_set::{StackSet, Step};
pub(crate) use why::{Explain, Explanation, Guide, Tracer, Walks};
