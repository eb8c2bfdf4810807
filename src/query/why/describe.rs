//! A trail in the source's terms.

use super::branches::Run;
use super::rule_path::{CallStack, Event, Found, Move, RulePath};
use super::tracked::TrackedVariable;
use crate::analyses::{Cell, Exit, Flow, Goal, NodeId, Origin};
use crate::memory::{Action, CallId};
use crate::program::{FunctionId, Op, Point, Timing, call_at};
use crate::pushdown::RuleId;
use crate::query::assumptions::premise_of;
use crate::query::frames::plain_name;
use crate::query::{PathStep, Position, Premise, StepKind, Via};

/// What is said of one variable.
pub(super) struct Narrator<'a> {
    flow: &'a Flow,
    tracked: &'a TrackedVariable<'a>,
    name: &'a str,
    goal: Goal,
    /// For a local that has a declaration in the source.
    declared_at: Option<Position>,
}

/// The steps so far, and the calls that are pending after them.
struct Story<'a> {
    flow: &'a Flow,
    tracked: &'a TrackedVariable<'a>,
    calls: Vec<CallId>,
    /// How many of the calls are made by frames that users see.
    depth: u32,
    steps: Vec<PathStep>,
}

impl<'a> Narrator<'a> {
    pub(super) fn new(tracked: &'a TrackedVariable<'a>, name: &'a str) -> Self {
        let (flow, goal) = (tracked.flow(), tracked.goal);
        let declared_at = tracked.cells.iter().find_map(|cell| {
            let variable = match *cell {
                Cell::Frame(variable) => {
                    &flow.memory.frames[tracked.home].variables[variable as usize]
                }
                Cell::Shared(variable) => &flow.memory.shared[variable as usize],
            };
            let declared = flow.memory.name(&flow.program, variable)?.declaration()?;
            Position::of_declaration(&flow.program, declared)
        });
        Self { flow, tracked, name, goal, declared_at }
    }

    /// The steps in the order in which they happen. `top` is what happens at the top of the stack.
    pub(super) fn tell(
        &self,
        stack: &CallStack,
        trail: &RulePath,
        top: (StepKind, String),
    ) -> Vec<PathStep> {
        let looks_back = matches!(self.goal, Goal::Definition(..));
        let Self { flow, tracked, .. } = *self;
        let mut story = Story { flow, tracked, calls: Vec::new(), depth: 0, steps: Vec::new() };
        stack.calls.iter().for_each(|&call| story.push(call));
        let add_goal = |story: &mut Story| {
            let (kind, mut note) = self.words(trail.goal);
            let is_access = matches!(trail.goal.event, Event::Access(Action::Read | Action::Write));
            if is_access && story.is_behind_pointer(trail.goal.point) {
                note += ", which this call may reach through a pointer";
            }
            story.add(trail.goal.point, (kind, note));
        };
        if looks_back {
            trail.moves.iter().rev().for_each(|&step| story.undo(step));
            add_goal(&mut story);
            story.follow(&trail.moves);
            story.add(stack.top, top);
        } else {
            story.add(stack.top, top);
            story.follow(&trail.moves);
            add_goal(&mut story);
        }

        let mut steps = story.steps;
        // What happens before any frame exists is shown where the first one starts.
        for index in (1..steps.len()).rev() {
            if steps[index - 1].location == Position::default() {
                steps[index - 1].location = steps[index].location.clone();
            }
        }
        for index in 1..steps.len() {
            if steps[index].location == Position::default() {
                steps[index].location = steps[index - 1].location.clone();
            }
        }
        if looks_back {
            self.move_to_declaration(&mut steps, trail.goal);
        }
        let outermost = steps.iter().map(|step| step.depth).min().unwrap_or_default();
        steps.iter_mut().for_each(|step| step.depth -= outermost);
        steps
    }

