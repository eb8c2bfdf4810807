//! The state that all parts of the value-flow layer share: what is being tracked, and tables for
//! each function and call that are filled on first use.

use std::borrow::Cow;
use std::sync::OnceLock;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::access_types::{TypeTag, TypeTags};
use super::accessors::Accessors;
use super::function_transfers::Body;
use super::locations_and_transfers::{Endpoint, Endpoints, Storage, ValueOrigin};
use super::parameter_targets::ParameterTargets;
use super::register_lifetimes::Lifetime;
use super::supergraph::Supergraph;
use crate::algebra::FactSet;
use crate::analyses::flow::{Flow, Graph};
use crate::graph::Adjacency;
use crate::memory::{CallId, Memory, Period, Untracked, UntrackedMemory};
use crate::outside::{TextModels, TextStatement};
use crate::program::{FunctionId, Program, Register};

/// What kind of value is tracked, which determines the value-flow edges that are built.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tracking {
    /// Any value, through copies and computations, as in slicing.
    Values {
        /// Also follow control dependences.
        control: bool,
        /// Also follow the pointers through which the value is read and written.
        pointers: bool,
    },
    /// Taint: string data and the pointers to it, using the taint rules for library functions.
    Text,
    /// Integers, for constant propagation. Literals keep their values, each phi operand is copied
    /// on its own incoming edge, and functions without a body give unknown values.
    Integers,
}

type Lazy<I, T> = IndexVec<I, OnceLock<T>>;
pub(super) type AccessPathPairs = Vec<(u32, u32)>;

pub(crate) struct ValueFlow<'f> {
    pub flow: &'f Flow,
    pub program: &'f Program,
    pub memory: &'f Memory,
    pub graph: &'f Graph,
    pub(super) tracking: Tracking,
    text_models: Option<&'f TextModels>,
    pub(super) untracked: UntrackedMemory<'f>,
    pub(super) all_untracked: Untracked,
    statements: Lazy<FunctionId, Box<[TextStatement]>>,
    pub(super) bodies: Lazy<FunctionId, Body>,
    pub(super) frames: Lazy<FunctionId, FrameAliases>,
    pub(super) lifetimes: Lazy<FunctionId, IndexVec<Register, Lifetime>>,
    /// Control dependences, for backward searches and for forward ones.
    pub(super) dependences: [Lazy<FunctionId, Adjacency>; 2],
    pub(super) tags: TypeTags,
    /// What parameters lead to: for writes alone, and for reads too.
    pub(super) parameter_targets: [OnceLock<ParameterTargets>; 2],
    /// By whether a search is forward, and whether it wants only what runs beside other threads.
    pub(super) accessors: [[OnceLock<Accessors>; 2]; 2],
    pub(super) bindings: Lazy<CallId, Box<[AccessPathBinding]>>,
    /// For each function, the pairs of its access paths that may be one local of a caller.
    pub(super) aliased_access_paths: OnceLock<Vec<Option<AccessPathPairs>>>,
    /// Mod/ref sets: the shared variables that each function and its callees write, and those that
    /// they read or write.
    pub(super) touched: [OnceLock<Vec<Option<FactSet>>>; 2],
    /// The interprocedural control-flow graph: reversed at index 0, forward at index 1.
    supergraphs: [OnceLock<Supergraph>; 2],
}

/// The aliases of a frame's variables. *Shared* memory is globals, the heap and escaped locals.
pub(super) struct FrameAliases {
    /// For each escaped local, its shared variable and the part of the function after the escape.
    pub escaped: FxHashMap<u32, (u32, Period)>,
    /// For each access path, the shared memory that it may be.
    pub behind: Vec<OnceLock<Behind>>,
    /// The frame variables whose address the function passes to a callee that uses it.
    pub bound: FactSet,
}

/// The shared memory that a parameter may lead to, whoever the caller is.
#[derive(Default)]
pub(super) struct Behind {
    pub storages: Vec<Storage>,
    /// The variables of those that are precise, and of those that are imprecise.
    pub variables: [FactSet; 2],
    /// Whether it may be constant data, or the library's.
    pub origins: Vec<ValueOrigin>,
}

/// An *access path* is memory that a function reaches through a parameter, such as `p->size`. This
/// is the memory of the caller that it stands for at one call.
pub(crate) struct AccessPathBinding {
    /// The callee's access path. The call acts as a copy from `read` into it, and out to `written`.
    pub access_path: Endpoint,
    /// The caller's memory that reads of the access path may see.
    pub read: Endpoints,
    /// The caller's memory that writes to the access path may change.
    pub written: Endpoints,
}

