//! The text report for one stack pattern: a title, the sections of facts, and the paths of `--why`.

use std::io::{self, Write};

use super::fact_lists::{write_list, write_with_source};
use super::headings::{heading, stacks_need};
use super::{Report, why_paths};
use crate::outline::{Limits, Section, StackAnswer, Topic};
use crate::report::{Palette, assumptions, counted, printable};

const MAX_PATHS: usize = 5;
const MAX_POSITIONS: usize = 3;
/// A stack pattern longer than this is printed below the title instead of in it.
const MAX_STACK_IN_TITLE: usize = 60;
const FOR_ALL_VARIABLES: Limits = Limits { rows: 24, items: 4 };
const FOR_CHOSEN_VARIABLES: Limits = Limits { rows: 24, items: 25 };
/// The sections of facts common to all stacks, or due to unknown code, show only a count if they
/// cover more than this many variables.
const MAX_LISTED_ASIDE: usize = 6;

pub(super) fn write_answer(
    out: &mut dyn Write,
    report: &Report,
    asked: &StackAnswer,
) -> io::Result<()> {
    let Palette { faint, frame, .. } = report.options.palette;
    let (is_narrow, shows_all) = (report.outliner.is_narrow(), report.options.shows_all);
    let limits = match is_narrow {
        _ if shows_all => Limits::NONE,
        true => FOR_CHOSEN_VARIABLES,
        false => FOR_ALL_VARIABLES,
    };
    let unknown_code = report.outliner.unknown_code(asked);
    let sections = report.outliner.sections(asked, &unknown_code, limits);
    write_title(out, report, asked)?;
    if let Some(sentence) = stacks_need(&unknown_code) {
        writeln!(out, "  {}", printable(&sentence))?;
    }
    if sections.iter().all(|section| matches!(section.topic, Topic::Hidden(_))) {
        writeln!(out, "  none")?;
    }

    let mut is_abridged = false;
    for Section { topic, excerpt, count } in &sections {
        let heading = heading(topic, &unknown_code);
        let is_counted = match topic {
            _ if is_narrow || shows_all => false,
            Topic::HeaderLocals(_) => true,
            Topic::EveryStack(_) | Topic::Assumed(_) => *count > MAX_LISTED_ASIDE,
            _ => false,
        };
        is_abridged |= is_counted || excerpt.is_abridged();
        if is_counted {
            let count = counted(*count, report.outliner.info.subject);
            writeln!(out, "  {frame}{}:{frame:#} {count}", printable(&heading))?;
        } else if is_narrow {
            write_with_source(out, &report.options, &heading, excerpt)?;
        } else {
            write_list(out, &report.options, &heading, excerpt, "none")?;
        }
    }
    if is_abridged {
        let narrower = if is_narrow { "" } else { ", --var NAME one variable" };
        writeln!(
            out,
            "\n{faint}Long lists are abridged: --all shows everything{narrower}.{faint:#}"
        )?;
    }
    if let Some(reasons) = report.outliner.reasons(asked, MAX_PATHS) {
        why_paths::write_text(out, reasons, &report.options)?;
    }
    if unknown_code.is_unexamined {
        writeln!(
            out,
            "\n{faint}Unknown code can run; --assumptions says which facts rest on it.{faint:#}"
        )?;
    }
    assumptions::write(out, &report.options)
}

fn write_title(out: &mut dyn Write, report: &Report, asked: &StackAnswer) -> io::Result<()> {
    let Palette { strong, faint, frame, .. } = report.options.palette;
    let places = asked.answer.positions().filter(|at| !at.file.is_empty());
    let mut places: Vec<String> = places.map(|at| at.brief(report.options.sources)).collect();
    places.dedup();
    let place = match places.len() {
        ..=MAX_POSITIONS => printable(&places.join(", ")).into_owned(),
        count => format!("{count} places"),
    };
    let stack = printable(asked.pattern);
    write!(out, "{strong}{}{strong:#} at ", report.outliner.info.title)?;
    if place.is_empty() {
        writeln!(out, "{frame}{stack}{frame:#}")
    } else if stack.chars().count() <= MAX_STACK_IN_TITLE {
        writeln!(out, "{frame}{stack}{frame:#}  {faint}{place}{faint:#}")
    } else {
        writeln!(out, "{frame}{place}{frame:#}\n  {faint}stack: {stack}{faint:#}")
    }
}
