//! Where the locals of inner blocks begin and end in unoptimised code, which has no markers.
//!
//! A lifetime is the smallest range of instructions that holds all the code of the local's lexical
//! block. A range needs no edges, so it is right whatever jumps lead into the block or out of it.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::body::Body;
use crate::frontend::llvm::{Metadata, Record};
use crate::program::{InstructionId, LocalId, Op, Operand};

/// Ends the walk outwards through scopes that damage has made into a ring.
const MAX_NESTING: usize = 256;

/// A lexical block, and the inlined call to which this copy of it belongs.
type Scope = (Metadata, Option<Metadata>);

#[derive(Default)]
pub(super) struct Lifetimes {
    /// The code of each block, without that of the blocks inside it.
    code: FxHashMap<Scope, Range<InstructionId>>,
    /// The block in which each local is first named, also for the addresses that are made from it.
    owners: FxHashMap<Operand, Scope>,
    declared: Vec<(LocalId, Scope)>,
}

impl Body<'_, '_> {
    /// A local loses its value each time that its declaration is reached.
    pub(super) fn begin_lifetime(&mut self, record: Record, local: LocalId) {
        let Some(block) = record.variable().variable_scope().filter(|_| self.is_as_written) else {
            return;
        };
        let scope =
            (self.unit.innermost_block(block), record.location().and_then(Metadata::inlined_at));
        // It has a value already if it is a parameter, or shares its storage with another local.
        if self.lifetimes.owners.contains_key(&Operand::Local(local)) {
            self.lifetimes.declared.extend(self.has_lifetime(local).then_some((local, scope)));
            return;
        }
        if self.unit.enclosing_block(scope.0).is_some() {
            self.lifetimes.owners.insert(Operand::Local(local), scope);
            self.lifetimes.declared.push((local, scope));
            self.location = None;
            self.emit(Op::Forget(local));
            self.function.locals[local].lifetime = Some(self.last_instruction());
        }
    }

    /// Takes in the instructions from `first` on, which all stand at this location.
    pub(super) fn extend_lifetimes(&mut self, first: InstructionId, location: Option<Metadata>) {
        let Lifetimes { code, owners, .. } = &mut self.lifetimes;
        let here = location.map(|it| (self.unit.innermost_block(it.scope()), it.inlined_at()));
        let whole_function = self.source.subprogram().map(|it| (it, None));
        let Some(here) = here.or(whole_function).filter(|_| self.is_as_written) else { return };
        for (id, instruction) in (first.index()..).zip(&self.function.instructions[first..]) {
            let span = InstructionId::new(id)..InstructionId::new(id + 1);
            cover(code.entry(here).or_insert(span.clone()), &span);
            let mut owner = None;
            instruction.op.for_each_operand(|operand| {
                if let Operand::Local(_) = operand {
                    owners.entry(operand).or_insert(here);
                }
                match instruction.op {
                    // A destructor or a cleanup function runs at a location outside its block.
                    Op::Call(_) => {
                        if let Some(&scope) = owners.get(&operand) {
                            cover(code.entry(scope).or_insert(span.clone()), &span);
                        }
                    }
                    Op::Offset { .. } | Op::Phi(_) => {
                        owner = owner.or(owners.get(&operand).copied())
                    }
                    _ => {}
                }
            });
            owners.extend(instruction.result.map(Operand::Register).zip(owner));
        }
    }

    pub(super) fn end_lifetimes(&mut self) {
        let Lifetimes { code, declared, .. } = std::mem::take(&mut self.lifetimes);
        if declared.is_empty() {
            return;
        }
        let mut with_inner = FxHashMap::default();
        for (&scope, span) in &code {
            let outward = |&(block, call): &Scope| match self.unit.enclosing_block(block) {
                Some(outer) => Some((outer, call)),
                None => call.map(|it| (self.unit.innermost_block(it.scope()), it.inlined_at())),
            };
            for outer in std::iter::successors(Some(scope), outward).take(MAX_NESTING) {
                cover(with_inner.entry(outer).or_insert(span.clone()), span);
            }
        }
        for (local, scope) in declared {
            if let (Some(lifetime), Some(span)) =
                (&mut self.function.locals[local].lifetime, with_inner.get(&scope))
            {
                cover(lifetime, span);
            }
        }
    }

    fn has_lifetime(&self, local: LocalId) -> bool {
        self.function.locals[local].lifetime.is_some()
    }

    fn last_instruction(&self) -> Range<InstructionId> {
        self.function.instructions.last_idx()..self.function.instructions.next_idx()
    }
}

fn cover(range: &mut Range<InstructionId>, more: &Range<InstructionId>) {
    *range = range.start.min(more.start)..range.end.max(more.end);
}