impl<'f> ValueFlow<'f> {
    pub(crate) fn new(
        flow: &'f Flow,
        text_models: Option<&'f TextModels>,
        tracking: Tracking,
    ) -> Self {
        fn lazy<I: index_vec::Idx, T>(count: usize) -> Lazy<I, T> {
            (0..count).map(|_| OnceLock::new()).collect()
        }
        let Flow { program, memory, graph, .. } = flow;
        let (functions, untracked) =
            (program.functions.len(), UntrackedMemory::new(program, memory));
        Self {
            flow,
            program,
            memory,
            graph,
            tracking,
            text_models,
            all_untracked: untracked.all(),
            untracked,
            statements: lazy(functions),
            bodies: lazy(functions),
            frames: lazy(functions),
            lifetimes: lazy(functions),
            dependences: [lazy(functions), lazy(functions)],
            bindings: lazy(memory.calls.edges.len()),
            aliased_access_paths: OnceLock::new(),
            touched: Default::default(),
            tags: TypeTags::default(),
            parameter_targets: Default::default(),
            accessors: Default::default(),
            supergraphs: Default::default(),
        }
    }

    /// The taint sources, sinks and flows that are declared for the function.
    pub(crate) fn statements(&self, function: FunctionId) -> &[TextStatement] {
        let code = &self.program.functions[function];
        let of = || self.text_models.map(|it| it.of(code).into()).unwrap_or_default();
        self.statements[function].get_or_init(of)
    }

    pub(crate) fn supergraph(&self, is_forward: bool) -> &Supergraph {
        self.supergraphs[usize::from(is_forward)]
            .get_or_init(|| Supergraph::new(self.flow, is_forward))
    }

    pub(super) fn tracks_text(&self) -> bool {
        self.tracking == Tracking::Text
    }

    pub(super) fn tracks_integers(&self) -> bool {
        self.tracking == Tracking::Integers
    }

    pub(super) fn follows_control(&self) -> bool {
        matches!(self.tracking, Tracking::Values { control: true, .. })
    }

    /// Whether pdsan generated this function only to forward an indirect call to its targets.
    pub(super) fn is_dispatcher(&self, function: FunctionId) -> bool {
        self.memory.calls.dispatchers.contains(&function.index())
    }

    /// Whether it is a region of a pointer that points-to has lost track of.
    pub(super) fn is_imprecise(&self, storage: Storage) -> bool {
        matches!(storage, Storage::Region(it) if self.memory.imprecise_regions.contains(it.index()))
    }

    pub(super) fn types_may_alias(&self, one: TypeTag, other: TypeTag) -> bool {
        one == TypeTag::ANY
            || other == TypeTag::ANY
            || self.tags.lock().may_alias(self.program, self.memory, [one, other])
    }

    pub(super) fn is_access_path(&self, function: FunctionId, storage: Storage) -> bool {
        matches!(storage, Storage::Frame(it) if self.memory.frames[function].is_access_path(it))
    }

    /// The numbers of the shared variables, library-owned objects included, that `storage` may be.
    pub(crate) fn variables(&self, storage: Storage) -> Cow<'_, FactSet> {
        match storage {
            Storage::Shared(variable) => Cow::Owned([variable].into_iter().collect()),
            Storage::Region(region) => Cow::Borrowed(&self.memory.regions[region]),
            Storage::Library => Cow::Borrowed(&self.all_untracked.library),
            Storage::VariableArguments => Cow::Borrowed(&self.all_untracked.arguments),
            _ => Cow::Owned(FactSet::new()),
        }
    }

    pub(crate) fn is_among(&self, storage: Storage, variables: &FactSet) -> bool {
        match storage {
            Storage::Shared(variable) => variables.contains(variable),
            _ => storage.is_shared() && self.variables(storage).intersects(variables),
        }
    }

    /// Whether the two locations overlap, ignoring aliasing through parameters.
    pub(super) fn overlap(&self, one: Storage, other: Storage) -> bool {
        use Storage::{Argument, Rest, Shared};
        match (one, other) {
            _ if one == other => true,
            (Argument(index), Rest(first)) | (Rest(first), Argument(index)) => first <= index,
            (Rest(_), Rest(_)) => true,
            (Shared(_), Shared(_)) => false,
            (Shared(_), many) => many.is_shared() && self.is_among(one, &self.variables(many)),
            _ => one.is_shared() && self.is_among(other, &self.variables(one)),
        }
    }
}
