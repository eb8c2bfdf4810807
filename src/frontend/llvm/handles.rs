//! The types that wrap LLVM's raw pointers, and helpers for calling its C interface.

use std::borrow::Cow;
use std::ffi::c_char;

use inkwell::llvm_sys::prelude::*;
use inkwell::llvm_sys::target::LLVMTargetDataRef;

/// Declares a non-null handle.
macro_rules! handle {
    ($name:ident($raw:ty)) => {
        #[derive(Clone, Copy, PartialEq, Eq, Hash)]
        pub(in crate::frontend) struct $name(pub(super) $raw);

        impl FromRaw<$raw> for $name {
            fn from_raw(raw: $raw) -> Self {
                Self(raw)
            }
        }

        impl FromRaw<$raw> for Option<$name> {
            fn from_raw(raw: $raw) -> Self {
                (!raw.is_null()).then_some($name(raw))
            }
        }
    };
}

handle! { Value(LLVMValueRef) }
handle! { Block(LLVMBasicBlockRef) }
handle! { Type(LLVMTypeRef) }
handle! { Layout(LLVMTargetDataRef) }
handle! { Metadata(LLVMMetadataRef) }
handle! { Record(LLVMDbgRecordRef) }

/// Declares methods that each call one C function on the handle.
macro_rules! getters {
    ($($(#[$doc:meta])* $name:ident($($argument:ident: $ty:ty),*) -> $result:ty = $function:ident;)*) => {
        $($(#[$doc])*
        pub(in crate::frontend) fn $name(self $(, $argument: $ty)*) -> $result {
            // SAFETY: callers must use a live handle of the right kind; see `llvm/mod.rs`.
            super::handles::FromRaw::from_raw(unsafe { $function(self.0 $(, $argument)*) })
        })*
    };
}
pub(super) use getters;

/// Converts what a C function returns to the type that its getter declares.
pub(super) trait FromRaw<Raw> {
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
pub(super) unsafe fn bytes<'a>(start: *const c_char, len: usize) -> &'a [u8] {
    if start.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(start.cast(), len) } }
}

/// Decodes a name as UTF-8, or as Latin-1 if it is not valid UTF-8.
pub(super) fn text(bytes: &[u8]) -> Cow<'_, str> {
    match std::str::from_utf8(bytes) {
        Ok(text) => text.into(),
        Err(_) => bytes.iter().copied().map(char::from).collect::<String>().into(),
    }
}

/// # Safety
/// `message` is a string that LLVM has allocated for the caller.
pub(super) unsafe fn take_message(message: *mut c_char) -> String {
    unsafe {
        let copy = std::ffi::CStr::from_ptr(message).to_string_lossy().into_owned();
        inkwell::llvm_sys::core::LLVMDisposeMessage(message);
        copy
    }
}
