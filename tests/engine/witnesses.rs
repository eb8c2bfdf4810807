//! Witnesses are replayed rule by rule, and held against a search through all shorter paths.

use std::collections::HashSet;

use pdsan::algebra::{KillGen, MayKillGen, ShortestPath};
use pdsan::pushdown::*;

use crate::explicit_paths::Machine;
use crate::generate::{self, FACTS, Scoped, Set};

/// The search through all paths is exponential in this.
const MAX_SEARCHED_LENGTH: u64 = 8;

#[test]
fn every_generated_fact_has_a_shortest_valid_witness_also_across_renaming() {
    let algebra = &MayKillGen::new(FACTS);
    let mut longest = 0;
    for seed in 0..500 {
        let random = &mut fastrand::Rng::with_seed(seed);
        let (system, weights) = generate::system(algebra, random);
        let (system, weights) = (&system, &Scoped { system: &system, weights });
        let machine = Machine { system, algebra, weights, merges: true };
        let start = machine.start(generate::control(random), generate::stack(random, 2));
        let goal = Set::random(random);
        let from = Automaton::configuration(system, start.control, &start.stack);
        let to = goal.automaton(system);

        for (saturated, other_end) in
            [(post_star(system, &from), &to), (pre_star(system, &to), &from)]
        {
            let solution = saturated.solve(algebra, weights, Solver::default()).unwrap();
            let answer = saturated.weight_of_set(algebra, &solution, other_end);
            let paths = saturated.paths(algebra, weights).unwrap();
            let weight = |run: &_| machine.weight(run, saturated.direction());
            for fact in 0..FACTS {
                let shows = |weight: &KillGen| weight.generated().contains(fact);
                let witness = paths.witness(algebra, other_end, shows);
                assert_eq!(witness.is_some(), answer.as_ref().is_some_and(shows), "seed {seed}");
                let Some(witness) = witness else { continue };

                let end = witness.rules().try_fold(start.clone(), |run, id| machine.step(&run, id));
                let end = end.expect("every rule applies");
                assert!(goal.contains(end.control, &end.stack) && shows(&weight(&end)));
                assert_eq!(&weight(&end), witness.weight());
                assert_eq!(witness.rules().count() as u64, witness.length());

                let (mut runs, mut seen) = (vec![start.clone()], HashSet::new());
                for _ in 0..witness.length().min(MAX_SEARCHED_LENGTH) {
                    let mut arrived =
                        runs.iter().filter(|run| goal.contains(run.control, &run.stack));
                    assert!(
                        !arrived.any(|run| shows(&weight(run))),
                        "seed {seed} has a shorter one"
                    );
                    runs = machine.advance(&runs, &mut seen);
                }
                longest = longest.max(witness.length());
            }
        }
    }
    assert!(longest >= 8, "the systems are too simple");
}

#[test]
fn an_exponentially_long_witness_is_measured_without_being_listed() {
    let p = Control::new(0);
    let mut system = System::new();
    system.add_rule((p, Symbol::new(0)), p, &[]);
    for level in 1..=50 {
        system.add_rule((p, Symbol::new(level)), p, &[Symbol::new(level - 1); 2]);
    }
    let saturated = pre_star(&system, &Automaton::configuration(&system, p, &[]));
    let paths = saturated.paths(&ShortestPath, &vec![Some(0); 51]).unwrap();
    let start = Automaton::configuration(&system, p, &[Symbol::new(50)]);
    let witness = paths.witness(&ShortestPath, &start, |_| true).unwrap();
    assert_eq!(witness.length(), (1 << 51) - 1);
    assert!(witness.rules().take(3).eq([50, 49, 48].map(RuleId::new)));
}
