//! Finds which members a callee uses of a small struct that is passed in registers (clang's
//! *coercion*), by a backward liveness analysis of bytes.
//!
//! `getx(q)` loads all of `q` as one integer, and the callee stores that in its parameter. If
//! `getx` uses only `x`, that load counts as a read of `q.x` alone, as if `q` were passed by
//! reference.

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::call_graph::CallGraph;
use super::strided_offsets::Extent;
use super::underlying_objects::{AllUnderlying, Base, UnderlyingObject, UnderlyingObjects};
use crate::program::{
    Function, FunctionId, LocalId, Op, Operand, Point, Program, Register, Shape, TypeId,
};

/// No calling convention passes a struct of more than this many bytes in registers.
const MAX_SIZE: u64 = 16;

/// A set of bytes among the first 16 of a value, with one bit for each.
type Mask = u16;

#[derive(Default)]
pub(super) struct Coercions {
    /// For each read of a struct that is being passed by value, the struct's bytes that are used.
    used: FxHashMap<Point, Mask>,
    /// The struct type of each small compiler-generated local.
    temporaries: FxHashMap<(FunctionId, LocalId), TypeId>,
    /// The bytes of each parameter that its function uses.
    parameters: FxHashMap<(FunctionId, usize), Mask>,
}

impl Coercions {
    pub(super) fn find(program: &Program, underlying: &AllUnderlying, calls: &CallGraph) -> Self {
        let mut coercions = Self::default();
        for id in calls.callees_first() {
            if program.functions[id].is_as_written {
                coercions.add_function(program, id, &underlying[id]);
            }
        }
        coercions
    }

    /// Whether the bytes `part` of a variable, as loaded by the instruction `read`, are ever used.
    pub(super) fn is_used(&self, read: Point, part: Extent) -> bool {
        let (start, end) = part.hull_bits();
        self.used
            .get(&read)
            .is_none_or(|used| used & mask(start / 8, end.saturating_add(7) / 8) != 0)
    }

    pub(super) fn type_of(&self, function: FunctionId, temporary: LocalId) -> Option<TypeId> {
        self.temporaries.get(&(function, temporary)).copied()
    }

    /// Computes a function's live bytes. One backward pass is enough, since a temporary or
    /// parameter is written before all its uses.
    fn add_function(&mut self, program: &Program, id: FunctionId, underlying: &UnderlyingObjects) {
        let function = &program.functions[id];
        let is_small =
            |local: LocalId| function.locals[local].size.is_some_and(|it| it <= MAX_SIZE);
        let is_temporary = |local: LocalId| function.locals[local].variable.is_none();
        for local in function.locals.indices().filter(|&it| is_small(it) && is_temporary(it)) {
            self.temporaries
                .extend(record_in(program, function, local).map(|ty| ((id, local), ty)));
        }
        let place = |address: Operand| match underlying.of(program, address) {
            UnderlyingObject::Known(Base::Local(local), at) if is_small(local) => {
                Some((local, at.single()?)).filter(|it| (0..16).contains(&it.1))
            }
            _ => None,
        };
        let holds_struct =
            |local| is_temporary(local) || record_in(program, function, local).is_some();
        let mut of_local: IndexVec<LocalId, Mask> = index_vec![0; function.locals.len()];
        let mut of_register: IndexVec<Register, Option<Mask>> =
            index_vec![None; function.registers.len()];
        for (here, instruction) in function.instructions.iter_enumerated().rev() {
            let result = instruction.result.map(Operand::Register);
            let is_prologue = here < function.entry_point();
            let mut uses = smallvec::SmallVec::<[(Operand, Mask); 4]>::new();
            let read = match instruction.op {
                Op::Load { address, access } => {
                    let used = instruction.result.and_then(|it| of_register[it]);
                    Some((address, i64::from(access.size), used.unwrap_or(Mask::MAX)))
                }
                Op::Copy { to, from, size, .. } => {
                    let target = place(to).filter(|it| is_prologue || is_temporary(it.0));
                    if let Some(((to, 0), (from, 0))) = place(to).zip(place(from)) {
                        for (one, other) in [(to, from), (from, to)] {
                            let ty =
                                record_in(program, function, other).filter(|_| is_temporary(one));
                            self.temporaries.extend(ty.map(|ty| ((id, one), ty)));
                        }
                    }
                    let used = target.map_or(Mask::MAX, |(local, at)| of_local[local] >> at);
                    Some((from, program.integer(size).unwrap_or(i64::MAX), used))
                }
                Op::Store { address, value, .. } => {
                    let parameter = place(address).filter(|it| is_prologue && holds_struct(it.0));
                    uses.push((value, parameter.map_or(Mask::MAX, |it| of_local[it.0] >> it.1)));
                    None
                }
                Op::Call(ref call) => {
                    let callee = program.function_named_by(call.callee);
                    let callee =
                        callee.filter(|&it| program.functions[it].signature == call.signature);
                    let used = |index| self.parameters.get(&(callee?, index)).copied();
                    let arguments = call.arguments.iter().enumerate();
                    uses.extend(
                        arguments.map(|(index, &it)| (it, used(index).unwrap_or(Mask::MAX))),
                    );
                    None
                }
                // Computing an address in a small local is not a use. Only loads through it are.
                Op::Offset { .. } if result.and_then(place).is_some() => None,
                Op::Fill { .. } | Op::Undefine(_) => None,
                ref op => {
                    op.for_each_operand(|it| uses.push((it, Mask::MAX)));
                    None
                }
            };
            match read
                .map(|(address, size, used)| (address, place(address), used & mask(0, size), size))
            {
                Some((_, Some((local, at)), used, size)) => {
                    of_local[local] |= used << at;
                    if used != mask(0, size) && holds_struct(local) {
                        self.used.insert(Point::new(id, here), used << at);
                    }
                }
                Some((address, ..)) => uses.push((address, Mask::MAX)),
                None => {}
            }
            for (operand, used) in uses {
                if let Some(Base::Local(local)) = underlying.of(program, operand).base() {
                    of_local[local] = Mask::MAX;
                }
                if let Operand::Register(register) = operand {
                    *of_register[register].get_or_insert(0) |= used;
                }
            }
        }
        let parameters = of_register.iter().take(function.parameters.len()).enumerate();
        let partly_used = |(index, used): (_, &Option<Mask>)| {
            Some(((id, index), used.filter(|&it| it != Mask::MAX)?))
        };
        self.parameters.extend(parameters.filter_map(partly_used));
    }
}

fn record_in(program: &Program, function: &Function, local: LocalId) -> Option<TypeId> {
    let local = &function.locals[local];
    let ty = local.variable.as_ref().map_or(local.machine_type, |variable| variable.ty);
    ty.filter(|&ty| matches!(program.types[ty].shape, Shape::Record(_)))
}

fn mask(start: i64, end: i64) -> Mask {
    let below = |byte: i64| ((1u32 << byte.clamp(0, Mask::BITS.into())) - 1) as Mask;
    below(end) & !below(start)
}
