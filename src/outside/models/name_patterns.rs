//! Symbol name patterns, with `{a,b}` alternatives and `*` wildcards, and tables keyed by them.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::Symbol;
use crate::text::fits_glob;

const MAX_ALTERNATIVES: usize = 1000;

#[derive(Debug)]
pub(super) struct NameTable<T> {
    exact: FxHashMap<String, T>,
    wildcards: Vec<(String, T)>,
}

impl<T> Default for NameTable<T> {
    fn default() -> Self {
        Self { exact: FxHashMap::default(), wildcards: Vec::new() }
    }
}

impl<T: Copy> NameTable<T> {
    /// Adds an entry. Fails with the name if it is a duplicate.
    pub(super) fn insert(&mut self, name: String, value: T) -> Result<(), String> {
        if without_parameters(&name).contains('*') {
            self.wildcards.push((name, value));
        } else {
            match self.exact.entry(name) {
                Entry::Occupied(taken) => return Err(taken.key().clone()),
                Entry::Vacant(free) => _ = free.insert(value),
            }
        }
        Ok(())
    }

    pub(super) fn exact(&self, name: &str) -> Option<T> {
        self.exact.get(name).copied()
    }

    pub(super) fn exact_names(&self) -> impl Iterator<Item = &str> {
        self.exact.keys().map(String::as_str)
    }

    /// Looks up the mangled name, the signature and the qualified name, then tries each wildcard.
    pub(super) fn find(&self, symbol: &Symbol) -> Option<T> {
        let qualified = symbol.qualified_name();
        let names = [Some(symbol.plain), symbol.signature.as_deref(), qualified];
        names.into_iter().flatten().find_map(|name| self.exact(name)).or_else(|| {
            let fits_symbol = |pattern: &str| {
                let (name, parameters) = pattern.split_at(without_parameters(pattern).len());
                fits_glob(pattern, symbol.plain)
                    || qualified.is_some_and(|qualified| {
                        fits_glob(name, qualified) && symbol.readable().ends_with(parameters)
                    })
            };
            self.wildcards.iter().find(|pair| fits_symbol(&pair.0)).map(|pair| pair.1)
        })
    }
}

/// Expands `{a,b}` as a shell does.
pub(super) fn alternatives(pattern: &str) -> Result<Vec<String>, String> {
    let mut names = vec![String::new()];
    let mut rest = pattern;
    while let Some((before, after)) = rest.split_once('{') {
        let (choices, after) = after.split_once('}').ok_or("this name lacks a `}`")?;
        if choices.contains('{') {
            return Err("braces do not nest".to_owned());
        }
        if names.len() * choices.split(',').count() > MAX_ALTERNATIVES {
            return Err(format!("this stands for more than {MAX_ALTERNATIVES} names"));
        }
        names = (names.iter())
            .flat_map(|name| choices.split(',').map(move |it| [name, before, it].concat()))
            .collect();
        rest = after;
    }
    names.iter_mut().for_each(|name| name.push_str(rest));
    Ok(names)
}

/// Strips a C++ parameter list, in which `*` means a pointer rather than a wildcard.
fn without_parameters(name: &str) -> &str {
    name.split('(').next().unwrap_or(name)
}

#[cfg(test)]
mod tests {
    use super::alternatives;

    #[test]
    fn braces_multiply() {
        assert_eq!(alternatives("{,f}stat{,64}").unwrap(), ["stat", "stat64", "fstat", "fstat64"]);
    }
}
