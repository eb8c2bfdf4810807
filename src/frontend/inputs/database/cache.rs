//! Caches the bitcode of each translation unit between runs.
//!
//! As in ccache's direct mode, the key is a hash of the compiler and command, and the entry lists
//! the files that were read. It is reused if those files are unchanged and each header name still
//! resolves to the same files, since a new header may shadow an old one.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use super::clang::TO_BITCODE;
use super::clang_probe::Setup;
use super::compile_jobs::Job;
use super::disk_store::Store;
use super::source_snapshot::{Snapshot, quoted};

/// Increment this when the format or meaning of entries changes within one version of pdsan.
const FORMAT: u32 = 1;

/// A handle on one translation unit's cache entry, which may not exist yet.
pub(super) struct Entry<'a> {
    store: &'a Store,
    key: u128,
    job: &'a Job,
    setup: &'a Setup,
    snapshot: &'a Snapshot,
}

/// The inputs of a cached translation unit, kept to check that its bitcode is up to date.
#[derive(Serialize, Deserialize)]
struct Manifest {
    /// The paths of the source and its headers, relative to the compile command's working folder.
    files: Vec<String>,
    /// The header names that may have been looked up, as in `#include <NAME>`.
    names: Vec<String>,
    /// A hash of the contents of `files` and of the paths to which `names` resolve.
    state: u128,
}

impl<'a> Entry<'a> {
    /// Returns `None` if clang's version could not be queried, since the cache key must include it.
    pub(super) fn new(
        store: &'a Store,
        job: &'a Job,
        setup: &'a Setup,
        snapshot: &'a Snapshot,
        options: &[String],
    ) -> Option<Self> {
        let pdsan = (env!("CARGO_PKG_VERSION"), FORMAT, TO_BITCODE);
        let command = (&job.directory, &job.file, options, &job.arguments.detectable);
        let key = xxh3_128(format!("{:?}", (pdsan, setup.identity.as_ref()?, command)).as_bytes());
        Some(Self { store, key, job, setup, snapshot })
    }

    /// The cached bitcode, if it exists and is up to date.
    pub(super) fn load(&self) -> Option<Vec<u8>> {
        let mut bytes = self.store.read(self.key)?;
        let end = bytes.iter().position(|&byte| byte == b'\n')?;
        let Manifest { files, names, state } = serde_json::from_slice(&bytes[..end]).ok()?;
        bytes.drain(..=end);
        (self.state(&files, &names)?.0 == state).then_some(bytes)
    }

    /// Caches the bitcode compiled from these files, unless one of them changed during this run.
    pub(super) fn save(&self, files: Vec<String>, bitcode: &[u8]) {
        let names = self.names(&files);
        let Some((state, paths)) = self.state(&files, &names) else { return };
        if paths.iter().all(|path| self.snapshot.is_unchanged(path))
            && let Ok(manifest) = serde_json::to_vec(&Manifest { files, names, state })
        {
            self.store.write(self.key, &[&manifest, b"\n", bitcode]);
        }
    }

    fn names(&self, files: &[String]) -> Vec<String> {
        let arguments = &self.job.arguments;
        let in_macros = arguments.macros.iter().flat_map(|definition| quoted(definition));
        let mut names: BTreeSet<String> = in_macros.map(str::to_owned).collect();
        for path in files.iter().map(|file| self.job.directory.join(file)) {
            names
                .extend(self.snapshot.file(&path).iter().flat_map(|it| it.header_names()).cloned());
            // A macro or option may name a header, so also add its path below each search folder.
            let ends = self.setup.folders.iter().filter_map(|it| path.strip_prefix(it).ok());
            names.extend(ends.filter_map(Path::to_str).map(str::to_owned));
        }
        names.into_iter().collect()
    }

    /// The hash for a [`Manifest`], and the files that it depends on. `None` if a file is missing.
    fn state(&self, files: &[String], names: &[String]) -> Option<(u128, Vec<PathBuf>)> {
        let directory = &self.job.directory;
        let mut paths: Vec<PathBuf> = files.iter().map(|file| directory.join(file)).collect();
        let mut hash = Xxh3::new();
        for path in &paths {
            hash.update(&(*self.snapshot.file(path)).as_ref()?.digest.to_le_bytes());
        }
        // `#include "name"` searches the including file's folder first.
        let beside = paths.iter().filter_map(|path| path.parent());
        let searched = self.setup.folders.iter().chain([directory]).map(PathBuf::as_path);
        let mut folders: Vec<PathBuf> = beside.chain(searched).map(Path::to_owned).collect();
        folders.sort_by(|one, other| one.as_os_str().cmp(other.as_os_str()));
        folders.dedup();
        for path in self.snapshot.find(&folders, names) {
            hash.update(path.as_os_str().as_encoded_bytes());
            hash.update(b"\0");
            paths.push(path);
        }
        Some((hash.digest128(), paths))
    }
}
