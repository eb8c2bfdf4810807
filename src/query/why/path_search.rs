//! The shortest paths from the top of one stack to a goal, by breadth-first search over the rules.
//!
//! Liveness searches forward to a read; reaching definitions search backward to a write. Either
//! path first leaves some frames of the stack and then enters some calls, so the search needs no
//! stack of its own. Stepping over a call is one move, checked against the callee's summary. A
//! callee is entered only if its weight shows that it may contain the goal. A frame's *level* is
//! its index in the stack.

use std::collections::VecDeque;
use std::ops::Range;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::rule_index::Tracer;
use super::rule_path::{CallStack, Endpoint, Event, Move, RulePath};
use super::tracked_variable::{Obligation, TrackedVariable};
use crate::analyses::{
    Cell, Exit, Goal, Graph, Invocation, InvocationId, Origin, RuleEffect, Split,
};
use crate::graph::ShortestPaths;
use crate::memory::{Action, CallId, Effect, Owner, Place};
use crate::program::{FunctionId, InstructionId, Point, Timing, ids};
use crate::pushdown::{Control, RuleId, Symbol};

ids! { TaskId }

/// What a path must avoid, in addition to a definite overwrite of the variable.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Avoid {
    Nothing,
    PossibleWrites,
    /// An exception or a long jump.
    Unwinding,
}

pub(super) struct PathSearch<'a> {
    tracked: &'a TrackedVariable<'a>,
    tracer: &'a Tracer<'a>,
    stack: &'a CallStack,
    avoid: Avoid,
    /// The variable's aliases in the frames of the stack, each with its frame's level.
    pub aliases: Vec<(usize, Cell)>,
    tasks: IndexVec<TaskId, Task>,
    task_ids: FxHashMap<(Obligation, Option<usize>), TaskId>,
    search: ShortestPaths<(Vertex, TaskId), Option<Move>>,
    /// (`vertex`, `task`) is the node being expanded. `found` holds the goals reached from it.
    vertex: Vertex,
    task: TaskId,
    found: VecDeque<Endpoint>,
}

/// What the path must do in one frame: reach the goal, or leave without an overwrite.
struct Task {
    obligation: Obligation,
    /// The frame's level, if the path may leave the frame. `None` if the goal must lie inside it.
    level: Option<usize>,
    /// The tasks with which the path continues in the caller after it leaves this frame.
    outer: Vec<TaskId>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Vertex {
    Top,
    /// At this control state and top stack symbol, before the symbol's instructions execute.
    Head(Control, Symbol),
    /// After the instructions of this rule's stack symbol, and before its jump, call or return.
    Rule(RuleId),
}

impl<'a> PathSearch<'a> {
    /// Starts a search at the top of `stack`. `home` is the level of the variable's own frame.
    pub(super) fn new(
        tracked: &'a TrackedVariable,
        stack: &'a CallStack,
        home: usize,
        avoid: Avoid,
    ) -> Self {
        let mut this = Self {
            tracked,
            tracer: tracked.tracer,
            stack,
            avoid,
            aliases: Vec::new(),
            tasks: IndexVec::new(),
            task_ids: FxHashMap::default(),
            search: ShortestPaths::breadth_first([]),
            vertex: Vertex::Top,
            task: TaskId::new(0),
            found: VecDeque::new(),
        };
        // Translate the tasks into each callee's aliases, from the variable's frame up to the top.
        let mut tasks = Vec::from_iter(tracked.obligations().map(|it| this.intern(it, Some(home))));
        for level in home.. {
            let sought = tasks.iter().filter_map(|&task| this.tasks[task].obligation.sought);
            this.aliases.extend(sought.map(|alias| (level, alias.cell)));
            let Some(&call) = stack.calls.get(level) else { break };
            for outer in std::mem::take(&mut tasks) {
                let inner = tracked.find_in_callee(call, &this.tasks[outer].obligation);
                tasks.extend(inner.into_iter().map(|it| this.intern(it, None)));
                let inner = tracked.preserve_in_callee(call, &this.tasks[outer].obligation);
                let inner = this.intern(inner, Some(level + 1));
                this.tasks[inner].outer.push(outer);
                tasks.push(inner);
            }
            tasks.sort_unstable();
            tasks.dedup();
        }
        this.search = ShortestPaths::breadth_first(tasks.into_iter().map(|it| (Vertex::Top, it)));
        this
    }

