//! Lowers one function: walks its blocks in order, and maps LLVM's values to registers and locals.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::locals_state::{Lifetimes, Relocated, Variables};
use super::{Lowerer, prologue, value_type};
use crate::frontend::llvm::{self, AttributeKind, AttributePlace, Block, Linkage, Metadata, Value};
use crate::program::*;

pub(super) struct Body<'a, 'm> {
    pub unit: &'a mut Lowerer<'m>,
    pub source: Value,
    pub function: Function,
    /// The function has the attribute `optnone`, so no optimiser has changed it.
    pub is_as_written: bool,
    pub values: FxHashMap<Value, Operand>,
    blocks: FxHashMap<Block, BlockId>,
    locations: FxHashMap<Metadata, LocationId>,
    /// The source location that each emitted instruction gets.
    pub location: Option<LocationId>,
    /// The bits that each bit-field store writes, found when the preceding load was lowered.
    pub bit_field_stores: FxHashMap<Value, BitRange>,
    pub variables: Variables,
    pub lifetimes: Lifetimes,
    pub relocated: Relocated,
}

impl Lowerer<'_> {
    pub(super) fn function(&mut self, source: Value, id: FunctionId) {
        let mut function = std::mem::take(&mut self.out.program.functions[id]);
        if source.value_type().kind() == llvm::TypeKind::LLVMFunctionTypeKind {
            self.declare(source, &mut function);
        }
        if !source.is_declaration() {
            let mut body = Body::new(self, source, function);
            if source.is_function() {
                body.lower();
            } else {
                body.dispatch_through_resolver();
            }
            function = body.function;
            function.instructions.shrink_to_fit();
            function.locals.shrink_to_fit();
            function.registers.shrink_to_fit();
            function.blocks.shrink_to_fit();
            function.parameters.shrink_to_fit();
        }
        self.out.program.functions[id] = function;
    }
}

impl<'a, 'm> Body<'a, 'm> {
    fn new(unit: &'a mut Lowerer<'m>, source: Value, function: Function) -> Self {
        let optnone = unit.out.attribute_kinds.optnone;
        let is_as_written =
            source.is_function() && source.attribute(AttributePlace::Function, optnone).is_some();
        Self {
            is_as_written,
            unit,
            source,
            function,
            values: FxHashMap::default(),
            blocks: FxHashMap::default(),
            locations: FxHashMap::default(),
            location: None,
            bit_field_stores: FxHashMap::default(),
            variables: Variables::default(),
            lifetimes: Lifetimes::default(),
            relocated: Relocated::default(),
        }
    }

    fn lower(&mut self) {
        const INSTRUCTIONS_PER_BLOCK: usize = 8;
        let source = self.source;
        self.function.routine = Some(self.unit.routine_of(source, &self.function.symbol));
        self.function.is_as_written = self.is_as_written;
        self.function.result_type = source.subprogram().and_then(|it| self.unit.result_type(it));
        self.blocks = source.blocks().zip((0..).map(BlockId::new)).collect();
        self.values.reserve(self.blocks.len() * INSTRUCTIONS_PER_BLOCK);
        self.locations.reserve(self.blocks.len() * INSTRUCTIONS_PER_BLOCK);
        self.find_sanitized_variables();
        for block in source.blocks() {
            self.function.blocks.push(self.function.instructions.next_idx());
            if self.function.blocks.len() == 1 {
                self.receive_parameters();
            }
            for instruction in block.instructions() {
                for record in instruction.records() {
                    self.record(record, instruction);
                }
                let (first, node) = (self.function.instructions.next_idx(), instruction.location());
                self.location = node.and_then(|node| self.locate(node));
                self.instruction(instruction);
                self.extend_lifetimes(first, node);
            }
        }
        self.end_lifetimes();
        self.unbind_shared_storage();
        let (debug_info, is_optimised) = self.unit.debug_info_of(source);
        self.function.is_optimised = is_optimised && !self.is_as_written;
        if debug_info != DebugInfo::Missing || !self.is_compiler_helper() {
            self.unit.out.note_debug_info(debug_info);
            if debug_info != DebugInfo::Full {
                self.name_locals_as_in_ir();
            }
        }
        self.read_register_variables();
        prologue::mark(&mut self.function, &self.unit.out.program, debug_info);
    }

