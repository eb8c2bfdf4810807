#[path = "../../../../tests/execution/grammar.rs"]
mod grammar;
mod replay;

use std::collections::{BTreeSet, HashMap};
use std::fs;
use std::path::Path;
use std::process::Command;

use self::replay::{Claim, Replay};
use super::explain::Why;
use super::rule_path::{Event, RulePath};
use super::{Explain, Explanation};
use crate::analyses::Cell;
use crate::analyzer::{Analyzer, Kind, Options};
use crate::query::{Fact, PathStep, ShortestStacks, StepKind};

/// Counts the facts by the kind of witness that explained them.
#[derive(Debug, Default)]
struct Tally {
    by_path: usize,
    by_thread: usize,
    by_lenient_path: usize,
    unexplained: Vec<String>,
}

fn load(source: &Path) -> Analyzer {
    let scratch = tempfile::tempdir().unwrap();
    let bitcode = scratch.path().join("a.bc");
    let status = Command::new(std::env::var("CLANG").unwrap_or("clang-22".into()))
        .args(["-g", "-w", "-c", "-emit-llvm", "-o"])
        .args([&bitcode, source])
        .status();
    assert!(status.expect("the tests need clang-22, or $CLANG").success());
    Analyzer::load(&[bitcode], &Options::default()).unwrap()
}

fn load_text(text: &str) -> Analyzer {
    let scratch = tempfile::tempdir().unwrap();
    fs::write(scratch.path().join("a.c"), text).unwrap();
    load(&scratch.path().join("a.c"))
}

impl Tally {
    /// Explains and replays every fact of both analyses for those patterns that can occur.
    fn add(&mut self, name: &str, analyzer: &Analyzer, patterns: &[String]) {
        let mut replay = Replay::new(&analyzer.flow);
        for kind in [Kind::Liveness, Kind::Reaching] {
            let results = analyzer.solve(kind);
            let tracer = results.tracer().unwrap();
            let mut answers = HashMap::new();
            for pattern in patterns {
                let Ok(stacks) = analyzer.occurring(pattern) else { continue };
                let why = tracer.why(&stacks);
                for fact in results.for_stacks(&stacks).facts() {
                    let (variable, at) = (fact.name(), fact.position().map(|at| at.line));
                    let label =
                        format!("{name} {kind:?} {pattern}: {variable} {:?} {at:?}", fact.origin());
                    let Some(Explanation { stack, path }) = why.explain(&fact) else {
                        self.unexplained.push(label);
                        continue;
                    };
                    let goal = path.first().filter(|_| at.is_some());
                    assert!(goal.is_none_or(|it| it.kind == StepKind::Write), "{label}: {path:#?}");
                    let concrete = analyzer.resolver().stack_text(&stack);
                    let again = answers.entry(concrete.clone()).or_insert_with(|| {
                        let answer = results
                            .at(&concrete)
                            .unwrap_or_else(|error| panic!("{label}: {error}"));
                        answer.facts().map(|fact| (fact.key, fact.detail)).collect::<Vec<_>>()
                    });
                    assert!(again.contains(&(fact.key, fact.detail)), "{label}: not at {concrete}");
                    if let Err(fault) = self.replay(&why, &fact, &mut replay) {
                        panic!("{label}: {fault}\n{path:#?}");
                    }
                }
            }
        }
    }

    fn replay(&mut self, why: &Why, fact: &Fact, replay: &mut Replay) -> Result<(), String> {
        let mut tracked = why.tracked(fact);
        let (stack, home, rules) = &why.trace(&mut tracked).unwrap();
        if matches!(rules.goal.event, Event::ConcurrentAccess(_) | Event::Escape) {
            self.by_thread += 1;
            return Ok(());
        }
        let (is_lenient, searches_forward) =
            (tracked.ignores_aliased_writes, tracked.tracer.searches_forward);
        *if is_lenient { &mut self.by_lenient_path } else { &mut self.by_path } += 1;
        let claim = |&cell| Claim { stack, home: *home, cell, rules, searches_forward, is_lenient };
        tracked.cells.iter().map(|cell| replay.check(&claim(cell))).reduce(Result::or).unwrap()
    }
}

/// The stack patterns in a test case's `//?` lines, with each `@label` replaced by its line number.
fn questions(source: &str) -> Vec<String> {
    let labels = source.lines().zip(1..).filter_map(|(line, number)| {
        Some((format!("@{}", line.split_once("// @")?.1.split_whitespace().next()?), number))
    });
    let mut labels: Vec<(String, u32)> = labels.collect();
    labels.sort_by_key(|(label, _)| std::cmp::Reverse(label.len()));
    let stacks =
        source.lines().filter_map(|line| line.strip_prefix("//? ")?.split_whitespace().nth(1));
    let numbered = |stack: &str| {
        labels
            .iter()
            .fold(stack.to_owned(), |it, (label, line)| it.replace(label, &line.to_string()))
    };
    stacks.map(numbered).collect::<BTreeSet<_>>().into_iter().collect()
}