    fn intern(&mut self, obligation: Obligation, level: Option<usize>) -> TaskId {
        *self.task_ids.entry((obligation, level)).or_insert_with_key(|(obligation, _)| {
            self.tasks.push(Task { obligation: obligation.clone(), level, outer: Vec::new() })
        })
    }

    fn leave_top(&mut self) {
        let (tracer @ Tracer { flow, graph, .. }, top) = (self.tracer, self.stack.top());
        let Some(node) = graph.node_at(top) else { return };
        let Range { start, end } = graph.nodes[node].instructions;
        let callee = self.stack.invocations.last().map(|&id| graph.invocations[id].callee);
        let symbols = flow.copies(callee.unwrap_or(flow.root_instance()), node);
        let running = Exit::Return.control();
        if tracer.searches_forward {
            let rules = symbols.flat_map(|symbol| tracer.rules_from(running, symbol));
            // A signal handler may long-jump away before the remaining instructions run.
            let is_jump =
                |it: &RuleId| matches!(graph.rules[it.index()].effect, RuleEffect::Nothing);
            let jumps = rules.clone().filter(|it| graph.is_interruptible && is_jump(it));
            jumps.for_each(|rule| self.visit(Vertex::Rule(rule), None));
            if self.passes_instructions(top.function, top.instruction..end) {
                rules.for_each(|rule| self.visit(Vertex::Rule(rule), None));
            }
        } else if self.passes_instructions(top.function, start..top.instruction) {
            symbols.for_each(|symbol| self.visit(Vertex::Head(running, symbol), None));
        }
    }

    fn step_forward(&mut self, id: RuleId) {
        let tracer @ Tracer { graph, memory, .. } = self.tracer;
        let (rule, point) = (graph.system.rule(id), graph.last_point(graph.head(id).1));
        match (graph.rules[id.index()].invocation, rule.word.last().copied()) {
            (Some(invocation), Some(waiting)) => {
                let Invocation { call, callee, .. } = graph.invocations[invocation];
                let (running, entry) = (Exit::Return.control(), graph.entry(callee));
                for inner in self.tasks_in_callee(call, tracer.weights_at(running, entry)) {
                    self.visit_with(inner, Vertex::Head(running, entry), Some(Move::Into(id)));
                }
                if memory.calls.edges[call].timing == Timing::Detached {
                    return;
                } else if graph.exits(callee).all(|exit| tracer.summary(callee, exit).is_none()) {
                    self.end_of_life(point, Event::NoReturn);
                }
                for exit in graph.exits(callee) {
                    if self.passes_call(invocation, exit) {
                        self.visit(Vertex::Head(exit, waiting), Some(Move::Over(id, exit)));
                    }
                }
            }
            (_, Some(next)) if next == Graph::end() => self.end_of_life(point, Event::ProgramEnd),
            (_, Some(next)) => self.visit(Vertex::Head(rule.to, next), Some(Move::Step(id))),
            (_, None) => self.leave_frame(point, |invocation| {
                let by = Move::Out(id, graph.invocations[invocation].call);
                graph.waiting(invocation).into_iter().map(move |it| (Vertex::Head(rule.to, it), by))
            }),
        }
    }

    fn step_backward(&mut self, exit: Control, symbol: Symbol) {
        let tracer @ Tracer { graph, .. } = self.tracer;
        if symbol == graph.entry(graph.symbols[symbol.index()].instance) {
            let entry = Point::new(graph.function_of(symbol), 0.into());
            self.leave_frame(entry, |id| {
                graph.invocations[id].pushes.iter().map(|&it| (Vertex::Rule(it), Move::Into(it)))
            });
        }
        for rule in tracer.rules_to(symbol) {
            let Some(invocation) = graph.rules[rule.index()].invocation else {
                if exit == Exit::Return.control() {
                    self.visit(Vertex::Rule(rule), Some(Move::Step(rule)));
                }
                continue;
            };
            let Invocation { call, callee, .. } = graph.invocations[invocation];
            let summary = tracer.summary(callee, exit).filter(|_| tracer.can_apply(rule));
            let Some(summary) = summary else { continue };
            if self.passes_call(invocation, exit) {
                self.visit(Vertex::Rule(rule), Some(Move::Over(rule, exit)));
            }
            for inner in self.tasks_in_callee(call, [summary].into_iter()) {
                for pop in tracer.pops(callee, exit) {
                    self.visit_with(inner, Vertex::Rule(pop), Some(Move::Out(pop, call)));
                }
            }
        }
    }

