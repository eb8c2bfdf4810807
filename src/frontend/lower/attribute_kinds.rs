//! LLVM's numbers for the attributes that lowering reads. They differ between releases.

use crate::frontend::llvm::AttributeKind;

pub(super) struct AttributeKinds {
    pub nounwind: AttributeKind,
    pub noreturn: AttributeKind,
    pub returns_twice: AttributeKind,
    pub noalias: AttributeKind,
    pub nonnull: AttributeKind,
    pub memory: AttributeKind,
    pub readnone: AttributeKind,
    pub readonly: AttributeKind,
    pub writeonly: AttributeKind,
    pub captures: AttributeKind,
    pub sret: AttributeKind,
    pub byval: AttributeKind,
    pub optnone: AttributeKind,
    pub naked: AttributeKind,
    pub sanitize_address: AttributeKind,
}

impl Default for AttributeKinds {
    fn default() -> Self {
        let named = AttributeKind::named;
        Self {
            nounwind: named("nounwind"),
            noreturn: named("noreturn"),
            returns_twice: named("returns_twice"),
            noalias: named("noalias"),
            nonnull: named("nonnull"),
            memory: named("memory"),
            readnone: named("readnone"),
            readonly: named("readonly"),
            writeonly: named("writeonly"),
            captures: named("captures"),
            sret: named("sret"),
            byval: named("byval"),
            optnone: named("optnone"),
            naked: named("naked"),
            sanitize_address: named("sanitize_address"),
        }
    }
}
