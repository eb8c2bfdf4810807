//! The execution check: runs programs with tracing, and holds what happened against pdsan's answers.
//!
//! It shares nothing with the analyzer but the public API. The ignored tests are the commands of
//! `scripts/execution-check`.
#![cfg(all(target_os = "linux", target_env = "gnu", target_pointer_width = "64"))]

mod access_paths;
mod batch;
mod bit_fields;
mod cases;
mod check;
mod constants;
mod debug_info;
mod edges;
mod findings;
mod generate;
mod grammar;
mod instrument;
mod layout;
mod place;
mod precision;
mod renumber;
mod run;
mod slices;
mod subject;
mod syntax;
mod trace;
mod verdict;

use std::collections::BTreeSet;
use std::path::Path;
use std::process::Command;
use std::{env, fs};

use batch::check_all;
use check::check;
use pdsan::Options;
use run::{Execution, Workload, compile, execute, scratch};
use verdict::{Claim, Verdict};

const RUN_ONCE: &str = "exec \"$PROGRAM\"";
const ALL_READS: usize = usize::MAX;

fn run_sample(name: &str, folder: &Path) -> Execution {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata/execution").join(name);
    execute(&compile(&source, folder, &[]), &Workload::new(RUN_ONCE), folder)
}

fn run_generated(program: &generate::Program, folder: &Path) -> Execution {
    let source = folder.join(if program.is_cxx { "generated.cc" } else { "generated.c" });
    fs::write(&source, &program.text).unwrap();
    execute(&compile(&source, folder, &[]), &Workload::new(RUN_ONCE), folder)
}

/// `None` for a program that does not end soon, as some of Csmith's do not.
fn run_csmith(seed: u64, folder: &Path) -> Option<Execution> {
    let options = ["--seed", &seed.to_string(), "--output", "generated.c"];
    run::output(Command::new("csmith").args(options).current_dir(folder));
    let text = compile(Path::new("generated.c"), folder, &["-I/usr/include/csmith"]);
    run::ends_soon(&text, folder).then(|| execute(&text, &Workload::new(RUN_ONCE), folder))
}

fn assert_sound(name: &str, verdict: &Verdict) {
    assert!(verdict.violations.is_empty(), "{name}:\n{verdict}");
    for claim in [Claim::Occurs, Claim::Reaches, Claim::Live] {
        assert!(verdict.checked(claim) > 0, "{name} showed too little: {verdict}");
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
        let execution = run_generated(&generate::program(seed), folder.path());
        assert_sound(&format!("seed {seed}"), &check(&execution, &Options::default(), ALL_READS));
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
    assert!(verdict.checked(Claim::Constant) > 0, "{verdict}");
    assert_eq!((verdict.findings, verdict.checked(Claim::Dead)), (2, 1), "{verdict}");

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

/// The verdict when pdsan is shown a program that differs from the one that ran.
fn check_doctored(sample: &str, doctor: impl Fn(&str) -> String) -> Verdict {
    let folder = scratch();
    let execution = run_sample(sample, folder.path());
    assert_sound(sample, &check(&execution, &Options::default(), ALL_READS));
    let module = fs::read_to_string(&execution.module).unwrap();
    assert!(doctor(&module) != module, "nothing was planted");
    fs::write(&execution.module, doctor(&module)).unwrap();
    check(&execution, &Options::default(), ALL_READS)
}

/// The first line that has `part`, after the first that has `start`.
fn line_with<'a>(module: &'a str, start: &str, part: &str) -> &'a str {
    let mut lines = module.lines().skip_while(|line| !line.contains(start));
    lines.find(|line| line.contains(part)).unwrap()
}

#[test]
fn reads_are_named_as_in_the_source() {
    let folder = scratch();
    let Execution { trace, sites, debug_info, .. } = run_sample("members.c", folder.path());
    let reads = trace.reads.iter();
    let found: BTreeSet<String> = reads
        .flat_map(|read| sites[read.site()].access.expressions(&debug_info, read.bit_of_load))
        .collect();
    let paths = ["*count", "first->next", "first->next->size", "first->range.high", "items[i].key"];
    let members = ["item::key", "node::next", "node::size", "range::high"];
    assert_eq!(found, paths.iter().chain(&members).map(|it| it.to_string()).collect());
}

#[test]
fn a_wrong_separation_of_members_is_caught() {
    // The store goes to the member beside the one that is read, and that one is live too.
    let verdict = check_doctored("members.c", |module| {
        let size = line_with(module, "internal void @resize(", "getelementptr");
        module.replace(size, &size.replace("i32 1, !dbg", "i32 2, !dbg"))
    });
    assert_caught(&verdict, Claim::Reaches, "`first->next->size`");
}

