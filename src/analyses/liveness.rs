//! Live variables: those that some path may still read before it has surely overwritten them.
//!
//! ```text
//! live_before(s) = reads(s) ∪ (live_after(s) − overwrites(s))
//! ```

use super::flow::Flow;
use super::framework::description::Description;
use super::framework::gen_kill::{GenKill, GenKillAnalysis};
use crate::memory::{Action, Target};
use crate::pushdown::Direction;

pub(crate) const DESCRIPTION: Description = Description {
    name: "liveness",
    title: "Live variables",
    subject: "variable",
    holds: "live",
    is_must: false,
    examples: &["", "--stack main,...,logout --expect-not session_key"],
};

pub(crate) type Liveness<'f> = GenKillAnalysis<'f, LiveVariables>;

pub(crate) struct LiveVariables {
    counts_reads: bool,
}

impl GenKill for LiveVariables {
    const DIRECTION: Direction = Direction::Pre;

    fn generates(&self, action: Action) -> bool {
        action == Action::Read && self.counts_reads
    }

    fn kills(&self, action: Action, target: Target) -> bool {
        action != Action::Read && target.is_whole
    }
}

impl<'f> Liveness<'f> {
    pub(crate) fn new(flow: &'f Flow) -> Self {
        Self::of(flow, LiveVariables { counts_reads: true })
    }

    /// A variant that ignores reads, so that its weights say which variables all paths overwrite.
    pub(crate) fn without_reads(flow: &'f Flow) -> Self {
        Self::of(flow, LiveVariables { counts_reads: false })
    }
}
