//! Directed graphs and the usual searches on them.
//!
//! [`Adjacency`] stores a graph whose nodes are numbers. [`reachable`], [`Worklist`] and
//! [`ShortestPaths`] search an implicit graph: a node is any value that can be hashed, and the
//! caller lists its successors. The order of visits depends on those lists, never on hashes.

mod adjacency;
mod components;
mod reachable;
mod shortest_paths;

pub(crate) use adjacency::Adjacency;
pub(crate) use components::{Condensation, components, condense};
pub(crate) use reachable::{Worklist, reachable};
pub(crate) use shortest_paths::ShortestPaths;
