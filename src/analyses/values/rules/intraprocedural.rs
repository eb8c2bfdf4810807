//! The intraprocedural rules. A depth-first walk over the supergraph takes a fact straight to the
//! next *transfers* (value-flow edges) and calls that mention its location, skipping the rest.

use std::ops::Range;
use std::rc::Rc;

use super::{Place, Rules, Site};
use crate::analyses::values::facts::Fact;
use crate::analyses::values::locations_and_transfers::{Endpoint, Storage, Time};
use crate::analyses::values::register_lifetimes::lifetimes;
use crate::analyses::values::supergraph::EdgeKind;
use crate::analyses::values::value_flow::ValueFlow;
use crate::program::FunctionId;
use crate::pushdown::Symbol;

/// At a vertex with more outgoing edges than this, a walk stops and adds a rule to that vertex, so
/// that the code beyond the vertex is walked only once per fact.
const MAX_EDGES_PASSED: usize = 8;

impl<'v> Rules<'v> {
    /// Adds rules from `from` to the next transfers and calls that mention the fact's location.
    pub(super) fn walk(&mut self, fact: Fact, from: Place) {
        let (values, graph) = (self.values, self.graph);
        let function = match from {
            Place::Within(symbol, _) => values.graph.function_of(symbol),
            Place::Vertex(vertex) => values.graph.instances[graph.instance(vertex)].function,
        };
        let in_memory = self.mentions_in_memory(function, fact);
        let mentions = in_memory.as_deref().unwrap_or_else(|| self.mentions(function, fact));
        let transfers = &values.body(function).transfers;
        let is_forward = self.is_forward;
        let next_mention = |times: Range<Time>| {
            let time_of = |&id: &u32| transfers[id as usize].time;
            let next = match is_forward {
                true => mentions.get(mentions.partition_point(|it| time_of(it) < times.start)),
                false => mentions[..mentions.partition_point(|it| time_of(it) < times.end)].last(),
            };
            next.map(time_of).filter(|time| times.contains(time))
        };
        let first = match from {
            Place::Vertex(vertex) => vertex,
            Place::Within(symbol, time) => {
                let Range { start, end } = self.times(symbol);
                match next_mention(if is_forward { time..end } else { start..time }) {
                    // A register has only one definition, so go straight to it without a rule.
                    Some(time) if !is_forward && matches!(fact.storage, Storage::Register(_)) => {
                        return self.at(fact, symbol, time);
                    }
                    Some(time) => return self.swap(fact, Site::At(symbol, time)),
                    None if self.is_dead(function, fact, mentions, time) => return,
                    None => graph.beyond(symbol),
                }
            }
        };
        self.walks += 1;
        let mut pending = vec![first];
        while let Some(vertex) = pending.pop() {
            if std::mem::replace(&mut self.passed[vertex.index()], self.walks) == self.walks {
                continue;
            }
            self.work += 1;
            if graph.is_boundary(vertex) {
                self.reach_boundary(function, fact, vertex);
            }
            let is_own = matches!(from, Place::Vertex(own) if own == vertex);
            if graph.outgoing(vertex).len() > MAX_EDGES_PASSED && !is_own {
                self.swap(fact, Site::Vertex(vertex));
                continue;
            }
            for id in graph.outgoing(vertex) {
                let edge = graph.edge(id);
                let stops = match edge.kind {
                    EdgeKind::Jump => false,
                    EdgeKind::Run(symbol) => next_mention(self.times(symbol))
                        .inspect(|&time| self.swap(fact, Site::At(symbol, time)))
                        .is_some(),
                    EdgeKind::Call { invocation, start, .. } => {
                        self.call(fact, id, invocation, start)
                    }
                };
                pending.extend(edge.to.filter(|_| !stops));
            }
        }
    }

    /// Whether a register is past its last use. Only registers local to one block are detected.
    fn is_dead(&self, function: FunctionId, fact: Fact, mentions: &[u32], now: Time) -> bool {
        let (Storage::Register(register), true) = (fact.storage, self.is_forward) else {
            return false;
        };
        let (graph, transfers) = (self.values.graph, &self.values.body(function).transfers);
        let code = &self.values.program.functions[function];
        let lifetimes =
            self.values.lifetimes[function].get_or_init(|| lifetimes(graph, function, code));
        // A library call's transfers may read an argument after its last IR use, so check them too.
        lifetimes[register].last_use.is_some()
            && mentions.last().is_none_or(|&it| transfers[it as usize].time < now)
    }

    fn mentions(&self, function: FunctionId, fact: Fact) -> &'v [u32] {
        let body = self.values.body(function);
        if fact.storage.is_in_transit() { &body.at_boundaries } else { body.mentions(fact.storage) }
    }

    /// The transfers that may touch the fact's memory or an alias of it. `None` for a register or a
    /// non-escaping local, which has no aliases.
    fn mentions_in_memory(&mut self, function: FunctionId, fact: Fact) -> Option<Rc<[u32]>> {
        let (values, is_forward) = (self.values, self.is_forward);
        if !fact.storage.is_shared() && !values.is_access_path(function, fact.storage) {
            return None;
        }
        let body = values.body(function);
        let fact = Fact { part: None, indirection: 0, ..fact };
        let is_it = |end: &Endpoint| values.may_touch(function, fact, end);
        let mentions_it = |&id: &u32| {
            let transfer = &body.transfers[id as usize];
            body.near_and_far(transfer, is_forward)[0].iter().any(is_it)
                || ValueFlow::overwrites(body.targets(transfer), fact)
        };
        let known = self.mentions.entry((function, fact)).or_insert_with(|| {
            self.work += body.in_memory.len();
            body.in_memory.iter().copied().filter(mentions_it).collect()
        });
        Some(Rc::clone(known))
    }

    /// Applies to a fact all the transfers at one position in the code.
    pub(super) fn at(&mut self, fact: Fact, symbol: Symbol, time: Time) {
        let (values, function) = (self.values, self.values.graph.function_of(symbol));
        let in_memory = self.mentions_in_memory(function, fact);
        let mentions = in_memory.as_deref().unwrap_or_else(|| self.mentions(function, fact));
        let (body, mut lasts) = (values.body(function), !fact.storage.is_in_transit());
        let first = mentions.partition_point(|&id| body.transfers[id as usize].time < time);
        for &id in
            mentions[first..].iter().take_while(|&&id| body.transfers[id as usize].time == time)
        {
            let transfer = &body.transfers[id as usize];
            for end in body.near_and_far(transfer, self.is_forward)[0] {
                if let Some(value) = values.enter_transfer(function, fact, end, transfer.size)
                    && transfer.carries[usize::from(value.indirection > 0)]
                {
                    self.swap(value.within(transfer), Site::Step(symbol, id));
                }
            }
            lasts &= !ValueFlow::overwrites(body.targets(transfer), fact);
        }
        if lasts {
            self.walk(
                fact,
                Place::Within(symbol, if self.is_forward { time.next() } else { time }),
            );
        }
    }

    fn times(&self, symbol: Symbol) -> Range<Time> {
        let graph = self.values.graph;
        let instructions = &graph.nodes[graph.node_of(symbol)].instructions;
        Time::before(instructions.start)..Time::before(instructions.end)
    }
}
