//! Variables as the subjects of answers: only those with names, and those of one name as one.

use std::sync::OnceLock;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::rendering::{Scope, Subject, Universe};
use crate::algebra::FactSet;
use crate::analyses::flow::Flow;
use crate::memory::{Owner, Variable};
use crate::program::FunctionId;

pub(crate) struct Listings<'f> {
    flow: &'f Flow,
    shared: OnceLock<Listing>,
    frames: IndexVec<FunctionId, OnceLock<Listing>>,
}

/// A subject has the number of the first variable with its name.
#[derive(Default)]
pub(crate) struct Listing {
    subjects: FactSet,
    /// Each later variable of a name, after its subject. Ascending.
    namesakes: Vec<(u32, u32)>,
    /// Those later variables.
    later: FactSet,
    /// For each variable that has a name, its subject.
    subject_of: Vec<u32>,
}

impl<'f> Listings<'f> {
    pub(crate) fn new(flow: &'f Flow) -> Self {
        Self {
            flow,
            shared: OnceLock::new(),
            frames: flow.memory.frames.iter().map(|_| OnceLock::new()).collect(),
        }
    }

    pub(crate) fn of(&self, universe: Universe) -> &Listing {
        let known = match universe {
            Universe::Shared => &self.shared,
            Universe::Frame(function) => &self.frames[function],
        };
        known.get_or_init(|| self.list(universe))
    }

    pub(crate) fn subject(&self, universe: Universe, subject: u32) -> Subject<'f> {
        let (program, variable) = (&self.flow.program, &self.variables(universe)[subject as usize]);
        let name = self.flow.memory.name(program, variable).expect("a subject has a name");
        let (scope, host) = match variable.owner {
            Owner::Local(function, _) | Owner::Pointee(function, _) => {
                (Scope::Local, program.functions[function].routine)
            }
            Owner::Heap(_) | Owner::Summary(_) => (Scope::Heap, None),
            Owner::Global(_) | Owner::Constant(_) => (Scope::Global, None),
        };
        let declaration = name.declaration();
        let routine = declaration.and_then(|declaration| declaration.routine).or(host);
        Subject {
            name: name.to_string(),
            scope,
            operands: Vec::new(),
            function: routine.map(|routine| &*program.routines[routine].name),
            declared: declaration.and_then(|declaration| {
                Some((&*program.files[declaration.file?].path, declaration.line))
            }),
        }
    }

    fn variables(&self, universe: Universe) -> &'f [Variable] {
        match universe {
            Universe::Shared => &self.flow.memory.shared,
            Universe::Frame(function) => &self.flow.memory.frames[function].variables,
        }
    }

    fn list(&self, universe: Universe) -> Listing {
        let subject_of = (0..self.variables(universe).len() as u32).collect();
        let mut listing = Listing { subject_of, ..Listing::default() };
        let mut first_of = FxHashMap::default();
        for (variable, id) in self.variables(universe).iter().zip(0..) {
            // A local is listed with its frame.
            let is_here =
                universe != Universe::Shared || !matches!(variable.owner, Owner::Local(..));
            let Some(name) =
                self.flow.memory.name(&self.flow.program, variable).filter(|_| is_here)
            else {
                continue;
            };
            match *first_of.entry(name.identity()).or_insert(id) {
                first if first == id => _ = listing.subjects.insert(id),
                first => {
                    listing.namesakes.push((first, id));
                    listing.later.insert(id);
                    listing.subject_of[id as usize] = first;
                }
            }
        }
        listing.namesakes.sort_unstable();
        listing
    }
}

impl Listing {
    pub(crate) fn subjects(&self, variables: &FactSet) -> FactSet {
        let (mut subjects, mut later) = (variables.clone(), variables.clone());
        subjects.intersect_with(&self.subjects);
        later.intersect_with(&self.later);
        subjects.extend(later.iter().map(|variable| self.subject_of[variable as usize]));
        subjects
    }

    pub(crate) fn variables(&self, subject: u32) -> impl Iterator<Item = u32> + '_ {
        let later =
            &self.namesakes[self.namesakes.partition_point(|&(first, _)| first < subject)..];
        let later = later.iter().take_while(move |&&(first, _)| first == subject);
        std::iter::once(subject).chain(later.map(|&(_, variable)| variable))
    }
}
