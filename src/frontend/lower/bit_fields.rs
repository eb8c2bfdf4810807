//! Recognises the shifts and masks with which clang reads and writes bit-fields.
//!
//! A matched pattern really reads or changes only those bits, so mistaking ordinary masking for a
//! bit-field is still sound. The declared type, where known, rules out such mistakes.

use super::body::Body;
use crate::frontend::llvm::{Opcode, Value};
use crate::program::{Access, BitRange, Constant, Mode, Operand, Shape, TypeId};

impl Body<'_, '_> {
    /// If `load` reads a bit-field, narrows `access` to its bits. If it starts the
    /// read-modify-write that assigns a bit-field, records the assigned bits for the store that
    /// follows.
    pub(super) fn recognize_bit_field(&mut self, load: Value, access: &mut Access) {
        let Some(width) = load.ty().integer_bits().filter(|&width| width <= 64) else { return };
        let Some(user) = load.only_user().filter(|_| access.mode != Mode::Atomic) else { return };
        let Some((opcode, constant)) = with_constant(user, load) else { return };
        let all = u64::MAX >> (64 - width);
        let address = load.operand(0);
        if opcode == Opcode::LLVMAnd
            && let Some((store, is_certain)) = write_back(user, address, all & !constant)
        {
            if let Some(bits) = self.bit_range(all & !constant, width)
                && self.is_declared_bit_field(address, bits).unwrap_or(is_certain)
            {
                access.mode = Mode::Silent;
                self.bit_field_stores.insert(store, bits);
            }
        } else if let Some(mask) = extracted_bits(user, opcode, constant, all) {
            access.bits = self
                .bit_range(mask, width)
                .filter(|&bits| self.is_declared_bit_field(address, bits) != Some(false));
        }
    }

    /// Converts a mask to a bit range. `None` if it has gaps or covers all `width` bits.
    fn bit_range(&self, mask: u64, width: u32) -> Option<BitRange> {
        let (low, len) = (mask.trailing_zeros(), mask.count_ones());
        if len == 0 || len == width || (mask >> low).trailing_ones() != len {
            return None;
        }
        let is_big_endian = self.unit.layout.is_big_endian();
        let start = if is_big_endian { width.next_multiple_of(8) - low - len } else { low };
        Some(BitRange { start: start as u8, len: len as u8 })
    }

    /// Whether the source declares a bit-field of `bits` at `address`. `None` if the type is
    /// unknown.
    fn is_declared_bit_field(&self, address: Value, bits: BitRange) -> Option<bool> {
        let (base, offset) = self.unit.layout.split_address(address);
        let holds_scalars = |mut ty: crate::frontend::llvm::Type| {
            while ty.is_array() {
                ty = ty.element();
            }
            !ty.is_struct()
        };
        if (base.is_alloca() && holds_scalars(base.allocated_type()))
            || (base.is_variable() && holds_scalars(base.value_type()))
        {
            return Some(false);
        }
        let types = &self.unit.out.program.types;
        let mut ty = if base.operation() == Some(Opcode::LLVMLoad) {
            // Trust only a pointer to a struct or union: a `void *`, say, may be cast to anything.
            let pointee = types[self.declared_type(base.operand(0))?].pointee();
            pointee.filter(|&pointee| types[pointee].has_members())?
        } else {
            self.declared_type(base)?
        };
        let mut start = u64::try_from(offset).ok()?.checked_mul(8)? + u64::from(bits.start);
        // Bounded, since a struct may contain itself in corrupt debug information.
        for _ in 0..types.len() {
            let Shape::Record(fields) = &types[ty].shape else {
                return matches!(types[ty].shape, Shape::Integer { .. }).then_some(false);
            };
            let before = &fields[..fields.partition_point(|field| field.offset_bits <= start)];
            let field =
                before.last().filter(|field| start - field.offset_bits < field.size_bits)?;
            start -= field.offset_bits;
            if start == 0 && field.size_bits == u64::from(bits.len) {
                return Some(true);
            }
            ty = field.ty;
        }
        None
    }

