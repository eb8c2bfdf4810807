//! Tests a suspected read by asking for a path to it whose conditions can hold together.

use std::ops::Range;
use std::sync::OnceLock;

use super::owners::Unwritten;
use super::uses::Read;
use super::{Fault, Portion, Suspect};
use crate::algebra::FactSet;
use crate::analyses::{Exit, Flow};
use crate::check::Rule;
use crate::check::code::Codebase;
use crate::check::object::Object;
use crate::conditions::{Feasibility, Oracle, Path, Question, Reads, Storage, Verdict};
use crate::graph::Adjacency;
use crate::memory::{CallId, Owner};
use crate::program::{InstructionId, Op, Operand, Point};

/// How many instructions may be executed for one variable that the analysis suspects. The
/// default rule, which has to be quick, gets a quarter.
const BUDGET: usize = 240_000;
/// The same for an array or a copied struct, of which there are many more.
const SMALL_BUDGET: usize = 30_000;
/// How many of one variable's reads are tried for one that its callers cannot have ruled out.
const MAX_ATTEMPTS: usize = 4;

pub(super) struct Knowledge<'a> {
    pub flow: &'a Flow,
    pub codebase: &'a Codebase<'a>,
}

pub(super) struct Examiner<'a> {
    knowledge: &'a Knowledge<'a>,
    feasibility: OnceLock<Feasibility<'a>>,
}

impl Oracle for Knowledge<'_> {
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
        let Some(code) = self.codebase.code(point.function) else { return false };
        Read::new(&code, point.instruction).is_some_and(|it| it.uses_value(self.flow, true))
    }
}

impl<'a> Examiner<'a> {
    pub(super) fn new(knowledge: &'a Knowledge<'a>) -> Self {
        Self { knowledge, feasibility: OnceLock::new() }
    }

    /// The faults that may stand for the suspect, the best first.
    pub(super) fn examine(&self, suspect: &Suspect, with_maybes: bool) -> Vec<Fault> {
        match *suspect {
            Suspect::Unwritten(ref reads) => self.unwritten(reads),
            Suspect::PartlyWritten(ref reads) => {
                let stacks: Vec<&[Point]> = reads.iter().map(|read| &*read.stack).collect();
                match self.ask_about_stacks(reads[0].object, &stacks, false) {
                    Verdict::Feasible(path) => {
                        vec![self.fault(Rule::MaybeUninitialized, reads[0].object, path)]
                    }
                    Verdict::Infeasible | Verdict::Unknown => Vec::new(),
                }
            }
            Suspect::Array(object, ref sites) => {
                self.any_use(object, sites, Reads::OfElements { with_maybes })
            }
            Suspect::Copied(object, ref sites) => self.any_use(object, sites, Reads::OfCopies),
        }
    }

    /// A function's own read of what no path has written is a fault whenever it runs. A callee's
    /// read is one only if it runs for this caller.
    fn unwritten(&self, reads: &[Unwritten]) -> Vec<Fault> {
        let object = reads[0].object;
        let certain = |stack: &[Point]| Fault {
            rule: Rule::UninitializedRead,
            object,
            stack: stack.to_vec(),
            path: None,
            portion: Portion::Itself,
        };
        let stacks = reads.iter().map(|read| &*read.stack);
        let mut deep: Vec<_> =
            stacks.clone().take_while(|stack| !is_plain(self.knowledge.flow, stack)).collect();
        let mut faults = Vec::new();
        for _ in 0..MAX_ATTEMPTS.min(deep.len()) {
            match self.ask_about_stacks(object, &deep, true) {
                Verdict::Feasible(path) => {
                    let fault = self.fault(self.rule_for(object, &path), object, path);
                    deep.retain(|&stack| stack != fault.stack);
                    faults.push(fault);
                    if faults.iter().any(|it| it.rule == Rule::UninitializedRead) {
                        break;
                    }
                }
                Verdict::Unknown if object.variable(self.knowledge.flow).leaf.is_none() => {
                    faults.extend(
                        deep.into_iter().find(|stack| self.is_by_callback(stack)).map(certain),
                    );
                    break;
                }
                Verdict::Unknown | Verdict::Infeasible => break,
            }
        }
        faults.extend(stacks.filter(|stack| is_plain(self.knowledge.flow, stack)).map(certain));
        faults
    }

    /// Whether the one way to the read leads through a library, where no path can be followed.
    fn is_by_callback(&self, stack: &[Point]) -> bool {
        let Flow { program, memory, .. } = self.knowledge.flow;
        let calls = &stack[..stack.len() - 1];
        calls.iter().all(|&site| {
            memory.calls.calls_at(site).nth(1).is_none()
                && program.functions[site.function].routine.is_some()
        }) && calls.iter().any(|site| {
            program.functions[site.function].outside_call_at(site.instruction).is_some()
        })
    }

    fn any_use(&self, object: Object, sites: &[InstructionId], reads: Reads) -> Vec<Fault> {
        let Verdict::Feasible(path) = self.ask(object, sites.to_vec(), reads, false) else {
            return Vec::new();
        };
        let is_sure = !path.is_written_elsewhere && !self.may_be_ruled_out(&path, true);
        let rule = if is_sure { Rule::UninitializedRead } else { Rule::MaybeUninitialized };
        let portion =
            if matches!(reads, Reads::OfCopies) { Portion::Copy } else { Portion::Element };
        vec![Fault { portion, ..self.fault(rule, object, path) }]
    }

