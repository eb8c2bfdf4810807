//! Checks an expectation about a program slice: an assertion that the sliced value may (or cannot)
//! come from a given variable, member or function or, in a forward slice, flow to it.

use super::expectation::Expectation;
use super::finding::Finding;
use super::rule::Rule;
use crate::query::{QueryError, StackGraph};
use crate::slice::{ExpectedName, Slice, Slicer};

/// The slice that expectations are checked against. For a `char *` expression, it covers the
/// string's contents as well as the pointer.
pub(crate) fn expected_slice<'s>(
    slicer: &'s Slicer,
    stacks: &StackGraph,
    expressions: &[String],
) -> Result<Slice<'s>, QueryError> {
    let texts =
        expressions.iter().filter_map(|it| ExpectedName::text_behind(slicer.analyzer, stacks, it));
    let mut slice =
        slicer.of(stacks, &expressions.iter().cloned().chain(texts).collect::<Vec<_>>())?;
    slice.asked = expressions.join("`, `");
    Ok(slice)
}

impl Expectation {
    /// The finding for a failed expectation, or `None` if the expectation is met. If the slice
    /// contains a forbidden name, the finding includes the data-flow path that connects it.
    pub(crate) fn failure_in_slice(
        &self,
        slicer: &Slicer,
        slice: &Slice,
        (stack, stacks): (&str, &StackGraph),
    ) -> Result<Option<Finding>, QueryError> {
        let path = slice.find(&ExpectedName::new(slicer.analyzer, stacks, &self.fact)?);
        if path.is_some() == self.is_wanted {
            return Ok(None);
        }
        let (may, expected) = if self.is_wanted { ("cannot", "to") } else { ("may", "not to") };
        let goes = if slice.is_forward() { "go to" } else { "come from" };
        let (asked, name) = (&slice.asked, &self.fact);
        Ok(Some(Finding {
            rule: Rule::Expectation,
            variable: name.clone(),
            message: format!(
                "`{asked}` at `{stack}` {may} {goes} `{name}`, but is expected {expected}"
            ),
            location: slice.points[0].clone(),
            stack: stack.to_owned(),
            path: path.unwrap_or_default(),
            fingerprint: String::new(),
        }))
    }
}
