//! Dataflow answers for any call stack, from weighted pushdown systems.

mod text;

#[cfg(feature = "llvm")]
mod program;
