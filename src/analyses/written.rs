//! Written variables: those that some path, or every path, has given a value since they were made.
//!
//! Any write counts, even one to a part or one that may not happen, so what is missing from the
//! answer was surely left alone.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::flow::{Flow, Parallel};
use super::framework::analysis::Analysis;
use super::framework::evidence::{Cell, Evidence, Goal, WitnessOracle};
use super::framework::listing::Listings;
use super::framework::rendering::{Detail, Details, Rendering, Subject, Universe};
use super::framework::split::{Draft, Split};
use super::framework::variable_facts::VariableFacts;
use crate::algebra::{FactSet, FlowAlgebra, KillGen};
use crate::memory::{Action, CallId, Owner, Place};
use crate::program::{FunctionId, InstructionId, Point};
use crate::pushdown::Saturated;

pub(crate) struct Written<'f> {
    pub on: Paths,
    ignored: IgnoredWrites,
    variables: VariableFacts<'f>,
    listings: Listings<'f>,
}

/// Writes that do not count.
#[derive(Default)]
pub(crate) struct IgnoredWrites {
    pub instructions: FxHashSet<Point>,
    /// For some calls, the variables of the caller's frame.
    pub by_calls: FxHashMap<Point, FactSet>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Paths {
    Some,
    Every,
}

impl<'f> Written<'f> {
    pub(crate) fn new(flow: &'f Flow, on: Paths, ignored: IgnoredWrites) -> Self {
        Self { on, ignored, variables: VariableFacts::new(flow), listings: Listings::new(flow) }
    }
}

impl FlowAlgebra for Written<'_> {
    type Weight = Split;

    fn zero(&self) -> Split {
        let nothing = self.variables.zero();
        let everything = KillGen::new(FactSet::new(), nothing.frame.killed().clone());
        match self.on {
            Paths::Some => nothing,
            Paths::Every => Split { frame: everything.clone(), shared: everything },
        }
    }

    fn one(&self) -> Split {
        Split::default()
    }

    fn combine(&self, into: &mut Split, other: &Split) -> bool {
        match self.on {
            Paths::Some => into.join(other),
            Paths::Every => into.frame.meet(&other.frame) | into.shared.meet(&other.shared),
        }
    }

    fn extend(&self, first: &Split, then: &Split) -> Split {
        first.then(then)
    }
}

impl Analysis for Written<'_> {
    fn flow(&self) -> &Flow {
        self.variables.flow
    }

    fn automaton(&self) -> &Saturated {
        &self.flow().post_star
    }

    fn run(&self, function: FunctionId, instructions: Range<InstructionId>) -> Split {
        let mut draft = Draft::default();
        for effect in self.flow().memory.frames[function].effects_in(instructions) {
            let (point, place) =
                (Point { function, instruction: effect.instruction }, effect.target.place);
            // A new heap object leaves the site's older ones written, so only some paths lack a value.
            let is_new = matches!(place, Place::Frame(_)) || self.on == Paths::Every;
            match effect.action {
                Action::Write if self.ignored.instructions.contains(&point) => {}
                Action::Write => self.variables.generate(&mut draft, point, place),
                Action::Forget if is_new => self.variables.kill(&mut draft, point, place),
                Action::Read | Action::Forget => {}
            }
        }
        draft.finish()
    }

    fn returned(&self, call: CallId, callee: &Split) -> Split {
        let mut weight = self.variables.returned(call, callee);
        if !weight.frame.generated().is_empty()
            && let Some(ignored) =
                self.ignored.by_calls.get(&self.flow().memory.calls.edges[call].site)
        {
            let mut generated = weight.frame.generated().clone();
            generated.subtract(ignored);
            weight.frame = KillGen::new(weight.frame.killed().clone(), generated);
        }
        weight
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

    fn thread_start(&self) -> Split {
        Split::default()
    }

    fn interference(&self, parallel: Parallel) -> Split {
        match self.on {
            Paths::Some => {
                Split::generating_shared(self.variables.shared_by(parallel, Action::Write))
            }
            // Another thread may not have got that far.
            Paths::Every => Split::default(),
        }
    }

    fn escaped(&self, point: Point, interference: &Split) -> Split {
        self.variables.escaped(point, interference)
    }

    fn shared_facts(&self, weight: &Split) -> FactSet {
        weight.shared.generated().clone()
    }

    fn frame_facts(&self, _function: FunctionId, weight: &Split) -> FactSet {
        weight.frame.generated().clone()
    }
}

impl Rendering for Written<'_> {
    fn subjects(&self, universe: Universe, facts: &FactSet) -> FactSet {
        self.listings.of(universe).subjects(facts)
    }

    fn subject(&self, universe: Universe, subject: u32) -> Subject<'_> {
        self.listings.subject(universe, subject)
    }

    fn details(&self, universe: Universe, subject: u32, facts: &FactSet, _: &FactSet) -> Details {
        let mut variables = self.listings.of(universe).variables(subject);
        Details::of(variables.any(|variable| facts.contains(variable)).then_some(Detail::Holds))
    }
}

impl Evidence for Written<'_> {
    fn variables(&self, universe: Universe, subject: u32) -> Vec<u32> {
        self.listings.of(universe).variables(subject).collect()
    }

    /// The only goal is a variable's creation.
    fn oracle(&self, _goal: Goal) -> Box<dyn WitnessOracle + '_> {
        Box::new(self)
    }
}

impl WitnessOracle for &Written<'_> {
    fn is_goal(&self, function: FunctionId, effect: usize) -> bool {
        self.flow().memory.frames[function].effects[effect].action == Action::Forget
    }

    fn may_have_goal(&self, function: FunctionId, cell: Cell, weight: &Split) -> bool {
        match cell {
            Cell::Frame(variable) => weight.frame.killed().contains(variable),
            Cell::Shared(variable) => matches!(self.flow().memory.shared[variable as usize].owner,
                Owner::Heap(site) if site.function == function),
        }
    }

    fn overwrites(&self, _function: FunctionId, cell: Cell, weight: &Split) -> bool {
        let (part, variable) = cell.within(weight);
        self.on == Paths::Every && part.generated().contains(variable)
    }
}
