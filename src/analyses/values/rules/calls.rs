//! The push and pop rules for tracking a value. They take a fact into a callee and back out. A fact
//! that did not enter through a call returns to every caller that the queried stacks allow.

use super::{Rules, Site};
use crate::analyses::flow::InvocationId;
use crate::analyses::values::facts::Fact;
use crate::analyses::values::locations_and_transfers::{Storage, ValueOrigin};
use crate::analyses::values::supergraph::{EdgeId, EdgeKind, Vertex};
use crate::program::FunctionId;
use crate::pushdown::{Control, State, Successor};

/// To match calls with returns, a callee is searched once for each piece of memory that it is given.
/// A flow-insensitive search does so only while their number times its instructions is at most this.
const MAX_MATCHED_WORK: usize = 1000;

impl Rules<'_> {
    /// Adds the rules for a call that the intraprocedural walk has reached. Returns false if the
    /// call cannot affect the fact, in which case the walk continues past it.
    pub(super) fn call(
        &mut self,
        fact: Fact,
        id: EdgeId,
        invocation: InvocationId,
        start: Vertex,
    ) -> bool {
        let (values, flow) = (self.values, self.values.flow);
        let call = flow.graph.invocations[invocation].call;
        if fact.storage.is_in_transit() {
            if (fact.storage == Storage::Result) != self.is_forward {
                self.push(fact, Site::Vertex(start), Site::Waiting(id, None));
            }
            return true;
        }
        self.work += usize::from(fact.storage.is_shared()) * flow.memory.bindings(call).len();
        let enters = !values.enter_call(call, fact, self.is_forward).names.is_empty();
        if enters {
            self.swap(fact, Site::Call(id));
        }
        enters
    }

    /// Passes a memory fact into the callee, and also past the call unless the callee can kill it.
    pub(super) fn enter(&mut self, fact: Fact, id: EdgeId) {
        let (values, flow) = (self.values, self.values.flow);
        let EdgeKind::Call { invocation, start, .. } = self.graph.edge(id).kind else { return };
        let call = flow.graph.invocations[invocation].call;
        let entering = values.enter_call(call, fact, self.is_forward);
        let edge = flow.call(call);
        let callee = &flow.program.functions[edge.callee];
        if !self.is_forward && callee.routine.is_none() && !values.is_dispatcher(edge.callee) {
            self.swap(fact, Site::Origin(edge.site, ValueOrigin::External));
        }
        let written = flow.memory.frames[edge.callee]
            .access_paths
            .iter()
            .filter(|it| it.is_written || self.is_forward);
        let is_matched = self.is_flow_sensitive
            || written.count() * callee.instructions.len() <= MAX_MATCHED_WORK;
        let is_strong = entering.is_strong && is_matched;
        let mut entered = is_strong.then(|| self.control(fact));
        for name in entering.names {
            if self.needs_no_walk(flow.entry_point(edge.callee), name) {
                continue;
            }
            if is_matched {
                self.push(name, Site::Vertex(start), Site::Waiting(id, entered.take()));
            } else {
                self.go(name, Site::Unmatched(start), Some(self.state(None)));
            }
        }
        if let Some(to) = self.graph.edge(id).to.filter(|_| !is_strong) {
            self.swap(fact, Site::Vertex(to));
        }
    }

    pub(super) fn reach_boundary(&mut self, function: FunctionId, fact: Fact, boundary: Vertex) {
        if function == self.values.flow.root {
            self.values.variables(fact.storage).iter().for_each(|it| self.initial(it));
        } else if self.values.outlasts_frame(function, fact) {
            let control = Control::new(self.facts.insert_full((fact, Some(boundary))).0);
            self.successors.push(Successor::Pop(control));
        }
    }

    /// Passes a fact that leaves a frame which no push rule entered to every possible caller.
    pub(super) fn leave_outermost(&mut self, fact: Fact, boundary: Vertex, frame: Option<u32>) {
        // A caller's own fact has gone past the call already.
        if fact.is_bound {
            return;
        }
        let callers: Vec<(InvocationId, Option<u32>)> = match frame {
            Some(frame) => {
                let links = self.links_by_inner.of(frame as usize).iter();
                let links = links.map(|&link| self.stacks.links[link as usize]);
                links.map(|link| (link.invocation, Some(link.outer))).collect()
            }
            None => {
                let all = self.values.flow.invocations_of(self.graph.instance(boundary));
                all.map(|invocation| (invocation, None)).collect()
            }
        };
        for (invocation, outer) in callers {
            for edge in self.graph.edges_of(invocation) {
                self.resume((fact, boundary), edge, None, Some(self.state(outer)));
            }
        }
    }

    /// Maps a callee's fact back to the caller. `below`, if given, replaces the rest of the stack.
    pub(super) fn resume(
        &mut self,
        (fact, boundary): (Fact, Vertex),
        id: EdgeId,
        entered: Option<Control>,
        below: Option<State>,
    ) {
        let (values, flow, edge) = (self.values, self.values.flow, self.graph.edge(id));
        let (EdgeKind::Call { invocation, end, .. }, Some(to)) = (edge.kind, edge.to) else {
            return;
        };
        let call = flow.graph.invocations[invocation].call;
        let site = flow.call(call).site;
        if end != Some(boundary) {
        } else if fact.is_bound {
            entered.inspect(|it| self.go_on(site, self.facts[it.index()].0, to, below));
        } else if fact.storage == Storage::Control {
            let (instance, code) =
                (self.graph.instance(to), &flow.program.functions[site.function]);
            self.go(fact, Site::Block(instance, code.block_of(site.instruction)), below);
            self.branches_at(instance, site.instruction, below);
        } else {
            for name in values.leave_call(call, fact, self.is_forward) {
                match name.storage {
                    Storage::Origin(origin) => self.swap(name, Site::Origin(site, origin)),
                    _ => self.go_on(site, name, to, below),
                }
            }
        }
    }
}