    /// Whether this looks like a compiler-generated helper, which has no debug info even with `-g`.
    fn is_compiler_helper(&self) -> bool {
        let is_users = matches!(
            self.source.linkage(),
            Linkage::LLVMExternalLinkage | Linkage::LLVMInternalLinkage
        ) && !self.function.symbol.starts_with("__");
        let starts_rust = || {
            self.function.symbol == "main"
                && self.unit.module.globals().any(|it| it.name().contains("lang_start"))
        };
        self.unit.module.has_debug_info()
            && (!is_users || self.function.locals.is_empty() || starts_rust())
    }

    fn receive_parameters(&mut self) {
        for position in 0..self.function.parameters.len() as u32 {
            let mut operand = Operand::Register(Register::from_raw(position));
            if let Some(ty) = self.unit.copied_type(self.source, position) {
                let size = self.unit.layout.size(ty);
                let copy = self.add_local(size);
                let (to, size) = (Operand::Local(copy), self.size_operand(size));
                self.emit(Op::Copy { to, from: operand, size, mode: Mode::Plain });
                operand = to;
            }
            self.values.insert(self.source.parameter(position), operand);
        }
    }

    /// Builds an ifunc's body, which calls the resolver and then the function that it returns.
    fn dispatch_through_resolver(&mut self) {
        self.function.blocks.push(InstructionId::new(0));
        let arguments = self.own_arguments();
        let resolver = self.unit.constant(self.source.operand(0));
        let program = &mut self.unit.out.program;
        program.resolvers.extend(program.function_named_by(resolver));
        // With lazy binding, the resolver runs during the first call.
        let choose = Call::untyped(resolver, &[], Timing::Repeated);
        let target = self.compute(Op::Call(Box::new(choose)), ValueType::Pointer);
        let forward = Call::untyped(target, &arguments, Timing::Once);
        self.return_result_of(Op::Call(Box::new(Call {
            signature: self.function.signature,
            ..forward
        })));
    }

    /// The function's parameters, plus one operand that represents all its variadic arguments.
    pub(super) fn own_arguments(&mut self) -> Vec<Operand> {
        let parameters = (0..self.function.parameters.len()).map(Register::new);
        let further = self.function.is_variadic.then(|| self.variable_argument());
        parameters.map(Operand::Register).chain(further).collect()
    }

    /// Appends the instruction, and a return of its result.
    pub(super) fn return_result_of(&mut self, op: Op) {
        let result = match self.function.returns {
            ValueType::Void => {
                self.emit(op);
                None
            }
            returns => Some(self.compute(op, returns)),
        };
        self.emit(Op::Return(result));
    }

    /// Emits a load of any one of the function's variadic arguments.
    pub(super) fn variable_argument(&mut self) -> Operand {
        let address = self.compute(Op::VariableArguments, ValueType::Pointer);
        let access = Access::new(self.unit.layout.pointer_size(), Mode::Silent);
        self.compute(Op::Load { address, access }, ValueType::Pointer)
    }

    pub(super) fn has_attribute(&self, kind: AttributeKind) -> bool {
        self.source.attribute(AttributePlace::Function, kind).is_some()
    }

    pub(super) fn operand(&mut self, value: Value) -> Operand {
        let own = self.own_operand(value);
        self.with_other_names(own)
    }

    /// Like `operand`, but ignores other source variables that share the memory at this address.
    pub(super) fn own_operand(&mut self, value: Value) -> Operand {
        if !value.is_instruction() && !value.is_argument() {
            return self.unit.constant(value);
        }
        if let Some(&known) = self.values.get(&value) {
            return known;
        }
        let operand = if value.is_alloca() {
            Operand::Local(self.allocate(value))
        } else {
            Operand::Register(self.function.registers.push(value_type(value.ty())))
        };
        self.values.insert(value, operand);
        operand
    }

