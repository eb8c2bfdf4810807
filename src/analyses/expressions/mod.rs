//! Available and very busy expressions. An expression is available if every path has computed it
//! since its operands last changed, and very busy if every path will compute it before they do.
//!
//! Both are the same must kill/gen problem, solved forwards or backwards. After `x = a * b;` the
//! expression `a * b` is available until `a` or `b` may be written, even through a pointer.

mod fact_table;
mod path_ends;
mod rendering;
mod terms;

use std::ops::Range;

use self::fact_table::Table;
use super::flow::{Flow, Parallel};
use super::framework::aliases::{Aliases, Variables, thread_locals};
use super::framework::analysis::Analysis;
use super::framework::description::Description;
use super::framework::region_cache::RegionCache;
use crate::algebra::{FactSet, FlowAlgebra, KillGen};
use crate::jobs;
use crate::memory::{Action, CallId, Memory, Place, Rank};
use crate::program::{FunctionId, InstructionId, Point, Program};
use crate::pushdown::Saturated;

pub(crate) const AVAILABLE: Description = Description {
    name: "available",
    title: "Available expressions",
    subject: "expression",
    holds: "available",
    is_must: true,
    examples: &["--at draw.c:42 --var width", "--stack main,draw:42 --expect 'width * height'"],
};

pub(crate) const BUSY: Description = Description {
    name: "busy",
    title: "Very busy expressions",
    subject: "expression",
    holds: "very busy",
    is_must: true,
    examples: &["--at draw", "--stack main,draw:42 --expect 'width * height'"],
};

pub(crate) struct Expressions<'f> {
    flow: &'f Flow,
    program: &'f Program,
    memory: &'f Memory,
    aliases: Aliases<'f>,
    table: Table,
    /// For very busy expressions, the pre* automaton of the ends of paths. `None` for available.
    pre_star: Option<Saturated>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Weight {
    frame: KillGen,
    shared: KillGen,
    /// The non-local memory that may be written, kept so that a return can kill the caller's facts.
    written: Variables,
}

/// The facts that a series of writes kills in one function, and the non-local memory it writes.
#[derive(Default)]
struct Kills {
    frame: FactSet,
    shared: FactSet,
    written: Variables,
}

impl<'f> Expressions<'f> {
    pub(crate) fn available(flow: &'f Flow) -> Self {
        let aliases = Aliases::new(flow);
        let table = Table::new(flow, &aliases);
        let Flow { program, memory, .. } = flow;
        Self { flow, program, memory, aliases, table, pre_star: None }
    }

    pub(crate) fn busy(flow: &'f Flow) -> Self {
        let (pre_star, analysis) =
            jobs::both(flow.jobs, || path_ends::paths_to_endings(flow), || Self::available(flow));
        Self { pre_star: Some(pre_star), ..analysis }
    }

    /// Adds the facts that a write to `place` kills. If `place` is non-local, [`Self::finish`]
    /// later adds the function's own expressions that the write kills.
    fn write(&self, function: FunctionId, place: Place, kills: &mut Kills) {
        match place {
            Place::Frame(variable) => {
                kills.frame.union_with(&self.table.frames[function].of_variable[variable as usize]);
                if self.memory.frames[function].is_access_path(variable) {
                    kills.written.frame.insert(variable);
                }
            }
            Place::Shared(region) => {
                kills.shared.union_with(&self.table.of_region[region]);
                kills.written.shared.union_with(self.aliases.region(region));
            }
        }
    }

    /// The weight of a series of writes that ends at `point`.
    fn finish(&self, point: Point, mut kills: Kills) -> Weight {
        kills.frame.union_with(&self.killed_in_frame(point, &kills.written.shared));
        Weight {
            frame: killing(kills.frame),
            shared: killing(kills.shared),
            written: kills.written,
        }
    }

    fn killed_in_frame(&self, point: Point, written: &FactSet) -> FactSet {
        let rank = self.memory.frames[point.function].rank(point.instruction);
        self.table.frames[point.function].facts.killed_by(written, rank)
    }

    fn writing_shared(&self, variables: FactSet) -> Weight {
        Weight {
            frame: KillGen::default(),
            shared: killing(self.table.shared.killed_by(&variables, Rank::FIRST)),
            written: Variables { frame: FactSet::new(), shared: variables },
        }
    }
}

impl Weight {
    fn then(&self, next: &Self) -> Self {
        let mut written = self.written.clone();
        written.frame.union_with(&next.written.frame);
        written.shared.union_with(&next.written.shared);
        Self {
            frame: self.frame.then(&next.frame),
            shared: self.shared.then(&next.shared),
            written,
        }
    }
}

