//! Follows a pointer back along use-def chains to the allocations and parameters that it is
//! computed from. For `return (char *)malloc(n + 8) + 8` that is the call of `malloc`, at offset 8.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::summary::{Allocator, Allocators};
use crate::memory::strided_offsets::Offsets;
use crate::memory::underlying_objects::{AllUnderlying, Base, LocalUse, UnderlyingObject};
use crate::memory::use_def::UseDef;
use crate::program::{Call, Constant, FunctionId, LocalId, Op, Operand, Point, Program};

/// A value reached at more offsets than this is assumed to be in a loop: its offset is unknown.
const MAX_OFFSETS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Leaf {
    Fresh(Point),
    Parameter(u32),
    Other(Operand),
}

pub(super) struct Tracer<'a> {
    pub program: &'a Program,
    pub found: &'a Allocators,
    underlying: &'a AllUnderlying,
    id: FunctionId,
    pub chains: UseDef<'a>,
}

impl<'a> Tracer<'a> {
    pub(super) fn new(
        program: &'a Program,
        underlying: &'a AllUnderlying,
        found: &'a Allocators,
        id: FunctionId,
    ) -> Self {
        Self {
            program,
            found,
            underlying,
            id,
            chains: UseDef::new(&program.functions[id], &underlying[id]),
        }
    }

    /// The pointer's possible origins, each with the offset added since. Null is left out.
    pub(super) fn trace(&self, pointer: Operand) -> Vec<(Leaf, Offsets)> {
        let program = self.program;
        let (mut leaves, mut pending) = (Vec::new(), vec![(pointer, Offsets::ZERO)]);
        let mut seen = FxHashMap::<Operand, SmallVec<[Offsets; 2]>>::default();
        while let Some((value, offsets)) = pending.pop() {
            let met = seen.entry(value).or_default();
            let offsets = if met.len() < MAX_OFFSETS { offsets } else { Offsets::ANYWHERE };
            if met.contains(&offsets) {
                continue;
            }
            met.push(offsets);
            if let Some(copied) = self.chains.copied(value) {
                pending.extend(copied.into_iter().map(|value| (value, offsets)));
                continue;
            }
            let mut follow =
                |value: Operand, step: Offsets| pending.push((value, step.then(offsets)));
            let fresh = |instruction| Leaf::Fresh(Point::new(self.id, instruction));
            let leaf = match (value, self.chains.definition(value)) {
                (Operand::Constant(id), _) if program.constants[id] == Constant::Null => None,
                (Operand::Register(parameter), None) => Some(Leaf::Parameter(parameter.raw())),
                (_, Some((_, &Op::Offset { base, step }))) => {
                    follow(base, Offsets::of_step(program, step));
                    None
                }
                (_, Some((id, Op::Allocate { .. }))) => Some(fresh(id)),
                (_, Some((id, op @ Op::Call(call))))
                    if self.found.is_allocation(self.program, op) =>
                {
                    for (_, callee) in self.found.run_by(program, call) {
                        let passed = callee.passed.iter();
                        let passed = passed.filter_map(|&(index, step)| {
                            Some((call.arguments.get(index as usize)?, step))
                        });
                        passed.for_each(|(&argument, step)| follow(argument, step));
                    }
                    Some(fresh(id))
                }
                (_, Some((_, Op::Call(call)))) => match self.handed_back(call) {
                    Some((argument, step)) => {
                        follow(argument, step);
                        None
                    }
                    None => Some(Leaf::Other(value)),
                },
                (_, Some((id, &Op::Load { address: Operand::Local(local), .. }))) => {
                    match self.filled_by_callees(local) {
                        Some(blocks) => {
                            leaves.extend(blocks.iter().map(|it| (it.0, it.1.then(offsets))));
                            let stored = self.chains.stored_in(local, id).into_iter();
                            stored.for_each(|it| follow(it, Offsets::ZERO));
                            None
                        }
                        None => Some(Leaf::Other(value)),
                    }
                }
                _ => Some(Leaf::Other(value)),
            };
            leaves.extend(leaf.map(|leaf| (leaf, offsets)));
        }
        leaves
    }

