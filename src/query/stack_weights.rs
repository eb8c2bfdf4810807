//! Computes the facts that hold for a set of stacks, from the weights of a solved analysis.
//!
//! The weight of one stack is the product of its frames' weights. The join over all the stacks of a
//! [`StackGraph`] is the least solution of one equation per frame, which combines the frame's
//! weight with those of its callees. Stacks grow upwards: callees are *above* a frame, and its
//! *context* is the weight of the callers *below* it. An *exit kind* says how a path leaves a frame
//! (return, exception, long jump or never). *Shared* facts are about globals and the heap.

use std::collections::BTreeMap;

use super::stack_graph::StackGraph;
use crate::algebra::{FactSet, join};
use crate::analyses::{
    Analysis, EXIT_KINDS, ExitKind, NO_EXIT, Parallel, Rendering, Solved, variable,
};
use crate::conditions::InstanceId;
use crate::memory::CallId;
use crate::program::{FunctionId, Point};
use crate::pushdown::{Dependency, Saturated, TransitionId, least_solution};

/// The facts that hold at a point, as numbers. A [`Rendering`] gives their names.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct NumberedFacts {
    pub shared: FactSet,
    pub frames: Vec<FrameFacts>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct FrameFacts {
    pub function: FunctionId,
    pub facts: FactSet,
    /// The shared facts as seen from this frame. The facts about its locals may refer to them.
    pub shared: FactSet,
}

/// The queries that every solved analysis supports.
pub(crate) trait Evaluate: Sync + Send {
    fn rendering(&self) -> &dyn Rendering;

    /// The join of the facts over all these stacks.
    fn for_stacks(&self, stacks: &StackGraph) -> NumberedFacts;

    /// The join over all stacks that end at this point, including the innermost frame's locals.
    ///
    /// It uses contexts that are solved once for all points. Those contexts do not record which
    /// global a parameter points to, so it may find more facts than [`Evaluate::for_stacks`].
    fn in_any_context(&self, point: Point) -> NumberedFacts;

    /// The join at the callee's entry over all stacks that end in this call. It includes the facts
    /// about the caller's locals.
    fn called_by(&self, call: CallId) -> NumberedFacts;

    fn automaton(&self) -> &Saturated;

    /// The gen set of a transition's weight. The transition's stack symbol is in `function`.
    fn generated_by(&self, transition: TransitionId, function: FunctionId) -> NumberedFacts;
}

impl<A: Analysis + Rendering> Evaluate for Solved<A> {
    fn rendering(&self) -> &dyn Rendering {
        self.analysis()
    }

    fn for_stacks(&self, stacks: &StackGraph) -> NumberedFacts {
        let analysis = self.analysis();
        let weights = self.weights_from_above(stacks);
        let contexts = A::FRAMES_NEED_CONTEXT
            .then(|| self.contexts_of(stacks.frames.len(), &stacks.links, &stacks.outermost));
        let exit_kinds_of =
            |frame: u32| (0..EXIT_KINDS).map(move |exit| (exit, variable(frame, exit) as usize));

        let start = analysis.outermost();
        let complete = stacks
            .outermost
            .iter()
            .flat_map(|&frame| exit_kinds_of(frame))
            .filter_map(|(_, index)| weights[index].as_ref());
        let whole = join(self.analysis(), complete.map(|weight| self.nest(&start, weight)));

        // Merge a function's frames, unless it is recursive and so can be on one stack twice.
        let mut named: BTreeMap<(FunctionId, u32), Vec<A::Weight>> = BTreeMap::new();
        for (frame, number) in
            stacks.frames.iter().zip(0..).filter(|(frame, _)| frame.step.is_named)
        {
            let is_reentrant = self.flow().memory.calls.reentrant.contains(frame.function.index());
            for (exit, index) in exit_kinds_of(number) {
                let Some(weight) = &weights[index] else { continue };
                let context = contexts.as_ref().and_then(|contexts| contexts[index].as_ref());
                let key = (frame.function, if is_reentrant { frame.step.state } else { 0 });
                named.entry(key).or_default().push(self.in_frame(
                    frame.function,
                    exit,
                    context,
                    weight,
                ));
            }
        }
        let frames = named.into_iter().filter_map(|((function, _), weights)| {
            self.frame_facts_of(function, weights.into_iter())
        });
        NumberedFacts {
            shared: whole.map(|weight| analysis.shared_facts(&weight)).unwrap_or_default(),
            frames: frames.collect(),
        }
    }

