//! Accessors for LLVM's debug metadata and debug records.

use std::borrow::Cow;

use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::debuginfo::*;
use inkwell::llvm_sys::prelude::{LLVMDbgRecordRef, LLVMValueRef};

use super::handles::{bytes, getters, take_message, text};
use super::{Metadata, MetadataKind, Module, Record, RecordKind, Value};

unsafe extern "C" {
    /// `DbgVariableRecord::getAddress`, which the C interface lacks.
    #[link_name = "_ZNK4llvm17DbgVariableRecord10getAddressEv"]
    fn record_address(record: LLVMDbgRecordRef) -> LLVMValueRef;
}

impl Record {
    getters! {
        next() -> Option<Record> = LLVMGetNextDbgRecord;
        kind() -> RecordKind = LLVMDbgRecordGetKind;
        location() -> Option<Metadata> = LLVMDbgRecordGetDebugLoc;
        variable() -> Metadata = LLVMDbgVariableRecordGetVariable;
        expression() -> Metadata = LLVMDbgVariableRecordGetExpression;
        value(index: u32) -> Option<Value> = LLVMDbgVariableRecordGetValue;
        /// The address operand of a `#dbg_assign` record, if the variable still lives in memory.
        address() -> Option<Value> = record_address;
    }

    pub(in crate::frontend) fn is_declaration(self) -> bool {
        matches!(self.kind(), RecordKind::LLVMDbgRecordDeclare)
    }
}

impl Metadata {
    getters! {
        kind() -> MetadataKind = LLVMGetMetadataKind;
        tag() -> u16 = LLVMGetDINodeTag;
        line() -> u32 = LLVMDILocationGetLine;
        column() -> u32 = LLVMDILocationGetColumn;
        scope() -> Metadata = LLVMDILocationGetScope;
        inlined_at() -> Option<Metadata> = LLVMDILocationGetInlinedAt;
        scope_file() -> Option<Metadata> = LLVMDIScopeGetFile;
        subprogram_line() -> u32 = LLVMDISubprogramGetLine;
        variable_file() -> Option<Metadata> = LLVMDIVariableGetFile;
        variable_scope() -> Option<Metadata> = LLVMDIVariableGetScope;
        variable_line() -> u32 = LLVMDIVariableGetLine;
        type_flags() -> i32 = LLVMDITypeGetFlags;
    }

    pub(in crate::frontend) fn file_name(&self) -> Cow<'_, str> {
        let mut len = 0;
        text(unsafe { bytes(LLVMDIFileGetFilename(self.0, &mut len), len as usize) })
    }

    pub(in crate::frontend) fn file_directory(&self) -> Cow<'_, str> {
        let mut len = 0;
        text(unsafe { bytes(LLVMDIFileGetDirectory(self.0, &mut len), len as usize) })
    }
}

/// Access to metadata operands by index, since the C API has no getter for most debug fields.
impl Module {
    /// The module's `DICompileUnit` nodes: one for each source file that was linked into it.
    pub(in crate::frontend) fn compile_unit_nodes(&self) -> Vec<Metadata> {
        let mut units = vec![std::ptr::null_mut(); self.compile_units() as usize];
        let name = c"llvm.dbg.cu".as_ptr();
        unsafe { LLVMGetNamedMetadataOperands(self.raw, name, units.as_mut_ptr()) };
        units.into_iter().map(|unit| Metadata(unsafe { LLVMValueAsMetadata(unit) })).collect()
    }

    pub(in crate::frontend) fn child_count(&self, node: Metadata) -> u32 {
        use MetadataKind::*;
        match node.kind() {
            LLVMMDStringMetadataKind
            | LLVMConstantAsMetadataMetadataKind
            | LLVMLocalAsMetadataMetadataKind
            | LLVMDIArgListMetadataKind => 0,
            _ => unsafe { LLVMGetMDNodeNumOperands(self.wrap(node)) },
        }
    }

    pub(in crate::frontend) fn child(&self, node: Metadata, index: u32) -> Option<Metadata> {
        Some(Metadata(unsafe { LLVMValueAsMetadata(self.child_value(node, index)?.0) }))
    }

    /// The string operand at `index`, or the empty string if there is none.
    pub(in crate::frontend) fn child_text(&self, node: Metadata, index: u32) -> Cow<'_, str> {
        let Some(child) = self.child_value(node, index) else { return "".into() };
        let mut len = 0;
        text(unsafe { bytes(LLVMGetMDString(child.0, &mut len), len as usize) })
    }

    pub(in crate::frontend) fn child_number(&self, node: Metadata, index: u32) -> Option<u64> {
        self.child_value(node, index)?.integer()?.try_into().ok()
    }

    /// Prints the node as textual IR. Slow, but the only way to read fields that are not operands.
    pub(in crate::frontend) fn print(&self, node: Metadata) -> String {
        unsafe { take_message(LLVMPrintValueToString(self.wrap(node))) }
    }

    fn child_value(&self, node: Metadata, index: u32) -> Option<Value> {
        if index >= self.child_count(node) {
            return None;
        }
        let child = unsafe { LLVMGetOperand(self.wrap(node), index) };
        (!child.is_null()).then_some(Value(child))
    }

    fn wrap(&self, node: Metadata) -> LLVMValueRef {
        unsafe { LLVMMetadataAsValue(self.raw_context(), node.0) }
    }
}
