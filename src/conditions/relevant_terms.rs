//! Finds the *terms* (expressions) worth tracking at each point: those a later branch depends on.
//!
//! It is a liveness analysis that starts at the tests and goes backwards, breadth first, through
//! assignments, arguments and results. In `y = x; f(); if (y)`, `y` is tracked across the call and
//! `x` before it. To forget a term is always safe, so the search may stop anywhere, and a *run*
//! (straight-line code up to a call or jump) keeps only the terms whose tests are nearest.

use std::collections::VecDeque;

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::abstract_code::{Call, Code, End};
use super::aliasing::{Aliasing, Parameters};
use super::duplication_limits::Budgets;
use super::forward_substitution::bits_of;
use super::term::{Cell, Kind, Root, TermId, Terms};
use crate::memory::{CallId, Owner};
use crate::program::{FunctionId, Timing, ValueType};
use crate::pushdown::{Dependency, least_solution};

/// How many terms a run may track beyond its budget in order to resolve indirect calls.
const ROOM_FOR_CALLEES: usize = 4;

pub(super) struct Relevance {
    pub functions: IndexVec<FunctionId, Tracked>,
    pub calls: IndexVec<CallId, Transfers>,
}

#[derive(Default)]
pub(super) struct Tracked {
    /// The terms tracked at the start of each run, plus a last entry for the function's exit. Each
    /// list is ordered by distance to the test that needs the term.
    pub terms: Vec<SmallVec<[TermId; 4]>>,
    /// For each write, the tracked locations that it assigns, as `(location, assigned term)`.
    pub assignments: Vec<Vec<(TermId, TermId)>>,
    /// How many tests and assignments use each term. If a term has only one use, what a test
    /// reveals about it need not be remembered.
    pub uses: FxHashMap<TermId, u8>,
    /// If set, what a test reveals about a term is always remembered, regardless of `uses`.
    pub keeps_all: bool,
    /// The pointer parameters whose pointees are tracked.
    pub pointers: Parameters,
    /// The parameters whose pointees have no alias at any call.
    pub always_unaliased: Parameters,
    ever_unaliased: Parameters,
}

/// The values passed into and out of one call. Each pair is an index into the callee's terms at its
/// entry or exit, and the caller's term for the same value.
#[derive(Clone, Default)]
pub(super) struct Transfers {
    pub inputs: Vec<(usize, TermId)>,
    pub outputs: Vec<(usize, TermId)>,
}

/// A worklist item: `term` is needed in `run`, just after the function's first `writes` writes.
#[derive(Clone, Copy)]
struct Wanted {
    function: FunctionId,
    run: u32,
    writes: usize,
    term: TermId,
    /// The term is needed to resolve the target of an indirect call.
    is_callee: bool,
}

struct Search<'a> {
    aliasing: &'a Aliasing<'a>,
    terms: &'a mut Terms,
    code: &'a IndexVec<FunctionId, Code>,
    budgets: &'a Budgets,
    /// For each call, the number of the run that ends in it.
    runs: IndexVec<CallId, u32>,
    relevance: Relevance,
    queue: VecDeque<Wanted>,
}

pub(super) fn find(
    aliasing: &Aliasing,
    terms: &mut Terms,
    code: &IndexVec<FunctionId, Code>,
    budgets: &Budgets,
) -> Relevance {
    let calls = &aliasing.memory.calls;
    let mut search = Search {
        aliasing,
        terms,
        code,
        budgets,
        runs: index_vec![0; calls.edges.len()],
        relevance: Relevance {
            functions: code.iter().map(Tracked::new).collect(),
            calls: index_vec![Transfers::default(); calls.edges.len()],
        },
        queue: VecDeque::new(),
    };
    for (run, number) in code.iter().flat_map(|code| code.runs.iter().zip(0..)) {
        if let End::Call(call) = &run.end {
            call.edges().for_each(|edge| search.runs[edge] = number);
        }
    }
    search.find_unaliased();
    calls.functions.iter().for_each(|&function| search.start_at_tests(function));
    while let Some(wanted) = search.queue.pop_front() {
        search.go_back(wanted);
    }
    search.relevance
}

