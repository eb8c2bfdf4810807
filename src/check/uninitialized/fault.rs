//! A read of memory without a value: first a candidate that an analysis suggests, then a fault.

use crate::check::object::Object;
use crate::check::rule::Rule;
use crate::conditions::Path;
use crate::program::{InstructionId, Point};

/// An object that may be read without a value. A stack leads from its function to a read.
pub(super) struct Candidate {
    pub object: Object,
    pub reads: CandidateReads,
}

pub(super) enum CandidateReads {
    /// The stacks before which no path has written it, in the order of its function's code.
    Unwritten(Vec<Vec<Point>>),
    /// The stacks before which some path has not written it.
    PartlyWritten(Vec<Vec<Point>>),
    /// It is an array, and these instructions of its function may read it.
    Elements(Vec<InstructionId>),
    /// It is a member that its constructor leaves out, and these instructions may read it.
    Member(Vec<InstructionId>),
    /// It is the first member of a struct, which these instructions copy before it has any value.
    Copies(Vec<InstructionId>),
}

pub(super) struct Fault {
    pub rule: Rule,
    pub object: Object,
    /// From the frame that created the object to the read.
    pub stack: Vec<Point>,
    /// `None` if any path will do.
    pub path: Option<Path>,
    pub portion: Portion,
}

/// What of the object is read.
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
