//! A module's symbol table: the symbols that it defines and references, as a linker sees them.

use rustc_hash::{FxHashMap, FxHashSet};

use super::llvm::{Linkage, Module, Value};
use crate::program::Constant;

pub(super) struct Symbol {
    pub name: String,
    pub kind: Kind,
    pub strength: Strength,
    pub is_local: bool,
    pub is_exported: bool,
}

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Function,
    Data,
    /// An alias for `offset` bytes into the symbol with index `target` in the same module.
    Alias {
        target: usize,
        offset: i64,
    },
    /// Not part of the program: a special global such as `llvm.used`, or an unresolvable alias.
    Directive,
}

/// A symbol's rank. Among symbols with the same name the strongest wins; in a tie, the first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Strength {
    /// A weak reference, for which no archive member is pulled in.
    Optional,
    Undefined,
    /// `available_externally`: a copy, for inlining, of a definition in another module.
    Copy,
    Weak,
    Common {
        size: u64,
    },
    Strong,
}

/// The function or global that linking has resolved a symbol to.
#[derive(Clone, Default)]
pub(super) struct Binding {
    pub address: Option<Constant>,
    /// This module's definition is the one that the program uses.
    pub is_chosen: bool,
}

impl Symbol {
    /// Whether this is a definition that can satisfy references from other modules.
    pub(super) fn is_definition(&self) -> bool {
        !self.is_local && self.strength >= Strength::Weak
    }
}

/// Reads the module's symbol table, in the order of [`Module::globals`].
pub(super) fn read(module: &Module) -> Vec<Symbol> {
    let globals: Vec<Value> = module.globals().collect();
    let positions: FxHashMap<Value, usize> = globals.iter().copied().zip(0..).collect();
    let is_apple = module.triple().contains("-apple-");
    let kept = kept_by_attribute(module, &globals);
    let symbol = |&global: &Value| {
        let name = source_level_name(&global.name(), is_apple);
        let kind = if global.is_variable() {
            if name.starts_with("llvm.") { Kind::Directive } else { Kind::Data }
        } else if global.is_alias() {
            let (base, offset) = module.layout().split_address(global.operand(0));
            positions.get(&base).map_or(Kind::Directive, |&target| Kind::Alias { target, offset })
        } else {
            Kind::Function
        };
        let linkage = global.linkage();
        let is_local = name.is_empty()
            || matches!(kind, Kind::Directive)
            || matches!(linkage, Linkage::LLVMInternalLinkage | Linkage::LLVMPrivateLinkage);
        // An inline function is not exported: any other module that uses it has its own copy.
        let is_inline = matches!(
            linkage,
            Linkage::LLVMLinkOnceODRLinkage | Linkage::LLVMAvailableExternallyLinkage
        ) && !global.is_variable();
        let is_exported = !(is_local || is_inline) || kept.contains(&global);
        Symbol { name, kind, strength: strength(module, global), is_local, is_exported }
    };
    globals.iter().map(symbol).collect()
}

fn strength(module: &Module, global: Value) -> Strength {
    match global.linkage() {
        Linkage::LLVMExternalWeakLinkage => Strength::Optional,
        _ if global.is_declaration() => Strength::Undefined,
        Linkage::LLVMAvailableExternallyLinkage => Strength::Copy,
        Linkage::LLVMLinkOnceAnyLinkage
        | Linkage::LLVMLinkOnceODRLinkage
        | Linkage::LLVMWeakAnyLinkage
        | Linkage::LLVMWeakODRLinkage => Strength::Weak,
        Linkage::LLVMCommonLinkage => {
            Strength::Common { size: module.layout().size(global.value_type()).unwrap_or(0) }
        }
        // MSVC's vtables are strong aliases into a COMDAT section, so duplicates are allowed.
        _ if global.is_alias() && global.name().starts_with("??_7") => Strength::Weak,
        _ => Strength::Strong,
    }
}

/// The globals marked `__attribute__((used))`. Even if static, asm or the linker may use them.
fn kept_by_attribute(module: &Module, globals: &[Value]) -> FxHashSet<Value> {
    globals
        .iter()
        .filter(|global| global.is_variable())
        .filter(|global| matches!(&*global.name(), "llvm.used" | "llvm.compiler.used"))
        .filter_map(|list| list.initializer())
        .flat_map(Value::operands)
        .map(|entry| module.layout().split_address(entry).0)
        .collect()
}

/// A leading `\x01` marks a name written for the assembler, such as macOS's `_fopen$UNIX2003`.
fn source_level_name(name: &str, is_apple: bool) -> String {
    match name.strip_prefix('\x01') {
        Some(label) if is_apple => {
            let label = label.strip_prefix('_').unwrap_or(label);
            label.split('$').next().unwrap_or(label)
        }
        Some(label) => label,
        None => name,
    }
    .to_owned()
}
