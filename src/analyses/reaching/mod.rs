//! Reaching definitions: the writes that, on some path, have not definitely been overwritten.
//!
//! ```text
//! reach_after(s) = definitions(s) ∪ (reach_before(s) − definitions of what s overwrites)
//! ```
//!
//! A fact is a pair of a variable and a definition. A write through a parameter is a fact about an
//! *access path* (`*out`), which each call turns into a fact about the variable passed for `out`.

mod definitions;
mod facts;
mod memo;
mod rendering;
mod witness_oracle;

use std::ops::Range;

use index_vec::IndexVec;
use smallvec::SmallVec;

use self::definitions::{DefinitionId, Definitions};
use self::facts::{FrameFacts, SharedFacts, frame_facts};
use self::memo::Memo;
use super::flow::{Flow, Parallel};
use super::framework::aliases::thread_locals;
use super::framework::analysis::Analysis;
use super::framework::description::Description;
use super::framework::named_variables::Listings;
use super::framework::split_weight::{Split, WeightBuilder};
use crate::algebra::{FactSet, FlowAlgebra, KillGen};
use crate::memory::{Binding, CallId, Memory, Place};
use crate::program::{FunctionId, InstructionId, Point, Program};
use crate::pushdown::Saturated;

pub(crate) const DESCRIPTION: Description = Description {
    name: "reaching",
    title: "Reaching definitions",
    subject: "variable",
    holds: "reached by a definition",
    is_must: false,
    examples: &["--at parse.c:42 --var depth", "--backtrace crash.txt"],
};

pub(crate) struct Reaching<'f> {
    flow: &'f Flow,
    program: &'f Program,
    memory: &'f Memory,
    definitions: Definitions<'f>,
    shared: SharedFacts,
    frames: IndexVec<FunctionId, FrameFacts>,
    listings: Listings<'f>,
    /// Maps a set of non-local facts to their variables. Cached, as many functions have equal sets.
    shared_subjects: Memo,
}

impl<'f> Reaching<'f> {
    pub(crate) fn new(flow: &'f Flow) -> Self {
        let _span = tracing::info_span!("definitions").entered();
        let Flow { program, memory, .. } = flow;
        let definitions = Definitions::new(program, memory);
        let shared = SharedFacts::new(memory, &definitions);
        let frames = frame_facts(program, memory, &definitions, &shared);
        tracing::debug!(
            definitions = definitions.all.len(),
            shared_facts = shared.table.len(),
            frame_facts = frames.iter().map(|frame| frame.table.len()).sum::<u32>(),
        );
        Self {
            flow,
            program,
            memory,
            definitions,
            shared,
            frames,
            listings: Listings::new(program, memory),
            shared_subjects: Memo::default(),
        }
    }

    fn facts_of(&self, function: FunctionId, place: Place) -> FactSet {
        match place {
            Place::Frame(variable) => self.frames[function].table.row(variable).collect(),
            Place::Shared(region) => self.shared.killed_with(&self.memory.regions[region]),
        }
    }

    /// The definitions of the access path that a weight of its function generates.
    fn generated_in<'a>(
        &'a self,
        function: FunctionId,
        path: u32,
        weight: &'a Split,
    ) -> impl Iterator<Item = DefinitionId> + 'a {
        let table = &self.frames[function].table;
        let facts = table.row(path).filter(|&fact| weight.frame.generated().contains(fact));
        facts.map(|fact| table.definition(fact)).filter(|&made| made != DefinitionId::INCOMING)
    }

    /// Copies to each escaped local the facts of the non-local variable that also represents it.
    fn add_escaped(&self, point: Point, built: &mut WeightBuilder) {
        let facts = &self.frames[point.function];
        if !facts.escaped_locals.is_empty() {
            let rank = self.memory.frames[point.function].rank(point.instruction);
            let WeightBuilder { frame, shared } = built;
            facts.escaped_locals.add_implied(&shared.generated, rank, &mut frame.generated);
            facts.kills.add_implied(&shared.killed, rank, &mut frame.killed);
        }
    }
}

impl FlowAlgebra for Reaching<'_> {
    type Weight = Split;

    fn zero(&self) -> Split {
        let facts =
            self.frames.iter().map(|it| it.table.len()).fold(self.shared.table.len(), u32::max);
        Split::in_both_parts(KillGen::new((0..facts).collect(), FactSet::new()))
    }

    fn one(&self) -> Split {
        Split::default()
    }

    fn combine(&self, into: &mut Split, other: &Split) -> bool {
        into.join(other)
    }

    fn extend(&self, first: &Split, then: &Split) -> Split {
        first.then(then)
    }

    fn is_distributive(&self) -> bool {
        true
    }
}

