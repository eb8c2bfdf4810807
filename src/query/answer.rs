//! The public result of a query: the dataflow facts that hold for some call stacks. Facts are
//! stored as numbers and named lazily, since a large program has millions. A fact's *subject* is
//! the variable or expression that it is about. *Shared memory* means globals and the heap.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::source_position::Position;
use super::stack_weights::{FrameFacts, NumberedFacts};
use super::variable_selection::Selection;
use crate::algebra::FactSet;
use crate::analyses::{Detail, Details, Origin, Rendering, Scope, Subject, Universe};
use crate::program::{FunctionId, Point, Program};

/// The dataflow facts that hold for a set of call stacks.
#[derive(Clone)]
pub struct Answer<'a> {
    rendering: &'a (dyn Rendering + 'a),
    numbered: NumberedFacts,
    /// Facts to leave out, because they are reported elsewhere.
    known: Option<NumberedFacts>,
    /// If set, only the facts about these variables are listed.
    wanted: Option<Arc<Selection>>,
    pub(crate) points: Vec<Point>,
    program: &'a Program,
}

/// One fact of an [`Answer`].
#[derive(Clone)]
pub struct Fact<'a> {
    pub(crate) subject: Arc<Subject<'a>>,
    /// Identifies the subject: its function (or shared memory), and its number there.
    pub(super) key: (Universe, u32),
    pub(crate) detail: Detail,
    program: &'a Program,
    rendering: &'a (dyn Rendering + 'a),
}

/// All the facts about one variable or expression.
#[derive(Clone)]
pub(crate) struct Entry<'a> {
    pub subject: Arc<Subject<'a>>,
    key: (Universe, u32),
    details: Details,
    program: &'a Program,
    rendering: &'a (dyn Rendering + 'a),
}

impl<'a> Answer<'a> {
    pub(crate) fn new(
        program: &'a Program,
        rendering: &'a dyn Rendering,
        numbered: NumberedFacts,
        points: Vec<Point>,
    ) -> Self {
        Self { rendering, numbered, known: None, wanted: None, points, program }
    }

