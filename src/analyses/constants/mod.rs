//! Linear constant propagation (Sagiv, Reps and Horwitz, 1996): the integer variables that have one
//! value on every valid path.
//!
//! A weight expresses each variable that it changes as `a·x + b` of an earlier value `x`, so one
//! function summary serves all callers. `analyses::values` says where each value moves, and this
//! module adds the arithmetic.

mod arithmetic;
mod calls;

mod assignment_weights;
mod interpreter;
mod linear_value;
mod rendering;
mod tracked_integers;

use std::ops::Range;

use self::assignment_weights::{Changes, Weight};
use self::rendering::Numberings;
use self::tracked_integers::Tracked;

use self::linear_value::Term;
use super::flow::{Flow, Parallel};
use super::framework::aliases::thread_locals;
use super::framework::analysis::Analysis;
use super::framework::description::Description;

use super::framework::named_variables::Listings;
use super::framework::rendering::{Detail, Details, Rendering, Subject, Universe};
use crate::algebra::{FactSet, FlowAlgebra};
use crate::memory::{CallId, Owner};
use crate::program::{FunctionId, InstructionId, Point};
use crate::pushdown::Saturated;

pub(crate) const DESCRIPTION: Description = Description {
    name: "constants",
    title: "Constants",
    subject: "variable",
    holds: "constant",
    is_must: true,
    examples: &["--at parse.c:42", "--stack main,...,logout --expect lock_depth=0"],
};

pub(crate) struct Constants<'f> {
    flow: &'f Flow,
    tracked: Tracked<'f>,
    start: Changes,
    listings: Listings<'f>,
    numberings: Numberings,
}

impl<'f> Constants<'f> {
    pub(crate) fn new(flow: &'f Flow) -> Self {
        let mut analysis = Self {
            flow,
            tracked: Tracked::new(flow),
            start: Changes::default(),
            listings: Listings::new(&flow.program, &flow.memory),
            numberings: Numberings::new(&flow.memory),
        };
        let all: FactSet = (0..flow.memory.shared.len() as u32).collect();
        analysis.start = analysis.initialising(all.clone(), &all);
        analysis
    }

    /// Gives the globals in `fresh` their initial values, and makes the rest of `written` unknown.
    fn initialising(&self, written: FactSet, fresh: &FactSet) -> Changes {
        let first_value = |id: u32| {
            let variable = &self.flow.memory.shared[id as usize];
            let bits = Some(self.tracked.shared[id as usize]).filter(|&bits| bits != 0)?;
            let Owner::Global(global) = variable.owner else { return None };
            let value = self.flow.program.initial_integer(
                global,
                variable.extent.exact_bits()?.0 / 8,
                bits,
            )?;
            Some((id, Term::constant(value, bits).into()))
        };
        Changes::new(written, fresh.iter().filter_map(first_value))
    }
}

impl FlowAlgebra for Constants<'_> {
    type Weight = Weight;

    fn zero(&self) -> Weight {
        Weight { is_zero: true, ..Weight::default() }
    }

    fn one(&self) -> Weight {
        Weight::default()
    }

    fn combine(&self, into: &mut Weight, other: &Weight) -> bool {
        into.join(other)
    }

    fn extend(&self, first: &Weight, then: &Weight) -> Weight {
        first.then(then)
    }
}

impl Analysis for Constants<'_> {
    const FRAMES_NEED_CONTEXT: bool = true;

    fn flow(&self) -> &Flow {
        self.flow
    }

    fn automaton(&self) -> &Saturated {
        &self.flow.post_star
    }

    fn run(&self, function: FunctionId, instructions: Range<InstructionId>) -> Weight {
        interpreter::weight(&self.tracked, function, instructions)
    }

    fn returned(&self, call: CallId, callee: &Weight) -> Weight {
        self.tracked.returned(call, callee)
    }

    fn with_aliases(&self, function: FunctionId, weight: &Weight) -> Weight {
        let access_paths = self.flow.memory.frames[function].access_paths.len() as u32;
        let mut behind = FactSet::new();
        for access_path in weight.frame.written.iter().take_while(|&it| it < access_paths) {
            behind.union_with(self.tracked.aliases.behind(function, access_path));
        }
        weight.then(&Weight::new(Changes::default(), Changes::forgetting(behind)))
    }

    fn entered(&self, call: CallId, outside: &Weight) -> Weight {
        Weight::new(self.tracked.entered(call, outside), outside.shared.clone())
    }

    fn outermost(&self) -> Weight {
        Weight::new(Changes::default(), self.start.clone())
    }

    /// Thread-locals get their initial values, except that those which another thread or a signal
    /// handler can reach become unknown.
    fn thread_start(&self) -> Weight {
        let shared = self.initialising(thread_locals(self.flow), &self.flow.memory.thread_private);
        Weight::new(Changes::default(), shared)
    }

    fn interference(&self, parallel: Parallel) -> Weight {
        Weight::new(
            Changes::default(),
            Changes::forgetting(self.tracked.aliases.raced_by(parallel)),
        )
    }

    fn escaped(&self, point: Point, interference: &Weight) -> Weight {
        let locals = self.tracked.aliases.escaped(point, &interference.shared.written);
        Weight::new(Changes::forgetting(locals), Changes::default())
    }

    fn shared_facts(&self, weight: &Weight) -> FactSet {
        self.numberings.facts(&self.tracked, Universe::Shared, &weight.shared)
    }

    fn frame_facts(&self, function: FunctionId, weight: &Weight) -> FactSet {
        self.numberings.facts(&self.tracked, Universe::Frame(function), &weight.frame)
    }
}

impl Rendering for Constants<'_> {
    fn subjects(&self, universe: Universe, facts: &FactSet) -> FactSet {
        self.listings.of(universe).subjects(&self.numberings.variables(universe, facts))
    }

    fn subject(&self, universe: Universe, subject: u32) -> Subject<'_> {
        self.listings.subject(universe, subject)
    }

    /// A name has a value only if all variables of that name (such as inlined copies) agree on it.
    fn details(&self, universe: Universe, subject: u32, facts: &FactSet, _: &FactSet) -> Details {
        let variables = self.listings.of(universe).variables(subject);
        let mut values = variables.map(|it| self.numberings.value(universe, it, facts));
        let first = values.next().flatten();
        Details::of(first.filter(|_| values.all(|value| value == first)).map(Detail::Value))
    }
}
