//! Infers the lifetimes of block-scoped locals in unoptimised code, which lacks `llvm.lifetime`.
//!
//! A lifetime is the smallest range of instructions that covers all code of the local's lexical
//! block. It does not depend on control-flow edges, so jumps into or out of the block do no harm.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::body::Body;
use super::locals_state::{Lifetimes, Scope, ScopeId};
use crate::frontend::llvm::{Metadata, Record};
use crate::program::{InstructionId, LocalId, Op, Operand};

/// Bounds the walk outwards through scopes, which may form a cycle in a damaged file.
const MAX_NESTING: usize = 256;

impl Body<'_, '_> {
    /// Starts a block-scoped local's lifetime at its declaration, where it becomes uninitialised.
    pub(super) fn begin_lifetime(&mut self, record: Record, local: LocalId) {
        let Some(block) = record.variable().variable_scope().filter(|_| self.is_as_written) else {
            return;
        };
        let scope =
            (self.unit.innermost_block(block), record.location().and_then(Metadata::inlined_at));
        // A slot used before its declaration holds a parameter or another variable, so it must not
        // become uninitialised here.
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

    /// Extends the range of `location`'s lexical block over the instructions from `first` onwards.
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
                    // A call on the local, such as its destructor, may lie outside its block.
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

/// Sets the lexical block of the local or register `index`, unless it is already set.
fn claim(owners: &mut Vec<Option<ScopeId>>, index: usize, owner: ScopeId) {
    if owners.len() <= index {
        owners.resize(index + 1, None);
    }
    owners[index].get_or_insert(owner);
}
