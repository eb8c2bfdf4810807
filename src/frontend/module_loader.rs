//! Parses the input's LLVM modules, passes them in order to lowering, and frees them.
//!
//! Much of a C++ module is inline functions that other modules have too. So a module is first
//! opened without function bodies, and only the bodies that symbol resolution chooses are read.

use std::sync::Arc;

use super::crash_guard::Guard;
use super::error::{Cause, LoadError};
use super::inputs::{Code, RawModule};
use super::llvm::Module;
use super::symbols::{self, Binding, Symbol};
use crate::jobs;

/// A parsed module takes about 25 times its file size in memory. So modules beyond this many bytes
/// of input are freed once their symbols are known, and parsed again for lowering. This limit also
/// bounds how many bytes are parsed ahead of lowering.
const RESIDENT_BYTES: usize = 32 << 20;

pub(super) struct Unit {
    pub raw: RawModule,
    pub symbols: Vec<Symbol>,
    pub pointer_size: u32,
    /// The source file that the module was compiled from, or else the module's name.
    pub source: Arc<str>,
    is_lazy: bool,
    module: Option<Module>,
}

/// Reads the symbols of each module.
pub(super) fn open_all(
    modules: Vec<RawModule>,
    jobs: usize,
    guard: &Guard,
) -> Result<Vec<Unit>, LoadError> {
    // LLVM aborts if a lazily read function body is corrupt, so read lazily only if `guard` is
    // there to report the crash.
    let may_be_lazy = modules.len() > 1 && guard.is_enabled();
    let mut bytes_before = 0;
    let plan = modules.into_iter().map(|raw| {
        let stays = bytes_before < RESIDENT_BYTES;
        bytes_before += raw.code.len();
        (raw, stays)
    });
    let plan: Vec<(RawModule, bool)> = plan.collect();
    let contents = jobs::try_map(&plan, jobs, |(raw, stays)| {
        guard.watch(&raw.name, raw.code.len(), || {
            // Auto-upgrading old bitcode may add declarations, which lazy loading would miss.
            let is_lazy = may_be_lazy && raw.code.is_current_bitcode();
            let module = open(raw, is_lazy)?;
            // Tools like `llvm-link` put their own name here, so require a file extension.
            let source = Some(module.source_file()).filter(|name| name.contains('.'));
            let source = source.as_ref().unwrap_or(&raw.name).as_str().into();
            let (symbols, pointer_size) = (symbols::read(&module), module.layout().pointer_size());
            Ok((symbols, pointer_size, source, is_lazy, stays.then_some(module)))
        })
    })?;
    let unit = |((raw, _), (symbols, pointer_size, source, is_lazy, module))| Unit {
        raw,
        symbols,
        pointer_size,
        source,
        is_lazy,
        module,
    };
    Ok(plan.into_iter().zip(contents).map(unit).collect())
}

/// A module in which the function bodies that symbol resolution chose have been read.
struct Loaded<'a> {
    name: String,
    size: usize,
    module: Module,
    bindings: &'a [Binding],
}

/// Passes each module to `lower`, in order, so that ids are deterministic. Meanwhile other threads
/// parse later modules and free earlier ones, which is most of the work.
pub(super) fn lower_each(
    units: Vec<Unit>,
    bindings: &[Vec<Binding>],
    jobs: usize,
    guard: &Guard,
    mut lower: impl FnMut(&Module, &[Binding]) + Send,
) -> Result<(), LoadError> {
    let last = units.len().saturating_sub(1);
    let items = units.into_iter().zip(bindings).map(|(unit, bindings)| {
        let size = unit.raw.code.len();
        ((unit, bindings), size)
    });
    jobs::Pipeline {
        budget: RESIDENT_BYTES,
        prepare: |(unit, bindings): (Unit, _)| unit.load(Vec::as_slice(bindings), guard),
        consume: |Loaded { name, size, module, bindings }: &Loaded| {
            guard.watch(name, *size, || lower(module, bindings));
        },
        dispose: |position, Loaded { name, module, .. }| match position == last {
            true => free_last(name, module, guard.clone()),
            false => guard.blame(&name, || drop(module)),
        },
    }
    .run(items.collect(), jobs)
}

impl Unit {
    fn load<'a>(self, bindings: &'a [Binding], guard: &Guard) -> Result<Loaded<'a>, LoadError> {
        let Self { raw, is_lazy, module, .. } = self;
        let size = raw.code.len();
        let module = guard.watch(&raw.name, size, || {
            let module = module.map_or_else(|| open(&raw, is_lazy), Ok)?;
            if !is_lazy {
                return Ok(module);
            }
            let _span = tracing::debug_span!("bodies", name = raw.name).entered();
            let read = module.with_bodies(bindings.iter().map(|binding| binding.is_chosen));
            read.map_err(|fault| LoadError::new(&raw.name, Cause::Damaged(fault)))
        })?;
        Ok(Loaded { name: raw.name, size, module, bindings })
    }
}

fn open(raw: &RawModule, is_lazy: bool) -> Result<Module, LoadError> {
    let _span = tracing::debug_span!("module", name = raw.name).entered();
    match &raw.code {
        Code::Bitcode(bytes) => Module::from_bitcode(bytes, is_lazy).map_err(Cause::Damaged),
        Code::Text(text) => Module::from_text(text).map_err(Cause::InvalidText),
    }
    .map_err(|cause| LoadError::new(&raw.name, cause))
}

/// Frees the last module on a detached thread, since freeing takes a fifth as long as reading.
fn free_last(name: String, module: Module, guard: Guard) {
    // If the thread cannot start, the module is dropped here with the closure.
    let _ = jobs::builder().spawn(move || {
        guard.blame(&name, || drop(module));
        // SAFETY: this only returns free pages to the OS, which glibc keeps in a per-thread arena.
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        unsafe {
            libc::malloc_trim(0);
        }
    });
}
