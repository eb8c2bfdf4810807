//! The part of the program that `pdsan graph` draws.

use fixedbitset::FixedBitSet;

use crate::analyses::Flow;
use crate::program::FunctionId;
use crate::query::StackGraph;

pub(crate) enum Focus {
    Program,
    Functions(Vec<FunctionId>),
    Stacks(StackGraph),
}

impl Focus {
    /// The selected functions that are reachable.
    pub(super) fn functions(&self, flow: &Flow) -> FixedBitSet {
        let mut functions = FixedBitSet::with_capacity(flow.program.functions.len());
        let all = match self {
            Self::Program => flow.memory.calls.functions.clone(),
            Self::Functions(functions) => functions.clone(),
            Self::Stacks(stacks) => stacks.frames.iter().map(|frame| frame.function).collect(),
        };
        let runs =
            |&function: &FunctionId| flow.graph.runs_of(function).any(|it| flow.reaches_node(it));
        functions.extend(all.into_iter().filter(runs).map(FunctionId::index));
        functions
    }
}
