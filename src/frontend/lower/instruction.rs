//! Lowers each of LLVM's instructions to those of the analyzer's own IR.

use super::body::Body;
use super::value_type;
use crate::frontend::llvm::{self, AtomicOperator, Opcode, Predicate, Value};
use crate::program::*;

impl Body<'_, '_> {
    pub(super) fn instruction(&mut self, value: Value) {
        use Opcode::*;
        match value.opcode() {
            LLVMAlloca => {
                self.own_operand(value);
            }
            LLVMLoad => self.load(value),
            LLVMStore => self.store(value),
            LLVMGetElementPtr => match self.sanitized_variable(value) {
                Some(local) => self.pass_through(value, Operand::Local(local)),
                None => {
                    self.address(value);
                    self.confine_member(value);
                    self.name_coroutine_variable(value);
                }
            },
            LLVMCall => self.call(value, None),
            LLVMAtomicRMW => self.read_modify_write(value),
            LLVMAtomicCmpXchg => self.compare_and_swap(value),
            LLVMVAArg => self.next_variable_argument(value),
            // A fence only orders memory accesses; it reads and writes nothing.
            LLVMFence => {}

            LLVMAdd | LLVMFAdd => self.binary(value, Operator::Add),
            LLVMSub | LLVMFSub => self.binary(value, Operator::Subtract),
            LLVMMul | LLVMFMul => self.binary(value, Operator::Multiply),
            LLVMSDiv | LLVMFDiv => self.binary(value, Operator::SignedDivide),
            LLVMUDiv => self.binary(value, Operator::UnsignedDivide),
            LLVMSRem | LLVMFRem => self.binary(value, Operator::SignedRemainder),
            LLVMURem => self.binary(value, Operator::UnsignedRemainder),
            LLVMShl => self.binary(value, Operator::ShiftLeft),
            LLVMAShr => self.binary(value, Operator::SignedShiftRight),
            LLVMLShr if self.leads_to_shadow(value) => self.define(value, Op::Mix(Box::default())),
            LLVMLShr => self.binary(value, Operator::UnsignedShiftRight),
            LLVMAnd => self.binary(value, Operator::And),
            LLVMOr => self.binary(value, Operator::Or),
            LLVMXor => self.binary(value, Operator::Xor),
            LLVMICmp => self.compare(value, relation(value.predicate())),
            LLVMFCmp => self.compare(value, Relation::Other),

            LLVMTrunc => self.convert(value, Conversion::Truncate),
            LLVMZExt => self.convert(value, Conversion::ZeroExtend),
            LLVMSExt => self.convert(value, Conversion::SignExtend),
            LLVMFPToUI | LLVMFPToSI | LLVMUIToFP | LLVMSIToFP | LLVMFPTrunc | LLVMFPExt => {
                self.convert(value, Conversion::Numeric);
            }
            LLVMPtrToInt | LLVMPtrToAddr | LLVMIntToPtr | LLVMBitCast | LLVMAddrSpaceCast
            | LLVMFreeze => self.reinterpret(value),

            LLVMSelect if value_type(value.operand(0).ty()) != ValueType::Other => {
                let [condition, first, second] =
                    [0, 1, 2].map(|index| self.operand_of(value, index));
                self.define(value, Op::Select { condition, choices: [first, second] });
            }
            LLVMPHI => {
                let incoming = (0..value.operand_count())
                    .map(|index| {
                        (self.block(value.incoming_block(index)), self.operand_of(value, index))
                    })
                    .collect();
                self.define(value, Op::Phi(incoming));
            }
            LLVMExtractValue | LLVMInsertValue => self.aggregate_part(value),
            LLVMSelect | LLVMFNeg | LLVMExtractElement | LLVMInsertElement | LLVMShuffleVector
            | LLVMUserOp1 | LLVMUserOp2 => self.mix(value),

            LLVMRet => {
                let result = value.operands().next().map(|result| self.operand(result));
                self.read_other_names();
                self.emit(Op::Return(result));
            }
            LLVMBr if value.successor_count() == 2 => {
                let condition = self.operand(value.condition());
                let targets = [0, 1].map(|index| self.block(value.successor(index)));
                self.emit(Op::Branch { condition, targets });
            }
            LLVMBr | LLVMCatchRet => self.goto(value, None),
            LLVMSwitch if value.operand(0).ty().integer_bits().is_some_and(|bits| bits <= 64) => {
                self.switch(value);
            }
            LLVMSwitch | LLVMIndirectBr => {
                // `Goto` has no operand. Keep a use of the selector, so that a source variable held
                // in that register still counts as read.
                if !self.variables.assignments.is_empty() {
                    let selector = self.operand_of(value, 0);
                    self.compute(Op::Mix([selector].into()), ValueType::Other);
                }
                self.goto(value, None);
            }
            LLVMInvoke | LLVMCallBr => {
                let landing = (value.opcode() == LLVMInvoke).then(|| self.landing(value)).flatten();
                self.call(value, landing);
                self.goto(value, landing);
            }
            LLVMUnreachable if self.has_attribute(self.unit.out.attribute_kinds.naked) => {
                self.leave_naked_function();
            }
            LLVMUnreachable => self.emit(Op::Stop),

            LLVMLandingPad | LLVMCleanupPad => self.define(value, Op::Caught),
            LLVMCatchPad => self.catch_into_object(value),
            LLVMCatchSwitch => {
                let landing = self.landing(value);
                self.define(value, Op::Caught);
                self.emit(Op::Unwind { landing });
                self.goto(value, landing);
            }
            opcode @ (LLVMResume | LLVMCleanupRet) => {
                let landing = (opcode == LLVMCleanupRet).then(|| self.landing(value)).flatten();
                self.emit(Op::Unwind { landing });
                self.emit(Op::Stop);
            }
        }
    }

