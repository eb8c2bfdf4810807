//! Finds reads of memory that, according to the written-variables analysis, may be uninitialized.
//!
//! A read through a pointer is traced up through callers to the functions that created the memory.
//! A cheap test that ignores aliases comes first: does any chain of calls pass the memory down
//! without writing it? The answer is cached for all reads of that memory, and rules out nearly all
//! of them.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::aggregates::name_by_pointer;
use super::read_target::ReadMemory;
use super::uses::Read;
use crate::analyses::{Confluence, NodeId, Replay, Solved, Split, Splits, Tracker, Written};
use crate::check::function_queries::Codebase;
use crate::check::reported_variable::Object;
use crate::graph::ShortestPaths;
use crate::memory::{Action, CallId};
use crate::program::{FunctionId, Point};

/// An object, and the call stacks from the function that created it to the reads that find it
/// uninitialized.
type Unwritten = (Object, Vec<Vec<Point>>);

struct ReadTracker<'a, 'f> {
    written: &'a Solved<Written<'f>>,
    codebase: &'a Codebase<'a>,
    may_lack_value: FxHashMap<(FunctionId, ReadMemory), bool>,
}

/// Each object that may be read uninitialized, with its reads, in the order of the creating code.
pub(super) fn unwritten_reads(written: &Solved<Written>, codebase: &Codebase) -> Vec<Unwritten> {
    let _span = tracing::debug_span!("candidates").entered();
    let mut tracker = ReadTracker { written, codebase, may_lack_value: FxHashMap::default() };
    let (mut replay, mut found) = (Replay::new(written), BTreeMap::<Object, Vec<_>>::new());
    let has_name =
        |it: Object| it.name(codebase).is_some() || name_by_pointer(codebase, it).is_some();
    for code in codebase.functions() {
        let effects = code.frame.effects.chunk_by(|a, b| a.instruction == b.instruction);
        for effects in effects.filter(|effects| effects[0].action == Action::Read) {
            let (at, targets) =
                (code.point(effects[0].instruction), effects.iter().map(|it| it.target));
            if let Some(read) = Read::new(&code, at.instruction)
                && let Some(memory) = ReadMemory::at(codebase, at, read.address, Some(0), targets)
                && tracker.may_lack_value(code.id, &memory)
                && let Some(node) = written.flow().graph.node_at(at)
            {
                for (object, stack) in tracker.objects(at, memory, replay.at(node, at)) {
                    if read.uses_value_of(object) && has_name(object) {
                        found.entry(object).or_default().push(stack);
                    }
                }
            }
        }
    }
    found.values_mut().for_each(|stacks| stacks.sort_by_key(|it| (it[0], it.len())));
    let mut found = Vec::from_iter(found);
    found.sort_by_key(|(_, stacks)| (stacks[0][0], stacks[0].len()));
    found
}

impl Tracker for ReadTracker<'_, '_> {
    /// The memory, paired with the function's current instruction (the read or a call), so that
    /// each call site gets its own call stack.
    type Variable = (Point, ReadMemory);
    /// Several call stacks are kept apart, as one may write through an alias and another may not.
    const STACKS_APART: usize = 4;

    fn in_caller(&mut self, call: CallId, (_, inner): &Self::Variable) -> Vec<Self::Variable> {
        let outer = self.passed_unwritten(call, inner);
        Vec::from_iter(outer.filter(|(site, memory)| self.may_lack_value(site.function, memory)))
    }

    fn cross(&self, call: CallId, ends: [&Self::Variable; 2], above: &Splits) -> Option<Splits> {
        let (written, (site, memory)) = (self.written, ends[1]);
        let node = written.flow().graph.sites[call].pushed_by;
        let weights = written.in_caller(call, above.iter(), |waiting, above| {
            self.with_threads(written.nest(waiting, above), *site, node)
        });
        Some(if self.lacks_value(memory, &weights) { weights } else { Splits::new() })
    }
}

