//! Weights made of two kill/gen functions: one for a frame's variables, one for non-local memory.
//!
//! A call drops the callee's frame part, so that under recursion no activation kills the locals of
//! another.

use crate::algebra::{FactSet, KillGen};
use crate::memory::Place;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Split {
    pub frame: KillGen,
    pub shared: KillGen,
}

/// Builds a [`Split`] step by step. What is both killed and generated counts as generated.
#[derive(Default)]
pub(crate) struct WeightBuilder {
    pub frame: KillGenBuilder,
    pub shared: KillGenBuilder,
}

#[derive(Default)]
pub(crate) struct KillGenBuilder {
    pub killed: FactSet,
    pub generated: FactSet,
}

impl Split {
    pub(crate) fn in_both_parts(function: KillGen) -> Self {
        Self { frame: function.clone(), shared: function }
    }

    pub(crate) fn generating_shared(facts: FactSet) -> Self {
        Self { frame: KillGen::default(), shared: KillGen::new(FactSet::new(), facts) }
    }

    pub(crate) fn generating_in_frame(facts: FactSet) -> Self {
        Self { frame: KillGen::new(FactSet::new(), facts), shared: KillGen::default() }
    }

    pub(crate) fn then(&self, next: &Self) -> Self {
        Self { frame: self.frame.then(&next.frame), shared: self.shared.then(&next.shared) }
    }

    pub(crate) fn join(&mut self, other: &Self) -> bool {
        self.frame.join(&other.frame) | self.shared.join(&other.shared)
    }
}

impl WeightBuilder {
    /// Starts with the non-local part of `weight` and an empty frame part.
    pub(crate) fn from_shared(weight: &Split) -> Self {
        let shared = KillGenBuilder {
            killed: weight.shared.killed().clone(),
            generated: weight.shared.generated().clone(),
        };
        Self { frame: KillGenBuilder::default(), shared }
    }

    pub(crate) fn part(&mut self, place: Place) -> &mut KillGenBuilder {
        if let Place::Frame(_) = place { &mut self.frame } else { &mut self.shared }
    }

    pub(crate) fn finish(self) -> Split {
        let finish = |changes: KillGenBuilder| KillGen::new(changes.killed, changes.generated);
        Split { frame: finish(self.frame), shared: finish(self.shared) }
    }
}

impl KillGenBuilder {
    /// Composes the changes so far with `later`, which is applied after them.
    pub(crate) fn append(&mut self, later: &Self) {
        self.kill(&later.killed);
        self.generated.union_with(&later.generated);
    }

    /// Kills these facts, including any that were generated so far.
    pub(crate) fn kill(&mut self, facts: &FactSet) {
        self.killed.union_with(facts);
        self.generated.subtract(facts);
    }
}
