//! Answers for people.

use std::io::{self, Write};

use super::contexts::{Answers, Contexts, Room, label};
use super::wording::{Excerpt, Limits, base_name, wording};
use super::{Report, reasons};
use crate::analyses::Scope;
use crate::program::Point;
use crate::query::{Answer, Entry, Why};
use crate::report::line::Line;
use crate::report::{Palette, assumptions, counted, printable};

const MAX_NAME_COLUMN: usize = 32;
const MAX_POSITIONS: usize = 3;
const FOR_ONE_STACK: Limits = Limits { subjects: 60, details: 8 };
/// A report on up to this many functions has room for long lists.
const FEW_FUNCTIONS: usize = 30;
const FOR_FEW_FUNCTIONS: Room =
    Room { limits: Limits { subjects: 30, details: 6 }, groups: 20, has_locals_of_callers: true };
const FOR_MANY_FUNCTIONS: Room =
    Room { limits: Limits { subjects: 6, details: 3 }, groups: 3, has_locals_of_callers: false };

pub(super) fn write_answer(
    out: &mut dyn Write,
    report: &Report,
    stack: &str,
    answer: &Answer,
    why: Option<&Why>,
) -> io::Result<()> {
    let Palette { strong, faint, frame, .. } = report.setting.palette;
    let limits = if report.setting.shows_all { Limits::NONE } else { FOR_ONE_STACK };
    let title = wording(report.kind).title;
    write!(out, "{strong}{title}{strong:#} at {frame}{}{frame:#}", printable(stack))?;
    let places = answer.positions().filter(|at| !at.file.is_empty());
    let mut places: Vec<String> = places.map(|at| format!("{}:{}", at.file, at.line)).collect();
    places.dedup();
    match places.len() {
        0 => writeln!(out)?,
        1..=MAX_POSITIONS => writeln!(out, "  {faint}{}{faint:#}", printable(&places.join(", ")))?,
        count => writeln!(out, "  {faint}{count} places{faint:#}")?,
    }

    let mut sections: Vec<((Scope, &str), Vec<Entry>)> = Vec::new();
    for entry in answer.entries() {
        let owner = entry.subject.function.filter(|_| entry.subject.scope == Scope::Local);
        let key = (entry.subject.scope, owner.unwrap_or_default());
        match sections.iter_mut().rev().find(|(known, _)| *known == key) {
            Some((_, entries)) => entries.push(entry),
            None => sections.push((key, vec![entry])),
        }
    }
    if sections.is_empty() {
        writeln!(out, "  none")?;
    }
    let mut is_abridged = false;
    for ((scope, owner), mut entries) in sections {
        let heading = match scope {
            Scope::Local => format!("locals of {owner}"),
            Scope::Global => "globals".to_owned(),
            Scope::Heap => "heap".to_owned(),
        };
        let omitted = entries.len().saturating_sub(limits.subjects);
        entries.truncate(limits.subjects);
        let excerpt = Excerpt::of_entries(entries, omitted, owner, limits);
        is_abridged |= excerpt.is_abridged();
        write_list(out, report, &heading, &excerpt, "none")?;
    }
    if is_abridged {
        writeln!(
            out,
            "\n{faint}Long lists are abridged: --all shows everything, --var NAME one variable.{faint:#}"
        )?;
    }
    why.map_or(Ok(()), |why| reasons::write_text(out, report, why, answer))?;
    assumptions::write(out, &report.setting)
}

