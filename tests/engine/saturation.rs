//! pre* and post* against each other and against explicit paths, on random systems.

use std::collections::HashSet;

use fastrand::Rng;
use pdsan::algebra::*;
use pdsan::pushdown::*;

use crate::explicit_paths::{Machine, Run};
use crate::generate::{self, FACTS, Sampled, Scoped, Set, residues};

/// The search through all paths stops after so many different runs.
const SEARCHED_RUNS: usize = 600;

fn answer<A: Sampled, F: Weights<A>>(
    machine: &Machine<A, F>,
    [from, to]: &[Set; 2],
    direction: Direction,
) -> Option<A::Weight> {
    let Machine { system, algebra, weights, .. } = *machine;
    let (from, to) = (from.automaton(system), to.automaton(system));
    let (saturated, other_end) = match direction {
        Direction::Post => (post_star(system, &from), to),
        Direction::Pre => (pre_star(system, &to), from),
    };
    let solution = saturated.solve(algebra, weights, Solver::best_for(algebra)).unwrap();
    saturated.weight_of_set(algebra, &solution, &other_end)
}

/// Checks that no path lies above the answer and, if it is to be `exact`, that paths add up to it.
fn check_paths<A: Sampled, F: Weights<A>>(
    machine: &Machine<A, F>,
    sets: &[Set; 2],
    direction: Direction,
    exact: bool,
) -> Option<A::Weight> {
    let (answer, algebra) = (answer(machine, sets, direction), machine.algebra);
    let context = || format!("{direction:?} gave {answer:?} for {sets:?} in {:?}", machine.system);
    let record = |run: &Run<A::Weight>, join: &mut Option<A::Weight>| {
        if sets[1].contains(run.control, &run.stack) {
            let weight = machine.weight(run, direction);
            let covered = answer.as_ref().is_some_and(|all| algebra.is_below(&weight, all));
            assert!(covered, "{}, but a path has {weight:?}", context());
            algebra.combine(join.get_or_insert_with(|| weight.clone()), &weight);
        }
    };
    let starts = |heights: std::ops::Range<u32>| {
        heights
            .flat_map(|height| sets[0].members(height))
            .map(|(at, stack)| machine.start(at, stack))
    };
    let (mut runs, mut seen, mut join) = (Vec::from_iter(starts(0..4)), HashSet::new(), None);
    while !runs.is_empty() && seen.len() < SEARCHED_RUNS {
        runs.iter().for_each(|run| record(run, &mut join));
        runs = machine.advance(&runs, &mut seen);
    }

    // Paths that are too long to find blindly are proposed by the engine, and count once replayed.
    let (system, goal) = (machine.system, sets[1].automaton(machine.system));
    for start in starts(0..7) {
        if !exact || join == answer {
            break;
        }
        let source = Automaton::configuration(system, start.control, &start.stack);
        let (saturated, other_end) = match direction {
            Direction::Post => (post_star(system, &source), &goal),
            Direction::Pre => (pre_star(system, &goal), &source),
        };
        let paths = saturated.paths(algebra, machine.weights).unwrap();
        while let Some(witness) = paths.witness(algebra, other_end, |weight| {
            join.as_ref().is_none_or(|join| !algebra.is_below(weight, join))
        }) {
            let end = witness.rules().try_fold(start.clone(), |run, id| machine.step(&run, id));
            let before = join.clone();
            record(&end.expect("every rule applies"), &mut join);
            assert_ne!(join, before, "{}, and a witness does not show its weight", context());
        }
    }
    assert!(!exact || join == answer, "{}, but paths give {join:?}", context());
    answer
}

fn check<A: Sampled>(algebra: &A, systems: u64) {
    let exact = algebra.is_distributive() && algebra.has_finite_chains();
    let mut with_path = 0;
    for seed in 0..systems {
        let random = &mut Rng::with_seed(seed);
        let (system, weights) = &generate::system(algebra, random);
        let machine = Machine { system, algebra, weights, merges: false };
        let sets = [Set::random(random), Set::random(random)];
        let post = check_paths(&machine, &sets, Direction::Post, exact);
        if exact {
            assert_eq!(answer(&machine, &sets, Direction::Pre), post, "seed {seed}");
        } else {
            let pre = check_paths(&machine, &sets, Direction::Pre, exact);
            assert_eq!(pre.is_some(), post.is_some(), "seed {seed}");
        }
        with_path += u64::from(post.is_some_and(|weight| weight != algebra.one()));
    }
    assert!(with_path > systems / 10, "only {with_path} systems say anything");
}

#[test]
fn kill_gen_answers_are_the_join_over_paths() {
    check(&MayKillGen::new(FACTS), 600);
    check(&MustKillGen::new(FACTS), 200);
}

#[test]
fn other_distributive_answers_are_the_join_over_paths() {
    check(&Boolean, 200);
    check(&ShortestPath, 150);
    check(&Relations::new(FACTS), 150);
    check(&LinearConstants, 150);
    check(&CopyConstants, 150);
    check(&Prefixes::new(2), 150);
}

