//! Saturating the rules from some facts, and reading from the automaton what the value has passed.

use std::ops::ControlFlow;

use super::Values;
use super::facts::Fact;
use super::rules::{Rules, Seed, Site, Stacks};
use super::storage::{Movement, Storage, ValueOrigin};
use super::supergraph::{EdgeKind, Vertex};
use crate::analyses::Flow;
use crate::program::{FunctionId, LocationId, Point};
use crate::pushdown::{Label, Saturated, TransitionId, post_star_on_demand};

/// Shared memory is followed along paths unless that takes more constraints than this, or sixteen
/// times as many steps of a walk.
const MAX_ORDERED: usize = 300_000;
/// A path goes through callees that it has been through before only while it is shorter than this.
const MAX_REPEATED: usize = 2000;

/// All that a search has found. Its transitions are numbered in the order of their distance from the seeds.
pub(crate) struct Trace<'v> {
    pub values: &'v Values<'v>,
    automaton: Saturated,
    facts: Vec<(Fact, Option<Vertex>)>,
    sites: Vec<Site>,
    /// For each transition, the operands of the constraint that first gave it.
    causes: Vec<[Option<u32>; 2]>,
    pub is_forward: bool,
    /// Shared memory was followed along paths. Otherwise any write of it counts for any read.
    pub is_ordered: bool,
    /// In a search for text, the transition at which it came to a source and stopped.
    pub source: Option<u32>,
}

/// Something that happens to the value.
#[derive(Clone, Debug)]
pub(crate) struct Event {
    pub point: Point,
    pub location: Option<LocationId>,
    pub movement: Movement,
    /// The storage that gets the value, or a part of it.
    pub written: Vec<Storage>,
    pub origins: Vec<ValueOrigin>,
}

