//! Maps facts about memory across a call. In `void set(int *p) { *p = 1; }`, `*p` is an *access
//! path* of `set`. At the call `set(&a)`, a fact about `a` enters the callee as a fact about `*p`,
//! and leaves it as one about `a` again.

use smallvec::SmallVec;

use super::access_types::TypeTag;
use super::facts::Fact;
use super::locations_and_transfers::{Bits, Endpoint, Endpoints, Storage};
use super::memory_access::Access;
use super::value_flow::{AccessPathBinding, ValueFlow};
use crate::memory::{Action, CallId};
use crate::program::Operand;

/// What a caller's fact about memory becomes in a callee.
#[derive(Default)]
pub(crate) struct CalleeFacts {
    /// The facts for that memory as the callee refers to it. Empty if the callee never touches it.
    pub names: SmallVec<[Fact; 2]>,
    /// Whether `names[0]` covers all of the memory, so that the callee can strongly update it. The
    /// caller's fact then survives the call only if `names[0]` survives the whole callee.
    pub is_strong: bool,
}

impl ValueFlow<'_> {
    pub(super) fn bindings(&self, call: CallId) -> &[AccessPathBinding] {
        self.bindings[call].get_or_init(|| {
            let access_paths =
                &self.memory.frames[self.memory.calls.edges[call].callee].access_paths;
            let used = access_paths.iter().zip(0..).filter(|(it, _)| it.is_read || it.is_written);
            // Constant propagation uses only access paths that must alias a whole variable.
            let is_sure = |&it: &u32| self.memory.bound_to(call, it).any(|target| target.is_whole);
            let used = used.map(|it| it.1).filter(|it| !self.tracks_integers() || is_sure(it));
            used.map(|access_path| self.bind(call, access_path)).collect()
        })
    }

    fn bind(&self, call: CallId, access_path: u32) -> AccessPathBinding {
        let (memory, edge) = (self.memory, self.memory.calls.edges[call]);
        let callee = &memory.frames[edge.callee];
        let variable = callee.variables[access_path as usize];
        let argument = edge.argument(self.program, variable.parameter());
        let window = variable.extent.exact_bits().filter(|it| it.1 - it.0 < Bits::MANY.into());
        let ends = |action: Action| {
            let address = argument.unwrap_or(Operand::Opaque);
            let access = Access { point: edge.site, action, address, window };
            let all = memory.bindings(call);
            let own = all[all.partition_point(|it| it.access_path < access_path)..]
                .iter()
                .take_while(|it| it.access_path == access_path);
            let own =
                own.filter(|it| action == Action::Read || it.takes_writes || self.tracks_text());
            let mut ends = self.ends(access, own.map(|it| it.target));
            if argument.is_none() {
                ends.extend(self.untracked_behind(edge.callee, access_path));
            } else if self.tracks_text() && window.is_none() && variable.extent.hull_bits().0 == 0 {
                self.replace_text(edge.site.function, address, &mut ends);
            }
            ends
        };
        // A taint rule may taint memory that the callee never writes, so count it as written.
        let is_written = callee.access_paths[access_path as usize].is_written || self.tracks_text();
        let span = window.map(|(start, end)| Bits::first((end - start) as i32));
        AccessPathBinding {
            access_path: Endpoint { span, ..Endpoint::of(Storage::Frame(access_path)) },
            read: ends(Action::Read),
            written: if is_written { ends(Action::Write) } else { Endpoints::new() },
        }
    }

    /// Maps a caller's fact into the callee, if the callee may write the fact's memory or, in a
    /// forward search, read that memory.
    pub(crate) fn enter_call(&self, call: CallId, fact: Fact, is_forward: bool) -> CalleeFacts {
        let edge = self.memory.calls.edges[call];
        let (caller, mut entering) = (edge.site.function, CalleeFacts::default());
        let behind = match fact.storage {
            Storage::Frame(_) if self.is_access_path(caller, fact.storage) => {
                Some(self.as_shared(caller, &fact.storage)).filter(|_| !fact.is_bound)
            }
            Storage::Frame(local) if self.frame(caller).bound.contains(local) => None,
            storage if storage.is_shared() => None,
            _ => return entering,
        };
        if self.tracks_text() && self.body(caller).modelled_calls.contains(&edge.site.instruction) {
            return entering;
        }
        for binding in self.bindings(call) {
            let read = binding.read.iter().filter(|_| is_forward);
            for end in binding.written.iter().chain(read) {
                let size = binding.size();
                let Some(value) = self.enter_transfer(caller, fact, end, size) else { continue };
                let Some(name) =
                    self.leave_transfer(edge.callee, value, &binding.access_path, size)
                else {
                    continue;
                };
                let name = Fact { is_bound: true, ty: TypeTag::ANY, ..name };
                if !entering.is_strong && end.is_whole && end.storage == fact.storage {
                    entering.is_strong = true;
                    entering.names.retain(|it| *it != name);
                    entering.names.insert(0, name);
                } else if !entering.names.contains(&name) {
                    entering.names.push(name);
                }
            }
        }
        let is_touched = |&it: &Storage| self.is_among(it, self.touched(edge.callee, is_forward));
        if fact.storage.is_shared() && is_touched(&fact.storage) {
            // Only a single variable can be strongly updated; a set of variables survives the call.
            entering.is_strong |=
                entering.names.is_empty() && matches!(fact.storage, Storage::Shared(_));
            entering.names.push(Fact { is_bound: true, ..fact });
        }
        let shared = behind.into_iter().flatten().copied().filter(is_touched);
        entering
            .names
            .extend(shared.map(|it| Fact { is_bound: true, ..self.fact_in_shared(fact, it) }));
        entering
    }

    /// Maps a callee's fact back to the caller, at the callee's entry or exit.
    pub(crate) fn leave_call(
        &self,
        call: CallId,
        fact: Fact,
        is_forward: bool,
    ) -> SmallVec<[Fact; 2]> {
        let edge = self.memory.calls.edges[call];
        let fact = Fact { is_bound: false, ..fact };
        if !matches!(fact.storage, Storage::Frame(_)) {
            return [fact].into_iter().collect();
        }
        let Some(binding) = self.binding_of(call, fact.storage) else { return SmallVec::new() };
        let (size, ends) =
            (binding.size(), if is_forward { &binding.written } else { &binding.read });
        let value = self.enter_transfer(edge.callee, fact, &binding.access_path, size);
        let name = |end: &Endpoint| {
            // The memory is accessed as the callee's type, but through the caller's pointer.
            let end =
                Endpoint { ty: fact.ty.with_imprecise_pointer(end.ty.is_imprecise()), ..*end };
            self.leave_transfer(edge.site.function, Fact { ty: TypeTag::ANY, ..value? }, &end, size)
        };
        ends.iter().filter_map(name).collect()
    }

    pub(crate) fn binding_of(&self, call: CallId, path: Storage) -> Option<&AccessPathBinding> {
        let all = self.bindings(call);
        Some(&all[all.binary_search_by_key(&path, |it| it.access_path.storage).ok()?])
    }
}

impl AccessPathBinding {
    fn size(&self) -> i32 {
        self.access_path.span.map_or(Bits::MANY, Bits::len)
    }
}
