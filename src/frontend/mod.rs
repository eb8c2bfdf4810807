//! The front end: turns the files that a build produces into a [`Program`].
//!
//! [`inputs`] finds the modules, [`module_loader`] reads them, [`select_modules`] keeps those that a linker would,
//! [`link`] resolves their symbols and [`lower`] translates them.

mod crash_guard;
mod demangle;
mod error;
mod inputs;
mod link;
mod llvm;
mod lower;
mod module_loader;
mod select_modules;
mod symbols;
#[cfg(test)]
mod tests;

use std::num::NonZeroUsize;
use std::path::PathBuf;

use crash_guard::Guard;
pub use crash_guard::on_failed_new;
pub use error::LoadError;
use tracing::info_span;

use crate::jobs;
use crate::program::Program;

#[derive(Clone, Debug, Default)]
pub(crate) struct LoadOptions {
    /// Which of several programs to take: a CMake or Meson target, or the file that has its `main`.
    pub program: Option<String>,
    /// How many threads and compilers may run at once; by default, one for each processor.
    pub jobs: Option<NonZeroUsize>,
    /// If LLVM crashes, hangs or exhausts memory on a corrupt input, name the file and exit with
    /// status 2. This installs signal handlers, so it suits executables, not library users.
    pub exit_on_crash: bool,
    /// The folder that caches bitcode compiled from `compile_commands.json`. `None` disables it.
    pub cache_folder: Option<PathBuf>,
    /// The size limit of the cache in `cache_folder`, or `None` for the default.
    pub cache_bytes: Option<u64>,
}

const DEFAULT_CACHE_BYTES: u64 = 2 << 30;
/// The least memory that an analysis uses per byte of input. Decides how much heap to pre-fault.
const GROWTH: usize = 40;
const MAX_PREFAULTED: usize = 320 << 20;

/// Reads the inputs and links them into one program.
pub(crate) fn load(inputs: &[PathBuf], options: &LoadOptions) -> Result<Program, LoadError> {
    let name = match inputs {
        [] => return Err(LoadError::new("the input", error::Cause::NoBitcode)),
        [only] => only.display().to_string(),
        [first, ..] => format!("{} and the other inputs", first.display()),
    };
    jobs::on_large_stack(|| load_here(inputs, &name, options))
        .map_err(|cause| LoadError::new(&name, error::Cause::NoThread(cause)))?
}

/// The release of LLVM that reads the bitcode, such as `22.1.2`.
pub(crate) fn llvm_version() -> String {
    let (major, minor, patch) = inkwell::support::get_llvm_version();
    format!("{major}.{minor}.{patch}")
}

fn load_here(inputs: &[PathBuf], name: &str, options: &LoadOptions) -> Result<Program, LoadError> {
    let jobs = jobs::count(options.jobs);
    let reading = info_span!("read").entered();
    let cache_bytes = options.cache_bytes.unwrap_or(DEFAULT_CACHE_BYTES);
    let cache = options.cache_folder.as_deref().map(|folder| (folder, cache_bytes));
    let modules = inputs::gather(inputs, options.program.as_deref(), jobs, cache)?;
    if let [only] = &modules[..]
        && jobs > 1
        && options.exit_on_crash
    {
        // Parsing one module takes only one thread, so let another pre-fault the heap meanwhile.
        crate::allocator::prefault((only.code.len() * GROWTH).min(MAX_PREFAULTED));
    }
    let guard = Guard::new(options.exit_on_crash);
    let units = module_loader::open_all(modules, jobs, &guard)?;
    let units = select_modules::select(units, options.program.as_deref(), name)?;
    drop(reading);

    let _span = info_span!("lower").entered();
    let mut program = Program::default();
    let bindings = link::link(&units, &mut program)?;
    let mut builder = lower::Builder::new(program);
    module_loader::lower_each(units, &bindings, jobs, &guard, |module, its| {
        builder.add(module, its)
    })?;
    let mut program = builder.finish();
    demangle::demangle_routines(&mut program.routines.raw, jobs);
    Ok(program)
}
