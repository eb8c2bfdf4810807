//! Whether some path from a variable's creation reads it unwritten, with conditions that can hold
//! together.
//!
//! The analyses follow few values, and everywhere. This follows any number, for one variable, by
//! symbolic execution with counterexample-guided refinement (Clarke and others, CAV 2000):
//!
//! 1. [`search`] looks for a path. At first it follows only the pointers to locals, so paths soon
//!    meet in equal states.
//! 2. The path is replayed with every value followed. If a branch cannot then be taken, the
//!    variables that have decided so are followed from now on, and the search starts again.
//! 3. If a branch rests on the result of a call that was stepped over, the call is entered from now on.
//!
//! It gives up on a path that it cannot follow, and takes pointers of unknown origin to lead to
//! different objects, so it may miss a read. No analysis rests on it.

mod arithmetic;
mod control;
mod machine;
mod ranges;
mod replay;
mod search;
mod state;
mod storage;

use std::ops::Range;
use std::sync::OnceLock;

use fixedbitset::FixedBitSet;
use index_vec::IndexVec;

use self::machine::Machine;
use self::replay::Replay;
use self::search::Outcome;
use super::aliasing::Aliasing;
use super::relevance::Tracked;
use crate::algebra::FactSet;
use crate::memory::{CallId, Memory};
use crate::program::{
    BlockId, Function, FunctionId, InstructionId, LocalId, Op, Operand, Point, Program,
};

/// How often the search for one variable starts again.
const MAX_REFINEMENTS: usize = 64;

pub(crate) struct Feasibility<'a> {
    aliasing: Aliasing<'a>,
    oracle: &'a dyn Oracle,
    keeps_all: Tracked,
    /// For each function, the registers that are used in another block than their own.
    long_lived: IndexVec<FunctionId, OnceLock<FixedBitSet>>,
}

/// What the pushdown system and the rule know already.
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
    pub storage: Storage,
    pub bits: Range<i64>,
    /// What the memory model calls it in that function's frame, and among the shared variables.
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Storage {
    Local(LocalId),
    /// The block that this instruction allocates.
    Heap(InstructionId),
}

/// Which reads are looked for.
#[derive(Clone, Copy)]
pub(crate) enum Reads<'a> {
    /// Those at the top of these stacks. A write to any part counts for the whole.
    At(&'a [&'a [Point]]),
    /// Any use of an element that has not been written. Without `with_maybes`, no path may have.
    OfElements { with_maybes: bool },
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
    /// The calls on whose results its conditions rest have been followed too, where that is possible.
    pub is_settled: bool,
    /// One of those calls may also go to another function.
    pub has_open_call: bool,
    /// The branches of those callees that test memory of which nothing is known.
    pub blind_branches: Vec<Point>,
    /// Those that test the variable's own object, in a part whose value could not be followed.
    pub lost_branches: Vec<Point>,
    /// Nothing on the path writes any part of the variable's object.
    pub is_object_blank: bool,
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

impl<'a> Feasibility<'a> {
    pub(crate) fn new(
        program: &'a Program,
        memory: &'a Memory,
        root: FunctionId,
        oracle: &'a dyn Oracle,
    ) -> Self {
        Self {
            aliasing: Aliasing::new(program, memory, root),
            oracle,
            keeps_all: Tracked::keeping_all(),
            long_lived: program.functions.iter().map(|_| OnceLock::new()).collect(),
        }
    }

    pub(crate) fn ask(&self, question: &Question) -> Verdict {
        let mut machine = Machine::new(self, question);
        let verdict = Self::decide(&mut machine);
        tracing::trace!(
            function = self.aliasing.program.functions[question.function].symbol,
            storage = ?question.storage,
            bits = ?question.bits,
            steps = machine.steps,
            followed = machine.precision.len(),
            entered = machine.entered.len(),
            is_feasible = matches!(verdict, Verdict::Feasible(_)),
            is_infeasible = matches!(verdict, Verdict::Infeasible),
        );
        verdict
    }

    fn decide(machine: &mut Machine) -> Verdict {
        // A path whose conditions hold, unless a call that it steps over says otherwise.
        let mut best = None;
        for _ in 0..MAX_REFINEMENTS {
            let candidate = match machine.search() {
                Outcome::Found(candidate) => candidate,
                Outcome::Refined => continue,
                Outcome::Nothing { is_complete: true } => return Verdict::Infeasible,
                Outcome::Nothing { is_complete: false }
                    if !machine.question.is_surely_unwritten =>
                {
                    return Verdict::Unknown;
                }
                Outcome::Nothing { is_complete: false } | Outcome::OverBudget => break,
            };
            match machine.replay(&candidate) {
                Replay::Holds(path) if path.is_settled => return Verdict::Feasible(path),
                Replay::Holds(path) => best = Some(path),
                Replay::Fails { has_refined: true } => {}
                Replay::Fails { has_refined: false } if machine.question.is_surely_unwritten => {
                    break;
                }
                Replay::Fails { has_refined: false } | Replay::Untestable => {
                    return Verdict::Unknown;
                }
            }
        }
        best.map_or(Verdict::Unknown, Verdict::Feasible)
    }

    fn long_lived(&self, id: FunctionId) -> &FixedBitSet {
        self.long_lived[id].get_or_init(|| long_lived(&self.aliasing.program.functions[id]))
    }
}

fn long_lived(function: &Function) -> FixedBitSet {
    let mut defined_in = vec![None; function.registers.len()];
    let mut registers = FixedBitSet::with_capacity(function.registers.len());
    defined_in[..function.parameters.len()].fill(Some(BlockId::new(0)));
    for block in function.blocks.indices() {
        for instruction in &function.instructions.raw[function.block_range(block)] {
            let mut add = |operand: Operand, user: BlockId| {
                if let Operand::Register(used) = operand
                    && defined_in[used.index()] != Some(user)
                {
                    registers.insert(used.index());
                }
            };
            match &instruction.op {
                Op::Phi(sources) => sources.iter().for_each(|&(from, value)| add(value, from)),
                op => op.for_each_operand(|operand| add(operand, block)),
            }
            instruction.result.inspect(|result| defined_in[result.index()] = Some(block));
        }
    }
    registers
}
