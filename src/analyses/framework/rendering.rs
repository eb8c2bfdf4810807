//! Turns an analysis's numbered facts into source terms.
//!
//! An answer lists *subjects*, such as the variable `count` or the expression `a * b`, each with its
//! *details*: that it is live, the definitions that reach it, its value or its targets.

use crate::algebra::FactSet;
use crate::memory::{Member, Referent};
use crate::program::{FunctionId, Point};

/// Facts and subjects are numbered separately for shared memory and for each function.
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

    /// What `facts` say of the subject. `shared` are the shared facts that hold beside them.
    fn details(
        &self,
        universe: Universe,
        subject: u32,
        facts: &FactSet,
        shared: &FactSet,
    ) -> Details;

    /// Drops the details that, by their types, cannot concern any of these struct members.
    fn narrow(&self, _subject: (Universe, u32), _members: &[Member], _details: &mut Details) {}

    /// The shared subjects, such as constant tables, that are listed only when asked for.
    fn unlisted(&self) -> FactSet {
        FactSet::new()
    }

    /// The text of every tracked expression, for suggesting one after a typing mistake.
    fn expressions(&self) -> Vec<&str> {
        Vec::new()
    }

    /// What a [`Detail::Target`] is, and for the heap where it is allocated.
    fn target(&self, _referent: Referent) -> Option<(Subject<'_>, Option<Point>)> {
        None
    }

    /// The detail that a number in [`Details::bulk`] stands for.
    fn bulk_detail(&self, fact: u32) -> Detail {
        unreachable!("fact {fact} is in no bulk")
    }
}

/// A variable or an expression.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Subject<'a> {
    pub name: String,
    pub scope: Scope,
    /// For a local, or a static that a function declares.
    pub function: Option<&'a str>,
    /// The file and line of its declaration.
    pub declared: Option<(&'a str, u32)>,
    /// For an expression, the variables in it.
    pub operands: Vec<String>,
}

impl Subject<'_> {
    /// Whether asking for `name` selects this subject: the variable itself, a field of it, an
    /// expression that uses it, or the very expression.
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
    /// For the whole run. This includes `static` variables.
    Global,
    /// In a frame.
    Local,
    /// In whatever one allocation site makes.
    Heap,
}

/// All that holds of one subject.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Details {
    /// Ascending and distinct.
    pub listed: Vec<Detail>,
    /// Further details, as numbers for [`Rendering::bulk_detail`]: there may be thousands.
    pub bulk: FactSet,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Detail {
    Holds,
    Definition(Origin, Option<Point>),
    Value(i128),
    /// The subject is a pointer that may point there.
    Target(Referent),
}

/// What gave a variable its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Origin {
    /// Nothing did: a local or heap object is new.
    Uninitialized,
    /// It is a global's value at the start.
    Initial,
    /// The caller passed it.
    Parameter,
    /// The program's own code wrote it.
    Store,
    /// A function without a body wrote it.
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