    pub(super) fn mix(&mut self, value: Value) {
        let operands = value.operands().map(|operand| self.operand(operand)).collect();
        self.define(value, Op::Mix(operands));
    }

    /// An access of type `ty`. If the size is unknown or huge, it may touch the rest of the object.
    pub(super) fn access(&self, ty: llvm::Type, mode: Mode) -> Access {
        match self.unit.layout.access_size(ty).and_then(|size| u32::try_from(size).ok()) {
            Some(size) => Access::new(size, mode),
            None => Access::new(u32::MAX, Mode::Conditional),
        }
    }

    fn load(&mut self, value: Value) {
        let address = self.operand_of(value, 0);
        let mut access = self.access(value.ty(), mode(value));
        self.recognize_bit_field(value, &mut access);
        self.define(value, Op::Load { address, access });
    }

    fn store(&mut self, store: Value) {
        let [value, address] = [0, 1].map(|index| self.operand_of(store, index));
        let mut access = self.access(store.operand(0).ty(), mode(store));
        access.bits = self.bit_field_stores.remove(&store);
        self.note_debug_spill(store.operand(1), value);
        self.emit(Op::Store { address, value, access });
    }

    fn read_modify_write(&mut self, instruction: Value) {
        let [address, mut value] = [0, 1].map(|index| self.operand_of(instruction, index));
        let access = self.access(instruction.ty(), Mode::Atomic);
        self.define(instruction, Op::Load { address, access });
        if instruction.atomic_operator() != AtomicOperator::LLVMAtomicRMWBinOpXchg {
            let old = self.operand(instruction);
            value = self.compute(Op::Mix([old, value].into()), value_type(instruction.ty()));
        }
        self.emit(Op::Store { address, value, access });
    }

    fn compare_and_swap(&mut self, instruction: Value) {
        let [address, expected, value] = [0, 1, 2].map(|index| self.operand_of(instruction, index));
        let ty = instruction.operand(2).ty();
        let access = self.access(ty, Mode::Atomic);
        let old = self.compute(Op::Load { address, access }, value_type(ty));
        let comparison = Op::Compare { relation: Relation::Equal, left: old, right: expected };
        self.compute(comparison, ValueType::Integer { bits: 1 });
        self.emit(Op::Store {
            address,
            value,
            access: Access { mode: Mode::Conditional, ..access },
        });
        let result =
            Op::Insert { aggregate: Operand::Opaque, value: old, offset: 0, size: access.size };
        self.define(instruction, result);
    }

    fn binary(&mut self, value: Value, operator: Operator) {
        if value_type(value.ty()) == ValueType::Other {
            return self.mix(value);
        }
        let [left, right] = [0, 1].map(|index| self.operand_of(value, index));
        self.define(value, Op::Binary { operator, left, right });
    }

    fn compare(&mut self, value: Value, relation: Relation) {
        let [left, right] = [0, 1].map(|index| self.operand_of(value, index));
        self.define(value, Op::Compare { relation, left, right });
    }

    fn convert(&mut self, instruction: Value, conversion: Conversion) {
        let value = self.operand_of(instruction, 0);
        self.define(instruction, Op::Convert { value, conversion });
    }

