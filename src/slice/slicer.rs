//! Answers a question for a slice: finds the memory that an expression denotes, searches from it,
//! and turns the result into source lines.

use super::expected_name::ExpectedName;
use super::lines::{self, SliceLine};
use super::path::path_to;
use super::seeds;
use crate::analyses::values::{Stacks, Trace, Tracking, ValueFlow};
use crate::analyzer::Analyzer;
use crate::query::{Evaluator, PathStep, Position, QueryError, StackGraph};

/// Which way a slice goes, and what belongs to it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct SliceOptions {
    /// Ask where the value goes, and not where it comes from.
    pub forward: bool,
    /// Add the branches that decide on the value, or forwards the code that the value decides on.
    pub control: bool,
    /// Add the pointers and indices through which the value is read and written.
    pub pointers: bool,
}

/// Makes slices of one program, and keeps what it has learnt of the program from one to the next.
pub struct Slicer<'a> {
    pub(crate) analyzer: &'a Analyzer,
    values: ValueFlow<'a>,
    is_forward: bool,
}

/// The lines that one value may have passed, or may go on to.
pub struct Slice<'a> {
    pub(super) trace: Trace<'a>,
    lines: Vec<SliceLine>,
    /// Where the innermost frame stands, and what was asked there.
    pub(crate) points: Vec<Position>,
    pub(crate) asked: String,
}

impl Analyzer {
    /// Prepares for slices. No work is done before one is asked for.
    pub fn slicer(&self, options: &SliceOptions) -> Slicer<'_> {
        let SliceOptions { forward, control, pointers } = *options;
        let tracking = Tracking::Values { control, pointers };
        let values = ValueFlow::new(&self.flow, Some(&self.text_models), tracking);
        Slicer { analyzer: self, values, is_forward: forward }
    }
}

impl Slicer<'_> {
    /// The slice of what an expression such as `p->next->size` holds, for the stacks that fit the pattern.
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
            // A heap object has a name, though no expression starts from it.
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
    /// Each line once, the nearest first.
    pub fn lines(&self) -> &[SliceLine] {
        &self.lines
    }

    /// Whether globals and the heap were followed along the program's paths. In a slice that is too
    /// large for that, any write of a member counts for any read of it.
    pub fn is_ordered(&self) -> bool {
        self.trace.is_flow_sensitive
    }

    pub(crate) fn is_forward(&self) -> bool {
        self.trace.is_forward
    }

    /// A valid path between the point and a line, in the order in which it runs.
    pub(crate) fn path(&self, line: &SliceLine) -> Vec<PathStep> {
        line.transition.map(|transition| self.path_to(transition)).unwrap_or_default()
    }

    /// A valid path to the nearest place at which the value passes the name. `None` if it never
    /// does.
    pub(crate) fn find(&self, expected: &ExpectedName) -> Option<Vec<PathStep>> {
        Some(self.path_to(expected.nearest(&self.trace)?))
    }

    pub(super) fn path_to(&self, transition: u32) -> Vec<PathStep> {
        let note = format!("`{}` is asked about here", self.asked);
        path_to(&self.trace, transition, (self.points[0].clone(), note))
    }
}
