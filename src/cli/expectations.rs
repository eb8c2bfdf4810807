//! The expectations of pdsan.toml, answered with one solution of each analysis.

use std::cell::LazyCell;

use serde::Deserialize;
use serde::de::IntoDeserializer;

use super::Failure;
use super::config::{Config, with_suggestion};
use super::question::under_any_callers;
use crate::analyzer::{Analyzer, Kind};
use crate::check::{Expectation, Finding, Rule};
use crate::pattern::Pattern;
use crate::query::{Position, QueryError};
use crate::report::answers::wording;

/// One `[[expectation]]`.
pub(super) struct Stated {
    kind: Kind,
    stack: String,
    expectations: Vec<Expectation>,
    /// For points-to, the pointers.
    variables: Vec<String>,
    reason: Option<String>,
    /// Its file and line.
    place: String,
    position: Position,
}

/// How the expectations fared.
#[derive(Default)]
pub(super) struct Verdict {
    pub met: usize,
    pub failed: usize,
    /// Why some could not be checked.
    pub fault: Option<Failure>,
}

pub(super) fn read(config: &Config) -> Result<Vec<Stated>, Failure> {
    let stated = config.settings.expectations.iter().map(|table| {
        let (start, table) = (table.span().start, table.get_ref());
        let place = config.place(start);
        let kind = kind_named(table.analysis.get_ref().trim())
            .map_err(|message| config.fault(table.analysis.span().start, &message))?;
        let stack = match (&table.stack, &table.at) {
            (Some(stack), None) => Pattern::parse("stack", stack).map(|_| stack.trim().to_owned()),
            (None, Some(point)) => under_any_callers("at", point.trim()),
            _ => {
                return Err(config
                    .fault(start, "an expectation needs either `stack` or `at`")
                    .into());
            }
        };
        let stack = stack.map_err(|error| Failure::from(error).within(&place))?;
        let expectations = Expectation::list(&table.expect.0, &table.expect_not.0);
        if expectations.is_empty() {
            return Err(config
                .fault(start, "an expectation needs `expect` or `expect-not`")
                .into());
        }
        if kind != Kind::PointsTo && !table.var.0.is_empty() {
            let message =
                "`var` is for `points-to`; in another analysis, each fact names its own variable";
            return Err(config.fault(start, message).into());
        }
        let (reason, position) = (table.reason.clone(), config.position(start));
        Ok(Stated {
            kind,
            stack,
            expectations,
            variables: table.var.0.clone(),
            reason,
            place,
            position,
        })
    });
    stated.collect()
}

pub(super) fn kind_named(name: &str) -> Result<Kind, String> {
    Kind::deserialize(name.to_lowercase().into_deserializer())
        .map_err(|error: serde::de::value::Error| with_suggestion(&error.to_string(), "analysis"))
}

/// Adds a finding for each expectation that fails or cannot be checked, so that no report looks clean.
pub(super) fn evaluate(
    analyzer: &Analyzer,
    stated: &[Stated],
    findings: &mut Vec<Finding>,
) -> Verdict {
    let _span = tracing::info_span!("expectations").entered();
    let mut stated: Vec<&Stated> = stated.iter().collect();
    stated.sort_by_key(|it| it.kind);
    let mut verdict = Verdict::default();
    for same_kind in stated.chunk_by(|one, other| one.kind == other.kind) {
        let results = analyzer.solve(same_kind[0].kind);
        let tracer = LazyCell::new(|| results.tracer());
        for table @ Stated { kind, stack, expectations, variables, reason, place, .. } in same_kind
        {
            let _span = tracing::debug_span!("expectation").entered();
            let stacks = match analyzer.occurring(stack) {
                Ok(stacks) => stacks,
                Err(error) => {
                    findings.push(verdict.refuse(table, &expectations[0], error));
                    continue;
                }
            };
            for expectation in expectations {
                let found = match expectation.facts(
                    analyzer,
                    (*kind, &results),
                    (stack, &stacks),
                    variables,
                ) {
                    Ok(found) => found,
                    Err(error) => {
                        findings.push(verdict.refuse(table, expectation, error));
                        continue;
                    }
                };
                if expectation.is_met(&found) {
                    verdict.met += 1;
                    continue;
                }
                verdict.failed += 1;
                let mut finding =
                    expectation.failure(analyzer, stack, &stacks, (*kind, wording(*kind).holds));
                if let Some(tracer) = &*tracer {
                    finding.path = expectation.path(analyzer, tracer, &found);
                }
                finding.message += &match reason {
                    Some(reason) => format!(": {reason} ({place})"),
                    None => format!(" ({place})"),
                };
                findings.push(finding);
            }
        }
    }
    verdict
}

impl Verdict {
    /// Notes that an expectation cannot be checked, and gives the finding that says so.
    fn refuse(&mut self, table: &Stated, expectation: &Expectation, error: QueryError) -> Finding {
        let message = format!("this expectation cannot be checked: {error}");
        let fault = Failure::from(error).within(&table.place);
        self.fault = self.fault.take().into_iter().chain([fault]).reduce(Failure::and);
        Finding {
            rule: Rule::Expectation,
            variable: expectation.fact.clone(),
            message,
            location: table.position.clone(),
            stack: table.stack.clone(),
            path: Vec::new(),
            fingerprint: String::new(),
        }
    }
}
