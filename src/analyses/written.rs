//! Written variables: those that have been assigned since their creation, on some path or on every
//! path.
//!
//! Any write counts, even a partial or a may-alias one. So a variable that the may analysis lacks is
//! written on no path, and one that the must analysis lacks is unwritten on at least one path.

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

    /// Creating a local kills its fact. A heap allocation kills only in the every-path variant,
    /// because older objects from the same allocation site may still have been written.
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