impl ReadTracker<'_, '_> {
    /// Each object that the read finds uninitialized, with a shortest stack for each call by which
    /// the object's creator passes it down. `own` holds the dataflow weights of the reading frame.
    fn objects(&mut self, at: Point, read: ReadMemory, own: &Splits) -> Vec<(Object, Vec<Point>)> {
        let written = self.written;
        let node = self.lacks_value(&read, own).then(|| written.flow().graph.node_at(at));
        let Some(node) = node.flatten() else { return Vec::new() };
        let own = own.iter().map(|it| (it.0, it.1, self.with_threads(it.2.clone(), at, node)));
        let own: Splits = own.collect();
        let reached = written.outward(self, (at.function, vec![(at, read)]), &own);
        let each = reached.iter().flatten().filter_map(|((function, (_, memory)), stacks)| {
            let stack = stacks.iter().find(|it| self.lacks_value(memory, &it.weights))?;
            Some((memory.object(*function)?, written.points_of(stack, at)))
        });
        each.collect()
    }

    fn with_threads(&self, weight: Split, point: Point, node: NodeId) -> Split {
        self.written.with_interference(weight, point, node, self.written.flow().parallel(node))
    }

    /// The call site, and the callee's memory `inner` as the caller refers to it. `None` if the
    /// caller has always written that memory before the call.
    fn passed_unwritten(&self, call: CallId, inner: &ReadMemory) -> Option<(Point, ReadMemory)> {
        let (flow, outer) = (self.written.flow(), inner.in_caller(self.codebase, call)?);
        let mut waiting = flow.invocations_by(call).flat_map(|it| self.written.waiting(it));
        let site = self.codebase.memory.calls.edges[call].site;
        waiting.any(|it| !self.is_written(&outer, it.weight)).then_some((site, outer))
    }

    /// Whether the function creates the memory, or some chain of calls passes it on unwritten.
    fn may_lack_value(&mut self, function: FunctionId, memory: &ReadMemory) -> bool {
        let start = (function, memory.clone());
        if let Some(known) = self.known(&start) {
            return known;
        }
        let (mut search, mut visited) = (ShortestPaths::breadth_first([start]), Vec::new());
        while let Some(inner) = search.pop() {
            for call in self.written.flow().calls_of(inner.0) {
                let Some((site, outer)) = self.passed_unwritten(call, &inner.1) else { continue };
                let outer = (site.function, outer);
                match self.known(&outer) {
                    None => search.push(inner.clone(), outer),
                    Some(false) => {}
                    Some(true) => {
                        let chain = search.path_to(&inner).into_iter().flat_map(|it| it.1);
                        self.may_lack_value.extend(chain.chain([inner]).map(|it| (it, true)));
                        return true;
                    }
                }
            }
            visited.push((inner, false));
        }
        self.may_lack_value.extend(visited);
        false
    }

    fn known(&self, key: &(FunctionId, ReadMemory)) -> Option<bool> {
        key.1.object(key.0).map(|_| true).or_else(|| self.may_lack_value.get(key).copied())
    }

    fn lacks_value(&self, memory: &ReadMemory, weights: &Splits) -> bool {
        weights.iter().any(|(_, _, weight)| !self.is_written(memory, weight))
    }

    fn is_written(&self, memory: &ReadMemory, weight: &Split) -> bool {
        use ReadMemory::{AccessPath, Allocated, Escaped, Local, Pointee};
        let (frame, shared) = (weight.frame.generated(), weight.shared.generated());
        let on_every_path = self.written.analysis().confluence() == Confluence::Must;
        match *memory {
            Local(variable) | AccessPath(variable) => frame.contains(variable),
            // Only allocation kills "written", so a path with no allocation counts as written.
            Allocated(variable) if on_every_path => !weight.shared.killed().contains(variable),
            Allocated(variable) | Escaped(_, variable) => shared.contains(variable),
            Pointee { ref regions, .. } => {
                regions.iter().all(|&region| self.codebase.memory.regions[region].is_subset(shared))
            }
        }
    }
}
