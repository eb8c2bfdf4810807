//! Writes a program slice as a text tree of source lines, as JSON, or as an HTML page.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Value, json};

use super::Format;
use super::json::{write_envelope, write_item, write_points};
use crate::analyses::values::ValueOrigin;
use crate::query::{PathStep, Position};
use crate::report::html::{Page, STEP_REACH};
use crate::report::path_steps::code_at;
use crate::report::{Palette, ReportOptions, assumptions, counted, printable, write_path};
use crate::slice::{Note, Slice, SliceLine};
use crate::text::with_more;

/// By default the text report has at most this many lines in its tree. The next two constants limit
/// the value origins listed after the tree, and the `--why` paths.
const MAX_LINES: usize = 30;
const MAX_FURTHER_ORIGINS: usize = 5;
const MAX_PATHS: usize = 5;
const MAX_LINES_ON_PAGE: usize = 5000;
const MAX_PATHS_IN_DATA: usize = 200;
const MAX_VARIABLES: usize = 3;
const MAX_NOTE_COLUMN: usize = 60;

const UNORDERED: &str = "The slice is too large to follow globals and the heap along each path, so any write of a member counts for any read of it.";

pub(crate) struct SliceReport<'a> {
    pub slice: &'a Slice<'a>,
    pub stack: &'a str,
    /// `--depth`: lines more than this many dependence steps from the queried value are left out.
    pub depth: Option<u32>,
    /// `--why`: show the dependence path to each line.
    pub why: bool,
    /// A queried expression that points to characters. The report then suggests querying `*p`.
    pub text_pointer: Option<&'a str>,
    pub options: ReportOptions<'a>,
}

struct Row {
    line: usize,
    /// The box-drawing characters that precede the row, such as `│ └ `.
    branches: String,
    has_more: bool,
}

#[derive(Serialize)]
struct JsonFact<'a> {
    location: &'a Position,
    #[serde(skip_serializing_if = "Option::is_none")]
    variable: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    origin: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    callee: Option<&'a str>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    input: bool,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    branch: bool,
    depth: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    path: Option<Vec<PathStep>>,
}

