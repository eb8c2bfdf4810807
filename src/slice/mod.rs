//! Program slices: the source lines that a value may flow through, for a given set of call stacks.
//!
//! By default a slice is *thin* (Sridharan, Fink and Bodík, PLDI 2007): it has the lines that compute
//! and copy the value itself, and not those that only make the pointers to it.

mod expectation_target;
mod lines;
mod points_to_paths;
mod seeds;
mod slicer;
mod source_names;
mod witness_path;

pub(crate) use self::expectation_target::ExpectedName;
pub(crate) use self::lines::Note;
pub use self::lines::SliceLine;
pub(crate) use self::points_to_paths::TargetPaths;
pub use self::slicer::{Slice, SliceOptions, Slicer};
pub(crate) use self::source_names::{callee_name, name_of};
pub(crate) use self::witness_path::path_to;