pub(super) fn write_program(
    out: &mut dyn Write,
    report: &Report,
    entries: &[Point],
    in_system_headers: usize,
) -> io::Result<()> {
    let Palette { strong, faint, .. } = report.setting.palette;
    let room = match entries.len() {
        _ if report.setting.shows_all => Room::UNLIMITED,
        ..=FEW_FUNCTIONS => FOR_FEW_FUNCTIONS,
        _ => FOR_MANY_FUNCTIONS,
    };
    let (title, functions) = (wording(report.kind).title, counted(entries.len(), "function"));
    writeln!(out, "{strong}{title}{strong:#} at the entry of {functions}, by calling context")?;
    let mut is_abridged = !room.has_locals_of_callers;
    if is_abridged {
        writeln!(
            out,
            "{faint}Long lists are abridged and callers' locals left out; --function NAME shows more.{faint:#}"
        )?;
    }
    let answers = Answers::of_all(report, entries, room);
    let everywhere =
        Answers::everywhere(&answers).filter(|all| is_abridged && all.entries().next().is_some());
    if let Some(everywhere) = &everywhere {
        writeln!(out, "\n{strong}Every function{strong:#}  {faint}not repeated below{faint:#}")?;
        write_list(
            out,
            report,
            "in every context",
            &Excerpt::of(everywhere, "", FOR_FEW_FUNCTIONS.limits),
            "none",
        )?;
    }
    let nothing = if everywhere.is_some() { "no more" } else { "none" };
    let mut silent = 0;
    for (entry, contexts) in Contexts::of_all(report.analyzer, &answers, everywhere.as_ref(), room)
    {
        if !report.variables.is_empty() && contexts.is_empty() {
            silent += 1;
        } else {
            is_abridged |= write_function(out, report, entry, &contexts, nothing)?;
        }
    }
    if silent > 0 {
        writeln!(
            out,
            "\n{faint}Left out: {} with {nothing}.{faint:#}",
            counted(silent, "function")
        )?;
    }
    if in_system_headers > 0 {
        let functions = counted(in_system_headers, "function");
        writeln!(out, "\n{faint}--all adds {functions} from system headers.{faint:#}")?;
    }
    if is_abridged {
        writeln!(
            out,
            "\n{faint}Long lists are abridged: --all shows everything, --function NAME more of one function,\n\
             --var NAME one variable, and --stack PATTERN one calling context.{faint:#}"
        )?;
    }
    assumptions::write(out, &report.setting)
}

/// Says whether anything was abridged.
fn write_function(
    out: &mut dyn Write,
    report: &Report,
    entry: Point,
    contexts: &Contexts,
    nothing: &str,
) -> io::Result<bool> {
    let Palette { strong, faint, .. } = report.setting.palette;
    let Contexts { position, always, groups, omitted } = contexts;
    write!(out, "\n{strong}{}{strong:#}", printable(&report.entry_text(entry)))?;
    if !position.file.is_empty() {
        let place = position.shown(report.setting.sources);
        let place = if place.starts_with('/') { base_name(&place) } else { &place };
        write!(out, "  {faint}{}{faint:#}", printable(place))?;
    }
    writeln!(out)?;
    write_list(out, report, "in every context", always, nothing)?;
    let mut is_abridged = always.is_abridged() || *omitted > 0;
    if groups.len() == 1 && *omitted == 0 {
        return Ok(is_abridged);
    }
    for (callers, more) in groups {
        let (callers, lacks_callers) = label(report, callers);
        is_abridged |= lacks_callers || more.is_abridged();
        let also = if always.rows.is_empty() || more.rows.is_empty() { "" } else { ", also" };
        let nothing = if always.rows.is_empty() { nothing } else { "no more" };
        write_list(out, report, &format!("from {callers}{also}"), more, nothing)?;
    }
    if *omitted > 0 {
        writeln!(out, "  {faint}and {}{faint:#}", counted(*omitted, "more call site"))?;
    }
    Ok(is_abridged)
}

/// Bare names run on after the heading. Names with details get a line each.
fn write_list(
    out: &mut dyn Write,
    report: &Report,
    heading: &str,
    list: &Excerpt,
    nothing: &str,
) -> io::Result<()> {
    let Palette { faint, frame, .. } = report.setting.palette;
    write!(out, "  {frame}{}:{frame:#}", printable(heading))?;
    if list.rows.is_empty() {
        return writeln!(out, " {faint}{nothing}{faint:#}");
    }
    let mut gap = "\n    ";
    if list.rows.iter().all(|row| row.details.is_empty()) {
        gap = " ";
        let mut line = Line::at(heading.chars().count() + 3);
        for (number, row) in list.rows.iter().enumerate() {
            line.make_room(out, row.name.chars().count() + 2)?;
            write!(out, " {}{}", row.name, if number + 1 < list.rows.len() { "," } else { "" })?;
        }
    } else {
        let widths = list.rows.iter().map(|row| row.name.chars().count());
        let width = widths.filter(|&width| width <= MAX_NAME_COLUMN).max().unwrap_or(0);
        for row in &list.rows {
            write!(out, "\n    {:width$}  {}", row.name, row.details)?;
        }
    }
    if list.omitted > 0 {
        write!(out, "{gap}{faint}and {} more{faint:#}", list.omitted)?;
    }
    writeln!(out)
}
