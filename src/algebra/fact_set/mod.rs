//! Copy-on-write bit sets of numbered dataflow facts, which are cheap to clone.

mod page;

use std::fmt;
use std::hash::{Hash, Hasher};
use std::ops::Range;
use std::sync::Arc;

use smallvec::SmallVec;

use page::{PAGE_FACTS, Page};

/// A set of facts, numbered from 0, with no fixed universe.
///
/// A set within one aligned block of 128 facts needs no allocation. A larger set has one
/// copy-on-write bit vector per *page* of 8,192 facts. If a result, or one of its pages, equals an
/// operand's, the two share memory. Similar sets therefore take little extra space.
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
    One(Page),
    /// Pages indexed by page number, ending with a non-empty page. At least two are non-empty.
    Many(Arc<[Page]>),
}

impl FactSet {
    /// The empty set.
    pub const fn new() -> Self {
        Self(Storage::One(Page::EMPTY))
    }

    /// Whether there is no fact in the set.
    #[inline]
    pub fn is_empty(&self) -> bool {
        matches!(&self.0, Storage::One(page) if page.is_empty())
    }

    /// The number of facts.
    pub fn len(&self) -> usize {
        self.pages().iter().map(Page::len).sum()
    }

    /// Whether `fact` is in the set.
    #[inline]
    pub fn contains(&self, fact: u32) -> bool {
        match &self.0 {
            Storage::One(page) => page.contains(fact),
            Storage::Many(pages) => {
                pages.get(page_of(fact)).is_some_and(|page| page.contains(fact))
            }
        }
    }

    /// Adds `fact`, and says whether it was new.
    #[inline]
    pub fn insert(&mut self, fact: u32) -> bool {
        let new = !self.contains(fact);
        if new {
            self.page_mut(page_of(fact)).insert_all(&[fact]);
        }
        new
    }

    /// Takes `fact` out, and says whether it was there.
    pub fn remove(&mut self, fact: u32) -> bool {
        self.contains(fact) && self.subtract(&Self::from_iter([fact]))
    }

