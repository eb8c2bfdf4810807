//! Keeps the bitcode of each unit from one run to the next.
//!
//! A unit is stored under a hash of its compiler and command, with the list of files that it read,
//! as in ccache's direct mode. It is used again if these have the same content, and if each name of
//! a header still finds the same files, since a new header may hide an old one.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::{Xxh3, xxh3_128};

use super::clang::TO_BITCODE;
use super::plan::Job;
use super::setup::Setup;
use super::snapshot::{Snapshot, quoted};
use super::store::Store;

/// To be raised when an entry's form or meaning changes within one version of pdsan.
const FORMAT: u32 = 1;

/// The place of one unit in the cache.
pub(super) struct Entry<'a> {
    store: &'a Store,
    key: u128,
    job: &'a Job,
    setup: &'a Setup,
    snapshot: &'a Snapshot,
}

/// What a unit depends on.
#[derive(Serialize, Deserialize)]
struct Manifest {
    /// The source and its headers, from the job's folder.
    files: Vec<String>,
    /// The names by which headers may have been looked for.
    names: Vec<String>,
    /// A hash of what the files hold and of what the names find.
    state: u128,
}

impl<'a> Entry<'a> {
    /// `None` if too little is known of the compiler.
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

    /// The bitcode, if it is there and up to date.
    pub(super) fn load(&self) -> Option<Vec<u8>> {
        let mut bytes = self.store.read(self.key)?;
        let end = bytes.iter().position(|&byte| byte == b'\n')?;
        let Manifest { files, names, state } = serde_json::from_slice(&bytes[..end]).ok()?;
        bytes.drain(..=end);
        (self.state(&files, &names)?.0 == state).then_some(bytes)
    }

    /// Keeps the bitcode that was made from these files, unless one has changed meanwhile.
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
            // A header's name may come from macros or an option, so it is also derived from its path.
            let ends = self.setup.folders.iter().filter_map(|it| path.strip_prefix(it).ok());
            names.extend(ends.filter_map(Path::to_str).map(str::to_owned));
        }
        names.into_iter().collect()
    }

    /// The hash for a [`Manifest`], and the files on which it rests. `None` if one is missing.
    fn state(&self, files: &[String], names: &[String]) -> Option<(u128, Vec<PathBuf>)> {
        let directory = &self.job.directory;
        let mut paths: Vec<PathBuf> = files.iter().map(|file| directory.join(file)).collect();
        let mut hash = Xxh3::new();
        for path in &paths {
            hash.update(&(*self.snapshot.file(path)).as_ref()?.digest.to_le_bytes());
        }
        // A name in quotes is first looked for beside the file that has it.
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
