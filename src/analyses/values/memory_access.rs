//! Turns the memory that a load, store or copy may touch into *endpoints*: the sources or targets
//! of a value-flow edge. Each variable gets its bit position within the access where that is known,
//! so that a copy of a struct pairs member with member.

use smallvec::SmallVec;

use super::access_types::TypeTag;
use super::locations_and_transfers::{Bits, Endpoint, Endpoints, Storage, ValueOrigin};
use super::value_flow::ValueFlow;
use crate::algebra::FactSet;
use crate::analyses::framework::witness_oracle::Cell;
use crate::memory::{Action, Base, Owner, Place, Target, Untracked};
use crate::program::{FunctionId, Operand, Point};

/// An access to more variables than this gets a single endpoint for them all. The limit is four
/// times as high for a struct copy, where a single endpoint would mix up the members.
const MAX_SEPARATE: usize = 8;
/// Padding at the end of a struct is shorter than this many bits.
const MAX_PADDING: i64 = 64;

#[derive(Clone, Copy)]
pub(super) struct Access {
    pub point: Point,
    pub action: Action,
    pub address: Operand,
    /// The bits accessed, counted from `address`. `None` if unknown or not copied bit for bit.
    pub window: Option<(i64, i64)>,
}

impl ValueFlow<'_> {
    /// The bit range of each variable in `cells`, counted from the start of the access. `window` is
    /// the accessed bits, counted from `address`. `cells` must list each object's variables
    /// together.
    fn spans(
        &self,
        (function, address): (FunctionId, Operand),
        window: (i64, i64),
        cells: &[Cell],
    ) -> SmallVec<[Option<(i64, i64)>; 4]> {
        let variable = |cell: Cell| cell.variable(self.memory, function);
        let (size, known) = (window.1 - window.0, self.owner_and_offset(function, address));
        let mut spans = SmallVec::new();
        for object in cells.chunk_by(|&a, &b| variable(a).owner == variable(b).owner) {
            let bits = || object.iter().map(|&cell| variable(cell).extent.exact_bits());
            let owner = variable(object[0]).owner;
            // If the offset is unknown, infer it when the variables exactly fill the access.
            let filled = || {
                let hull = |(low, high): (i64, i64), bits: Option<(i64, i64)>| {
                    bits.map(|(start, end)| (low.min(start), high.max(end)))
                };
                let (low, high) = bits().try_fold((i64::MAX, i64::MIN), hull)?;
                let may_be_padded = low == 0 && !matches!(owner, Owner::Pointee(..));
                let slack = if may_be_padded { MAX_PADDING } else { 1 };
                (0..slack).contains(&(size - (high - low))).then_some(low)
            };
            let start = known.filter(|it| it.0 == owner).map(|it| it.1 + window.0).or_else(filled);
            spans.extend(bits().map(|bits| Some((bits?.0 - start?, bits?.1 - start?))));
        }
        spans
    }

    /// The object that an address must point into, and the offset within it in bits.
    pub(super) fn owner_and_offset(
        &self,
        function: FunctionId,
        address: Operand,
    ) -> Option<(Owner, i64)> {
        let (base, offset) = self.memory.distance_from_base(self.program, function, address)?;
        let owner = match base {
            Base::Local(local) => Owner::Local(function, local),
            Base::Global(global) => Owner::Global(global),
            Base::Parameter(index) => Owner::Pointee(function, index),
            Base::Fresh { .. } => return None,
        };
        Some((owner, offset?.checked_mul(8)?))
    }

    /// The endpoints of an access that may touch these targets.
    pub(super) fn ends(&self, access: Access, targets: impl Iterator<Item = Target>) -> Endpoints {
        let (memory, function) = (self.memory, access.point.function);
        let is_copy = access.window.is_some_and(|(start, end)| end - start > 64);
        let most = if is_copy { 4 * MAX_SEPARATE } else { MAX_SEPARATE };
        let most = if self.tracks_integers() { 0 } else { most };
        let (mut ends, mut cells) = (Endpoints::new(), SmallVec::<[(Cell, bool, bool); 4]>::new());
        let ty = |is_imprecise| TypeTag::ANY.with_imprecise_pointer(is_imprecise);
        for Target { place, is_whole } in targets {
            let is_imprecise =
                place.region().is_some_and(|it| self.is_imprecise(Storage::Region(it)));
            match place {
                Place::Frame(variable) => cells.push((Cell::Frame(variable), is_whole, false)),
                Place::Shared(region)
                    if is_whole || most > 0 && memory.regions[region].len() <= most =>
                {
                    let variables = memory.regions[region].iter();
                    cells.extend(variables.map(|it| (Cell::Shared(it), is_whole, is_imprecise)));
                }
                Place::Shared(region) => ends.push(Endpoint {
                    ty: ty(is_imprecise),
                    ..Endpoint::of(Storage::Region(region))
                }),
            }
        }
        cells.sort_unstable();
        let only_cells: SmallVec<[Cell; 4]> = cells.iter().map(|it| it.0).collect();
        let spans =
            access.window.map(|window| self.spans((function, access.address), window, &only_cells));
        let bit = |bit: i64| i32::try_from(bit).ok().filter(|it| it.abs() < Bits::MANY);
        for (index, &(cell, is_whole, is_imprecise)) in cells.iter().enumerate() {
            let span = spans.as_ref().and_then(|spans| spans[index]);
            let span = span.and_then(|it| Some(Bits { start: bit(it.0)?, end: bit(it.1)? }));
            let end = |storage| Endpoint {
                storage,
                span,
                is_whole,
                indirection: 0,
                ty: ty(is_imprecise),
            };
            match cell {
                Cell::Shared(variable) => ends.push(end(Storage::Shared(variable))),
                Cell::Frame(variable) if self.tracks_integers() => {
                    ends.push(end(Storage::Frame(variable)))
                }
                Cell::Frame(variable) => {
                    self.add_frame_end(access, end(Storage::Frame(variable)), &mut ends)
                }
            }
        }
        // Library-owned memory behind a parameter is added at each call site, not here.
        let frame = &memory.frames[function];
        let is_access_path =
            |&cell: &Cell| matches!(cell, Cell::Frame(it) if frame.is_access_path(it));
        if !self.tracks_integers() && !only_cells.iter().any(is_access_path) {
            self.add_untracked(
                &self.untracked.behind(function, access.address),
                access.action,
                &mut ends,
            );
        }
        ends
    }

    /// Adds the endpoints for a function's own variable. An escaped local also has a non-local
    /// copy: every write goes to both, and a read after the escape uses only the non-local copy.
    pub(super) fn add_frame_end(&self, access: Access, end: Endpoint, ends: &mut Endpoints) {
        let (Storage::Frame(local), function) = (end.storage, access.point.function) else {
            return;
        };
        let Some(shared) = self.escaped_as(function, local).map(Storage::Shared) else {
            return ends.push(end);
        };
        let is_whole = end.is_whole && !self.memory.calls.reentrant.contains(function.index());
        let shared = Endpoint { storage: shared, is_whole, ..end };
        match access.action {
            Action::Read if self.local_at(access.point, local) == end.storage => ends.push(end),
            Action::Read => ends.push(shared),
            Action::Write | Action::Undefine => ends.extend([end, shared]),
        }
    }

    /// Adds the endpoints for library-owned memory and varargs, which have no ordinary variables.
    pub(super) fn add_untracked(
        &self,
        untracked: &Untracked,
        action: Action,
        ends: &mut Endpoints,
    ) {
        let mut add = |objects: &FactSet, all: Storage| match objects.len() <= MAX_SEPARATE {
            true => ends.extend(objects.iter().map(|it| Endpoint::of(Storage::Shared(it)))),
            false => ends.push(Endpoint::of(all)),
        };
        add(&untracked.library, Storage::Library);
        add(&untracked.arguments, Storage::VariableArguments);
        if action == Action::Read && !self.tracks_text() {
            ends.extend(untracked.is_constant.then_some(ValueOrigin::Constant.into()));
            let is_external = !untracked.library.is_empty();
            ends.extend(is_external.then_some(ValueOrigin::External.into()));
        }
    }

    /// For taint analysis: makes the write `ends` a strong update of each variable that starts at
    /// `address`, since a new string replaces the old one, however short the new string is.
    pub(super) fn replace_text(
        &self,
        function: FunctionId,
        address: Operand,
        ends: &mut Endpoints,
    ) {
        let Some((owner, offset)) = self.owner_and_offset(function, address) else { return };
        for end in ends {
            let cell = match (end.storage, owner) {
                (Storage::Frame(variable), _) => Cell::Frame(variable),
                (Storage::Shared(_), Owner::Local(..))
                    if self.memory.calls.reentrant.contains(function.index()) =>
                {
                    continue;
                }
                (Storage::Shared(it), _) if (it as usize) < self.memory.shared.len() => {
                    Cell::Shared(it)
                }
                _ => continue,
            };
            let variable = cell.variable(self.memory, function);
            end.is_whole |= variable.owner == owner && variable.extent.hull_bits().0 == offset;
        }
    }
}
