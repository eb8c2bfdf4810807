//! An in-memory cache of source files and headers, so that each is read only once per run.

use std::ffi::OsString;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use rustc_hash::FxHashSet;
use xxhash_rust::xxh3::xxh3_128;

use super::memo::Memo;

/// The margin for file systems that round timestamps down to whole seconds.
const COARSE_TIME: Duration = Duration::from_secs(2);

pub(super) struct Snapshot {
    start: SystemTime,
    files: Memo<PathBuf, Option<File>>,
    /// Each folder's entries, lower-cased as some file systems ignore case. `None` if unreadable.
    listings: Memo<PathBuf, Option<FxHashSet<OsString>>>,
}

pub(super) struct File {
    pub digest: u128,
    pub text: String,
    header_names: OnceLock<Vec<String>>,
}

impl Snapshot {
    pub(super) fn new() -> Self {
        Self { start: SystemTime::now(), files: Memo::default(), listings: Memo::default() }
    }

    /// The file's contents, or `None` if the path is not a readable regular file.
    pub(super) fn file(&self, path: &Path) -> Arc<Option<File>> {
        self.files.get(path, || {
            let bytes = path.is_file().then(|| fs::read(path).ok())??;
            let text = String::from_utf8_lossy(&bytes).into_owned();
            Some(File { digest: xxh3_128(&bytes), text, header_names: OnceLock::new() })
        })
    }

    pub(super) fn mentions(&self, path: &Path, words: &[&str]) -> bool {
        (*self.file(path))
            .as_ref()
            .is_some_and(|it| words.iter().any(|word| it.text.contains(word)))
    }

    /// Every path `folder/name`, over all the folders and names, that is an existing file.
    pub(super) fn find(&self, folders: &[PathBuf], names: &[String]) -> Vec<PathBuf> {
        // Most of these paths do not exist. A cached listing rules them out without a system call.
        let first_steps: Vec<Option<OsString>> = (names.iter())
            .map(|name| match Path::new(name).components().next() {
                Some(Component::Normal(step)) => Some(step.to_ascii_lowercase()),
                _ => None,
            })
            .collect();
        let mut found = Vec::new();
        for folder in folders {
            let listing = self.listings.get(folder, || {
                let entries = folder.read_dir().ok()?;
                entries.map(|entry| Some(entry.ok()?.file_name().to_ascii_lowercase())).collect()
            });
            let possible = names.iter().zip(&first_steps).filter(|(_, step)| {
                (*listing).as_ref().zip(step.as_ref()).is_none_or(|(all, step)| all.contains(step))
            });
            found.extend(possible.map(|(name, _)| folder.join(name)).filter(|it| it.is_file()));
        }
        found
    }

    /// Whether the file is unchanged since the run began, so that clang read the same contents as
    /// this snapshot. It uses ctime, which unlike mtime cannot be set back.
    pub(super) fn is_unchanged(&self, path: &Path) -> bool {
        path.metadata().is_ok_and(|metadata| {
            let changed = Duration::new(metadata.ctime() as u64, metadata.ctime_nsec() as u32);
            let margin = if metadata.ctime_nsec() == 0 { COARSE_TIME } else { Duration::ZERO };
            self.start.duration_since(UNIX_EPOCH).is_ok_and(|start| changed + margin < start)
        })
    }
}

impl File {
    /// Possible header names: all text in quotes or angle brackets in a preprocessor directive.
    /// That covers `__has_include`, even when a macro wraps it or supplies the name.
    pub(super) fn header_names(&self) -> &[String] {
        self.header_names.get_or_init(|| {
            let text = self.text.replace("\\\r\n", "").replace("\\\n", "");
            let lines = text.lines().map(|line| line.trim_start_matches(['\u{feff}', ' ', '\t']));
            lines.filter(|line| line.starts_with('#')).flat_map(quoted).map(str::to_owned).collect()
        })
    }
}

/// The texts in quotes or angle brackets, unless they start or end with a space (`a < b > c`).
pub(super) fn quoted(line: &str) -> impl Iterator<Item = &str> {
    let in_quotes = line.split('"').skip(1).step_by(2);
    let in_brackets = line.split('<').skip(1).filter_map(|rest| Some(rest.split_once('>')?.0));
    in_quotes.chain(in_brackets).filter(|name| !name.is_empty() && name.trim() == *name)
}
