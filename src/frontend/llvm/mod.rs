//! Thin handles on LLVM's objects, cheap enough for a walk over every instruction.
//!
//! They call the C API directly, since inkwell panics on unexpected kinds of values and lacks debug
//! records. A handle is valid while its [`Module`] lives, and a method may be called only on the
//! kind of object that its name or `impl` block implies. Every `Module` has passed LLVM's verifier,
//! which guarantees the kinds of operands.

mod handles;
mod metadata;
mod module;
mod types;
mod value;

pub(super) use handles::{Block, Layout, Metadata, Record, Type, Value};
pub(super) use inkwell::llvm_sys::debuginfo::LLVMMetadataKind as MetadataKind;
pub(super) use inkwell::llvm_sys::{
    LLVMAtomicRMWBinOp as AtomicOperator, LLVMDbgRecordKind as RecordKind,
    LLVMIntPredicate as Predicate, LLVMLinkage as Linkage, LLVMOpcode as Opcode,
    LLVMTypeKind as TypeKind,
};
pub(super) use module::Module;
pub(super) use value::{AttributeKind, AttributePlace};

pub(super) fn major_version() -> u32 {
    inkwell::support::get_llvm_version().0
}
