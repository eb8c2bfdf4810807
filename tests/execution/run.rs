//! Builds a program with tracing and runs it.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};
use std::sync::LazyLock;
use std::{env, fs};

use tempfile::TempDir;

use crate::debug_info::DebugInfo;
use crate::edges::split_edges;
use crate::instrument::instrument;
use crate::renumber::{FIRST_SITE, Site, renumber};
use crate::syntax::join_lines;
use crate::trace::{Stack, Trace};

/// The object file of `runtime.c`.
static RUNTIME: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("runtime.c"), include_str!("runtime.c")).unwrap();
    output(clang(folder.path()).args(["-O2", "-fPIE", "-fno-builtin", "-c", "runtime.c"]));
    fs::read(folder.path().join("runtime.o")).unwrap()
});

/// Linking takes a third of the time with gold, but not every system has it.
static HAS_GOLD: LazyLock<bool> =
    LazyLock::new(|| attempt(Command::new("ld.gold").arg("--version")).is_ok());

/// How to build and run a program.
#[derive(Clone)]
pub struct Workload {
    /// A shell script that runs `$PROGRAM`.
    pub script: String,
    /// Options for clang that ask for other libraries.
    pub link_options: Vec<String>,
    /// How many stacks to keep for each pair of a branch edge and a call of its function.
    pub stacks_per_edge: Option<usize>,
}

pub struct Execution {
    /// The program without tracing, in which each instruction has its site's number as its line.
    pub module: PathBuf,
    pub sites: Vec<Site>,
    pub debug_info: DebugInfo,
    pub trace: Trace,
    /// The workload's exit status.
    pub status: Option<i32>,
    /// What it wrote to standard error.
    pub complaint: String,
    workload: Workload,
    folder: PathBuf,
}

impl Workload {
    pub fn new(script: &str) -> Self {
        Self { script: script.to_owned(), link_options: Vec::new(), stacks_per_edge: None }
    }

    /// Runs in an empty folder. Each poisoned store writes the opposite of its bits.
    fn run(&self, folder: &Path, poisoned: &[usize]) -> Output {
        let current = TempDir::new_in(folder).unwrap();
        let mut shell = Command::new("sh");
        shell.args(["-ec", &self.script]).current_dir(&current).stdin(Stdio::null());
        shell.env("PROGRAM", folder.join("traced"));
        shell.env("TRACE_POISON", poisoned.iter().map(|it| format!(" {it}")).collect::<String>());
        shell.envs(self.stacks_per_edge.map(|it| ("TRACE_STACKS_PER_EDGE", it.to_string())));
        shell.stdout(Stdio::null()).output().unwrap()
    }
}

impl Execution {
    /// The exit status of a run in which these stores write wrong values.
    pub fn run_again(&self, poisoned: &[usize]) -> Option<i32> {
        self.workload.run(&self.folder, poisoned).status.code()
    }

    pub fn pattern(&self, stack: &Stack) -> String {
        stack.iter().map(|&site| self.sites[site].frames.as_str()).collect::<Vec<_>>().join(",")
    }

    pub fn show(&self, stack: &Stack) -> String {
        format!("{}\n    stack {}", self.sites[stack[stack.len() - 1]].source, self.pattern(stack))
    }

    pub fn show_site(&self, site: usize) -> String {
        match site {
            FIRST_SITE.. => format!("{} ({})", self.sites[site].source, self.sites[site].frames),
            _ => "an instruction without a line".to_owned(),
        }
    }
}

/// A scratch folder, which stays if `KEEP` says where.
pub fn scratch() -> TempDir {
    let Some(parent) = env::var_os("KEEP") else { return TempDir::new().unwrap() };
    fs::create_dir_all(&parent).unwrap();
    tempfile::Builder::new().prefix("run").disable_cleanup(true).tempdir_in(parent).unwrap()
}

/// The textual IR of a C, C++ or bitcode file.
pub fn compile(input: &Path, folder: &Path, options: &[&str]) -> String {
    let as_text = ["-S", "-emit-llvm", "-g", "-o-"];
    let is_bitcode = input.extension().is_some_and(|it| it == "bc");
    let as_it_is = if is_bitcode { &["-Xclang", "-disable-llvm-passes"][..] } else { &[] };
    output(clang(folder).args(as_text).args(as_it_is).args(options).arg(input))
}

