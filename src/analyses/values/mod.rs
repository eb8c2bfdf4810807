//! The flow of values through registers, memory, arguments, results and library models.
//!
//! Each function is a list of *transfers*, each of which moves a value from some storage to other
//! storage, and each call has *bindings*, which say what its callee's access paths are. Both are
//! worked out when they are first needed. [`trace`](Values::trace) follows them from the values
//! that were asked about, as an IFDS problem (Reps, Horwitz and Sagiv, POPL 1995) whose pushdown
//! rules are made on demand.
//!
//! ```text
//! y = x + 1;      x → %1;  %1, a constant → %2;  %2 → y
//! ```

mod aliasing;
mod bindings;
mod callsites;
mod control;
mod ends;
mod facts;
mod library;
mod registers;
mod rules;
mod stepping;
mod storage;
mod supergraph;
mod texts;
mod trace;
mod transfers;
mod unordered;

use std::sync::OnceLock;

use index_vec::IndexVec;

use self::aliasing::FrameAliases;
use self::bindings::AccessPathBinding;
pub(crate) use self::callsites::Callsite;
pub(crate) use self::ends::copies;
pub(crate) use self::facts::Fact;
pub(crate) use self::registers::lifetimes;
pub(crate) use self::rules::{Numbering, Seed, SeedPlace, Stacks};
pub use self::storage::ValueOrigin;
pub(crate) use self::storage::{Movement, Storage};
pub(crate) use self::supergraph::{EdgeId, EdgeKind, Supergraph, Vertex};
pub(crate) use self::trace::{Event, Trace};
use self::transfers::Body;
use super::Flow;
use crate::algebra::FactSet;
use crate::memory::{CallId, Untracked, UntrackedMemory};
use crate::outside::{TextModels, TextStatement};
use crate::program::FunctionId;

/// What counts as a flow.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tracking {
    /// Whatever a value is copied or computed from.
    Values {
        /// Also the branches that decide whether that happens.
        control: bool,
        /// Also the addresses through which it is read and written.
        pointers: bool,
    },
    /// Characters, and the pointers that lead to them, with the models' statements about text.
    Text,
}

type Lazy<I, T> = IndexVec<I, OnceLock<T>>;
type AccessPathPairs = Vec<(u32, u32)>;

pub(crate) struct Values<'f> {
    pub flow: &'f Flow,
    tracking: Tracking,
    text_models: &'f TextModels,
    unlisted: UntrackedMemory<'f>,
    all_unlisted: Untracked,
    statements: Lazy<FunctionId, Box<[TextStatement]>>,
    bodies: Lazy<FunctionId, Body>,
    frames: Lazy<FunctionId, FrameAliases>,
    bindings: Lazy<CallId, Vec<AccessPathBinding>>,
    /// For each function, the pairs of its access paths that may be one local of a caller.
    aliased_access_paths: OnceLock<Vec<Option<AccessPathPairs>>>,
    /// The shared memory that each function and its callees write, and that they read or write.
    touched: [OnceLock<Vec<Option<FactSet>>>; 2],
    /// Backwards and forwards.
    supergraphs: [OnceLock<Supergraph>; 2],
}

impl<'f> Values<'f> {
    pub(crate) fn new(flow: &'f Flow, text_models: &'f TextModels, tracking: Tracking) -> Self {
        fn lazy<I: index_vec::Idx, T>(count: usize) -> Lazy<I, T> {
            (0..count).map(|_| OnceLock::new()).collect()
        }
        let functions = flow.program.functions.len();
        let unlisted = UntrackedMemory::new(&flow.program, &flow.memory);
        Self {
            flow,
            tracking,
            text_models,
            all_unlisted: unlisted.all(),
            unlisted,
            statements: lazy(functions),
            bodies: lazy(functions),
            frames: lazy(functions),
            bindings: lazy(flow.memory.calls.edges.len()),
            aliased_access_paths: OnceLock::new(),
            touched: Default::default(),
            supergraphs: Default::default(),
        }
    }

    /// What the models say of text in calls of the function.
    pub(crate) fn statements(&self, function: FunctionId) -> &[TextStatement] {
        let of = || self.text_models.of(&self.flow.program.functions[function]).into();
        self.statements[function].get_or_init(of)
    }

    pub(crate) fn supergraph(&self, is_forward: bool) -> &Supergraph {
        self.supergraphs[usize::from(is_forward)]
            .get_or_init(|| Supergraph::new(self.flow, is_forward))
    }

    fn is_text(&self) -> bool {
        self.tracking == Tracking::Text
    }

    fn follows_control(&self) -> bool {
        matches!(self.tracking, Tracking::Values { control: true, .. })
    }

    /// The function that passes a call on to each target of its pointer, and has no registers.
    fn is_dispatcher(&self, function: FunctionId) -> bool {
        self.flow.memory.calls.dispatchers.contains(&function.index())
    }
}
