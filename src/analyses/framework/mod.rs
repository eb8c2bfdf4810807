//! What all analyses share. An analysis with one fact for each variable implements `GenKill`. Any
//! other implements `Analysis` and `Rendering`. `Solved` then solves either on the engine.

pub(super) mod aliases;
pub(super) mod analysis;
pub(super) mod description;
pub(super) mod evidence;
pub(super) mod gen_kill;
pub(super) mod listing;
pub(super) mod outward;
pub(super) mod recent_regions;
pub(super) mod rendering;
pub(super) mod replay;
pub(super) mod solved;
pub(super) mod split;
