//! Evaluates a source expression such as `p->next->size` over the points-to solution, to find the
//! variables that it may denote. A *place* is an object together with byte offsets into it.
//!
//! A pointer parameter is followed into the callers on the queried call stacks, so `*limit` can
//! denote a different variable for each caller.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::points_to::{Object, ObjectId, Pointee, Pointer};
use super::strided_offsets::{Extent, Offsets};
use super::types::{Bytes, Member, Types};
use super::underlying_objects::{Base, UnderlyingObject};
use super::use_def::UseDef;
use super::variables::{Owner, touched};
use super::{CallId, Memory, Referent, Untracked, VariableId};
use crate::program::{
    Field, FunctionId, GlobalId, LocalId, Operand, Point, Program, Register, Shape, SourceVariable,
    TypeId,
};

/// A parameter reached at more offsets than this is assumed recursive, and gets an unknown offset.
const MAX_OFFSETS: usize = 4;

/// Maps a frame number on the queried call stacks to its possible callers, as (frame number, call)
/// pairs. Returns `None` if the query does not restrict the callers.
pub(crate) type Callers<'a> = &'a dyn Fn(u32) -> Option<Vec<(u32, CallId)>>;

#[derive(Clone, Default)]
pub(crate) struct Locations {
    places: Vec<(Holder, Offsets)>,
    /// The places come straight from a points-to set, and have not been filtered by type yet.
    is_unchecked: bool,
    is_member: bool,
    /// The innermost struct member that contains the places. `None` if a type pun led to them.
    pub member: Option<Member>,
    /// For a bit-field, its range of bits, counted from its first byte.
    bits: Option<(i64, i64)>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Holder {
    /// A local in one frame of the queried call stacks, with the frame's number and current point.
    InFrame(u32, Point, LocalId),
    Local(FunctionId, LocalId),
    Global(GlobalId),
    Object(ObjectId),
}

pub(crate) struct Locator<'a> {
    pub program: &'a Program,
    pub memory: &'a Memory,
    pub callers: Callers<'a>,
}

impl Locations {
    pub(crate) fn of_local(frame: u32, point: Point, local: LocalId) -> Self {
        let places = vec![(Holder::InFrame(frame, point, local), Offsets::ZERO)];
        Self { places, ..Self::default() }
    }

    pub(crate) fn of_global(global: GlobalId) -> Self {
        Self { places: vec![(Holder::Global(global), Offsets::ZERO)], ..Self::default() }
    }

    pub(crate) fn first_byte(self) -> Self {
        Self { bits: Some((0, 8)), ..self }
    }

    /// Indexes an array of `count` elements, or does pointer arithmetic if `count` is `None`.
    pub(crate) fn element(mut self, size: u32, count: Option<u32>, index: Option<i64>) -> Self {
        let step = match (index, count) {
            (Some(index), _) => Offsets::exactly(index.saturating_mul(size.into())),
            (None, Some(count)) => Offsets::element(size.max(1), count),
            (None, None) => Offsets::exactly(size.into()).repeated(),
        };
        self.places.iter_mut().for_each(|place| place.1 = place.1.then(step));
        self
    }
}