    /// The source positions at which the queried stacks end.
    pub fn positions(&self) -> impl Iterator<Item = Position> + '_ {
        self.points.iter().map(|&point| Position::of(self.program, point))
    }

    /// Keeps only the facts about these variables, their fields, and expressions that use them. An
    /// empty list keeps all facts.
    #[must_use]
    pub fn only<Name: Into<String>>(self, names: impl IntoIterator<Item = Name>) -> Self {
        let mut wanted: Option<Selection> = None;
        names.into_iter().for_each(|name| wanted.get_or_insert_default().add_name(name.into()));
        Self { wanted: wanted.map(Arc::new), ..self }
    }

    pub(crate) fn selecting(self, selection: Selection) -> Self {
        Self { wanted: Some(Arc::new(selection)), ..self }
    }

    /// The facts: first about locals, then about globals and the heap.
    pub fn facts(&self) -> impl Iterator<Item = Fact<'a>> + '_ {
        self.entries().flat_map(Entry::into_facts)
    }

    /// The facts grouped by subject, in the order of `facts`.
    pub(crate) fn entries(&self) -> impl Iterator<Item = Entry<'a>> + '_ {
        let all = self.universes().flat_map(move |universe| {
            let subjects = self.subjects(universe);
            let numbers = std::iter::successors(subjects.first_from(0), move |&last| {
                subjects.first_from(last + 1)
            });
            numbers.filter_map(move |number| self.entry(universe, number))
        });
        // An inlined function's locals are copied into each caller. List equal copies only once.
        let (has_several_frames, mut seen) = (self.numbered.frames.len() > 1, BTreeSet::new());
        all.filter(move |Entry { subject, details, .. }| {
            let may_be_copy = has_several_frames
                && subject.declared.is_some()
                && subject.scope == Scope::Local
                && details.bulk.is_empty();
            !may_be_copy
                || seen.insert((
                    subject.name.clone(),
                    subject.function,
                    subject.declared,
                    details.listed.clone(),
                ))
        })
    }

    /// An upper bound on the number of entries, which avoids the cost of looking up their names.
    pub(crate) fn most_entries(&self) -> usize {
        match self.wanted.is_none() {
            true => self.universes().map(|universe| self.subjects(universe).len()).sum(),
            false => self.entries().count(),
        }
    }

    /// Removes the facts that `known`, another answer of the same analysis, also has.
    pub(crate) fn without(self, known: &Answer) -> Self {
        Self { known: Some(known.numbered.clone()), ..self }
    }

    /// Removes the facts about the locals of all functions except this one.
    pub(crate) fn within(mut self, function: FunctionId) -> Self {
        self.numbered.frames.retain(|frame| frame.function == function);
        self
    }

    pub(crate) fn without_locals(mut self) -> Self {
        self.numbered.frames.clear();
        self
    }

    /// Keeps only the facts that another answer of the same analysis has too.
    pub(crate) fn intersect_with(&mut self, other: &Self) {
        self.numbered.shared.intersect_with(&other.numbered.shared);
        self.numbered.frames.retain_mut(|frame| {
            let same =
                other.numbered.frames.iter().find(|theirs| theirs.function == frame.function);
            same.inspect(|theirs| {
                frame.facts.intersect_with(&theirs.facts);
                frame.shared.intersect_with(&theirs.shared);
            })
            .is_some()
        });
    }

    /// Whether this answer has the same facts about the subject as `entry`, from the same analysis.
    pub(crate) fn has_the_same(&self, entry: &Entry) -> bool {
        self.entry(entry.key.0, entry.key.1).is_some_and(|own| own.agrees_with(entry))
    }

    /// A key for grouping: answers of one analysis with equal keys have equal facts.
    pub(crate) fn numbered(&self) -> &NumberedFacts {
        &self.numbered
    }

    fn universes(&self) -> impl Iterator<Item = Universe> + '_ {
        let functions = self.numbered.frames.chunk_by(|a, b| a.function == b.function);
        functions.map(|frames| Universe::Frame(frames[0].function)).chain([Universe::Shared])
    }

    fn subjects(&self, universe: Universe) -> FactSet {
        let mut facts = FactSet::new();
        self.numbered.parts(universe).for_each(|(part, _)| _ = facts.union_with(part));
        for (known, known_shared) in self.known.iter().flat_map(|known| known.parts(universe)) {
            // A local's facts may refer to shared facts, so drop known ones only if the shared
            // facts are equal too.
            if universe == Universe::Shared
                || self.numbered.parts(universe).all(|(_, shared)| shared == known_shared)
            {
                facts.subtract(known);
            }
        }
        let mut subjects = self.rendering.subjects(universe, &facts);
        if universe == Universe::Shared
            && self.wanted.as_ref().is_some_and(|it| it.has_expressions())
        {
            subjects.union_with(&self.rendering.unlisted());
        }
        subjects
    }

    /// The facts about one subject that pass the `wanted` and `known` filters, if there are any.
    pub(crate) fn entry(&self, universe: Universe, number: u32) -> Option<Entry<'a>> {
        let rendering = self.rendering;
        let subject = || rendering.subject(universe, number);
        if self.wanted.as_ref().is_some_and(|wanted| !wanted.has(universe, &subject())) {
            return None;
        }
        let details_in = |numbered: &NumberedFacts| {
            let parts = numbered
                .parts(universe)
                .map(|(facts, shared)| rendering.details(universe, number, facts, shared));
            parts.reduce(|mut all, more| {
                all.add(more);
                all
            })
        };
        let mut details = details_in(&self.numbered)?;
        if let Some(known) = self.known.as_ref().and_then(details_in) {
            details.remove(&known);
        }
        if let Some(members) = self.wanted.as_ref().and_then(|it| it.members(universe, &subject()))
        {
            rendering.narrow((universe, number), &members, &mut details);
        }
        // Several pointer targets may have the same name. List each name once.
        let mut targets = BTreeSet::new();
        details.listed.retain(|&detail| {
            let Detail::Target(referent) = detail else { return true };
            rendering
                .target(referent)
                .is_some_and(|(it, _)| targets.insert((it.name, it.function, it.declared)))
        });
        details.listed.sort_by_key(|&detail| source_order(self.program, detail));
        (!details.is_empty()).then(|| Entry {
            subject: Arc::new(subject()),
            key: (universe, number),
            details,
            program: self.program,
            rendering,
        })
    }
}

