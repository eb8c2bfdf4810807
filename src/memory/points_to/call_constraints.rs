//! The constraints for one call of a known function: arguments flow to parameters and results flow
//! back. A C++ template gets a context per call site, and an allocator a heap object per call site.

use super::call_nodes::{Caller, Instance, Returned};
use super::graph::Filter;
use super::{Context, Object, Pointee, Pointer, SetId, Solver};
use crate::memory::allocators::Allocator;
use crate::memory::strided_offsets::{Extent, Offsets};
use crate::memory::types::ObjectType;
use crate::memory::underlying_objects::{Base, UnderlyingObject};
use crate::program::{Function, FunctionId, Op, Point, TypeId, ValueType, call_at};

impl<'p> Solver<'p> {
    /// The graph nodes of a function in one calling context. On first use, creates the nodes and
    /// queues the function's instructions to be translated into constraints.
    pub(super) fn instance(&mut self, id: FunctionId, context: Context) -> Instance {
        if let Some(&known) = self.instance_ids.get(&(id, context)) {
            return self.instances[known];
        }
        let (function, allocator) =
            (&self.input.program.functions[id], self.input.allocators.get(id));
        if context.is_some() {
            let Some(left) = self.context_budget.checked_sub(function.instructions.len()) else {
                return self.instance(id, None);
            };
            self.context_budget = left;
        }
        let first_parameter = SetId::new(self.graph().node_count());
        for &pointee in &self.input.statics[id].parameters {
            let filter = self.filter(pointee);
            self.graph().add_node(filter);
        }
        let result = function.result_type.and_then(|ty| self.result.graph.types.get(ty).pointee());
        let instance = Instance {
            function: id,
            context,
            first_parameter,
            results: self.result_nodes(function.returns, result.filter(|_| function.is_as_written)),
            variable_arguments: function.is_variadic.then(|| {
                let area = self.graph().add_object(Object::Scratch, ObjectType::default());
                (area, self.graph().address_node(area))
            }),
            fresh: allocator.map(|_| self.graph().add_unbounded_node(None)),
        };
        let number = self.instances.push(instance);
        self.instance_ids.insert((id, context), number);
        self.untranslated.push(number);
        self.result.calls.reached.push(id);
        for &(source, offsets) in allocator.into_iter().flat_map(|it| &it.sources) {
            let (block, fresh) = (self.block(source, context), instance.fresh.map(Pointer::to));
            // The caller's object starts at the returned pointer, so the block starts before it.
            let back =
                offsets.single().map_or(Offsets::ANYWHERE, |offset| Offsets::exactly(-offset));
            fresh.inspect(|fresh| self.graph().flow(fresh.then(back), block));
        }
        instance
    }

    /// The filter that rejects addresses incompatible with `pointee`, if that is a struct or union.
    pub(super) fn filter(&self, pointee: Option<TypeId>) -> Option<Filter> {
        let types = &self.result.graph.types;
        let record = types.record(types.element(pointee.filter(|_| self.input.is_typed)?)?)?;
        Some(Filter::new(types, record))
    }

    pub(super) fn result_nodes(&mut self, ty: ValueType, pointee: Option<TypeId>) -> [SetId; 2] {
        let filter = self.filter(pointee.filter(|_| ty == ValueType::Pointer));
        let first = self.graph().add_node(filter);
        [first, if ty == ValueType::Aggregate { self.graph().add_node(None) } else { first }]
    }

