//! Symbol resolution, as a linker does it: of the definitions of one name the strongest wins, and
//! every symbol of every module is bound to the winner's function or global.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::demangle;
use super::error::{Cause, LoadError};
use super::module_loader::Unit;
use super::symbols::{Binding, Kind, Strength, Symbol};
use crate::program::{Constant, Function, Global, Program};

/// Identifies a symbol: the index of its module (unit), and its index in that module.
type Place = (usize, usize);

/// Adds an empty function or global to `program` for each winning symbol. Returns, for each symbol
/// of each module, the function or global that it resolves to.
pub(super) fn link(units: &[Unit], program: &mut Program) -> Result<Vec<Vec<Binding>>, LoadError> {
    check_targets(units)?;
    let resolution = Resolution::new(units)?;
    let mut bindings: Vec<_> =
        units.iter().map(|unit| vec![Binding::default(); unit.symbols.len()]).collect();
    let mut winners: Vec<_> =
        symbols(units).filter(|&(place, _)| resolution.winner(place) == place).collect();
    // Sort by name, so that results do not depend on the order of the inputs.
    winners.sort_by_key(|&(_, symbol)| &symbol.name);
    for (place, symbol) in winners {
        let name = symbol.name.clone();
        let address = match symbol.kind {
            Kind::Function => Constant::Function(program.functions.push(Function {
                symbol: name,
                unit: Some(units[place.0].source.clone()),
                ..Function::default()
            })),
            Kind::Data => {
                let global = program.globals.push(Global { symbol: name, ..Global::default() });
                Constant::Global { global, offset: 0 }
            }
            Kind::Alias { .. } | Kind::Directive => continue,
        };
        bindings[place.0][place.1] = Binding { address: Some(address), is_chosen: true };
    }
    for (place, symbol) in symbols(units) {
        let Some((target, distance)) = resolution.target(place) else { continue };
        let mut address = bindings[target.0][target.1].address.clone();
        // Only a definition, not a reference to it, decides whether the symbol is exported.
        let is_exported =
            symbol.is_exported && (symbol.strength > Strength::Undefined || target == place);
        match &mut address {
            Some(Constant::Function(function)) => {
                let function = &mut program.functions[*function];
                function.is_exported |= is_exported;
                if target != place && resolution.winner(place) == place {
                    function.aliases.push(symbol.name.clone());
                }
            }
            Some(Constant::Global { global, offset }) => {
                program.globals[*global].is_exported |= is_exported;
                *offset = distance;
            }
            _ => {}
        }
        bindings[place.0][place.1].address = address;
    }
    Ok(bindings)
}

fn check_targets(units: &[Unit]) -> Result<(), LoadError> {
    let Some([first, second]) =
        units.windows(2).find(|pair| pair[0].pointer_size != pair[1].pointer_size)
    else {
        return Ok(());
    };
    let [bits, other_bits] = [second, first].map(|unit| 8 * unit.pointer_size);
    let cause = Cause::MixedTargets { bits, other: first.raw.name.clone(), other_bits };
    Err(LoadError::new(&second.raw.name, cause))
}

fn symbols(units: &[Unit]) -> impl Iterator<Item = (Place, &Symbol)> {
    units.iter().enumerate().flat_map(|(position, unit)| {
        unit.symbols.iter().enumerate().map(move |(index, symbol)| ((position, index), symbol))
    })
}

struct Resolution<'a> {
    units: &'a [Unit],
    winners: FxHashMap<&'a str, Place>,
}

impl<'a> Resolution<'a> {
    fn new(units: &'a [Unit]) -> Result<Self, LoadError> {
        let mut winners = FxHashMap::default();
        for (place, symbol) in symbols(units).filter(|(_, symbol)| !symbol.is_local) {
            let mut winner = match winners.entry(symbol.name.as_str()) {
                Entry::Occupied(winner) => winner,
                Entry::Vacant(vacant) => vacant.insert_entry(place),
            };
            let (unit, index) = *winner.get();
            let rival = units[unit].symbols[index].strength;
            if symbol.strength > rival {
                winner.insert(place);
            } else if symbol.strength == Strength::Strong && unit != place.0 {
                let name = demangle::demangle(&symbol.name).unwrap_or_else(|| symbol.name.clone());
                let other = units[unit].raw.name.clone();
                let cause = match name.as_str() {
                    "main" => Cause::SecondMain { other },
                    _ => Cause::Duplicate { name, other },
                };
                return Err(LoadError::new(&units[place.0].raw.name, cause));
            }
        }
        Ok(Self { units, winners })
    }

    fn winner(&self, place: Place) -> Place {
        let symbol = &self.units[place.0].symbols[place.1];
        if symbol.is_local { place } else { self.winners[symbol.name.as_str()] }
    }

    /// Follows aliases to the function or data that a symbol denotes, with the offset into it.
    /// `None` if aliases in different modules form a cycle.
    fn target(&self, mut place: Place) -> Option<(Place, i64)> {
        const MAX_ALIAS_CHAIN: usize = 1000;
        let mut distance = 0i64;
        for _ in 0..MAX_ALIAS_CHAIN {
            place = self.winner(place);
            let Kind::Alias { target, offset } = self.units[place.0].symbols[place.1].kind else {
                return Some((place, distance));
            };
            place.1 = target;
            distance = distance.wrapping_add(offset);
        }
        None
    }
}
