//! What a search knows, and how that changes at the two ends of a transfer.

use super::Values;
use super::storage::{Bits, End, Storage};
use crate::program::FunctionId;

/// Text is followed through so many pointers, which is as many as lead from `argv` to a character.
pub(super) const MAX_INDIRECTION: u8 = 2;
/// The parts of a variable of up to so many bits are kept apart, and of an access path of eight
/// times as many.
const MAX_DIVIDED: i32 = 256;

/// Some storage holds the value, or a part of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Fact {
    pub storage: Storage,
    /// `None` for all of the storage.
    pub part: Option<Bits>,
    /// The storage holds a pointer that leads to the value in so many steps.
    pub indirection: u8,
    /// It is a caller's fact under a name that the call gave it, and so has no other names.
    pub is_bound: bool,
}

impl Fact {
    pub(crate) fn of(storage: Storage) -> Self {
        Self { storage, part: None, indirection: 0, is_bound: false }
    }
}

impl Values<'_> {
    /// The part of a transfer's value that a fact is, if the fact has to do with this end. The
    /// result's storage is the end's, and its part counts from the start of the value.
    pub(super) fn arrive(
        &self,
        function: FunctionId,
        fact: Fact,
        end: &End,
        size: i32,
    ) -> Option<Fact> {
        let indirection = fact.indirection.checked_sub(end.indirection)?;
        let mut value = Fact { indirection, ..Fact::of(end.storage) };
        match end.span {
            Some(span) if end.storage == fact.storage => {
                let held = fact.part.map_or(span, |part| part.moved(span.start));
                value.part = Some(held.common(Bits::first(size))?).filter(|it| it.len() < size);
                Some(value)
            }
            _ => (self.overlap(fact.storage, end.storage)
                || self.is_alias(function, fact, end.storage))
            .then_some(value),
        }
    }

    /// The reverse: the fact at an end for a part of a transfer's value.
    pub(super) fn depart(
        &self,
        function: FunctionId,
        value: Fact,
        end: &End,
        size: i32,
    ) -> Option<Fact> {
        let indirection =
            Some(value.indirection + end.indirection).filter(|&it| it <= MAX_INDIRECTION)?;
        let mut fact = Fact { indirection, ..Fact::of(end.storage) };
        if let Some(span) = end.span {
            let part = value.part.unwrap_or(Bits::first(size)).common(span)?.moved(-span.start);
            let is_divided = match end.storage {
                Storage::Frame(access_path) if self.is_access_path(function, access_path) => {
                    span.len() <= 8 * MAX_DIVIDED
                }
                Storage::Frame(_) | Storage::Shared(_) => span.len() <= MAX_DIVIDED,
                _ => part.end <= MAX_DIVIDED,
            };
            // Text is wherever a pointer to its start says, so no part of it is known.
            let is_text = self.is_text() && indirection == 0 && span.len() > size;
            fact.part = (is_divided && !is_text && part.len() < span.len()).then_some(part);
        }
        Some(fact)
    }

    /// Whether a transfer with these targets leaves nothing of the fact.
    pub(super) fn overwrites(targets: &[End], fact: Fact) -> bool {
        targets.iter().any(|end| end.is_whole && end.storage == fact.storage)
    }

    /// Whether the search can take the fact out of its frame.
    pub(crate) fn outlasts_frame(&self, function: FunctionId, fact: Fact) -> bool {
        match fact.storage {
            Storage::Frame(variable) => self.is_access_path(function, variable),
            Storage::Register(_) => false,
            _ => true,
        }
    }
}
