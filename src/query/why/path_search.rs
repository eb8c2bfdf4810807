//! The shortest paths from the top of one stack to a goal, breadth first.
//!
//! Away from the point, a path first leaves some frames of the stack and then enters some calls,
//! so the search needs no stack of its own. A call that it only passes is one step, which the
//! callee's weight allows or forbids. It enters a callee only if the weight has the goal.

use std::ops::Range;

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::rule_path::{CallStack, Event, Found, Move, RulePath};
use super::tracer::Tracer;
use super::tracked::{Alias, Obligation, TrackedVariable};
use crate::analyses::{Cell, Exit, Flow, Goal, Graph, InvocationId, Origin, Passage, Split};
use crate::memory::{Action, CallId, Owner, Place};
use crate::program::{FunctionId, InstructionId, Point, Timing, ids};
use crate::pushdown::{Control, RuleId, Symbol};

ids! { TrackId, VisitId }

pub(super) struct Search<'a> {
    tracked: &'a TrackedVariable<'a>,
    tracer: &'a Tracer<'a>,
    flow: &'a Flow,
    stack: &'a CallStack,
    /// Even a write that is not sure ends a path.
    shuns_writes: bool,
    /// No exception and no long jump leaves a frame.
    shuns_unwinding: bool,
    tracks: IndexVec<TrackId, Track>,
    track_ids: FxHashMap<(Obligation, Option<usize>), TrackId>,
    /// The seeks at each level of the stack.
    pub seeks: Vec<(usize, Alias)>,
    visits: IndexVec<VisitId, Visit>,
    seen: FxHashSet<(Spot, TrackId)>,
    current: VisitId,
    found: std::collections::VecDeque<(VisitId, Found)>,
}

struct Track {
    obligation: Obligation,
    /// For a carry, and for a seek in the home frame. Other seeks are alike at any level.
    level: Option<usize>,
    /// For a carry, what goes on in the frame below.
    outer: Vec<TrackId>,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Spot {
    Top,
    /// Before a node's instructions.
    Head(Control, Symbol),
    /// After a rule's instructions, and before control moves.
    Rule(RuleId),
}

#[derive(Clone, Copy)]
struct Visit {
    spot: Spot,
    track: TrackId,
    from: Option<VisitId>,
    by: Option<Move>,
}

impl<'a> Search<'a> {
    /// `home` is the level of the tracked variable's frame.
    pub(super) fn new(tracked: &'a TrackedVariable, stack: &'a CallStack, home: usize) -> Self {
        let mut search = Self {
            tracked,
            tracer: tracked.tracer,
            flow: tracked.flow(),
            stack,
            shuns_writes: false,
            shuns_unwinding: false,
            tracks: IndexVec::new(),
            track_ids: FxHashMap::default(),
            seeks: Vec::new(),
            visits: IndexVec::new(),
            seen: FxHashSet::default(),
            current: VisitId::new(0),
            found: Default::default(),
        };
        let mut tracks: Vec<_> =
            tracked.obligations().map(|it| search.track(it, Some(home))).collect();
        for level in home..=stack.calls.len() {
            let aliases = tracks.iter().filter_map(|&track| search.tracks[track].obligation.sought);
            search.seeks.extend(aliases.map(|alias| (level, alias)));
            if level < stack.calls.len() {
                tracks = search.tracks_above(level, &tracks);
            }
        }
        let start = |track| Visit { spot: Spot::Top, track, from: None, by: None };
        search.visits.extend(tracks.into_iter().map(start));
        search
    }

    pub(super) fn shunning_writes(self) -> Self {
        Self { shuns_writes: true, ..self }
    }

    pub(super) fn shunning_unwinding(self) -> Self {
        Self { shuns_unwinding: true, ..self }
    }

    fn tracks_above(&mut self, level: usize, tracks: &[TrackId]) -> Vec<TrackId> {
        let (call, mut above) = (self.stack.calls[level], Vec::new());
        for &outer in tracks {
            let obligation = self.tracks[outer].obligation.clone();
            for seek in self.tracked.seeks_in(call, &obligation) {
                above.push(self.track(seek, None));
            }
            let carry = self.tracked.carry_in(call, &obligation);
            let carry = self.track(carry, Some(level + 1));
            self.tracks[carry].outer.push(outer);
            above.push(carry);
        }
        above.sort_unstable();
        above.dedup();
        above
    }

