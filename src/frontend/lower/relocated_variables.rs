//! Creates a local or global to represent each source variable that has no `alloca` of its own.
//!
//! Two variables may share the return slot (NRVO), a coroutine keeps its locals in a heap frame,
//! and AddressSanitizer merges locals into one allocation. Any other variable that is declared at a
//! computed address is treated as sharing the memory at that address.

use super::body::Body;
use super::debug_expression::Form;
use crate::frontend::llvm::{Opcode, Value};
use crate::program::*;

/// The smallest `offset` in AddressSanitizer's mapping `shadow = (address >> 3) + offset`.
const MIN_SHADOW_OFFSET: u64 = 1 << 29;

impl Body<'_, '_> {
    /// Adds a local for a variable that shares the memory at `storage`. Later uses of `storage` may
    /// point to that memory or to the new local, so both see every access, and all updates are
    /// weak.
    pub(super) fn share_storage(&mut self, storage: Operand, variable: SourceVariable) {
        let local = self.add_variable(variable);
        self.relocated.other_names.push((storage, local));
    }

    pub(super) fn with_other_names(&mut self, storage: Operand) -> Operand {
        let mut address = storage;
        for index in 0..self.relocated.other_names.len() {
            let (shared, local) = self.relocated.other_names[index];
            if shared == storage {
                address = self.either(address, Operand::Local(local));
            }
        }
        address
    }

    /// Before a return, emits a read of each variable that shares the return slot (or other memory
    /// that a parameter points to), since the caller reads that memory.
    pub(super) fn read_other_names(&mut self) {
        for (storage, local) in self.relocated.other_names.clone() {
            if matches!(storage, Operand::Register(it) if it.index() < self.function.parameters.len())
            {
                let address = Operand::Local(local);
                self.emit(Op::Touch { address, size: Operand::Opaque, effect: Touch::Read });
            }
        }
    }

    /// Clears the lifetime of each stack slot that several variables share, since such a slot is
    /// used in more than one lexical block.
    pub(super) fn unbind_shared_storage(&mut self) {
        for &(storage, _) in &self.relocated.other_names {
            if let Operand::Local(local) = storage {
                self.function.locals[local].lifetime = None;
            }
        }
    }

    /// Call this after lowering `gep`, which may select a local in a coroutine frame. Such a local
    /// outlives each resumption, so a global represents it. `gep` then points to that global or to
    /// the frame, so writes are weak updates, which is sound however many frames exist.
    pub(super) fn name_coroutine_variable(&mut self, gep: Value) {
        let frame = gep.indexed_type();
        if self.relocated.displaced.is_empty() || !frame.struct_name().ends_with(b".Frame") {
            return;
        }
        let Ok(offset) = u64::try_from(self.unit.layout.split_address(gep).1) else { return };
        let declared = self.relocated.displaced.get(&offset);
        let variable = declared.and_then(|&node| self.unit.described_variable(node, true));
        let Some(variable) = variable.filter(|it| !it.is_artificial) else { return };
        let size = self.size_of(&variable);
        let globals = &mut self.unit.out.program.globals;
        let global =
            *self.unit.cache.coroutine_variables.entry((frame, offset)).or_insert_with(|| {
                let unlisted = std::iter::once(0..u64::MAX).collect();
                globals.push(Global {
                    symbol: format!("{}.{}", self.function.symbol, variable.name),
                    variable: Some(variable),
                    size,
                    initializer: Some(Initializer { unlisted, ..Initializer::default() }),
                    ..Global::default()
                })
            });
        let named = self.unit.out.constant(Constant::Global { global, offset: 0 });
        let in_frame = self.operand(gep);
        let address = self.either(in_frame, Operand::Constant(named));
        self.values.insert(gep, address);
    }

    /// Finds the locals that AddressSanitizer has moved. This needs a pass of its own, since their
    /// addresses are computed before they are declared.
    pub(super) fn find_sanitized_variables(&mut self) {
        if !self.has_attribute(self.unit.out.attribute_kinds.sanitize_address) {
            return;
        }
        let instructions = self.source.blocks().flat_map(|block| block.instructions());
        for record in instructions.flat_map(Value::records).filter(|it| it.is_declaration()) {
            let Some(address) = record.value(0).filter(|it| it.is_alloca()) else { continue };
            let place = match self.unit.expression(record.expression()).form {
                Form::Beyond(offset) => (address.only_user())
                    .filter(|user| user.opcode() == Opcode::LLVMStore)
                    .map(|store| (store.operand(0), offset as i64)),
                Form::Displaced(offset) if address.allocated_type().is_array() => {
                    Some((address, offset as i64))
                }
                _ => None,
            };
            if let Some(place) = place.filter(|it| !self.relocated.sanitized.contains_key(it))
                && let Some(variable) = self.unit.described_variable(record.variable(), true)
            {
                let local = self.add_variable(variable);
                self.relocated.sanitized.insert(place, local);
            }
        }
    }

    /// The local that AddressSanitizer has moved to the address that `gep` computes, if any.
    pub(super) fn sanitized_variable(&self, gep: Value) -> Option<LocalId> {
        if self.relocated.sanitized.is_empty() {
            return None;
        }
        let place = self.unit.layout.split_address(gep);
        self.relocated.sanitized.get(&place).copied().filter(|_| gep.operand(0) == place.0)
    }

    /// Whether the shift computes an AddressSanitizer shadow address, which points to no variable.
    pub(super) fn leads_to_shadow(&self, shift: Value) -> bool {
        let adds_offset = |user: Value| {
            matches!(user.opcode(), Opcode::LLVMAdd | Opcode::LLVMOr)
                && user.operand(1).integer().is_some_and(|it| it as u64 >= MIN_SHADOW_OFFSET)
        };
        shift.operand(1).integer() == Some(3)
            && self.has_attribute(self.unit.out.attribute_kinds.sanitize_address)
            && shift.only_user().is_some_and(adds_offset)
    }

    fn either(&mut self, first: Operand, second: Operand) -> Operand {
        let choice = Op::Select { condition: Operand::Opaque, choices: [first, second] };
        self.compute(choice, ValueType::Pointer)
    }

    fn add_variable(&mut self, variable: SourceVariable) -> LocalId {
        let local = self.add_local(self.size_of(&variable));
        self.function.locals[local].variable = Some(variable);
        local
    }

    fn size_of(&self, variable: &SourceVariable) -> Option<u64> {
        let bits = variable.ty.map(|ty| self.unit.out.program.types[ty].size_bits);
        bits.map(|bits| bits / 8).filter(|&size| size > 0)
    }
}
