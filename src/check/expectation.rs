//! Statements about an answer: a fact is in it, or is not.

use super::{Finding, Rule};
use crate::analyzer::Analyzer;
use crate::program::{Function, SourceVariable};
use crate::query::{Answer, Occurring, Position, QueryError};

#[derive(Clone, Debug)]
pub(crate) struct Expectation {
    pub fact: String,
    pub is_wanted: bool,
}

impl Expectation {
    pub(crate) fn list(wanted: &[String], unwanted: &[String]) -> Vec<Self> {
        let each = |facts: &[String], is_wanted| -> Vec<Self> {
            facts.iter().map(|fact| Self { fact: fact.trim().to_owned(), is_wanted }).collect()
        };
        [each(wanted, true), each(unwanted, false)].concat()
    }

    /// Refuses a misspelt name, and warns of one that no answer for these stacks could hold.
    pub(crate) fn check_names(
        &self,
        analyzer: &Analyzer,
        stacks: &Occurring,
    ) -> Result<(), QueryError> {
        analyzer.check_variable(&self.fact)?;
        let program = analyzer.program();
        let root = self.fact.split(['.', '[']).next().unwrap_or_default();
        let is_it =
            |variable: &Option<SourceVariable>| variable.as_ref().is_some_and(|it| it.name == root);
        let declares = |function: &Function| {
            function.locals.iter().any(|local| is_it(&local.variable))
                || function.parameters.iter().any(|parameter| is_it(&parameter.pointee))
        };
        let mut named = stacks.frames.iter().filter(|frame| frame.step.is_named);
        if !program.globals.iter().any(|global| is_it(&global.variable))
            && !named.any(|frame| declares(&program.functions[frame.function]))
            && program.functions.iter().any(declares)
        {
            tracing::warn!(
                "`{root}` is a local of no frame that the stack names, so it is never in the answer"
            );
        }
        Ok(())
    }

    pub(crate) fn is_met(&self, answer: &Answer) -> bool {
        answer.clone().only([&self.fact]).facts().next().is_some() == self.is_wanted
    }

    /// What to report if it is not met. `holds` completes "`x` is ...".
    pub(crate) fn failure(
        &self,
        analyzer: &Analyzer,
        stack: &str,
        stacks: &Occurring,
        holds: &str,
    ) -> Finding {
        let Self { fact, is_wanted } = self;
        let (is, expected) = if *is_wanted { ("is not", "to be") } else { ("is", "not to be") };
        let top = stacks.tops.first().map(|&(point, _)| Position::of(analyzer.program(), point));
        Finding {
            rule: Rule::Expectation,
            variable: fact.clone(),
            message: format!("`{fact}` {is} {holds} at `{stack}`, but is expected {expected}"),
            location: top.unwrap_or_default(),
            stack: stack.to_owned(),
            path: Vec::new(),
            fingerprint: String::new(),
        }
    }
}
