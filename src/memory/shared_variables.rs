//! Numbers the *shared variables*, which are the fields of globals, of heap objects, and of locals
//! whose addresses escape their functions.

use std::ops::Range;

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::escape_analysis::Escapes;
use super::field_layout::{Layouts, Part};
use super::heap_fields;
use super::object_types::ObjectTypes;
use super::points_to::{Object, ObjectId, PointsTo, Summary};
use super::strided_offsets::{Extent, Offsets};
use super::types::ObjectType;
use super::variables::{Owner, Variable, touched};
use crate::program::{FunctionId, GlobalId, LocalId, Op, Point, Program, TypeId};

/// If points-to analysis merges at least this many allocation sites, they share their variables.
const MIN_MERGED_SITES: usize = 4;

#[derive(Default)]
pub(crate) struct SharedVariables {
    pub variables: Vec<Variable>,
    /// The variables of constant objects, which come last.
    pub constants: Range<u32>,
    of_owner: FxHashMap<Owner, Range<u32>>,
    of_object: IndexVec<ObjectId, Range<u32>>,
    /// The abstract objects of each global and local. A local has one for each calling context.
    objects: FxHashMap<Owner, SmallVec<[ObjectId; 1]>>,
}

pub(super) struct Numbering<'a> {
    pub program: &'a Program,
    pub points_to: &'a PointsTo,
    pub object_types: &'a ObjectTypes,
    pub escapes: &'a Escapes,
    pub layouts: &'a mut Layouts,
    /// Some allocator may keep a header in front of the address that it returns.
    pub has_headers: bool,
}

/// The structs placed in raw buffers, keyed by the containing object's type, or its id if untyped.
type Placed = FxHashMap<Result<TypeId, ObjectId>, Vec<(TypeId, Offsets)>>;

impl SharedVariables {
    pub(super) fn of(&self, owner: Owner) -> Range<u32> {
        self.of_owner.get(&owner).cloned().unwrap_or_default()
    }

    /// The variables of a points-to object. Empty for summary objects and library-internal memory.
    pub(super) fn of_object(&self, object: ObjectId) -> Range<u32> {
        self.of_object[object].clone()
    }

    /// The variable of a named constant global, or else the variable shared by all unnamed ones.
    pub(super) fn of_constant(&self, global: Option<GlobalId>) -> u32 {
        self.of_owner.get(&Owner::Constant(global)).map_or(self.constants.end - 1, |it| it.start)
    }

    pub(super) fn objects_of(&self, owner: Owner) -> &[ObjectId] {
        self.objects.get(&owner).map_or(&[], |objects| objects)
    }

    /// The subset of one object's `variables` that an access to `extent` touches.
    pub(super) fn touched(
        &self,
        variables: Range<u32>,
        extent: Extent,
    ) -> impl Iterator<Item = u32> + '_ {
        touched(&self.variables, variables, extent)
    }

    fn add(&mut self, owner: Owner, parts: Vec<Part>) -> Range<u32> {
        let first = self.variables.len() as u32;
        let variable = |(extent, leaf)| Variable { owner, extent, leaf };
        self.variables.extend(parts.into_iter().map(variable));
        first..self.variables.len() as u32
    }

    fn add_once(&mut self, owner: Owner, parts: impl FnOnce() -> Vec<Part>) -> Range<u32> {
        self.of_owner.get(&owner).cloned().unwrap_or_else(|| {
            let variables = self.add(owner, parts());
            self.of_owner.insert(owner, variables.clone());
            variables
        })
    }
}

