//! Dataflow answers for any call stack, from weighted pushdown systems.
//!
//! - [`algebra`] has the flow algebras, and [`pushdown`] the engine that they weight.
//! - [`system_file`] solves hand-written systems.
//! - With the default features, `Analyzer` answers questions about LLVM bitcode. Without them, the
//!   crate needs no LLVM.

// The engine uses only part of the modules that it shares with the analyzer.
#![cfg_attr(not(feature = "llvm"), allow(dead_code, unused_imports))]

pub mod algebra;
mod graph;
mod pattern;
pub mod pushdown;
pub mod system_file;
mod text;

#[cfg(feature = "llvm")]
mod allocator;
#[cfg(feature = "llvm")]
mod analyses;
#[cfg(feature = "llvm")]
mod analyzer;
#[cfg(feature = "llvm")]
mod check;
#[cfg(feature = "llvm")]
mod cli;
#[cfg(feature = "llvm")]
mod conditions;
#[cfg(feature = "llvm")]
mod distributive;
#[cfg(feature = "llvm")]
mod frontend;
#[cfg(feature = "llvm")]
mod jobs;
#[cfg(feature = "llvm")]
mod memory;
#[cfg(feature = "llvm")]
mod outline;
#[cfg(feature = "llvm")]
mod outside;
#[cfg(feature = "llvm")]
mod program;
#[cfg(feature = "llvm")]
mod query;
#[cfg(feature = "llvm")]
mod report;
#[cfg(feature = "llvm")]
mod slice;

#[cfg(feature = "llvm")]
pub use {
    analyses::{Origin, Scope, values::ValueOrigin},
    analyzer::{Analyzer, Error, Kind, Options, Results},
    check::public_api::Finding,
    distributive::{Call, FlowFunctions, FlowResults, Instruction, Value},
    outside::{Assumption, AssumptionKind},
    query::{Answer, Fact, PathStep, Position, QueryError, StepKind},
    slice::{Slice, SliceLine, SliceOptions, Slicer},
};

#[cfg(feature = "llvm")]
#[doc(hidden)]
pub use {allocator::Allocator, cli::run_command_line, frontend::on_failed_new};

/// Lets `cargo test --doc` run the guide's examples.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct LibraryGuide;
