//! Finds the LLVM modules in the user's files, folders, `@lists` and compilation databases.

mod bitstream;
mod database;
mod extract_modules;
mod file_format;
mod folder;
mod raw_module;
mod response_files;

use std::path::{Path, PathBuf};

use self::database::Request;
pub(super) use self::raw_module::{Code, RawModule, Role, is_source_named};
use super::error::LoadError;

/// The modules of all inputs, in order. An input without any module is an error.
pub(super) fn gather(
    inputs: &[PathBuf],
    program: Option<&str>,
    jobs: usize,
    cache: Option<(&Path, u64)>,
) -> Result<Vec<RawModule>, LoadError> {
    let paths = response_files::expand(inputs)?;
    let request = Request { program, is_only_input: paths.len() == 1, jobs, cache };
    let mut modules = Vec::new();
    for path in &paths {
        let read = if path.is_dir() { folder::read } else { extract_modules::read };
        modules.extend(read(path, &request)?);
    }
    Ok(modules)
}
