//! A function's control-flow graph, specialised for some calling contexts. A *run*, which is
//! straight-line code up to a call or jump, has several copies where paths must stay separate.
//! Equivalent copies are merged by partition refinement, as in DFA minimisation.

use std::ops::Range;

use smallvec::SmallVec;

use crate::memory::CallId;
use crate::program::{FunctionId, ids};

/// The most *outcomes* that a function may have: states at its return that callers tell apart.
pub(crate) const MAX_OUTCOMES: usize = 8;

ids! {
    /// A copy of a function, specialised for the argument values that some callers pass.
    InstanceId
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Instance {
    pub function: FunctionId,
    /// The copies of the function's runs, sorted by run. The first is the function's entry.
    pub vertices: Vec<Vertex>,
    pub edges: Vec<Edge>,
    /// The number of outcomes: states at the function's return that a caller can tell apart.
    pub outcomes: u8,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Vertex {
    /// The run's number within its function.
    pub run: u32,
    pub edges: Range<u32>,
}

/// An outgoing control-flow edge of a vertex. Each `u32` is the index of the target vertex.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Edge {
    Next(u32),
    /// An unwind edge, to the landing pad that catches the exception.
    Landing(u32),
    /// Where execution continues after a `longjmp` to this `setjmp`.
    Jumped(u32),
    Return {
        outcome: u8,
    },
    Call {
        call: CallId,
        callee: InstanceId,
    },
    /// The caller continues at `to` if this callee returns with one of the outcomes in `after`.
    Resume {
        call: CallId,
        callee: InstanceId,
        after: Outcomes,
        to: u32,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Outcomes {
    /// A set of outcomes, with one bit for each.
    These(u8),
    /// The outcomes whose return value may be zero, positive or negative, as this bit set selects.
    /// A recursive call uses this until its callee's outcomes are known.
    WithSigns(u8),
}

impl Edge {
    pub(super) fn target(&mut self) -> Option<&mut u32> {
        match self {
            Self::Next(to) | Self::Landing(to) | Self::Jumped(to) | Self::Resume { to, .. } => {
                Some(to)
            }
            Self::Return { .. } | Self::Call { .. } => None,
        }
    }
}

impl Instance {
    pub(crate) fn edges_of(&self, vertex: usize) -> &[Edge] {
        let Range { start, end } = self.vertices[vertex].edges;
        &self.edges[start as usize..end as usize]
    }

    /// Merges copies of a run that have the same continuations, by partition refinement. The set of
    /// paths is unchanged, so a tracked value that decided no branch leaves no copies behind.
    pub(super) fn minimised(&self) -> Self {
        let copies = || self.vertices.chunk_by(|a, b| a.run == b.run);
        let mut classes: Vec<u32> = Vec::with_capacity(self.vertices.len());
        let mut groups = Vec::new();
        for copies in copies() {
            let first = classes.len();
            classes.resize(first + copies.len(), first as u32);
            groups.extend((copies.len() > 1).then_some(first..classes.len()));
        }
        let mut has_split = true;
        while std::mem::take(&mut has_split) {
            for group in groups.iter().rev() {
                let signatures: SmallVec<[_; 8]> =
                    group.clone().map(|it| (classes[it], self.signature(it, &classes))).collect();
                for (vertex, signature) in group.clone().zip(&signatures) {
                    let first =
                        signatures.iter().position(|it| it == signature).unwrap_or_default();
                    classes[vertex] = (group.start + first) as u32;
                    has_split |= classes[vertex] != signature.0;
                }
            }
        }
        let kept: Vec<usize> = (0..classes.len()).filter(|&it| classes[it] == it as u32).collect();
        let mut numbers = vec![0; classes.len()];
        kept.iter().zip(0..).for_each(|(&vertex, number)| numbers[vertex] = number);
        classes.iter_mut().for_each(|class| *class = numbers[*class as usize]);
        let (mut vertices, mut edges) = (Vec::with_capacity(kept.len()), Vec::new());
        for vertex in kept {
            let start = edges.len() as u32;
            edges.extend(self.signature(vertex, &classes));
            vertices
                .push(Vertex { run: self.vertices[vertex].run, edges: start..edges.len() as u32 });
        }
        Self { vertices, edges, ..*self }
    }

    /// The vertex's edges, sorted, with each target replaced by its equivalence class.
    fn signature(&self, vertex: usize, classes: &[u32]) -> SmallVec<[Edge; 2]> {
        let mut edges = SmallVec::from_slice(self.edges_of(vertex));
        for to in edges.iter_mut().filter_map(Edge::target) {
            *to = classes[*to as usize];
        }
        edges.sort_unstable();
        edges.dedup();
        edges
    }
}
