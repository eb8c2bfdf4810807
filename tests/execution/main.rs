//! The execution check: runs programs with tracing, and holds what happened against pdsan's answers.
//!
//! It shares nothing with the analyzer but the public API. The ignored tests are the commands of
//! `scripts/execution-check`.
#![cfg(all(target_os = "linux", target_env = "gnu", target_pointer_width = "64"))]

mod bit_fields;
mod check;
mod constants;
mod dead_stores;
mod debug_info;
mod generate;
mod instrument;
mod renumber;
mod run;
mod syntax;
mod trace;
mod verdict;

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use check::check;
use pdsan::Options;
use run::{Execution, compile, execute, scratch};
use verdict::{Claim, Verdict};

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
    let text = compile(Path::new("generated.c"), folder, &["-I/usr/include/csmith"]);
    run::ends_soon(&text, folder).then(|| execute(&text, RUN_ONCE, folder))
}

fn assert_sound(name: &str, verdict: &Verdict) {
    assert!(verdict.violations.is_empty(), "{name}:\n{verdict}");
    for claim in [Claim::Occurs, Claim::Reaches, Claim::Live] {
        assert!(verdict.checked[claim as usize] > 0, "{name} showed too little: {verdict}");
    }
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

#[test]
fn wrong_constants_and_wrong_dead_stores_are_caught() {
    let folder = scratch();
    let execution = run_sample("values.c", folder.path());
    let verdict = check(&execution, &Options::default(), ALL_READS);
    assert_sound("values.c", &verdict);
    assert!(verdict.checked[Claim::Constant as usize] > 0, "{verdict}");
    assert_eq!((verdict.dead_stores, verdict.checked[Claim::Dead as usize]), (2, 1), "{verdict}");

    // pdsan is shown a program that differs from the one that ran. No dead store needs the sample.
    let module = fs::read_to_string(&execution.module).unwrap();
    for (truth, lie, reads, claim, culprit) in [
        ("store i8 -3,", "store i8 -4,", ALL_READS, Claim::Constant, "is -3, but said to be -4"),
        ("DW_ATE_signed_char", "DW_ATE_unsigned_char", ALL_READS, Claim::Constant, "be 253"),
        ("store i64 -1,", "store i64 4294967295,", ALL_READS, Claim::Constant, "`range.high`"),
        ("store i32 41,", "store i32 42,", ALL_READS, Claim::Constant, "`outer`"),
        (", 555,", ", 666,", ALL_READS, Claim::Constant, "is 555, but said to be 666"),
        ("load i32, ptr @rare", "load i32, ptr @spare", 0, Claim::Dead, "`rare`"),
    ] {
        assert!(module.contains(truth), "the module has no `{truth}`");
        fs::write(&execution.module, module.replace(truth, lie)).unwrap();
        assert_caught(&check(&execution, &Options::default(), reads), claim, culprit);
    }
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
    let text = compile(Path::new(&bitcode), folder.path(), &[]);
    let execution = execute(&text, &setting("WORKLOAD"), folder.path());
    let verdict = check(&execution, &Options::default(), most_reads());
    assert_sound(&bitcode, &verdict);
    println!("{bitcode}: {verdict}");
}

#[test]
#[ignore = "run by scripts/execution-check"]
fn requested_generated_programs() {
    let [first, count] = ["SEED", "COUNT"].map(|name| setting(name).parse::<u64>().unwrap());
    let (mut failed, mut total) = (Vec::new(), Verdict::default());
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
        total.add(verdict);
    }
    println!("in all: {}", total.summary());
    assert!(failed.is_empty(), "violations with the seeds {failed:?}");
}
