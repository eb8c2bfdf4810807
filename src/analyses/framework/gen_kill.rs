//! Bit-vector analyses with one fact for each variable.
//!
//! A [`GenKill`] says what one access to memory does to the fact of the variable that it touches.
//! [`GenKillAnalysis`] does the rest: it composes accesses into weights, binds a callee's facts to
//! its caller's variables, accounts for escaped locals and other threads, and names the facts.

use std::ops::Range;
use std::sync::OnceLock;

use index_vec::IndexVec;
use rustc_hash::{FxHashMap, FxHashSet};

use super::analysis::Analysis;
use super::named_variables::Listings;
use super::region_cache::RegionCache;
use super::rendering::{Detail, Details, Rendering, Subject, Universe};
use super::split_weight::{Split, WeightBuilder};
use super::witness_oracle::{Cell, Evidence, Goal, WitnessOracle};
use crate::algebra::{FactSet, FlowAlgebra, KillGen};
use crate::analyses::flow::{Flow, Parallel};
use crate::memory::{Action, Binding, CallId, Effect, EscapedLocals, Memory, Place, Target};
use crate::program::{FunctionId, InstructionId, Point};
use crate::pushdown::{Direction, Saturated};

/// A dataflow problem whose facts are variables.
pub(crate) trait GenKill: Send + Sync + Sized {
    /// `Post` for a forward problem, `Pre` for a backward one.
    const DIRECTION: Direction;

    fn confluence(&self) -> Confluence {
        Confluence::May
    }

    /// Whether an access of this kind generates the fact for every variable that it may touch.
    fn generates(&self, action: Action) -> bool;

    /// Whether such an access kills the fact. Not called for an access that generates it.
    fn kills(&self, action: Action, target: Target) -> bool;

    /// The oracle that guides the search for a witness path of a fact (`--why`).
    fn oracle<'a>(&'a self, memory: &'a Memory, goal: Goal) -> Box<dyn WitnessOracle + 'a> {
        Box::new(NearestAccess { problem: self, memory, wants_kill: goal == Goal::Overwrite })
    }
}

/// How the facts of several paths are combined.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Confluence {
    /// By union: a fact holds if it does on some path.
    May,
    /// By intersection: only if it does on every path.
    Must,
}

/// The instructions and calls whose memory accesses must not generate facts.
#[derive(Default)]
pub(crate) struct IgnoredWrites {
    pub instructions: FxHashSet<Point>,
    /// For each listed call, the caller's frame variables for which the call generates nothing.
    pub by_calls: FxHashMap<Point, FactSet>,
}

/// A [`GenKill`] problem as weights on a program's rules.
pub(crate) struct GenKillAnalysis<'f, P> {
    problem: P,
    flow: &'f Flow,
    memory: &'f Memory,
    ignored: IgnoredWrites,
    escaped_locals: IndexVec<FunctionId, EscapedLocals>,
    listings: Listings<'f>,
    /// For each kind of concurrent code ([`Parallel`]), the non-local facts that it may generate.
    generated_in_parallel: [OnceLock<FactSet>; 3],
}

impl<'f, P: GenKill> GenKillAnalysis<'f, P> {
    const IS_BACKWARD: bool = matches!(P::DIRECTION, Direction::Pre);

    pub(crate) fn of(flow: &'f Flow, problem: P) -> Self {
        let memory = &flow.memory;
        let escaped = memory.frames.iter().map(|it| EscapedLocals::new(it.escaped_locals.clone()));
        Self {
            problem,
            flow,
            memory,
            ignored: IgnoredWrites::default(),
            escaped_locals: escaped.collect(),
            listings: Listings::new(&flow.program, memory),
            generated_in_parallel: Default::default(),
        }
    }

    pub(crate) fn ignoring(self, ignored: IgnoredWrites) -> Self {
        Self { ignored, ..self }
    }

    pub(crate) fn confluence(&self) -> Confluence {
        self.problem.confluence()
    }

    /// Appends one memory access to the weight being built. Returns true if the access is a kill.
    fn apply(&self, built: &mut WeightBuilder, function: FunctionId, effect: &Effect) -> bool {
        let point = Point::new(function, effect.instruction);
        if self.problem.generates(effect.action) {
            if !self.ignored.instructions.contains(&point) {
                self.generate(built, point, effect.target.place);
            }
            return false;
        }
        let kills = self.problem.kills(effect.action, effect.target);
        if kills {
            self.kill(built, point, effect.target.place);
        }
        kills
    }

    fn generate(&self, built: &mut WeightBuilder, point: Point, place: Place) {
        match place {
            Place::Frame(variable) => _ = built.frame.generated.insert(variable),
            Place::Shared(region) => {
                let variables = &self.memory.regions[region];
                built.shared.generated.union_with(variables);
                self.add_escaped(point, variables, &mut built.frame.generated);
            }
        }
    }