impl Analysis for Reaching<'_> {
    fn flow(&self) -> &Flow {
        self.flow
    }

    fn automaton(&self) -> &Saturated {
        &self.flow.post_star
    }

    fn run(&self, function: FunctionId, instructions: Range<InstructionId>) -> Split {
        let facts = &self.frames[function];
        let mut run = WeightBuilder::default();
        if instructions.start == 0 {
            run.frame.generated = facts.uninitialized.clone();
        }
        let effects = self.memory.frames[function].effect_range(instructions);
        for (effect, definition) in self.definitions.made_by(function, effects) {
            let place = effect.target.place;
            let killed = if effect.target.is_whole {
                self.facts_of(function, place)
            } else {
                FactSet::new()
            };
            match place {
                Place::Frame(variable) => {
                    run.frame.kill(&killed);
                    run.frame.generated.extend(facts.table.fact(variable, definition));
                }
                Place::Shared(region) => {
                    let mut write = WeightBuilder::default();
                    write.shared.killed = killed;
                    self.shared.add_writes([(region, definition)], &mut write.shared.generated);
                    self.add_escaped(Point::new(function, effect.instruction), &mut write);
                    run.frame.append(&write.frame);
                    run.shared.append(&write.shared);
                }
            }
        }
        run.finish()
    }

    fn returned(&self, call: CallId, callee: &Split) -> Split {
        let edge = self.memory.calls.edges[call];
        let caller = edge.site.function;
        let mut built = WeightBuilder::from_shared(callee);
        let bindings =
            self.memory.written_bindings(call).take_while(|_| !callee.frame.is_identity());
        let mut writes = SmallVec::<[_; 32]>::new();
        for &Binding { access_path: path, target, .. } in bindings {
            let incoming = self.frames[edge.callee].table.row(path).start;
            if target.is_whole && callee.frame.killed().contains(incoming) {
                built.part(target.place).killed.union_with(&self.facts_of(caller, target.place));
            }
            for definition in self.generated_in(edge.callee, path, callee) {
                match target.place {
                    Place::Frame(variable) => {
                        let definition = self.definitions.imported(caller, variable, definition);
                        let fact = self.frames[caller].table.fact(variable, definition);
                        built.frame.generated.extend(fact);
                    }
                    Place::Shared(region) => writes.push((region, definition)),
                }
            }
        }
        self.shared.add_writes(writes, &mut built.shared.generated);
        self.add_escaped(edge.site, &mut built);
        built.finish()
    }

    fn with_aliases(&self, function: FunctionId, weight: &Split) -> Split {
        let mut built = WeightBuilder::from_shared(weight);
        let bindings = self.memory.frames[function].written_by_any_caller();
        let writes = bindings.filter_map(|binding| {
            let Place::Shared(region) = binding.target.place else { return None };
            Some(
                self.generated_in(function, binding.access_path, weight)
                    .map(move |made| (region, made)),
            )
        });
        self.shared.add_writes(writes.flatten(), &mut built.shared.generated);
        Split { frame: weight.frame.clone(), ..built.finish() }
    }

    fn entered(&self, _call: CallId, outside: &Split) -> Split {
        Split::generating_shared(outside.shared.generated().clone())
    }

    fn outermost(&self) -> Split {
        let variables = 0..self.memory.shared.len() as u32;
        let initial = variables.filter_map(|it| self.shared.table.fact(it, DefinitionId::INITIAL));
        Split::generating_shared(initial.collect())
    }

    fn frame_boundary(&self, function: FunctionId) -> Split {
        let named = self.memory.named_access_paths(self.program, function);
        Split::generating_in_frame(
            named.map(|path| self.frames[function].table.row(path).start).collect(),
        )
    }

    fn thread_start(&self) -> Split {
        let mut built = WeightBuilder::default();
        built.shared.killed = self.shared.killed_with(&self.memory.thread_private);
        built.shared.generated = self.outermost().shared.generated().clone();
        // A thread-local whose address has escaped is not killed, but it does get its initial value.
        built.shared.generated.intersect_with(&self.shared.killed_with(&thread_locals(self.flow)));
        built.finish()
    }

    fn interference(&self, parallel: Parallel) -> Split {
        let (memory, nodes) = (self.memory, &self.flow.nodes_of(parallel));
        let mut writes = Vec::new();
        let mut add = |place: Place, definition: DefinitionId| {
            if let Place::Shared(region) = place {
                writes.push((region, definition));
            }
        };
        for node in nodes.iter().map(|&node| &self.flow.graph.nodes[node]) {
            let effects = memory.frames[node.function].effect_range(node.instructions.clone());
            self.definitions
                .made_by(node.function, effects)
                .for_each(|(effect, made)| add(effect.target.place, made));
        }
        for call in self.flow.calls_binding_for(nodes) {
            for binding in memory.written_bindings(call) {
                let made = self
                    .definitions
                    .of_access_path(memory.calls.edges[call].callee, binding.access_path);
                made.iter().for_each(|&made| add(binding.target.place, made));
            }
        }
        let mut written = FactSet::new();
        self.shared.add_writes(writes, &mut written);
        written.subtract(&self.shared.killed_with(&memory.thread_private));
        Split::generating_shared(written)
    }

    fn escaped(&self, point: Point, interference: &Split) -> Split {
        let mut built = WeightBuilder::from_shared(interference);
        self.add_escaped(point, &mut built);
        Split::generating_in_frame(built.frame.generated)
    }

    fn shared_facts(&self, weight: &Split) -> FactSet {
        weight.shared.generated().clone()
    }

    fn frame_facts(&self, _function: FunctionId, weight: &Split) -> FactSet {
        weight.frame.generated().clone()
    }
}
