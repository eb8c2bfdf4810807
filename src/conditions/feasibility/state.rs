//! The state of a symbolic execution: a stack, the cells of memory whose contents are known, and
//! what the path's conditions say of the symbols in them.

use std::hash::{BuildHasher, Hash, Hasher};
use std::ops::Range;

use rustc_hash::FxBuildHasher;
use smallvec::SmallVec;

use crate::conditions::facts::Facts;
use crate::conditions::term::TermId;
use crate::memory::CallId;
use crate::program::{FunctionId, GlobalId, LocalId, Point, Register, ids};

ids! {
    /// The record of an instruction that produced a value. Only a replay keeps such records.
    CauseId,
    /// A struct in a register, as the parts of it that are known.
    AggregateId
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Object {
    /// A local of the frame that is so many calls deep.
    Local(u8, LocalId),
    Global(GlobalId),
    /// The heap block that is asked about.
    Block,
    /// What a pointer with this symbolic value leads to.
    Behind(TermId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Content {
    Unknown,
    /// With its width in bits. Only zero may be wider than 64.
    Number(u64, u32),
    Term(TermId),
    /// With its offset, if that is known.
    Address(Object, Option<i32>),
    Function(FunctionId),
    Aggregate(AggregateId),
    /// A copy of memory that has not been written.
    Undefined,
}

/// A value, and in a replay the instruction that produced it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Value {
    pub content: Content,
    pub cause: CauseId,
}

/// Some bytes of an object or of an aggregate.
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
    /// An instruction that has touched it, by which the memory model tells what else may write it.
    pub access: Point,
}

#[derive(Clone, Debug)]
pub(super) struct Frame {
    /// The next instruction, or the call that is pending.
    pub point: Point,
    /// The call that has made the frame.
    pub call: Option<CallId>,
    /// Those whose values are known.
    pub registers: SmallVec<[(Register, Value); 6]>,
    /// The frame's variables and access paths that name the variable that is asked about.
    pub aliases: SmallVec<[u32; 2]>,
}

#[derive(Clone, Debug)]
pub(super) struct State {
    pub frames: SmallVec<[Frame; 2]>,
    pub cells: Vec<Cell>,
    pub facts: Facts,
    /// The bits without a value: of the variable in question, and of the copies of it.
    pub unwritten: SmallVec<[(Object, Range<i64>); 2]>,
    pub is_created: bool,
    /// A pointer to the variable may be where the execution does not see it.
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

    /// What is known of those of its bytes that are in the range.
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

    /// Equal for states that differ only in their causes and in the order of their lists.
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
