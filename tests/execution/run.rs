//! Builds a program with tracing and runs it.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::{env, fs};

use tempfile::TempDir;

use crate::debug_info::DebugInfo;
use crate::instrument::instrument;
use crate::renumber::{Site, renumber};
use crate::trace::Trace;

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

/// Compiles a C or C++ file to bitcode in `folder`.
pub fn compile(source: &Path, folder: &Path, options: &[&str]) -> PathBuf {
    let bitcode = folder.join("input.bc");
    output(
        clang(folder)
            .args(["-c", "-emit-llvm", "-g"])
            .args(options)
            .arg(source)
            .arg("-o")
            .arg(&bitcode),
    );
    bitcode
}

/// `workload` is a shell script that runs `$PROGRAM`.
pub fn execute(bitcode: &Path, workload: &str, folder: &Path) -> Execution {
    let text = output(
        clang(folder)
            .args(["-S", "-emit-llvm", "-Xclang", "-disable-llvm-passes", "-o-"])
            .arg(bitcode),
    );
    let debug_info = DebugInfo::read(&text);
    let mut renumbered = renumber(&text, &debug_info);
    let module = folder.join("renumbered.ll");
    fs::write(&module, &renumbered.module).unwrap();
    fs::write(folder.join("traced.ll"), instrument(&mut renumbered, &debug_info)).unwrap();
    fs::write(folder.join("runtime.c"), include_str!("runtime.c")).unwrap();
    output(clang(folder).args(["-O1", "-fPIC", "-c", "runtime.c"]));
    // Else libstdc++ would run the program's copy of a template in place of its own.
    fs::write(folder.join("exports"), "{ local: _Z*; };").unwrap();
    let libraries = ["-lstdc++", "-lm", "-pthread", "-Wl,--version-script=exports"];
    output(clang(folder).args(["traced.ll", "runtime.o", "-o", "traced"]).args(libraries));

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

/// Whether the program is quick enough to be traced.
pub fn ends_soon(bitcode: &Path, folder: &Path) -> bool {
    output(clang(folder).arg(bitcode).args(["-o", "plain"]));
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
