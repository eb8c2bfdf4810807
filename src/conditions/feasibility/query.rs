//! Queries to the symbolic executor (can this variable be read uninitialized?) and their results.

use std::ops::Range;

use crate::algebra::FactSet;
use crate::memory::CallId;
use crate::program::{BlockId, FunctionId, InstructionId, LocalId, Point};

/// Results of earlier analyses: which code is reachable, and which reads are real uses.
pub(crate) trait Oracle: Sync {
    fn reaches(&self, point: Point) -> bool;
    fn happens(&self, call: CallId) -> bool;
    fn may_throw(&self, call: CallId) -> bool;
    /// Whether the instruction uses the value it loads, rather than just copying part of a struct.
    fn is_use(&self, point: Point) -> bool;
}

/// A query: can this variable be read before it is written?
pub(crate) struct Question<'a> {
    /// The function that declares or allocates the variable.
    pub function: FunctionId,
    pub storage: Storage<'a>,
    pub bits: Range<i64>,
    /// The variable's ids in the mod/ref analysis: as a local and, in `shared`, as escaped or heap.
    pub in_frame: Range<u32>,
    pub shared: FactSet,
    /// The instructions of `function` that read the variable, or call something that does.
    pub sites: Vec<InstructionId>,
    pub reads: Reads<'a>,
    /// Dataflow analysis found no write before the reads, so a partly validated path is accepted.
    pub is_surely_unwritten: bool,
    /// The most instructions that may be symbolically executed to answer this query.
    pub budget: usize,
}

#[derive(Clone, Copy)]
pub(crate) enum Storage<'a> {
    Local(LocalId),
    /// The heap block that this instruction allocates.
    Heap(InstructionId),
    /// A class member, with all objects merged. It has no address, so `writes` lists its writes.
    Member {
        /// The call that constructs an object. `None` if one exists at the function's entry.
        creation: Option<InstructionId>,
        /// Whether an instruction may write the member, itself or in a callee.
        writes: &'a dyn Fn(Point) -> bool,
    },
}

/// The kind of uninitialized read that the query looks for.
#[derive(Clone, Copy)]
pub(crate) enum Reads<'a> {
    /// The reads at the top of these call stacks. Any write, even a partial one, initializes.
    At(&'a [&'a [Point]]),
    /// Any use of an array element that the path has not written. Unless `with_maybes` is set, no
    /// other path may write that element either.
    OfElements {
        with_maybes: bool,
        /// The variable is a scalar, not an array. A path that writes it counts only if feasible.
        is_scalar: bool,
    },
    /// Any use of a copy that was made of the variable while it was still uninitialized.
    OfCopies,
}

pub(crate) enum Verdict {
    Feasible(Path),
    Infeasible,
    /// Some path could not be analysed, and none of the others reaches a read.
    Unknown,
}

pub(crate) struct Path {
    /// The instruction that creates the variable. `None` for a local that exists from the entry.
    pub creation: Option<InstructionId>,
    /// The control transfers from the variable's creation to the read.
    pub transfers: Vec<Transfer>,
    /// The calls that are pending at the read, the outermost first.
    pub calls: Vec<CallId>,
    pub read: Point,
    /// Every call whose result decides a branch on the path was entered, where that is possible.
    pub is_fully_refined: bool,
    /// One of `calls` is an indirect call that may also have another target.
    pub has_open_call: bool,
    /// The branches in the callees of `calls` that depend on memory with unknown contents.
    pub unknown_tests: Vec<Point>,
    /// The branches in the callees of `calls` that depend on an unknown value elsewhere in the
    /// object that contains the variable, such as a sibling field.
    pub own_object_tests: Vec<Point>,
    /// Nothing on the path writes any part of the variable's object.
    pub is_object_unwritten: bool,
    /// For an array element: another path may initialize it before this read.
    pub is_written_elsewhere: bool,
}

/// A control transfer on a path. Calls that are stepped over and return normally are omitted.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Transfer {
    Jump {
        from: Point,
        to: BlockId,
    },
    Call(CallId),
    Return {
        from: Point,
        call: CallId,
    },
    /// An exception leaves this call.
    Throw(CallId),
}
