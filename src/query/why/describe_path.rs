//! Puts a path of pushdown rules into words: "calls `get`", "branches to line 9", "`x` is read".

use std::ops::Range;

use super::deciding_branches::FramePath;
use super::rule_index::Tracer;
use super::rule_path::{CallStack, Endpoint, Event, Move, RulePath};
use super::tracked_variable::TrackedVariable;
use crate::analyses::{Exit, Goal, Graph, Origin};
use crate::memory::{Action, CallGraph, CallId};
use crate::program::{FunctionId, Op, Point, Program, Timing, call_at};
use crate::pushdown::RuleId;
use crate::query::assumptions::{Premise, premise_of};
use crate::query::frames::plain_name;
use crate::query::path_steps::{PathStep, StepKind, Via};
use crate::query::source_position::Position;

/// The path's steps in execution order. `top` is the step to show at the queried program point.
pub(super) fn describe(
    tracked: &TrackedVariable,
    name: &str,
    stack: &CallStack,
    path: &RulePath,
    top: (StepKind, String),
) -> Vec<PathStep> {
    let Tracer { program, memory, graph, .. } = *tracked.tracer;
    let (pending, steps) = (stack.calls.clone(), Vec::new());
    let mut writer = StepWriter { program, calls: &memory.calls, graph, tracked, pending, steps };
    if let Goal::Definition(..) = tracked.goal {
        // The path runs from the definition to the queried stack. Undo its calls and returns to get
        // the stack at the definition.
        for &step in path.moves.iter().rev() {
            match step {
                Move::Into(_) => writer.pop(),
                Move::Out(_, call) => writer.pending.push(call),
                Move::Step(_) | Move::Over(..) => {}
            }
        }
        writer.add_goal(name, path.goal);
        writer.add_moves(&path.moves);
        writer.add(stack.top(), top.0, top.1);
    } else {
        writer.add(stack.top(), top.0, top.1);
        writer.add_moves(&path.moves);
        writer.add_goal(name, path.goal);
    }

    // A step with no source position takes the next known position, or else the last known one.
    let mut steps = writer.steps;
    let is_placed = |step: &PathStep| step.location != Position::default();
    if let Some(mut source) = steps.iter().rposition(is_placed) {
        for index in (0..steps.len()).rev() {
            source = if is_placed(&steps[index]) { index } else { source };
            steps[index].location = steps[source].location.clone();
        }
    }
    move_to_declaration(tracked, &mut steps, path.goal);
    let outermost = steps.iter().map(|step| step.depth).min().unwrap_or_default();
    steps.iter_mut().for_each(|step| step.depth -= outermost);
    steps
}

/// Moves a local's creation step from the function's entry to its declaration, where users look.
fn move_to_declaration(tracked: &TrackedVariable, steps: &mut Vec<PathStep>, goal: Endpoint) {
    let Tracer { program, memory, .. } = tracked.tracer;
    let is_misplaced = goal.event == Event::FrameBoundary
        || goal.event == Event::Access(Action::Undefine)
            && program.instruction(goal.point).location.is_none();
    if is_misplaced
        && let Goal::Definition(Origin::Uninitialized, _) = tracked.goal
        && let Some(declared) = tracked.cells.iter().find_map(|cell| {
            let name = memory.name(program, cell.variable(memory, tracked.home))?;
            Position::of_declaration(program, name.declaration()?)
        })
    {
        let is_earlier = |PathStep { kind, location: at, .. }: &&PathStep| {
            *kind == StepKind::Branch && at.function == declared.function && at.line < declared.line
        };
        steps.drain(1..=steps[1..].iter().take_while(is_earlier).count());
        steps[0].location = declared;
    }
}

struct StepWriter<'a> {
    program: &'a Program,
    calls: &'a CallGraph,
    graph: &'a Graph,
    tracked: &'a TrackedVariable<'a>,
    /// The calls that are on the stack after the steps so far.
    pending: Vec<CallId>,
    steps: Vec<PathStep>,
}

