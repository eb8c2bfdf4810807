//! Each function's variables, what its instructions do to memory, and what its calls bind.

use std::ops::Range;

use index_vec::IndexVec;
use smallvec::SmallVec;

use super::accesses::{Action, RawAccess, for_each_access};
use super::call_graph::CallEdge;
use super::coercion::Coercions;
use super::erasure::Erasures;
use super::exposures::{Exposure, Period, Rank, rank_instructions};
use super::layout::Layouts;
use super::leaks::Leaks;
use super::offsets::{Extent, Offsets};
use super::origins::{Base, Origin, Origins};
use super::points_to::{Pointer, PointsTo};
use super::regions::{Regions, Targets, Use};
use super::shared::type_and_size;
use super::slots::{SlotAccesses, SlotUse, Slots, parameter_of};
use super::variables::{Owner, Place, Target, Variable, touched};
use crate::program::{FunctionId, InstructionId, LocalId, Op, Operand, Point, Program, Register};

#[derive(Debug, Default)]
pub(crate) struct Frame {
    /// The slots, and then the locals.
    pub variables: Vec<Variable>,
    pub slots: Vec<SlotUse>,
    /// The slots with a source name that may also be touched under another.
    pub leaked_named_slots: Vec<u32>,
    pub of_local: IndexVec<LocalId, Range<u32>>,
    /// In the order in which they happen within a block.
    pub effects: Vec<Effect>,
    /// What the slots may be, whoever the caller is. All of it is shared, and none of it whole.
    pub any_caller: Vec<Binding>,
    /// In terms of variables.
    pub exposures: Vec<Exposure>,
    /// Empty if there are no exposures.
    ranks: Vec<u32>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Effect {
    pub instruction: InstructionId,
    pub action: Action,
    pub target: Target,
}

/// A callee's slot is, in part or whole, this memory of the caller.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Binding {
    pub slot: u32,
    pub target: Target,
    /// Otherwise only reads of the slot reach this memory.
    pub takes_writes: bool,
}

impl Frame {
    /// What writes to the slots may reach, whoever the caller is.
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
    pub origins: &'a IndexVec<FunctionId, Origins>,
    pub points_to: &'a PointsTo,
    pub coercions: &'a Coercions,
    pub erasures: &'a Erasures,
    pub leaks: &'a Leaks,
    pub slots: &'a IndexVec<FunctionId, Slots>,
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
                            .filter(|&it| !self.leaks.has_local(function, it)),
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
        let Origin::Known(Base::Local(local), offsets) =
            self.origins[function].of(self.program, access.address)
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
        let slots = &self.slots[function];
        let mut frame = Frame {
            variables: slots.variables.clone(),
            slots: slots.uses.clone(),
            ..Frame::default()
        };
        for local in self.program.functions[function].locals.indices() {
            let (ty, size) = type_and_size(self.program, function, local);
            let first = frame.variables.len() as u32;
            let packed = self
                .coercions
                .type_of(function, local)
                .filter(|_| !self.leaks.has_local(function, local));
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
        for (variable, slot) in slots.variables.iter().zip(0..) {
            let index = parameter_of(variable);
            let parameter = Operand::Register(Register::new(index));
            let first = frame.any_caller.len();
            let resolve = |uses: &[Use]| {
                let mut targets = self.through_pointer(function, parameter, uses);
                targets.iter_mut().for_each(|target| target.is_whole = false);
                targets
            };
            add_bindings(slots, slot, resolve, &mut frame.any_caller);
            // The caller may have let the address out too, as a constructor that keeps `this` does.
            if self.program.functions[function].parameters[index].pointee.is_some()
                && (self.leaks.has_parameter(function, index as u32)
                    || frame.any_caller.len() > first)
            {
                frame.leaked_named_slots.push(slot);
            }
        }
        frame
    }

    /// Appends what the callee's slots are at this call, in the order of the slots.
    pub(super) fn bind(
        &mut self,
        edge: CallEdge,
        caller: &Frame,
        callee: &Frame,
        bindings: &mut Vec<Binding>,
    ) {
        for (variable, slot) in self.slots[edge.callee].variables.iter().zip(0..) {
            if callee.slots[slot as usize] == SlotUse::default() {
                continue;
            }
            match edge.argument(self.program, parameter_of(variable)) {
                Some(argument) => {
                    let (slots, function) = (&self.slots[edge.callee], edge.site.function);
                    let resolve = |uses: &[Use]| {
                        self.targets(function, caller, argument, variable.extent, uses)
                    };
                    add_bindings(slots, slot, resolve, bindings);
                }
                None => {
                    bindings.extend(callee.any_caller.iter().filter(|binding| binding.slot == slot))
                }
            }
        }
    }

