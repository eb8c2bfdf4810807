//! Validates a path that the search has found, by replaying it with every value tracked. If it is
//! infeasible, the accesses behind the contradiction join the *precision*: those the search tracks.

use rustc_hash::FxHashSet;

use super::control_flow::Choice;
use super::data_dependences::{History, Imprecision};
use super::executor::{Executor, Halt};
use super::query::{Path, Transfer};
use super::search::Candidate;
use super::symbolic_state::{CauseId, Content, State};
use crate::conditions::term::{Root, TermId};
use crate::program::{Op, Point};

/// Callees with more instructions than this are not entered merely to compute their result.
const MAX_CALLEE_SIZE: usize = 400;

pub(super) enum Validation {
    Holds(Path),
    Fails {
        has_refined: bool,
    },
    /// The read depends on a condition that may contradict an earlier one in a way that the
    /// executor cannot check: a second floating-point comparison, or `strlen(s)` after a test of
    /// `*s`.
    Untestable,
}

impl Executor<'_> {
    /// Replays `choices` and adds to the precision the accesses that make the path infeasible or,
    /// if it is feasible, that compute the address used by `last`. Returns false if none is new.
    pub(super) fn learn_from(&mut self, choices: &[Choice], last: Option<Point>) -> bool {
        let mut run = Run::new(self);
        let causes = match (run.follow(self, choices), last) {
            (Some(_), _) => run.causes_of_contradiction(self),
            (None, None) => Vec::new(),
            (None, Some(last)) => match self.advance(&mut run.state) {
                Err(Halt::UnknownIndex(cause)) => vec![cause],
                _ => run.causes_of_address(self, last),
            },
        };
        self.refine(causes)
    }

    pub(super) fn validate(&mut self, candidate: &Candidate) -> Validation {
        let mut run = Run::new(self);
        let halt = run.follow(self, &candidate.choices);
        // With all values tracked, the final access may turn out to miss the uninitialized bytes.
        let misses = halt.is_none() && !matches!(self.advance(&mut run.state), Err(Halt::Read(_)));
        if misses {
            let cause = run
                .causes_of_address(self, candidate.read)
                .into_iter()
                .fold(CauseId::NONE, |all, it| {
                    self.cause(candidate.read, [all, it], Imprecision::NONE)
                });
            run.last = (None, cause);
        }
        if halt.is_some() || misses {
            let causes = run.causes_of_contradiction(self);
            return Validation::Fails { has_refined: self.refine(causes) };
        }
        let history = self.history.take().expect("a replay has a history");
        if run.is_untestable(&history) {
            return Validation::Untestable;
        }
        let has_refined = self.enter_deciding_calls(&run, &history);
        let calls: Vec<_> = run.state.frames.iter().filter_map(|frame| frame.call).collect();
        let is_pending = |branch: &&OpenBranch| {
            branch.depth > 0 && run.entries.get(branch.depth - 1) == Some(&branch.entry)
        };
        let branches = |imprecision| {
            let pending = run.open_branches.iter().filter(is_pending);
            pending
                .filter(|it| history.causes[it.cause].imprecision.has(imprecision))
                .map(|it| it.point)
                .collect()
        };
        let path = Path {
            creation: self.creation,
            read: candidate.read,
            is_fully_refined: !has_refined,
            has_open_call: run.entries.iter().any(|entry| run.open_calls.contains(entry)),
            unknown_tests: branches(Imprecision::UNKNOWN_MEMORY),
            own_object_tests: branches(Imprecision::OWN_OBJECT),
            is_object_unwritten: !history.has_written_object,
            is_written_elsewhere: candidate.is_written_elsewhere,
            transfers: run.transfers,
            calls,
        };
        Validation::Holds(path)
    }

    /// Tries to rule out a path, by making later searches track more values or enter more calls.
    /// Returns false if there is nothing to add.
    pub(super) fn refute(&mut self, choices: &[Choice]) -> bool {
        let mut run = Run::new(self);
        if run.follow(self, choices).is_some() {
            return self.refine(run.causes_of_contradiction(self));
        }
        let history = self.history.take().expect("a replay has a history");
        self.enter_deciding_calls(&run, &history)
    }

    /// Makes later searches enter the calls whose results feed the path's undecided branches.
    /// Returns false if there is no such call to add.
    fn enter_deciding_calls(&mut self, run: &Run, history: &History) -> bool {
        let mut has_refined = false;
        for point in history.points_of(run.open_branches.iter().map(|it| it.cause).collect()) {
            if let (Op::Call(_), &[only]) = (&self.instruction(point).op, &self.edges(point)[..]) {
                let callee = &self.program.functions[self.memory.calls.edges[only].callee];
                has_refined |= callee.routine.is_some()
                    && callee.instructions.len() <= MAX_CALLEE_SIZE
                    && self.entered.insert(point);
            }
        }
        has_refined
    }

    /// Ends a replay, and tracks the instructions behind these causes from now on.
    fn refine(&mut self, causes: Vec<CauseId>) -> bool {
        let history = self.history.take().expect("a replay has a history");
        let before = self.precision.len();
        for point in history.points_of(causes) {
            if let Op::Load { .. } | Op::Store { .. } | Op::Copy { .. } | Op::Fill { .. } =
                self.instruction(point).op
            {
                self.precision.insert(self.tracked_as(point));
            }
        }
        self.precision.len() > before
    }
}

/// The state of a replay in progress.
struct Run {
    state: State,
    transfers: Vec<Transfer>,
    open_branches: Vec<OpenBranch>,
    /// For each call on the stack, the position in the path of the choice that entered it.
    entries: Vec<usize>,
    /// The positions in the path of the choices that entered one of several possible callees.
    open_calls: Vec<usize>,
    /// The branch condition of the latest choice, and the record of how it was computed.
    last: (Option<TermId>, CauseId),
}

