//! Constants and expressions, held against runs of generated programs.

mod generate;
mod options;

use std::collections::{BTreeMap, HashMap};
use std::process::Command;

use pdsan::{Analyzer, Fact, Kind, Options, Scope};

use crate::support::Project;

/// The moment before a statement.
struct Moment {
    stack: String,
    line: usize,
    activation: u32,
    /// Of the globals and of the innermost frame's locals.
    values: HashMap<String, i128>,
}

#[test]
fn every_claim_holds_when_the_program_runs() {
    let programs = std::env::var("PDSAN_PROGRAMS").map_or(8, |count| count.parse().unwrap());
    let mut confirmed = BTreeMap::new();
    for seed in 0..programs {
        let source = generate::program(seed);
        let project = Project::new();
        project.write("a.c", &source);
        project.compile(&["a.c", "-g", "-fwrapv", "-o", "a.bc"]);
        let runs = traces(&project);
        let analyzer = Analyzer::load(&[project.path("a.bc")], &Options::default()).unwrap();
        for kind in [Kind::Constants, Kind::Available, Kind::Busy] {
            let results = analyzer.solve(kind);
            for (run, now) in runs.iter().flat_map(|run| (0..run.len()).map(move |now| (run, now)))
            {
                let stack = &run[now].stack;
                let (callers, top) = stack.rsplit_once(',').unwrap_or(("", stack));
                let function = top.split(':').next().unwrap();
                // A local may be listed for any frame of its function that the stack names.
                let is_alone = !callers.contains(function);
                for (pattern, has_locals) in
                    [(stack.clone(), is_alone), (format!("...,{top}"), true)]
                {
                    let answer = results.at(&pattern).unwrap();
                    for fact in answer.facts() {
                        if fact.scope() == Scope::Local
                            && !(has_locals && fact.function() == Some(function))
                        {
                            continue;
                        }
                        let Some(holds) = observed(kind, &fact, &source, run, now) else {
                            continue;
                        };
                        let (name, value) = (fact.name(), fact.value());
                        assert!(holds, "{kind:?} {name} {value:?} at {pattern} in\n{source}");
                        *confirmed.entry(kind).or_insert(0) += 1;
                    }
                }
            }
        }
    }
    println!("confirmed: {confirmed:?}");
    assert!(confirmed.len() == 3 && confirmed.values().all(|&count| count >= programs));
}

/// `None` if the trace does not show such a fact.
fn observed(kind: Kind, fact: &Fact, source: &str, run: &[Moment], now: usize) -> Option<bool> {
    let here = &run[now];
    if kind == Kind::Constants {
        return Some(here.values.get(fact.name()).copied()? == fact.value()?);
    }
    let (left, right) = fact.name().split_once(" * ")?;
    let before = [here.values.get(left)?, here.values.get(right)?];
    let moments: Vec<&Moment> = match kind {
        Kind::Available => run[..now].iter().rev().collect(),
        _ => run[now..].iter().collect(),
    };
    let is_same = |moment: &Moment| {
        [left, right].into_iter().zip(before).all(|(name, value)| {
            let is_visible =
                generate::GLOBALS.contains(&name) || moment.activation == here.activation;
            !is_visible || moment.values[name] == *value
        })
    };
    let computes = |moment: &Moment| {
        source.lines().nth(moment.line - 1).unwrap().contains(&format!("({})", fact.name()))
            && (fact.scope() == Scope::Global || moment.activation == here.activation)
    };
    Some(moments.into_iter().take_while(|it| is_same(it)).any(computes))
}

fn traces(project: &Project) -> Vec<Vec<Moment>> {
    let mut compile = Command::new(std::env::var("CLANG").unwrap_or("clang-22".into()));
    compile.args(["-w", "-fwrapv", "-DTRACE", "-o"]).args([project.path("a"), project.path("a.c")]);
    assert!(compile.status().unwrap().success());
    let moment = |line: &str| {
        let mut words = line.split(' ');
        let stack = words.next().unwrap().to_owned();
        Moment {
            line: stack.rsplit(':').next().unwrap().parse().unwrap(),
            stack,
            activation: words.next().unwrap().parse().unwrap(),
            values: (words.map(|word| word.split_once('=').unwrap()))
                .map(|(name, value)| (name.to_owned(), value.parse().unwrap()))
                .collect(),
        }
    };
    let run = |seed: &str| {
        let output = Command::new(project.path("a")).env("SEED", seed).output().unwrap();
        assert!(output.status.success());
        String::from_utf8(output.stdout).unwrap().lines().map(moment).collect()
    };
    ["1", "2", "3"].map(run).into()
}