impl Tracked {
    fn new(code: &Code) -> Self {
        Self {
            terms: vec![SmallVec::new(); code.runs.len() + 1],
            assignments: vec![Vec::new(); code.writes.len()],
            ..Self::default()
        }
    }

    pub(super) fn keeping_all() -> Self {
        Self { keeps_all: true, ..Self::default() }
    }

    pub(super) fn at_exit(&self) -> &[TermId] {
        &self.terms[self.terms.len() - 1]
    }

    /// Tracks the term at the start of the run. Returns its index there and whether it is new, or
    /// `None` if the run has no room.
    fn add(&mut self, run: usize, term: TermId, room: usize) -> Option<(usize, bool)> {
        let terms = &mut self.terms[run];
        let known = terms.iter().position(|&it| it == term).map(|place| (place, false));
        known.or_else(|| {
            (terms.len() < room).then(|| {
                terms.push(term);
                (terms.len() - 1, true)
            })
        })
    }
}

impl<'a> Search<'a> {
    fn start_at_tests(&mut self, function: FunctionId) {
        let calls = &self.aliasing.memory.calls;
        let mut predicates: Vec<Wanted> = Vec::new();
        for (run, number) in self.code[function].runs.iter().zip(0..) {
            let term = match &run.end {
                &End::Branch(term) | &End::Switch { selector: term, .. } => term,
                End::Call(call) => {
                    let is_open = |edge: CallId| {
                        calls.dispatchers.contains(&calls.edges[edge].callee.index())
                    };
                    if call.edges().nth(1).is_none() && !call.edges().any(is_open) {
                        continue;
                    }
                    call.callee
                }
                End::Jump | End::Throw | End::SetJump(_) | End::Return => continue,
            };
            let is_callee = matches!(run.end, End::Call(_));
            let wanted = Wanted { function, run: number, writes: run.writes.end, term, is_callee };
            self.want(wanted);
            self.find_predicates(wanted, &mut predicates);
        }
        let uses = &mut self.relevance.functions[function].uses;
        predicates.iter().for_each(|wanted| count(uses, wanted.term));
        self.queue.extend(predicates.into_iter().filter(|wanted| uses[&wanted.term] > 1));
    }

    /// Collects the subexpressions of a test, such as `a < b` and `flags & 4`, that are worth
    /// tracking as a whole because their result says too little about any single variable.
    fn find_predicates(&self, wanted: Wanted, found: &mut Vec<Wanted>) {
        let kind = self.terms[wanted.term].kind;
        let is_variable = |term: TermId| !matches!(self.terms[term].kind, Kind::Number(_));
        let is_predicate = match kind {
            Kind::Equal(_) | Kind::Less { .. } => kind.operands().all(is_variable),
            Kind::Binary(..) | Kind::Truncate(_) => true,
            _ => false,
        };
        found.extend(is_predicate.then_some(wanted));
        kind.operands().for_each(|term| self.find_predicates(Wanted { term, ..wanted }, found));
    }

    /// Finds the parameters that are unaliased at some call, and those unaliased at every call.
    fn find_unaliased(&mut self) {
        let edges = &self.aliasing.memory.calls.edges;
        let functions = &self.aliasing.memory.calls.functions;
        let calls = edges.iter().map(|it| (it.callee, Some(it.site.function.raw())));
        let constraints: Vec<_> = (calls.chain(functions.iter().map(|&it| (it, None))))
            .map(|(callee, caller)| Dependency { target: callee.raw(), operands: [caller, None] })
            .collect();
        let evaluate = |index: usize, [caller, _]: [Option<&(u32, u32)>; 2]| {
            let Some(&(ever, ever_not)) = caller else { return (0, 0) };
            let call = self.call(CallId::new(index));
            (call.unaliased(Parameters(ever)).0, !call.unaliased(Parameters(!ever_not)).0)
        };
        let combine = |known: &mut (u32, u32), more: &(u32, u32)| {
            let joined = (known.0 | more.0, known.1 | more.1);
            std::mem::replace(known, joined) != joined
        };
        let solution = least_solution(self.code.len(), &constraints, evaluate, combine);
        for (tracked, solution) in self.relevance.functions.iter_mut().zip(solution) {
            let (ever, ever_not) = solution.unwrap_or_default();
            tracked.ever_unaliased = Parameters(ever);
            tracked.always_unaliased = Parameters(ever & !ever_not);
        }
    }