    fn automaton(&self) -> &Saturated {
        self.analysis().automaton()
    }

    fn generated_by(&self, transition: TransitionId, function: FunctionId) -> NumberedFacts {
        let (analysis, weight) = (self.analysis(), self.weight(transition));
        let (facts, shared) =
            (analysis.frame_facts(function, weight), analysis.shared_facts(weight));
        NumberedFacts {
            shared: shared.clone(),
            frames: vec![FrameFacts { function, facts, shared }],
        }
    }

    fn in_any_context(&self, point: Point) -> NumberedFacts {
        let weights = self.flow().instances_at(point).flat_map(|instance| {
            self.top(instance, point)
                .into_iter()
                .map(move |(exit, weight)| (instance, exit, weight))
        });
        self.within_contexts(point, &weights.collect::<Vec<_>>())
    }

    fn called_by(&self, call: CallId) -> NumberedFacts {
        let (analysis, flow) = (self.analysis(), self.flow());
        let edge = flow.call(call);
        let (mut own, mut tops) = (Vec::new(), Vec::new());
        for id in flow.invocations_by(call) {
            let (invocation, all_waiting) = (&flow.graph.invocations[id], self.waiting(id));
            for (exit, weight) in self.top(invocation.callee, flow.entry_point(edge.callee)) {
                let waiting = all_waiting.iter().filter(|it| it.callee == exit);
                let contexts =
                    waiting.clone().filter(|_| A::FRAMES_NEED_CONTEXT).filter_map(|it| {
                        let context = self.context(invocation.caller, it.own)?;
                        let settled = analysis.with_aliases(edge.site.function, it.weight);
                        Some(analysis.entered(call, &self.nest(context, &settled)))
                    });
                if waiting.count() > 0 {
                    let context = join(analysis, contexts);
                    own.push(self.in_frame(edge.callee, exit, context.as_ref(), &weight));
                    tops.push((invocation.callee, exit, weight));
                }
            }
        }
        let outer = self.in_caller(call, tops.iter(), |waiting, above| self.nest(waiting, above));
        let beside = |(caller, exit, weight)| (caller, exit, self.beside_call(call, weight));
        let outer = Vec::from_iter(outer.into_iter().map(beside));
        let mut numbered = self.within_contexts(edge.site, &outer);
        numbered.frames.retain(|frame| {
            frame.function != edge.callee && edge.timing != crate::program::Timing::Detached
        });
        numbered.frames.splice(0..0, self.frame_facts_of(edge.callee, own.into_iter()));
        numbered
    }
}

impl<A: Analysis> Solved<A> {
    /// For each frame and exit kind, the combined weight of that frame and all frames above it.
    pub(super) fn weights_from_above(&self, stacks: &StackGraph) -> Vec<Option<A::Weight>> {
        let (mut constraints, mut steps, mut tops) = (Vec::new(), Vec::new(), Vec::new());
        for link in &stacks.links {
            for waiting in self.waiting(link.invocation) {
                let operands = [Some(variable(link.inner, waiting.callee)), None];
                constraints
                    .push(Dependency { target: variable(link.outer, waiting.own), operands });
                steps.push((link.call, waiting.weight));
            }
        }
        for &(point, frame) in &stacks.tops {
            for (exit, weight) in self.top(stacks.frames[frame as usize].instance, point) {
                constraints.push(Dependency { target: variable(frame, exit), operands: [None; 2] });
                tops.push(weight);
            }
        }
        let evaluate = |constraint: usize, [above, _]: [Option<&A::Weight>; 2]| match (
            steps.get(constraint),
            above,
        ) {
            (Some(&(call, waiting)), Some(above)) => self.under(call, waiting, above),
            _ => tops[constraint - steps.len()].clone(),
        };
        least_solution(stacks.frames.len() * EXIT_KINDS, &constraints, evaluate, |into, other| {
            self.analysis().combine(into, other)
        })
    }

