//! Solves an analysis on the saturated automaton, and gives its weights frame by frame.
//!
//! A frame's weight covers the part of a path in that frame: forwards from its entry to its current
//! point, backwards from there to its exit. A stack's weight *nests* (composes) its frames'
//! weights: if `main` calls `f` at line 9, it is the weight of `main` up to line 9, then of `f`.

use std::borrow::Cow;
use std::sync::OnceLock;

use smallvec::SmallVec;

use super::analysis::Analysis;
use crate::analyses::flow::{
    CONTROLS, Exit, Flow, Graph, InvocationId, Node, NodeId, Parallel, RuleEffect,
};
use crate::conditions::InstanceId;
use crate::jobs;
use crate::memory::CallId;
use crate::program::{Point, Timing};
use crate::pushdown::{
    Dependency, Direction, RuleId, Solution, Solver, State, TransitionId, Weights, least_solution,
};

/// How a backward path leaves a frame: the index of a control location (a return, an exception or a
/// long jump), or [`NO_EXIT`] if it never does. Forward paths all count as 0.
pub(crate) type ExitKind = usize;
pub(crate) const EXIT_KINDS: usize = CONTROLS + 1;
pub(crate) const NO_EXIT: ExitKind = CONTROLS;

/// How many call edges a worker thread takes at a time. A small query fits in one such batch.
const LINKS_AT_A_TIME: usize = 2048;

pub(crate) struct Solved<A: Analysis> {
    weights: RuleWeights<A>,
    solution: Solution<A::Weight>,
    /// In a backward analysis, the automaton state that stands for the end of the program.
    ended: Option<State>,
    interference: [OnceLock<A::Weight>; 2],
    contexts: OnceLock<Vec<Option<A::Weight>>>,
}

/// The weight of a caller's frame during a call, over the paths on which the callee's exit kind is
/// `callee` and the caller's own exit kind is `own`.
pub(crate) struct Waiting<'a, W> {
    pub callee: ExitKind,
    pub own: ExitKind,
    pub weight: &'a W,
}

struct RuleWeights<A: Analysis> {
    analysis: A,
    runs: Vec<A::Weight>,
    one: A::Weight,
    thread_start: A::Weight,
}

impl<A: Analysis> Weights<A> for RuleWeights<A> {
    fn rule(&self, rule: RuleId) -> Cow<'_, A::Weight> {
        Cow::Borrowed(match self.analysis.flow().graph.rules[rule.index()].effect {
            RuleEffect::Nothing => &self.one,
            RuleEffect::Run(node) => &self.runs[node.index()],
            RuleEffect::ThreadStart => &self.thread_start,
        })
    }

    fn returned<'a>(&'a self, push: RuleId, callee: &'a A::Weight) -> Cow<'a, A::Weight> {
        match self.analysis.flow().graph.call_of(push) {
            Some(call) => Cow::Owned(self.analysis.returned(call, callee)),
            None => Cow::Borrowed(callee),
        }
    }
}

impl<A: Analysis> Solved<A> {
    pub(crate) fn new(analysis: A) -> Self {
        let flow = analysis.flow();
        let weigh = |(id, node): (NodeId, &Node)| match node.instructions.is_empty()
            || !flow.reaches_node(id)
        {
            true => analysis.one(),
            false => analysis.run(node.function, node.instructions.clone()),
        };
        let (runs, _) = jobs::both(
            flow.jobs,
            || {
                tracing::info_span!("weights")
                    .in_scope(|| flow.graph.nodes.iter_enumerated().map(weigh).collect())
            },
            || analysis.automaton().schedule(),
        );
        let (one, thread_start) = (analysis.one(), analysis.thread_start());
        let weights = RuleWeights { analysis, runs, one, thread_start };
        let automaton = weights.analysis.automaton();
        let solution = automaton.solve(&weights.analysis, &weights, Solver::default());
        let ended = automaton
            .transitions(Exit::Return.state(), Graph::end())
            .next()
            .map(|(_, state)| state);
        Self {
            solution: solution.expect("the analyses have finite chains"),
            ended,
            weights,
            interference: Default::default(),
            contexts: OnceLock::new(),
        }
    }

    pub(crate) fn analysis(&self) -> &A {
        &self.weights.analysis
    }

