//! A map from pairs of numbers that rarely needs to hash.

use rustc_hash::FxHashMap;

const VACANT: u32 = u32::MAX;

/// Maps `(row, key)` to a number. Row numbers are dense and most rows have few keys, so a row's
/// first two keys are stored inline in a vector, and only further keys go into a hash map.
#[derive(Clone, Debug, Default)]
pub(super) struct PairMap {
    rows: Vec<[(u32, u32); 2]>,
    overflow: FxHashMap<(u32, u32), u32>,
}

impl PairMap {
    #[inline]
    pub(super) fn get(&self, row: u32, key: u32) -> Option<u32> {
        for &(known, value) in self.rows.get(row as usize)? {
            if known == key {
                return Some(value);
            } else if known == VACANT {
                return None;
            }
        }
        self.overflow.get(&(row, key)).copied()
    }

    /// Returns the pair's value, first inserting `value` if the pair is absent.
    #[inline]
    pub(super) fn get_or_insert(&mut self, row: u32, key: u32, value: u32) -> u32 {
        if self.rows.len() <= row as usize {
            self.rows.resize(row as usize + 1, [(VACANT, 0); 2]);
        }
        for slot in &mut self.rows[row as usize] {
            if slot.0 == VACANT {
                *slot = (key, value);
            }
            if slot.0 == key {
                return slot.1;
            }
        }
        *self.overflow.entry((row, key)).or_insert(value)
    }
}