    /// Ties each leaked local to its shared variables.
    pub(super) fn expose(&self, frames: &mut IndexVec<FunctionId, Frame>) {
        for (function, frame) in frames.iter_mut_enumerated() {
            let leaks = self.leaks.of_locals(function);
            if leaks.is_empty() {
                continue;
            }
            frame.ranks = rank_instructions(&self.program.functions[function]);
            for leaks in leaks.chunk_by(|a, b| a.0 == b.0) {
                let local = leaks[0].0;
                let from = leaks
                    .iter()
                    .map(|&(_, instruction)| frame.rank(instruction).order)
                    .min()
                    .unwrap_or_default();
                let lifetime = self.program.functions[function].locals[local].lifetime.clone();
                let during = Period::new(lifetime, from);
                let (owner, variables) =
                    (Owner::Local(function, local), frame.of_local[local].clone());
                let pairs = self.regions.shared.of(owner).zip(variables);
                frame.exposures.extend(pairs.map(|(shared, frame)| Exposure {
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
                Op::Forget(local) => {
                    let whole = |variable| Target { place: Place::Frame(variable), is_whole: true };
                    let is_sure = !program.functions[function].locals[local].is_repeated;
                    add(
                        Action::Forget,
                        is_sure,
                        frame.of_local[local].clone().map(whole).collect(),
                    );
                }
                ref op => for_each_access(program, op, |access| {
                    if self.is_zeroing(op) && self.in_padding(function, frame, access).is_some() {
                        return;
                    }
                    let used = [Use::Plain(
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
                    (Action::Forget, &allocation.uninitialized),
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
        uses: &[Use],
    ) -> Targets {
        match self.origins[function].of(self.program, address) {
            Origin::Known(Base::Local(local), offsets) => {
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
                let is_shared = self.leaks.has_local(function, local);
                own.chain(
                    is_shared
                        .then(|| self.regions.views_over(Owner::Local(function, local), extent))
                        .into_iter()
                        .flatten(),
                )
                .collect()
            }
            Origin::Known(Base::Global(global), offsets) => {
                let mut targets =
                    self.regions.in_global(Owner::Global(global), extent.from(offsets));
                if self.has_threads
                    && self.program.globals[global].is_thread_local
                    && self.leaks.has_global(global)
                {
                    targets.iter_mut().for_each(|target| target.is_whole = false);
                }
                targets
            }
            Origin::Known(Base::Parameter(index), offsets)
                if self.slots[function].is_bound(index) =>
            {
                self.slots[function].targets(index, extent.from(offsets))
            }
            _ => self.through_pointer(function, address, uses),
        }
    }

    fn through_pointer(&mut self, function: FunctionId, address: Operand, uses: &[Use]) -> Targets {
        let pointers: SmallVec<[Pointer; 1]> = self.points_to.pointers(function, address).collect();
        let mut targets = self.regions.through(&pointers, uses);
        if uses.iter().any(|used| !matches!(used, Use::Member { .. })) {
            targets.extend(self.regions.erased(&pointers, self.erasures.behind(function, address)));
        }
        targets
    }
}

/// Appends what the slot is, given what each set of its uses touches.
fn add_bindings(
    slots: &Slots,
    slot: u32,
    mut resolve: impl FnMut(&[Use]) -> Targets,
    bindings: &mut Vec<Binding>,
) {
    let SlotAccesses { reads, writes } = &slots.accesses[slot as usize];
    let is_written = slots.uses[slot as usize].is_written;
    let written = if is_written { resolve(writes) } else { Targets::new() };
    bindings.extend(written.iter().map(|&target| Binding { slot, target, takes_writes: true }));
    if !is_written || reads.iter().any(|used| !writes.contains(used)) {
        let read = resolve(reads).into_iter().filter(|target| !written.contains(target));
        bindings.extend(read.map(|target| Binding { slot, target, takes_writes: false }));
    }
}
