//! The memory that an access touches, as the ends of a transfer.

use smallvec::SmallVec;

use super::Values;
use super::storage::{Bits, End, Ends, Storage, ValueOrigin};
use crate::algebra::FactSet;
use crate::analyses::{Cell, Flow};
use crate::memory::{Action, Base, Owner, Place, Target, Untracked};
use crate::program::{FunctionId, Operand, Point};

/// The variables of a larger region are followed together. A copy of a struct may have four times
/// as many, since its members would otherwise mix.
const MAX_SEPARATE: usize = 8;
/// Padding at the end of a struct is shorter than this many bits.
const MAX_PADDING: i64 = 64;

/// An access to memory.
#[derive(Clone, Copy)]
pub(super) struct Access {
    pub point: Point,
    pub action: Action,
    pub address: Operand,
    /// The bits from the address on, if the value is a plain copy of just these.
    pub window: Option<(i64, i64)>,
}

/// Where each of the variables that an access touches lies, in bits from the start of the access.
/// `window` is the access's bits, counted from `address`. Variables of one object must be adjacent.
fn spans(
    flow: &Flow,
    (function, address): (FunctionId, Operand),
    window: (i64, i64),
    cells: &[Cell],
) -> SmallVec<[Option<(i64, i64)>; 4]> {
    let variable = |cell: Cell| cell.variable(&flow.memory, function);
    let (size, known) = (window.1 - window.0, owner_and_offset(flow, function, address));
    let mut spans = SmallVec::new();
    for object in cells.chunk_by(|&a, &b| variable(a).owner == variable(b).owner) {
        let bits = || object.iter().map(|&cell| variable(cell).extent.exact_bits());
        let owner = variable(object[0]).owner;
        // Without an offset, the variables show where the access starts if they just fill it.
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

/// The variables that a `memcpy` of so many bits surely overwrites. Each comes with its distance
/// in bits from the start, and with the variable that it becomes a copy of, if there is just one.
pub(crate) fn copies(
    flow: &Flow,
    function: FunctionId,
    [from, to]: [(Operand, &[Cell]); 2],
    size: i64,
) -> Vec<(Cell, i64, Option<Cell>)> {
    let placed = |(address, cells): (Operand, &[Cell])| {
        let spans = spans(flow, (function, address), (0, size), cells).into_iter();
        let mut placed: Vec<_> =
            spans.zip(cells).filter_map(|(span, &cell)| Some((span?, cell))).collect();
        placed.sort_unstable();
        placed
    };
    let sources = placed(from);
    let source = |span| Some(sources[sources.binary_search_by_key(&span, |it| it.0).ok()?].1);
    placed(to).into_iter().map(|(span, cell)| (cell, span.0, source(span))).collect()
}

/// The object that an address surely lies in, and at which bit.
pub(super) fn owner_and_offset(
    flow: &Flow,
    function: FunctionId,
    address: Operand,
) -> Option<(Owner, i64)> {
    let (base, offset) = flow.memory.distance_from_base(&flow.program, function, address)?;
    let owner = match base {
        Base::Local(local) => Owner::Local(function, local),
        Base::Global(global) => Owner::Global(global),
        Base::Parameter(index) => Owner::Pointee(function, index),
        Base::Fresh { .. } => return None,
    };
    Some((owner, offset?.checked_mul(8)?))
}

impl Values<'_> {
    /// The ends for an access that the memory model says has these targets.
    pub(super) fn ends(&self, access: Access, targets: impl Iterator<Item = Target>) -> Ends {
        let (memory, function) = (&self.flow.memory, access.point.function);
        let is_copy = access.window.is_some_and(|(start, end)| end - start > 64);
        let most = if is_copy { 4 * MAX_SEPARATE } else { MAX_SEPARATE };
        let (mut ends, mut cells) = (Ends::new(), SmallVec::<[(Cell, bool); 4]>::new());
        for Target { place, is_whole } in targets {
            match place {
                Place::Frame(variable) => cells.push((Cell::Frame(variable), is_whole)),
                Place::Shared(region) if is_whole || memory.regions[region].len() <= most => {
                    let variables = memory.regions[region].iter();
                    cells.extend(variables.map(|it| (Cell::Shared(it), is_whole)));
                }
                Place::Shared(region) => ends.push(End::of(Storage::Region(region))),
            }
        }
        cells.sort_unstable();
        let only_cells: SmallVec<[Cell; 4]> = cells.iter().map(|it| it.0).collect();
        let spans = access
            .window
            .map(|window| spans(self.flow, (function, access.address), window, &only_cells));
        let bit = |bit: i64| i32::try_from(bit).ok().filter(|it| it.abs() < Bits::MANY);
        for (index, &(cell, is_whole)) in cells.iter().enumerate() {
            let span = spans.as_ref().and_then(|spans| spans[index]);
            let span = span.and_then(|it| Some(Bits { start: bit(it.0)?, end: bit(it.1)? }));
            let end = |storage| End { storage, span, is_whole, indirection: 0 };
            match cell {
                Cell::Shared(variable) => ends.push(end(Storage::Shared(variable))),
                Cell::Frame(variable) => {
                    self.add_frame_end(access, end(Storage::Frame(variable)), &mut ends)
                }
            }
        }
        // What an access path is, each call says.
        let is_access_path =
            |&cell: &Cell| matches!(cell, Cell::Frame(it) if self.is_access_path(function, it));
        if !only_cells.iter().any(is_access_path) {
            self.add_unlisted(
                &self.unlisted.behind(function, access.address),
                access.action,
                &mut ends,
            );
        }
        ends
    }

    /// A local whose address has escaped is also a shared variable. Every write goes to both, and
    /// from the escape on a read needs only the shared one.
    pub(super) fn add_frame_end(&self, access: Access, end: End, ends: &mut Ends) {
        let (Storage::Frame(local), function) = (end.storage, access.point.function) else {
            return;
        };
        let Some(shared) = self.escaped_as(function, local).map(Storage::Shared) else {
            return ends.push(end);
        };
        let is_whole = end.is_whole && !self.flow.memory.calls.reentrant.contains(function.index());
        let shared = End { storage: shared, is_whole, ..end };
        match access.action {
            Action::Read if self.local_at(access.point, local) == end.storage => ends.push(end),
            Action::Read => ends.push(shared),
            Action::Write | Action::Undefine => ends.extend([end, shared]),
        }
    }

    pub(super) fn add_unlisted(&self, unlisted: &Untracked, action: Action, ends: &mut Ends) {
        let mut add = |objects: &FactSet, all: Storage| match objects.len() <= MAX_SEPARATE {
            true => ends.extend(objects.iter().map(|it| End::of(Storage::Shared(it)))),
            false => ends.push(End::of(all)),
        };
        add(&unlisted.library, Storage::Library);
        add(&unlisted.arguments, Storage::VariableArguments);
        if action == Action::Read && !self.is_text() {
            ends.extend(unlisted.is_constant.then_some(End::origin(ValueOrigin::Constant)));
            let is_external = !unlisted.library.is_empty();
            ends.extend(is_external.then_some(End::origin(ValueOrigin::External)));
        }
    }

    /// Makes a write whole for each variable that starts at its address: a new string replaces the
    /// old one, however short it is.
    pub(super) fn replace_text(&self, function: FunctionId, address: Operand, ends: &mut Ends) {
        let Some((owner, offset)) = owner_and_offset(self.flow, function, address) else { return };
        for end in ends {
            let cell = match (end.storage, owner) {
                (Storage::Frame(variable), _) => Cell::Frame(variable),
                (Storage::Shared(_), Owner::Local(..))
                    if self.flow.memory.calls.reentrant.contains(function.index()) =>
                {
                    continue;
                }
                (Storage::Shared(it), _) if (it as usize) < self.flow.memory.shared.len() => {
                    Cell::Shared(it)
                }
                _ => continue,
            };
            let variable = cell.variable(&self.flow.memory, function);
            end.is_whole |= variable.owner == owner && variable.extent.hull_bits().0 == offset;
        }
    }

    pub(super) fn is_access_path(&self, function: FunctionId, variable: u32) -> bool {
        (variable as usize) < self.flow.memory.frames[function].access_paths.len()
    }
}
