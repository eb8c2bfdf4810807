//! Answers for scripts, written as they are worked out, one fact to a line.

use std::io::{self, Write};

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::reasons::stack_of;
use super::{Report, StackAnswer};
use crate::analyses::Detail;
use crate::memory::CallId;
use crate::outline::{Remedy, UnknownCode};
use crate::program::Point;
use crate::query::{Answer, Explain, Fact, PathStep, Position, Premise, frame_text};
use crate::query::{Caller, callers};
use crate::report::{JSON_VERSION, Setting, write_json};

/// A report on the whole program that has more facts than this is abridged.
const MAX_FACTS: usize = 2_000_000;
/// With `--why`, the facts after this many have no path.
const MAX_PATHS: usize = 200;

pub(super) fn write_answer(
    out: &mut dyn Write,
    report: &Report,
    asked: &StackAnswer,
) -> io::Result<()> {
    let StackAnswer { pattern, answer, why, .. } = *asked;
    let unknown_code = match report.setting.lists_assumptions {
        true => report.outliner.unknown_code(pattern, answer),
        false => UnknownCode::default(),
    };
    write_envelope(out, (report.outliner.kind.info().name, &report.setting), |out| {
        write_result(out, report, (pattern, answer), (why, &unknown_code), usize::MAX)
    })
}

/// One result for each function under any callers, then one for each of its call sites.
pub(super) fn write_program(
    out: &mut dyn Write,
    report: &Report,
    entries: &[Point],
) -> io::Result<()> {
    let mut questions: Vec<(Point, Option<(CallId, Point)>)> = Vec::new();
    for &entry in entries {
        questions.push((entry, None));
        questions.extend(callers(&report.outliner.analyzer.flow, entry.function).filter_map(
            |(call, caller)| match caller {
                Caller::Site(site) => Some((entry, Some((call, site)))),
                _ => None,
            },
        ));
    }
    let answer = |&(entry, call): &(Point, Option<(CallId, Point)>)| {
        report.narrowed(match call {
            Some((call, _)) => report.outliner.results.called_by(call),
            None => report.outliner.results.in_any_context(entry),
        })
    };
    let fits = || {
        let mut sizes =
            questions.iter().map(|it| answer(it).entries().map(|entry| entry.len()).sum());
        sizes.try_fold(MAX_FACTS, usize::checked_sub).is_some()
    };
    let limit =
        if report.setting.shows_all || fits() { usize::MAX } else { MAX_FACTS / questions.len() };
    if limit != usize::MAX {
        tracing::warn!(
            "the report has over {MAX_FACTS} facts, so each result lists at most {limit} and counts the rest in `omitted`; --all lists everything"
        );
    }
    write_envelope(out, (report.outliner.kind.info().name, &report.setting), |out| {
        questions.iter().enumerate().try_for_each(|(number, question)| {
            let (program, index) =
                (report.outliner.analyzer.program(), report.outliner.analyzer.index());
            let caller = question.1.map(|(_, site)| frame_text(program, index, site, false) + ",");
            let stack = format!(
                "...,{}{}",
                caller.unwrap_or_default(),
                report.outliner.entry_text(question.0)
            );
            out.write_all(if number == 0 { b"" } else { b",\n" })?;
            write_result(
                out,
                report,
                (&stack, &answer(question)),
                (None, &UnknownCode::default()),
                limit,
            )
        })
    })
}

/// The answer of `pdsan stacks`.
pub(crate) fn write_stacks(
    out: &mut dyn Write,
    stacks: &[String],
    assumes: &[Option<Premise>],
    is_complete: bool,
) -> io::Result<()> {
    #[derive(serde::Serialize)]
    struct Stacks<'a> {
        version: u32,
        stacks: &'a [String],
        assumes: &'a [Option<Premise>],
        complete: bool,
    }
    write_json(out, &Stacks { version: JSON_VERSION, stacks, assumes, complete: is_complete })
}

