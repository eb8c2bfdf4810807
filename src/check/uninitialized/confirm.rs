//! Confirms a suspected uninitialized read by asking symbolic execution for a feasible path to it.
//! A definite fault is reported as `uninitialized-read`, and any other as `maybe-uninitialized`.

use std::ops::Range;
use std::sync::OnceLock;

use super::uninitialized_read::{Candidate, CandidateReads, Fault, Portion};
use super::uses::is_use;
use crate::algebra::FactSet;
use crate::analyses::{Exit, Flow};
use crate::check::function_queries::{BlocksBefore, Codebase};
use crate::check::reported_variable::Object;
use crate::check::rule::Rule;
use crate::conditions::{Feasibility, Oracle, Path, Question, Reads, Storage, Verdict};
use crate::memory::{CallId, Owner};
use crate::program::{InstructionId, Op, Operand, Point, Program};

/// The most instructions that symbolic execution may run for one scalar. `uninitialized-read` is on
/// by default and has to be quick, so it gets a quarter of this.
const BUDGET: usize = 240_000;
/// The instruction limit for an array or a copied struct. It is lower as such candidates abound.
const SMALL_BUDGET: usize = 30_000;
/// At most this many reads of one variable in callees are checked for a definite fault.
const MAX_ATTEMPTS: usize = 4;

/// Uses earlier analyses to tell symbolic execution what is reachable and which calls may throw.
pub(super) struct FlowOracle<'a> {
    pub flow: &'a Flow,
    pub codebase: &'a Codebase<'a>,
}

pub(super) struct Confirmer<'a> {
    codebase: &'a Codebase<'a>,
    oracle: &'a FlowOracle<'a>,
    feasibility: OnceLock<Feasibility<'a>>,
}

impl Oracle for FlowOracle<'_> {
    fn reaches(&self, point: Point) -> bool {
        self.flow.reaches(point)
    }

    fn happens(&self, call: CallId) -> bool {
        self.flow.happens(call)
    }

    fn may_throw(&self, call: CallId) -> bool {
        let mut waiting = self.flow.invocations_by(call).flat_map(|it| self.flow.graph.waiting(it));
        waiting.any(|it| self.flow.post_star.transitions(Exit::Unwind.state(), it).next().is_some())
    }

    fn is_use(&self, point: Point) -> bool {
        self.codebase.code(point.function).is_some_and(|code| is_use(&code, point.instruction))
    }
}

impl<'a> Confirmer<'a> {
    pub(super) fn new(oracle: &'a FlowOracle<'a>) -> Self {
        Self { codebase: oracle.codebase, oracle, feasibility: OnceLock::new() }
    }

    /// The confirmed uninitialized reads of the candidate, in order of preference for reporting.
    pub(super) fn confirm(&self, candidate: &Candidate, with_maybes: bool) -> Vec<Fault> {
        let object = candidate.object;
        match &candidate.reads {
            CandidateReads::Unwritten(stacks) => self.unwritten(object, stacks),
            CandidateReads::PartlyWritten(stacks) => {
                let stacks: Vec<&[Point]> = stacks.iter().map(Vec::as_slice).collect();
                let Verdict::Feasible(path) = self.ask_about_stacks(object, &stacks, false) else {
                    return Vec::new();
                };
                vec![self.fault(false, object, path)]
            }
            CandidateReads::Elements(sites) => {
                self.any_use(object, sites, Reads::OfElements { with_maybes, is_scalar: false })
            }
            // Keep only definite faults. The member's `PartlyWritten` candidate yields the
            // uncertain ones.
            CandidateReads::Member(sites) => {
                let faults = self.any_use(
                    object,
                    sites,
                    Reads::OfElements { with_maybes: false, is_scalar: true },
                );
                let certain = faults.into_iter().filter(|it| it.rule == Rule::UninitializedRead);
                certain.map(|fault| Fault { portion: Portion::Itself, ..fault }).collect()
            }
            CandidateReads::Copies(sites) => self.any_use(object, sites, Reads::OfCopies),
        }
    }

