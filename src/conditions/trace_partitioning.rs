//! Trace partitioning within a budget: the abstract states that a function has at each *run*, which
//! is straight-line code up to a call or jump. A state gives values to *terms* (expressions).
//!
//! Paths that arrive with different values get different states. If a run would have too many
//! states, it distinguishes a term's values only by sign, or not at all, and joins the states that
//! have become equivalent.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use smallvec::SmallVec;

use super::abstract_value::{Signs, ValueId, Values};
use super::specialised_cfg::Edge;

/// After this many joins have enlarged a state, its growing values are widened to their signs.
const JOINS_BEFORE_WIDENING: u8 = 3;
/// When states must be merged, a term with more values than this is first reduced to its sign.
const FEW_VALUES: usize = 3;

/// A value for each term that is tracked at a run.
pub(super) type Valuation = SmallVec<[ValueId; 4]>;

pub(super) struct States {
    pub all: Vec<State>,
    partitions: Vec<Partition>,
    /// The worklist of `(run, state)` pairs whose outgoing edges are missing or out of date.
    queue: BinaryHeap<Reverse<(u32, u32)>>,
}

pub(super) struct State {
    pub run: u32,
    pub values: Valuation,
    pub edges: SmallVec<[Edge; 2]>,
    /// The state that this one was merged into, or its own index if it was not merged.
    heir: u32,
    joins: u8,
    is_queued: bool,
}

#[derive(Clone, Default)]
struct Partition {
    states: SmallVec<[u32; 4]>,
    /// How finely each term's values are told apart. Empty while all are exact.
    details: Vec<Detail>,
}

/// What two values of a term must have in common for their states to be merged.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Detail {
    Exact,
    Sign,
    Zero,
    Nothing,
}

impl Detail {
    fn are_alike(self, values: &Values, first: ValueId, second: ValueId) -> bool {
        let signs = [first, second].map(|value| values.signs(value));
        let zero = signs.map(|it| [Signs::ZERO, Signs::NOT_ZERO].map(|class| it.meets(class)));
        first == second
            || match self {
                Self::Exact => false,
                Self::Sign => signs[0] == signs[1],
                Self::Zero => zero[0] == zero[1],
                Self::Nothing => true,
            }
    }
}

impl Partition {
    fn detail(&self, place: usize) -> Detail {
        self.details.get(place).copied().unwrap_or(Detail::Exact)
    }

    fn are_alike(&self, values: &Values, first: &Valuation, second: &Valuation) -> bool {
        if self.details.is_empty() {
            return first == second;
        }
        let mut pairs = self.details.iter().zip(first.iter().zip(second));
        pairs.all(|(detail, (&first, &second))| detail.are_alike(values, first, second))
    }
}

impl States {
    pub(super) fn new(runs: usize) -> Self {
        Self {
            all: Vec::with_capacity(runs),
            partitions: vec![Partition::default(); runs],
            queue: BinaryHeap::new(),
        }
    }

    /// Finds or creates a state at `run` that covers the `arriving` values. States are merged until
    /// the run has at most `width` of them.
    pub(super) fn arrive(
        &mut self,
        values: &mut Values,
        run: u32,
        arriving: Valuation,
        width: usize,
    ) -> u32 {
        let partition = &mut self.partitions[run as usize];
        let is_alike =
            |&it: &u32| partition.are_alike(values, &self.all[it as usize].values, &arriving);
        if let Some(state) = partition.states.iter().copied().find(is_alike) {
            self.join(values, state, &arriving);
            return state;
        }
        let state = self.all.len() as u32;
        partition.states.push(state);
        let (edges, heir) = (SmallVec::new(), state);
        self.all.push(State { run, values: arriving, edges, heir, joins: 0, is_queued: false });
        self.enqueue(state);
        while self.partitions[run as usize].states.len() > width {
            self.coarsen(values, run as usize);
        }
        state
    }

    /// Dequeues the state with the lowest run number, as runs are roughly in execution order.
    pub(super) fn next(&mut self) -> Option<u32> {
        loop {
            let Reverse((_, state)) = self.queue.pop()?;
            self.all[state as usize].is_queued = false;
            if self.all[state as usize].heir == state {
                return Some(state);
            }
        }
    }

    pub(super) fn enqueue(&mut self, id: u32) {
        let state = &mut self.all[id as usize];
        if !std::mem::replace(&mut state.is_queued, true) {
            self.queue.push(Reverse((state.run, id)));
        }
    }

    /// The state's representative after all merges, like `find` in union-find.
    pub(super) fn current(&self, mut state: u32) -> u32 {
        while self.all[state as usize].heir != state {
            state = self.all[state as usize].heir;
        }
        state
    }

    fn join(&mut self, values: &mut Values, id: u32, more: &Valuation) {
        let (state, mut has_grown) = (&mut self.all[id as usize], false);
        for (known, &more) in state.values.iter_mut().zip(more) {
            if *known == more || *known == ValueId::ANY {
                continue;
            }
            let joined = values.get(*known).join(values.get(more));
            if joined != *values.get(*known) {
                let is_early = state.joins < JOINS_BEFORE_WIDENING;
                *known = values.id(if is_early { joined } else { joined.widened() });
                has_grown = true;
            }
        }
        if has_grown {
            state.joins = state.joins.saturating_add(1);
            self.enqueue(id);
        }
    }

    /// Merges states by tracking one term less exactly: a term with many values, or else the term
    /// whose value is needed by the most distant branch.
    fn coarsen(&mut self, values: &mut Values, run: usize) {
        let mut partition = std::mem::take(&mut self.partitions[run]);
        let terms = self.all[partition.states[0] as usize].values.len();
        let classes = |place: usize| {
            let mut all = SmallVec::<[ValueId; 8]>::new();
            for value in partition.states.iter().map(|&it| self.all[it as usize].values[place]) {
                if !all.iter().any(|&it| partition.detail(place).are_alike(values, it, value)) {
                    all.push(value);
                }
            }
            all.len()
        };
        let differing: SmallVec<[(usize, usize); 8]> =
            (0..terms).map(|place| (place, classes(place))).filter(|it| it.1 > 1).collect();
        let is_varied =
            |it: &&(usize, usize)| it.1 > FEW_VALUES && partition.detail(it.0) == Detail::Exact;
        let change = match (differing.iter().rfind(is_varied), &differing[..]) {
            (Some(&(place, _)), _) => Some((place, Detail::Sign)),
            (None, &[(place, _)]) => Some((
                place,
                match partition.detail(place) {
                    Detail::Exact => Detail::Sign,
                    Detail::Sign => Detail::Zero,
                    Detail::Zero | Detail::Nothing => Detail::Nothing,
                },
            )),
            // If no term differs, earlier joins have made the states alike already.
            (None, differing) => differing.last().map(|&(place, _)| (place, Detail::Nothing)),
        };
        if let Some((place, detail)) = change {
            partition.details.resize(terms, Detail::Exact);
            partition.details[place] = detail;
        }
        for state in std::mem::take(&mut partition.states) {
            let own = self.all[state as usize].values.clone();
            let is_alike =
                |&it: &u32| partition.are_alike(values, &self.all[it as usize].values, &own);
            match partition.states.iter().copied().find(is_alike) {
                Some(heir) => {
                    self.all[state as usize].heir = heir;
                    self.join(values, heir, &own);
                }
                None => partition.states.push(state),
            }
        }
        self.partitions[run] = partition;
    }
}
