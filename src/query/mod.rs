//! Questions about stacks: what a pattern names in a program, and how to name a point.

mod backtrace;
mod error;
mod frames;
mod path;
mod position;
mod stack_set;
#[cfg(test)]
mod tests;

pub(crate) use backtrace::stack_of_backtrace;
pub use error::QueryError;
pub(crate) use frames::{FrameIndex, frame_text};
pub use path::{PathStep, StepKind};
pub use position::Position;
pub(crate) use stack_set::{StackSet, Step};