    /// Confirms reads of an object that no path has written. A read in the object's own function is
    /// always a fault. A read in a callee is a fault only if it is feasible from this caller.
    fn unwritten(&self, object: Object, stacks: &[Vec<Point>]) -> Vec<Fault> {
        let (program, is_member) = (self.codebase.program, object.is_member(self.codebase));
        let certain = |stack: &[Point]| Fault::new(true, object, stack.to_vec());
        let stacks = stacks.iter().map(Vec::as_slice);
        let mut deep: Vec<_> =
            stacks.clone().take_while(|stack| !is_plain(program, stack)).collect();
        let mut faults = Vec::new();
        for _ in 0..MAX_ATTEMPTS.min(deep.len()) {
            match self.ask_about_stacks(object, &deep, true) {
                Verdict::Feasible(path) => {
                    let fault = self.fault(!self.may_be_ruled_out(&path, is_member), object, path);
                    deep.retain(|&stack| stack != fault.stack);
                    faults.push(fault);
                    if faults.iter().any(|it| it.rule == Rule::UninitializedRead) {
                        break;
                    }
                }
                Verdict::Unknown if !is_member => {
                    faults.extend(deep.into_iter().find(|it| self.is_by_callback(it)).map(certain));
                    break;
                }
                Verdict::Unknown | Verdict::Infeasible => break,
            }
        }
        faults.extend(stacks.filter(|stack| is_plain(program, stack)).map(certain));
        faults
    }

    /// Whether each call of the stack has one target, and one of them is a callback from a library.
    /// Symbolic execution cannot follow such a call.
    fn is_by_callback(&self, stack: &[Point]) -> bool {
        let Codebase { program, memory, .. } = self.codebase;
        let calls = &stack[..stack.len() - 1];
        calls.iter().all(|&site| {
            memory.calls.calls_at(site).nth(1).is_none() && !program.is_synthetic(site.function)
        }) && calls.iter().any(|site| {
            program.functions[site.function].outside_call_at(site.instruction).is_some()
        })
    }

    fn any_use(&self, object: Object, sites: &[InstructionId], reads: Reads) -> Vec<Fault> {
        let Verdict::Feasible(path) = self.ask(object, sites, reads, false) else {
            return Vec::new();
        };
        let is_sure = !path.is_written_elsewhere && !self.may_be_ruled_out(&path, true);
        let portion =
            if matches!(reads, Reads::OfCopies) { Portion::Copy } else { Portion::Element };
        vec![Fault { portion, ..self.fault(is_sure, object, path) }]
    }

    /// Whether the object's creator may know something that rules the path out. A function that
    /// fills in only part of a struct often knows the kind of some other object, and that kind
    /// decides which members a callee reads, or which callee runs.
    fn may_be_ruled_out(&self, path: &Path, is_member: bool) -> bool {
        let stack = self.stack_of(path);
        let is_behind_branch = || stack[1..].iter().any(|&it| self.can_be_missed(it));
        path.has_open_call
            || !path.is_fully_refined && is_behind_branch()
            || is_member && self.is_decided_by(path, &path.unknown_tests)
    }

    /// Whether one of these branches, in a callee on the path's stack, decides if the read happens.
    fn is_decided_by(&self, path: &Path, branches: &[Point]) -> bool {
        let stack = self.stack_of(path);
        branches.iter().any(|branch| {
            let function = &self.codebase.program.functions[branch.function];
            let next = stack[1..].iter().find(|point| point.function == branch.function);
            let block = function.block_of(branch.instruction);
            next.is_some_and(|next| BlocksBefore::new(function, next.instruction).decides(block))
        })
    }

    /// Whether some branch in the point's function can bypass the point.
    fn can_be_missed(&self, point: Point) -> bool {
        let function = &self.codebase.program.functions[point.function];
        let before = BlocksBefore::new(function, point.instruction);
        let is_fork = |block| {
            function.instructions[function.block_range(block).end - 1].op.targets().len() > 1
        };
        let mut earlier =
            function.blocks.indices().take(function.block_of(point.instruction).index());
        earlier.any(|block| is_fork(block) && before.decides(block))
    }

    fn ask_about_stacks(&self, object: Object, stacks: &[&[Point]], is_sure: bool) -> Verdict {
        let sites = Vec::from_iter(stacks.iter().map(|stack| stack[0].instruction));
        self.ask(object, &sites, Reads::At(stacks), is_sure)
    }

