//! Writes a list of facts under a heading, as plain text.

use std::io::{self, Write};

use crate::outline::{Excerpt, Item, Row};
use crate::report::line_wrap::Line;
use crate::report::path_steps::code_at;
use crate::report::{Palette, ReportOptions, printable};

const MAX_NAME_COLUMN: usize = 36;

/// Writes plain names as a comma-separated list after the heading. Names with details get one line
/// each, and names with identical details share a line.
pub(super) fn write_list(
    out: &mut dyn Write,
    options: &ReportOptions,
    heading: &str,
    list: &Excerpt,
    nothing: &str,
) -> io::Result<()> {
    let Palette { faint, frame, .. } = options.palette;
    write!(out, "  {frame}{}:{frame:#}", printable(heading))?;
    if list.rows.is_empty() {
        return writeln!(out, " {faint}{nothing}{faint:#}");
    }
    let mut gap = "\n    ";
    if list.rows.iter().all(|row| row.items.is_empty()) {
        gap = " ";
        let mut line = Line::at(heading.chars().count() + 3);
        for (number, row) in list.rows.iter().enumerate() {
            line.make_room(out, row.name.chars().count() + 2)?;
            let comma = if number + 1 < list.rows.len() { "," } else { "" };
            write!(out, " {}{comma}", printable(&row.name))?;
        }
    } else {
        let rows = merged(&list.rows, if options.shows_all { 0 } else { MAX_NAME_COLUMN });
        let widths = rows.iter().map(|row| row.name.chars().count());
        let width = widths.filter(|&width| width <= MAX_NAME_COLUMN).max().unwrap_or(0);
        for row in &rows {
            write!(out, "\n    {:width$}  {}", printable(&row.name), printable(&row.details()))?;
        }
    }
    if list.omitted > 0 {
        write!(out, "{gap}{faint}and {} more{faint:#}", list.omitted)?;
    }
    writeln!(out)
}

/// Writes each reaching definition on its own line, with its function and source code. Falls back
/// to [`write_list`] if no item has a source position.
pub(super) fn write_with_source(
    out: &mut dyn Write,
    options: &ReportOptions,
    heading: &str,
    list: &Excerpt,
) -> io::Result<()> {
    if list.rows.iter().flat_map(|row| &row.items).all(|item| item.place.is_none()) {
        return write_list(out, options, heading, list, "none");
    }
    let Palette { strong, faint, frame, .. } = options.palette;
    writeln!(out, "  {frame}{}:{frame:#}", printable(heading))?;
    let label = |Item { what, place }: &Item| match place {
        None => what.clone(),
        Some(at) if at.file.is_empty() => [what, " in ", &at.function].concat().trim().to_owned(),
        Some(at) => {
            let how = if what.is_empty() { String::new() } else { format!(", {what}") };
            format!("{} in {}{how}", at.brief(options.sources), at.short_function())
        }
    };
    for row in merged(&list.rows, usize::MAX) {
        writeln!(out, "    {strong}{}{strong:#}", printable(&row.name))?;
        let labels: Vec<String> = row.items.iter().map(label).collect();
        let width = labels.iter().map(|label| label.chars().count()).max().unwrap_or(0);
        for (item, label) in row.items.iter().zip(&labels) {
            match item.place.as_ref().and_then(|at| code_at(at, options.sources)) {
                Some(code) => {
                    writeln!(out, "      {:width$}  {faint}|{faint:#} {code}", printable(label))?
                }
                None => writeln!(out, "      {}", printable(label))?,
            }
        }
        if row.omitted > 0 {
            writeln!(out, "      {faint}and {} more{faint:#}", row.omitted)?;
        }
    }
    if list.omitted > 0 {
        writeln!(out, "    {faint}and {} more{faint:#}", list.omitted)?;
    }
    Ok(())
}

/// Merges rows with identical items, as long as the joined names fit in `width`.
fn merged(rows: &[Row], width: usize) -> Vec<Row> {
    let mut merged: Vec<Row> = Vec::new();
    for row in rows {
        let takes_it = |known: &&mut Row| {
            known.name.len() + row.name.len() + 2 <= width
                && (known.omitted, &known.items) == (row.omitted, &row.items)
        };
        match merged.iter_mut().find(takes_it) {
            Some(known) => known.name = format!("{}, {}", known.name, row.name),
            None => merged.push(row.clone()),
        }
    }
    merged
}
