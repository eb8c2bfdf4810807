//! Distributive functions on a finite set of facts: the IFDS class.

use std::collections::BTreeMap;

use super::fact_set::FactSet;
use super::flow_algebra::{FlowAlgebra, assign};

/// A function on sets of facts that distributes over union. The default is the identity.
///
/// ```
/// use pdsan::algebra::{FactSet, Relation};
///
/// // Taint across `y = x`: x taints both, and y's old taint is gone.
/// let (x, y) = (0, 1);
/// let copy = Relation::new(FactSet::new(), [(x, [x, y].into_iter().collect()), (y, FactSet::new())]);
/// assert!(copy.apply(&FactSet::from_iter([x])).contains(y));
/// assert!(copy.apply(&FactSet::from_iter([y])).is_empty());
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Relation {
    generated: FactSet,
    /// The image of each fact that does not just map to itself. Images omit the generated facts.
    images: BTreeMap<u32, FactSet>,
}

impl Relation {
    /// Builds the function that always adds `generated`, maps each fact listed in `images` to its
    /// paired set, and maps every other fact to itself.
    pub fn new(generated: FactSet, images: impl IntoIterator<Item = (u32, FactSet)>) -> Self {
        let mut images: BTreeMap<u32, FactSet> = images.into_iter().collect();
        images.retain(|&fact, image| {
            image.subtract(&generated);
            !image.iter().eq((!generated.contains(fact)).then_some(fact))
        });
        Self { generated, images }
    }

    /// The facts that always hold afterwards.
    pub fn generated(&self) -> &FactSet {
        &self.generated
    }

    /// The facts that do not just map to themselves, each with its image minus the generated facts.
    pub fn images(&self) -> impl Iterator<Item = (u32, &FactSet)> {
        self.images.iter().map(|(&fact, image)| (fact, image))
    }

    /// What holds afterwards if `facts` held before.
    pub fn apply(&self, facts: &FactSet) -> FactSet {
        let mut result = self.generated.clone();
        facts.iter().for_each(|fact| _ = result.union_with(&self.image(fact)));
        result
    }

    fn image(&self, fact: u32) -> FactSet {
        self.images.get(&fact).cloned().unwrap_or_else(|| FactSet::from_iter([fact]))
    }

    fn facts_of_either<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = u32> + 'a {
        let only_other = other.images.keys().filter(|fact| !self.images.contains_key(fact));
        self.images.keys().chain(only_other).copied()
    }
}

/// [`Relation`]s, joined by union.
#[derive(Clone, Copy, Debug)]
pub struct Relations {
    facts: u32,
}

impl Relations {
    /// The algebra over the facts `0..facts`. Only its zero depends on that number.
    pub fn new(facts: u32) -> Self {
        Self { facts }
    }
}

impl FlowAlgebra for Relations {
    type Weight = Relation;

    fn zero(&self) -> Relation {
        Relation::new(FactSet::new(), (0..self.facts).map(|fact| (fact, FactSet::new())))
    }

    fn one(&self) -> Relation {
        Relation::default()
    }

    fn combine(&self, into: &mut Relation, other: &Relation) -> bool {
        let union = |mut set: FactSet, more: &FactSet| {
            set.union_with(more);
            set
        };
        let images = into.facts_of_either(other);
        let images = images.map(|fact| (fact, union(into.image(fact), &other.image(fact))));
        let joined = Relation::new(union(into.generated.clone(), &other.generated), images);
        assign(into, joined)
    }

    fn extend(&self, first: &Relation, then: &Relation) -> Relation {
        let images = first.facts_of_either(then).map(|fact| (fact, then.apply(&first.image(fact))));
        Relation::new(then.apply(&first.generated), images)
    }

    fn is_distributive(&self) -> bool {
        true
    }
}
