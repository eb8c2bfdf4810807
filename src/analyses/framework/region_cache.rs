//! A two-entry cache that skips repeated set unions. At a call, most fields behind a pointer map to
//! the same one or two large *regions* (sets of variables), which need adding only once.

use crate::memory::{Place, RegionId};

#[derive(Default)]
pub(crate) struct RegionCache([Option<RegionId>; 2]);

impl RegionCache {
    /// Returns false if `place` is a region that was seen recently, and records it as seen.
    pub(crate) fn is_new(&mut self, place: Place) -> bool {
        let Place::Shared(region) = place else { return true };
        let is_new = !self.0.contains(&Some(region));
        if is_new {
            self.0 = [Some(region), self.0[0]];
        }
        is_new
    }
}
