//! Alias queries for branch conditions: which *cells* (the bytes that a tracked expression reads) a
//! write or a call may change, and which cells another thread may change at any time.
//!
//! *Shared variables* are globals, heap objects and escaped locals. The mod/ref sets of [`Memory`]
//! say when a local or global is written through an alias. They omit library-owned memory, so a
//! cell behind a pointer is clobbered by any external call and any write not provably disjoint.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};
use smallvec::SmallVec;

use super::term::{Cell, Kind, Root, TermId, Terms};
use crate::algebra::FactSet;
use crate::memory::{Action, CallId, Memory, Owner, Place, RegionId};
use crate::program::{FunctionId, GlobalId, LocalId, Mode, Op, Point, Program, Timing, Touch};
use crate::pushdown::{Dependency, least_solution};

pub(super) struct Aliasing<'a> {
    pub program: &'a Program,
    pub memory: &'a Memory,
    of_global: IndexVec<GlobalId, SmallVec<[u32; 2]>>,
    /// For each function, sorted pairs of an escaped local and a shared variable that models it.
    escaped: IndexVec<FunctionId, Vec<(LocalId, u32)>>,
    /// What each function and its callees write, other than through the function's own parameters.
    modified: IndexVec<FunctionId, Modified>,
    /// The shared variables that are written anywhere in the program.
    written: FactSet,
    /// The shared variables that a thread or a signal handler writes.
    written_by_threads: FactSet,
    in_thread: FixedBitSet,
}

#[derive(Clone, Default)]
struct Modified {
    variables: FactSet,
    /// The function calls external code, or writes memory other than its locals and its parameters'
    /// pointees.
    is_beyond_frame: bool,
}

/// A bit set of parameter indices. Only a function's first 32 parameters can be members.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Parameters(pub u32);

/// The bytes that an instruction may write.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Footprint {
    pub root: Root,
    pub bytes: Range<i32>,
    pub point: Point,
}

pub(super) const ALL_BYTES: Range<i32> = i32::MIN..i32::MAX;

impl Parameters {
    pub(super) fn contains(self, index: u32) -> bool {
        self.0.checked_shr(index).is_some_and(|rest| rest & 1 == 1)
    }

    pub(super) fn insert(&mut self, index: u32) {
        self.0 |= 1u32.checked_shl(index).unwrap_or(0);
    }
}

impl<'a> Aliasing<'a> {
    pub(super) fn new(program: &'a Program, memory: &'a Memory, root: FunctionId) -> Self {
        let mut of_global: IndexVec<GlobalId, SmallVec<[u32; 2]>> =
            index_vec![SmallVec::new(); program.globals.len()];
        for (variable, id) in memory.shared.iter().zip(0..) {
            if let Owner::Global(global) = variable.owner {
                of_global[global].push(id);
            }
        }
        let escaped = memory.frames.iter().map(|frame| {
            let locals = frame.escaped_locals.iter().filter_map(|escaped_local| {
                match frame.variables[escaped_local.frame as usize].owner {
                    Owner::Local(_, local) => Some((local, escaped_local.shared)),
                    _ => None,
                }
            });
            let mut locals: Vec<_> = locals.collect();
            locals.sort_unstable();
            locals.dedup();
            locals
        });
        let modified = find_modified(program, memory);
        let mut written_by_threads = FactSet::new();
        for (call, edge) in memory.calls.edges.iter_enumerated() {
            if edge.timing == Timing::Detached {
                written_by_threads.union_with(&modified[edge.callee].variables);
                for region in bound_writes(memory, call).filter_map(Place::region) {
                    written_by_threads.union_with(&memory.regions[region]);
                }
            }
        }
        Self {
            program,
            memory,
            of_global,
            escaped: escaped.collect(),
            written: modified[root].variables.clone(),
            modified,
            written_by_threads,
            in_thread: memory.calls.below(memory.calls.detached()),
        }
    }

    pub(super) fn local(&self, function: FunctionId, id: LocalId) -> Root {
        Root::Local { id, has_escaped: self.of_local(function, id).next().is_some() }
    }

    pub(super) fn writes_beyond_frame(&self, function: FunctionId) -> bool {
        self.modified[function].is_beyond_frame
    }

    /// The term for a cell's contents. For a global that is never written, this is its initializer.
    pub(super) fn read(&self, terms: &mut Terms, cell: Cell) -> TermId {
        if let Root::Global(id) = cell.root {
            let global = &self.program.globals[id];
            let is_listed = self.of_global(id, cell).next().is_some();
            if global.initializer.is_none() || !global.is_constant && !is_listed {
                return TermId::OPAQUE;
            }
            if cell.bits <= u64::BITS
                && !self.of_global(id, cell).any(|it| self.written.contains(it))
            {
                let (offset, bits) = (cell.offset.into(), cell.bits.next_multiple_of(8) as u8);
                if let Some(number) = self.program.initial_integer(id, offset, bits) {
                    return terms.number(number, cell.bits);
                }
                if let Some(address) = self.program.initial_address(id, offset, bits) {
                    return terms.add(Kind::Address(address), cell.bits);
                }
            }
        }
        terms.add(Kind::Cell(cell), cell.bits)
    }

