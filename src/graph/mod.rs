//! Directed graphs and the usual searches on them.
//!
//! [`Adjacency`] stores a graph whose nodes are numbers. [`reachable`], [`Worklist`] and
//! [`ShortestPaths`] search an implicit graph: a node is any value that can be hashed, and the
//! caller lists its successors. The order of visits depends on those lists, never on hashes.

mod adjacency;
mod reachable;
mod shortest_paths;
mod strong_components;

pub(crate) use adjacency::Adjacency;
pub(crate) use reachable::{Worklist, reachable};
pub(crate) use shortest_paths::ShortestPaths;
pub(crate) use strong_components::{Condensation, components, condense};
