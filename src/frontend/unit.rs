//! The modules of the input: reading them, and freeing them.
//!
//! Much of a C++ module is inline functions that other modules have too. So a module is first
//! opened without the bodies of its functions, and only those that linking chooses are read.

use std::sync::Arc;

use super::error::{Cause, LoadError};
use super::guard::Guard;
use super::inputs::{Code, Part};
use super::link::Binding;
use super::llvm::Module;
use super::symbols::{self, Symbol};
use crate::jobs;

/// Modules take some 25 times their size in memory. Those past this many bytes of input are
/// freed once their symbols are known, and opened again when their turn comes. At most as many
/// bytes again are then read ahead.
const RESIDENT_BYTES: usize = 32 << 20;

pub(super) struct Unit {
    pub part: Part,
    pub symbols: Vec<Symbol>,
    pub pointer_size: u32,
    /// The source that it was compiled from, or else its own name.
    pub source: Arc<str>,
    is_lazy: bool,
    module: Option<Module>,
}

/// Reads the symbols of each part.
pub(super) fn open_all(
    parts: Vec<Part>,
    jobs: usize,
    guard: &Guard,
) -> Result<Vec<Unit>, LoadError> {
    // Damage in a body that is read later ends the process, which only the guard does cleanly.
    let may_be_lazy = parts.len() > 1 && guard.is_enabled();
    let mut bytes_before = 0;
    let plan = parts.into_iter().map(|part| {
        let stays = bytes_before < RESIDENT_BYTES;
        bytes_before += part.code.len();
        (part, stays)
    });
    let plan: Vec<(Part, bool)> = plan.collect();
    let contents = jobs::try_map(&plan, jobs, |(part, stays)| {
        guard.watch(&part.name, part.code.len(), || {
            // Upgrading an older body may declare further functions, whose symbols would be missed.
            let is_lazy = may_be_lazy && part.code.is_current_bitcode();
            let module = open(part, is_lazy)?;
            // Tools put their own name there, as `llvm-link` does.
            let source = Some(module.source_file()).filter(|name| name.contains('.'));
            let source = source.as_ref().unwrap_or(&part.name).as_str().into();
            let (symbols, pointer_size) = (symbols::read(&module), module.layout().pointer_size());
            Ok((symbols, pointer_size, source, is_lazy, stays.then_some(module)))
        })
    })?;
    let unit = |((part, _), (symbols, pointer_size, source, is_lazy, module))| Unit {
        part,
        symbols,
        pointer_size,
        source,
        is_lazy,
        module,
    };
    Ok(plan.into_iter().zip(contents).map(unit).collect())
}

/// A module with the bodies of its chosen functions.
struct Loaded<'a> {
    name: String,
    size: usize,
    module: Module,
    bindings: &'a [Binding],
}

/// Hands each module to `lower`, in order, while other threads read the next ones and free the
/// earlier ones. That is most of the work, and the order keeps the program's numbering the same.
pub(super) fn lower_each(
    units: Vec<Unit>,
    bindings: &[Vec<Binding>],
    jobs: usize,
    guard: &Guard,
    mut lower: impl FnMut(&Module, &[Binding]) + Send,
) -> Result<(), LoadError> {
    let last = units.len().saturating_sub(1);
    let items = units.into_iter().zip(bindings).map(|(unit, bindings)| {
        let size = unit.part.code.len();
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
        let Self { part, is_lazy, module, .. } = self;
        let size = part.code.len();
        let module = guard.watch(&part.name, size, || {
            let module = module.map_or_else(|| open(&part, is_lazy), Ok)?;
            if !is_lazy {
                return Ok(module);
            }
            let _span = tracing::debug_span!("bodies", name = part.name).entered();
            let read = module.with_bodies(bindings.iter().map(|binding| binding.is_chosen));
            read.map_err(|fault| LoadError::new(&part.name, Cause::Damaged(fault)))
        })?;
        Ok(Loaded { name: part.name, size, module, bindings })
    }
}

fn open(part: &Part, is_lazy: bool) -> Result<Module, LoadError> {
    let _span = tracing::debug_span!("module", name = part.name).entered();
    match &part.code {
        Code::Bitcode(bytes) => Module::from_bitcode(bytes, is_lazy).map_err(Cause::Damaged),
        Code::Text(text) => Module::from_text(text).map_err(Cause::InvalidText),
    }
    .map_err(|cause| LoadError::new(&part.name, cause))
}

/// Frees it on a thread for which nobody waits: that takes a fifth as long as reading it.
fn free_last(name: String, module: Module, guard: Guard) {
    // If the thread cannot start, the module is dropped here with the closure.
    let _ = jobs::builder().spawn(move || {
        guard.blame(&name, || drop(module));
        // SAFETY: it only hands free pages back, which glibc would keep for one thread.
        #[cfg(all(target_os = "linux", target_env = "gnu"))]
        unsafe {
            libc::malloc_trim(0);
        }
    });
}
