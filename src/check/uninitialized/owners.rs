//! Carries a read outwards, call by call, to the frames that made the memory.
//!
//! Each step nests the frames' weights just as a query for that stack does, so a write under any
//! other name is seen by the time the owner is reached.

use std::collections::VecDeque;

use index_vec::IndexVec;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::arrivals::{Arrivals, find_arrivals, leaked_local};
use crate::algebra::FactSet;
use crate::analyses::{Analysis, Flow, NodeId, Paths, Solved, Split, Written};
use crate::check::object::Object;
use crate::check::stacks::{Stack, Stacks};
use crate::memory::{Action, Base, CallId, Place, Target};
use crate::program::{FunctionId, Operand, Point};

pub(super) struct Search<'s, 'f> {
    written: &'s Solved<Written<'f>>,
    flow: &'s Flow,
    arrivals: IndexVec<FunctionId, Arrivals>,
}

/// A read of an object that lacks a value.
pub(super) struct Unwritten {
    pub object: Object,
    /// From the frame that made the object to the read.
    pub stack: Vec<Point>,
}

impl Unwritten {
    pub(super) fn point(&self) -> Point {
        self.stack[self.stack.len() - 1]
    }
}

/// What is read, in the terms of one frame.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Memory {
    Local(u32),
    /// The shared variable of a heap object that this frame has allocated.
    Allocated(u32),
    /// Something of the caller's, at this parameter.
    Given(u32, SmallVec<[Place; 2]>),
    /// The shared variable of a local of this function.
    Leaked(FunctionId, u32),
}

struct Stage {
    memory: Memory,
    /// From the entry of the outermost frame to the read.
    weight: Split,
    stack: Stack,
}

impl<'s, 'f> Search<'s, 'f> {
    pub(super) fn new(written: &'s Solved<Written<'f>>) -> Self {
        Self { written, flow: written.flow(), arrivals: find_arrivals(written) }
    }

    /// `None` unless the address surely leads to one variable that may lack a value.
    pub(super) fn memory_at(
        &self,
        function: FunctionId,
        address: Operand,
        targets: impl Iterator<Item = Target>,
    ) -> Option<Memory> {
        let mut targets: SmallVec<[Target; 2]> = targets.collect();
        targets.dedup_by_key(|target| target.place);
        let places = targets.iter().map(|target| target.place);
        match (self.flow.memory.base_of(&self.flow.program, function, address), &targets[..]) {
            (Some(Base::Local(_)), &[Target { place: Place::Frame(variable), .. }]) => {
                Some(Memory::Local(variable))
            }
            (Some(Base::Parameter(index)), [_, ..]) => {
                let Arrivals { slots, fresh } = &self.arrivals[function];
                let may_lack_value =
                    |place| matches!(place, Place::Frame(slot) if slots.contains(slot));
                (fresh.contains(index) || places.clone().all(may_lack_value))
                    .then(|| Memory::Given(index, places.collect()))
            }
            (Some(Base::Fresh { first: instruction, is_only: true }), _) => {
                self.allocated(Point { function, instruction }, places).map(Memory::Allocated)
            }
            (None, &[only]) => {
                leaked_local(self.flow, only).map(|(owner, id)| Memory::Leaked(owner, id))
            }
            _ => None,
        }
    }

