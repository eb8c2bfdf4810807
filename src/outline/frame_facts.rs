//! For the HTML report: the facts at each source line near each frame of a stack.

use super::{Excerpt, Limits, Outliner};
use crate::pattern::Pattern;
use crate::query::{Answer, Position};
use crate::text::SyntaxError;

pub(crate) struct FrameFacts<'p> {
    /// The frame as written in the stack pattern, such as `parse:42`.
    pub name: &'p str,
    pub position: Position,
    /// The facts that hold before every line shown.
    pub always: Excerpt,
    /// For each line number, the additional facts that hold before that line.
    pub lines: Vec<(u32, Excerpt)>,
}

impl Outliner<'_> {
    /// The facts for up to `most` frames of `stack`, innermost first, and how many frames were
    /// omitted. Each frame covers `reach` source lines on either side of its own line. `limits[0]`
    /// caps `FrameFacts::always`, and `limits[1]` each entry of `FrameFacts::lines`.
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

    /// The facts around the frame `name`, whose callers match the pattern prefix `outer`.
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
        // Without line numbers there are no nearby lines, so use the facts at the point itself.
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