    fn reinterpret(&mut self, value: Value) {
        let (from, to) = (value.operand(0).ty(), value.ty());
        if from == to || (from.is_pointer() && to.is_pointer()) {
            let operand = self.operand_of(value, 0);
            return self.pass_through(value, operand);
        }
        let size = |ty| self.unit.layout.access_size(ty);
        let conversion = match size(to).cmp(&size(from)) {
            std::cmp::Ordering::Less => Conversion::Truncate,
            std::cmp::Ordering::Equal => Conversion::Reinterpret,
            std::cmp::Ordering::Greater => Conversion::ZeroExtend,
        };
        self.convert(value, conversion);
    }

    fn aggregate_part(&mut self, instruction: Value) {
        let Some((offset, size)) = self.part(instruction.operand(0).ty(), instruction.indices())
        else {
            return self.mix(instruction);
        };
        let aggregate = self.operand_of(instruction, 0);
        let op = match instruction.opcode() {
            Opcode::LLVMExtractValue => Op::Extract { aggregate, offset, size },
            _ => Op::Insert { aggregate, value: self.operand_of(instruction, 1), offset, size },
        };
        self.define(instruction, op);
    }

    /// The offset and size of the member that an `extractvalue` or `insertvalue` selects.
    fn part(&self, mut ty: llvm::Type, path: &[u32]) -> Option<(u32, u32)> {
        let layout = self.unit.layout;
        let mut offset = 0u64;
        for &index in path {
            let (distance, inner) = if ty.is_struct() {
                (layout.field_offset(ty, index)?, ty.field(index))
            } else {
                (layout.size(ty.element())?.checked_mul(index.into())?, ty.element())
            };
            (offset, ty) = (offset.checked_add(distance)?, inner);
        }
        Some((offset.try_into().ok()?, layout.access_size(ty)?.try_into().ok()?))
    }

    fn landing(&self, instruction: Value) -> Option<BlockId> {
        instruction.unwind_target().map(|block| self.block(block))
    }

    fn switch(&mut self, instruction: Value) {
        let selector = self.operand_of(instruction, 0);
        let target = |index| self.block(instruction.successor(index));
        let case = |index| Some((instruction.case_value(index).integer()?, target(index)));
        let cases = (1..instruction.successor_count()).filter_map(case).collect();
        let mut targets: Vec<BlockId> = (0..instruction.successor_count()).map(target).collect();
        targets.sort_unstable();
        targets.dedup();
        let switch = Switch { selector, cases, default: target(0), targets: targets.into() };
        self.emit(Op::Switch(Box::new(switch)));
    }

    /// Emits a nondeterministic jump to any successor except `landing`, the unwind destination.
    fn goto(&mut self, instruction: Value, landing: Option<BlockId>) {
        let mut targets: Vec<BlockId> = (0..instruction.successor_count())
            .map(|index| self.block(instruction.successor(index)))
            .collect();
        targets.retain(|&target| Some(target) != landing);
        targets.sort_unstable();
        targets.dedup();
        self.emit(if targets.is_empty() { Op::Stop } else { Op::Goto(targets.into()) });
    }

    /// Lowers a Windows `catchpad`. The runtime copies the exception, or its address, into the
    /// handler's variable, or calls the filter function of an `__except`.
    fn catch_into_object(&mut self, pad: Value) {
        self.define(pad, Op::Caught);
        let exception = self.operand(pad);
        for object in pad.operands() {
            if object.is_function() {
                self.call_filter(object);
            }
            let to @ Operand::Local(local) = self.operand(object) else { continue };
            let size = self.size_operand(self.function.locals[local].size);
            self.emit(Op::Copy { to, from: exception, size, mode: Mode::Conditional });
            let access = Access::new(self.unit.layout.pointer_size(), Mode::Silent);
            self.emit(Op::Store { address: to, value: exception, access });
        }
    }
}

fn relation(predicate: Predicate) -> Relation {
    match predicate {
        Predicate::LLVMIntEQ => Relation::Equal,
        Predicate::LLVMIntNE => Relation::Unequal,
        Predicate::LLVMIntSLT => Relation::Less { is_signed: true },
        Predicate::LLVMIntULT => Relation::Less { is_signed: false },
        Predicate::LLVMIntSLE => Relation::AtMost { is_signed: true },
        Predicate::LLVMIntULE => Relation::AtMost { is_signed: false },
        Predicate::LLVMIntSGT => Relation::Greater { is_signed: true },
        Predicate::LLVMIntUGT => Relation::Greater { is_signed: false },
        Predicate::LLVMIntSGE => Relation::AtLeast { is_signed: true },
        Predicate::LLVMIntUGE => Relation::AtLeast { is_signed: false },
    }
}

fn mode(access: Value) -> Mode {
    if access.is_volatile() {
        Mode::Volatile
    } else if access.is_atomic() {
        Mode::Atomic
    } else {
        Mode::Plain
    }
}
