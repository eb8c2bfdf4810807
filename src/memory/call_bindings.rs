//! Translating between a callee's access paths and its caller's memory.
//!
//! In `void set(int *p) { *p = 1; }`, `*p` is an access path of `set`. The call `set(&a)` *binds*
//! it to `a`, and a call `set(q)` in a function with the parameter `q` binds it to that function's
//! own access path `*q`.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::{Action, Binding, CallId, Memory, Place, Target};
use crate::program::FunctionId;

impl Memory {
    /// All the bindings of this call, in the order of the callee's access paths.
    pub(crate) fn bindings(&self, call: CallId) -> &[Binding] {
        &self.bindings[self.first_binding[call.index()] as usize
            ..self.first_binding[call.index() + 1] as usize]
    }

    /// The bindings of this call through which the callee may write the caller's memory.
    pub(crate) fn written_bindings(&self, call: CallId) -> impl Iterator<Item = &Binding> {
        self.bindings(call).iter().filter(|binding| binding.takes_writes)
    }

    /// The bindings of the access paths that the callee may read, or may write.
    pub(crate) fn bindings_for(
        &self,
        call: CallId,
        action: Action,
    ) -> impl Iterator<Item = &Binding> {
        let uses = &self.frames[self.calls.edges[call].callee].access_paths;
        self.bindings(call).iter().filter(move |binding| match action {
            Action::Read => uses[binding.access_path as usize].is_read,
            Action::Write => uses[binding.access_path as usize].is_written,
            Action::Undefine => false,
        })
    }

    /// The caller's memory that this call binds the callee's access path to.
    pub(crate) fn bound_to(
        &self,
        call: CallId,
        access_path: u32,
    ) -> impl Iterator<Item = Target> + '_ {
        Binding::targets_of(self.bindings(call), access_path)
    }

    pub(crate) fn bindings_to(
        &self,
        call: CallId,
        is_wanted: impl Fn(Place) -> bool,
    ) -> impl Iterator<Item = &Binding> {
        self.bindings(call).iter().filter(move |binding| is_wanted(binding.target.place))
    }

    /// Maps `target`, in a call stack's innermost frame, to the memory it may be in each caller.
    ///
    /// `calls` lists the outermost call first. Each result comes with its frame's depth, and has
    /// `is_whole` set only if every binding on the way has it set. `target` itself comes first.
    pub(crate) fn bound_outwards(&self, calls: &[CallId], target: Target) -> Vec<(usize, Target)> {
        let (mut found, mut next) = (vec![(calls.len(), target)], 0);
        while let Some(&(depth, inner)) = found.get(next) {
            next += 1;
            let (Place::Frame(variable), 1..) = (inner.place, depth) else { continue };
            for outer in self.bound_to(calls[depth - 1], variable) {
                let step =
                    (depth - 1, Target { is_whole: outer.is_whole && inner.is_whole, ..outer });
                found.extend((!found.contains(&step)).then_some(step));
            }
        }
        found
    }

    /// The access paths that `calls` bind to places satisfying `is_wanted`, then transitively the
    /// access paths that deeper calls bind to those. Breadth-first, without duplicates.
    pub(crate) fn bound_inwards(
        &self,
        calls: impl Iterator<Item = CallId>,
        is_wanted: impl Fn(Place) -> bool,
    ) -> impl Iterator<Item = (FunctionId, u32)> {
        let add = move |pending: &mut VecDeque<_>,
                        call: CallId,
                        is_wanted: &dyn Fn(Place) -> bool| {
            let callee = self.calls.edges[call].callee;
            pending.extend(self.bindings_to(call, is_wanted).map(|it| (callee, it.access_path)));
        };
        let (mut pending, mut seen) = (VecDeque::new(), FxHashSet::default());
        calls.for_each(|call| add(&mut pending, call, &is_wanted));
        std::iter::from_fn(move || {
            let (function, access_path) =
                std::iter::from_fn(|| pending.pop_front()).find(|&it| seen.insert(it))?;
            for call in self.calls.calls_in(function) {
                add(&mut pending, call, &|place| place == Place::Frame(access_path));
            }
            Some((function, access_path))
        })
    }
}
