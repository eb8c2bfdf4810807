//! The pages for one stack, frame by frame, and for the whole program, function by function.

use std::collections::BTreeMap;
use std::io::{self, Write};

use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::reasons::{NO_PATH, Reason, Reasons};
use super::wording::{callers_label, details, heading, stacks_need};
use super::{Report, StackAnswer};
use crate::outline::{Answers, Contexts, Excerpt, Limits, Outliner, Room, Section, Topic};
use crate::pattern::Pattern;
use crate::program::Point;
use crate::query::{Answer, Position};
use crate::report::counted;
use crate::report::html::Page;

const FACTS_SCRIPT: &str = include_str!("../html/facts.js");
const MAX_FRAMES: usize = 30;
const MAX_PATHS: usize = 100;
/// A longer section of the answer starts folded.
const MAX_OPEN_FACTS: usize = 30;
const FOR_THE_ANSWER: Limits = Limits { rows: 5_000, items: 20 };
const FOR_A_CONTEXT: Limits = Limits { rows: 40, items: 4 };
const FOR_A_FUNCTION: Room =
    Room { limits: FOR_A_CONTEXT, groups: 20, has_locals_of_callers: true };
const FOR_A_LINE: Limits = Limits { rows: 12, items: 4 };
/// How many lines are shown on each side of a frame's line, and of a header or a call.
const FRAME_REACH: u32 = 20;
const CALL_REACH: u32 = 3;

/// The texts of facts, each of which the page holds once.
#[derive(Default)]
struct Texts {
    numbers: FxHashMap<String, usize>,
    all: Vec<String>,
}

impl Texts {
    fn list(&mut self, excerpt: &Excerpt) -> Value {
        let numbers = excerpt.rows.iter().map(|row| {
            let text = match details(row).as_str() {
                "" => row.name.clone(),
                details => format!("{}: {details}", row.name),
            };
            *self.numbers.entry(text).or_insert_with_key(|text| {
                self.all.push(text.clone());
                self.all.len() - 1
            })
        });
        json!({ "facts": numbers.collect::<Vec<_>>(), "omitted": excerpt.omitted })
    }
}

fn limited(report: &Report, limits: Limits) -> Limits {
    if report.setting.shows_all { Limits::NONE } else { limits }
}

pub(super) fn write_answer(
    out: &mut dyn Write,
    report: &Report,
    asked: &StackAnswer,
) -> io::Result<()> {
    let StackAnswer { pattern: stack, stacks, answer, why } = *asked;
    let (mut page, mut texts) = (Page::new(&report.setting), Texts::default());
    let pattern = Pattern::parse("stack", stack).map_err(io::Error::other)?;
    let mut atoms = pattern.elements.clone();
    atoms.retain(|element| {
        pattern
            .atoms
            .binary_search_by_key(&(element.start, element.end), |it| (it.span.start, it.span.end))
            .is_ok()
    });
    let skipped = if report.setting.shows_all { 0 } else { atoms.len().saturating_sub(MAX_FRAMES) };
    let frames = atoms.into_iter().skip(skipped).rev().filter_map(|atom| {
        frame(report, &stack[..atom.start], &stack[atom], &mut page, &mut texts)
    });
    let frames: Vec<Value> = frames.collect();
    let unknown_code = report.outliner.unknown_code(stack, answer);
    let limits = limited(report, FOR_THE_ANSWER);
    let sections = report.outliner.of_stacks(stacks, answer, &unknown_code, limits);
    let is_narrow = !report.outliner.variables.is_empty();
    let sections = sections.iter().enumerate().map(|(number, section)| {
        let Section { topic, excerpt, count } = section;
        let is_particular = number == 0 || matches!(topic, Topic::Globals | Topic::Heap);
        let size: usize = excerpt.rows.iter().map(|row| row.items.len().max(1)).sum();
        json!({
            "heading": heading(topic, &unknown_code),
            "count": count,
            "isOpen": is_narrow || is_particular && size <= MAX_OPEN_FACTS,
            "list": texts.list(excerpt),
        })
    });
    let sections: Vec<Value> = sections.collect();
    let wording = report.outliner.kind.info();
    let data = json!({
        "summary": format!("{} at {stack}", wording.title),
        "remark": stacks_need(&unknown_code),
        "sections": sections,
        "frames": frames,
        "skippedFrames": skipped,
        "reasons": why.map(|why| reasons(Reasons::of(report, why, asked, MAX_PATHS), &mut page)),
        "texts": texts.all,
    });
    page.write(out, wording.name, &[FACTS_SCRIPT, include_str!("../html/stack.js")], &data)
}

