//! The state of a symbolic execution that looks for an uninitialized read of one *queried*
//! variable: the call stack, the known memory contents, and the path constraints on symbols.

use std::hash::{BuildHasher, Hash, Hasher};
use std::ops::Range;

use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use crate::conditions::abstract_interpreter::Facts;
use crate::conditions::term::TermId;
use crate::memory::CallId;
use crate::program::{FunctionId, GlobalId, LocalId, Point, Register, ids};

ids! {
    /// Identifies the executed instruction that produced a value. Recorded only in path validation.
    CauseId,
    /// An aggregate value in a register, represented by its known fields.
    AggregateId
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Object {
    /// A local of the frame at this call depth.
    Local(u8, LocalId),
    Global(GlobalId),
    /// The heap block that contains the queried variable.
    Block,
    /// The unknown object that this symbolic pointer points to.
    Behind(TermId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Content {
    Unknown,
    /// A constant and its width in bits. Only zero may be wider than 64 bits.
    Number(u64, u32),
    Term(TermId),
    /// A pointer into an object, with its byte offset if known.
    Address(Object, Option<i32>),
    Function(FunctionId),
    Aggregate(AggregateId),
    /// A value copied from uninitialized memory.
    Undefined,
}

/// A value and, while a path is being validated, the instruction that produced it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Value {
    pub content: Content,
    pub cause: CauseId,
}

/// A byte range of an object or aggregate value, and its contents.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Part {
    pub offset: i32,
    pub size: i32,
    pub content: Content,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Cell {
    pub object: Object,
    pub part: Part,
    pub cause: CauseId,
    /// An instruction that accessed the cell. Its mod/ref set tells which writes may alias it.
    pub access: Point,
}

#[derive(Clone, Debug)]
pub(super) struct Frame {
    /// The next instruction to execute or, in a calling frame, the call in progress.
    pub point: Point,
    /// The call that created this frame. `None` for the outermost frame.
    pub call: Option<CallId>,
    pub registers: SmallVec<[(Register, Value); 6]>,
    /// The ids of this frame's names for the queried variable: a local, or a path such as `p->x`.
    pub aliases: SmallVec<[u32; 2]>,
}

#[derive(Clone, Debug)]
pub(super) struct State {
    pub frames: SmallVec<[Frame; 2]>,
    pub cells: Vec<Cell>,
    pub facts: Facts,
    /// The bit ranges that are still uninitialized, in the queried variable and in copies of it.
    pub unwritten: SmallVec<[(Object, Range<i64>); 2]>,
    pub is_created: bool,
    /// A pointer to the queried variable may be stored in memory that this state does not model.
    pub has_escaped: bool,
}

impl CauseId {
    pub(super) const NONE: Self = Self::from_raw_unchecked(0);
}

impl Value {
    pub(super) const UNKNOWN: Self = Self::of(Content::Unknown);

    pub(super) const fn of(content: Content) -> Self {
        Self { content, cause: CauseId::NONE }
    }
}

impl Part {
    pub(super) fn end(self) -> i32 {
        self.offset.saturating_add(self.size)
    }

    pub(super) fn overlaps(self, bytes: &Range<i32>) -> bool {
        self.offset < bytes.end && bytes.start < self.end()
    }

    /// This part clipped to `bytes`, if its value there is known. Only zeros can be split.
    pub(super) fn within(self, bytes: &Range<i32>) -> Option<Self> {
        let (offset, end) = (self.offset.max(bytes.start), self.end().min(bytes.end));
        let size = end.checked_sub(offset).filter(|&size| size > 0)?;
        match self.content {
            _ if size == self.size => Some(self),
            Content::Number(0, _) => {
                Some(Self { offset, size, content: Content::Number(0, size as u32 * 8) })
            }
            _ => None,
        }
    }
}

impl State {
    pub(super) fn top(&self) -> &Frame {
        &self.frames[self.frames.len() - 1]
    }

    pub(super) fn top_mut(&mut self) -> &mut Frame {
        self.frames.last_mut().expect("a state has a frame")
    }

    pub(super) fn point(&self) -> Point {
        self.top().point
    }

    pub(super) fn depth(&self) -> u8 {
        (self.frames.len() - 1) as u8
    }

    pub(super) fn stack(&self) -> impl Iterator<Item = Point> + Clone + '_ {
        self.frames.iter().map(|frame| frame.point)
    }

    pub(super) fn register(&self, register: Register) -> Value {
        let found = self.top().registers.iter().rev().find(|it| it.0 == register);
        found.map_or(Value::UNKNOWN, |it| it.1)
    }

    pub(super) fn set_register(&mut self, register: Register, value: Value) {
        let registers = &mut self.top_mut().registers;
        registers.retain(|it| it.0 != register);
        if value.content != Content::Unknown || value.cause != CauseId::NONE {
            registers.push((register, value));
        }
    }

    pub(super) fn lacks_values(&self, object: Object) -> bool {
        self.unwritten.iter().any(|it| it.0 == object)
    }

    pub(super) fn lacks_value(&self, object: Object, bits: &Range<i64>) -> bool {
        self.unwritten.iter().any(|(own, it)| *own == object && overlap(it, bits))
    }

    pub(super) fn mark_written(&mut self, object: Object, bits: &Range<i64>) {
        for (own, range) in std::mem::take(&mut self.unwritten) {
            let rest = match own == object && overlap(&range, bits) {
                true => [range.start..bits.start, bits.end..range.end],
                false => [range, 0..0],
            };
            self.unwritten.extend(rest.into_iter().filter(|it| !it.is_empty()).map(|it| (own, it)));
        }
    }

    /// A hash of the state that ignores `cause` fields and the order of its lists.
    pub(super) fn fingerprint(&self) -> u64 {
        fn of_set<T: Hash>(items: impl Iterator<Item = T>) -> u64 {
            // A sum of Fx hashes alone would be the same for two cells with their values swapped.
            let mixed = |hash: u64| (hash ^ hash >> 29).wrapping_mul(hash >> 32 | 1);
            items.fold(0, |sum, it| sum.wrapping_add(mixed(FxBuildHasher.hash_one(it))))
        }
        let mut hasher = FxBuildHasher.build_hasher();
        for frame in &self.frames {
            let registers = frame.registers.iter().map(|(id, value)| (id, value.content));
            (frame.point, of_set(registers)).hash(&mut hasher);
        }
        of_set(self.cells.iter().map(|cell| (cell.object, cell.part))).hash(&mut hasher);
        (of_set(self.facts.iter()), of_set(self.unwritten.iter())).hash(&mut hasher);
        (self.is_created, self.has_escaped).hash(&mut hasher);
        hasher.finish()
    }
}

pub(super) fn overlap(one: &Range<i64>, other: &Range<i64>) -> bool {
    one.start < other.end && other.start < one.end
}
