//! Lowers a global variable: its size, linkage, initial value and source name.

use super::Lowerer;
use crate::frontend::demangle;
use crate::frontend::llvm::{Linkage, Value};
use crate::program::{GlobalId, SourceVariable};

impl Lowerer<'_> {
    pub(super) fn global(&mut self, value: Value, id: GlobalId) {
        let is_constant = value.is_read_only();
        // The loader may overwrite an `externally_initialized` global, so ignore its initialiser.
        let first = value.initializer().filter(|_| !value.is_externally_initialized());
        let initializer = first.map(|first| self.initializer(first, is_constant));
        let variable = self.global_variable(value, id);
        let size = self.layout.size(value.value_type());
        let global = &mut self.out.program.globals[id];
        global.variable = variable;
        global.size = size.filter(|&size| size > 0 || initializer.is_some());
        global.initializer = initializer;
        global.is_constant = is_constant;
        global.is_thread_local = value.is_thread_local();
        global.is_vtable = demangle::is_vtable(&global.symbol);
        global.section = String::from_utf8_lossy(value.section()).into_owned();
        self.start_up_section(id);
    }

    fn global_variable(&mut self, value: Value, id: GlobalId) -> Option<SourceVariable> {
        if demangle::is_compiler_data(&self.out.program.globals[id].symbol) {
            return None;
        }
        if let Some(attachment) = value.debug_attachment() {
            return self.described_global(attachment);
        }
        let symbol = &self.out.program.globals[id].symbol;
        let name = demangle::demangle(symbol).unwrap_or_else(|| symbol.clone());
        (value.linkage() != Linkage::LLVMPrivateLinkage)
            .then(|| self.undescribed_variable(name, Some(value.value_type()), None))
    }
}
