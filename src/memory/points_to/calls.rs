//! Passing arguments and results, and seeing through wrappers.

use super::bodies::Lanes;
use super::dispatch::{CallShape, VirtualSlot};
use super::graph::SiteId;
use super::{Allocation, NodeId, Object, ObjectId, Pointer, Solver};
use crate::memory::offsets::{Extent, Offsets};
use crate::memory::origins::{Base, Origin};
use crate::program::{Call, FunctionId, Point, ValueType};

/// The nodes through which a function meets its callers.
#[derive(Clone, Copy)]
pub(super) struct Interface {
    first_parameter: NodeId,
    /// `None` for a wrapper, whose result is worked out for each call.
    pub results: Option<[NodeId; 2]>,
    pub variable_arguments: Option<(ObjectId, NodeId)>,
    /// For an allocator wrapper: the objects of all its callers, which its allocation stands for.
    pub fresh: Option<NodeId>,
}

/// An indirect call, or the calls that a dispatcher makes for many.
#[derive(Clone)]
pub(super) struct Site {
    pub point: Point,
    pub shape: CallShape,
    pub arguments: Vec<Option<Pointer>>,
    pub results: [NodeId; 2],
    pub dispatcher: Option<usize>,
}

impl Interface {
    pub(super) fn parameter(&self, index: usize) -> NodeId {
        self.first_parameter + index
    }
}

