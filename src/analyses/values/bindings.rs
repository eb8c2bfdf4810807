//! Values in memory across a call: the callee's names for the caller's memory, and the reverse.

use smallvec::SmallVec;

use super::Values;
use super::ends::Access;
use super::facts::Fact;
use super::storage::{Bits, End, Ends, Storage};
use crate::memory::{Action, CallId, Owner};
use crate::program::Operand;

/// What one access path of the callee is at a call.
pub(super) struct AccessPathBinding {
    /// The access path, as the end of a transfer between it and the others.
    access_path: End,
    /// The caller's memory that reads of the access path get their values from.
    pub read: Ends,
    /// That which writes to the access path reach. Empty if there are none.
    pub written: Ends,
}

/// How a value in memory enters a call.
#[derive(Default)]
pub(crate) struct Entering {
    /// Its names in the callee, as far as the callee has a use for them.
    pub names: SmallVec<[Fact; 2]>,
    /// The first name is all of it, so it outlasts the call only if it does under that name.
    pub is_handed_over: bool,
}

impl Values<'_> {
    pub(super) fn bindings(&self, call: CallId) -> &[AccessPathBinding] {
        self.bindings[call].get_or_init(|| {
            let access_paths =
                &self.flow.memory.frames[self.flow.memory.calls.edges[call].callee].access_paths;
            let used = access_paths.iter().zip(0..).filter(|(it, _)| it.is_read || it.is_written);
            used.map(|(_, access_path)| self.bind(call, access_path)).collect()
        })
    }

    fn bind(&self, call: CallId, access_path: u32) -> AccessPathBinding {
        let (program, memory) = (&self.flow.program, &self.flow.memory);
        let edge = memory.calls.edges[call];
        let callee = &memory.frames[edge.callee];
        let variable = callee.variables[access_path as usize];
        let argument = match variable.owner {
            Owner::Pointee(_, index) => edge.argument(program, index as usize),
            _ => None,
        };
        let window = variable.extent.exact_bits().filter(|it| it.1 - it.0 < Bits::MANY.into());
        let ends = |action: Action| {
            let address = argument.unwrap_or(Operand::Opaque);
            let access = Access { point: edge.site, action, address, window };
            let all = memory.bindings(call);
            let own = all[all.partition_point(|it| it.access_path < access_path)..]
                .iter()
                .take_while(|it| it.access_path == access_path);
            let own = own.filter(|it| action == Action::Read || it.takes_writes || self.is_text());
            let mut ends = self.ends(access, own.map(|it| it.target));
            if argument.is_none() {
                let behind = self.frame(edge.callee).behind[access_path as usize].0.iter();
                let unlisted = behind.filter(|it| !matches!(it, Storage::Region(_)));
                ends.extend(unlisted.map(|&it| End::of(it)));
            } else if self.is_text() && window.is_none() && variable.extent.hull_bits().0 == 0 {
                self.replace_text(edge.site.function, address, &mut ends);
            }
            ends
        };
        // A model may say that text goes where no write does, as into a string's first member.
        let is_written = callee.access_paths[access_path as usize].is_written || self.is_text();
        let span = window.map(|(start, end)| Bits::first((end - start) as i32));
        AccessPathBinding {
            access_path: End { span, ..End::of(Storage::Frame(access_path)) },
            read: ends(Action::Read),
            written: if is_written { ends(Action::Write) } else { Ends::new() },
        }
    }

    /// The callee's names for the memory of one of the caller's facts. Backwards, only what the
    /// callee may write matters.
    pub(crate) fn enter(&self, call: CallId, fact: Fact, is_forward: bool) -> Entering {
        let edge = self.flow.memory.calls.edges[call];
        let (caller, mut entering) = (edge.site.function, Entering::default());
        let behind = match fact.storage {
            Storage::Frame(access_path) if self.is_access_path(caller, access_path) => {
                Some(&self.frame(caller).behind[access_path as usize]).filter(|_| !fact.is_bound)
            }
            Storage::Frame(local) if self.frame(caller).bound.contains(local) => None,
            storage if storage.is_shared() => None,
            _ => return entering,
        };
        if self.is_text() && self.body(caller).modelled_calls.contains(&edge.site.instruction) {
            return entering;
        }
        for binding in self.bindings(call) {
            let read = binding.read.iter().filter(|_| is_forward);
            for end in binding.written.iter().chain(read) {
                let size = binding.size();
                let Some(value) = self.arrive(caller, fact, end, size) else { continue };
                let Some(name) = self.depart(edge.callee, value, &binding.access_path, size) else {
                    continue;
                };
                let name = Fact { is_bound: true, ..name };
                if !entering.is_handed_over && end.is_whole && end.storage == fact.storage {
                    entering.is_handed_over = true;
                    entering.names.retain(|it| *it != name);
                    entering.names.insert(0, name);
                } else if !entering.names.contains(&name) {
                    entering.names.push(name);
                }
            }
        }
        let is_touched = |&it: &Storage| self.is_among(it, self.touched(edge.callee, is_forward));
        if fact.storage.is_shared() && is_touched(&fact.storage) {
            // Only a single variable can be overwritten. Any other need not go through to come out.
            entering.is_handed_over |=
                entering.names.is_empty() && matches!(fact.storage, Storage::Shared(_));
            entering.names.push(Fact { is_bound: true, ..fact });
        }
        let shared = behind.into_iter().flat_map(|it| it.0.iter().copied()).filter(is_touched);
        entering.names.extend(shared.map(|storage| Fact {
            storage,
            part: None,
            is_bound: true,
            ..fact
        }));
        entering
    }

    /// The caller's names for one of the callee's facts, at the callee's entry or exit.
    pub(crate) fn leave(&self, call: CallId, fact: Fact, is_forward: bool) -> SmallVec<[Fact; 2]> {
        let edge = self.flow.memory.calls.edges[call];
        let fact = Fact { is_bound: false, ..fact };
        if !matches!(fact.storage, Storage::Frame(_)) {
            return [fact].into_iter().collect();
        }
        let mut names = SmallVec::new();
        for binding in
            self.bindings(call).iter().filter(|it| it.access_path.storage == fact.storage)
        {
            let size = binding.size();
            let Some(value) = self.arrive(edge.callee, fact, &binding.access_path, size) else {
                continue;
            };
            let ends = if is_forward { &binding.written } else { &binding.read };
            names.extend(
                ends.iter().filter_map(|it| self.depart(edge.site.function, value, it, size)),
            );
        }
        names
    }
}

impl AccessPathBinding {
    fn size(&self) -> i32 {
        self.access_path.span.map_or(Bits::MANY, Bits::len)
    }
}
