//! `pdsan check`: the rules, the expectations of `pdsan.toml`, and the baselines and comments that
//! suppress findings. [`run`] is the entry point, and each rule has a module of its own.

mod baseline;
mod dead_store;
mod expectation;
mod expectation_scope;
mod finding;
mod function_queries;
pub(crate) mod public_api;
mod reported_variable;
mod rule;
mod run;
mod slice_expectation;
mod suppression;
mod taint_rules;
mod uninitialized;

pub(crate) use baseline::Baseline;
pub(crate) use expectation::Expectation;
pub(crate) use finding::{Finding, put_in_order};
pub(crate) use rule::{Rule, Severity};
pub(crate) use run::run;
pub(crate) use slice_expectation::expected_slice;
pub(crate) use suppression::{Exclusion, is_silenced};
