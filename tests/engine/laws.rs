//! One suite of laws for every algebra, which also shows the laws that each one lacks.

use std::collections::BTreeSet;

use fastrand::Rng;
use pdsan::algebra::*;

use crate::generate::{FACTS, Sampled, residues};

/// What a semiring has and a flow algebra need not.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Optional {
    /// `0 ⊗ a = 0`
    ZeroFirst,
    /// `a ⊗ 0 = 0`
    ZeroLast,
    /// `a ⊗ (b ⊕ c) = a ⊗ b ⊕ a ⊗ c`
    DistributesFirst,
    /// `(a ⊕ b) ⊗ c = a ⊗ c ⊕ b ⊗ c`
    DistributesLast,
    Commutes,
}

use Optional::*;

fn expression<A: Sampled>(algebra: &A, random: &mut Rng, depth: u8) -> A::Weight {
    match random.u8(..if depth == 0 { 10 } else { 24 }) {
        0 => algebra.zero(),
        1 => algebra.one(),
        2..10 => algebra.sample(random),
        kind => {
            let [a, b] = [(); 2].map(|()| expression(algebra, random, depth - 1));
            if kind < 18 { algebra.joined(&a, &b) } else { algebra.extend(&a, &b) }
        }
    }
}

/// Checks the required laws, and that just the `lacking` optional ones have counterexamples.
fn check<A: Sampled>(algebra: &A, lacking: &[Optional]) {
    let (zero, one) = (&algebra.zero(), &algebra.one());
    let join = |a: &_, b: &_| algebra.joined(a, b);
    let then = |a: &_, b: &_| algebra.extend(a, b);
    let mut random = Rng::with_seed(1);
    let mut refuted = BTreeSet::new();
    for _ in 0..3000 {
        let [a, b, c] = &[(); 3].map(|()| expression(algebra, &mut random, 2));
        let either = &join(a, b);
        assert_eq!(join(either, c), join(a, &join(b, c)));
        assert_eq!(*either, join(b, a));
        assert_eq!([&join(a, a), &join(a, zero), &then(a, one), &then(one, a)], [a; 4]);
        assert_eq!(then(&then(a, b), c), then(a, &then(b, c)));
        assert!(algebra.is_below(&then(a, c), &then(either, c)));
        assert!(algebra.is_below(&then(c, a), &then(c, either)));
        assert_eq!(algebra.combine(&mut a.clone(), b), either != a);

        let mut widened = a.clone();
        assert_eq!(algebra.widen(&mut widened, b), widened != *a);
        assert!(algebra.is_below(either, &widened));
        let mut narrowed = widened.clone();
        assert_eq!(algebra.narrow(&mut narrowed, either), narrowed != widened);
        assert!(algebra.is_below(either, &narrowed) && algebra.is_below(&narrowed, &widened));

        let optional = [
            (ZeroFirst, then(zero, a) == *zero),
            (ZeroLast, then(a, zero) == *zero),
            (DistributesFirst, then(c, either) == join(&then(c, a), &then(c, b))),
            (DistributesLast, then(either, c) == join(&then(a, c), &then(b, c))),
            (Commutes, then(a, b) == then(b, a)),
        ];
        refuted.extend(optional.into_iter().filter(|(_, holds)| !holds).map(|(law, _)| law));
    }
    assert_eq!(Vec::from_iter(refuted), lacking);
    let distributes = !lacking.contains(&DistributesFirst) && !lacking.contains(&DistributesLast);
    assert_eq!(algebra.is_distributive(), distributes);

    for _ in 0..50 {
        let step = expression(algebra, &mut random, 2);
        let mut iterated = one.clone();
        let mut grows = || {
            let next = then(&iterated, &step);
            if algebra.has_finite_chains() {
                algebra.combine(&mut iterated, &next)
            } else {
                algebra.widen(&mut iterated, &next)
            }
        };
        assert!((0..200).any(|_| !grows()), "the powers of {step:?} grow without end");
    }
}

#[test]
fn kill_gen_has_no_annihilator() {
    check(&MayKillGen::new(FACTS), &[ZeroFirst, Commutes]);
    check(&MustKillGen::new(FACTS), &[ZeroFirst, Commutes]);
}

#[test]
fn relations_have_no_annihilator() {
    check(&Relations::new(FACTS), &[ZeroFirst, Commutes]);
}

#[test]
fn commutative_semirings() {
    check(&Boolean, &[]);
    check(&ShortestPath, &[]);
    check(&Intervals, &[]);
}

#[test]
fn other_semirings() {
    check(&LinearConstants, &[Commutes]);
    check(&CopyConstants, &[Commutes]);
    check(&Prefixes::new(3), &[Commutes]);
}

#[test]
fn a_monotone_framework_need_not_distribute() {
    check(&residues(), &[DistributesLast, Commutes]);
}
