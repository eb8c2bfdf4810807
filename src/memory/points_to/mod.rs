//! Inclusion-based, field-sensitive points-to analysis, with the call graph built along with it.
//!
//! Every value may carry an address, whatever its type, so pointers survive integers and bytes.

mod bodies;
mod calls;
mod constructors;
mod dispatch;
mod graph;
mod objects;

use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

use self::calls::{Interface, Site};
use self::constructors::Constructors;
use self::dispatch::Dispatch;
use self::graph::{Event, Graph, SiteId};
pub(crate) use self::graph::{NodeId, Pointer};
pub(crate) use self::objects::{Group, Object, ObjectId};
use super::offsets::{Extent, Offsets};
use super::origins::Origins;
use crate::program::{
    Constant, ConstantId, FunctionId, GlobalId, LocalId, Operand, Point, Program, Register,
};

/// The solved analysis.
pub(crate) struct PointsTo {
    graph: Graph,
    registers: IndexVec<FunctionId, IndexVec<Register, Option<Pointer>>>,
    mixed_constants: FxHashMap<ConstantId, Pointer>,
    /// Each call and a function that it may run.
    pub calls: Vec<(Point, FunctionId)>,
    /// The targets of calls through a group. Number `n` has the `n`th id after the program's.
    pub dispatchers: Vec<Vec<FunctionId>>,
    pub reached: Vec<FunctionId>,
    pub allocations: FxHashMap<Point, Allocation>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Allocation {
    pub object: ObjectId,
    pub is_initialized: bool,
}

struct Solver<'p> {
    program: &'p Program,
    origins: &'p IndexVec<FunctionId, Origins>,
    result: PointsTo,
    /// The node that holds the address of each object that the program names.
    named: FxHashMap<Object, (ObjectId, NodeId)>,
    interfaces: IndexVec<FunctionId, Option<Interface>>,
    sites: IndexVec<SiteId, Site>,
    linked: FxHashSet<(SiteId, FunctionId)>,
    dispatch: Dispatch,
    constructors: Constructors,
    untranslated: Vec<FunctionId>,
    uninitialized: Vec<(GlobalId, ObjectId)>,
}

impl PointsTo {
    /// Analyses what can be reached from `root`. Pointers from outside may call `unknown_code`.
    pub(crate) fn solve(
        program: &Program,
        origins: &IndexVec<FunctionId, Origins>,
        root: FunctionId,
        unknown_code: FunctionId,
    ) -> Self {
        let _span = tracing::info_span!("points-to").entered();
        let mut solver = Solver {
            program,
            origins,
            result: Self {
                graph: Graph::new(),
                registers: index_vec![IndexVec::new(); program.functions.len()],
                mixed_constants: FxHashMap::default(),
                calls: Vec::new(),
                dispatchers: Vec::new(),
                reached: Vec::new(),
                allocations: FxHashMap::default(),
            },
            named: FxHashMap::default(),
            interfaces: index_vec![None; program.functions.len()],
            sites: IndexVec::new(),
            linked: FxHashSet::default(),
            dispatch: Dispatch::new(unknown_code),
            constructors: Constructors::find(program, origins),
            untranslated: Vec::new(),
            uninitialized: Vec::new(),
        };
        solver.interface(root);
        solver.run();
        let graph = &solver.result.graph;
        tracing::debug!(
            nodes = graph.node_count(),
            objects = graph.objects.len(),
            addresses = graph.addresses.len(),
            crowd = solver.result.members(Group::Crowd).count(),
            escaped = solver.result.members(Group::Escaped).count(),
        );
        solver.result
    }

    /// The value of an address or argument whose origin is not known.
    pub(crate) fn pointer(&self, function: FunctionId, operand: Operand) -> Option<Pointer> {
        match operand {
            Operand::Register(register) => self.registers[function][register],
            Operand::Constant(constant) => self.mixed_constants.get(&constant).copied(),
            Operand::Local(_) | Operand::Opaque => None,
        }
    }

    pub(crate) fn targets(&self, node: NodeId) -> impl Iterator<Item = (ObjectId, Offsets)> + '_ {
        let addresses = self.graph.addresses_of(node).iter().map(|&id| self.graph.addresses[id]);
        addresses.map(|address| (address.object, address.offsets))
    }

    pub(crate) fn object(&self, id: ObjectId) -> Object {
        self.graph.objects[id]
    }

    pub(crate) fn members(&self, group: Group) -> impl Iterator<Item = ObjectId> + '_ {
        self.graph.objects.indices().filter(move |&object| self.is_member(group, object))
    }

    pub(crate) fn is_member(&self, group: Group, object: ObjectId) -> bool {
        let is_member_of = |other: Group| self.graph.is_member(other, object);
        is_member_of(group) || self.are_groups_merged() && Group::ALL.into_iter().any(is_member_of)
    }

    /// A group that joins the other is also given it as its content, so the two become one.
    fn are_groups_merged(&self) -> bool {
        self.graph.is_member(Group::Crowd, Group::Escaped.object())
    }
}

impl Solver<'_> {
    fn run(&mut self) {
        loop {
            if let Some(function) = self.untranslated.pop() {
                self.translate(function);
            } else if let Some((global, object)) = self.uninitialized.pop() {
                self.initialize(global, object);
            } else if let Some(event) = self.result.graph.events.pop() {
                match event {
                    Event::Called(site, object) => self.resolve(site, object),
                    Event::CodeJoined(group, address) => self.add_code(group, address),
                }
            } else if !self.result.graph.run() && !self.share_code_if_merged() {
                return;
            }
        }
    }

    fn graph(&mut self) -> &mut Graph {
        &mut self.result.graph
    }

    fn named(&mut self, object: Object) -> (ObjectId, NodeId) {
        *self.named.entry(object).or_insert_with(|| {
            let id = self.result.graph.add_object(object);
            if let Object::Global(global) | Object::Table(global) | Object::Vtable(global) = object
            {
                self.uninitialized.push((global, id));
            }
            (id, self.result.graph.address_node(id))
        })
    }

    fn address_of_local(&mut self, function: FunctionId, local: LocalId) -> Pointer {
        Pointer::to(self.named(Object::Local(function, local)).1)
    }

    fn constant(&mut self, constant: ConstantId) -> Option<Pointer> {
        let (object, offset) = match self.program.constants[constant] {
            Constant::Integer { .. } | Constant::Null => return None,
            Constant::Function(function) => (Object::Function(function), 0),
            Constant::Global { global, offset } => {
                (Object::of_global(self.program, global), offset)
            }
            Constant::Mixed(_) if self.result.mixed_constants.contains_key(&constant) => {
                return Some(self.result.mixed_constants[&constant]);
            }
            Constant::Mixed(ref parts) => {
                let node = self.graph().add_node(false);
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
        let Some(initializer) = &self.program.globals[global].initializer else { return };
        for &(offset, constant) in &initializer.addresses {
            if let Some(address) = self.constant(constant) {
                let extent =
                    Extent::new(Offsets::exactly(offset as i64), self.program.pointer_size);
                self.graph().initialize(object, extent, address);
            }
        }
    }
}