    /// Seeks a feasible path to one of the reads. `is_sure`: no path to them writes the object.
    fn ask(&self, object: Object, sites: &[InstructionId], reads: Reads, is_sure: bool) -> Verdict {
        let Codebase { program, memory, .. } = *self.codebase;
        let variable = object.variable(self.codebase);
        let ((start, end), own) = (variable.extent.hull_bits(), object.number..object.number + 1);
        let bits = start.max(0)..end;
        let (function, storage, in_frame, bits) = match (variable.owner, reads) {
            (Owner::Local(function, local), Reads::OfCopies) => {
                let all = memory.frames[function].of_local[local].clone();
                let size = program.functions[function].locals[local].size.unwrap_or(0);
                (function, Storage::Local(local), all, 0..size as i64 * 8)
            }
            (Owner::Local(function, local), _) => (function, Storage::Local(local), own, bits),
            (Owner::Heap(site), _) => (site.function, Storage::Heap(site.instruction), 0..0, bits),
            _ => return Verdict::Unknown,
        };
        let budget = match reads {
            Reads::At(_) if is_sure => BUDGET / 4,
            Reads::At(_) => BUDGET,
            Reads::OfElements { .. } | Reads::OfCopies => SMALL_BUDGET,
        };
        let shared = self.shared_variables(object, &in_frame);
        let question = Question {
            function,
            storage,
            bits,
            in_frame,
            shared,
            sites: sites.to_vec(),
            reads,
            is_surely_unwritten: is_sure,
            budget,
        };
        match self.feasibility().ask(&question) {
            // A tag field may say which members are valid, and the path only guessed the tag.
            Verdict::Feasible(path) if self.is_decided_by(&path, &path.own_object_tests) => {
                Verdict::Unknown
            }
            verdict => verdict,
        }
    }

    /// A feasible path to the member read at the top of `stack` that avoids the instructions for
    /// which `writes` holds. It starts at the constructor call `creation`, or else at the entry of
    /// the stack's outermost function.
    pub(super) fn path_to_member(
        &self,
        stack: &[Point],
        creation: Option<InstructionId>,
        writes: &dyn Fn(Point) -> bool,
    ) -> Option<Path> {
        let question = Question {
            function: stack[0].function,
            storage: Storage::Member { creation, writes },
            bits: 0..1,
            in_frame: 0..0,
            shared: FactSet::new(),
            sites: vec![stack[0].instruction],
            reads: Reads::At(&[stack]),
            is_surely_unwritten: false,
            budget: SMALL_BUDGET,
        };
        let Verdict::Feasible(path) = self.feasibility().ask(&question) else { return None };
        (!self.may_be_ruled_out(&path, true)).then_some(path)
    }

    fn feasibility(&self) -> &Feasibility<'a> {
        let Codebase { program, memory, .. } = *self.codebase;
        self.feasibility
            .get_or_init(|| Feasibility::new(program, memory, self.oracle.flow.root, self.oracle))
    }

    fn shared_variables(&self, object: Object, in_frame: &Range<u32>) -> FactSet {
        let Some(function) = object.frame else { return [object.number].into_iter().collect() };
        let escaped_locals = self.codebase.memory.frames[function].escaped_locals.iter();
        escaped_locals.filter(|it| in_frame.contains(&it.frame)).map(|it| it.shared).collect()
    }

    fn stack_of(&self, path: &Path) -> Vec<Point> {
        let sites = path.calls.iter().map(|&call| self.codebase.memory.calls.edges[call].site);
        sites.chain([path.read]).collect()
    }

    fn fault(&self, is_certain: bool, object: Object, path: Path) -> Fault {
        let fault = Fault::new(is_certain, object, self.stack_of(&path));
        Fault { path: Some(path), ..fault }
    }
}

/// Whether the read is in the object's own function, and is not a library call of variable size,
/// which might read zero bytes.
pub(super) fn is_plain(program: &Program, stack: &[Point]) -> bool {
    let op = &program.instruction(stack[0]).op;
    stack.len() == 1 && !matches!(op, Op::Touch { size: Operand::Register(_), .. })
}
