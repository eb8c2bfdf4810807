//! The weights of constant propagation: a simultaneous assignment such as `x = y + 1, z = unknown`,
//! with composition by substitution and a pointwise join.
//!
//! Only variables with a known value are stored. Their assignments are kept in copy-on-write pages,
//! since most weights differ in only a few of thousands of constants.

use std::sync::Arc;

use smallvec::SmallVec;

use super::linear_value::{Term, Value};
use crate::algebra::FactSet;
use crate::analyses::framework::witness_oracle::Cell;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Weight {
    pub(super) frame: Changes,
    pub(super) shared: Changes,
    /// Whether this is the semiring's zero (no path). No rule has that weight.
    pub(super) is_zero: bool,
}

/// The assignments to a frame's variables, or to the non-local (*shared*) variables.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Changes {
    /// The variables that may change. Those of them without an assignment become unknown.
    pub written: FactSet,
    /// The assignments, sorted by target variable. `None` if there are none.
    pages: Option<Arc<[Page]>>,
}

/// The assignments (at least one) to a range of [`PAGE_SIZE`] consecutive variable numbers.
type Page = Arc<[Assignment]>;

const PAGE_SIZE: u32 = 64;

/// One of the linear terms whose join is the new value of the variable `target`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Assignment {
    pub target: u32,
    pub term: Term,
}

impl Weight {
    pub(super) fn new(frame: Changes, shared: Changes) -> Self {
        Self { frame, shared, is_zero: false }
    }

    /// The value that this weight assigns to the variable, or `None` if it is left unchanged.
    pub(super) fn value(&self, variable: Cell) -> Option<Value> {
        match variable {
            Cell::Frame(target) => self.frame.value(target),
            Cell::Shared(target) => self.shared.value(target),
        }
    }

    fn writes(&self, variable: Cell) -> bool {
        match variable {
            Cell::Frame(target) => self.frame.written.contains(target),
            Cell::Shared(target) => self.shared.written.contains(target),
        }
    }

    pub(super) fn then(&self, next: &Self) -> Self {
        let (frame, shared) =
            (self.frame.then(&next.frame, self), self.shared.then(&next.shared, self));
        Self { frame, shared, is_zero: self.is_zero || next.is_zero }
    }

    pub(super) fn join(&mut self, other: &Self) -> bool {
        if self.is_zero || other.is_zero {
            return !other.is_zero && std::mem::replace(self, other.clone()).is_zero;
        }
        self.frame.join(&other.frame, Cell::Frame) | self.shared.join(&other.shared, Cell::Shared)
    }
}

impl Changes {
    pub(super) fn forgetting(written: FactSet) -> Self {
        Self { written, pages: None }
    }

    /// Gives these variables their values, at most one each, and makes the rest of `written`
    /// unknown.
    pub(super) fn new(
        mut written: FactSet,
        values: impl IntoIterator<Item = (u32, Value)>,
    ) -> Self {
        let mut all = Vec::new();
        values.into_iter().for_each(|(target, value)| push(&mut all, target, &value));
        all.sort_by_key(|assignment| assignment.target);
        written.extend(all.iter().map(|assignment| assignment.target));
        let pages = all.chunk_by(|a, b| a.target / PAGE_SIZE == b.target / PAGE_SIZE);
        Self { written, pages: (!all.is_empty()).then(|| pages.map(Page::from).collect()) }
    }

    pub(super) fn assignments(&self) -> impl Iterator<Item = &Assignment> {
        self.pages().iter().flat_map(|page| page.iter())
    }

