//! Answers as JSON. They are streamed one fact to a line, since there may be millions.

use std::io::{self, Write};

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::Report;
use crate::analyses::Detail;
use crate::outline::{Remedy, StackAnswer, UnknownCode};
use crate::program::Point;
use crate::query::{Answer, Fact, PathStep, Position, Premise};
use crate::report::{JSON_VERSION, ReportOptions, write_json};

/// A report on the whole program that has more facts than this is abridged.
const MAX_FACTS: usize = 2_000_000;
/// With `--why`, only this many facts get a witness path.
const MAX_PATHS: usize = 200;

pub(super) fn write_answer(
    out: &mut dyn Write,
    report: &Report,
    asked: &StackAnswer,
) -> io::Result<()> {
    let StackAnswer { pattern, answer, why, .. } = *asked;
    let unknown_code = match report.options.lists_assumptions {
        true => report.outliner.unknown_code(asked),
        false => UnknownCode::default(),
    };
    write_envelope(out, (report.outliner.info.name, &report.options), |out| {
        write_result(
            out,
            report,
            (pattern, answer),
            (why.and(Some(asked)), &unknown_code),
            usize::MAX,
        )
    })
}

/// For each function, writes one result joined over all callers, then one for each call site.
pub(super) fn write_program(
    out: &mut dyn Write,
    report: &Report,
    entries: &[Point],
) -> io::Result<()> {
    let Report { outliner, options } = report;
    let contexts: Vec<_> = entries.iter().flat_map(|&entry| outliner.contexts_of(entry)).collect();
    let fits = || {
        let mut sizes = contexts
            .iter()
            .map(|it| outliner.answer_in(it).entries().map(|entry| entry.len()).sum());
        sizes.try_fold(MAX_FACTS, usize::checked_sub).is_some()
    };
    let limit = if options.shows_all || fits() { usize::MAX } else { MAX_FACTS / contexts.len() };
    if limit != usize::MAX {
        tracing::warn!(
            "the report has over {MAX_FACTS} facts, so each result lists at most {limit} and counts the rest in `omitted`; --all lists everything"
        );
    }
    write_envelope(out, (report.outliner.info.name, &report.options), |out| {
        contexts.iter().enumerate().try_for_each(|(number, context)| {
            let (stack, answer) = (outliner.pattern_of(context), outliner.answer_in(context));
            out.write_all(if number == 0 { b"" } else { b",\n" })?;
            write_result(out, report, (&stack, &answer), (None, &UnknownCode::default()), limit)
        })
    })
}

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
    (analysis, options): (&str, &ReportOptions),
    write_results: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    writeln!(out, r#"{{"version":{JSON_VERSION},"analysis":"{analysis}","results":["#)?;
    write_results(out)?;
    write!(out, "\n],\"assumptions\":[")?;
    for (number, assumption) in options.assumptions.iter().enumerate() {
        write_item(out, number, assumption)?;
    }
    writeln!(out, "]}}")
}

/// Writes one result with up to `limit` facts. If `explained` is set, they get witness paths.
fn write_result(
    out: &mut dyn Write,
    report: &Report,
    (stack, answer): (&str, &Answer),
    (explained, unknown_code): (Option<&StackAnswer>, &UnknownCode),
    limit: usize,
) -> io::Result<()> {
    let mut positions: Vec<_> = answer.positions().collect();
    positions.sort_unstable();
    positions.dedup();
    write_points(out, stack, &positions)?;
    write!(out, r#","facts":["#)?;
    let key = report.outliner.info.subject;
    let max_paths = if report.options.shows_all { usize::MAX } else { MAX_PATHS };
    let (mut facts, mut whole_subjects, mut omitted) = (0, 0, 0);
    for entry in answer.entries() {
        let is_whole = entry.len() <= limit - facts;
        for fact in entry.into_facts().take(limit - facts) {
            let path = explained
                .filter(|_| facts < max_paths)
                .map(|asked| report.outliner.path_to(&fact, asked));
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
    if explained.is_some() && facts > max_paths {
        tracing::warn!(
            "only the first {MAX_PATHS} of {facts} facts have a `path`; --var NAME narrows the answer, and --all explains every fact"
        );
    }
    if omitted > 0 { write!(out, r#"],"omitted":{omitted}}}"#) } else { write!(out, "]}}") }
}

/// Opens a result object and writes its keys `stack`, `point` and, if there are several, `points`.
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
    /// The witness stack and path. `None` if not searched for, `Some(None)` if the search failed.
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
