//! What the weights mean, beyond the laws.

use pdsan::algebra::*;
use pdsan::pushdown::{Automaton, Control, Solver, Symbol, System, post_star};

use crate::generate::{FACTS, Sampled, residues};

#[test]
fn weights_on_facts_compose_and_join_as_functions_do() {
    fn check<A: Sampled>(
        algebra: A,
        apply: fn(&A::Weight, &FactSet) -> FactSet,
        merge: fn(&mut FactSet, &FactSet) -> bool,
    ) {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..1000 {
            let (a, b) = (algebra.sample(&mut random), algebra.sample(&mut random));
            let facts: FactSet = (0..FACTS).filter(|_| random.bool()).collect();
            assert_eq!(apply(&algebra.extend(&a, &b), &facts), apply(&b, &apply(&a, &facts)));
            let mut merged = apply(&a, &facts);
            merge(&mut merged, &apply(&b, &facts));
            assert_eq!(apply(&algebra.joined(&a, &b), &facts), merged);
        }
    }
    check(MayKillGen::new(FACTS), KillGen::apply, FactSet::union_with);
    check(MustKillGen::new(FACTS), KillGen::apply, FactSet::intersect_with);
    check(Relations::new(FACTS), Relation::apply, FactSet::union_with);
}

#[test]
fn a_linear_result_is_constant_just_when_all_functions_agree_in_that_width() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..2000 {
        let mut number = || random.i64(-3..4) << random.choice([0, 0, 6, 7, 8, 63]).unwrap();
        let functions = [(); 3].map(|()| (number(), number()));
        let functions = &functions[..random.usize(1..4)];
        let mut all = LinearConstants.zero();
        functions
            .iter()
            .for_each(|&(a, b)| _ = LinearConstants.combine(&mut all, &Linear::new(a, b)));
        let agreed = |inputs: std::ops::RangeInclusive<i64>| {
            let at =
                |l: i64| functions.iter().map(move |(a, b)| a.wrapping_mul(l).wrapping_add(*b));
            let results: Vec<i64> = inputs.flat_map(at).map(|value| (value as i8).into()).collect();
            results.iter().all(|&value| value == results[0]).then_some(results[0])
        };
        (-4..5).for_each(|l| assert_eq!(all.apply(Some(l), 8), agreed(l..=l), "{functions:?}"));
        assert_eq!(all.apply(None, 8), agreed(-128..=127), "{functions:?}");
    }
}

#[test]
fn sums_that_overflow_stay_sound() {
    let twice = |n| Intervals.extend(&Interval::new(n, n), &Interval::new(n, n)).bounds();
    assert_eq!(twice(Some(i64::MAX)), Some((Some(i64::MAX), None)));
    assert_eq!(twice(Some(i64::MIN)), Some((None, Some(i64::MIN))));
    assert_eq!(ShortestPath.extend(&Some(u64::MAX), &Some(1)), Some(u64::MAX));
}

#[test]
fn what_is_no_monotone_framework_is_refused() {
    let refusal = |join: fn(&u8, &u8) -> u8| MonotoneFramework::new(0..3, join).unwrap_err();
    assert_eq!(refusal(|a, b| a + b), FrameworkError::Outside);
    assert_eq!(refusal(|a, b| (a + b) % 3), FrameworkError::NoLattice);
    assert_eq!(residues().transfer(|value| 4 - value), Err(FrameworkError::NotMonotone));
}

#[test]
fn a_framework_that_does_not_distribute_is_sound_but_not_exact() {
    // x is 1 or 2, and is then squared: 1 modulo 3 on both paths.
    let algebra = residues();
    let [one, two, any] = [2, 3, 4];
    let (p, [a, b, c]) = (Control::new(0), [0, 1, 2].map(Symbol::new));
    let mut system = System::new();
    for (from, to) in [(a, b), (a, b), (b, c)] {
        system.add_rule((p, from), p, &[to]);
    }
    let weights = vec![
        algebra.transfer(|_| one).unwrap(),
        algebra.transfer(|_| two).unwrap(),
        algebra.transfer(|&x| if x == two { one } else { x }).unwrap(),
    ];
    let [first, second] = [0, 1].map(|choice| algebra.extend(&weights[choice], &weights[2]));
    assert_eq!(algebra.apply(&algebra.joined(&first, &second), &any), Some(&one));

    let reachable = post_star(&system, &Automaton::configuration(&system, p, &[a]));
    let solution = reachable.solve(&algebra, &weights, Solver::default()).unwrap();
    let answer = reachable.weight_of(&algebra, &solution, p, &[c]).unwrap();
    assert_eq!(algebra.apply(&answer, &any), Some(&any));
}

#[test]
fn communicating_systems_agree_or_not_once_the_bound_suffices() {
    // The recursive system performs aⁿbⁿ, for n of 1 or more.
    let (a, b) = (0, 1);
    let (p, [call, resume]) = (Control::new(0), [0, 1].map(Symbol::new));
    let mut system = System::new();
    system.add_rule((p, call), p, &[call, resume]);
    system.add_rule((p, call), p, &[resume]);
    system.add_rule((p, resume), p, &[]);
    let reachable = post_star(&system, &Automaton::configuration(&system, p, &[call]));
    let agreement = |bound, partner: &[u32]| {
        let algebra = Prefixes::new(bound);
        let weights = [a, a, b].map(|action| algebra.sequences([vec![action]])).to_vec();
        let solution = reachable.solve(&algebra, &weights, Solver::default()).unwrap();
        let runs = reachable.weight_of(&algebra, &solution, p, &[]).unwrap();
        algebra.agreement(&runs, [&algebra.sequences([partner.to_vec()])])
    };
    assert_eq!(agreement(3, &[a, a, b]), Agreement::Undecided(vec![a, a, b]));
    assert_eq!(agreement(4, &[a, a, b]), Agreement::Never);
    assert_eq!(agreement(5, &[a, a, b, b]), Agreement::On(vec![a, a, b, b]));
}