    /// The term for `bits` bits of `whole` at byte `offset`. It only selects bytes and never shifts
    /// or masks a number, so the result is correct for either byte order.
    pub(super) fn part(&self, terms: &mut Terms, whole: TermId, offset: i32, bits: u32) -> TermId {
        let width = terms[whole].bits;
        match terms[whole].kind {
            _ if (offset, bits) == (0, width) => whole,
            _ if offset < 0 || offset as u64 * 8 + u64::from(bits) > width.into() => TermId::OPAQUE,
            _ if bits == 1 => {
                let byte = self.part(terms, whole, offset, 8);
                terms.truncate(byte, 1)
            }
            Kind::Number(0) => terms.number(0, bits),
            Kind::Cell(cell) => match cell.offset.checked_add(offset) {
                Some(offset) => self.read(terms, Cell { offset, bits, ..cell }),
                None => TermId::OPAQUE,
            },
            _ => TermId::OPAQUE,
        }
    }

    /// Whether the write may change the term, treating the `unaliased` parameters as `noalias`.
    pub(super) fn changes(
        &self,
        terms: &Terms,
        write: &Footprint,
        term: TermId,
        unaliased: Parameters,
    ) -> bool {
        terms[term].cells.iter().any(|&cell| self.hits(write, cell, unaliased))
    }

    /// Whether another thread or a signal handler may write what this instruction reads.
    pub(super) fn is_raced(&self, point: Point, root: Root) -> bool {
        if self.in_thread.is_clear() {
            return false;
        }
        let is_in_thread = self.in_thread.contains(point.function.index());
        let raced = if is_in_thread { &self.written } else { &self.written_by_threads };
        if let Root::Local { id, .. } = root {
            return self.of_local(point.function, id).any(|it| raced.contains(it));
        }
        let mut places = self.places(point, Action::Read).peekable();
        places.peek().is_none() && !matches!(root, Root::Global(_))
            || places.any(|place| self.any_region(point.function, place, |it| it.intersects(raced)))
    }

    fn hits(&self, write: &Footprint, cell: Cell, unaliased: Parameters) -> bool {
        if write.root == cell.root {
            let bytes = cell.bytes();
            return write.bytes.start < bytes.end && bytes.start < write.bytes.end;
        }
        let has_other_names = |root| match root {
            Root::Register(_) | Root::Incoming(_) | Root::Result | Root::Callee => false,
            Root::Local { has_escaped, .. } => has_escaped,
            Root::Pointee(index) => !unaliased.contains(index),
            Root::Global(_) | Root::Pointer(_) | Root::Anywhere => true,
        };
        let reaches = |variable| self.writes_any(write.point, |it| it.contains(variable));
        match (write.root, cell.root) {
            _ if !has_other_names(write.root) || !has_other_names(cell.root) => false,
            (Root::Local { .. } | Root::Global(_), Root::Local { .. } | Root::Global(_)) => false,
            // A parameter cannot point to a local of the same frame, which did not exist yet.
            (Root::Local { .. }, Root::Pointee(_)) | (Root::Pointee(_), Root::Local { .. }) => {
                false
            }
            (_, Root::Local { id, .. }) => self.of_local(write.point.function, id).any(reaches),
            (_, Root::Global(id)) => self.of_global(id, cell).any(reaches),
            _ => true,
        }
    }

    /// Whether `test` holds for any set of shared variables that the instruction or its callees may
    /// write.
    fn writes_any(&self, point: Point, test: impl Fn(&FactSet) -> bool) -> bool {
        let (calls, passes) = (&self.memory.calls, |it| self.any_region(point.function, it, &test));
        self.places(point, Action::Write).any(passes)
            || calls.calls_at(point).any(|call| {
                test(&self.modified[calls.edges[call].callee].variables)
                    || bound_writes(self.memory, call).any(passes)
            })
    }

    /// Whether the instruction, or what it calls, may write one of these shared variables.
    pub(super) fn may_write(&self, point: Point, variables: &FactSet) -> bool {
        self.writes_any(point, |it| it.intersects(variables))
    }

    /// The shared variables that the instruction itself may read or write.
    pub(super) fn touched(&self, point: Point) -> FactSet {
        let mut variables = FactSet::new();
        for place in self.places(point, Action::Read).chain(self.places(point, Action::Write)) {
            self.any_region(point.function, place, |it| {
                variables.union_with(it);
                false
            });
        }
        variables
    }

