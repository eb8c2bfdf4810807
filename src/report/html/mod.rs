//! Writes a self-contained HTML page. Everything from the analysed program is embedded as JSON,
//! which the scripts put into text nodes, so it can never become markup.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Write};
use std::rc::Rc;

use serde::Serialize;
use serde_json::{Value, json};

use super::ReportOptions;
use super::assumptions::sentence;
use super::path_steps::shown_steps;
use crate::query::{PathStep, Position};
use crate::text::SourceFile;

/// How many lines are shown on each side of a path's step.
pub(super) const STEP_REACH: u32 = 10;
const MAX_LINE_CHARACTERS: usize = 400;

pub(super) struct Page<'a> {
    options: &'a ReportOptions<'a>,
    files: Vec<(Rc<SourceFile>, BTreeSet<u32>)>,
}

impl<'a> Page<'a> {
    pub(super) fn new(options: &'a ReportOptions<'a>) -> Self {
        Self { options, files: Vec::new() }
    }

    /// Returns the position as JSON, and adds `reach` source lines on each side to the page.
    pub(super) fn place(&mut self, at: &Position, reach: u32) -> Value {
        let source = at.source(self.options.sources);
        let known = self.files.iter().position(|(known, _)| Rc::ptr_eq(known, &source));
        let file = known.unwrap_or_else(|| {
            self.files.push((source, BTreeSet::new()));
            self.files.len() - 1
        });
        let around = at.line.saturating_sub(reach)..=at.line.saturating_add(reach);
        self.files[file].1.extend(around);
        json!({ "file": file, "line": at.line, "function": at.function, "reach": reach })
    }

    pub(super) fn path(&mut self, path: &[PathStep]) -> Value {
        let steps = shown_steps(path, self.options);
        let step = |step: &PathStep| json!({ "place": self.place(&step.location, STEP_REACH), "note": step.note, "depth": step.depth });
        steps.iter().map(step).collect()
    }

    /// Writes the page. `command` and `scripts` are not escaped, and must not come from the input.
    pub(super) fn write(
        &self,
        out: &mut dyn Write,
        command: &str,
        scripts: &[&str],
        data: &impl Serialize,
    ) -> io::Result<()> {
        let files = self.files.iter().map(|(source, numbers)| {
            let shortened = |line: &str| line.chars().take(MAX_LINE_CHARACTERS).collect::<String>();
            let lines = numbers.iter().filter_map(|&at| Some((at, shortened(source.line(at)?))));
            json!({ "path": source.repository_path, "lines": lines.collect::<BTreeMap<_, _>>() })
        });
        let files = embedded(&files.collect::<Vec<_>>())?;
        let assumptions =
            embedded(&self.options.assumptions.iter().map(sentence).collect::<Vec<_>>())?;
        let (data, script) = (embedded(data)?, scripts.concat());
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
<script type="application/json" id="assumptions">{assumptions}</script>
<script type="application/json" id="data">{data}</script>
<script>
{shared}{script}</script>
"#
        )
    }
}

/// Serialises to JSON with `<` escaped, so that it cannot close its `<script>` element.
fn embedded(value: &impl Serialize) -> io::Result<String> {
    Ok(serde_json::to_string(value)?.replace('<', "\\u003c"))
}
