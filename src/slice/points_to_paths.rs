//! Explains why `p` may point to `x`, by a path in the backward slice of `p` that starts at `&x`.

use std::cell::RefCell;

use rustc_hash::FxHashMap;

use super::slicer::{Slice, Slicer};
use crate::analyses::Detail;
use crate::analyses::values::ValueOrigin;
use crate::memory::{Base, Memory, Owner, Referent};
use crate::program::{Point, Program};
use crate::query::{Explain, Explanation, Fact, StackGraph};

pub(crate) struct TargetPaths<'a> {
    slicer: &'a Slicer<'a>,
    stacks: &'a StackGraph,
    /// A cache of each pointer's slice, by name. `None` if the name is not a valid expression.
    slices: RefCell<FxHashMap<String, Option<Slice<'a>>>>,
}

impl<'a> TargetPaths<'a> {
    pub(crate) fn new(slicer: &'a Slicer<'a>, stacks: &'a StackGraph) -> Self {
        Self { slicer, stacks, slices: RefCell::default() }
    }
}

impl Explain for TargetPaths<'_> {
    fn explain(&self, fact: &Fact) -> Option<Explanation> {
        let Detail::Target(target) = fact.detail else { return None };
        let mut slices = self.slices.borrow_mut();
        let slice = slices.entry(fact.name().to_owned());
        let slice = slice
            .or_insert_with_key(|it| self.slicer.of(self.stacks, std::slice::from_ref(it)).ok())
            .as_ref()?;
        let (program, memory) = (slice.trace.values.program, slice.trace.values.memory);
        let begins = |&transition: &u32| {
            slice.trace.event(transition).is_some_and(|event| {
                event.origins.contains(&ValueOrigin::Address)
                    && takes_address(program, memory, event.point, target)
            })
        };
        let first = (0..slice.trace.len()).find(begins)?;
        Some(Explanation { stack: Vec::new(), path: slice.path_to(first) })
    }
}

fn takes_address(program: &Program, memory: &Memory, point: Point, target: Referent) -> bool {
    let owner = match target {
        Referent::Memory(variable, _) => Some(memory.variable(variable).owner),
        Referent::Function(_) => None,
    };
    let mut is_taken = owner.is_some_and(|it| memory.allocates(point, it));
    program.instruction(point).op.for_each_operand(|operand| {
        is_taken |= match (memory.base_of(program, point.function, operand), owner) {
            (Some(Base::Local(local)), _) => owner == Some(Owner::Local(point.function, local)),
            (Some(Base::Global(global)), Some(Owner::Global(own) | Owner::Constant(Some(own)))) => {
                global == own
            }
            (Some(Base::Global(global)), Some(Owner::Constant(None))) => {
                program.globals[global].is_constant
            }
            _ => program.function_named_by(operand).map(Referent::Function) == Some(target),
        };
    });
    is_taken
}