impl<'v> Values<'v> {
    /// Follows the seeds' values to where they come from, or forwards to where they go.
    pub(crate) fn trace(&'v self, seeds: &[Seed], stacks: Stacks, is_forward: bool) -> Trace<'v> {
        let _span = tracing::debug_span!("trace").entered();
        let search = |is_ordered: bool| {
            let (mut rules, start) = Rules::new(self, (seeds, stacks), is_forward, is_ordered);
            let (most, mut source) = (if is_ordered { MAX_ORDERED } else { usize::MAX }, None);
            let (automaton, is_complete) =
                post_star_on_demand(&start, most, |control, top, all| {
                    if rules.work / 16 > most {
                        return ControlFlow::Break(());
                    }
                    rules.of_head(control, top, all).map_break(|()| source = Some((control, top)))
                });
            let source = source.and_then(|(control, top)| {
                automaton.transitions(control.into(), top).map(|it| it.0.index() as u32).min()
            });
            tracing::debug!(
                is_ordered,
                is_complete,
                work = rules.work,
                sites = rules.sites.all.len()
            );
            (is_complete || source.is_some()).then(|| Trace {
                values: self,
                causes: first_causes(&automaton),
                automaton,
                facts: rules.facts.all,
                sites: rules.sites.all,
                is_forward,
                is_ordered,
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
    pub(crate) fn flow(&self) -> &'v Flow {
        self.values.flow
    }

    pub(crate) fn len(&self) -> u32 {
        self.causes.len() as u32
    }

    /// The transition from which the search first came to this one. It has a lower number. A callee
    /// that the search had been through before is passed over.
    pub(crate) fn before(&self, id: u32) -> Option<u32> {
        match self.causes[id as usize] {
            [Some(caller), Some(exit)] if self.is_first_caller(caller) => Some(exit),
            [Some(earlier), _] => Some(earlier),
            // The start of a callee is made just before the transition of its first caller.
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
        let start = |point: Point, origin, movement| {
            let location =
                flow.program.functions[point.function].instructions[point.instruction].location;
            Event { point, location, movement, written: vec![fact.storage], origins: vec![origin] }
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
                let gets_it =
                    |end: &&_| self.values.depart(function, fact, end, transfer.size).is_some();
                let written = match self.is_forward {
                    true => {
                        body.targets(transfer).iter().filter(gets_it).map(|it| it.storage).collect()
                    }
                    false => vec![fact.storage],
                };
                let point = Point { function, instruction: transfer.time.instruction() };
                let (location, movement) = (transfer.location, transfer.movement);
                Some(Event { point, location, movement, written, origins: origins.collect() })
            }
            Site::Origin(point, origin) => {
                let calls = &flow.program.functions[point.function].outside_calls;
                let outside = calls.iter().find(|it| it.instructions.contains(&point.instruction));
                let callee = outside.and_then(|it| Some(it.original.as_ref()?.callee));
                Some(start(point, origin, callee.map_or(Movement::Pass, Movement::Model)))
            }
            Site::Initial => {
                Some(start(flow.entry_point(flow.root), ValueOrigin::Initial, Movement::Create))
            }
            _ => None,
        }
    }

    /// The memory that holds the value at a transition, and the function in whose terms that is.
    pub(crate) fn holder(&self, id: u32) -> Option<(FunctionId, Storage)> {
        let (graph, (fact, site)) = (&self.values.flow.graph, self.head(id)?);
        let supergraph = self.values.supergraph(self.is_forward);
        let function_at = |vertex| graph.instances[supergraph.instance(vertex)].function;
        let function = match site {
            Site::At(symbol, _) => graph.function_of(symbol),
            Site::Vertex(vertex) => function_at(vertex),
            Site::Call(edge) => function_at(supergraph.edge(edge).from),
            Site::Anywhere | Site::Initial => self.values.flow.root,
            _ => return None,
        };
        let is_memory = fact.storage.is_shared() || matches!(fact.storage, Storage::Frame(_));
        (is_memory && !fact.is_bound).then_some((function, fact.storage))
    }

    /// The calls that are pending at the start of a path, as far as the path shows them, the
    /// innermost first.
    pub(crate) fn callers(&self, path: &[u32]) -> Vec<Point> {
        let (flow, graph) = (self.values.flow, self.values.supergraph(self.is_forward));
        let mut points = Vec::new();
        for pair in path.windows(2) {
            match (self.head(pair[0]), self.head(pair[1])) {
                (_, Some((_, Site::Anywhere))) => break,
                (Some((_, Site::Bottom(_))), Some((_, Site::Vertex(vertex)))) => {
                    let control = self
                        .automaton
                        .transition(TransitionId::new(pair[0] as usize))
                        .from
                        .control();
                    let boundary = control.and_then(|it| self.facts[it.index()].1);
                    let callers =
                        boundary.into_iter().flat_map(|it| flow.invocations_of(graph.instance(it)));
                    let edges = callers.flat_map(|it| graph.edges_of(it)).map(|it| graph.edge(it));
                    points.extend(edges.filter(|it| it.to == Some(vertex)).find_map(|it| {
                        match it.kind {
                            EdgeKind::Call { invocation, .. } => Some(
                                flow.memory.calls.edges[flow.graph.invocations[invocation].call]
                                    .site,
                            ),
                            _ => None,
                        }
                    }));
                }
                _ => {}
            }
        }
        points
    }

    fn head(&self, id: u32) -> Option<(Fact, Site)> {
        let transition = self.automaton.transition(TransitionId::new(id as usize));
        let Label::Symbol(top) = transition.label else { return None };
        Some((self.facts[transition.from.control()?.index()].0, self.sites[top.index()]))
    }

    fn is_entry(&self, id: u32) -> bool {
        self.head(id).is_some_and(|(_, site)| !matches!(site, Site::Seed(_)))
    }

    /// Whether the transition is that of the first call to enter its callee, or is below all calls.
    fn is_first_caller(&self, caller: u32) -> bool {
        let state = |id: u32| self.automaton.transition(TransitionId::new(id as usize));
        self.causes[caller as usize][0].is_none()
            || self.causes[caller as usize - 1] == [None; 2]
                && state(caller - 1).to == state(caller).from
    }
}
