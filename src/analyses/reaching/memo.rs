//! A bounded memo table for a function from sets of facts to sets of facts.

use std::sync::{Mutex, PoisonError};

use rustc_hash::FxHashMap;

use crate::algebra::FactSet;

/// The table is cleared when it has this many entries, which bounds its memory use.
const CAPACITY: usize = 1024;

#[derive(Default)]
pub(super) struct Memo(Mutex<FxHashMap<FactSet, FactSet>>);

impl Memo {
    pub(super) fn get(&self, argument: &FactSet, compute: impl FnOnce() -> FactSet) -> FactSet {
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = lock().get(argument) {
            return known.clone();
        }
        let (result, mut results) = (compute(), lock());
        if results.len() == CAPACITY {
            results.clear();
        }
        results.insert(argument.clone(), result.clone());
        result
    }
}