    pub(super) fn operand_of(&mut self, instruction: Value, index: u32) -> Operand {
        self.operand(instruction.operand(index))
    }

    pub(super) fn size_operand(&mut self, size: Option<u64>) -> Operand {
        let size = size.and_then(|size| i64::try_from(size).ok());
        size.map_or(Operand::Opaque, |size| self.unit.out.integer(size))
    }

    pub(super) fn block(&self, block: Block) -> BlockId {
        self.blocks[&block]
    }

    pub(super) fn emit(&mut self, op: Op) {
        self.function.instructions.push(Instruction { op, result: None, location: self.location });
    }

    /// Appends an instruction that sets a new register.
    pub(super) fn compute(&mut self, op: Op, ty: ValueType) -> Operand {
        let register = self.function.registers.push(ty);
        let (result, location) = (Some(register), self.location);
        self.function.instructions.push(Instruction { op, result, location });
        Operand::Register(register)
    }

    /// Appends `op` as the lowering of `value`, with a result register unless `value` is void.
    pub(super) fn define(&mut self, value: Value, op: Op) {
        let ty = value_type(value.ty());
        let result = (ty != ValueType::Void).then(|| {
            let new = || Operand::Register(self.function.registers.push(ty));
            match *self.values.entry(value).or_insert_with(new) {
                Operand::Register(register) => register,
                _ => unreachable!("a value that is used before it is set has a register"),
            }
        });
        self.function.instructions.push(Instruction { op, result, location: self.location });
    }

    /// Lowers `value` to the existing `operand`, as for a cast that changes nothing.
    pub(super) fn pass_through(&mut self, value: Value, operand: Operand) {
        match self.values.entry(value) {
            Entry::Vacant(vacant) => {
                vacant.insert(operand);
            }
            // The value was used before its definition, and so has a register already.
            Entry::Occupied(_) => self
                .define(value, Op::Convert { value: operand, conversion: Conversion::Reinterpret }),
        }
    }

    pub(super) fn add_local(&mut self, size: Option<u64>) -> LocalId {
        let local = Local { size, ..Local::default() };
        self.function.locals.push(local)
    }

    fn allocate(&mut self, alloca: Value) -> LocalId {
        let count = alloca.operand(0).integer().and_then(|count| u64::try_from(count).ok());
        let size = self.unit.layout.size(alloca.allocated_type()).zip(count);
        let local = self.add_local(size.and_then(|(size, count)| size.checked_mul(count)));
        self.function.locals[local].is_repeated = Some(alloca.block()) != self.source.first_block();
        self.function.locals[local].machine_type =
            self.record_type(alloca.allocated_type()).filter(|_| count == Some(1));
        self.recognize_debug_spill(alloca, local);
        local
    }

    fn locate(&mut self, node: Metadata) -> Option<LocationId> {
        if node.line() == 0 { None } else { self.locate_with_callers(node) }
    }

    /// Lowers a location and its chain of inlined call sites. A call site with line 0 gets the
    /// first line of the function that contains it.
    pub(super) fn locate_with_callers(&mut self, innermost: Metadata) -> Option<LocationId> {
        const MAX_INLINING_DEPTH: usize = 100_000;
        let mut unknown = SmallVec::<[Metadata; 8]>::new();
        let mut location = None;
        let mut next = Some(innermost);
        while let Some(node) = next.filter(|_| unknown.len() < MAX_INLINING_DEPTH) {
            location = self.locations.get(&node).copied();
            if location.is_some() {
                break;
            }
            unknown.push(node);
            next = node.inlined_at();
        }
        for node in unknown.into_iter().rev() {
            let scope = node.scope();
            let routine = self.unit.routine_around(scope)?;
            let file = self.unit.file(scope.scope_file())?;
            let program = &mut self.unit.out.program;
            let line = match node.line() {
                0 => program.routines[routine].line.max(1),
                line => line,
            };
            let (column, inlined_at) = (node.column(), location);
            let id = program.locations.push(Location { routine, file, line, column, inlined_at });
            self.locations.insert(node, id);
            location = Some(id);
        }
        location
    }
}
