//! Finds the reads that the analysis of written variables leaves without a value.
//!
//! A read through a pointer is an outward query, which ends in the frames that created the memory.
//! A cheap test comes first: whether any chain of calls passes the memory on with no write under that
//! very name. Its answer serves all reads of that memory, and rules out nearly all of them.

use rustc_hash::FxHashMap;

use super::aggregates::name_by_pointer;
use super::read_memory::ReadMemory;
use super::uses::Read;
use crate::analyses::{Confluence, FrameWeights, Replay, Solved, Split, Tracker, Written};
use crate::check::code::Codebase;
use crate::check::object::Object;
use crate::graph::ShortestPaths;
use crate::memory::{Action, CallId};
use crate::program::{FunctionId, Point};

/// An object, and the stack from the frame that created it to a read that finds it without a value.
type Unwritten = (Object, Vec<Point>);

struct ReadTracker<'a, 'f> {
    written: &'a Solved<Written<'f>>,
    codebase: &'a Codebase<'a>,
    may_lack_value: FxHashMap<(FunctionId, ReadMemory), bool>,
}

/// For each object, the stacks of the reads that find it without a value, in the order of its function's code.
pub(super) fn unwritten_reads(
    written: &Solved<Written>,
    codebase: &Codebase,
) -> Vec<(Object, Vec<Vec<Point>>)> {
    let _span = tracing::debug_span!("candidates").entered();
    let mut tracker = ReadTracker { written, codebase, may_lack_value: FxHashMap::default() };
    let (mut replay, mut found) = (Replay::new(written), Vec::new());
    for code in codebase.functions() {
        let effects = code.frame.effects.chunk_by(|a, b| a.instruction == b.instruction);
        for effects in effects.filter(|effects| effects[0].action == Action::Read) {
            let (point, targets) =
                (code.point(effects[0].instruction), effects.iter().map(|it| it.target));
            if let Some(read) = Read::new(&code, point.instruction)
                && let Some(memory) =
                    ReadMemory::at(codebase, point, (read.address, Some(0)), targets)
                && tracker.may_lack_value(code.id, &memory)
            {
                let counts = |&(object, _): &Unwritten| {
                    read.uses_value_of(object)
                        && (object.name(codebase).is_some()
                            || name_by_pointer(codebase, object).is_some())
                };
                found.extend(
                    tracker
                        .objects(&mut replay, point, memory)
                        .into_iter()
                        .flatten()
                        .filter(counts),
                );
            }
        }
    }
    found.sort_by_key(|(object, stack)| (*object, stack[0], stack.len()));
    let groups = found.chunk_by(|a, b| a.0 == b.0);
    let mut groups = Vec::from_iter(
        groups.map(|it| (it[0].0, Vec::from_iter(it.iter().map(|it| it.1.clone())))),
    );
    groups.sort_by_key(|(_, stacks)| (stacks[0][0], stacks[0].len()));
    groups
}

impl Tracker<Split> for ReadTracker<'_, '_> {
    /// With the instruction at which the frame stands, so that each of its calls gets its own stack.
    type Variable = (Point, ReadMemory);
    /// One stack may write the memory under another name while a second does not.
    const STACKS_APART: usize = 4;

    fn in_caller(&mut self, call: CallId, (_, inner): &Self::Variable) -> Vec<Self::Variable> {
        let outer = self.passed_unwritten(call, inner);
        Vec::from_iter(outer.filter(|(site, memory)| self.may_lack_value(site.function, memory)))
    }

    fn cross(
        &self,
        call: CallId,
        [_, outer]: [&Self::Variable; 2],
        weights: &FrameWeights<Split>,
    ) -> Option<FrameWeights<Split>> {
        let (written, (site, memory)) = (self.written, outer);
        let node = written.flow().graph.sites[call].pushed_by;
        let weights = written.in_caller(call, weights.iter(), |waiting, above| {
            written.with_interference(
                written.nest(waiting, above),
                *site,
                node,
                written.flow().parallel(node),
            )
        });
        Some(if self.lacks_value(memory, &weights) { weights } else { FrameWeights::new() })
    }
}

impl<'f> ReadTracker<'_, 'f> {
    /// Each object that the read finds without a value, once for each call by which its creator
    /// passes it on, with a shortest such stack.
    fn objects(
        &mut self,
        replay: &mut Replay<Written<'f>>,
        read: Point,
        memory: ReadMemory,
    ) -> Option<Vec<Unwritten>> {
        let (written, flow) = (self.written, self.written.flow());
        let node = flow.graph.node_at(read)?;
        let mut weights =
            Some(replay.at(node, read)).filter(|it| self.lacks_value(&memory, it))?.clone();
        for (_, _, weight) in &mut weights {
            *weight =
                written.with_interference(std::mem::take(weight), read, node, flow.parallel(node));
        }
        let reached = written.outward(self, read.function, &[((read, memory), &weights)])?;
        let each = reached.iter().filter_map(|reached| {
            let (_, memory) = &reached.variable;
            let stack = reached.stacks.iter().find(|it| self.lacks_value(memory, &it.weights))?;
            Some((memory.object(reached.function)?, written.points_of(stack, read)))
        });
        Some(each.collect())
    }

    /// The call's site and the caller's name for the memory, unless the caller has always written it.
    fn passed_unwritten(&self, call: CallId, inner: &ReadMemory) -> Option<(Point, ReadMemory)> {
        let outer = inner.in_caller(self.codebase, call)?;
        let mut waiting =
            self.written.flow().invocations_by(call).flat_map(|it| self.written.waiting(it));
        waiting
            .any(|it| !self.is_written(&outer, it.weight))
            .then(|| (self.codebase.memory.calls.edges[call].site, outer))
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

    fn lacks_value(&self, memory: &ReadMemory, weights: &FrameWeights<Split>) -> bool {
        weights.iter().any(|(_, _, weight)| !self.is_written(memory, weight))
    }

    fn is_written(&self, memory: &ReadMemory, weight: &Split) -> bool {
        let (frame, shared) = (weight.frame.generated(), weight.shared.generated());
        match *memory {
            ReadMemory::Local(variable) | ReadMemory::AccessPath { access_path: variable, .. } => {
                frame.contains(variable)
            }
            // A path that allocates nothing does not count against the others.
            ReadMemory::Allocated(variable)
                if self.written.analysis().confluence() == Confluence::Must =>
            {
                !weight.shared.killed().contains(variable)
            }
            ReadMemory::Allocated(variable) | ReadMemory::Escaped(_, variable) => {
                shared.contains(variable)
            }
            ReadMemory::Pointee { ref regions, .. } => {
                regions.iter().all(|&region| self.codebase.memory.regions[region].is_subset(shared))
            }
        }
    }
}
