//! Questions about stacks: what a pattern names in a program, and how to name a point.

mod error;
mod frames;
mod stack_set;

pub use error::QueryError;
pub(crate) use frames::{FrameIndex, frame_text};
pub(crate) use stack_set::{StackSet, Step};
