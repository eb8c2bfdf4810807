//! Rejects an expectation about a local whose frame the stack pattern does not name. Such a local
//! is never in the answer, so `--expect-not` would always pass.

use std::collections::BTreeSet;

use crate::analyzer::Analyzer;
use crate::pattern::Pattern;
use crate::program::{Function, SourceVariable};
use crate::query::{QueryError, StackGraph};

/// At most this many functions that declare the local are tried when suggesting a better pattern.
const MAX_OWNERS: usize = 8;

/// Fails if `name` denotes only locals of functions that the pattern `stack` does not name.
pub(super) fn refuse_hidden_local(
    analyzer: &Analyzer,
    name: &str,
    stack: &str,
    stacks: &StackGraph,
) -> Result<(), QueryError> {
    let program = analyzer.program();
    let is_it =
        |variable: &Option<SourceVariable>| variable.as_ref().is_some_and(|it| it.name == name);
    let declares = |function: &&Function| {
        function.locals.iter().any(|local| is_it(&local.variable))
            || function.parameters.iter().any(|parameter| is_it(&parameter.pointee))
    };
    let owners_among = |are_named: bool| {
        let frames = stacks.frames.iter().filter(move |frame| frame.step.is_named == are_named);
        frames.map(|frame| &program.functions[frame.function]).filter(declares)
    };
    if program.globals.iter().any(|global| is_it(&global.variable))
        || owners_among(true).next().is_some()
    {
        return Ok(());
    }
    let Some(any_owner) = program.functions.iter().filter(declares).find_map(|it| it.routine)
    else {
        return Ok(());
    };
    let spelt = |routine| analyzer.index().entry_text(program, routine);
    let hidden: BTreeSet<_> = owners_among(false).filter_map(|owner| owner.routine).collect();
    let suggestion = hidden.iter().take(MAX_OWNERS).find_map(|&owner| {
        let mut patterns = patterns_naming(&spelt(owner), stack).into_iter();
        Some((owner, patterns.find(|pattern| analyzer.occurring(pattern).is_ok())?))
    });
    let (owner, remedy) = match (suggestion, hidden.first()) {
        (Some((owner, pattern)), _) => (owner, format!("name that frame, as in `{pattern}`")),
        (None, Some(&owner)) => (owner, "name that frame in the stack".to_owned()),
        (None, None) => (any_owner, "ask about a stack that has that frame".to_owned()),
    };
    Err(QueryError::Unknown(format!(
        "`{name}` is a local of `{}`, which `{stack}` does not name, so it is never in the answer; {remedy}",
        spelt(owner)
    )))
}

/// The variants of the pattern `stack` in which `frame` replaces one `*` or splits one `...`.
fn patterns_naming(frame: &str, stack: &str) -> Vec<String> {
    let elements = Pattern::parse("stack", stack).map(|it| it.elements).unwrap_or_default();
    let patterns = elements.into_iter().filter_map(|element| {
        let (before, after) = (&stack[..element.start], &stack[element.end..]);
        match &stack[element] {
            "*" => Some(format!("{before}{frame}{after}")),
            "..." | "…" => Some(format!("{before}...,{frame},...{after}")),
            _ => None,
        }
    });
    patterns.collect()
}
