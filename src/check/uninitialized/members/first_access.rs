//! Finds reads that are the first access to a member after a constructor left it uninitialized.
//!
//! Two kill/gen problems are solved together, forwards. In the first, a constructor generates one
//! fact (an *omission*) for each member that it leaves unset, and any access to the member kills
//! that fact. The second asks whether some path from the program's start writes the member before
//! reading it. That is liveness with reads and writes exchanged, so its weights compose in reverse.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::accesses::{Access, Accesses, Kind};
use crate::algebra::{FactSet, FlowAlgebra, KillGen};
use crate::analyses::{Analysis, Flow, Parallel, Solved};
use crate::memory::CallId;
use crate::program::{FunctionId, InstructionId, Op, Point, Timing};
use crate::pushdown::Saturated;

pub(super) struct UnwrittenRead {
    pub point: Point,
    pub omission: usize,
    /// Some path may write this member, in any object of its class, before reading it.
    pub may_be_written: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Weight {
    /// The omissions whose member nothing has accessed since the constructor.
    untouched: KillGen,
    /// The members whose first access may be a write.
    written_first: KillGen,
}

#[derive(Clone)]
struct FirstAccess<'a> {
    flow: &'a Flow,
    accesses: &'a Accesses<'a>,
    /// For each member, the indices of its omissions: one per constructor that does not set it.
    omissions: Vec<FactSet>,
    by_constructor: FxHashMap<FunctionId, FactSet>,
    /// The members that a concurrent thread may write before reading them.
    raced: FactSet,
}

impl FlowAlgebra for FirstAccess<'_> {
    type Weight = Weight;

    fn zero(&self) -> Weight {
        let killing = |count: usize| KillGen::new((0..count as u32).collect(), FactSet::new());
        Weight {
            untouched: killing(self.accesses.omissions.len()),
            written_first: killing(self.omissions.len()),
        }
    }

    fn one(&self) -> Weight {
        Weight::default()
    }

    fn combine(&self, into: &mut Weight, other: &Weight) -> bool {
        into.untouched.join(&other.untouched) | into.written_first.join(&other.written_first)
    }

    fn extend(&self, first: &Weight, then: &Weight) -> Weight {
        Weight {
            untouched: first.untouched.then(&then.untouched),
            written_first: then.written_first.then(&first.written_first),
        }
    }
}

impl<'a> FirstAccess<'a> {
    fn new(flow: &'a Flow, accesses: &'a Accesses<'a>) -> Self {
        let mut omissions = vec![FactSet::new(); accesses.members.len()];
        let mut by_constructor = FxHashMap::<_, FactSet>::default();
        for (omission, number) in accesses.omissions.iter().zip(0..) {
            omissions[omission.member as usize].insert(number);
            by_constructor.entry(omission.constructor).or_default().insert(number);
        }
        Self { flow, accesses, omissions, by_constructor, raced: FactSet::new() }
    }

    /// The weight of the paths from the program's start to each access of a member that some
    /// constructor leaves uninitialized.
    fn solve(&self) -> Vec<(Access, Weight)> {
        let solved = Solved::new(self.clone());
        let accesses =
            self.accesses.all.iter().filter(|it| !self.omissions[it.member as usize].is_empty());
        let each = accesses.filter(|it| self.flow.reaches(it.point)).map(|&access| {
            let mut weight = self.zero();
            for instance in self.flow.instances_at(access.point) {
                for (exit_kind, own) in solved.at(instance, access.point) {
                    let Some(context) = solved.context(instance, exit_kind) else { continue };
                    self.combine(&mut weight, &solved.nest(context, &own));
                }
            }
            (access, weight)
        });
        each.collect()
    }
}

