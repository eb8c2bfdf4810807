//! LLVM's types, and their sizes on the module's target.

use inkwell::llvm_sys::core::*;
use inkwell::llvm_sys::target::*;

use super::handles::{Layout, Type, Value, getters};
use super::{Opcode, TypeKind};

impl Type {
    getters! {
        kind() -> TypeKind = LLVMGetTypeKind;
        element() -> Type = LLVMGetElementType;
        array_len() -> u64 = LLVMGetArrayLength2;
        field(index: u32) -> Type = LLVMStructGetTypeAtIndex;
        field_count() -> u32 = LLVMCountStructElementTypes;
        result() -> Type = LLVMGetReturnType;
        is_variadic() -> bool = LLVMIsFunctionVarArg;
        parameter_count() -> u32 = LLVMCountParamTypes;
        is_sized() -> bool = LLVMTypeIsSized;
    }

    pub(in crate::frontend) fn integer_bits(self) -> Option<u32> {
        (self.kind() == TypeKind::LLVMIntegerTypeKind)
            .then(|| unsafe { LLVMGetIntTypeWidth(self.0) })
    }

    pub(in crate::frontend) fn is_struct(self) -> bool {
        self.kind() == TypeKind::LLVMStructTypeKind
    }

    pub(in crate::frontend) fn is_array(self) -> bool {
        self.kind() == TypeKind::LLVMArrayTypeKind
    }

    pub(in crate::frontend) fn is_pointer(self) -> bool {
        self.kind() == TypeKind::LLVMPointerTypeKind
    }

    /// Whether the type is an identified (not literal) struct, which corresponds to a source type.
    pub(in crate::frontend) fn is_identified_struct(self) -> bool {
        self.is_struct() && unsafe { LLVMIsLiteralStruct(self.0) } == 0
    }

    pub(in crate::frontend) fn is_union(self) -> bool {
        self.struct_name().starts_with(b"union.")
    }

    /// Empty for any type but a named struct.
    pub(in crate::frontend) fn struct_name(&self) -> &[u8] {
        let name =
            if self.is_struct() { unsafe { LLVMGetStructName(self.0) } } else { return &[] };
        if name.is_null() { &[] } else { unsafe { std::ffi::CStr::from_ptr(name) }.to_bytes() }
    }

    pub(in crate::frontend) fn parameters(self) -> Vec<Type> {
        unsafe {
            let mut types = vec![std::ptr::null_mut(); self.parameter_count() as usize];
            LLVMGetParamTypes(self.0, types.as_mut_ptr());
            types.into_iter().map(Type).collect()
        }
    }

    /// Whether the size is a compile-time constant. Checking a struct's first field is enough,
    /// since a struct that contains a scalable vector contains nothing else.
    fn has_fixed_size(mut self) -> bool {
        if !self.is_sized() {
            return false;
        }
        loop {
            self = match self.kind() {
                TypeKind::LLVMScalableVectorTypeKind | TypeKind::LLVMTargetExtTypeKind => {
                    return false;
                }
                TypeKind::LLVMArrayTypeKind => self.element(),
                TypeKind::LLVMStructTypeKind if self.field_count() > 0 => self.field(0),
                _ => return true,
            };
        }
    }
}

impl Layout {
    getters! { pointer_size() -> u32 = LLVMPointerSize; }

    pub(in crate::frontend) fn is_big_endian(self) -> bool {
        unsafe { LLVMByteOrder(self.0) == LLVMByteOrdering::LLVMBigEndian }
    }

    /// The allocation size in bytes: the stride between array elements of this type.
    pub(in crate::frontend) fn size(self, ty: Type) -> Option<u64> {
        ty.has_fixed_size().then(|| unsafe { LLVMABISizeOfType(self.0, ty.0) })
    }

    /// The store size: how many bytes a load or store of this type touches.
    pub(in crate::frontend) fn access_size(self, ty: Type) -> Option<u64> {
        ty.has_fixed_size().then(|| unsafe { LLVMStoreSizeOfType(self.0, ty.0) })
    }

    pub(in crate::frontend) fn field_offset(self, record: Type, index: u32) -> Option<u64> {
        record.has_fixed_size().then(|| unsafe { LLVMOffsetOfElement(self.0, record.0, index) })
    }

    /// Splits an address into a base and a byte offset, by stripping casts and constant GEPs.
    pub(in crate::frontend) fn split_address(self, mut address: Value) -> (Value, i64) {
        // Bounds the walk, since in unreachable code an instruction may be its own operand.
        const MAX_STEPS: usize = 64;
        let mut offset = 0i64;
        for _ in 0..MAX_STEPS {
            match address.operation() {
                Some(Opcode::LLVMGetElementPtr) => match self.constant_distance(address) {
                    Some(distance) => offset = offset.wrapping_add(distance),
                    None => break,
                },
                Some(Opcode::LLVMBitCast | Opcode::LLVMAddrSpaceCast) => {}
                _ => break,
            }
            address = address.operand(0);
        }
        (address, offset)
    }

    fn constant_distance(self, gep: Value) -> Option<i64> {
        let mut ty = gep.indexed_type();
        let mut distance = 0i64;
        for position in 1..gep.operand_count() {
            let index = gep.operand(position).integer()?;
            let step = if position > 1 && ty.is_struct() {
                let offset = self.field_offset(ty, index as u32)?;
                ty = ty.field(index as u32);
                offset as i64
            } else {
                ty = if position > 1 { ty.element() } else { ty };
                index.wrapping_mul(self.size(ty)? as i64)
            };
            distance = distance.wrapping_add(step);
        }
        gep.ty().is_pointer().then_some(distance)
    }
}
