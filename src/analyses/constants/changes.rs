//! What paths do to all variables at once. Only the few that have a known value take room.

use std::sync::Arc;

use super::value::{Term, Value};
use crate::algebra::FactSet;
use crate::analyses::evidence::Cell;

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Weight {
    pub(super) frame: Changes,
    pub(super) shared: Changes,
    /// The least weight, which no rule has.
    pub(super) is_zero: bool,
}

/// The changes to a frame's cells, or to shared variables.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Changes {
    /// All others keep their values. Those without an assignment become unknown.
    pub written: FactSet,
    /// By ascending target.
    assignments: Option<Arc<[Assignment]>>,
}

/// One term of a target's value.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Assignment {
    pub target: u32,
    pub term: Term,
}

impl Weight {
    pub(super) fn new(frame: Changes, shared: Changes) -> Self {
        Self { frame, shared, is_zero: false }
    }

    /// `None` if the cell keeps its value.
    pub(super) fn value(&self, cell: Cell) -> Option<Value> {
        match cell {
            Cell::Frame(target) => self.frame.value(target),
            Cell::Shared(target) => self.shared.value(target),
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
        Self { written, assignments: None }
    }

    /// Each target may have one value.
    pub(super) fn new(
        mut written: FactSet,
        values: impl IntoIterator<Item = (u32, Value)>,
    ) -> Self {
        let mut assignments = Vec::new();
        values.into_iter().for_each(|(target, value)| push(&mut assignments, target, &value));
        assignments.sort_by_key(|assignment| assignment.target);
        written.extend(assignments.iter().map(|assignment| assignment.target));
        Self { written, assignments: (!assignments.is_empty()).then(|| assignments.into()) }
    }

    pub(super) fn assignments(&self) -> &[Assignment] {
        self.assignments.as_deref().unwrap_or_default()
    }

    /// The terms of the target's value.
    pub(super) fn terms(&self, target: u32) -> impl Iterator<Item = Term> + '_ {
        let all = self.assignments();
        let rest = all[all.partition_point(|it| it.target < target)..].iter();
        rest.take_while(move |it| it.target == target).map(|it| it.term)
    }

    /// These changes, with values for some of the targets that they make unknown.
    pub(super) fn with(&self, values: Vec<(u32, Value)>) -> Self {
        let known = groups(self.assignments())
            .map(|group| (group[0].target, Value::any_of(group.iter().map(|it| Some(it.term)))));
        Self::new(self.written.clone(), known.chain(values))
    }

    /// These changes with other values for their sources, and with more that is unknown.
    pub(super) fn translated(
        &self,
        forgotten: &FactSet,
        mut value_of: impl FnMut(Cell) -> Option<Value>,
    ) -> Self {
        let mut written = self.written.clone();
        written.union_with(forgotten);
        let is_same = |it: &Assignment| {
            !forgotten.contains(it.target) && it.term.source.and_then(&mut value_of).is_none()
        };
        if self.assignments().iter().all(is_same) {
            return Self { written, assignments: self.assignments.clone() };
        }
        let mut assignments = Vec::with_capacity(self.assignments().len());
        for group in groups(self.assignments()).filter(|it| !forgotten.contains(it[0].target)) {
            let value = Value::substituted(group.iter().map(|it| it.term), &mut value_of);
            push(&mut assignments, group[0].target, &value);
        }
        Self { written, assignments: self.shared_or(assignments) }
    }

    fn value(&self, target: u32) -> Option<Value> {
        self.written.contains(target).then(|| Value::any_of(self.terms(target).map(Some)))
    }

    /// These changes, which are part of `before`, and then `next`.
    fn then(&self, next: &Self, before: &Weight) -> Self {
        if next.written.is_empty() {
            return self.clone();
        }
        let mut written = self.written.clone();
        written.union_with(&next.written);
        let is_kept = |it: &&Assignment| !next.written.contains(it.target);
        if next.assignments.is_none() && self.assignments().iter().all(|it| is_kept(&it)) {
            return Self { written, assignments: self.assignments.clone() };
        }
        let mut kept = self.assignments().iter().filter(is_kept).peekable();
        let mut all = Vec::with_capacity(self.assignments().len() + next.assignments().len());
        for group in groups(next.assignments()) {
            let target = group[0].target;
            all.extend(std::iter::from_fn(|| kept.next_if(|it| it.target < target)));
            let terms = group.iter().map(|it| it.term);
            push(&mut all, target, &Value::substituted(terms, |source| before.value(source)));
        }
        all.extend(kept);
        let assignments =
            if all == next.assignments() { next.assignments.clone() } else { self.shared_or(all) };
        Self { written, assignments }
    }

    fn join(&mut self, other: &Self, cell: fn(u32) -> Cell) -> bool {
        let (mut mine, mut theirs) = (self.assignments(), other.assignments());
        if std::ptr::eq(mine, theirs) || mine == theirs {
            return self.written.union_with(&other.written);
        }
        let mut all = Vec::with_capacity(mine.len());
        while let Some(&Assignment { target, term }) =
            mine.first().into_iter().chain(theirs.first()).min_by_key(|it| it.target)
        {
            let (left, right) = (take(&mut mine, target), take(&mut theirs, target));
            if left == right {
                all.extend_from_slice(left);
                continue;
            }
            let value = |group: &[Assignment], side: &Self| match side.written.contains(target) {
                true => Value::any_of(group.iter().map(|it| Some(it.term))),
                false => Term::copy(cell(target), term.bits).into(),
            };
            push(&mut all, target, &value(left, self).or(&value(right, other)));
        }
        let changed = all != self.assignments();
        if changed {
            self.assignments = other.shared_or(all);
        }
        self.written.union_with(&other.written) | changed
    }

    /// These assignments, in this one's storage if they are the same.
    fn shared_or(&self, assignments: Vec<Assignment>) -> Option<Arc<[Assignment]>> {
        if assignments == self.assignments() {
            return self.assignments.clone();
        }
        (!assignments.is_empty()).then(|| assignments.into())
    }
}

fn groups(assignments: &[Assignment]) -> impl Iterator<Item = &[Assignment]> {
    assignments.chunk_by(|a, b| a.target == b.target)
}

/// Splits off the leading assignments to this target.
fn take<'a>(assignments: &mut &'a [Assignment], target: u32) -> &'a [Assignment] {
    let (group, rest) =
        assignments.split_at(assignments.iter().take_while(|it| it.target == target).count());
    *assignments = rest;
    group
}

fn push(assignments: &mut Vec<Assignment>, target: u32, value: &Value) {
    assignments.extend(value.terms().iter().map(|&term| Assignment { target, term }));
}
