//! The answer for some stacks, for people.

use std::io::{self, Write};

use super::lists::{write_list, write_with_source};
use super::wording::{heading, stacks_need};
use super::{Report, StackAnswer, reasons};
use crate::outline::{Limits, Section, Topic};
use crate::report::{Palette, assumptions, counted, printable};

const MAX_POSITIONS: usize = 3;
/// A longer pattern gets a line of its own.
const MAX_STACK_IN_TITLE: usize = 60;
const FOR_ALL_VARIABLES: Limits = Limits { rows: 24, items: 4 };
const FOR_CHOSEN_VARIABLES: Limits = Limits { rows: 24, items: 25 };
/// What is not particular to the stack is only counted, unless it is about this few variables.
const MAX_LISTED_ASIDE: usize = 6;

pub(super) fn write_answer(
    out: &mut dyn Write,
    report: &Report,
    asked: &StackAnswer,
) -> io::Result<()> {
    let Palette { faint, frame, .. } = report.setting.palette;
    let (is_narrow, shows_all) = (!report.outliner.variables.is_empty(), report.setting.shows_all);
    let limits = match is_narrow {
        _ if shows_all => Limits::NONE,
        true => FOR_CHOSEN_VARIABLES,
        false => FOR_ALL_VARIABLES,
    };
    let unknown_code = report.outliner.unknown_code(asked.pattern, asked.answer);
    let sections = report.outliner.of_stacks(asked.stacks, asked.answer, &unknown_code, limits);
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
            let count = counted(*count, report.outliner.kind.info().subject);
            writeln!(out, "  {frame}{}:{frame:#} {count}", printable(&heading))?;
        } else if is_narrow {
            write_with_source(out, &report.setting, &heading, excerpt)?;
        } else {
            write_list(out, &report.setting, &heading, excerpt, "none")?;
        }
    }
    if is_abridged {
        let narrower = if is_narrow { "" } else { ", --var NAME one variable" };
        writeln!(
            out,
            "\n{faint}Long lists are abridged: --all shows everything{narrower}.{faint:#}"
        )?;
    }
    if let Some(why) = asked.why {
        reasons::write_text(out, report, why, asked)?;
    }
    if unknown_code.is_unexamined {
        writeln!(
            out,
            "\n{faint}Unknown code can run; --assumptions says which facts rest on it.{faint:#}"
        )?;
    }
    assumptions::write(out, &report.setting)
}

fn write_title(out: &mut dyn Write, report: &Report, asked: &StackAnswer) -> io::Result<()> {
    let Palette { strong, faint, frame, .. } = report.setting.palette;
    let places = asked.answer.positions().filter(|at| !at.file.is_empty());
    let mut places: Vec<String> = places.map(|at| at.brief(report.setting.sources)).collect();
    places.dedup();
    let place = match places.len() {
        ..=MAX_POSITIONS => printable(&places.join(", ")).into_owned(),
        count => format!("{count} places"),
    };
    let stack = printable(asked.pattern);
    write!(out, "{strong}{}{strong:#} at ", report.outliner.kind.info().title)?;
    if place.is_empty() {
        writeln!(out, "{frame}{stack}{frame:#}")
    } else if stack.chars().count() <= MAX_STACK_IN_TITLE {
        writeln!(out, "{frame}{stack}{frame:#}  {faint}{place}{faint:#}")
    } else {
        writeln!(out, "{frame}{place}{frame:#}\n  {faint}stack: {stack}{faint:#}")
    }
}
