//! Translates a constant-propagation weight between a callee's variables and its caller's.
//!
//! A callee's weight is in terms of its arguments and its *access paths*, the memory that it
//! reaches through parameters. For `void inc(int *p) { ++*p; }` it says `*p = *p + 1`, and the call
//! `inc(&a)` turns that into `a = a + 1`.

use super::assignment_weights::{Changes, Weight};
use super::linear_value::{Term, Value};
use super::tracked_integers::Tracked;
use crate::algebra::FactSet;
use crate::analyses::framework::region_cache::RegionCache;
use crate::analyses::framework::witness_oracle::Cell;
use crate::analyses::values::{Bits, Endpoint, Storage};
use crate::memory::{Binding, CallId, Place};
use crate::program::call_at;

impl Tracked<'_> {
    /// A callee's weight in its caller's terms. A variable written through two aliases is unknown.
    pub(super) fn returned(&self, call: CallId, callee: &Weight) -> Weight {
        let (memory, edge) = (self.memory, self.memory.calls.edges[call]);
        let caller = edge.site.function;
        let passed = |source: Cell| match source {
            Cell::Frame(variable) => Some(Value::any_of([self.incoming(call, variable)])),
            Cell::Shared(_) => {
                self.aliases.clobbers(caller).contains(source).then_some(Value::unknown())
            }
        };
        let value_of = |variable: u32| Value::substituted(callee.frame.terms(variable), passed);

        let access_paths = memory.frames[edge.callee].access_paths.len() as u32;
        let writes_access_paths =
            callee.frame.written.first_from(0).is_some_and(|first| first < access_paths);
        let bindings = if writes_access_paths { memory.bindings(call) } else { &[] };
        let written = || bindings.iter().filter(|it| callee.frame.written.contains(it.access_path));
        let (mut in_frame, mut in_shared) = (self.frames[caller].arguments.clone(), FactSet::new());
        let mut added = RegionCache::default();
        for binding in written().filter(|it| added.is_new(it.target.place)) {
            match binding.target.place {
                Place::Frame(variable) => in_frame.insert(variable),
                Place::Shared(region) => in_shared.union_with(self.aliases.region(region)),
            };
        }
        let mut shared = callee.shared.translated(&in_shared, passed);
        let escaped = self.aliases.escaped(edge.site, &shared.written);
        in_frame.union_with(&escaped);

        let (mut frame_values, mut shared_values) = (Vec::new(), Vec::new());
        let has_value = |&it: &u32| callee.frame.terms(it).next().is_some();
        for access_path in
            callee.frame.written.iter().take_while(|&it| it < access_paths).filter(has_value)
        {
            let binding = self.values.binding_of(call, Storage::Frame(access_path));
            let variable =
                binding.and_then(|it| self.bound_variable(call, access_path, &it.written));
            match variable.filter(|&it| {
                !written().any(|other| self.also_writes(call, other, access_path, it))
            }) {
                Some(Cell::Frame(target)) if !escaped.contains(target) => {
                    frame_values.push((target, value_of(access_path)));
                }
                Some(Cell::Shared(target)) if !callee.shared.written.contains(target) => {
                    shared_values.push((target, value_of(access_path)));
                }
                _ => {}
            }
        }
        if !shared_values.is_empty() {
            shared = shared.with(shared_values);
        }

        for result in self.frames[caller].temporaries_in(Storage::Result) {
            let returned = self.frames[edge.callee].temporary(Storage::Result, result.bits);
            if let (Cell::Frame(target), Some(Cell::Frame(source))) = (result.variable, returned) {
                frame_values.push((target, value_of(source)));
            }
        }
        Weight::new(Changes::new(in_frame, frame_values), shared)
    }

    /// The values of the callee's arguments and access paths, after a path of weight `outside`.
    pub(super) fn entered(&self, call: CallId, outside: &Weight) -> Changes {
        let callee = self.memory.calls.edges[call].callee;
        let mut inputs = self.frames[callee].arguments.clone();
        inputs.extend(0..self.memory.frames[callee].access_paths.len() as u32);
        let values = inputs.iter().map(|input| {
            let known = |source| Some(outside.value(source).unwrap_or_default());
            (input, Value::substituted(self.incoming(call, input).into_iter(), known))
        });
        Changes::new(inputs.clone(), values)
    }

    /// The caller's variable from which an argument or an access path of the callee gets its value.
    fn incoming(&self, call: CallId, input: u32) -> Option<Term> {
        let edge = self.memory.calls.edges[call];
        let caller = edge.site.function;
        if let Some(&(argument, bits)) = self.frames[edge.callee].in_argument.get(&input) {
            // A call without a signature is a callback from library code, with dummy arguments.
            call_at(self.program, edge.site).signature?;
            return Some(Term::copy(
                self.frames[caller].temporary(argument, bits)?,
                bits.len() as u8,
            ));
        }
        let binding = self.values.binding_of(call, Storage::Frame(input))?;
        let variable = self.bound_variable(call, input, &binding.read)?;
        let is_clobbered = self.aliases.clobbers(caller).contains(variable);
        (!is_clobbered).then(|| Term::copy(variable, self.width(caller, variable)))
    }

    /// The caller's tracked variable, among `ends`, that the access path covers exactly.
    fn bound_variable(&self, call: CallId, access_path: u32, ends: &[Endpoint]) -> Option<Cell> {
        let edge = self.memory.calls.edges[call];
        let bits = Bits::first(self.width(edge.callee, Cell::Frame(access_path)).into());
        let mut integers = ends.iter().filter_map(|end| self.variable_at(edge.site.function, end));
        Some(integers.find(|it| it.bits == bits)?.variable)
    }

    /// Whether the callee may also write `variable` through an aliasing access path, the one in
    /// `binding`. If so, the value of `access_path` is not the variable's final value.
    fn also_writes(
        &self,
        call: CallId,
        binding: &Binding,
        access_path: u32,
        variable: Cell,
    ) -> bool {
        let reaches = match (binding.target.place, variable) {
            (Place::Frame(other), Cell::Frame(own)) => other == own,
            (Place::Shared(region), Cell::Shared(own)) => self.aliases.region(region).contains(own),
            _ => false,
        };
        let access_paths = &self.memory.frames[self.memory.calls.edges[call].callee].variables;
        let (other, own) =
            (&access_paths[binding.access_path as usize], &access_paths[access_path as usize]);
        // An access path that contains `access_path` is no alias: its writes are recorded for both.
        reaches && !(other.owner == own.owner && other.extent.covers(own.extent))
    }
}
