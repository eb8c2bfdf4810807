//! The mod/ref information of one function: its variables, each instruction's reads and writes, and
//! each call's *bindings* of the callee's *access paths* (such as `*p`) to the caller's memory.
//!
//! `void f(int *p) { int a = g; *p = a; }` has the frame variables `*p` and `a`. It reads the
//! *region* (set of global or heap variables) `{g}`, writes and reads `a`, and writes `*p`.

use std::ops::Range;

use index_vec::IndexVec;
use smallvec::SmallVec;

use super::access_paths::{AccessPathAccesses, AccessPathUse, AccessPaths};
use super::access_regions::{Regions, Targets};
use super::call_graph::CallEdge;
use super::escape_analysis::Escapes;
use super::escaped_locals::{EscapedLocal, Period, Rank, rank_instructions};
use super::field_layout::Layouts;
use super::instruction_accesses::{AccessShape, Action, RawAccess, for_each_access};
use super::points_to::{Pointer, PointsTo};
use super::shared_variables::type_and_size;
use super::strided_offsets::{Extent, Offsets};
use super::struct_coercion::Coercions;
use super::underlying_objects::{AllUnderlying, Base, UnderlyingObject};
use super::variables::{Owner, Place, Target, Variable, touched};
use super::void_pointers::Erasures;
use crate::program::{FunctionId, InstructionId, LocalId, Op, Operand, Point, Program, Register};

#[derive(Debug, Default)]
pub(crate) struct Frame {
    /// The function's access paths, followed by the parts of its locals.
    pub variables: Vec<Variable>,
    pub access_paths: Vec<AccessPathUse>,
    /// The access paths that name a source variable (such as a return value constructed in place)
    /// and that another pointer may alias.
    pub escaped_named_access_paths: Vec<u32>,
    pub of_local: IndexVec<LocalId, Range<u32>>,
    /// The reads and writes of the function's own instructions, in instruction order.
    pub effects: Vec<Effect>,
    /// The access paths' bindings for all callers at once, taken from the parameters' points-to
    /// sets. Sorted by access path.
    pub any_caller: Vec<Binding>,
    /// The variables of the locals whose addresses escape this function.
    pub escaped_locals: Vec<EscapedLocal>,
    /// Each instruction's rank in execution order. Empty if no local escapes.
    ranks: Vec<u32>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Effect {
    pub instruction: InstructionId,
    pub action: Action,
    pub target: Target,
}

/// States that a callee's access path may refer to `target`, which is memory of the caller.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Binding {
    pub access_path: u32,
    pub target: Target,
    /// Writes to the access path may reach this memory. If false, only reads may.
    pub takes_writes: bool,
}

impl Binding {
    /// The targets of `access_path` in `all`, which must be sorted by access path.
    pub(super) fn targets_of(all: &[Self], access_path: u32) -> impl Iterator<Item = Target> + '_ {
        let rest = all[all.partition_point(|it| it.access_path < access_path)..].iter();
        rest.take_while(move |it| it.access_path == access_path).map(|it| it.target)
    }
}

impl Frame {
    pub(crate) fn is_access_path(&self, variable: u32) -> bool {
        (variable as usize) < self.access_paths.len()
    }

    /// The global, heap or escaped memory that an access path may refer to, over all callers.
    pub(crate) fn bound_by_any_caller(&self, access_path: u32) -> impl Iterator<Item = Target> {
        Binding::targets_of(&self.any_caller, access_path)
    }

    /// The bindings, over all callers, through which this function may write memory.
    pub(crate) fn written_by_any_caller(&self) -> impl Iterator<Item = &Binding> {
        self.any_caller.iter().filter(|binding| binding.takes_writes)
    }

    pub(crate) fn effects_in(&self, instructions: Range<InstructionId>) -> &[Effect] {
        &self.effects[self.effect_range(instructions)]
    }

    pub(crate) fn effect_range(&self, instructions: Range<InstructionId>) -> Range<usize> {
        let start = self.effects.partition_point(|effect| effect.instruction < instructions.start);
        let within =
            self.effects[start..].iter().take_while(|effect| effect.instruction < instructions.end);
        start..start + within.count()
    }

