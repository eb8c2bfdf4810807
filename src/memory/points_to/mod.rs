//! Andersen's inclusion-based points-to analysis, which builds the call graph as it goes.
//!
//! `p = &a; q = p; *q = &b` gives the constraints `a ∈ p`, `p ⊆ q` and `b ∈ *q`, so `a` points to
//! `b`. This folder makes constraints from instructions and calls, and [`graph`] solves them.
//!
//! It is field-sensitive, by byte offset and stride. A value of any type may carry an address, so
//! pointers survive casts to integers and bytewise copies. C++ templates are analysed in a separate
//! *context* for each call from non-template code, which keeps different containers distinct.
//! A points-to set that grows too large *collapses* into one summary object.

mod call_constraints;
mod call_nodes;
mod graph;
mod indirect_calls;
mod instructions;
mod objects;
mod vtable_stores;

use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use self::call_nodes::{CallShape, Instance, InstanceId, Site};
use self::graph::SiteId;
pub(crate) use self::graph::{ConstraintGraph, Limits, Pointer, SetId};
pub(crate) use self::objects::{Context, Object, ObjectId, Pointee, Pool, Summary};
use self::vtable_stores::Constructors;
use super::call_graph::FoundCalls;

use super::allocators::Allocators;
use super::object_types::ObjectTypes;
use super::strided_offsets::{Extent, Offsets};
use super::types::{ObjectType, StaticTypes, Types};
use super::underlying_objects::AllUnderlying;
use super::void_pointers::Erasures;
use crate::program::{
    Constant, ConstantId, FunctionId, GlobalId, Operand, Point, Program, Register, TypeId,
};

#[derive(Default)]
pub(crate) struct PointsTo {
    pub graph: ConstraintGraph,
    /// For each function, the values of its registers in each of its contexts.
    registers: IndexVec<FunctionId, Vec<IndexVec<Register, Option<Pointer>>>>,
    mixed_constants: FxHashMap<ConstantId, Pointer>,
    pub calls: FoundCalls,
    pub allocations: FxHashMap<Point, Allocation>,
    allocators: FxHashSet<FunctionId>,
    functions: FxHashMap<FunctionId, ObjectId>,
}

/// The blocks that one instruction allocates, as the nodes that hold their addresses.
#[derive(Debug, Default)]
pub(crate) struct Allocation {
    /// The new block's node in each context in which the instruction is analysed.
    pub blocks: SmallVec<[SetId; 1]>,
    /// The blocks that are uninitialised when they are allocated here, as with `malloc`.
    pub uninitialized: SmallVec<[SetId; 1]>,
    /// The blocks that the allocation also initialises, as with `calloc`.
    pub filled: SmallVec<[SetId; 1]>,
}

#[derive(Clone, Copy)]
pub(super) struct Input<'p> {
    pub program: &'p Program,
    pub underlying: &'p AllUnderlying,
    pub statics: &'p IndexVec<FunctionId, StaticTypes>,
    pub allocators: &'p Allocators,
    pub object_types: &'p ObjectTypes,
    pub erasures: &'p Erasures,
    pub limits: Limits,
    pub root: FunctionId,
    /// The stub that stands for any callee outside the analysed program.
    pub unknown_code: FunctionId,
    pub is_typed: bool,
}

struct Solver<'p> {
    input: Input<'p>,
    result: PointsTo,
    /// For each global, local, function and heap site: its object id, and a node that points to it.
    named: FxHashMap<Object, (ObjectId, SetId)>,
    instances: IndexVec<InstanceId, Instance>,
    instance_ids: FxHashMap<(FunctionId, Context), InstanceId>,
    /// The remaining budget, in instructions, for analysing templates separately per call site.
    context_budget: usize,
    /// For each allocating instruction and context, the node that holds its heap objects.
    blocks: FxHashMap<(Point, Context), SetId>,
    sites: IndexVec<SiteId, Site>,
    linked: FxHashSet<(SiteId, ObjectId)>,
    /// The program's indirect calls, each with one object that its pointer may point to.
    candidates: Vec<(SiteId, Object)>,
    dispatchers: FxHashMap<(ObjectId, CallShape), SiteId>,
    constructors: Constructors,
    /// For each struct type, the target node and the source node shared by all copies that may move
    /// such a struct through pointers to bytes or numbers, such as `char *`.
    text_copies: FxHashMap<TypeId, [SetId; 2]>,
    untranslated: Vec<InstanceId>,
    uninitialized: Vec<(GlobalId, ObjectId)>,
}