    fn track(&mut self, obligation: Obligation, level: Option<usize>) -> TrackId {
        *self.track_ids.entry((obligation, level)).or_insert_with_key(|(obligation, _)| {
            self.tracks.push(Track { obligation: obligation.clone(), level, outer: Vec::new() })
        })
    }

    fn expand(&mut self, Visit { spot, track, .. }: Visit) {
        match (spot, self.tracer.looks_ahead) {
            (Spot::Top, looks_ahead) => {
                let Point { function, instruction } = self.stack.top;
                let Some(node) = self.flow.graph.node_at(self.stack.top) else { return };
                let Range { start, end } = self.flow.graph.nodes[node].instructions;
                let (tracer, running) = (self.tracer, Exit::Return.control());
                let symbols = self.flow.copies(self.stack.instance(self.flow), node);
                let leaving = symbols.clone().flat_map(|symbol| tracer.rules_from(running, symbol));
                if looks_ahead && self.flow.graph.is_interruptible {
                    let rules = &self.flow.graph.rules;
                    let is_jump =
                        |rule: &RuleId| matches!(rules[rule.index()].passage, Passage::Nothing);
                    let jumps = leaving.clone().filter(is_jump);
                    jumps.for_each(|rule| self.visit(Spot::Rule(rule), track, None));
                }
                if looks_ahead && self.runs(function, instruction..end, track) {
                    leaving.for_each(|rule| self.visit(Spot::Rule(rule), track, None));
                } else if !looks_ahead && self.runs(function, start..instruction, track) {
                    symbols.for_each(|symbol| self.visit(Spot::Head(running, symbol), track, None));
                }
            }
            (Spot::Head(exit, node), true) => {
                for rule in self.tracer.rules_from(exit, node) {
                    if self.passes(rule, track) {
                        self.visit(Spot::Rule(rule), track, None);
                    }
                }
            }
            (Spot::Rule(rule), true) => self.go_on(rule, track),
            (Spot::Head(exit, node), false) => self.go_back(exit, node, track),
            (Spot::Rule(rule), false) => {
                if self.passes(rule, track) {
                    let (exit, node) = self.flow.graph.system.rule(rule).from;
                    self.visit(Spot::Head(exit, node), track, None);
                }
            }
        }
    }

    fn go_on(&mut self, rule: RuleId, track: TrackId) {
        let graph = &self.flow.graph;
        let (exit, next) =
            (graph.system.rule(rule).to, graph.system.rule(rule).word.last().copied());
        let point = graph.last_point(graph.head(rule).1);
        match (graph.rules[rule.index()].invocation, next) {
            (Some(id), Some(waiting)) => {
                let (call, callee) = (graph.invocations[id].call, graph.invocations[id].callee);
                let (running, entry) = (Exit::Return.control(), graph.entry(callee));
                let weights: Vec<_> = self.tracer.weights_at(running, entry).collect();
                for inner in self.tracks_into(call, track, &weights) {
                    self.visit(Spot::Head(running, entry), inner, Some(Move::Into(rule)));
                }
                if self.flow.memory.calls.edges[call].timing == Timing::Detached {
                    return;
                } else if graph
                    .exits(callee)
                    .all(|exit| self.tracer.summary(callee, exit).is_none())
                {
                    self.end_of_life(point, Event::NoReturn);
                }
                for exit in graph.exits(callee) {
                    if self.spares(id, exit, track) {
                        self.visit(Spot::Head(exit, waiting), track, Some(Move::Over(rule, exit)));
                    }
                }
            }
            (_, Some(next)) if next == Graph::end() => self.end_of_life(point, Event::ProgramEnd),
            (_, Some(next)) => self.visit(Spot::Head(exit, next), track, Some(Move::Step(rule))),
            (_, None) => {
                let Some((id, outer)) = self.cross_boundary(point, track) else { return };
                let by = Some(Move::Out(rule, graph.invocations[id].call));
                for waiting in graph.waiting(id) {
                    outer.iter().for_each(|&it| self.visit(Spot::Head(exit, waiting), it, by));
                }
            }
        }
    }

