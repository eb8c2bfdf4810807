//! Chooses the modules ("units") that belong to the program, as a linker chooses archive members:
//! it starts from those that are always linked, and adds any that defines a still undefined symbol.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::error::{Cause, Choices, LoadError};
use super::inputs::{Code, Role, is_source_named};
use super::module_loader::Unit;
use super::symbols::{Strength, Symbol};

/// Keeps the units that a linker would, in order. `input` is the inputs' name for error messages.
pub(super) fn select(
    units: Vec<Unit>,
    wanted: Option<&str>,
    input: &str,
) -> Result<Vec<Unit>, LoadError> {
    let mut selection = Selection::new(&units);
    let mains = programs(&units);
    let library = wanted.filter(|wanted| libraries(&units, &mains).contains(wanted));
    let main = match library {
        Some(_) => None,
        None => choose(&units, &mains, wanted).map_err(|cause| LoadError::new(input, cause))?,
    };
    let is_one_of_many = library.is_some() || mains.len() > 1 && main.is_some();
    let target = library.or(main.and_then(|main| units[main].raw.role.target()));
    for (position, unit) in units.iter().enumerate() {
        let is_certain = match unit.raw.role {
            _ if Some(position) == main => true,
            Role::Object => !is_one_of_many,
            Role::Member => main.is_none() && library.is_none(),
            Role::Compiled { .. } => target.is_some() && unit.raw.role.target() == target,
        };
        if is_certain {
            selection.take(position);
        }
    }
    selection.pull_needed(&mains);
    if !is_one_of_many {
        selection.take_other_compiled();
    }
    let mut taken = selection.taken.into_iter();
    Ok(units.into_iter().filter(|_| taken.next() == Some(true)).collect())
}

/// The units that define `main`. Archive members count only if no other unit defines it.
fn programs(units: &[Unit]) -> Vec<usize> {
    let defines_main =
        |unit: &Unit| unit.symbols.iter().any(|it| it.is_definition() && it.name == "main");
    let mut mains: Vec<usize> = (0..units.len()).filter(|&at| defines_main(&units[at])).collect();
    if mains.iter().any(|&at| units[at].raw.role != Role::Member) {
        mains.retain(|&at| units[at].raw.role != Role::Member);
    }
    let mut seen = FxHashSet::default();
    mains.retain(|&at| seen.insert((&units[at].raw.code, units[at].raw.role.target())));
    mains
}

/// The build targets (of CMake or Meson) that have no `main`.
fn libraries<'a>(units: &'a [Unit], mains: &[usize]) -> BTreeSet<&'a str> {
    let mut targets: BTreeSet<_> = units.iter().filter_map(|unit| unit.raw.role.target()).collect();
    for program in mains.iter().filter_map(|&at| units[at].raw.role.target()) {
        targets.remove(program);
    }
    targets
}

/// Chooses among the units that define `main`. `None` leaves the choice to symbol resolution, which
/// handles a missing, weak or duplicate `main`.
fn choose(units: &[Unit], mains: &[usize], wanted: Option<&str>) -> Result<Option<usize>, Cause> {
    let list = |programs: &[usize]| {
        let modules = programs.iter().map(|&at| &units[at].raw);
        let names = modules.map(|raw| raw.role.target().unwrap_or(&raw.name).to_owned());
        Choices::new(names, libraries(units, mains).into_iter().map(str::to_owned).collect())
    };
    let Some(wanted) = wanted else {
        let is_compiled = |&at: &usize| matches!(units[at].raw.role, Role::Compiled { .. });
        return match mains {
            [only] => Ok(Some(*only)),
            _ if mains.iter().any(is_compiled) => Err(Cause::SeveralPrograms(list(mains))),
            _ => Ok(None),
        };
    };
    let having = |fits: &dyn Fn(&Unit) -> bool| -> Vec<usize> {
        mains.iter().copied().filter(|&at| fits(&units[at])).collect()
    };
    let mut fitting = having(&|unit| unit.raw.role.target() == Some(wanted));
    if fitting.is_empty() {
        fitting = having(&|unit| is_source_named(&unit.raw.name, wanted));
    }
    match fitting[..] {
        [only] => Ok(Some(only)),
        [] => Err(Cause::UnknownProgram { wanted: wanted.to_owned(), choices: list(mains) }),
        _ => Err(Cause::SeveralPrograms(list(&fitting))),
    }
}