fn killing(facts: FactSet) -> KillGen {
    KillGen::new(facts, FactSet::new())
}

fn generating(facts: FactSet) -> KillGen {
    KillGen::new(FactSet::new(), facts)
}

impl FlowAlgebra for Expressions<'_> {
    type Weight = Weight;

    fn zero(&self) -> Weight {
        let all = generating((0..self.table.terms.all.len() as u32).collect());
        Weight { frame: all.clone(), shared: all, written: Variables::default() }
    }

    fn one(&self) -> Weight {
        Weight::default()
    }

    fn combine(&self, into: &mut Weight, other: &Weight) -> bool {
        into.frame.meet(&other.frame)
            | into.shared.meet(&other.shared)
            | into.written.frame.union_with(&other.written.frame)
            | into.written.shared.union_with(&other.written.shared)
    }

    fn extend(&self, first: &Weight, then: &Weight) -> Weight {
        if self.pre_star.is_some() { then.then(first) } else { first.then(then) }
    }
}

impl Analysis for Expressions<'_> {
    fn flow(&self) -> &Flow {
        self.flow
    }

    fn automaton(&self) -> &Saturated {
        self.pre_star.as_ref().unwrap_or(&self.flow.post_star)
    }

    fn run(&self, function: FunctionId, instructions: Range<InstructionId>) -> Weight {
        let point = |instruction| Point { function, instruction };
        // Expressions whose operands other threads may write are killed, and never generated.
        let raced = self.aliases.raced_at(point(instructions.start));
        let lost = self.killed_in_frame(point(instructions.start), &raced.shared);
        let mut weight = Weight { frame: killing(lost), ..Weight::default() };

        let computations = self.table.frames[function].computed_in(&instructions);
        let effects = self.memory.frames[function].effects_in(instructions);
        let mut writes = effects.iter().filter(|effect| effect.action != Action::Read).peekable();
        for computation in computations.iter().map(Some).chain([None]) {
            let (mut kills, mut last) = (Kills::default(), None);
            while let Some(write) = writes
                .next_if(|write| computation.is_none_or(|it| write.instruction < it.instruction))
            {
                self.write(function, write.target.place, &mut kills);
                last = Some(write.instruction);
            }
            if let Some(last) = last {
                weight = self.extend(&weight, &self.finish(point(last), kills));
            }
            if let Some(computation) = computation {
                let mut step = Weight::default();
                let part = if computation.is_shared { &mut step.shared } else { &mut step.frame };
                *part = generating([computation.fact].into_iter().collect());
                weight = self.extend(&weight, &step);
            }
        }
        weight
    }

    /// A callee's write through a parameter kills the caller's expressions that use the written
    /// variable, even if the callee recomputes those expressions afterwards.
    fn returned(&self, call: CallId, callee: &Weight) -> Weight {
        let site = self.memory.calls.edges[call].site;
        let mut kills = Kills::default();
        kills.written.shared = callee.written.shared.clone();
        if !callee.written.frame.is_empty() {
            let mut added = RegionCache::default();
            for binding in self.memory.bindings(call) {
                if callee.written.frame.contains(binding.access_path)
                    && added.is_new(binding.target.place)
                {
                    self.write(site.function, binding.target.place, &mut kills);
                }
            }
        }
        let weight = self.finish(site, kills);
        Weight { shared: callee.shared.then(&weight.shared), ..weight }
    }

    fn with_aliases(&self, function: FunctionId, weight: &Weight) -> Weight {
        let mut behind = FactSet::new();
        for path in weight.written.frame.iter() {
            behind.union_with(self.aliases.behind(function, path));
        }
        weight.then(&self.writing_shared(behind))
    }

    fn entered(&self, _call: CallId, outside: &Weight) -> Weight {
        Weight { shared: generating(outside.shared.generated().clone()), ..Weight::default() }
    }

    fn thread_start(&self) -> Weight {
        self.writing_shared(thread_locals(self.flow))
    }

    fn interference(&self, parallel: Parallel) -> Weight {
        self.writing_shared(self.aliases.raced_by(parallel))
    }

    fn escaped(&self, point: Point, interference: &Weight) -> Weight {
        let killed = self.killed_in_frame(point, &interference.written.shared);
        Weight { frame: killing(killed), ..Weight::default() }
    }

    fn shared_facts(&self, weight: &Weight) -> FactSet {
        weight.shared.generated().clone()
    }

    fn frame_facts(&self, _function: FunctionId, weight: &Weight) -> FactSet {
        weight.frame.generated().clone()
    }
}
