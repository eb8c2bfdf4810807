//! The transitions of an automaton during saturation, indexed by source state and label.

use super::pair_map::PairMap;
use super::{State, Symbol, TransitionId};

/// What a transition reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Label {
    /// No symbol. In post* it represents a return, and is followed only to accept an empty stack.
    Epsilon,
    /// Any symbol. After saturation: any symbol for which the state has no explicit transition.
    Any,
    /// This symbol.
    Symbol(Symbol),
}

impl Label {
    #[inline]
    fn row(self) -> u32 {
        match self {
            Self::Epsilon => 0,
            Self::Any => 1,
            Self::Symbol(symbol) => symbol.0 + 2,
        }
    }
}

/// An edge of an automaton.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transition {
    /// The source state.
    pub from: State,
    /// The label.
    pub label: Label,
    /// The target state.
    pub to: State,
}

/// The id of a `(state, label)` pair. It identifies the list of transitions that share both.
pub(super) type Head = u32;

const END: u32 = u32::MAX;

/// Many singly linked lists stored in two shared vectors. Items are numbered in insertion order.
#[derive(Clone, Debug, Default)]
pub(super) struct Lists {
    first: Vec<u32>,
    next: Vec<u32>,
}

impl Lists {
    /// Puts a new item, which gets the next unused number, at the front of `list`.
    #[inline]
    pub(super) fn push(&mut self, list: u32) {
        if self.first.len() <= list as usize {
            self.first.resize(list as usize + 1, END);
        }
        let item = self.next.len() as u32;
        self.next.push(std::mem::replace(&mut self.first[list as usize], item));
    }

    #[inline]
    pub(super) fn first(&self, list: u32) -> Option<u32> {
        self.first.get(list as usize).copied().filter(|&item| item != END)
    }

    #[inline]
    pub(super) fn after(&self, item: u32) -> Option<u32> {
        Some(self.next[item as usize]).filter(|&item| item != END)
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Table {
    pub(super) transitions: Vec<Transition>,
    /// For each `(state, label)` pair, the list of its transitions.
    pub(super) by_head: Lists,
    heads: PairMap,
    head_count: u32,
    by_end: PairMap,
}

impl Table {
    #[inline]
    pub(super) fn head(&self, state: State, label: Label) -> Option<Head> {
        self.heads.get(label.row(), state.0)
    }

    #[inline]
    pub(super) fn add_head(&mut self, state: State, label: Label) -> Head {
        let head = self.heads.get_or_insert(label.row(), state.0, self.head_count);
        self.head_count += u32::from(head == self.head_count);
        head
    }

    /// Adds the transition unless it exists. Returns its id and whether it is new.
    #[inline]
    pub(super) fn add(&mut self, transition: Transition) -> (TransitionId, bool) {
        let head = self.add_head(transition.from, transition.label);
        let fresh = TransitionId::new(self.transitions.len());
        let id = TransitionId(self.by_end.get_or_insert(head, transition.to.0, fresh.0));
        if id == fresh {
            self.transitions.push(transition);
            self.by_head.push(head);
        }
        (id, id == fresh)
    }

    /// The transitions that can read `symbol` in `state`, each with its target state.
    #[inline]
    pub(super) fn reading(
        &self,
        state: State,
        symbol: Symbol,
    ) -> impl Iterator<Item = (TransitionId, State)> + Clone + '_ {
        let head = self.head(state, Label::Symbol(symbol)).or_else(|| self.head(state, Label::Any));
        self.of(head)
    }

    #[inline]
    pub(super) fn of(
        &self,
        head: Option<Head>,
    ) -> impl Iterator<Item = (TransitionId, State)> + Clone + '_ {
        let first = head.and_then(|head| self.by_head.first(head));
        std::iter::successors(first, |&id| self.by_head.after(id))
            .map(|id| (TransitionId(id), self.transitions[id as usize].to))
    }
}
