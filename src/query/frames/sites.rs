//! The instructions of each routine by line, wherever the routine was inlined.

use std::sync::Arc;

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{FrameIndex, Stop, frames_at};
use crate::graph::reachable;
use crate::program::{
    BlockId, Function, FunctionId, InstructionId, Location, Op, Operand, Point, Program, RoutineId,
    Touch,
};

/// The functions that hold a routine's code.
#[derive(Debug, Default)]
pub(super) struct Hosts {
    own: SmallVec<[FunctionId; 1]>,
    inlined_in: Vec<FunctionId>,
}

/// An instruction, as one of the frames that it has sees it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Site {
    pub location: Location,
    pub point: Point,
    /// A call, or code of a call that was inlined.
    pub is_call: bool,
    /// Runs only after an exception. Clang puts such code before the normal code of the same line.
    is_exceptional: bool,
}

impl FrameIndex {
    fn hosts(&self, program: &Program, routine: RoutineId) -> &Hosts {
        &self.hosts.get_or_init(|| find_hosts(program))[routine]
    }

    /// The functions that hold inlined code.
    pub(in crate::query) fn inliners(&self, program: &Program) -> Arc<FixedBitSet> {
        let find = || {
            let hosts =
                program.routines.indices().flat_map(|id| &self.hosts(program, id).inlined_in);
            Arc::new(hosts.map(|function| function.index()).collect())
        };
        Arc::clone(self.inliners.get_or_init(find))
    }

    pub(super) fn has_code(&self, program: &Program, routine: RoutineId) -> bool {
        let hosts = self.hosts(program, routine);
        !hosts.own.is_empty() || !hosts.inlined_in.is_empty()
    }

    /// By line, and in each line from the best place to stop on.
    pub(super) fn sites(&self, program: &Program, routine: RoutineId) -> &[Site] {
        self.sites[routine].get_or_init(|| {
            let hosts = self.hosts(program, routine);
            let others = hosts.inlined_in.iter().filter(|host| !hosts.own.contains(host));
            let mut sites = Vec::new();
            for &host in hosts.own.iter().chain(others) {
                add_sites(program, host, routine, &mut sites);
            }
            sites.sort_by_key(|site| (site.location.line, site.is_exceptional));
            sites
        })
    }

    pub(super) fn sites_on(&self, program: &Program, routine: RoutineId, line: u32) -> &[Site] {
        let sites = self.sites(program, routine);
        let sites = &sites[sites.partition_point(|site| site.location.line < line)..];
        &sites[..sites.partition_point(|site| site.location.line == line)]
    }

    /// The entry of each copy of the routine.
    pub(in crate::query) fn entries(&self, program: &Program, routine: RoutineId) -> Vec<Stop> {
        let hosts = self.hosts(program, routine);
        let own = hosts.own.iter().map(|&function| {
            let instruction = program.functions[function].entry_point();
            Stop { point: Point { function, instruction }, inlined_at: None }
        });
        let mut entries: Vec<Stop> = own.collect();
        if !hosts.inlined_in.is_empty() {
            let mut sites = self.sites(program, routine).to_vec();
            sites.retain(|site| site.location.inlined_at.is_some());
            sites.sort_by_key(|site| (site.is_exceptional, site.point));
            entries.extend(first_of_each_copy(program, &sites, Extent::Call));
        }
        entries
    }
}

/// What some sites are all the code of.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Extent {
    Line,
    /// A call that was inlined.
    Call,
}

/// What has been passed of the code in one function or inlined call.
struct Passed {
    first: Option<Location>,
    last: Point,
    /// Whether there was more than the records of variables, which may stand far from the code.
    has_code: bool,
    /// Each location since the last stop, and whether a call or a store has stood there.
    locations: FxHashMap<Option<Location>, bool>,
}

/// The first of the sites in each function and in each inlined call. In optimised code also the
/// first of each further copy, as unrolling, peeling and the duplication of tails make them.
pub(super) fn first_of_each_copy<'a>(
    program: &Program,
    sites: impl IntoIterator<Item = &'a Site>,
    extent: Extent,
) -> Vec<Stop> {
    let mut all = FxHashMap::<_, Passed>::default();
    let starts_copy = |site: &&Site| {
        let (point, function) = (site.point, &program.functions[site.point.function]);
        let code = &function.instructions[point.instruction];
        let location = code.location.map(|id| program.locations[id]);
        let mut is_start = false;
        let passed = all.entry((point.function, site.location.inlined_at)).or_insert_with(|| {
            is_start = true;
            Passed {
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
        let has_moved = block_of(passed.last) != block_of(point);
        let is_adjacent = passed.last.instruction + 1 == point.instruction && !has_moved;
        let repeats = passed.locations.get(&location).is_some_and(|&it| it && acts || !is_adjacent);
        is_start |= !passed.has_code && !is_adjacent;
        is_start |= match extent {
            Extent::Line => repeats || has_moved,
            Extent::Call => repeats && location == passed.first,
        };
        if is_start {
            passed.locations.clear();
        }
        *passed.locations.entry(location).or_default() |= acts;
        passed.has_code |= !is_record(function, &code.op);
        passed.last = point;
        is_start
    };
    let starts = sites.into_iter().filter(starts_copy);
    starts.map(|site| Stop { point: site.point, inlined_at: site.location.inlined_at }).collect()
}

/// Whether it only keeps a variable that stands for a register up to date.
fn is_record(function: &Function, op: &Op) -> bool {
    matches!(*op, Op::Store { address: Operand::Local(local), .. } if function.locals[local].is_register)
}

fn has_effect(function: &Function, op: &Op) -> bool {
    match *op {
        _ if is_record(function, op) => false,
        Op::Store { .. } | Op::Copy { .. } | Op::Fill { .. } | Op::Call(_) => true,
        Op::Touch { effect, .. } => effect != Touch::Read,
        _ => false,
    }
}

fn find_hosts(program: &Program) -> IndexVec<RoutineId, Hosts> {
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

fn add_sites(program: &Program, host: FunctionId, routine: RoutineId, sites: &mut Vec<Site>) {
    let function = &program.functions[host];
    let Some(host_routine) = function.routine else { return };
    let normal = normal_blocks(function);
    for block in function.blocks.indices() {
        let is_exceptional = !normal.contains(block.index());
        for instruction in function.block_range(block).map(InstructionId::new) {
            if instruction < function.entry_point() {
                continue;
            }
            let point = Point { function: host, instruction };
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

/// The blocks that can be reached without an exception.
fn normal_blocks(function: &Function) -> FixedBitSet {
    let targets = |block| function.instructions[function.block_range(block).end - 1].op.targets();
    reachable([BlockId::new(0)], |block| targets(block).iter().copied())
        .map(BlockId::index)
        .collect()
}
