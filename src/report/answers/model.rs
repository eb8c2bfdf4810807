//! What each format of an analysis's answers is given.

use crate::outline::Outliner;
use crate::report::ReportOptions;

pub(crate) struct Report<'a> {
    pub outliner: Outliner<'a>,
    pub options: ReportOptions<'a>,
}