#[test]
fn a_wrong_separation_of_objects_is_caught() {
    let folder = scratch();
    let (execution, mut options) = (run_sample("separation.c", folder.path()), Options::default());
    assert_caught(&check(&execution, &options, ALL_READS), Claim::Reaches, "`letter->stamp`");
    (options.no_custom_allocators, options.no_strict_aliasing) = (true, true);
    let verdict = check(&execution, &options, ALL_READS);
    assert!(verdict.violations.iter().all(|it| it.0 != Claim::Reaches), "{verdict}");
}

#[test]
fn an_expression_that_denotes_another_object_is_caught() {
    let verdict = check_doctored("members.c", |module| {
        let hidden = module.replace("name: \"first\"", "name: \"other\"");
        hidden.replace("name: \"second\"", "name: \"first\"")
    });
    assert_caught(&verdict, Claim::Expression, "but `first->range.high` is dead");
}

#[test]
fn a_wrong_pruning_is_caught() {
    let verdict = check_doctored("members.c", |module| {
        let branch = line_with(module, "internal void @report(", "br i1");
        let (skip, rest) = branch.rsplit_once("label ").unwrap().1.split_once(',').unwrap();
        module.replace(branch, &format!("  br label {skip},{rest}"))
    });
    assert_caught(&verdict, Claim::Branch, "report");

    // The edge is still there, and pdsan itself rules it out, for this one caller.
    let verdict = check_doctored("members.c", |module| module.replace("noundef 73)", "noundef 1)"));
    assert_caught(&verdict, Claim::Branch, "report");
}

#[test]
fn a_wrong_uninitialized_read_is_caught() {
    let verdict = check_doctored("members.c", |module| {
        module.replace(line_with(module, "@main(", "store i32 72,"), "")
    });
    assert_caught(&verdict, Claim::Uninitialized, "`late`");
}

#[test]
fn a_dead_store_that_the_kernel_reads_is_caught() {
    let folder = scratch();
    let execution = run_sample("kernel.c", folder.path());
    let mut options = Options::default();
    assert_sound("kernel.c", &check(&execution, &options, ALL_READS));
    options.models.push(folder.path().join("lie.models"));
    fs::write(&options.models[0], "write: nothing").unwrap();
    assert_caught(&check(&execution, &options, ALL_READS), Claim::Dead, "`sent`");
}

fn setting(name: &str) -> String {
    env::var(name).unwrap_or_else(|_| panic!("run this through scripts/execution-check"))
}

fn seeds() -> impl Iterator<Item = u64> {
    let [first, count] = ["SEED", "COUNT"].map(|name| setting(name).parse::<u64>().unwrap());
    first..first + count
}

fn most_reads() -> usize {
    env::var("READS").map_or(5000, |reads| reads.parse().expect("READS is a number"))
}

#[test]
#[ignore = "run by scripts/execution-check"]
fn requested_program() {
    let (folder, bitcode) = (scratch(), setting("BITCODE"));
    let text = compile(Path::new(&bitcode), folder.path(), &[]);
    let workload = Workload { stacks_per_edge: Some(1), ..Workload::new(&setting("WORKLOAD")) };
    let execution = execute(&text, &workload, folder.path());
    let verdict = check(&execution, &Options::default(), most_reads());
    assert_sound(&bitcode, &verdict);
    println!("{bitcode}: {verdict}");
}

#[test]
#[ignore = "run by scripts/execution-check"]
fn requested_generated_programs() {
    let programs = seeds().map(|seed| {
        let program = generate::program(seed);
        (format!("seed {seed} ({})", program.grammars.join(" ")), program)
    });
    check_all(&programs.collect::<Vec<_>>(), |program, options| {
        let folder = scratch();
        Ok(check(&run_generated(program, folder.path()), &options, most_reads()))
    });
}

#[test]
#[ignore = "run by scripts/execution-check"]
fn requested_csmith_programs() {
    let programs: Vec<_> = seeds().map(|seed| (format!("seed {seed}"), seed)).collect();
    check_all(&programs, |&seed, options| {
        let folder = scratch();
        let execution = run_csmith(seed, folder.path()).ok_or("it runs too long")?;
        Ok(check(&execution, &options, most_reads()))
    });
}

#[test]
#[ignore = "run by scripts/execution-check"]
fn requested_cases() {
    let mut programs = Vec::new();
    for path in setting("CASES").lines().flat_map(|it| cases::sources(Path::new(it))) {
        for level in setting("LEVELS").split_whitespace() {
            programs
                .push((format!("{} {level}", path.display()), (path.clone(), level.to_owned())));
        }
    }
    check_all(&programs, |(path, level), options| cases::check_case(path, level, options));
}
