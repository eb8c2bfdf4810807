//! Identifies the memory that a read accesses, in the reading function and then in each caller.
//!
//! `row->key` is an *access path* (memory named through a parameter) in the reading function, and
//! the local `r.key` in a caller that passes `&r`. Only reads that resolve to one local or heap
//! variable are followed. *Shared* variables are globals, heap objects and escaped locals.

use smallvec::SmallVec;

use crate::algebra::FactSet;
use crate::check::function_queries::Codebase;
use crate::check::reported_variable::Object;
use crate::memory::{Action, Base, CallId, Frame, Memory, Owner, Place, RegionId, Target};
use crate::program::{FunctionId, Operand, Point};

/// A larger offset counts as unknown, which ends a recursion that keeps advancing its pointer.
const MAX_OFFSET: i64 = 1 << 12;

/// The memory that is read, as one function on the call stack refers to it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum ReadMemory {
    Local(u32),
    /// The shared variable of a heap object that this function has allocated.
    Allocated(u32),
    AccessPath(u32),
    /// Shared memory that a parameter points to, if no access paths were built for that parameter.
    Pointee {
        parameter: u32,
        /// The read's byte offset from the address in the parameter, if known.
        offset: Option<i64>,
        regions: SmallVec<[RegionId; 2]>,
    },
    /// The shared variable of an escaped local, and the function that declares it.
    Escaped(FunctionId, u32),
}

impl ReadMemory {
    /// The memory `offset` bytes after `address`, which alias analysis resolves to `targets`.
    pub(super) fn at(
        &Codebase { program, memory, .. }: &Codebase,
        point: Point,
        address: Operand,
        offset: Option<i64>,
        targets: impl Iterator<Item = Target>,
    ) -> Option<Self> {
        let targets: SmallVec<[Target; 2]> = targets.collect();
        let frame = &memory.frames[point.function];
        let region = |it: &Target| if let Place::Shared(id) = it.place { Some(id) } else { None };
        let regions = || targets.iter().map(region).collect::<Option<SmallVec<[RegionId; 2]>>>();
        let base = memory.distance_from_base(program, point.function, address);
        let offset = base.and_then(|(_, own)| Some(own? + offset?));
        let offset = offset.filter(|it| (0..MAX_OFFSET).contains(it));
        match (base.map(|(base, _)| base), &targets[..]) {
            (Some(Base::Local(_)), &[Target { place: Place::Frame(own), .. }, ref views @ ..]) => {
                views.iter().all(|it| region(it).is_some()).then_some(Self::Local(own))
            }
            (Some(Base::Local(local)), [_, ..]) if regions().is_some() => {
                let bit = offset? * 8;
                let holds_bit = |&variable: &u32| {
                    let (start, end) = frame.variables[variable as usize].extent.hull_bits();
                    (start..end).contains(&bit)
                };
                frame.of_local[local].clone().find(holds_bit).map(Self::Local)
            }
            (Some(Base::Parameter(parameter)), [_, ..]) => Some(match regions() {
                Some(regions) => Self::Pointee { parameter, offset, regions },
                None => Self::AccessPath(widest(frame, &targets)?),
            }),
            (Some(Base::Fresh { first, is_only: true }), _) => {
                allocated(memory, Point { instruction: first, ..point }, &regions()?)
                    .map(Self::Allocated)
            }
            (None, &[Target { place: Place::Shared(region), is_whole: true, .. }]) => {
                let shared = only(&memory.regions[region])?;
                let Owner::Local(owner, _) = memory.shared[shared as usize].owner else {
                    return None;
                };
                Self::escaped(memory, point, owner, shared)
            }
            _ => None,
        }
    }

    /// The object that is read, if it is a local of `function` or was allocated by it.
    pub(super) fn object(&self, function: FunctionId) -> Option<Object> {
        match *self {
            Self::Local(number) => Some(Object { frame: Some(function), number }),
            Self::Allocated(number) => Some(Object { frame: None, number }),
            _ => None,
        }
    }

    pub(super) fn in_caller(&self, codebase: &Codebase, call: CallId) -> Option<Self> {
        let (memory, edge) = (codebase.memory, codebase.memory.calls.edges[call]);
        let argument = |parameter: usize| edge.argument(codebase.program, parameter);
        match *self {
            Self::AccessPath(number) => {
                let path = &memory.frames[edge.callee].variables[number as usize];
                let offset = path.extent.exact_bits().map(|(start, _)| start.div_euclid(8));
                let targets = memory.bound_to(call, number);
                Self::at(codebase, edge.site, argument(path.parameter())?, offset, targets)
            }
            Self::Pointee { parameter, offset, ref regions } => {
                let target = |&region| Target { place: Place::Shared(region), is_whole: false };
                let address = argument(parameter as usize)?;
                Self::at(codebase, edge.site, address, offset, regions.iter().map(target))
            }
            Self::Escaped(owner, shared) => Self::escaped(memory, edge.site, owner, shared),
            Self::Local(_) | Self::Allocated(_) => None,
        }
    }

    /// How the function at `point` refers to an escaped local of `owner`. In `owner` itself it is a
    /// plain `Local`, or `None` before it escapes, since no pointer can reach it yet.
    fn escaped(memory: &Memory, point: Point, owner: FunctionId, shared: u32) -> Option<Self> {
        if point.function != owner {
            return Some(Self::Escaped(owner, shared));
        }
        let frame = &memory.frames[owner];
        let local = frame.escaped_locals.iter().find(|it| it.shared == shared)?;
        local.during.contains(frame.rank(point.instruction)).then_some(Self::Local(local.frame))
    }
}

/// The access path among the targets that covers all the others.
fn widest(frame: &Frame, targets: &[Target]) -> Option<u32> {
    let path = |it: &Target| if let Place::Frame(path) = it.place { Some(path) } else { None };
    let paths = targets.iter().filter_map(path);
    let extent = |path: u32| frame.variables[path as usize].extent;
    paths.clone().find(|&one| paths.clone().all(|it| it == one || extent(one).covers(extent(it))))
}

/// The variable in `regions` that the allocation at `site` leaves uninitialized, if it is unique.
fn allocated(memory: &Memory, site: Point, regions: &[RegionId]) -> Option<u32> {
    let effects = memory.frames[site.function].effects_in(site.instruction..site.instruction + 1);
    let creation = effects.iter().find(|effect| effect.action == Action::Undefine)?;
    let Place::Shared(created) = creation.target.place else { return None };
    let is_read = |&variable: &u32| regions.iter().any(|&it| memory.regions[it].contains(variable));
    only(&memory.regions[created].iter().filter(is_read).collect())
}

fn only(variables: &FactSet) -> Option<u32> {
    let mut all = variables.iter();
    all.next().filter(|_| all.next().is_none())
}
