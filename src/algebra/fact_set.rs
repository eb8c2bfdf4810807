//! Sets of numbered facts that are cheap to copy and share their storage.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

use fixedbitset::{Block, FixedBitSet};

const BITS: usize = Block::BITS as usize;
const INLINE_WORDS: usize = 128 / BITS;
/// Words tested between two early exits: enough for the inner loop to vectorise.
const STRIDE: usize = 16;

/// A set of facts, numbered from 0, with no fixed universe.
///
/// Facts below 128 need no allocation. A larger set is a shared bit vector that is copied on
/// write, and an operation whose result equals an operand shares that operand's storage.
///
/// ```
/// use pdsan::algebra::FactSet;
///
/// let mut live: FactSet = [3, 4000].into_iter().collect();
/// assert!(live.subtract(&FactSet::from_iter([4000])));
/// assert_eq!(live.iter().collect::<Vec<_>>(), [3]);
/// ```
#[derive(Clone)]
pub struct FactSet(Storage);

#[derive(Clone)]
enum Storage {
    Inline([Block; INLINE_WORDS]),
    /// `used` exceeds [`INLINE_WORDS`] and counts the words up to the last that is not zero.
    /// The first `skipped` words are zero, so that work with a few high facts is quick.
    Shared {
        bits: Arc<FixedBitSet>,
        skipped: u32,
        used: u32,
    },
}

impl FactSet {
    /// The empty set.
    pub const fn new() -> Self {
        Self(Storage::Inline([0; INLINE_WORDS]))
    }

    /// Whether there is no fact in the set.
    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!(&self.0, Storage::Inline(words) if *words == [0; INLINE_WORDS])
    }

    /// The number of facts.
    pub fn len(&self) -> usize {
        self.words().iter().map(|word| word.count_ones() as usize).sum()
    }

    /// Whether `fact` is in the set.
    #[inline]
    pub fn contains(&self, fact: u32) -> bool {
        let (word, bit) = place(fact);
        self.words().get(word).is_some_and(|word| word & bit != 0)
    }

    /// Adds `fact`, and says whether it was new.
    #[inline]
    pub fn insert(&mut self, fact: u32) -> bool {
        let new = !self.contains(fact);
        if new {
            let (word, bit) = place(fact);
            self.words_mut(word..word + 1)[word] |= bit;
        }
        new
    }

    /// Takes `fact` out, and says whether it was there.
    pub fn remove(&mut self, fact: u32) -> bool {
        let present = self.contains(fact);
        if present {
            let (word, bit) = place(fact);
            self.words_to_clear()[word] &= !bit;
            self.trim();
        }
        present
    }

    /// The facts in ascending order.
    pub fn iter(&self) -> impl Iterator<Item = u32> + Clone + '_ {
        let words = self.words();
        let (mut index, mut rest) = (0, words[0]);
        std::iter::from_fn(move || {
            while rest == 0 {
                index += 1;
                rest = *words.get(index)?;
            }
            let fact = (index * BITS) as u32 + rest.trailing_zeros();
            rest &= rest - 1;
            Some(fact)
        })
    }

    /// The least fact that is not below `start`.
    pub fn first_from(&self, start: u32) -> Option<u32> {
        let (first, bit) = place(start);
        let masks = std::iter::once(!(bit - 1)).chain(std::iter::repeat(Block::MAX));
        let words = self.words().get(first..)?.iter().zip(masks).map(|(word, mask)| word & mask);
        let (index, word) = words.enumerate().find(|&(_, word)| word != 0)?;
        Some(((first + index) * BITS) as u32 + word.trailing_zeros())
    }

    /// Whether `other` has every fact of this set.
    #[inline]
    pub fn is_subset(&self, other: &Self) -> bool {
        let (mine, theirs) = (self.words(), other.words());
        std::ptr::eq(mine, theirs)
            || mine.len() <= theirs.len() && !any(mine, theirs, self.skipped(), |a, b| a & !b)
    }

    /// Whether the sets have a fact in common.
    #[inline]
    pub fn intersects(&self, other: &Self) -> bool {
        any(self.words(), other.words(), self.skipped().max(other.skipped()), |a, b| a & b)
    }

    /// Adds the facts of `other`, and says whether any was new.
    #[inline]
    pub fn union_with(&mut self, other: &Self) -> bool {
        if let (Storage::Inline(mine), Storage::Inline(theirs)) = (&mut self.0, &other.0) {
            return update_inline(mine, theirs, |a, b| a | b);
        }
        !other.is_empty() && self.union_with_shared(other)
    }

    /// Keeps only the facts of `other`, and says whether any was dropped.
    #[inline]
    pub fn intersect_with(&mut self, other: &Self) -> bool {
        if let Storage::Inline(mine) = &mut self.0 {
            return update_inline(mine, other.words(), |a, b| a & b);
        }
        self.intersect_shared_with(other)
    }

    /// Drops the facts of `other`, and says whether there was any.
    #[inline]
    pub fn subtract(&mut self, other: &Self) -> bool {
        if let Storage::Inline(mine) = &mut self.0 {
            return update_inline(mine, other.words(), |a, b| a & !b);
        }
        !other.is_empty() && self.subtract_from_shared(other)
    }

    fn union_with_shared(&mut self, other: &Self) -> bool {
        if other.is_subset(self) {
            return false;
        }
        if self.is_subset(other) {
            *self = other.clone();
        } else {
            let added = other.skipped()..other.words().len();
            update(
                &mut self.words_mut(added.clone())[added.start..],
                &other.words()[added],
                |a, b| a | b,
            );
        }
        true
    }

    fn intersect_shared_with(&mut self, other: &Self) -> bool {
        if self.is_subset(other) {
            return false;
        }
        if other.is_subset(self) {
            *self = other.clone();
            return true;
        }
        if other.words().len() < self.words().len() {
            let longer = std::mem::replace(self, other.clone());
            update(self.words_to_clear(), longer.words(), |a, b| a & b);
        } else {
            update(self.words_to_clear(), other.words(), |a, b| a & b);
        }
        self.trim();
        true
    }

    fn subtract_from_shared(&mut self, other: &Self) -> bool {
        if !self.intersects(other) {
            return false;
        }
        if self.is_subset(other) {
            *self = Self::new();
        } else {
            let start = other.skipped();
            update(&mut self.words_to_clear()[start..], &other.words()[start..], |a, b| a & !b);
            self.trim();
        }
        true
    }

    #[inline]
    fn words(&self) -> &[Block] {
        match &self.0 {
            Storage::Inline(words) => words,
            Storage::Shared { bits, used, .. } => &bits.as_slice()[..*used as usize],
        }
    }

    #[inline]
    fn skipped(&self) -> usize {
        match self.0 {
            Storage::Inline(_) => 0,
            Storage::Shared { skipped, .. } => skipped as usize,
        }
    }

    /// The words, unshared. The caller trims.
    fn words_to_clear(&mut self) -> &mut [Block] {
        self.words_mut(self.skipped()..0)
    }

    /// The words, unshared, with room to set bits in `added`. The caller leaves the last not zero.
    fn words_mut(&mut self, added: Range<usize>) -> &mut [Block] {
        let length = added.end.max(self.words().len());
        let zeros = if self.is_empty() { added.start } else { added.start.min(self.skipped()) };
        let must_copy = match &self.0 {
            Storage::Inline(_) => length > INLINE_WORDS,
            Storage::Shared { bits, .. } => Arc::strong_count(bits) > 1,
        };
        if must_copy {
            let mut bits = FixedBitSet::with_capacity(length * BITS);
            bits.as_mut_slice()[..self.words().len()].copy_from_slice(self.words());
            self.0 = Storage::Shared { bits: Arc::new(bits), skipped: 0, used: 0 };
        }
        match &mut self.0 {
            Storage::Inline(words) => words,
            Storage::Shared { bits, skipped, used } => {
                let bits = Arc::make_mut(bits);
                bits.grow(length * BITS);
                (*skipped, *used) = (zeros as u32, length as u32);
                &mut bits.as_mut_slice()[..length]
            }
        }
    }

    /// Restores the one form that each set has.
    fn trim(&mut self) {
        let Storage::Shared { bits, used, .. } = &mut self.0 else { return };
        let words = &bits.as_slice()[..*used as usize];
        *used = words.iter().rposition(|&word| word != 0).map_or(0, |last| last as u32 + 1);
        if *used as usize <= INLINE_WORDS {
            self.0 = Storage::Inline(std::array::from_fn(|index| words[index]));
        }
    }
}

