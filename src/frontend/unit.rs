//! The modules of the input: reading them, and freeing them.

use std::sync::Arc;
use std::sync::mpsc::{Sender, channel};

use super::error::{Cause, LoadError};
use super::guard::Guard;
use super::inputs::{Code, Part};
use super::llvm::Module;
use super::symbols::{self, Symbol};
use crate::jobs;

/// Modules take some 25 times their size in memory. Those past this many bytes of input are
/// freed once their symbols are known, and read again when their turn comes.
const RESIDENT_BYTES: usize = 32 << 20;

pub(super) struct Unit {
    pub part: Part,
    pub symbols: Vec<Symbol>,
    pub pointer_size: u32,
    /// The source that it was compiled from, or else its own name.
    pub source: Arc<str>,
    module: Option<Module>,
}

pub(super) fn read_all(
    parts: Vec<Part>,
    jobs: usize,
    guard: &Guard,
) -> Result<Vec<Unit>, LoadError> {
    let mut bytes_before = 0;
    let plan: Vec<(&Part, bool)> = parts
        .iter()
        .map(|part| {
            let stays = bytes_before < RESIDENT_BYTES;
            bytes_before += part.code.len();
            (part, stays)
        })
        .collect();
    let contents = jobs::try_map(&plan, jobs, |&(part, stays)| {
        guard.watch(&part.name, part.code.len(), || {
            let module = parse(part)?;
            // Tools put their own name there, as `llvm-link` does.
            let source = Some(module.source_file()).filter(|name| name.contains('.'));
            let source = source.as_ref().unwrap_or(&part.name).as_str().into();
            Ok((
                symbols::read(&module),
                module.layout().pointer_size(),
                source,
                stays.then_some(module),
            ))
        })
    })?;
    let unit = |(part, (symbols, pointer_size, source, module))| Unit {
        part,
        symbols,
        pointer_size,
        source,
        module,
    };
    Ok(parts.into_iter().zip(contents).map(unit).collect())
}

impl Unit {
    pub(super) fn take_module(&mut self, guard: &Guard) -> Result<Module, LoadError> {
        let part = &self.part;
        self.module
            .take()
            .map_or_else(|| guard.watch(&part.name, part.code.len(), || parse(part)), Ok)
    }
}

fn parse(part: &Part) -> Result<Module, LoadError> {
    let _span = tracing::debug_span!("module", name = part.name).entered();
    match &part.code {
        Code::Bitcode(bytes) => Module::from_bitcode(bytes).map_err(Cause::Damaged),
        Code::Text(text) => Module::from_text(text).map_err(Cause::InvalidText),
    }
    .map_err(|cause| LoadError::new(&part.name, cause))
}

/// Frees modules on a thread for which nobody waits: that takes a fifth as long as reading them.
pub(super) struct Disposal(Sender<(String, Module)>);

impl Disposal {
    pub(super) fn new(guard: &Guard) -> Self {
        let (sender, modules) = channel::<(String, Module)>();
        let guard = guard.clone();
        // Without the thread the channel is closed, and `free` does the work itself.
        let _ = jobs::builder().spawn(move || {
            for (name, module) in modules {
                guard.blame(&name, || drop(module));
            }
            // SAFETY: it only hands free pages back, which glibc would keep for one thread.
            #[cfg(all(target_os = "linux", target_env = "gnu"))]
            unsafe {
                libc::malloc_trim(0);
            }
        });
        Self(sender)
    }

    pub(super) fn free(&self, name: String, module: Module) {
        drop(self.0.send((name, module)));
    }
}
