//! Writes a path through the program as a list, one step to a line.

use std::io::{self, Write};

use super::{Palette, ReportOptions, printable};
use crate::query::{Decision, PathStep, Position, key_steps};
use crate::text::Sources;

const MAX_INDENT: usize = 12;
const MAX_NOTE_COLUMN: usize = 48;
const MAX_CODE_WIDTH: usize = 60;

/// The steps to show: the important ones, or all with `--all`. A branch that decides the path gets
/// a note on whether its condition is true.
pub(super) fn shown_steps(path: &[PathStep], options: &ReportOptions) -> Vec<PathStep> {
    let mut steps = if options.shows_all { path.to_vec() } else { key_steps(path) };
    for step in &mut steps {
        let Some(Decision { outcome, skipped_write }) = step.decision else { continue };
        if let Some(outcome) = outcome.filter(|_| is_at_condition(step, options.sources)) {
            step.note = format!("the condition is {outcome}");
        }
        if let Some(line) = skipped_write {
            step.note += &format!(", which skips the write at line {line}");
        }
    }
    steps
}

/// Whether the step is at an `if`, `while` or `for` in the source. A branch inside a macro may test
/// the opposite of what the reader sees, so its outcome is not shown.
fn is_at_condition(step: &PathStep, sources: &Sources) -> bool {
    let (source, at) = (step.location.source(sources), &step.location);
    let Some((line, before)) = source.line(at.line).zip(source.before_column(at.line, at.column))
    else {
        return false;
    };
    let is_keyword = |word: &str| ["if", "while", "for"].contains(&word);
    let is_between_words = |it: char| !it.is_alphanumeric() && it != '_';
    let is_in_brackets = before.matches('(').count() > before.matches(')').count();
    line[before.len()..].split(is_between_words).next().is_some_and(is_keyword)
        || is_in_brackets && before.split(is_between_words).any(is_keyword)
}

/// Writes the steps, indented by call depth. The file name is printed only when it changes.
pub(crate) fn write_path(
    out: &mut dyn Write,
    path: &[PathStep],
    margin: &str,
    options: &ReportOptions,
) -> io::Result<()> {
    let ReportOptions { sources, palette: Palette { faint, frame, .. }, .. } = *options;
    let path = shown_steps(path, options);
    let place = |(index, step): (usize, &PathStep)| match index.checked_sub(1) {
        Some(last) if step.location.line > 0 && path[last].location.file == step.location.file => {
            step.location.line.to_string()
        }
        _ => printable(&step.location.brief(sources)).into_owned(),
    };
    let places: Vec<String> = path.iter().enumerate().map(place).collect();
    let indent = |step: &PathStep| "  ".repeat((step.depth as usize).min(MAX_INDENT));
    let notes: Vec<String> =
        path.iter().map(|step| indent(step) + &printable(&step.note)).collect();
    let widest =
        |texts: &[String]| texts.iter().map(|text| text.chars().count()).max().unwrap_or(0);
    let (width, note_width) = (widest(&places), widest(&notes).min(MAX_NOTE_COLUMN));
    for ((step, place), note) in path.iter().zip(&places).zip(&notes) {
        write!(out, "{margin}{frame}{place:>width$}{frame:#}  {note}")?;
        if let Some(code) = code_at(&step.location, sources) {
            let gap = note_width.saturating_sub(note.chars().count());
            write!(out, "{:gap$}  {faint}| {code}{faint:#}", "")?;
        }
        writeln!(out)?;
    }
    Ok(())
}

/// The source line at this position, truncated if it is long.
pub(super) fn code_at(place: &Position, sources: &Sources) -> Option<String> {
    let source = place.source(sources);
    let code = printable(source.line(place.line)?.trim());
    let more = if code.chars().count() > MAX_CODE_WIDTH { "..." } else { "" };
    Some(format!("{code:.MAX_CODE_WIDTH$}{more}"))
}
