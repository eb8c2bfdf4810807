//! Links a program against descriptions of the code that is outside the input.
//!
//! [`link`] makes a program self-contained. Every call of a function without a body becomes a few
//! primitive instructions that say what it may do, taken from a model, from LLVM's attributes or
//! from the rule for unknown code. `strlen(s)` becomes a read of the array at `s`. One root
//! function stands for whatever starts the program.
//!
//! A *model* describes a library function's effects. *Unknown code* has neither a body nor a model,
//! and memory has *escaped* if unknown code can reach it.

mod assumption;
mod call_replacer;
mod code_builder;
mod expand_model;
mod fixed_addresses;
mod format_string;
mod models;
mod replace_calls;
mod startup_shutdown;
#[cfg(test)]
mod tests;
mod unmodelled;

use std::io;
use std::path::PathBuf;

use crate::program::{FunctionId, Program};
use crate::text::{SyntaxError, read_text};
pub use assumption::{Assumption, AssumptionKind};
use call_replacer::Linker;
use models::Models;
pub(crate) use models::{Sink, Text, TextHolder, TextModels, TextStatement};

#[derive(Clone, Debug, Default)]
pub(crate) struct LinkOptions {
    /// The names of the entry functions, if execution does not start in `main`.
    pub entries: Vec<String>,
    /// Assume that code outside the input never refers to the input's symbols.
    pub closed: bool,
    /// Assume that unknown code does nothing. Unsound, but shows which results depend on such code.
    pub unknown_code_is_inert: bool,
    /// Later files override earlier ones, and all of them override the built-in models.
    pub model_files: Vec<PathBuf>,
}

/// A program in which every function has a body, and no `Op::Caught` or `Op::Assembly` remains.
#[derive(Debug)]
pub(crate) struct Linked {
    pub program: Program,
    /// The generated function in which every execution starts.
    pub root: FunctionId,
    /// The generated function that is called in place of any function with no body and no model.
    pub unknown_code: FunctionId,
    /// The generated function that all function pointers in library-owned memory point to.
    pub library_method: FunctionId,
    /// The assumptions made about outside code, repeated for each function that relies on them.
    pub assumptions: Vec<Assumption>,
    pub text_models: TextModels,
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum LinkError {
    #[error("cannot read the models in {0}")]
    UnreadableModels(#[from] io::Error),
    #[error(transparent)]
    InvalidModels(#[from] SyntaxError),
    #[error(transparent)]
    UnknownEntry(#[from] startup_shutdown::UnknownEntry),
}

/// The source-level name of the function with this symbol, without its parameters.
pub(crate) fn source_name(symbol: &str) -> String {
    let symbol = models::Symbol::new(symbol);
    let name = symbol.qualified_name().unwrap_or(symbol.plain);
    // Undo glibc's renamings, such as `__memcpy_chk` for `memcpy` and `__isoc99_scanf` for `scanf`.
    let renamed = name.strip_prefix("__").and_then(|it| it.strip_suffix("_chk"));
    let versioned = ["__isoc99_", "__isoc23_"].iter().find_map(|it| name.strip_prefix(it));
    let name = renamed.or(versioned).unwrap_or(name);
    // Remove libc++'s inline namespace `__1` and its `[abi:...]` tags.
    name.split("[abi:").next().unwrap_or(name).replace("std::__1::", "std::")
}

pub(crate) fn link(mut program: Program, options: &LinkOptions) -> Result<Linked, LinkError> {
    let _span = tracing::info_span!("link").entered();
    let imports = |name: &str| {
        program.functions.iter().any(|function| !function.has_body() && function.symbol == name)
    };
    let mut models = Models::built_in();
    for path in &options.model_files {
        models.add(&path.display().to_string(), &read_text(path)?)?;
    }
    program.cancels_threads = imports("pthread_cancel");
    for function in &mut program.functions {
        function.attributes.returns_fresh_memory |= models.is_allocator(&function.symbol);
    }
    let start = startup_shutdown::Start::choose(&program, &options.entries)?;

    let mut linker = Linker::new(program, &models, options.closed);
    linker.resolve_addresses();
    linker.let_exceptions_cross_c();
    linker.replace_outside_calls();
    linker.define_unknown_code(options.unknown_code_is_inert);
    let root = linker.define_root(&start);
    Ok(Linked {
        root,
        unknown_code: linker.synthetics.unknown_code,
        library_method: linker.synthetics.library_method,
        program: linker.program,
        assumptions: linker.assumptions,
        text_models: models.text,
    })
}
