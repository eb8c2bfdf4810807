//! Which modules belong to the program.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::error::{Cause, Choices, LoadError};
use super::inputs::{Code, Role, is_source_named};
use super::symbols::{Strength, Symbol};
use super::unit::Unit;

/// Keeps what a linker would, in the order given. `input` names all inputs in errors.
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
    let target = library.or(main.and_then(|main| units[main].part.role.target()));
    for (position, unit) in units.iter().enumerate() {
        let is_certain = match unit.part.role {
            _ if Some(position) == main => true,
            Role::Object => !is_one_of_many,
            Role::Member => main.is_none() && library.is_none(),
            Role::Compiled { .. } => target.is_some() && unit.part.role.target() == target,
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

/// The units that define `main`. An archive's counts only if nothing else has one.
fn programs(units: &[Unit]) -> Vec<usize> {
    let defines_main =
        |unit: &Unit| unit.symbols.iter().any(|it| it.is_definition() && it.name == "main");
    let mut mains: Vec<usize> = (0..units.len()).filter(|&at| defines_main(&units[at])).collect();
    if mains.iter().any(|&at| units[at].part.role != Role::Member) {
        mains.retain(|&at| units[at].part.role != Role::Member);
    }
    let mut seen = FxHashSet::default();
    mains.retain(|&at| seen.insert((&units[at].part.code, units[at].part.role.target())));
    mains
}

/// The targets without a `main`.
fn libraries<'a>(units: &'a [Unit], mains: &[usize]) -> BTreeSet<&'a str> {
    let mut targets: BTreeSet<_> =
        units.iter().filter_map(|unit| unit.part.role.target()).collect();
    for program in mains.iter().filter_map(|&at| units[at].part.role.target()) {
        targets.remove(program);
    }
    targets
}

/// `None` leaves it to linking, which may find no `main`, a weak one, or one too many.
fn choose(units: &[Unit], mains: &[usize], wanted: Option<&str>) -> Result<Option<usize>, Cause> {
    let list = |programs: &[usize]| {
        let parts = programs.iter().map(|&at| &units[at].part);
        let names = parts.map(|part| part.role.target().unwrap_or(&part.name).to_owned());
        Choices::new(names, libraries(units, mains).into_iter().map(str::to_owned).collect())
    };
    let Some(wanted) = wanted else {
        let is_compiled = |&at: &usize| matches!(units[at].part.role, Role::Compiled { .. });
        return match mains {
            [only] => Ok(Some(*only)),
            _ if mains.iter().any(is_compiled) => Err(Cause::SeveralPrograms(list(mains))),
            _ => Ok(None),
        };
    };
    let having = |fits: &dyn Fn(&Unit) -> bool| -> Vec<usize> {
        mains.iter().copied().filter(|&at| fits(&units[at])).collect()
    };
    let mut fitting = having(&|unit| unit.part.role.target() == Some(wanted));
    if fitting.is_empty() {
        fitting = having(&|unit| is_source_named(&unit.part.name, wanted));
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
    /// A build folder holds the same module many times: as an object, in an archive, in a program.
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
        if !self.codes.insert(&unit.part.code) {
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

    /// Takes units for as long as they define what is missing. The files of other programs are
    /// the last resort, and their `main` files none.
    fn pull_needed(&mut self, mains: &[usize]) {
        let units = self.units;
        let programs: FxHashSet<&str> =
            mains.iter().filter_map(|&at| units[at].part.role.target()).collect();
        let mut candidates: Vec<usize> = (0..units.len())
            .filter(|at| !self.taken[*at] && mains.binary_search(at).is_err())
            .collect();
        candidates.sort_by_key(|&at| {
            units[at].part.role.target().is_some_and(|it| programs.contains(it))
        });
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

    /// A database does not say what is linked. With at most one program in it, everything is
    /// taken that fits, so that a file of which only constructors run is not lost.
    fn take_other_compiled(&mut self) {
        for (position, unit) in self.units.iter().enumerate() {
            if self.taken[position] || !matches!(unit.part.role, Role::Compiled { .. }) {
                continue;
            }
            let clash = definitions(unit)
                .filter(|symbol| symbol.strength == Strength::Strong)
                .find_map(|symbol| {
                    let &(strength, other) = self.defined.get(symbol.name.as_str())?;
                    (strength == Strength::Strong)
                        .then_some((&symbol.name, &self.units[other].part.name))
                });
            match clash {
                None => self.take(position),
                // The same source, compiled once more for another library.
                Some((_, other)) if *other == unit.part.name => {}
                Some((symbol, other)) => {
                    tracing::warn!("left out {}: {other} also defines `{symbol}`", unit.part.name);
                }
            }
        }
    }
}

fn definitions(unit: &Unit) -> impl Iterator<Item = &Symbol> {
    unit.symbols.iter().filter(|symbol| symbol.is_definition())
}
