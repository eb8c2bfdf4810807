//! Finds and runs clang.

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::Job;
use crate::frontend::error::Cause;
use crate::frontend::llvm;

const OLDEST_RELEASE: u32 = 14;
const REPORTED_LINES: usize = 20;
/// The bitcode comes back through a pipe, so nothing is written beside the user's files. What
/// clang takes for an error and gcc only for a warning must not stop it.
const OPTIONS: [&str; 8] =
    ["-O0", "-g", "-c", "-emit-llvm", "-Wno-everything", "-fno-crash-diagnostics", "-o", "-"];

/// `PDSAN_CLANG`, or else the newest clang whose bitcode can be read.
pub(super) fn find() -> Result<PathBuf, Cause> {
    let newest = llvm::major_version();
    let names: Vec<PathBuf> = match env::var_os("PDSAN_CLANG").filter(|name| !name.is_empty()) {
        Some(path) if Path::new(&path).components().count() > 1 => {
            return Ok(std::path::absolute(path)?);
        }
        Some(name) => return Ok(name.into()),
        None => {
            let numbered =
                (OLDEST_RELEASE..=newest).rev().map(|release| format!("clang-{release}"));
            numbered.chain(["clang".to_owned()]).map(PathBuf::from).collect()
        }
    };
    let folders = env::var_os("PATH").unwrap_or_default();
    let mut places =
        names.iter().flat_map(|name| env::split_paths(&folders).map(move |it| it.join(name)));
    Ok(std::path::absolute(places.find(|path| path.is_file()).ok_or(Cause::NoCompiler(newest))?)?)
}

/// The bitcode, or what clang had to say. Options that it refuses, being gcc's own, are left out.
pub(super) fn run(clang: &Path, job: &Job) -> Result<Vec<u8>, String> {
    if !job.directory.is_dir() {
        return Err(format!("its folder {} does not exist", job.directory.display()));
    }
    // The name must not be taken for an option or a response file.
    let prefix = if job.file.starts_with(['-', '@']) { "./" } else { "" };
    let mut options = job.options.clone();
    loop {
        let output = Command::new(clang)
            .args(&options)
            .args(OPTIONS)
            .arg(format!("{prefix}{}", job.file))
            .current_dir(&job.directory)
            .stdin(Stdio::null())
            .output()
            .map_err(|cause| format!("cannot run {}: {cause}", clang.display()))?;
        if output.status.success() {
            return Ok(output.stdout);
        }
        let report = String::from_utf8_lossy(&output.stderr);
        let before = options.len();
        options.retain(|option| !is_refused(option, &report));
        if options.len() == before {
            let lines: Vec<&str> = report.lines().take(REPORTED_LINES).collect();
            return Err(if lines.is_empty() {
                format!("clang failed ({})", output.status)
            } else {
                lines.join("\n")
            });
        }
    }
}

fn is_refused(option: &str, report: &str) -> bool {
    let name = option.split_inclusive('=').next().unwrap_or(option);
    let complaints =
        ["unknown argument", "unsupported option", "unsupported argument", "invalid value"];
    (option.starts_with("-m") || option.starts_with("-f"))
        && report.lines().any(|line| {
            complaints.iter().any(|complaint| line.contains(complaint))
                && [option, name].iter().any(|quoted| line.contains(&format!("'{quoted}'")))
        })
}
