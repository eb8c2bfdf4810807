//! Linear constant propagation: the integer variables that have one value on every path.
//!
//! A weight gives each variable that it changes as `a·x + b` of an earlier value, so a function's
//! weight serves all its callers. Conditions are not evaluated: every branch may be taken.

mod arithmetic;
mod calls;
mod cells;
mod changes;
mod lanes;
mod rendering;
mod run;
mod value;

use std::ops::Range;

use self::cells::Cells;
use self::changes::{Changes, Weight};
use self::rendering::Numberings;
use self::run::Run;
use self::value::{Term, Value};
use super::flow::{Flow, Parallel};
use super::framework::aliases::{Aliases, thread_locals};
use super::framework::analysis::Analysis;
use super::framework::description::Description;
use super::framework::evidence::Cell;
use super::framework::listing::Listings;
use super::framework::rendering::Universe;
use crate::algebra::{FactSet, FlowAlgebra};
use crate::memory::{CallId, Owner};
use crate::program::{Constant, FunctionId, InstructionId, Operand, Point};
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
    aliases: Aliases<'f>,
    cells: Cells,
    start: Changes,
    listings: Listings<'f>,
    numberings: Numberings,
}

impl<'f> Constants<'f> {
    pub(crate) fn new(flow: &'f Flow) -> Self {
        let mut analysis = Self {
            flow,
            aliases: Aliases::new(flow),
            cells: Cells::new(flow),
            start: Changes::default(),
            listings: Listings::new(&flow.program, &flow.memory),
            numberings: Numberings::new(flow),
        };
        let all: FactSet = (0..flow.memory.shared.len() as u32).collect();
        analysis.start = analysis.initialising(all.clone(), &all);
        analysis
    }

    /// 0 for a variable that is not tracked.
    fn width(&self, function: FunctionId, variable: Cell) -> u8 {
        match variable {
            Cell::Frame(variable) => self.cells.frames[function].widths[variable as usize],
            Cell::Shared(variable) => self.cells.shared[variable as usize],
        }
    }

    /// The width of a variable that is tracked, and that the function changes under no other name.
    fn trusted_width(&self, function: FunctionId, variable: Cell) -> Option<u8> {
        let bits = self.width(function, variable);
        (bits != 0 && !self.aliases.clobbers(function).contains(variable)).then_some(bits)
    }

    fn literal(&self, operand: Operand) -> Value {
        let Operand::Constant(id) = operand else { return Value::unknown() };
        match self.flow.program.constants[id] {
            Constant::Integer { value, bits } => Term::constant(value as u64, bits).into(),
            _ => Value::unknown(),
        }
    }

    /// Writes some shared variables, and gives those that are `fresh` their first values.
    fn initialising(&self, written: FactSet, fresh: &FactSet) -> Changes {
        let first_value = |id: u32| {
            let variable = &self.flow.memory.shared[id as usize];
            let bits = Some(self.cells.shared[id as usize]).filter(|&bits| bits != 0)?;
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
        Run::weight(self, function, instructions)
    }

    fn returned(&self, call: CallId, callee: &Weight) -> Weight {
        self.bound(call, callee)
    }

    fn settled(&self, function: FunctionId, weight: &Weight) -> Weight {
        let access_paths = self.flow.memory.frames[function].access_paths.len() as u32;
        let mut behind = FactSet::new();
        for access_path in weight.frame.written.iter().take_while(|&cell| cell < access_paths) {
            behind.union_with(self.aliases.behind(function, access_path));
        }
        weight.then(&Weight::new(Changes::default(), Changes::forgetting(behind)))
    }

    fn entered(&self, call: CallId, outside: &Weight) -> Weight {
        Weight::new(self.passed_in(call, outside), outside.shared.clone())
    }

    fn outermost(&self) -> Weight {
        Weight::new(Changes::default(), self.start.clone())
    }

    /// A signal handler has the thread-locals of the thread that it interrupts.
    fn thread_start(&self) -> Weight {
        let shared = self.initialising(thread_locals(self.flow), &self.flow.memory.thread_private);
        Weight::new(Changes::default(), shared)
    }

    fn interference(&self, parallel: Parallel) -> Weight {
        Weight::new(Changes::default(), Changes::forgetting(self.aliases.raced_by(parallel)))
    }

    fn escaped(&self, point: Point, interference: &Weight) -> Weight {
        let locals = self.aliases.escaped(point, &interference.shared.written);
        Weight::new(Changes::forgetting(locals), Changes::default())
    }

    fn shared_facts(&self, weight: &Weight) -> FactSet {
        self.facts(Universe::Shared, &weight.shared)
    }

    fn frame_facts(&self, function: FunctionId, weight: &Weight) -> FactSet {
        self.facts(Universe::Frame(function), &weight.frame)
    }
}