    /// If `point` allocates a block that its function returns, the description of that allocator.
    pub(super) fn returning(&self, point: Point) -> Option<&'p Allocator> {
        let allocator = self.input.allocators.get(point.function);
        allocator.filter(|it| it.sources.iter().any(|source| source.0 == point))
    }

    /// The node for the block allocated at `point`. It holds this site's heap object or, if the
    /// enclosing allocator returns the block, the heap objects of that allocator's call sites.
    pub(super) fn allocate(
        &mut self,
        point: Point,
        context: Context,
        is_initialized: bool,
    ) -> SetId {
        let block = self.block(point, context);
        let blocks = &mut self.result.allocations.entry(point).or_default().blocks;
        blocks.extend((!blocks.contains(&block)).then_some(block));
        if self.returning(point).is_none() {
            let own = self.heap_object(point, context, is_initialized);
            self.graph().flow(own, block);
        }
        let is_call = matches!(self.input.program.op(point), Op::Call(_));
        if is_initialized && !is_call {
            self.result.allocations.entry(point).or_default().filled.push(block);
        }
        block
    }

    /// Connects the arguments to the callee's parameters, and returns the call's result.
    pub(super) fn pass(
        &mut self,
        caller: Caller,
        callee: FunctionId,
        arguments: &[Option<Pointer>],
        repeats_last: bool,
    ) -> Returned {
        let (program, underlying) = (self.input.program, self.input.underlying);
        let instance = self.instance(callee, self.context_of(caller, &program.functions[callee]));
        let parameters = program.functions[callee].parameters.len();
        let argument =
            |index: usize| *arguments.get(index).or(arguments.last().filter(|_| repeats_last))?;
        for index in 0..arguments.len().max(parameters + 1) {
            match (argument(index), instance.variable_arguments) {
                (Some(value), _) if index < parameters => {
                    self.graph().flow(value, instance.parameter(index))
                }
                (Some(value), Some((area, _))) => {
                    self.graph().initialize(area, Extent::EVERYTHING, value)
                }
                _ => {}
            }
        }
        for store in self.constructors.lasting(program, underlying, caller.point, callee) {
            if let (Some(this), Some(table)) = (argument(0), self.constant(store.table)) {
                let extent = Extent::new(Offsets::exactly(store.offset), program.pointer_size);
                self.graph().store(this, extent, Pointee::Anything, table);
            }
        }
        let moved =
            |&(index, offsets): &(u32, Offsets)| Some(argument(index as usize)?.then(offsets));
        let rest = instance.results.map(|node| Some(Pointer::to(node)));
        let (Some(allocator), Some(fresh)) = (self.input.allocators.get(callee), instance.fresh)
        else {
            return match underlying[callee].returned {
                UnderlyingObject::Known(Base::Parameter(index), offsets) => {
                    Returned { own: Vec::new(), rest: [moved(&(index, offsets)); 2] }
                }
                _ => Returned { own: Vec::new(), rest },
            };
        };
        let site = caller.point.filter(|&it| self.is_foreseen(it, callee));
        let block = Pointer::to(match site {
            Some(point) => self.allocate(point, caller.context, allocator.is_initialized),
            None => self.own_blocks(allocator),
        });
        self.graph().flow(block, fresh);
        let wrapper = site.and_then(|it| Some((it, self.input.allocators.get(it.function)?)));
        let is_left_to_callers = wrapper.is_some_and(|it| it.1.copies.contains(&it.0.instruction));
        for &index in allocator.copied.iter().filter(|_| !is_left_to_callers) {
            let Some(source) = argument(index as usize) else { continue };
            let pointee = self.result.pointee(program, callee, Pointee::Scalar(1));
            self.graph().copy(block, source, Extent::of_size(None), pointee);
            if let Some(point) = caller.point
                && let Some(&given) = call_at(program, point).arguments.get(index as usize)
            {
                self.copy_erased(point.function, [given; 2], block, source);
            }
        }
        Returned { own: allocator.passed.iter().filter_map(moved).chain([block]).collect(), rest }
    }

    /// Whether the call was known to run this allocator before points-to analysis, by name or by
    /// signature. Only such a call is an allocation site.
    pub(super) fn is_foreseen(&self, site: Point, callee: FunctionId) -> bool {
        let program = self.input.program;
        self.input.allocators.run_by(program, call_at(program, site)).any(|it| it.0 == callee)
    }

    /// The callee's context: a template is analysed once per call site in non-template code.
    fn context_of(&self, caller: Caller, callee: &Function) -> Context {
        let program = self.input.program;
        let is_template = |function: &Function| {
            function.routine.is_some_and(|id| {
                let name = &program.routines[id].name;
                name.starts_with("std::") || name.contains('<') && !name.contains("operator<")
            })
        };
        let point = caller.point.filter(|_| is_template(callee))?;
        caller.context.or((!is_template(&program.functions[point.function])).then_some(point))
    }

    fn block(&mut self, point: Point, context: Context) -> SetId {
        let block = self.blocks.entry((point, context));
        *block.or_insert_with(|| self.result.graph.add_unbounded_node(None))
    }

    /// A node that points to the heap objects allocated inside the allocator. It is the result of
    /// allocator calls that get no heap object of their own (see `is_foreseen`).
    fn own_blocks(&mut self, allocator: &Allocator) -> SetId {
        let node = self.graph().add_node(None);
        for &(source, _) in &allocator.sources {
            let made = self.heap_object(source, None, allocator.is_initialized);
            self.graph().flow(made, node);
        }
        node
    }

    fn heap_object(&mut self, point: Point, context: Context, is_initialized: bool) -> Pointer {
        let node = self.named(Object::Heap(point, context)).1;
        let uninitialized = &mut self.result.allocations.entry(point).or_default().uninitialized;
        if !is_initialized && !uninitialized.contains(&node) {
            uninitialized.push(node);
        }
        Pointer::to(node)
    }
}