#[test]
fn answers_are_sound_without_distributivity_and_with_widening() {
    check(&residues(), 150);
    check(&Intervals, 150);
}

#[test]
fn merge_functions_apply_as_on_explicit_paths() {
    let algebra = &MayKillGen::new(FACTS);
    let mut changed_by_merges = 0;
    for seed in 0..400 {
        let random = &mut Rng::with_seed(seed);
        let (system, weights) = &generate::system(algebra, random);
        let sets = [Set::random(random), Set::random(random)];
        let plain = Machine { system, algebra, weights, merges: false };
        let weights = &Scoped { system, weights: weights.clone() };
        let scoped = Machine { system, algebra, weights, merges: true };
        for direction in [Direction::Post, Direction::Pre] {
            let merged = check_paths(&scoped, &sets, direction, true);
            changed_by_merges += usize::from(merged != answer(&plain, &sets, direction));
        }
    }
    assert!(changed_by_merges > 10);
}

#[test]
fn one_configuration_weighs_the_same_as_the_set_of_it() {
    let algebra = &MayKillGen::new(FACTS);
    for seed in 0..300 {
        let random = &mut Rng::with_seed(seed);
        let (system, weights) = &generate::system(algebra, random);
        let initial = Set::random(random).automaton(system);
        for saturated in [post_star(system, &initial), pre_star(system, &initial)] {
            let solution = saturated.solve(algebra, weights, Solver::default()).unwrap();
            for length in 0..4 {
                let (control, stack) = (generate::control(random), generate::stack(random, length));
                let set = Automaton::configuration(system, control, &stack);
                assert_eq!(
                    saturated.weight_of(algebra, &solution, control, &stack),
                    saturated.weight_of_set(algebra, &solution, &set)
                );
            }
        }
    }
}

/// This is how liveness is read.
#[test]
fn pre_star_of_everything_equals_post_star_from_the_stack() {
    let algebra = &MayKillGen::new(FACTS);
    for seed in 0..300 {
        let random = &mut Rng::with_seed(seed);
        let (system, weights) = &generate::system(algebra, random);
        let everything = Automaton::every_configuration(system);
        let ahead = pre_star(system, &everything);
        let futures = ahead.solve(algebra, weights, Solver::default()).unwrap();
        for length in 0..4 {
            let control = Control::new(random.usize(..system.control_count()));
            // Below the stack lies a symbol that no rule has.
            let stack = [generate::stack(random, length), vec![Symbol::new(9)]].concat();
            let reached = post_star(system, &Automaton::configuration(system, control, &stack));
            let solution = reached.solve(algebra, weights, Solver::default()).unwrap();
            let expected = reached.weight_of_set(algebra, &solution, &everything).unwrap();
            assert_eq!(ahead.weight_of(algebra, &futures, control, &stack), Some(expected));
        }
    }
}

#[test]
fn a_continuation_leaves_out_the_first_rule_alone() {
    let (p, [call, callee, resume]) = (Control::new(0), [0, 1, 2].map(Symbol::new));
    let mut system = System::new();
    system.add_rule((p, call), p, &[callee, resume]);
    system.add_rule((p, callee), p, &[]);
    system.add_rule((p, resume), p, &[]);
    let lengths = vec![Some(1), Some(10), Some(100)];
    let saturated = pre_star(&system, &Automaton::configuration(&system, p, &[]));
    let solution = saturated.solve(&ShortestPath, &lengths, Solver::default()).unwrap();
    let after = |symbol| {
        let (id, _) = saturated.transitions(p.into(), symbol).next().unwrap();
        saturated.continuation(&ShortestPath, &lengths, &solution, id)
    };
    assert_eq!([after(call), after(callee)], [Some(110), Some(0)]);
}

#[test]
fn a_chain_of_a_hundred_thousand_calls_needs_no_deep_recursion() {
    const DEPTH: usize = 100_000;
    let (p, resume) = (Control::new(0), Symbol::new(DEPTH + 1));
    let mut system = System::new();
    for depth in 0..DEPTH {
        system.add_rule((p, Symbol::new(depth)), p, &[Symbol::new(depth + 1), resume]);
    }
    system.add_rule((p, Symbol::new(DEPTH)), p, &[]);
    system.add_rule((p, resume), p, &[]);
    let lengths = vec![Some(1); DEPTH + 2];
    let [start, end] =
        [&[Symbol::new(0)][..], &[]].map(|stack| Automaton::configuration(&system, p, stack));
    for (saturated, other_end) in
        [(post_star(&system, &start), &end), (pre_star(&system, &end), &start)]
    {
        let solution = saturated.solve(&ShortestPath, &lengths, Solver::default()).unwrap();
        let length = saturated.weight_of_set(&ShortestPath, &solution, other_end);
        assert_eq!(length, Some(Some(2 * DEPTH as u64 + 1)));
        let paths = saturated.paths(&ShortestPath, &lengths).unwrap();
        let witness = paths.witness(&ShortestPath, other_end, |_| true).unwrap();
        assert_eq!(witness.rules().count(), 2 * DEPTH + 1);
    }
}
