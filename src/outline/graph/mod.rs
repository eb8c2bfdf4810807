//! The pictures of `pdsan graph`: the call graph, the pushdown rules and the saturated automaton.

mod automaton;
mod call_graph;
mod focus;
mod picture;
mod pushdown_rules;
mod symbol_names;
mod weight_text;

pub(crate) use self::automaton::automaton;
pub(crate) use self::call_graph::call_graph;
pub(crate) use self::focus::Focus;
pub(crate) use self::picture::{Edge, Picture, Shape, Stroke};
pub(crate) use self::pushdown_rules::rules;