fn source_order(program: &Program, detail: Detail) -> Option<impl Ord + use<'_>> {
    let Detail::Definition(origin, point) = detail else { return None };
    let location = point.and_then(|point| program.instruction(point).location);
    let location = location.map(|id| program.locations[id]);
    Some((origin, location.map(|at| (&*program.files[at.file].path, at.line, at.column))))
}

impl NumberedFacts {
    /// The fact sets of one function or of shared memory. Each is paired with the facts about
    /// shared memory that hold in the same frame.
    fn parts(&self, universe: Universe) -> impl Iterator<Item = (&FactSet, &FactSet)> {
        let frames =
            self.frames.iter().filter(move |frame| universe == Universe::Frame(frame.function));
        let shared = (universe == Universe::Shared).then_some((&self.shared, &self.shared));
        frames.map(|FrameFacts { facts, shared, .. }| (facts, shared)).chain(shared)
    }
}

impl<'a> Entry<'a> {
    pub(crate) fn len(&self) -> usize {
        self.details.len()
    }

    pub(super) fn universe(&self) -> Universe {
        self.key.0
    }

    pub(crate) fn agrees_with(&self, other: &Entry) -> bool {
        self.details == other.details
    }

    /// A copy with only the facts that pass `keep`, or `None` if no fact does.
    pub(crate) fn keeping(&self, mut keep: impl FnMut(&Fact) -> bool) -> Option<Self> {
        let Self { subject, key, program, rendering, .. } = self.clone();
        let mut fact = Fact { subject, key, detail: Detail::Holds, program, rendering };
        let mut keeps = |detail| {
            fact.detail = detail;
            keep(&fact)
        };
        let listed = self.details.listed.iter().copied().filter(|&it| keeps(it)).collect();
        let bulk = self.details.bulk.iter().filter(|&it| keeps(rendering.bulk_detail(it)));
        let details = Details { listed, bulk: bulk.collect() };
        (!details.is_empty()).then(|| Self { details, ..self.clone() })
    }

    /// The facts. Direct writes to the variable come before writes that only may alias it.
    pub(crate) fn into_facts(self) -> impl Iterator<Item = Fact<'a>> {
        let Self { subject, key, details: Details { listed, bulk }, program, rendering } = self;
        let numbers =
            std::iter::successors(bulk.first_from(0), move |&last| bulk.first_from(last + 1));
        let details = listed.into_iter().chain(numbers.map(|fact| rendering.bulk_detail(fact)));
        details.map(move |detail| Fact {
            subject: Arc::clone(&subject),
            key,
            detail,
            program,
            rendering,
        })
    }
}

impl<'a> Fact<'a> {
    /// The variable or expression as written in the source: `count`, `s.range.hi`, `a * b`. A heap
    /// object is named after its allocation site: `heap@list.c:12`.
    pub fn name(&self) -> &str {
        &self.subject.name
    }

    /// Whether the subject is a local, a global or on the heap.
    pub fn scope(&self) -> Scope {
        self.subject.scope
    }

    /// The function that declares the variable, if one does.
    pub fn function(&self) -> Option<&'a str> {
        self.subject.function
    }

    /// For a reaching definition, its kind: a store, a parameter, an initial value and so on.
    pub fn origin(&self) -> Option<Origin> {
        match self.detail {
            Detail::Definition(origin, _) => Some(origin),
            _ => None,
        }
    }

    /// For a constant, its value, interpreted with the signedness of the variable's type.
    pub fn value(&self) -> Option<i128> {
        match self.detail {
            Detail::Value(value) => Some(value),
            _ => None,
        }
    }

    /// For a pointer, what it may point to: a variable, a member, a heap object or a function.
    pub fn target(&self) -> Option<String> {
        Some(self.target_subject()?.name)
    }

    pub(crate) fn target_subject(&self) -> Option<Subject<'a>> {
        let Detail::Target(referent) = self.detail else { return None };
        Some(self.rendering.target(referent)?.0)
    }

    /// For a reaching definition, the position of the write. For a pointer into the heap, the
    /// allocation site of its target.
    pub fn position(&self) -> Option<Position> {
        match self.detail {
            Detail::Definition(_, point) => Some(Position::of(self.program, point?)),
            Detail::Target(referent) => {
                Some(Position::of(self.program, self.rendering.target(referent)?.1?))
            }
            _ => None,
        }
    }
}