impl SliceReport<'_> {
    pub(crate) fn write(&self, out: &mut dyn Write, format: Format) -> io::Result<()> {
        match format {
            Format::Text => self.write_text(out),
            Format::Json => self.write_json(out),
            Format::Html => self.write_html(out),
        }
    }

    /// The lines within `depth`. They are a prefix of the slice, which is sorted by depth.
    fn lines(&self) -> &[SliceLine] {
        let lines = self.slice.lines();
        &lines[..lines.partition_point(|line| self.depth.is_none_or(|most| line.depth <= most))]
    }

    fn title(&self) -> String {
        let goes = if self.slice.is_forward() { "goes" } else { "comes from" };
        format!("Where `{}` {goes}", self.slice.asked)
    }

    /// Lays out the `most` nearest lines as a tree. Without `--all`, lines in system headers are
    /// left out and their children take their place.
    fn tree(&self, most: usize) -> Vec<Row> {
        let (lines, shows_all) = (self.slice.lines(), self.options.shows_all);
        let is_listed = |line: &SliceLine| shows_all || !line.is_in_header;
        let listed = self.lines().iter().enumerate().filter(|it| is_listed(it.1));
        let end = listed.take(most).last().map_or(0, |it| it.0 + 1);
        // `children[i]` lists the children of line `i`. One extra list at the end holds the roots.
        let (mut children, mut has_more) =
            (vec![Vec::new(); lines.len() + 1], vec![false; lines.len() + 1]);
        for (number, line) in lines.iter().enumerate().filter(|it| is_listed(it.1)) {
            let mut above = std::iter::successors(line.parent, |&it| lines[it].parent);
            let parent = above.find(|&it| is_listed(&lines[it])).unwrap_or(lines.len());
            has_more[parent] |= number >= end;
            children[parent].extend((number < end).then_some(number));
        }
        let mut rows = Vec::new();
        let mut pending: Vec<_> = children[lines.len()]
            .iter()
            .rev()
            .map(|&it| (it, String::new(), String::new()))
            .collect();
        while let Some((line, branches, below)) = pending.pop() {
            rows.push(Row { line, branches, has_more: has_more[line] });
            for (place, &child) in children[line].iter().rev().enumerate() {
                let (own, further) = if place == 0 { ("└ ", "  ") } else { ("├ ", "│ ") };
                // Stop indenting once the tree is this deep.
                let further = if below.chars().count() < MAX_NOTE_COLUMN { further } else { "" };
                pending.push((child, format!("{below}{own}"), format!("{below}{further}")));
            }
        }
        rows
    }

    fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let ReportOptions {
            palette: Palette { strong, faint, frame, .. }, sources, shows_all, ..
        } = self.options;
        let (title, stack, lines) = (self.title(), printable(self.stack), self.slice.lines());
        write!(out, "{strong}{}{strong:#} at {frame}{stack}{frame:#}", printable(&title))?;
        match &self.slice.points[..] {
            [only] if !only.file.is_empty() => {
                writeln!(out, "  {faint}{}{faint:#}", printable(&only.brief(sources)))?
            }
            _ => writeln!(out)?,
        }
        let rows =
            self.tree(if shows_all || self.depth.is_some() { usize::MAX } else { MAX_LINES });
        self.write_rows(out, &rows)?;
        if lines.is_empty() {
            writeln!(out, "  none")?;
        }

        let end = rows.iter().map(|row| row.line + 1).max().unwrap_or(0);
        let further = lines
            .iter()
            .enumerate()
            .skip(end)
            .filter(|it| self.depth.is_none() && is_notable(it.1));
        let further = further.take(MAX_FURTHER_ORIGINS).map(|(line, _)| Row {
            line,
            branches: String::new(),
            has_more: false,
        });
        let further: Vec<Row> = further.collect();
        if !further.is_empty() {
            writeln!(out, "\n{strong}The nearest other origins{strong:#}")?;
            self.write_rows(out, &further)?;
        }
        let mut remarks = Vec::new();
        if rows.len() < lines.len() {
            let (shown, all) = (rows.len(), counted(lines.len(), "line"));
            let deepest = lines.last().map_or(0, |line| line.depth);
            remarks.push(match lines[end..].iter().all(|line| line.is_in_header) {
                true => format!("{shown} of {all} are shown; --all adds those in system headers."),
                false => format!("{shown} of {all} are shown, of which the farthest is {deepest} steps away; --depth N or --all shows more."),
            });
        }
        remarks.extend((!self.slice.is_ordered()).then(|| UNORDERED.to_owned()));
        remarks.extend(self.text_pointer.map(|it| {
            format!("This is about the pointer; --var '*{it}' asks about what it points to.")
        }));
        if !remarks.is_empty() {
            writeln!(out)?;
        }
        remarks
            .iter()
            .try_for_each(|remark| writeln!(out, "{faint}{}{faint:#}", printable(remark)))?;
        if self.why {
            self.write_paths(out)?;
        }
        assumptions::write(out, &self.options)
    }

    fn write_rows(&self, out: &mut dyn Write, rows: &[Row]) -> io::Result<()> {
        let ReportOptions { palette: Palette { faint, frame, .. }, sources, .. } = self.options;
        let parts = rows.iter().map(|row| {
            let line = &self.slice.lines()[row.line];
            let (place, note) = (line.position.brief(sources), annotation(line));
            let note = format!(
                "{}{note}{}",
                if note.is_empty() { "" } else { "  " },
                if row.has_more { " ..." } else { "" }
            );
            let [place, note] = [place, note].map(|it| printable(&it).into_owned());
            let width = [&row.branches, &place, &note].iter().map(|it| it.chars().count()).sum();
            (row, place, note, width, code_at(&line.position, sources))
        });
        let parts: Vec<(_, _, _, usize, _)> = parts.collect();
        let column =
            parts.iter().map(|it| it.3).filter(|&it| it <= MAX_NOTE_COLUMN).max().unwrap_or(0);
        for (row, place, note, width, code) in parts {
            write!(out, "  {faint}{}{faint:#}{frame}{place}{frame:#}{note}", row.branches)?;
            if let Some(code) = code {
                write!(
                    out,
                    "{:gap$}  {faint}| {code}{faint:#}",
                    "",
                    gap = column.saturating_sub(width)
                )?;
            }
            writeln!(out)?;
        }
        Ok(())
    }

    /// Writes the paths from the origins of a backward slice, or to the leaves of a forward one.
    fn write_paths(&self, out: &mut dyn Write) -> io::Result<()> {
        let (Palette { strong, faint, .. }, lines) = (self.options.palette, self.lines());
        let mut is_parent = vec![false; lines.len()];
        lines.iter().filter_map(|line| line.parent).for_each(|parent| is_parent[parent] = true);
        let is_end = |&(line, is_parent): &(&SliceLine, bool)| match self.slice.is_forward() {
            true => !is_parent,
            false => line.origins().next().is_some(),
        };
        let ends: Vec<_> = lines.iter().zip(is_parent).filter(is_end).map(|it| it.0).collect();
        let most = if self.options.shows_all { usize::MAX } else { MAX_PATHS };
        for line in ends.iter().take(most) {
            writeln!(
                out,
                "\n{strong}Why {}{strong:#}",
                printable(&line.position.brief(self.options.sources))
            )?;
            write_path(out, &self.slice.path(line), "  ", &self.options)?;
        }
        if ends.len() > most {
            writeln!(
                out,
                "\n{faint}--all shows {}.{faint:#}",
                counted(ends.len() - most, "more path")
            )?;
        }
        Ok(())
    }

    fn write_json(&self, out: &mut dyn Write) -> io::Result<()> {
        write_envelope(out, ("slice", &self.options), |out| {
            write_points(out, self.stack, &self.slice.points)?;
            let direction = if self.slice.is_forward() { "forward" } else { "backward" };
            write!(
                out,
                r#","direction":"{direction}","ordered":{},"facts":["#,
                self.slice.is_ordered()
            )?;
            let plain = [Note { variable: None, origin: None, callee: None }];
            let notes = self.lines().iter().flat_map(|line| {
                let notes = if line.notes.is_empty() { &plain[..] } else { &line.notes };
                notes.iter().map(move |note| (line, note))
            });
            for (number, (line, note)) in notes.enumerate() {
                let has_path = self.why && (self.options.shows_all || number < MAX_PATHS_IN_DATA);
                let fact = JsonFact {
                    location: &line.position,
                    variable: note.variable.as_deref(),
                    origin: note.origin.map(origin_key),
                    callee: note.callee.as_deref(),
                    input: note.origin == Some(ValueOrigin::Input),
                    branch: line.is_branch,
                    depth: line.depth,
                    path: has_path.then(|| self.slice.path(line)),
                };
                write_item(out, number, &fact)?;
            }
            match self.slice.lines().len() - self.lines().len() {
                0 => write!(out, "]}}"),
                omitted => write!(out, r#"],"omitted":{omitted}}}"#),
            }
        })
    }

    fn write_html(&self, out: &mut dyn Write) -> io::Result<()> {
        let (mut page, lines) = (Page::new(&self.options), self.slice.lines());
        let rows = self.tree(if self.options.shows_all { usize::MAX } else { MAX_LINES_ON_PAGE });
        let shown = rows.iter().map(|Row { line: number, branches, .. }| {
            let (line, has_path) = (&lines[*number], self.why && *number < MAX_PATHS_IN_DATA);
            json!({
                "place": page.place(&line.position, 3 * STEP_REACH),
                "branches": branches,
                "note": annotation(line),
                "path": has_path.then(|| page.path(&self.slice.path(line))),
            })
        });
        let shown: Vec<Value> = shown.collect();
        let data = json!({
            "summary": format!("{} at {}: {}", self.title(), self.stack, counted(lines.len(), "line")),
            "remark": (!self.slice.is_ordered()).then_some(UNORDERED),
            "point": page.place(&self.slice.points[0], 3 * STEP_REACH),
            "omitted": lines.len() - shown.len(),
            "lines": shown,
        });
        page.write(out, "slice", &[include_str!("../html/slice.js")], &data)
    }
}