    pub(crate) fn flow(&self) -> &Flow {
        self.analysis().flow()
    }

    pub(crate) fn weight(&self, transition: TransitionId) -> &A::Weight {
        self.solution.weight(transition)
    }

    fn is_forward(&self) -> bool {
        self.analysis().automaton().direction() == Direction::Post
    }

    /// Composes the weight of an outer frame with that of an inner one, in the order of the
    /// analysis.
    pub(crate) fn nest(&self, outer: &A::Weight, inner: &A::Weight) -> A::Weight {
        if self.is_forward() {
            self.analysis().extend(outer, inner)
        } else {
            self.analysis().extend(inner, outer)
        }
    }

    /// The weights of the innermost frame when execution is at `point`, one for each exit kind.
    pub(crate) fn at(
        &self,
        instance: InstanceId,
        point: Point,
    ) -> SmallVec<[(ExitKind, A::Weight); 2]> {
        let Some(node) = self.flow().graph.node_at(point) else { return SmallVec::new() };
        let (analysis, run) = (self.analysis(), &self.flow().graph.nodes[node].instructions);
        let automaton = analysis.automaton();
        let symbols = self.flow().copies(instance, node);
        let transitions =
            symbols.flat_map(|symbol| automaton.transitions(Exit::Return.state(), symbol));
        let part = if self.is_forward() {
            run.start..point.instruction
        } else {
            point.instruction..run.end
        };
        let part = analysis.run(point.function, part);
        let mut weights: SmallVec<[(ExitKind, A::Weight); 2]> = SmallVec::new();
        for (id, end) in transitions {
            let (exit, weight) = if self.is_forward() {
                (0, analysis.extend(self.solution.weight(id), &part))
            } else {
                let after = automaton.continuation(analysis, &self.weights, &self.solution, id);
                let mut weight = analysis.extend(&part, &after);
                if self.flow().graph.is_interruptible {
                    analysis.combine(&mut weight, self.solution.weight(id));
                }
                (exit_kind_of(end), weight)
            };
            match weights.iter_mut().find(|(known, _)| *known == exit) {
                Some((_, known)) => _ = analysis.combine(known, &weight),
                None => weights.push((exit, weight)),
            }
        }
        weights
    }

    /// The caller's weights during this call. Several may have the same pair of exit kinds.
    pub(crate) fn waiting(
        &self,
        invocation: InvocationId,
    ) -> SmallVec<[Waiting<'_, A::Weight>; 4]> {
        let (graph, automaton) = (&self.flow().graph, self.analysis().automaton());
        let (callee, symbols) = (graph.invocations[invocation].callee, graph.waiting(invocation));
        let (is_forward, mut all) = (self.is_forward(), SmallVec::new());
        let mut add = |callee: ExitKind, state: State| {
            for &symbol in &symbols {
                automaton.transitions(state, symbol).for_each(|(id, end)| {
                    let own = if is_forward { 0 } else { exit_kind_of(end) };
                    all.push(Waiting { callee, own, weight: self.solution.weight(id) });
                });
            }
        };
        if is_forward {
            automaton
                .entered(Exit::Return.control(), graph.entry(callee))
                .inspect(|&it| add(0, it));
        } else {
            let exits = graph.exits(callee).filter(|it| it.index() < graph.system.control_count());
            exits.for_each(|control| add(control.index(), control.into()));
            self.ended.inspect(|&state| add(NO_EXIT, state));
        }
        all
    }

    /// The effect that concurrent code may have on non-local memory, or `None` without such code.
    pub(crate) fn interference(&self, parallel: Parallel) -> Option<&A::Weight> {
        let known = self.interference.get((parallel as usize).checked_sub(1)?)?;
        Some(known.get_or_init(|| self.analysis().interference(parallel)))
    }

    /// Adds other threads' accesses to a frame's weight. Non-local memory gets the accesses of the
    /// code `parallel`; the frame's escaped locals get those of all code concurrent with `node`.
    pub(crate) fn with_interference(
        &self,
        mut weight: A::Weight,
        point: Point,
        node: NodeId,
        parallel: Parallel,
    ) -> A::Weight {
        if let Some(interference) = self.interference(parallel) {
            weight = self.nest(&weight, interference);
        }
        if let Some(interference) = self.interference(self.flow().parallel(node))
            && !self.flow().memory.frames[point.function].escaped_locals.is_empty()
        {
            weight = self.nest(&weight, &self.analysis().escaped(point, interference));
        }
        weight
    }