#[inline]
fn place(fact: u32) -> (usize, Block) {
    (fact as usize / BITS, 1 << (fact as usize % BITS))
}

/// Whether `operation` leaves a bit in any pair of words from `start` on.
#[inline]
fn any(
    left: &[Block],
    right: &[Block],
    start: usize,
    operation: impl Fn(Block, Block) -> Block,
) -> bool {
    let found = |left: &[Block], right: &[Block]| {
        left.iter().zip(right).fold(0, |bits, (&a, &b)| bits | operation(a, b)) != 0
    };
    let length = left.len().min(right.len());
    let (left, left_rest) = left[start.min(length)..length].as_chunks::<STRIDE>();
    let (right, right_rest) = right[start.min(length)..length].as_chunks::<STRIDE>();
    left.iter().zip(right).any(|(a, b)| found(a, b)) || found(left_rest, right_rest)
}

#[inline]
fn update(into: &mut [Block], other: &[Block], operation: impl Fn(Block, Block) -> Block) {
    into.iter_mut().zip(other).for_each(|(a, &b)| *a = operation(*a, b));
}

#[inline]
fn update_inline(
    into: &mut [Block; INLINE_WORDS],
    other: &[Block],
    operation: impl Fn(Block, Block) -> Block,
) -> bool {
    let before = *into;
    update(into, &other[..INLINE_WORDS], operation);
    before != *into
}

impl Default for FactSet {
    fn default() -> Self {
        Self::new()
    }
}

impl PartialEq for FactSet {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.words(), other.words()) || self.words() == other.words()
    }
}

impl Eq for FactSet {}

impl Hash for FactSet {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.words().hash(state);
    }
}

impl Extend<u32> for FactSet {
    fn extend<I: IntoIterator<Item = u32>>(&mut self, facts: I) {
        // Gathering first costs one check for sharing and one allocation, not one for each fact.
        let new: smallvec::SmallVec<[u32; 32]> =
            facts.into_iter().filter(|&fact| !self.contains(fact)).collect();
        let Some((&lowest, &highest)) = new.iter().min().zip(new.iter().max()) else { return };
        let words = self.words_mut(place(lowest).0..place(highest).0 + 1);
        new.iter().map(|&fact| place(fact)).for_each(|(word, bit)| words[word] |= bit);
    }
}

impl FromIterator<u32> for FactSet {
    fn from_iter<I: IntoIterator<Item = u32>>(facts: I) -> Self {
        let mut set = Self::new();
        set.extend(facts);
        set
    }
}

impl fmt::Debug for FactSet {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_set().entries(self.iter()).finish()
    }
}
