//! Mod/ref analysis: what each instruction may and must read and write, and which functions each
//! call may run.
//!
//! Memory is divided into *variables*: scalars, fields and whole arrays. A *frame* variable belongs
//! to one activation. A *shared* one is in a global, on the heap, or in a local whose address
//! escapes its function. A *region* is a set of shared variables.
//!
//! An address is resolved in the first way that works:
//!
//! 1. by its underlying object, a local or a global, which allows strong updates;
//! 2. as an *access path* from a parameter, such as `p->size`, which each call binds to the
//!    caller's memory;
//! 3. by Andersen's points-to analysis, to a region.

mod access_paths;
mod access_regions;
mod allocators;
mod call_bindings;
mod call_graph;
mod escape_analysis;
mod escaped_locals;
mod expression_locations;
mod field_layout;
mod function_mod_ref;
mod heap_fields;
mod instruction_accesses;
mod object_types;
mod points_to;
mod shared_variables;
mod strided_offsets;
mod struct_coercion;
mod type_based_aliasing;
mod types;
mod underlying_objects;
mod untracked_memory;
mod use_def;
mod variable_names;
mod variables;
mod void_pointers;
mod write_types;

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;

use self::access_paths::find_access_paths;
use self::access_regions::Regions;
use self::allocators::Allocators;
pub(crate) use self::call_graph::{CallEdge, CallGraph, CallId, Outside};
use self::escape_analysis::Escapes;
pub(crate) use self::escaped_locals::{EscapedLocal, EscapedLocals, Period, Rank};
pub(crate) use self::expression_locations::{Locations, Locator};
use self::field_layout::Layouts;
use self::function_mod_ref::Resolver;
pub(crate) use self::function_mod_ref::{Binding, Effect, Frame};
pub(crate) use self::instruction_accesses::Action;
use self::object_types::ObjectTypes;
use self::points_to::{Input, Limits, Pointer, PointsTo};
use self::shared_variables::{Numbering, SharedVariables};
use self::struct_coercion::Coercions;
pub(crate) use self::type_based_aliasing::{AccessType, Overlap};
pub(crate) use self::types::{Member, Types};
pub(crate) use self::underlying_objects::Base;
use self::underlying_objects::{AllUnderlying, UnderlyingObjects, find_underlying_objects};
pub(crate) use self::untracked_memory::{Untracked, UntrackedMemory};
pub(crate) use self::variable_names::{Name, Referent};
pub(crate) use self::variables::{Owner, Place, RegionId, Target, Variable, VariableId};
use self::void_pointers::Erasures;
use self::write_types::WriteTypes;
use crate::algebra::FactSet;
use crate::jobs;

use crate::program::{FunctionId, Operand, Point, Program};

/// Optional assumptions about the program that let the analysis tell more heap objects apart.
#[derive(Clone, Copy, Debug)]
pub(crate) struct MemoryOptions {
    /// A pointer to a struct, class or union points only to memory that can have that type.
    pub strict_aliasing: bool,
    /// A block from a free list or an arena counts as a new object.
    pub custom_allocators: bool,
}

pub(crate) struct Memory {
    pub calls: CallGraph,
    /// The variables that belong to no one activation: globals, the heap and escaped locals.
    pub shared: Vec<Variable>,
    /// The shared variables in each region.
    pub regions: IndexVec<RegionId, FactSet>,
    /// The regions that may be far too large, because points-to analysis has merged objects.
    pub imprecise_regions: FixedBitSet,
    /// Each function's variables and effects. They are empty if the function is unreachable.
    pub frames: IndexVec<FunctionId, Frame>,
    /// The thread-locals that no other thread and no signal handler can reach.
    pub thread_private: FactSet,
    bindings: Vec<Binding>,
    first_binding: Vec<u32>,
    /// The functions whose free lists or arenas are taken to hand out new objects.
    pub custom_allocators: Vec<FunctionId>,
    points_to: PointsTo,
    write_types: WriteTypes,
    numbering: SharedVariables,
    layouts: Layouts,
    escapes: Escapes,
    erasures: Erasures,
    underlying: AllUnderlying,
}