    /// The weights of an innermost frame at `point`, including interference from other threads.
    pub(super) fn top(&self, instance: InstanceId, point: Point) -> Vec<(ExitKind, A::Weight)> {
        let Some(node) = self.flow().graph.node_at(point) else { return Vec::new() };
        let parallel = self.flow().parallel_from_frame(node);
        self.at(instance, point)
            .into_iter()
            .map(|(exit, weight)| (exit, self.with_interference(weight, point, node, parallel)))
            .collect()
    }

    /// Combines the weight of a caller suspended at `call` with that of the frames above it.
    fn under(&self, call: CallId, waiting: &A::Weight, above: &A::Weight) -> A::Weight {
        self.beside_call(call, self.nest(waiting, &self.analysis().returned(call, above)))
    }

    /// Adds interference from other threads to the weight of a caller suspended at `call`.
    fn beside_call(&self, call: CallId, weight: A::Weight) -> A::Weight {
        let (site, node) = (self.flow().call(call).site, self.flow().graph.sites[call].pushed_by);
        self.with_interference(weight, site, node, self.parallel_above(call))
    }

    /// The facts for a frame at `point` with these weights, joined over all calling contexts.
    fn within_contexts(
        &self,
        point: Point,
        weights: &[(InstanceId, ExitKind, A::Weight)],
    ) -> NumberedFacts {
        let (analysis, function) = (self.analysis(), point.function);
        let in_context = || {
            weights.iter().filter_map(|(instance, exit, weight)| {
                Some((*exit, self.context(*instance, *exit)?, weight))
            })
        };
        let whole = join(
            self.analysis(),
            in_context().map(|(_, context, weight)| {
                self.nest(context, &analysis.with_aliases(function, weight))
            }),
        );
        let whole =
            whole.map(|weight| self.among(self.flow().parallel_with_function(function), weight));
        let own = in_context().map(|(exit, context, weight)| {
            self.in_frame(function, exit, A::FRAMES_NEED_CONTEXT.then_some(context), weight)
        });
        NumberedFacts {
            shared: whole.map(|weight| analysis.shared_facts(&weight)).unwrap_or_default(),
            frames: self.frame_facts_of(function, own).into_iter().collect(),
        }
    }

    /// Combines a frame's weight with its context. Without a context, uses the facts that hold at
    /// the function's entry (or return, in a backward analysis).
    fn in_frame(
        &self,
        function: FunctionId,
        exit: ExitKind,
        context: Option<&A::Weight>,
        weight: &A::Weight,
    ) -> A::Weight {
        match context {
            Some(context) => self.nest(context, weight),
            None if exit == NO_EXIT => weight.clone(),
            None => self.nest(&self.analysis().frame_boundary(function), weight),
        }
    }

    fn frame_facts_of(
        &self,
        function: FunctionId,
        weights: impl Iterator<Item = A::Weight>,
    ) -> Option<FrameFacts> {
        let weight = join(self.analysis(), weights)?;
        let facts = self.analysis().frame_facts(function, &weight);
        let shared = self
            .analysis()
            .shared_facts(&self.among(self.flow().parallel_with_function(function), weight));
        Some(FrameFacts { function, facts, shared })
    }

    /// Extends the weight with the effects of the code that may run in parallel.
    fn among(&self, parallel: Parallel, weight: A::Weight) -> A::Weight {
        self.interference(parallel)
            .map(|interference| self.nest(&weight, interference))
            .unwrap_or(weight)
    }
}
