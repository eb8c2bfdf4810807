//! The weights of a system's rules.

use std::borrow::Cow;

use super::RuleId;
use crate::algebra::FlowAlgebra;

/// Gives each rule its weight. Slices and vectors implement this by indexing with the rule's id.
pub trait Weights<A: FlowAlgebra> {
    /// The weight of `rule`.
    fn rule(&self, rule: RuleId) -> Cow<'_, A::Weight>;

    /// The merge function of extended weighted pushdown systems: translates a callee's weight into
    /// its caller's terms. The callee is the top symbol that the rule `push` pushed.
    ///
    /// post* applies it to calls that have returned; pre* also to calls in which the path ends. It
    /// must be monotone, and equal for push rules with the same new control location and top two
    /// symbols. Answers are exact only if it distributes over ⊕.
    fn returned<'a>(&'a self, _push: RuleId, callee: &'a A::Weight) -> Cow<'a, A::Weight> {
        Cow::Borrowed(callee)
    }
}

impl<A: FlowAlgebra> Weights<A> for [A::Weight] {
    fn rule(&self, rule: RuleId) -> Cow<'_, A::Weight> {
        Cow::Borrowed(&self[rule.index()])
    }
}

impl<A: FlowAlgebra> Weights<A> for Vec<A::Weight> {
    fn rule(&self, rule: RuleId) -> Cow<'_, A::Weight> {
        Cow::Borrowed(&self[rule.index()])
    }
}
