//! Constraints on transition weights, stored symbolically to work with any weight algebra.

use std::borrow::Cow;

use super::{Dependency, RuleId, Weights};
use crate::algebra::FlowAlgebra;

/// The expression on the left of a constraint `expression ⊑ target`. `a` and `b` are the
/// constraint's optional operands, and `f(r)` is the weight of rule `r`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Form {
    /// `a ⊗ b`, or the weight one if both operands are absent.
    Product,
    /// `f(r) ⊗ a ⊗ b`
    RuleFirst(RuleId),
    /// `a ⊗ b ⊗ f(r)`
    RuleLast(RuleId),
    /// Push rule `r`'s merge function applied to the callee's weight `a`. The result has a variable
    /// of its own, so that it is recomputed only when `a` grows.
    Returned(RuleId),
}

/// Constraints `form(operands) ⊑ target` on numbered variables.
#[derive(Clone, Debug, Default)]
pub(crate) struct Equations {
    pub(crate) variables: usize,
    pub(crate) dependencies: Vec<Dependency>,
    pub(crate) forms: Vec<Form>,
}

impl Equations {
    #[inline]
    pub(super) fn add(&mut self, form: Form, operands: [Option<u32>; 2], target: u32) {
        self.dependencies.push(Dependency { target, operands });
        self.forms.push(form);
    }
}

impl Form {
    #[inline]
    pub(super) fn evaluate<A: FlowAlgebra>(
        self,
        algebra: &A,
        weights: &(impl Weights<A> + ?Sized),
        operands: [Option<&A::Weight>; 2],
    ) -> A::Weight {
        let product = match operands {
            [Some(a), Some(b)] => Some(Cow::Owned(algebra.extend(a, b))),
            [a, b] => a.or(b).map(Cow::Borrowed),
        };
        match (self, product) {
            (Self::Product | Self::Returned(_), None) => algebra.one(),
            (Self::Product, Some(product)) => product.into_owned(),
            (Self::RuleFirst(rule) | Self::RuleLast(rule), None) => weights.rule(rule).into_owned(),
            (Self::RuleFirst(rule), Some(rest)) => algebra.extend(&weights.rule(rule), &rest),
            (Self::RuleLast(rule), Some(before)) => algebra.extend(&before, &weights.rule(rule)),
            (Self::Returned(rule), Some(callee)) => weights.returned(rule, &callee).into_owned(),
        }
    }
}
