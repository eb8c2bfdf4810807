//! Types for uninitialized reads: a `Candidate` is suspected, and a `Fault` is confirmed.

use crate::check::reported_variable::Object;
use crate::check::rule::Rule;
use crate::conditions::Path;
use crate::program::{InstructionId, Point};

/// An object that may be read uninitialized, and the suspect reads.
pub(super) struct Candidate {
    pub object: Object,
    pub reads: CandidateReads,
}

pub(super) enum CandidateReads {
    /// Reads that no write can precede, as call stacks from the function that creates the object.
    Unwritten(Vec<Vec<Point>>),
    /// Reads that some path reaches with the object unwritten, as call stacks.
    PartlyWritten(Vec<Vec<Point>>),
    /// The object is an array, and these instructions of its function may read it.
    Elements(Vec<InstructionId>),
    /// The object is a member that its constructor does not set. These instructions may read it.
    Member(Vec<InstructionId>),
    /// The object is the first member of a wholly unwritten struct that these instructions copy.
    Copies(Vec<InstructionId>),
}

pub(super) struct Fault {
    pub rule: Rule,
    pub object: Object,
    /// The call stack from the frame that created the object to the read.
    pub stack: Vec<Point>,
    /// A feasible path to the read. `None` if every path to the read shows the fault.
    pub path: Option<Path>,
    pub portion: Portion,
}

/// What is read: the object itself, one of its array elements, or a copy of it.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Portion {
    Itself,
    Element,
    Copy,
}

impl Fault {
    pub(super) fn new(is_certain: bool, object: Object, stack: Vec<Point>) -> Self {
        let rule = if is_certain { Rule::UninitializedRead } else { Rule::MaybeUninitialized };
        Self { rule, object, stack, path: None, portion: Portion::Itself }
    }
    pub(super) fn read(&self) -> Point {
        self.stack[self.stack.len() - 1]
    }
}

pub(super) fn message(rule: Rule, variable: &str) -> String {
    match rule {
        Rule::UninitializedRead => format!("`{variable}` is read before anything has written it"),
        _ => format!("`{variable}` is read, and not every path has written it"),
    }
}