impl Numbering<'_> {
    /// Numbers all shared variables. Globals come first, sorted by name, which fixes output order.
    pub(super) fn number(mut self) -> SharedVariables {
        let (program, graph) = (self.program, &self.points_to.graph);
        let mut shared = SharedVariables {
            of_object: index_vec![0..0; graph.objects.len()],
            ..SharedVariables::default()
        };
        let globals = program.globals.iter_enumerated().filter(|(_, global)| !global.is_constant);
        let mut named: Vec<_> =
            globals.filter_map(|(id, global)| Some((global.variable.as_ref()?, id))).collect();
        named.sort_by_key(|&(variable, _)| &variable.name);
        for (variable, id) in named {
            shared.add_once(Owner::Global(id), || {
                self.layouts.split(program, variable.ty, program.globals[id].size)
            });
        }
        self.add_heap(&mut shared);
        for (id, &object) in graph.objects.iter_enumerated() {
            let owner = match object {
                Object::Global(global) | Object::Table(global) => Owner::Global(global),
                Object::Local(function, local, _) => Owner::Local(function, local),
                _ => continue,
            };
            if let Owner::Local(function, local) = owner
                && self.escapes.has_local(function, local)
            {
                let (ty, size) = type_and_size(program, function, local);
                shared.add_once(owner, || self.layouts.split(program, ty, size));
            }
            shared.of_object[id] = shared.of(owner);
            shared.objects.entry(owner).or_default().push(id);
        }
        let first = shared.variables.len() as u32;
        let constants = program.globals.iter_enumerated().filter(|(_, it)| it.is_constant);
        let named = constants.filter(|(_, it)| {
            it.variable.as_ref().is_some_and(|it| {
                it.name.starts_with(|first: char| first.is_alphabetic() || first == '_')
            })
        });
        for global in named.map(|(id, _)| Some(id)).chain([None]) {
            shared.add_once(Owner::Constant(global), || vec![(Extent::EVERYTHING, None)]);
        }
        shared.constants = first..shared.variables.len() as u32;
        shared
    }

    fn add_heap(&mut self, shared: &mut SharedVariables) {
        let (program, graph) = (self.program, &self.points_to.graph);
        let key = |object: ObjectId| graph.object_type(object).element.ok_or(object);
        let mut placed = Placed::default();
        for (record, object, start) in graph.placed() {
            placed.entry(key(object)).or_default().push((record, start));
        }
        let placed_in = |object: ObjectId| placed.get(&key(object)).map_or(&[][..], Vec::as_slice);

        let mut merged: Vec<(TypeId, ObjectId)> = Vec::new();
        for (id, &object) in graph.objects.iter_enumerated() {
            match object {
                Object::View(record) => merged.push((record, id)),
                Object::Summary(Summary::Objects(ObjectType {
                    element: Some(element), ..
                })) if graph.types.record(element).is_some() => {
                    let members = graph.members(id).map(|(member, _)| member);
                    let is_heap = |&it: &ObjectId| matches!(graph.objects[it], Object::Heap(..));
                    let sites: Vec<_> = members.filter(is_heap).map(|it| (element, it)).collect();
                    if sites.len() >= MIN_MERGED_SITES {
                        merged.extend(sites);
                    }
                }
                _ => {}
            }
        }
        merged.sort_by_key(|&(record, _)| (&graph.types.get(record).name, record));
        for (record, object) in merged {
            let ty = ObjectType::of_block(&graph.types, record);
            shared.of_object[object] =
                shared.add_once(Owner::Summary(record), || self.parts(ty, placed_in(object), true));
        }

        let site = |(id, object): (ObjectId, &Object)| match *object {
            Object::Heap(point, context) => Some((context.unwrap_or(point), point, id)),
            _ => None,
        };
        let mut sites: Vec<(Point, Point, ObjectId)> =
            graph.objects.iter_enumerated().filter_map(site).collect();
        sites.sort_unstable();
        for (named_after, point, object) in sites {
            if shared.of_object[object].is_empty() {
                let mut ty = self.object_types.of_site(point);
                // Without strict aliasing, accesses may go past the end of the inferred type.
                ty.has_tail |= !graph.is_typed && !ty.is_array;
                let is_call = matches!(program.op(point), Op::Call(_));
                let parts = self.parts(ty, placed_in(object), is_call);
                shared.of_object[object] = shared.add(Owner::Heap(named_after), parts);
            }
        }
    }

    fn parts(
        &mut self,
        ty: ObjectType,
        placed: &[(TypeId, Offsets)],
        may_have_header: bool,
    ) -> Vec<Part> {
        let mut parts =
            heap_fields::split(self.program, &self.points_to.graph.types, self.layouts, ty, placed);
        let is_array = parts.iter().any(|part| part.0.offsets.stride() != 0);
        let is_split = parts.len() > 1 || parts.iter().any(|part| part.1.is_some());
        let is_header_used = placed.iter().any(|it| it.1.single().is_some_and(|start| start < 0));
        let has_header = is_header_used || self.has_headers && may_have_header && !is_array;
        parts.extend((has_header && is_split).then(heap_fields::header));
        parts
    }
}

pub(super) fn type_and_size(
    program: &Program,
    function: FunctionId,
    local: LocalId,
) -> (Option<TypeId>, Option<u64>) {
    let local = &program.functions[function].locals[local];
    // A local of unknown size is an array, whatever type it is declared with.
    (local.size.and(local.variable.as_ref()).and_then(|it| it.ty), local.size)
}
