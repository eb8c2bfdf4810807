//! How an analysis guides the search for the path behind a fact (`--why`). The search follows one
//! variable, and asks the solved weights which calls are worth entering and which can be passed.

use super::rendering::{Origin, Universe};
use super::split_weight::Split;
use crate::algebra::{FactSet, KillGen};
use crate::memory::{Memory, Variable};
use crate::program::{FunctionId, Point};

/// A variable of the current frame or of shared memory, by its number there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Cell {
    Frame(u32),
    Shared(u32),
}

/// The access that the search is to find, starting from the point in question.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Goal {
    Read,
    /// A sure overwrite, or the end of the variable's life.
    Overwrite,
    Definition(Origin, Option<Point>),
}

/// An analysis whose facts each rest on one path.
pub(crate) trait Evidence {
    /// The variables behind one name in an answer.
    fn variables(&self, universe: Universe, subject: u32) -> Vec<u32>;

    /// The variables that these facts are about. By default each fact is a variable.
    fn variables_in(&self, _universe: Universe, facts: &FactSet) -> FactSet {
        facts.clone()
    }

    /// A backward analysis is asked for a later access, and a forward one for an earlier.
    fn oracle(&self, goal: Goal) -> Box<dyn WitnessOracle + '_>;
}

/// Tells from effects and weights whether they contain one [`Goal`].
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

    /// The part of a weight that is about this variable, and its number there.
    pub(crate) fn within(self, weight: &Split) -> (&KillGen, u32) {
        match self {
            Self::Frame(variable) => (&weight.frame, variable),
            Self::Shared(variable) => (&weight.shared, variable),
        }
    }
}
