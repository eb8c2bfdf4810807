//! How many fields each struct has, so that one whose fields all agree can go by its own name.

use std::sync::OnceLock;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::Entry;
use crate::analyses::{Flow, Listings, Scope, Subject, Universe};
use crate::program::FunctionId;

pub(crate) struct FieldCounts<'f> {
    flow: &'f Flow,
    listings: Listings<'f>,
    shared: OnceLock<Counts<'f>>,
    frames: IndexVec<FunctionId, OnceLock<Counts<'f>>>,
}

/// By name, function and declaration.
type Counts<'f> = FxHashMap<(String, Option<&'f str>, Option<(&'f str, u32)>), usize>;

impl<'f> FieldCounts<'f> {
    pub(crate) fn new(flow: &'f Flow) -> Self {
        let frames = flow.memory.frames.iter().map(|_| OnceLock::new()).collect();
        Self {
            flow,
            listings: Listings::new(&flow.program, &flow.memory),
            shared: OnceLock::new(),
            frames,
        }
    }

    /// How many fields there are in `whole`, which is one of the entry's [`enclosing_names`].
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
            Universe::Shared => self.flow.memory.shared.len(),
            Universe::Frame(function) => self.flow.memory.frames[function].variables.len(),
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

/// The whole object's name, that of each struct inside it around the subject, and the subject's.
pub(crate) fn enclosing_names<'s>(subject: &'s Subject) -> impl Iterator<Item = &'s str> {
    let name = &*subject.name;
    // A dot is no member's in an expression, a file's name, or a name that the compiler made up.
    let members_from = match subject.scope {
        _ if !subject.operands.is_empty() => name.len(),
        Scope::Heap => name.rfind([':', '#']).unwrap_or_default(),
        _ if subject.declared.is_none() => name.len(),
        _ => 0,
    };
    let dots = name.match_indices('.').filter(move |&(at, _)| at > members_from);
    dots.map(|(at, _)| &name[..at]).chain([name])
}
