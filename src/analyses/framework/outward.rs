//! The outward query: follows one variable from an access to the callers that pass it in.
//!
//! ```c
//! int  get(int *p)  { return *p; }          // the access, to `*p`
//! int  wrap(int *q) { return get(q); }      // here that is `*q`
//! void run(void)    { int n; wrap(&n); }    // and here `n`
//! ```
//!
//! Each pair of a function and its name for the variable is an unknown, whose value is the weight of
//! that frame together with the frames above it. Each call gives a constraint
//!
//! ```text
//! waiting(call) ⊗ returned(call, callee's unknown)  ⊑  caller's unknown
//! ```
//!
//! which is how the weight of a whole stack is built, so accesses under other names are seen too.
//! Most queries are decided near the access. The constraints are therefore made on demand: each round
//! solves them, and adds the callers of the unknowns that have got a value.

use std::hash::Hash;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::analysis::Analysis;
use super::solved::{ExitKind, Solved};
use crate::conditions::InstanceId;
use crate::memory::CallId;
use crate::program::{FunctionId, Point};
use crate::pushdown::{Dependency, least_solution};

/// A frame's weight for each instance of its function and each exit kind.
pub(crate) type FrameWeights<W> = SmallVec<[(InstanceId, ExitKind, W); 2]>;

/// What an outward query follows.
pub(crate) trait Tracker<W> {
    /// The variable as one function names it.
    type Variable: Clone + Eq + Hash;

    /// For how many stacks an unknown keeps separate weights. The last takes in all further ones.
    const STACKS_APART: usize;

    /// What the callee's variable may be in the caller. Nothing, if it is the callee's own.
    fn in_caller(&mut self, call: CallId, inner: &Self::Variable) -> Vec<Self::Variable>;

    /// The caller's weights, from the callee's. Empty weights drop the stack, and `None` ends the
    /// whole query.
    fn cross(
        &self,
        call: CallId,
        inner_and_outer: [&Self::Variable; 2],
        weights: &FrameWeights<W>,
    ) -> Option<FrameWeights<W>>;
}

/// A frame that the variable has been followed to, and the stacks above it, the shortest first.
pub(crate) struct Reached<V, W> {
    pub function: FunctionId,
    pub variable: V,
    pub stacks: Vec<Stack<W>>,
}

#[derive(Clone)]
pub(crate) struct Stack<W> {
    /// The innermost call first.
    calls: SmallVec<[CallId; 4]>,
    pub weights: FrameWeights<W>,
}

impl<A: Analysis> Solved<A> {
    /// Follows variables of `function`, with these weights, outwards. `None` if the tracker ends it.
    pub(crate) fn outward<T: Tracker<A::Weight>>(
        &self,
        tracker: &mut T,
        function: FunctionId,
        starts: &[(T::Variable, &FrameWeights<A::Weight>)],
    ) -> Option<Vec<Reached<T::Variable, A::Weight>>> {
        let mut unknowns: Vec<_> = starts.iter().map(|it| (function, it.0.clone())).collect();
        let seeds =
            (0..starts.len() as u32).map(|it| Dependency { target: it, operands: [None; 2] });
        let mut constraints: Vec<_> = seeds.collect();
        let (mut calls, mut numbers) = (Vec::new(), FxHashMap::default());
        let mut expanded = FxHashSet::default();
        loop {
            let mut is_ended = false;
            let evaluate = |index: usize, [above, _]: [Option<&Vec<Stack<A::Weight>>>; 2]| {
                let Dependency { target, operands: [Some(inner), _] } = constraints[index] else {
                    return vec![Stack {
                        calls: SmallVec::new(),
                        weights: starts[index].1.clone(),
                    }];
                };
                let call = calls[index - starts.len()];
                let variables = [inner, target].map(|it| &unknowns[it as usize].1);
                let extended = above.into_iter().flatten().filter_map(|stack| {
                    let weights =
                        (!is_ended).then(|| tracker.cross(call, variables, &stack.weights))?;
                    is_ended = weights.is_none();
                    let weights = weights.filter(|it| !it.is_empty())?;
                    Some(Stack {
                        calls: stack.calls.iter().copied().chain([call]).collect(),
                        weights,
                    })
                });
                extended.collect()
            };
            let solution =
                least_solution(unknowns.len(), &constraints, evaluate, |into, stacks| {
                    stacks.iter().filter(|it| self.add_stack(into, it, T::STACKS_APART)).count() > 0
                });
            if is_ended {
                return None;
            }
            let solved = constraints.len();
            for (stacks, inner) in solution.iter().zip(0..) {
                if stacks.as_ref().is_none_or(Vec::is_empty) || !expanded.insert(inner) {
                    continue;
                }
                let (function, variable) = unknowns[inner as usize].clone();
                for call in self.flow().calls_of(function) {
                    let caller = self.flow().call(call).site.function;
                    for outer in tracker.in_caller(call, &variable) {
                        let target =
                            *numbers.entry((caller, outer)).or_insert_with_key(|unknown| {
                                unknowns.push(unknown.clone());
                                unknowns.len() as u32 - 1
                            });
                        constraints.push(Dependency { target, operands: [Some(inner), None] });
                        calls.push(call);
                    }
                }
            }
            if constraints.len() == solved {
                let each =
                    unknowns.into_iter().zip(solution).map(|((function, variable), stacks)| {
                        Reached { function, variable, stacks: stacks.unwrap_or_default() }
                    });
                return Some(each.collect());
            }
        }
    }

