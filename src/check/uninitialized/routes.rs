//! What a frame's memory is in each of its callers, and whether it can arrive without a value.
//!
//! This looks at each call alone and not at aliases, so one answer serves all the reads of that
//! memory. It spares the exact search nearly every read through a parameter.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use crate::algebra::FactSet;
use crate::analyses::{Flow, Paths, Solved, Split, Written};
use crate::memory::{Action, Base, CallId, Owner, Place, RegionId, Target};
use crate::program::{FunctionId, Operand, Point};

/// A larger offset counts as unknown, which ends a recursion that moves its pointer on.
const MAX_OFFSET: i64 = 1 << 12;

/// What is read, in the terms of one frame.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Memory {
    Local(u32),
    /// The shared variable of a heap object that this frame has allocated.
    Allocated(u32),
    AccessPath {
        parameter: u32,
        access_path: u32,
    },
    /// Shared memory behind a parameter that has no access paths.
    Pointee {
        parameter: u32,
        /// From where the parameter points, if that is known.
        offset: Option<i64>,
        regions: SmallVec<[RegionId; 2]>,
    },
    /// The shared variable of a local of this function.
    Escaped(FunctionId, u32),
}

pub(super) struct Routes<'s, 'f> {
    written: &'s Solved<Written<'f>>,
    flow: &'s Flow,
    may_lack_value: FxHashMap<(FunctionId, Memory), bool>,
}

impl Memory {
    pub(super) fn is_own(&self) -> bool {
        matches!(self, Self::Local(_) | Self::Allocated(_))
    }
}

impl<'s, 'f> Routes<'s, 'f> {
    pub(super) fn new(written: &'s Solved<Written<'f>>) -> Self {
        Self { written, flow: written.flow(), may_lack_value: FxHashMap::default() }
    }

    /// `None` unless the address may lead to just one variable that a frame has made.
    /// What is read lies `offset` bytes after it.
    pub(super) fn memory_at(
        &self,
        point: Point,
        (address, offset): (Operand, Option<i64>),
        targets: impl Iterator<Item = Target>,
    ) -> Option<Memory> {
        let (targets, function): (SmallVec<[Target; 2]>, _) = (targets.collect(), point.function);
        let regions = || {
            let region = |target: &Target| match target.place {
                Place::Shared(region) => Some(region),
                Place::Frame(_) => None,
            };
            targets.iter().map(region).collect::<Option<SmallVec<[RegionId; 2]>>>()
        };
        let origin = self.flow.memory.distance_from_base(&self.flow.program, function, address);
        let offset = origin
            .and_then(|(_, own)| Some(own? + offset?))
            .filter(|it| (0..MAX_OFFSET).contains(it));
        match (origin.map(|(base, _)| base), &targets[..]) {
            (
                Some(Base::Local(_)),
                &[Target { place: Place::Frame(variable), .. }, ref views @ ..],
            ) if views.iter().all(|it| matches!(it.place, Place::Shared(_))) => {
                Some(Memory::Local(variable))
            }
            (Some(Base::Local(local)), [_, ..]) if regions().is_some() => {
                let (frame, bit) = (&self.flow.memory.frames[function], offset? * 8);
                let holds_it = |&variable: &u32| {
                    let (start, end) = frame.variables[variable as usize].extent.hull_bits();
                    (start..end).contains(&bit)
                };
                frame.of_local[local].clone().find(holds_it).map(Memory::Local)
            }
            (Some(Base::Parameter(parameter)), [_, ..]) => match regions() {
                Some(regions) => Some(Memory::Pointee { parameter, offset, regions }),
                None => Some(Memory::AccessPath {
                    parameter,
                    access_path: self.widest(function, &targets)?,
                }),
            },
            (Some(Base::Fresh { first: instruction, is_only: true }), _) => {
                self.allocated(Point { function, instruction }, &regions()?).map(Memory::Allocated)
            }
            (None, &[Target { place: Place::Shared(region), is_whole: true, .. }]) => {
                let shared = only(&self.flow.memory.regions[region])?;
                let Owner::Local(owner, _) = self.flow.memory.shared[shared as usize].owner else {
                    return None;
                };
                self.escaped(point, owner, shared)
            }
            _ => None,
        }
    }

