//! Helpers for text: decoding files, paths and globs, source lines, and the wording of errors.

mod c_literal;
mod decode;
mod file_path;
mod glob;
mod phrases;
mod source_files;
mod suggest;
mod syntax_error;

pub(crate) use c_literal::literal_len;
pub(crate) use decode::{decode, read_text};
pub(crate) use file_path::path_components;
pub(crate) use glob::fits_glob;
pub(crate) use phrases::{counted, with_more};
pub(crate) use source_files::{SourceFile, Sources};
pub(crate) use suggest::{did_you_mean, nearest};
pub use syntax_error::SyntaxError;