    /// Finds `realloc`-like copies: from a parameter's pointee to the same offset in the new block.
    pub(super) fn find_copies(&self, summary: &mut Allocator) {
        let program = self.program;
        for (id, instruction) in self.chains.function.instructions.iter_enumerated() {
            let (to, from): (_, Vec<Operand>) = match &instruction.op {
                &Op::Copy { to, from, .. } => (self.trace(to), vec![from]),
                Op::Call(call) => {
                    let copied = self.found.run_by(program, call).flat_map(|it| &it.1.copied);
                    let block = Leaf::Fresh(Point::new(self.id, id));
                    let from = copied.filter_map(|&index| call.arguments.get(index as usize));
                    (vec![(block, Offsets::ZERO)], from.copied().collect())
                }
                _ => continue,
            };
            if let Some(parameters) = self.aligned_parameters(summary, &to, &from) {
                summary.copied.extend(parameters);
                summary.copies.push(id);
            }
        }
        summary.copied.sort_unstable();
        summary.copied.dedup();
    }

    fn aligned_parameters(
        &self,
        summary: &Allocator,
        to: &[(Leaf, Offsets)],
        from: &[Operand],
    ) -> Option<Vec<u32>> {
        let (&[(Leaf::Fresh(block), start)], [_, ..]) = (to, from) else { return None };
        let returned = || summary.sources.iter().filter(|source| source.0 == block);
        returned().next()?;
        let aligned = |(leaf, offsets): (Leaf, Offsets)| {
            let (Leaf::Parameter(index), distance) = (leaf, start.single()? - offsets.single()?)
            else {
                return None;
            };
            returned().all(|source| source.1.single() == Some(distance)).then_some(index)
        };
        from.iter().flat_map(|&source| self.trace(source)).map(aligned).collect()
    }

    /// If the callee always returns one of its arguments: that argument, and the added offset.
    fn handed_back(&self, call: &Call) -> Option<(Operand, Offsets)> {
        let callee = self.program.function_named_by(call.callee)?;
        let UnderlyingObject::Known(Base::Parameter(index), step) =
            self.underlying[callee].returned
        else {
            return None;
        };
        Some((*call.arguments.get(index as usize)?, step))
    }

    /// The blocks that callees store in the local, as in `alloc(&p)`, if `&p` has no other use.
    fn filled_by_callees(&self, local: LocalId) -> Option<Vec<(Leaf, Offsets)>> {
        let (address, mut blocks) = (Operand::Local(local), Vec::new());
        for op in self.uses(|operand| operand == address) {
            match *op {
                Op::Load { .. } => {}
                Op::Store { value, .. } if value != address => {}
                Op::Call(ref call) => {
                    let callee = self.program.function_named_by(call.callee)?;
                    for (_, index) in call.arguments.iter().zip(0..).filter(|it| *it.0 == address) {
                        blocks.extend(self.stored_through(callee, index)?);
                    }
                }
                _ => return None,
            }
        }
        Some(blocks)
    }

    /// The new blocks that a function stores in `*parameter`, if `parameter` has no other use.
    fn stored_through(&self, id: FunctionId, parameter: u32) -> Option<Vec<(Leaf, Offsets)>> {
        let Self { program, underlying, found, .. } = *self;
        let function = &program.functions[id];
        // Trace only callees with no address-taken locals, so that this cannot recurse forever.
        let is_simple = !underlying[id].local_uses.raw.contains(&LocalUse::AddressTaken);
        if !is_simple || function.parameters.len() <= parameter as usize || !function.has_body() {
            return None;
        }
        let callee = Tracer::new(program, underlying, found, id);
        let is_it = |operand| {
            underlying[id].of(program, operand).base() == Some(Base::Parameter(parameter))
        };
        let mut blocks = Vec::new();
        for op in callee.uses(is_it) {
            match *op {
                Op::Store { address, value, .. } if !is_it(value) && is_it(address) => {
                    blocks.extend(callee.trace(value))
                }
                Op::Store { address: address @ Operand::Local(local), .. }
                    if underlying[id].promotable(address).is_some()
                        && underlying[id].of_content(local).base()
                            == Some(Base::Parameter(parameter)) => {}
                _ => return None,
            }
        }
        blocks.iter().all(|block| matches!(block.0, Leaf::Fresh(_))).then_some(blocks)
    }

    fn uses(&self, is_it: impl Fn(Operand) -> bool) -> impl Iterator<Item = &Op> {
        let instructions = self.chains.function.instructions.iter();
        instructions.map(|instruction| &instruction.op).filter(move |op| {
            let mut is_used = false;
            op.for_each_operand(|operand| is_used |= is_it(operand));
            is_used
        })
    }
}
