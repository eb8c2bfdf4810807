//! Builds a program with tracing and runs it.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::LazyLock;
use std::{env, fs};

use tempfile::TempDir;

use crate::debug_info::DebugInfo;
use crate::instrument::instrument;
use crate::renumber::{Site, renumber};
use crate::trace::Trace;

/// The object file of `runtime.c`.
static RUNTIME: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("runtime.c"), include_str!("runtime.c")).unwrap();
    output(clang(folder.path()).args(["-O1", "-fPIC", "-c", "runtime.c"]));
    fs::read(folder.path().join("runtime.o")).unwrap()
});

pub struct Execution {
    /// The program without tracing, in which each instruction has its site's number as its line.
    pub module: PathBuf,
    pub sites: Vec<Site>,
    pub debug_info: DebugInfo,
    pub trace: Trace,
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

/// `workload` is a shell script that runs `$PROGRAM`.
pub fn execute(text: &str, workload: &str, folder: &Path) -> Execution {
    let debug_info = DebugInfo::read(text);
    let mut renumbered = renumber(text, &debug_info);
    let module = folder.join("renumbered.ll");
    fs::write(&module, &renumbered.module).unwrap();
    build(&instrument(&mut renumbered, &debug_info), folder);

    let logs = folder.join("logs");
    fs::create_dir(&logs).unwrap();
    let mut shell = Command::new("sh");
    shell.args(["-ec", workload]).current_dir(folder);
    output(shell.env("PROGRAM", folder.join("traced")).env("TRACE_FOLDER", &logs));
    let mut trace = Trace::default();
    for log in fs::read_dir(logs).unwrap() {
        trace.add(&fs::read_to_string(log.unwrap().path()).unwrap());
    }
    Execution { module, sites: renumbered.sites, debug_info, trace }
}

/// Makes the program `traced`.
fn build(module: &str, folder: &Path) {
    fs::write(folder.join("traced.ll"), module).unwrap();
    fs::write(folder.join("runtime.o"), &*RUNTIME).unwrap();
    // Starting clang is slow, and to link as well it would start twice.
    output(clang(folder).args(["-O0", "-fPIE", "-c", "traced.ll"]));
    let mut link = Command::new("cc");
    link.args(["traced.o", "runtime.o", "-o", "traced", "-lm", "-pthread"]).current_dir(folder);
    if module.contains("DW_LANG_C_plus_plus") {
        // Else libstdc++ would run the program's copy of a template in place of its own.
        fs::write(folder.join("exports"), "{ local: _Z*; };").unwrap();
        link.args(["-lstdc++", "-Wl,--version-script=exports"]);
    }
    output(&mut link);
}

/// Whether the program is quick enough to be traced.
pub fn ends_soon(text: &str, folder: &Path) -> bool {
    fs::write(folder.join("plain.ll"), text).unwrap();
    output(clang(folder).args(["plain.ll", "-o", "plain"]));
    let mut plain = Command::new("timeout");
    plain.args(["0.2", "./plain"]).current_dir(folder).output().unwrap().status.success()
}

/// Runs a command that must succeed.
pub fn output(command: &mut Command) -> String {
    let done = command.stdin(Stdio::null()).output();
    let done = done.unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    let complaint = String::from_utf8_lossy(&done.stderr);
    assert!(done.status.success(), "{command:?} ended with {}:\n{complaint}", done.status);
    String::from_utf8_lossy(&done.stdout).into_owned()
}

fn clang(folder: &Path) -> Command {
    let mut command = Command::new("clang-22");
    command.arg("-w").current_dir(folder);
    command
}
