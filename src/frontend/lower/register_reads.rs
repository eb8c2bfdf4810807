//! Inserts loads for the source variables that optimised code keeps in SSA registers.
//!
//! Each such variable gets a local, and its debug records become stores to that local. Before each
//! use of a value, every variable that may hold the value is loaded. If the optimiser moved the use
//! past the variable's next assignment, the load goes before that assignment. The running time is
//! proportional to the total size of the values' live ranges.

use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use crate::program::*;

/// Limits the blocks searched for a variable's value, and the variables considered for one phi.
const MAX_SEARCH: usize = 256;

/// A store into a local that stands for a variable in a register.
#[derive(Clone)]
pub(super) struct Assignment {
    pub position: InstructionId,
    pub local: LocalId,
    /// The value that is assigned to the whole local, or `Operand::Opaque` if it is unknown.
    pub value: Operand,
    /// The values from which the debug record computes the variable.
    pub sources: SmallVec<[Operand; 1]>,
}

/// Inserts the loads and removes redundant stores. `assignments` must be in instruction order.
pub(super) fn insert(function: &mut Function, assignments: &[Assignment]) {
    if assignments.is_empty() {
        return;
    }
    let is_named = |assignment: &&Assignment| function.locals[assignment.local].variable.is_some();
    let mut holders = Holders::new(function);
    assignments.iter().filter(is_named).for_each(|assignment| holders.add(assignment.clone()));
    holders.add_merges();
    let removed = assignments.iter().filter(|it| !is_named(it) || holders.changes_nothing(it));
    let removed: FxHashSet<_> = removed.map(|assignment| assignment.position).collect();
    let mut reads = Vec::new();
    for (value, uses) in holders.uses(assignments) {
        let range = holders.live_range(value, uses);
        let mut visited = FxHashSet::default();
        for &holder in &holders.holders[&value] {
            holders.follow(holder, &range, &mut visited, &mut reads);
        }
    }
    reads.sort_unstable();
    reads.dedup();
    rebuild(function, &reads, &removed);
}

struct Holders<'a> {
    function: &'a Function,
    block_of: IndexVec<InstructionId, BlockId>,
    definitions: IndexVec<Register, Option<InstructionId>>,
    successors: IndexVec<BlockId, Vec<BlockId>>,
    predecessors: IndexVec<BlockId, Vec<BlockId>>,
    /// Each variable's assignments, in instruction order.
    assignments: IndexVec<LocalId, Vec<Assignment>>,
    /// For each value, the variables that it is assigned to, with the position of each assignment.
    holders: FxHashMap<Operand, Vec<(LocalId, InstructionId)>>,
}

struct LiveRange {
    value: Operand,
    /// The instructions that use the value, ascending.
    uses: Vec<InstructionId>,
    live_in: FxHashSet<BlockId>,
    live_out: FxHashSet<BlockId>,
}

impl<'a> Holders<'a> {
    fn new(function: &'a Function) -> Self {
        let mut holders = Self {
            function,
            block_of: IndexVec::with_capacity(function.instructions.len()),
            definitions: index_vec![None; function.registers.len()],
            successors: index_vec![Vec::new(); function.blocks.len()],
            predecessors: index_vec![Vec::new(); function.blocks.len()],
            assignments: index_vec![Vec::new(); function.locals.len()],
            holders: FxHashMap::default(),
        };
        for block in function.blocks.indices() {
            for instruction in &function.instructions.raw[function.block_range(block)] {
                let position = holders.block_of.push(block);
                if let Some(result) = instruction.result {
                    holders.definitions[result] = Some(position);
                }
                for target in
                    instruction.op.targets().iter().copied().chain(landing(&instruction.op))
                {
                    holders.successors[block].push(target);
                    holders.predecessors[target].push(block);
                }
            }
        }
        holders
    }

