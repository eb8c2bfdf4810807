//! Answers a slice query: finds the memory that an expression denotes, follows its value from
//! there, and turns the result into source lines.

use super::expectation_target::ExpectedName;
use super::lines::{self, SliceLine};
use super::seeds;
use super::witness_path::path_to;
use crate::analyses::values::{Stacks, Trace, Tracking, ValueFlow};
use crate::analyzer::Analyzer;
use crate::query::{Evaluator, PathStep, Position, QueryError, StackGraph};

/// Which way a slice goes, and what belongs to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct SliceOptions {
    /// Slice forwards, to where the value goes, instead of backwards to where it comes from.
    pub forward: bool,
    /// Include the branches that the value depends on or, forwards, the code that it controls.
    pub control: bool,
    /// Add the pointers and indices through which the value is read and written.
    pub pointers: bool,
}

/// Computes slices of one program, and caches per-function results between slices.
pub struct Slicer<'a> {
    pub(crate) analyzer: &'a Analyzer,
    values: ValueFlow<'a>,
    is_forward: bool,
}

/// The source lines that a value may have flowed through or, in a forward slice, may flow to.
pub struct Slice<'a> {
    pub(super) trace: Trace<'a>,
    lines: Vec<SliceLine>,
    /// The source positions of the slicing criterion. `asked` has the criterion's expressions.
    pub(crate) points: Vec<Position>,
    pub(crate) asked: String,
}

impl Analyzer {
    /// Creates a slicer with these options. No work is done until a slice is requested.
    pub fn slicer(&self, options: &SliceOptions) -> Slicer<'_> {
        let SliceOptions { forward, control, pointers } = *options;
        let tracking = Tracking::Values { control, pointers };
        let values = ValueFlow::new(&self.flow, Some(&self.text_models), tracking);
        Slicer { analyzer: self, values, is_forward: forward }
    }
}

impl Slicer<'_> {
    /// The slice of an expression such as `p->next->size`, on the call stacks that match `pattern`.
    ///
    /// # Errors
    /// If the pattern or the expression is not understood, or no such stack can occur.
    pub fn slice(&self, pattern: &str, expression: &str) -> Result<Slice<'_>, QueryError> {
        self.of(&self.analyzer.occurring(pattern)?, &[expression.to_owned()])
    }

    /// One slice for the values of all the expressions.
    pub(crate) fn of(
        &self,
        stacks: &StackGraph,
        expressions: &[String],
    ) -> Result<Slice<'_>, QueryError> {
        let _span = tracing::info_span!("slice").entered();
        let (flow, mut seeds, mut is_constant) = (&self.analyzer.flow, Vec::new(), false);
        self.analyzer.resolver().select(Some(stacks), expressions, true)?;
        for text in expressions {
            let denoted = Evaluator { flow, stacks: Some(stacks) }.denotation(text);
            // A heap name such as `heap@list.c:12` is not an expression, so look it up separately.
            let denoted =
                denoted.ok().flatten().or_else(|| seeds::of_heap_name(&self.values, text));
            let denoted = denoted.ok_or_else(|| {
                QueryError::Unknown(format!(
                    "`{text}` is no global, and no local of a frame that the stack names"
                ))
            })?;
            is_constant |= denoted.unlisted.is_constant;
            seeds.extend(seeds::of(&self.values, stacks, &denoted, self.is_forward));
        }
        let frames = Stacks { frames: stacks.frames.len(), links: &stacks.links };
        let trace = self.values.trace(&seeds, frames, self.is_forward);
        let mut points: Vec<_> =
            stacks.points().iter().map(|&it| Position::of(&flow.program, it)).collect();
        points.sort_unstable();
        points.dedup();
        let mut lines = lines::of(&trace);
        if is_constant && !self.is_forward {
            lines::add_constant(&mut lines, points[0].clone());
        }
        Ok(Slice { trace, lines, points, asked: expressions.join("`, `") })
    }
}

impl Slice<'_> {
    /// The slice's source lines without duplicates, the nearest to the slicing criterion first.
    pub fn lines(&self) -> &[SliceLine] {
        &self.lines
    }

    /// Whether globals and the heap were tracked flow-sensitively. In a slice that is too large for
    /// that, any write of a member is assumed to reach any read of it.
    pub fn is_ordered(&self) -> bool {
        self.trace.is_flow_sensitive
    }

    pub(crate) fn is_forward(&self) -> bool {
        self.trace.is_forward
    }

    /// A valid path between the slicing criterion and a line, in execution order.
    pub(crate) fn path(&self, line: &SliceLine) -> Vec<PathStep> {
        line.transition.map(|transition| self.path_to(transition)).unwrap_or_default()
    }

    /// A valid path to the nearest place where the value flows through `expected`, if there is one.
    pub(crate) fn find(&self, expected: &ExpectedName) -> Option<Vec<PathStep>> {
        Some(self.path_to(expected.nearest(&self.trace)?))
    }

    pub(super) fn path_to(&self, transition: u32) -> Vec<PathStep> {
        let note = format!("`{}` is asked about here", self.asked);
        path_to(&self.trace, transition, (self.points[0].clone(), note))
    }
}
