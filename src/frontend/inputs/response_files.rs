//! Expands response files: `@FILE` stands for the inputs that FILE lists.

use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use crate::frontend::error::{Cause, LoadError};
use crate::text::read_text;

/// Replaces each `@FILE` by the paths that it lists. No list is read twice, so cycles are harmless.
pub(super) fn expand(inputs: &[PathBuf]) -> Result<Vec<PathBuf>, LoadError> {
    let mut paths = Vec::new();
    let mut seen = FxHashSet::default();
    let mut pending: Vec<PathBuf> = inputs.iter().rev().cloned().collect();
    while let Some(path) = pending.pop() {
        let Some(list) =
            path.to_str().and_then(|it| it.strip_prefix('@')).filter(|_| !path.exists())
        else {
            paths.push(path);
            continue;
        };
        let list = Path::new(list);
        if seen.insert(list.canonicalize().unwrap_or_else(|_| list.to_owned())) {
            let text = read_text(list).map_err(|cause| LoadError::new("response file", cause))?;
            pending.extend(entries(&text, list.parent().unwrap_or(list)).into_iter().rev());
        }
    }
    match inputs.first().filter(|_| paths.is_empty()) {
        Some(list) => Err(LoadError::new(list.display(), Cause::EmptyList)),
        None => Ok(paths),
    }
}

/// Parses a response file. A line is one path if that file exists, else it is split as by a shell.
/// Paths are tried relative to the working folder, as a linker does, and then to `folder`.
fn entries(text: &str, folder: &Path) -> Vec<PathBuf> {
    let find =
        |word: &str| [PathBuf::from(word), folder.join(word)].into_iter().find(|it| it.exists());
    let mut words = text.lines().map(str::trim).filter(|line| !line.is_empty()).flat_map(|line| {
        let split = find(line).is_none().then(|| shlex::split(line)).flatten();
        split.unwrap_or_else(|| vec![line.to_owned()])
    });
    let mut paths = Vec::new();
    while let Some(word) = words.next() {
        match word.strip_prefix('@').and_then(find) {
            Some(list) => paths.push(format!("@{}", list.display()).into()),
            // A response file written for a linker may contain options, which are skipped.
            None if word == "-o" => drop(words.next()),
            None if word.starts_with('-') => {}
            None => paths.push(find(&word).unwrap_or_else(|| word.into())),
        }
    }
    paths
}
