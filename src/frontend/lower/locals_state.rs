//! The state that lowering collects from debug records about a function's locals: their lexical
//! blocks, the memory that they share, and which of them live in registers.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::register_reads::Assignment;
use crate::frontend::llvm::{Metadata, Value};
use crate::program::{InstructionId, LocalId, Operand};

/// A lexical block and its `inlinedAt` location, which tells inlined copies of the block apart.
pub(super) type Scope = (Metadata, Option<Metadata>);

/// The index of a scope. Scopes are numbered in order of first appearance in the function.
pub(super) type ScopeId = usize;

#[derive(Default)]
pub(super) struct Lifetimes {
    pub numbers: FxHashMap<Scope, ScopeId>,
    /// The instruction range of each lexical block, not counting its nested blocks.
    pub code: Vec<(Scope, Range<InstructionId>)>,
    /// Caches the previous instruction's scope, since the next nearly always has the same one.
    pub last: Option<(Scope, ScopeId)>,
    /// The lexical block in which each local is first declared or used.
    pub locals: Vec<Option<ScopeId>>,
    /// For each register that holds an address within a local, that local's lexical block.
    pub registers: Vec<Option<ScopeId>>,
    pub declared: Vec<(LocalId, Scope)>,
}

impl Lifetimes {
    pub(super) fn owner(&self, operand: Operand) -> Option<ScopeId> {
        match operand {
            Operand::Local(local) => *self.locals.get(local.index())?,
            Operand::Register(register) => *self.registers.get(register.index())?,
            Operand::Constant(_) | Operand::Opaque => None,
        }
    }
}

#[derive(Default)]
pub(super) struct Relocated {
    /// For each variable that shares another's memory (as in NRVO): that memory's address, and the
    /// local that was added to represent the variable.
    pub other_names: Vec<(Operand, LocalId)>,
    /// The variables declared at an offset from a base address, as in a coroutine frame, by offset.
    pub displaced: FxHashMap<u64, Metadata>,
    /// The locals that AddressSanitizer merged into one allocation, by base address and offset.
    pub sanitized: FxHashMap<(Value, i64), LocalId>,
}

/// A source variable and its `inlinedAt` location, which tells its inlined copies apart.
pub(super) type Instance = (Metadata, Option<Metadata>);

/// The offset and size in bits of a piece of a variable, or `None` for the whole.
pub(super) type Piece = Option<(u64, u64)>;

#[derive(Default)]
pub(super) struct Variables {
    pub in_registers: FxHashMap<(Instance, Piece), LocalId>,
    pub in_memory: FxHashSet<(Instance, Piece)>,
    pub has_debug_spills: bool,
    pub assignments: Vec<Assignment>,
}
