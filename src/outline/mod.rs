//! Arranges query answers for display, independently of the output format. It decides what comes
//! first, what is folded into one row, and what is only counted.
//!
//! The `report` module gets analysis results only from here, and writes them in each format.

mod contexts;
mod frames;
pub(crate) mod graph;
mod outliner;
mod reasons;
mod rows;
mod sections;
mod unknown_code;

pub(crate) use self::contexts::{ContextLimits, Contexts, EntryAnswers};
pub(crate) use self::frames::FrameFacts;
pub(crate) use self::outliner::{Outliner, StackAnswer, listed_stacks};
pub(crate) use self::reasons::{Reason, Reasons};
pub(crate) use self::rows::{Excerpt, Item, Limits, Row, RowBuilder};
pub(crate) use self::sections::{Section, Topic};
pub(crate) use self::unknown_code::{Remedy, UnknownCode};
