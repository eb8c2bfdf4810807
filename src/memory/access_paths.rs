//! Finds each function's *access paths*: the parts of its parameters' pointees that it, or anything
//! that it calls, reads or writes. They are propagated from callees to callers with a worklist.
//!
//! `void set(struct S *p) { p->x = 1; }` has the access path `p->x`. Each call *binds* it to the
//! caller's memory, so `set(&a)` kills `a.x` and leaves `b.x` alone.

use index_vec::{IndexVec, index_vec};
use smallvec::SmallVec;

use super::call_graph::CallGraph;
use super::field_layout::{Layouts, Part};
use super::instruction_accesses::{AccessShape, Action, RawAccess, for_each_access};
use super::points_to::{Object, Pointee, PointsTo};
use super::strided_offsets::{Extent, Offsets};

use super::underlying_objects::{AllUnderlying, Base, UnderlyingObject};
use super::variables::{Owner, Place, Target, Variable};
use crate::program::{FunctionId, Operand, Program, Register, ValueType};

/// A parameter that needs more access paths than this gets none, and falls back on points-to sets.
const MAX_ACCESS_PATHS: usize = 32;

#[derive(Clone, Default)]
pub(super) struct AccessPaths {
    pub variables: Vec<Variable>,
    pub uses: Vec<AccessPathUse>,
    pub accesses: Vec<AccessPathAccesses>,
    parameters: Vec<Parameter>,
}

/// The reads and the writes of an access path. They are kept apart because type-based aliasing
/// restricts what a write may touch, but not always what a read may.
#[derive(Clone, Default)]
pub(super) struct AccessPathAccesses {
    pub reads: SmallVec<[AccessShape; 1]>,
    pub writes: SmallVec<[AccessShape; 1]>,
}

impl AccessPathAccesses {
    /// Adds the reads and writes in `more`, and says whether any was new.
    fn add(&mut self, more: &Self) -> bool {
        let count = self.reads.len() + self.writes.len();
        for (known, more) in [(&mut self.reads, &more.reads), (&mut self.writes, &more.writes)] {
            for &used in more {
                known.extend((!known.contains(&used)).then_some(used));
            }
        }
        self.reads.len() + self.writes.len() > count
    }

    fn from(&self, base: Offsets) -> Self {
        let moved = |uses: &[AccessShape]| uses.iter().map(|it| it.from(base)).collect();
        Self { reads: moved(&self.reads), writes: moved(&self.writes) }
    }
}

/// Whether the function, or one that it calls, may read and may write an access path.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct AccessPathUse {
    pub is_read: bool,
    pub is_written: bool,
}

#[derive(Clone, Default)]
struct Parameter {
    /// Whether the parameter's pointee is tracked by access paths rather than by its points-to set.
    is_bound: bool,
    /// The pointee is a source variable (e.g. a by-value object) whose fields are the access paths.
    is_named: bool,
    is_given_up: bool,
    access_paths: Vec<u32>,
}

impl AccessPaths {
    pub(super) fn is_bound(&self, parameter: u32) -> bool {
        self.parameters[parameter as usize].is_bound
    }

