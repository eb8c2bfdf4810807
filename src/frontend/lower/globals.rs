//! Global variables, and the lists of constructors and destructors.

use super::Lowerer;
use crate::frontend::llvm::{Linkage, Value};
use crate::frontend::names;
use crate::program::{Constant, GlobalId, SourceVariable};

const DEFAULT_PRIORITY: i64 = 65535;

impl Lowerer<'_> {
    pub(super) fn global(&mut self, value: Value, id: GlobalId) {
        let is_constant = value.is_read_only();
        let initializer = value.initializer().map(|first| self.initializer(first, is_constant));
        let variable = self.global_variable(value, id);
        let size = self.layout.size(value.value_type());
        let global = &mut self.out.program.globals[id];
        global.variable = variable;
        global.size = size.filter(|&size| size > 0 || initializer.is_some());
        global.initializer = initializer;
        global.is_constant = is_constant;
        global.is_thread_local = value.is_thread_local();
        global.is_vtable = names::is_vtable(&global.symbol);
        self.startup_section(value.section(), id);
    }

    /// Takes the functions from `llvm.global_ctors` and `llvm.global_dtors`.
    pub(super) fn directive(&mut self, value: Value) {
        let are_constructors = match &*value.name() {
            "llvm.global_ctors" => true,
            "llvm.global_dtors" => false,
            _ => return,
        };
        let entries = value.is_variable().then(|| value.initializer()).flatten();
        for entry in entries.into_iter().flat_map(Value::operands) {
            if !entry.is_struct() || entry.operand_count() < 3 {
                continue;
            }
            // It initialises an inline variable, of which another module's copy was chosen.
            let subject = self.layout.split_address(entry.operand(2)).0;
            if self.bindings.get(&subject).is_some_and(|binding| !binding.is_chosen) {
                continue;
            }
            let priority = entry.operand(0).integer().unwrap_or(DEFAULT_PRIORITY);
            let function = self.constant(entry.operand(1));
            let out = &mut *self.out;
            let list = if are_constructors { &mut out.constructors } else { &mut out.destructors };
            list.extend(out.program.function_named_by(function).map(|id| (priority, id)));
        }
    }

    /// Function pointers in these sections are called by the loader.
    fn startup_section(&mut self, section: &[u8], id: GlobalId) {
        let is_in = |names: &[&str]| names.iter().any(|name| section.starts_with(name.as_bytes()));
        let out = &mut *self.out;
        let (list, priority) = if is_in(&[".preinit_array"]) {
            (&mut out.constructors, -1)
        } else if is_in(&[".init_array", ".ctors", ".CRT$X", "__DATA,__mod_init_func"]) {
            let suffix = String::from_utf8_lossy(section).rsplit('.').next().map(str::parse);
            (&mut out.constructors, suffix.and_then(Result::ok).unwrap_or(DEFAULT_PRIORITY))
        } else if is_in(&[".fini_array", ".dtors", "__DATA,__mod_term_func"]) {
            (&mut out.destructors, DEFAULT_PRIORITY)
        } else {
            return;
        };
        let initializer = &out.program.globals[id].initializer;
        for &(_, address) in initializer.iter().flat_map(|first| &first.addresses) {
            if let Constant::Function(function) = out.program.constants[address] {
                list.push((priority, function));
            }
        }
    }

    fn global_variable(&mut self, value: Value, id: GlobalId) -> Option<SourceVariable> {
        if names::is_compiler_data(&self.out.program.globals[id].symbol) {
            return None;
        }
        if let Some(attachment) = value.debug_attachment() {
            return self.described_global(attachment);
        }
        let symbol = &self.out.program.globals[id].symbol;
        let name = names::demangle(symbol).unwrap_or_else(|| symbol.clone());
        (value.linkage() != Linkage::LLVMPrivateLinkage)
            .then(|| self.undescribed_variable(name, Some(value.value_type()), None))
    }
}