impl<'a> Locator<'a> {
    pub(crate) fn types(&self) -> &'a Types {
        &self.memory.points_to.graph.types
    }

    /// The places that parameter `index` may point to, in stack frame `frame` of the query.
    pub(crate) fn behind_parameter(
        &self,
        frame: u32,
        function: FunctionId,
        index: usize,
    ) -> Locations {
        let places = self.pointees(frame, function, [Operand::Register(Register::new(index))]);
        Locations { places, ..Locations::default() }
    }

    /// The places that `value` may point to, over all callers of `function`.
    pub(crate) fn behind(&self, function: FunctionId, value: Operand) -> Locations {
        Locations { places: self.pointees(0, function, [value]), ..Locations::default() }
    }

    /// The memory at these places that is not modelled as variables, such as a library's own data.
    pub(crate) fn untracked(&self, at: &Locations) -> Untracked {
        let mut all = Untracked::default();
        at.places.iter().for_each(|&(holder, _)| match holder {
            Holder::Global(global) => all.add_global(self.program, self.memory, global),
            Holder::Object(object) => all.add_object(self.program, self.memory, object),
            Holder::InFrame(..) | Holder::Local(..) => {}
        });
        all
    }

    /// The places of all structs of type `record`. Also includes any other memory that the program
    /// uses as such a struct by computing the address of `member` in it.
    pub(crate) fn all_of_type(&self, record: TypeId, member: &Field) -> Locations {
        let objects = self.memory.points_to.graph.all_records(record);
        let objects = objects.map(|(object, at)| (Holder::Object(object), at));
        let locals = self.memory.calls.functions.iter().flat_map(|&function| {
            let locals = self.program.functions[function].locals.iter_enumerated();
            locals.map(move |(id, it)| (Holder::Local(function, id), &it.variable))
        });
        let globals = self.program.globals.iter_enumerated();
        let declared = globals.map(|(id, it)| (Holder::Global(id), &it.variable)).chain(locals);
        let mut places: FxHashSet<_> =
            objects.chain(declared.flat_map(|it| self.records_in(it, record))).collect();
        let (offset, anywhere) = (member.offset_bits / 8, Locator { callers: &|_| None, ..*self });
        for &function in &self.memory.calls.functions {
            let selected = self.memory.selections(self.program, function, record, offset as u32);
            let back = Offsets::exactly(-(offset as i64));
            let members = anywhere.pointees(0, function, selected).into_iter();
            places.extend(members.map(|(holder, at)| (holder, at.then(back))));
        }
        Locations { places: places.into_iter().collect(), ..Locations::default() }
    }

    /// The places of type `record` within a global or local, according to its declared type.
    fn records_in(
        &self,
        (holder, variable): (Holder, &Option<SourceVariable>),
        record: TypeId,
    ) -> impl Iterator<Item = (Holder, Offsets)> + use<'a> {
        let ty = variable.as_ref().and_then(|it| it.ty);
        let parts = ty.map_or(&[][..], |ty| self.types().records_within(ty));
        parts.iter().filter(move |part| part.1 == record).map(move |part| (holder, part.0))
    }

    /// Evaluates `.field`: the places of that member, given the places `at` of the struct `record`.
    pub(crate) fn member(&self, at: Locations, record: TypeId, field: &Field) -> Locations {
        let start = (field.offset_bits / 8) as u32;
        let end = (field.offset_bits + field.size_bits.max(1)).div_ceil(8) as u32;
        let is_flexible = self.types().array_at(record, start) == Some(u32::MAX);
        let bytes = Bytes { start, end: if is_flexible { u32::MAX } else { end } };
        let was_pun = at.is_member && at.member.is_none();
        let (mut places, is_pun) = self.checked(at, record, Bytes { start, end });
        let member = Member { record: self.types().canonical(record), bytes };
        places.iter_mut().for_each(|place| place.1 = place.1.then(Offsets::exactly(start.into())));
        let first = (field.offset_bits % 8) as i64;
        let is_bit_field = field.size_bits != self.types().get(field.ty).size_bits;
        Locations {
            places,
            is_unchecked: false,
            is_member: true,
            member: (!was_pun && !is_pun).then_some(member),
            bits: is_bit_field.then_some((first, first + field.size_bits as i64)),
        }
    }

    /// Evaluates a dereference: the places that the pointers stored at `at` may point to.
    pub(crate) fn load(&self, at: &Locations) -> Locations {
        let (graph, word) = (&self.memory.points_to.graph, self.program.pointer_size);
        let is_promotable = |function: FunctionId, local| {
            self.memory.underlying[function].promotable(Operand::Local(local)).is_some()
        };
        let (mut places, mut nodes) = (Vec::new(), FxHashSet::default());
        for &(holder, offsets) in &at.places {
            let objects = match holder {
                Holder::InFrame(frame, point, local) if is_promotable(point.function, local) => {
                    places.extend(self.held_by_promotable(frame, point, local));
                    continue;
                }
                Holder::InFrame(_, Point { function, .. }, local)
                | Holder::Local(function, local) => {
                    self.memory.numbering.objects_of(Owner::Local(function, local))
                }
                Holder::Global(global) => self.memory.numbering.objects_of(Owner::Global(global)),
                Holder::Object(ref object) => std::slice::from_ref(object),
            };
            for &object in objects {
                for (object, extent) in self.accessed(object, Extent::new(offsets, word), word) {
                    nodes.extend(graph.held_in(object, extent));
                }
            }
        }
        let addresses = nodes.into_iter().flat_map(|node| graph.addresses_of(Pointer::to(node)));
        places.extend(
            addresses.map(|(object, at)| (Holder::Object(object), at)).collect::<FxHashSet<_>>(),
        );
        Locations { places, is_unchecked: true, ..Locations::default() }
    }

    /// The globals and locals that `view` lies in, so that they can be reported by their own names.
    /// A *view* is one object for all structs of one type that are cast from raw buffers.
    fn declared_under(&self, view: ObjectId) -> Locations {
        let graph = &self.memory.points_to.graph;
        let declared = |(object, at): (ObjectId, Offsets)| {
            let holder = match graph.objects[object] {
                Object::Local(function, local, _) => Holder::Local(function, local),
                Object::Global(global) => Holder::Global(global),
                _ => return None,
            };
            let is_cast = graph.is_small_program() || graph.direct_views(object).contains(&view);
            let is_storage =
                graph.types.has_storage(graph.object_type(object), Extent::new(at, 1), 0);
            (is_cast && is_storage).then_some((holder, at))
        };
        let places = graph.storage_under(view).into_iter().filter_map(declared).collect();
        Locations { places, ..Locations::default() }
    }

    /// The variables that a value of type `ty`, stored at the places `at`, may overlap.
    pub(crate) fn variables(&self, at: Locations, ty: Option<TypeId>) -> FxHashSet<VariableId> {
        self.by_object(at, ty).into_iter().flatten().collect()
    }

    /// The objects, members and functions at these places, as the `points-to` command lists them.
    pub(crate) fn referents(&self, at: Locations, ty: Option<TypeId>) -> Vec<Referent> {
        let graph = &self.memory.points_to.graph;
        let objects = at.places.iter().filter_map(|place| {
            if let Holder::Object(object) = place.0 { Some(object) } else { None }
        });
        let objects = objects.flat_map(|object| graph.expanded(object, Extent::EVERYTHING));
        let functions = objects.filter_map(|(object, _)| match graph.objects[object] {
            Object::Function(function) => Some(function),
            _ => None,
        });
        let is_code = ty.is_some_and(|ty| matches!(self.types().get(ty).shape, Shape::Function));
        let mut referents: Vec<_> =
            functions.filter(|_| is_code || ty.is_none()).map(Referent::Function).collect();
        if !is_code {
            let objects = self.by_object(at, ty).into_iter();
            referents.extend(
                objects.filter_map(|variables| self.memory.common_part(self.program, &variables)),
            );
        }
        referents.sort_unstable();
        referents.dedup();
        referents
    }

    /// Returns the variables overlapped by a value of type `ty` stored at `at`, grouped by object.
    fn by_object(&self, at: Locations, ty: Option<TypeId>) -> Vec<SmallVec<[VariableId; 2]>> {
        let (memory, graph) = (self.memory, &self.memory.points_to.graph);
        let size_of = |ty| self.types().size(ty);
        // A one-element array that ends its struct is a pre-C99 flexible array member.
        let is_flexible = |&ty: &TypeId| {
            at.member.is_some_and(|it| it.bytes.end == u32::MAX)
                && matches!(self.types().get(ty).shape, Shape::Array(Some(it)) if size_of(it) == size_of(ty))
        };
        let size = ty.filter(|ty| !is_flexible(ty)).map(size_of).filter(|&size| size > 0);
        let extent = match (at.bits, size) {
            (Some((start, end)), _) => Extent::of_bits(start, end),
            (None, size) => Extent::of_size(size.map(i64::from)),
        };
        // All structs of one type that are cast from raw buffers share one object, a *view*. In a
        // large program, a member access is assumed not to touch the other views of its buffer.
        let sees_views = !at.is_member || graph.is_small_program();
        let places = match ty.and_then(|ty| self.types().record(ty)) {
            Some(record) => self.checked(at, record, Bytes::default()).0,
            None => at.places,
        };
        let shared = |variables, extent| {
            touched(&memory.shared, variables, extent).map(|id| (None, id)).collect()
        };
        let in_frame = |function: FunctionId, local: LocalId, extent| {
            let frame = &memory.frames[function];
            let variables = frame.of_local.get(local).cloned().unwrap_or_default();
            touched(&frame.variables, variables, extent).map(|id| (Some(function), id)).collect()
        };
        let constant = |global| smallvec![(None, memory.numbering.of_constant(global))];
        let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
        for (holder, offsets) in places {
            let extent = extent.from(offsets);
            match holder {
                Holder::InFrame(_, Point { function, .. }, local)
                | Holder::Local(function, local) => found.push(in_frame(function, local, extent)),
                Holder::Global(global) if self.program.globals[global].is_constant => {
                    found.push(constant(Some(global)))
                }
                Holder::Global(global) => {
                    found.push(shared(memory.numbering.of(Owner::Global(global)), extent))
                }
                Holder::Object(object) => {
                    for (object, extent) in self.accessed(object, extent, size.unwrap_or(1)) {
                        found.push(match graph.objects[object] {
                            Object::Local(function, local, _) => in_frame(function, local, extent),
                            Object::Table(global) => constant(Some(global)),
                            Object::ConstantData => constant(None),
                            _ => shared(memory.numbering.of_object(object), extent),
                        });
                        if matches!(graph.objects[object], Object::View(_)) && seen.insert(object) {
                            let under = self.declared_under(object);
                            found.extend(self.by_object(under.first_byte(), None));
                        }
                        let views = graph.views_over(object, extent).iter().filter(|_| sees_views);
                        found.extend(views.map(|&view| {
                            shared(memory.numbering.of_object(view), Extent::EVERYTHING)
                        }));
                    }
                }
            }
        }
        found
    }

    /// If `object` summarises many, lists the individual objects that a `size`-byte access touches.
    fn accessed(&self, object: ObjectId, extent: Extent, size: u32) -> Vec<(ObjectId, Extent)> {
        let graph = &self.memory.points_to.graph;
        let Some(pool) = graph.objects[object].pool() else {
            return graph.expanded(object, extent);
        };
        let pointee = if graph.is_typed && !graph.is_small(pool) {
            Pointee::Scalar(size)
        } else {
            Pointee::Anything
        };
        graph.accessed_in(pool, pointee).flat_map(|it| graph.expanded(it.0, it.1)).collect()
    }

    /// Filters the places by type, keeping those where a struct `record` with the bytes `member`
    /// can lie. If none is left and a type pun is plausible, returns all places and `true`.
    fn checked(
        &self,
        at: Locations,
        record: TypeId,
        member: Bytes,
    ) -> (Vec<(Holder, Offsets)>, bool) {
        let graph = &self.memory.points_to.graph;
        if !at.is_unchecked || !graph.is_typed || self.types().record(record).is_none() {
            return (at.places, false);
        }
        let record = self.types().canonical(record);
        let narrow = |&(holder, offsets): &(Holder, Offsets)| match holder {
            Holder::Object(object) if graph.objects[object] == Object::ConstantData => {
                let is_data = |&id: &_| Object::of_global(self.program, id) == Object::ConstantData;
                let globals = self.program.globals.indices().filter(is_data);
                let declared =
                    globals.map(|id| (Holder::Global(id), &self.program.globals[id].variable));
                let named: Vec<_> = declared.flat_map(|it| self.records_in(it, record)).collect();
                let is_alone = named.is_empty() && at.places.len() == 1;
                if is_alone { vec![(holder, offsets)] } else { named }
            }
            Holder::Object(object) => {
                let records = graph.narrow(record, member, (object, offsets)).into_iter();
                records.map(|(object, at)| (Holder::Object(object), at)).collect()
            }
            _ => vec![(holder, offsets)],
        };
        let kept: FxHashSet<_> = at.places.iter().flat_map(narrow).collect();
        if kept.is_empty() && graph.may_be_pun(at.places.len()) {
            (at.places, true)
        } else {
            (kept.into_iter().collect(), false)
        }
    }

    /// What a promotable (never address-taken) local points to at this point. If the stores that
    /// reach the point yield nothing, all stores to the local are used.
    fn held_by_promotable(
        &self,
        frame: u32,
        point: Point,
        local: LocalId,
    ) -> Vec<(Holder, Offsets)> {
        let function = &self.program.functions[point.function];
        let chains = UseDef::new(function, &self.memory.underlying[point.function]);
        let of = |values| self.pointees(frame, point.function, chains.originals(values));
        let now = of(chains.stored_in(local, point.instruction));
        if now.is_empty() { of(chains.ever_stored_in(local)) } else { now }
    }

    /// What these values point to. A parameter is replaced by the arguments of the frame's callers.
    fn pointees(
        &self,
        frame: u32,
        function: FunctionId,
        values: impl IntoIterator<Item = Operand>,
    ) -> Vec<(Holder, Offsets)> {
        let (program, memory) = (self.program, self.memory);
        let mut pending: Vec<_> =
            values.into_iter().map(|value| (frame, function, value, Offsets::ZERO)).collect();
        let (mut places, mut seen) =
            (FxHashSet::default(), FxHashMap::<_, SmallVec<[Offsets; 1]>>::default());
        while let Some((frame, function, value, moved)) = pending.pop() {
            let callers = |index: u32| {
                let arguments = (self.callers)(frame)?.into_iter().map(|(outer, call)| {
                    let edge = memory.calls.edges[call];
                    Some((outer, edge.site.function, edge.argument(program, index as usize)?))
                });
                arguments.collect::<Option<Vec<_>>>()
            };
            match memory.underlying[function].of(program, value) {
                UnderlyingObject::Known(Base::Local(local), at) => {
                    places.insert((Holder::Local(function, local), at.then(moved)));
                }
                UnderlyingObject::Known(Base::Global(global), at) => {
                    places.insert((Holder::Global(global), at.then(moved)));
                }
                UnderlyingObject::Known(Base::Parameter(index), at)
                    if !self.is_cast(function, value, index) =>
                {
                    let Some(callers) = callers(index) else {
                        self.add_points_to_set(function, value, moved, &mut places);
                        continue;
                    };
                    let met = seen.entry((frame, index)).or_default();
                    let moved =
                        if met.len() < MAX_OFFSETS { at.then(moved) } else { Offsets::ANYWHERE };
                    if !met.contains(&moved) {
                        met.push(moved);
                        pending.extend(callers.into_iter().map(|it| (it.0, it.1, it.2, moved)));
                    }
                }
                _ => self.add_points_to_set(function, value, moved, &mut places),
            }
        }
        places.into_iter().collect()
    }

    /// Whether `value` is a member address from a cast parameter, as in `&((struct S *)p)->x` with
    /// `void *p`. Following `p` into the callers would lose the type `S`. False in small programs.
    fn is_cast(&self, function: FunctionId, value: Operand, parameter: u32) -> bool {
        let (points_to, graph) = (&self.memory.points_to, &self.memory.points_to.graph);
        let parameter = Operand::Register(Register::from_raw(parameter));
        !graph.is_small_program()
            && points_to.pointers(function, value).any(|it| it.member != Bytes::default())
            && points_to.pointers(function, parameter).any(|it| graph.filter(it.node).is_none())
    }

    fn add_points_to_set(
        &self,
        function: FunctionId,
        value: Operand,
        moved: Offsets,
        places: &mut FxHashSet<(Holder, Offsets)>,
    ) {
        let (points_to, graph) = (&self.memory.points_to, &self.memory.points_to.graph);
        let code = self.program.function_named_by(value).and_then(|it| points_to.object_of(it));
        places.extend(code.map(|it| (Holder::Object(it), Offsets::ZERO)));
        for pointer in points_to.pointers(function, value) {
            let pools =
                graph.addresses_of(pointer).filter(|it| graph.objects[it.0].pool().is_some());
            let records = pools.flat_map(|pool| {
                let erased = self.memory.erasures.behind(function, value);
                erased.flat_map(move |record| graph.narrow(record, Bytes::default(), pool))
            });
            let place = |(object, at): (_, Offsets)| {
                (Holder::Object(object), at.then(pointer.offsets).then(moved))
            };
            places.extend(graph.addresses_of(pointer).map(place));
            places.extend(records.map(place));
        }
    }
}
