//! `Analyzer::check`: the public way to run the rules, for users of the crate.

use std::collections::BTreeSet;

use super::finding::{self, put_in_order};
use super::rule::Rule;
use super::run::run;
use super::suppression::is_silenced;
use crate::analyzer::Analyzer;
use crate::query::{PathStep, Position, QueryError};
use crate::text::Sources;

/// What a rule of `pdsan check` reports.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(transparent)]
pub struct Finding(finding::Finding);

impl Analyzer {
    /// Runs the named rules, such as `dead-store`, or the default rules if `rules` is empty.
    /// Returns the findings in source order, except those that a `pdsan: ignore` comment
    /// suppresses.
    ///
    /// # Errors
    /// If a name in `rules` is not the name of a rule.
    pub fn check(&self, rules: &[&str]) -> Result<Vec<Finding>, QueryError> {
        let named = rules.iter().map(|name| name.parse().map_err(QueryError::Unknown));
        let mut wanted: BTreeSet<Rule> = named.collect::<Result<_, _>>()?;
        wanted.extend(Rule::ALL.into_iter().filter(|it| rules.is_empty() && it.info().is_default));
        let folder = std::path::Path::new(".").canonicalize().unwrap_or_default();
        let sources = Sources::new(folder.clone(), folder);
        let mut findings = run(self, &wanted, &sources);
        put_in_order(&mut findings);
        findings.retain(|it| wanted.contains(&it.rule) && !is_silenced(it, &sources));
        Ok(findings.into_iter().map(Finding).collect())
    }
}

impl Finding {
    /// The rule's name.
    pub fn rule(&self) -> &'static str {
        self.0.rule.name()
    }

    /// The name of the variable or heap object that the finding is about.
    pub fn variable(&self) -> &str {
        &self.0.variable
    }

    /// A one-sentence description of the problem.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The source position at which the finding is reported.
    pub fn position(&self) -> &Position {
        &self.0.location
    }

    /// A pattern that matches call stacks on which the problem occurs.
    pub fn stack(&self) -> &str {
        &self.0.stack
    }

    /// The steps of an execution path that shows the problem.
    pub fn path(&self) -> &[PathStep] {
        &self.0.path
    }

    /// An identifier of the finding that stays the same when source lines move.
    pub fn fingerprint(&self) -> &str {
        &self.0.fingerprint
    }
}
