//! Arranges query answers for display, independently of the output format. It decides what comes
//! first, what is folded into one row, and what is only counted.
//!
//! The `report` module gets analysis results only from here, and writes them in each format.

mod calling_contexts;
mod fact_rows;
mod frame_facts;
pub(crate) mod graph;
mod outliner;
mod sections;
mod unknown_code;
mod why_paths;

pub(crate) use self::calling_contexts::{ContextLimits, Contexts, EntryAnswers};
pub(crate) use self::fact_rows::{Excerpt, Item, Limits, Row, RowBuilder};
pub(crate) use self::frame_facts::FrameFacts;
pub(crate) use self::outliner::{Outliner, StackAnswer, listed_stacks};
pub(crate) use self::sections::{Section, Topic};
pub(crate) use self::unknown_code::{Remedy, UnknownCode};
pub(crate) use self::why_paths::{Reason, Reasons};