    /// Queues the registers and memory locations from which the term's value is computed.
    fn want(&mut self, wanted: Wanted) {
        match self.terms[wanted.term].kind {
            Kind::Cell(cell) => {
                let tracked = &mut self.relevance.functions[wanted.function];
                if let Root::Pointee(index) = cell.root {
                    if self.code[wanted.function].raced.contains(index)
                        && !tracked.ever_unaliased.contains(index)
                    {
                        return;
                    }
                    tracked.pointers.insert(index);
                }
                count(&mut tracked.uses, wanted.term);
                self.queue.push_back(wanted);
            }
            Kind::Offset { base, .. } => self.want(Wanted { term: base, ..wanted }),
            kind => kind.operands().for_each(|term| self.want(Wanted { term, ..wanted })),
        }
    }

    /// Follows a term to the write that gives it its value, or else to the start of its run.
    fn go_back(&mut self, wanted: Wanted) {
        let Wanted { function, run, term, .. } = wanted;
        let (code, tracked) = (&self.code[function], &mut self.relevance.functions[function]);
        let changes = |&number: &usize| {
            self.aliasing.changes(self.terms, &code.writes[number].to, term, tracked.ever_unaliased)
        };
        if let Some(number) = (code.runs[run as usize].writes.start..wanted.writes).rfind(changes) {
            let write = &code.writes[number];
            if let Some(cell) = self.terms.cell_of(term)
                && write.value != TermId::OPAQUE
                && cell.root == write.to.root
                && write.to.bytes.start <= cell.offset
                && cell.bytes().end <= write.to.bytes.end
                && tracked.assignments[number].iter().all(|it| it.0 != term)
            {
                let offset = cell.offset - write.to.bytes.start;
                let source = self.aliasing.part(self.terms, write.value, offset, cell.bits);
                tracked.assignments[number].push((term, source));
                self.want(Wanted { writes: number, term: source, ..wanted });
            }
            return;
        }
        let room = self.budgets.of_run(function, run as usize).terms
            + if wanted.is_callee { ROOM_FOR_CALLEES } else { 0 };
        let Some((place, true)) = tracked.add(run as usize, term, room) else { return };
        if run == 0 {
            return self.ask_callers(wanted, place);
        }
        let unaliased = tracked.ever_unaliased;
        for &before in code.predecessors.of(run as usize) {
            let previous = &code.runs[before as usize];
            if let End::Call(call) = &previous.end {
                let changes = |it| self.aliasing.changes(self.terms, it, term, unaliased);
                let is_changed = call.writes.iter().any(changes);
                if run == before + 1 && call.timing == Timing::Once {
                    call.edges().for_each(|edge| self.ask_callee(call, edge, wanted, is_changed));
                }
                if is_changed {
                    continue;
                }
            }
            self.queue.push_back(Wanted { run: before, writes: previous.writes.end, ..wanted });
        }
    }

