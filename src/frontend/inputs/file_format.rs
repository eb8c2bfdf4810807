//! Reads an input file, and detects its format from its content.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use super::bitstream;
use crate::frontend::error::Cause;
use crate::text::decode;

const MAX_GIB: u64 = 2;
/// How much is read to detect the format: enough to get past a source file's licence header.
const HEAD_BYTES: usize = 16 << 10;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Format {
    Bitcode,
    TextualIr,
    Archive,
    /// An object, library or executable, which may have bitcode inside.
    Native,
    Database,
    Source,
    Empty,
    Unknown,
}

pub(super) fn name(path: &Path) -> String {
    if is_standard_input(path) { "standard input".to_owned() } else { path.display().to_string() }
}

/// Returns the file's format and content. Unless `is_wanted(format)`, only `HEAD_BYTES` are read.
pub(super) fn read(
    path: &Path,
    is_wanted: impl Fn(Format) -> bool,
) -> Result<(Format, Vec<u8>), Cause> {
    let (mut source, size): (Box<dyn Read>, u64) = if is_standard_input(path) {
        (Box::new(io::stdin()), 0)
    } else {
        let file = File::open(path)?;
        let size = file.metadata()?.len();
        (Box::new(file), size)
    };
    let mut bytes = Vec::new();
    source.by_ref().take(HEAD_BYTES as u64).read_to_end(&mut bytes)?;
    let format = Format::of(&bytes);
    if is_wanted(format) {
        let limit = MAX_GIB << 30;
        if size <= limit {
            bytes.try_reserve(size as usize).map_err(io::Error::other)?;
            source.take(limit).read_to_end(&mut bytes)?;
        }
        if size.max(bytes.len() as u64) > limit {
            return Err(Cause::TooLarge(MAX_GIB));
        }
    }
    Ok((format, bytes))
}

fn is_standard_input(path: &Path) -> bool {
    path == Path::new("-")
}

impl Format {
    pub(super) fn of(bytes: &[u8]) -> Self {
        let head = &bytes[..bytes.len().min(HEAD_BYTES)];
        if bitstream::is_bitcode(head) {
            return Self::Bitcode;
        }
        match object::FileKind::parse(head) {
            _ if head.starts_with(b"!<arch>\n") || head.starts_with(b"!<thin>\n") => Self::Archive,
            Ok(object::FileKind::Archive) => Self::Archive,
            Ok(_) => Self::Native,
            Err(_) if head.starts_with(b"\x7fELF") || head.starts_with(b"\0asm") => Self::Native,
            // Strip the BOM first: if `head` ends mid-character, all of it is decoded as Latin-1.
            Err(_) => Self::of_text(&decode(head.strip_prefix(b"\xef\xbb\xbf").unwrap_or(head))),
        }
    }

    fn of_text(text: &str) -> Self {
        const IR_WORDS: [&str; 7] = [
            "source_filename",
            "target datalayout",
            "target triple",
            "define ",
            "declare ",
            "attributes #",
            "module asm",
        ];
        const SOURCE_MARKS: [&str; 6] = ["#include", "#define", "#pragma", "/*", "//", ";"];
        if text.contains('\0') {
            return Self::Unknown;
        }
        let mut lines = text.lines().map(str::trim).filter(|line| !line.is_empty()).peekable();
        if lines.peek().is_none() {
            return Self::Empty;
        }
        let Some(first) = lines.find(|line| !line.starts_with(';')) else { return Self::TextualIr };
        let defines_name = first.starts_with(['@', '%', '$', '!']) && first.contains('=');
        if defines_name || IR_WORDS.iter().any(|word| first.starts_with(word)) {
            Self::TextualIr
        } else if text
            .trim_start()
            .strip_prefix('[')
            .is_some_and(|rest| rest.trim_start().starts_with(['{', ']']))
        {
            Self::Database
        } else if text.starts_with("; ModuleID") {
            Self::TextualIr
        } else if SOURCE_MARKS.iter().any(|mark| text.contains(mark)) || text.contains("main(") {
            Self::Source
        } else {
            Self::Unknown
        }
    }
}