/// Whether the line is in user code, with a value that comes from program input, external code, an
/// argument of the entry function, or uninitialised memory.
fn is_notable(line: &SliceLine) -> bool {
    !line.is_in_header && line.origins().any(|origin| origin < ValueOrigin::Initial)
}

/// The note beside a line: its variables and origins, as in `size, total [input from read]`.
fn annotation(line: &SliceLine) -> String {
    let variables: Vec<&str> = line.variables().collect();
    let more = variables.len().saturating_sub(MAX_VARIABLES);
    let names = with_more(variables.iter().take(MAX_VARIABLES), more);
    let origins = line.origins().map(|origin| {
        let callee = line
            .notes
            .iter()
            .filter(|it| it.origin == Some(origin))
            .find_map(|it| it.callee.as_deref());
        match (origin, callee) {
            (ValueOrigin::Input, Some(callee)) => format!("input from {callee}"),
            (ValueOrigin::External, Some(callee)) => format!("from {callee}"),
            (ValueOrigin::Input | ValueOrigin::Parameter, _) => "input".to_owned(),
            (ValueOrigin::External, _) => "from outside".to_owned(),
            (ValueOrigin::Uninitialized, _) => "no value".to_owned(),
            (ValueOrigin::Initial, _) => "initial value".to_owned(),
            (ValueOrigin::Constant | ValueOrigin::Address, _) => origin_key(origin).to_owned(),
        }
    });
    let remarks: Vec<String> =
        origins.chain(line.is_branch.then(|| "decides".to_owned())).collect();
    if remarks.is_empty() {
        names
    } else {
        format!("{names} [{}]", remarks.join(", ")).trim_start().to_owned()
    }
}

/// The origin's name in JSON. Origins that `pdsan reaching` also reports have the same name there.
fn origin_key(origin: ValueOrigin) -> &'static str {
    match origin {
        ValueOrigin::Input | ValueOrigin::External => "external",
        ValueOrigin::Parameter => "parameter",
        ValueOrigin::Uninitialized => "uninitialized",
        ValueOrigin::Initial => "initial",
        ValueOrigin::Constant => "constant",
        ValueOrigin::Address => "address",
    }
}