impl Solver<'_> {
    /// The function's interface. The first call makes the function reachable.
    pub(super) fn interface(&mut self, id: FunctionId) -> Interface {
        if let Some(known) = self.interfaces[id] {
            return known;
        }
        let (function, returned) = (&self.program.functions[id], self.origins[id].returned);
        let first_parameter = NodeId::new(self.graph().node_count());
        for _ in &function.parameters {
            self.graph().add_node(false);
        }
        let interface = Interface {
            first_parameter,
            results: returned.base().is_none().then(|| self.result_nodes(function.returns)),
            variable_arguments: function.is_variadic.then(|| {
                let area = self.graph().add_object(Object::Scratch);
                (area, self.graph().address_node(area))
            }),
            fresh: matches!(returned.base(), Some(Base::Fresh { .. }))
                .then(|| self.graph().add_node(true)),
        };
        self.interfaces[id] = Some(interface);
        self.untranslated.push(id);
        self.result.reached.push(id);
        interface
    }

    pub(super) fn result_nodes(&mut self, ty: ValueType) -> [NodeId; 2] {
        let first = self.graph().add_node(false);
        [first, if ty == ValueType::Aggregate { self.graph().add_node(false) } else { first }]
    }

    /// The node of what the instruction allocates: its own object, or those of a wrapper's callers.
    pub(super) fn allocate(&mut self, point: Point, is_initialized: bool) -> NodeId {
        match self.interface(point.function).fresh {
            Some(fresh) if self.origins[point.function].allocates_result(point.instruction) => {
                fresh
            }
            _ => self.heap_object(point, is_initialized),
        }
    }

    /// A node with an object for each allocation that the wrapper may return, for a caller that
    /// has no position to name one after.
    fn own_allocations(&mut self, wrapper: FunctionId) -> NodeId {
        let (origins, node) = (&self.origins[wrapper], self.graph().add_node(false));
        for instruction in origins.returned_allocations() {
            let made = self
                .heap_object(Point { function: wrapper, instruction }, origins.returns_initialized);
            self.graph().flow(Pointer::to(made), node);
        }
        node
    }

    fn heap_object(&mut self, point: Point, is_initialized: bool) -> NodeId {
        let (object, node) = self.named(Object::Heap(point));
        let allocation = self.result.allocations.entry(point);
        allocation.or_insert(Allocation { object, is_initialized }).is_initialized |=
            is_initialized;
        node
    }

    pub(super) fn call_directly(
        &mut self,
        point: Point,
        call: &Call,
        callee: FunctionId,
        arguments: &[Option<Pointer>],
    ) -> Lanes {
        self.result.calls.push((point, callee));
        self.pass(Some(point), callee, arguments, call.signature.is_none())
    }

    /// `slot` is `None` for a call that unknown code makes.
    pub(super) fn call_through(
        &mut self,
        point: Point,
        call: &Call,
        callee: Option<Pointer>,
        arguments: Vec<Option<Pointer>>,
        result: ValueType,
        slot: Option<VirtualSlot>,
    ) -> Lanes {
        let shape = CallShape::new(self.program, point.function, call, result, slot);
        let results = self.result_nodes(result);
        let site = self.sites.push(Site { point, shape, arguments, results, dispatcher: None });
        if let Some(callee) = callee {
            self.graph().call(callee.node, site);
        }
        results.map(|node| Some(Pointer::to(node)))
    }

    /// The site's function pointer may point to `object`.
    pub(super) fn resolve(&mut self, site: SiteId, object: ObjectId) {
        match self.result.object(object) {
            Object::Function(callee)
                if self.sites[site].shape.can_call(&self.program.functions[callee]) =>
            {
                self.link(site, callee);
            }
            Object::Group(group) => self.dispatch_through(site, group),
            _ => {}
        }
    }

    pub(super) fn link(&mut self, id: SiteId, callee: FunctionId) {
        if !self.linked.insert((id, callee)) {
            return;
        }
        let Site { point, ref shape, results, dispatcher, .. } = self.sites[id];
        match dispatcher {
            Some(dispatcher) => self.result.dispatchers[dispatcher].push(callee),
            None => self.result.calls.push((point, callee)),
        }
        let repeats_last = shape.repeats_last_argument();
        let arguments = self.sites[id].arguments.clone();
        for (lane, node) in self
            .pass(dispatcher.is_none().then_some(point), callee, &arguments, repeats_last)
            .into_iter()
            .zip(results)
        {
            lane.inspect(|&lane| self.graph().flow(lane, node));
        }
    }

    /// Hands the arguments to the callee, and gives its result. A dispatcher's call has no point.
    fn pass(
        &mut self,
        point: Option<Point>,
        callee: FunctionId,
        arguments: &[Option<Pointer>],
        repeats_last: bool,
    ) -> Lanes {
        let interface = self.interface(callee);
        let parameters = self.program.functions[callee].parameters.len();
        let argument =
            |index: usize| *arguments.get(index).or(arguments.last().filter(|_| repeats_last))?;
        for index in 0..arguments.len().max(parameters + 1) {
            match (argument(index), interface.variable_arguments) {
                (Some(value), _) if index < parameters => {
                    self.graph().flow(value, interface.parameter(index))
                }
                (Some(value), Some((area, _))) => {
                    self.graph().initialize(area, Extent::EVERYTHING, value)
                }
                _ => {}
            }
        }
        for store in self.constructors.lasting(self.program, self.origins, point, callee) {
            if let (Some(this), Some(table)) = (argument(0), self.constant(store.table)) {
                let extent = Extent::new(Offsets::exactly(store.offset), self.program.pointer_size);
                self.graph().store(this.node, extent.from(this.offsets), table);
            }
        }
        let result = match (self.origins[callee].returned, interface.fresh) {
            (Origin::Known(_, offsets), Some(fresh)) => {
                let made = Pointer::to(match point {
                    Some(point) => self.allocate(point, self.origins[callee].returns_initialized),
                    None => self.own_allocations(callee),
                });
                self.graph().flow(made, fresh);
                Some(made.then(offsets))
            }
            (Origin::Known(Base::Parameter(index), offsets), _) => {
                argument(index as usize).map(|value| value.then(offsets))
            }
            _ => {
                return [0, 1]
                    .map(|lane| interface.results.map(|results| Pointer::to(results[lane])));
            }
        };
        [result; 2]
    }
}
