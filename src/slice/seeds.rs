//! Finds the *seeds*: the dataflow facts from which a slice starts. A caller's variable may have
//! another name in a callee, as `a` is `*p` inside `f(&a)`, so each variable is translated into the
//! callee's terms at every call on the stack.

use rustc_hash::FxHashSet;

use crate::analyses::values::{Fact, Seed, SeedPlace, Storage, ValueFlow};
use crate::analyses::{Link, is_or_is_in};
use crate::graph::{Adjacency, Worklist};
use crate::memory::{Member, Untracked};
use crate::program::{FunctionId, Point};
use crate::query::{Denotation, StackGraph};

pub(super) fn of(
    values: &ValueFlow,
    stacks: &StackGraph,
    denoted: &Denotation,
    is_forward: bool,
) -> Vec<Seed> {
    let by = |frame: fn(&Link) -> u32| {
        Adjacency::new(stacks.frames.len(), stacks.links.iter().map(frame).zip(0..))
    };
    let (by_inner, by_outer) = (by(|link| link.inner), by(|link| link.outer));
    let mut finder =
        SeedFinder { values, stacks, by_inner, by_outer, is_forward, seeds: Vec::new() };
    let mut variables = Vec::from_iter(denoted.variables.iter().copied());
    variables.sort_unstable_by_key(|(id, it)| {
        (*id, it.map(|it| (it.record, it.bytes.start, it.bytes.end)))
    });
    for ((owner, variable), member) in variables {
        match owner {
            Some(function) => finder.local(function, variable, denoted.is_direct),
            None if values.memory.constants().contains(&variable) => {}
            None => finder.shared(variable, member),
        }
    }
    let Untracked { library, arguments, .. } = &denoted.unlisted;
    library.iter().chain(arguments.iter()).for_each(|object| finder.shared(object, None));
    finder.seeds
}

/// The heap variables that a name such as `heap@list.c:12.size` denotes.
pub(super) fn of_heap_name(values: &ValueFlow, name: &str) -> Option<Denotation> {
    let ValueFlow { program, memory, .. } = *values;
    let heap = memory.shared.iter().zip(0..).filter(|(variable, _)| {
        let own = memory.name(program, variable).filter(|_| variable.owner.is_heap());
        own.is_some_and(|own| is_or_is_in(&own.to_string(), name))
    });
    let variables: FxHashSet<_> = heap.map(|(_, id)| ((None, id), None)).collect();
    (!variables.is_empty()).then(|| Denotation {
        variables,
        is_direct: false,
        unlisted: Untracked::default(),
        ty: None,
    })
}

struct SeedFinder<'a> {
    values: &'a ValueFlow<'a>,
    stacks: &'a StackGraph,
    by_inner: Adjacency,
    by_outer: Adjacency,
    is_forward: bool,
    seeds: Vec<Seed>,
}

impl SeedFinder<'_> {
    fn shared(&mut self, variable: u32, member: Option<Member>) {
        let fact = self.values.fact_of_member(variable, member);
        for &(point, frame) in &self.stacks.tops {
            // If every call passes the variable's address so that the callee sees it under the same
            // name (such as `*p`), seed that name instead, so that a write to `*p` is a strong
            // update.
            let mut entering = self.by_inner.of(frame as usize).iter().map(|&link| {
                let call = self.stacks.links[link as usize].call;
                let entering = self.values.enter_call(call, fact, self.is_forward);
                entering.names.first().filter(|_| entering.is_strong).map(|name| name.storage)
            });
            let is_whole = (variable as usize) < self.values.memory.shared.len()
                && !self.values.memory.shared[variable as usize].owner.is_heap();
            let first = is_whole.then(|| entering.next()).flatten().flatten();
            let access_path = first.filter(|&first| entering.all(|other| other == Some(first)));
            self.at_top(access_path.map_or(fact, Fact::of), point, frame);
        }
    }

    /// Adds the seeds for a local of this function. If `is_direct`, the query names the local
    /// itself, not through a pointer, and so means only the innermost activation.
    fn local(&mut self, function: FunctionId, variable: u32, is_direct: bool) {
        let stacks = self.stacks;
        if is_direct && stacks.tops.iter().all(|top| top.0.function == function) {
            for &(point, frame) in &stacks.tops {
                self.at_top(Fact::of(self.values.local_at(point, variable)), point, frame);
            }
            return;
        }
        if let Some(shared) = self.values.escaped_as(function, variable) {
            return self.shared(shared, None);
        }
        let owners = stacks.frames.iter().zip(0..).filter(|(frame, _)| frame.function == function);
        let fact = Fact::of(Storage::Frame(variable));
        let mut pending = Worklist::new(owners.map(|(_, frame)| (frame, fact)));
        while let Some((frame, fact)) = pending.pop() {
            for &(point, _) in stacks.tops.iter().filter(|top| top.1 == frame) {
                self.at_top(fact, point, frame);
            }
            for link in self.by_outer.of(frame as usize).iter().map(|&it| stacks.links[it as usize])
            {
                let bound = Fact { is_bound: true, ..fact };
                let mut entering = self.values.enter_call(link.call, bound, self.is_forward);
                // Seed the caller's variable too, unless the callee's seed will flow back to it.
                // That happens only in a backward search, and only for this frame's own local.
                let comes_back = entering.is_strong && !self.is_forward && !fact.is_bound;
                match entering.names.first_mut().filter(|_| comes_back) {
                    Some(name) => name.is_bound = false,
                    None => {
                        let place = SeedPlace::Waiting(link.invocation);
                        self.seeds.push(Seed { fact, place, frame: Some(frame) });
                    }
                }
                pending.extend(entering.names.into_iter().map(|name| (link.inner, name)));
            }
        }
    }

    fn at_top(&mut self, fact: Fact, point: Point, frame: u32) {
        let place = SeedPlace::At(self.stacks.frames[frame as usize].instance, point.instruction);
        self.seeds.push(Seed { fact, place, frame: Some(frame) });
    }
}
