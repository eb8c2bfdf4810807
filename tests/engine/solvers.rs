//! The solvers against each other.

use std::borrow::Cow;

use pdsan::algebra::*;
use pdsan::pushdown::*;

use crate::generate::{self, FACTS, Sampled, Set, residues};

fn check_agreement<A: Sampled>(algebra: &A) {
    for seed in 0..200 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let (system, weights) = &generate::system(algebra, random);
        let initial = Set::random(random).automaton(system);
        for saturated in [post_star(system, &initial), pre_star(system, &initial)] {
            let solve = |solver| {
                let solution = saturated.solve(algebra, weights, solver)?;
                let ids = (0..saturated.transition_count()).map(TransitionId::new);
                Ok(ids.map(|id| solution.weight(id).clone()).collect::<Vec<_>>())
            };
            let least = solve(Solver::Kleene).unwrap();
            for &solver in Solver::ALL {
                let refused = solver == Solver::Newton && !algebra.is_distributive();
                let refusal = SolveError::NotDistributive(solver);
                let expected = if refused { Err(refusal) } else { Ok(least.clone()) };
                assert_eq!(solve(solver), expected, "{solver} on seed {seed}");
            }
        }
    }
}

#[test]
fn all_solvers_agree_where_chains_are_finite() {
    check_agreement(&MayKillGen::new(FACTS));
    check_agreement(&MustKillGen::new(FACTS));
    check_agreement(&Boolean);
    check_agreement(&ShortestPath);
    check_agreement(&Relations::new(FACTS));
    check_agreement(&LinearConstants);
    check_agreement(&CopyConstants);
    check_agreement(&Prefixes::new(3));
    check_agreement(&residues());
}

/// A procedure that counts 1, and may then call itself. A call reports at most 10 to its caller.
struct Capped;

impl Weights<Intervals> for Capped {
    fn rule(&self, rule: RuleId) -> Cow<'_, Interval> {
        let count = Some(i64::from(rule.index() < 2));
        Cow::Owned(Interval::new(count, count))
    }

    fn returned<'a>(&'a self, _: RuleId, callee: &'a Interval) -> Cow<'a, Interval> {
        let (low, high) = callee.bounds().unwrap();
        Cow::Owned(Interval::new(low, Some(high.unwrap_or(10).min(10))))
    }
}

#[test]
fn infinite_chains_are_refused_by_all_but_widening_which_then_narrows() {
    let (p, [entry, resume]) = (Control::new(0), [0, 1].map(Symbol::new));
    let mut system = System::new();
    system.add_rule((p, entry), p, &[]);
    system.add_rule((p, entry), p, &[entry, resume]);
    system.add_rule((p, resume), p, &[]);
    let saturated = pre_star(&system, &Automaton::configuration(&system, p, &[]));
    for solver in [Solver::Components, Solver::Kleene, Solver::Newton] {
        let refusal = saturated.solve(&Intervals, &Capped, solver).unwrap_err();
        assert_eq!(refusal, SolveError::InfiniteChains(solver));
    }
    assert_eq!(saturated.paths(&Intervals, &Capped).unwrap_err(), SolveError::EndlessSearch);
    let solution = saturated.solve(&Intervals, &Capped, Solver::Widening).unwrap();
    let count = saturated.weight_of(&Intervals, &solution, p, &[entry]);
    assert_eq!(count, Some(Interval::new(Some(1), Some(11))));
}

#[test]
fn solvers_are_chosen_by_name() {
    let unknown = "fast".parse::<Solver>().unwrap_err().to_string();
    for &solver in Solver::ALL {
        assert_eq!(solver.name().parse(), Ok(solver));
        assert!(unknown.contains(solver.name()));
    }
}