fn reasons(Reasons { shown, omitted }: Reasons, page: &mut Page) -> Value {
    let shown = shown.into_iter().map(|Reason { fact, path }| match path {
        Some((stack, path)) => json!({ "fact": fact, "stack": stack, "path": page.path(&path) }),
        None => json!({ "fact": fact, "remark": NO_PATH }),
    });
    json!({ "shown": shown.collect::<Vec<_>>(), "omitted": omitted })
}

/// The facts before each line near the frame `atom`, under the frames `outer`.
fn frame(
    report: &Report,
    outer: &str,
    atom: &str,
    page: &mut Page,
    texts: &mut Texts,
) -> Option<Value> {
    let Outliner { analyzer, results, speller, .. } = &report.outliner;
    let (program, index) = (analyzer.program(), analyzer.index());
    let &(point, _) = analyzer.occurring(&format!("{outer}{atom}")).ok()?.tops.first()?;
    let position = Position::of(program, point);
    let lines = index.lines_around(program, point, FRAME_REACH).into_iter();
    let answers = lines.filter_map(|(line, atom)| {
        Some((line, report.narrowed(results.at(&format!("{outer}{atom}")).ok()?)))
    });
    let answers: Vec<(u32, Answer)> = answers.collect();
    let mut always = match answers.first() {
        Some((_, first)) => first.clone(),
        // The point has no line, so it is the only place to show.
        None => report.narrowed(results.at(&format!("{outer}{atom}")).ok()?),
    };
    answers.iter().for_each(|(_, answer)| always.intersect_with(answer));
    let mut list = |answer: &Answer, limits| {
        texts.list(&speller.of_answer(answer, &position.function, limited(report, limits)))
    };
    let lines = answers
        .into_iter()
        .map(|(line, answer)| (line, list(&answer.without(&always), FOR_A_LINE)));
    let lines: BTreeMap<u32, Value> = lines.collect();
    Some(json!({
        "name": atom,
        "place": page.place(&position, FRAME_REACH),
        "always": list(&always, FOR_A_CONTEXT),
        "lines": lines,
    }))
}

pub(super) fn write_program(
    out: &mut dyn Write,
    report: &Report,
    entries: &[Point],
) -> io::Result<()> {
    let (mut page, mut texts) = (Page::new(&report.setting), Texts::default());
    let room = if report.setting.shows_all { Room::UNLIMITED } else { FOR_A_FUNCTION };
    let mut answers = Answers::of_all(&report.outliner, entries, room);
    let differing = Answers::put_differing_first(&mut answers);
    let functions = Contexts::of_all(&report.outliner, &answers, None, room).map(|contexts| {
        let groups = contexts.groups.iter().map(|group| {
            json!({
                "callers": callers_label(group),
                "place": group.place.as_ref().map(|place| page.place(place, CALL_REACH)),
                "more": texts.list(&group.more),
            })
        });
        let groups: Vec<Value> = groups.collect();
        json!({
            "name": contexts.name,
            "place": page.place(&contexts.position, CALL_REACH),
            "always": texts.list(&contexts.always),
            "groups": groups,
            "omitted": contexts.omitted,
        })
    });
    let functions: Vec<Value> = functions.collect();
    let wording = report.outliner.kind.info();
    let functions_counted = counted(entries.len(), "function");
    let mut data = json!({
        "summary": format!("{} at the entry of {functions_counted}; the answer depends on the caller in {differing}", wording.title),
        "texts": texts.all,
    });
    data["functions"] = functions.into();
    page.write(out, wording.name, &[FACTS_SCRIPT, include_str!("../html/program.js")], &data)
}
