//! A path through the program that shows a fact.

use serde::Serialize;

use super::Position;

/// One thing that happens on a path.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct PathStep {
    /// What kind of thing happens.
    pub kind: StepKind,
    /// Where it happens.
    pub location: Position,
    /// What happens, in words.
    pub note: String,
    /// How many calls deep it is, counted from the outermost frame that the path visits.
    pub depth: u32,
}

/// What happens in a [`PathStep`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum StepKind {
    /// The point that was asked about.
    Point,
    /// The object begins to exist.
    Create,
    /// Control takes one of several ways.
    Branch,
    /// A function is called.
    Call,
    /// A function returns.
    Return,
    /// An exception or a long jump leaves a function.
    Unwind,
    /// The object is written.
    Write,
    /// The object is read.
    Read,
    /// The object ceases to exist, or the program ends.
    End,
}
