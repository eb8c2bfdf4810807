//! The errors of loading and linking the input files, with advice on fixing them.

use std::collections::BTreeSet;
use std::fmt;

/// An input that cannot be read or linked. The message names the file and the cause.
#[derive(Debug, thiserror::Error)]
#[error("{input}: {cause}")]
pub struct LoadError {
    input: String,
    cause: Cause,
}

#[derive(Debug, thiserror::Error)]
pub(super) enum Cause {
    #[error("{0}")]
    Io(#[from] std::io::Error),
    #[error("out of memory, or of threads: cannot start one to read it: {0}")]
    NoThread(std::io::Error),
    #[error("larger than the limit of {0} GiB for one file; give its parts instead")]
    TooLarge(u64),
    #[error("the file is empty; build it again, as with `clang -g -c -emit-llvm FILE.c`")]
    Empty,
    #[error("names no input")]
    EmptyList,
    #[error(
        "this is source code, and pdsan reads bitcode; compile it with \
         `clang -g -c -emit-llvm {0}` and give the .bc file"
    )]
    Source(String),
    #[error(
        "native code without bitcode; build it with `clang -g -flto` or `-fembed-bitcode`, \
         or give the build's compile_commands.json"
    )]
    Native,
    #[error(
        "an LTO object from GCC, which holds no LLVM bitcode; build it with `clang -g -flto`, \
         or give the build's compile_commands.json"
    )]
    GccObject,
    #[error(
        "not bitcode, textual IR, an object, an archive or a compilation database; \
         make bitcode with `clang -g -c -emit-llvm FILE.c`"
    )]
    Unknown,
    #[error(
        "holds no bitcode; build with `clang -g -flto`, or make a compile_commands.json \
         with `cmake -DCMAKE_EXPORT_COMPILE_COMMANDS=ON` or `bear -- make`"
    )]
    NoBitcode,
    #[error("holds no bitcode, but a compilation database; give {0} instead")]
    DatabaseBelow(String),
    #[error(
        "bitcode from LLVM {producer}, and this pdsan reads up to LLVM {reader}; \
         compile it with `clang-{reader} -g -c -emit-llvm`"
    )]
    Newer { producer: u32, reader: u32 },
    #[error("damaged or invalid bitcode: {0}; build the file again")]
    Damaged(String),
    #[error("damaged object or archive: {0}; build the file again")]
    DamagedContainer(#[from] object::Error),
    #[error("invalid textual IR: {0}")]
    InvalidText(String),
    #[error(
        "compiled for {bits}-bit pointers, but {other} for {other_bits}-bit ones; \
         give the files of one target"
    )]
    MixedTargets { bits: u32, other: String, other_bits: u32 },
    #[error("`{name}` is also defined in {other}; leave one of the two out")]
    Duplicate { name: String, other: String },
    #[error(
        "a second `main`, after the one in {other}; leave one of the two out, \
         or choose one with `--program FILE`"
    )]
    SecondMain { other: String },
    #[error("builds several programs; choose one with `--program NAME`: {0}")]
    SeveralPrograms(Choices),
    #[error("has no program `{wanted}`; {}{choices}", choices.introduction())]
    UnknownProgram { wanted: String, choices: Choices },
    #[error("invalid compilation database: {0}")]
    InvalidDatabase(String),
    #[error(
        "needs clang to compile its entries, and none is on the PATH; install clang-{0}, \
         or name a clang in PDSAN_CLANG"
    )]
    NoCompiler(u32),
    #[error(
        "cannot compile {file}; build the project first if it generates sources, \
         or take the entry out\n{report}"
    )]
    Compilation { file: String, report: String },
}

/// The valid values of `--program`, for listing in an error message.
#[derive(Debug)]
pub(super) struct Choices {
    programs: Vec<String>,
    libraries: BTreeSet<String>,
}

impl Choices {
    pub(super) fn new(programs: impl Iterator<Item = String>, libraries: BTreeSet<String>) -> Self {
        let mut seen = BTreeSet::new();
        Self { programs: programs.filter(|name| seen.insert(name.clone())).collect(), libraries }
    }

    fn introduction(&self) -> &'static str {
        if self.programs.is_empty() { "no file defines `main`" } else { "choose one of " }
    }
}

impl fmt::Display for Choices {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.programs.join(", "))?;
        for (position, library) in self.libraries.iter().enumerate() {
            write!(out, "{}{library}", if position == 0 { "; its libraries are " } else { ", " })?;
        }
        Ok(())
    }
}

impl LoadError {
    pub(super) fn new(input: impl ToString, cause: impl Into<Cause>) -> Self {
        Self { input: input.to_string(), cause: cause.into() }
    }

    pub(super) fn cause(&self) -> &Cause {
        &self.cause
    }
}
