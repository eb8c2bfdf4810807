//! The supergraph of IFDS, read off the program's pushdown rules: a control-flow graph for each
//! function, with its edges reversed for a backward search.
//!
//! A call is an edge from the call site to the caller's continuation, one for each way to exit the
//! callee: a return, an exception or a `longjmp`. Unreachable code has no edges.

use fixedbitset::FixedBitSet;
use rustc_hash::FxHashMap;

use crate::analyses::flow::{Exit, Flow, Graph, InvocationId, RuleEffect};
use crate::conditions::InstanceId;
use crate::graph::Adjacency;
use crate::program::{Timing, ids};
use crate::pushdown::{Control, Symbol};

ids! { Vertex, EdgeId }

pub(crate) struct Supergraph {
    edges: Vec<Edge>,
    outgoing: Adjacency,
    of_invocation: Adjacency,
    instances: Vec<InstanceId>,
    /// The vertices where a search leaves a function: exits if it is forward, entries if backward.
    boundaries: FixedBitSet,
    is_forward: bool,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    pub from: Vertex,
    /// The edge's target, or `None` for a call that does not return.
    pub to: Option<Vertex>,
    pub kind: EdgeKind,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum EdgeKind {
    Jump,
    /// Executes the straight-line code of this stack symbol.
    Run(Symbol),
    Call {
        invocation: InvocationId,
        /// Where the search enters the callee. It must leave at `end` to follow this edge.
        start: Vertex,
        end: Option<Vertex>,
    },
}

/// Identifies a vertex that is neither the start nor the end of a stack symbol's code.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Extra {
    /// The caller at this symbol, just after a callee has exited in the way that `Control` encodes.
    Resumed(Control, Symbol),
    Exit(Control, InstanceId),
}

impl Supergraph {
    pub(super) fn new(flow: &Flow, is_forward: bool) -> Self {
        let _span = tracing::info_span!("supergraph").entered();
        let graph = &flow.graph;
        let mut instances: Vec<_> = graph.symbols.iter().flat_map(|it| [it.instance; 2]).collect();
        let mut extras: FxHashMap<Extra, Vertex> = FxHashMap::default();
        let mut vertex = |extra: Extra, extras: &mut FxHashMap<Extra, Vertex>| match extra {
            Extra::Resumed(control, symbol) if control == Exit::Return.control() => {
                start_of(symbol)
            }
            _ => *extras.entry(extra).or_insert_with(|| {
                instances.push(match extra {
                    Extra::Resumed(_, symbol) => graph.symbols[symbol.index()].instance,
                    Extra::Exit(_, instance) => instance,
                });
                Vertex::new(instances.len() - 1)
            }),
        };
        let (mut edges, mut calls) = (Vec::new(), Vec::new());
        for symbol in
            (0..graph.symbols.len()).map(Symbol::new).filter(|&it| flow.reaches_symbol(it))
        {
            if !graph.nodes[graph.node_of(symbol)].instructions.is_empty() {
                let (from, to) = (start_of(symbol), Some(end_of(symbol)));
                edges.push(Edge { from, to, kind: EdgeKind::Run(symbol) });
            }
        }
        for ((_, rule), meaning) in graph.system.rules().zip(&graph.rules) {
            let (control, top) = rule.from;
            if top == Graph::start()
                || flow.post_star.transitions(control.into(), top).next().is_none()
            {
                continue;
            }
            let from = match meaning.effect {
                RuleEffect::Run(_) => end_of(top),
                _ => vertex(Extra::Resumed(control, top), &mut extras),
            };
            let to = match (rule.word, meaning.invocation) {
                (&[_, waiting], Some(invocation)) => {
                    calls.push((from, waiting, invocation));
                    continue;
                }
                (&[next], _) if next != Graph::end() => Extra::Resumed(rule.to, next),
                (&[], _) => Extra::Exit(rule.to, graph.symbols[top.index()].instance),
                _ => continue,
            };
            edges.push(Edge { from, to: Some(vertex(to, &mut extras)), kind: EdgeKind::Jump });
        }
        for (from, waiting, invocation) in calls {
            let (callee, first) = (graph.invocations[invocation].callee, edges.len());
            let timing = flow.call(graph.invocations[invocation].call).timing;
            let start = start_of(graph.entry(callee));
            for control in graph.exits(callee).filter(|_| timing != Timing::Detached) {
                if let Some(&exit) = extras.get(&Extra::Exit(control, callee)) {
                    let to = Some(vertex(Extra::Resumed(control, waiting), &mut extras));
                    let kind = EdgeKind::Call { invocation, start, end: Some(exit) };
                    edges.push(Edge { from, to, kind });
                }
            }
            if edges.len() == first {
                let kind = EdgeKind::Call { invocation, start, end: None };
                edges.push(Edge { from, to: None, kind });
            }
        }

        let mut boundaries = FixedBitSet::with_capacity(instances.len());
        if is_forward {
            let exits = extras.iter().filter(|it| matches!(it.0, Extra::Exit(..)));
            boundaries.extend(exits.map(|it| it.1.index()));
        } else {
            boundaries
                .extend(graph.instances.indices().map(|it| start_of(graph.entry(it)).index()));
            edges.iter_mut().for_each(Edge::reverse);
        }
        let numbered = || edges.iter().zip(0..);
        let invocations = numbered().filter_map(|(edge, id)| match edge.kind {
            EdgeKind::Call { invocation, .. } => Some((invocation.raw(), id)),
            _ => None,
        });
        Self {
            outgoing: Adjacency::new(
                instances.len(),
                numbered().map(|(it, id)| (it.from.raw(), id)),
            ),
            of_invocation: Adjacency::new(graph.invocations.len(), invocations),
            edges,
            instances,
            boundaries,
            is_forward,
        }
    }

