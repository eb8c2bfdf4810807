//! Flow algebras: the weights that pushdown rules carry, with a join and a composition.
//! [`FlowAlgebra`] has the laws, and the other types are its instances.

mod action_prefixes;
mod boolean;
mod copy_constants;
mod fact_set;
mod flow_algebra;
mod ifds_relations;
mod intervals;
mod kill_gen;
mod linear_constants;
mod monotone;
mod shortest_path;

pub use action_prefixes::{Agreement, PrefixSet, Prefixes};
pub use boolean::Boolean;
pub use copy_constants::{Copies, CopyConstants, CopySource};
pub use fact_set::FactSet;
pub use flow_algebra::FlowAlgebra;
pub(crate) use flow_algebra::join;
pub use ifds_relations::{Relation, Relations};
pub use intervals::{Interval, Intervals};
pub use kill_gen::{KillGen, MayKillGen, MustKillGen};
pub(crate) use linear_constants::AffineSet;
pub use linear_constants::{Linear, LinearConstants};
pub use monotone::{FrameworkError, MonotoneFramework, Transfer};
pub use shortest_path::ShortestPath;
