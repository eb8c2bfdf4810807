//! Finds the LLVM modules in a folder and its subfolders.

use std::io;
use std::path::{Path, PathBuf};

use rustc_hash::FxHashSet;

use super::database::Request;
use super::extract_modules::{self, Collection};
use super::file_format::{self, Format};
use super::{RawModule, Role};
use crate::frontend::error::{Cause, LoadError};

const DATABASE: &str = "compile_commands.json";

/// Reads the folder's modules. If it has none but has a `compile_commands.json`, compiles that.
pub(super) fn read(folder: &Path, request: &Request) -> Result<Vec<RawModule>, LoadError> {
    use Format::{Archive, Bitcode, Native, TextualIr};
    let mut collection = Collection::default();
    let files = files(folder)?;
    for path in &files {
        let name = file_format::name(path);
        let (format, bytes) = file_format::read(path, |format| {
            matches!(format, Bitcode | TextualIr | Archive | Native)
        })
        .map_err(|cause| LoadError::new(&name, cause))?;
        let found = match format {
            Archive => extract_modules::archive(path, &bytes),
            // Assembly and Lisp files also start with `;` comments, and can be mistaken for IR.
            TextualIr if !looks_compiled(&bytes) => continue,
            _ => extract_modules::modules(&name, format, &bytes, &Role::Object),
        };
        // COFF's magic is only two bytes, so skip a non-ELF "object" that fails to parse.
        let is_lookalike = |error: &LoadError| {
            format == Native
                && !bytes.starts_with(b"\x7fELF")
                && matches!(error.cause(), Cause::DamagedContainer(_))
        };
        if !found.as_ref().is_err_and(is_lookalike) {
            collection.add(&name, found)?;
        }
    }
    if collection.modules.is_empty() {
        if folder.join(DATABASE).is_file() {
            return extract_modules::read(&folder.join(DATABASE), request);
        }
        let databases = files.iter().filter(|path| path.ends_with(DATABASE));
        let databases: Vec<String> = databases.map(|path| file_format::name(path)).collect();
        if !databases.is_empty() {
            let cause = Cause::DatabaseBelow(databases.join(" or "));
            return Err(LoadError::new(file_format::name(folder), cause));
        }
    }
    collection.finish(&file_format::name(folder))
}

fn looks_compiled(bytes: &[u8]) -> bool {
    let text = crate::text::decode(bytes);
    text.contains("target triple")
        || text.lines().any(|line| line.starts_with("define ") && line.contains('@'))
}

/// All non-hidden regular files, sorted. Symlinks are followed, but each folder is visited once.
fn files(root: &Path) -> Result<Vec<PathBuf>, LoadError> {
    let mut files = Vec::new();
    let mut visited = FxHashSet::default();
    let mut pending = vec![root.to_owned()];
    while let Some(path) = pending.pop() {
        let fail = |cause| LoadError::new(path.display(), cause);
        if path.is_file() {
            files.push(path);
        } else if path.is_dir() && visited.insert(path.canonicalize().map_err(fail)?) {
            pending.extend(visible_entries(&path).map_err(fail)?.into_iter().rev());
        }
    }
    Ok(files)
}

fn visible_entries(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut entries = Vec::new();
    for entry in folder.read_dir()? {
        let entry = entry?;
        if !entry.file_name().as_encoded_bytes().starts_with(b".") {
            entries.push(entry.path());
        }
    }
    entries.sort();
    Ok(entries)
}