    /// A local exists from its function's entry on, but users look for it where it is declared.
    fn move_to_declaration(&self, steps: &mut Vec<PathStep>, goal: Found) {
        let (Some(declared), Goal::Definition(Origin::Uninitialized, _)) =
            (&self.declared_at, self.goal)
        else {
            return;
        };
        let code = &self.flow.program.functions[goal.point.function].instructions;
        match goal.event {
            Event::Boundary => {}
            Event::Access(Action::Undefine) if code[goal.point.instruction].location.is_none() => {}
            _ => return,
        }
        steps[0].location = declared.clone();
        let is_earlier = |step: &&PathStep| {
            let at = &step.location;
            step.kind == StepKind::Branch
                && at.function == declared.function
                && at.line < declared.line
        };
        steps.drain(1..=steps[1..].iter().take_while(is_earlier).count());
    }

    fn words(&self, Found { point, event, is_sure, is_indirect }: Found) -> (StepKind, String) {
        let (name, function) = (self.name, &self.flow.program.functions[point.function]);
        let op = &function.instructions[point.instruction].op;
        let is_outside =
            function.routine.is_none() || matches!(op, Op::Touch { .. } | Op::Allocate { .. });
        let how = match (is_outside, is_indirect) {
            // The step stands at the call that has led there, which does not name the function.
            _ if function.routine.is_none() && !function.symbol.starts_with('<') => {
                &format!(" by `{}`", function.symbol)
            }
            // A call has no effect of its own, unless its callee only allocates.
            _ if matches!(op, Op::Call(_)) => " as this call allocates it",
            (true, _) => " by code outside the input",
            (false, true) => " through a pointer",
            (false, false) => "",
        };
        let is = if is_sure { "is" } else { "may be" };
        match (event, self.goal) {
            (Event::Access(Action::Read), _) => {
                (StepKind::Read, format!("`{name}` {is} read{how}"))
            }
            (Event::Access(Action::Write), Goal::Overwrite) => {
                (StepKind::Write, format!("`{name}` is overwritten{how}"))
            }
            (Event::Access(Action::Undefine) | Event::Boundary, Goal::Overwrite) => {
                (StepKind::End, format!("`{name}` ceases to exist"))
            }
            (Event::Access(_) | Event::Boundary, Goal::Definition(Origin::Parameter, _)) => {
                (StepKind::Create, format!("`{name}` is passed in"))
            }
            (Event::Access(Action::Write), _) => {
                (StepKind::Write, format!("`{name}` {is} written{how}"))
            }
            (Event::Boundary, Goal::Read) => {
                (StepKind::Read, format!("`{name}` is left for the caller to read"))
            }
            (Event::Boundary, Goal::Definition(Origin::Initial, _)) => (
                StepKind::Create,
                format!("the program starts, and `{name}` has its initial value"),
            ),
            (Event::Access(Action::Undefine) | Event::Boundary, _) => {
                (StepKind::Create, format!("`{name}` is created without a value"))
            }
            (Event::ThreadStart, _) => {
                (StepKind::Create, format!("the new thread's `{name}` has its initial value"))
            }
            (Event::Beside(action), _) => {
                let (kind, verb) = match action {
                    Action::Read => (StepKind::Read, "read"),
                    Action::Write => (StepKind::Write, "write"),
                    Action::Undefine => (StepKind::Create, "create"),
                };
                let how = if is_outside { " in code outside the input" } else { how };
                (kind, format!("at any moment, {} may {verb} `{name}`{how}", self.parallel()))
            }
            (Event::NoReturn, _) => (StepKind::End, "this call does not return".to_owned()),
            (Event::ProgramEnd, _) => (StepKind::End, "execution ends".to_owned()),
            (Event::Escape, _) => (
                StepKind::Read,
                format!("the address of `{name}` is kept, so any code may read it"),
            ),
        }
    }

    fn parallel(&self) -> &'static str {
        let calls = &self.flow.memory.calls;
        match calls.signal_handlers(&self.flow.program).next() {
            None => "another thread",
            Some(_) => "a signal handler or another thread",
        }
    }
}

