//! Lowers a function's type and LLVM attributes, such as `noreturn`, `sret` and `memory(...)`.

use super::{Lowerer, value_type};
use crate::frontend::llvm::{self, AttributePlace, Value};
use crate::program::{Attributes, Function, Parameter, Permission};

/// `memory(...)` has two bits, read and write, for each kind of memory. These are their shifts.
const ARGUMENT_MEMORY: u64 = 0;
const ERRNO_MEMORY: u64 = 4;
const OTHER_MEMORY: u64 = 6;
/// The provenance bits of `captures(...)`: the callee may keep or return a dereferenceable pointer.
const PROVENANCE: u64 = 0b1100_1100;

impl Lowerer<'_> {
    /// Fills in the signature, parameters and attributes of a function or ifunc.
    pub(super) fn declare(&mut self, value: Value, function: &mut Function) {
        let ty = value.value_type();
        function.signature = Some(self.signature(ty));
        function.returns = value_type(ty.result());
        function.is_variadic = ty.is_variadic();
        function.registers = ty.parameters().into_iter().map(value_type).collect();
        function.parameters.resize_with(function.registers.len(), Parameter::default);
        if value.is_function() {
            function.attributes = self.attributes(value);
            for (position, parameter) in (0..).zip(&mut function.parameters) {
                if value.parameter(position).ty().is_pointer() {
                    *parameter = self.pointer_parameter(value, position);
                }
            }
        }
    }

    /// The `byval` type of this parameter, if it has one.
    pub(super) fn copied_type(&self, function: Value, position: u32) -> Option<llvm::Type> {
        function.type_attribute(AttributePlace::Parameter(position), self.out.attribute_kinds.byval)
    }

    fn attributes(&self, function: Value) -> Attributes {
        let kinds = &self.out.attribute_kinds;
        let has = |kind| function.attribute(AttributePlace::Function, kind).is_some();
        let memory = function.attribute(AttributePlace::Function, kinds.memory).unwrap_or(u64::MAX);
        Attributes {
            never_unwinds: has(kinds.nounwind),
            never_returns: has(kinds.noreturn),
            returns_twice: has(kinds.returns_twice),
            never_returns_null: function.attribute(AttributePlace::Result, kinds.nonnull).is_some(),
            returns_fresh_memory: function
                .attribute(AttributePlace::Result, kinds.noalias)
                .is_some(),
            argument_memory: permission(memory >> ARGUMENT_MEMORY),
            other_memory: permission(memory >> OTHER_MEMORY | memory >> ERRNO_MEMORY),
        }
    }

    fn pointer_parameter(&self, function: Value, position: u32) -> Parameter {
        let kinds = &self.out.attribute_kinds;
        let get = |kind| function.attribute(AttributePlace::Parameter(position), kind);
        let is_copied = get(kinds.byval).is_some();
        let access = if get(kinds.readnone).is_some() {
            Permission::Nothing
        } else if is_copied || get(kinds.readonly).is_some() {
            Permission::Read
        } else if get(kinds.writeonly).is_some() {
            Permission::Write
        } else {
            Permission::ReadWrite
        };
        Parameter {
            pointee: None,
            is_result: get(kinds.sret).is_some(),
            copied_size: self.copied_type(function, position).and_then(|ty| self.layout.size(ty)),
            access,
            is_uncaptured: is_copied
                || get(kinds.captures).is_some_and(|how| how & PROVENANCE == 0),
        }
    }
}

fn permission(bits: u64) -> Permission {
    use Permission::*;
    [Nothing, Read, Write, ReadWrite][bits as usize & 3]
}
