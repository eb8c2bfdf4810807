//! Witnesses for dataflow facts: a shortest stack for which a fact holds, and a shortest path.
//!
//! `stack_search` picks the stack, `path_search` finds a sequence of pushdown rules from its top,
//! and `describe_path` puts that into words. Both searches follow one variable (`tracked_variable`) and prune by
//! the weights that the analysis has solved already. The generic witnesses of `crate::pushdown`
//! are not used, since they would solve the whole pushdown system again for each fact.

mod concurrent_access;
mod deciding_branches;
mod describe_path;
mod explain;
mod finding_paths;
mod path_search;
mod rule_index;
mod rule_path;
mod stack_search;
#[cfg(test)]
mod tests;
mod tracked_variable;

pub(crate) use explain::{Explain, Explanation};
pub(crate) use rule_index::{KillGenSolution, Tracer};
