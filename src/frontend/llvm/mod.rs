//! Thin handles on LLVM's objects, cheap enough for a walk over every instruction.
//!
//! inkwell's typed values panic on kinds that they do not expect and know no debug records, so
//! these go to the C interface. A handle is valid while its [`Module`] lives, and a method may be
//! called only on the kind of object that its name or group implies. The verifier, which every
//! `Module` has passed, vouches for the kinds of operands.

mod metadata;
mod module;
mod types;
mod value;

use std::borrow::Cow;
use std::ffi::c_char;

pub(super) use inkwell::llvm_sys::debuginfo::LLVMMetadataKind as MetadataKind;
pub(super) use inkwell::llvm_sys::{
    LLVMAtomicRMWBinOp as AtomicOperator, LLVMDbgRecordKind as RecordKind,
    LLVMIntPredicate as Predicate, LLVMLinkage as Linkage, LLVMOpcode as Opcode,
    LLVMTypeKind as TypeKind,
};
pub(super) use metadata::{Metadata, Record};
pub(super) use module::Module;
pub(super) use types::{Layout, Type};
pub(super) use value::{AttributeKind, AttributePlace, Block, Value};

pub(super) fn major_version() -> u32 {
    inkwell::support::get_llvm_version().0
}

/// Declares a non-null handle.
macro_rules! handle {
    ($(#[$doc:meta])* $name:ident($raw:ty)) => {
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        pub(in crate::frontend) struct $name(pub(super) $raw);

        impl super::FromRaw<$raw> for $name {
            fn from_raw(raw: $raw) -> Self {
                Self(raw)
            }
        }

        impl super::FromRaw<$raw> for Option<$name> {
            fn from_raw(raw: $raw) -> Self {
                (!raw.is_null()).then_some($name(raw))
            }
        }
    };
}

/// Declares methods that each call one C function on the handle.
macro_rules! getters {
    ($($(#[$doc:meta])* $name:ident($($argument:ident: $ty:ty),*) -> $result:ty = $function:ident;)*) => {
        $($(#[$doc])*
        pub(in crate::frontend) fn $name(self $(, $argument: $ty)*) -> $result {
            // SAFETY: the handle is valid and of the right kind, as the module's contract says.
            super::FromRaw::from_raw(unsafe { $function(self.0 $(, $argument)*) })
        })*
    };
}
use {getters, handle};

trait FromRaw<Raw> {
    fn from_raw(raw: Raw) -> Self;
}

impl<T> FromRaw<T> for T {
    fn from_raw(raw: T) -> Self {
        raw
    }
}

impl FromRaw<i32> for bool {
    fn from_raw(raw: i32) -> Self {
        raw != 0
    }
}

impl<T> FromRaw<*mut T> for bool {
    fn from_raw(raw: *mut T) -> Self {
        !raw.is_null()
    }
}

/// # Safety
/// `start` is null or points to `len` bytes that outlive the result.
unsafe fn bytes<'a>(start: *const c_char, len: usize) -> &'a [u8] {
    if start.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(start.cast(), len) } }
}

/// Names that are not UTF-8 are taken as Latin-1.
fn text(bytes: &[u8]) -> Cow<'_, str> {
    match std::str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => bytes.iter().copied().map(char::from).collect::<String>().into(),
    }
}

/// # Safety
/// `message` is a string that LLVM has allocated for the caller.
unsafe fn take_message(message: *mut c_char) -> String {
    unsafe {
        let copy = std::ffi::CStr::from_ptr(message).to_string_lossy().into_owned();
        inkwell::llvm_sys::core::LLVMDisposeMessage(message);
        copy
    }
}
