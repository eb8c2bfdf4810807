//! Writes results to standard output, or to a file by way of a temporary one that is renamed.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::{Failure, progress};

const BUFFER_BYTES: usize = 1 << 16;
const MAX_LINKS: usize = 40;

pub(super) fn write_standard_output(
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Failure> {
    progress::finish();
    conclude("standard output", stream(io::stdout().lock(), write))
}

/// Writes a file atomically. Devices and pipes cannot be replaced, so they are written directly.
pub(super) fn write_file(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<(), Failure> {
    let result = match replaceable_file(path) {
        Some(file) => replace(&file, write),
        None => {
            progress::finish();
            OpenOptions::new().append(true).open(path).and_then(|file| stream(file, write))
        }
    };
    conclude(&path.display().to_string(), result)
}

/// Follows symbolic links to the regular file that `path` names, which need not exist yet. `None`
/// for a device, a pipe or a path such as `/dev/stdout`.
fn replaceable_file(path: &Path) -> Option<PathBuf> {
    if fs::metadata(path).is_ok_and(|metadata| !metadata.is_file()) {
        return None;
    }
    let mut path = path.to_owned();
    for _ in 0..MAX_LINKS {
        if path.starts_with("/dev/fd") || path.starts_with("/proc") {
            return None;
        }
        let Ok(target) = fs::read_link(&path) else { return Some(path) };
        path.pop();
        path.push(target);
    }
    None
}

fn replace(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> io::Result<()> {
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."));
    let draft = tempfile::Builder::new()
        .prefix(".pdsan-")
        .make_in(folder, |name| File::create_new(name))?;
    if let Ok(old) = fs::metadata(path) {
        draft.as_file().set_permissions(old.permissions())?;
    }
    stream(draft.as_file(), write)?;
    draft.as_file().sync_all()?;
    draft.persist(path)?;
    Ok(())
}

fn stream(
    sink: impl Write,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(BUFFER_BYTES, sink);
    write(&mut out)?;
    out.flush()
}

fn conclude(name: &str, result: io::Result<()>) -> Result<(), Failure> {
    match result {
        // A broken pipe is not an error: a reader such as `head` has simply stopped reading.
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::new(format!("cannot write {name}: {cause}")))
        }
        _ => Ok(()),
    }
}
