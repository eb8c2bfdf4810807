//! Calls and inline assembly.

use super::body::Body;
use crate::frontend::llvm::Value;
use crate::program::{Assembly, BlockId, Call, Mode, Op, Operand, Permission, Timing, ValueType};

impl Body<'_, '_> {
    pub(super) fn call(&mut self, call: Value, landing: Option<BlockId>) {
        let target = call.callee();
        if target.is_function() && target.intrinsic_id() != 0 && self.intrinsic(call) {
            return;
        }
        let arguments: Box<[Operand]> =
            (0..call.argument_count()).map(|index| self.argument(call, index)).collect();
        if target.is_assembly() {
            self.define(call, Op::Assembly(Box::new(assembly(target, &arguments))));
            if landing.is_some() {
                self.emit(Op::Unwind { landing });
            }
            return;
        }
        let lowered = Call {
            callee: self.operand(target),
            arguments,
            signature: Some(self.unit.signature(call.called_type())),
            landing,
            never_unwinds: call.call_has(self.unit.out.attribute_kinds.nounwind),
            timing: Timing::Once,
        };
        self.define(call, Op::Call(Box::new(lowered)));
    }

    /// A struct among the variable arguments has no parameter to be copied from, so it is loaded.
    fn argument(&mut self, call: Value, position: u32) -> Operand {
        let argument = self.confine_argument(call, call.operand(position));
        if position >= call.called_type().parameter_count()
            && let Some(ty) =
                call.argument_type_attribute(position, self.unit.out.attribute_kinds.byval)
        {
            let access = self.access(ty, Mode::Plain);
            return self.compute(Op::Load { address: argument, access }, ValueType::Aggregate);
        }
        argument
    }
}

fn assembly(code: Value, arguments: &[Operand]) -> Assembly {
    let constraints = code.assembly_constraints();
    // Clobbers, labels and outputs in registers take no argument.
    let permissions = constraints.split(',').filter_map(|constraint| {
        match (constraint.bytes().next()?, constraint.contains('*')) {
            (b'~' | b'!', _) | (b'=', false) => None,
            (b'=', true) => Some(Permission::Write),
            (_, true) => Some(Permission::Read),
            (_, false) => Some(Permission::Nothing),
        }
    });
    let permissions = permissions.chain(std::iter::repeat(Permission::ReadWrite));
    Assembly {
        operands: arguments.iter().copied().zip(permissions).collect(),
        clobbers_memory: constraints.contains("~{memory}"),
        is_empty: code.assembly_text().trim_ascii().is_empty(),
    }
}
