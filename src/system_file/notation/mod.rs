//! How each algebra's weights are written and printed.

mod actions;
mod constants;
mod kill_gen;
mod numbers;
mod signs;

pub(super) use actions::ActionNotation;
pub(super) use constants::CopyNotation;
pub(super) use kill_gen::{KillGenNotation, RelationNotation};
use serde_json::Value;
pub(super) use signs::SignNotation;

use super::name_interner::Names;
use super::scanner::{Fault, Scanner};
use crate::algebra::{FlowAlgebra, KillGen};

/// How the identity weight is written in notations where it would otherwise be empty.
const IDENTITY: &str = "identity";

pub(super) type Weight<'a, N> = <<N as Notation<'a>>::Algebra as FlowAlgebra>::Weight;

pub(super) trait Notation<'a> {
    type Algebra: FlowAlgebra;

    /// The algebra over the facts or actions that have been named in the weights parsed so far.
    fn algebra(&self) -> Self::Algebra;

    /// Reads a weight from the rest of `line`. Called only if some text remains on the line.
    fn parse(&mut self, line: &mut Scanner<'a>) -> Result<Weight<'a, Self>, Fault>;

    fn text(&self, weight: &Weight<'a, Self>) -> String;

    fn json(&self, weight: &Weight<'a, Self>) -> Value;

    /// For a kill/gen algebra, returns the facts' names and the given weights. Otherwise `None`.
    fn kill_gen<'b>(&self, _: &'b [Weight<'a, Self>]) -> Option<(&Names<'a>, &'b [KillGen])> {
        None
    }
}

/// Joins the parts of a weight with spaces. Returns the word `identity` if there are no parts.
fn spaced(parts: impl IntoIterator<Item = String>) -> String {
    let parts: Vec<String> = parts.into_iter().collect();
    if parts.is_empty() { IDENTITY.to_owned() } else { parts.join(" ") }
}
