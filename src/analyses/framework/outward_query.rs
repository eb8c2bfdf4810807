//! The outward query: follows one variable from an access to the callers that pass it in.
//!
//! ```c
//! int  get(int *p)  { return *p; }          // the access, to `*p`
//! int  wrap(int *q) { return get(q); }      // here that is `*q`
//! void run(void)    { int n; wrap(&n); }    // and here `n`
//! ```
//!
//! Each pair of a function and its name for the variable is a constraint *unknown*. Its value is
//! the weight of that function's frame and of the callees down to the access. With `waiting(call)`
//! for the weight of the caller's frame during a call, each call gives a constraint
//!
//! ```text
//! waiting(call) ⊗ returned(call, callee's unknown)  ⊑  caller's unknown
//! ```
//!
//! A whole stack's weight is built the same way, so accesses under other names are seen too. Most
//! queries are decided near the access. The constraints are therefore made on demand: each round
//! solves them, and adds the callers of the unknowns that have got a value.

use std::cell::LazyCell;
use std::hash::Hash;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::analysis::Analysis;
use super::frame_weights::{ExitKind, Solved};
use super::split_weight::Split;
use crate::conditions::InstanceId;
use crate::memory::CallId;
use crate::program::{FunctionId, Point};
use crate::pushdown::{Dependency, least_solution};

/// A frame's weight for each specialised copy of its function and each way to exit it.
pub(crate) type FrameWeights<W> = SmallVec<[FrameWeight<W>; 2]>;
pub(crate) type FrameWeight<W> = (InstanceId, ExitKind, W);

/// The client of an outward query: it maps the tracked variable and its weights across a call.
pub(crate) trait Tracker {
    /// The tracked variable as one function refers to it, such as `*p` in `get`.
    type Variable: Clone + Eq + Hash;
    /// An unknown keeps separate weights for at most this many call stacks; the rest are merged.
    const STACKS_APART: usize;

    /// The caller's variables that `inner` may be. Empty if `inner` is local to the callee.
    fn in_caller(&mut self, call: CallId, inner: &Self::Variable) -> Vec<Self::Variable>;

    /// Computes the caller's weights from the callee's (`above`). `ends` is the variable in the
    /// callee and in the caller. An empty result drops this call stack; `None` aborts the query.
    fn cross(&self, call: CallId, ends: [&Self::Variable; 2], above: &Splits) -> Option<Splits>;
}

pub(crate) type Splits = FrameWeights<Split>;

/// A function that the query reached, its name for the variable, and its call chains to the access.
type Reached<T> = ((FunctionId, <T as Tracker>::Variable), Vec<Stack>);

#[derive(Clone)]
pub(crate) struct Stack {
    /// The calls that lead to the access, the innermost first.
    calls: Vec<CallId>,
    pub weights: Splits,
}