    /// The instruction's place in execution order, which tells whether a local has escaped by then.
    pub(crate) fn rank(&self, instruction: InstructionId) -> Rank {
        Rank {
            order: self.ranks.get(instruction.index()).copied().unwrap_or_default(),
            instruction,
        }
    }
}

/// Resolves the addresses that instructions use to frame variables and regions.
pub(super) struct Resolver<'a> {
    pub program: &'a Program,
    pub underlying: &'a AllUnderlying,
    pub points_to: &'a PointsTo,
    pub coercions: &'a Coercions,
    pub erasures: &'a Erasures,
    pub escapes: &'a Escapes,
    pub access_paths: &'a IndexVec<FunctionId, AccessPaths>,
    pub regions: Regions<'a>,
    pub layouts: &'a mut Layouts,
    /// The program has threads, so a pointer may reach another thread's copy of a thread-local.
    pub has_threads: bool,
}

impl Resolver<'_> {
    pub(super) fn frame(&mut self, function: FunctionId) -> Frame {
        let mut frame = self.variables(function, &[]);
        let padded = self.padding_users(function, &frame);
        if !padded.is_empty() {
            frame = self.variables(function, &padded);
        }
        frame.effects = self.effects(function, &frame);
        let paths = &self.access_paths[function];
        for (variable, path) in paths.variables.iter().zip(0..) {
            let (index, first) = (variable.parameter(), frame.any_caller.len());
            let parameter = Operand::Register(Register::new(index));
            let resolve = |uses: &[_]| weak(self.through_pointer(function, parameter, uses));
            add_bindings(paths, path, resolve, &mut frame.any_caller);
            // The address may also escape in the caller, e.g. if a constructor stores `this`.
            if self.program.functions[function].parameters[index].pointee.is_some()
                && (self.escapes.has_parameter(function, index as u32)
                    || frame.any_caller.len() > first)
            {
                frame.escaped_named_access_paths.push(path);
            }
        }
        frame
    }

    /// The locals whose padding is accessed. They are left unsplit, since no member covers padding.
    fn padding_users(&self, function: FunctionId, frame: &Frame) -> Vec<LocalId> {
        let mut locals = Vec::new();
        for instruction in &self.program.functions[function].instructions {
            for_each_access(self.program, &instruction.op, |access| {
                let local = self.in_padding(function, frame, access);
                let local = local.filter(|_| !self.is_zeroing(&instruction.op));
                locals.extend(local.filter(|&it| !self.escapes.has_local(function, it)));
            });
        }
        locals
    }

    /// If the access touches only the padding of a local, returns that local.
    fn in_padding(
        &self,
        function: FunctionId,
        frame: &Frame,
        access: RawAccess,
    ) -> Option<LocalId> {
        let UnderlyingObject::Known(Base::Local(local), offsets) =
            self.underlying[function].of(self.program, access.address)
        else {
            return None;
        };
        let misses =
            |it: u32| !access.extent.from(offsets).overlaps(frame.variables[it as usize].extent);
        (offsets != Offsets::ZERO && frame.of_local[local].clone().all(misses)).then_some(local)
    }

    /// Whether `op` is a `memset` to zero, which clang emits to clear a struct's padding.
    fn is_zeroing(&self, op: &Op) -> bool {
        matches!(*op, Op::Fill { byte, .. } if self.program.integer(byte) == Some(0))
    }

    /// Builds a frame with variables but no effects. The `padded` locals are not split into
    /// members.
    fn variables(&mut self, function: FunctionId, padded: &[LocalId]) -> Frame {
        let access_paths = &self.access_paths[function];
        let mut frame = Frame {
            variables: access_paths.variables.clone(),
            access_paths: access_paths.uses.clone(),
            ..Frame::default()
        };
        for local in self.program.functions[function].locals.indices() {
            let (ty, size) = type_and_size(self.program, function, local);
            let first = frame.variables.len() as u32;
            let packed = self
                .coercions
                .type_of(function, local)
                .filter(|_| !self.escapes.has_local(function, local));
            let ty = ty.or(packed).filter(|_| !padded.contains(&local));
            let (owner, parts) =
                (Owner::Local(function, local), self.layouts.split(self.program, ty, size));
            frame.variables.extend(parts.into_iter().map(|(extent, leaf)| Variable {
                owner,
                extent,
                leaf,
            }));
            frame.of_local.push(first..frame.variables.len() as u32);
        }

        frame
    }

    /// Appends the bindings of the callee's access paths at this call, sorted by access path.
    pub(super) fn bind(
        &mut self,
        edge: CallEdge,
        caller: &Frame,
        callee: &Frame,
        bindings: &mut Vec<Binding>,
    ) {
        let (paths, function) = (&self.access_paths[edge.callee], edge.site.function);
        for (variable, path) in paths.variables.iter().zip(0..) {
            if callee.access_paths[path as usize] == AccessPathUse::default() {
                continue;
            }
            let Some(argument) = edge.argument(self.program, variable.parameter()) else {
                bindings.extend(callee.any_caller.iter().filter(|it| it.access_path == path));
                continue;
            };
            let extent = variable.extent;
            let resolve = |uses: &[_]| self.targets(function, caller, argument, extent, uses);
            add_bindings(paths, path, resolve, bindings);
        }
    }

    /// An escaped local has frame variables for accesses by name, and shared variables for accesses
    /// through pointers. Records which of these correspond to each other.
    pub(super) fn pair_escaped_locals(&self, frames: &mut IndexVec<FunctionId, Frame>) {
        for (function, frame) in frames.iter_mut_enumerated() {
            let escapes = self.escapes.of_locals(function);
            if escapes.is_empty() {
                continue;
            }
            frame.ranks = rank_instructions(&self.program.functions[function]);
            for escapes in escapes.chunk_by(|a, b| a.0 == b.0) {
                let local = escapes[0].0;
                let from = escapes.iter().map(|it| frame.rank(it.1).order).min();
                let lifetime = self.program.functions[function].locals[local].lifetime.clone();
                let during = Period::new(lifetime, from.unwrap_or_default());
                let shared = self.regions.shared.of(Owner::Local(function, local));
                for (shared, own) in shared.zip(frame.of_local[local].clone()) {
                    frame.escaped_locals.push(EscapedLocal { shared, during, frame: own });
                }
            }
        }
    }

    fn effects(&mut self, function: FunctionId, frame: &Frame) -> Vec<Effect> {
        let (program, mut effects) = (self.program, Vec::new());
        for (instruction, code) in program.functions[function].instructions.iter_enumerated() {
            let point = Point { function, instruction };
            let mut add = |action, targets: Targets| {
                effects.extend(targets.iter().map(|&target| Effect { instruction, action, target }))
            };
            if let Op::Undefine(local) = code.op {
                let is_whole = !program.functions[function].locals[local].is_repeated;
                let target = |variable| Target { place: Place::Frame(variable), is_whole };
                add(Action::Undefine, frame.of_local[local].clone().map(target).collect());
            }
            for_each_access(program, &code.op, |it| {
                add(it.action, self.accessed(point, frame, it))
            });
            let Some(new) = self.points_to.allocations.get(&point) else { continue };
            let result = code.result.map_or(Operand::Opaque, Operand::Register);
            let mut allocated = |&block| self.allocated(function, Pointer::to(block), result);
            new.uninitialized.iter().for_each(|it| add(Action::Undefine, allocated(it)));
            new.filled.iter().for_each(|it| add(Action::Write, allocated(it)));
        }
        effects
    }

    /// The variables that `access`, a read or write by the instruction at `point`, may touch.
    fn accessed(&mut self, point: Point, frame: &Frame, access: RawAccess) -> Targets {
        let (function, op) = (point.function, self.program.op(point));
        if self.is_zeroing(op) && self.in_padding(function, frame, access).is_some() {
            return Targets::new();
        }
        let pointee = self.points_to.pointee(self.program, function, access.pointee);
        let shape = [AccessShape::Plain(access.extent, pointee)];
        let mut targets = self.targets(function, frame, access.address, access.extent, &shape);
        if access.action == Action::Read {
            let is_used =
                |it: u32| self.coercions.is_used(point, frame.variables[it as usize].extent);
            targets.retain(|target| !matches!(target.place, Place::Frame(it) if !is_used(it)));
        }
        if let Op::Copy { to, from, .. } = *op {
            // If either operand of a copy may point to a struct of some type, the other operand is
            // assumed to point to a struct of that type too.
            let end: SmallVec<[_; 1]> = self.points_to.pointers(function, access.address).collect();
            let records = self.erasures.copied(function, [to, from]).into_keys();
            targets.extend(self.regions.erased(&end, records));
        }
        if access.is_sure { targets } else { weak(targets) }
    }

    /// The variables of a new heap block, including those of the struct types that it is cast to.
    fn allocated(&mut self, function: FunctionId, block: Pointer, result: Operand) -> Targets {
        let mut targets = self.regions.all_of(block);
        targets.extend(self.regions.erased(&[block], self.erasures.behind(function, result)));
        targets
    }

    fn targets(
        &mut self,
        function: FunctionId,
        frame: &Frame,
        address: Operand,
        extent: Extent,
        uses: &[AccessShape],
    ) -> Targets {
        match self.underlying[function].of(self.program, address) {
            UnderlyingObject::Known(Base::Local(local), offsets) => {
                let (extent, owner) = (extent.from(offsets), Owner::Local(function, local));
                let is_single = !self.program.functions[function].locals[local].is_repeated;
                let target = |variable: u32| Target {
                    place: Place::Frame(variable),
                    is_whole: is_single && extent.covers(frame.variables[variable as usize].extent),
                };
                let own = touched(&frame.variables, frame.of_local[local].clone(), extent);
                let has_escaped = self.escapes.has_local(function, local);
                let views = has_escaped.then(|| self.regions.views_over(owner, extent));
                own.map(target).chain(views.into_iter().flatten()).collect()
            }
            UnderlyingObject::Known(Base::Global(global), offsets) => {
                let targets = self.regions.in_global(Owner::Global(global), extent.from(offsets));
                let is_per_thread =
                    self.has_threads && self.program.globals[global].is_thread_local;
                if is_per_thread && self.escapes.has_global(global) {
                    weak(targets)
                } else {
                    targets
                }
            }
            UnderlyingObject::Known(Base::Parameter(index), offsets)
                if self.access_paths[function].is_bound(index) =>
            {
                self.access_paths[function].targets(index, extent.from(offsets))
            }
            _ => self.through_pointer(function, address, uses),
        }
    }

    fn through_pointer(
        &mut self,
        function: FunctionId,
        address: Operand,
        uses: &[AccessShape],
    ) -> Targets {
        let pointers: SmallVec<[Pointer; 1]> = self.points_to.pointers(function, address).collect();
        let mut targets = self.regions.through(&pointers, uses);
        if uses.iter().any(|used| !matches!(used, AccessShape::Member { .. })) {
            targets.extend(self.regions.erased(&pointers, self.erasures.behind(function, address)));
        }
        targets
    }
}

/// Marks the targets as only possibly overwritten, so that a write to them is a weak update.
fn weak(mut targets: Targets) -> Targets {
    targets.iter_mut().for_each(|target| target.is_whole = false);
    targets
}

/// Appends the bindings of one access path. `resolve` maps accesses to the memory they touch.
fn add_bindings(
    access_paths: &AccessPaths,
    access_path: u32,
    mut resolve: impl FnMut(&[AccessShape]) -> Targets,
    bindings: &mut Vec<Binding>,
) {
    let AccessPathAccesses { reads, writes } = &access_paths.accesses[access_path as usize];
    let is_written = access_paths.uses[access_path as usize].is_written;
    let written = if is_written { resolve(writes) } else { Targets::new() };
    let binding = |target, takes_writes| Binding { access_path, target, takes_writes };
    bindings.extend(written.iter().map(|&target| binding(target, true)));
    if !is_written || reads.iter().any(|used| !writes.contains(used)) {
        let read = resolve(reads).into_iter().filter(|target| !written.contains(target));
        bindings.extend(read.map(|target| binding(target, false)));
    }
}
