//! Models: short descriptions, kept as data, of what functions without a body do. An example is
//! `checksum (data, size): read data[size]`. This file finds the model for a symbol.

mod hooks;
mod libc_type_sizes;
mod name_patterns;
mod parse;
mod scanner;
mod symbol;
mod syntax;
mod taint_statements;

use index_vec::IndexVec;

pub(super) use hooks::Hook;
pub(super) use libc_type_sizes::SystemType;
use name_patterns::NameTable;
pub(super) use symbol::Symbol;
pub(super) use syntax::*;
pub(crate) use taint_statements::{Sink, Text, TextHolder, TextModels, TextStatement};

/// The built-in model files, in order: a file may `use` the models of earlier files.
const BUILT_IN: [(&str, &str); 11] = [
    ("c.models", include_str!("data/c.models")),
    ("posix.models", include_str!("data/posix.models")),
    ("threads.models", include_str!("data/threads.models")),
    ("compiler.models", include_str!("data/compiler.models")),
    ("openmp.models", include_str!("data/openmp.models")),
    ("cxx_runtime.models", include_str!("data/cxx_runtime.models")),
    ("cxx_streams.models", include_str!("data/cxx_streams.models")),
    ("libstdcxx.models", include_str!("data/libstdcxx.models")),
    ("libstdcxx_cow.models", include_str!("data/libstdcxx_cow.models")),
    ("libcxx.models", include_str!("data/libcxx.models")),
    ("text.models", include_str!("data/text.models")),
];

pub(super) struct Models {
    models: IndexVec<ModelId, Model>,
    files: Vec<String>,
    /// The built-in models, then one layer for each user file. Later layers override earlier ones.
    layers: Vec<Layer>,
    pub text: TextModels,
}

#[derive(Default)]
struct Layer {
    functions: NameTable<ModelId>,
    helpers: NameTable<ModelId>,
    globals: NameTable<()>,
    allocators: NameTable<()>,
}

impl Models {
    pub(super) fn get(&self, id: ModelId) -> &Model {
        &self.models[id]
    }

    /// Finds the model for a function. `arity` is its parameter count, or `None` if it is variadic.
    pub(super) fn find(&self, symbol: &Symbol, arity: Option<usize>) -> Option<&Model> {
        let (built_in, users) = self.layers.split_first()?;
        let own = users.iter().rev().find_map(|layer| layer.functions.find(symbol));
        let model = self.get(own.or_else(|| {
            let symbol = symbol.with_abi();
            // An `&&` overload moves from its argument, so its signature must match exactly.
            match symbol.readable() {
                signature if signature.contains("&&") => built_in.functions.exact(signature),
                _ => built_in.functions.find(&symbol),
            }
        })?);
        // A function with fewer parameters than the built-in model merely shares a libc name.
        let is_namesake = model.file < BUILT_IN.len()
            && symbol.signature.is_none()
            && arity.is_some_and(|arity| arity < model.parameters);
        (!is_namesake).then_some(model)
    }

    pub(super) fn of_hook(&self, hook: Hook) -> &Model {
        self.get(self.layers[0].helpers.exact(hook.name()).expect("the built-in models define it"))
    }

    /// Whether a user's model file declares the function an allocator, which returns fresh memory.
    pub(super) fn is_allocator(&self, symbol: &str) -> bool {
        self.layers[1..].iter().any(|layer| layer.allocators.find(&Symbol::new(symbol)).is_some())
    }

    pub(super) fn is_library_global(&self, symbol: &str) -> bool {
        let symbol = Symbol::new(symbol);
        symbol.is_of_system_library()
            || self.layers.iter().any(|layer| layer.globals.find(&symbol).is_some())
    }

    pub(super) fn source_of(&self, model: &Model) -> String {
        if model.file < BUILT_IN.len() {
            "its built-in model".to_owned()
        } else {
            format!("the model at {}:{}", self.files[model.file], model.line)
        }
    }

    fn last_layer(&mut self) -> &mut Layer {
        self.layers.last_mut().expect("the built-in layer is always there")
    }

    /// The model that the statement `use NAME` refers to.
    fn named(&self, name: &str) -> Option<ModelId> {
        let mut tables = self.layers.iter().rev().flat_map(|it| [&it.helpers, &it.functions]);
        tables.find_map(|table| table.exact(name))
    }

    fn names(&self) -> impl Iterator<Item = &str> {
        self.layers.iter().flat_map(|it| it.helpers.exact_names().chain(it.functions.exact_names()))
    }

    fn sets_result(&self, statement: &Statement) -> bool {
        match statement {
            Statement::Use { model, .. } => {
                self.get(*model).statements.iter().any(|inner| self.sets_result(inner))
            }
            _ => matches!(statement, Statement::Result(_)),
        }
    }
}

#[cfg(test)]
mod tests;