pub(super) fn write_envelope(
    out: &mut dyn Write,
    (analysis, setting): (&str, &Setting),
    write_results: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    writeln!(out, r#"{{"version":{JSON_VERSION},"analysis":"{analysis}","results":["#)?;
    write_results(out)?;
    write!(out, "\n],\"assumptions\":[")?;
    for (number, assumption) in setting.assumptions.iter().enumerate() {
        write_item(out, number, assumption)?;
    }
    writeln!(out, "]}}")
}

fn write_result(
    out: &mut dyn Write,
    report: &Report,
    (stack, answer): (&str, &Answer),
    (why, unknown_code): (Option<&dyn Explain>, &UnknownCode),
    limit: usize,
) -> io::Result<()> {
    let mut positions: Vec<_> = answer.positions().collect();
    positions.sort_unstable();
    positions.dedup();
    write_points(out, stack, &positions)?;
    write!(out, r#","facts":["#)?;
    let key = report.outliner.kind.info().subject;
    let max_paths = if report.setting.shows_all { usize::MAX } else { MAX_PATHS };
    let (mut facts, mut whole_subjects, mut omitted) = (0, 0, 0);
    for entry in answer.entries() {
        let is_whole = entry.len() <= limit - facts;
        for fact in entry.into_facts().take(limit - facts) {
            let path = why.filter(|_| facts < max_paths).map(|why| {
                let found = why.explain(&fact)?;
                Some((stack_of(report, &found, stack), found.path))
            });
            let remedy = unknown_code.remedy_for(&fact);
            write_item(out, facts, &JsonFact { key, fact, remedy, path })?;
            facts += 1;
        }
        if !is_whole {
            omitted = answer.most_entries() - whole_subjects;
            break;
        }
        whole_subjects += 1;
    }
    if why.is_some() && facts > max_paths {
        tracing::warn!(
            "only the first {MAX_PATHS} of {facts} facts have a `path`; --var NAME narrows the answer, and --all explains every fact"
        );
    }
    if omitted > 0 { write!(out, r#"],"omitted":{omitted}}}"#) } else { write!(out, "]}}") }
}

/// The start of a result.
pub(super) fn write_points(
    out: &mut dyn Write,
    stack: &str,
    points: &[Position],
) -> io::Result<()> {
    write!(out, r#" {{"stack":{},"point":"#, serde_json::to_string(stack)?)?;
    serde_json::to_writer(&mut *out, &points.first())?;
    if points.len() > 1 {
        write!(out, r#","points":{}"#, serde_json::to_string(points)?)?;
    }
    Ok(())
}

pub(super) fn write_item(
    out: &mut dyn Write,
    number: usize,
    item: &impl Serialize,
) -> io::Result<()> {
    out.write_all(if number == 0 { b"\n  " } else { b",\n  " })?;
    out.write_all(&serde_json::to_vec(item)?)
}

struct JsonFact<'a> {
    key: &'static str,
    fact: Fact<'a>,
    remedy: Option<Remedy>,
    /// If it was looked for: a stack and the path on it, or that no single path shows the fact.
    path: Option<Option<(String, Vec<PathStep>)>>,
}

impl Serialize for JsonFact<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let Self { key, fact, remedy, path } = self;
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry(key, fact.name())?;
        let target = fact.target_subject();
        let variable = target.as_ref().unwrap_or(&fact.subject);
        if target.is_some() {
            map.serialize_entry("variable", &variable.name)?;
        }
        map.serialize_entry("scope", &variable.scope)?;
        if let Some(function) = variable.function {
            map.serialize_entry("function", function)?;
        }
        match fact.detail {
            Detail::Holds => {}
            Detail::Target(_) => {
                if let Some(function) = fact.function() {
                    map.serialize_entry("pointer_function", function)?;
                }
                if let Some(position) = fact.position() {
                    map.serialize_entry("location", &position)?;
                }
            }
            Detail::Value(value) => map.serialize_entry("value", &value)?,
            Detail::Definition(origin, _) => {
                map.serialize_entry("origin", &origin)?;
                if let Some(position) = fact.position() {
                    map.serialize_entry("location", &position)?;
                }
            }
        }
        if let Some(remedy) = remedy {
            map.serialize_entry("settled_by", remedy)?;
        }
        if let Some(found) = path {
            map.serialize_entry("stack", &found.as_ref().map(|(stack, _)| stack))?;
            map.serialize_entry("path", &found.as_ref().map(|(_, path)| path))?;
        }
        map.end()
    }
}
