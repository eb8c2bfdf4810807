//! The paths of `--why`, chosen and worded for the text and the page.

use std::io::{self, Write};

use annotate_snippets::Level;

use super::{Report, StackAnswer};
use crate::outline::{item_of, name_of};
use crate::query::{Explain, Explanation, Fact, PathStep, StepKind};
use crate::report::snippet::Diagnostic;
use crate::report::{Palette, counted, printable};

/// What stands in place of a path that does not exist.
pub(super) const NO_PATH: &str =
    "no single path shows this; the analysis has merged writes or names that a path keeps apart";
const PATHS_IN_TEXT: usize = 5;

pub(super) struct Reasons {
    pub shown: Vec<Reason>,
    /// How many facts are not explained.
    pub omitted: usize,
}

pub(super) struct Reason {
    pub fact: String,
    /// One stack for which the fact holds, and the path on it.
    pub path: Option<(String, Vec<PathStep>)>,
}

impl Reasons {
    /// Explains `limit` facts, unless everything is asked for.
    pub(super) fn of(
        report: &Report,
        why: &dyn Explain,
        asked: &StackAnswer,
        limit: usize,
    ) -> Self {
        let _span = tracing::info_span!("paths").entered();
        let limit = if report.setting.shows_all { usize::MAX } else { limit };
        let StackAnswer { stacks, answer, .. } = *asked;
        let facts: usize = answer.entries().map(|entry| entry.len()).sum();
        let chosen = report.outliner.worth_explaining(stacks, answer, limit);
        let home = &answer.positions().next().unwrap_or_default().function;
        let reason = |fact: Fact| {
            let (name, found) = (name_of(&fact.subject, home), why.explain(&fact));
            Reason {
                fact: item_of(&fact).map(|item| format!("{name}: {item}")).unwrap_or(name),
                path: found.map(|found| (stack_of(report, &found, asked.pattern), found.path)),
            }
        };
        let shown: Vec<_> = chosen.into_iter().map(reason).collect();
        Self { omitted: facts - shown.len(), shown }
    }
}

/// The stack of the path, or else all that were asked about.
pub(super) fn stack_of(report: &Report, found: &Explanation, asked: &str) -> String {
    if found.stack.is_empty() {
        asked.to_owned()
    } else {
        report.outliner.analyzer.stack_text(&found.stack)
    }
}

pub(super) fn write_text(
    out: &mut dyn Write,
    report: &Report,
    why: &dyn Explain,
    asked: &StackAnswer,
) -> io::Result<()> {
    let Palette { strong, faint, .. } = report.setting.palette;
    let Reasons { shown, omitted } = Reasons::of(report, why, asked, PATHS_IN_TEXT);
    for Reason { fact, path } in shown {
        writeln!(out)?;
        let Some((stack, path)) = path else {
            writeln!(
                out,
                "{strong}why: {}{strong:#}\n  {faint}{NO_PATH}{faint:#}",
                printable(&fact)
            )?;
            continue;
        };
        let access =
            path.iter().find(|step| step.kind != StepKind::Point && step.kind.is_essential());
        let place = access
            .or(path.first())
            .map(|step| step.via.as_ref().map_or(&step.location, |via| &via.call));
        let diagnostic = Diagnostic {
            title: Level::NOTE.with_name("why").primary_title(printable(&fact)),
            place: &place.cloned().unwrap_or_default(),
            has_full_path: false,
            stack: &stack,
            path: &path,
        };
        diagnostic.write(out, &report.setting)?;
    }
    if omitted > 0 {
        let paths = counted(omitted, "more path");
        writeln!(
            out,
            "\n{faint}{paths}: --var NAME shows one variable's, --all every one.{faint:#}"
        )?;
    }
    Ok(())
}
