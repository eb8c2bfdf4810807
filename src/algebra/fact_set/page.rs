//! One page of a fact set: a bit vector for a fixed range of facts, with zero ends trimmed off.

use std::hash::{Hash, Hasher};
use std::iter::repeat_n;
use std::ops::Range;
use std::sync::Arc;

type Word = u64;

/// The number of facts per page. Changing one fact copies at most this many bits.
pub(super) const PAGE_FACTS: u32 = 8192;
/// The words per *block*. The stored words start and end at block boundaries.
const BLOCK: usize = 2;
/// The number of words tested between early-exit checks: enough for the inner loop to vectorise.
const STRIDE: usize = 16;

/// A bit vector whose first stored word has the index `start`. The representation is canonical: the
/// first and last blocks are non-zero, except in [`Page::EMPTY`].
#[derive(Clone)]
pub(super) enum Page {
    Inline {
        start: u32,
        words: [Word; BLOCK],
    },
    /// Two blocks or more. An `Arc<FixedBitSet>` would cost a second allocation and cache miss.
    Shared {
        start: u32,
        words: Arc<[Word]>,
    },
}

impl Page {
    pub(super) const EMPTY: Self = Self::Inline { start: 0, words: [0; BLOCK] };

    /// The page's number: any of its facts divided by `PAGE_FACTS`.
    #[inline]
    pub(super) fn number(&self) -> usize {
        self.span().start * Word::BITS as usize / PAGE_FACTS as usize
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        matches!(self, Self::Inline { words: [0, 0], .. })
    }

    pub(super) fn len(&self) -> usize {
        self.words().iter().map(|word| word.count_ones() as usize).sum()
    }

    #[inline]
    pub(super) fn contains(&self, fact: u32) -> bool {
        let (word, bit) = place(fact);
        self.words().get(word.wrapping_sub(self.span().start)).is_some_and(|word| word & bit != 0)
    }

    /// Adds `facts`, which must all belong to this page.
    #[inline]
    pub(super) fn insert_all(&mut self, facts: &[u32]) {
        let Some((&lowest, &highest)) = facts.iter().min().zip(facts.iter().max()) else { return };
        let added = block_of(lowest).start..block_of(highest).end;
        let words = self.words_mut(added.clone());
        for (word, bit) in facts.iter().map(|&fact| place(fact)) {
            words[word - added.start] |= bit;
        }
    }