    fn kill(&self, built: &mut WeightBuilder, point: Point, place: Place) {
        match place {
            Place::Frame(variable) => {
                built.frame.killed.insert(variable);
                built.frame.generated.remove(variable);
            }
            Place::Shared(region) => {
                let (variables, mut locals) = (&self.memory.regions[region], FactSet::new());
                self.add_escaped(point, variables, &mut locals);
                built.shared.kill(variables);
                built.frame.kill(&locals);
            }
        }
    }

    /// Adds the frame's escaped locals that may alias these non-local variables at this point.
    fn add_escaped(&self, point: Point, shared: &FactSet, locals: &mut FactSet) {
        let escaped = &self.escaped_locals[point.function];
        if !escaped.is_empty() {
            let rank = self.memory.frames[point.function].rank(point.instruction);
            escaped.add_implied(shared, rank, locals);
        }
    }

    /// The non-local facts that other threads may generate. A must problem has none, since another
    /// thread may not have run yet.
    fn generated_by(&self, parallel: Parallel) -> &FactSet {
        self.generated_in_parallel[parallel as usize].get_or_init(|| {
            let (nodes, mut variables) = (self.flow.nodes_of(parallel), FactSet::new());
            for action in [Action::Read, Action::Write] {
                if self.confluence() == Confluence::May && self.problem.generates(action) {
                    for region in self.flow.regions_touched(&nodes, action).ones() {
                        variables.union_with(&self.memory.regions[region]);
                    }
                }
            }
            variables.subtract(&self.memory.thread_private);
            variables
        })
    }

    /// The backward weight of straight-line code. It includes other threads' accesses to escaped
    /// locals, so that those accesses propagate to the points before the escape.
    fn run_backward(&self, function: FunctionId, instructions: Range<InstructionId>) -> Split {
        let (frame, mut built) = (&self.memory.frames[function], WeightBuilder::default());
        let at = |instruction| Point { function, instruction };
        let concurrent = (!instructions.is_empty() && !frame.escaped_locals.is_empty())
            .then(|| self.flow.graph.node_at(at(instructions.start)))
            .flatten()
            .map(|node| self.flow.parallel(node))
            .filter(|&parallel| parallel != Parallel::Nothing)
            .map(|parallel| self.generated_by(parallel));
        if let Some(shared) = concurrent {
            self.add_escaped(at(instructions.end - 1), shared, &mut built.frame.generated);
        }
        for effect in frame.effects_in(instructions).iter().rev() {
            if self.apply(&mut built, function, effect)
                && let Some(shared) = concurrent
            {
                self.add_escaped(at(effect.instruction), shared, &mut built.frame.generated);
            }
        }
        built.finish()
    }
}

impl<P: GenKill> FlowAlgebra for GenKillAnalysis<'_, P> {
    type Weight = Split;

    fn zero(&self) -> Split {
        let frames = self.memory.frames.iter().map(|frame| frame.variables.len());
        let all = (0..frames.fold(self.memory.shared.len(), usize::max) as u32).collect();
        Split::in_both_parts(match self.confluence() {
            Confluence::May => KillGen::new(all, FactSet::new()),
            Confluence::Must => KillGen::new(FactSet::new(), all),
        })
    }

    fn one(&self) -> Split {
        Split::default()
    }

    fn combine(&self, into: &mut Split, other: &Split) -> bool {
        match self.confluence() {
            Confluence::May => into.join(other),
            Confluence::Must => into.frame.meet(&other.frame) | into.shared.meet(&other.shared),
        }
    }

    fn extend(&self, first: &Split, then: &Split) -> Split {
        if Self::IS_BACKWARD { then.then(first) } else { first.then(then) }
    }

    fn is_distributive(&self) -> bool {
        self.confluence() == Confluence::May
    }
}

