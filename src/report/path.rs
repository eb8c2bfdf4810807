//! A path as text: one line for each step, indented by its depth.

use std::io::{self, Write};

use super::{Palette, Setting, printable};
use crate::query::PathStep;

const MAX_INDENT: usize = 12;
const MAX_NOTE_COLUMN: usize = 48;
const MAX_CODE_WIDTH: usize = 60;
/// How many steps at each end of a long path are shown.
const END_STEPS: usize = 12;

pub(crate) fn write_path(
    out: &mut dyn Write,
    path: &[PathStep],
    margin: &str,
    setting: &Setting,
) -> io::Result<()> {
    let Setting { sources, shows_all, palette: Palette { faint, frame, .. }, .. } = *setting;
    let is_long = !shows_all && path.len() > 2 * END_STEPS + 1;
    let hidden = if is_long { END_STEPS..path.len() - END_STEPS } else { 0..0 };
    let places: Vec<String> = path.iter().map(|step| step.location.shown(sources)).collect();
    let indent = |step: &PathStep| "  ".repeat((step.depth as usize).min(MAX_INDENT));
    let notes: Vec<String> =
        path.iter().map(|step| indent(step) + &printable(&step.note)).collect();
    let widest =
        |texts: &[String]| texts.iter().map(|text| text.chars().count()).max().unwrap_or(0);
    let (width, note_width) = (widest(&places), widest(&notes).min(MAX_NOTE_COLUMN));
    for (number, ((step, place), note)) in path.iter().zip(&places).zip(&notes).enumerate() {
        if hidden.contains(&number) {
            if number == hidden.start {
                writeln!(
                    out,
                    "{margin}{faint}... {} more steps; --all shows them{faint:#}",
                    hidden.len()
                )?;
            }
            continue;
        }
        write!(out, "{margin}{frame}{:width$}{frame:#}  {note}", printable(place))?;
        if let Some(code) = step.location.source(sources).line(step.location.line) {
            let code = printable(code.trim());
            let more = if code.chars().count() > MAX_CODE_WIDTH { "..." } else { "" };
            let gap = note_width.saturating_sub(note.chars().count());
            write!(out, "{:gap$}  {faint}| {code:.MAX_CODE_WIDTH$}{more}{faint:#}", "")?;
        }
        writeln!(out)?;
    }
    Ok(())
}