    /// The weights of the frame that waits at `call`. `nest` is given a weight of that frame alone,
    /// and the callee's in the caller's terms.
    pub(crate) fn in_caller<'w>(
        &self,
        call: CallId,
        callee: impl Iterator<Item = &'w (InstanceId, ExitKind, A::Weight)>,
        nest: impl Fn(&A::Weight, &A::Weight) -> A::Weight,
    ) -> FrameWeights<A::Weight>
    where
        A::Weight: 'w,
    {
        let (flow, mut outer) = (self.flow(), FrameWeights::new());
        for (instance, exit, weight) in callee {
            let mut returned = None;
            for id in flow.invocations_by(call) {
                let invocation = &flow.graph.invocations[id];
                let all = (invocation.callee == *instance).then(|| self.waiting(id));
                for waiting in all.iter().flatten().filter(|it| it.callee == *exit) {
                    let inner =
                        returned.get_or_insert_with(|| self.analysis().returned(call, weight));
                    self.add_weight(
                        &mut outer,
                        (invocation.caller, waiting.own, nest(waiting.weight, inner)),
                    );
                }
            }
        }
        outer
    }

    /// The points of a stack that has `access` on top, the outermost first.
    pub(crate) fn points_of(&self, stack: &Stack<A::Weight>, access: Point) -> Vec<Point> {
        let edges = &self.flow().memory.calls.edges;
        stack.calls.iter().rev().map(|&call| edges[call].site).chain([access]).collect()
    }

    /// Keeps the `limit` shortest stacks that differ in their weights. Says whether anything changed.
    fn add_stack(
        &self,
        all: &mut Vec<Stack<A::Weight>>,
        new: &Stack<A::Weight>,
        limit: usize,
    ) -> bool {
        let place =
            all.partition_point(|it| (it.calls.len(), &it.calls) < (new.calls.len(), &new.calls));
        let join = |into: &mut Stack<A::Weight>, other: &Stack<A::Weight>| {
            other
                .weights
                .iter()
                .filter(|&it| self.add_weight(&mut into.weights, it.clone()))
                .count()
                > 0
        };
        if all[..place].iter().any(|it| it.weights == new.weights) {
            return false;
        } else if place == limit || all.get(place).is_some_and(|it| it.calls == new.calls) {
            return join(&mut all[place.min(limit - 1)], new);
        }
        all.insert(place, new.clone());
        if let Some(dropped) = (all.len() > limit).then(|| all.remove(limit)) {
            join(&mut all[limit - 1], &dropped);
        }
        true
    }

    fn add_weight(
        &self,
        all: &mut FrameWeights<A::Weight>,
        new: (InstanceId, ExitKind, A::Weight),
    ) -> bool {
        let Some(known) = all.iter_mut().find(|it| (it.0, it.1) == (new.0, new.1)) else {
            all.push(new);
            return true;
        };
        self.analysis().combine(&mut known.2, &new.2)
    }
}
