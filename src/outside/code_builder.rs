//! Builds the body of a function instruction by instruction, as LLVM's `IRBuilder` does.

use index_vec::IndexVec;

use crate::program::*;

/// A function body under construction.
#[derive(Default)]
pub(super) struct Code {
    pub instructions: IndexVec<InstructionId, Instruction>,
    pub registers: IndexVec<Register, ValueType>,
    pub blocks: IndexVec<BlockId, InstructionId>,
    /// The source location that each new instruction gets.
    pub location: Option<LocationId>,
}

impl Code {
    /// Starts a body and its entry block. `registers` are the types of the initial registers.
    pub(super) fn new(registers: IndexVec<Register, ValueType>) -> Self {
        let mut code = Self { registers, ..Self::default() };
        code.start_block();
        code
    }

    pub(super) fn install(self, function: &mut Function) {
        function.instructions = self.instructions;
        function.registers = self.registers;
        function.blocks = self.blocks;
    }

    pub(super) fn start_block(&mut self) -> BlockId {
        self.blocks.push(self.instructions.next_idx())
    }

    /// Ends the current block with a jump to a new block, and returns the new block.
    pub(super) fn fall_through(&mut self) -> BlockId {
        self.emit(Op::Goto([self.blocks.next_idx()].into()));
        self.start_block()
    }

    /// Emits a loop with one block per item, which `write` fills. The blocks may run in any order,
    /// any number of times.
    pub(super) fn repeat_any<T>(&mut self, items: &[T], mut write: impl FnMut(&mut Self, &T)) {
        let choice = self.fall_through();
        self.emit(Op::Goto((0..=items.len()).map(|index| choice + 1 + index).collect()));
        for item in items {
            self.start_block();
            write(self, item);
            self.emit(Op::Goto([choice].into()));
        }
        self.start_block();
    }

    pub(super) fn emit(&mut self, op: Op) {
        self.define(None, op);
    }

    pub(super) fn define(&mut self, result: Option<Register>, op: Op) {
        self.instructions.push(Instruction { op, result, location: self.location });
    }

    /// Emits an instruction whose result is an address.
    pub(super) fn pointer(&mut self, op: Op) -> Operand {
        let register = self.registers.push(ValueType::Pointer);
        self.define(Some(register), op);
        Operand::Register(register)
    }

    /// Emits a `setjmp` whose result is unused.
    pub(super) fn set_jump(&mut self) {
        let again = self.registers.push(ValueType::Integer { bits: 32 });
        self.define(Some(again), Op::SetJump);
    }

    /// Emits a pointer to an unknown offset in the object that `pointer` points into.
    pub(super) fn anywhere(&mut self, pointer: Operand) -> Operand {
        self.pointer(Op::Mix([pointer].into()))
    }

    /// Emits a nondeterministic choice among `values`.
    pub(super) fn any_of(&mut self, values: &[Operand]) -> Operand {
        let choose = |first, second| {
            self.pointer(Op::Select { condition: Operand::Opaque, choices: [first, second] })
        };
        values.iter().copied().reduce(choose).unwrap_or(Operand::Opaque)
    }

    /// Emits a read or write that extends from `address` to the end of its array or object.
    pub(super) fn touch(&mut self, address: Operand, effect: Touch) {
        self.emit(Op::Touch { address, size: Operand::Opaque, effect });
    }
}

/// Builds a call made by code outside the analysed program. It matches a callee of any signature.
pub(super) fn outside_call(
    callee: Operand,
    arguments: &[Operand],
    timing: Timing,
    landing: Option<BlockId>,
) -> Box<Call> {
    Box::new(Call { landing, ..Call::untyped(callee, arguments, timing) })
}