    #[inline]
    pub(super) fn iter_from(&self, from: u32) -> impl Iterator<Item = u32> + Clone + '_ {
        let (start, words) = (self.span().start, self.words());
        let (first, bit) = place(from.max(start as u32 * Word::BITS));
        let mut index = first - start;
        let mut rest = words.get(index).map_or(0, |word| word & !(bit - 1));
        std::iter::from_fn(move || {
            while rest == 0 {
                index += 1;
                rest = *words.get(index)?;
            }
            let fact = (start + index) as u32 * Word::BITS + rest.trailing_zeros();
            rest &= rest - 1;
            Some(fact)
        })
    }

    #[inline]
    pub(super) fn is_subset(&self, other: &Self) -> bool {
        let (mine, theirs) = (self.span(), other.span());
        self.is_empty()
            || std::ptr::eq(self.words(), other.words())
            || theirs.start <= mine.start
                && mine.end <= theirs.end
                && !any(self.words(), other.within(mine), |a, b| a & !b)
    }

    #[inline]
    pub(super) fn intersects(&self, other: &Self) -> bool {
        self.overlap(other)
            .is_some_and(|both| any(self.within(both.clone()), other.within(both), |a, b| a & b))
    }

    pub(super) fn union_with(&mut self, other: &Self) -> bool {
        if other.is_subset(self) {
            return false;
        }
        if self.is_subset(other) {
            *self = other.clone();
        } else {
            update(self.words_mut(other.span()), other.words(), |a, b| a | b);
        }
        true
    }

    pub(super) fn intersect_with(&mut self, other: &Self) -> bool {
        if self.is_subset(other) {
            return false;
        }
        if other.is_subset(self) {
            *self = other.clone();
        } else if let Some(both) = self.overlap(other) {
            self.cut_to(both.clone());
            update(self.words_mut(both.clone()), other.within(both), |a, b| a & b);
            self.trim();
        } else {
            *self = Self::EMPTY;
        }
        true
    }

    pub(super) fn subtract(&mut self, other: &Self) -> bool {
        let Some(both) = self.overlap(other).filter(|_| self.intersects(other)) else {
            return false;
        };
        if self.is_subset(other) {
            *self = Self::EMPTY;
        } else {
            update(self.words_mut(both.clone()), other.within(both), |a, b| a & !b);
            self.trim();
        }
        true
    }

    /// Applies `operation` if both pages store the same single block. Says whether `self` changed.
    #[inline]
    pub(super) fn update_block(
        &mut self,
        other: &Self,
        operation: impl Fn(Word, Word) -> Word,
    ) -> Option<bool> {
        let (Self::Inline { start, words }, Self::Inline { start: their_start, words: theirs }) =
            (self, other)
        else {
            return None;
        };
        (start == their_start).then(|| {
            let before = *words;
            update(words, theirs, operation);
            if *words == [0; BLOCK] {
                *start = 0;
            }
            before != *words
        })
    }

    #[inline]
    fn words(&self) -> &[Word] {
        match self {
            Self::Inline { words, .. } => words,
            Self::Shared { words, .. } => words,
        }
    }

    /// The index range of the stored words.
    #[inline]
    fn span(&self) -> Range<usize> {
        let (Self::Inline { start, .. } | Self::Shared { start, .. }) = *self;
        start as usize..start as usize + self.words().len()
    }

    #[inline]
    fn overlap(&self, other: &Self) -> Option<Range<usize>> {
        let (mine, theirs) = (self.span(), other.span());
        Some(mine.start.max(theirs.start)..mine.end.min(theirs.end)).filter(|both| !both.is_empty())
    }

    #[inline]
    fn within(&self, span: Range<usize>) -> &[Word] {
        &self.words()[span.start - self.span().start..][..span.len()]
    }

    /// Mutable access to the `wanted` words, which are allocated or copied first if needed. A
    /// caller that leaves the first or last block zero must then call `trim`.
    #[inline]
    fn words_mut(&mut self, wanted: Range<usize>) -> &mut [Word] {
        let mine = self.span();
        if self.is_empty() {
            *self = Self::zeros(wanted.clone());
        } else if wanted.start < mine.start || mine.end < wanted.end {
            let wider = Self::zeros(mine.start.min(wanted.start)..mine.end.max(wanted.end));
            let narrower = std::mem::replace(self, wider);
            self.unshared(mine).copy_from_slice(narrower.words());
        }
        self.unshared(wanted)
    }

    #[inline]
    fn unshared(&mut self, span: Range<usize>) -> &mut [Word] {
        let skipped = span.start - self.span().start;
        let words = match self {
            Self::Inline { words, .. } => words.as_mut_slice(),
            Self::Shared { words, .. } => Arc::make_mut(words),
        };
        &mut words[skipped..][..span.len()]
    }

    fn zeros(span: Range<usize>) -> Self {
        let start = span.start as u32;
        match span.len() {
            BLOCK => Self::Inline { start, words: [0; BLOCK] },
            length => Self::Shared { start, words: repeat_n(0, length).collect() },
        }
    }

    fn cut_to(&mut self, span: Range<usize>) {
        if span != self.span() {
            let (start, kept) = (span.start as u32, self.within(span));
            *self = match kept.try_into() {
                Ok(words) => Self::Inline { start, words },
                Err(_) => Self::Shared { start, words: kept.into() },
            };
        }
    }

    /// Restores the canonical representation by dropping zero blocks from both ends.
    fn trim(&mut self) {
        let (start, (blocks, _)) = (self.span().start, self.words().as_chunks::<BLOCK>());
        let is_used = |block: &[Word; BLOCK]| *block != [0; BLOCK];
        match blocks.iter().position(is_used).zip(blocks.iter().rposition(is_used)) {
            Some((first, last)) => self.cut_to(start + first * BLOCK..start + (last + 1) * BLOCK),
            None => *self = Self::EMPTY,
        }
    }
}

#[inline]
fn place(fact: u32) -> (usize, Word) {
    ((fact / Word::BITS) as usize, 1 << (fact % Word::BITS))
}

#[inline]
fn block_of(fact: u32) -> Range<usize> {
    let start = place(fact).0 / BLOCK * BLOCK;
    start..start + BLOCK
}

/// Whether `operation` is non-zero for any pair of words. The slices have equal lengths.
#[inline]
fn any(left: &[Word], right: &[Word], operation: impl Fn(Word, Word) -> Word) -> bool {
    let found = |left: &[Word], right: &[Word]| {
        left.iter().zip(right).fold(0, |bits, (&a, &b)| bits | operation(a, b)) != 0
    };
    let (left, left_rest) = left.as_chunks::<STRIDE>();
    let (right, right_rest) = right.as_chunks::<STRIDE>();
    left.iter().zip(right).any(|(a, b)| found(a, b)) || found(left_rest, right_rest)
}

#[inline]
fn update(into: &mut [Word], other: &[Word], operation: impl Fn(Word, Word) -> Word) {
    into.iter_mut().zip(other).for_each(|(a, &b)| *a = operation(*a, b));
}

impl PartialEq for Page {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Inline { start, words }, Self::Inline { start: at, words: theirs }) => {
                start == at && words == theirs
            }
            (Self::Shared { start, words }, Self::Shared { start: at, words: theirs }) => {
                start == at && (Arc::ptr_eq(words, theirs) || words == theirs)
            }
            _ => false,
        }
    }
}

impl Eq for Page {}

impl Hash for Page {
    fn hash<H: Hasher>(&self, state: &mut H) {
        (self.span().start, self.words()).hash(state);
    }
}
