//! Writes what the analysis assumed about the program, as the last lines of a text report.

use std::io::{self, Write};

use super::line_wrap::Line;
use super::{Palette, ReportOptions, counted, printable};
use crate::outside::{Assumption, AssumptionKind};

pub(super) fn sentence(assumption: &Assumption) -> String {
    format!("`{}` {}", assumption.subject(), assumption.message())
}

/// With `--assumptions`, lists them all. Otherwise writes a one-line count, but only if some
/// assumption is about code that cannot be analysed or about calls through pointers.
pub(super) fn write(out: &mut dyn Write, options: &ReportOptions) -> io::Result<()> {
    use AssumptionKind::{Assembly, CallByType, SystemFunction, UnknownFunction, UnresolvedCall};
    if options.lists_assumptions {
        return write_list(out, options);
    }
    let unusual = [
        (&[UnknownFunction, SystemFunction, Assembly][..], "unknown code"),
        (&[CallByType, UnresolvedCall], "calls through pointers"),
    ];
    let parts = unusual.into_iter().filter_map(|(kinds, topic)| {
        let count = options.assumptions.iter().filter(|it| kinds.contains(&it.kind())).count();
        (count > 0).then(|| format!("{count} about {topic}"))
    });
    let parts = parts.collect::<Vec<_>>().join(", ");
    if parts.is_empty() {
        return Ok(());
    }
    let (faint, all) = (options.palette.faint, counted(options.assumptions.len(), "assumption"));
    writeln!(out, "\n{faint}This rests on {all} ({parts}); --assumptions lists them.{faint:#}")
}

/// Lists the assumptions. Indirect calls resolved by type, often hundreds, share one sentence.
fn write_list(out: &mut dyn Write, options: &ReportOptions) -> io::Result<()> {
    let Palette { strong, .. } = options.palette;
    writeln!(out, "\n{strong}Assumptions{strong:#} ({})", options.assumptions.len())?;
    let are_alike = |one: &Assumption, other: &Assumption| {
        one.kind() == AssumptionKind::CallByType && other.kind() == one.kind()
    };
    for group in options.assumptions.chunk_by(are_alike) {
        if let [only] = group {
            writeln!(out, "  {}", printable(&sentence(only)))?;
            continue;
        }
        write!(out, "  each of these {} places {}:", group.len(), group[0].message())?;
        let mut line = Line::FULL;
        for place in group.iter().map(|it| printable(it.subject())) {
            line.make_room(out, place.chars().count() + 3)?;
            write!(out, " `{place}`")?;
        }
        writeln!(out)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::text::Sources;

    #[test]
    fn calls_chosen_by_type_share_a_sentence_and_are_no_unknown_code() {
        let assumptions = ["f:1", "g:2"].map(|place| Assumption {
            kind: AssumptionKind::CallByType,
            subject: place.to_owned(),
            message: "calls by type".to_owned(),
            function: None,
        });
        let text = |lists_assumptions| {
            let (sources, mut out) = (&Sources::new("/".into(), "/".into()), Vec::new());
            let (assumptions, palette) = (&assumptions, Palette::default());
            let options = ReportOptions {
                sources,
                assumptions,
                palette,
                shows_all: false,
                lists_assumptions,
            };
            write(&mut out, &options).unwrap();
            String::from_utf8(out).unwrap()
        };
        assert!(text(false).contains("2 assumptions (2 about calls through pointers)"));
        assert!(text(true).ends_with("each of these 2 places calls by type:\n    `f:1` `g:2`\n"));
    }
}