    fn go_back(&mut self, exit: Control, symbol: Symbol, track: TrackId) {
        let graph = &self.flow.graph;
        if symbol == graph.entry(graph.symbols[symbol.index()].instance) {
            let point =
                Point { function: graph.function_of(symbol), instruction: InstructionId::new(0) };
            if let Some((id, outer)) = self.cross_boundary(point, track) {
                for &push in &graph.invocations[id].pushes {
                    outer
                        .iter()
                        .for_each(|&it| self.visit(Spot::Rule(push), it, Some(Move::Into(push))));
                }
            }
        }
        for rule in self.tracer.rules_to(symbol) {
            let Some(id) = graph.rules[rule.index()].invocation else {
                if exit == Exit::Return.control() {
                    self.visit(Spot::Rule(rule), track, Some(Move::Step(rule)));
                }
                continue;
            };
            let (call, callee) = (graph.invocations[id].call, graph.invocations[id].callee);
            let summary = self.tracer.summary(callee, exit).filter(|_| self.can_apply(rule));
            let Some(summary) = summary else { continue };
            if self.spares(id, exit, track) {
                self.visit(Spot::Rule(rule), track, Some(Move::Over(rule, exit)));
            }
            for inner in self.tracks_into(call, track, &[summary]) {
                for pop in self.tracer.pops(callee, exit) {
                    self.visit(Spot::Rule(pop), inner, Some(Move::Out(pop, call)));
                }
            }
        }
    }

    /// For a carry, the call below its frame and the tracks that go on there.
    fn cross_boundary(
        &mut self,
        point: Point,
        track: TrackId,
    ) -> Option<(InvocationId, Vec<TrackId>)> {
        let Track { ref obligation, level, ref outer } = self.tracks[track];
        let (Some(alias), _) = (obligation.sought, level?) else {
            return Some((self.stack.invocations[level? - 1], outer.clone()));
        };
        if self.tracked.ends_at_boundary(alias.cell) {
            self.find(Found::sure(point, Event::Boundary));
        }
        None
    }

    fn tracks_into(&mut self, call: CallId, track: TrackId, weights: &[&Split]) -> Vec<TrackId> {
        let callee = self.flow.memory.calls.edges[call].callee;
        let mut seeks = self.tracked.seeks_in(call, &self.tracks[track].obligation);
        seeks.retain(|seek| weights.iter().any(|it| self.tracked.may_find(callee, seek, it)));
        seeks.into_iter().map(|seek| self.track(seek, None)).collect()
    }

    /// Whether some path leaves the callee in this way with the track's variables as they were.
    fn spares(&self, invocation: InvocationId, exit: Control, track: TrackId) -> bool {
        let (call, instance) = (
            self.flow.graph.invocations[invocation].call,
            self.flow.graph.invocations[invocation].callee,
        );
        let (callee, oracle) = (self.flow.memory.calls.edges[call].callee, &self.tracked.oracle);
        let Some(summary) = self.tracer.summary(instance, exit) else { return false };
        self.tracked.carry_in(call, &self.tracks[track].obligation).guarded.into_iter().all(
            |cell| {
                let is_read =
                    self.tracked.goal == Goal::Read && oracle.may_have_goal(callee, cell, summary);
                let weight =
                    if is_read { self.tracer.overwrites(instance, exit) } else { Some(summary) };
                weight.is_some_and(|weight| !oracle.overwrites(callee, cell, weight))
            },
        )
    }

    /// Whether the path goes on after what the rule does to memory.
    fn passes(&mut self, rule: RuleId, track: TrackId) -> bool {
        let graph = &self.flow.graph;
        match graph.rules[rule.index()].passage {
            Passage::Nothing => true,
            Passage::Run(node) => {
                self.runs(graph.nodes[node].function, graph.nodes[node].instructions.clone(), track)
            }
            Passage::ThreadStart => {
                let obligation = &self.tracks[track].obligation;
                let private = &self.flow.memory.thread_private;
                let is_new =
                    |cell: &Cell| matches!(*cell, Cell::Shared(it) if private.contains(it));
                if !obligation.guarded.iter().any(is_new) {
                    return true;
                }
                if obligation.sought.is_some()
                    && self.tracked.goal == Goal::Definition(Origin::Initial, None)
                {
                    self.find(Found::sure(
                        graph.last_point(graph.head(rule).1),
                        Event::ThreadStart,
                    ));
                }
                false
            }
        }
    }

