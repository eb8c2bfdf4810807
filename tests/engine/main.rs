//! The engine, used from outside the crate and without LLVM.

mod algebras;
mod explicit_paths;
mod fact_set;
mod generate;
mod laws;
mod published;
mod saturation;
mod solvers;
mod system_file;
mod witnesses;
