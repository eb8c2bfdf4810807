//! An LLVM module as it was found in the input, before LLVM has parsed it.

use std::path::Path;

use super::bitstream;
use crate::text::path_components;

pub(in crate::frontend) struct RawModule {
    /// The name shown in messages: a path, or `archive(member)`.
    pub name: String,
    pub code: Code,
    pub role: Role,
}

#[derive(PartialEq, Eq, Hash)]
pub(in crate::frontend) enum Code {
    Bitcode(Vec<u8>),
    Text(String),
}

/// Where a module comes from, which decides whether it is linked.
#[derive(Clone, PartialEq, Eq)]
pub(in crate::frontend) enum Role {
    /// A file of its own, outside any archive: linked whether or not its symbols are needed.
    Object,
    /// An archive member: linked only if it defines a symbol that the program needs.
    Member,
    /// From a compilation database, with its CMake or Meson target if known.
    Compiled { target: Option<String> },
}

/// Whether the `--program` value `wanted` matches this source, by path suffix or by file stem.
pub(in crate::frontend) fn is_source_named(source: &str, wanted: &str) -> bool {
    path_components(source).ends_with(&path_components(wanted))
        || Path::new(source).file_stem().is_some_and(|stem| stem == wanted)
}

impl Code {
    /// Whether this is bitcode from the same major LLVM version that pdsan uses.
    pub(in crate::frontend) fn is_current_bitcode(&self) -> bool {
        matches!(self, Self::Bitcode(module) if bitstream::is_current(module))
    }

    pub(in crate::frontend) fn len(&self) -> usize {
        match self {
            Self::Bitcode(bytes) => bytes.len(),
            Self::Text(text) => text.len(),
        }
    }
}

impl Role {
    pub(in crate::frontend) fn target(&self) -> Option<&str> {
        match self {
            Self::Compiled { target } => target.as_deref(),
            Self::Object | Self::Member => None,
        }
    }
}
