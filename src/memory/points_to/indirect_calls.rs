//! Resolves calls through pointers on the fly, as functions arrive in their points-to sets.
//!
//! A call through a summary of many functions goes to a *dispatcher*, a generated function shared
//! by all calls with the same argument types, so m sites and n targets need m + n edges. A call
//! through a pointer from unknown code runs unknown code, which may call any escaped function. A
//! call that has no other target also runs unknown code, unless its pointer can only be null.
//! *Unknown code* is a stub that stands for all code outside the analysed program.

use rustc_hash::FxHashSet;

use super::call_nodes::{CallShape, Caller, Returned, Site};
use super::graph::SiteId;
use super::{Object, ObjectId, Pointer, Pool, Solver, Summary};
use crate::program::{FunctionId, Program, ValueType};

impl Solver<'_> {
    pub(super) fn call_through(
        &mut self,
        caller: Caller,
        shape: CallShape,
        callee: Option<Pointer>,
        arguments: Vec<Option<Pointer>>,
        result: ValueType,
    ) -> Returned {
        let site = self.add_site(caller, shape, arguments, result, None);
        callee.inspect(|callee| self.graph().call(callee.node, site));
        let Site { own, rest, .. } = self.sites[site];
        Returned { own: vec![Pointer::to(own)], rest: rest.map(|node| Some(Pointer::to(node))) }
    }

    /// Adds callees to the indirect call `id`, given that its pointer may point to `object`.
    pub(super) fn resolve(&mut self, id: SiteId, object: ObjectId) {
        let kind = self.result.graph.objects[object];
        let is_code = matches!(
            kind,
            Object::Function(_)
                | Object::Summary(Summary::Functions(_) | Summary::Code | Summary::Pool(_))
        );
        let Site { ref shape, dispatcher, .. } = self.sites[id];
        let is_own_call = dispatcher.is_none() && matches!(shape, CallShape::Typed { .. });
        if !is_code && !is_own_call || !self.linked.insert((id, object)) {
            return;
        }
        if is_own_call {
            self.candidates.push((id, kind));
        }
        let Program { functions, globals, .. } = self.input.program;
        match kind {
            Object::Global(global) if globals[global].may_hold_code => {
                self.link(id, self.input.unknown_code)
            }
            _ if !is_code => {}
            Object::Function(callee) => {
                let fits = if dispatcher.is_some() { CallShape::fits } else { CallShape::can_call };
                if fits(shape, &functions[callee]) {
                    self.link(id, callee);
                }
            }
            _ if kind.pool() == Some(Pool::Escaped) && *shape != CallShape::Any => {
                self.link(id, self.input.unknown_code)
            }
            _ if dispatcher.is_some() || *shape == CallShape::Any => {
                let members = self.result.graph.members_node(object);
                self.graph().call(members, id);
            }
            Object::Summary(Summary::Functions(_)) if !self.may_fit(shape, object) => {}
            _ => self.dispatch(id, object),
        }
    }

    /// Handles calls that have a non-null pointer but no compatible target. Each is linked to the
    /// incompatible functions that it points to, or to unknown code if it points to data. Returns
    /// whether any call was linked.
    pub(super) fn link_stranded(&mut self) -> bool {
        let first_dispatcher = self.input.program.functions.len();
        let leads_on = |callee: FunctionId| {
            let dispatcher = callee.index().checked_sub(first_dispatcher);
            dispatcher.is_none_or(|index| !self.result.calls.dispatchers[index].is_empty())
        };
        let calls = self.result.calls.edges.iter().filter(|call| leads_on(call.1));
        let resolved: FxHashSet<_> = calls.map(|call| Some(call.0)).collect();
        let mut stranded = std::mem::take(&mut self.candidates);
        stranded.retain(|&(id, _)| !resolved.contains(&self.sites[id].caller.point));
        for &(id, object) in &stranded {
            match object {
                Object::Function(callee) => self.link(id, callee),
                _ => self.link(id, self.input.unknown_code),
            }
        }
        !stranded.is_empty()
    }

    /// Whether the call fits a summary's functions. All have one signature, so one check suffices.
    fn may_fit(&self, shape: &CallShape, summary: ObjectId) -> bool {
        let graph = &self.result.graph;
        graph.members(summary).next().is_none_or(|(member, _)| match graph.objects[member] {
            Object::Function(function) => shape.fits(&self.input.program.functions[function]),
            _ => true,
        })
    }

    fn add_site(
        &mut self,
        caller: Caller,
        shape: CallShape,
        arguments: Vec<Option<Pointer>>,
        result: ValueType,
        dispatcher: Option<usize>,
    ) -> SiteId {
        let (own, rest) = (self.graph().add_unbounded_node(None), self.result_nodes(result, None));
        self.sites.push(Site { caller, shape, arguments, own, rest, dispatcher })
    }

    fn link(&mut self, id: SiteId, callee: FunctionId) {
        let Site { caller, shape, arguments, own, rest, dispatcher } = self.sites[id].clone();
        self.result.calls.edges.extend(caller.point.map(|point| (point, callee)));
        dispatcher.inspect(|&dispatcher| self.result.calls.dispatchers[dispatcher].push(callee));
        let returned =
            self.pass(caller, callee, &arguments, !matches!(shape, CallShape::Typed { .. }));
        let is_foreseen = caller.point.is_some_and(|point| self.is_foreseen(point, callee));
        for pointer in returned.own {
            self.graph().flow(pointer, if is_foreseen { own } else { rest[0] });
        }
        for (lane, node) in returned.rest.into_iter().zip(rest) {
            lane.inspect(|&lane| self.graph().flow(lane, node));
        }
    }

    fn dispatch(&mut self, id: SiteId, summary: ObjectId) {
        let site = self.sites[id].clone();
        let known = self.dispatchers.get(&(summary, site.shape.clone())).copied();
        let shared = known.unwrap_or_else(|| self.add_dispatcher(&site, summary));
        let shared = self.sites[shared].clone();
        let dispatcher = shared
            .dispatcher
            .map(|index| FunctionId::new(self.input.program.functions.len() + index));
        self.result.calls.edges.extend(site.caller.point.zip(dispatcher));
        for (argument, parameter) in site.arguments.into_iter().zip(shared.arguments) {
            if let (Some(argument), Some(parameter)) = (argument, parameter) {
                self.graph().flow(argument, parameter.node);
            }
        }
        for (from, to) in shared.rest.into_iter().zip(site.rest) {
            self.graph().flow(Pointer::to(from), to);
        }
    }

    fn add_dispatcher(&mut self, first: &Site, summary: ObjectId) -> SiteId {
        let parameter = |_| Some(Pointer::to(self.graph().add_node(None)));
        let arguments = first.arguments.iter().map(parameter).collect();
        let (caller, shape) = (Caller { point: None, context: None }, first.shape.clone());
        let index = Some(self.result.calls.dispatchers.len());
        let site = self.add_site(caller, shape, arguments, ValueType::Aggregate, index);
        self.result.calls.dispatchers.push(Vec::new());
        self.dispatchers.insert((summary, first.shape.clone()), site);
        let members = self.result.graph.members_node(summary);
        self.graph().call(members, site);
        site
    }
}
