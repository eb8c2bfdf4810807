//! Finds the modules in whatever the user names.

mod bitstream;
mod containers;
mod database;
mod file;
mod folder;
mod response;

use std::path::{Path, PathBuf};

use file::Format;

use super::error::{Cause, LoadError};
use crate::text::path_components;

/// One module, not yet parsed.
pub(super) struct Part {
    /// For messages: a path, or `archive(member)`.
    pub name: String,
    pub code: Code,
    pub role: Role,
}

#[derive(PartialEq, Eq, Hash)]
pub(super) enum Code {
    Bitcode(Vec<u8>),
    Text(String),
}

#[derive(Clone, PartialEq, Eq)]
pub(super) enum Role {
    /// Always linked.
    Object,
    /// In an archive: linked if the program needs it.
    Member,
    /// From a compilation database, with its CMake or Meson target if that shows.
    Compiled { target: Option<String> },
}

/// What decides how a compilation database is compiled.
struct Request<'a> {
    /// The one to be chosen, outside which entries need not compile.
    program: Option<&'a str>,
    /// No other input could hold that program.
    is_only_input: bool,
    jobs: usize,
    /// Its folder and its greatest size.
    cache: Option<(&'a Path, u64)>,
}

/// The modules of the inputs, in order. Each input has at least one.
pub(super) fn gather(
    inputs: &[PathBuf],
    program: Option<&str>,
    jobs: usize,
    cache: Option<(&Path, u64)>,
) -> Result<Vec<Part>, LoadError> {
    let paths = response::expand(inputs)?;
    let request = Request { program, is_only_input: paths.len() == 1, jobs, cache };
    let mut parts = Vec::new();
    for path in &paths {
        let read = if path.is_dir() { folder::read } else { read_file };
        parts.extend(read(path, &request)?);
    }
    Ok(parts)
}

fn read_file(path: &Path, request: &Request) -> Result<Vec<Part>, LoadError> {
    let name = file::name(path);
    let fail = |cause| LoadError::new(&name, cause);
    let (format, bytes) = file::read(path, |format| format != Format::Unknown).map_err(fail)?;
    match format {
        Format::Database => database::compile(path, &bytes, request).map_err(fail),
        Format::Archive => containers::archive(path, &bytes),
        _ => containers::modules(&name, format, &bytes, &Role::Object),
    }
}

/// Whether `--program` means this source: by the end of its path, or by its stem.
pub(super) fn is_source_named(source: &str, wanted: &str) -> bool {
    path_components(source).ends_with(&path_components(wanted))
        || Path::new(source).file_stem().is_some_and(|stem| stem == wanted)
}

impl Code {
    /// Whether it is bitcode of the release of LLVM that reads it.
    pub(super) fn is_current_bitcode(&self) -> bool {
        matches!(self, Self::Bitcode(module) if bitstream::is_current(module))
    }

    pub(super) fn len(&self) -> usize {
        match self {
            Self::Bitcode(bytes) => bytes.len(),
            Self::Text(text) => text.len(),
        }
    }
}

impl Role {
    pub(super) fn target(&self) -> Option<&str> {
        match self {
            Self::Compiled { target } => target.as_deref(),
            Self::Object | Self::Member => None,
        }
    }
}

/// Collects the modules of a folder or archive, in which some files may have none.
#[derive(Default)]
struct Collection {
    parts: Vec<Part>,
    native: Vec<String>,
}

impl Collection {
    fn add(&mut self, name: &str, found: Result<Vec<Part>, LoadError>) -> Result<(), LoadError> {
        match found {
            Ok(parts) => self.parts.extend(parts),
            Err(error) => match error.cause() {
                Cause::Native | Cause::GccObject => self.native.push(name.to_owned()),
                Cause::Empty | Cause::Source(_) | Cause::Unknown | Cause::NoBitcode => {}
                _ => return Err(error),
            },
        }
        Ok(())
    }

    fn finish(self, name: &str) -> Result<Vec<Part>, LoadError> {
        if self.parts.is_empty() {
            let cause = if self.native.is_empty() { Cause::NoBitcode } else { Cause::Native };
            return Err(LoadError::new(name, cause));
        }
        if let [first, others @ ..] = &self.native[..] {
            let more = if others.is_empty() {
                String::new()
            } else {
                format!(" and {} more", others.len())
            };
            tracing::warn!(
                "no bitcode in {first}{more}; functions defined there count as outside code"
            );
        }
        Ok(self.parts)
    }
}
