//! What an analysis's weights tell a search for the path behind a fact.

use super::rendering::{Origin, Universe};
use super::split::Split;
use crate::algebra::{FactSet, KillGen};
use crate::program::{FunctionId, Point};

/// One variable, as a frame knows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Cell {
    Frame(u32),
    Shared(u32),
}

/// What a path away from a point is to find.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Goal {
    Read,
    /// A sure overwrite, or the end of the variable's life.
    Overwrite,
    Definition(Origin, Option<Point>),
}

/// An analysis whose facts each rest on one path.
pub(crate) trait Evidence {
    /// The variables that users know as this subject.
    fn variables(&self, universe: Universe, subject: u32) -> Vec<u32>;

    /// The variables that have some of these facts to themselves. By default facts are variables.
    fn variables_in(&self, _universe: Universe, facts: &FactSet) -> FactSet {
        facts.clone()
    }

    /// The goal must lie in the analysis's direction.
    fn oracle(&self, goal: Goal) -> Box<dyn WitnessOracle + '_>;
}

/// Reads a function's weights with one goal in mind.
pub(crate) trait WitnessOracle {
    /// Whether the function's effect with this number is the goal, for the variables that it touches.
    fn is_goal(&self, function: FunctionId, effect: usize) -> bool;

    /// False only if none of the weight's paths has the goal for this variable.
    fn may_have_goal(&self, function: FunctionId, cell: Cell, weight: &Split) -> bool;

    /// True only if all of the weight's paths overwrite the variable.
    fn overwrites(&self, function: FunctionId, cell: Cell, weight: &Split) -> bool;
}

impl Cell {
    /// The part of a weight that is about this variable, and its number there.
    pub(crate) fn within(self, weight: &Split) -> (&KillGen, u32) {
        match self {
            Self::Frame(variable) => (&weight.frame, variable),
            Self::Shared(variable) => (&weight.shared, variable),
        }
    }
}