struct Selection<'a> {
    units: &'a [Unit],
    taken: Vec<bool>,
    /// The code of the units taken so far, to skip copies of a module in archives and executables.
    codes: FxHashSet<&'a Code>,
    /// Each name that is defined so far, with the strongest definition's strength and unit.
    defined: FxHashMap<&'a str, (Strength, usize)>,
    needed: Vec<&'a str>,
}

impl<'a> Selection<'a> {
    fn new(units: &'a [Unit]) -> Self {
        let taken = vec![false; units.len()];
        Self { units, taken, codes: <_>::default(), defined: <_>::default(), needed: Vec::new() }
    }

    fn take(&mut self, position: usize) {
        let unit = &self.units[position];
        if !self.codes.insert(&unit.raw.code) {
            return;
        }
        self.taken[position] = true;
        for symbol in unit.symbols.iter().filter(|symbol| !symbol.is_local) {
            if symbol.is_definition() {
                let known = self.defined.entry(&symbol.name).or_insert((symbol.strength, position));
                *known = (*known).max((symbol.strength, position));
            } else if symbol.strength != Strength::Optional {
                self.needed.push(&symbol.name);
            }
        }
    }

    /// Takes units for as long as they define a missing symbol. Units of other programs are taken
    /// only if no library has the symbol, and a unit with a `main` is never taken.
    fn pull_needed(&mut self, mains: &[usize]) {
        let units = self.units;
        let programs: FxHashSet<&str> =
            mains.iter().filter_map(|&at| units[at].raw.role.target()).collect();
        let mut candidates: Vec<usize> = (0..units.len())
            .filter(|at| !self.taken[*at] && mains.binary_search(at).is_err())
            .collect();
        candidates
            .sort_by_key(|&at| units[at].raw.role.target().is_some_and(|it| programs.contains(it)));
        let mut providers = FxHashMap::default();
        for position in candidates {
            for symbol in definitions(&units[position]) {
                providers.entry(symbol.name.as_str()).or_insert(position);
            }
        }
        let mut next = 0;
        while let Some(&name) = self.needed.get(next) {
            next += 1;
            if let Some(&provider) =
                providers.get(name).filter(|_| !self.defined.contains_key(name))
            {
                self.take(provider);
            }
        }
    }

    /// For a compilation database with at most one program: takes every unit that causes no
    /// duplicate symbol. A database does not say what is linked, and a unit that no other unit
    /// refers to may still run through its global constructors.
    fn take_other_compiled(&mut self) {
        for (position, unit) in self.units.iter().enumerate() {
            if self.taken[position] || !matches!(unit.raw.role, Role::Compiled { .. }) {
                continue;
            }
            let clash = definitions(unit)
                .filter(|symbol| symbol.strength == Strength::Strong)
                .find_map(|symbol| {
                    let &(strength, other) = self.defined.get(symbol.name.as_str())?;
                    (strength == Strength::Strong)
                        .then_some((&symbol.name, &self.units[other].raw.name))
                });
            match clash {
                None => self.take(position),
                // No warning: the clash is only with the same source, compiled for another library.
                Some((_, other)) if *other == unit.raw.name => {}
                Some((symbol, other)) => {
                    tracing::warn!("left out {}: {other} also defines `{symbol}`", unit.raw.name);
                }
            }
        }
    }
}

fn definitions(unit: &Unit) -> impl Iterator<Item = &Symbol> {
    unit.symbols.iter().filter(|symbol| symbol.is_definition())
}
