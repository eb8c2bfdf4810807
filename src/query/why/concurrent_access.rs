//! Witnesses that need no control-flow path: an access by another thread or a signal handler that
//! may happen in parallel, or an address that has escaped. A *shared* variable is a global, a heap
//! object or an escaped local.

use rustc_hash::FxHashSet;

use super::rule_index::Tracer;
use super::rule_path::{CallStack, Endpoint, Event};
use super::tracked_variable::{Obligation, TrackedVariable};
use crate::analyses::{Cell, Goal, Parallel};
use crate::memory::{CallId, Place};
use crate::program::Point;

impl TrackedVariable<'_> {
    /// Whether a witness without a path exists for a frame at `point`. For a frame that is not the
    /// innermost, `call` is the call that it makes there.
    pub(super) fn needs_no_path(
        &self,
        task: &Obligation,
        point: Point,
        call: Option<CallId>,
    ) -> bool {
        task.sought
            .is_some_and(|it| self.has_escaped() || self.racer(it.cell, point, call).is_some())
    }

    /// Finds a path-free witness on this stack. `aliases` are the variable's names in each frame.
    pub(super) fn goal_without_path(
        &self,
        stack: &CallStack,
        home: usize,
        aliases: &[(usize, Cell)],
    ) -> Option<Endpoint> {
        let racers = aliases.iter().filter_map(|&(level, cell)| {
            self.racer(cell, stack.points[level], stack.calls.get(level).copied())
        });
        let mut tried = FxHashSet::default();
        let racers = racers.chain(std::iter::once_with(|| self.reader_after_escape()).flatten());
        let mut racers = racers.filter(|&(parallel, name)| tried.insert((parallel as u8, name)));
        let point = stack.points[home];
        let escape = Endpoint { point, event: Event::Escape, is_sure: false, is_indirect: true };
        let access = racers.find_map(|(parallel, name)| self.access_by(parallel, name));
        access.or(self.has_escaped().then_some(escape))
    }

    /// Whether the variable lives behind a pointer parameter (like a return value built in place)
    /// and its address has escaped, which makes it live everywhere.
    fn has_escaped(&self) -> bool {
        let escaped = &self.tracer.memory.frames[self.home].escaped_named_access_paths;
        self.goal == Goal::Read && escaped.iter().any(|&it| self.cells.contains(&Cell::Frame(it)))
    }

    /// The concurrent code whose access may explain the fact, and the shared variable accessed.
    fn racer(&self, cell: Cell, point: Point, call: Option<CallId>) -> Option<(Parallel, u32)> {
        let Tracer { flow, solution, graph, .. } = self.tracer;
        let node = graph.node_at(point)?;
        let own = call.map_or(flow.parallel_from_frame(node), |call| solution.parallel_above(call));
        let parallel = match cell {
            Cell::Shared(_) if self.is_shared() || !self.cells.contains(&cell) => own,
            _ => own.max(flow.parallel(node)),
        };
        let weight = solution.interference(parallel)?;
        let has_goal = |&it: &u32| self.oracle.may_have_goal(flow.root, Cell::Shared(it), weight);
        Some((parallel, self.shared_names(cell, point).find(has_goal)?))
    }

    /// Finds concurrent code that reads the tracked local once its address has escaped, even if the
    /// escape follows the queried point. Returns that code and the shared variable that it reads.
    fn reader_after_escape(&self) -> Option<(Parallel, u32)> {
        let kinds = [Parallel::Threads, Parallel::All].into_iter();
        kinds.filter(|_| self.goal == Goal::Read).find_map(|parallel| {
            let read = self.tracer.solution.interference(parallel)?.shared.generated();
            Some((parallel, self.escaped_locals.iter().find(|it| read.contains(it.shared))?.shared))
        })
    }

    /// An access to `shared` by the `parallel` code: a direct one, or else through a parameter.
    fn access_by(&self, parallel: Parallel, shared: u32) -> Option<Endpoint> {
        let Tracer { flow, graph, memory, .. } = self.tracer;
        let is_it = |at: Place| at.region().is_some_and(|it| memory.regions[it].contains(shared));
        let goals = |function, numbers: std::ops::Range<usize>| {
            let goals = numbers.filter(move |&number| self.oracle.is_goal(function, number));
            goals.map(move |number| (function, memory.frames[function].effects[number]))
        };
        let nodes = flow.nodes_of(parallel);
        let direct = nodes.iter().map(|&node| &graph.nodes[node]).flat_map(|it| {
            goals(it.function, memory.frames[it.function].effect_range(it.instructions.clone()))
        });
        let direct = direct.filter(|it| is_it(it.1.target.place));
        let (function, effect) = direct.min_by_key(|it| !it.1.target.is_whole).or_else(|| {
            let mut bound = memory.bound_inwards(flow.calls_binding_for(&nodes), is_it);
            bound.find_map(|(function, access_path)| {
                let mut all = goals(function, 0..memory.frames[function].effects.len());
                all.find(|it| it.1.target.place == Place::Frame(access_path))
            })
        })?;
        Some(Endpoint {
            point: Point::new(function, effect.instruction),
            event: Event::ConcurrentAccess(effect.action),
            is_sure: false,
            is_indirect: !effect.target.is_whole || !is_it(effect.target.place),
        })
    }
}
