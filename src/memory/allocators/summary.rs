//! What each allocator function returns: a new block, one of its parameters, or something else.

use rustc_hash::FxHashMap;

use crate::memory::offsets::Offsets;
use crate::program::{
    Call, FunctionId, InstructionId, Op, Operand, Point, Program, SignatureId, Timing,
};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Allocator {
    /// The instructions that give the new block, each with how far into it the result points.
    pub sources: Vec<(Point, Offsets)>,
    /// The parameters that may be handed back, as `realloc` does.
    pub passed: Vec<(u32, Offsets)>,
    /// The values that may be returned and are neither a new block nor a parameter.
    pub others: Vec<(Operand, Offsets)>,
    /// The parameters whose pointees are copied into the block.
    pub copied: Vec<u32>,
    /// The instructions that make those copies. Points-to analysis moves them to the outermost
    /// call.
    pub copies: Vec<InstructionId>,
    /// The block has been given a value, or may have kept one, whenever it is returned.
    pub is_initialized: bool,
    /// The function also hands out old memory, from a free list or an arena.
    pub recycles: bool,
}

#[derive(Default)]
pub(crate) struct Allocators {
    pub(super) all: FxHashMap<FunctionId, Allocator>,
    /// The allocators that return `void *` or bytes. Only these are recognised behind a function
    /// pointer.
    pub(super) untyped: FxHashMap<SignatureId, Vec<FunctionId>>,
    /// All allocators, each after those whose blocks it returns.
    pub(super) order: Vec<FunctionId>,
}

impl Allocators {
    pub(crate) fn get(&self, function: FunctionId) -> Option<&Allocator> {
        self.all.get(&function)
    }

    pub(crate) fn callees_first(&self) -> impl Iterator<Item = FunctionId> + '_ {
        self.order.iter().copied().filter(|id| self.all.contains_key(id))
    }

    /// Whether some allocator may keep something before the objects that it returns.
    pub(crate) fn has_headers(&self) -> bool {
        self.all
            .values()
            .any(|it| it.recycles || it.sources.iter().any(|source| source.1 != Offsets::ZERO))
    }

    /// The custom allocators, in no order.
    pub(crate) fn custom(&self) -> impl Iterator<Item = FunctionId> + '_ {
        self.all.iter().filter(|(_, allocator)| allocator.recycles).map(|(&id, _)| id)
    }

    /// The allocators that a call may run, as far as its callee or its type tells.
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
