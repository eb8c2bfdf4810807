//! What a run took on trust, as text.

use std::io::{self, Write};

use super::{Palette, Setting, counted, printable};
use crate::outside::{Assumption, AssumptionKind};

pub(super) fn sentence(assumption: &Assumption) -> String {
    format!("`{}` {}", assumption.subject(), assumption.message())
}

/// All of them if they were asked for. Otherwise one line, if any goes beyond the usual.
pub(super) fn write(out: &mut dyn Write, setting: &Setting) -> io::Result<()> {
    let Palette { strong, faint, .. } = setting.palette;
    if setting.lists_assumptions {
        writeln!(out, "\n{strong}Assumptions{strong:#}")?;
        let mut sentences = setting.assumptions.iter().map(sentence);
        return sentences.try_for_each(|sentence| writeln!(out, "  {}", printable(&sentence)));
    }
    let usual = [AssumptionKind::Entry, AssumptionKind::Model, AssumptionKind::Attributes];
    match setting.assumptions.iter().filter(|it| !usual.contains(&it.kind())).count() {
        0 => Ok(()),
        count => {
            let count = counted(count, "assumption");
            writeln!(
                out,
                "\n{faint}This rests on {count} about unknown code or calls; --assumptions lists all.{faint:#}"
            )
        }
    }
}
