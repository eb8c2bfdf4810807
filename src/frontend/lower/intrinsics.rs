//! Lowers the intrinsics that are instructions rather than functions, such as `llvm.memcpy` and
//! `llvm.lifetime.start`.

use super::body::Body;
use super::value_type;
use crate::frontend::llvm::Value;
use crate::program::{Access, Mode, Op, Operand, Operator, Step, ValueType};

#[derive(Clone, Copy)]
enum Meaning {
    Copy,
    Fill,
    Lifetime,
    /// The result is the first argument.
    Identity,
    /// The intrinsic is dropped: like `llvm.assume`, it reads and writes no variable.
    Nothing,
    MultiplyAdd,
    StartArguments,
    CopyArguments,
    MaskedLoad,
    MaskedStore,
    /// Loads a function pointer from a vtable, with a flag for whether the vtable's type matches.
    CheckedLoad,
}

/// Intrinsic names without `llvm.`. Each covers its dotted suffixes too, as in `memcpy.p0.p0.i64`.
const MEANINGS: [(&[&str], Meaning); 11] = [
    (&["memcpy", "memmove"], Meaning::Copy),
    (&["memset"], Meaning::Fill),
    (&["lifetime"], Meaning::Lifetime),
    (
        &[
            "threadlocal.address",
            "expect",
            "launder.invariant.group",
            "strip.invariant.group",
            "ptr.annotation",
            "annotation",
            "ssa.copy",
            "arithmetic.fence",
        ],
        Meaning::Identity,
    ),
    (
        &[
            "dbg",
            "assume",
            "donothing",
            "sideeffect",
            "pseudoprobe",
            "prefetch",
            "invariant",
            "var.annotation",
            "codeview.annotation",
            "experimental.noalias.scope.decl",
            "stacksave",
            "stackrestore",
            "va_end",
        ],
        Meaning::Nothing,
    ),
    (&["fmuladd"], Meaning::MultiplyAdd),
    (&["va_start"], Meaning::StartArguments),
    (&["va_copy"], Meaning::CopyArguments),
    (&["masked.load", "masked.gather", "masked.expandload"], Meaning::MaskedLoad),
    (&["masked.store", "masked.scatter", "masked.compressstore"], Meaning::MaskedStore),
    (&["type.checked.load"], Meaning::CheckedLoad),
];

const SYSTEM_V_CONVENTION: u32 = 78;
const WINDOWS_CONVENTION: u32 = 79;

impl Body<'_, '_> {
    /// Lowers a call of an intrinsic. Returns false if it should stay a call.
    pub(super) fn intrinsic(&mut self, call: Value) -> bool {
        let Some(meaning) = meaning(&call.callee().name()) else { return false };
        match meaning {
            Meaning::Copy | Meaning::Fill => {
                let [to, from, size] = [0, 1, 2].map(|index| self.operand_of(call, index));
                let is_volatile = call.operand(3).integer() != Some(0);
                let mode = if is_volatile { Mode::Volatile } else { Mode::Plain };
                self.emit(match meaning {
                    Meaning::Copy => Op::Copy { to, from, size, mode },
                    _ => Op::Fill { to, byte: from, size, mode },
                });
            }
            Meaning::Lifetime => {
                if let Operand::Local(local) = self.operand_of(call, call.argument_count() - 1) {
                    self.emit(Op::Undefine(local));
                }
            }
            Meaning::Identity => {
                let argument = self.operand_of(call, 0);
                self.pass_through(call, argument);
            }
            Meaning::Nothing => self.pass_through(call, Operand::Opaque),
            Meaning::MultiplyAdd => {
                let [left, right, addend] = [0, 1, 2].map(|index| self.operand_of(call, index));
                let product = Op::Binary { operator: Operator::Multiply, left, right };
                let left = self.compute(product, value_type(call.ty()));
                self.define(call, Op::Binary { operator: Operator::Add, left, right: addend });
            }
            Meaning::StartArguments => {
                self.note_argument_list(call.operand(0));
                let list = self.operand_of(call, 0);
                self.start_variable_arguments(list);
            }
            Meaning::CopyArguments => {
                self.note_argument_list(call.operand(0));
                let [to, from] = [0, 1].map(|index| self.operand_of(call, index));
                let size = self.size_operand(Some(self.va_list_size().into()));
                self.emit(Op::Copy { to, from, size, mode: Mode::Plain });
            }
            Meaning::MaskedLoad => {
                let address = self.operand_of(call, 0);
                let access = self.access(call.ty(), Mode::Plain);
                let loaded = self.compute(Op::Load { address, access }, ValueType::Other);
                let others = (1..call.argument_count()).map(|index| self.operand_of(call, index));
                let mix = Op::Mix(others.chain([loaded]).collect());
                self.define(call, mix);
            }
            Meaning::MaskedStore => {
                let [value, address] = [0, 1].map(|index| self.operand_of(call, index));
                let access = self.access(call.operand(0).ty(), Mode::Conditional);
                self.emit(Op::Store { address, value, access });
            }
            Meaning::CheckedLoad => {
                let [base, index] = [0, 1].map(|index| self.operand_of(call, index));
                let slot = Op::Offset { base, step: Step::Advance { index, size: 1 } };
                let address = self.compute(slot, ValueType::Pointer);
                let access = Access::new(self.unit.layout.pointer_size(), Mode::Plain);
                let value = self.compute(Op::Load { address, access }, ValueType::Pointer);
                let size = access.size;
                self.define(
                    call,
                    Op::Insert { aggregate: Operand::Opaque, value, offset: 0, size },
                );
            }
        }
        true
    }

