//! The expectations of pdsan.toml, answered with one solution of each analysis.

use std::cell::LazyCell;

use serde::Deserialize;
use serde::de::IntoDeserializer;

use super::Failure;
use super::config::{Config, with_suggestion};
use super::question::under_any_callers;
use crate::analyzer::{Analyzer, Kind};
use crate::check::{Expectation, Finding};
use crate::pattern::Pattern;
use crate::report::answers::wording;

/// One `[[expectation]]`.
pub(super) struct Stated {
    kind: Kind,
    stack: String,
    expectations: Vec<Expectation>,
    reason: Option<String>,
    /// Its file and line.
    place: String,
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
        Ok(Stated { kind, stack, expectations, reason: table.reason.clone(), place })
    });
    stated.collect()
}

pub(super) fn kind_named(name: &str) -> Result<Kind, String> {
    Kind::deserialize(name.into_deserializer())
        .map_err(|error: serde::de::value::Error| with_suggestion(&error.to_string(), "analysis"))
}

/// Adds a finding for each expectation that fails, and says how many are met.
pub(super) fn evaluate(
    analyzer: &Analyzer,
    stated: &[Stated],
    findings: &mut Vec<Finding>,
) -> Result<usize, Failure> {
    let _span = tracing::info_span!("expectations").entered();
    let mut stated: Vec<&Stated> = stated.iter().collect();
    stated.sort_by_key(|it| it.kind);
    let mut met = 0;
    for same_kind in stated.chunk_by(|one, other| one.kind == other.kind) {
        let results = analyzer.solve(same_kind[0].kind);
        let tracer = LazyCell::new(|| results.tracer());
        for Stated { kind, stack, expectations, reason, place } in same_kind {
            let _span = tracing::debug_span!("expectation").entered();
            let in_place = |error| Failure::from(error).within(place);
            let stacks = analyzer.occurring(stack).map_err(in_place)?;
            let answer = results.for_stacks(&stacks);
            for expectation in expectations {
                expectation.check_names(analyzer, (*kind, &results), &stacks).map_err(in_place)?;
                if expectation.is_met(&answer) {
                    met += 1;
                    continue;
                }
                let mut finding =
                    expectation.failure(analyzer, stack, &stacks, wording(*kind).holds);
                if let Some(tracer) = &*tracer {
                    finding.path = expectation.path(analyzer, &tracer.why(&stacks), &answer);
                }
                finding.message += &match reason {
                    Some(reason) => format!(": {reason} ({place})"),
                    None => format!(" ({place})"),
                };
                findings.push(finding);
            }
        }
    }
    Ok(met)
}
