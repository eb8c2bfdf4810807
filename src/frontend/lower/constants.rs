//! Lowers constant operands and the initial values of globals.

use rustc_hash::FxHashSet;

use super::Lowerer;
use crate::frontend::llvm::{Opcode, Value};
use crate::program::{Constant, Initializer, Operand};

impl Lowerer<'_> {
    /// Lowers an operand that is neither an instruction nor a parameter.
    pub(super) fn constant(&mut self, value: Value) -> Operand {
        if let Some(&known) = self.cache.constants.get(&value) {
            return known;
        }
        let constant = self.evaluate(value);
        let operand =
            constant.map_or(Operand::Opaque, |known| Operand::Constant(self.out.constant(known)));
        self.cache.constants.insert(value, operand);
        operand
    }

    pub(super) fn initializer(&mut self, value: Value, is_constant: bool) -> Initializer {
        let text = value.string().filter(|_| is_constant).and_then(|bytes| {
            bytes.iter().position(|&byte| byte == 0).map(|end| bytes[..end].into())
        });
        let mut result = Initializer { text, ..Initializer::default() };
        let mut pending = vec![(value, 0u64, false)];
        while let Some((part, offset, is_in_array)) = pending.pop() {
            let ty = part.ty();
            let is_listed =
                is_in_array || part.is_struct() || part.is_zero() || part.integer().is_some();
            if !is_listed {
                let size = self.layout.size(ty).unwrap_or(u64::MAX);
                result.unlisted.push(offset..offset.saturating_add(size));
            }
            if part.is_struct() || part.is_array() {
                let stride = part.is_array().then(|| self.layout.size(ty.element()).unwrap_or(0));
                for index in (0..part.operand_count()).rev() {
                    let distance = match stride {
                        Some(stride) => stride.wrapping_mul(index.into()),
                        None => self.layout.field_offset(ty, index).unwrap_or(0),
                    };
                    let is_in_array = is_in_array || stride.is_some();
                    pending.push((part.operand(index), offset.wrapping_add(distance), is_in_array));
                }
            } else if part.is_null_pointer() || (part.is_integer() && is_in_array) {
                // Null pointers, and integers within arrays, are not recorded.
            } else if let Operand::Constant(id) = self.constant(part) {
                match self.out.program.constants[id] {
                    Constant::Integer { value: 0, .. } | Constant::Null => {}
                    Constant::Integer { .. } => result.integers.push((offset, id)),
                    _ => result.addresses.push((offset, id)),
                }
            }
        }
        result
    }

    fn evaluate(&mut self, value: Value) -> Option<Constant> {
        if let Some(integer) = value.integer() {
            return Some(Constant::Integer {
                value: integer,
                bits: value.ty().integer_bits()? as u8,
            });
        }
        if value.is_null_pointer() {
            return Some(Constant::Null);
        }
        self.exact_address(value).or_else(|| self.mixture(value))
    }

    fn exact_address(&self, mut value: Value) -> Option<Constant> {
        if value.operation() == Some(Opcode::LLVMPtrToInt)
            && value.ty().integer_bits() == Some(8 * self.layout.pointer_size())
        {
            value = value.operand(0);
        }
        let (base, distance) = self.layout.split_address(value);
        match self.bindings.get(&base)?.address.clone()? {
            Constant::Global { global, offset } => {
                Some(Constant::Global { global, offset: offset.wrapping_add(distance) })
            }
            function => Some(function),
        }
    }

    fn mixture(&mut self, value: Value) -> Option<Constant> {
        let mut addresses = Vec::new();
        let mut seen = FxHashSet::default();
        let mut pending = vec![value];
        while let Some(part) = pending.pop() {
            if let Some(address) = self.exact_address(part) {
                addresses.push(self.out.constant(address));
            } else if let Some(value) = fixed_address(part) {
                addresses.push(self.out.constant(Constant::Integer { value, bits: 64 }));
            } else if part.is_constant() && !part.is_global() && !part.is_block_address() {
                pending.extend(part.operands().filter(|&operand| seen.insert(operand)));
            }
        }
        (!addresses.is_empty()).then(|| Constant::Mixed(addresses.into()))
    }
}

/// The number in a hard-coded address such as `(T *)0x40020000`. Numbers near zero are excluded:
/// they are sentinels such as `SIG_IGN` and `MAP_FAILED`, or offsets stored in a vtable.
fn fixed_address(value: Value) -> Option<i64> {
    const FIRST_ADDRESS: u64 = 4096;
    let number = (value.operation() == Some(Opcode::LLVMIntToPtr)).then(|| value.operand(0))?;
    number.integer().filter(|number| number.unsigned_abs() >= FIRST_ADDRESS)
}
