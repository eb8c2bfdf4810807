//! Dataflow answers for any call stack, from weighted pushdown systems.

pub mod algebra;
mod graph;
pub mod pushdown;
mod text;

#[cfg(feature = "llvm")]
mod program;