impl PointsTo {
    /// Runs the analysis on all functions that are reachable from `input.root`.
    pub(super) fn solve(input: Input, types: Types) -> Self {
        let _span = tracing::info_span!("points-to").entered();
        let Input { program, limits, .. } = input;
        let mut solver = Solver {
            input,
            result: Self {
                graph: ConstraintGraph::new(types, input.is_typed, limits),
                registers: index_vec![Vec::new(); program.functions.len()],

                allocators: input.allocators.callees_first().collect(),
                ..Self::default()
            },
            named: FxHashMap::default(),
            instances: IndexVec::new(),
            instance_ids: FxHashMap::default(),
            context_budget: limits.in_contexts,
            blocks: FxHashMap::default(),
            sites: IndexVec::new(),
            linked: FxHashSet::default(),
            candidates: Vec::new(),
            dispatchers: FxHashMap::default(),
            constructors: Constructors::find(program, input.underlying),
            text_copies: FxHashMap::default(),
            untranslated: Vec::new(),
            uninitialized: Vec::new(),
        };
        solver.instance(input.root, None);
        solver.run();
        let Solver { result, instances, .. } = solver;

        tracing::debug!(
            instances = instances.len(),
            nodes = result.graph.node_count(),
            objects = result.graph.objects.len(),
            addresses = result.graph.addresses.len(),
            collapsed = result.graph.members(Pool::Collapsed.object()).count(),
            escaped = result.graph.members(Pool::Escaped.object()).count(),
        );
        result
    }

    /// The operand's points-to set in each context. Empty for a local's or global's direct address.
    pub(crate) fn pointers(
        &self,
        function: FunctionId,
        operand: Operand,
    ) -> impl Iterator<Item = Pointer> + '_ {
        let (register, constant) = match operand {
            Operand::Register(register) => (Some(register), None),
            Operand::Constant(constant) => (None, self.mixed_constants.get(&constant).copied()),
            Operand::Local(_) | Operand::Opaque => (None, None),
        };
        self.registers[function].iter().filter_map(move |values| values[register?]).chain(constant)
    }

    /// Whether the function is an allocator, whose call sites each get their own heap object.
    pub(crate) fn is_allocator(&self, function: FunctionId) -> bool {
        self.allocators.contains(&function)
    }

    /// The object for a function's address. `None` if that address is never taken.
    pub(crate) fn object_of(&self, function: FunctionId) -> Option<ObjectId> {
        self.functions.get(&function).copied()
    }

    /// The type to assume for an access in `function`: `typed` if the code is unoptimised and
    /// strict aliasing is on, and otherwise `Pointee::Anything`.
    pub(crate) fn pointee(
        &self,
        program: &Program,
        function: FunctionId,
        typed: Pointee,
    ) -> Pointee {
        let is_typed = self.graph.is_typed && program.functions[function].is_as_written;
        if is_typed { typed } else { Pointee::Anything }
    }
}

