//! Which memory may come into a function without a value.
//!
//! This looks at each call alone and not at aliases. It only spares the exact search the vast
//! majority of reads through parameters.

use index_vec::{IndexVec, index_vec};

use crate::algebra::FactSet;
use crate::analyses::{Flow, Solved, Split, Written};
use crate::memory::{Base, CallId, Owner, Place, Target};
use crate::program::FunctionId;

#[derive(Clone, Default)]
pub(super) struct Arrivals {
    /// The slots that may be a local which is not written yet.
    pub slots: FactSet,
    /// The parameters that may point into an object which a caller has allocated.
    pub fresh: FactSet,
}

pub(super) fn find_arrivals(written: &Solved<Written>) -> IndexVec<FunctionId, Arrivals> {
    let flow = written.flow();
    let mut all = index_vec![Arrivals::default(); flow.program.functions.len()];
    let mut pending = flow.memory.calls.callees_first();
    let mut is_pending: IndexVec<FunctionId, bool> = index_vec![true; all.len()];
    while let Some(caller) = pending.pop() {
        is_pending[caller] = false;
        for call in flow.memory.calls.calls_in(caller) {
            let waiting = written.waiting(call);
            let Some(waiting) = waiting.first() else { continue };
            let passed = passed_by(flow, call, waiting.weight, &all[caller]);
            let callee = flow.memory.calls.edges[call].callee;
            let has_grown = all[callee].slots.union_with(&passed.slots)
                | all[callee].fresh.union_with(&passed.fresh);
            if has_grown && !std::mem::replace(&mut is_pending[callee], true) {
                pending.push(callee);
            }
        }
    }
    all
}

fn passed_by(flow: &Flow, call: CallId, before: &Split, own: &Arrivals) -> Arrivals {
    let (program, memory, edge) = (&flow.program, &flow.memory, flow.memory.calls.edges[call]);
    let frame = &memory.frames[edge.site.function];
    let lacks_value = |target: Target| match target.place {
        Place::Frame(variable) => {
            !before.frame.generated().contains(variable)
                && (variable as usize >= frame.slots.len() || own.slots.contains(variable))
        }
        Place::Shared(_) => leaked_local(flow, target).is_some(),
    };
    let is_fresh = |&index: &u32| {
        let argument = edge.argument(program, index as usize);
        match argument.and_then(|it| memory.base_of(program, edge.site.function, it)) {
            Some(Base::Fresh { .. }) => true,
            Some(Base::Parameter(index)) => own.fresh.contains(index),
            _ => false,
        }
    };
    let bindings = memory.bindings(call).iter();
    Arrivals {
        slots: bindings.filter(|it| lacks_value(it.target)).map(|it| it.slot).collect(),
        fresh: (0..program.functions[edge.callee].parameters.len() as u32)
            .filter(is_fresh)
            .collect(),
    }
}

/// The function and the shared variable, if the target is surely one local of that function.
pub(super) fn leaked_local(flow: &Flow, target: Target) -> Option<(FunctionId, u32)> {
    let Target { place: Place::Shared(region), is_whole: true, .. } = target else { return None };
    let mut variables = flow.memory.regions[region].iter();
    let only = variables.next().filter(|_| variables.next().is_none())?;
    match flow.memory.shared[only as usize].owner {
        Owner::Local(function, _) => Some((function, only)),
        _ => None,
    }
}
