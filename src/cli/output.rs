//! Where results go.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};

use super::{Common, Failure, progress};
use crate::report::Palette;

const BUFFER_BYTES: usize = 1 << 16;
const MAX_LINKS: usize = 40;

impl Common {
    /// Writes to the file of `-o`, or else to standard output.
    pub(super) fn write_result(
        &self,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<(), Failure> {
        let _span = tracing::info_span!("write").entered();
        match self.output_file() {
            Some(path) => write_file(path, write),
            None => {
                progress::finish();
                conclude("standard output", stream(io::stdout().lock(), write))
            }
        }
    }

    pub(super) fn palette(&self) -> Palette {
        let is_coloured = match self.output_file() {
            Some(_) => self.color == clap::ColorChoice::Always,
            None => anstream::AutoStream::choice(&io::stdout()) != anstream::ColorChoice::Never,
        };
        if is_coloured { Palette::coloured() } else { Palette::default() }
    }

    /// For a command that writes text, and could write the formats `F`.
    pub(super) fn warn_of_text_in_other_file<F: clap::ValueEnum>(&self) {
        let Some(path) = self.output_file() else { return };
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        if ["sarif", "json", "html"].contains(&&*extension) {
            let remedy = match F::from_str(&extension, false) {
                Ok(_) => format!("add `--format {extension}`"),
                Err(_) => format!("this command has no format `{extension}`"),
            };
            tracing::warn!("{} gets plain text, whatever its name; {remedy}", path.display());
        }
    }

    fn output_file(&self) -> Option<&Path> {
        self.output.as_deref().filter(|path| *path != Path::new("-"))
    }
}

/// Writes a file whole or not at all. Devices and pipes cannot be replaced, and are written to.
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

/// The regular file, old or new, that `path` leads to, unless it leads through an open descriptor.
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
        // A reader such as `head` has seen enough.
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Failure::new(format!("cannot write {name}: {cause}")))
        }
        _ => Ok(()),
    }
}