    /// The type that debug information gives to the variable at this address.
    fn declared_type(&self, address: Value) -> Option<TypeId> {
        let variable = match (self.values.get(&address), self.unit.bindings.get(&address)) {
            (Some(&Operand::Local(local)), _) => &self.function.locals[local].variable,
            (_, Some(binding)) => match binding.address {
                Some(Constant::Global { global, offset: 0 }) => {
                    &self.unit.out.program.globals[global].variable
                }
                _ => return None,
            },
            _ => return None,
        };
        variable.as_ref().filter(|variable| variable.file.is_some())?.ty
    }
}

/// If `instruction` masks or shifts `operand` by a constant, its opcode and that constant.
fn with_constant(instruction: Value, operand: Value) -> Option<(Opcode, u64)> {
    use Opcode::*;
    let opcode = instruction.operation()?;
    if !matches!(opcode, LLVMAnd | LLVMShl | LLVMLShr | LLVMAShr)
        || instruction.operand(0) != operand
    {
        return None;
    }
    let constant = instruction.operand(1).integer()? as u64;
    (opcode == LLVMAnd || constant < 64).then_some((opcode, constant))
}

/// Finds the store in `*address = cleared | new_bits`, where `cleared` is the old value with the
/// bits of `hole` zeroed. The returned flag is false if there is no `| new_bits`, since the code
/// may then be either a plain `x &= mask` or clang 14 zeroing a bit-field.
fn write_back(cleared: Value, address: Value, hole: u64) -> Option<(Value, bool)> {
    let stores = |store: Value, value: Value| {
        store.opcode() == Opcode::LLVMStore
            && store.operand(0) == value
            && store.operand(1) == address
    };
    let next = cleared.next().filter(|&next| cleared.only_user() == Some(next))?;
    // Only instructions that compute the new bits may come between the load and the store.
    let mut between = std::iter::successors(cleared.previous(), |value| value.previous())
        .take_while(|&value| value != cleared.operand(0));
    if !between.all(|value| matches!(value.opcode(), Opcode::LLVMAnd | Opcode::LLVMShl))
        || cleared.block() != cleared.operand(0).block()
    {
        return None;
    }
    if stores(next, cleared) {
        return Some((next, false));
    }
    let store = next.next().filter(|&store| next.only_user() == Some(store))?;
    let fits = next.opcode() == Opcode::LLVMOr && next.operand(0) == cleared && {
        let all = u64::MAX >> (64 - next.ty().integer_bits()?);
        possible_bits(next.operand(1)) & all & !hole == 0
    };
    (fits && stores(store, next)).then_some((store, true))
}

/// The bits that may be set in a value that was masked or widened, and then perhaps shifted.
fn possible_bits(mut value: Value) -> u64 {
    let mut shift = 0;
    if value.operation() == Some(Opcode::LLVMShl)
        && let Some((_, distance)) = with_constant(value, value.operand(0))
    {
        (value, shift) = (value.operand(0), distance);
    }
    let bits = match value.operation() {
        Some(Opcode::LLVMAnd) => value.operand(1).integer(),
        Some(Opcode::LLVMZExt) => (value.operand(0).ty().integer_bits() == Some(1)).then_some(1),
        _ => value.integer(),
    };
    (bits.unwrap_or(-1) as u64) << shift
}

/// The bits of a loaded value that remain after `first`, a mask or shift, and after `first`'s user.
fn extracted_bits(first: Value, opcode: Opcode, constant: u64, all: u64) -> Option<u64> {
    use Opcode::*;
    let second = first.only_user().and_then(|second| with_constant(second, first));
    Some(
        all & match (opcode, second) {
            (LLVMAnd, _) if constant & 1 == 1 => constant,
            (LLVMLShr, Some((LLVMAnd, mask))) => mask << constant,
            (LLVMLShr | LLVMAShr, _) => all << constant,
            (LLVMShl, Some((LLVMAShr, right))) => (all & all << right) >> constant,
            _ => return None,
        },
    )
}
