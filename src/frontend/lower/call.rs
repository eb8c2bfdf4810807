//! Lowers calls and inline assembly.

use super::body::Body;
use crate::frontend::llvm::Value;
use crate::program::*;

impl Body<'_, '_> {
    pub(super) fn call(&mut self, call: Value, landing: Option<BlockId>) {
        let target = call.callee();
        if target.is_function() && target.intrinsic_id() != 0 && self.intrinsic(call) {
            return;
        }
        let mut arguments: Vec<Operand> =
            (0..call.argument_count()).map(|index| self.argument(call, index)).collect();
        if target.is_assembly() {
            let assembly = self.assembly(target, &arguments);
            self.define(call, Op::Assembly(Box::new(assembly)));
            if landing.is_some() {
                self.emit(Op::Unwind { landing });
            }
            return;
        }
        // A variadic `musttail` thunk forwards all its arguments, even to a callee of another type.
        let forwards = self.function.is_variadic && call.is_must_tail_call();
        if forwards {
            arguments.push(self.variable_argument());
        }
        let lowered = Call {
            callee: self.operand(target),
            arguments: arguments.into(),
            signature: (!forwards).then(|| self.unit.signature(call.called_type())),
            landing,
            never_unwinds: call.call_has(self.unit.out.attribute_kinds.nounwind),
            timing: Timing::Once,
        };
        self.define(call, Op::Call(Box::new(lowered)));
    }

    /// Emits the return of a naked function. Its assembly reads the arguments and returns on its
    /// own, so the IR shows only `unreachable`.
    pub(super) fn leave_naked_function(&mut self) {
        let operands = self.own_arguments().iter().map(|&it| (it, Permission::ReadWrite)).collect();
        let assembly = Assembly { operands, clobbers_memory: true, is_empty: false };
        self.return_result_of(Op::Assembly(Box::new(assembly)));
    }

    pub(super) fn call_filter(&mut self, filter: Value) {
        let call = Call::untyped(self.operand(filter), &[], Timing::Repeated);
        self.emit(Op::Call(Box::new(Call { never_unwinds: true, ..call })));
    }

    /// Lowers one argument. A `byval` struct passed through `...` is loaded here and passed as a
    /// value, since the callee has no parameter for which it would make the copy.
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

    fn assembly(&mut self, code: Value, arguments: &[Operand]) -> Assembly {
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
        let mut operands: Vec<_> = arguments.iter().copied().zip(permissions).collect();
        let text = String::from_utf8_lossy(code.assembly_text());
        let named = words_of_operands(&text).filter_map(|word| self.unit.module.global_named(word));
        for symbol in named.collect::<Vec<_>>() {
            operands.push((self.operand(symbol), Permission::ReadWrite));
        }
        // Assembly may call a function that is an operand or that its text names.
        let has_function =
            operands.iter().any(|it| self.unit.out.program.function_named_by(it.0).is_some());
        Assembly {
            operands: operands.into(),
            clobbers_memory: has_function || constraints.contains("~{memory}"),
            is_empty: text.trim().is_empty(),
        }
    }
}

/// The words after each mnemonic, which may be symbols. `%` is kept, so `%rax` matches no symbol.
fn words_of_operands(assembly: &str) -> impl Iterator<Item = &str> {
    let is_in_word = |c: char| c.is_ascii_alphanumeric() || "_%".contains(c);
    let statements = assembly.split(['\n', ';']);
    statements.flat_map(move |text| {
        text.split(move |c| !is_in_word(c)).filter(|it| !it.is_empty()).skip(1)
    })
}
