//! Interns the names in a pushdown system's text file, numbering them as they first occur.

use rustc_hash::FxHashMap;

use crate::algebra::FactSet;
use crate::text::did_you_mean;

#[derive(Clone, Default)]
pub(super) struct Names<'a> {
    names: Vec<&'a str>,
    numbers: FxHashMap<&'a str, u32>,
}

impl<'a> Names<'a> {
    pub(super) fn add(&mut self, name: &'a str) -> u32 {
        *self.numbers.entry(name).or_insert_with(|| {
            self.names.push(name);
            self.names.len() as u32 - 1
        })
    }

    pub(super) fn find(&self, name: &str) -> Option<u32> {
        self.numbers.get(name).copied()
    }

    pub(super) fn name(&self, number: u32) -> &'a str {
        self.names[number as usize]
    }

    pub(super) fn count(&self) -> u32 {
        self.names.len() as u32
    }

    pub(super) fn sorted(&self, numbers: &FactSet) -> Vec<&'a str> {
        let mut names: Vec<_> = numbers.iter().map(|number| self.name(number)).collect();
        names.sort_unstable();
        names
    }

    /// The error message for an unknown `name`. `kind` says what these names are, such as "fact".
    pub(super) fn unknown(&self, kind: &str, name: &str) -> String {
        format!("no rule has the {kind} `{name}`{}", did_you_mean(name, self.names.iter().copied()))
    }
}