    fn add(&mut self, assignment: Assignment) {
        let Assignment { local, position, .. } = assignment;
        for &source in &assignment.sources {
            if matches!(source, Operand::Register(_) | Operand::Local(_)) {
                self.holders.entry(source).or_default().push((local, position));
            }
        }
        let all = &mut self.assignments[local];
        all.insert(all.partition_point(|it| it.position < position), assignment);
    }

    /// If a variable holds a phi's operand on each incoming edge, it holds the phi's result, even
    /// where no debug record says so. The variable counts as assigned at the phi, without a store.
    fn add_merges(&mut self) {
        for (position, instruction) in self.function.instructions.iter_enumerated() {
            let (Op::Phi(incoming), Some(result)) = (&instruction.op, instruction.result) else {
                continue;
            };
            let value = Operand::Register(result);
            let of_operand = incoming.iter().find_map(|(_, operand)| self.holders.get(operand));
            let holders = self.holders.get(&value).into_iter().chain(of_operand).flatten();
            let mut candidates: Vec<LocalId> =
                holders.take(MAX_SEARCH).map(|&(local, _)| local).collect();
            candidates.sort_unstable();
            candidates.dedup();
            for local in candidates {
                if incoming
                    .iter()
                    .all(|&(from, operand)| self.holds(local, operand, from, self.end(from)))
                {
                    self.add(Assignment { position, local, value, sources: smallvec![value] });
                }
            }
        }
    }

    fn end(&self, block: BlockId) -> InstructionId {
        InstructionId::new(self.function.block_range(block).end)
    }

    fn definition(&self, value: Operand) -> Option<InstructionId> {
        match value {
            Operand::Register(register) => self.definitions[register],
            _ => None,
        }
    }

    /// The uses of each value that a variable holds. A phi uses its operand in the predecessor.
    fn uses(&self, assignments: &[Assignment]) -> FxHashMap<Operand, Vec<InstructionId>> {
        let instructions = &self.function.instructions;
        let mut uses: FxHashMap<_, Vec<_>> = FxHashMap::default();
        let mut note = |value, position| {
            if self.holders.contains_key(&value) {
                uses.entry(value).or_default().push(position);
            }
        };
        let mut stores = assignments.iter().peekable();
        for (position, instruction) in instructions.iter_enumerated() {
            if stores.next_if(|store| store.position == position).is_some() {
                continue;
            }
            let Op::Phi(incoming) = &instruction.op else {
                instruction.op.for_each_operand(|value| note(value, position));
                continue;
            };
            for &(block, value) in incoming {
                let last = self.end(block) - 1;
                let unwinds = last > self.function.blocks[block]
                    && landing(&instructions[last - 1].op) == Some(self.block_of[position]);
                note(value, last - usize::from(unwinds));
            }
        }
        uses
    }

    fn live_range(&self, value: Operand, mut uses: Vec<InstructionId>) -> LiveRange {
        uses.sort_unstable();
        let home = self.definition(value).map(|position| self.block_of[position]);
        let mut pending: Vec<BlockId> =
            uses.iter().map(|&position| self.block_of[position]).collect();
        let (mut live_in, mut live_out) = (FxHashSet::default(), FxHashSet::default());
        while let Some(block) = pending.pop() {
            if Some(block) != home && live_in.insert(block) {
                pending.extend(
                    self.predecessors[block].iter().filter(|&&earlier| live_out.insert(earlier)),
                );
            }
        }
        LiveRange { value, uses, live_in, live_out }
    }

