//! Numbering the shared variables, and finding those that a pointer reaches.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::layout::Layouts;
use super::leaks::Leaks;
use super::offsets::{Extent, Offsets};
use super::points_to::{Group, NodeId, Object, ObjectId, Pointer, PointsTo};
use super::variables::{Owner, Place, RegionId, Target, Variable};
use crate::algebra::FactSet;
use crate::program::{FunctionId, GlobalId, LocalId, Op, Operand, Point, Program, Shape, TypeId};

pub(super) type Targets = SmallVec<[Target; 2]>;

pub(super) struct Shared<'a> {
    pub variables: Vec<Variable>,
    pub regions: IndexVec<RegionId, FactSet>,
    pub layouts: Layouts,
    program: &'a Program,
    points_to: &'a PointsTo,
    leaks: &'a Leaks,
    reentrant: &'a FixedBitSet,
    of_owner: FxHashMap<Owner, Range<u32>>,
    region_ids: FxHashMap<Vec<u32>, RegionId>,
    through_node: FxHashMap<(NodeId, Extent), Targets>,
    in_global: FxHashMap<(GlobalId, Extent), Targets>,
}

impl<'a> Shared<'a> {
    pub(super) fn new(
        program: &'a Program,
        points_to: &'a PointsTo,
        leaks: &'a Leaks,
        reentrant: &'a FixedBitSet,
    ) -> Self {
        let mut shared = Self {
            variables: Vec::new(),
            regions: IndexVec::new(),
            layouts: Layouts::default(),
            program,
            points_to,
            leaks,
            reentrant,
            of_owner: FxHashMap::default(),
            region_ids: FxHashMap::default(),
            through_node: FxHashMap::default(),
            in_global: FxHashMap::default(),
        };
        for group in Group::ALL {
            shared.add(Owner::Group(group), None, None);
        }
        shared.add_globals();
        shared.add_heap();
        for group in Group::ALL {
            let owners =
                points_to.members(group).filter_map(|object| match points_to.object(object) {
                    Object::Global(global) => Some(Owner::Global(global)),
                    Object::Heap(site) => Some(Owner::Heap(site)),
                    Object::Group(group) => Some(Owner::Group(group)),
                    _ => None,
                });
            let owners = owners.chain([Owner::Group(group)]);
            let members = owners.flat_map(|owner| shared.of(owner)).collect();
            shared.regions.push(members);
        }
        shared
    }

    /// The owner's variables. A local has some once a pointer is found to reach it.
    pub(super) fn of(&self, owner: Owner) -> Range<u32> {
        self.of_owner.get(&owner).cloned().unwrap_or_default()
    }

    pub(super) fn in_global(&mut self, global: GlobalId, extent: Extent) -> Targets {
        if let Some(known) = self.in_global.get(&(global, extent)) {
            return known.clone();
        }
        let mut found = [Vec::new(), Vec::new()];
        self.touch(Owner::Global(global), extent, true, &mut found);
        let targets = self.targets(found);
        self.in_global.insert((global, extent), targets.clone());
        targets
    }

    pub(super) fn all_of(&mut self, owner: Owner) -> Targets {
        self.targets([self.of(owner).collect(), Vec::new()])
    }

    pub(super) fn through(&mut self, pointer: Pointer, extent: Extent) -> Targets {
        let extent = extent.from(pointer.offsets);
        if let Some(known) = self.through_node.get(&(pointer.node, extent)) {
            return known.clone();
        }
        let points_to = self.points_to;
        let groups = Group::ALL.map(|group| {
            points_to.targets(pointer.node).any(|(object, _)| object == group.object())
        });
        let is_apart = |&(object, _): &(ObjectId, Offsets)| {
            let is_inside =
                |group: Group| groups[group as usize] && points_to.is_member(group, object);
            !Group::ALL.into_iter().any(is_inside)
                || matches!(points_to.object(object), Object::Group(_))
        };
        let leaks = self.leaks;
        let can_be_reached = |object: ObjectId| match points_to.object(object) {
            Object::Local(function, local) => leaks.has_local(function, local),
            _ => true,
        };
        let reached: SmallVec<[(Option<Owner>, Offsets); 8]> =
            (points_to.targets(pointer.node).filter(is_apart))
                .filter(|&(object, _)| can_be_reached(object))
                .map(|(object, offsets)| (self.owner_of(object), offsets))
                .collect();
        let mut found = [Vec::new(), Vec::new()];
        for &(owner, offsets) in &reached {
            match owner {
                None | Some(Owner::Group(_)) => {}
                Some(owner) => {
                    let is_sure = reached.len() == 1 && self.has_one_instance(owner);
                    self.touch(owner, extent.from(offsets), is_sure, &mut found);
                }
            }
        }
        let mut targets = self.targets(found);
        for group in Group::ALL.into_iter().filter(|&group| groups[group as usize]) {
            targets.push(Target { place: Place::Shared(group.region()), is_whole: false });
        }
        self.through_node.insert((pointer.node, extent), targets.clone());
        targets
    }

