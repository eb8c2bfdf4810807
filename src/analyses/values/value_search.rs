//! Tracks a value forwards or backwards from *seed* facts, and reads paths out of the result.
//!
//! The search is post* over pushdown rules that are made on demand. Each transition of the
//! saturated automaton says that a location holds the value at a program point. The constraint that
//! first derived a transition gives its predecessor, and so a shortest path with calls matched to
//! returns.

use std::ops::ControlFlow;

use super::facts::Fact;
use super::locations_and_transfers::{Storage, TransferKind, ValueOrigin};
use super::rules::{Interned, Rules, Seed, Site, Stacks};
use super::supergraph::Vertex;
use super::value_flow::ValueFlow;

use crate::program::{FunctionId, LocationId, Point};
use crate::pushdown::{Label, Saturated, State, TransitionId, post_star_on_demand};

/// A search gives up following shared memory along paths after this many constraints, or after
/// passing sixteen times as many vertices. It gets a tenth of that once it follows the memory of an
/// imprecise pointer, which nearly every call may write.
const MAX_FLOW_SENSITIVE: usize = 300_000;
/// Once a reported path has this many steps, it skips the callees that the search had seen before.
const MAX_REPEATED: usize = 2000;

/// The result of a search. Its transitions are numbered by increasing distance from the seeds.
pub(crate) struct Trace<'v> {
    pub values: &'v ValueFlow<'v>,
    automaton: Saturated,
    facts: Interned<(Fact, Option<Vertex>)>,
    sites: Interned<Site>,
    /// For each transition, the one or two transitions from which it was first derived.
    causes: Vec<[Option<u32>; 2]>,
    pub is_forward: bool,
    /// Whether non-local memory was tracked flow-sensitively. If not, any write reaches any read.
    pub is_flow_sensitive: bool,
    /// In a taint search, the transition at which it reached a source and stopped.
    pub source: Option<u32>,
}

/// Something that happens to the value.
#[derive(Clone, Debug)]
pub(crate) struct Event {
    pub point: Point,
    pub location: Option<LocationId>,
    pub kind: TransferKind,
    /// The locations that receive the value, or a part of it.
    pub written: Vec<Storage>,
    pub origins: Vec<ValueOrigin>,
}

impl<'v> ValueFlow<'v> {
    /// Follows the seeds' values to where they come from, or forwards to where they go.
    pub(crate) fn trace(&'v self, seeds: &[Seed], stacks: Stacks, is_forward: bool) -> Trace<'v> {
        let _span = tracing::debug_span!("trace").entered();
        // A check makes one search for text at each sink, so each gets less.
        let share = if self.tracks_text() { 100 } else { 10 };
        let search = |is_flow_sensitive: bool| {
            let (mut rules, start) =
                Rules::new(self, (seeds, stacks), is_forward, is_flow_sensitive);
            let mut heads = 0;
            let (most, mut source) =
                (if is_flow_sensitive { MAX_FLOW_SENSITIVE } else { usize::MAX }, None);
            let (automaton, is_complete) =
                post_star_on_demand(&start, most, |control, top, all| {
                    let most = if rules.has_imprecise_fact { most / share } else { most };
                    heads += 1;
                    if heads.max(rules.work / 16) > most {
                        return ControlFlow::Break(());
                    }
                    rules.of_head(control, top, all).map_break(|()| source = Some((control, top)))
                });
            let source = source.and_then(|(control, top)| {
                automaton.transitions(control.into(), top).map(|it| it.0.index() as u32).min()
            });
            tracing::debug!(
                is_flow_sensitive,
                is_complete,
                work = rules.work,
                sites = rules.sites.len()
            );
            (is_complete || source.is_some()).then(|| Trace {
                values: self,
                causes: first_causes(&automaton),
                automaton,
                facts: rules.facts,
                sites: rules.sites,
                is_forward,
                is_flow_sensitive,
                source,
            })
        };
        search(true).or_else(|| search(false)).expect("nothing limits the second search")
    }
}

fn first_causes(automaton: &Saturated) -> Vec<[Option<u32>; 2]> {
    let mut causes = Vec::with_capacity(automaton.transition_count());
    for constraint in &automaton.equations.dependencies {
        if constraint.target as usize == causes.len() {
            causes.push(constraint.operands);
        }
    }
    causes
}

impl<'v> Trace<'v> {
    pub(crate) fn len(&self) -> u32 {
        self.causes.len() as u32
    }

    /// The predecessor from which the search first reached this transition; it has a lower number.
    /// A callee that the search had already visited is skipped.
    pub(crate) fn before(&self, id: u32) -> Option<u32> {
        match self.causes[id as usize] {
            [Some(caller), Some(exit)] if self.is_first_caller(caller) => Some(exit),
            [Some(earlier), _] => Some(earlier),
            // A callee's entry has no cause. Use the cause of `id + 1`, the first call to enter it.
            [None, _] => self.is_entry(id).then(|| self.causes[id as usize + 1][0]).flatten(),
        }
    }