    fn places(&self, point: Point, action: Action) -> impl Iterator<Item = Place> {
        let Point { function, instruction } = point;
        let effects = self.memory.frames[function].effects_in(instruction..instruction + 1);
        effects.iter().filter(move |it| it.action == action).map(|it| it.target.place)
    }

    /// Whether `test` holds for any set of shared variables that `place` may refer to.
    fn any_region(
        &self,
        function: FunctionId,
        place: Place,
        mut test: impl FnMut(&FactSet) -> bool,
    ) -> bool {
        let mut passes =
            |place: Place| place.region().is_some_and(|it| test(&self.memory.regions[it]));
        let Place::Frame(access_path) = place else { return passes(place) };
        self.memory.frames[function].bound_by_any_caller(access_path).any(|it| passes(it.place))
    }

    pub(super) fn of_local(
        &self,
        function: FunctionId,
        local: LocalId,
    ) -> impl Iterator<Item = u32> {
        let all = &self.escaped[function];
        let own = all[all.partition_point(|it| it.0 < local)..].iter();
        own.take_while(move |it| it.0 == local).map(|it| it.1)
    }

    fn of_global(&self, global: GlobalId, cell: Cell) -> impl Iterator<Item = u32> {
        let (start, end) = (i64::from(cell.offset) * 8, i64::from(cell.bytes().end) * 8);
        self.of_global[global].iter().copied().filter(move |&variable| {
            let bits = self.memory.shared[variable as usize].extent.exact_bits();
            bits.is_none_or(|bits| bits.0 < end && start < bits.1)
        })
    }
}

/// The caller's memory that a call may write through the callee's pointer parameters.
fn bound_writes(memory: &Memory, call: CallId) -> impl Iterator<Item = Place> {
    memory.written_bindings(call).map(|binding| binding.target.place)
}

fn find_modified(program: &Program, memory: &Memory) -> IndexVec<FunctionId, Modified> {
    let calls = &memory.calls;
    let mut below: Vec<_> =
        calls.edges.iter().map(|it| (it.site.function.raw(), Some(it.callee.raw()))).collect();
    below.sort_unstable();
    below.dedup();
    let own = calls.functions.iter().map(|function| (function.raw(), None));
    let constraints: Vec<Dependency> = (own.chain(below))
        .map(|(target, callee)| Dependency { target, operands: [callee, None] })
        .collect();
    let own: Vec<_> = calls.functions.iter().map(|&id| modified_by(program, memory, id)).collect();
    let evaluate = |index: usize, [callee, _]: [Option<&Modified>; 2]| {
        callee.unwrap_or_else(|| &own[index]).clone()
    };
    let combine = |known: &mut Modified, more: &Modified| {
        let widens = more.is_beyond_frame && !known.is_beyond_frame;
        known.is_beyond_frame |= widens;
        known.variables.union_with(&more.variables) | widens
    };
    let solution = least_solution(program.functions.len(), &constraints, evaluate, combine);
    solution.into_iter().map(Option::unwrap_or_default).collect()
}

/// What a function writes directly, or by passing a pointer to a callee that writes through it.
fn modified_by(program: &Program, memory: &Memory, id: FunctionId) -> Modified {
    let function = &program.functions[id];
    let mut is_beyond_frame = function.routine.is_none() || !function.outside_calls.is_empty();
    let writes = memory.frames[id].effects.iter().filter(|it| it.action == Action::Write);
    let mut regions: Vec<RegionId> =
        writes.clone().filter_map(|it| it.target.place.region()).collect();
    for call in memory.calls.calls_in(id) {
        regions.extend(bound_writes(memory, call).filter_map(Place::region));
        let access_paths =
            memory.frames[memory.calls.edges[call].callee].access_paths.iter().zip(0..);
        let mut written = access_paths.filter(|(used, _)| used.is_written);
        is_beyond_frame = is_beyond_frame
            || written.any(|(_, access_path)| memory.bound_to(call, access_path).next().is_none());
    }
    // A store to library-owned memory has no mod/ref effect recorded, so look for such stores.
    let mut effects = writes.map(|effect| effect.instruction).peekable();
    is_beyond_frame = is_beyond_frame
        || !regions.is_empty()
        || function.instructions.iter_enumerated().any(|(here, instruction)| {
            let count = std::iter::from_fn(|| effects.next_if_eq(&here)).count();
            count == 0 && is_write(&instruction.op)
        });
    regions.sort_unstable();
    regions.dedup();
    let mut variables = FactSet::new();
    regions.into_iter().for_each(|region| _ = variables.union_with(&memory.regions[region]));
    Modified { variables, is_beyond_frame }
}

fn is_write(op: &Op) -> bool {
    match *op {
        Op::Store { access, .. } => access.mode != Mode::Silent,
        Op::Copy { mode, .. } | Op::Fill { mode, .. } => mode != Mode::Silent,
        Op::Touch { effect, .. } => effect != Touch::Read,
        _ => false,
    }
}
