//! Looks up integers and addresses in the initial values of globals.

use super::{Constant, ConstantId, GlobalId, Program};

impl Program {
    /// The initial value of the `bits`-wide integer at this offset of a global, if known.
    pub(crate) fn initial_integer(&self, global: GlobalId, offset: i64, bits: u8) -> Option<u64> {
        let (global, start) = (&self.globals[global], u64::try_from(offset).ok()?);
        let end = start + u64::from(bits / 8);
        let first =
            global.initializer.as_ref().filter(|_| global.size.is_some_and(|it| end <= it))?;
        // Each list is sorted and disjoint, so only its last entry before `end` needs checking.
        let unlisted = &first.unlisted[..first.unlisted.partition_point(|it| it.start < end)];
        let integers = &first.integers[..first.integers.partition_point(|it| it.0 < end)];
        if unlisted.last().is_some_and(|it| it.end > start) {
            return None;
        }
        match integers.last().map(|&(at, id)| (at, &self.constants[id])) {
            Some((at, &Constant::Integer { value, bits: own })) if (at, own) == (start, bits) => {
                Some(value as u64)
            }
            Some((at, &Constant::Integer { bits: own, .. })) => {
                (at + u64::from(own.div_ceil(8)) <= start).then_some(0)
            }
            _ => Some(0),
        }
    }

    /// The initial value of the pointer at this offset of a global, if it is one known address.
    pub(crate) fn initial_address(
        &self,
        global: GlobalId,
        offset: i64,
        bits: u8,
    ) -> Option<ConstantId> {
        let addresses = &self.globals[global].initializer.as_ref()?.addresses;
        let found = addresses.binary_search_by_key(&offset.try_into().ok()?, |it| it.0).ok()?;
        let (_, address) = addresses[found];
        let is_plain = !matches!(self.constants[address], Constant::Mixed(_));
        (is_plain && u32::from(bits) == self.pointer_size * 8).then_some(address)
    }
}
