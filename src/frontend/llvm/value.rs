//! Accessors for LLVM's values, instructions and basic blocks.

use std::borrow::Cow;
use std::iter::successors;

use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::debuginfo::{LLVMGetSubprogram, LLVMInstructionGetDebugLoc};
use inkwell::llvm_sys::prelude::LLVMAttributeRef;

use super::handles::{Block, Metadata, Record, Type, Value, bytes, getters, text};
use super::{AtomicOperator, Linkage, Opcode, Predicate};

#[derive(Clone, Copy)]
pub(in crate::frontend) struct AttributeKind(u32);

#[derive(Clone, Copy)]
pub(in crate::frontend) enum AttributePlace {
    Function,
    Result,
    Parameter(u32),
}

/// Methods for any value.
impl Value {
    getters! {
        ty() -> Type = LLVMTypeOf;
        is_instruction() -> bool = LLVMIsAInstruction;
        is_alloca() -> bool = LLVMIsAAllocaInst;
        is_argument() -> bool = LLVMIsAArgument;
        is_constant() -> bool = LLVMIsAConstant;
        is_integer() -> bool = LLVMIsAConstantInt;
        is_null_pointer() -> bool = LLVMIsAConstantPointerNull;
        is_struct() -> bool = LLVMIsAConstantStruct;
        is_array() -> bool = LLVMIsAConstantArray;
        is_block_address() -> bool = LLVMIsABlockAddress;
        is_global() -> bool = LLVMIsAGlobalValue;
        is_function() -> bool = LLVMIsAFunction;
        is_variable() -> bool = LLVMIsAGlobalVariable;
        is_alias() -> bool = LLVMIsAGlobalAlias;
        is_assembly() -> bool = LLVMIsAInlineAsm;
        is_expression() -> bool = LLVMIsAConstantExpr;
    }

    pub(in crate::frontend) fn name(&self) -> Cow<'_, str> {
        let mut len = 0;
        text(unsafe { bytes(LLVMGetValueName2(self.0, &mut len), len) })
    }

    /// The opcode of an instruction or a constant expression.
    pub(in crate::frontend) fn operation(self) -> Option<Opcode> {
        if self.is_instruction() {
            Some(self.opcode())
        } else {
            self.is_expression().then(|| unsafe { LLVMGetConstOpcode(self.0) })
        }
    }

    /// The sign-extended value of an integer constant of at most 64 bits.
    pub(in crate::frontend) fn integer(self) -> Option<i64> {
        (self.is_integer() && self.ty().integer_bits()? <= 64)
            .then(|| unsafe { LLVMConstIntGetSExtValue(self.0) })
    }

    /// Whether the value is a constant whose bits are all zero.
    pub(in crate::frontend) fn is_zero(self) -> bool {
        unsafe { LLVMIsNull(self.0) != 0 }
    }

    /// The characters of a constant array of bytes.
    pub(in crate::frontend) fn string(&self) -> Option<&[u8]> {
        let mut len = 0;
        unsafe {
            (!LLVMIsAConstantDataArray(self.0).is_null() && LLVMIsConstantString(self.0) != 0)
                .then(|| bytes(LLVMGetAsString(self.0, &mut len), len))
        }
    }
}

/// Methods for instructions. The operand accessors also work on constants.
impl Value {
    getters! {
        opcode() -> Opcode = LLVMGetInstructionOpcode;
        operand(index: u32) -> Value = LLVMGetOperand;
        block() -> Block = LLVMGetInstructionParent;
        next() -> Option<Value> = LLVMGetNextInstruction;
        previous() -> Option<Value> = LLVMGetPreviousInstruction;
        location() -> Option<Metadata> = LLVMInstructionGetDebugLoc;
        is_volatile() -> bool = LLVMGetVolatile;
        is_atomic() -> bool = LLVMIsAtomic;
        atomic_operator() -> AtomicOperator = LLVMGetAtomicRMWBinOp;
        predicate() -> Predicate = LLVMGetICmpPredicate;
        allocated_type() -> Type = LLVMGetAllocatedType;
        indexed_type() -> Type = LLVMGetGEPSourceElementType;
        callee() -> Value = LLVMGetCalledValue;
        called_type() -> Type = LLVMGetCalledFunctionType;
        argument_count() -> u32 = LLVMGetNumArgOperands;
        successor(index: u32) -> Block = LLVMGetSuccessor;
        successor_count() -> u32 = LLVMGetNumSuccessors;
        case_value(successor: u32) -> Value = LLVMGetSwitchCaseValue;
        unwind_target() -> Option<Block> = LLVMGetUnwindDest;
        condition() -> Value = LLVMGetCondition;
        incoming_block(index: u32) -> Block = LLVMGetIncomingBlock;
    }

    pub(in crate::frontend) fn operand_count(self) -> u32 {
        unsafe { LLVMGetNumOperands(self.0) as u32 }
    }

    pub(in crate::frontend) fn operands(self) -> impl DoubleEndedIterator<Item = Value> {
        (0..self.operand_count()).map(move |index| self.operand(index))
    }

    pub(in crate::frontend) fn only_user(self) -> Option<Value> {
        unsafe {
            let first = LLVMGetFirstUse(self.0);
            (!first.is_null() && LLVMGetNextUse(first).is_null()).then(|| Value(LLVMGetUser(first)))
        }
    }

    /// The index list of an `extractvalue` or `insertvalue`.
    pub(in crate::frontend) fn indices(&self) -> &[u32] {
        unsafe {
            std::slice::from_raw_parts(LLVMGetIndices(self.0), LLVMGetNumIndices(self.0) as usize)
        }
    }

