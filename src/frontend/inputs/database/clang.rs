//! Finds and runs clang.

use std::env;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use super::depfile;
use crate::frontend::error::Cause;
use crate::frontend::llvm;

const OLDEST_RELEASE: u32 = 14;
const REPORTED_LINES: usize = 20;
/// Silences diagnostics, since some that are only warnings in gcc are errors by default in clang.
const QUIET: [&str; 2] = ["-Wno-everything", "-fno-crash-diagnostics"];
/// Options that compile to bitcode on standard output, so no file is written in the user's tree.
pub(super) const TO_BITCODE: [&str; 6] = ["-O0", "-g", "-c", "-emit-llvm", "-o", "-"];

pub(super) struct Clang(PathBuf);

pub(super) struct Compiled {
    pub bitcode: Vec<u8>,
    /// The source and every header that clang read. `None` if no dependency file could be written.
    pub files: Option<Vec<String>>,
}

impl Clang {
    /// The clang that `$PDSAN_CLANG` names, or else the newest one whose bitcode pdsan can read.
    pub(super) fn find() -> Result<Self, Cause> {
        let newest = llvm::major_version();
        let chosen = env::var_os("PDSAN_CLANG").filter(|name| !name.is_empty()).map(PathBuf::from);
        let path = match chosen {
            Some(path) if path.components().count() > 1 => path,
            Some(name) => match on_path(&name) {
                Some(path) => path,
                None => return Ok(Self(name)),
            },
            None => (OLDEST_RELEASE..=newest)
                .rev()
                .map(|release| format!("clang-{release}"))
                .chain(["clang".to_owned()])
                .find_map(|name| on_path(Path::new(&name)))
                .ok_or(Cause::NoCompiler(newest))?,
        };
        Ok(Self(std::path::absolute(path)?))
    }

    /// The path, size and date of the clang binary, which change when it is replaced.
    pub(super) fn stamp(&self) -> String {
        let metadata = self.0.metadata().ok();
        format!("{:?} {:?}", self.0, metadata.map(|it| (it.len(), it.modified().ok())))
    }

    /// Runs `clang -v -E` on an empty source. Returns the log, which shows clang's version, derived
    /// options and header search path. The error is clang's diagnostics.
    pub(super) fn describe(&self, directory: &Path, options: &[String]) -> Result<String, String> {
        let mut command = Command::new(&self.0);
        command.args(options).args(["-v", "-E", "-"]);
        self.run(&mut command, directory).map(|(_, report)| report)
    }

    /// Compiles one source to bitcode. The error is the start of clang's diagnostics.
    pub(super) fn compile(
        &self,
        directory: &Path,
        options: &[String],
        file: &str,
    ) -> Result<Compiled, String> {
        let mut command = Command::new(&self.0);
        command.args(options).args(TO_BITCODE);
        let list = tempfile::Builder::new().prefix("pdsan").suffix(".d").tempfile().ok();
        if let Some(list) = &list {
            command.args(["-MD", "-MT", depfile::TARGET, "-MF"]).arg(list.path());
        }
        // A file name starting with `-` or `@` would be read as an option or a response file.
        let prefix = if file.starts_with(['-', '@']) { "./" } else { "" };
        command.arg(format!("{prefix}{file}"));
        let (bitcode, _) = self
            .run(&mut command, directory)
            .map_err(|report| report.lines().take(REPORTED_LINES).collect::<Vec<_>>().join("\n"))?;
        let list = list.and_then(|list| std::fs::read_to_string(list.path()).ok());
        Ok(Compiled { bitcode, files: list.and_then(|list| depfile::parse(&list)) })
    }

    /// Runs the command, and returns its standard output and standard error.
    fn run(&self, command: &mut Command, directory: &Path) -> Result<(Vec<u8>, String), String> {
        if !directory.is_dir() {
            return Err(format!("its folder {} does not exist", directory.display()));
        }
        let output = command
            .args(QUIET)
            .current_dir(directory)
            .stdin(Stdio::null())
            .output()
            .map_err(|cause| format!("cannot run {}: {cause}", self.0.display()))?;
        let report = String::from_utf8_lossy(&output.stderr).into_owned();
        match output.status.success() {
            true => Ok((output.stdout, report)),
            false if report.is_empty() => Err(format!("clang failed ({})", output.status)),
            false => Err(report),
        }
    }
}

pub(super) fn on_path(name: &Path) -> Option<PathBuf> {
    let folders = env::var_os("PATH")?;
    env::split_paths(&folders).map(|folder| folder.join(name)).find(|path| path.is_file())
}
