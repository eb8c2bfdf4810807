//! Constants as numbered facts. A variable and a value get their number when an answer first has them.

use std::sync::{Mutex, MutexGuard, PoisonError};

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::Constants;
use super::changes::Changes;
use super::value::Widening;
use crate::algebra::FactSet;
use crate::analyses::flow::Flow;
use crate::analyses::framework::evidence::Cell;
use crate::analyses::framework::rendering::{Detail, Details, Rendering, Subject, Universe};
use crate::program::{FunctionId, Shape};

pub(super) struct Numberings {
    shared: Mutex<Numbering>,
    frames: IndexVec<FunctionId, Mutex<Numbering>>,
}

#[derive(Default)]
struct Numbering {
    /// `None` for what is no integer of the source.
    numbers: FxHashMap<(u32, u64), Option<u32>>,
    facts: Vec<(u32, i128)>,
    of_variable: FxHashMap<u32, Vec<u32>>,
}

impl Numberings {
    pub(super) fn new(flow: &Flow) -> Self {
        let frames = flow.memory.frames.iter().map(|_| Mutex::default());
        Self { shared: Mutex::default(), frames: frames.collect() }
    }

    fn of(&self, universe: Universe) -> MutexGuard<'_, Numbering> {
        let numbering = match universe {
            Universe::Shared => &self.shared,
            Universe::Frame(function) => &self.frames[function],
        };
        numbering.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Constants<'_> {
    /// The source variables to which these changes give a constant.
    pub(super) fn facts(&self, universe: Universe, changes: &Changes) -> FactSet {
        let Numbering { numbers, facts, of_variable } = &mut *self.numberings.of(universe);
        let number = |(variable, value): (u32, u64)| {
            *numbers.entry((variable, value)).or_insert_with(|| {
                facts.push((variable, self.as_declared(universe, variable, value)?));
                let fact = facts.len() as u32 - 1;
                of_variable.entry(variable).or_default().push(fact);
                Some(fact)
            })
        };
        let assignments = changes.assignments();
        assignments
            .filter_map(|it| Some((it.target, it.term.as_constant()?)))
            .filter_map(number)
            .collect()
    }

    /// The number that these bits are in the variable's type.
    fn as_declared(&self, universe: Universe, variable: u32, value: u64) -> Option<i128> {
        let (function, cell) = match universe {
            Universe::Shared => (self.flow.root, Cell::Shared(variable)),
            Universe::Frame(function) if variable >= self.cells.frames[function].result() => {
                return None;
            }
            Universe::Frame(function)
                if self.aliases.clobbers(function).frame.contains(variable) =>
            {
                return None;
            }
            Universe::Frame(function) => (function, Cell::Frame(variable)),
        };
        let program = &self.flow.program;
        let name = self.flow.memory.name(program, cell.variable(&self.flow.memory, function))?;
        let Shape::Integer { is_signed } = program.types[name.ty?].shape else { return None };
        let value = Widening { bits: self.width(function, cell), is_signed }.apply(value);
        Some(if is_signed { (value as i64).into() } else { value.into() })
    }
}

impl Rendering for Constants<'_> {
    fn subjects(&self, universe: Universe, facts: &FactSet) -> FactSet {
        let numbering = self.numberings.of(universe);
        let variables = facts.iter().map(|fact| numbering.facts[fact as usize].0).collect();
        self.listings.of(universe).subjects(&variables)
    }

    fn subject(&self, universe: Universe, subject: u32) -> Subject<'_> {
        self.listings.subject(universe, subject)
    }

    /// Variables that go by one name, as the copies in inlined code do, must agree.
    fn details(&self, universe: Universe, subject: u32, facts: &FactSet, _: &FactSet) -> Details {
        let numbering = self.numberings.of(universe);
        let mut values = self.listings.of(universe).variables(subject).map(|variable| {
            let mut own = numbering.of_variable.get(&variable)?.iter();
            own.find(|&&fact| facts.contains(fact)).map(|&fact| numbering.facts[fact as usize].1)
        });
        let first = values.next().flatten();
        Details::of(first.filter(|_| values.all(|value| value == first)).map(Detail::Value))
    }
}
