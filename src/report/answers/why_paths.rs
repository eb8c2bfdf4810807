//! The paths of `--why` as text, each drawn on its source lines.

use std::io::{self, Write};

use annotate_snippets::Level;

use crate::outline::{Reason, Reasons};
use crate::query::StepKind;
use crate::report::snippet::Diagnostic;
use crate::report::{Palette, ReportOptions, counted, printable};

/// The message for a fact that has no witness path.
pub(super) const NO_PATH: &str =
    "no single path shows this; the analysis has merged writes or names that a path keeps apart";

pub(super) fn write_text(
    out: &mut dyn Write,
    Reasons { shown, omitted }: Reasons,
    options: &ReportOptions,
) -> io::Result<()> {
    let Palette { strong, faint, .. } = options.palette;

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
        diagnostic.write(out, options)?;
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
