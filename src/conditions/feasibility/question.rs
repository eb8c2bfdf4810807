//! What the symbolic execution is asked, and the path that it answers with.

use std::ops::Range;

use crate::algebra::FactSet;
use crate::memory::CallId;
use crate::program::{BlockId, FunctionId, InstructionId, LocalId, Point};

/// What the caller knows already: the code that can run, and which reads count.
pub(crate) trait Oracle: Sync {
    fn reaches(&self, point: Point) -> bool;
    fn happens(&self, call: CallId) -> bool;
    fn may_throw(&self, call: CallId) -> bool;
    /// Whether the instruction uses the value of an aggregate's part, and does not just copy it.
    fn is_use(&self, point: Point) -> bool;
}

/// The variable that is asked about.
pub(crate) struct Question<'a> {
    /// The function that creates it.
    pub function: FunctionId,
    pub storage: Storage<'a>,
    pub bits: Range<i64>,
    /// Its numbers in the memory model: in that function's frame, and among the shared variables.
    pub in_frame: Range<u32>,
    pub shared: FactSet,
    /// The function's reads of it, and its calls that lead to one.
    pub sites: Vec<InstructionId>,
    pub reads: Reads<'a>,
    /// No path to these reads writes it, so a path that could not be tested to the end will do.
    pub is_surely_unwritten: bool,
    /// How many instructions may be executed for the answer.
    pub budget: usize,
}

#[derive(Clone, Copy)]
pub(crate) enum Storage<'a> {
    Local(LocalId),
    /// The block that this instruction allocates.
    Heap(InstructionId),
    /// A member of any object of its class. No address tells it, so its accesses are listed.
    Member {
        /// The call that constructs an object. `None` if one exists at the function's entry.
        creation: Option<InstructionId>,
        /// Whether an instruction may write the member, itself or in a callee.
        writes: &'a dyn Fn(Point) -> bool,
    },
}

/// Which reads are looked for.
#[derive(Clone, Copy)]
pub(crate) enum Reads<'a> {
    /// The reads at the top of these stacks. A write to any part counts for the whole.
    At(&'a [&'a [Point]]),
    /// Any use of an element that has not been written. Unless `with_maybes` is set, it must be
    /// one that no path writes.
    OfElements {
        with_maybes: bool,
        /// There is just one element. A path that writes it counts only if it is feasible.
        is_scalar: bool,
    },
    /// Any use of a copy that was made before anything was written.
    OfCopies,
}

pub(crate) enum Verdict {
    Feasible(Path),
    Infeasible,
    /// Some path could not be followed, and none of the others comes to a read.
    Unknown,
}

pub(crate) struct Path {
    /// `None` for a local that exists from the function's entry on.
    pub creation: Option<InstructionId>,
    /// From the creation to the read.
    pub transfers: Vec<Transfer>,
    /// The calls that are pending at the read, the outermost first.
    pub calls: Vec<CallId>,
    pub read: Point,
    /// Every call on whose result a condition rests has been entered, unless that is impossible.
    pub is_fully_refined: bool,
    /// One of the pending calls may also go to another function.
    pub has_open_call: bool,
    /// The branches in pending callees that test memory of which nothing is known.
    pub unknown_tests: Vec<Point>,
    /// The branches in pending callees that test another part of the variable's own object, where
    /// the value of that part is not known.
    pub own_object_tests: Vec<Point>,
    /// Nothing on the path writes any part of the variable's object.
    pub is_object_unwritten: bool,
    /// For an element: another path may bring it to this read with a value.
    pub is_written_elsewhere: bool,
}

/// A transfer of control. A call that is stepped over and returns is none.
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
