//! Bit-vector frameworks: functions that remove some facts and add others.

use super::fact_set::FactSet;
use super::flow_algebra::FlowAlgebra;

/// The function `facts ↦ (facts ∖ killed) ∪ generated`. The default is the identity.
///
/// No fact is both killed and generated, so equal functions compare equal.
///
/// ```
/// use pdsan::algebra::{FactSet, KillGen};
///
/// let set = |facts: &[u32]| facts.iter().copied().collect::<FactSet>();
/// let both = KillGen::new(set(&[]), set(&[1, 2])).then(&KillGen::new(set(&[0, 1]), set(&[])));
/// assert_eq!(both.apply(&set(&[0, 3])), set(&[2, 3]));
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct KillGen {
    // Declared first so that the derived `==` compares it first: it differs more often.
    generated: FactSet,
    killed: FactSet,
}

impl KillGen {
    /// Kills, then generates: a fact in both sets is generated.
    #[inline]
    pub fn new(mut killed: FactSet, generated: FactSet) -> Self {
        killed.subtract(&generated);
        Self { killed, generated }
    }

    /// The facts that never hold afterwards.
    #[inline]
    pub fn killed(&self) -> &FactSet {
        &self.killed
    }

    /// The facts that always hold afterwards.
    #[inline]
    pub fn generated(&self) -> &FactSet {
        &self.generated
    }

    /// Whether the function changes nothing.
    #[inline]
    pub fn is_identity(&self) -> bool {
        self.killed.is_empty() && self.generated.is_empty()
    }

    /// What holds afterwards if `facts` held before.
    #[inline]
    pub fn apply(&self, facts: &FactSet) -> FactSet {
        replace(facts, &self.killed, &self.generated)
    }

    /// This function followed by `next`.
    #[inline]
    pub fn then(&self, next: &Self) -> Self {
        if next.is_identity() {
            return self.clone();
        }
        if self.is_identity() {
            return next.clone();
        }
        Self {
            killed: replace(&self.killed, &next.generated, &next.killed),
            generated: next.apply(&self.generated),
        }
    }

    /// Pointwise union: a fact holds afterwards if it does under either function. Returns whether
    /// `self` changed.
    #[inline]
    pub fn join(&mut self, other: &Self) -> bool {
        self.killed.intersect_with(&other.killed) | self.generated.union_with(&other.generated)
    }

    /// Pointwise intersection: a fact holds afterwards only if it does under both functions.
    /// Returns whether `self` changed.
    #[inline]
    pub fn meet(&mut self, other: &Self) -> bool {
        self.killed.union_with(&other.killed) | self.generated.intersect_with(&other.generated)
    }
}

#[inline]
fn replace(facts: &FactSet, removed: &FactSet, added: &FactSet) -> FactSet {
    let mut result = facts.clone();
    result.subtract(removed);
    result.union_with(added);
    result
}

/// Kill/gen functions for facts that hold on some path, such as reaching definitions.
#[derive(Clone, Copy, Debug)]
pub struct MayKillGen {
    facts: u32,
}

impl MayKillGen {
    /// The algebra over the facts `0..facts`. Only its zero depends on that number.
    pub fn new(facts: u32) -> Self {
        Self { facts }
    }
}

impl FlowAlgebra for MayKillGen {
    type Weight = KillGen;

    fn zero(&self) -> KillGen {
        KillGen::new((0..self.facts).collect(), FactSet::new())
    }

    fn one(&self) -> KillGen {
        KillGen::default()
    }

    fn combine(&self, into: &mut KillGen, other: &KillGen) -> bool {
        into.join(other)
    }

    fn extend(&self, first: &KillGen, then: &KillGen) -> KillGen {
        first.then(then)
    }

    fn is_distributive(&self) -> bool {
        true
    }
}

/// Kill/gen functions for facts that hold on every path, such as available expressions.
#[derive(Clone, Copy, Debug)]
pub struct MustKillGen {
    facts: u32,
}

impl MustKillGen {
    /// The algebra over the facts `0..facts`. Only its zero depends on that number.
    pub fn new(facts: u32) -> Self {
        Self { facts }
    }
}

impl FlowAlgebra for MustKillGen {
    type Weight = KillGen;

    fn zero(&self) -> KillGen {
        KillGen::new(FactSet::new(), (0..self.facts).collect())
    }

    fn one(&self) -> KillGen {
        KillGen::default()
    }

    fn combine(&self, into: &mut KillGen, other: &KillGen) -> bool {
        into.meet(other)
    }

    fn extend(&self, first: &KillGen, then: &KillGen) -> KillGen {
        first.then(then)
    }

    fn is_distributive(&self) -> bool {
        true
    }
}
