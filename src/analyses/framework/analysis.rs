//! The interface between an analysis and the pushdown engine: a flow algebra, the weights of
//! straight-line code, and how a weight crosses a call.
//!
//! A weight has two parts. The *frame* part is about one function's locals and its *access paths*,
//! the parts of memory that it reaches through a parameter, such as `p->size`. The *shared* part is
//! about globals, the heap and escaped locals. At a call the callee's frame part is translated and
//! then dropped, as by the merge function of an extended weighted pushdown system.

use std::ops::Range;

use crate::algebra::{FactSet, FlowAlgebra};
use crate::analyses::flow::{Flow, Parallel};
use crate::memory::CallId;
use crate::program::{FunctionId, InstructionId, Point};
use crate::pushdown::Saturated;

/// `extend` takes its operands in the order in which they run, also in a backward analysis.
pub(crate) trait Analysis: FlowAlgebra<Weight: Send + Sync> + Sync + Send {
    /// Whether a frame's facts depend on its callers, as the value of a parameter does.
    const FRAMES_NEED_CONTEXT: bool = false;

    fn flow(&self) -> &Flow;

    /// post* of the start for a forward analysis; for a backward one, pre* of where paths may end.
    fn automaton(&self) -> &Saturated;

    /// The weight of some straight-line code. Instruction 0 also creates the function's locals.
    fn run(&self, function: FunctionId, instructions: Range<InstructionId>) -> Self::Weight;

    /// A callee's weight, with its access paths replaced by the memory that the caller passed.
    /// This serves for a call that is still pending too.
    fn returned(&self, call: CallId, callee: &Self::Weight) -> Self::Weight;

    /// Repeats the weight's effect on each access path for all the shared variables that any caller
    /// may pass for it. This is for answers in which the caller is not known.
    fn with_aliases(&self, function: FunctionId, weight: &Self::Weight) -> Self::Weight;

    /// What a callee inherits from the weight of all its callers' frames.
    fn entered(&self, call: CallId, outside: &Self::Weight) -> Self::Weight;

    /// Generates the facts that hold before the program starts, or backwards after it ends.
    fn outermost(&self) -> Self::Weight {
        self.one()
    }

    /// Generates the frame facts that hold at a function's entry, or backwards at its return.
    fn frame_boundary(&self, _function: FunctionId) -> Self::Weight {
        self.one()
    }

    /// What the start of a thread does to thread-locals.
    fn thread_start(&self) -> Self::Weight;

    /// The effect on shared memory of the code that may run in parallel, in any order.
    fn interference(&self, parallel: Parallel) -> Self::Weight;

    /// The effect of an [`Analysis::interference`] on the locals that have escaped by this point.
    fn escaped(&self, point: Point, interference: &Self::Weight) -> Self::Weight;

    /// The shared facts that hold after a weight that begins with [`Analysis::outermost`].
    fn shared_facts(&self, weight: &Self::Weight) -> FactSet;

    /// The frame facts that hold after a weight that begins with [`Analysis::frame_boundary`].
    fn frame_facts(&self, function: FunctionId, weight: &Self::Weight) -> FactSet;
}
