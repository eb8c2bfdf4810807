//! The pictures of `pdsan graph`: the call graph, the pushdown rules and the saturated automaton.

mod automaton;
mod calls;
mod focus;
mod names;
mod picture;
mod rules;
mod weights;

pub(crate) use self::automaton::automaton;
pub(crate) use self::calls::call_graph;
pub(crate) use self::focus::Focus;
pub(crate) use self::picture::{Edge, Picture, Shape, Stroke};
pub(crate) use self::rules::rules;
