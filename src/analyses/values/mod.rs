//! The flow of values through registers, memory, arguments, results and library calls.
//!
//! Each function becomes a list of *transfers*: edges that move a value between registers or memory
//! locations. Each call has *bindings*, which say what memory the callee's pointer parameters point
//! to. Slicing and taint analysis follow both as an IFDS problem (Reps, Horwitz and Sagiv, POPL
//! 1995) whose pushdown rules are made on demand: start at [`value_search`](ValueFlow::trace). Constant
//! propagation puts a linear function on each transfer.
//!
//! ```text
//! y = x + 1;      x → %1;  %1, a constant → %2;  %2 → y
//! ```

mod access_types;
mod accessors;
mod aliasing;
mod call_bindings;
mod callsites;
mod control_dependence;
mod facts;
mod flow_functions;
mod flow_insensitive;
mod function_transfers;
mod integer_transfers;
mod library_calls;
mod locations_and_transfers;
mod memory_access;
mod parameter_targets;
mod register_lifetimes;
mod rules;
mod supergraph;
mod taint_transfers;
mod transfer_builder;
mod value_flow;
mod value_search;

pub(crate) use self::callsites::Callsite;
pub(crate) use self::facts::Fact;
pub(crate) use self::function_transfers::Body;
pub use self::locations_and_transfers::ValueOrigin;
pub(crate) use self::locations_and_transfers::{
    Bits, Endpoint, Storage, Time, Transfer, TransferKind,
};
pub(crate) use self::register_lifetimes::lifetimes;
pub(crate) use self::rules::{Interned, Seed, SeedPlace, Stacks};
pub(crate) use self::supergraph::{EdgeId, EdgeKind, Supergraph, Vertex, start_of};
pub(crate) use self::value_flow::{Tracking, ValueFlow};
pub(crate) use self::value_search::{Event, Trace};
