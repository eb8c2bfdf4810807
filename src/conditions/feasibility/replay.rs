//! Replays a path with every value followed, to test it and to learn what the search must follow.

use rustc_hash::FxHashSet;

use super::control::Choice;
use super::machine::{Doubts, Halt, History, Machine};
use super::search::Candidate;
use super::state::{CauseId, Content, State};
use super::{Path, Transfer};
use crate::conditions::term::{Root, TermId};
use crate::graph::Adjacency;
use crate::program::{Op, Point};

/// A function of more instructions than this is not entered for the sake of its result.
const MAX_CALLEE_SIZE: usize = 400;

pub(super) enum Replay {
    Holds(Path),
    Fails {
        has_refined: bool,
    },
    /// The read depends on a condition that may contradict an earlier one in a way that is not followed.
    Untestable,
}

impl Machine<'_> {
    /// Follows from now on what rules the path out, or else what its `last` instruction computes
    /// its address from. False if nothing is new.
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

    pub(super) fn replay(&mut self, candidate: &Candidate) -> Replay {
        let mut run = Run::new(self);
        let halt = run.follow(self, &candidate.choices);
        // With more known, the last instruction may turn out to read no byte, or another.
        let misses = halt.is_none() && !matches!(self.advance(&mut run.state), Err(Halt::Read(_)));
        if misses {
            let cause = run
                .causes_of_address(self, candidate.read)
                .into_iter()
                .fold(CauseId::NONE, |all, it| self.cause(candidate.read, [all, it], Doubts::NONE));
            run.last = (None, cause);
        }
        if halt.is_some() || misses {
            let causes = run.causes_of_contradiction(self);
            return Replay::Fails { has_refined: self.refine(causes) };
        }
        let history = self.history.take().expect("a replay has a history");
        if run.is_untestable(&history) {
            return Replay::Untestable;
        }
        let mut has_refined = false;
        for point in points_of(&history, run.guesses.iter().map(|it| it.cause).collect()) {
            if let (Op::Call(_), &[only]) = (&self.instruction(point).op, &self.edges(point)[..]) {
                let callee = &self.program.functions[self.memory.calls.edges[only].callee];
                has_refined |= callee.routine.is_some()
                    && callee.instructions.len() <= MAX_CALLEE_SIZE
                    && self.entered.insert(point);
            }
        }
        let calls: Vec<_> = run.state.frames.iter().filter_map(|frame| frame.call).collect();
        let is_pending = |guess: &&Guess| {
            guess.depth > 0 && run.entries.get(guess.depth - 1) == Some(&guess.entry)
        };
        let branches = |doubts| {
            let pending = run.guesses.iter().filter(is_pending);
            pending
                .filter(|it| history.causes[it.cause].doubts.has(doubts))
                .map(|it| it.point)
                .collect()
        };
        let path = Path {
            creation: self.creation,
            read: candidate.read,
            is_settled: !has_refined,
            has_open_call: run.entries.iter().any(|entry| run.open_calls.contains(entry)),
            blind_branches: branches(Doubts::BLIND),
            lost_branches: branches(Doubts::LOST),
            is_object_blank: !history.has_written_object,
            is_written_elsewhere: candidate.is_written_elsewhere,
            transfers: run.transfers,
            calls,
        };
        Replay::Holds(path)
    }

    /// Ends a replay, and follows the instructions behind these causes from now on.
    fn refine(&mut self, causes: Vec<CauseId>) -> bool {
        let history = self.history.take().expect("a replay has a history");
        let before = self.precision.len();
        for point in points_of(&history, causes) {
            if let Op::Load { .. } | Op::Store { .. } | Op::Copy { .. } | Op::Fill { .. } =
                self.instruction(point).op
            {
                self.precision.insert(self.followed_as(point));
            }
        }
        self.precision.len() > before
    }
}

fn points_of(history: &History, causes: Vec<CauseId>) -> Vec<Point> {
    let edges =
        history.causes.iter().zip(0..).flat_map(|(it, id)| it.operands.map(|to| (id, to.raw())));
    let graph = Adjacency::new(history.causes.len(), edges);
    let reached = graph.reachable_from(causes.into_iter().map(CauseId::raw));
    reached.ones().filter(|&it| it > 0).map(|it| history.causes[it].point).collect()
}

/// A replay under way.
struct Run {
    state: State,
    transfers: Vec<Transfer>,
    guesses: Vec<Guess>,
    /// For each pending call, the number of the choice that has entered it.
    entries: Vec<usize>,
    /// Those numbers for the calls that might have gone elsewhere.
    open_calls: Vec<usize>,
    /// What has decided the last choice.
    last: (Option<TermId>, CauseId),
}

/// A branch that could have gone either way.
struct Guess {
    point: Point,
    depth: usize,
    /// The entry of its frame.
    entry: usize,
    term: Option<TermId>,
    cause: CauseId,
    /// No other side leads to a read.
    is_required: bool,
}

