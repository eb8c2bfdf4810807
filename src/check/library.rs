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
    /// The findings of the rules with these names, such as `dead-store`, in source order. With no
    /// name, those of the default rules. What a comment in the source suppresses is left out.
    ///
    /// # Errors
    /// If no rule has such a name.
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

    /// The object that it is about.
    pub fn variable(&self) -> &str {
        &self.0.variable
    }

    /// One sentence.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// Where it is reported.
    pub fn position(&self) -> &Position {
        &self.0.location
    }

    /// A pattern for stacks on which it holds.
    pub fn stack(&self) -> &str {
        &self.0.stack
    }

    /// The steps that lead to it.
    pub fn path(&self) -> &[PathStep] {
        &self.0.path
    }

    /// Stays the same when lines move.
    pub fn fingerprint(&self) -> &str {
        &self.0.fingerprint
    }
}
