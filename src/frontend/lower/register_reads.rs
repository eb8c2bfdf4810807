//! Makes the reads of variables that optimised code keeps in registers.
//!
//! Each such variable has a local, into which its debug records store. A use of a value loads
//! every variable that may hold it there. If the optimiser has moved a use past the variable's next
//! assignment, the load stands just before that. The cost is the sum of the values' live ranges.

use index_vec::{IndexVec, index_vec};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::program::*;

/// How many blocks are searched for the assignment that an operand of a phi comes from.
const MAX_SEARCH: usize = 256;

/// A store into a local that stands for a variable in a register.
pub(super) struct Assignment {
    pub position: InstructionId,
    pub local: LocalId,
    /// The values in which the variable now lives.
    pub sources: Vec<Operand>,
}

/// Adds the loads, and removes the stores that assign nothing. `assignments` are in order.
pub(super) fn insert(function: &mut Function, assignments: &[Assignment]) {
    if assignments.is_empty() {
        return;
    }
    let flow = Flow::new(function, assignments);
    let mut holders: FxHashMap<Operand, Vec<&Assignment>> = FxHashMap::default();
    let mut removed = FxHashSet::default();
    for assignment in assignments {
        let is_named = function.locals[assignment.local].variable.is_some();
        if !is_named || flow.only_merges(assignment) {
            removed.insert(assignment.position);
        }
        for &source in assignment.sources.iter().filter(|_| is_named) {
            holders.entry(source).or_default().push(assignment);
        }
    }
    let mut reads = Vec::new();
    for (value, uses) in flow.uses(assignments, &holders) {
        let range = flow.live_range(value, uses);
        let mut visited = FxHashSet::default();
        for assignment in &holders[&value] {
            flow.follow(assignment, &range, &mut visited, &mut reads);
        }
    }
    reads.sort_unstable();
    reads.dedup();
    rebuild(function, &reads, &removed);
}

struct Flow<'a> {
    function: &'a Function,
    block_of: IndexVec<InstructionId, BlockId>,
    definitions: IndexVec<Register, Option<InstructionId>>,
    successors: IndexVec<BlockId, Vec<BlockId>>,
    predecessors: IndexVec<BlockId, Vec<BlockId>>,
    assignments: IndexVec<LocalId, Vec<&'a Assignment>>,
}

struct LiveRange {
    value: Operand,
    /// Ascending.
    uses: Vec<InstructionId>,
    live_in: FxHashSet<BlockId>,
    live_out: FxHashSet<BlockId>,
}

impl<'a> Flow<'a> {
    fn new(function: &'a Function, assignments: &'a [Assignment]) -> Self {
        let mut flow = Self {
            function,
            block_of: IndexVec::with_capacity(function.instructions.len()),
            definitions: index_vec![None; function.registers.len()],
            successors: index_vec![Vec::new(); function.blocks.len()],
            predecessors: index_vec![Vec::new(); function.blocks.len()],
            assignments: index_vec![Vec::new(); function.locals.len()],
        };
        for block in function.blocks.indices() {
            for instruction in &function.instructions.raw[function.block_range(block)] {
                let position = flow.block_of.push(block);
                if let Some(result) = instruction.result {
                    flow.definitions[result] = Some(position);
                }
                for target in
                    instruction.op.targets().iter().copied().chain(landing(&instruction.op))
                {
                    flow.successors[block].push(target);
                    flow.predecessors[target].push(block);
                }
            }
        }
        for assignment in assignments {
            flow.assignments[assignment.local].push(assignment);
        }
        flow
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

    /// Where each held value is used. A phi uses its operand where control leaves for it.
    fn uses(
        &self,
        assignments: &[Assignment],
        holders: &FxHashMap<Operand, Vec<&Assignment>>,
    ) -> FxHashMap<Operand, Vec<InstructionId>> {
        let instructions = &self.function.instructions;
        let mut uses: FxHashMap<_, Vec<_>> = FxHashMap::default();
        let mut note = |value, position| {
            if matches!(value, Operand::Register(_) | Operand::Local(_))
                && holders.contains_key(&value)
            {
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

    /// Walks on from an assignment for as long as the variable holds the value and that is live.
    fn follow(
        &self,
        assignment: &Assignment,
        range: &LiveRange,
        visited: &mut FxHashSet<(LocalId, BlockId)>,
        reads: &mut Vec<(InstructionId, LocalId)>,
    ) {
        let local = assignment.local;
        let all = &self.assignments[local];
        let mut pending = vec![assignment.position + 1];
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

    /// Whether it assigns a phi whose operands the variable already holds on each way in. The
    /// assignments that the source has are then those on the way.
    fn only_merges(&self, assignment: &Assignment) -> bool {
        let block = self.block_of[assignment.position];
        let Some(phi) = self.stored(assignment).and_then(|value| self.definition(value)) else {
            return false;
        };
        let Op::Phi(incoming) = &self.function.instructions[phi].op else { return false };
        let earlier = self.last_assignment(assignment.local, block, assignment.position);
        self.block_of[phi] == block
            && earlier.is_none()
            && incoming.iter().all(|&(from, value)| self.holds_after(assignment.local, value, from))
    }

    fn holds_after(&self, local: LocalId, value: Operand, block: BlockId) -> bool {
        let mut visited = FxHashSet::from_iter([block]);
        let mut pending = vec![block];
        while let Some(block) = pending.pop() {
            match self.last_assignment(local, block, self.end(block)) {
                Some(last) if self.stored(last) == Some(value) => {}
                None if block != 0
                    && visited.len() + self.predecessors[block].len() <= MAX_SEARCH =>
                {
                    pending
                        .extend(self.predecessors[block].iter().filter(|&&it| visited.insert(it)));
                }
                _ => return false,
            }
        }
        true
    }

    fn last_assignment(
        &self,
        local: LocalId,
        block: BlockId,
        before: InstructionId,
    ) -> Option<&Assignment> {
        let all = &self.assignments[local];
        let last = *all[..all.partition_point(|it| it.position < before)].last()?;
        (self.block_of[last.position] == block).then_some(last)
    }

    /// What it puts into the whole of its local, if that is known.
    fn stored(&self, assignment: &Assignment) -> Option<Operand> {
        match self.function.instructions[assignment.position].op {
            Op::Store { address: Operand::Local(_), value, .. } if value != Operand::Opaque => {
                Some(value)
            }
            _ => None,
        }
    }
}

fn landing(op: &Op) -> Option<BlockId> {
    match op {
        Op::Call(call) => call.landing,
        Op::Unwind { landing } => *landing,
        _ => None,
    }
}

/// `reads` are ascending, and each goes before the instruction at its position.
fn rebuild(
    function: &mut Function,
    reads: &[(InstructionId, LocalId)],
    removed: &FxHashSet<InstructionId>,
) {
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
