//! Each function's variables, what its instructions do to memory, and what its calls bind.

use std::ops::Range;

use index_vec::IndexVec;
use smallvec::SmallVec;

use super::access_paths::{AccessPathAccesses, AccessPathUse, AccessPaths};
use super::accesses::{AccessShape, Action, RawAccess, for_each_access};
use super::call_graph::CallEdge;
use super::coercion::Coercions;
use super::escape_analysis::Escapes;
use super::escaped_locals::{EscapedLocal, Period, Rank, rank_instructions};
use super::layout::Layouts;
use super::offsets::{Extent, Offsets};
use super::points_to::{Pointer, PointsTo};
use super::regions::{Regions, Targets};
use super::shared_variables::type_and_size;
use super::underlying_objects::{Base, UnderlyingObject, UnderlyingObjects};
use super::variables::{Owner, Place, Target, Variable, touched};
use super::void_pointers::Erasures;
use crate::program::{FunctionId, InstructionId, LocalId, Op, Operand, Point, Program, Register};

#[derive(Debug, Default)]
pub(crate) struct Frame {
    /// The access paths, and then the locals.
    pub variables: Vec<Variable>,
    pub access_paths: Vec<AccessPathUse>,
    /// The access paths with a source name that may also be touched under another.
    pub escaped_named_access_paths: Vec<u32>,
    pub of_local: IndexVec<LocalId, Range<u32>>,
    /// In the order in which they happen within a block.
    pub effects: Vec<Effect>,
    /// What the access paths may be, whoever the caller is. All of it is shared, and none of it whole.
    pub any_caller: Vec<Binding>,
    /// In terms of variables.
    pub escaped_locals: Vec<EscapedLocal>,
    /// Empty if there are no exposures.
    ranks: Vec<u32>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Effect {
    pub instruction: InstructionId,
    pub action: Action,
    pub target: Target,
}

/// A callee's access path is, in part or whole, this memory of the caller.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Binding {
    pub access_path: u32,
    pub target: Target,
    /// Otherwise only reads of the access path reach this memory.
    pub takes_writes: bool,
}

impl Binding {
    /// The targets of one access path, among bindings that are sorted by access path.
    pub(super) fn targets_of(all: &[Self], access_path: u32) -> impl Iterator<Item = Target> + '_ {
        let rest = all[all.partition_point(|it| it.access_path < access_path)..].iter();
        rest.take_while(move |it| it.access_path == access_path).map(|it| it.target)
    }
}

impl Frame {
    /// Whether this variable of the frame is an access path, and so no local.
    pub(crate) fn is_access_path(&self, variable: u32) -> bool {
        (variable as usize) < self.access_paths.len()
    }

    /// The shared memory that an access path may be, whoever the caller is.
    pub(crate) fn bound_by_any_caller(&self, access_path: u32) -> impl Iterator<Item = Target> {
        Binding::targets_of(&self.any_caller, access_path)
    }

    /// What writes to the access paths may reach, whoever the caller is.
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

    /// The instruction's rank, for [`Exposure::during`].
    pub(crate) fn rank(&self, instruction: InstructionId) -> Rank {
        Rank {
            order: self.ranks.get(instruction.index()).copied().unwrap_or_default(),
            instruction,
        }
    }
}

/// Turns addresses into places.
pub(super) struct Resolver<'a> {
    pub program: &'a Program,
    pub underlying: &'a IndexVec<FunctionId, UnderlyingObjects>,
    pub points_to: &'a PointsTo,
    pub coercions: &'a Coercions,
    pub erasures: &'a Erasures,
    pub escapes: &'a Escapes,
    pub access_paths: &'a IndexVec<FunctionId, AccessPaths>,
    pub regions: Regions<'a>,
    pub layouts: &'a mut Layouts,
    /// Whether a pointer may lead to another thread's instance of a thread-local.
    pub has_threads: bool,
}

