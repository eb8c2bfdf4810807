//! Builds the value-flow edges for constant propagation: those that may move an integer, and every
//! write. Library calls are not interpreted, so whatever they write gets an unknown value.

use super::function_transfers::Body;
use super::library_calls::indices;
use super::locations_and_transfers::{Bits, Endpoint, Storage, TransferKind, ValueOrigin};
use super::transfer_builder::TransferBuilder;
use crate::program::{BlockId, Constant, InstructionId, Op, Operand, Register, ValueType};

impl TransferBuilder<'_> {
    pub(super) fn integers(mut self) -> Body {
        let code = &self.function.instructions;
        // After a `longjmp`, a phi may be reached without passing the branch that sets its input.
        let has_set_jump = code.iter().any(|it| matches!(it.op, Op::SetJump));
        let may_be_integer = |it: &Register| {
            !matches!(self.function.registers[*it], ValueType::Pointer | ValueType::Float)
        };
        self.parameters();
        for here in indices(InstructionId::new(0)..code.len_idx()) {
            match (&code[here].op, code[here].result.filter(may_be_integer)) {
                (Op::Phi(incoming), Some(phi)) if !has_set_jump => self.phi(here, incoming, phi),
                (Op::Phi(_), _) => {}
                (Op::Store { .. } | Op::Copy { .. } | Op::Fill { .. }, _) => self.instruction(here),
                (Op::Touch { .. } | Op::Allocate { .. } | Op::Undefine(_), _) => self.clobber(here),
                (Op::Call(_), _) => {
                    self.clobber(here);
                    self.instruction(here);
                }
                (Op::Return(_), _) | (_, Some(_)) => self.instruction(here),
                (_, None) => {}
            }
        }
        self.body.transfers.sort_by_key(|transfer| transfer.time);
        self.body.transfers.shrink_to_fit();
        self.body.ends.shrink_to_fit();
        self.body
    }

    fn clobber(&mut self, here: InstructionId) {
        self.move_to(here);
        self.create();
        let to = self.written(Operand::Opaque, None);
        if !to.is_empty() {
            self.add(TransferKind::Write, &[ValueOrigin::External.into()], &to);
        }
    }

    /// Translates a phi as a copy at each predecessor's terminator. An exception edge has no such
    /// terminator, so a phi in a landing pad gets no value.
    fn phi(&mut self, here: InstructionId, incoming: &[(BlockId, Operand)], phi: Register) {
        let (function, input) = (self.function, [Endpoint::whole(Storage::PhiInput(phi))]);
        let jump = |from: BlockId| InstructionId::new(function.block_range(from).end - 1);
        let targets = |from: BlockId| function.instructions[jump(from)].op.targets();
        if incoming.iter().all(|it| targets(it.0).contains(&function.block_of(here))) {
            for &(from, value) in incoming {
                self.move_to(jump(from));
                self.add(TransferKind::Pass, &self.operand(value, Some(Bits::MANY)), &input);
            }
            self.move_to(here);
            self.copy(TransferKind::Receive, &input, phi, Bits::MANY);
        }
    }

    /// The location that a load reads, if its address is a fixed offset into a constant global.
    pub(super) fn constant_data(&self, address: Operand, size: Option<i32>) -> Option<Endpoint> {
        let (Operand::Constant(id), true) = (address, self.values.tracks_integers()) else {
            return None;
        };
        let Constant::Global { global, .. } = self.program.constants[id] else { return None };
        let end = Endpoint::exactly(Storage::ConstantData(id), size?);
        self.program.globals[global].is_constant.then_some(end)
    }
}
