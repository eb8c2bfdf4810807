//! Finds the functions whose calls count as allocation sites, by summarising callees first and
//! iterating to a fixpoint.
//!
//! A *wrapper*, such as `xmalloc`, returns a block that it or another wrapper has allocated. Its
//! summary splits the result into that block, parameters that are returned, and everything else. So
//! each call site can get its own heap object, without any unsound assumption.
//!
//! A *custom allocator* also hands out memory that it already has, from a free list or an arena.
//! Those blocks are assumed to be new objects too.

mod custom;
mod pointer_tracing;
mod summary;

use rustc_hash::FxHashSet;

use self::pointer_tracing::{Leaf, Tracer};
pub(super) use self::summary::{Allocator, Allocators};
use super::strided_offsets::Offsets;
use super::types::Types;
use super::underlying_objects::AllUnderlying;

use crate::graph::{Adjacency, components};
use crate::program::{Function, FunctionId, Op, Point, Program, ValueType};

/// The limit on fixpoint rounds. Recursive wrappers and those called by pointer need only a few.
const MAX_ROUNDS: usize = 8;

struct Search<'a> {
    program: &'a Program,
    underlying: &'a AllUnderlying,
    types: &'a Types,
    found: Allocators,
    finds_custom: bool,
}

impl Allocators {
    pub(super) fn find(
        program: &Program,
        underlying: &AllUnderlying,
        types: &Types,
        finds_custom: bool,
    ) -> Self {
        let mut search =
            Search { program, underlying, types, found: Self::default(), finds_custom };
        let candidates = callees_first(program);
        for round in 0.. {
            let mut changed = false;
            for &id in &candidates {
                changed |= search.update(id, round < MAX_ROUNDS);
            }
            if !changed {
                break;
            }
        }
        search.found
    }
}

