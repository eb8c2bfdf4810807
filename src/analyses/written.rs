//! Written variables: those that some path, or every path, has given a value since their creation.
//! On every path, this is definite assignment.
//!
//! Any write counts, even one to a part or one that may not happen, so a variable that is missing
//! from the answer was surely left alone.

use super::flow::Flow;
use super::framework::gen_kill::{Confluence, GenKill, GenKillAnalysis, IgnoredWrites};
use super::framework::split_weight::Split;
use super::framework::witness_oracle::{Cell, Goal, WitnessOracle};
use crate::memory::{Action, Memory, Owner, Place, Target};
use crate::program::FunctionId;
use crate::pushdown::Direction;

pub(crate) type Written<'f> = GenKillAnalysis<'f, WrittenVariables>;

pub(crate) struct WrittenVariables(Confluence);

impl GenKill for WrittenVariables {
    const DIRECTION: Direction = Direction::Post;

    fn confluence(&self) -> Confluence {
        self.0
    }

    fn generates(&self, action: Action) -> bool {
        action == Action::Write
    }

    /// A new heap object leaves the older ones of its site written, so only some paths lack a value.
    fn kills(&self, action: Action, target: Target) -> bool {
        action == Action::Undefine
            && (matches!(target.place, Place::Frame(_)) || self.0 == Confluence::Must)
    }

    fn oracle<'a>(&'a self, memory: &'a Memory, _: Goal) -> Box<dyn WitnessOracle + 'a> {
        Box::new(Creation { memory, confluence: self.0 })
    }
}

impl<'f> Written<'f> {
    pub(crate) fn new(flow: &'f Flow, confluence: Confluence, ignored: IgnoredWrites) -> Self {
        Self::of(flow, WrittenVariables(confluence)).ignoring(ignored)
    }
}

/// Guides a search back from a read to the declaration or allocation that created the variable.
struct Creation<'a> {
    memory: &'a Memory,
    confluence: Confluence,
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
        self.confluence == Confluence::Must && part.generated().contains(variable)
    }
}
