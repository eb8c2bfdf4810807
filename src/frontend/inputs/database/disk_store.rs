//! A size-limited on-disk store of checksummed files under 128-bit keys, shared by concurrent runs.
//!
//! It needs no lock: a file is written under a temporary name and then renamed, and a corrupt file
//! counts as a cache miss. The least recently used files are evicted first.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Write};
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::Once;
use std::time::{Duration, SystemTime};

use xxhash_rust::xxh3::Xxh3;

const FINISHED: &str = ".pdsan-unit";
const UNFINISHED: &str = ".pdsan-part";
/// A temporary file older than this was left behind by a run that was killed.
const ABANDONED_AFTER: Duration = Duration::from_secs(600);

pub(super) struct Store {
    folder: PathBuf,
    max_bytes: u64,
    complaint: Once,
}

impl Store {
    pub(super) fn new(folder: &Path, max_bytes: u64) -> Self {
        Self { folder: folder.to_owned(), max_bytes, complaint: Once::new() }
    }

    pub(super) fn read(&self, key: u128) -> Option<Vec<u8>> {
        let path = Some(self.path(key)).filter(|path| path.is_file())?;
        let mut bytes = fs::read(&path).ok()?;
        let (content, &sum) = bytes.split_last_chunk()?;
        if checksum(key, &[content]) != sum {
            return None;
        }
        bytes.truncate(content.len());
        // Mark the file as recently used. Errors are ignored, so that a read-only cache works.
        let _ = File::open(path).and_then(|file| file.set_modified(SystemTime::now()));
        Some(bytes)
    }

    /// Stores the concatenated pieces. Only the first failure in a run prints a warning.
    pub(super) fn write(&self, key: u128, pieces: &[&[u8]]) {
        let write = || -> io::Result<()> {
            // Bitcode reveals as much as the source does, so only the owner may read the folder.
            DirBuilder::new().recursive(true).mode(0o700).create(&self.folder)?;
            let mut file = tempfile::Builder::new().suffix(UNFINISHED).tempfile_in(&self.folder)?;
            pieces.iter().try_for_each(|piece| file.write_all(piece))?;
            file.write_all(&checksum(key, pieces))?;
            file.persist(self.path(key))?;
            Ok(())
        };
        if let Err(cause) = write() {
            let folder = self.folder.display();
            self.complaint.call_once(|| {
                tracing::warn!(
                    "cannot write to the cache in {folder}: {}; move it with --cache-dir, or add --no-cache",
                    cause.kind()
                );
            });
        }
    }

    /// Evicts entries until the rest fit the size limit. Unrelated files are left alone.
    pub(super) fn trim(&self) {
        let mut files = Vec::new();
        for entry in self.folder.read_dir().into_iter().flatten().flatten() {
            let Ok((Ok(used), size)) = entry.metadata().map(|it| (it.modified(), it.len())) else {
                continue;
            };
            let has_suffix = |suffix| entry.file_name().to_string_lossy().ends_with(suffix);
            if has_suffix(FINISHED) {
                files.push((used, size, entry.path()));
            } else if has_suffix(UNFINISHED) && used.elapsed().is_ok_and(|it| it > ABANDONED_AFTER)
            {
                let _ = fs::remove_file(entry.path());
            }
        }
        files.sort();
        let mut room = self.max_bytes;
        for (_, size, path) in files.into_iter().rev() {
            match room.checked_sub(size) {
                Some(rest) => room = rest,
                // Another run may have removed it first.
                None => drop(fs::remove_file(path)),
            }
        }
    }

    fn path(&self, key: u128) -> PathBuf {
        self.folder.join(format!("{key:032x}{FINISHED}"))
    }
}

/// The checksum covers the key, so that a file under the wrong name counts as damaged.
fn checksum(key: u128, pieces: &[&[u8]]) -> [u8; 16] {
    let mut hash = Xxh3::new();
    hash.update(&key.to_le_bytes());
    pieces.iter().for_each(|piece| hash.update(piece));
    hash.digest128().to_le_bytes()
}
