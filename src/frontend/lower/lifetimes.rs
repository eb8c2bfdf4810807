//! Where the locals of inner blocks begin and end in unoptimised code, which has no markers.
//!
//! A lifetime is the smallest range of instructions that holds all the code of the local's lexical
//! block. A range needs no edges, so it is right whatever jumps lead into the block or out of it.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::body::Body;
use super::locals::{Lifetimes, Scope, ScopeId};
use crate::frontend::llvm::{Metadata, Record};
use crate::program::{InstructionId, LocalId, Op, Operand};

/// Bounds the walk outwards through scopes, which may form a cycle in a damaged file.
const MAX_NESTING: usize = 256;

impl Body<'_, '_> {
    /// A local loses its value each time that its declaration is reached.
    pub(super) fn begin_lifetime(&mut self, record: Record, local: LocalId) {
        let Some(block) = record.variable().variable_scope().filter(|_| self.is_as_written) else {
            return;
        };
        let scope =
            (self.unit.innermost_block(block), record.location().and_then(Metadata::inlined_at));
        // The local has a value already if it is a parameter, or shares its storage with another
        // local.
        if self.lifetimes.owner(Operand::Local(local)).is_some() {
            self.lifetimes.declared.extend(self.has_lifetime(local).then_some((local, scope)));
            return;
        }
        if self.unit.enclosing_block(scope.0).is_some() {
            let owner = self.number_of(scope, self.function.instructions.next_idx());
            claim(&mut self.lifetimes.locals, local.index(), owner);
            self.lifetimes.declared.push((local, scope));
            self.location = None;
            self.emit(Op::Undefine(local));
            self.function.locals[local].lifetime = Some(self.last_instruction());
        }
    }

    /// Extends the lexical block of this location by the instructions from `first` on.
    pub(super) fn extend_lifetimes(&mut self, first: InstructionId, location: Option<Metadata>) {
        let span = first..self.function.instructions.next_idx();
        if !self.is_as_written || span.is_empty() {
            return;
        }
        let scope = location.map(|it| (it.scope(), it.inlined_at()));
        let Some(scope) = scope.or_else(|| Some((self.source.subprogram()?, None))) else { return };
        let here = self.number_of(scope, first);
        let lifetimes = &mut self.lifetimes;
        cover(&mut lifetimes.code[here].1, &span);
        for instruction in &self.function.instructions[first..] {
            instruction.op.for_each_operand(|operand| {
                if let Operand::Local(local) = operand {
                    claim(&mut lifetimes.locals, local.index(), here);
                }
                match (&instruction.op, lifetimes.owner(operand), instruction.result) {
                    // A destructor or a cleanup function runs at a location outside its block.
                    (Op::Call(_), Some(owner), _) => cover(&mut lifetimes.code[owner].1, &span),
                    (Op::Offset { .. } | Op::Phi(_), Some(owner), Some(result)) => {
                        claim(&mut lifetimes.registers, result.index(), owner);
                    }
                    _ => {}
                }
            });
        }
    }

    fn number_of(&mut self, given: Scope, at: InstructionId) -> ScopeId {
        let Lifetimes { numbers, code, last, .. } = &mut self.lifetimes;
        if let Some((_, known)) = last.filter(|&(scope, _)| scope == given) {
            return known;
        }
        let scope = (self.unit.innermost_block(given.0), given.1);
        let number = *numbers.entry(scope).or_insert_with(|| {
            code.push((scope, at..at + 1));
            code.len() - 1
        });
        last.insert((given, number)).1
    }

    pub(super) fn end_lifetimes(&mut self) {
        let Lifetimes { code, declared, .. } = std::mem::take(&mut self.lifetimes);
        if declared.is_empty() {
            return;
        }
        let mut with_inner = FxHashMap::default();
        for &(scope, ref span) in &code {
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

/// Sets the lexical block of a local or register, unless it has one.
fn claim(owners: &mut Vec<Option<ScopeId>>, index: usize, owner: ScopeId) {
    if owners.len() <= index {
        owners.resize(index + 1, None);
    }
    owners[index].get_or_insert(owner);
}
