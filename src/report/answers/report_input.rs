//! The input to every writer of analysis answers: the results and the report options.

use crate::outline::Outliner;
use crate::report::ReportOptions;

pub(crate) struct Report<'a> {
    pub outliner: Outliner<'a>,
    pub options: ReportOptions<'a>,
}
