//! A two-entry cache that skips repeated unions. At a call, most members behind one parameter stand
//! for the same one or two large sets of shared variables, and each set needs adding only once.

use crate::memory::{Place, RegionId};

#[derive(Default)]
pub(crate) struct RegionCache([Option<RegionId>; 2]);

impl RegionCache {
    /// Whether the place may still need adding. From now on it counts as added.
    pub(crate) fn is_new(&mut self, place: Place) -> bool {
        let Place::Shared(region) = place else { return true };
        let is_new = !self.0.contains(&Some(region));
        if is_new {
            self.0 = [Some(region), self.0[0]];
        }
        is_new
    }
}
