//! Witnesses for dataflow facts: a shortest stack for which a fact holds, and a shortest path.
//!
//! `stack_search` picks the stack, `path_search` finds a sequence of pushdown rules from its top,
//! and `describe` puts that into words. Both searches follow one variable (`tracked`) and prune by
//! the weights that the analysis has solved already. The generic witnesses of `crate::pushdown`
//! are not used, since they would solve the whole pushdown system again for each fact.

mod branches;
mod describe;
mod explain;
mod findings;
mod path_search;
mod rule_path;
mod stack_search;
#[cfg(test)]
mod tests;
mod threads;
mod tracer;
mod tracked;

pub(crate) use explain::{Explain, Explanation};
pub(crate) use tracer::{KillGenSolution, Tracer};