/// A branch on the replayed path whose condition is not a known constant.
struct OpenBranch {
    point: Point,
    depth: usize,
    /// The position in the path of the choice that entered the branch's function.
    entry: usize,
    term: Option<TermId>,
    cause: CauseId,
    /// No other successor of the branch leads to a read.
    is_required: bool,
}

impl Run {
    fn new(executor: &mut Executor) -> Self {
        let state = executor.start();
        executor.history = Some(History::new(state.point()));
        let (transfers, open_branches, entries, open_calls) = Default::default();
        Self { state, transfers, open_branches, entries, open_calls, last: (None, CauseId::NONE) }
    }

    /// Replays these control-flow choices. Returns why the path stopped early, if it did.
    fn follow(&mut self, executor: &mut Executor, choices: &[Choice]) -> Option<Halt> {
        for (number, &choice) in choices.iter().enumerate() {
            let was_created = self.state.is_created;
            if let Err(halt) = executor.advance(&mut self.state) {
                // With every value tracked, the replay may stop at a read or a write that the
                // search missed.
                self.last = (None, executor.history.as_ref()?.causes.last_idx());
                return Some(halt);
            }
            if !was_created {
                self.transfers.clear();
            }
            self.record(executor, number, choice);
            if let Err(halt) = executor.take(&mut self.state, choice) {
                return Some(halt);
            }
            self.entries.truncate(self.state.depth().into());
        }
        if !self.state.is_created {
            self.transfers.clear();
        }
        None
    }

    fn record(&mut self, executor: &mut Executor, number: usize, choice: Choice) {
        let (point, selector) = (self.state.point(), executor.selector(&self.state));
        let term = if let Content::Term(term) = selector.content { Some(term) } else { None };
        let cause = selector.cause;
        self.last = (term, cause);
        let is_open = !matches!(selector.content, Content::Number(..) | Content::Function(_));
        match choice {
            Choice::Jump(to) => {
                if is_open && cause != CauseId::NONE {
                    let (depth, entry) =
                        (self.entries.len(), self.entries.last().copied().unwrap_or(0));
                    let mut others =
                        executor.instruction(point).op.targets().iter().filter(|&&it| it != to);
                    let is_required =
                        depth == 0 && others.all(|&it| !executor.is_useful(&self.state, 0, it));
                    let branch = OpenBranch { point, depth, entry, term, cause, is_required };
                    self.open_branches.push(branch);
                }
                self.transfers.push(Transfer::Jump { from: point, to });
            }
            Choice::Enter(call) => {
                self.open_calls
                    .extend((is_open && executor.edges(point).len() > 1).then_some(number));
                self.entries.push(number);
                self.transfers.push(Transfer::Call(call));
            }
            Choice::Return => {
                self.transfers.extend(
                    self.state.top().call.map(|call| Transfer::Return { from: point, call }),
                );
            }
            Choice::Throw(depth) => {
                // In the reported path, replace the frames that the exception unwinds by a single
                // `Throw` out of the outermost of their calls.
                let left =
                    self.state.frames.get(usize::from(depth) + 1).and_then(|frame| frame.call);
                let is_entry =
                    |it: &Transfer| matches!(it, Transfer::Call(call) if Some(*call) == left);
                if let Some(entry) = self.transfers.iter().rposition(is_entry) {
                    self.transfers.truncate(entry);
                }
                self.transfers
                    .extend(left.or(executor.edges(point).first().copied()).map(Transfer::Throw));
            }
            Choice::StepOver => {}
        }
    }

    fn is_untestable(&self, history: &History) -> bool {
        let has = |branch: &OpenBranch, imprecision| {
            history.causes[branch.cause].imprecision.has(imprecision)
        };
        let mut floating =
            self.open_branches.iter().filter(|it| has(it, Imprecision::FLOAT_COMPARISON)).skip(1);
        floating.any(|it| it.is_required)
            || self
                .open_branches
                .iter()
                .any(|it| it.is_required && has(it, Imprecision::LIBRARY_RESULT))
    }

    /// The computations behind an access's address. The access must be in the current block.
    fn causes_of_address(&self, executor: &Executor, access: Point) -> Vec<CauseId> {
        let mut causes = Vec::new();
        let mut add = |operand| causes.push(executor.operand(&self.state, operand).cause);
        match executor.instruction(access).op {
            Op::Store { address, .. } => add(address),
            ref op => op.for_each_operand(add),
        }
        causes
    }

    /// The computations behind the last branch condition, and behind the earlier conditions that
    /// constrained the same symbols.
    fn causes_of_contradiction(&self, executor: &Executor) -> Vec<CauseId> {
        let history = executor.history.as_ref().expect("a replay has a history");
        let mut causes = vec![self.last.1];
        let mut symbols: Vec<Root> =
            self.last.0.iter().flat_map(|&it| executor.symbols_of(it)).collect();
        // A symbol constrained to one value has been folded to a constant and is missing from the
        // term, so also match symbols by the instruction that introduced them.
        let points: FxHashSet<Point> = history.points_of(causes.clone()).collect();
        let open_branches =
            self.open_branches.iter().rev().filter_map(|branch| Some((branch.term?, branch.cause)));
        for (term, cause) in open_branches {
            let is_related =
                |symbol| symbols.contains(&symbol) || points.contains(&history.origin_of(symbol));
            if executor.symbols_of(term).any(is_related) {
                symbols.extend(executor.symbols_of(term));
                causes.push(cause);
            }
        }
        let is_tested = |pointer| executor.symbols_of(pointer).any(|it| symbols.contains(&it));
        causes.extend(history.dereferences.iter().find(|it| is_tested(it.0)).map(|it| it.1));
        causes
    }
}