impl Resolver<'_> {
    pub(super) fn frame(&mut self, function: FunctionId) -> Frame {
        let frame = self.frame_with(function, &[]);
        let padded = self.padding_users(function, &frame);
        if padded.is_empty() { frame } else { self.frame_with(function, &padded) }
    }

    /// The locals whose function uses their padding, which only their own name can stand for.
    fn padding_users(&self, function: FunctionId, frame: &Frame) -> Vec<LocalId> {
        let mut locals = Vec::new();
        for instruction in &self.program.functions[function].instructions {
            for_each_access(self.program, &instruction.op, |access| {
                if !self.is_zeroing(&instruction.op) {
                    locals.extend(
                        self.in_padding(function, frame, access)
                            .filter(|&it| !self.escapes.has_local(function, it)),
                    );
                }
            });
        }
        locals
    }

    /// The local of which the access touches only padding.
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

    /// The compiler clears the padding of a struct that has an initialiser.
    fn is_zeroing(&self, op: &Op) -> bool {
        matches!(*op, Op::Fill { byte, .. } if self.program.integer(byte) == Some(0))
    }

    /// `padded` are the locals that are not split into members.
    fn frame_with(&mut self, function: FunctionId, padded: &[LocalId]) -> Frame {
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
            let parts = self.layouts.split(self.program, ty, size).into_iter();
            frame.variables.extend(parts.map(|(extent, leaf)| Variable {
                owner: Owner::Local(function, local),
                extent,
                leaf,
            }));
            frame.of_local.push(first..frame.variables.len() as u32);
        }
        frame.effects = self.effects(function, &frame);
        for (variable, access_path) in access_paths.variables.iter().zip(0..) {
            let index = variable.parameter();
            let parameter = Operand::Register(Register::new(index));
            let first = frame.any_caller.len();
            let resolve = |uses: &[AccessShape]| {
                let mut targets = self.through_pointer(function, parameter, uses);
                targets.iter_mut().for_each(|target| target.is_whole = false);
                targets
            };
            add_bindings(access_paths, access_path, resolve, &mut frame.any_caller);
            // The caller may have let the address out too, as a constructor that keeps `this` does.
            if self.program.functions[function].parameters[index].pointee.is_some()
                && (self.escapes.has_parameter(function, index as u32)
                    || frame.any_caller.len() > first)
            {
                frame.escaped_named_access_paths.push(access_path);
            }
        }
        frame
    }

    /// Appends what the callee's access paths are at this call, in the order of the access paths.
    pub(super) fn bind(
        &mut self,
        edge: CallEdge,
        caller: &Frame,
        callee: &Frame,
        bindings: &mut Vec<Binding>,
    ) {
        for (variable, access_path) in self.access_paths[edge.callee].variables.iter().zip(0..) {
            if callee.access_paths[access_path as usize] == AccessPathUse::default() {
                continue;
            }
            match edge.argument(self.program, variable.parameter()) {
                Some(argument) => {
                    let (access_paths, function) =
                        (&self.access_paths[edge.callee], edge.site.function);
                    let resolve = |uses: &[AccessShape]| {
                        self.targets(function, caller, argument, variable.extent, uses)
                    };
                    add_bindings(access_paths, access_path, resolve, bindings);
                }
                None => bindings.extend(
                    callee.any_caller.iter().filter(|binding| binding.access_path == access_path),
                ),
            }
        }
    }

    /// Ties each escaped local to its shared variables.
    pub(super) fn expose(&self, frames: &mut IndexVec<FunctionId, Frame>) {
        for (function, frame) in frames.iter_mut_enumerated() {
            let escapes = self.escapes.of_locals(function);
            if escapes.is_empty() {
                continue;
            }
            frame.ranks = rank_instructions(&self.program.functions[function]);
            for escapes in escapes.chunk_by(|a, b| a.0 == b.0) {
                let local = escapes[0].0;
                let from = escapes
                    .iter()
                    .map(|&(_, instruction)| frame.rank(instruction).order)
                    .min()
                    .unwrap_or_default();
                let lifetime = self.program.functions[function].locals[local].lifetime.clone();
                let during = Period::new(lifetime, from);
                let (owner, variables) =
                    (Owner::Local(function, local), frame.of_local[local].clone());
                let pairs = self.regions.shared.of(owner).zip(variables);
                frame.escaped_locals.extend(pairs.map(|(shared, frame)| EscapedLocal {
                    shared,
                    during,
                    frame,
                }));
            }
        }
    }

    fn effects(&mut self, function: FunctionId, frame: &Frame) -> Vec<Effect> {
        let program = self.program;
        let mut effects = Vec::new();
        for (instruction, code) in program.functions[function].instructions.iter_enumerated() {
            let mut add = |action: Action, is_sure: bool, targets: Targets| {
                let weakened =
                    |target: Target| Target { is_whole: target.is_whole && is_sure, ..target };
                effects.extend(targets.into_iter().map(|target| Effect {
                    instruction,
                    action,
                    target: weakened(target),
                }));
            };
            match code.op {
                Op::Undefine(local) => {
                    let whole = |variable| Target { place: Place::Frame(variable), is_whole: true };
                    let is_sure = !program.functions[function].locals[local].is_repeated;
                    add(
                        Action::Undefine,
                        is_sure,
                        frame.of_local[local].clone().map(whole).collect(),
                    );
                }
                ref op => for_each_access(program, op, |access| {
                    if self.is_zeroing(op) && self.in_padding(function, frame, access).is_some() {
                        return;
                    }
                    let used = [AccessShape::Plain(
                        access.extent,
                        self.points_to.pointee(program, function, access.pointee),
                    )];
                    let mut targets =
                        self.targets(function, frame, access.address, access.extent, &used);
                    targets.retain(|target| match (access.action, target.place) {
                        (Action::Read, Place::Frame(variable)) => self.coercions.is_used(
                            Point { function, instruction },
                            frame.variables[variable as usize].extent,
                        ),
                        _ => true,
                    });
                    add(access.action, access.is_sure, targets);
                    // What is copied out of a record is such a record again.
                    if let (&Op::Copy { from, .. }, Action::Write) = (op, access.action) {
                        let to: SmallVec<[_; 1]> =
                            self.points_to.pointers(function, access.address).collect();
                        let copies =
                            self.regions.erased(&to, self.erasures.behind_void(function, from));
                        add(Action::Write, false, copies.into_iter().collect());
                    }
                }),
            }
            if let Some(allocation) =
                self.points_to.allocations.get(&Point { function, instruction })
            {
                for (action, blocks) in [
                    (Action::Undefine, &allocation.uninitialized),
                    (Action::Write, &allocation.filled),
                ] {
                    blocks.iter().for_each(|&block| {
                        let block = Pointer::to(block);
                        let result = code.result.map_or(Operand::Opaque, Operand::Register);
                        let mut targets = self.regions.all_of(block);
                        targets.extend(
                            self.regions.erased(&[block], self.erasures.behind(function, result)),
                        );
                        add(action, false, targets)
                    });
                }
            }
        }
        effects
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
                let (extent, is_single) = (
                    extent.from(offsets),
                    !self.program.functions[function].locals[local].is_repeated,
                );
                let target = |variable: u32| Target {
                    place: Place::Frame(variable),
                    is_whole: is_single && extent.covers(frame.variables[variable as usize].extent),
                };
                let own =
                    touched(&frame.variables, frame.of_local[local].clone(), extent).map(target);
                let is_shared = self.escapes.has_local(function, local);
                own.chain(
                    is_shared
                        .then(|| self.regions.views_over(Owner::Local(function, local), extent))
                        .into_iter()
                        .flatten(),
                )
                .collect()
            }
            UnderlyingObject::Known(Base::Global(global), offsets) => {
                let mut targets =
                    self.regions.in_global(Owner::Global(global), extent.from(offsets));
                if self.has_threads
                    && self.program.globals[global].is_thread_local
                    && self.escapes.has_global(global)
                {
                    targets.iter_mut().for_each(|target| target.is_whole = false);
                }
                targets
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

/// Appends what the access path is, given what each set of its uses touches.
fn add_bindings(
    access_paths: &AccessPaths,
    access_path: u32,
    mut resolve: impl FnMut(&[AccessShape]) -> Targets,
    bindings: &mut Vec<Binding>,
) {
    let AccessPathAccesses { reads, writes } = &access_paths.accesses[access_path as usize];
    let is_written = access_paths.uses[access_path as usize].is_written;
    let written = if is_written { resolve(writes) } else { Targets::new() };
    bindings.extend(written.iter().map(|&target| Binding {
        access_path,
        target,
        takes_writes: true,
    }));
    if !is_written || reads.iter().any(|used| !writes.contains(used)) {
        let read = resolve(reads).into_iter().filter(|target| !written.contains(target));
        bindings.extend(read.map(|target| Binding { access_path, target, takes_writes: false }));
    }
}
