//! Among a set of stacks, the shortest ones for which a fact holds.
//!
//! An A* search goes through the [`StackGraph`] from the frame that owns the variable to an
//! innermost frame. It follows a call only if the solved weights allow a path with the fact, which
//! rules out nearly every dead end. From the root to the owning frame, any shortest chain of calls
//! will do.

use std::cmp::Reverse;

use super::rule_index::Tracer;
use super::rule_path::CallStack;
use super::tracked_variable::{Obligation, TrackedVariable};
use crate::analyses::{EXIT_KINDS, ExitKind, Link, NO_EXIT, Split, variable};
use crate::graph::ShortestPaths;
use crate::program::Point;
use crate::query::stack_graph::{Routes, StackGraph};

/// Tables that are computed once and shared by the searches for all facts of one answer.
pub(super) struct StackSearch<'a> {
    tracer: &'a Tracer<'a>,
    stacks: &'a StackGraph,
    /// For each frame and way to exit it, the combined weight of the frame and its callees.
    weights: Vec<Option<Split>>,
    from_root: Routes,
    from_top: Routes,
}

/// A node of the search: a frame, and what the path has to do in it.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Task {
    frame: u32,
    obligation: Obligation,
    /// How the path must leave the frame (return, exception or long jump), if that matters.
    exit_kind: Option<ExitKind>,
}

impl<'a> StackSearch<'a> {
    pub(super) fn new(tracer: &'a Tracer<'a>, stacks: &'a StackGraph) -> Self {
        let weights = tracer.solution.weights_from_above(stacks);
        let (from_root, from_top) = (stacks.routes_from_root(|_| 1), stacks.routes_from_top());
        Self { tracer, stacks, weights, from_root, from_top }
    }

    /// A shortest stack that contains this frame, and the frame's index in it.
    pub(super) fn shortest_through(&self, frame: u32) -> Option<(CallStack, usize)> {
        let (innermost, mut above) = self.from_top.path_to(&frame)?;
        above.reverse();
        self.stack(frame, &above, self.stacks.tops_in(innermost).next()?)
    }

    /// The stacks that may have a witness path, each with the index of the variable's frame.
    pub(super) fn stacks_for(
        &self,
        tracked: &TrackedVariable,
    ) -> impl Iterator<Item = (CallStack, usize)> {
        // Order by the length of the shortest complete stack. On a tie, deeper frames come first.
        let cost = |frame, depth| (depth + self.from_top.cost(&frame).unwrap_or(0), Reverse(depth));
        let homes = self.stacks.frames.iter().zip(0..).filter(|(frame, number)| {
            match tracked.is_shared() {
                true => self.stacks.outermost.contains(number),
                false => frame.function == tracked.home && frame.step.is_named,
            }
        });
        let mut search = ShortestPaths::cheapest_first(homes.flat_map(|(_, frame)| {
            let cost = cost(frame, self.from_root.cost(&frame).unwrap_or(0));
            let task = move |obligation| (Task { frame, obligation, exit_kind: None }, cost);
            tracked.obligations().map(task)
        }));
        std::iter::from_fn(move || {
            loop {
                let task = search.pop()?;
                let ((home, above), (_, Reverse(depth))) =
                    (search.path_to(&task)?, search.cost(&task)?);
                let is_met = |exit_kind, weight: &Split| {
                    self.is_met(tracked, &task, above.is_empty(), exit_kind, weight)
                };
                for link in self.stacks.callees(task.frame) {
                    for inner in self.tasks_in_callee(tracked, &task.obligation, link, is_met) {
                        search.push_at_cost(link, inner, cost(link.inner, depth + 1));
                    }
                }
                if self.from_top.cost(&task.frame) != Some(0) {
                    continue;
                }
                let instance = self.stacks.frames[task.frame as usize].instance;
                let top = self.stacks.tops_in(task.frame).find(|&top| {
                    self.tracer.solution.top(instance, top).iter().any(|it| is_met(it.0, &it.1))
                        || tracked.needs_no_path(&task.obligation, top, None)
                });
                if let Some(top) = top {
                    return self.stack(home.frame, &above, top);
                }
            }
        })
    }

    /// Whether some path that `weight` summarises, leaving by `exit_kind`, may fulfil the task.
    fn is_met(
        &self,
        tracked: &TrackedVariable,
        task: &Task,
        is_home: bool,
        exit_kind: ExitKind,
        weight: &Split,
    ) -> bool {
        let function = self.stacks.frames[task.frame as usize].function;
        let may_end_here = match task.obligation.sought {
            None => task.exit_kind.is_none_or(|wanted| wanted == exit_kind),
            Some(alias) => is_home && exit_kind != NO_EXIT && tracked.ends_at_boundary(alias.cell),
        };
        tracked.may_find(function, &task.obligation, weight)
            || may_end_here && tracked.may_preserve(function, &task.obligation, weight)
    }

    /// The tasks for a path in the callee: reach the read or write that explains the fact, or pass
    /// through without overwriting the variable.
    fn tasks_in_callee(
        &self,
        tracked: &TrackedVariable,
        outer: &Obligation,
        Link { inner: frame, call, invocation, .. }: Link,
        is_met_in_caller: impl Fn(ExitKind, &Split) -> bool,
    ) -> Vec<Task> {
        let (callee, mut tasks) = (self.stacks.frames[frame as usize].function, Vec::new());
        let mut add = |obligation, exit_kind| tasks.push(Task { frame, obligation, exit_kind });
        let weight = |exit_kind| self.weights[variable(frame, exit_kind) as usize].as_ref();
        for inner in tracked.find_in_callee(call, outer) {
            if (0..EXIT_KINDS).filter_map(weight).any(|it| tracked.may_find(callee, &inner, it)) {
                add(inner, None);
            }
        }
        for waiting in self.tracer.solution.waiting(invocation) {
            if is_met_in_caller(waiting.own, waiting.weight) {
                let inner = tracked.preserve_in_callee(call, outer);
                if weight(waiting.callee).is_some_and(|it| tracked.may_preserve(callee, &inner, it))
                {
                    add(inner, Some(waiting.callee));
                }
            }
        }
        if tracked.needs_no_path(outer, self.tracer.site(call), Some(call)) {
            add(Obligation::default(), None);
        }
        tasks
    }

    /// Builds a stack from a shortest route to `frame` and the calls `above` it. Also returns the
    /// index of `frame` in that stack.
    fn stack(&self, frame: u32, above: &[Link], top: Point) -> Option<(CallStack, usize)> {
        let (_, below) = self.from_root.path_to(&frame)?;
        let invocations = below.iter().chain(above).map(|link| link.invocation).collect();
        Some((CallStack::new(self.tracer, invocations, top), below.len()))
    }
}
