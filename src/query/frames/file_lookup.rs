//! Finds source files by path suffix: `lib/a.c` matches `/src/lib/a.c`.

use std::ops::RangeInclusive;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use crate::program::{FileId, Program, RoutineId};
use crate::text::path_components;

#[derive(Debug)]
pub(super) struct Files {
    components: IndexVec<FileId, Vec<String>>,
    /// For each file, the source functions that have code in it, with their line ranges.
    routines: IndexVec<FileId, Vec<(RoutineId, RangeInclusive<u32>)>>,
}

impl Files {
    pub(super) fn new(program: &Program) -> Self {
        let components = program.files.iter().map(|file| {
            path_components(&file.full_path()).into_iter().map(str::to_owned).collect()
        });
        let headers = program.routines.iter_enumerated();
        let headers = headers.filter_map(|(id, routine)| Some((routine.file?, id, routine.line)));
        let code = program.locations.iter().map(|at| (at.file, at.routine, at.line));
        let mut extents = FxHashMap::default();
        for (file, routine, line) in headers.chain(code) {
            let (first, last) = extents.entry((file, routine)).or_insert((line, line));
            (*first, *last) = (line.min(*first), line.max(*last));
        }
        let mut routines: IndexVec<FileId, Vec<_>> =
            program.files.iter().map(|_| Vec::new()).collect();
        for ((file, routine), (first, last)) in extents {
            routines[file].push((routine, first..=last));
        }
        Self { components: components.collect(), routines }
    }

    /// The files whose paths end with `path`, sorted by id.
    pub(super) fn ending_with(&self, path: &str) -> Vec<FileId> {
        let mut wanted = path_components(path);
        wanted.retain(|component| *component != "..");
        let fits = |file: &FileId| self.shared_end(*file, &wanted) == wanted.len().max(1);
        self.components.indices().filter(fits).collect()
    }

    /// The files that share the longest path suffix with `path`. At least the file name must match.
    pub(super) fn resembling(&self, path: &str) -> Vec<FileId> {
        let wanted = path_components(path);
        let shared = |file: &FileId| self.shared_end(*file, &wanted);
        let longest = self.components.indices().map(|file| shared(&file)).max().unwrap_or(0);
        self.components.indices().filter(|file| shared(file) == longest.max(1)).collect()
    }

    fn shared_end(&self, file: FileId, path: &[&str]) -> usize {
        let pairs = self.components[file].iter().rev().zip(path.iter().rev());
        pairs.take_while(|(known, wanted)| known == *wanted).count()
    }

    pub(super) fn routines_in(&self, file: FileId) -> &[(RoutineId, RangeInclusive<u32>)] {
        &self.routines[file]
    }

    pub(super) fn base_names(&self) -> impl Iterator<Item = &str> {
        self.components.iter().filter_map(|path| path.last().map(String::as_str))
    }

    pub(super) fn are_same(&self, one: FileId, other: FileId) -> bool {
        self.components[one] == self.components[other]
    }

    /// The shortest suffix of the file's path that identifies it uniquely.
    pub(super) fn short_path(&self, file: FileId) -> String {
        let path: Vec<&str> = self.components[file].iter().map(String::as_str).collect();
        let others = self.components.indices().filter(|&other| !self.are_same(file, other));
        let shared = others.map(|other| self.shared_end(other, &path)).max().unwrap_or(0);
        path[path.len().saturating_sub(shared + 1)..].join("/")
    }
}
