//! One self-contained page. All that comes from the input is JSON data, which the scripts put
//! into text nodes, so nothing in it can become markup.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::rc::Rc;

use serde::Serialize;
use serde_json::{Value, json};

use crate::query::{PathStep, Position};
use crate::text::{SourceFile, Sources};

/// How many lines on each side of a place the page holds.
pub(crate) const CONTEXT_LINES: u32 = 20;
const MAX_LINE_CHARACTERS: usize = 400;

/// Collects the source lines that the page will show.
pub(super) struct Page<'a> {
    sources: &'a Sources,
    files: Vec<(Rc<SourceFile>, BTreeSet<u32>)>,
}

impl<'a> Page<'a> {
    pub(super) fn new(sources: &'a Sources) -> Self {
        Self { sources, files: Vec::new() }
    }

    pub(super) fn place(&mut self, at: &Position) -> Value {
        let source = at.source(self.sources);
        let known = self.files.iter().position(|(known, _)| Rc::ptr_eq(known, &source));
        let file = known.unwrap_or_else(|| {
            self.files.push((source, BTreeSet::new()));
            self.files.len() - 1
        });
        let around = at.line.saturating_sub(CONTEXT_LINES)..=at.line.saturating_add(CONTEXT_LINES);
        self.files[file].1.extend(around);
        json!({ "file": file, "line": at.line, "function": at.function })
    }

    pub(super) fn path(&mut self, path: &[PathStep]) -> Value {
        let step = |step: &PathStep| json!({ "place": self.place(&step.location), "note": step.note, "depth": step.depth });
        path.iter().map(step).collect()
    }

    /// `command` and `script` are our own text.
    pub(super) fn write(
        &self,
        out: &mut dyn Write,
        command: &str,
        script: &str,
        data: &impl Serialize,
    ) -> io::Result<()> {
        let files = self.files.iter().map(|(source, numbers)| {
            let shortened = |line: &str| line.chars().take(MAX_LINE_CHARACTERS).collect::<String>();
            let lines = numbers.iter().filter_map(|&at| Some((at, shortened(source.line(at)?))));
            json!({ "path": source.repository_path, "lines": lines.collect::<BTreeMap<_, _>>() })
        });
        let files = embedded(&files.collect::<Vec<_>>())?;
        let data = embedded(data)?;
        let (style, shared) = (include_str!("page.css"), include_str!("page.js"));
        write!(
            out,
            r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
<title>pdsan {command}</title>
<style>
{style}</style>
<body>
<noscript>This report needs JavaScript.</noscript>
<script type="application/json" id="files">{files}</script>
<script type="application/json" id="data">{data}</script>
<script>
{shared}{script}</script>
"#
        )
    }
}

/// JSON that cannot end its `<script>` element.
fn embedded(value: &impl Serialize) -> io::Result<String> {
    Ok(serde_json::to_string(value)?.replace('<', "\\u003c"))
}
