//! One module of the input.

use super::llvm::Module;
use super::symbols::Symbol;

pub(super) struct Unit {
    pub name: String,
    pub symbols: Vec<Symbol>,
    pub module: Module,
}
