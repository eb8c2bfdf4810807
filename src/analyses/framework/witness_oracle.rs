//! How an analysis guides the search for a fact's witness path (`--why`). The search follows one
//! variable, and uses the solved weights to decide which calls to enter and which to skip.

use super::rendering::{Origin, Universe};
use super::split_weight::Split;
use crate::algebra::{FactSet, KillGen};
use crate::memory::{Memory, Variable};
use crate::program::{FunctionId, Point};

/// A variable, by its index in the current frame or among the non-local (*shared*) variables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Cell {
    Frame(u32),
    Shared(u32),
}

/// The kind of memory access that the search looks for, starting from the queried point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Goal {
    Read,
    /// A definite overwrite, or the end of the variable's lifetime.
    Overwrite,
    Definition(Origin, Option<Point>),
}

/// An analysis in which each fact can be shown by a single witness path.
pub(crate) trait Evidence {
    /// The variables that are reported under the one source name `subject`.
    fn variables(&self, universe: Universe, subject: u32) -> Vec<u32>;

    /// The variables that these facts are about. By default each fact is a variable.
    fn variables_in(&self, _universe: Universe, facts: &FactSet) -> FactSet {
        facts.clone()
    }

    /// The oracle for `goal`. The goal follows the queried point only in a backward analysis.
    fn oracle(&self, goal: Goal) -> Box<dyn WitnessOracle + '_>;
}

/// Decides whether a memory access, or the paths that a weight summarizes, contain a [`Goal`].
pub(crate) trait WitnessOracle {
    /// Whether the function's memory access with this index is the goal.
    fn is_goal(&self, function: FunctionId, effect: usize) -> bool;

    /// False only if none of the weight's paths has the goal for this variable.
    fn may_have_goal(&self, function: FunctionId, cell: Cell, weight: &Split) -> bool;

    /// True only if all of the weight's paths overwrite the variable.
    fn overwrites(&self, function: FunctionId, cell: Cell, weight: &Split) -> bool;
}

impl Cell {
    pub(crate) fn variable(self, memory: &Memory, function: FunctionId) -> &Variable {
        match self {
            Self::Frame(variable) => &memory.frames[function].variables[variable as usize],
            Self::Shared(variable) => &memory.shared[variable as usize],
        }
    }

    /// The weight's frame or shared part, whichever has this variable, and the variable's index.
    pub(crate) fn within(self, weight: &Split) -> (&KillGen, u32) {
        match self {
            Self::Frame(variable) => (&weight.frame, variable),
            Self::Shared(variable) => (&weight.shared, variable),
        }
    }
}
