//! The flow of values through registers, memory, arguments, results and library calls.
//!
//! Each function becomes a list of *transfers*: edges that move a value between registers or memory
//! locations. Each call has *bindings*, which say what memory the callee's pointer parameters point
//! to. Slicing and taint analysis follow both as an IFDS problem (Reps, Horwitz and Sagiv, POPL
//! 1995) whose pushdown rules are made on demand: start at [`trace`](ValueFlow::trace). Constant
//! propagation puts a linear function on each transfer.
//!
//! ```text
//! y = x + 1;      x → %1;  %1, a constant → %2;  %2 → y
//! ```

mod access_types;
mod accessors;
mod aliasing;
mod bindings;
mod body;
mod callsites;
mod control_dependence;
mod facts;
mod flow_functions;
mod flow_insensitive;
mod integers;
mod library_calls;
mod memory_access;
mod parameter_targets;
mod register_lifetimes;
mod rules;
mod storage;
mod supergraph;
mod text_statements;
mod trace;
mod transfers;
mod value_flow;

pub(crate) use self::body::Body;
pub(crate) use self::callsites::Callsite;
pub(crate) use self::facts::Fact;
pub(crate) use self::register_lifetimes::lifetimes;
pub(crate) use self::rules::{Interned, Seed, SeedPlace, Stacks};
pub use self::storage::ValueOrigin;
pub(crate) use self::storage::{Bits, Endpoint, Storage, Time, Transfer, TransferKind};
pub(crate) use self::supergraph::{EdgeId, EdgeKind, Supergraph, Vertex, start_of};
pub(crate) use self::trace::{Event, Trace};
pub(crate) use self::value_flow::{Tracking, ValueFlow};