impl Story<'_> {
    fn push(&mut self, call: CallId) {
        self.depth += u32::from(self.is_seen(self.site(call).function));
        self.calls.push(call);
    }

    fn pop(&mut self) {
        let call = self.calls.pop().expect("a trail's returns match its calls");
        self.depth -= u32::from(self.is_seen(self.site(call).function));
    }

    fn undo(&mut self, step: Move) {
        match step {
            Move::Into(_) => self.pop(),
            Move::Out(_, call) => self.push(call),
            Move::Step(_) | Move::Over(..) => {}
        }
    }

    fn follow(&mut self, moves: &[Move]) {
        for moves in moves.split_inclusive(|it| matches!(it, Move::Into(_) | Move::Out(..))) {
            let run = Run::new(self.tracked, moves);
            moves.iter().enumerate().for_each(|(index, &step)| self.make(step, &run, index));
        }
    }

    /// `step` has this index in `run`.
    fn make(&mut self, step: Move, run: &Run, index: usize) {
        let graph = &self.flow.graph;
        let call_of = |rule: RuleId| graph.call_of(rule).expect("a push is a call");
        match step {
            Move::Step(rule) => self.step(rule, run, index),
            Move::Over(_, exit) if Exit::of(exit) == Exit::Return => {}
            Move::Over(rule, exit) => {
                let edge = self.flow.memory.calls.edges[call_of(rule)];
                if self.is_seen(edge.site.function) {
                    let callee = self.name(edge.callee).unwrap_or_else(|| "the call".to_owned());
                    self.add(
                        edge.site,
                        (StepKind::Unwind, format!("{} {callee}", leaves(Exit::of(exit)))),
                    );
                }
            }
            Move::Into(rule) => self.enter(call_of(rule)),
            Move::Out(rule, call) => self.leave(rule, call),
        }
    }

    fn enter(&mut self, call: CallId) {
        let edge = self.flow.memory.calls.edges[call];
        // That the program starts has been said already.
        let is_implied = edge.site.function == self.flow.root
            && self.steps.last().is_some_and(|it| it.kind == StepKind::Create);
        if let Some(callee) = self.name(edge.callee).filter(|_| !is_implied) {
            let Flow { program, root, .. } = self.flow;
            let is_direct = program.function_named_by(call_at(program, edge.site).callee).is_some();
            let caller = edge.site.function;
            let note = match edge.timing {
                Timing::Detached => format!("starts {callee} as a thread or a signal handler"),
                _ if caller == *root => format!("{callee} starts"),
                Timing::Once if self.is_seen(caller) && is_direct => format!("calls {callee}"),
                Timing::Once if self.is_seen(caller) => format!("calls {callee} through a pointer"),
                _ if premise_of(self.flow, call) == Some(Premise::CallByType) => {
                    format!("calls {callee} through a pointer, judging by its type alone")
                }
                _ if self.is_seen(caller) => format!("code outside the input calls {callee} back"),
                _ => format!("{} calls {callee}", program.functions[caller].synthetic_name()),
            };
            match self.is_seen(caller) || self.depth > 0 {
                true => self.add(edge.site, (StepKind::Call, note)),
                false => self.add_at(self.header(edge.callee), 0, (StepKind::Call, note)),
            };
        }
        self.push(call);
    }

    fn leave(&mut self, pop: RuleId, call: CallId) {
        let graph = &self.flow.graph;
        let ((from, node), (exit, _)) = (graph.head(pop), graph.tail(pop));
        let Some(name) = self.name(graph.nodes[node].function) else { return self.pop() };
        let dispatchers = &self.flow.memory.calls.dispatchers;
        let mut sites = self.calls.iter().rev().map(|&call| self.site(call));
        let site =
            sites.find(|it| !dispatchers.contains(&it.function.index())).unwrap_or(self.site(call));
        let words = match (exit, self.name(site.function)) {
            (Exit::Return, Some(_)) => {
                let to = Position::of(&self.flow.program, site);
                let line = if to.line == 0 { String::new() } else { format!(", line {}", to.line) };
                (StepKind::Return, format!("returns to `{}`{line}", plain_name(&to.function)))
            }
            (Exit::Return, None) => (StepKind::Return, format!("{name} returns")),
            _ => (StepKind::Unwind, format!("{} {name}", leaves(exit))),
        };
        self.add(self.where_left(from, node), words);
        self.pop();
    }

    /// A jump within a frame is worth a step if there was a choice, and it decides the path or
    /// leads to another line.
    fn step(&mut self, rule: RuleId, run: &Run, index: usize) {
        let (program, graph) = (&self.flow.program, &self.flow.graph);
        let ((from, node), (_, Some(next))) = (graph.head(rule), graph.tail(rule)) else { return };
        let point = self.where_left(from, node);
        if from != Exit::Return && !self.is_seen(point.function) {
            self.add(point, (StepKind::Unwind, "code outside the input catches it".to_owned()));
            return;
        }
        let code = &program.functions[point.function].instructions;
        let line_at = |node: NodeId| {
            let run = graph.nodes[node].instructions.clone();
            let mut lines = code[run].iter().filter_map(|instruction| instruction.location);
            lines.next().map(|location| program.locations[location].line)
        };
        let (Some(line), Some(here)) = (line_at(next), code[point.instruction].location) else {
            return;
        };
        let is_plain = next == node + 1 || graph.nodes[node].instructions.is_empty();
        let words = match (from, &code[point.instruction].op) {
            (Exit::LongJump, _) => {
                (StepKind::Unwind, format!("the long jump goes on at line {line}"))
            }
            (Exit::Unwind, _) => return,
            (_, Op::LongJump) if !is_plain => {
                (StepKind::Unwind, format!("jumps back to line {line}"))
            }
            (_, Op::Unwind { .. }) if !is_plain => {
                (StepKind::Unwind, "an exception is thrown".to_owned())
            }
            (_, op) if op.targets().len() > 1 => {
                let decision = run.decision(index, &self.calls);
                if decision.is_some() || line != program.locations[here].line {
                    let note = format!("branches to line {line}");
                    self.add(point, (StepKind::Branch, note)).decision = decision;
                }
                return;
            }
            _ => return,
        };
        self.add(point, words);
    }

    /// The instruction at which a rule takes control away. After a callee that has not returned,
    /// that is the call before the node.
    fn where_left(&self, from: Exit, node: NodeId) -> Point {
        let graph = &self.flow.graph;
        match from {
            Exit::Return => graph.last_point(node),
            _ => Point {
                function: graph.nodes[node].function,
                instruction: graph.nodes[node].instructions.start - 1,
            },
        }
    }

    /// What happens in a synthetic function for outside code is shown at the call that has led there.
    fn add(&mut self, point: Point, words: (StepKind, String)) -> &mut PathStep {
        let sites = self.calls.iter().rev().map(|&call| self.site(call));
        let points = std::iter::once(point).chain(sites);
        let frames = points.flat_map(|point| Position::of_frames(&self.flow.program, point));
        let mut frames = frames.peekable();
        let (location, via) = (frames.peek().cloned().unwrap_or_default(), Via::within(frames));
        let depth = self.depth.saturating_sub(u32::from(!self.is_seen(point.function)));
        let step = self.add_at(location, depth, words);
        step.via = via;
        step
    }

    /// Whether the point is in a synthetic function to which a call through a pointer has led.
    fn is_behind_pointer(&self, point: Point) -> bool {
        let program = &self.flow.program;
        let mut sites = self.calls.iter().rev().map(|&call| self.site(call));
        !self.is_seen(point.function)
            && sites.find(|site| self.is_seen(site.function)).is_some_and(|site| {
                let call = call_at(program, site);
                call.signature.is_some() && program.function_named_by(call.callee).is_none()
            })
    }

    fn add_at(
        &mut self,
        location: Position,
        depth: u32,
        words: (StepKind, String),
    ) -> &mut PathStep {
        let (kind, note) = words;
        self.steps.push(PathStep { kind, location, note, depth, decision: None, via: None });
        self.steps.last_mut().expect("a step was just added")
    }

    fn header(&self, function: FunctionId) -> Position {
        Position::of(&self.flow.program, Point { function, instruction: 0.into() })
    }

    fn site(&self, call: CallId) -> Point {
        self.flow.memory.calls.edges[call].site
    }

    fn is_seen(&self, function: FunctionId) -> bool {
        self.flow.program.functions[function].routine.is_some()
    }

    fn name(&self, function: FunctionId) -> Option<String> {
        let program = &self.flow.program;
        Some(format!(
            "`{}`",
            plain_name(&program.routines[program.functions[function].routine?].name)
        ))
    }
}

fn leaves(exit: Exit) -> &'static str {
    if exit == Exit::Unwind { "an exception leaves" } else { "a long jump leaves" }
}
