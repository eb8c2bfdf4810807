//! Written variables: those that some path, or every path, has given a value since their creation.
//! On every path, this is definite assignment.
//!
//! Any write counts, even one to a part or one that may not happen, so a variable that is missing
//! from the answer was surely left alone.

use super::flow::Flow;
use super::framework::evidence::{Cell, Goal, WitnessOracle};
use super::framework::gen_kill::{GenKill, GenKillAnalysis, IgnoredWrites, Paths};
use super::framework::split::Split;
use crate::memory::{Action, Memory, Owner, Place, Target};
use crate::program::FunctionId;
use crate::pushdown::Direction;

pub(crate) type Written<'f> = GenKillAnalysis<'f, WrittenVariables>;

pub(crate) struct WrittenVariables(Paths);

impl GenKill for WrittenVariables {
    const DIRECTION: Direction = Direction::Post;

    fn paths(&self) -> Paths {
        self.0
    }

    fn generates(&self, action: Action) -> bool {
        action == Action::Write
    }

    /// A new heap object leaves the older ones of its site written, so only some paths lack a value.
    fn kills(&self, action: Action, target: Target) -> bool {
        action == Action::Undefine
            && (matches!(target.place, Place::Frame(_)) || self.0 == Paths::Every)
    }

    fn oracle<'a>(&'a self, memory: &'a Memory, _: Goal) -> Box<dyn WitnessOracle + 'a> {
        Box::new(Creation { memory, paths: self.0 })
    }
}

impl<'f> Written<'f> {
    pub(crate) fn new(flow: &'f Flow, on: Paths, ignored: IgnoredWrites) -> Self {
        Self::of(flow, WrittenVariables(on)).ignoring(ignored)
    }
}

/// Guides a search back from a read to the declaration or allocation that created the variable.
struct Creation<'a> {
    memory: &'a Memory,
    paths: Paths,
}

impl WitnessOracle for Creation<'_> {
    fn is_goal(&self, function: FunctionId, effect: usize) -> bool {
        self.memory.frames[function].effects[effect].action == Action::Undefine
    }

    fn may_have_goal(&self, function: FunctionId, cell: Cell, weight: &Split) -> bool {
        match cell {
            Cell::Frame(variable) => weight.frame.killed().contains(variable),
            Cell::Shared(variable) => matches!(self.memory.shared[variable as usize].owner,
                Owner::Heap(site) if site.function == function),
        }
    }

    fn overwrites(&self, _function: FunctionId, cell: Cell, weight: &Split) -> bool {
        let (part, variable) = cell.within(weight);
        self.paths == Paths::Every && part.generated().contains(variable)
    }
}
