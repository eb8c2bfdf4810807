//! Text that people write: reading it as they save it, and pointing at their slips.

mod decode;
#[cfg(feature = "llvm")]
mod path;
#[cfg(feature = "llvm")]
mod sources;
mod suggest;
mod syntax_error;

pub(crate) use decode::{decode, read_text};
#[cfg(feature = "llvm")]
pub(crate) use path::{fits_glob, path_components};
#[cfg(feature = "llvm")]
pub(crate) use sources::{SourceFile, Sources};
pub(crate) use suggest::{did_you_mean, nearest};
pub use syntax_error::SyntaxError;
