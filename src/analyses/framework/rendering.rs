//! Turns an analysis's numbered facts into source terms.
//!
//! An answer lists *subjects*, such as the variable `count` or the expression `a * b`, each with its
//! *details*: that it is live, the definitions that reach it, its value or its targets.

use crate::algebra::FactSet;
use crate::memory::{Member, Referent};
use crate::program::{FunctionId, Point};

/// A numbering space for facts and subjects: one for non-local memory, and one for each function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Universe {
    Shared,
    Frame(FunctionId),
}

impl Universe {
    pub(crate) fn function(self) -> Option<FunctionId> {
        match self {
            Self::Shared => None,
            Self::Frame(function) => Some(function),
        }
    }
}

pub(crate) trait Rendering: Sync {
    /// The subjects that these facts may be about, numbered in the order in which they are listed.
    fn subjects(&self, universe: Universe, facts: &FactSet) -> FactSet;

    fn subject(&self, universe: Universe, subject: u32) -> Subject<'_>;

    /// What `facts` say about the subject. `shared` has the non-local facts at the same point.
    fn details(
        &self,
        universe: Universe,
        subject: u32,
        facts: &FactSet,
        shared: &FactSet,
    ) -> Details;

    /// Drops the details that, by their types, cannot concern any of these struct members.
    fn narrow(&self, _subject: (Universe, u32), _members: &[Member], _details: &mut Details) {}

    /// The non-local subjects, such as constant tables, that are listed only on request.
    fn unlisted(&self) -> FactSet {
        FactSet::new()
    }

    /// The text of every tracked expression, for "did you mean" suggestions.
    fn expressions(&self) -> Vec<&str> {
        Vec::new()
    }

    /// Describes the object of a [`Detail::Target`], with its allocation site if it is on the heap.
    fn target(&self, _referent: Referent) -> Option<(Subject<'_>, Option<Point>)> {
        None
    }

    /// Decodes a number in [`Details::bulk`] into its detail.
    fn bulk_detail(&self, fact: u32) -> Detail {
        unreachable!("fact {fact} is in no bulk")
    }
}

/// A variable or an expression.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Subject<'a> {
    pub name: String,
    pub scope: Scope,
    /// The declaring function, for a local or a function-scope `static`.
    pub function: Option<&'a str>,
    /// The file and line of its declaration.
    pub declared: Option<(&'a str, u32)>,
    /// For an expression, the variables in it.
    pub operands: Vec<String>,
}

impl Subject<'_> {
    /// Whether a query for `name` selects this subject. It does if the subject is the variable
    /// `name`, a field of that variable, an expression that uses it, or the expression `name`.
    pub(crate) fn answers_to(&self, name: &str) -> bool {
        let is_it = |own: &String| is_or_is_in(own, name);
        match self.operands.is_empty() {
            true => is_it(&self.name),
            false => self.operands.iter().any(is_it) || read_alike(&self.name, name),
        }
    }
}

/// Whether `name` is `whole` or one of its fields.
pub(crate) fn is_or_is_in(name: &str, whole: &str) -> bool {
    name.strip_prefix(whole).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

/// Whether two expressions differ at most in their spaces.
pub(crate) fn read_alike(one: &str, other: &str) -> bool {
    let is_visible = |character: &char| !character.is_whitespace();
    one.chars().filter(is_visible).eq(other.chars().filter(is_visible))
}

/// Where a variable lives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Scope {
    /// In static memory. This includes `static` variables.
    Global,
    /// In a stack frame.
    Local,
    /// On the heap. One variable stands for all the objects from one allocation site.
    Heap,
}

/// Everything that the analysis reports about one subject.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Details {
    pub listed: Vec<Detail>,
    /// Details that may run to thousands, kept as numbers that [`Rendering::bulk_detail`] decodes.
    pub bulk: FactSet,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Detail {
    Holds,
    Definition(Origin, Option<Point>),
    Value(i128),
    /// The subject is a pointer that may point to this object or function.
    Target(Referent),
}

/// What gave a variable its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Origin {
    /// Nothing: the local or heap object has not been written since its creation.
    Uninitialized,
    /// The initializer of a global.
    Initial,
    /// The argument that the caller passed.
    Parameter,
    /// A write in the program's own code.
    Store,
    /// A write by a function without a body, such as a library function.
    External,
}

impl Details {
    pub(crate) fn of(details: impl IntoIterator<Item = Detail>) -> Self {
        let mut listed: Vec<_> = details.into_iter().collect();
        listed.sort_unstable();
        listed.dedup();
        Self { listed, bulk: FactSet::new() }
    }

    pub(crate) fn len(&self) -> usize {
        self.listed.len() + self.bulk.len()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.listed.is_empty() && self.bulk.is_empty()
    }

    pub(crate) fn add(&mut self, other: Self) {
        let mut bulk = other.bulk;
        bulk.union_with(&self.bulk);
        *self = Self { bulk, ..Self::of(self.listed.drain(..).chain(other.listed)) };
    }

    pub(crate) fn remove(&mut self, other: &Self) {
        self.listed.retain(|detail| other.listed.binary_search(detail).is_err());
        self.bulk.subtract(&other.bulk);
    }
}
