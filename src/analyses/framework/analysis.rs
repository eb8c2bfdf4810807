//! What an analysis of programs must say, beyond its flow algebra.

use std::ops::Range;

use super::rendering::Rendering;
use crate::algebra::{FactSet, FlowAlgebra};
use crate::analyses::flow::{Flow, Parallel};
use crate::memory::CallId;
use crate::program::{FunctionId, InstructionId, Point};
use crate::pushdown::Saturated;

/// Weights for the rules of a [`Flow`].
///
/// A weight has a part for one frame, in that function's terms, and a part for shared memory.
/// `extend` takes its operands in the order in which they run, also in a backward analysis.
pub(crate) trait Analysis: FlowAlgebra<Weight: Send + Sync> + Rendering + Send {
    /// Whether a frame's facts depend on its callers, as the value of a parameter does.
    const FRAMES_NEED_CONTEXT: bool = false;

    fn flow(&self) -> &Flow;

    /// post* of the start for a forward analysis; for a backward one, pre* of where paths may end.
    fn automaton(&self) -> &Saturated;

    /// The weight of some instructions of one node. Those from 0 on include the frame's birth.
    fn run(&self, function: FunctionId, instructions: Range<InstructionId>) -> Self::Weight;

    /// A callee's weight in its caller's terms, whether or not the call has returned.
    fn returned(&self, call: CallId, callee: &Self::Weight) -> Self::Weight;

    /// The weight, with what happens to the access paths also said of all the shared memory that
    /// they may be.
    fn settled(&self, function: FunctionId, weight: &Self::Weight) -> Self::Weight;

    /// The settled weight of all that is outside a call, in the callee's terms.
    fn entered(&self, call: CallId, outside: &Self::Weight) -> Self::Weight;

    /// The facts before the program starts, or after it ends.
    fn outermost(&self) -> Self::Weight;

    /// Frame facts that hold where the function is entered, or has returned, whoever calls it.
    fn frame_boundary(&self, _function: FunctionId) -> Self::Weight {
        self.one()
    }

    /// What the start of a thread does to thread-locals.
    fn thread_start(&self) -> Self::Weight;

    /// The effect on shared memory of running any of this company's instructions, in any order.
    fn interference(&self, parallel: Parallel) -> Self::Weight;

    /// The effect on the frame alone that an interference has at this point.
    fn escaped(&self, point: Point, interference: &Self::Weight) -> Self::Weight;

    /// The shared facts that hold after a weight that reaches back to [`Analysis::outermost`].
    fn shared_facts(&self, weight: &Self::Weight) -> FactSet;

    /// The frame's facts that hold after a weight that reaches back to the frame's boundary.
    fn frame_facts(&self, function: FunctionId, weight: &Self::Weight) -> FactSet;
}
