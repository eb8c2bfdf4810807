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

/// A dataflow analysis. Even in a backward analysis, `extend` takes weights in execution order.
pub(crate) trait Analysis: FlowAlgebra<Weight: Send + Sync> + Sync + Send {
    /// Whether a frame's facts depend on its callers, as the value of a parameter does.
    const FRAMES_NEED_CONTEXT: bool = false;

    fn flow(&self) -> &Flow;

    /// The automaton to solve on: post* for a forward analysis, pre* for a backward one.
    fn automaton(&self) -> &Saturated;

    /// The weight of some straight-line code. Instruction 0 also creates the function's locals.
    fn run(&self, function: FunctionId, instructions: Range<InstructionId>) -> Self::Weight;

    /// A callee's weight, with its access paths replaced by the memory that the caller passed. This
    /// method is also used for calls that have not returned yet.
    fn returned(&self, call: CallId, callee: &Self::Weight) -> Self::Weight;

    /// Extends the weight's effect on each access path to all the shared variables that any caller
    /// may pass for it. Used for queries that do not specify the caller.
    fn with_aliases(&self, function: FunctionId, weight: &Self::Weight) -> Self::Weight;

    /// The weight on entry to a callee, given `outside`, the weight of all its callers' frames.
    fn entered(&self, call: CallId, outside: &Self::Weight) -> Self::Weight;

    /// The weight that generates the facts at the program's start (if backward, at its end).
    fn outermost(&self) -> Self::Weight {
        self.one()
    }

    /// The weight that generates the frame facts at a function's entry (if backward, its return).
    fn frame_boundary(&self, _function: FunctionId) -> Self::Weight {
        self.one()
    }

    /// The weight of starting a thread, which gives it fresh thread-local variables.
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
