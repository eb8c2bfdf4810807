//! The facts before each source line around each frame of a stack, for the HTML page.

use super::{Excerpt, Limits, Outliner};
use crate::pattern::Pattern;
use crate::query::{Answer, Position};
use crate::text::SyntaxError;

pub(crate) struct FrameFacts<'p> {
    /// The frame as the pattern writes it.
    pub name: &'p str,
    pub position: Position,
    /// What holds before all of the lines.
    pub always: Excerpt,
    /// What else holds before each line, by its number.
    pub lines: Vec<(u32, Excerpt)>,
}

impl Outliner<'_> {
    /// Up to `most` frames that the pattern names, innermost first, and how many are left out.
    /// Each has `reach` lines on either side. `limits` are for `always` and for each line.
    pub(crate) fn frames<'p>(
        &self,
        stack: &'p str,
        most: usize,
        reach: u32,
        limits: [Limits; 2],
    ) -> Result<(Vec<FrameFacts<'p>>, usize), SyntaxError> {
        let Pattern { elements: mut spans, atoms, .. } = Pattern::parse("stack", stack)?;
        spans.retain(|span| {
            atoms
                .binary_search_by_key(&(span.start, span.end), |it| (it.span.start, it.span.end))
                .is_ok()
        });
        let skipped = if self.shows_all { 0 } else { spans.len().saturating_sub(most) };
        let shown = spans.into_iter().skip(skipped).rev();
        let frames =
            shown.filter_map(|it| self.frame(&stack[..it.start], &stack[it], reach, limits));
        Ok((frames.collect(), skipped))
    }

    /// The frame `name`, under the callers that the pattern `outer` gives.
    fn frame<'p>(
        &self,
        outer: &str,
        name: &'p str,
        reach: u32,
        [for_always, for_line]: [Limits; 2],
    ) -> Option<FrameFacts<'p>> {
        let (program, index) = (self.analyzer.program(), self.analyzer.index());
        let &(point, _) = self.analyzer.occurring(&format!("{outer}{name}")).ok()?.tops.first()?;
        let at =
            |top: &str| Some(self.results.at(&format!("{outer}{top}")).ok()?.only(self.variables));
        let lines = index.lines_around(program, point, reach).into_iter();
        let answers: Vec<_> = lines.filter_map(|(line, top)| Some((line, at(&top)?))).collect();
        // A point without a line is the only place to show.
        let mut always = answers.first().map(|(_, first)| first.clone()).or_else(|| at(name))?;
        answers.iter().for_each(|(_, answer)| always.intersect_with(answer));
        let position = Position::of(program, point);
        let list = |answer: &Answer, limits| {
            self.row_builder.of_answer(answer, &position.function, limits)
        };
        let lines =
            answers.into_iter().map(|(line, it)| (line, list(&it.without(&always), for_line)));
        Some(FrameFacts {
            name,
            lines: lines.collect(),
            always: list(&always, for_always),
            position,
        })
    }
}
