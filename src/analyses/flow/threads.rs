//! Where another thread or a signal handler may be running.

use fixedbitset::FixedBitSet;

use super::{Graph, NodeId};
use crate::graph::Adjacency;
use crate::memory::{CallGraph, CallId};
use crate::program::{FunctionId, Timing};

/// The code that may run between any two instructions of a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Company {
    Nobody,
    /// Beside the main thread: started threads and installed handlers.
    Threads,
    /// Beside one of those: they, and all that the main thread does once one has started.
    Everybody,
}

#[derive(Default)]
pub(super) struct Threads {
    /// The nodes that can follow the start of a thread within their own frame.
    after_start: FixedBitSet,
    called_after_start: FixedBitSet,
    in_thread: FixedBitSet,
}

impl Threads {
    pub(super) fn new(graph: &Graph, calls: &CallGraph, reached: &FixedBitSet) -> Self {
        let happens = |&call: &CallId| reached.contains(graph.sites[call].pushed_by.index());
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
        let mut starters = FixedBitSet::with_capacity(graph.runs.len());
        let mut starting_calls: Vec<_> = starts().collect();
        let mut first_nodes: Vec<u32> = Vec::new();
        while let Some(call) = starting_calls.pop() {
            let (edge, site) = (calls.edges[call], graph.sites[call]);
            first_nodes.push(
                if edge.timing == Timing::Detached { site.pushed_by } else { site.waiting }.raw(),
            );
            if !starters.put(edge.site.function.index()) {
                starting_calls.extend(calls.calls_of(edge.site.function).filter(happens));
            }
        }
        // The last symbol that a rule leaves is the next node of the same frame.
        let steps = graph.system.rules().filter_map(|(_, rule)| {
            Some((rule.from.1.index() as u32, rule.word.last()?.index() as u32))
        });
        let next = Adjacency::new(graph.nodes.len(), steps);
        let mut after_start = next.reachable_from(first_nodes);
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

    pub(super) fn started_by_frame(&self, node: NodeId) -> Company {
        if self.after_start.contains(node.index()) { Company::Threads } else { Company::Nobody }
    }

    pub(super) fn of_function(&self, function: FunctionId) -> Company {
        if self.in_thread.contains(function.index()) {
            Company::Everybody
        } else if self.called_after_start.contains(function.index()) {
            Company::Threads
        } else {
            Company::Nobody
        }
    }
}
