//! Measures how sharp the answers are on one program. `scripts/precision` runs it.

use crate::analyses::Universe;
use crate::memory::{Action, Place};
use crate::program::{Op, Point};
use crate::{Analyzer, Answer, Kind, Options, Results};

const SAMPLED_LOADS: usize = 1000;
const SAMPLED_STACKS: usize = 200;
const MAX_DEPTH: usize = 20;

#[test]
#[ignore = "needs a program in PDSAN_PROGRAM"]
fn one_stack_never_has_more_facts_than_all_stacks() {
    let path = std::env::var("PDSAN_PROGRAM").expect("PDSAN_PROGRAM names a bitcode file");
    let analyzer = Analyzer::load(&[&path], &Options::default()).unwrap();
    let (liveness, reaching) = (analyzer.solve(Kind::Liveness), analyzer.solve(Kind::Reaching));
    let [by_name, by_pointer] = definitions_for_each_load(&analyzer, &reaching);
    let stacks = sample_stacks(&analyzer);
    println!(
        "| {} | {} | {} | {} | {}% | {}% |",
        std::path::Path::new(&path).file_stem().unwrap().display(),
        spread(targets_for_each_indirect_call(&analyzer)),
        spread(by_name),
        spread(by_pointer),
        percent_sharper(&liveness, &stacks),
        percent_sharper(&reaching, &stacks),
    );
}

fn spread(mut counts: Vec<usize>) -> String {
    counts.sort_unstable();
    match counts.len() {
        0 => "none".to_owned(),
        len => {
            format!("{} / {:.1}", counts[len / 2], counts.iter().sum::<usize>() as f64 / len as f64)
        }
    }
}

fn reached_instructions(analyzer: &Analyzer) -> impl Iterator<Item = (Point, &Op)> {
    let functions =
        crate::query::reachable_entries(&analyzer.flow).into_iter().map(|entry| entry.function);
    let all = functions.flat_map(|function| {
        let instructions = analyzer.program().functions[function].instructions.iter_enumerated();
        instructions.map(move |(instruction, code)| (Point { function, instruction }, &code.op))
    });
    all.filter(|&(point, _)| analyzer.flow.reaches(point))
}

fn targets_for_each_indirect_call(analyzer: &Analyzer) -> Vec<usize> {
    let (program, calls) = (analyzer.program(), &analyzer.flow.memory.calls);
    let is_indirect = |op: &Op| matches!(op, Op::Call(call) if call.signature.is_some() && program.function_named_by(call.callee).is_none());
    let count = |site| calls.targets_at(site).collect::<std::collections::BTreeSet<_>>().len();
    reached_instructions(analyzer)
        .filter(|(_, op)| is_indirect(op))
        .map(|(site, _)| count(site))
        .collect()
}

/// For loads of one local or global, and for loads that points-to resolves to several variables or
/// the heap. A load through a bound parameter has an answer for each caller, and is left out.
fn definitions_for_each_load(analyzer: &Analyzer, reaching: &Results) -> [Vec<usize>; 2] {
    let memory = &analyzer.flow.memory;
    let loads = reached_instructions(analyzer).filter(|(_, op)| matches!(op, Op::Load { .. }));
    let mut loads: Vec<Point> = loads.map(|(point, _)| point).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut loads);
    let mut counts = [Vec::new(), Vec::new()];
    for &point in loads.iter().take(SAMPLED_LOADS) {
        let frame = &memory.frames[point.function];
        let answer = reaching.in_any_context(point);
        let (mut most, mut is_named) = (0, true);
        for effect in frame.effects_in(point.instruction..point.instruction + 1) {
            assert_eq!(effect.action, Action::Read);
            let (universe, variables) = match effect.target.place {
                Place::Frame(access_path) if (access_path as usize) < frame.access_paths.len() => {
                    continue;
                }
                Place::Frame(local) => (Universe::Frame(point.function), vec![local]),
                Place::Shared(region) => {
                    (Universe::Shared, memory.regions[region].iter().collect())
                }
            };
            let is_global = |&variable: &u32| {
                matches!(memory.shared[variable as usize].owner, crate::memory::Owner::Global(_))
            };
            is_named &= universe != Universe::Shared
                || variables.len() == 1 && variables.iter().all(is_global);
            let all = if universe == Universe::Shared { &memory.shared } else { &frame.variables };
            let listed = variables.into_iter().filter(|&variable| {
                let variable = &all[variable as usize];
                memory.name(analyzer.program(), variable).is_some()
            });
            most = listed
                .filter_map(|variable| answer.entry(universe, variable))
                .map(|entry| entry.len())
                .fold(most, usize::max);
        }
        counts[usize::from(!is_named)].extend((most > 0).then_some(most));
    }
    counts
}

/// Random walks down the calls from the start, each as one stack and as the set of all at its top.
fn sample_stacks(analyzer: &Analyzer) -> Vec<[String; 2]> {
    let (flow, mut random) = (&analyzer.flow, fastrand::Rng::with_seed(1));
    let calls = &flow.memory.calls;
    let mut stacks = std::collections::BTreeSet::new();
    for _ in 0..SAMPLED_STACKS * 100 {
        let (mut points, mut function) = (Vec::new(), flow.root);
        for _ in 0..random.usize(3..=MAX_DEPTH) {
            let edges = calls.calls_in(function).map(|call| calls.edges[call]);
            let possible = edges.filter(|edge| {
                flow.reaches(edge.site) && edge.timing != crate::program::Timing::Detached
            });
            let Some(edge) = random.choice(possible.collect::<Vec<_>>()) else { break };
            points.push(edge.site);
            function = edge.callee;
        }
        if flow.program.functions[function].routine.is_some() && stacks.len() < SAMPLED_STACKS {
            points.push(flow.entry_point(function));
            let stack = analyzer.stack_text(&points);
            // Conditions rule out some walks.
            if analyzer.occurring(&stack).is_ok() {
                stacks.insert([
                    stack,
                    format!("...,{}", analyzer.stack_text(&points[points.len() - 1..])),
                ]);
            }
        }
    }
    stacks.into_iter().collect()
}

/// The outer frames' locals are left out, since the set of all stacks names no outer frame.
fn percent_sharper(results: &Results, stacks: &[[String; 2]]) -> usize {
    let shared_facts = |answer: Answer| -> usize {
        answer
            .entries()
            .filter(|entry| entry.subject.scope != crate::Scope::Local)
            .map(|entry| entry.len())
            .sum()
    };
    let is_sharper = |patterns: &&[String; 2]| {
        let [one, all] =
            patterns.each_ref().map(|pattern| shared_facts(results.at(pattern).unwrap()));
        assert!(one <= all, "{patterns:?} have {one} and {all} facts");
        one < all
    };
    stacks.iter().filter(is_sharper).count() * 100 / stacks.len()
}
