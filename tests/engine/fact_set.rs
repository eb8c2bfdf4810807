//! `FactSet` against a plain set, across its inline, shared and paged forms.

use std::collections::BTreeSet;
use std::hash::{BuildHasher, RandomState};

use pdsan::algebra::FactSet;

#[test]
fn every_operation_agrees_with_a_plain_set_and_leaves_copies_alone() {
    agrees_on(&[0, 63, 64, 127, 128, 191, 192, 1023, 1024, 2500]);
    agrees_on(&[8192, 8255, 8319, 8320, 9000, 12_000, 16_383]);
    agrees_on(&[0, 200, 8191, 8192, 8400, 16_384, 40_000, 40_001, 41_000]);
    agrees_on(&[5, 8192, 30_000]);
}

#[test]
fn the_greatest_fact_is_one_like_any_other() {
    let mut set = FactSet::from_iter([u32::MAX]);
    assert_eq!((set.first_from(0), set.first_from(u32::MAX)), (Some(u32::MAX), Some(u32::MAX)));
    assert!(set.insert(u32::MAX - 200) && set.insert(1));
    assert!(set.iter().eq([1, u32::MAX - 200, u32::MAX]));
}

fn agrees_on(facts: &[u32]) {
    let mut random = fastrand::Rng::with_seed(1);
    let hasher = RandomState::new();
    let mut sets: [(FactSet, BTreeSet<u32>); 4] = Default::default();
    for _ in 0..15_000 {
        let (other, other_model) = sets[random.usize(..4)].clone();
        let (set, model) = &mut sets[random.usize(..4)];
        assert_eq!(set.is_subset(&other), model.is_subset(&other_model));
        assert_eq!(set.intersects(&other), !model.is_disjoint(&other_model));
        assert_eq!(*set == other, *model == other_model);

        let (before, fact) = (model.clone(), *random.choice(facts).unwrap());
        let one = BTreeSet::from([fact]);
        let (changed, after) = match random.u8(..9) {
            0 => (set.union_with(&other), &before | &other_model),
            1 => (set.intersect_with(&other), &before & &other_model),
            2 => (set.subtract(&other), &before - &other_model),
            3 => (set.remove(fact), &before - &one),
            4 => {
                let more = [fact, *random.choice(facts).unwrap(), fact];
                set.extend(more);
                (set.len() > before.len(), &before | &BTreeSet::from(more))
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
            assert_eq!(set.first_from(fact), model.range(fact..).next().copied());
            assert_eq!((set, hasher.hash_one(set)), (&fresh, hasher.hash_one(&fresh)));
        }
    }
}
