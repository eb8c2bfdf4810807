//! A memo table that threads share.

use std::borrow::Borrow;
use std::hash::Hash;
use std::sync::{Arc, Mutex, PoisonError};

use rustc_hash::FxHashMap;

pub(super) struct Memo<K, V>(Mutex<FxHashMap<K, Arc<V>>>);

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Eq + Hash, V> Memo<K, V> {
    /// Two threads may compute the same value at once. Both then get the first result.
    pub(super) fn get<Q>(&self, key: &Q, compute: impl FnOnce() -> V) -> Arc<V>
    where
        Q: Eq + Hash + ToOwned<Owned = K> + ?Sized,
        K: Borrow<Q>,
    {
        let table = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = table().get(key) {
            return Arc::clone(known);
        }
        let value = Arc::new(compute());
        Arc::clone(table().entry(key.to_owned()).or_insert(value))
    }
}
