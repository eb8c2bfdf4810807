//! Escape analysis: finds the locals, globals and parameters whose address goes where only
//! points-to analysis can follow it. Escapes are propagated from parameters back to arguments.
//!
//! `g = &a` lets `a` escape its function, and `set(&a)` does so only if `set` lets its parameter
//! escape. A local that never escapes is accessed only by name and through callees' parameters.
//! (Whether code outside the program can reach an address is decided by points-to analysis.)

use fixedbitset::FixedBitSet;
use index_vec::{IndexVec, index_vec};

use super::access_paths::AccessPaths;
use super::call_graph::CallGraph;
use super::underlying_objects::{AllUnderlying, Base};
use crate::graph::Adjacency;
use crate::program::{
    FunctionId, GlobalId, InstructionId, LocalId, Op, Operand, Point, Program, Timing, ValueType,
};

pub(super) struct Escapes {
    /// For each function, its locals that escape and the instructions at which they do, in order.
    locals: IndexVec<FunctionId, Vec<(LocalId, InstructionId)>>,
    globals: FixedBitSet,
    parameters: FixedBitSet,
    first_parameter: IndexVec<FunctionId, u32>,
}

/// A use of an address. If it is an argument for `parameter`, the address escapes only if that
/// parameter does. If `parameter` is `None`, the address always escapes.
struct AddressUse {
    base: Base,
    point: Point,
    parameter: Option<u32>,
}

impl Escapes {
    pub(super) fn find(
        program: &Program,
        underlying: &AllUnderlying,
        calls: &CallGraph,
        access_paths: &IndexVec<FunctionId, AccessPaths>,
    ) -> Self {
        let mut count = 0;
        let starts = program.functions.iter().map(|function| {
            count += function.parameters.len() as u32;
            count - function.parameters.len() as u32
        });
        let mut escapes = Self {
            first_parameter: starts.collect(),
            locals: index_vec![Vec::new(); program.functions.len()],
            globals: FixedBitSet::with_capacity(program.globals.len()),
            parameters: FixedBitSet::with_capacity(count as usize),
        };
        let mut uses = Vec::new();
        for &function in &calls.functions {
            let point = Point::new(function, InstructionId::new(0));
            let unbound = access_paths[function].given_up().map(Base::Parameter);
            uses.extend(unbound.map(|base| AddressUse { base, point, parameter: None }));
            escapes.collect_uses(program, underlying, calls, function, &mut uses);
        }
        let passes =
            uses.iter().zip(0..).filter_map(|(used, index)| Some((used.parameter?, index)));
        let passes = Adjacency::new(count as usize, passes);
        let mut escaping: Vec<&AddressUse> =
            uses.iter().filter(|used| used.parameter.is_none()).collect();
        while let Some(&AddressUse { base, point, .. }) = escaping.pop() {
            match base {
                Base::Local(local) => {
                    escapes.locals[point.function].push((local, point.instruction))
                }
                Base::Global(global) => escapes.globals.insert(global.index()),
                Base::Parameter(index) => {
                    let parameter = (escapes.first_parameter[point.function] + index) as usize;
                    if !escapes.parameters.put(parameter) {
                        escaping.extend(passes.of(parameter).iter().map(|&it| &uses[it as usize]));
                    }
                }
                Base::Fresh { .. } => {}
            }
        }
        escapes.locals.iter_mut().for_each(|locals| locals.sort_unstable());
        escapes
    }

    pub(super) fn of_locals(&self, function: FunctionId) -> &[(LocalId, InstructionId)] {
        &self.locals[function]
    }

    pub(super) fn has_local(&self, function: FunctionId, local: LocalId) -> bool {
        self.locals[function].binary_search_by_key(&local, |&(escaped, _)| escaped).is_ok()
    }

    pub(super) fn has_global(&self, global: GlobalId) -> bool {
        self.globals.contains(global.index())
    }

    pub(super) fn has_parameter(&self, function: FunctionId, index: u32) -> bool {
        self.parameters.contains((self.first_parameter[function] + index) as usize)
    }

    fn collect_uses(
        &self,
        program: &Program,
        all: &AllUnderlying,
        calls: &CallGraph,
        function: FunctionId,
        uses: &mut Vec<AddressUse>,
    ) {
        let underlying = &all[function];
        let base_of = |operand: Operand| underlying.of(program, operand).base();
        let held_at = |address| underlying.of_content(underlying.promotable(address)?).base();
        let mut edges = calls.calls_in(function).map(|id| calls.edges[id]).peekable();
        for (id, instruction) in program.functions[function].instructions.iter_enumerated() {
            let point = Point::new(function, id);
            let result = instruction.result.and_then(|result| base_of(Operand::Register(result)));
            let mut escape_unless = |base: Option<Base>, kept: Option<Base>| {
                let lost = base.filter(|_| base != kept);
                uses.extend(lost.map(|base| AddressUse { base, point, parameter: None }));
            };
            match instruction.op {
                Op::Load { address, .. } => escape_unless(held_at(address), result),
                Op::Store { address, value, .. } => escape_unless(base_of(value), held_at(address)),
                Op::Copy { .. } | Op::Fill { .. } | Op::Touch { .. } | Op::Compare { .. } => {}
                Op::Return(Some(value)) => {
                    escape_unless(base_of(value), underlying.returned.base())
                }
                Op::Call(ref call) => {
                    while let Some(edge) = edges.next_if(|edge| edge.site == point) {
                        let callee = &program.functions[edge.callee];
                        for index in 0..call.arguments.len().max(callee.parameters.len()) {
                            let given = call.arguments.get(index).copied();
                            let argument = given.or(edge.argument(program, index));
                            let Some(base) = argument.and_then(base_of) else { continue };
                            let comes_back = all[edge.callee].returned.base()
                                == Some(Base::Parameter(index as u32));
                            let is_followed = index < callee.parameters.len()
                                && callee.registers[index] == ValueType::Pointer
                                && edge.timing != Timing::Detached
                                && (!comes_back
                                    || instruction.result.is_none()
                                    || result == Some(base));
                            let parameter = is_followed
                                .then(|| self.first_parameter[edge.callee] + index as u32);
                            uses.push(AddressUse { base, point, parameter });
                        }
                    }
                }
                ref op => op.for_each_operand(|operand| escape_unless(base_of(operand), result)),
            }
        }
    }
}