impl Search<'_> {
    /// Recomputes the function's summary, and says whether it changed. If `may_change` is false, a
    /// changed summary is removed instead of updated, which forces the iteration to end.
    fn update(&mut self, id: FunctionId, may_change: bool) -> bool {
        let function = &self.program.functions[id];
        let known = self.found.all.get(&id);
        // A function that calls no allocator may still get a block through an output parameter.
        if known.is_none()
            && (!may_change || !self.allocates(function) && !self.is_untyped(function))
        {
            return false;
        }
        let summary = self.summarise(id);
        if summary.as_ref() == known {
            return false;
        }
        let is_new = known.is_none();
        match summary.filter(|_| may_change) {
            Some(summary) => _ = self.found.all.insert(id, summary),
            None => _ = self.found.all.remove(&id),
        }
        self.found.order.extend(is_new.then_some(id));
        if let Some(signature) = function.signature.filter(|_| is_new && self.is_untyped(function))
        {
            self.found.untyped.entry(signature).or_default().push(id);
        }
        true
    }

    fn allocates(&self, function: &Function) -> bool {
        function.attributes.returns_fresh_memory
            || function.instructions.iter().any(|it| self.found.is_allocation(self.program, &it.op))
    }

    /// Whether the function looks like `malloc`: it takes a size and returns `void *` or bytes.
    fn is_untyped(&self, function: &Function) -> bool {
        let pointee = function.result_type.and_then(|ty| self.types.get(ty).pointee());
        let mut parameters = function.registers.iter().take(function.parameters.len());
        pointee.is_none_or(|ty| self.types.is_byte(ty))
            && parameters.any(|ty| matches!(ty, ValueType::Integer { bits: 32.. }))
    }

    fn summarise(&self, id: FunctionId) -> Option<Allocator> {
        let function = &self.program.functions[id];
        let tracer = Tracer::new(self.program, self.underlying, &self.found, id);
        let returned =
            tracer.chains.originals(function.instructions.iter().filter_map(|it| match it.op {
                Op::Return(value) => value,
                _ => None,
            }));
        let is_untyped = self.is_untyped(function);
        let traces: Vec<_> = returned.iter().map(|&value| (value, tracer.trace(value))).collect();
        let is_other = |leaf: &(Leaf, Offsets)| matches!(leaf.0, Leaf::Other(_));
        let has_others = traces.iter().any(|(_, leaves)| leaves.iter().any(is_other));
        let recycles = has_others
            && self.finds_custom
            && (function.attributes.returns_fresh_memory
                || is_untyped && self.allocates(function) && tracer.takes_from_reserve(&returned));

        let mut summary = Allocator { recycles, ..Allocator::default() };
        for (value, leaves) in traces {
            if recycles && leaves.iter().any(is_other) {
                let made = tracer.chains.definition(value);
                let point = made.map(|(instruction, _)| Point::new(id, instruction));
                summary.sources.extend(point.zip(Some(Offsets::ZERO)));
            }
            for (leaf, offsets) in leaves {
                let offsets = offsets.single().map_or(offsets, Offsets::exactly);
                match leaf {
                    Leaf::Fresh(point) if summary.sources.contains(&(point, offsets)) => {}
                    Leaf::Fresh(point) => summary.sources.push((point, offsets)),
                    // Join offsets per parameter, so that mutually recursive wrappers converge.
                    Leaf::Parameter(index) => {
                        match summary.passed.iter_mut().find(|it| it.0 == index) {
                            Some(known) => known.1 = known.1.join(offsets),
                            None => summary.passed.push((index, offsets)),
                        }
                    }
                    Leaf::Other(value) => {
                        summary.others.extend((!recycles).then_some((value, offsets)))
                    }
                }
            }
        }
        // A function with a typed result that may return an existing object is really a lookup.
        // Treating its calls as allocation sites would gain little.
        if summary.sources.is_empty() || !is_untyped && !summary.others.is_empty() {
            return None;
        }
        // Returning the address of a member of a new struct does not make a function an allocator.
        let is_member = |&(point, offsets): &(Point, Offsets)| {
            offsets != Offsets::ZERO
                && (self.makes_record(point) || !is_untyped && offsets.single().is_some())
        };
        if summary.sources.iter().any(is_member) {
            return None;
        }
        summary.sources.dedup();
        summary.is_initialized = summary.sources.iter().all(|&(point, _)| self.initializes(point));
        tracer.find_copies(&mut summary);
        Some(summary)
    }

    fn makes_record(&self, point: Point) -> bool {
        let Op::Call(call) = self.program.op(point) else {
            return false;
        };
        self.found.run_by(self.program, call).any(|(callee, _)| {
            let result = self.program.functions[callee].result_type;
            let pointee = result.and_then(|ty| self.types.get(ty).pointee());
            pointee.is_some_and(|ty| self.types.get(ty).has_members())
        })
    }

    fn initializes(&self, point: Point) -> bool {
        match self.program.op(point) {
            Op::Call(call) => {
                self.found.run_by(self.program, call).all(|(_, it)| it.is_initialized)
            }
            op => !matches!(op, Op::Allocate { is_initialized: false, .. }),
        }
    }
}

/// The functions that return a pointer, with callees before callers except within recursion.
fn callees_first(program: &Program) -> Vec<FunctionId> {
    let functions = program.functions.iter_enumerated();
    let mut candidates: Vec<_> = functions
        .filter(|(_, it)| it.has_body() && it.returns == ValueType::Pointer)
        .map(|(id, _)| id)
        .collect();
    let mut calls = FxHashSet::default();
    for &caller in &candidates {
        let instructions = program.functions[caller].instructions.iter();
        let callees = instructions.filter_map(|it| program.direct_callee(&it.op));
        callees.for_each(|callee| _ = calls.insert((callee.raw(), caller.raw())));
    }
    let rank = components(&Adjacency::new(program.functions.len(), calls.iter().copied()));
    candidates.sort_by_key(|function| rank[function.index()]);
    candidates
}
