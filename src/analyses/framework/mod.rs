//! What all analyses share: the traits that they implement, and the solving of their weights.

pub(super) mod aliases;
pub(super) mod analysis;
pub(super) mod evidence;
pub(super) mod listing;
pub(super) mod recent_regions;
pub(super) mod rendering;
pub(super) mod replay;
pub(super) mod solved;
pub(super) mod split;
pub(super) mod variable_facts;
