//! *Terms*: the expressions that are tracked to decide branches, such as `p->count > 0`. They are
//! numbered by hash-consing, as in value numbering.
//!
//! A term is evaluated in the current state of one stack frame. A write to any *cell* (register or
//! memory location) that the term reads invalidates what was known about the term.

use std::ops::{Index, Range};

use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::abstract_value::ones;
use crate::program::{ConstantId, GlobalId, LocalId, Operator, Register, ids};

/// Terms with more nodes become opaque. This bounds the cost and recursion depth of evaluation.
const MAX_SIZE: u8 = 16;
/// The nominal bit width of an aggregate register. Only its fields have tracked values.
pub(super) const WIDE: u32 = 1 << 16;

ids! { TermId }

/// The base object of a cell or of a write.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Root {
    Register(Register),
    /// A temporary holding the value that the predecessor block passes to this phi.
    Incoming(Register),
    /// The function's return value.
    Result,
    /// The called function pointer, inside a generated stub that dispatches indirect calls.
    Callee,
    Local {
        id: LocalId,
        has_escaped: bool,
    },
    Global(GlobalId),
    /// What this parameter pointed to on entry.
    Pointee(u32),
    /// What this term points to.
    Pointer(TermId),
    /// For a write: anything that a pointer can reach.
    Anywhere,
}

/// A register or memory location that holds one value. A one-bit cell is a byte's low bit (`bool`).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Cell {
    pub root: Root,
    pub offset: i32,
    pub bits: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    /// An unknown value. Two occurrences may differ, so a test of it teaches nothing.
    Opaque,
    Number(u64),
    /// An unknown non-null address. Two occurrences may differ, so it is never a subterm.
    NotNull,
    AddressOfLocal(LocalId),
    /// The address of a global or a function.
    Address(ConstantId),
    Cell(Cell),
    Offset {
        base: TermId,
        index: TermId,
        scale: u32,
    },
    Equal([TermId; 2]),
    Less {
        is_signed: bool,
        operands: [TermId; 2],
    },
    /// The negation of a one-bit term.
    Not(TermId),
    Binary(Operator, [TermId; 2]),
    Extend {
        is_signed: bool,
        operand: TermId,
    },
    Truncate(TermId),
    Select {
        condition: TermId,
        choices: [TermId; 2],
    },
}

pub(super) struct Term {
    pub kind: Kind,
    pub bits: u32,
    /// The cells that the term reads, including the pointers that lead to other cells.
    pub cells: SmallVec<[Cell; 1]>,
    size: u8,
}

pub(super) struct Terms {
    all: IndexVec<TermId, Term>,
    ids: FxHashMap<(Kind, u32), TermId>,
}

impl TermId {
    pub(super) const OPAQUE: Self = Self::from_raw_unchecked(0);
}

impl Cell {
    pub(super) fn bytes(self) -> Range<i32> {
        self.offset..self.offset.saturating_add(self.bits.div_ceil(8) as i32)
    }
}

impl Kind {
    /// The direct subterms from which this term's value is computed.
    pub(super) fn operands(self) -> impl Iterator<Item = TermId> {
        let operands = match self {
            Self::Opaque
            | Self::Number(_)
            | Self::NotNull
            | Self::AddressOfLocal(_)
            | Self::Address(_)
            | Self::Cell(_) => [None; 3],
            Self::Not(one) | Self::Extend { operand: one, .. } | Self::Truncate(one) => {
                [Some(one), None, None]
            }
            Self::Offset { base: left, index: right, .. }
            | Self::Equal([left, right])
            | Self::Less { operands: [left, right], .. }
            | Self::Binary(_, [left, right]) => [Some(left), Some(right), None],
            Self::Select { condition, choices: [yes, no] } => [condition, yes, no].map(Some),
        };
        operands.into_iter().flatten()
    }
}

impl Terms {
    pub(super) fn new() -> Self {
        let opaque = Term { kind: Kind::Opaque, bits: 0, cells: SmallVec::new(), size: MAX_SIZE };
        Self { all: [opaque].into_iter().collect(), ids: FxHashMap::default() }
    }

    /// Interns a term. The result is opaque if an operand is, or if the term is too large.
    pub(super) fn add(&mut self, kind: Kind, bits: u32) -> TermId {
        if let Some(&known) = self.ids.get(&(kind, bits)) {
            return known;
        }
        let mut term = Term { kind, bits, cells: SmallVec::new(), size: 1 };
        let mut pointer = None;
        if let Kind::Cell(cell) = kind {
            term.cells.push(cell);
            if let Root::Pointer(address) = cell.root {
                pointer = Some(address);
            }
        }
        for part in kind.operands().chain(pointer).map(|part| &self.all[part]) {
            term.size += part.size;
            term.cells.extend_from_slice(&part.cells);
        }
        if term.size > MAX_SIZE {
            return TermId::OPAQUE;
        }
        let id = self.all.push(term);
        self.ids.insert((kind, bits), id);
        id
    }

    /// The term for a constant. Only zero may be wider than 64 bits.
    pub(super) fn number(&mut self, number: u64, bits: u32) -> TermId {
        self.add(Kind::Number(number & ones(bits.min(u64::BITS))), bits)
    }

    pub(super) fn not(&mut self, term: TermId) -> TermId {
        match self[term].kind {
            Kind::Not(inner) => inner,
            _ => self.add(Kind::Not(term), 1),
        }
    }

    pub(super) fn truncate(&mut self, term: TermId, bits: u32) -> TermId {
        match self[term].kind {
            Kind::Number(number) => self.number(number, bits),
            Kind::Extend { operand, .. } if self[operand].bits == bits => operand,
            Kind::Cell(cell) if (cell.bits, bits) == (8, 1) => {
                self.add(Kind::Cell(Cell { bits, ..cell }), bits)
            }
            _ => self.add(Kind::Truncate(term), bits),
        }
    }

    pub(super) fn cell_of(&self, term: TermId) -> Option<Cell> {
        match self[term].kind {
            Kind::Cell(cell) => Some(cell),
            _ => None,
        }
    }

    /// Whether the term is an integer or pointer of at most 64 bits, rather than an aggregate.
    pub(super) fn is_scalar(&self, term: TermId) -> bool {
        (1..=u64::BITS).contains(&self[term].bits)
    }

    /// Splits a pointer term such as `p + 8` into the object `*p` and a constant byte offset.
    pub(super) fn behind(&self, mut pointer: TermId) -> Option<(Root, i32)> {
        let mut offset = 0i32;
        while let Kind::Offset { base, index, scale } = self[pointer].kind
            && let Kind::Number(number) = self[index].kind
        {
            let unused = u64::BITS - self[index].bits;
            let steps = i32::try_from((number << unused) as i64 >> unused).ok()?;
            offset = offset.checked_add(steps.checked_mul(scale.try_into().ok()?)?)?;
            pointer = base;
        }
        (!self[pointer].cells.is_empty()).then_some((Root::Pointer(pointer), offset))
    }
}

impl Index<TermId> for Terms {
    type Output = Term;

    fn index(&self, id: TermId) -> &Term {
        &self.all[id]
    }
}