/// No fact is local to a frame, so a weight crosses a call unchanged. Writes by other threads are
/// modelled as happening at the call that starts the thread.
impl Analysis for FirstAccess<'_> {
    fn flow(&self) -> &Flow {
        self.flow
    }

    fn automaton(&self) -> &Saturated {
        &self.flow.post_star
    }

    fn returned(&self, _: CallId, callee: &Weight) -> Weight {
        callee.clone()
    }

    fn with_aliases(&self, _: FunctionId, weight: &Weight) -> Weight {
        weight.clone()
    }

    fn entered(&self, _: CallId, outside: &Weight) -> Weight {
        outside.clone()
    }

    fn thread_start(&self) -> Weight {
        self.one()
    }

    fn interference(&self, _: Parallel) -> Weight {
        self.one()
    }

    fn escaped(&self, _: Point, _: &Weight) -> Weight {
        self.one()
    }

    fn shared_facts(&self, weight: &Weight) -> FactSet {
        weight.untouched.generated().clone()
    }

    fn frame_facts(&self, _: FunctionId, _: &Weight) -> FactSet {
        FactSet::new()
    }

    fn run(&self, function: FunctionId, instructions: Range<InstructionId>) -> Weight {
        let omitted = self.by_constructor.get(&function).filter(|_| instructions.start == 0);
        let untouched = KillGen::new(FactSet::new(), omitted.cloned().unwrap_or_default());
        let mut weight = Weight { untouched, ..Weight::default() };
        let place = |instruction| {
            self.accesses.all.partition_point(|it| it.point < Point { function, instruction })
        };
        let mut access = |member: u32, kind: Kind| {
            let (own, none) = (FactSet::from_iter([member]), FactSet::new());
            let untouched = KillGen::new(self.omissions[member as usize].clone(), none.clone());
            let (killed, generated) = if kind == Kind::Use { (own, none) } else { (none, own) };
            let written_first = KillGen::new(killed, generated);
            weight = self.extend(&weight, &Weight { untouched, written_first });
        };
        let own = &self.accesses.all[place(instructions.start)..place(instructions.end)];
        own.iter().for_each(|it| access(it.member, it.kind));
        let last = self.flow.program.functions[function].instructions[instructions].last();
        if matches!(last.map(|it| &it.op), Some(Op::Call(it)) if it.timing == Timing::Detached) {
            self.raced.iter().for_each(|member| access(member, Kind::Write));
        }
        weight
    }
}

pub(super) fn unwritten_reads(flow: &Flow, accesses: &Accesses) -> Vec<UnwrittenRead> {
    let mut analysis = FirstAccess::new(flow, accesses);
    let mut weights = analysis.solve();
    let races = |(access, weight): &&(Access, Weight)| {
        let node = flow.graph.node_at(access.point);
        access.kind == Kind::Write
            && !weight.written_first.killed().contains(access.member)
            && node.is_some_and(|it| flow.parallel(it) != Parallel::Nothing)
    };
    analysis.raced = weights.iter().filter(races).map(|(access, _)| access.member).collect();
    if !analysis.raced.is_empty() {
        weights = analysis.solve();
    }
    // The analysis includes paths that write a member before any object exists, which no execution
    // does. So a write counts only if it can be the first access after a constructor, or if some
    // constructor sets the member.
    let mut given_values = analysis.raced.clone();
    for (access, weight) in weights.iter().filter(|it| it.0.kind == Kind::Write) {
        let is_first =
            weight.untouched.generated().intersects(&analysis.omissions[access.member as usize]);
        if is_first || accesses.members[access.member as usize].is_set_by_constructor {
            given_values.insert(access.member);
        }
    }
    let reads =
        weights.iter().filter(|it| it.0.kind == Kind::Use).filter_map(|(access, weight)| {
            let mut omissions = analysis.omissions[access.member as usize].iter();
            let omission =
                omissions.find(|&it| weight.untouched.generated().contains(it))? as usize;
            let may_be_written = given_values.contains(access.member)
                && weight.written_first.generated().contains(access.member);
            Some(UnwrittenRead { point: access.point, omission, may_be_written })
        });
    reads.collect()
}