    /// The transitions of a valid path from a seed to this one.
    pub(crate) fn path(&self, last: u32) -> Vec<u32> {
        let (mut path, mut callers, mut next) = (Vec::new(), Vec::new(), Some(last));
        while let Some(id) = next {
            path.push(id);
            next = match self.causes[id as usize] {
                [Some(caller), Some(exit)] if self.causes[caller as usize][0].is_none() => {
                    Some(exit)
                }
                [Some(caller), Some(exit)] if path.len() < MAX_REPEATED => {
                    callers.push(caller);
                    Some(exit)
                }
                [Some(earlier), _] => Some(earlier),
                [None, _] => callers.pop().or_else(|| self.before(id)),
            };
        }
        path.reverse();
        path
    }

    /// What happens to the value at a transition, if anything does.
    pub(crate) fn event(&self, id: u32) -> Option<Event> {
        let (flow, (fact, site)) = (self.values.flow, self.head(id)?);
        let start = |point: Point, origin, kind| {
            let location = flow.program.instruction(point).location;
            Event { point, location, kind, written: vec![fact.storage], origins: vec![origin] }
        };
        match site {
            Site::Step(symbol, transfer) => {
                let function = flow.graph.function_of(symbol);
                let body = self.values.body(function);
                let transfer = &body.transfers[transfer as usize];
                let origins = body.sources(transfer).iter().filter_map(|end| match end.storage {
                    Storage::Origin(origin) if !self.is_forward => Some(origin),
                    _ => None,
                });
                let gets_it = |end: &&_| {
                    self.values.leave_transfer(function, fact, end, transfer.size).is_some()
                };
                let written = match self.is_forward {
                    true => {
                        body.targets(transfer).iter().filter(gets_it).map(|it| it.storage).collect()
                    }
                    false => vec![fact.storage],
                };
                let point = Point::new(function, transfer.time.instruction());
                let (location, kind) = (transfer.location, transfer.kind);
                Some(Event { point, location, kind, written, origins: origins.collect() })
            }
            Site::Origin(point, origin) => {
                let outside =
                    flow.program.functions[point.function].outside_call_at(point.instruction);
                let callee = outside.and_then(|it| Some(it.original.as_ref()?.callee));
                Some(start(point, origin, callee.map_or(TransferKind::Pass, TransferKind::Model)))
            }
            Site::Initial => {
                Some(start(flow.entry_point(flow.root), ValueOrigin::Initial, TransferKind::Create))
            }
            _ => None,
        }
    }

    /// The memory that holds the value at a transition, with the function whose frame it refers to.
    pub(crate) fn holder(&self, id: u32) -> Option<(FunctionId, Storage)> {
        let (graph, (fact, site)) = (self.values.graph, self.head(id)?);
        let supergraph = self.values.supergraph(self.is_forward);
        let function_at = |vertex| graph.instances[supergraph.instance(vertex)].function;
        let function = match site {
            Site::At(symbol, _) => graph.function_of(symbol),
            Site::Vertex(vertex) | Site::Unmatched(vertex) => function_at(vertex),
            Site::Call(edge) => function_at(supergraph.edge(edge).from),
            Site::Anywhere | Site::Initial => self.values.flow.root,
            _ => return None,
        };
        let is_memory = fact.storage.is_shared() || matches!(fact.storage, Storage::Frame(_));
        (is_memory && !fact.is_bound).then_some((function, fact.storage))
    }

    /// The call sites on the stack at the path's start, innermost first. A call site is known only
    /// if the path leaves the callee through it.
    pub(crate) fn callers(&self, path: &[u32]) -> Vec<Point> {
        let (flow, graph) = (self.values.flow, self.values.supergraph(self.is_forward));
        let site = |id| self.head(id).map(|it| it.1);
        let steps = path
            .windows(2)
            .take_while(|it| !matches!(site(it[1]), Some(Site::Anywhere | Site::Unmatched(_))));
        let call = |step: &[u32]| {
            let (Site::Bottom(_), Site::Vertex(vertex)) = (site(step[0])?, site(step[1])?) else {
                return None;
            };
            let left = self.automaton.transition(TransitionId::new(step[0] as usize));
            let boundary = self.facts[left.from.control()?.index()].1?;
            let resumes_there =
                |&it: &_| graph.edges_of(it).any(|it| graph.edge(it).to == Some(vertex));
            let invocation = flow.invocations_of(graph.instance(boundary)).find(resumes_there)?;
            Some(flow.call(flow.graph.invocations[invocation].call).site)
        };
        steps.filter_map(call).collect()
    }

    /// What two transitions have in common if they differ only in the stack below.
    pub(crate) fn top(&self, id: u32) -> (State, Label) {
        let transition = self.automaton.transition(TransitionId::new(id as usize));
        (transition.from, transition.label)
    }

    fn head(&self, id: u32) -> Option<(Fact, Site)> {
        let transition = self.automaton.transition(TransitionId::new(id as usize));
        let Label::Symbol(top) = transition.label else { return None };
        Some((self.facts[transition.from.control()?.index()].0, self.sites[top.index()]))
    }

    fn is_entry(&self, id: u32) -> bool {
        self.head(id).is_some_and(|(_, site)| !matches!(site, Site::Seed(_)))
    }

    /// Whether the transition is the first call to enter its callee, or the bottom of the stack.
    fn is_first_caller(&self, caller: u32) -> bool {
        let state = |id: u32| self.automaton.transition(TransitionId::new(id as usize));
        self.causes[caller as usize][0].is_none()
            || self.causes[caller as usize - 1] == [None; 2]
                && state(caller - 1).to == state(caller).from
    }
}