    /// Handles a frame's entry or exit. If the frame owns the variable, the path ends. In a callee
    /// of the owner, the path continues in the caller, at the vertices that `in_caller` returns.
    fn leave_frame<I: Iterator<Item = (Vertex, Move)>>(
        &mut self,
        point: Point,
        in_caller: impl FnOnce(InvocationId) -> I,
    ) {
        let Task { ref obligation, level: Some(level), .. } = self.tasks[self.task] else { return };
        if obligation.sought.is_none() {
            for (vertex, by) in in_caller(self.stack.invocations[level - 1]) {
                for outer in self.tasks[self.task].outer.clone() {
                    self.visit_with(outer, vertex, Some(by));
                }
            }
        } else if obligation.sought.is_some_and(|it| self.tracked.ends_at_boundary(it.cell)) {
            self.found.push_back(Endpoint::sure(point, Event::FrameBoundary));
        }
    }

    /// The tasks that seek the goal inside the callee, if one of its weights may contain the goal.
    fn tasks_in_callee(
        &mut self,
        call: CallId,
        weights: impl Iterator<Item = &'a Split>,
    ) -> Vec<TaskId> {
        let (callee, weights) =
            (self.tracer.memory.calls.edges[call].callee, Vec::from_iter(weights));
        let mut inner = self.tracked.find_in_callee(call, &self.tasks[self.task].obligation);
        inner.retain(|task| weights.iter().any(|it| self.tracked.may_find(callee, task, it)));
        inner.into_iter().map(|it| self.intern(it, None)).collect()
    }

    /// Whether the callee can reach this exit without overwriting the variable or its aliases.
    fn passes_call(&self, invocation: InvocationId, exit: Control) -> bool {
        let Self { tracer, tracked: tracked @ TrackedVariable { oracle, goal, .. }, .. } = self;
        let Invocation { call, callee, .. } = tracer.graph.invocations[invocation];
        let Some(summary) = tracer.summary(callee, exit) else { return false };
        let function = tracer.graph.instances[callee].function;
        let inner = tracked.preserve_in_callee(call, &self.tasks[self.task].obligation);
        inner.preserved.into_iter().all(|cell| {
            let is_read = *goal == Goal::Read && oracle.may_have_goal(function, cell, summary);
            let weight =
                if is_read { tracer.summary_without_reads(callee, exit) } else { Some(summary) };
            weight.is_some_and(|weight| !oracle.overwrites(function, cell, weight))
        })
    }

    /// Whether the path can continue past the rule's reads and writes.
    fn passes_rule(&mut self, rule: RuleId) -> bool {
        let Tracer { graph, memory, .. } = self.tracer;
        match graph.rules[rule.index()].effect {
            RuleEffect::Nothing => true,
            RuleEffect::Run(id) => self.passes_instructions(
                graph.nodes[id].function,
                graph.nodes[id].instructions.clone(),
            ),
            // A new thread has its own copy of each thread-local variable.
            RuleEffect::ThreadStart => {
                let Obligation { sought, preserved } = &self.tasks[self.task].obligation;
                let is_new = |it: &Cell| matches!(*it, Cell::Shared(it) if memory.thread_private.contains(it));
                let is_new = preserved.iter().any(is_new);
                let wants_initial = self.tracked.goal == Goal::Definition(Origin::Initial, None);
                if is_new && sought.is_some() && wants_initial {
                    let point = graph.last_point(graph.head(rule).1);
                    self.found.push_back(Endpoint::sure(point, Event::ThreadStart));
                }
                !is_new
            }
        }
    }

