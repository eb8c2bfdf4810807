//! A message with its path drawn on the source, as rustc draws its errors.
//!
//! Each file is shown once, from top to bottom, so the steps are numbered to show their order.

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::ops::Range;
use std::rc::Rc;

use annotate_snippets::{
    Annotation, AnnotationKind, Element, Level, Origin, Renderer, Snippet, Title,
};

use super::path_steps::{shown_steps, write_path};
use super::{ReportOptions, counted, printable};
use crate::query::{PathStep, Position};
use crate::text::SourceFile;

pub(super) struct Diagnostic<'a> {
    pub title: Title<'a>,
    /// The source position that the title refers to.
    pub place: &'a Position,
    /// Whether to print the full name of `place`'s file, so that an editor can open it.
    pub has_full_path: bool,
    pub stack: &'a str,
    pub path: &'a [PathStep],
}

/// The notes on one file, by line and column.
type Labels = BTreeMap<(u32, u32), Vec<String>>;

impl Diagnostic<'_> {
    /// Writes the message and its source snippet. With `--all`, the path is listed below them.
    pub(super) fn write(self, out: &mut dyn Write, options: &ReportOptions) -> io::Result<()> {
        let Self { title, place, has_full_path, stack, path } = self;
        let steps = if options.shows_all { Vec::new() } else { shown_steps(path, options) };
        let (home, sources) = (place.source(options.sources), options.sources);
        let mut files: Vec<(Rc<SourceFile>, Labels)> = Vec::new();
        let mut elements: Vec<Element> = Vec::new();
        if home.line(place.line).is_some() {
            files.push((Rc::clone(&home), [((place.line, place.column), Vec::new())].into()));
        } else {
            elements.push(Origin::path(printable(&place.shown(sources)).into_owned()).into());
        }

        let mut remarks = Vec::new();
        for (number, PathStep { location: at, note, .. }) in (1..).zip(&steps) {
            let source = at.source(sources);
            if source.line(at.line).is_none() {
                remarks.push(format!("{number}. {}: {note}", at.brief(sources)));
                continue;
            }
            let known = files.iter().position(|(known, _)| Rc::ptr_eq(known, &source));
            let file = known.unwrap_or_else(|| {
                files.push((source, Labels::new()));
                files.len() - 1
            });
            files[file]
                .1
                .entry((at.line, at.column))
                .or_default()
                .push(format!("{number}. {note}"));
        }
        for (source, labels) in &files {
            let is_home = Rc::ptr_eq(source, &home);
            let name =
                if is_home && has_full_path { &source.shown_path } else { source.brief_path() };
            let primary = is_home.then_some((place.line, place.column));
            elements.push(snippet(source, labels, primary).path(printable(name)).into());
        }
        remarks.push(format!("stack: {stack}"));
        if !options.shows_all && steps.len() < path.len() {
            remarks.push(format!("--all shows {}", counted(path.len() - steps.len(), "more step")));
        }
        let remark = |text: &String| Level::NOTE.no_name().message(printable(text).into_owned());
        elements.extend(remarks.iter().map(|text| remark(text).into()));

        let renderer =
            if options.palette.is_coloured() { Renderer::styled() } else { Renderer::plain() };
        writeln!(out, "{}", renderer.render(&[title.elements(elements)]))?;
        if options.shows_all { write_path(out, path, "    ", options) } else { Ok(()) }
    }
}

fn snippet<'a>(
    source: &SourceFile,
    labels: &Labels,
    primary: Option<(u32, u32)>,
) -> Snippet<'a, Annotation<'a>> {
    let first = labels.keys().next().map_or(1, |&(line, _)| line);
    let (mut text, mut annotations) = (String::new(), Vec::new());
    let (mut next, mut start) = (first, 0);
    for (&(number, column), notes) in labels {
        while next <= number {
            start = text.len();
            // Leave other lines blank: the renderer shows at most one line before a labelled line.
            if next + 1 >= number {
                text += &printable(source.line(next).unwrap_or_default());
            }
            text.push('\n');
            next += 1;
        }
        let offset = source.before_column(number, column).map(|before| printable(before).len());
        let token = token_at(&text[start..text.len() - 1], offset);
        let is_primary = primary == Some((number, column));
        let kind = if is_primary { AnnotationKind::Primary } else { AnnotationKind::Context };
        let label = (!notes.is_empty()).then(|| printable(&notes.join("; ")).into_owned());
        annotations.push(kind.span(start + token.start..start + token.end).label(label));
    }
    Snippet::source(text).line_start(first as usize).annotations(annotations)
}

/// The name or operator that starts at this byte of the line, or else all of the line's code.
fn token_at(line: &str, offset: Option<usize>) -> Range<usize> {
    let Some((start, first)) = offset.and_then(|at| Some((at, line[at..].chars().next()?))) else {
        return line.trim_end().len() - line.trim().len()..line.trim_end().len();
    };
    let is_name = |it: char| it.is_alphanumeric() || it == '_';
    let is_operator = |it: char| "=<>!&|+-".contains(it);
    let goes_on = |it: char| is_name(first) && is_name(it) || is_operator(first) && is_operator(it);
    let len = line[start..].find(|it| !goes_on(it)).unwrap_or(line.len() - start);
    start..start + len.max(first.len_utf8())
}
