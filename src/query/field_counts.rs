//! Counts the fields of each struct variable. If a fact holds for all of them, a report prints `s`
//! in place of `s.{a, b}`.

use std::sync::OnceLock;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::answer::Entry;
use crate::analyses::{Listings, Scope, Subject, Universe};
use crate::memory::Memory;
use crate::program::{FunctionId, Program};

pub(crate) struct FieldCounts<'f> {
    memory: &'f Memory,
    listings: Listings<'f>,
    shared: OnceLock<Counts<'f>>,
    frames: IndexVec<FunctionId, OnceLock<Counts<'f>>>,
}

/// Field counts, keyed by the variable's name, its function, and its declaring file and line.
type Counts<'f> = FxHashMap<(String, Option<&'f str>, Option<(&'f str, u32)>), usize>;

impl<'f> FieldCounts<'f> {
    pub(crate) fn new(program: &'f Program, memory: &'f Memory) -> Self {
        let frames = memory.frames.iter().map(|_| OnceLock::new()).collect();
        Self { memory, listings: Listings::new(program, memory), shared: OnceLock::new(), frames }
    }

    /// The number of fields in `whole`, a struct such as `s.range` that contains the entry's field.
    pub(crate) fn count(&self, entry: &Entry, whole: &str) -> usize {
        let known = match entry.universe() {
            Universe::Shared => &self.shared,
            Universe::Frame(function) => &self.frames[function],
        };
        let counts = known.get_or_init(|| self.count_all(entry.universe()));
        let key = (whole.to_owned(), entry.subject.function, entry.subject.declared);
        counts.get(&key).copied().unwrap_or_default()
    }

    fn count_all(&self, universe: Universe) -> Counts<'f> {
        let variables = match universe {
            Universe::Shared => self.memory.shared.len(),
            Universe::Frame(function) => self.memory.frames[function].variables.len(),
        };
        let mut counts = Counts::default();
        for number in self.listings.of(universe).subjects(&(0..variables as u32).collect()).iter() {
            let subject = self.listings.subject(universe, number);
            for name in enclosing_names(&subject) {
                *counts
                    .entry((name.to_owned(), subject.function, subject.declared))
                    .or_default() += 1;
            }
        }
        counts
    }
}

/// For the field `s.range.hi`, the names `s`, `s.range` and `s.range.hi`.
pub(crate) fn enclosing_names<'s>(subject: &'s Subject) -> impl Iterator<Item = &'s str> {
    let name = &*subject.name;
    // Dots in expressions, file names and compiler-generated names are not member accesses.
    let members_from = match subject.scope {
        _ if !subject.operands.is_empty() => name.len(),
        Scope::Heap => name.rfind([':', '#']).unwrap_or_default(),
        _ if subject.declared.is_none() => name.len(),
        _ => 0,
    };
    let dots = name.match_indices('.').filter(move |&(at, _)| at > members_from);
    dots.map(|(at, _)| &name[..at]).chain([name])
}