    /// Whether the path can continue past these instructions. The goal or an overwrite stops it.
    fn passes_instructions(&mut self, function: FunctionId, run: Range<InstructionId>) -> bool {
        let (tracked, Tracer { memory, searches_forward, .. }) = (self.tracked, self.tracer);
        let (frame, Task { obligation, level, .. }) =
            (&memory.frames[function], &self.tasks[self.task]);
        let mut effects = frame.effect_range(run);
        while let Some(number) =
            if *searches_forward { effects.next() } else { effects.next_back() }
        {
            let Effect { instruction, action, target, .. } = frame.effects[number];
            let point = Point { function, instruction };
            let touches = |&cell: &Cell| tracked.is_in(cell, target.place, point);
            if !obligation.preserved.iter().any(touches) {
                continue;
            }
            if let Some(alias) = obligation.sought
                && tracked.oracle.is_goal(function, number)
                && touches(&alias.cell)
            {
                let is_indirect = match (alias.cell, target.place) {
                    (_, Place::Frame(variable)) => {
                        level.is_none() && frame.is_access_path(variable)
                    }
                    (Cell::Frame(_), Place::Shared(_)) => true,
                    (Cell::Shared(variable), Place::Shared(region)) => {
                        let owner = memory.shared[variable as usize].owner;
                        let is_other = |other: u32| memory.shared[other as usize].owner != owner;
                        matches!(owner, Owner::Local(..))
                            || memory.regions[region].iter().any(is_other)
                    }
                };
                let (event, is_sure) = (Event::Access(action), alias.is_sure && target.is_whole);
                self.found.push_back(Endpoint { point, event, is_sure, is_indirect });
                return false;
            }
            let is_avoided = self.avoid == Avoid::PossibleWrites && action == Action::Write;
            if is_avoided || action != Action::Read && target.is_whole {
                return false;
            }
        }
        true
    }

    fn end_of_life(&mut self, point: Point, event: Event) {
        if self.tracked.goal == Goal::Overwrite {
            self.found.push_back(Endpoint::sure(point, event));
        }
    }

    fn visit(&mut self, vertex: Vertex, by: Option<Move>) {
        self.visit_with(self.task, vertex, by);
    }

    /// Queues the vertex, unless the weights show that no path from it reaches the goal.
    fn visit_with(&mut self, task: TaskId, vertex: Vertex, by: Option<Move>) {
        let Self { tracer, tracked, avoid, .. } = *self;
        let Task { obligation, level, .. } = &self.tasks[task];
        let may_unwind = avoid != Avoid::Unwinding;
        let is_useful = || match (vertex, obligation.sought) {
            (Vertex::Rule(rule), _) => {
                (may_unwind || tracer.graph.tail(rule).0 == Exit::Return)
                    && (tracer.searches_forward || tracer.can_apply(rule))
            }
            (Vertex::Head(exit, _), _) if !may_unwind && Exit::of(exit) != Exit::Return => false,
            (Vertex::Head(exit, symbol), Some(alias)) => {
                let function = tracer.graph.function_of(symbol);
                tracked.goal == Goal::Overwrite
                    || level.is_some() && tracked.ends_at_boundary(alias.cell)
                    || tracer
                        .weights_at(exit, symbol)
                        .any(|it| tracked.may_find(function, obligation, it))
            }
            _ => true,
        };
        self.search.push_if(by, (vertex, task), is_useful);
    }
}

impl Iterator for PathSearch<'_> {
    type Item = RulePath;

    fn next(&mut self) -> Option<RulePath> {
        let tracer = self.tracer;
        while self.found.is_empty() {
            (self.vertex, self.task) = self.search.pop()?;
            match (self.vertex, tracer.searches_forward) {
                (Vertex::Top, _) => self.leave_top(),
                (Vertex::Head(exit, symbol), true) => {
                    for rule in tracer.rules_from(exit, symbol) {
                        if self.passes_rule(rule) {
                            self.visit(Vertex::Rule(rule), None);
                        }
                    }
                }
                (Vertex::Rule(rule), true) => self.step_forward(rule),
                (Vertex::Head(exit, symbol), false) => self.step_backward(exit, symbol),
                (Vertex::Rule(rule), false) => {
                    if self.passes_rule(rule) {
                        let (exit, symbol) = tracer.graph.system.rule(rule).from;
                        self.visit(Vertex::Head(exit, symbol), None);
                    }
                }
            }
        }
        let (_, edges) = self.search.path_to(&(self.vertex, self.task))?;
        let mut moves: Vec<Move> = edges.into_iter().flatten().collect();
        if !tracer.searches_forward {
            moves.reverse();
        }
        Some(RulePath { moves, goal: self.found.pop_front()? })
    }
}
