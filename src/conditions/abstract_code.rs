//! The simplified form of a function on which conditions are evaluated: a graph of *runs*. A run is
//! straight-line code, given as a list of writes, that ends in a test, a call or a jump.

use std::ops::Range;

use smallvec::SmallVec;

use super::aliasing::{Footprint, Parameters};
use super::term::{Root, TermId};
use crate::graph::Adjacency;
use crate::memory::CallId;
use crate::program::{InstructionId, Register, Timing};

#[derive(Default)]
pub(super) struct Code {
    pub runs: Vec<Run>,
    /// The writes of all runs, in instruction order.
    pub writes: Vec<Write>,
    /// Each run's successors, in the order that its [`End`] describes.
    pub successors: Adjacency,
    pub predecessors: Adjacency,
    /// The pointer parameters whose pointees another thread may write, unless they are unaliased.
    pub raced: Parameters,
}

pub(super) struct Run {
    pub instructions: Range<InstructionId>,
    pub writes: Range<usize>,
    pub end: End,
}

pub(super) struct Write {
    pub to: Footprint,
    /// The stored value. It is opaque (unknown) unless the write definitely covers all of `to`.
    pub value: TermId,
}

pub(super) enum End {
    /// Goes to any successor, with no known condition.
    Jump,
    /// Goes to the first successor if the term is 1, and otherwise to the second.
    Branch(TermId),
    /// Goes to successor `i` if the selector's value is in `cases[i]`, and otherwise to `default`.
    Switch { selector: TermId, cases: Box<[Vec<u64>]>, default: usize },
    /// Returns to the first successor, or unwinds to the second if there is one.
    Call(Box<Call>),
    /// An instruction that may throw: continues at the first successor, or unwinds to the second.
    Throw,
    /// A `setjmp`, with its result. The direct return and the `longjmp` return share one successor.
    SetJump(TermId),
    /// Leaves the function. The result has been written to [`Root::Result`].
    Return,
}

pub(super) struct Call {
    pub edges: Range<CallId>,
    pub timing: Timing,
    pub callee: TermId,
    /// Empty if the arguments do not map directly to parameters, as when a library calls back.
    pub arguments: SmallVec<[Argument; 4]>,
    pub result: Option<Register>,
    pub writes: Vec<Footprint>,
}

#[derive(Clone, Copy)]
pub(super) struct Argument {
    pub value: TermId,
    pub pointee: Option<(Root, i32)>,
    /// The object that the argument points into, if no other argument does.
    pub unaliased_object: Option<Root>,
}

impl Call {
    pub(super) fn edges(&self) -> impl Iterator<Item = CallId> + Clone + use<> {
        (self.edges.start.index()..self.edges.end.index()).map(CallId::new)
    }

    /// The callee's parameters that are effectively `noalias` at this call. `own` is the set of the
    /// caller's parameters that are `noalias` themselves.
    pub(super) fn unaliased(&self, own: Parameters) -> Parameters {
        let mut unaliased = Parameters::default();
        for (argument, index) in self.arguments.iter().zip(0..) {
            match argument.unaliased_object {
                Some(Root::Local { has_escaped: false, .. }) => unaliased.insert(index),
                Some(Root::Pointee(passed)) if own.contains(passed) => unaliased.insert(index),
                _ => {}
            }
        }
        unaliased
    }
}
