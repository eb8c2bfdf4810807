//! The dataflow facts that track a value, and how they cross a *transfer* (a value-flow edge).
//!
//! A fact says that some bits of a *storage* (a register or memory location) hold the value. Bit
//! ranges make copies field-sensitive: if `a.y` holds the value, `b = a` gives it to `b.y` only.

use super::access_types::TypeTag;
use super::locations_and_transfers::{Bits, Endpoint, Storage, Transfer};
use super::value_flow::ValueFlow;
use crate::memory::{AccessType, Member};
use crate::program::FunctionId;

/// Taint is followed through at most this many pointers: two, as in `argv[i][j]`.
pub(super) const MAX_INDIRECTION: u8 = 2;
/// Facts keep a bit range only in variables of up to this many bits, or eight times as many for
/// memory that a parameter points to. Larger variables are tracked as a whole.
const MAX_DIVIDED: i32 = 256;

/// The fact that `storage` holds the tracked value, or a part of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Fact {
    pub storage: Storage,
    /// The bits that hold the value, or `None` for the whole storage.
    pub part: Option<Bits>,
    /// How many pointers lead from the storage to the value: 0 if it holds the value itself.
    pub indirection: u8,
    /// Whether the fact came from a caller, in which case each alias already has its own fact.
    pub is_bound: bool,
    /// The type as which the memory is read, or in a forward search as which it was written.
    pub ty: TypeTag,
}

impl Fact {
    pub(crate) const fn of(storage: Storage) -> Self {
        Self { storage, part: None, indirection: 0, is_bound: false, ty: TypeTag::ANY }
    }

    /// This value inside a transfer. It keeps its type only in a copy that keeps members in place.
    pub(super) fn within(self, transfer: &Transfer) -> Self {
        if transfer.keeps_members && self.ty.is_in_record() {
            self
        } else {
            Self { ty: TypeTag::ANY, ..self }
        }
    }
}

impl ValueFlow<'_> {
    /// Whether an access at this endpoint may be one to the fact's storage, under any name.
    pub(super) fn may_touch(&self, function: FunctionId, fact: Fact, end: &Endpoint) -> bool {
        let is_exact = end.is_whole && end.storage == fact.storage;
        is_exact
            || self.overlap(fact.storage, end.storage) && self.types_may_alias(fact.ty, end.ty)
            || self.is_alias(function, fact, end)
    }

    /// The part of a transfer's value that the fact is about, or `None` if the fact is not about
    /// this endpoint. The result has the endpoint's storage, and bits counted from the value's
    /// start.
    pub(super) fn enter_transfer(
        &self,
        function: FunctionId,
        fact: Fact,
        end: &Endpoint,
        size: i32,
    ) -> Option<Fact> {
        let indirection = fact.indirection.checked_sub(end.indirection)?;
        if !self.may_touch(function, fact, end) {
            return None;
        }
        let mut value = Fact { indirection, ty: fact.ty, ..Fact::of(end.storage) };
        match end.span {
            Some(span) if end.storage == fact.storage => {
                let held = fact.part.map_or(span, |part| part.moved(span.start));
                value.part = Some(held.common(Bits::first(size))?).filter(|it| it.len() < size);
                Some(value)
            }
            _ => Some(value),
        }
    }

    /// Maps a result of `enter_transfer` to a fact about `end`, on the transfer's opposite side.
    pub(super) fn leave_transfer(
        &self,
        function: FunctionId,
        value: Fact,
        end: &Endpoint,
        size: i32,
    ) -> Option<Fact> {
        let indirection =
            Some(value.indirection + end.indirection).filter(|&it| it <= MAX_INDIRECTION)?;
        let is_typed = end.storage.is_shared() || self.is_access_path(function, end.storage);
        let ty = if is_typed { value.ty.copied_to(end.ty) } else { TypeTag::ANY };
        let mut fact = Fact { indirection, ty, ..Fact::of(end.storage) };
        if let Some(span) = end.span {
            let part = value.part.unwrap_or(Bits::first(size)).common(span)?.moved(-span.start);
            let is_divided = match end.storage {
                storage if self.is_access_path(function, storage) => span.len() <= 8 * MAX_DIVIDED,
                Storage::Frame(_) | Storage::Shared(_) => span.len() <= MAX_DIVIDED,
                _ => part.end <= MAX_DIVIDED,
            };
            // A tainted string may start anywhere in its buffer, so taint the whole buffer.
            let is_text = self.tracks_text() && indirection == 0 && span.len() > size;
            fact.part = (is_divided && !is_text && part.len() < span.len()).then_some(part);
        }
        Some(fact)
    }

    /// The fact that this member of a record holds the value, somewhere in a shared variable.
    pub(crate) fn fact_of_member(&self, variable: u32, member: Option<Member>) -> Fact {
        let ty = member
            .filter(|_| self.memory.is_typed())
            .map(|it| self.tags.lock().tag(AccessType::of(it)));
        Fact { ty: ty.unwrap_or(TypeTag::ANY), ..Fact::of(Storage::Shared(variable)) }
    }

    /// The fact about some shared memory that a fact about an access path, or that memory, implies.
    pub(super) fn fact_in_shared(&self, fact: Fact, shared: Storage) -> Fact {
        let ty = if shared == fact.storage {
            fact.ty
        } else {
            fact.ty.with_imprecise_pointer(self.is_imprecise(shared))
        };
        Fact { indirection: fact.indirection, ty, ..Fact::of(shared) }
    }

    /// Whether a transfer with these targets kills the fact.
    pub(super) fn overwrites(targets: &[Endpoint], fact: Fact) -> bool {
        targets.iter().any(|end| end.is_whole && end.storage == fact.storage)
    }

    /// Whether the fact's storage is visible to the caller, unlike a register or a local.
    pub(crate) fn outlasts_frame(&self, function: FunctionId, fact: Fact) -> bool {
        match fact.storage {
            Storage::Frame(_) => self.is_access_path(function, fact.storage),
            Storage::Register(_) => false,
            _ => true,
        }
    }
}