    /// The debug records, such as `#dbg_value`, that come just before the instruction.
    pub(in crate::frontend) fn records(self) -> impl Iterator<Item = Record> {
        let first = unsafe { LLVMGetFirstDbgRecord(self.0) };
        successors((!first.is_null()).then_some(Record(first)), |record| record.next())
    }

    pub(in crate::frontend) fn argument_type_attribute(
        self,
        position: u32,
        kind: AttributeKind,
    ) -> Option<Type> {
        let place = AttributePlace::Parameter(position).index();
        let attribute = unsafe { LLVMGetCallSiteEnumAttribute(self.0, place, kind.0) };
        (!attribute.is_null()).then(|| Type(unsafe { LLVMGetTypeAttributeValue(attribute) }))
    }

    pub(in crate::frontend) fn is_must_tail_call(self) -> bool {
        use inkwell::llvm_sys::LLVMTailCallKind::LLVMTailCallKindMustTail;
        self.opcode() == Opcode::LLVMCall
            && unsafe { LLVMGetTailCallKind(self.0) } == LLVMTailCallKindMustTail
    }

    pub(in crate::frontend) fn call_has(self, kind: AttributeKind) -> bool {
        let place = AttributePlace::Function.index();
        !unsafe { LLVMGetCallSiteEnumAttribute(self.0, place, kind.0) }.is_null()
    }
}

/// Methods for functions, global variables and aliases.
impl Value {
    getters! {
        linkage() -> Linkage = LLVMGetLinkage;
        is_declaration() -> bool = LLVMIsDeclaration;
        value_type() -> Type = LLVMGlobalGetValueType;
        initializer() -> Option<Value> = LLVMGetInitializer;
        is_read_only() -> bool = LLVMIsGlobalConstant;
        is_thread_local() -> bool = LLVMIsThreadLocal;
        is_externally_initialized() -> bool = LLVMIsExternallyInitialized;
        subprogram() -> Option<Metadata> = LLVMGetSubprogram;
        calling_convention() -> u32 = LLVMGetFunctionCallConv;
        intrinsic_id() -> u32 = LLVMGetIntrinsicID;
        parameter(index: u32) -> Value = LLVMGetParam;
        first_block() -> Option<Block> = LLVMGetFirstBasicBlock;
    }

    pub(in crate::frontend) fn blocks(self) -> impl Iterator<Item = Block> {
        successors(self.first_block(), |block| block.next())
    }

    pub(in crate::frontend) fn section(&self) -> &[u8] {
        unsafe {
            let name = LLVMGetSection(self.0);
            if name.is_null() { &[] } else { std::ffi::CStr::from_ptr(name).to_bytes() }
        }
    }

    /// The first `!dbg` attachment.
    pub(in crate::frontend) fn debug_attachment(self) -> Option<Metadata> {
        const DEBUG_KIND: u32 = 0;
        let mut count = 0;
        unsafe {
            let entries = LLVMGlobalCopyAllMetadata(self.0, &mut count);
            let found = (0..count as u32)
                .find(|&index| LLVMValueMetadataEntriesGetKind(entries, index) == DEBUG_KIND)
                .map(|index| Metadata(LLVMValueMetadataEntriesGetMetadata(entries, index)));
            LLVMDisposeValueMetadataEntries(entries);
            found
        }
    }

    /// A function attribute's integer value, 0 if it has no value, or `None` if it is absent.
    pub(in crate::frontend) fn attribute(
        self,
        place: AttributePlace,
        kind: AttributeKind,
    ) -> Option<u64> {
        let attribute = self.raw_attribute(place, kind)?;
        Some(unsafe {
            if LLVMIsEnumAttribute(attribute) != 0 {
                LLVMGetEnumAttributeValue(attribute)
            } else {
                0
            }
        })
    }

    pub(in crate::frontend) fn type_attribute(
        self,
        place: AttributePlace,
        kind: AttributeKind,
    ) -> Option<Type> {
        let ty = unsafe { LLVMGetTypeAttributeValue(self.raw_attribute(place, kind)?) };
        (!ty.is_null()).then_some(Type(ty))
    }

    fn raw_attribute(self, place: AttributePlace, kind: AttributeKind) -> Option<LLVMAttributeRef> {
        let attribute = unsafe { LLVMGetEnumAttributeAtIndex(self.0, place.index(), kind.0) };
        (!attribute.is_null()).then_some(attribute)
    }
}

/// Methods for inline assembly.
impl Value {
    pub(in crate::frontend) fn assembly_text(&self) -> &[u8] {
        let mut len = 0;
        unsafe { bytes(LLVMGetInlineAsmAsmString(self.0, &mut len), len) }
    }

    pub(in crate::frontend) fn assembly_constraints(&self) -> Cow<'_, str> {
        let mut len = 0;
        text(unsafe { bytes(LLVMGetInlineAsmConstraintString(self.0, &mut len), len) })
    }
}

impl Block {
    getters! {
        as_value() -> Value = LLVMBasicBlockAsValue;
        next() -> Option<Block> = LLVMGetNextBasicBlock;
        first_instruction() -> Option<Value> = LLVMGetFirstInstruction;
    }

    pub(in crate::frontend) fn instructions(self) -> impl Iterator<Item = Value> {
        successors(self.first_instruction(), |instruction| instruction.next())
    }
}

impl AttributeKind {
    pub(in crate::frontend) fn named(name: &str) -> Self {
        Self(inkwell::attributes::Attribute::get_named_enum_kind_id(name))
    }
}

impl AttributePlace {
    fn index(self) -> u32 {
        match self {
            Self::Function => u32::MAX,
            Self::Result => 0,
            Self::Parameter(position) => position + 1,
        }
    }
}