impl Solver<'_> {
    fn run(&mut self) {
        loop {
            if let Some(instance) = self.untranslated.pop() {
                self.translate(instance);
            } else if let Some((global, object)) = self.uninitialized.pop() {
                self.initialize(global, object);
            } else if let Some((site, object)) = self.result.graph.calls.pop() {
                self.resolve(site, object);
            } else if !self.result.graph.run()
                && !self.result.graph.widen()
                && !self.link_stranded()
            {
                return;
            }
        }
    }

    fn graph(&mut self) -> &mut ConstraintGraph {
        &mut self.result.graph
    }

    /// For a `memcpy` on `void *` operands, adds a copy for each struct type that was cast to those
    /// operands, in case their points-to sets have collapsed and lost those structs.
    fn copy_erased(
        &mut self,
        function: FunctionId,
        operands: [Operand; 2],
        to: Pointer,
        from: Pointer,
    ) {
        let graph = &mut self.result.graph;
        for (record, is_text) in self.input.erasures.copied(function, operands) {
            let (extent, bytes) =
                (Extent::new(Offsets::ZERO, graph.types.size(record)), Pointee::Scalar(1));
            // Copies through `char *` and the like are numerous, so all of them share one copy
            // constraint per struct type, from every source to every target.
            if is_text {
                let [targets, sources] = *self.text_copies.entry(record).or_insert_with(|| {
                    let ends = [(); 2].map(|()| graph.add_unbounded_node(None));
                    graph.copy(Pointer::to(ends[0]), Pointer::to(ends[1]), extent, bytes);
                    ends
                });
                graph.find_records(to, record, [targets; 2]);
                graph.find_records(from, record, [sources; 2]);
                continue;
            }
            let [targets, sources] = [to, from].map(|end| {
                let [pooled, viewed] = [(); 2].map(|()| graph.add_unbounded_node(None));
                graph.find_records(end, record, [pooled, viewed]);
                [end, Pointer::to(pooled).then(end.offsets), Pointer::to(viewed)]
            });
            graph.copy_all(&targets, &sources, extent, bytes);
        }
    }

    fn named(&mut self, object: Object) -> (ObjectId, SetId) {
        let (Input { program, object_types, is_typed, .. }, graph) =
            (self.input, &mut self.result.graph);
        *self.named.entry(object).or_insert_with(|| {
            let ty = match object {
                _ if !is_typed => ObjectType::default(),
                Object::Global(global) | Object::Table(global) => {
                    object_types.of_global(program, &graph.types, global)
                }
                Object::Local(function, local, _) => {
                    object_types.of_local(program, &graph.types, function, local)
                }
                Object::Heap(site, _) => object_types.of_site(site),
                _ => ObjectType::default(),
            };
            let id = graph.add_object(object, ty);
            match object {
                Object::Global(global) | Object::Table(global) | Object::Vtable(global) => {
                    self.uninitialized.push((global, id))
                }
                Object::Function(function) => {
                    graph.note_signature(id, program.functions[function].signature);
                    self.result.functions.insert(function, id);
                }
                _ => {}
            }
            (id, graph.address_node(id))
        })
    }

    fn constant(&mut self, constant: ConstantId) -> Option<Pointer> {
        let program = self.input.program;
        let (object, offset) = match program.constants[constant] {
            Constant::Integer { .. } | Constant::Null => return None,
            Constant::Function(function) => (Object::Function(function), 0),
            Constant::Global { global, offset } => (Object::of_global(program, global), offset),
            Constant::Mixed(_) if self.result.mixed_constants.contains_key(&constant) => {
                return Some(self.result.mixed_constants[&constant]);
            }
            Constant::Mixed(ref parts) => {
                let node = self.graph().add_node(None);
                for &part in parts {
                    if let Some(address) = self.constant(part) {
                        self.graph().flow(address.then(Offsets::ANYWHERE), node);
                    }
                }
                self.result.mixed_constants.insert(constant, Pointer::to(node));
                return Some(Pointer::to(node));
            }
        };
        Some(Pointer::to(self.named(object).1).then(Offsets::exactly(offset)))
    }

    fn initialize(&mut self, global: GlobalId, object: ObjectId) {
        let program = self.input.program;
        let Some(initializer) = &program.globals[global].initializer else { return };
        for &(offset, constant) in &initializer.addresses {
            if let Some(address) = self.constant(constant) {
                let extent = Extent::new(Offsets::exactly(offset as i64), program.pointer_size);
                self.graph().initialize(object, extent, address);
            }
        }
    }
}
