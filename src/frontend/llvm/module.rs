//! Parses and verifies one LLVM module.

use std::ffi::{CStr, c_void};
use std::iter::successors;
use std::ptr::null_mut;
use std::sync::Once;

use inkwell::context::Context;
use inkwell::llvm_sys::LLVMDiagnosticSeverity;
use inkwell::llvm_sys::analysis::{LLVMVerifierFailureAction, LLVMVerifyModule};
use inkwell::llvm_sys::bit_reader::{LLVMGetBitcodeModuleInContext2, LLVMParseBitcodeInContext2};
use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::debuginfo::*;
use inkwell::llvm_sys::ir_reader::LLVMParseIRInContext2;
use inkwell::llvm_sys::prelude::*;
use inkwell::llvm_sys::support::LLVMParseCommandLineOptions;
use inkwell::llvm_sys::target::LLVMGetModuleDataLayout;
use inkwell::memory_buffer::MemoryBuffer;

use super::handles::{Layout, Value, bytes, take_message, text};

/// A verified module. It has its own LLVM context, which frees the module when dropped.
pub(in crate::frontend) struct Module {
    pub(super) raw: LLVMModuleRef,
    context: Context,
}

// SAFETY: nothing outside the context refers to the module, and the two move together.
unsafe impl Send for Module {}

impl Module {
    /// Parses bitcode. If `is_lazy`, function bodies are left unread until [`Self::with_bodies`].
    pub(in crate::frontend) fn from_bitcode(bitcode: &[u8], is_lazy: bool) -> Result<Self, String> {
        let context = new_context();
        let mut error = String::new();
        let mut raw = null_mut();
        let failed = unsafe {
            let error = (&raw mut error).cast();
            LLVMContextSetDiagnosticHandler(context.raw(), Some(keep_error), error);
            let failed = if is_lazy {
                // The module takes ownership of this copy, and reads bodies from it later.
                let (start, name) = (bitcode.as_ptr().cast(), c"".as_ptr());
                let buffer = LLVMCreateMemoryBufferWithMemoryRangeCopy(start, bitcode.len(), name);
                LLVMGetBitcodeModuleInContext2(context.raw(), buffer, &mut raw)
            } else {
                let buffer = MemoryBuffer::create_from_memory_range(bitcode, "");
                LLVMParseBitcodeInContext2(context.raw(), buffer.as_mut_ptr(), &mut raw)
            };
            LLVMContextSetDiagnosticHandler(context.raw(), None, null_mut());
            failed != 0
        };
        if failed {
            // Leak the context: destroying a half-built module may crash.
            std::mem::forget(context);
            return Err(error);
        }
        Self { raw, context }.verified()
    }

    pub(in crate::frontend) fn from_text(text: &str) -> Result<Self, String> {
        let context = new_context();
        let (mut raw, mut error) = (null_mut(), null_mut());
        unsafe {
            let (start, name) = (text.as_ptr().cast(), c"ir".as_ptr());
            let buffer = LLVMCreateMemoryBufferWithMemoryRangeCopy(start, text.len(), name);
            let buffer = MemoryBuffer::new(buffer);
            if LLVMParseIRInContext2(context.raw(), buffer.as_mut_ptr(), &mut raw, &mut error) != 0
            {
                return Err(syntax_error(&take_message(error)));
            }
        }
        Self { raw, context }.verified()
    }

    /// Reads the bodies of some functions of a lazy module. `are_wanted` has an entry for each of
    /// [`Self::globals`]. A corrupt body triggers LLVM's fatal error handler.
    pub(in crate::frontend) fn with_bodies(
        self,
        are_wanted: impl ExactSizeIterator<Item = bool>,
    ) -> Result<Self, String> {
        let count = are_wanted.len();
        let wanted =
            self.globals().zip(are_wanted).filter(|(it, wanted)| *wanted && it.is_function());
        // The C API loads a function's body only when passes run on it, so run an empty pass list.
        unsafe {
            let passes = LLVMCreateFunctionPassManagerForModule(self.raw);
            for (function, _) in wanted {
                LLVMRunFunctionPassManager(passes, function.0);
            }
            LLVMDisposePassManager(passes);
        }
        if self.globals().count() != count {
            return Err("its functions need symbols that it does not list".to_owned());
        }
        self.verified()
    }

    /// Verifies the module. Outdated or invalid debug information is dropped, as LLVM's tools do.
    fn verified(self) -> Result<Self, String> {
        let _span = tracing::debug_span!("verify").entered();
        let strip = || unsafe { LLVMStripModuleDebugInfo(self.raw) != 0 };
        if unsafe { LLVMGetModuleDebugMetadataVersion(self.raw) != LLVMDebugMetadataVersion() } {
            strip();
        }
        if let Err(fault) = self.verify() {
            if !strip() || self.verify().is_err() {
                std::mem::forget(self);
                return Err(fault);
            }
            tracing::warn!("ignoring invalid debug information: {fault}");
        }
        Ok(self)
    }

