//! Computes the weights at consecutive program points. The solver keeps weights only at the ends of
//! straight-line code, so each point's weight is derived from the previous point's, in one pass.

use smallvec::SmallVec;

use super::analysis::Analysis;
use super::frame_weights::Solved;
use super::outward_query::FrameWeights;
use crate::analyses::flow::NodeId;
use crate::program::Point;

/// A cursor over program points, which must be visited in the direction of the analysis.
pub(crate) struct Replay<'s, A: Analysis> {
    solved: &'s Solved<A>,
    last: Option<(NodeId, Point)>,
    weights: FrameWeights<A::Weight>,
}

impl<'s, A: Analysis> Replay<'s, A> {
    pub(crate) fn new(solved: &'s Solved<A>) -> Self {
        Self { solved, last: None, weights: SmallVec::new() }
    }

    /// The weights at `point`, which lies in `node`, for each specialised copy of its function.
    pub(crate) fn at(&mut self, node: NodeId, point: Point) -> &FrameWeights<A::Weight> {
        match self.last.replace((node, point)) {
            Some((last_node, last))
                if last_node == node && !self.solved.flow().graph.is_interruptible =>
            {
                let between = last.min(point).instruction..last.max(point).instruction;
                let run = self.solved.analysis().run(point.function, between);
                for (_, _, weight) in &mut self.weights {
                    *weight = self.solved.nest(weight, &run);
                }
            }
            _ => {
                let weights = self.solved.flow().instances_at(point).flat_map(|instance| {
                    self.solved
                        .at(instance, point)
                        .into_iter()
                        .map(move |(exit, it)| (instance, exit, it))
                });
                self.weights = weights.collect();
            }
        }
        &self.weights
    }
}
