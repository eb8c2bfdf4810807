//! Lists the arrays and the copied structs that need symbolic execution to find an unwritten read.
//!
//! The dataflow analysis of written variables misses such reads. It treats a whole array as
//! initialized once one element is written, and a copy as initialized even if its source was not.

use std::collections::BTreeMap;

use super::uninitialized_read::{Candidate, CandidateReads};
use super::uses::Read;
use crate::analyses::{Replay, Solved, Written};
use crate::check::function_queries::{Code, Codebase};
use crate::check::reported_variable::Object;
use crate::memory::{Action, Base, Owner, Place};
use crate::program::{InstructionId, LocalId, Op, Operand, Shape, Step};

/// The function's arrays and `members`, each with the instructions that read it or pass it to a
/// reading callee. `members` maps each member that a constructor leaves unset to that constructor
/// call.
pub(super) fn arrays_and_members(
    code: &Code,
    members: &BTreeMap<Object, InstructionId>,
) -> Vec<Candidate> {
    let (memory, frame) = (code.memory, code.frame);
    let mut sites = BTreeMap::<Object, Vec<InstructionId>>::new();
    let reads = frame
        .effects
        .iter()
        .filter(|it| it.action == Action::Read)
        .map(|it| (it.instruction, it.target.place));
    let passed = memory.calls.calls_in(code.id).flat_map(|call| {
        let site = memory.calls.edges[call].site.instruction;
        memory.bindings_for(call, Action::Read).map(move |binding| (site, binding.target.place))
    });
    let locals =
        (0..frame.variables.len() as u32).map(|number| Object { frame: Some(code.id), number });
    let is_wanted =
        Vec::from_iter(locals.map(|it| members.contains_key(&it) || is_local_array(code, it)));
    let mut blocks = heap_arrays(code);
    // List the constructor call as a read, since mod/ref analysis may miss its read of a member.
    let created = frame.effects.iter().filter(|it| it.action == Action::Undefine);
    let created =
        created.filter_map(|it| it.target.place.region()).flat_map(|it| memory.regions[it].iter());
    for object in
        created.take_while(|_| !members.is_empty()).map(|number| Object { frame: None, number })
    {
        let is_own = matches!(object.variable(code.codebase).owner, Owner::Heap(site) if site.function == code.id);
        if let Some(&call) = members.get(&object).filter(|_| is_own) {
            blocks.push(object.number);
            sites.entry(object).or_default().push(call);
        }
    }
    for (instruction, place) in reads.chain(passed) {
        let mut add =
            |frame, number| sites.entry(Object { frame, number }).or_default().push(instruction);
        match place {
            Place::Frame(number) if is_wanted[number as usize] => add(Some(code.id), number),
            Place::Frame(_) => {}
            Place::Shared(region) => {
                blocks
                    .iter()
                    .filter(|&&it| memory.regions[region].contains(it))
                    .for_each(|&it| add(None, it));
            }
        }
    }
    let each = sites.into_iter().map(|(object, sites)| match members.contains_key(&object) {
        true => Candidate { object, reads: CandidateReads::Member(sites) },
        false => Candidate { object, reads: CandidateReads::Elements(sites) },
    });
    each.collect()
}

fn is_local_array(code: &Code, object: Object) -> bool {
    let Owner::Local(_, local) = object.variable(code.codebase).owner else { return false };
    match code.function.locals[local].variable {
        Some(_) => matches!(object.shape(code.codebase), Some(Shape::Array(_))),
        None => pointer_to(code, local).is_some(),
    }
}

/// The ids of the uninitialized heap blocks that the function allocates and indexes as arrays.
fn heap_arrays(code: &Code) -> Vec<u32> {
    let (memory, mut variables) = (code.memory, Vec::new());
    for creation in code.frame.effects.iter().filter(|it| it.action == Action::Undefine) {
        let Place::Shared(region) = creation.target.place else { continue };
        let own = Some(Base::Fresh { first: creation.instruction, is_only: true });
        let is_indexed = code.function.instructions.iter().any(|it| {
            matches!(it.op, Op::Offset { base, step: Step::Advance { .. } }
                if code.base(base) == own)
        });
        let is_own = |&it: &u32| {
            memory.shared[it as usize].owner == Owner::Heap(code.point(creation.instruction))
        };
        let mut parts = memory.regions[region].iter().filter(is_own);
        variables.extend(parts.next().filter(|_| is_indexed && parts.next().is_none()));
    }
    variables
}

/// Names an `alloca` block after its pointer: `*cells` for `cells = alloca(n)`.
pub(super) fn name_by_pointer(codebase: &Codebase, object: Object) -> Option<String> {
    let Owner::Local(function, local) = object.variable(codebase).owner else { return None };
    Some(format!("*{}", pointer_to(&codebase.code(function)?, local)?))
}

/// The name of the pointer variable to which the address of this `alloca` block is assigned.
fn pointer_to<'p>(code: &Code<'p>, local: LocalId) -> Option<&'p str> {
    let function = code.function;
    let is_bytes = function.locals[local].machine_type.is_none()
        && function.locals[local].size.is_none_or(|it| it > 1);
    function.instructions.iter().filter(|_| is_bytes).find_map(|it| match it.op {
        Op::Store { address: Operand::Local(pointer), value: Operand::Local(own), .. }
            if own == local =>
        {
            let declared = function.locals[pointer].variable.as_ref()?;
            matches!(code.program.types[declared.ty?].shape, Shape::Pointer(_))
                .then_some(&*declared.name)
        }
        _ => None,
    })
}

/// The local structs that the function copies before any path has written any of their members.
pub(super) fn copied_structs(
    written: &Solved<Written>,
    code: &Code,
) -> impl Iterator<Item = Candidate> + use<> {
    let (flow, mut replay) = (written.flow(), Replay::new(written));
    let (frame, mut sites) = (code.frame, BTreeMap::<u32, Vec<InstructionId>>::new());
    for effect in frame.effects.iter().filter(|it| it.action == Action::Read) {
        let (point, Place::Frame(number)) = (code.point(effect.instruction), effect.target.place)
        else {
            continue;
        };
        let Owner::Local(_, local) = frame.variables[number as usize].owner else { continue };
        let ty = code.function.locals[local].variable.as_ref().and_then(|it| it.ty);
        let is_copy = || match code.op(point.instruction) {
            Op::Copy { .. } => code.is_by_user(point.instruction),
            _ => Read::new(code, point.instruction)
                .is_some_and(|it| !it.is_by_library() && !it.uses_value(true)),
        };
        if ty.is_some_and(|ty| matches!(code.program.types[ty].shape, Shape::Record(_)))
            && is_copy()
            && let Some(node) = flow.graph.node_at(point)
        {
            let mut members = frame.of_local[local].clone();
            let weights = replay.at(node, point);
            let first = members.start;
            if !weights.is_empty()
                && members
                    .all(|it| weights.iter().all(|weight| !weight.2.frame.generated().contains(it)))
            {
                sites.entry(first).or_default().push(point.instruction);
            }
        }
    }
    let frame = Some(code.id);
    sites.into_iter().map(move |(number, sites)| Candidate {
        object: Object { frame, number },
        reads: CandidateReads::Copies(sites),
    })
}