/// Traces a program that must link, and whose workload must succeed.
pub fn execute(text: &str, workload: &Workload, folder: &Path) -> Execution {
    let execution = try_execute(text, workload, folder).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(execution.status, Some(0), "the workload failed:\n{}", execution.complaint);
    execution
}

/// The error is the linker's.
pub fn try_execute(text: &str, workload: &Workload, folder: &Path) -> Result<Execution, String> {
    let debug_info = DebugInfo::read(text);
    let mut renumbered = renumber(&split_edges(&join_lines(text), &debug_info), &debug_info);
    let (module, logs) = (folder.join("renumbered.ll"), folder.join("logs"));
    fs::write(&module, &renumbered.module).unwrap();
    build(&instrument(&mut renumbered, &debug_info, &logs), workload, folder)?;

    fs::create_dir(&logs).unwrap();
    let done = workload.run(folder, &[]);
    let mut trace = Trace::default();
    for log in fs::read_dir(logs).unwrap() {
        // The file is much longer than what was written to it.
        let mut written = BufReader::new(File::open(log.unwrap().path()).unwrap()).split(0);
        trace.add(&String::from_utf8(written.next().unwrap().unwrap()).unwrap());
    }
    Ok(Execution {
        module,
        sites: renumbered.sites,
        debug_info,
        trace,
        status: done.status.code(),
        complaint: String::from_utf8_lossy(&done.stderr).into_owned(),
        workload: workload.clone(),
        folder: folder.to_owned(),
    })
}

/// Makes the program `traced`.
fn build(module: &str, workload: &Workload, folder: &Path) -> Result<(), String> {
    fs::write(folder.join("traced.ll"), module).unwrap();
    fs::write(folder.join("runtime.o"), &*RUNTIME).unwrap();
    // Starting clang is slow, and to link as well it would start twice.
    output(clang(folder).args(["-O0", "-fPIE", "-c", "traced.ll"]));
    let is_cxx = module.contains("DW_LANG_C_plus_plus");
    let mut link = Command::new(match (workload.link_options.is_empty(), is_cxx) {
        (true, _) => "cc",
        (false, false) => "clang-22",
        (false, true) => "clang++-22",
    });
    link.args(["traced.o", "runtime.o", "-o", "traced", "-lm", "-pthread"]).current_dir(folder);
    // Unlike the default linker, gold does not reverse the entries of `.ctors`.
    let is_gold_fit = *HAS_GOLD && !module.contains("section \".ctors");
    link.args(&workload.link_options).args(is_gold_fit.then_some("-fuse-ld=gold"));
    if is_cxx {
        // Else libstdc++ would run the program's copy of a template in place of its own.
        fs::write(folder.join("exports"), "{ local: _Z*; };").unwrap();
        link.arg("-Wl,--version-script=exports");
        link.args(workload.link_options.is_empty().then_some("-lstdc++"));
    }
    attempt(&mut link).map(drop)
}

/// Whether the program is quick enough to be traced.
pub fn ends_soon(text: &str, folder: &Path) -> bool {
    fs::write(folder.join("plain.ll"), text).unwrap();
    output(clang(folder).args(["plain.ll", "-o", "plain"]));
    attempt(Command::new("timeout").args(["0.2", "./plain"]).current_dir(folder)).is_ok()
}

/// Runs a command that must succeed.
pub fn output(command: &mut Command) -> String {
    attempt(command).unwrap_or_else(|error| panic!("{error}"))
}

fn attempt(command: &mut Command) -> Result<String, String> {
    let done = command.stdin(Stdio::null()).output();
    let done = done.map_err(|error| format!("cannot run {command:?}: {error}"))?;
    let complaint = String::from_utf8_lossy(&done.stderr);
    match done.status.success() {
        true => Ok(String::from_utf8_lossy(&done.stdout).into_owned()),
        false => Err(format!("{command:?} ended with {}:\n{complaint}", done.status)),
    }
}

pub fn clang(folder: &Path) -> Command {
    let mut command = Command::new("clang-22");
    command.arg("-w").current_dir(folder);
    command
}
