//! Measures how sharp the answers are on one program, for `scripts/precision`. Nothing is run.
//!
//! The module is renumbered, so that a line names one call or one load.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::process::Command;

use pdsan::{Analyzer, Kind, Options, Results, Scope};

use crate::run::{compile, output, scratch};
use crate::slices::prepare;

const SAMPLED_LOADS: usize = 200;
const SAMPLED_STACKS: usize = 200;
const MAX_DEPTH: usize = 20;

/// The calls in each function. Names in parentheses are those of synthetic functions.
type CallGraph<'a> = HashMap<&'a str, Vec<Call<'a>>>;

struct Call<'a> {
    callee: &'a str,
    /// Empty in a synthetic function.
    line: &'a str,
    is_indirect: bool,
}

#[test]
#[ignore = "run by scripts/precision"]
fn one_stack_never_has_more_facts_than_all_stacks() {
    let (folder, bitcode) = (scratch(), crate::setting("BITCODE"));
    let text = compile(Path::new(&bitcode), folder.path(), &[]);
    let (renumbered, module, expressions) = prepare(&text, folder.path());
    let mut command = Command::new(env!("CARGO_BIN_EXE_pdsan"));
    let listing = output(command.args(["graph", "--no-config", "--format=text"]).arg(&module));
    let analyzer = Analyzer::load(&[module], &Options::default()).unwrap();
    let (calls, reaching) = (read_call_graph(&listing), analyzer.solve(Kind::Reaching));

    let loads = renumbered.sites.iter().zip(&expressions).filter(|(site, _)| !site.is_copy);
    let mut loads: Vec<_> = loads.filter_map(|(site, it)| Some((site, it.as_ref()?))).collect();
    fastrand::Rng::with_seed(1).shuffle(&mut loads);
    let counts = loads.iter().filter_map(|(site, expression)| {
        definitions(&reaching, &format!("...,{}", site.frames), expression)
    });
    let (by_name, by_pointer): (Vec<_>, Vec<_>) = counts.take(SAMPLED_LOADS).partition(|it| it.0);
    let [by_name, by_pointer] = [by_name, by_pointer].map(|all| spread(all.iter().map(|it| it.1)));

    let stacks = sample_stacks(&analyzer, &calls);
    println!(
        "| {} | {} | {by_name} | {by_pointer} | {}% | {}% |",
        Path::new(&bitcode).file_stem().unwrap().display(),
        spread(targets_of_each_indirect_call(&calls)),
        percent_sharper(&analyzer.solve(Kind::Liveness), &stacks),
        percent_sharper(&reaching, &stacks),
    );
}

/// `median / mean`.
fn spread(counts: impl Iterator<Item = usize>) -> String {
    let mut counts = Vec::from_iter(counts);
    counts.sort_unstable();
    let mean = counts.iter().sum::<usize>() as f64 / counts.len() as f64;
    counts.get(counts.len() / 2).map_or("none".to_owned(), |median| format!("{median} / {mean:.1}"))
}

/// Reads `CALLER  FILE:LINE` and, below it, `  -> CALLEE  through a pointer  lines 3, 7`.
/// The starts of threads are left out.
fn read_call_graph(listing: &str) -> CallGraph<'_> {
    let (mut graph, mut caller) = (CallGraph::new(), "");
    for row in listing.lines().filter(|row| !row.contains("  as a thread or handler")) {
        let name = row.trim_start_matches("  -> ").split("  ").next().unwrap();
        if !row.starts_with("  -> ") {
            caller = name;
            continue;
        }
        let lines = row.split_once("  line").map_or("", |it| it.1.trim_start_matches(['s', ' ']));
        let is_indirect = row.contains("  through a pointer");
        let calls = lines.split(", ").map(|line| Call { callee: name, line, is_indirect });
        graph.entry(caller).or_default().extend(calls);
    }
    graph
}

/// A callee such as `(pointer 1: any of 165)` stands for all of its own callees.
fn targets_of_each_indirect_call(graph: &CallGraph) -> impl Iterator<Item = usize> {
    let mut targets = HashMap::<&str, BTreeSet<&str>>::new();
    for call in graph.values().flatten().filter(|it| it.is_indirect && !it.line.is_empty()) {
        let behind = graph.get(call.callee).filter(|_| call.callee.starts_with("(pointer "));
        let callees = behind.map_or(std::slice::from_ref(call), Vec::as_slice);
        targets.entry(call.line).or_default().extend(callees.iter().map(|it| it.callee));
    }
    Vec::from_iter(targets.values().map(BTreeSet::len)).into_iter()
}

/// Whether a load names its variable, and the most definitions of any variable that it may read.
/// `None` if it is never reached. An answer about an expression is narrowed by types, so it only
/// supplies the names, and the definitions are counted in the whole answer.
fn definitions(reaching: &Results, stacks: &str, expression: &str) -> Option<(bool, usize)> {
    let narrowed = reaching.about(stacks, expression).ok()?;
    let names: BTreeSet<String> = narrowed.facts().map(|fact| fact.name().to_owned()).collect();
    let is_named = expression.starts_with(names.first()?) && !expression.contains(['*', '>']);
    let mut counts = HashMap::<_, usize>::new();
    for fact in reaching.at(stacks).unwrap().only(names).facts() {
        *counts.entry((fact.name().to_owned(), fact.function())).or_default() += 1;
    }
    Some((is_named, counts.into_values().max()?))
}

/// Random walks down the calls from the start, each as one stack and as the set of all at its top.
fn sample_stacks(analyzer: &Analyzer, graph: &CallGraph) -> BTreeSet<[String; 2]> {
    let (mut stacks, mut random) = (BTreeSet::new(), fastrand::Rng::with_seed(1));
    for _ in 0..SAMPLED_STACKS * 100 {
        let (mut stack, mut function) = (String::new(), "(program)");
        for _ in 0..random.usize(3..=MAX_DEPTH) {
            let Some(call) = graph.get(function).and_then(|it| random.choice(it)) else { break };
            if !function.starts_with('(') {
                stack += &format!("{function}:{},", call.line);
            }
            function = call.callee;
        }
        stack += function;
        // Conditions rule out some walks.
        if stacks.len() < SAMPLED_STACKS
            && !function.starts_with('(')
            && analyzer.stacks(&stack).is_ok()
        {
            stacks.insert([stack, format!("...,{function}")]);
        }
    }
    stacks
}

/// The outer frames' locals are left out, since the set of all stacks names no outer frame.
fn percent_sharper(results: &Results, stacks: &BTreeSet<[String; 2]>) -> usize {
    let shared_facts = |pattern: &String| {
        results.at(pattern).unwrap().facts().filter(|fact| fact.scope() != Scope::Local).count()
    };
    let is_sharper = |patterns: &&[String; 2]| {
        let [one, all] = patterns.each_ref().map(shared_facts);
        assert!(one <= all, "{patterns:?} have {one} and {all} facts");
        one < all
    };
    stacks.iter().filter(is_sharper).count() * 100 / stacks.len()
}
