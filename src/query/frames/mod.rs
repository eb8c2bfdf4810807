//! Frames as users name them: by function, file and line, as in `parse`, `parse:42` or `a.c:7`.
//!
//! A *routine* is a source-level function. Its code is in its own IR function, and in each IR
//! function into which it was inlined.

mod file_lookup;
mod from_backtrace;
mod function_names;
mod index;
mod line_table;
mod selector;
mod source_frame;
mod to_pattern;

pub(super) use from_backtrace::Recognised;
pub(super) use function_names::{last_part, plain_name, split_parameters};
pub(crate) use index::FrameIndex;
pub(super) use selector::{Selector, split_position};
pub(super) use source_frame::{SourceFrame, Stop, frames_at};
pub(crate) use to_pattern::frame_text;
