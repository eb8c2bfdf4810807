//! The execution check: runs programs with tracing, and holds what happened against pdsan's answers.
//!
//! It shares nothing with the analyzer but the public API. The ignored tests are the commands of
//! `scripts/execution-check`.
#![cfg(all(target_os = "linux", target_env = "gnu", target_pointer_width = "64"))]

mod bit_fields;
mod check;
mod debug_info;
mod generate;
mod instrument;
mod renumber;
mod run;
mod syntax;
mod trace;

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use check::{Claim, Verdict, check};
use pdsan::Options;
use run::{Execution, compile, execute, scratch};

const RUN_ONCE: &str = "\"$PROGRAM\"";
const ALL_READS: usize = usize::MAX;

fn run_sample(name: &str, folder: &Path) -> Execution {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata/execution").join(name);
    execute(&compile(&source, folder, &[]), RUN_ONCE, folder)
}

fn run_generated(seed: u64, folder: &Path) -> Execution {
    let source = folder.join("generated.c");
    fs::write(&source, generate::program(seed)).unwrap();
    execute(&compile(&source, folder, &[]), RUN_ONCE, folder)
}

/// `None` for a program that does not end soon, as some of Csmith's do not.
fn run_csmith(seed: u64, folder: &Path) -> Option<Execution> {
    let options = ["--seed", &seed.to_string(), "--output", "generated.c"];
    run::output(Command::new("csmith").args(options).current_dir(folder));
    let bitcode = compile(Path::new("generated.c"), folder, &["-I/usr/include/csmith"]);
    run::ends_soon(&bitcode, folder).then(|| execute(&bitcode, RUN_ONCE, folder))
}

fn assert_sound(name: &str, verdict: &Verdict) {
    assert!(verdict.violations.is_empty(), "{name}:\n{verdict}");
    assert!(verdict.checked.iter().all(|&count| count > 0), "{name} showed too little: {verdict}");
}

fn assert_caught(verdict: &Verdict, claim: Claim, culprit: &str) {
    let is_caught = verdict.violations.iter().any(|it| it.0 == claim && it.1.contains(culprit));
    assert!(is_caught, "no {claim:?} violation about {culprit}:\n{verdict}");
}

#[test]
fn answers_hold_across_the_c_and_cxx_libraries() {
    for name in ["library.c", "library.cc", "lifetimes.cc"] {
        let folder = scratch();
        assert_sound(
            name,
            &check(&run_sample(name, folder.path()), &Options::default(), ALL_READS),
        );
    }
}

#[test]
fn answers_hold_for_generated_programs() {
    for seed in 0..16 {
        let folder = scratch();
        let verdict = check(&run_generated(seed, folder.path()), &Options::default(), ALL_READS);
        assert_sound(&format!("seed {seed}"), &verdict);
    }
}

#[test]
fn a_model_that_lies_is_caught() {
    let folder = scratch();
    let execution = run_sample("library.c", folder.path());
    for (lie, claim, culprit) in [
        ("strlen: nothing", Claim::Live, "`alone`"),
        ("*_sscanf (text): read text", Claim::Reaches, "`number`"),
        ("qsort (items): update items", Claim::Occurs, "compare"),
        ("realloc (_, size): result = filled(size)", Claim::Live, "`kept`"),
        ("pthread_join (_, value): write value", Claim::Live, "`reply`"),
        ("pthread_setspecific: nothing", Claim::Live, "`given`"),
        ("atexit: nothing", Claim::Occurs, "leave"),
    ] {
        let mut options = Options::default();
        options.models.push(folder.path().join("lie.models"));
        fs::write(&options.models[0], lie).unwrap();
        assert_caught(&check(&execution, &options, ALL_READS), claim, culprit);
    }
}

#[test]
fn a_kill_that_does_not_happen_is_caught() {
    let folder = scratch();
    let execution = run_sample("library.c", folder.path());
    // pdsan is shown a program in which the store to `direction` is followed by one to `code`.
    let module = fs::read_to_string(&execution.module).unwrap();
    let store = module.lines().find(|line| line.contains("store i32 1, ptr @direction")).unwrap();
    let doctored = format!("{store}\n{}", store.replace("@direction", "@main.code"));
    fs::write(&execution.module, module.replace(store, &doctored)).unwrap();
    let verdict = check(&execution, &Options::default(), ALL_READS);
    assert_caught(&verdict, Claim::Reaches, "`code`");
    assert_caught(&verdict, Claim::Live, "in between");
}

fn setting(name: &str) -> String {
    env::var(name).unwrap_or_else(|_| panic!("run this through scripts/execution-check"))
}

fn most_reads() -> usize {
    env::var("READS").map_or(5000, |reads| reads.parse().expect("READS is a number"))
}

#[test]
#[ignore = "run by scripts/execution-check"]
fn requested_program() {
    let (folder, bitcode) = (scratch(), setting("BITCODE"));
    let execution = execute(Path::new(&bitcode), &setting("WORKLOAD"), folder.path());
    let verdict = check(&execution, &Options::default(), most_reads());
    assert_sound(&bitcode, &verdict);
    println!("{bitcode}: {verdict}");
}

#[test]
#[ignore = "run by scripts/execution-check"]
fn requested_generated_programs() {
    let [first, count] = ["SEED", "COUNT"].map(|name| setting(name).parse::<u64>().unwrap());
    let mut failed = Vec::new();
    for seed in first..first + count {
        let folder = scratch();
        let execution = match setting("GENERATOR").as_str() {
            "csmith" => run_csmith(seed, folder.path()),
            _ => Some(run_generated(seed, folder.path())),
        };
        let Some(execution) = execution else {
            println!("seed {seed}: skipped, since it runs too long");
            continue;
        };
        let verdict = check(&execution, &Options::default(), most_reads());
        println!("seed {seed}: {verdict}");
        failed.extend((!verdict.violations.is_empty()).then_some(seed));
    }
    assert!(failed.is_empty(), "violations with the seeds {failed:?}");
}
