//! Live variables: those that some path may still read before it has surely overwritten them.

use std::ops::Range;
use std::sync::OnceLock;

use super::flow::{Flow, Parallel};
use super::framework::analysis::Analysis;
use super::framework::evidence::{Cell, Evidence, Goal, WitnessOracle};
use super::framework::listing::Listings;
use super::framework::rendering::{Detail, Details, Rendering, Subject, Universe};
use super::framework::split::{Draft, Split};
use super::framework::variable_facts::VariableFacts;
use crate::algebra::{FactSet, FlowAlgebra};
use crate::memory::{Action, CallId};
use crate::program::{FunctionId, InstructionId, Point};
use crate::pushdown::Saturated;

pub(crate) struct Liveness<'f> {
    variables: VariableFacts<'f>,
    listings: Listings<'f>,
    sees_reads: bool,
    /// The shared variables that each [`Parallel`] may read.
    read_beside: [OnceLock<FactSet>; 3],
}

impl<'f> Liveness<'f> {
    pub(crate) fn new(flow: &'f Flow) -> Self {
        Self {
            variables: VariableFacts::new(flow),
            listings: Listings::new(flow),
            sees_reads: true,
            read_beside: Default::default(),
        }
    }

    /// Its weights say what all paths overwrite, also after a read.
    pub(crate) fn without_reads(flow: &'f Flow) -> Self {
        Self { sees_reads: false, ..Self::new(flow) }
    }

    fn read_by(&self, parallel: Parallel) -> &FactSet {
        self.read_beside[parallel as usize]
            .get_or_init(|| self.variables.shared_by(parallel, Action::Read))
    }

    /// What threads and handlers may read while these instructions run, if the frame escapes locals.
    fn read_during(
        &self,
        function: FunctionId,
        instructions: &Range<InstructionId>,
    ) -> Option<&FactSet> {
        let (flow, frame) = (self.flow(), &self.flow().memory.frames[function]);
        if !self.sees_reads || instructions.is_empty() || frame.escaped_locals.is_empty() {
            return None;
        }
        let node = flow.graph.node_at(Point { function, instruction: instructions.start })?;
        let parallel = flow.parallel(node);
        (parallel != Parallel::Nothing).then(|| self.read_by(parallel))
    }
}

impl FlowAlgebra for Liveness<'_> {
    type Weight = Split;

    fn zero(&self) -> Split {
        self.variables.zero()
    }

    fn one(&self) -> Split {
        Split::default()
    }

    fn combine(&self, into: &mut Split, other: &Split) -> bool {
        into.join(other)
    }

    fn extend(&self, first: &Split, then: &Split) -> Split {
        then.then(first)
    }

    fn is_distributive(&self) -> bool {
        true
    }
}

impl Analysis for Liveness<'_> {
    fn flow(&self) -> &Flow {
        self.variables.flow
    }

    fn automaton(&self) -> &Saturated {
        self.flow().pre_star()
    }

    fn run(&self, function: FunctionId, instructions: Range<InstructionId>) -> Split {
        let (frame, mut draft) = (&self.flow().memory.frames[function], Draft::default());
        // Others' reads of escaped locals are part of the weight, to reach the points before an escape.
        let read_beside = self.read_during(function, &instructions);
        let expose = |draft: &mut Draft, instruction: InstructionId| {
            if let Some(read) = read_beside {
                let point = Point { function, instruction };
                self.variables.add_escaped(point, read, &mut draft.frame.generated);
            }
        };
        if !instructions.is_empty() {
            expose(&mut draft, instructions.end - 1);
        }
        for effect in frame.effects_in(instructions).iter().rev() {
            let point = Point { function, instruction: effect.instruction };
            match effect.action {
                Action::Read if !self.sees_reads => {}
                Action::Read => self.variables.generate(&mut draft, point, effect.target.place),
                _ if effect.target.is_whole => {
                    self.variables.kill(&mut draft, point, effect.target.place);
                    expose(&mut draft, effect.instruction);
                }
                Action::Write | Action::Forget => {}
            }
        }
        draft.finish()
    }

    fn returned(&self, call: CallId, callee: &Split) -> Split {
        self.variables.returned(call, callee)
    }

    fn settled(&self, function: FunctionId, weight: &Split) -> Split {
        self.variables.settled(function, weight)
    }

    fn entered(&self, _call: CallId, outside: &Split) -> Split {
        Split::generating_shared(outside.shared.generated().clone())
    }

    fn outermost(&self) -> Split {
        Split::default()
    }

    /// The caller is taken to read a result that was built in place.
    fn frame_boundary(&self, function: FunctionId) -> Split {
        Split::generating_in_frame(
            self.flow().memory.named_access_paths(&self.flow().program, function).collect(),
        )
    }

    fn thread_start(&self) -> Split {
        let mut draft = Draft::default();
        draft.shared.kill(&self.flow().memory.thread_private);
        draft.finish()
    }

    fn interference(&self, parallel: Parallel) -> Split {
        Split::generating_shared(self.read_by(parallel).clone())
    }

    fn escaped(&self, point: Point, interference: &Split) -> Split {
        self.variables.escaped(point, interference)
    }

    fn shared_facts(&self, weight: &Split) -> FactSet {
        weight.shared.generated().clone()
    }

    fn frame_facts(&self, function: FunctionId, weight: &Split) -> FactSet {
        let mut live = weight.frame.generated().clone();
        live.extend(self.flow().memory.frames[function].escaped_named_access_paths.iter().copied());
        live
    }
}

impl Rendering for Liveness<'_> {
    fn subjects(&self, universe: Universe, facts: &FactSet) -> FactSet {
        self.listings.of(universe).subjects(facts)
    }

    fn subject(&self, universe: Universe, subject: u32) -> Subject<'_> {
        self.listings.subject(universe, subject)
    }

    fn details(
        &self,
        universe: Universe,
        subject: u32,
        facts: &FactSet,
        _shared: &FactSet,
    ) -> Details {
        let is_live =
            self.listings.of(universe).variables(subject).any(|variable| facts.contains(variable));
        Details::of(is_live.then_some(Detail::Holds))
    }
}

impl Evidence for Liveness<'_> {
    fn variables(&self, universe: Universe, subject: u32) -> Vec<u32> {
        self.listings.of(universe).variables(subject).collect()
    }

    fn oracle(&self, goal: Goal) -> Box<dyn WitnessOracle + '_> {
        Box::new(Ahead { flow: self.flow(), goal })
    }
}

/// The next read of a variable, or the next overwrite.
struct Ahead<'f> {
    flow: &'f Flow,
    goal: Goal,
}

impl WitnessOracle for Ahead<'_> {
    fn is_goal(&self, function: FunctionId, effect: usize) -> bool {
        let effect = self.flow.memory.frames[function].effects[effect];
        match effect.action {
            Action::Read => self.goal == Goal::Read,
            Action::Write | Action::Forget => {
                self.goal == Goal::Overwrite && effect.target.is_whole
            }
        }
    }

    fn may_have_goal(&self, function: FunctionId, cell: Cell, weight: &Split) -> bool {
        let (part, variable) = cell.within(weight);
        match self.goal {
            Goal::Read => part.generated().contains(variable),
            _ => self.overwrites(function, cell, weight),
        }
    }

    fn overwrites(&self, _function: FunctionId, cell: Cell, weight: &Split) -> bool {
        let (part, variable) = cell.within(weight);
        part.killed().contains(variable) && !part.generated().contains(variable)
    }
}
