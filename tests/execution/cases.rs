//! Runs the programs of `testdata/cases` under the check.

use std::fs;
use std::path::{Path, PathBuf};

use pdsan::Options;

use crate::check::check;
use crate::run::{Workload, compile, scratch, try_execute};
use crate::verdict::Verdict;

/// Some cases never end, and some wait for input or for a signal.
const BRIEFLY: &str = "ulimit -t 1; exec timeout -s KILL 5 \"$PROGRAM\"";
/// Endless recursion would have no end of them.
const STACKS_PER_EDGE: usize = 50;

/// The C and C++ files at or below a path.
pub fn sources(path: &Path) -> Vec<PathBuf> {
    let Ok(entries) = fs::read_dir(path) else {
        let is_source = path.extension().is_some_and(|it| it == "c" || it == "cc");
        return Vec::from_iter(is_source.then(|| path.to_owned()));
    };
    let mut all: Vec<_> = entries.flat_map(|entry| sources(&entry.unwrap().path())).collect();
    all.sort();
    all
}

/// The error says why the case cannot run.
pub fn check_case(path: &Path, level: &str, mut options: Options) -> Result<Verdict, String> {
    let source = fs::read_to_string(path).unwrap();
    let words = |key: &str| -> Vec<&str> {
        source
            .lines()
            .filter_map(|it| it.strip_prefix(key))
            .flat_map(str::split_whitespace)
            .collect()
    };
    let (flags, own_options) = (words("// cflags:"), words("// options:"));
    let is_foreign =
        |flag: &&&str| flag.starts_with("--target") || ["-m32", "-flto", "-g0"].contains(flag);
    let changes_program = |option: &&&str| ["--entry", "--models"].contains(option);
    if let Some(obstacle) =
        flags.iter().find(is_foreign).or(own_options.iter().find(changes_program))
    {
        return Err(format!("it needs {obstacle}"));
    }
    options.closed = own_options.contains(&"--closed");

    let folder = scratch();
    let text = compile(path, folder.path(), &[&[level], &flags[..]].concat());
    if text.contains("@swapcontext(") {
        return Err("the trace cannot follow a switch of stacks".to_owned());
    }
    let mut workload =
        Workload { stacks_per_edge: Some(STACKS_PER_EDGE), ..Workload::new(BRIEFLY) };
    let needs_library =
        |flag: &&&str| ["-stdlib", "-fopenmp", "-fsanitize"].iter().any(|it| flag.starts_with(it));
    workload.link_options.extend(flags.iter().filter(needs_library).map(|&it| it.to_owned()));
    let execution = try_execute(&text, &workload, folder.path());
    let execution = execution.map_err(|_| "it is no whole program".to_owned())?;
    Ok(check(&execution, &options, usize::MAX))
}
