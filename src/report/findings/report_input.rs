//! The input to every writer of `pdsan check`: the findings, and counts of those left out.

use serde::Serialize;

use crate::check::Finding;
use crate::report::ReportOptions;
use crate::text::counted;

pub(crate) struct Report<'a> {
    pub findings: &'a [Finding],
    pub tally: Tally,
    pub options: ReportOptions<'a>,
}

/// Counts of what the run found but does not list as findings.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct Tally {
    pub excluded: usize,
    pub suppressed: usize,
    pub in_baseline: usize,
    /// Baseline entries that no longer match any finding.
    pub fixed: usize,
    pub expectations_met: usize,
}

impl Report<'_> {
    /// A one-sentence summary, such as "2 findings; 1 in the baseline."
    pub(crate) fn summary(&self) -> String {
        let Tally { excluded, suppressed, in_baseline, fixed, expectations_met } = self.tally;
        let mut parts = vec![match self.findings.len() {
            0 => "No findings".to_owned(),
            count => counted(count, "finding"),
        }];
        let others = [
            (expectations_met, format!("{} met", counted(expectations_met, "expectation"))),
            (in_baseline, format!("{in_baseline} in the baseline")),
            (suppressed, format!("{suppressed} suppressed by comments")),
            (excluded, format!("{excluded} in excluded files")),
            (fixed, format!("{fixed} of the baseline fixed (--update-baseline drops them)")),
        ];
        parts.extend(others.into_iter().filter(|(count, _)| *count > 0).map(|(_, text)| text));
        parts.join("; ") + "."
    }
}