    /// The code that may run in parallel with the callee, judging by this call site alone.
    pub(crate) fn parallel_above(&self, call: CallId) -> Parallel {
        match self.flow().call(call).timing {
            Timing::Detached => Parallel::All,
            _ => self.flow().parallel_from_frame(self.flow().graph.sites[call].pushed_by),
        }
    }

    /// The weight of the callers' frames below one specialised copy of a function, over all stacks.
    pub(crate) fn context(&self, instance: InstanceId, exit: ExitKind) -> Option<&A::Weight> {
        let contexts = self.contexts.get_or_init(|| {
            let _span = tracing::info_span!("contexts").entered();
            let flow = self.flow();
            let invocations = flow.graph.instances.indices().flat_map(|it| flow.invocations_of(it));
            let links = invocations.map(|invocation| {
                let it = &flow.graph.invocations[invocation];
                Link { inner: it.callee.raw(), outer: it.caller.raw(), call: it.call, invocation }
            });
            let (links, root): (Vec<_>, _) = (links.collect(), flow.root_instance().raw());
            self.contexts_of(flow.graph.instances.len(), &links, &[root])
        });
        contexts[instance.index() * EXIT_KINDS + exit].as_ref()
    }

    /// For each frame in the call graph `links` and each exit kind, the weight of all the callers'
    /// frames below that frame. The result is indexed by [`variable`].
    pub(crate) fn contexts_of(
        &self,
        frames: usize,
        links: &[Link],
        outermost: &[u32],
    ) -> Vec<Option<A::Weight>> {
        let analysis = self.analysis();
        let (mut constraints, mut steps) = (Vec::new(), Vec::new());
        // To save memory, the result of `with_aliases` is stored only if it differs from its
        // argument. That is rare, and a large program has millions of weights.
        let settle = |links: &&[Link]| {
            let frames = links.iter().flat_map(|link| {
                self.waiting(link.invocation).into_iter().map(move |it| (link, it))
            });
            let steps = frames.map(|(link, waiting)| {
                let caller = self.flow().call(link.call).site.function;
                let settled = analysis.with_aliases(caller, waiting.weight);
                let settled = (settled != *waiting.weight).then(|| Box::new(settled));
                let operands = [Some(variable(link.outer, waiting.own)), None];
                (
                    Dependency { target: variable(link.inner, waiting.callee), operands },
                    (link.call, waiting.weight, settled),
                )
            });
            steps.collect::<Vec<_>>()
        };
        let batches: Vec<_> = links.chunks(LINKS_AT_A_TIME).collect();
        for (constraint, step) in
            jobs::map(&batches, self.flow().jobs, settle).into_iter().flatten()
        {
            constraints.push(constraint);
            steps.push(step);
        }
        let roots = outermost
            .iter()
            .flat_map(|&frame| (0..EXIT_KINDS).map(move |exit| variable(frame, exit)));
        constraints.extend(roots.map(|target| Dependency { target, operands: [None; 2] }));
        let evaluate = |constraint: usize, [outside, _]: [Option<&A::Weight>; 2]| match (
            steps.get(constraint),
            outside,
        ) {
            (Some((call, weight, settled)), Some(outside)) => {
                analysis.entered(*call, &self.nest(outside, settled.as_deref().unwrap_or(weight)))
            }
            _ => analysis.outermost(),
        };
        least_solution(frames * EXIT_KINDS, &constraints, evaluate, |into, other| {
            analysis.combine(into, other)
        })
    }
}

/// An edge in a graph of stack frames: the frame `outer` calls the frame `inner`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub inner: u32,
    pub outer: u32,
    pub call: CallId,
    pub invocation: InvocationId,
}

/// The index of the constraint variable for this frame and exit kind.
pub(crate) fn variable(frame: u32, exit: ExitKind) -> u32 {
    frame * EXIT_KINDS as u32 + exit as u32
}

fn exit_kind_of(state: State) -> ExitKind {
    state.control().map_or(NO_EXIT, |control| control.index())
}
