//! The best-first search for a path to an uninitialized read. It forks at each branch that the
//! tracked values do not decide, prefers the states nearest to a read, and skips repeated states.

use std::cmp::Reverse;
use std::collections::{BTreeMap, VecDeque};
use std::hash::BuildHasher;

use fixedbitset::FixedBitSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::control_flow::Choice;
use super::executor::{Executor, Halt};
use super::query::Reads;
use super::symbolic_state::{Frame, State};
use crate::graph::Adjacency;
use crate::program::{BlockId, InstructionId, Point};

/// The most states explored at one branch with one call stack. This bounds loop unrolling.
const MAX_STATES: usize = 48;

pub(super) enum Outcome {
    Found(Candidate),
    /// More loads and stores are now tracked, so the search must restart.
    Refined,
    Nothing {
        is_complete: bool,
    },
    OverBudget,
}

/// A path to a read that has not yet been validated against all of its branch conditions.
pub(super) struct Candidate {
    pub choices: Vec<Choice>,
    pub read: Point,
    pub is_written_elsewhere: bool,
}

/// The control-flow choices of all explored paths, as a tree. Each entry has its parent's index.
#[derive(Default)]
struct ChoiceTree(Vec<(Choice, Option<u32>)>);

/// A read of an uninitialized array element, held until it is known whether other paths write it.
struct ElementRead {
    last: Option<u32>,
    /// The current instruction of the function that creates the array: the read, or a call to it.
    site: InstructionId,
    read: Point,
    bit: i64,
}

/// The control-flow graph of the function that creates the variable. Edges into the block that
/// creates it are omitted, because taking one starts a new lifetime of the variable.
struct Blocks {
    successors: Adjacency,
    predecessors: Adjacency,
}

/// The worklist of states. Priority goes to the longest match with a target read's call stack, then
/// to the fewest blocks from the next instruction on that call stack, then to the oldest state.
#[derive(Default)]
struct Queue {
    waiting: BTreeMap<Rank, VecDeque<(State, Option<u32>)>>,
}

type Rank = (Reverse<usize>, u32);

impl Queue {
    fn push(&mut self, executor: &Executor, state: State, last: Option<u32>) {
        let mut rank = (Reverse(0), u32::MAX);
        for (depth, point) in state.stack().enumerate() {
            let block = executor.function(point).block_of(point.instruction);
            let Some(distance) =
                executor.distances.get(&point.function).map(|it| it[block.index()])
            else {
                break;
            };
            if distance == u32::MAX {
                break;
            }
            rank = (Reverse(depth + 1), distance);
            if !executor.is_on_read_stack(&state, depth + 1) {
                break;
            }
        }
        self.waiting.entry(rank).or_default().push_back((state, last));
    }

    fn pop(&mut self) -> Option<(State, Option<u32>)> {
        let mut first = self.waiting.first_entry()?;
        let next = first.get_mut().pop_front();
        if first.get().is_empty() {
            first.remove();
        }
        next
    }
}

impl ChoiceTree {
    fn add(&mut self, choice: Choice, before: Option<u32>) -> Option<u32> {
        self.0.push((choice, before));
        Some(self.0.len() as u32 - 1)
    }

    fn choices(&self, last: Option<u32>) -> Vec<Choice> {
        let entries = std::iter::successors(last, |&it| self.0[it as usize].1);
        let mut choices: Vec<Choice> = entries.map(|it| self.0[it as usize].0).collect();
        choices.reverse();
        choices
    }
}