    pub(crate) fn edge_count(&self) -> usize {
        self.edges.len()
    }

    pub(crate) fn vertex_count(&self) -> usize {
        self.instances.len()
    }

    pub(crate) fn edge(&self, id: EdgeId) -> Edge {
        self.edges[id.index()]
    }

    pub(crate) fn outgoing(&self, vertex: Vertex) -> impl ExactSizeIterator<Item = EdgeId> + '_ {
        self.outgoing.of(vertex.index()).iter().map(|&id| EdgeId::from_raw(id))
    }

    pub(crate) fn edges_of(&self, invocation: InvocationId) -> impl Iterator<Item = EdgeId> + '_ {
        self.of_invocation.of(invocation.index()).iter().map(|&id| EdgeId::from_raw(id))
    }

    pub(crate) fn instance(&self, vertex: Vertex) -> InstanceId {
        self.instances[vertex.index()]
    }

    pub(crate) fn is_boundary(&self, vertex: Vertex) -> bool {
        self.boundaries.contains(vertex.index())
    }

    /// The vertex that a search reaches after crossing the symbol's code in its direction.
    pub(crate) fn beyond(&self, symbol: Symbol) -> Vertex {
        if self.is_forward { end_of(symbol) } else { start_of(symbol) }
    }

    pub(crate) fn entry(flow: &Flow, instance: InstanceId) -> Vertex {
        start_of(flow.graph.entry(instance))
    }
}

impl Edge {
    /// Reverses the edge. A call that never returns has no target, so its reversed edge starts at
    /// an unreachable dummy vertex. The edge is kept so that a search can leave the callee by it.
    fn reverse(&mut self) {
        (self.from, self.to) = (self.to.unwrap_or(start_of(Graph::end())), Some(self.from));
        if let EdgeKind::Call { start, end, .. } = &mut self.kind {
            (*start, *end) = (end.unwrap_or(*start), Some(*start));
        }
    }
}

pub(crate) fn start_of(symbol: Symbol) -> Vertex {
    Vertex::new(2 * symbol.index())
}

fn end_of(symbol: Symbol) -> Vertex {
    start_of(symbol) + 1
}
