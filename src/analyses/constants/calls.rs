//! Values across a call: arguments and access paths on the way in, the result and access paths on
//! the way out.

use super::Constants;
use super::cells::integer_width;
use super::changes::{Changes, Weight};
use super::value::{Term, Value};
use crate::algebra::FactSet;
use crate::analyses::framework::evidence::Cell;
use crate::analyses::framework::recent_regions::RecentRegions;
use crate::memory::{Binding, CallId, Place};
use crate::program::{Operand, call_at};

impl Constants<'_> {
    /// A callee's changes in its caller's terms. What is written under two names is unknown.
    pub(super) fn bound(&self, call: CallId, callee: &Weight) -> Weight {
        let (program, memory) = (&self.flow.program, &self.flow.memory);
        let edge = memory.calls.edges[call];
        let (caller, cells) = (edge.site.function, &self.cells.frames[edge.site.function]);
        let passed = |source: Cell| match source {
            Cell::Frame(cell) => Some(self.incoming(call, cell)),
            Cell::Shared(_) => {
                self.aliases.clobbers(caller).contains(source).then_some(Value::unknown())
            }
        };
        let value_of = |cell: u32| Value::substituted(callee.frame.terms(cell), passed);

        let access_paths = memory.frames[edge.callee].access_paths.len() as u32;
        let writes_access_paths =
            callee.frame.written.first_from(0).is_some_and(|first| first < access_paths);
        let bindings = if writes_access_paths { memory.bindings(call) } else { &[] };
        let written = || bindings.iter().filter(|it| callee.frame.written.contains(it.access_path));
        let (mut in_frame, mut in_shared) = (FactSet::new(), FactSet::new());
        let mut added = RecentRegions::default();
        for binding in written().filter(|it| added.is_new(it.target.place)) {
            match binding.target.place {
                Place::Frame(variable) => in_frame.insert(variable),
                Place::Shared(region) => in_shared.union_with(self.aliases.region(region)),
            };
        }
        let mut shared = callee.shared.translated(&in_shared, passed);
        let escaped = self.aliases.escaped(edge.site, &shared.written);
        in_frame.union_with(&escaped);

        let (mut frame_values, mut shared_values) = (Vec::new(), Vec::new());
        for binding in written().filter(|it| callee.frame.terms(it.access_path).next().is_some()) {
            let Some(cell) = self.bound_cell(call, binding) else { continue };
            if written().any(|other| self.also_writes(call, other, binding.access_path, cell)) {
                continue;
            }
            match cell {
                Cell::Frame(target) if !escaped.contains(target) => {
                    frame_values.push((target, value_of(binding.access_path)));
                }
                Cell::Shared(target) if !callee.shared.written.contains(target) => {
                    shared_values.push((target, value_of(binding.access_path)));
                }
                _ => {}
            }
        }
        if !shared_values.is_empty() {
            shared = shared.with(shared_values);
        }

        let function = &program.functions[caller];
        if let Some(result) = function.instructions[edge.site.instruction].result
            && let Some(kept) = cells.registers[result]
            && function.registers[result] == program.functions[edge.callee].returns
        {
            in_frame.insert(kept.cell);
            let value = value_of(self.cells.frames[edge.callee].result());
            frame_values
                .push((kept.cell, of_width(value, integer_width(function.registers[result]))));
        }
        let result = function.instructions[edge.site.instruction].result;
        for &lane in result.map_or(&[][..], |it| cells.lanes.of(Some(it))) {
            in_frame.insert(lane.cell);
            let returned = self.cells.frames[edge.callee].lanes.matching(None, lane);
            frame_values.extend(returned.map(|it| (lane.cell, value_of(it.cell))));
        }
        for &argument in &call_at(program, edge.site).arguments {
            if let Operand::Register(register) = argument
                && let Some(kept) = cells.registers[register]
                && kept.dies_at == Some(edge.site.instruction)
            {
                in_frame.insert(kept.cell);
            }
        }
        Weight::new(Changes::new(in_frame, frame_values), shared)
    }

    /// The callee's frame as the call finds it, after all that `outside` has done.
    pub(super) fn passed_in(&self, call: CallId, outside: &Weight) -> Changes {
        let callee = self.flow.memory.calls.edges[call].callee;
        let cells = &self.cells.frames[callee];
        let access_paths = 0..self.flow.memory.frames[callee].access_paths.len() as u32;
        let lanes = cells.lanes.of_parameters(self.flow.program.functions[callee].parameters.len());
        let inputs = access_paths.chain(cells.parameter_cells()).chain(lanes.map(|it| it.1.cell));
        let values = inputs.clone().map(|cell| {
            let terms = self.incoming(call, cell);
            let known = |source| Some(outside.value(source).unwrap_or_default());
            (cell, Value::substituted(terms.terms().iter().copied(), known))
        });
        Changes::new(inputs.collect(), values)
    }

    /// The value with which a cell of the callee starts, in the caller's terms.
    fn incoming(&self, call: CallId, cell: u32) -> Value {
        let (program, memory) = (&self.flow.program, &self.flow.memory);
        let edge = memory.calls.edges[call];
        let caller = edge.site.function;
        if let Some(parameter) = self.cells.frames[edge.callee].parameter_in(cell) {
            // The numbers that a model passes to a callback only stand for what a library would.
            let is_own_call = call_at(program, edge.site).signature.is_some();
            let value = match edge.argument(program, parameter.index()).filter(|_| is_own_call) {
                Some(Operand::Register(register)) => {
                    let kept = self.cells.frames[caller].registers[register];
                    let bits = integer_width(program.functions[caller].registers[register]);
                    let copy =
                        kept.zip(bits).map(|(kept, bits)| Term::copy(Cell::Frame(kept.cell), bits));
                    Value::any_of([copy])
                }
                Some(other) => self.literal(other),
                None => Value::unknown(),
            };
            return of_width(
                value,
                integer_width(program.functions[edge.callee].registers[parameter]),
            );
        }
        let parameters = program.functions[edge.callee].parameters.len();
        let mut lanes = self.cells.frames[edge.callee].lanes.of_parameters(parameters);
        if let Some((parameter, lane)) = lanes.find(|it| it.1.cell == cell) {
            let given = match edge.argument(program, parameter.index()) {
                Some(Operand::Register(it)) => {
                    self.cells.frames[caller].lanes.matching(Some(it), lane)
                }
                _ => None,
            };
            return Value::any_of([given.map(|it| Term::copy(Cell::Frame(it.cell), it.bits))]);
        }
        let bindings = memory.bindings(call);
        let rest = bindings[bindings.partition_point(|it| it.access_path < cell)..].iter();
        let source =
            rest.take_while(|it| it.access_path == cell).find_map(|it| self.bound_cell(call, it));
        Value::any_of([source.and_then(|it| Some(Term::copy(it, self.trusted_width(caller, it)?)))])
    }

    /// The tracked variable of the caller that is just the binding's access path.
    fn bound_cell(&self, call: CallId, binding: &Binding) -> Option<Cell> {
        let edge = self.flow.memory.calls.edges[call];
        let bits = self.width(edge.callee, Cell::Frame(binding.access_path));
        let cell = self.aliases.exactly(edge.site.function, binding.target, bits.into())?;
        (bits != 0 && self.width(edge.site.function, cell) == bits).then_some(cell)
    }

    /// Whether a write through this binding may change the cell without `access path` showing it.
    fn also_writes(&self, call: CallId, binding: &Binding, access_path: u32, cell: Cell) -> bool {
        let reaches = match (binding.target.place, cell) {
            (Place::Frame(variable), Cell::Frame(own)) => variable == own,
            (Place::Shared(region), Cell::Shared(own)) => self.aliases.region(region).contains(own),
            _ => false,
        };
        let access_paths =
            &self.flow.memory.frames[self.flow.memory.calls.edges[call].callee].variables;
        let (other, own) =
            (&access_paths[binding.access_path as usize], &access_paths[access_path as usize]);
        // A write to an access path is also one to each access path that it covers.
        reaches && !(other.owner == own.owner && other.extent.covers(own.extent))
    }
}

/// A call may not fit the function that it runs.
fn of_width(value: Value, bits: Option<u8>) -> Value {
    if value.terms().iter().all(|term| Some(term.bits) == bits) { value } else { Value::unknown() }
}