    /// The callee's memory as the caller knows it, unless the caller has always given it a value.
    pub(super) fn in_caller(&self, call: CallId, inner: &Memory) -> Option<Memory> {
        let (flow, edge) = (self.flow, self.flow.memory.calls.edges[call]);
        let argument = |parameter: u32| edge.argument(&flow.program, parameter as usize);
        let memory = match *inner {
            Memory::AccessPath { parameter, access_path } => {
                let extent = flow.memory.frames[edge.callee].variables[access_path as usize].extent;
                let offset = extent.exact_bits().map(|(start, _)| start.div_euclid(8));
                self.memory_at(
                    edge.site,
                    (argument(parameter)?, offset),
                    flow.memory.bound_to(call, access_path),
                )
            }
            Memory::Pointee { parameter, offset, ref regions } => {
                let target = |&region| Target { place: Place::Shared(region), is_whole: false };
                self.memory_at(
                    edge.site,
                    (argument(parameter)?, offset),
                    regions.iter().map(target),
                )
            }
            Memory::Escaped(owner, shared) => self.escaped(edge.site, owner, shared),
            Memory::Local(_) | Memory::Allocated(_) => None,
        }?;
        let mut before = flow.invocations_by(call).flat_map(|it| self.written.waiting(it));
        before.any(|it| !self.is_written(&memory, it.weight)).then_some(memory)
    }

    /// Whether the memory is the frame's own, or some chain of calls passes it on unwritten.
    pub(super) fn may_lack_value(&mut self, function: FunctionId, memory: &Memory) -> bool {
        if memory.is_own() {
            return true;
        }
        let start = (function, memory.clone());
        if let Some(&known) = self.may_lack_value.get(&start) {
            return known;
        }
        let mut seen = FxHashSet::from_iter([start.clone()]);
        let (mut visits, mut current) = (vec![(start, None)], 0);
        while let Some(((function, memory), _)) = visits.get(current).cloned() {
            for call in self.flow.calls_of(function) {
                let Some(outer) = self.in_caller(call, &memory) else { continue };
                let next = (self.flow.memory.calls.edges[call].site.function, outer);
                let known = self.may_lack_value.get(&next).copied();
                if next.1.is_own() || known == Some(true) {
                    let chain = std::iter::successors(Some(current), |&visit| visits[visit].1);
                    self.may_lack_value.extend(chain.map(|visit| (visits[visit].0.clone(), true)));
                    return true;
                }
                if known.is_none() && seen.insert(next.clone()) {
                    visits.push((next, Some(current)));
                }
            }
            current += 1;
        }
        self.may_lack_value.extend(seen.into_iter().map(|visited| (visited, false)));
        false
    }

    pub(super) fn is_written(&self, memory: &Memory, weight: &Split) -> bool {
        let (frame, shared) = (weight.frame.generated(), weight.shared.generated());
        match *memory {
            Memory::Local(variable) | Memory::AccessPath { access_path: variable, .. } => {
                frame.contains(variable)
            }
            // A path that allocates nothing does not count against the others.
            Memory::Allocated(variable) if self.written.analysis().paths() == Paths::Every => {
                !weight.shared.killed().contains(variable)
            }
            Memory::Allocated(variable) | Memory::Escaped(_, variable) => shared.contains(variable),
            Memory::Pointee { ref regions, .. } => {
                regions.iter().all(|&region| self.flow.memory.regions[region].is_subset(shared))
            }
        }
    }

    /// The access path that takes in all the others.
    fn widest(&self, function: FunctionId, targets: &[Target]) -> Option<u32> {
        let access_paths = targets.iter().filter_map(|target| match target.place {
            Place::Frame(access_path) => Some(access_path),
            Place::Shared(_) => None,
        });
        let extent = |access_path: u32| {
            self.flow.memory.frames[function].variables[access_path as usize].extent
        };
        access_paths
            .clone()
            .find(|&one| access_paths.clone().all(|it| it == one || extent(one).covers(extent(it))))
    }

    /// The one variable of the site's object that the regions take in, if it starts without a value.
    fn allocated(&self, site: Point, regions: &[RegionId]) -> Option<u32> {
        let memory = &self.flow.memory;
        let effects =
            memory.frames[site.function].effects_in(site.instruction..site.instruction + 1);
        let birth = effects.iter().find(|effect| effect.action == Action::Undefine)?;
        let Place::Shared(made) = birth.target.place else { return None };
        let is_touched =
            |&variable: &u32| regions.iter().any(|&it| memory.regions[it].contains(variable));
        only(&memory.regions[made].iter().filter(is_touched).collect())
    }

    /// In its own frame it is a local again, to which no pointer leads before its address has escaped.
    fn escaped(&self, point: Point, owner: FunctionId, shared: u32) -> Option<Memory> {
        if point.function != owner {
            return Some(Memory::Escaped(owner, shared));
        }
        let frame = &self.flow.memory.frames[owner];
        let escaped_local =
            frame.escaped_locals.iter().find(|escaped_local| escaped_local.shared == shared)?;
        escaped_local
            .during
            .contains(frame.rank(point.instruction))
            .then_some(Memory::Local(escaped_local.frame))
    }
}

fn only(variables: &FactSet) -> Option<u32> {
    let mut all = variables.iter();
    all.next().filter(|_| all.next().is_none())
}
