//! `FactSet` against a plain set, across its inline and shared forms.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, RandomState};

use pdsan::algebra::FactSet;

#[test]
fn every_operation_agrees_with_a_plain_set_and_leaves_copies_alone() {
    const FACTS: [u32; 10] = [0, 63, 64, 127, 128, 191, 192, 1023, 1024, 2500];
    let mut random = fastrand::Rng::with_seed(1);
    let hasher = RandomState::new();
    let mut sets: [(FactSet, BTreeSet<u32>); 4] = Default::default();
    for _ in 0..30_000 {
        let (other, other_model) = sets[random.usize(..4)].clone();
        let (set, model) = &mut sets[random.usize(..4)];
        assert_eq!(set.is_subset(&other), model.is_subset(&other_model));
        assert_eq!(set.intersects(&other), !model.is_disjoint(&other_model));
        assert_eq!(*set == other, *model == other_model);

        let (before, fact) = (model.clone(), random.choice(FACTS).unwrap());
        let one = BTreeSet::from([fact]);
        let (changed, after) = match random.u8(..9) {
            0 => (set.union_with(&other), &before | &other_model),
            1 => (set.intersect_with(&other), &before & &other_model),
            2 => (set.subtract(&other), &before - &other_model),
            3 => (set.remove(fact), &before - &one),
            4 => {
                set.extend([fact, fact]);
                (!before.contains(&fact), &before | &one)
            }
            _ => (set.insert(fact), &before | &one),
        };
        assert_eq!(changed, after != before);
        *model = after;

        for (set, model) in &sets {
            let fresh: FactSet = model.iter().copied().collect();
            assert!(set.iter().eq(model.iter().copied()));
            assert_eq!((set.len(), set.is_empty()), (model.len(), model.is_empty()));
            assert_eq!(set.contains(fact), model.contains(&fact));
            assert_eq!((set, hasher.hash_one(set)), (&fresh, hasher.hash_one(&fresh)));
        }
    }
}