impl Run {
    fn new(machine: &mut Machine) -> Self {
        let state = machine.start();
        machine.history = Some(History::new(state.point()));
        let (transfers, guesses, entries, open_calls) = Default::default();
        Self { state, transfers, guesses, entries, open_calls, last: (None, CauseId::NONE) }
    }

    /// Makes these choices. Says why it could not, unless it could.
    fn follow(&mut self, machine: &mut Machine, choices: &[Choice]) -> Option<Halt> {
        for (number, &choice) in choices.iter().enumerate() {
            let was_created = self.state.is_created;
            if let Err(halt) = machine.advance(&mut self.state) {
                // With more known, it may have come to a read, or to a write, that the search has missed.
                self.last = (None, machine.history.as_ref()?.causes.last_idx());
                return Some(halt);
            }
            if !was_created {
                self.transfers.clear();
            }
            self.note(machine, number, choice);
            if let Err(halt) = machine.take(&mut self.state, choice) {
                return Some(halt);
            }
            self.entries.truncate(self.state.depth().into());
        }
        if !self.state.is_created {
            self.transfers.clear();
        }
        None
    }

    fn note(&mut self, machine: &mut Machine, number: usize, choice: Choice) {
        let (point, selector) = (self.state.point(), machine.selector(&self.state));
        let term = if let Content::Term(term) = selector.content { Some(term) } else { None };
        self.last = (term, selector.cause);
        let is_open = !matches!(selector.content, Content::Number(..) | Content::Function(_));
        match choice {
            Choice::Jump(to) => {
                if is_open && selector.cause != CauseId::NONE {
                    let (depth, entry) =
                        (self.entries.len(), self.entries.last().copied().unwrap_or(0));
                    let mut others =
                        machine.instruction(point).op.targets().iter().filter(|&&it| it != to);
                    let is_required =
                        depth == 0 && others.all(|&it| !machine.is_useful(&self.state, 0, it));
                    self.guesses.push(Guess {
                        point,
                        depth,
                        entry,
                        term,
                        cause: selector.cause,
                        is_required,
                    });
                }
                self.transfers.push(Transfer::Jump { from: point, to });
            }
            Choice::Enter(call) => {
                self.open_calls
                    .extend((is_open && machine.edges(point).len() > 1).then_some(number));
                self.entries.push(number);
                self.transfers.push(Transfer::Call(call));
            }
            Choice::Return => {
                self.transfers.extend(
                    self.state.top().call.map(|call| Transfer::Return { from: point, call }),
                );
            }
            Choice::Throw(depth) => {
                // The frames that the exception leaves are told as one call that is stepped over.
                let left =
                    self.state.frames.get(usize::from(depth) + 1).and_then(|frame| frame.call);
                let is_entry =
                    |it: &Transfer| matches!(it, Transfer::Call(call) if Some(*call) == left);
                if let Some(entry) = self.transfers.iter().rposition(is_entry) {
                    self.transfers.truncate(entry);
                }
                self.transfers
                    .extend(left.or(machine.edges(point).first().copied()).map(Transfer::Throw));
            }
            Choice::StepOver => {}
        }
    }

    fn is_untestable(&self, history: &History) -> bool {
        let has = |guess: &Guess, doubts| history.causes[guess.cause].doubts.has(doubts);
        let mut floating = self.guesses.iter().filter(|it| has(it, Doubts::FLOATING)).skip(1);
        floating.any(|it| it.is_required)
            || self.guesses.iter().any(|it| it.is_required && has(it, Doubts::DIGESTED))
    }

    /// For an instruction of the block at hand, whose registers are still there.
    fn causes_of_address(&self, machine: &Machine, access: Point) -> Vec<CauseId> {
        let mut causes = Vec::new();
        let mut add = |operand| causes.push(machine.operand(&self.state, operand).cause);
        match machine.instruction(access).op {
            Op::Store { address, .. } => add(address),
            ref op => op.for_each_operand(add),
        }
        causes
    }

    /// Those of the last choice, and of the earlier ones that have constrained the same symbols.
    fn causes_of_contradiction(&self, machine: &Machine) -> Vec<CauseId> {
        let history = machine.history.as_ref().expect("a replay has a history");
        let mut causes = vec![self.last.1];
        let mut symbols: Vec<Root> =
            self.last.0.iter().flat_map(|&it| machine.symbols_of(it)).collect();
        // A symbol that has been left one value is a number by now, and is known by where it was made.
        let points: FxHashSet<Point> = points_of(history, causes.clone()).into_iter().collect();
        let guesses =
            self.guesses.iter().rev().filter_map(|guess| Some((guess.term?, guess.cause)));
        for (term, cause) in guesses {
            let is_related =
                |symbol| symbols.contains(&symbol) || points.contains(&history.birthplace(symbol));
            if machine.symbols_of(term).any(is_related) {
                symbols.extend(machine.symbols_of(term));
                causes.push(cause);
            }
        }
        let is_tested = |pointer| machine.symbols_of(pointer).any(|it| symbols.contains(&it));
        causes.extend(history.dereferences.iter().find(|it| is_tested(it.0)).map(|it| it.1));
        causes
    }
}