impl StepWriter<'_> {
    fn add_goal(&mut self, name: &str, Endpoint { point, event, is_sure, is_indirect }: Endpoint) {
        use StepKind::{Create, End, Read, Write};
        let (program, symbol) = (self.program, &self.program.functions[point.function].symbol);
        let (op, is_synthetic) =
            (&program.instruction(point).op, program.is_synthetic(point.function));
        let is_outside = is_synthetic || matches!(op, Op::Touch { .. } | Op::Allocate { .. });
        let how = match op {
            // The step is shown at the user's call site, so name the library function that acts.
            _ if is_synthetic && !symbol.starts_with('<') => &format!(" by `{symbol}`"),
            // Only an allocator call accesses memory itself. Other calls do so in their callees.
            Op::Call(_) => " as this call allocates it",
            _ if is_outside => " by code outside the input",
            _ if is_indirect => " through a pointer",
            _ => "",
        };
        let is = if is_sure { "is" } else { "may be" };
        let (kind, mut note) = match (event, self.tracked.goal) {
            (Event::Access(Action::Read), _) => (Read, format!("`{name}` {is} read{how}")),
            (Event::Access(Action::Write), Goal::Overwrite) => {
                (Write, format!("`{name}` is overwritten{how}"))
            }
            (Event::Access(_) | Event::FrameBoundary, Goal::Overwrite) => {
                (End, format!("`{name}` ceases to exist"))
            }
            (Event::Access(_) | Event::FrameBoundary, Goal::Definition(Origin::Parameter, _)) => {
                (Create, format!("`{name}` is passed in"))
            }
            (Event::Access(Action::Write), _) => (Write, format!("`{name}` {is} written{how}")),
            (Event::FrameBoundary, Goal::Read) => {
                (Read, format!("`{name}` is left for the caller to read"))
            }
            (Event::FrameBoundary, Goal::Definition(Origin::Initial, _)) => {
                (Create, format!("the program starts, and `{name}` has its initial value"))
            }
            (Event::Access(Action::Undefine) | Event::FrameBoundary, _) => {
                (Create, format!("`{name}` is created without a value"))
            }
            (Event::ThreadStart, _) => {
                (Create, format!("the new thread's `{name}` has its initial value"))
            }
            (Event::ConcurrentAccess(action), _) => {
                let (kind, verb) = match action {
                    Action::Read => (Read, "read"),
                    Action::Write => (Write, "write"),
                    Action::Undefine => (Create, "create"),
                };
                let has_handlers = self.calls.signal_handlers(program).next().is_some();
                let handler = if has_handlers { "a signal handler or " } else { "" };
                let how = if is_outside { " in code outside the input" } else { how };
                (kind, format!("at any moment, {handler}another thread may {verb} `{name}`{how}"))
            }
            (Event::NoReturn, _) => (End, "this call does not return".to_owned()),
            (Event::ProgramEnd, _) => (End, "execution ends".to_owned()),
            (Event::Escape, _) => {
                (Read, format!("the address of `{name}` is kept, so any code may read it"))
            }
        };
        if is_synthetic
            && let Event::Access(Action::Read | Action::Write) = event
            && let Some(call) = self.visible_sites().next().map(|site| call_at(program, site))
            && call.signature.is_some()
            && program.function_named_by(call.callee).is_none()
        {
            note += ", which this call may reach through a pointer";
        }
        self.add(point, kind, note);
    }

    fn add_moves(&mut self, moves: &[Move]) {
        let call_of = |rule: RuleId| self.graph.call_of(rule).expect("a push is a call");
        for moves in moves.split_inclusive(|it| matches!(it, Move::Into(_) | Move::Out(..))) {
            let frame = FramePath::new(self.tracked, moves);
            for (index, &step) in moves.iter().enumerate() {
                match step {
                    Move::Step(rule) => self.add_jump(rule, &frame, index),
                    Move::Into(rule) => self.enter(call_of(rule)),
                    Move::Out(rule, call) => self.leave(rule, call),
                    Move::Over(rule, exit) => {
                        let (edge, exit) = (self.calls.edges[call_of(rule)], Exit::of(exit));
                        if exit != Exit::Return && !self.program.is_synthetic(edge.site.function) {
                            let callee = self.name(edge.callee).unwrap_or("the call".to_owned());
                            self.add(edge.site, StepKind::Unwind, leaves(exit, &callee));
                        }
                    }
                }
            }
        }
    }

    fn enter(&mut self, call: CallId) {
        let (program, edge) = (self.program, self.calls.edges[call]);
        let caller = edge.site.function;
        let (is_root, is_visible) =
            (caller == self.tracked.tracer.flow.root, !program.is_synthetic(caller));
        // Skip "`main` starts" if the previous step already says that the program starts.
        let is_implied = is_root && self.steps.last().is_some_and(|it| it.kind == StepKind::Create);
        if let Some(callee) = self.name(edge.callee).filter(|_| !is_implied) {
            let is_direct = program.function_named_by(call_at(program, edge.site).callee).is_some();
            let note = match edge.timing {
                Timing::Detached => format!("starts {callee} as a thread or a signal handler"),
                _ if is_root => format!("{callee} starts"),
                Timing::Once if is_visible && is_direct => format!("calls {callee}"),
                Timing::Once if is_visible => format!("calls {callee} through a pointer"),
                _ if premise_of(program, self.calls, call) == Some(Premise::CallByType) => {
                    format!("calls {callee} through a pointer, judging by its type alone")
                }
                _ if is_visible => format!("code outside the input calls {callee} back"),
                _ => format!("{} calls {callee}", program.functions[caller].synthetic_name()),
            };
            if is_visible || self.visible_sites().next().is_some() {
                self.add(edge.site, StepKind::Call, note);
            } else {
                let start = Point::new(edge.callee, 0.into());
                self.steps.push(PathStep::new(StepKind::Call, Position::of(program, start), note));
            }
        }
        self.pending.push(call);
    }

    fn leave(&mut self, pop: RuleId, call: CallId) {
        let ((_, node), (exit, _)) = (self.graph.head(pop), self.graph.tail(pop));
        let Some(name) = self.name(self.graph.nodes[node].function) else { return self.pop() };
        let site = self.sites().find(|it| !self.calls.dispatchers.contains(&it.function.index()));
        let site = site.unwrap_or(self.calls.edges[call].site);
        let (kind, note) = match exit {
            Exit::Return if self.program.is_synthetic(site.function) => {
                (StepKind::Return, format!("{name} returns"))
            }
            Exit::Return => {
                let to = Position::of(self.program, site);
                let line = if to.line == 0 { String::new() } else { format!(", line {}", to.line) };
                (StepKind::Return, format!("returns to `{}`{line}", plain_name(&to.function)))
            }
            _ => (StepKind::Unwind, leaves(exit, &name)),
        };
        self.add(self.source_of(pop), kind, note);
        self.pop();
    }

    /// Adds a step for move `index` of `frame`, a jump within the frame. A conditional branch is
    /// shown only if the path depends on it or it leads to another line.
    fn add_jump(&mut self, rule: RuleId, frame: &FramePath, index: usize) {
        let (program, graph, point) = (self.program, self.graph, self.source_of(rule));
        let ((from, node), (_, Some(next))) = (graph.head(rule), graph.tail(rule)) else { return };
        if from != Exit::Return && program.is_synthetic(point.function) {
            self.add(point, StepKind::Unwind, "code outside the input catches it".to_owned());
            return;
        }
        let code = &program.functions[point.function].instructions;
        let target = code[graph.nodes[next].instructions.clone()].iter().find_map(|it| it.location);
        let (Some(target), Some(here)) = (target, code[point.instruction].location) else { return };
        let line = program.locations[target].line;
        let jumps = next != node + 1 && !graph.nodes[node].instructions.is_empty();
        let note = match (from, &code[point.instruction].op) {
            (Exit::LongJump, _) => format!("the long jump goes on at line {line}"),
            (Exit::Unwind, _) => return,
            (_, Op::LongJump) if jumps => format!("jumps back to line {line}"),
            (_, Op::Unwind { .. }) if jumps => "an exception is thrown".to_owned(),
            (_, op) if op.targets().len() > 1 => {
                let decision = frame.decision(index, &self.pending);
                if decision.is_some() || line != program.locations[here].line {
                    let note = format!("branches to line {line}");
                    self.add(point, StepKind::Branch, note).decision = decision;
                }
                return;
            }
            _ => return,
        };
        self.add(point, StepKind::Unwind, note);
    }

    /// The instruction at which a rule transfers control. If a callee was left by an exception or a
    /// long jump, this is the call just before the rule's node.
    fn source_of(&self, rule: RuleId) -> Point {
        let (from, node) = self.graph.head(rule);
        let Range { start, end } = self.graph.nodes[node].instructions;
        let instruction = if from == Exit::Return { end } else { start } - 1;
        Point::new(self.graph.nodes[node].function, instruction)
    }

    /// Adds a step. A step in a generated function (no source) is shown at the call that led there.
    fn add(&mut self, point: Point, kind: StepKind, note: String) -> &mut PathStep {
        let points = std::iter::once(point).chain(self.sites());
        let mut frames = points.flat_map(|it| Position::of_frames(self.program, it)).peekable();
        let (location, via) = (frames.peek().cloned().unwrap_or_default(), Via::within(frames));
        let depth =
            self.visible_sites().skip(self.program.is_synthetic(point.function).into()).count();
        self.steps.push(PathStep {
            depth: depth as u32,
            via,
            ..PathStep::new(kind, location, note)
        });
        self.steps.last_mut().expect("a step was just added")
    }

    fn pop(&mut self) {
        self.pending.pop().expect("a path's returns match its calls");
    }

    fn sites(&self) -> impl Iterator<Item = Point> {
        self.pending.iter().rev().map(|&call| self.calls.edges[call].site)
    }

    fn visible_sites(&self) -> impl Iterator<Item = Point> {
        self.sites().filter(|site| !self.program.is_synthetic(site.function))
    }

    /// The function's name in backquotes. `None` for a generated function with no source.
    fn name(&self, function: FunctionId) -> Option<String> {
        let routine = &self.program.routines[self.program.functions[function].routine?];
        Some(format!("`{}`", plain_name(&routine.name)))
    }
}

fn leaves(exit: Exit, function: &str) -> String {
    format!(
        "{} leaves {function}",
        if exit == Exit::Unwind { "an exception" } else { "a long jump" }
    )
}
