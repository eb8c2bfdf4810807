//! Numbers the expressions as facts, and finds where each is computed and which writes kill it.

use std::ops::Range;
use std::sync::OnceLock;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::terms::{TermId, Terms};
use crate::algebra::FactSet;
use crate::analyses::flow::Flow;
use crate::analyses::framework::aliases::Aliases;
use crate::analyses::framework::witness_oracle::Cell;
use crate::memory::{EscapedLocal, EscapedLocals, Memory, Period, Rank, RegionId};
use crate::program::{FunctionId, InstructionId};

/// All tracked expressions: in `shared` if they use only globals, else per function in `frames`.
pub(super) struct Table {
    pub terms: Terms,
    pub shared: Facts,
    pub frames: IndexVec<FunctionId, FrameTable>,
    /// For each region (a set of non-local variables), the facts in `shared` that a write kills.
    pub of_region: IndexVec<RegionId, FactSet>,
}

#[derive(Default)]
pub(super) struct Facts {
    pub terms: Vec<TermId>,
    /// Maps each non-local variable to the facts that a write to it kills.
    pub of_shared: EscapedLocals,
    pub spelling: OnceLock<Spelling>,
}

/// The expressions as source text. Those that differ only in type print alike and are listed once.
#[derive(Default)]
pub(super) struct Spelling {
    /// For each fact, the index of its source text in `subjects`.
    pub subject_of: Vec<u32>,
    pub subjects: Vec<(String, Vec<u32>)>,
}

#[derive(Default)]
pub(super) struct FrameTable {
    pub facts: Facts,
    /// The facts that a write to each frame variable kills.
    pub of_variable: Vec<FactSet>,
    computations: Vec<Computation>,
}

#[derive(Clone, Copy)]
pub(super) struct Computation {
    pub instruction: InstructionId,
    pub fact: u32,
    pub is_shared: bool,
}

impl Table {
    pub(super) fn new(flow: &Flow, aliases: &Aliases<'_>) -> Self {
        let _span = tracing::info_span!("expressions").entered();
        let (mut terms, mut shared) = (Terms::default(), Facts::default());
        let mut frames: IndexVec<FunctionId, FrameTable> =
            flow.memory.frames.iter().map(|_| FrameTable::default()).collect();
        let mut numbers = FxHashMap::default();
        for &function in &flow.memory.calls.functions {
            let frame = &mut frames[function];
            for node in flow.graph.runs_of(function).filter(|&node| flow.reaches_node(node)) {
                terms.find_in(flow, aliases, node, |instruction, id, term, is_steady| {
                    let is_shared = term.variables.iter().all(|it| matches!(it, Cell::Shared(_)));
                    let facts = if is_shared { &mut shared.terms } else { &mut frame.facts.terms };
                    let fact = *numbers.entry(id).or_insert_with(|| {
                        facts.push(id);
                        facts.len() as u32 - 1
                    });
                    if is_steady {
                        frame.computations.push(Computation { instruction, fact, is_shared });
                    }
                });
            }
            frame.index(&flow.memory, aliases, function, &terms);
        }
        shared.of_shared = EscapedLocals::new(shared.over_globals(&terms).collect());
        let of_region =
            flow.memory.regions.iter().map(|region| shared.killed_by(region, Rank::FIRST));
        tracing::debug!(shared = shared.terms.len(), all = numbers.len());
        Self { of_region: of_region.collect(), terms, shared, frames }
    }
}

impl Facts {
    /// The facts that a write to these non-local variables kills. `rank` is the write's position in
    /// its function, which determines the locals that have escaped by then.
    pub(super) fn killed_by(&self, written: &FactSet, rank: Rank) -> FactSet {
        let mut killed = FactSet::new();
        self.of_shared.add_implied(written, rank, &mut killed);
        killed
    }

    fn operands<'a>(&'a self, terms: &'a Terms) -> impl Iterator<Item = (Cell, u32)> + 'a {
        let facts = self.terms.iter().zip(0..);
        facts.flat_map(|(&id, fact)| terms.all[id].variables.iter().map(move |&it| (it, fact)))
    }

    fn over_globals<'a>(&'a self, terms: &'a Terms) -> impl Iterator<Item = EscapedLocal> + 'a {
        self.operands(terms).filter_map(|(cell, fact)| match cell {
            Cell::Shared(shared) => {
                Some(EscapedLocal { shared, during: Period::ALWAYS, frame: fact })
            }
            Cell::Frame(_) => None,
        })
    }
}

impl FrameTable {
    pub(super) fn computed_in(&self, instructions: &Range<InstructionId>) -> &[Computation] {
        let before = |limit| self.computations.partition_point(|it| it.instruction < limit);
        &self.computations[before(instructions.start)..before(instructions.end)]
    }

    fn index(
        &mut self,
        memory: &Memory,
        aliases: &Aliases<'_>,
        function: FunctionId,
        terms: &Terms,
    ) {
        let frame = &memory.frames[function];
        self.of_variable = vec![FactSet::new(); frame.variables.len()];
        for (cell, fact) in self.facts.operands(terms) {
            if let Cell::Frame(variable) = cell {
                self.of_variable[variable as usize].insert(fact);
            }
        }
        let over_escaped_locals = frame.escaped_locals.iter().flat_map(|&local| {
            let facts = self.of_variable[local.frame as usize].iter();
            facts.map(move |frame| EscapedLocal { frame, ..local })
        });
        let escaped_locals = self.facts.over_globals(terms).chain(over_escaped_locals).collect();
        self.facts.of_shared = EscapedLocals::new(escaped_locals);
        let over_globals: Vec<EscapedLocal> = self.facts.over_globals(terms).collect();
        for (killed, path) in self.of_variable[..frame.access_paths.len()].iter_mut().zip(0..) {
            let behind = aliases.behind(function, path);
            let reached = over_globals.iter().filter(|it| behind.contains(it.shared));
            killed.extend(reached.map(|it| it.frame));
        }
    }
}