    /// Whether the path goes on after these instructions.
    fn runs(&mut self, function: FunctionId, run: Range<InstructionId>, track: TrackId) -> bool {
        let (memory, obligation) = (&self.flow.memory, &self.tracks[track].obligation);
        let frame = &memory.frames[function];
        let mut effects = frame.effect_range(run);
        while let Some(number) =
            if self.tracer.looks_ahead { effects.next() } else { effects.next_back() }
        {
            let effect = frame.effects[number];
            let (point, target) =
                (Point { function, instruction: effect.instruction }, effect.target);
            if !obligation.guarded.iter().any(|&cell| self.tracked.is_in(cell, target.place, point))
            {
                continue;
            }
            if let Some(alias) = obligation.sought
                && self.tracked.oracle.is_goal(function, number)
                && self.tracked.is_in(alias.cell, target.place, point)
            {
                let is_indirect = match (alias.cell, target.place) {
                    (_, Place::Frame(variable)) => {
                        self.tracks[track].level.is_none()
                            && (variable as usize) < frame.access_paths.len()
                    }
                    (Cell::Frame(_), Place::Shared(_)) => true,
                    (Cell::Shared(variable), Place::Shared(region)) => {
                        let owner = memory.shared[variable as usize].owner;
                        let is_other = |other: u32| memory.shared[other as usize].owner != owner;
                        matches!(owner, Owner::Local(..))
                            || memory.regions[region].iter().any(is_other)
                    }
                };
                let (event, is_sure) =
                    (Event::Access(effect.action), alias.is_sure && target.is_whole);
                self.find(Found { point, event, is_sure, is_indirect });
                return false;
            }
            let is_shunned = self.shuns_writes && effect.action == Action::Write;
            if is_shunned || effect.action != Action::Read && target.is_whole {
                return false;
            }
        }
        true
    }

    fn end_of_life(&mut self, point: Point, event: Event) {
        if self.tracked.goal == Goal::Overwrite {
            self.find(Found::sure(point, event));
        }
    }

    fn find(&mut self, found: Found) {
        self.found.push_back((self.current, found));
    }

    fn can_apply(&self, rule: RuleId) -> bool {
        let (exit, node) = self.flow.graph.system.rule(rule).from;
        self.tracer.weights_at(exit, node).next().is_some()
    }

    fn visit(&mut self, spot: Spot, track: TrackId, by: Option<Move>) {
        if self.seen.insert((spot, track)) && self.is_promising(spot, track) {
            self.visits.push(Visit { spot, track, from: Some(self.current), by });
        }
    }

    fn is_promising(&self, spot: Spot, track: TrackId) -> bool {
        let Track { ref obligation, level, .. } = self.tracks[track];
        match (spot, obligation.sought) {
            (Spot::Head(exit, _), _) if self.shuns_unwinding && Exit::of(exit) != Exit::Return => {
                false
            }
            (Spot::Rule(rule), _)
                if self.shuns_unwinding && self.flow.graph.tail(rule).0 != Exit::Return =>
            {
                false
            }
            (Spot::Rule(rule), _) => self.tracer.looks_ahead || self.can_apply(rule),
            (Spot::Head(exit, node), Some(Alias { cell, .. })) => {
                let function = self.flow.graph.function_of(node);
                let has_goal = |weight| self.tracked.may_find(function, obligation, weight);
                self.tracked.goal == Goal::Overwrite
                    || level.is_some() && self.tracked.ends_at_boundary(cell)
                    || self.tracer.weights_at(exit, node).any(has_goal)
            }
            _ => true,
        }
    }
}

/// The paths to the goal, the shortest first.
impl Iterator for Search<'_> {
    type Item = RulePath;

    fn next(&mut self) -> Option<RulePath> {
        while self.found.is_empty() {
            self.expand(*self.visits.get(self.current)?);
            self.current += 1;
        }
        let (last, goal) = self.found.pop_front()?;
        let visits =
            std::iter::successors(Some(self.visits[last]), |it| Some(self.visits[it.from?]));
        let mut moves: Vec<Move> = visits.filter_map(|visit| visit.by).collect();
        if self.tracer.looks_ahead {
            moves.reverse();
        }
        Some(RulePath { moves, goal })
    }
}