    fn owner_of(&mut self, object: ObjectId) -> Option<Owner> {
        match self.points_to.object(object) {
            Object::Group(group) => Some(Owner::Group(group)),
            Object::Global(global) => Some(Owner::Global(global)),
            Object::Heap(site) => Some(Owner::Heap(site)),
            Object::Local(function, local) => {
                let owner = Owner::Local(function, local);
                if !self.of_owner.contains_key(&owner) {
                    let (ty, size) = type_and_size(self.program, function, local);
                    self.add(owner, ty, size);
                }
                Some(owner)
            }
            Object::Table(_)
            | Object::Vtable(_)
            | Object::ConstantData
            | Object::Function(_)
            | Object::Scratch => None,
        }
    }

    fn has_one_instance(&self, owner: Owner) -> bool {
        match owner {
            Owner::Global(global) => !self.program.globals[global].is_thread_local,
            Owner::Local(function, local) => {
                !self.reentrant.contains(function.index())
                    && !self.program.functions[function].locals[local].is_repeated
            }
            Owner::Heap(_) | Owner::Pointee(..) | Owner::Group(_) => false,
        }
    }

    /// Adds the owner's variables in `extent` to those touched in part and those touched whole.
    fn touch(&self, owner: Owner, extent: Extent, is_sure: bool, found: &mut [Vec<u32>; 2]) {
        for id in self.of(owner) {
            let variable = self.variables[id as usize].extent;
            if extent.overlaps(variable) {
                found[usize::from(is_sure && extent.covers(variable))].push(id);
            }
        }
    }

    fn targets(&mut self, found: [Vec<u32>; 2]) -> Targets {
        let found =
            found.into_iter().zip([false, true]).filter(|(variables, _)| !variables.is_empty());
        found
            .map(|(variables, is_whole)| Target {
                place: Place::Shared(self.region(variables)),
                is_whole,
            })
            .collect()
    }

    fn region(&mut self, mut variables: Vec<u32>) -> RegionId {
        variables.sort_unstable();
        variables.dedup();
        let known = self.region_ids.entry(variables);
        *known
            .or_insert_with_key(|variables| self.regions.push(variables.iter().copied().collect()))
    }

    fn add(&mut self, owner: Owner, ty: Option<TypeId>, size: Option<u64>) {
        let first = self.variables.len() as u32;
        let parts = self.layouts.split(self.program, ty, size);
        self.variables.extend(parts.into_iter().map(|(extent, leaf)| Variable {
            owner,
            extent,
            leaf,
        }));
        self.of_owner.insert(owner, first..self.variables.len() as u32);
    }

    /// By name, which is then the order of every answer.
    fn add_globals(&mut self) {
        let globals =
            self.program.globals.iter_enumerated().filter(|(_, global)| !global.is_constant);
        let mut named: Vec<_> =
            globals.filter_map(|(id, global)| Some((global.variable.as_ref()?, id))).collect();
        named.sort_by_key(|&(variable, _)| &variable.name);
        for (variable, id) in named {
            self.add(Owner::Global(id), variable.ty, self.program.globals[id].size);
        }
    }

    fn add_heap(&mut self) {
        let mut sites: Vec<_> =
            self.points_to.allocations.iter().map(|(&site, made)| (site, made.object)).collect();
        sites.sort_unstable();
        for (site, object) in sites {
            let owner = Owner::Heap(site);
            // The crowd's accesses reach every field alike.
            let record = allocated_record(self.program, site)
                .filter(|_| !self.points_to.is_member(Group::Crowd, object));
            self.add(owner, record.map(|(ty, _)| ty), None);
            if let Some((ty, false)) = record {
                let rest = Offsets::exactly((self.program.types[ty].size_bits / 8) as i64);
                self.variables.push(Variable {
                    owner,
                    extent: Extent::of_size(None).from(rest),
                    leaf: None,
                });
                self.of_owner.entry(owner).and_modify(|range| range.end += 1);
            }
        }
    }
}

pub(super) fn type_and_size(
    program: &Program,
    function: FunctionId,
    local: LocalId,
) -> (Option<TypeId>, Option<u64>) {
    let local = &program.functions[function].locals[local];
    // A local of unknown size is an array, whatever type it is declared with.
    (
        local.variable.as_ref().and_then(|variable| variable.ty).filter(|_| local.size.is_some()),
        local.size,
    )
}

/// The `T` of `T *p = malloc(sizeof(T))` or `new T`, and whether the block is surely no longer.
fn allocated_record(program: &Program, site: Point) -> Option<(TypeId, bool)> {
    /// A constructor may run between the allocation and the assignment.
    const LOOKAHEAD: usize = 12;
    let function = &program.functions[site.function];
    let allocation = &function.instructions[site.instruction];
    let block = Operand::Register(allocation.result?);
    let following = function.instructions.iter().skip(site.instruction.index()).take(LOOKAHEAD);
    let pointer = following.into_iter().find_map(|instruction| match instruction.op {
        Op::Store { address: Operand::Local(local), value, .. } if value == block => {
            function.locals[local].variable.as_ref()?.ty
        }
        _ => None,
    })?;
    let record = program.types[pointer]
        .pointee()
        .filter(|&it| matches!(program.types[it].shape, Shape::Record(_)))?;
    let is_its_size = |&operand: &Operand| {
        program.integer(operand) == i64::try_from(program.types[record].size_bits / 8).ok()
    };
    match &allocation.op {
        Op::Allocate { size, .. } if is_its_size(size) => Some((record, true)),
        Op::Call(call) if call.arguments.iter().any(is_its_size) => Some((record, false)),
        _ => None,
    }
}
