//! An analysis with its constraints solved, read frame by frame.
//!
//! For both directions, a frame's weight is that of its own part of a path: from its entry to where
//! it stands, or from there to where it is left. A stack's weight *nests* those of its frames.

use std::borrow::Cow;
use std::sync::OnceLock;

use smallvec::SmallVec;

use super::analysis::Analysis;
use super::flow::{Company, Exit, Flow, Node, NodeId, Passage};
use crate::jobs;
use crate::memory::CallId;
use crate::program::{FunctionId, Point, Timing};
use crate::pushdown::{
    Dependency, Direction, RuleId, Solution, Solver, State, TransitionId, Weights, least_solution,
};

/// How a path leaves a frame: by an [`Exit`], or not at all. Forward paths all count as `Return`.
pub(crate) type Way = usize;
pub(crate) const WAYS: usize = Exit::ALL.len() + 1;
pub(crate) const STAYS: Way = Exit::ALL.len();

pub(crate) struct Solved<A: Analysis> {
    weights: RuleWeights<A>,
    solution: Solution<A::Weight>,
    /// The automaton's state in which a backward path has ended.
    ended: Option<State>,
    interference: [OnceLock<A::Weight>; 2],
    contexts: OnceLock<Vec<Option<A::Weight>>>,
}

/// A frame that waits for a call: how the callee is left, how the frame then is, and its weight.
pub(crate) struct Waiting<'a, W> {
    pub callee: Way,
    pub own: Way,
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
        Cow::Borrowed(match self.analysis.flow().graph.rules[rule.index()].passage {
            Passage::Nothing => &self.one,
            Passage::Run(node) => &self.runs[node.index()],
            Passage::ThreadStart => &self.thread_start,
        })
    }

    fn returned<'a>(&'a self, push: RuleId, callee: &'a A::Weight) -> Cow<'a, A::Weight> {
        match self.analysis.flow().graph.rules[push.index()].call {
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
            .transitions(Exit::Return.state(), NodeId::END.symbol())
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

    /// The weight of what is nearer to the point in question, within what is further from it.
    pub(crate) fn nest(&self, outer: &A::Weight, inner: &A::Weight) -> A::Weight {
        if self.is_forward() {
            self.analysis().extend(outer, inner)
        } else {
            self.analysis().extend(inner, outer)
        }
    }

    /// The weights of the innermost frame, standing at `point`.
    pub(crate) fn at(&self, point: Point) -> SmallVec<[(Way, A::Weight); 2]> {
        let Some(node) = self.flow().graph.node_at(point) else { return SmallVec::new() };
        let (analysis, run) = (self.analysis(), &self.flow().graph.nodes[node].instructions);
        let automaton = analysis.automaton();
        let nodes = self.flow().graph.with_twin(node);
        let transitions =
            nodes.flat_map(|node| automaton.transitions(Exit::Return.state(), node.symbol()));
        let part = if self.is_forward() {
            run.start..point.instruction
        } else {
            point.instruction..run.end
        };
        let part = analysis.run(point.function, part);
        let mut weights: SmallVec<[(Way, A::Weight); 2]> = SmallVec::new();
        for (id, end) in transitions {
            let (way, weight) = if self.is_forward() {
                (0, analysis.extend(self.solution.weight(id), &part))
            } else {
                let after = automaton.continuation(analysis, &self.weights, &self.solution, id);
                let mut weight = analysis.extend(&part, &after);
                if self.flow().graph.is_interruptible {
                    analysis.combine(&mut weight, self.solution.weight(id));
                }
                (way_of(end), weight)
            };
            match weights.iter_mut().find(|(known, _)| *known == way) {
                Some((_, known)) => _ = analysis.combine(known, &weight),
                None => weights.push((way, weight)),
            }
        }
        weights
    }

    /// The weights of the frame that waits for this call.
    pub(crate) fn waiting(&self, call: CallId) -> SmallVec<[Waiting<'_, A::Weight>; 4]> {
        let (flow, automaton) = (self.flow(), self.analysis().automaton());
        let symbol = flow.graph.sites[call].waiting.symbol();
        let from = |callee: Way, state: State| {
            automaton.transitions(state, symbol).map(move |(id, end)| Waiting {
                callee,
                own: if self.is_forward() { 0 } else { way_of(end) },
                weight: self.solution.weight(id),
            })
        };
        if self.is_forward() {
            let entry = flow.graph.entry(flow.memory.calls.edges[call].callee);
            return automaton
                .entered(Exit::Return.control(), entry.symbol())
                .into_iter()
                .flat_map(|state| from(0, state))
                .collect();
        }
        let exits = Exit::ALL
            .into_iter()
            .take(flow.graph.system.control_count())
            .map(|exit| (exit as Way, exit.state()));
        exits
            .chain(self.ended.map(|state| (STAYS, state)))
            .flat_map(|(way, state)| from(way, state))
            .collect()
    }

    /// What this company may do to shared memory at any moment.
    pub(crate) fn interference(&self, company: Company) -> Option<&A::Weight> {
        let known = self.interference.get((company as usize).checked_sub(1)?)?;
        Some(known.get_or_init(|| self.analysis().interference(company)))
    }

    /// A frame's weight with what `company` does to shared memory, and what any may do to its locals.
    pub(crate) fn disturbed(
        &self,
        mut weight: A::Weight,
        point: Point,
        node: NodeId,
        company: Company,
    ) -> A::Weight {
        if let Some(interference) = self.interference(company) {
            weight = self.nest(&weight, interference);
        }
        if let Some(interference) = self.interference(self.flow().company(node))
            && !self.flow().memory.frames[point.function].exposures.is_empty()
        {
            weight = self.nest(&weight, &self.analysis().exposed(point, interference));
        }
        weight
    }

    /// Who runs beside the frames above this call, as far as the call itself tells.
    pub(crate) fn company_above(&self, call: CallId) -> Company {
        match self.flow().memory.calls.edges[call].timing {
            Timing::Detached => Company::Everybody,
            _ => self.flow().company_from_frame(self.flow().graph.sites[call].pushed_by),
        }
    }

    /// The weight of everything outside a frame of `function`, joined over all stacks.
    pub(crate) fn context(&self, function: FunctionId, way: Way) -> Option<&A::Weight> {
        let contexts = self.contexts.get_or_init(|| {
            let _span = tracing::info_span!("contexts").entered();
            let flow = self.flow();
            let calls =
                flow.memory.calls.functions.iter().flat_map(|&callee| flow.calls_of(callee));
            let links = calls.map(|call| {
                let edge = flow.memory.calls.edges[call];
                Link { inner: edge.callee.raw(), outer: edge.site.function.raw(), call }
            });
            self.contexts_of(
                flow.program.functions.len(),
                &links.collect::<Vec<_>>(),
                &[flow.root.raw()],
            )
        });
        contexts[function.index() * WAYS + way].as_ref()
    }

    /// For each of some linked frames and each way, the weight of all that is outside it.
    pub(crate) fn contexts_of(
        &self,
        frames: usize,
        links: &[Link],
        outermost: &[u32],
    ) -> Vec<Option<A::Weight>> {
        let analysis = self.analysis();
        let (mut constraints, mut steps) = (Vec::new(), Vec::new());
        for link in links {
            let caller = self.flow().memory.calls.edges[link.call].site.function;
            for waiting in self.waiting(link.call) {
                let operands = [Some(variable(link.outer, waiting.own)), None];
                constraints
                    .push(Dependency { target: variable(link.inner, waiting.callee), operands });
                // Settling changes few weights, and a large program has millions.
                let settled = analysis.settled(caller, waiting.weight);
                let settled = (settled != *waiting.weight).then(|| Box::new(settled));
                steps.push((link.call, waiting.weight, settled));
            }
        }
        let roots =
            outermost.iter().flat_map(|&frame| (0..WAYS).map(move |way| variable(frame, way)));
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
        least_solution(frames * WAYS, &constraints, evaluate, |into, other| {
            analysis.combine(into, other)
        })
    }
}

/// One frame waits for another at a call. Frames are numbered by whoever links them.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Link {
    pub inner: u32,
    pub outer: u32,
    pub call: CallId,
}

/// The number of the weight of a frame that is left in this way.
pub(crate) fn variable(frame: u32, way: Way) -> u32 {
    frame * WAYS as u32 + way as u32
}

fn way_of(state: State) -> Way {
    state.control().map_or(STAYS, |control| control.index())
}