    /// The parameters that should have been bound, but need too many access paths.
    pub(super) fn given_up(&self) -> impl Iterator<Item = u32> + '_ {
        self.parameters.iter().zip(0..).filter(|(it, _)| it.is_given_up).map(|(_, index)| index)
    }

    /// The access paths that an access to this part of the pointee touches.
    pub(super) fn targets(&self, parameter: u32, extent: Extent) -> SmallVec<[Target; 2]> {
        let Parameter { is_named, ref access_paths, .. } = self.parameters[parameter as usize];
        let extent = canonical(extent);
        let extent_of = |path: u32| self.variables[path as usize].extent;
        let target = |&path: &u32| {
            let is_whole = extent.covers(extent_of(path));
            let is_touched = if is_named {
                extent.overlaps(extent_of(path))
            } else {
                is_whole || extent_of(path) == extent
            };
            is_touched.then_some(Target { place: Place::Frame(path), is_whole })
        };
        access_paths.iter().filter_map(target).collect()
    }

    /// Records an access through `parameter`. Adds each access path that this updates to `changed`.
    fn record(
        &mut self,
        function: FunctionId,
        parameter: u32,
        extent: Extent,
        (used, accesses): (AccessPathUse, &AccessPathAccesses),
        changed: &mut Vec<(FunctionId, u32)>,
    ) {
        let Parameter { is_named, ref access_paths, .. } = self.parameters[parameter as usize];
        let wanted = canonical(extent);
        if !is_named && access_paths.iter().all(|&it| self.variables[it as usize].extent != wanted)
        {
            if access_paths.len() == MAX_ACCESS_PATHS {
                let parameter = &mut self.parameters[parameter as usize];
                (parameter.is_bound, parameter.is_given_up) = (false, true);
                return;
            }
            self.add(function, parameter, (wanted, None));
        }
        for target in self.targets(parameter, extent) {
            let Place::Frame(path) = target.place else { continue };
            let has_grown = !is_named
                && self.variables[path as usize].extent == wanted
                && self.accesses[path as usize].add(accesses);
            let old = self.uses[path as usize];
            let new = AccessPathUse {
                is_read: old.is_read || used.is_read,
                is_written: old.is_written || used.is_written,
            };
            if new != old || has_grown {
                self.uses[path as usize] = new;
                changed.push((function, path));
            }
        }
    }

    fn add(&mut self, function: FunctionId, index: u32, (extent, leaf): Part) {
        let parameter = &mut self.parameters[index as usize];
        parameter.access_paths.push(self.variables.len() as u32);
        self.variables.push(Variable { owner: Owner::Pointee(function, index), extent, leaf });
        self.uses.push(AccessPathUse::default());
        let whole = parameter.is_named.then_some(AccessShape::Plain(extent, Pointee::Anything));
        let whole = SmallVec::from_iter(whole);
        self.accesses.push(AccessPathAccesses { reads: whole.clone(), writes: whole });
    }

    /// Removes the access paths of the parameters that exceeded [`MAX_ACCESS_PATHS`].
    fn compact(&mut self) {
        let old = std::mem::take(self);
        self.parameters = old.parameters;
        self.parameters.iter_mut().for_each(|parameter| parameter.access_paths.clear());
        for ((variable, used), accesses) in
            old.variables.into_iter().zip(old.uses).zip(old.accesses)
        {
            let parameter = &mut self.parameters[variable.parameter()];
            if parameter.is_bound {
                parameter.access_paths.push(self.variables.len() as u32);
                self.variables.push(variable);
                self.uses.push(used);
                self.accesses.push(accesses);
            }
        }
    }
}

pub(super) fn find_access_paths(
    program: &Program,
    underlying: &AllUnderlying,
    points_to: &PointsTo,
    calls: &CallGraph,
    layouts: &mut Layouts,
) -> IndexVec<FunctionId, AccessPaths> {
    let mut all = index_vec![AccessPaths::default(); program.functions.len()];
    for &function in &calls.functions {
        all[function].parameters =
            vec![Parameter::default(); program.functions[function].parameters.len()];
        add_named_pointees(program, function, &mut all[function], layouts);
    }
    choose_bound_parameters(program, underlying, points_to, calls, &mut all);

    let mut changed = Vec::new();
    for &function in &calls.functions {
        let paths = &mut all[function];
        if !paths.parameters.iter().any(|parameter| parameter.is_bound) {
            continue;
        }
        for instruction in &program.functions[function].instructions {
            for_each_access(program, &instruction.op, |access| {
                if let UnderlyingObject::Known(Base::Parameter(index), offsets) =
                    underlying[function].of(program, access.address)
                    && paths.is_bound(index)
                {
                    let is_read = access.action == Action::Read;
                    let used = AccessPathUse { is_read, is_written: !is_read };
                    let mut accesses = AccessPathAccesses::default();
                    let shapes = if is_read { &mut accesses.reads } else { &mut accesses.writes };
                    shapes.push(how_accessed(program, points_to, function, access, offsets));
                    let extent = access.extent.from(offsets);
                    paths.record(function, index, extent, (used, &accesses), &mut changed);
                }
            });
        }
    }
    // First in, first out, so that accesses fewer calls away are recorded first.
    let mut next = 0;
    while let Some(&(callee, path)) = changed.get(next) {
        next += 1;
        let (variable, used) =
            (all[callee].variables[path as usize], all[callee].uses[path as usize]);
        let accesses = all[callee].accesses[path as usize].clone();
        for edge in calls.calls_of(callee).map(|id| calls.edges[id]) {
            let caller = edge.site.function;
            if let Some(argument) = edge.argument(program, variable.parameter())
                && let UnderlyingObject::Known(Base::Parameter(index), offsets) =
                    underlying[caller].of(program, argument)
                && all[caller].is_bound(index)
            {
                let (extent, accesses) = (variable.extent.from(offsets), accesses.from(offsets));
                all[caller].record(caller, index, extent, (used, &accesses), &mut changed);
            }
        }
    }
    all.iter_mut().filter(|it| it.given_up().next().is_some()).for_each(AccessPaths::compact);
    all
}

