//! What each allocator function returns: a new block, one of its parameters, or something else.

use rustc_hash::FxHashMap;

use crate::memory::strided_offsets::Offsets;
use crate::program::{
    Call, FunctionId, InstructionId, Op, Operand, Point, Program, SignatureId, Timing,
};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Allocator {
    /// The instructions that produce the new block, each with the result's offset into the block.
    pub sources: Vec<(Point, Offsets)>,
    /// The parameters that may be returned, as by `realloc`, each with the offset added to it.
    pub passed: Vec<(u32, Offsets)>,
    /// The values that may be returned and are neither a new block nor a parameter.
    pub others: Vec<(Operand, Offsets)>,
    /// The parameters whose pointees are copied into the block.
    pub copied: Vec<u32>,
    /// The instructions that copy the `copied` pointees. Points-to analysis skips them, and instead
    /// models the copy at each call of the allocator.
    pub copies: Vec<InstructionId>,
    /// The returned block never counts as uninitialised: it is filled, or may keep old contents.
    pub is_initialized: bool,
    /// The function may also return reused memory, from a free list or an arena.
    pub recycles: bool,
}

#[derive(Default)]
pub(crate) struct Allocators {
    pub(super) all: FxHashMap<FunctionId, Allocator>,
    /// The allocators that return `void *` or `char *`, by signature. An indirect call counts as an
    /// allocation only if its signature is listed here.
    pub(super) untyped: FxHashMap<SignatureId, Vec<FunctionId>>,
    /// All allocators, with each wrapper after the allocators whose blocks it returns.
    pub(super) order: Vec<FunctionId>,
}

impl Allocators {
    pub(crate) fn get(&self, function: FunctionId) -> Option<&Allocator> {
        self.all.get(&function)
    }

    pub(crate) fn callees_first(&self) -> impl Iterator<Item = FunctionId> + '_ {
        self.order.iter().copied().filter(|id| self.all.contains_key(id))
    }

    /// Whether some allocator may keep a header in front of the objects that it returns.
    pub(crate) fn has_headers(&self) -> bool {
        self.all
            .values()
            .any(|it| it.recycles || it.sources.iter().any(|source| source.1 != Offsets::ZERO))
    }

    /// The allocators that reuse memory from a free list or an arena, in unspecified order.
    pub(crate) fn custom(&self) -> impl Iterator<Item = FunctionId> + '_ {
        self.all.iter().filter(|(_, allocator)| allocator.recycles).map(|(&id, _)| id)
    }

    /// The allocators that a call may run: its direct callee, or else those with its signature.
    pub(crate) fn run_by<'a>(
        &'a self,
        program: &Program,
        call: &Call,
    ) -> impl Iterator<Item = (FunctionId, &'a Allocator)> + use<'a> {
        let named = program.function_named_by(call.callee);
        let by_type =
            call.signature.filter(|_| named.is_none()).and_then(|it| self.untyped.get(&it));
        let is_once = call.timing == Timing::Once;
        let callees = named.into_iter().chain(by_type.into_iter().flatten().copied());
        callees.filter(move |_| is_once).filter_map(|callee| Some((callee, self.get(callee)?)))
    }

    pub(crate) fn is_allocation(&self, program: &Program, op: &Op) -> bool {
        match op {
            Op::Call(call) => self.run_by(program, call).next().is_some(),
            op => matches!(op, Op::Allocate { .. }),
        }
    }
}
