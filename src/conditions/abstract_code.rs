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
    /// Where each run goes on, in the order that its [`End`] gives.
    pub successors: Adjacency,
    pub predecessors: Adjacency,
    /// The parameters to whose pointees another thread may write, if they have other names.
    pub raced: Parameters,
}

pub(super) struct Run {
    pub instructions: Range<InstructionId>,
    pub writes: Range<usize>,
    pub end: End,
}

pub(super) struct Write {
    pub to: Footprint,
    /// The term that is written. It is opaque unless the write surely fills all the bytes.
    pub value: TermId,
}

pub(super) enum End {
    /// To any successor.
    Jump,
    /// To the first successor if the term is 1, else to the second.
    Branch(TermId),
    /// To the successor for which the selector has one of the values, or else to `default`.
    Switch { selector: TermId, cases: Box<[Vec<u64>]>, default: usize },
    /// To the first successor, and by an exception to the second if there is one.
    Call(Box<Call>),
    /// An instruction that may throw: to the first successor, or by the exception to the second.
    Throw,
    /// A `setjmp`, with the term for its result. Both of its returns go to the one successor.
    SetJump(TermId),
    /// Leaves the function. The result has been written to [`Root::Result`].
    Return,
}

pub(super) struct Call {
    pub edges: Range<CallId>,
    pub timing: Timing,
    pub callee: TermId,
    /// Empty if the callee does not get them as they are, as in a call from outside code.
    pub arguments: SmallVec<[Argument; 4]>,
    pub result: Option<Register>,
    /// What the call may write.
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

    /// The callee's parameters whose pointees have no alias in it. `own` are the caller's such
    /// parameters.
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
