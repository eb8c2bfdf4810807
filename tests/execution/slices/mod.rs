//! Follows copied values through a run. Each site that a loaded value has passed must be in the slice
//! for the load's expression, on the load's stack.

mod instrument;
mod sizes;

use std::collections::{BTreeSet, HashSet};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fmt, fs};

use pdsan::{Analyzer, Options, SliceOptions};

use crate::debug_info::DebugInfo;
use crate::renumber::{Renumbered, Site, renumber};
use crate::run::{clang, compile, output, scratch};
use crate::syntax::join_lines;
use crate::{RUN_ONCE, generate, seeds, setting};

/// A run, with a sample of its loads.
struct Run {
    /// The program without tracing, in which each instruction has its site's number as its line.
    module: PathBuf,
    sites: Vec<Site>,
    expressions: Vec<Option<String>>,
    /// The sites of a stack, and those that the value which was loaded there had passed.
    loads: Vec<(Vec<usize>, Vec<usize>)>,
}

#[derive(Default)]
struct Verdict {
    slices: usize,
    sites: usize,
    longest: usize,
    violations: Vec<String>,
}

/// The renumbered module, its file, and for each site that reads, what the source calls its memory.
pub fn prepare(text: &str, folder: &Path) -> (Renumbered, PathBuf, Vec<Option<String>>) {
    let (debug_info, module) = (DebugInfo::read(text), folder.join("renumbered.ll"));
    let mut renumbered = renumber(&join_lines(text), &debug_info);
    fs::write(&module, &renumbered.module).unwrap();
    // This gives the sites their access paths.
    crate::instrument::instrument(&mut renumbered, &debug_info, folder);
    let expressions = renumbered.sites.iter().map(|it| it.access.path(&debug_info, 0)).collect();
    (renumbered, module, expressions)
}

fn execute(text: &str, workload: &str, folder: &Path) -> Run {
    let (renumbered, module, expressions) = prepare(text, folder);
    let log = folder.join("histories");
    let is_asked = |site: usize| expressions[site].is_some();
    let traced =
        instrument::instrument(&renumbered.module, &renumbered.site_of_node, &is_asked, &log);

    fs::write(folder.join("traced.ll"), traced).unwrap();
    fs::write(folder.join("runtime.c"), include_str!("runtime.c")).unwrap();
    output(clang(folder).args(["-O0", "-fPIE", "-c", "traced.ll"]));
    let mut link = Command::new("cc");
    link.args(["-O1", "-fno-builtin", "traced.o", "runtime.c", "-o", "traced", "-lm", "-pthread"]);
    if text.contains("DW_LANG_C_plus_plus") {
        // Else libstdc++ would run the program's copy of a template in place of its own.
        fs::write(folder.join("exports"), "{ local: _Z*; };").unwrap();
        link.args(["-Wl,--version-script=exports", "-lstdc++"]);
    }
    output(link.current_dir(folder));
    let mut shell = Command::new("sh");
    shell.args(["-ec", workload]).env("PROGRAM", folder.join("traced")).stdout(Stdio::null());
    output(shell.current_dir(folder));

    let numbers = |text: &str| text.split_whitespace().map(|it| it.parse().unwrap()).collect();
    let log = fs::read_to_string(log).unwrap();
    let loads = log.lines().filter_map(|line| line.split_once('|'));
    let loads: BTreeSet<_> =
        loads.map(|(stack, history)| (numbers(stack), numbers(history))).collect();
    Run { module, sites: renumbered.sites, expressions, loads: loads.into_iter().collect() }
}

/// Checks a seeded sample of at most so many loads.
fn check(run: &Run, most: usize) -> Verdict {
    let analyzer = Analyzer::load(&[&run.module], &Options::default()).unwrap();
    let (slicer, mut verdict) = (analyzer.slicer(&SliceOptions::default()), Verdict::default());
    let mut loads: Vec<_> = run.loads.iter().collect();
    fastrand::Rng::with_seed(1).shuffle(&mut loads);
    for (stack, history) in loads.into_iter().take(most) {
        let (load, frames) =
            (stack[stack.len() - 1], stack.iter().map(|&it| &*run.sites[it].frames));
        let (pattern, expression) =
            (frames.collect::<Vec<_>>().join(","), run.expressions[load].as_ref().unwrap());
        let fault = match slicer.slice(&pattern, expression) {
            Err(error) => Some(format!("is refused: {error}")),
            Ok(slice) => {
                let lines: HashSet<usize> =
                    slice.lines().iter().map(|it| it.position().line as usize).collect();
                let missing = history.iter().find(|site| !lines.contains(site));
                missing.map(|&site| {
                    format!("lacks {} (site {site} of {history:?})", run.sites[site].source)
                })
            }
        };
        let source = &run.sites[load].source;
        verdict.violations.extend(fault.map(|it| {
            format!("the slice of `{expression}` at {source}\n    stack {pattern}\n  {it}")
        }));
        verdict.slices += 1;
        verdict.sites += history.len();
        verdict.longest = verdict.longest.max(history.len());
    }
    verdict
}