/// The bytes and type of `access`, relative to a parameter. `offsets` is the distance from that
/// parameter to the accessed address.
fn how_accessed(
    program: &Program,
    points_to: &PointsTo,
    function: FunctionId,
    access: RawAccess,
    offsets: Offsets,
) -> AccessShape {
    let pointer = points_to.pointers(function, access.address).next();
    let typed = pointer.and_then(|pointer| Some((pointer, points_to.graph.filter(pointer.node)?)));
    let Some((pointer, filter)) = typed else {
        let pointee = points_to.pointee(program, function, access.pointee);
        return AccessShape::Passed(access.extent.from(offsets), pointee);
    };
    let start = match offsets.single().zip(pointer.offsets.single()) {
        _ if offsets == pointer.offsets => Offsets::ZERO,
        Some((from_parameter, from_record)) => Offsets::exactly(from_parameter - from_record),
        None => Offsets::ANYWHERE,
    };
    AccessShape::Member {
        record: filter.record,
        start,
        member: pointer.member,
        extent: access.extent.from(pointer.offsets),
    }
}

/// Drops the array bounds from an exact extent, so that the same bytes give the same access path.
fn canonical(extent: Extent) -> Extent {
    if extent.exact_bits().is_some() && extent.offsets.is_bounded() {
        extent.absolute()
    } else {
        extent
    }
}

fn add_named_pointees(
    program: &Program,
    function: FunctionId,
    access_paths: &mut AccessPaths,
    layouts: &mut Layouts,
) {
    for (parameter, index) in program.functions[function].parameters.iter().zip(0..) {
        let Some(ty) = parameter.pointee.as_ref().and_then(|variable| variable.ty) else {
            continue;
        };
        access_paths.parameters[index as usize] =
            Parameter { is_bound: true, is_named: true, ..Parameter::default() };
        let size = Some(program.types[ty].size_bits / 8).filter(|&size| size > 0);
        for part in layouts.split(program, Some(ty), size) {
            access_paths.add(function, index, part);
        }
    }
}

/// Chooses the parameters that get access paths: those whose argument points into a local, a global
/// or a bound parameter's pointee, and those that may point to several objects.
fn choose_bound_parameters(
    program: &Program,
    underlying: &AllUnderlying,
    points_to: &PointsTo,
    calls: &CallGraph,
    all: &mut IndexVec<FunctionId, AccessPaths>,
) {
    for &function in &calls.functions {
        for (index, parameter) in all[function].parameters.iter_mut().enumerate() {
            let (graph, mut objects) = (&points_to.graph, SmallVec::<[_; 2]>::new());
            for pointer in points_to.pointers(function, Operand::Register(Register::new(index))) {
                for (object, _) in graph.addresses_of(pointer) {
                    match graph.objects[object] {
                        Object::Heap(..) | Object::Global(_) | Object::Local(..)
                            if objects.len() < 2 && !objects.contains(&object) =>
                        {
                            objects.push(object)
                        }
                        // A summary object stands for many objects. Bind a pointer to it only if
                        // the pointer has no struct type, since such a type already narrows the
                        // targets.
                        Object::Summary(_) => {
                            parameter.is_bound |= graph.filter(pointer.node).is_none()
                                && program.functions[function].registers[index]
                                    == ValueType::Pointer
                        }
                        _ => {}
                    }
                }
            }
            parameter.is_bound |= objects.len() > 1;
        }
    }
    let mut callers = calls.functions.clone();
    while let Some(caller) = callers.pop() {
        for edge in calls.calls_in(caller).map(|id| calls.edges[id]) {
            for index in 0..all[edge.callee].parameters.len() {
                let argument = edge.argument(program, index);
                let binds = match argument.and_then(|it| underlying[caller].of(program, it).base())
                {
                    Some(Base::Local(_)) => true,
                    Some(Base::Global(global)) => !program.globals[global].is_constant,
                    Some(Base::Parameter(own)) => all[caller].is_bound(own),
                    Some(Base::Fresh { .. }) | None => false,
                };
                let parameter = &mut all[edge.callee].parameters[index];
                if binds && !std::mem::replace(&mut parameter.is_bound, true) {
                    callers.push(edge.callee);
                }
            }
        }
    }
}
