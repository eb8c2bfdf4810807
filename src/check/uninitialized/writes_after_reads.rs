//! Finds writes that cannot initialize a variable, because every path to them has already read it.
//!
//! In a loop, the write in `sum = sum + i` reaches the next iteration's read, which hides that the
//! first read is uninitialized. Ignoring such writes shows that no path initializes `sum`. "Read on
//! every path" is a must-analysis within each function, solved callees first.

use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};

use super::uses::is_use;
use crate::algebra::FactSet;
use crate::analyses::IgnoredWrites;
use crate::check::function_queries::{Code, Codebase};
use crate::memory::{Action, Effect, Owner, Place};
use crate::program::{BlockId, FunctionId, InstructionId, Op, Timing};
use crate::pushdown::{Dependency, least_solution};

/// The load of `x += y` is looked for at most this many instructions before its store.
const MAX_UPDATE_LENGTH: usize = 32;

/// What an instruction does to a local, or to memory named through a parameter (an *access path*).
#[derive(Clone, Copy, PartialEq, Eq)]
enum Event {
    Use,
    Undefine,
    Write,
    WriteByCall,
}

pub(super) fn find(codebase: &Codebase) -> IgnoredWrites {
    let mut ignored = IgnoredWrites::default();
    let mut used_access_paths = index_vec![FactSet::new(); codebase.program.functions.len()];
    for code in codebase.memory.calls.callees_first().into_iter().filter_map(|id| codebase.code(id))
    {
        let writes = code.frame.effects.iter().filter(|it| it.action == Action::Write);
        let updates = writes.map(|it| it.instruction).filter(|&id| is_update(&code, id));
        ignored.instructions.extend(updates.map(|id| code.point(id)));
        used_access_paths[code.id] =
            ignore_writes_after_uses(&code, &events(&code, &used_access_paths), &mut ignored);
    }
    ignored
}

/// Whether `id` is the store of `x += y` or `x++`: a load of the same address closely precedes it.
pub(super) fn is_update(code: &Code, id: InstructionId) -> bool {
    let Op::Store { address, access, .. } = code.function.instructions[id].op else { return false };
    let before = code.function.instructions[..id].iter_enumerated().rev().take(MAX_UPDATE_LENGTH);
    let mut before = before.take_while(|(_, it)| !it.op.is_terminator());
    before.any(|(id, it)| {
        matches!(it.op, Op::Load { address: loaded, access: how } if loaded == address && how.bits == access.bits)
            && is_use(code, id)
    })
}

/// The function's uses and writes of variables, in instruction order. An access path that stands
/// for several array elements, such as `p[i]`, is left out.
fn events(
    code: &Code,
    used_access_paths: &IndexVec<FunctionId, FactSet>,
) -> Vec<(InstructionId, Event, u32)> {
    let (memory, frame) = (code.memory, code.frame);
    let is_single = |variable: u32| {
        let variable = &frame.variables[variable as usize];
        matches!(variable.owner, Owner::Local(..)) || variable.extent.exact_bits().is_some()
    };
    let mut events = Vec::new();
    for effects in
        frame.effects.chunk_by(|a, b| (a.instruction, a.action) == (b.instruction, b.action))
    {
        let Effect { instruction, action, .. } = effects[0];
        let event = match action {
            Action::Undefine => Event::Undefine,
            Action::Write if effects.len() == 1 => Event::Write,
            Action::Read if effects.len() == 1 && is_use(code, instruction) => Event::Use,
            Action::Read | Action::Write => continue,
        };
        for effect in effects {
            if let Place::Frame(variable) = effect.target.place
                && is_single(variable)
            {
                events.push((instruction, event, variable));
            }
        }
    }
    for call in memory.calls.calls_in(code.id) {
        let edge = memory.calls.edges[call];
        let is_sure =
            || edge.timing == Timing::Once && memory.calls.calls_at(edge.site).nth(1).is_none();
        // A callee may write before it reads, so its write is ordered before its use.
        let writes = memory.bindings_for(call, Action::Write).map(|it| (Event::WriteByCall, it));
        let uses = memory.bindings(call).iter().filter(|it| {
            it.target.is_whole
                && used_access_paths[edge.callee].contains(it.access_path)
                && is_sure()
        });
        for (event, binding) in writes.chain(uses.map(|it| (Event::Use, it))) {
            let Place::Frame(variable) = binding.target.place else { continue };
            events.extend(is_single(variable).then_some((edge.site.instruction, event, variable)));
        }
    }
    events.sort_by_key(|event| event.0);
    events
}

/// Adds to `ignored` the writes whose variable has been used on every path to them. Returns the
/// access paths, such as `p->x`, that the function uses on every path to a return.
fn ignore_writes_after_uses(
    code: &Code,
    events: &[(InstructionId, Event, u32)],
    ignored: &mut IgnoredWrites,
) -> FactSet {
    let (function, frame) = (code.function, code.frame);
    let within = |block: BlockId| {
        let range = function.block_range(block);
        let place = |end: usize| events.partition_point(|event| event.0.index() < end);
        &events[place(range.start)..place(range.end)]
    };
    let apply =
        |used: &mut FixedBitSet, &(_, event, variable): &(InstructionId, Event, u32)| match event {
            Event::Use => used.insert(variable as usize),
            Event::Undefine => used.remove(variable as usize),
            Event::Write | Event::WriteByCall => {}
        };
    let edges = function.edges();
    let along =
        edges.iter().map(|&(from, to)| Dependency { target: to, operands: [Some(from), None] });
    let constraints: Vec<_> =
        along.chain([Dependency { target: 0, operands: [None; 2] }]).collect();
    let evaluate = |index: usize, [before, _]: [Option<&FixedBitSet>; 2]| {
        let Some(before) = before else { return FixedBitSet::with_capacity(frame.variables.len()) };
        let (mut used, (from, to)) = (before.clone(), edges[index]);
        let last = &function.instructions[function.block_range(BlockId::from_raw(from)).end - 1].op;
        // On an unwind edge the block's uses may not have run yet, so they do not count.
        if last.targets().contains(&BlockId::from_raw(to)) {
            within(BlockId::from_raw(from)).iter().for_each(|event| apply(&mut used, event));
        }
        used
    };
    let meet = |known: &mut FixedBitSet, other: &FixedBitSet| {
        let shrinks = !known.is_subset(other);
        known.intersect_with(other);
        shrinks
    };
    let mut at_returns: Option<FixedBitSet> = None;
    let solution = least_solution(function.blocks.len(), &constraints, evaluate, meet);
    for (block, used) in function.blocks.indices().zip(solution) {
        let Some(mut used) = used else { continue };
        for event in within(block) {
            let (point, variable) = (code.point(event.0), event.2);
            match event.1 {
                _ if !used.contains(variable as usize) => {}
                Event::Write => _ = ignored.instructions.insert(point),
                Event::WriteByCall => {
                    _ = ignored.by_calls.entry(point).or_default().insert(variable)
                }
                Event::Use | Event::Undefine => {}
            }
            apply(&mut used, event);
        }
        if let Op::Return(_) = function.instructions[function.block_range(block).end - 1].op {
            at_returns.get_or_insert_with(|| used.clone()).intersect_with(&used);
        }
    }
    let used = at_returns.iter().flat_map(FixedBitSet::ones);
    used.take_while(|&it| it < frame.access_paths.len()).map(|it| it as u32).collect()
}