    fn verify(&self) -> Result<(), String> {
        let mut message = null_mut();
        let action = LLVMVerifierFailureAction::LLVMReturnStatusAction;
        let (failed, message) =
            unsafe { (LLVMVerifyModule(self.raw, action, &mut message), take_message(message)) };
        if failed == 0 { Ok(()) } else { Err(message.lines().next().unwrap_or("").to_owned()) }
    }

    pub(in crate::frontend) fn layout(&self) -> Layout {
        Layout(unsafe { LLVMGetModuleDataLayout(self.raw) })
    }

    pub(in crate::frontend) fn triple(&self) -> String {
        unsafe { CStr::from_ptr(LLVMGetTarget(self.raw)) }.to_string_lossy().into_owned()
    }

    /// The module's `source_filename`, which is present even without debug information.
    pub(in crate::frontend) fn source_file(&self) -> String {
        let mut len = 0;
        text(unsafe { bytes(LLVMGetSourceFileName(self.raw, &mut len), len) }).into_owned()
    }

    pub(in crate::frontend) fn has_debug_info(&self) -> bool {
        self.compile_units() > 0
    }

    /// How many source files with debug information were linked into this module.
    pub(in crate::frontend) fn compile_units(&self) -> u32 {
        unsafe { LLVMGetNamedMetadataNumOperands(self.raw, c"llvm.dbg.cu".as_ptr()) }
    }

    /// All variables, functions, ifuncs and aliases, in the same order on every parse of the file.
    pub(in crate::frontend) fn globals(&self) -> impl Iterator<Item = Value> {
        type First = unsafe extern "C" fn(LLVMModuleRef) -> LLVMValueRef;
        type Next = unsafe extern "C" fn(LLVMValueRef) -> LLVMValueRef;
        let lists: [(First, Next); 4] = [
            (LLVMGetFirstGlobal, LLVMGetNextGlobal),
            (LLVMGetFirstFunction, LLVMGetNextFunction),
            (LLVMGetFirstGlobalIFunc, LLVMGetNextGlobalIFunc),
            (LLVMGetFirstGlobalAlias, LLVMGetNextGlobalAlias),
        ];
        let present = |raw: LLVMValueRef| (!raw.is_null()).then_some(Value(raw));
        lists.into_iter().flat_map(move |(first, next)| {
            let first = present(unsafe { first(self.raw) });
            successors(first, move |value| present(unsafe { next(value.0) }))
        })
    }

    /// The variable or function with this symbol.
    pub(in crate::frontend) fn global_named(&self, name: &str) -> Option<Value> {
        let (start, len) = (name.as_ptr().cast(), name.len());
        let found = unsafe {
            [LLVMGetNamedGlobalWithLength, LLVMGetNamedFunctionWithLength]
                .map(|get| get(self.raw, start, len))
        };
        found.into_iter().find(|raw| !raw.is_null()).map(Value)
    }

    pub(super) fn raw_context(&self) -> LLVMContextRef {
        self.context.raw()
    }
}

fn new_context() -> Context {
    // By default LLVM's readers verify only modules with debug information, and abort the process
    // on failure. Turn that off: `verified` checks every module, once.
    static CONFIGURE: Once = Once::new();
    CONFIGURE.call_once(|| {
        let arguments = [c"pdsan".as_ptr(), c"-disable-auto-upgrade-debug-info".as_ptr()];
        unsafe { LLVMParseCommandLineOptions(2, arguments.as_ptr(), c"".as_ptr()) };
    });
    Context::create()
}

/// Rewords LLVM's `ir:LINE:COLUMN: error: MESSAGE`, dropping the quoted line, which may be huge.
fn syntax_error(report: &str) -> String {
    let headline = report.lines().find(|line| line.contains("error: ")).unwrap_or(report);
    let Some((place, message)) = headline.split_once("error: ") else { return headline.to_owned() };
    match place.split([':', ' ']).filter(|part| !part.is_empty()).collect::<Vec<_>>()[..] {
        [_, line, column] => format!("line {line}, column {column}: {message}"),
        _ => message.to_owned(),
    }
}

extern "C" fn keep_error(diagnostic: LLVMDiagnosticInfoRef, error: *mut c_void) {
    unsafe {
        if LLVMGetDiagInfoSeverity(diagnostic) == LLVMDiagnosticSeverity::LLVMDSError {
            *error.cast::<String>() = take_message(LLVMGetDiagInfoDescription(diagnostic));
        }
    }
}