    /// Lowers the `va_arg` instruction, which some targets use instead of explicit loads.
    pub(super) fn next_variable_argument(&mut self, instruction: Value) {
        let list = self.operand_of(instruction, 0);
        let whole = Access::new(self.va_list_size(), Mode::Plain);
        let state = self.compute(Op::Load { address: list, access: whole }, ValueType::Pointer);
        let address = self.compute(Op::Mix([state].into()), ValueType::Pointer);
        let access = self.access(instruction.ty(), Mode::Plain);
        self.define(instruction, Op::Load { address, access });
        self.emit(Op::Store { address: list, value: address, access: whole });
    }

    fn note_argument_list(&mut self, address: Value) {
        if let Operand::Local(local) = self.operand(self.unit.layout.split_address(address).0) {
            self.function.locals[local].is_argument_list = true;
        }
    }

    fn start_variable_arguments(&mut self, list: Operand) {
        let (size, slot) = (self.va_list_size(), self.unit.layout.pointer_size());
        let value = self.compute(Op::VariableArguments, ValueType::Pointer);
        if size <= slot {
            return self.emit(Op::Store {
                address: list,
                value,
                access: Access::new(size, Mode::Plain),
            });
        }
        let whole = self.size_operand(Some(size.into()));
        self.emit(Op::Fill { to: list, byte: Operand::Opaque, size: whole, mode: Mode::Plain });
        for offset in (0..size).step_by(slot as usize) {
            let field = Op::Offset { base: list, step: Step::Field(offset) };
            let address = if offset == 0 { list } else { self.compute(field, ValueType::Pointer) };
            self.emit(Op::Store { address, value, access: Access::new(slot, Mode::Silent) });
        }
    }

    fn va_list_size(&self) -> u32 {
        let triple = &self.unit.triple;
        let pointer = self.unit.layout.pointer_size();
        let is_windows = match self.source.calling_convention() {
            SYSTEM_V_CONVENTION => false,
            WINDOWS_CONVENTION => true,
            _ => triple.contains("-windows") || triple.contains("-uefi"),
        };
        match triple.split('-').next().unwrap_or_default() {
            _ if is_windows => pointer,
            "x86_64" | "x86_64h" | "amd64" => 8 + 2 * pointer,
            "aarch64" | "aarch64_be" | "arm64" if !triple.contains("-apple-") => 8 + 3 * pointer,
            "s390x" => 4 * pointer,
            "powerpc" | "powerpcle" if !triple.contains("-aix") => 3 * pointer,
            "xtensa" => 3 * pointer,
            "hexagon" if triple.contains("musl") => 3 * pointer,
            _ => pointer,
        }
    }
}

fn meaning(name: &str) -> Option<Meaning> {
    let name = name.strip_prefix("llvm.")?;
    let fits = |stem: &&str| {
        name.strip_prefix(stem).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
    };
    MEANINGS.iter().find(|(stems, _)| stems.iter().any(fits)).map(|&(_, meaning)| meaning)
}
