//! Lowers LLVM modules, one after another, into one [`Program`], the analyzer's own IR.

mod attribute_kinds;
mod attributes;
mod bit_fields;
mod body;
mod call;
mod constants;
mod debug_expression;
mod debug_info;
mod debug_records;
mod getelementptr;
mod global_ctors;
mod globals;
mod incomplete_types;
mod instruction;
mod intrinsics;
mod lifetimes;
mod locals_state;
mod prologue;
mod register_reads;
mod relocated_variables;
mod source_types;
mod stream_member_bounds;

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use self::attribute_kinds::AttributeKinds;
use self::debug_expression::Expression;
use self::incomplete_types::Records;
use super::llvm::{self, Layout, Metadata, Module, TypeKind, Value};
use super::symbols::Binding;
use crate::program::{
    Constant, ConstantId, DebugInfo, FileId, GlobalId, Operand, Program, RoutineId, SignatureId,
    Stage, TypeId, ValueType,
};

/// The program under construction, and the interning tables that all its modules share.
#[derive(Default)]
pub(super) struct Builder {
    program: Program,
    constants: FxHashMap<Constant, ConstantId>,
    signatures: FxHashMap<(Vec<ValueType>, bool), SignatureId>,
    files: FxHashMap<(String, String), FileId>,
    records: Records,
    /// The global constructors, keyed by priority. `destructors` is keyed in the same way.
    constructors: BTreeMap<i64, Stage>,
    destructors: BTreeMap<i64, Stage>,
    debug_info: Option<DebugInfo>,
    attribute_kinds: AttributeKinds,
}

/// Lowers one module.
struct Lowerer<'a> {
    out: &'a mut Builder,
    module: &'a Module,
    layout: Layout,
    triple: String,
    bindings: FxHashMap<Value, &'a Binding>,
    cache: Cache,
}

/// Maps the LLVM objects of one module to their lowered forms.
#[derive(Default)]
struct Cache {
    constants: FxHashMap<Value, Operand>,
    signatures: FxHashMap<llvm::Type, SignatureId>,
    files: FxHashMap<Metadata, FileId>,
    routines: FxHashMap<Metadata, Option<RoutineId>>,
    /// How much debug information each compile unit has, and whether it was optimised.
    units: FxHashMap<Metadata, (DebugInfo, bool)>,
    expressions: FxHashMap<Metadata, Expression>,
    described_types: FxHashMap<Metadata, Option<TypeId>>,
    /// Types that have an id but whose `Shape` has yet to be lowered.
    pending_types: Vec<(Metadata, TypeId)>,
    machine_types: FxHashMap<llvm::Type, TypeId>,
    /// The global that represents a coroutine's local, keyed by frame type and offset in the frame.
    coroutine_variables: FxHashMap<(llvm::Type, u64), GlobalId>,
}

impl Builder {
    /// `program` must already have an empty function or global for every symbol.
    pub(super) fn new(program: Program) -> Self {
        Self { program, ..Self::default() }
    }

    /// Lowers the functions and globals for which symbol resolution chose this module's version.
    pub(super) fn add(&mut self, module: &Module, bindings: &[Binding]) {
        self.program.pointer_size = module.layout().pointer_size();
        self.program.triple = module.triple();
        let mut lowerer = Lowerer {
            out: self,
            module,
            layout: module.layout(),
            triple: module.triple(),
            bindings: module.globals().zip(bindings).collect(),
            cache: Cache::default(),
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
        lowerer.add_cast_types();
    }

    pub(super) fn finish(mut self) -> Program {
        self.records.complete(&mut self.program.types);
        Program {
            constructors: self.constructors.into_values().collect(),
            destructors: self.destructors.into_values().rev().collect(),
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
        *self.cache.signatures.entry(ty).or_insert_with(|| {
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