impl<A: Analysis<Weight = Split>> Solved<A> {
    /// Follows variables of `function` into its callers. `None` if the tracker aborts the query.
    pub(crate) fn outward<T: Tracker>(
        &self,
        tracker: &mut T,
        (function, variables): (FunctionId, Vec<T::Variable>),
        weights: &Splits,
    ) -> Option<Vec<Reached<T>>> {
        let mut unknowns = Vec::from_iter(variables.into_iter().map(|it| (function, it)));
        let start = |target| Dependency { target, operands: [None; 2] };
        let mut constraints = Vec::from_iter((0..unknowns.len() as u32).map(start));
        let (mut calls, mut numbers) = (vec![None; unknowns.len()], FxHashMap::default());
        let (mut expanded, mut is_ended) = (FxHashSet::default(), false);
        loop {
            let evaluate = |index: usize, [above, _]: [Option<&Vec<Stack>>; 2]| {
                let Some((inner, call, outer)): Option<(usize, _, usize)> = calls[index] else {
                    return vec![Stack { calls: Vec::new(), weights: weights.clone() }];
                };
                let ends = [&unknowns[inner].1, &unknowns[outer].1];
                let extended = above.into_iter().flatten().filter_map(|stack| {
                    let weights = (!is_ended).then(|| tracker.cross(call, ends, &stack.weights))?;
                    is_ended = weights.is_none();
                    let weights = weights.filter(|it| !it.is_empty())?;
                    Some(Stack { calls: [&stack.calls[..], &[call]].concat(), weights })
                });
                extended.collect()
            };
            let solution = least_solution(unknowns.len(), &constraints, evaluate, |into, new| {
                new.iter().filter(|it| self.add_stack(into, it, T::STACKS_APART)).count() > 0
            });
            let solution =
                (!is_ended).then(|| solution.into_iter().map(Option::unwrap_or_default))?;
            let (solution, solved) = (Vec::from_iter(solution), constraints.len());
            let with_value = (0..solution.len()).filter(|&it| !solution[it].is_empty());
            for inner in with_value.filter(|&it| expanded.insert(it)) {
                let (function, variable) = unknowns[inner].clone();
                for call in self.flow().calls_of(function) {
                    let caller = self.flow().call(call).site.function;
                    for unknown in
                        tracker.in_caller(call, &variable).into_iter().map(|it| (caller, it))
                    {
                        let outer = *numbers.entry(unknown.clone()).or_insert(unknowns.len());
                        unknowns.extend((outer == unknowns.len()).then_some(unknown));
                        let operands = [Some(inner as u32), None];
                        constraints.push(Dependency { target: outer as u32, operands });
                        calls.push(Some((inner, call, outer)));
                    }
                }
            }
            if constraints.len() == solved {
                return Some(unknowns.into_iter().zip(solution).collect());
            }
        }
    }

    /// The stack's call sites, the outermost first, followed by `access`.
    pub(crate) fn points_of(&self, stack: &Stack, access: Point) -> Vec<Point> {
        let edges = &self.flow().memory.calls.edges;
        stack.calls.iter().rev().map(|&call| edges[call].site).chain([access]).collect()
    }

    /// Adds `new` to `all`, which keeps the `limit` shortest stacks with distinct weights, shortest
    /// first. Longer stacks are joined into the last one. Returns whether `all` changed.
    fn add_stack(&self, all: &mut Vec<Stack>, new: &Stack, limit: usize) -> bool {
        let key = (new.calls.len(), &new.calls);
        let place = all.partition_point(|it| (it.calls.len(), &it.calls) < key);
        let join = |into: &mut Stack, other: &Stack| {
            let others = other.weights.iter().cloned();
            others.fold(false, |grew, it| self.add_weight(&mut into.weights, it) | grew)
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
}

impl<A: Analysis> Solved<A> {
    /// The weights of the caller's frame while `call` is pending. `nest` combines a weight of that
    /// frame alone with the callee's weight, translated into the caller's terms.
    pub(crate) fn in_caller<'w>(
        &'w self,
        call: CallId,
        callee: impl Iterator<Item = &'w FrameWeight<A::Weight>>,
        nest: impl Fn(&A::Weight, &A::Weight) -> A::Weight,
    ) -> FrameWeights<A::Weight> {
        let (flow, mut outer) = (self.flow(), FrameWeights::new());
        for (instance, exit_kind, weight) in callee {
            let returned = LazyCell::new(|| self.analysis().returned(call, weight));
            for id in flow.invocations_by(call) {
                let invocation = &flow.graph.invocations[id];
                let all = (invocation.callee == *instance).then(|| self.waiting(id));
                for waiting in all.iter().flatten().filter(|it| it.callee == *exit_kind) {
                    let nested = nest(waiting.weight, &returned);
                    self.add_weight(&mut outer, (invocation.caller, waiting.own, nested));
                }
            }
        }
        outer
    }

    fn add_weight(&self, all: &mut FrameWeights<A::Weight>, new: FrameWeight<A::Weight>) -> bool {
        let Some(known) = all.iter_mut().find(|it| (it.0, it.1) == (new.0, new.1)) else {
            all.push(new);
            return true;
        };
        self.analysis().combine(&mut known.2, &new.2)
    }
}