impl fmt::Display for Verdict {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { slices, sites, longest, violations } = self;
        violations.iter().take(6).try_for_each(|violation| writeln!(out, "{violation}"))?;
        let count = violations.len();
        write!(
            out,
            "{sites} passed sites in {slices} slices checked, up to {longest} for one value: {count} violations"
        )
    }
}

fn assert_sound(name: &str, verdict: &Verdict) {
    assert!(verdict.violations.is_empty() && verdict.longest > 1, "{name}:\n{verdict}");
}

fn run_sample(name: &str, folder: &Path) -> Run {
    let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("testdata/execution").join(name);
    execute(&compile(&source, folder, &[]), RUN_ONCE, folder)
}

fn check_generated(seed: u64, most: usize) -> Verdict {
    let (folder, program) = (scratch(), generate::program(seed));
    let source = folder.path().join(if program.is_cxx { "generated.cc" } else { "generated.c" });
    fs::write(&source, &program.text).unwrap();
    check(&execute(&compile(&source, folder.path(), &[]), RUN_ONCE, folder.path()), most)
}

fn most_loads() -> usize {
    env::var("READS").map_or(500, |reads| reads.parse().expect("READS is a number"))
}

#[test]
fn slices_hold_for_generated_programs() {
    (0..6).for_each(|seed| assert_sound(&format!("seed {seed}"), &check_generated(seed, 100)));
}

#[test]
fn an_edge_that_is_left_out_is_caught() {
    let folder = scratch();
    let run = run_sample("copies.c", folder.path());
    let verdict = check(&run, usize::MAX);
    assert_sound("copies.c", &verdict);
    assert!(verdict.longest >= 15, "{verdict}");

    // pdsan is shown a program in which one instruction has a constant in place of the value.
    let module = fs::read_to_string(&run.module).unwrap();
    for (function, instruction, before) in [
        ("@keep(", "ptr @kept", "store i64 "),
        ("@fetch(", "ret i64", "ret i64 "),
        ("@main(", "call void @keep(", "(i64 noundef "),
        ("@put(", "store i64 %5", "store i64 "),
        ("@move(", "@llvm.memcpy", ", ptr align 8 "),
    ] {
        let is_start = |line: &&str| line.starts_with("define") && line.contains(function);
        let mut body = module.lines().skip_while(|line| !is_start(line));
        let line = body.find(|line| line.contains(instruction)).expect(instruction);
        let (start, rest) = line.split_once(before).expect(before);
        let rest = rest.trim_start_matches(|it: char| it == '%' || it.is_ascii_digit());
        let doctored = format!("{start}{before}zeroinitializer{rest}");
        fs::write(&run.module, module.replace(line, &doctored)).unwrap();
        let verdict = check(&run, usize::MAX);
        let is_caught =
            verdict.violations.iter().any(|it| it.contains("`arrived`") && it.contains("lacks"));
        assert!(is_caught, "nothing is missed without `{line}`:\n{verdict}");
    }
}

#[test]
#[ignore = "run by scripts/execution-check"]
fn requested_program() {
    let (folder, bitcode) = (scratch(), setting("BITCODE"));
    let text = compile(Path::new(&bitcode), folder.path(), &[]);
    let verdict = check(&execute(&text, &setting("WORKLOAD"), folder.path()), most_loads());
    assert_sound(&bitcode, &verdict);
    println!("{bitcode}: {verdict}");
}

#[test]
#[ignore = "run by scripts/execution-check"]
fn requested_generated_programs() {
    let mut total = Verdict::default();
    for seed in seeds() {
        let verdict = check_generated(seed, most_loads());
        println!("seed {seed}: {verdict}");
        total.slices += verdict.slices;
        total.sites += verdict.sites;
        total.longest = total.longest.max(verdict.longest);
        total.violations.extend(verdict.violations);
    }
    assert_sound("in all", &total);
    println!("in all: {total}");
}
