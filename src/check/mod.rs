//! Findings, and the ways to live with them.

mod baseline;
mod code;
mod dead_store;
mod expectation;
mod finding;
mod hidden_locals;
pub(crate) mod library;
mod object;
mod rule;
mod run;
mod slice_expectation;
mod stacks;
mod suppression;
mod uninitialized;
mod untrusted;

pub(crate) use baseline::Baseline;
pub(crate) use expectation::Expectation;
pub(crate) use finding::{Finding, put_in_order};
pub(crate) use rule::{Rule, Severity};
pub(crate) use run::run;
pub(crate) use slice_expectation::expected_slice;
pub(crate) use suppression::{Exclusion, is_silenced};
