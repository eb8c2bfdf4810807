//! What debug records have told of a function's locals so far: their lexical blocks, the storage
//! that they share, and which of them live in registers.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::register_reads::Assignment;
use crate::frontend::llvm::{Metadata, Value};
use crate::program::{InstructionId, LocalId, Operand};

/// A lexical block, and the inlined call to which this copy of it belongs.
pub(super) type Scope = (Metadata, Option<Metadata>);

/// The number of a scope, in the order in which the function's code meets them.
pub(super) type ScopeId = usize;

#[derive(Default)]
pub(super) struct Lifetimes {
    pub numbers: FxHashMap<Scope, ScopeId>,
    /// The code of each block, without that of the blocks inside it.
    pub code: Vec<(Scope, Range<InstructionId>)>,
    /// A cache of the last location's scope, which is nearly always that of the next.
    pub last: Option<(Scope, ScopeId)>,
    /// The block in which each local is first named.
    pub locals: Vec<Option<ScopeId>>,
    /// For each register that holds an address in a local, that local's block.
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
    /// Storage, and a local that stands for a further variable in it.
    pub other_names: Vec<(Operand, LocalId)>,
    /// The variables that are declared at each distance from some address.
    pub displaced: FxHashMap<u64, Metadata>,
    /// By the sanitizer's block and an offset in it.
    pub sanitized: FxHashMap<(Value, i64), LocalId>,
}

/// A variable, and the inlined call to which this copy of it belongs.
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
