//! The text report on the whole program: a summary, then the functions whose answer depends on
//! the caller.

use std::io::{self, Write};

use super::Report;
use super::fact_lists::write_list;
use crate::outline::{ContextLimits, Contexts, EntryAnswers, Limits};
use crate::program::Point;
use crate::report::{Palette, assumptions, counted, printable};

/// A report on at most this many functions shows all of them, with longer lists.
const FEW_FUNCTIONS: usize = 30;
const FOR_FEW_FUNCTIONS: ContextLimits = ContextLimits {
    limits: Limits { rows: 30, items: 6 },
    groups: 20,
    has_locals_of_callers: true,
};
const FOR_MANY_FUNCTIONS: ContextLimits =
    ContextLimits { limits: Limits { rows: 6, items: 3 }, groups: 3, has_locals_of_callers: false };
/// The most functions shown when the program has more than `FEW_FUNCTIONS`.
const MAX_SHOWN: usize = 15;

pub(super) fn write(
    out: &mut dyn Write,
    report: &Report,
    entries: &[Point],
    in_system_headers: usize,
) -> io::Result<()> {
    let Report { outliner, options } = report;
    let Palette { strong, faint, .. } = options.palette;
    let is_large = !options.shows_all && entries.len() > FEW_FUNCTIONS;
    let context_limits = match is_large {
        _ if options.shows_all => ContextLimits::UNLIMITED,
        true => FOR_MANY_FUNCTIONS,
        false => FOR_FEW_FUNCTIONS,
    };
    let mut answers = EntryAnswers::of_all(outliner, entries, context_limits);
    let everywhere =
        EntryAnswers::everywhere(&answers).filter(|all| is_large && all.entries().next().is_some());
    let differing = EntryAnswers::put_differing_first(outliner, &mut answers);

    let (title, functions) = (outliner.info.title, counted(entries.len(), "function"));
    writeln!(out, "{strong}{title}{strong:#} at the entry of {functions}, by calling context")?;
    let aside = if is_large { ", the callers' own locals aside" } else { "" };
    writeln!(out, "  The answer depends on the caller in {differing} of them{aside}.")?;
    if let Some(everywhere) = &everywhere {
        let list = outliner.row_builder.of_answer(everywhere, "", FOR_MANY_FUNCTIONS.limits);
        write_list(out, options, "in every function, and not repeated below", &list, "none")?;
    }

    let is_narrow = outliner.is_narrow();
    let candidates = if is_large && !is_narrow { &answers[..differing] } else { &answers };
    let nothing = if everywhere.is_some() { "no more" } else { "none" };
    let (mut shown, mut silent, mut is_abridged) = (0, 0, is_large);
    for contexts in Contexts::of_all(outliner, candidates, everywhere.as_ref(), context_limits) {
        if is_narrow && contexts.is_empty() {
            silent += 1;
            continue;
        }
        is_abridged |= write_function(out, report, &contexts, nothing)?;
        shown += 1;
        if is_large && shown == MAX_SHOWN {
            break;
        }
    }

    let more_differing = differing.saturating_sub(shown);
    let left_out = [
        (more_differing, "whose callers differ"),
        (entries.len() - shown - silent - more_differing, "with one answer for all callers"),
        (silent, &format!("with {nothing}")),
        (in_system_headers, "from system headers"),
    ];
    let left_out = left_out.iter().filter(|(count, _)| *count > 0);
    let left_out: Vec<_> =
        left_out.map(|(count, which)| format!("{} {which}", counted(*count, "function"))).collect();
    if !left_out.is_empty() {
        writeln!(out, "\n{faint}Left out: {}.{faint:#}", left_out.join(", "))?;
    }
    if is_abridged || in_system_headers > 0 {
        writeln!(
            out,
            "\n{faint}Long lists are abridged: --all shows everything, --function NAME more of one function,\n\
             --var NAME one variable, and --stack PATTERN one calling context.{faint:#}"
        )?;
    }
    assumptions::write(out, options)
}

/// Writes one function's facts by caller. Returns whether any list was abridged.
fn write_function(
    out: &mut dyn Write,
    Report { options, .. }: &Report,
    contexts: &Contexts,
    nothing: &str,
) -> io::Result<bool> {
    let Palette { strong, faint, .. } = options.palette;
    let Contexts { name, position, always, groups, omitted } = contexts;
    write!(out, "\n{strong}{}{strong:#}", printable(name))?;
    if !position.file.is_empty() {
        write!(out, "  {faint}{}{faint:#}", printable(&position.brief(options.sources)))?;
    }
    writeln!(out)?;
    write_list(out, options, "in every context", always, nothing)?;
    let mut is_abridged = always.is_abridged() || *omitted > 0;
    if groups.len() == 1 && *omitted == 0 {
        return Ok(is_abridged);
    }
    for group in groups {
        let more = &group.more;
        is_abridged |= group.unnamed > 0 || more.is_abridged();
        let also = if always.rows.is_empty() || more.rows.is_empty() { "" } else { ", also" };
        let nothing = if always.rows.is_empty() { nothing } else { "no more" };
        write_list(out, options, &format!("from {}{also}", group.label), more, nothing)?;
    }
    if *omitted > 0 {
        writeln!(out, "  {faint}and {}{faint:#}", counted(*omitted, "more call site"))?;
    }
    Ok(is_abridged)
}