    /// Walks forward from an assignment to `local`, and records each use of the assigned value as a
    /// read of `local`, until `local` is reassigned.
    fn follow(
        &self,
        (local, position): (LocalId, InstructionId),
        range: &LiveRange,
        visited: &mut FxHashSet<(LocalId, BlockId)>,
        reads: &mut Vec<(InstructionId, LocalId)>,
    ) {
        let all = &self.assignments[local];
        let mut pending = vec![position + 1];
        while let Some(start) = pending.pop() {
            let block = self.block_of[start];
            let end = self.end(block);
            let next = all
                .get(all.partition_point(|it| it.position < start))
                .filter(|it| it.position < end);
            let stop = next.map_or(end, |next| next.position);
            let [first, last] =
                [start, stop].map(|bound| range.uses.partition_point(|&at| at < bound));
            reads.extend(range.uses[first..last].iter().map(|&position| (position, local)));
            match next {
                // The next assignment is a phi, whose use of the value already counts as a read.
                Some(_) if matches!(self.function.instructions[stop].op, Op::Phi(_)) => {}
                Some(next) => {
                    let is_used_later = range.live_out.contains(&block)
                        || range.uses.get(last).is_some_and(|&at| at < end);
                    if is_used_later && !next.sources.contains(&range.value) {
                        reads.push((stop, local));
                    }
                }
                None => {
                    let onward =
                        self.successors[block].iter().filter(|it| range.live_in.contains(it));
                    let fresh = onward.filter(|&&successor| visited.insert((local, successor)));
                    pending.extend(fresh.map(|&successor| self.function.blocks[successor]));
                }
            }
        }
    }

    /// Whether the variable already holds the assigned value. That is common: debug records are
    /// often repeated, or assign a variable the phi that merges its earlier values.
    fn changes_nothing(&self, &Assignment { position, local, value, .. }: &Assignment) -> bool {
        matches!(value, Operand::Register(_))
            && self.holds(local, value, self.block_of[position], position)
    }

    /// Whether the variable surely holds the value just before this position of the block.
    fn holds(
        &self,
        local: LocalId,
        value: Operand,
        block: BlockId,
        position: InstructionId,
    ) -> bool {
        let all = &self.assignments[local];
        let mut visited = FxHashSet::default();
        let mut pending = vec![(block, position)];
        while let Some((block, before)) = pending.pop() {
            let last = all[..all.partition_point(|it| it.position < before)].last();
            let earlier = &self.predecessors[block];
            match last.filter(|last| self.block_of[last.position] == block) {
                Some(last) if last.value == value && value != Operand::Opaque => {}
                None if block != 0 && visited.len() + earlier.len() <= MAX_SEARCH => {
                    let fresh = earlier.iter().filter(|&&it| visited.insert(it));
                    pending.extend(fresh.map(|&block| (block, self.end(block))));
                }
                _ => return false,
            }
        }
        true
    }
}

fn landing(op: &Op) -> Option<BlockId> {
    match op {
        Op::Call(call) => call.landing,
        Op::Unwind { landing } => *landing,
        _ => None,
    }
}

/// Rewrites the function with the new loads. `reads` lists (position, local) in ascending order;
/// each load of `local` goes just before the instruction at `position`.
fn rebuild(
    function: &mut Function,
    reads: &[(InstructionId, LocalId)],
    removed: &FxHashSet<InstructionId>,
) {
    // Inserting loads invalidates lifetime ranges, but optimised code has `llvm.lifetime` instead.
    function.locals.iter_mut().for_each(|local| local.lifetime = None);
    let capacity = function.instructions.len() + reads.len();
    let old = std::mem::replace(&mut function.instructions, IndexVec::with_capacity(capacity));
    let mut reads = reads.iter().peekable();
    let mut starts = function.blocks.iter_mut().peekable();
    for (position, instruction) in old.into_iter_enumerated() {
        if let Some(start) = starts.next_if(|start| **start == position) {
            *start = function.instructions.next_idx();
        }
        while let Some(&(_, local)) = reads.next_if(|read| read.0 == position) {
            let op =
                Op::Load { address: Operand::Local(local), access: whole(&function.locals[local]) };
            let result = Some(function.registers.push(ValueType::Other));
            function.instructions.push(Instruction { op, result, location: instruction.location });
        }
        if !removed.contains(&position) {
            function.instructions.push(instruction);
        }
    }
}

pub(super) fn whole(local: &Local) -> Access {
    Access::new(local.size.and_then(|size| size.try_into().ok()).unwrap_or(u32::MAX), Mode::Plain)
}