    pub(super) fn terms(&self, target: u32) -> impl Iterator<Item = Term> + '_ {
        let pages = self.pages();
        let page = contents(pages.get(pages.partition_point(|it| number(it) < target / PAGE_SIZE)));
        let rest = page[page.partition_point(|it| it.target < target)..].iter();
        rest.take_while(move |it| it.target == target).map(|it| it.term)
    }

    /// A copy of `self` that also assigns these values, to variables that `self` makes unknown.
    pub(super) fn with(&self, values: Vec<(u32, Value)>) -> Self {
        self.then(&Self::new(FactSet::new(), values), &Weight::default())
    }

    /// A copy of `self` that substitutes `value_of(x)` for each variable `x` on a right-hand side,
    /// and makes the variables in `forgotten` unknown.
    pub(super) fn translated(
        &self,
        forgotten: &FactSet,
        mut value_of: impl FnMut(Cell) -> Option<Value>,
    ) -> Self {
        let mut written = self.written.clone();
        written.union_with(forgotten);
        let pages = self.merged(&Self::default(), |page, _| {
            let is_same = |it: &Assignment| {
                !forgotten.contains(it.target) && it.term.source.and_then(&mut value_of).is_none()
            };
            if contents(page).iter().all(is_same) {
                return page.cloned();
            }
            let mut all = Vec::with_capacity(contents(page).len());
            for group in groups(contents(page)).filter(|it| !forgotten.contains(it[0].target)) {
                let value = Value::substituted(group.iter().map(|it| it.term), &mut value_of);
                push(&mut all, group[0].target, &value);
            }
            page_of(all, [page, None])
        });
        Self { written, pages }
    }

    fn pages(&self) -> &[Page] {
        self.pages.as_deref().unwrap_or_default()
    }

    fn value(&self, target: u32) -> Option<Value> {
        self.written.contains(target).then(|| Value::any_of(self.terms(target).map(Some)))
    }

    /// Composes `self` and then `next`. `self` is the frame half or the shared half of `before`.
    fn then(&self, next: &Self, before: &Weight) -> Self {
        if next.written.is_empty() {
            return self.clone();
        }
        let mut written = self.written.clone();
        written.union_with(&next.written);
        let is_kept = |it: &&Assignment| !next.written.contains(it.target);
        let pages = self.merged(next, |old, new| {
            if new.is_none() && contents(old).iter().all(|it| is_kept(&it)) {
                return old.cloned();
            }
            let mut kept = contents(old).iter().filter(is_kept).peekable();
            let mut all = Vec::with_capacity(contents(old).len() + contents(new).len());
            for group in groups(contents(new)) {
                let target = group[0].target;
                all.extend(std::iter::from_fn(|| kept.next_if(|it| it.target < target)));
                let terms = group.iter().map(|it| it.term);
                if terms.clone().filter_map(|term| term.source).any(|it| before.writes(it)) {
                    push(&mut all, target, &Value::substituted(terms, |it| before.value(it)));
                } else {
                    all.extend_from_slice(group);
                }
            }
            all.extend(kept);
            page_of(all, [old, new])
        });
        Self { written, pages }
    }

    fn join(&mut self, other: &Self, variable: fn(u32) -> Cell) -> bool {
        if are_same(self.pages(), other.pages()) {
            return self.written.union_with(&other.written);
        }
        let pages = self.merged(other, |own, others| {
            let (mut mine, mut theirs) = (contents(own), contents(others));
            if std::ptr::eq(mine, theirs) || mine == theirs {
                return own.cloned();
            }
            let mut all = Vec::with_capacity(mine.len());
            while let Some(&Assignment { target, term }) =
                mine.first().into_iter().chain(theirs.first()).min_by_key(|it| it.target)
            {
                let value = |group: &[Assignment], side: &Self| match side.written.contains(target)
                {
                    true => Value::any_of(group.iter().map(|it| Some(it.term))),
                    false => Term::copy(variable(target), term.bits).into(),
                };
                match (take(&mut mine, target), take(&mut theirs, target)) {
                    (left, right) if left == right => all.extend_from_slice(left),
                    ([], _) if self.written.contains(target) => {}
                    (_, []) if other.written.contains(target) => {}
                    ([], [only]) | ([only], []) if only.term.keeps(variable(target)) => {
                        all.push(*only)
                    }
                    (left, right) => {
                        push(&mut all, target, &value(left, self).or(&value(right, other)))
                    }
                }
            }
            page_of(all, [own, others])
        });
        let changed = !are_same(self.pages(), pages.as_deref().unwrap_or_default());
        self.pages = pages;
        self.written.union_with(&other.written) | changed
    }

    /// Merges the assignments page by page. A result equal to either input reuses its allocation.
    fn merged(
        &self,
        other: &Self,
        mut merge: impl FnMut(Option<&Page>, Option<&Page>) -> Option<Page>,
    ) -> Option<Arc<[Page]>> {
        let (mut mine, mut theirs) =
            (self.pages().iter().peekable(), other.pages().iter().peekable());
        let mut all = SmallVec::<[Page; 8]>::new();
        while let Some(next) =
            mine.peek().into_iter().chain(theirs.peek()).map(|it| number(it)).min()
        {
            let is_next = |page: &&Page| number(page) == next;
            all.extend(merge(mine.next_if(is_next), theirs.next_if(is_next)));
        }
        match [self, other].into_iter().find(|known| are_same(known.pages(), &all)) {
            Some(known) => known.pages.clone(),
            None => (!all.is_empty()).then(|| all.into_iter().collect()),
        }
    }
}

fn number(page: &Page) -> u32 {
    page[0].target / PAGE_SIZE
}

fn contents(page: Option<&Page>) -> &[Assignment] {
    page.map_or(&[], |page| page)
}

/// Reuses a page of `known` that has exactly these assignments, or else allocates a new page.
fn page_of(assignments: Vec<Assignment>, known: [Option<&Page>; 2]) -> Option<Page> {
    let known = known.into_iter().flatten().find(|page| page[..] == assignments[..]).cloned();
    known.or_else(|| (!assignments.is_empty()).then(|| assignments.into()))
}

/// Compares pages by address, which suffices because [`page_of`] reuses an unchanged page.
fn are_same(some: &[Page], others: &[Page]) -> bool {
    some.len() == others.len() && some.iter().zip(others).all(|(a, b)| Arc::ptr_eq(a, b))
}

fn groups(assignments: &[Assignment]) -> impl Iterator<Item = &[Assignment]> {
    assignments.chunk_by(|a, b| a.target == b.target)
}

fn take<'a>(assignments: &mut &'a [Assignment], target: u32) -> &'a [Assignment] {
    let (group, rest) =
        assignments.split_at(assignments.iter().take_while(|it| it.target == target).count());
    *assignments = rest;
    group
}

fn push(assignments: &mut Vec<Assignment>, target: u32, value: &Value) {
    assignments.extend(value.terms().iter().map(|&term| Assignment { target, term }));
}