    /// Makes each caller track the value that it passes for `term`, which has index `place` among
    /// the terms tracked at the callee's entry.
    fn ask_callers(&mut self, Wanted { function, term, is_callee, .. }: Wanted, place: usize) {
        let Aliasing { program, memory, .. } = self.aliasing;
        let Some(cell) = self.terms.cell_of(term) else { return };
        let callee = &program.functions[function];
        for edge in memory.calls.calls_of(function) {
            let call = self.call(edge);
            let source = match cell.root {
                Root::Callee => Some(call.callee),
                Root::Register(register) if register.index() < callee.parameters.len() => {
                    let bits = bits_of(callee.registers[register], program.pointer_size);
                    let value = call.arguments.get(register.index()).map(|it| it.value);
                    let value = value.filter(|&it| {
                        self.terms[it].bits == bits || !self.terms.is_scalar(it) && bits > u64::BITS
                    });
                    value.map(|it| self.aliasing.part(self.terms, it, cell.offset, cell.bits))
                }
                Root::Pointee(index) => {
                    let pointee = call.arguments.get(index as usize).and_then(|it| it.pointee);
                    pointee.and_then(|(root, offset)| {
                        let cell = Cell { root, offset: offset.checked_add(cell.offset)?, ..cell };
                        Some(self.aliasing.read(self.terms, cell))
                    })
                }
                _ => return,
            };
            if let Some(term) = source.filter(|&it| self.terms[it].bits == cell.bits) {
                let (function, run) = (memory.calls.edges[edge].site.function, self.runs[edge]);
                self.relevance.calls[edge].inputs.push((place, term));
                let writes = self.code[function].runs[run as usize].writes.end;
                self.want(Wanted { function, run, writes, term, is_callee });
            }
        }
    }

    /// Makes the callee track, at its exit, a term that the caller needs after the call.
    fn ask_callee(&mut self, call: &Call, edge: CallId, wanted: Wanted, is_changed: bool) {
        let Wanted { term, is_callee, .. } = wanted;
        let Aliasing { program, memory, .. } = self.aliasing;
        let (site, function) = (memory.calls.edges[edge].site, memory.calls.edges[edge].callee);
        let (Some(cell), callee) = (self.terms.cell_of(term), &program.functions[function]) else {
            return;
        };
        let inner = match cell.root {
            _ if callee.routine.is_none() => None,
            Root::Register(register) => {
                let is_result = call.result == Some(register)
                    && program.functions[site.function].registers[register] == callee.returns;
                is_result.then_some(Cell { root: Root::Result, ..cell })
            }
            // Unchanged memory matters only if the callee returns a `bool`, like `is_empty(p)`.
            _ if !is_changed && callee.returns != (ValueType::Integer { bits: 1 }) => None,
            _ => call.arguments.iter().zip(0..).find_map(|(argument, index)| {
                let (_, offset) = argument.pointee.filter(|it| it.0 == cell.root)?;
                let offset = cell.offset.checked_sub(offset)?;
                let inner = Cell { root: Root::Pointee(index), offset, ..cell };
                self.is_touched(function, index, inner).then_some(inner)
            }),
        };
        let Some(inner) = inner.map(|cell| self.terms.add(Kind::Cell(cell), cell.bits)) else {
            return;
        };
        let code = &self.code[function];
        let room = self.budgets.of_function(function).terms;
        let added = self.relevance.functions[function].add(code.runs.len(), inner, room);
        let Some((place, is_new)) = added else { return };
        self.relevance.calls[edge].outputs.push((place, term));
        for (run, number) in code.runs.iter().zip(0..).filter(|_| is_new) {
            if matches!(run.end, End::Return) {
                let writes = run.writes.end;
                self.want(Wanted { function, run: number, writes, term: inner, is_callee });
            }
        }
    }

    /// Whether the function may access `cell` through this pointer parameter.
    fn is_touched(&self, function: FunctionId, parameter: u32, cell: Cell) -> bool {
        let frame = &self.aliasing.memory.frames[function];
        let (start, end) = (i64::from(cell.offset) * 8, i64::from(cell.bytes().end) * 8);
        frame.variables[..frame.access_paths.len()].iter().any(|access_path| {
            access_path.owner == Owner::Pointee(function, parameter)
                && access_path.extent.exact_bits().is_none_or(|bits| bits.0 < end && start < bits.1)
        })
    }

    fn call(&self, edge: CallId) -> &'a Call {
        let caller = self.aliasing.memory.calls.edges[edge].site.function;
        match &self.code[caller].runs[self.runs[edge] as usize].end {
            End::Call(call) => call,
            _ => unreachable!("a call ends its run"),
        }
    }
}

fn count(uses: &mut FxHashMap<TermId, u8>, term: TermId) {
    let uses = uses.entry(term).or_default();
    *uses = uses.saturating_add(1);
}
