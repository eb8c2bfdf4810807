//! From the files that a build produces to a [`Program`].

mod error;
mod link;
mod llvm;
mod lower;
mod names;
mod symbols;
mod unit;

use std::path::PathBuf;

use error::Cause;
pub use error::LoadError;

use crate::program::Program;

#[derive(Clone, Debug, Default)]
pub(crate) struct LoadOptions {
    /// Which program of a compilation database to take, by the file that has its `main`.
    pub program: Option<String>,
    /// How many threads and compilers may run at once; by default, one for each processor.
    pub jobs: Option<std::num::NonZeroUsize>,
    /// If LLVM crashes, hangs or runs away on a damaged input, name the file and end the process
    /// with status 2. This installs signal handlers for a while, so it is for commands.
    pub exit_on_crash: bool,
}

/// Reads the inputs and links them into one program.
pub(crate) fn load(inputs: &[PathBuf], _options: &LoadOptions) -> Result<Program, LoadError> {
    let mut units = Vec::new();
    for path in inputs {
        let _span = tracing::info_span!("read").entered();
        let name = path.display().to_string();
        let bytes = std::fs::read(path).map_err(|cause| LoadError::new(&name, cause))?;
        let module = if bytes.starts_with(b"BC\xc0\xde") {
            llvm::Module::from_bitcode(&bytes)
        } else {
            llvm::Module::from_text(&crate::text::decode(&bytes))
        }
        .map_err(|cause| LoadError::new(&name, Cause::Damaged(cause)))?;
        units.push(unit::Unit { name, symbols: symbols::read(&module), module });
    }
    let _span = tracing::info_span!("lower").entered();
    let mut program = Program::default();
    let bindings = link::link(&units, &mut program)?;
    let mut builder = lower::Builder::new(program);
    for (unit, bindings) in units.iter().zip(&bindings) {
        builder.add(&unit.module, bindings);
    }
    std::thread::spawn(move || drop(units));
    Ok(builder.finish())
}

/// The release of LLVM that reads the bitcode, such as `22.1.2`.
pub(crate) fn llvm_version() -> String {
    let (major, minor, patch) = inkwell::support::get_llvm_version();
    format!("{major}.{minor}.{patch}")
}
