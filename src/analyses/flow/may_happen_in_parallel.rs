//! A may-happen-in-parallel analysis. A *node* (straight-line code) can run in parallel if it is in
//! a thread or signal handler, or runs after one is started. Thread joins are ignored.

use fixedbitset::FixedBitSet;

use super::graph::{Graph, NodeId};
use crate::graph::{Adjacency, reachable};
use crate::memory::{CallGraph, CallId};
use crate::program::{FunctionId, Timing};

/// The code that may run between any two instructions of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Parallel {
    Nothing,
    /// As seen from the main thread: the threads that have been started, and signal handlers.
    Threads,
    /// As seen from a thread or handler: `Threads`, plus the main thread's code after a start.
    All,
}

#[derive(Default)]
pub(super) struct Threads {
    /// The nodes that can run after their own function, or a callee of it, has started a thread.
    after_start: FixedBitSet,
    called_after_start: FixedBitSet,
    in_thread: FixedBitSet,
}

impl Threads {
    /// Runs the analysis. `invocations` lists each call's reachable entries in `graph.invocations`.
    pub(super) fn new(graph: &Graph, calls: &CallGraph, invocations: &Adjacency) -> Self {
        let happens = |&call: &CallId| !invocations.of(call.index()).is_empty();
        let starts = || {
            calls
                .edges
                .indices()
                .filter(happens)
                .filter(|&call| calls.edges[call].timing == Timing::Detached)
        };
        if starts().next().is_none() {
            return Self::default();
        }
        // A thread may be running after a thread start, or after a call whose callees make one.
        let caller = |call: CallId| calls.edges[call].site.function;
        let calls_of = |function| calls.calls_of(function).filter(happens);
        let starters = reachable(starts().map(caller), |function| calls_of(function).map(caller));
        let first_symbols = starts().chain(starters.flat_map(calls_of)).flat_map(|call| {
            let is_start = calls.edges[call].timing == Timing::Detached;
            let invocations = invocations.of(call.index()).iter();
            let pushes = invocations.flat_map(|&id| &graph.invocations[id as usize].pushes);
            pushes.map(move |&push| {
                let push = graph.system.rule(push);
                if is_start { push.from.1 } else { push.word[1] }.index() as u32
            })
        });
        let symbols =
            Adjacency::new(graph.symbols.len(), graph.steps(0)).reachable_from(first_symbols);
        let mut after_start = FixedBitSet::with_capacity(graph.nodes.len());
        after_start.extend(symbols.ones().map(|symbol| graph.symbols[symbol].node.index()));
        after_start.remove(NodeId::END.index());
        let later_calls = calls
            .edges
            .indices()
            .filter(happens)
            .filter(|&call| after_start.contains(graph.sites[call].pushed_by.index()));
        Self {
            called_after_start: calls.below(later_calls.map(|call| calls.edges[call].callee)),
            in_thread: calls.below(starts().map(|call| calls.edges[call].callee)),
            after_start,
        }
    }

    pub(super) fn started_by_frame(&self, node: NodeId) -> Parallel {
        if self.after_start.contains(node.index()) { Parallel::Threads } else { Parallel::Nothing }
    }

    pub(super) fn of_function(&self, function: FunctionId) -> Parallel {
        if self.in_thread.contains(function.index()) {
            Parallel::All
        } else if self.called_after_start.contains(function.index()) {
            Parallel::Threads
        } else {
            Parallel::Nothing
        }
    }
}
