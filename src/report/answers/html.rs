//! Builds the JSON data of the HTML reports: frame by frame for one stack, or function by function
//! for the whole program.

use std::collections::BTreeMap;
use std::io::{self, Write};

use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use super::Report;
use super::headings::{heading, stacks_need};
use super::why_paths::NO_PATH;
use crate::outline::{
    ContextLimits, Contexts, EntryAnswers, Excerpt, FrameFacts, Limits, Reason, Reasons, Section,
    StackAnswer, Topic,
};
use crate::program::Point;
use crate::report::counted;
use crate::report::html::Page;

const FACTS_SCRIPT: &str = include_str!("../html/facts.js");
const MAX_FRAMES: usize = 30;
const MAX_PATHS: usize = 100;
/// A section with more facts than this is collapsed when the page opens.
const MAX_OPEN_FACTS: usize = 30;
const FOR_THE_ANSWER: Limits = Limits { rows: 5_000, items: 20 };
const FOR_A_CONTEXT: Limits = Limits { rows: 40, items: 4 };
const FOR_A_FUNCTION: ContextLimits =
    ContextLimits { limits: FOR_A_CONTEXT, groups: 20, has_locals_of_callers: true };
const FOR_A_LINE: Limits = Limits { rows: 12, items: 4 };
/// How many source lines are shown on each side of a stack frame's line.
const FRAME_REACH: u32 = 20;
/// How many source lines are shown on each side of a call site or a function's first line.
const CALL_REACH: u32 = 3;

/// Interns the texts of facts, so that the page holds each once and lists refer to it by number.
#[derive(Default)]
struct Texts {
    numbers: FxHashMap<String, usize>,
    all: Vec<String>,
}

impl Texts {
    fn list(&mut self, excerpt: &Excerpt) -> Value {
        let numbers = excerpt.rows.iter().map(|row| {
            let text = match row.details().as_str() {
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

pub(super) fn write_answer(
    out: &mut dyn Write,
    report: &Report,
    asked: &StackAnswer,
) -> io::Result<()> {
    let Report { outliner, options } = report;
    let (mut page, mut texts) = (Page::new(options), Texts::default());
    let limited = |limits| if options.shows_all { Limits::NONE } else { limits };
    let limits = [FOR_A_CONTEXT, FOR_A_LINE].map(limited);
    let (frames, skipped) = outliner
        .frames(asked.pattern, MAX_FRAMES, FRAME_REACH, limits)
        .map_err(io::Error::other)?;
    let frames = frames.iter().map(|FrameFacts { name, position, always, lines }| {
        let lines: BTreeMap<_, _> = lines.iter().map(|(line, it)| (line, texts.list(it))).collect();
        let place = page.place(position, FRAME_REACH);
        json!({ "name": name, "place": place, "always": texts.list(always), "lines": lines })
    });
    let frames: Vec<Value> = frames.collect();
    let unknown_code = outliner.unknown_code(asked);
    let sections = outliner.sections(asked, &unknown_code, limited(FOR_THE_ANSWER));
    let sections = sections.iter().enumerate().map(|(number, section)| {
        let Section { topic, excerpt, count } = section;
        let is_particular = number == 0 || matches!(topic, Topic::Globals | Topic::Heap);
        let size: usize = excerpt.rows.iter().map(|row| row.items.len().max(1)).sum();
        json!({
            "heading": heading(topic, &unknown_code),
            "count": count,
            "isOpen": outliner.is_narrow() || is_particular && size <= MAX_OPEN_FACTS,
            "list": texts.list(excerpt),
        })
    });
    let sections: Vec<Value> = sections.collect();
    let data = json!({
        "summary": format!("{} at {}", outliner.info.title, asked.pattern),
        "remark": stacks_need(&unknown_code),
        "sections": sections,
        "frames": frames,
        "skippedFrames": skipped,
        "reasons": outliner.reasons(asked, MAX_PATHS).map(|it| reasons(it, &mut page)),
        "texts": texts.all,
    });
    page.write(out, outliner.info.name, &[FACTS_SCRIPT, include_str!("../html/stack.js")], &data)
}

fn reasons(Reasons { shown, omitted }: Reasons, page: &mut Page) -> Value {
    let shown = shown.into_iter().map(|Reason { fact, path }| match path {
        Some((stack, path)) => json!({ "fact": fact, "stack": stack, "path": page.path(&path) }),
        None => json!({ "fact": fact, "remark": NO_PATH }),
    });
    json!({ "shown": shown.collect::<Vec<_>>(), "omitted": omitted })
}

pub(super) fn write_program(
    out: &mut dyn Write,
    Report { outliner, options }: &Report,
    entries: &[Point],
) -> io::Result<()> {
    let (mut page, mut texts) = (Page::new(options), Texts::default());
    let context_limits = if options.shows_all { ContextLimits::UNLIMITED } else { FOR_A_FUNCTION };
    let mut answers = EntryAnswers::of_all(outliner, entries, context_limits);
    let differing = EntryAnswers::put_differing_first(outliner, &mut answers);
    let functions = Contexts::of_all(outliner, &answers, None, context_limits).map(|contexts| {
        let groups = contexts.groups.iter().map(|group| {
            json!({
                "callers": group.label,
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
    let functions_counted = counted(entries.len(), "function");
    let mut data = json!({
        "summary": format!("{} at the entry of {functions_counted}; the answer depends on the caller in {differing}", outliner.info.title),
        "texts": texts.all,
    });
    data["functions"] = functions.into();
    page.write(out, outliner.info.name, &[FACTS_SCRIPT, include_str!("../html/program.js")], &data)
}
