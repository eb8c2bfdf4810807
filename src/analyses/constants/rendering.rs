//! Turns the constants in a weight into numbered facts such as `x = 5`, for query results. Each
//! (variable, value) pair is numbered when it first appears in a result.

use std::sync::{Mutex, MutexGuard, PoisonError};

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::assignment_weights::Changes;
use super::linear_value::Widening;
use super::tracked_integers::Tracked;
use crate::algebra::FactSet;

use crate::analyses::framework::rendering::Universe;
use crate::memory::Memory;
use crate::program::{FunctionId, Shape};

pub(super) struct Numberings {
    shared: Mutex<Numbering>,
    frames: IndexVec<FunctionId, Mutex<Numbering>>,
}

#[derive(Default)]
struct Numbering {
    /// The fact for each (variable, value); `None` unless the variable is a source-level integer.
    numbers: FxHashMap<(u32, u64), Option<u32>>,
    facts: Vec<(u32, i128)>,
    of_variable: FxHashMap<u32, Vec<u32>>,
}

impl Numberings {
    pub(super) fn new(memory: &Memory) -> Self {
        let frames = memory.frames.iter().map(|_| Mutex::default());
        Self { shared: Mutex::default(), frames: frames.collect() }
    }

    fn of(&self, universe: Universe) -> MutexGuard<'_, Numbering> {
        let numbering = match universe {
            Universe::Shared => &self.shared,
            Universe::Frame(function) => &self.frames[function],
        };
        numbering.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The facts `x = c` for the source variables to which these changes assign a constant.
    pub(super) fn facts(
        &self,
        tracked: &Tracked,
        universe: Universe,
        changes: &Changes,
    ) -> FactSet {
        let Numbering { numbers, facts, of_variable } = &mut *self.of(universe);
        let number = |(variable, value): (u32, u64)| {
            *numbers.entry((variable, value)).or_insert_with(|| {
                facts.push((variable, as_declared(tracked, universe, variable, value)?));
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

    pub(super) fn variables(&self, universe: Universe, facts: &FactSet) -> FactSet {
        let numbering = self.of(universe);
        facts.iter().map(|fact| numbering.facts[fact as usize].0).collect()
    }

    /// The constant `c` for which `facts` contains `variable = c`, if any.
    pub(super) fn value(&self, universe: Universe, variable: u32, facts: &FactSet) -> Option<i128> {
        let numbering = self.of(universe);
        let fact = numbering.of_variable.get(&variable)?.iter().find(|&&it| facts.contains(it))?;
        Some(numbering.facts[*fact as usize].1)
    }
}

/// Reads `value` as signed or unsigned, by the variable's declared type. `None` if the variable is
/// not a source-level integer, or may be written through an alias.
fn as_declared(tracked: &Tracked, universe: Universe, number: u32, value: u64) -> Option<i128> {
    let Tracked { program, memory, aliases, .. } = tracked;
    let bits = match universe {
        Universe::Shared => tracked.shared[number as usize],
        Universe::Frame(function) if aliases.clobbers(function).frame.contains(number) => {
            return None;
        }
        Universe::Frame(function) => *tracked.frames[function].widths.get(number as usize)?,
    };
    let name = memory.name(program, memory.variable((universe.function(), number)))?;
    let Shape::Integer { is_signed } = program.types[name.ty?].shape else { return None };
    let value = Widening { bits, is_signed }.apply(value);
    Some(if is_signed { (value as i64).into() } else { value.into() })
}