    /// Each object that the read finds without a value, with a shortest stack for which it does.
    pub(super) fn unwritten(
        &self,
        read: Point,
        node: NodeId,
        memory: Memory,
        weight: &Split,
    ) -> Vec<Unwritten> {
        let mut found = Vec::new();
        if self.is_written(&memory, weight) {
            return found;
        }
        let weight = self.written.disturbed(weight.clone(), read, node, self.flow.company(node));
        let mut stacks = Stacks::default();
        let mut pending = VecDeque::from([Stage { memory, weight, stack: stacks.add(read, None) }]);
        let mut seen = FxHashSet::default();
        while let Some(mut stage) = pending.pop_front() {
            let point = stacks.outermost(stage.stack);
            if let Memory::Leaked(owner, shared) = stage.memory
                && owner == point.function
            {
                let Some(local) = self.exposed_local(point, shared) else { continue };
                stage.memory = Memory::Local(local);
            }
            if self.is_written(&stage.memory, &stage.weight)
                || !seen.insert((point.function, stage.memory.clone()))
            {
                continue;
            }
            let object = match stage.memory {
                Memory::Local(number) => Object { frame: Some(point.function), number },
                Memory::Allocated(number) => Object { frame: None, number },
                Memory::Given(..) | Memory::Leaked(..) => {
                    let calls = self.flow.calls_of(point.function);
                    pending
                        .extend(calls.filter_map(|call| self.in_caller(call, &stage, &mut stacks)));
                    continue;
                }
            };
            found.push(Unwritten { object, stack: stacks.points(stage.stack) });
        }
        found
    }

    fn in_caller(&self, call: CallId, inner: &Stage, stacks: &mut Stacks) -> Option<Stage> {
        let (flow, edge) = (self.flow, self.flow.memory.calls.edges[call]);
        let memory = match inner.memory {
            Memory::Given(index, ref places) => {
                let mut targets = SmallVec::<[Target; 2]>::new();
                for &place in places {
                    match place {
                        Place::Frame(slot) => targets.extend(flow.memory.bound_to(call, slot)),
                        Place::Shared(_) => targets.push(Target { place, is_whole: false }),
                    }
                }
                let argument = edge.argument(&flow.program, index as usize)?;
                self.memory_at(edge.site.function, argument, targets.into_iter())?
            }
            ref same => same.clone(),
        };
        let before = self.written.waiting(call).first()?.weight;
        if self.is_written(&memory, before) {
            return None;
        }
        let node = flow.graph.sites[call].pushed_by;
        let weight =
            self.written.nest(before, &self.written.analysis().returned(call, &inner.weight));
        let weight = self.written.disturbed(weight, edge.site, node, flow.company(node));
        let stack = stacks.add(edge.site, Some(inner.stack));
        Some(Stage { memory, weight, stack })
    }

    fn is_written(&self, memory: &Memory, weight: &Split) -> bool {
        let (frame, shared) = (weight.frame.generated(), weight.shared.generated());
        match *memory {
            Memory::Local(variable) => frame.contains(variable),
            // A path that allocates nothing does not count against the others.
            Memory::Allocated(variable) if self.written.analysis().on == Paths::Every => {
                !weight.shared.killed().contains(variable)
            }
            Memory::Allocated(variable) | Memory::Leaked(_, variable) => shared.contains(variable),
            Memory::Given(_, ref places) => places.iter().any(|&place| match place {
                Place::Frame(slot) => frame.contains(slot),
                Place::Shared(region) => self.flow.memory.regions[region].is_subset(shared),
            }),
        }
    }

    /// The one variable of the site's object that the places take in, if it starts without a value.
    fn allocated(&self, site: Point, places: impl Iterator<Item = Place>) -> Option<u32> {
        let memory = &self.flow.memory;
        let here = site.instruction..site.instruction + 1;
        let births = memory.frames[site.function].effects_in(here).iter();
        let mut made = births.filter(|it| it.action == Action::Forget).map(|it| it.target.place);
        let Place::Shared(made) = made.next()? else { return None };
        let mut touched = FactSet::new();
        for place in places {
            let Place::Shared(region) = place else { return None };
            touched.extend(
                memory.regions[made].iter().filter(|&it| memory.regions[region].contains(it)),
            );
        }
        touched.iter().next().filter(|_| touched.len() == 1)
    }

    /// Before its address has leaked, no pointer can lead to a local.
    fn exposed_local(&self, point: Point, shared: u32) -> Option<u32> {
        let frame = &self.flow.memory.frames[point.function];
        let exposure = frame.exposures.iter().find(|exposure| exposure.shared == shared)?;
        (exposure.from <= frame.rank(point.instruction)).then_some(exposure.frame)
    }
}
