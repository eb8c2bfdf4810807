//! Tracks the instructions at which a local's address may already have escaped its function.
//!
//! An escaping local has two names: a *frame* variable for accesses by name, and a *shared*
//! variable for accesses through pointers. After `g = &a`, a write of the shared `a` through `*g`
//! also writes the frame's `a`. Before that assignment, the two are independent.

use std::ops::Range;

use crate::algebra::FactSet;
use crate::graph::{Adjacency, components};
use crate::program::{Function, InstructionId, Op};

/// The two names of an escaped local. Within `during`, a fact about `shared` holds for `frame` too.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct EscapedLocal {
    pub shared: u32,
    pub during: Period,
    pub frame: u32,
}

/// The instructions in a local's lifetime whose [`Rank`] is at least that of its first escape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Period {
    lifetime: (u32, u32),
    from: u32,
}

/// An instruction, with its place in the order of [`rank_instructions`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rank {
    pub(super) order: u32,
    pub(super) instruction: InstructionId,
}

impl Rank {
    pub(crate) const FIRST: Self =
        Self { order: 0, instruction: InstructionId::from_raw_unchecked(0) };
}

impl Period {
    pub(crate) const ALWAYS: Self = Self { lifetime: (0, u32::MAX), from: 0 };

    pub(super) fn new(lifetime: Option<Range<InstructionId>>, from: u32) -> Self {
        let lifetime = lifetime.map(|range| (range.start.raw(), range.end.raw()));
        Self { lifetime: lifetime.unwrap_or(Self::ALWAYS.lifetime), from }
    }

    pub(crate) fn contains(self, rank: Rank) -> bool {
        self.from <= rank.order
            && (self.lifetime.0..self.lifetime.1).contains(&rank.instruction.raw())
    }
}

/// One function's escaped locals, indexed to translate dataflow facts from shared to frame names.
#[derive(Debug, Default)]
pub(crate) struct EscapedLocals {
    /// For each shared variable and lifetime, a list of (rank, frame variables) in ascending rank.
    /// From that rank on, a fact about the shared variable also holds for those frame variables.
    steps: Vec<(EscapedLocal, Vec<(u32, FactSet)>)>,
}

impl EscapedLocals {
    pub(crate) fn new(mut all: Vec<EscapedLocal>) -> Self {
        all.sort_unstable();
        let of_one_fact = |escaped_locals: &[EscapedLocal]| {
            let mut implied = FactSet::new();
            let steps = escaped_locals.chunk_by(|a, b| a.during == b.during).map(|step| {
                implied.extend(step.iter().map(|escaped_local| escaped_local.frame));
                (step[0].during.from, implied.clone())
            });
            (escaped_locals[0], steps.collect())
        };
        let key = |it: &EscapedLocal| (it.shared, it.during.lifetime);
        Self { steps: all.chunk_by(|a, b| key(a) == key(b)).map(of_one_fact).collect() }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.steps.is_empty()
    }

    /// Adds the frame facts that `shared` implies at an instruction of this rank.
    pub(crate) fn add_implied(&self, shared: &FactSet, rank: Rank, frame: &mut FactSet) {
        if shared.is_empty() {
            return;
        }
        let applies =
            |first: &EscapedLocal| first.during.contains(rank) && shared.contains(first.shared);
        for (_, steps) in self.steps.iter().filter(|(first, _)| applies(first)) {
            if let Some((_, implied)) =
                steps[..steps.partition_point(|&(from, _)| from <= rank.order)].last()
            {
                frame.union_with(implied);
            }
        }
    }
}

/// Ranks the instructions in topological order, giving all instructions of a loop the same rank. No
/// instruction can run after an instruction of higher rank.
pub(super) fn rank_instructions(function: &Function) -> Vec<u32> {
    let mut ranks = vec![0; function.instructions.len()];
    if function.instructions.iter().any(|it| matches!(it.op, Op::SetJump)) {
        return ranks;
    }
    let edges = function.edges();
    let component = components(&Adjacency::new(function.blocks.len(), edges.iter().copied()));
    let mut is_loop = vec![false; function.blocks.len()];
    for (from, to) in edges {
        is_loop[component[from as usize] as usize] |=
            component[from as usize] == component[to as usize];
    }
    let mut blocks: Vec<_> = function.blocks.indices().collect();
    blocks.sort_by_key(|block| component[block.index()]);
    let mut rank = 0;
    for members in blocks.chunk_by(|a, b| component[a.index()] == component[b.index()]) {
        for index in members.iter().flat_map(|&block| function.block_range(block)) {
            ranks[index] = rank;
            rank += u32::from(!is_loop[component[members[0].index()] as usize]);
        }
        rank += 1;
    }
    ranks
}
