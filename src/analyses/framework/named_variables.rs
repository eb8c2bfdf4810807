//! Groups variables by their source names, for query results. Compiler temporaries have no name and
//! are left out. Several variables can share a name, as the copies of an inlined local do.

use std::sync::OnceLock;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::rendering::{Scope, Subject, Universe};
use crate::algebra::FactSet;
use crate::memory::{Memory, Owner, Variable};
use crate::program::{FunctionId, Program};

pub(crate) struct Listings<'f> {
    program: &'f Program,
    memory: &'f Memory,
    shared: OnceLock<Listing>,
    frames: IndexVec<FunctionId, OnceLock<Listing>>,
}

/// The variables of one frame, or all non-local variables. Variables with the same name are
/// reported as one *subject*, identified by the number of the first such variable.
#[derive(Default)]
pub(crate) struct Listing {
    subjects: FactSet,
    /// Sorted `(subject, variable)` pairs, one for each variable in `later`.
    namesakes: Vec<(u32, u32)>,
    /// The variables that share their name with a lower-numbered variable.
    later: FactSet,
    /// For each variable that has a name, its subject.
    subject_of: Vec<u32>,
}

impl<'f> Listings<'f> {
    pub(crate) fn new(program: &'f Program, memory: &'f Memory) -> Self {
        Self {
            program,
            memory,
            shared: OnceLock::new(),
            frames: memory.frames.iter().map(|_| OnceLock::new()).collect(),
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
        let (program, variable) = (self.program, &self.variables(universe)[subject as usize]);
        let name = self.memory.name(program, variable).expect("a subject has a name");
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
            Universe::Shared => &self.memory.shared,
            Universe::Frame(function) => &self.memory.frames[function].variables,
        }
    }

    fn list(&self, universe: Universe) -> Listing {
        let subject_of = (0..self.variables(universe).len() as u32).collect();
        let mut listing = Listing { subject_of, ..Listing::default() };
        let mut first_of = FxHashMap::default();
        for (variable, id) in self.variables(universe).iter().zip(0..) {
            // An escaped local is also a non-local variable, but is listed only with its frame.
            let is_here =
                universe != Universe::Shared || !matches!(variable.owner, Owner::Local(..));
            let Some(name) = self.memory.name(self.program, variable).filter(|_| is_here) else {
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
