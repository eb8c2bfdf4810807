//! Turns LLVM modules, one after another, into one [`Program`].

mod address;
mod attributes;
mod bit_fields;
mod body;
mod call;
mod constants;
mod globals;
mod instruction;
mod intrinsics;
mod library_members;
mod lifetimes;
mod prologue;
mod register_reads;
mod relocated;
mod source;
mod source_types;
mod start_up;
mod variables;

use rustc_hash::FxHashMap;

use super::link::Binding;
use super::llvm::{self, Layout, Module, TypeKind, Value};
use crate::program::{
    Constant, ConstantId, DebugInfo, FileId, GlobalId, Operand, Program, SignatureId, ValueType,
};

/// The program so far, and what its modules share.
pub(super) struct Builder {
    program: Program,
    constants: FxHashMap<Constant, ConstantId>,
    signatures: FxHashMap<(Vec<ValueType>, bool), SignatureId>,
    files: FxHashMap<(String, String), FileId>,
    records: source_types::Records,
    start_up: start_up::Lists,
    debug_info: Option<DebugInfo>,
    attribute_kinds: attributes::Kinds,
}

/// Lowers one module.
struct Lowerer<'a> {
    out: &'a mut Builder,
    module: &'a Module,
    layout: Layout,
    triple: String,
    bindings: FxHashMap<Value, &'a Binding>,
    constants: FxHashMap<Value, Operand>,
    signatures: FxHashMap<llvm::Type, SignatureId>,
    source: source::Cache,
    types: source_types::Cache,
    /// By the type of a coroutine's frame and an offset in it.
    coroutine_variables: FxHashMap<(llvm::Type, u64), GlobalId>,
}

impl Builder {
    /// `program` has a function or global for every symbol.
    pub(super) fn new(program: Program) -> Self {
        Self {
            program,
            constants: FxHashMap::default(),
            signatures: FxHashMap::default(),
            files: FxHashMap::default(),
            records: source_types::Records::default(),
            start_up: start_up::Lists::default(),
            debug_info: None,
            attribute_kinds: attributes::Kinds::new(),
        }
    }

    /// Fills in the functions and globals that are chosen from this module.
    pub(super) fn add(&mut self, module: &Module, bindings: &[Binding]) {
        self.program.pointer_size = module.layout().pointer_size();
        self.program.triple = module.triple();
        let mut lowerer = Lowerer {
            out: self,
            module,
            layout: module.layout(),
            triple: module.triple(),
            bindings: module.globals().zip(bindings).collect(),
            constants: FxHashMap::default(),
            signatures: FxHashMap::default(),
            source: source::Cache::default(),
            types: source_types::Cache::default(),
            coroutine_variables: FxHashMap::default(),
        };
        for (value, binding) in module.globals().zip(bindings) {
            match binding.address {
                None => lowerer.directive(value),
                Some(_) if !binding.is_chosen => {}
                Some(Constant::Global { global, .. }) => lowerer.global(value, global),
                Some(Constant::Function(id)) => lowerer.function(value, id),
                Some(_) => unreachable!("symbols are bound to functions and globals"),
            }
        }
    }

    pub(super) fn finish(mut self) -> Program {
        self.records.complete(&mut self.program.types);
        let (constructors, destructors) = self.start_up.into_stages();
        Program {
            constructors,
            destructors,
            debug_info: self.debug_info.unwrap_or_default(),
            ..self.program
        }
    }

    fn constant(&mut self, constant: Constant) -> ConstantId {
        let table = &mut self.program.constants;
        *self.constants.entry(constant).or_insert_with_key(|constant| table.push(constant.clone()))
    }

    fn integer(&mut self, value: i64) -> Operand {
        Operand::Constant(self.constant(Constant::Integer { value, bits: 64 }))
    }

    fn note_debug_info(&mut self, level: DebugInfo) {
        let differs = self.debug_info.is_some_and(|so_far| so_far != level);
        self.debug_info = Some(if differs { DebugInfo::Partial } else { level });
    }
}

impl Lowerer<'_> {
    fn signature(&mut self, ty: llvm::Type) -> SignatureId {
        *self.signatures.entry(ty).or_insert_with(|| {
            let types = ty.parameters().into_iter().chain([ty.result()]).map(value_type).collect();
            let next = SignatureId::new(self.out.signatures.len());
            *self.out.signatures.entry((types, ty.is_variadic())).or_insert(next)
        })
    }
}

fn value_type(ty: llvm::Type) -> ValueType {
    use TypeKind::*;
    match ty.kind() {
        LLVMVoidTypeKind => ValueType::Void,
        LLVMPointerTypeKind => ValueType::Pointer,
        LLVMIntegerTypeKind => match ty.integer_bits().map(u16::try_from) {
            Some(Ok(bits)) => ValueType::Integer { bits },
            _ => ValueType::Other,
        },
        LLVMHalfTypeKind
        | LLVMBFloatTypeKind
        | LLVMFloatTypeKind
        | LLVMDoubleTypeKind
        | LLVMX86_FP80TypeKind
        | LLVMFP128TypeKind
        | LLVMPPC_FP128TypeKind => ValueType::Float,
        LLVMStructTypeKind | LLVMArrayTypeKind => ValueType::Aggregate,
        LLVMVectorTypeKind
        | LLVMScalableVectorTypeKind
        | LLVMLabelTypeKind
        | LLVMFunctionTypeKind
        | LLVMMetadataTypeKind
        | LLVMTokenTypeKind
        | LLVMX86_AMXTypeKind
        | LLVMTargetExtTypeKind => ValueType::Other,
    }
}