impl<P: GenKill> Analysis for GenKillAnalysis<'_, P> {
    fn flow(&self) -> &Flow {
        self.flow
    }

    fn automaton(&self) -> &Saturated {
        if Self::IS_BACKWARD { self.flow.pre_star() } else { &self.flow.post_star }
    }

    fn run(&self, function: FunctionId, instructions: Range<InstructionId>) -> Split {
        if Self::IS_BACKWARD {
            return self.run_backward(function, instructions);
        }
        let mut built = WeightBuilder::default();
        for effect in self.memory.frames[function].effects_in(instructions) {
            self.apply(&mut built, function, effect);
        }
        built.finish()
    }

    /// If two parameters point to the same variable, and the callee kills its fact through one and
    /// generates it through the other, the fact is generated.
    fn returned(&self, call: CallId, callee: &Split) -> Split {
        let (memory, mut built) = (self.memory, WeightBuilder::from_shared(callee));
        if !callee.frame.is_identity() {
            let mut added = RegionCache::default();
            for &Binding { access_path, target, .. } in memory.bindings(call) {
                let is_generated = callee.frame.generated().contains(access_path);
                let facts = if is_generated && added.is_new(target.place) {
                    &mut built.part(target.place).generated
                } else if target.is_whole && callee.frame.killed().contains(access_path) {
                    &mut built.part(target.place).killed
                } else {
                    continue;
                };
                match target.place {
                    Place::Frame(variable) => facts.insert(variable),
                    Place::Shared(region) => facts.union_with(&memory.regions[region]),
                };
            }
        }
        let site = memory.calls.edges[call].site;
        self.add_escaped(site, &built.shared.generated, &mut built.frame.generated);
        self.add_escaped(site, &built.shared.killed, &mut built.frame.killed);
        if !built.frame.generated.is_empty()
            && let Some(ignored) = self.ignored.by_calls.get(&site)
        {
            built.frame.killed.subtract(&built.frame.generated);
            built.frame.generated.subtract(ignored);
        }
        built.finish()
    }

    fn with_aliases(&self, function: FunctionId, weight: &Split) -> Split {
        let (frame, generated) = (&self.memory.frames[function], weight.frame.generated());
        if generated.first_from(0).is_none_or(|first| first as usize >= frame.access_paths.len()) {
            return weight.clone();
        }
        let (mut built, mut added) = (WeightBuilder::from_shared(weight), RegionCache::default());
        for binding in frame.any_caller.iter().filter(|it| generated.contains(it.access_path)) {
            if let Place::Shared(region) = binding.target.place
                && added.is_new(binding.target.place)
            {
                built.shared.generated.union_with(&self.memory.regions[region]);
            }
        }
        Split { frame: weight.frame.clone(), ..built.finish() }
    }

    fn entered(&self, _call: CallId, outside: &Split) -> Split {
        Split::generating_shared(outside.shared.generated().clone())
    }

    /// A backward analysis assumes that, after the return, the caller accesses the function's
    /// `sret` result and the objects that it passed by value.
    fn frame_boundary(&self, function: FunctionId) -> Split {
        let results = self.memory.named_access_paths(&self.flow.program, function);
        Split::generating_in_frame(results.filter(|_| Self::IS_BACKWARD).collect())
    }

    /// A backward analysis kills facts on thread-locals, as a new thread has its own copies.
    fn thread_start(&self) -> Split {
        let mut built = WeightBuilder::default();
        if Self::IS_BACKWARD {
            built.shared.kill(&self.memory.thread_private);
        }
        built.finish()
    }

    fn interference(&self, parallel: Parallel) -> Split {
        Split::generating_shared(self.generated_by(parallel).clone())
    }

    fn escaped(&self, point: Point, interference: &Split) -> Split {
        let mut locals = FactSet::new();
        self.add_escaped(point, interference.shared.generated(), &mut locals);
        Split::generating_in_frame(locals)
    }

    fn shared_facts(&self, weight: &Split) -> FactSet {
        weight.shared.generated().clone()
    }

    /// In a backward analysis, facts always hold for by-value parameters and `sret` results whose
    /// address escapes, since any code may access them.
    fn frame_facts(&self, function: FunctionId, weight: &Split) -> FactSet {
        let mut facts = weight.frame.generated().clone();
        if Self::IS_BACKWARD {
            facts.extend(self.memory.frames[function].escaped_named_access_paths.iter().copied());
        }
        facts
    }
}

impl<P: GenKill> Rendering for GenKillAnalysis<'_, P> {
    fn subjects(&self, universe: Universe, facts: &FactSet) -> FactSet {
        self.listings.of(universe).subjects(facts)
    }

    fn subject(&self, universe: Universe, subject: u32) -> Subject<'_> {
        self.listings.subject(universe, subject)
    }

    fn details(&self, universe: Universe, subject: u32, facts: &FactSet, _: &FactSet) -> Details {
        let mut variables = self.listings.of(universe).variables(subject);
        Details::of(variables.any(|variable| facts.contains(variable)).then_some(Detail::Holds))
    }
}

impl<P: GenKill> Evidence for GenKillAnalysis<'_, P> {
    fn variables(&self, universe: Universe, subject: u32) -> Vec<u32> {
        self.listings.of(universe).variables(subject).collect()
    }

    fn oracle(&self, goal: Goal) -> Box<dyn WitnessOracle + '_> {
        self.problem.oracle(self.memory, goal)
    }
}

/// Guides a search to the nearest access that generates a variable's fact, or that kills it.
struct NearestAccess<'a, P> {
    problem: &'a P,
    memory: &'a Memory,
    wants_kill: bool,
}

impl<P: GenKill> WitnessOracle for NearestAccess<'_, P> {
    fn is_goal(&self, function: FunctionId, effect: usize) -> bool {
        let Effect { action, target, .. } = self.memory.frames[function].effects[effect];
        if self.wants_kill {
            self.problem.kills(action, target)
        } else {
            self.problem.generates(action)
        }
    }

    fn may_have_goal(&self, function: FunctionId, cell: Cell, weight: &Split) -> bool {
        let (part, variable) = cell.within(weight);
        if self.wants_kill {
            self.overwrites(function, cell, weight)
        } else {
            part.generated().contains(variable)
        }
    }

    fn overwrites(&self, _function: FunctionId, cell: Cell, weight: &Split) -> bool {
        let (part, variable) = cell.within(weight);
        part.killed().contains(variable) && !part.generated().contains(variable)
    }
}