impl Executor<'_> {
    pub(super) fn search(&mut self) -> Outcome {
        let blocks = self.control_flow();
        let function = &self.program.functions[self.question.function];
        let mut sites: Vec<u32> =
            self.question.sites.iter().map(|&it| function.block_of(it).raw()).collect();
        self.useful_blocks[1] = blocks.predecessors.reachable_from(sites.iter().copied());
        self.ever_written.clear();
        let (mut tree, mut element_reads) = (ChoiceTree::default(), Vec::new());
        let (mut seen, mut counts) = (FxHashSet::default(), FxHashMap::<u64, usize>::default());
        let (mut queue, start) = (Queue::default(), self.start());
        queue.push(self, start, None);
        let mut is_complete = true;
        while let Some((mut state, mut last)) = queue.pop() {
            let halt = loop {
                if self.steps > self.question.budget {
                    return Outcome::OverBudget;
                }
                if let Err(halt) = self.advance(&mut state) {
                    break halt;
                }
                let choices = self.choices(&state);
                if let [only] = choices[..] {
                    last = tree.add(only, last);
                    match self.take(&mut state, only) {
                        Ok(()) => continue,
                        Err(halt) => break halt,
                    }
                }
                self.drop_unused_facts(&mut state);
                if choices.is_empty() || !seen.insert(state.fingerprint()) {
                    break Halt::End;
                }
                let stack: SmallVec<[Point; 8]> = state.stack().collect();
                let count = counts.entry(FxBuildHasher.hash_one(stack)).or_default();
                *count += 1;
                // Hitting the limit suggests a loop whose bound is not tracked yet, so refine.
                if *count == MAX_STATES && self.learn_from(&tree.choices(last), None) {
                    return Outcome::Refined;
                }
                if *count > MAX_STATES {
                    break Halt::Unknown;
                }
                let mut halt = Halt::End;
                for choice in choices {
                    let mut next = state.clone();
                    match self.take(&mut next, choice) {
                        Ok(()) => queue.push(self, next, tree.add(choice, last)),
                        Err(Halt::Unknown) => halt = Halt::Unknown,
                        Err(_) => {}
                    }
                }
                break halt;
            };
            let (site, read) = (state.frames[0].point.instruction, state.point());
            match (halt, self.question.reads) {
                (Halt::End | Halt::Contradiction, _) => {}
                (Halt::Read(_), Reads::OfElements { .. })
                    if element_reads.is_empty() && self.learn_from(&tree.choices(last), None) =>
                {
                    return Outcome::Refined;
                }
                (Halt::Read(bit), Reads::OfElements { .. }) => {
                    element_reads.push(ElementRead { last, site, read, bit })
                }
                (Halt::Read(_), _) => {
                    let (choices, is_written_elsewhere) = (tree.choices(last), false);
                    return Outcome::Found(Candidate { choices, read, is_written_elsewhere });
                }
                (Halt::UnknownIndex(_), _) if self.learn_from(&tree.choices(last), Some(read)) => {
                    return Outcome::Refined;
                }
                (Halt::Written, Reads::OfElements { is_scalar: true, .. })
                    if self.refute(&tree.choices(last)) =>
                {
                    return Outcome::Refined;
                }
                // The path stopped at a write or at unmodelled code, which may have initialised any
                // element of the checked array. Drop the reads that are reachable from here.
                (_, Reads::OfElements { .. }) => {
                    let after = self.blocks_after(&blocks, &state, site);
                    sites.retain(|&site| !after.contains(site as usize));
                    self.useful_blocks[1] =
                        blocks.predecessors.reachable_from(sites.iter().copied());
                    is_complete = false;
                    if sites.is_empty() {
                        break;
                    }
                }
                (Halt::Written, _) => {}
                (Halt::Unknown | Halt::UnknownIndex(_), _) => is_complete = false,
            }
        }
        element_reads.retain(|it| sites.contains(&function.block_of(it.site).raw()));
        self.choose(&element_reads, &tree).map_or(Outcome::Nothing { is_complete }, Outcome::Found)
    }

    /// The blocks that the path may still execute, including its current block.
    fn blocks_after(&self, blocks: &Blocks, state: &State, here: InstructionId) -> FixedBitSet {
        let function = &self.program.functions[self.question.function];
        let from = self.creation.filter(|_| !state.is_created).unwrap_or(here);
        blocks.successors.reachable_from([function.block_of(from).raw()])
    }

    /// Picks the read to report, preferring one of an element that no path writes.
    fn choose(&self, element_reads: &[ElementRead], tree: &ChoiceTree) -> Option<Candidate> {
        let with_maybes =
            matches!(self.question.reads, Reads::OfElements { with_maybes: true, .. });
        let is_written =
            |it: &ElementRead| self.ever_written.iter().any(|bits| bits.contains(&it.bit));
        let chosen = element_reads.iter().min_by_key(|it| is_written(it))?;
        (with_maybes || !is_written(chosen)).then(|| Candidate {
            choices: tree.choices(chosen.last),
            read: chosen.read,
            is_written_elsewhere: is_written(chosen),
        })
    }

    /// Builds the control-flow graph, and marks the blocks that lead to the variable's creation. If
    /// the creation is in a loop, the search starts at the loop header, skipping all earlier code.
    fn control_flow(&mut self) -> Blocks {
        let function = &self.program.functions[self.question.function];
        let (count, edges) = (function.blocks.len(), function.edges());
        let own = self.creation.map_or(0, |it| function.block_of(it).raw());
        let heads = edges.iter().filter(|&&(from, to)| to <= own && own <= from).map(|edge| edge.1);
        let head = heads.max().unwrap_or(0);
        let forwards = edges.iter().filter(|&&(from, to)| from >= head && from < own && to != head);
        self.useful_blocks[0] =
            Adjacency::new(count, forwards.map(|&(from, to)| (to, from))).reachable_from([own]);
        let kept = edges.iter().copied().filter(|edge| edge.1 != own);
        Blocks {
            successors: Adjacency::new(count, kept.clone()),
            predecessors: Adjacency::new(count, kept.map(|(from, to)| (to, from))),
        }
    }

    pub(super) fn start(&mut self) -> State {
        let function = self.question.function;
        let first = BlockId::new(self.useful_blocks[0].minimum().unwrap_or(0));
        let point = Point::new(function, self.program.functions[function].blocks[first]);
        let aliases = self.question.in_frame.clone().collect();
        let is_created = self.creation.is_none();
        let subject = (self.subject, self.question.bits.clone());
        State {
            frames: smallvec![Frame { point, call: None, registers: SmallVec::new(), aliases }],
            cells: Vec::new(),
            facts: SmallVec::new(),
            unwritten: is_created.then_some(subject).into_iter().collect(),
            is_created,
            has_escaped: false,
        }
    }
}
