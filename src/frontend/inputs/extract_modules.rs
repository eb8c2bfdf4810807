//! Extracts the LLVM modules from a bitcode file, an object with embedded bitcode, or an archive.

use std::borrow::Cow;
use std::path::Path;

use object::read::archive::ArchiveFile;
use object::{Object, ObjectSection};

use super::database::{self, Request};
use super::file_format::{self, Format};
use super::{Code, RawModule, Role, bitstream};
use crate::frontend::error::{Cause, LoadError};
use crate::text::{decode, with_more};

/// The sections of, in order, `-ffat-lto-objects`, `-fembed-bitcode` and macOS's `-fembed-bitcode`.
const BITCODE_SECTIONS: [&str; 3] = [".llvm.lto", ".llvmbc", "__bitcode"];

/// Reads the modules of a file in any supported format. A `compile_commands.json` is compiled.
pub(super) fn read(path: &Path, request: &Request) -> Result<Vec<RawModule>, LoadError> {
    let name = file_format::name(path);
    let fail = |cause| LoadError::new(&name, cause);
    let (format, bytes) =
        file_format::read(path, |format| format != Format::Unknown).map_err(fail)?;
    match format {
        Format::Database => database::compile(path, &bytes, request).map_err(fail),
        Format::Archive => archive(path, &bytes),
        _ => modules(&name, format, &bytes, &Role::Object),
    }
}

/// The modules of a file that is neither an archive nor a compilation database.
pub(super) fn modules(
    name: &str,
    format: Format,
    bytes: &[u8],
    role: &Role,
) -> Result<Vec<RawModule>, LoadError> {
    let split = |bitcode| Ok(bitstream::split(bitcode)?.into_iter().map(Code::Bitcode).collect());
    let codes: Vec<Code> = match format {
        Format::Bitcode => split(bytes),
        Format::Native => embedded_bitcode(bytes).and_then(split),
        Format::TextualIr => Ok(vec![Code::Text(decode(bytes))]),
        Format::Source => Err(Cause::Source(shlex::try_quote(name).unwrap_or(name.into()).into())),
        Format::Empty => Err(Cause::Empty),
        Format::Archive | Format::Database | Format::Unknown => Err(Cause::Unknown),
    }
    .map_err(|cause| LoadError::new(name, cause))?;
    let is_single = codes.len() == 1;
    let raw = |(code, number)| {
        let name = if is_single { name.to_owned() } else { format!("{name}(module {number})") };
        RawModule { name, code, role: role.clone() }
    };
    Ok(codes.into_iter().zip(1..).map(raw).collect())
}

pub(super) fn archive(path: &Path, bytes: &[u8]) -> Result<Vec<RawModule>, LoadError> {
    let archive_name = file_format::name(path);
    let damaged = |cause| LoadError::new(&archive_name, cause);
    let mut collection = Collection::default();
    for member in ArchiveFile::parse(bytes).map_err(damaged)?.members() {
        let member = member.map_err(damaged)?;
        let member_name = String::from_utf8_lossy(member.name());
        let name = format!("{archive_name}({member_name})");
        let content = if member.is_thin() {
            let location = path.parent().unwrap_or(path).join(&*member_name);
            let content = file_format::read(&location, |format| format != Format::Unknown);
            Cow::Owned(content.map_err(|cause| LoadError::new(&name, cause))?.1)
        } else {
            Cow::Borrowed(member.data(bytes).map_err(damaged)?)
        };
        // Skip a Rust library's `.rmeta` member, which looks like an object but is only metadata.
        if !member_name.ends_with(".rmeta") {
            collection.add(&name, modules(&name, Format::of(&content), &content, &Role::Member))?;
        }
    }
    collection.finish(&archive_name)
}

fn embedded_bitcode(bytes: &[u8]) -> Result<&[u8], Cause> {
    use object::FileKind::*;
    let is_readable = bytes.starts_with(b"\x7fELF")
        || matches!(
            object::FileKind::parse(bytes),
            Ok(MachO32 | MachO64 | Coff | CoffBig | Pe32 | Pe64)
        );
    if !is_readable {
        return Err(Cause::Native);
    }
    let object = object::File::parse(bytes)?;
    for section in BITCODE_SECTIONS.iter().filter_map(|name| object.section_by_name(name)) {
        let content = section.data()?;
        if bitstream::is_bitcode(content) {
            return Ok(content);
        }
    }
    let is_from_gcc =
        object.sections().any(|it| it.name().is_ok_and(|name| name.starts_with(".gnu.lto_")));
    Err(if is_from_gcc { Cause::GccObject } else { Cause::Native })
}

/// Collects the modules of a folder or archive, tolerating files that hold no bitcode.
#[derive(Default)]
pub(super) struct Collection {
    pub modules: Vec<RawModule>,
    /// The names of the objects that have only machine code.
    native: Vec<String>,
}

impl Collection {
    pub(super) fn add(
        &mut self,
        name: &str,
        found: Result<Vec<RawModule>, LoadError>,
    ) -> Result<(), LoadError> {
        match found {
            Ok(modules) => self.modules.extend(modules),
            Err(error) => match error.cause() {
                Cause::Native | Cause::GccObject => self.native.push(name.to_owned()),
                Cause::Empty | Cause::Source(_) | Cause::Unknown | Cause::NoBitcode => {}
                _ => return Err(error),
            },
        }
        Ok(())
    }

    pub(super) fn finish(self, name: &str) -> Result<Vec<RawModule>, LoadError> {
        if self.modules.is_empty() {
            let cause = if self.native.is_empty() { Cause::NoBitcode } else { Cause::Native };
            return Err(LoadError::new(name, cause));
        }
        if let [first, others @ ..] = &self.native[..] {
            let files = with_more([first], others.len());
            tracing::warn!("no bitcode in {files}; functions defined there count as outside code");
        }
        Ok(self.modules)
    }
}
