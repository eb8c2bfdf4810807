//! Reads and checks the `[[expectation]]` tables of pdsan.toml, which assert what an analysis
//! finds. Each analysis is solved only once, however many tables use it.

use std::cell::LazyCell;

use serde::Deserialize;
use serde::de::IntoDeserializer;
use toml::Spanned;

use super::Failure;
use super::config::{Config, ExpectationTable, with_suggestion};
use super::stack_options::under_any_callers;
use crate::analyzer::{Analyzer, Kind};
use crate::check::{Expectation, Finding, Rule, expected_slice};
use crate::pattern::Pattern;
use crate::query::{Position, QueryError, StackGraph};
use crate::slice::SliceOptions;

/// One `[[expectation]]` table that has been validated.
pub(super) struct Stated {
    analysis: Analysis,
    stack: String,
    expectations: Vec<Expectation>,
    /// The table's `var` key: the pointers to query for points-to, or the values to slice.
    variables: Vec<String>,
    reason: Option<String>,
    place: String,
    position: Position,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Analysis {
    Solved(Kind),
    Slice(SliceOptions),
}

#[derive(Default)]
pub(super) struct Verdict {
    pub met: usize,
    pub failed: usize,
    /// The error, if some expectations could not be checked.
    pub fault: Option<Failure>,
}

pub(super) fn read(config: &Config) -> Result<Vec<Stated>, Failure> {
    config.settings.expectations.iter().map(|table| read_table(config, table)).collect()
}

fn read_table(config: &Config, table: &Spanned<ExpectationTable>) -> Result<Stated, Failure> {
    let (start, table) = (table.span().start, table.get_ref());
    let refuse = |message| Err(config.fault(start, message).into());
    let (place, variables) = (config.place(start), table.var.0.clone());
    let ExpectationTable { forward, control, pointers, .. } = *table;
    let options = SliceOptions { forward, control, pointers };
    let analysis = analysis_named(table.analysis.get_ref().trim(), options)
        .map_err(|message| config.fault(table.analysis.span().start, &message))?;
    let stack = match (&table.stack, &table.at) {
        (Some(stack), None) => Pattern::parse("stack", stack).map(|_| stack.trim().to_owned()),
        (None, Some(point)) => under_any_callers("at", point.trim()),
        _ => return refuse("an expectation needs either `stack` or `at`"),
    };
    let stack = stack.map_err(|error| Failure::from(error).within(&place))?;
    let expectations = Expectation::list(&table.expect.0, &table.expect_not.0);
    match analysis {
        _ if expectations.is_empty() => refuse("an expectation needs `expect` or `expect-not`"),
        Analysis::Slice(_) if variables.is_empty() => {
            refuse("an expectation about a slice needs `var`: the value that is followed")
        }
        Analysis::Solved(_) if options != SliceOptions::default() => {
            refuse("`forward`, `control` and `pointers` are for `slice`")
        }
        Analysis::Solved(kind) if kind != Kind::PointsTo && !variables.is_empty() => refuse(
            "`var` is for `points-to` and `slice`; in another analysis, each fact names its own variable",
        ),
        _ => {
            let (reason, position) = (table.reason.clone(), config.position(start));
            Ok(Stated { analysis, stack, expectations, variables, reason, place, position })
        }
    }
}

pub(super) fn kind_named(name: &str) -> Result<Kind, String> {
    Kind::deserialize(name.to_lowercase().into_deserializer())
        .map_err(|error: serde::de::value::Error| with_suggestion(&error.to_string(), "analysis"))
}

fn analysis_named(name: &str, options: SliceOptions) -> Result<Analysis, String> {
    if name.eq_ignore_ascii_case("slice") {
        return Ok(Analysis::Slice(options));
    }
    Kind::deserialize(name.to_lowercase().into_deserializer()).map(Analysis::Solved).map_err(
        |error: serde::de::value::Error| with_suggestion(&format!("{error}, `slice`"), "analysis"),
    )
}

/// Adds a finding for each expectation that fails, and for each that cannot be checked.
pub(super) fn evaluate(
    analyzer: &Analyzer,
    stated: &[Stated],
    findings: &mut Vec<Finding>,
) -> Verdict {
    let _span = tracing::info_span!("expectations").entered();
    let mut stated: Vec<&Stated> = stated.iter().collect();
    stated.sort_by_key(|it| it.analysis);
    let mut verdict = Verdict::default();
    for tables in stated.chunk_by(|one, other| one.analysis == other.analysis) {
        match tables[0].analysis {
            Analysis::Solved(kind) => {
                let results = analyzer.solve(kind);
                let tracer = LazyCell::new(|| results.tracer());
                verdict.add(analyzer, tables, findings, |table, stacks| {
                    let (stack, holds) = (&*table.stack, kind.info().holds);
                    let failure = |expectation: &Expectation| {
                        let found = expectation.facts(
                            analyzer,
                            (kind, &results),
                            (stack, stacks),
                            &table.variables,
                        )?;
                        Ok((!expectation.is_met(&found)).then(|| Finding {
                            path: (*tracer)
                                .as_ref()
                                .map(|it| expectation.path(analyzer, it, &found))
                                .unwrap_or_default(),
                            ..expectation.failure(analyzer, stack, stacks, (kind, holds))
                        }))
                    };
                    Ok(table.expectations.iter().map(failure).collect())
                });
            }
            Analysis::Slice(options) => {
                let slicer = analyzer.slicer(&options);
                verdict.add(analyzer, tables, findings, |table, stacks| {
                    let slice = expected_slice(&slicer, stacks, &table.variables)?;
                    let failure = |it: &Expectation| {
                        it.failure_in_slice(&slicer, &slice, (&table.stack, stacks))
                    };
                    Ok(table.expectations.iter().map(failure).collect())
                });
            }
        }
    }
    verdict
}

/// For each expectation of a table: what to report if it fails, or why it cannot be checked.
type Failures = Vec<Result<Option<Finding>, QueryError>>;

impl Verdict {
    fn add(
        &mut self,
        analyzer: &Analyzer,
        tables: &[&Stated],
        findings: &mut Vec<Finding>,
        failures: impl Fn(&Stated, &StackGraph) -> Result<Failures, QueryError>,
    ) {
        for table @ Stated { stack, expectations, reason, place, .. } in tables {
            let _span = tracing::debug_span!("expectation").entered();
            let failures = analyzer.occurring(stack).and_then(|stacks| failures(table, &stacks));
            for (expectation, failure) in
                expectations.iter().zip(failures.unwrap_or_else(|it| vec![Err(it)]))
            {
                match failure {
                    Ok(None) => self.met += 1,
                    Ok(Some(mut finding)) => {
                        self.failed += 1;
                        finding.message += &match reason {
                            Some(reason) => format!(": {reason} ({place})"),
                            None => format!(" ({place})"),
                        };
                        findings.push(finding);
                    }
                    Err(error) => findings.push(self.refuse(table, expectation, error)),
                }
            }
        }
    }

    /// Records that an expectation cannot be checked, and returns a finding that reports this.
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
