//! Weights that record the first few actions (such as `lock`) of each path. They are used to check
//! whether communicating pushdown systems can agree on a sequence of actions.

use std::collections::BTreeSet;

use super::flow_algebra::FlowAlgebra;

/// A set of sequences of numbered actions, each cut off at the bound of its [`Prefixes`].
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct PrefixSet(BTreeSet<Vec<u32>>);

impl PrefixSet {
    /// The sequences in lexicographic order. Any whose length equals the bound may be truncated.
    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        self.0.iter().map(Vec::as_slice)
    }
}

/// Whether several systems can perform one and the same sequence of actions.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Agreement {
    /// All systems can perform this sequence, and no common sequence is shorter.
    On(Vec<u32>),
    /// All systems can start with this prefix. A higher bound may decide the question.
    Undecided(Vec<u32>),
    /// The systems have no sequence in common, of any length.
    Never,
}

/// Tracks the first `bound` actions of each path. A weight's size can be exponential in `bound`.
///
/// ```
/// use pdsan::algebra::{Agreement, Prefixes};
///
/// let (lock, unlock) = (0, 1);
/// let algebra = Prefixes::new(3);
/// let mutex = algebra.sequences([vec![], vec![lock, unlock]]);
/// let client = algebra.sequences([vec![lock, lock]]);
/// assert_eq!(algebra.agreement(&mutex, [&client]), Agreement::Never);
/// ```
#[derive(Clone, Copy, Debug)]
pub struct Prefixes {
    bound: usize,
}

impl Prefixes {
    /// The algebra that keeps the first `bound` actions.
    pub fn new(bound: usize) -> Self {
        Self { bound }
    }

    /// The weight of a choice between these sequences.
    pub fn sequences(&self, sequences: impl IntoIterator<Item = Vec<u32>>) -> PrefixSet {
        let cut = |mut sequence: Vec<u32>| {
            sequence.truncate(self.bound);
            sequence
        };
        PrefixSet(sequences.into_iter().map(cut).collect())
    }

    /// Whether systems whose paths have these weights can agree on a sequence.
    pub fn agreement<'a>(
        &self,
        first: &PrefixSet,
        others: impl IntoIterator<Item = &'a PrefixSet>,
    ) -> Agreement {
        let common = others.into_iter().fold(first.0.clone(), |common, other| &common & &other.0);
        match common.into_iter().min_by_key(Vec::len) {
            Some(whole) if whole.len() < self.bound => Agreement::On(whole),
            Some(prefix) => Agreement::Undecided(prefix),
            None => Agreement::Never,
        }
    }
}

impl FlowAlgebra for Prefixes {
    type Weight = PrefixSet;

    fn zero(&self) -> PrefixSet {
        self.sequences([])
    }

    fn one(&self) -> PrefixSet {
        self.sequences([Vec::new()])
    }

    fn combine(&self, into: &mut PrefixSet, other: &PrefixSet) -> bool {
        let before = into.0.len();
        into.0.extend(other.0.iter().cloned());
        into.0.len() > before
    }

    fn extend(&self, first: &PrefixSet, then: &PrefixSet) -> PrefixSet {
        self.sequences(first.iter().flat_map(|start| {
            // If `start` is already `bound` long, every suffix is cut off, so one is enough.
            let ways = if start.len() < self.bound { usize::MAX } else { 1 };
            then.iter().take(ways).map(move |rest| [start, rest].concat())
        }))
    }

    fn is_distributive(&self) -> bool {
        true
    }
}
