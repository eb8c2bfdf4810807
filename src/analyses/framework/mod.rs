//! What all analyses share. An analysis with one fact for each variable implements `GenKill`. Any
//! other implements `Analysis` and `Rendering`. `Solved` then solves either on the engine.

pub(super) mod aliases;
pub(super) mod analysis;
pub(super) mod description;
pub(super) mod gen_kill;
pub(super) mod named_variables;
pub(super) mod outward;
pub(super) mod region_cache;
pub(super) mod rendering;
pub(super) mod replay;
pub(super) mod solved;
pub(super) mod split_weight;
pub(super) mod witness_oracle;
