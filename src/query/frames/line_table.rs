//! Finds the instructions of each *routine* (source-level function), including inlined copies, and
//! the instructions at which a debugger would set a breakpoint for a line.

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::source_frame::{Stop, frames_at};
use crate::graph::reachable;
use crate::program::{
    BlockId, Function, FunctionId, InstructionId, Location, Op, Operand, Point, Program, RoutineId,
    Touch,
};

/// The IR functions that contain a routine's code.
#[derive(Debug, Default)]
pub(super) struct Hosts {
    pub own: SmallVec<[FunctionId; 1]>,
    pub inlined_in: Vec<FunctionId>,
}

/// An instruction and its source location in one routine. An instruction that was inlined into the
/// routine has the location of the inlined call.
#[derive(Clone, Copy, Debug)]
pub(super) struct Site {
    pub location: Location,
    pub point: Point,
    /// The instruction is a call, or belongs to an inlined callee.
    pub is_call: bool,
    /// Runs only after an exception. Clang puts such code before the normal code of the same line.
    pub is_exceptional: bool,
}

/// What `first_of_each_copy` looks for copies of: a source line, or a whole inlined call.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent {
    Line,
    Call,
}

/// The state that `first_of_each_copy` keeps for one function or inlined call.
struct Scanned {
    first: Option<Location>,
    last: Point,
    /// A site other than a `dbg.value` record was seen. Such records may be far from their line.
    has_code: bool,
    /// The locations seen in the current copy, and whether each had a call or a store.
    locations: FxHashMap<Option<Location>, bool>,
}

/// The first site in each function and in each inlined call. In optimised code, also the first site
/// of each further copy made by unrolling, peeling or tail duplication.
pub(super) fn first_of_each_copy<'a>(
    program: &Program,
    sites: impl IntoIterator<Item = &'a Site>,
    extent: Extent,
) -> Vec<Stop> {
    let mut all = FxHashMap::<_, Scanned>::default();
    let starts_copy = |site: &&Site| {
        let (point, function) = (site.point, &program.functions[site.point.function]);
        let code = &function.instructions[point.instruction];
        let location = code.location.map(|id| program.locations[id]);
        let mut is_start = false;
        let scanned = all.entry((point.function, site.location.inlined_at)).or_insert_with(|| {
            is_start = true;
            Scanned {
                first: location,
                last: point,
                has_code: false,
                locations: FxHashMap::default(),
            }
        });
        if !function.is_optimised || site.is_exceptional {
            return is_start;
        }
        let acts = has_effect(function, &code.op);
        let block_of = |at: Point| function.blocks.raw.partition_point(|&it| it <= at.instruction);
        let has_moved = block_of(scanned.last) != block_of(point);
        let is_adjacent = scanned.last.instruction + 1 == point.instruction && !has_moved;
        let repeats =
            scanned.locations.get(&location).is_some_and(|&it| it && acts || !is_adjacent);
        is_start |= !scanned.has_code && !is_adjacent;
        is_start |= match extent {
            Extent::Line => repeats || has_moved,
            Extent::Call => repeats && location == scanned.first,
        };
        if is_start {
            scanned.locations.clear();
        }
        *scanned.locations.entry(location).or_default() |= acts;
        scanned.has_code |= !is_debug_record(function, &code.op);
        scanned.last = point;
        is_start
    };
    let starts = sites.into_iter().filter(starts_copy);
    starts.map(|site| Stop { point: site.point, inlined_at: site.location.inlined_at }).collect()
}

/// Whether this store is no real write, but stands for a `dbg.value` record in optimised code.
fn is_debug_record(function: &Function, op: &Op) -> bool {
    matches!(*op, Op::Store { address: Operand::Local(local), .. } if function.locals[local].is_register)
}

fn has_effect(function: &Function, op: &Op) -> bool {
    match *op {
        _ if is_debug_record(function, op) => false,
        Op::Store { .. } | Op::Copy { .. } | Op::Fill { .. } | Op::Call(_) => true,
        Op::Touch { effect, .. } => effect != Touch::Read,
        _ => false,
    }
}

pub(super) fn find_hosts(program: &Program) -> IndexVec<RoutineId, Hosts> {
    let mut hosts: IndexVec<RoutineId, Hosts> =
        program.routines.iter().map(|_| Hosts::default()).collect();
    let any_inlined = program.locations.iter().any(|location| location.inlined_at.is_some());
    for (id, function) in program.functions.iter_enumerated() {
        let Some(routine) = function.routine.filter(|_| function.has_body()) else { continue };
        hosts[routine].own.push(id);
        for instruction in function.instructions.iter().take_while(|_| any_inlined) {
            for frame in frames_at(program, routine, instruction.location) {
                let inlined_in = &mut hosts[frame.routine].inlined_in;
                if frame.is_inlined() && inlined_in.last() != Some(&id) {
                    inlined_in.push(id);
                }
            }
        }
    }
    hosts
}

pub(super) fn add_sites(
    program: &Program,
    host: FunctionId,
    routine: RoutineId,
    sites: &mut Vec<Site>,
) {
    let function = &program.functions[host];
    let Some(host_routine) = function.routine else { return };
    let normal = normal_blocks(function);
    for block in function.blocks.indices() {
        let is_exceptional = !normal.contains(block.index());
        for instruction in function.block_range(block).map(InstructionId::new) {
            if instruction < function.entry_point() {
                continue;
            }
            let point = Point::new(host, instruction);
            let code = &function.instructions[instruction];
            for (depth, frame) in frames_at(program, host_routine, code.location).enumerate() {
                if let Some(&location) = frame.location.filter(|_| frame.routine == routine) {
                    let is_call = depth > 0 || matches!(code.op, Op::Call(_));
                    sites.push(Site { location, point, is_call, is_exceptional });
                }
            }
        }
    }
}

fn normal_blocks(function: &Function) -> FixedBitSet {
    let targets = |block| function.instructions[function.block_range(block).end - 1].op.targets();
    reachable([BlockId::new(0)], |block| targets(block).iter().copied())
        .map(BlockId::index)
        .collect()
}