impl Memory {
    /// Analyses a linked program. Also adds *dispatchers* to it: generated functions that each call
    /// all the targets of a group of indirect calls.
    pub(crate) fn new(
        program: &mut Program,
        root: FunctionId,
        outside: Outside,
        options: MemoryOptions,
        jobs: usize,
    ) -> Self {
        let span = tracing::info_span!("types").entered();
        let (mut underlying, (mut types, statics)) =
            jobs::both(jobs, || find_underlying_objects(program), || types::infer(program));
        let allocators = Allocators::find(program, &underlying, &types, options.custom_allocators);
        let object_types =
            ObjectTypes::find(program, &underlying, &statics, &allocators, &mut types);
        drop(span);
        let size = program.functions.iter().map(|function| function.instructions.len()).sum();
        let limits = Limits::for_program(size);
        let is_large = options.strict_aliasing && !limits.is_small;
        let find_erasures =
            |program: &Program, underlying: &_, types: &Types, calls: Option<&CallGraph>| {
                let input = void_pointers::Input {
                    program,
                    underlying,
                    statics: &statics,
                    allocators: &allocators,
                    types,
                    calls,
                };
                if is_large { Erasures::find(input) } else { Erasures::default() }
            };
        let erasures = find_erasures(program, &underlying, &types, None);
        erasures.puns.iter().for_each(|&(one, other)| types.note_pun(one, other));
        types.chain_puns();
        let input = Input {
            program,
            underlying: &underlying,
            statics: &statics,
            allocators: &allocators,
            object_types: &object_types,
            erasures: &erasures,
            limits,
            root,
            unknown_code: outside.unknown_code,
            is_typed: options.strict_aliasing,
        };
        let points_to = PointsTo::solve(input, types);
        let _span = tracing::info_span!("effects").entered();
        let calls = CallGraph::new(program, &points_to.calls, outside);
        let program = &*program;
        underlying.resize_with(program.functions.len(), UnderlyingObjects::default);
        let mut layouts = Layouts::default();
        let ((erasures, coercions), (access_paths, escapes)) = jobs::both(
            jobs,
            || {
                let erasures =
                    find_erasures(program, &underlying, &points_to.graph.types, Some(&calls));
                (erasures, Coercions::find(program, &underlying, &calls))
            },
            || {
                let access_paths =
                    find_access_paths(program, &underlying, &points_to, &calls, &mut layouts);
                let escapes = Escapes::find(program, &underlying, &calls, &access_paths);
                (access_paths, escapes)
            },
        );
        let numbering = Numbering {
            program,
            points_to: &points_to,
            object_types: &object_types,
            escapes: &escapes,
            layouts: &mut layouts,
            has_headers: allocators.has_headers(),
        };
        let mut numbered = numbering.number();
        let has_threads = calls.detached().next().is_some();
        let mut resolver = Resolver {
            coercions: &coercions,
            erasures: &erasures,
            program,
            underlying: &underlying,
            points_to: &points_to,
            escapes: &escapes,
            access_paths: &access_paths,
            regions: Regions::new(program, &points_to, &numbered, &calls.reentrant),
            layouts: &mut layouts,
            has_threads,
        };

        let mut frames: IndexVec<FunctionId, Frame> =
            program.functions.iter().map(|_| Frame::default()).collect();
        for &function in &calls.functions {
            frames[function] = resolver.frame(function);
        }
        let (mut bindings, mut first_binding) = (Vec::new(), vec![0]);
        for &edge in &calls.edges {
            resolver.bind(edge, &frames[edge.site.function], &frames[edge.callee], &mut bindings);
            first_binding.push(bindings.len() as u32);
        }
        resolver.pair_escaped_locals(&mut frames);

        let Regions { sets: regions, imprecise: imprecise_regions, .. } = resolver.regions;
        let shared = std::mem::take(&mut numbered.variables);
        tracing::debug!(
            functions = calls.functions.len(),
            calls = calls.edges.len(),
            shared = shared.len(),
            regions = regions.len(),
            bindings = bindings.len(),
        );
        Self {
            thread_private: thread_private(program, &shared, &calls, &escapes),
            calls,
            shared,
            regions,
            imprecise_regions,
            frames,
            bindings,
            first_binding,
            custom_allocators: allocators.custom().collect(),
            points_to,
            write_types: WriteTypes::new(statics),
            numbering: numbered,
            layouts,
            escapes,
            erasures,
            underlying,
        }
    }

    pub(crate) fn variable(&self, (function, number): VariableId) -> &Variable {
        &function.map_or(&self.shared, |function| &self.frames[function].variables)[number as usize]
    }

    /// Returns two flags: whether strict aliasing may have ruled out some aliases, and whether the
    /// extra type-based assumptions for large programs were made.
    pub(crate) fn reliance_on_types(&self) -> (bool, bool) {
        let graph = &self.points_to.graph;
        let is_large = !graph.is_small_program();
        (is_large || graph.has_filtered(), is_large)
    }

    /// Whether the instruction, possibly inside an allocator, may allocate the heap object `owner`.
    pub(crate) fn allocates(&self, point: Point, owner: Owner) -> bool {
        let blocks = self.points_to.allocations.get(&point).into_iter().flat_map(|it| &it.blocks);
        let graph = &self.points_to.graph;
        let objects = blocks.flat_map(|&node| graph.addresses_of(Pointer::to(node)));
        let objects =
            objects.flat_map(|it| graph.expanded(it.0, strided_offsets::Extent::EVERYTHING));
        let mut variables = objects.flat_map(|it| self.numbering.of_object(it.0));
        variables.any(|it| self.shared[it as usize].owner == owner)
    }

    /// The ids of the shared variables for constant globals and literals. No region contains them.
    pub(crate) fn constants(&self) -> std::ops::Range<u32> {
        self.numbering.constants.clone()
    }

    /// The address's underlying object, and the offset into that object if it is a constant.
    pub(crate) fn distance_from_base(
        &self,
        program: &Program,
        function: FunctionId,
        address: Operand,
    ) -> Option<(Base, Option<i64>)> {
        match self.underlying[function].of(program, address) {
            underlying_objects::UnderlyingObject::Known(base, offsets) => {
                Some((base, offsets.single()))
            }
            _ => None,
        }
    }

    /// The address's underlying object, if it can be found without points-to analysis.
    pub(crate) fn base_of(
        &self,
        program: &Program,
        function: FunctionId,
        address: Operand,
    ) -> Option<Base> {
        self.underlying[function].of(program, address).base()
    }
}

fn thread_private(
    program: &Program,
    shared: &[Variable],
    calls: &CallGraph,
    escapes: &Escapes,
) -> FactSet {
    // A signal handler sees the thread-locals of the thread that it interrupts.
    if program.shares_thread_locals || calls.signal_handlers(program).next().is_some() {
        return FactSet::new();
    }
    let is_private = |variable: &Variable| match variable.owner {
        Owner::Global(id) => program.globals[id].is_thread_local && !escapes.has_global(id),
        _ => false,
    };
    shared.iter().zip(0..).filter(|(variable, _)| is_private(variable)).map(|(_, id)| id).collect()
}
