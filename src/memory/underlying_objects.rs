//! Finds each pointer's *underlying object*, as LLVM's `getUnderlyingObject` does: the local,
//! global, parameter or fresh allocation from which it is computed within its function. It iterates
//! to a fixpoint over registers and *promotable* locals, those that `mem2reg` could promote.
//!
//! After `int *p = &s.y`, `p` is 4 bytes into the local `s`. Unlike a points-to set, an underlying
//! object is a single run-time object, so it allows strong updates.

use index_vec::{IndexVec, index_vec};

use super::strided_offsets::Offsets;
use crate::graph::{Adjacency, components};
use crate::program::{
    Constant, Conversion, Function, FunctionId, GlobalId, InstructionId, LocalId, Mode, Op,
    Operand, Program, Register, Timing, ValueType,
};

/// If a function has not converged after this many passes, its underlying objects become unknown.
const MAX_SWEEPS: usize = 24;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum UnderlyingObject {
    /// The pointer is null or never set, so no access goes through it.
    Nowhere,
    Known(Base, Offsets),
    #[default]
    Unknown,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Base {
    Local(LocalId),
    Global(GlobalId),
    /// The value of the parameter with this index on entry to the function.
    Parameter(u32),
    /// A heap block allocated by the instruction `first`. If `is_only` is false, the block may also
    /// come from any other allocation in the function.
    Fresh {
        first: InstructionId,
        is_only: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum LocalUse {
    /// The local is only loaded and stored, whole and by name.
    Promotable {
        stores: u32,
    },
    AddressTaken,
}

#[derive(Debug, Default)]
pub(crate) struct UnderlyingObjects {
    pub local_uses: IndexVec<LocalId, LocalUse>,
    registers: IndexVec<Register, UnderlyingObject>,
    /// For each promotable local, the join of the underlying objects of all values stored in it.
    contents: IndexVec<LocalId, UnderlyingObject>,
    /// The underlying object of the result, if that is a parameter or a fresh allocation.
    pub returned: UnderlyingObject,
}

pub(crate) type AllUnderlying = IndexVec<FunctionId, UnderlyingObjects>;

impl UnderlyingObject {
    fn then(self, step: Offsets) -> Self {
        match self {
            Self::Known(base, offsets) => Self::Known(base, offsets.then(step)),
            // `(char *)0 + n` turns the integer `n` into an address, which may point anywhere.
            Self::Nowhere if step.single().is_none() => Self::Unknown,
            other => other,
        }
    }

    fn join(self, other: Self) -> Self {
        match (self, other) {
            (Self::Nowhere, only) | (only, Self::Nowhere) => only,
            (Self::Known(base, offsets), Self::Known(other_base, others)) => {
                match (base, other_base) {
                    _ if base == other_base => Self::Known(base, offsets.join(others)),
                    (Base::Fresh { first, .. }, Base::Fresh { first: other, .. }) => Self::Known(
                        Base::Fresh { first: first.min(other), is_only: false },
                        offsets.join(others),
                    ),
                    _ => Self::Unknown,
                }
            }
            _ => Self::Unknown,
        }
    }

    pub(crate) fn base(self) -> Option<Base> {
        match self {
            Self::Known(base, _) => Some(base),
            _ => None,
        }
    }
}

/// Finds the underlying objects in every function. Callees come first, so that a call's result can
/// be traced to the argument or allocation that the callee returns.
pub(crate) fn find_underlying_objects(program: &Program) -> AllUnderlying {
    let mut direct_calls = Vec::new();
    for (caller, function) in program.functions.iter_enumerated() {
        for instruction in &function.instructions {
            if let Some(callee) = program.direct_callee(&instruction.op)
                && program.functions[callee].returns == ValueType::Pointer
            {
                direct_calls.push((callee.raw(), caller.raw()));
            }
        }
    }
    let rank = components(&Adjacency::new(program.functions.len(), direct_calls.iter().copied()));
    let mut callees_first: Vec<FunctionId> = program.functions.indices().collect();
    callees_first.sort_by_key(|function| rank[function.index()]);

    let mut all: AllUnderlying =
        program.functions.iter().map(|_| UnderlyingObjects::default()).collect();
    for id in callees_first {
        all[id] = UnderlyingObjects::of_function(program, &program.functions[id], &all);
    }
    all
}

impl UnderlyingObjects {
    pub(crate) fn of(&self, program: &Program, operand: Operand) -> UnderlyingObject {
        match operand {
            Operand::Register(register) => self.registers[register],
            Operand::Local(local) => UnderlyingObject::Known(Base::Local(local), Offsets::ZERO),
            Operand::Constant(constant) => match program.constants[constant] {
                Constant::Null => UnderlyingObject::Nowhere,
                Constant::Global { global, offset } => {
                    UnderlyingObject::Known(Base::Global(global), Offsets::exactly(offset))
                }
                _ => UnderlyingObject::Unknown,
            },
            Operand::Opaque => UnderlyingObject::Unknown,
        }
    }

    pub(crate) fn promotable(&self, address: Operand) -> Option<LocalId> {
        match address {
            Operand::Local(local) if self.local_uses[local] != LocalUse::AddressTaken => {
                Some(local)
            }
            _ => None,
        }
    }

    pub(crate) fn of_content(&self, local: LocalId) -> UnderlyingObject {
        self.contents[local]
    }

    fn of_function(program: &Program, function: &Function, others: &AllUnderlying) -> Self {
        let start = |(register, &ty): (Register, &ValueType)| match ty {
            ValueType::Pointer if register.index() < function.parameters.len() => {
                UnderlyingObject::Known(Base::Parameter(register.raw()), Offsets::ZERO)
            }
            ValueType::Pointer => UnderlyingObject::Nowhere,
            _ => UnderlyingObject::Unknown,
        };
        let mut underlying = Self {
            local_uses: uses_of_locals(function),
            registers: function.registers.iter_enumerated().map(start).collect(),
            contents: index_vec![UnderlyingObject::Nowhere; function.locals.len()],
            ..Self::default()
        };
        if (0..MAX_SWEEPS).all(|_| underlying.sweep(program, function, others)) {
            underlying.registers.raw[function.parameters.len()..].fill(UnderlyingObject::Unknown);
            underlying.contents.raw.fill(UnderlyingObject::Unknown);
        }
        underlying.summarise(program, function);
        underlying
    }

    /// Runs one pass of the fixpoint iteration, and says whether anything changed.
    fn sweep(&mut self, program: &Program, function: &Function, others: &AllUnderlying) -> bool {
        let mut changed = false;
        let mut widen = |known: &mut UnderlyingObject, more: UnderlyingObject| {
            if *known != more {
                let joined = known.join(more);
                changed |= std::mem::replace(known, joined) != joined;
            }
        };
        // If a load follows a store to its local in the same basic block, it sees only that store.
        let mut run = 1;
        let mut last_store = index_vec![(0, Operand::Opaque); function.locals.len()];
        for (id, instruction) in function.instructions.iter_enumerated() {
            match instruction.op {
                Op::Store { address, value, .. } => {
                    if let Some(local) = self.promotable(address) {
                        let stored = self.of(program, value);
                        widen(&mut self.contents[local], stored);
                        last_store[local] = (run, value);
                    }
                }
                ref op if op.is_terminator() || matches!(op, Op::SetJump) => run += 1,
                _ => {}
            }
            let Some(result) = instruction.result else { continue };
            if self.registers[result] == UnderlyingObject::Unknown {
                continue;
            }
            let object = match instruction.op {
                Op::Load { address, .. } => match self.promotable(address) {
                    Some(local) if last_store[local].0 == run => {
                        self.of(program, last_store[local].1)
                    }
                    Some(local) => self.contents[local],
                    None => UnderlyingObject::Unknown,
                },
                ref op => self.computed_by(program, id, op, others),
            };
            widen(&mut self.registers[result], object);
        }
        changed
    }

    fn computed_by(
        &self,
        program: &Program,
        id: InstructionId,
        op: &Op,
        others: &AllUnderlying,
    ) -> UnderlyingObject {
        use UnderlyingObject::{Known, Nowhere, Unknown};
        let join = |known: UnderlyingObject, operand| known.join(self.of(program, operand));
        let fresh = Known(Base::Fresh { first: id, is_only: true }, Offsets::ZERO);
        match *op {
            Op::Offset { base, step } => match self.of(program, base) {
                Known(base, offsets) => Known(base, offsets.after(program, step)),
                other => other.then(Offsets::of_step(program, step)),
            },
            Op::Convert { value, conversion: Conversion::Reinterpret } => self.of(program, value),
            Op::Select { choices, .. } => choices.into_iter().fold(Nowhere, join),
            Op::Phi(ref incoming) => incoming.iter().map(|&(_, value)| value).fold(Nowhere, join),
            Op::Mix(ref operands) => {
                operands.iter().copied().fold(Nowhere, join).then(Offsets::ANYWHERE)
            }
            Op::Allocate { .. } => fresh,
            Op::Call(ref call) if call.timing == Timing::Once => {
                match program.function_named_by(call.callee).map(|callee| others[callee].returned) {
                    Some(Known(Base::Fresh { .. }, offsets)) => fresh.then(offsets),
                    Some(Known(Base::Parameter(index), offsets)) => {
                        let argument = call.arguments.get(index as usize);
                        argument.map_or(Unknown, |&value| self.of(program, value).then(offsets))
                    }
                    _ => Unknown,
                }
            }
            _ => Unknown,
        }
    }

    fn summarise(&mut self, program: &Program, function: &Function) {
        let mut returned = UnderlyingObject::Nowhere;
        for instruction in &function.instructions {
            if let Op::Return(Some(value)) = instruction.op {
                returned = returned.join(self.of(program, value));
            }
        }
        if matches!(returned.base(), Some(Base::Fresh { .. } | Base::Parameter(_))) {
            self.returned = returned;
        }
    }
}

fn uses_of_locals(function: &Function) -> IndexVec<LocalId, LocalUse> {
    let is_scalar = |size: u64| size <= 16;
    let mut local_uses: IndexVec<LocalId, LocalUse> = (function.locals.iter())
        .map(|local| match local.size {
            Some(size) if is_scalar(size) && !local.is_repeated => {
                LocalUse::Promotable { stores: 0 }
            }
            _ => LocalUse::AddressTaken,
        })
        .collect();
    let is_aggregate = |register: Register| function.registers[register] == ValueType::Aggregate;
    for instruction in &function.instructions {
        let is_whole = |local: LocalId, size: u32| function.locals[local].size == Some(size.into());
        match instruction.op {
            Op::Load { address: Operand::Local(local), access }
                if is_whole(local, access.size)
                    && !instruction.result.is_some_and(is_aggregate) => {}
            Op::Store { address: Operand::Local(local), value, access }
                if is_whole(local, access.size) && access.mode != Mode::Conditional =>
            {
                if let LocalUse::Promotable { stores } = &mut local_uses[local] {
                    *stores += 1;
                }
                if let Operand::Local(stored) = value {
                    local_uses[stored] = LocalUse::AddressTaken;
                }
            }
            ref op => op.for_each_operand(|operand| {
                if let Operand::Local(local) = operand {
                    local_uses[local] = LocalUse::AddressTaken;
                }
            }),
        }
    }
    local_uses
}
