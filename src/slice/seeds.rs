//! The facts from which a slice starts: the names that the denoted memory has in the frames of the
//! stacks.

use rustc_hash::FxHashSet;

use crate::analyses::values::{Fact, Seed, SeedPlace, Storage, Values};
use crate::analyses::{Flow, Link, is_or_is_in};
use crate::graph::Adjacency;
use crate::memory::Untracked;
use crate::program::{FunctionId, Point};
use crate::query::{Denotation, StackGraph};

pub(super) fn of(
    values: &Values,
    stacks: &StackGraph,
    denoted: &Denotation,
    is_forward: bool,
) -> Vec<Seed> {
    let by = |frame: fn(&Link) -> u32| {
        Adjacency::new(stacks.frames.len(), stacks.links.iter().map(frame).zip(0..))
    };
    let (by_inner, by_outer) = (by(|link| link.inner), by(|link| link.outer));
    let mut sower = Sower { values, stacks, by_inner, by_outer, is_forward, seeds: Vec::new() };
    let mut variables = Vec::from_iter(denoted.variables.iter().map(|it| it.0));
    variables.sort_unstable();
    variables.dedup();
    for (owner, variable) in variables {
        match owner {
            Some(function) => sower.local(function, variable, denoted.is_direct),
            None if values.flow.memory.constants().contains(&variable) => {}
            None => sower.shared(variable),
        }
    }
    let Untracked { library, arguments, .. } = &denoted.unlisted;
    library.iter().chain(arguments.iter()).for_each(|object| sower.shared(object));
    sower.seeds
}

/// The variables of a name such as `heap@list.c:12.size`.
pub(super) fn of_heap_name(flow: &Flow, name: &str) -> Option<Denotation> {
    let heap = flow.memory.shared.iter().zip(0..).filter(|(variable, _)| {
        let own = flow.memory.name(&flow.program, variable).filter(|_| variable.owner.is_heap());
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

struct Sower<'a> {
    values: &'a Values<'a>,
    stacks: &'a StackGraph,
    by_inner: Adjacency,
    by_outer: Adjacency,
    is_forward: bool,
    seeds: Vec<Seed>,
}

impl Sower<'_> {
    fn shared(&mut self, variable: u32) {
        let fact = Fact::of(Storage::Shared(variable));
        for &(point, frame) in &self.stacks.tops {
            // Where every caller hands it over, the frame overwrites it under the name that it gets.
            let mut entering = self.by_inner.of(frame as usize).iter().map(|&link| {
                let entering =
                    self.values.enter(self.stacks.links[link as usize].call, fact, self.is_forward);
                entering.names.first().filter(|_| entering.is_handed_over).map(|name| name.storage)
            });
            let is_whole = (variable as usize) < self.values.flow.memory.shared.len()
                && !self.values.flow.memory.shared[variable as usize].owner.is_heap();
            let first = is_whole.then(|| entering.next()).flatten().flatten();
            let access_path = first.filter(|&first| entering.all(|other| other == Some(first)));
            self.at_top(Fact::of(access_path.unwrap_or(fact.storage)), point, frame);
        }
    }

    /// A local of the frames of this function. By its own name it is that of the innermost of them.
    fn local(&mut self, function: FunctionId, variable: u32, is_direct: bool) {
        let stacks = self.stacks;
        if is_direct && stacks.tops.iter().all(|top| top.0.function == function) {
            for &(point, frame) in &stacks.tops {
                self.at_top(Fact::of(self.values.local_at(point, variable)), point, frame);
            }
            return;
        }
        if let Some(shared) = self.values.escaped_as(function, variable) {
            return self.shared(shared);
        }
        let owners = stacks.frames.iter().zip(0..).filter(|(frame, _)| frame.function == function);
        let fact = Fact::of(Storage::Frame(variable));
        let mut pending: Vec<(u32, Fact)> = owners.map(|(_, frame)| (frame, fact)).collect();
        let mut seen: FxHashSet<_> = pending.iter().copied().collect();
        while let Some((frame, fact)) = pending.pop() {
            for &(point, _) in stacks.tops.iter().filter(|top| top.1 == frame) {
                self.at_top(fact, point, frame);
            }
            for link in self.by_outer.of(frame as usize).iter().map(|&it| stacks.links[it as usize])
            {
                let mut entering =
                    self.values.enter(link.call, Fact { is_bound: true, ..fact }, self.is_forward);
                // Forwards, an access path that is only read leads to nothing in the caller. Nor does a
                // name that is bound, in either direction.
                let comes_back = entering.is_handed_over && !self.is_forward && !fact.is_bound;
                match entering.names.first_mut().filter(|_| comes_back) {
                    Some(name) => name.is_bound = false,
                    None => {
                        let place = SeedPlace::Waiting(link.invocation);
                        self.seeds.push(Seed { fact, place, frame: Some(frame) });
                    }
                }
                let names = entering.names.into_iter().map(|name| (link.inner, name));
                pending.extend(names.filter(|&name| seen.insert(name)));
            }
        }
    }

    fn at_top(&mut self, fact: Fact, point: Point, frame: u32) {
        let place = SeedPlace::At(self.stacks.frames[frame as usize].instance, point.instruction);
        self.seeds.push(Seed { fact, place, frame: Some(frame) });
    }
}