    fn rule_for(&self, object: Object, path: &Path) -> Rule {
        match self.may_be_ruled_out(path, object.variable(self.knowledge.flow).leaf.is_some()) {
            true => Rule::MaybeUninitialized,
            false => Rule::UninitializedRead,
        }
    }

    /// A caller that fills in part of a struct often knows something of other objects, such as the
    /// kind of a cursor, that decides which part a callee reads, or which callee runs.
    fn may_be_ruled_out(&self, path: &Path, is_member: bool) -> bool {
        let stack = self.stack_of(path);
        let is_behind_branch = || stack[1..].iter().any(|&it| self.can_be_missed(it));
        path.has_open_call
            || !path.is_settled && is_behind_branch()
            || is_member && self.is_decided_by(path, &path.blind_branches)
    }

    fn is_decided_by(&self, path: &Path, branches: &[Point]) -> bool {
        let stack = self.stack_of(path);
        branches.iter().any(|branch| {
            let next = stack[1..].iter().find(|point| point.function == branch.function);
            next.is_some_and(|&next| self.can_lead_past(*branch, next.instruction))
        })
    }

    fn can_be_missed(&self, point: Point) -> bool {
        let function = &self.knowledge.flow.program.functions[point.function];
        let earlier = function.instructions[..point.instruction].iter_enumerated();
        let mut branches = earlier.filter(|(_, it)| it.op.targets().len() > 1);
        branches.any(|(instruction, _)| {
            self.can_lead_past(Point { instruction, ..point }, point.instruction)
        })
    }

    /// Whether a side of the branch misses the instruction in this round of any loop around them.
    fn can_lead_past(&self, branch: Point, instruction: InstructionId) -> bool {
        let function = &self.knowledge.flow.program.functions[branch.function];
        let edges = function.edges();
        let backwards = edges.iter().filter(|(from, to)| from < to).map(|&(from, to)| (to, from));
        let leading_there = Adjacency::new(function.blocks.len(), backwards)
            .reachable_from([function.block_of(instruction).raw()]);
        let mut sides = function.instructions[branch.instruction].op.targets().iter();
        leading_there.contains(function.block_of(branch.instruction).index())
            && sides.any(|&side| !leading_there.contains(side.index()) && !function.stops_in(side))
    }

    fn ask_about_stacks(
        &self,
        object: Object,
        stacks: &[&[Point]],
        is_surely_unwritten: bool,
    ) -> Verdict {
        self.ask(
            object,
            stacks.iter().map(|stack| stack[0].instruction).collect(),
            Reads::At(stacks),
            is_surely_unwritten,
        )
    }

    fn ask(
        &self,
        object: Object,
        sites: Vec<InstructionId>,
        reads: Reads,
        is_surely_unwritten: bool,
    ) -> Verdict {
        let flow = self.knowledge.flow;
        let variable = object.variable(flow);
        let (start, end) = variable.extent.hull_bits();
        let (function, storage, in_frame, bits) = match (variable.owner, reads) {
            (Owner::Local(function, local), Reads::OfCopies) => {
                let all = flow.memory.frames[function].of_local[local].clone();
                let size = flow.program.functions[function].locals[local].size.unwrap_or(0);
                (function, Storage::Local(local), all, 0..size as i64 * 8)
            }
            (Owner::Local(function, local), _) => (
                function,
                Storage::Local(local),
                object.number..object.number + 1,
                start.max(0)..end,
            ),
            (Owner::Heap(site), _) => {
                (site.function, Storage::Heap(site.instruction), 0..0, start.max(0)..end)
            }
            _ => return Verdict::Unknown,
        };
        let budget = match reads {
            Reads::At(_) if is_surely_unwritten => BUDGET / 4,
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
            sites,
            reads,
            is_surely_unwritten,
            budget,
        };
        let new = || Feasibility::new(&flow.program, &flow.memory, flow.root, self.knowledge);
        match self.feasibility.get_or_init(new).ask(&question) {
            // A struct's tag says which members are there, and the path may have it wrong.
            Verdict::Feasible(path) if self.is_decided_by(&path, &path.lost_branches) => {
                Verdict::Unknown
            }
            verdict => verdict,
        }
    }

    fn shared_variables(&self, object: Object, in_frame: &Range<u32>) -> FactSet {
        let Some(function) = object.frame else { return [object.number].into_iter().collect() };
        let escaped_locals = self.knowledge.flow.memory.frames[function].escaped_locals.iter();
        escaped_locals.filter(|it| in_frame.contains(&it.frame)).map(|it| it.shared).collect()
    }

    fn stack_of(&self, path: &Path) -> Vec<Point> {
        let sites =
            path.calls.iter().map(|&call| self.knowledge.flow.memory.calls.edges[call].site);
        sites.chain([path.read]).collect()
    }

    fn fault(&self, rule: Rule, object: Object, path: Path) -> Fault {
        Fault {
            rule,
            object,
            stack: self.stack_of(&path),
            path: Some(path),
            portion: Portion::Itself,
        }
    }
}

/// Whether the owner reads the object itself, and not by a library call whose size may be zero.
pub(super) fn is_plain(flow: &Flow, stack: &[Point]) -> bool {
    let op = &flow.program.functions[stack[0].function].instructions[stack[0].instruction].op;
    stack.len() == 1 && !matches!(op, Op::Touch { size: Operand::Register(_), .. })
}
