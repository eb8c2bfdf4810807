//! The file, line, column and function by which results refer to a place in the source.

use std::fmt;
use std::rc::Rc;
use std::sync::Arc;

use serde::Serialize;

use super::frames::plain_name;
use crate::program::{FunctionId, LocationId, Point, Program, SourceVariable};
use crate::text::{SourceFile, Sources, path_components};

/// A file whose path contains one of these is a system header.
const SYSTEM_FOLDERS: [&str; 11] = [
    "/usr/include/",
    "/usr/local/include/",
    "/include/c++/",
    "/lib/clang/",
    "/lib/gcc/",
    "/lib64/gcc/",
    "/opt/homebrew/",
    "/Windows Kits/",
    "/VC/Tools/MSVC/",
    "/rustc/",
    "/lib/rustlib/",
];

/// A place in the source. Without debug information only the function is known.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[non_exhaustive]
pub struct Position {
    /// The path as it was passed to the compiler. Empty if unknown.
    pub file: String,
    /// The 1-based line, or 0 if unknown.
    pub line: u32,
    /// The 1-based column in bytes, or 0 if unknown.
    pub column: u32,
    /// The function's qualified, demangled name.
    pub function: String,
    /// The file's full path on the machine that compiled it.
    #[serde(skip)]
    pub(crate) full_path: String,
    /// If there is no `file`, the main source file of the function's module.
    #[serde(skip)]
    pub(crate) unit: Option<Arc<str>>,
}

impl Position {
    /// The instruction's position, or its function's if it has no debug location.
    pub(crate) fn of(program: &Program, point: Point) -> Self {
        Self::within(program, point.function, program.instruction(point).location)
    }

    /// The instruction's position, then each call site that it was inlined into. Empty in a
    /// function that pdsan generated, which has no source.
    pub(crate) fn of_frames(program: &Program, point: Point) -> impl Iterator<Item = Self> {
        let function = &program.functions[point.function];
        let innermost = function.routine.map(|_| function.instructions[point.instruction].location);
        std::iter::successors(innermost, |&at| program.locations[at?].inlined_at.map(Some))
            .map(move |location| Self::within(program, point.function, location))
    }

    pub(crate) fn of_function(program: &Program, function: FunctionId) -> Self {
        Self::within(program, function, None)
    }

    /// Where a local is declared, if that is known.
    pub(crate) fn of_declaration(program: &Program, local: &SourceVariable) -> Option<Self> {
        let (file, routine) = (&program.files[local.file?], &program.routines[local.routine?]);
        (local.line > 0).then(|| Self {
            file: file.path.clone(),
            line: local.line,
            column: 0,
            function: routine.name.clone(),
            full_path: file.full_path(),
            unit: None,
        })
    }

    pub(crate) fn within(
        program: &Program,
        function: FunctionId,
        location: Option<LocationId>,
    ) -> Self {
        let function = &program.functions[function];
        let location = location.map(|id| &program.locations[id]);
        let Some(routine) = location.map(|at| at.routine).or(function.routine) else {
            return Self { function: function.symbol.clone(), ..Self::default() };
        };
        let routine = &program.routines[routine];
        let file = location.map(|at| at.file).or(routine.file).map(|id| &program.files[id]);
        Self {
            file: file.map(|file| file.path.clone()).unwrap_or_default(),
            line: location.map_or(routine.line, |at| at.line),
            column: location.map_or(0, |at| at.column),
            function: routine.name.clone(),
            full_path: file.map(|file| file.full_path()).unwrap_or_default(),
            unit: function.unit.clone().filter(|_| file.is_none()),
        }
    }

    pub(crate) fn is_in_system_header(&self) -> bool {
        is_system_path(&self.full_path)
    }

    pub(crate) fn source(&self, sources: &Sources) -> Rc<SourceFile> {
        sources.file(&self.file, &self.full_path)
    }

    /// `file:line:column`, with a path that leads to the file from the working folder.
    pub(crate) fn shown(&self, sources: &Sources) -> String {
        Self { file: self.source(sources).shown_path.clone(), ..self.clone() }.to_string()
    }

    /// The function with its class, but without namespaces and template arguments.
    pub(crate) fn short_function(&self) -> String {
        let name = plain_name(&self.function);
        let start = name.rmatch_indices("::").nth(1).map_or(0, |(at, _)| at + 2);
        name[if name.contains(' ') { 0 } else { start }..].to_owned()
    }

    /// `file:line`, with the path shortened by [`SourceFile::brief_path`].
    pub(crate) fn brief(&self, sources: &Sources) -> String {
        let file = self.source(sources).brief_path().to_owned();
        Self { file, column: 0, ..self.clone() }.to_string()
    }
}

pub(crate) fn is_system_path(path: &str) -> bool {
    let path = format!("/{}", path_components(path).join("/"));
    SYSTEM_FOLDERS.iter().any(|folder| path.contains(folder))
}

/// Prints `file:line:column` without the unknown parts, or the function if there is no file.
impl fmt::Display for Position {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self { file, function, .. } if file.is_empty() => write!(out, "{function}"),
            Self { file, line, column: 0, .. } => write!(out, "{file}:{line}"),
            Self { file, line, column, .. } => write!(out, "{file}:{line}:{column}"),
        }
    }
}
