//! Findings, and the ways to live with them.

mod baseline;
mod expectation;
mod finding;
mod rule;
mod suppression;

pub(crate) use baseline::Baseline;
pub(crate) use expectation::Expectation;
pub(crate) use finding::{Finding, put_in_order};
pub(crate) use rule::{Rule, Severity};
pub(crate) use suppression::{Exclusion, is_silenced};