    /// The facts in ascending order.
    pub fn iter(&self) -> impl Iterator<Item = u32> + Clone + '_ {
        self.pages().iter().flat_map(|page| page.iter_from(0))
    }

    /// The least fact that is not below `start`.
    pub fn first_from(&self, start: u32) -> Option<u32> {
        let mut later = page_of(start).max(self.numbers().start)..self.numbers().end;
        later.find_map(|number| self.page(number).iter_from(start).next())
    }

    /// Whether `other` has every fact of this set.
    #[inline]
    pub fn is_subset(&self, other: &Self) -> bool {
        match &self.0 {
            Storage::One(page) => page.is_subset(other.page(page.number())),
            Storage::Many(pages) => {
                std::ptr::eq(&**pages, other.pages())
                    || pages.len() <= other.pages().len()
                        && pages.iter().zip(other.pages()).all(|(a, b)| a.is_subset(b))
            }
        }
    }

    /// Whether the sets have a fact in common.
    #[inline]
    pub fn intersects(&self, other: &Self) -> bool {
        match (&self.0, &other.0) {
            (Storage::One(page), _) => page.intersects(other.page(page.number())),
            (_, Storage::One(page)) => page.intersects(self.page(page.number())),
            (Storage::Many(mine), Storage::Many(theirs)) => {
                mine.iter().zip(&**theirs).any(|(a, b)| a.intersects(b))
            }
        }
    }

    /// Adds the facts of `other`, and says whether any was new.
    #[inline]
    pub fn union_with(&mut self, other: &Self) -> bool {
        self.update_block(other, |a, b| a | b)
            .unwrap_or_else(|| !other.is_empty() && self.union_with_pages(other))
    }

    /// Keeps only the facts that `other` also has, and says whether any was dropped.
    #[inline]
    pub fn intersect_with(&mut self, other: &Self) -> bool {
        self.update_block(other, |a, b| a & b)
            .unwrap_or_else(|| !self.is_empty() && self.intersect_with_pages(other))
    }

    /// Drops the facts of `other`, and says whether this set changed.
    #[inline]
    pub fn subtract(&mut self, other: &Self) -> bool {
        self.update_block(other, |a, b| a & !b)
            .unwrap_or_else(|| !self.is_empty() && !other.is_empty() && self.subtract_pages(other))
    }

    /// The fast path for two sets within the same 128-fact block. `None` if it does not apply.
    #[inline]
    fn update_block(&mut self, other: &Self, operation: impl Fn(u64, u64) -> u64) -> Option<bool> {
        match (&mut self.0, &other.0) {
            (Storage::One(mine), Storage::One(theirs)) => mine.update_block(theirs, operation),
            _ => None,
        }
    }

    fn union_with_pages(&mut self, other: &Self) -> bool {
        if let (Storage::One(mine), Storage::One(theirs)) = (&mut self.0, &other.0)
            && mine.number() == theirs.number()
        {
            return mine.union_with(theirs);
        }
        let adds = |&number: &usize| !other.page(number).is_subset(self.page(number));
        let Some(last) = other.numbers().rfind(adds) else { return false };
        if self.is_subset(other) {
            *self = other.clone();
        } else {
            let pages = self.pages_mut(last + 1);
            (other.numbers().start..=last).for_each(|n| _ = pages[n].union_with(other.page(n)));
        }
        true
    }

    fn intersect_with_pages(&mut self, other: &Self) -> bool {
        if let Storage::One(page) = &mut self.0 {
            return page.intersect_with(other.page(page.number()));
        }
        if self.is_subset(other) {
            return false;
        }
        if other.is_subset(self) {
            *self = other.clone();
        } else {
            self.shrink(other, Page::intersect_with);
        }
        true
    }

    fn subtract_pages(&mut self, other: &Self) -> bool {
        if let Storage::One(page) = &mut self.0 {
            return page.subtract(other.page(page.number()));
        }
        let intersects = self.intersects(other);
        if intersects {
            self.shrink(other, Page::subtract);
        }
        intersects
    }

    /// Applies a fact-removing `operation` to each page, then restores the canonical form.
    fn shrink(&mut self, other: &Self, operation: impl Fn(&mut Page, &Page) -> bool) {
        let pages = self.pages_mut(0);
        (0..).zip(&mut *pages).for_each(|(number, page)| _ = operation(page, other.page(number)));
        let last = pages.iter().rposition(|page| !page.is_empty()).unwrap_or(0);
        if pages[..last].iter().all(Page::is_empty) {
            self.0 = Storage::One(pages[last].clone());
        } else if last + 1 < pages.len() {
            self.0 = Storage::Many(pages[..=last].into());
        }
    }

    #[inline]
    fn pages(&self) -> &[Page] {
        match &self.0 {
            Storage::One(page) => std::slice::from_ref(page),
            Storage::Many(pages) => pages,
        }
    }

    #[inline]
    fn numbers(&self) -> Range<usize> {
        match &self.0 {
            Storage::One(page) => page.number()..page.number() + 1,
            Storage::Many(pages) => 0..pages.len(),
        }
    }

    #[inline]
    fn page(&self, number: usize) -> &Page {
        static EMPTY: Page = Page::EMPTY;
        self.pages().get(number.wrapping_sub(self.numbers().start)).unwrap_or(&EMPTY)
    }

    /// The page with this number. The caller must add a fact to it, to keep the set canonical.
    #[inline]
    fn page_mut(&mut self, number: usize) -> &mut Page {
        if !self.is_empty() && self.numbers() != (number..number + 1) {
            return &mut self.pages_mut(number + 1)[number];
        }
        match &mut self.0 {
            Storage::One(page) => page,
            Storage::Many(_) => unreachable!("two pages or more have facts"),
        }
    }

    /// Makes the page list unshared and at least `count` long, and returns it.
    fn pages_mut(&mut self, count: usize) -> &mut [Page] {
        if matches!(self.0, Storage::One(_)) || self.numbers().end < count {
            let numbers = 0..count.max(self.numbers().end);
            self.0 = Storage::Many(numbers.map(|number| self.page(number).clone()).collect());
        }
        match &mut self.0 {
            Storage::Many(pages) => Arc::make_mut(pages),
            Storage::One(_) => unreachable!("the page was put in a list"),
        }
    }
}

#[inline]
fn page_of(fact: u32) -> usize {
    (fact / PAGE_FACTS) as usize
}

impl Default for FactSet {
    fn default() -> Self {
        Self::new()
    }
}

impl PartialEq for FactSet {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self.pages(), other.pages()) || self.pages() == other.pages()
    }
}

impl Eq for FactSet {}

impl Hash for FactSet {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.pages().hash(state);
    }
}

impl Extend<u32> for FactSet {
    fn extend<I: IntoIterator<Item = u32>>(&mut self, facts: I) {
        // Group the facts by page, so that each page is unshared and allocated only once.
        let mut new: SmallVec<[u32; 32]> =
            facts.into_iter().filter(|&fact| !self.contains(fact)).collect();
        new.sort_unstable_by_key(|&fact| page_of(fact));
        for facts in new.chunk_by(|&a, &b| page_of(a) == page_of(b)).rev() {
            self.page_mut(page_of(facts[0])).insert_all(facts);
        }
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
