//! The framework common to all analyses. An analysis with one fact per variable implements
//! `GenKill`; any other implements `Analysis` and `Rendering`. `Solved` solves both kinds.

pub(super) mod aliases;
pub(super) mod analysis;
pub(super) mod description;
pub(super) mod frame_weights;
pub(super) mod gen_kill;
pub(super) mod named_variables;
pub(super) mod outward_query;
pub(super) mod point_weights;
pub(super) mod region_cache;
pub(super) mod rendering;
pub(super) mod split_weight;
pub(super) mod witness_oracle;