#[test]
fn every_fact_of_the_cases_has_a_valid_path() {
    let mut tally = Tally::default();
    for folder in ["core", "memory", "control"] {
        let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata/cases").join(folder);
        for case in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            let patterns = questions(&fs::read_to_string(&case).unwrap());
            tally.add(&case.file_name().unwrap().to_string_lossy(), &load(&case), &patterns);
        }
    }
    println!("{tally:#?}");
    assert!(
        tally.unexplained.is_empty() && tally.by_path > 500 && tally.by_thread > 0,
        "{tally:#?}"
    );
}

#[test]
fn every_fact_of_generated_programs_has_a_valid_path() {
    let mut tally = Tally::default();
    let grammars = [
        include_str!("../../../../testdata/execution/grammar/core.txt"),
        include_str!("../../../../testdata/execution/grammar/jumps.txt"),
    ];
    for seed in 0..6 {
        let mut random = fastrand::Rng::with_seed(seed);
        let text = grammar::derive(&grammars, random.fork());
        let analyzer = load_text(&text);
        let mut patterns = Vec::new();
        for _ in 0..6 {
            let at = format!("main,...,a.c:{}", random.usize(20..text.lines().count()));
            let stacks = analyzer.stacks(&at).into_iter().flatten();
            patterns.extend(stacks.take(random.usize(1..20)).last());
            patterns.push(at);
        }
        tally.add(&format!("seed {seed}"), &analyzer, &patterns);
    }
    println!("{tally:#?}");
    assert!(tally.unexplained.is_empty() && tally.by_path > 1000, "{tally:#?}");
}

#[test]
fn the_replay_refuses_a_path_over_an_overwrite_and_a_broken_one() {
    let analyzer = load_text(
        "int g, h;\nvoid set(int *p) { *p = 1; }\nint main(void) {\n set(&h);\n return g + h;\n}\n",
    );
    let (results, stacks) = (analyzer.solve(Kind::Liveness), analyzer.occurring("main").unwrap());
    let tracer = results.tracer().unwrap();
    let (why, fact) = (tracer.why(&stacks), results.for_stacks(&stacks).facts().next().unwrap());
    let mut tracked = why.tracked(&fact);
    let (stack, home, rules) = why.trace(&mut tracked).unwrap();
    let check = |cell, rules: &RulePath| {
        let claim =
            Claim { stack: &stack, home, cell, rules, searches_forward: true, is_lenient: false };
        Replay::new(&analyzer.flow).check(&claim).err()
    };
    assert_eq!((fact.name(), check(tracked.cells[0], &rules)), ("g", None));
    let h = shared(&analyzer, "h");
    assert_eq!(check(h, &rules).as_deref(), Some("a call cannot be passed"));
    let cut = RulePath { moves: Vec::new(), ..rules };
    assert_eq!(check(tracked.cells[0], &cut).as_deref(), Some("it ends elsewhere"));
}

#[test]
fn paths_lead_from_a_store_to_its_ends_and_from_a_creation_to_a_read() {
    let analyzer = load_text(
        "void set(int *p) { *p = 1; }
         int get(int *p) { return *p; }
         int main(int argc, char **argv) {
           int x, y;
           set(&x);
           if (argc) return 0;
           x = 2;
           if (argc > 3)
             set(&y);
           return get(&y);
         }",
    );
    let steps = |path: Vec<PathStep>| -> Vec<(u32, StepKind)> {
        path.iter().map(|step| (step.location.line, step.kind)).collect()
    };
    // The stack for a pattern, with its innermost frame moved to the access of `*p`.
    let access = |pattern: &str| {
        let (program, calls) = (analyzer.program(), &analyzer.flow.memory.calls);
        let stacks = analyzer.occurring(pattern).unwrap();
        let mut stack = ShortestStacks::new(program, calls, stacks).next().unwrap();
        let effects = &analyzer.flow.memory.frames[stack[1].function].effects;
        let effect = effects.iter().find(|it| it.target.place == crate::memory::Place::Frame(0));
        stack[1].instruction = effect.unwrap().instruction;
        stack
    };
    use StepKind::{Branch, Call, Create, End, Read, Return, Write};

    let liveness = analyzer.solve(Kind::Liveness);
    let path = liveness.tracer().unwrap().after_store(&access("main:5,set"), Cell::Frame(0), "x");
    assert_eq!(steps(path), [(1, Write), (1, Return), (6, Branch), (7, Write), (11, End)]);

    let reaching = analyzer.solve(Kind::Reaching);
    let stack = access("main,get");
    let (program, memory) = (analyzer.program(), &analyzer.flow.memory);
    let is_y = |it| memory.name(program, it).is_some_and(|it| it.to_string() == "y");
    let y = memory.frames[stack[0].function].variables.iter().position(is_y).unwrap();
    let path = reaching.tracer().unwrap().before_read(&stack, Cell::Frame(y as u32), "y");
    assert_eq!(steps(path), [(4, Create), (6, Branch), (8, Branch), (10, Call), (2, Read)]);
}

fn shared(analyzer: &Analyzer, name: &str) -> Cell {
    let (program, memory) = (analyzer.program(), &analyzer.flow.memory);
    let is_it = |it| memory.name(program, it).is_some_and(|it| it.to_string() == name);
    Cell::Shared(memory.shared.iter().position(is_it).unwrap() as u32)
}
