//! Sorts the facts for the queried call stacks into sections, ordered for someone debugging a
//! crash: locals from the innermost frame outwards, globals, the heap, facts common to all stacks,
//! and facts that depend on unknown code (functions with neither a body nor a model).

use rustc_hash::FxHashSet;

use super::fact_rows::object;
use super::{
    Excerpt, Limits, Outliner, Remedy, RowBuilder, StackAnswer, UnknownCode, listed_stacks,
};
use crate::analyses::Scope;
use crate::analyzer::Kind;
use crate::query::{Answer, Entry, Via, is_system_path, named_frames};

/// The most stacks that are compared to find the facts common to all stacks.
const MAX_COMPARED_STACKS: usize = 32;
/// A query about more program points than this gets no section of facts common to all stacks.
const MAX_COMPARED_POINTS: usize = 3;
const ASSUMED_ITEMS: usize = 4;

/// A non-empty group of facts under one heading.
pub(crate) struct Section {
    pub topic: Topic,
    pub excerpt: Excerpt,
    /// How many variables or expressions the section covers. A struct counts once.
    pub count: usize,
}

#[derive(Clone, PartialEq, Eq)]
pub(crate) enum Topic {
    /// The locals of this function.
    Locals(String),
    /// The locals of system-header frames, with the user's call that led to them.
    HeaderLocals(Option<Via>),
    Globals,
    Heap,
    /// For points-to, the pointer expressions that the user gave with `--var`.
    Asked,
    /// Globals and heap objects whose facts are the same for every stack at the point. `Some(n)` if
    /// only the first `n` stacks were compared.
    EveryStack(Option<usize>),
    /// Facts that hold only because of unknown code.
    Assumed(Remedy),
    /// Facts of a must analysis that would hold if there were no unknown code.
    Hidden(Remedy),
}

impl Outliner<'_> {
    pub(crate) fn sections(
        &self,
        &StackAnswer { stacks, answer, .. }: &StackAnswer,
        unknown_code: &UnknownCode,
        limits: Limits,
    ) -> Vec<Section> {
        let frames =
            named_frames(&self.analyzer.flow.program, &self.analyzer.flow.memory.calls, stacks);
        let common = self.for_every_stack(answer);
        let mut parts: Vec<((u8, usize), Topic, Vec<Entry>)> = Vec::new();
        let mut add = |rank, topic: Topic, entry| match parts
            .iter_mut()
            .rev()
            .find(|(_, known, _)| *known == topic)
        {
            Some((_, _, entries)) => entries.push(entry),
            None => parts.push((rank, topic, vec![entry])),
        };
        let split = answer.entries().flat_map(|entry| {
            let same = common.as_ref().filter(|(common, _)| common.has_the_same(&entry));
            let same = same.map(|&(_, compared)| Topic::EveryStack(compared));
            unknown_code.split(entry).into_iter().map(move |part| (part, same.clone()))
        });
        for ((entry, remedy), for_every_stack) in split {
            let subject = &entry.subject;
            let function = subject.function.unwrap_or_default();
            let depth = || frames.iter().position(|frame| frame.function == function);
            let is_system = is_of_system_header(&entry);
            let (rank, topic) = match (remedy, subject.scope) {
                (Some(remedy), _) => ((5, remedy as usize), Topic::Assumed(remedy)),
                (None, _) if self.kind == Kind::PointsTo && self.is_narrow() => {
                    ((0, 0), Topic::Asked)
                }
                (None, Scope::Local) if is_system && !self.shows_all => {
                    let via = depth().and_then(|depth| frames[depth].via.clone());
                    ((1, depth().unwrap_or(usize::MAX)), Topic::HeaderLocals(via))
                }
                (None, Scope::Local) => {
                    let rank = (u8::from(is_system), depth().unwrap_or(usize::MAX));
                    (rank, Topic::Locals(function.to_owned()))
                }
                (None, scope) => match for_every_stack {
                    Some(topic) => ((4, 0), topic),
                    None if scope == Scope::Global => ((2, 0), Topic::Globals),
                    None => ((3, 0), Topic::Heap),
                },
            };
            add(rank, topic, entry);
        }
        parts.sort_by_key(|&(rank, ..)| rank);

        let home = frames.first().map_or("", |frame| &frame.function);
        let own = |(_, topic, entries)| section(&self.row_builder, topic, entries, home, limits);
        let mut sections: Vec<Section> = parts.into_iter().map(own).collect();
        for (remedy, analyzer, entries) in unknown_code.hidden(answer) {
            let row_builder = RowBuilder::new(&analyzer.flow, !self.shows_all);
            sections.push(section(&row_builder, Topic::Hidden(remedy), entries, home, limits));
        }
        sections
    }

    /// The facts about globals and the heap that are common to all stacks at the answer's points.
    /// If only some of the stacks were compared, the second value says how many. `None` if there is
    /// only one stack, or the user has chosen variables.
    fn for_every_stack(&self, answer: &Answer) -> Option<(Answer<'_>, Option<usize>)> {
        let Self { analyzer, results, .. } = *self;
        if self.is_narrow() || answer.points.len() > MAX_COMPARED_POINTS {
            return None;
        }
        let _span = tracing::info_span!("other stacks").entered();
        let points: Vec<_> =
            answer.points.iter().map(|&it| analyzer.resolver().stack_text(&[it])).collect();
        let all = analyzer.occurring(&format!("...,({})", points.join("|"))).ok()?;
        let mut stacks = listed_stacks(analyzer, &all);
        let some = stacks.by_ref().take(MAX_COMPARED_STACKS);
        let answers: Vec<Answer> = some.filter_map(|(stack, _)| results.at(&stack).ok()).collect();
        let compared = stacks.next().map(|_| answers.len());
        let (first, others) = answers.split_first().filter(|(_, others)| !others.is_empty())?;
        let mut common = first.clone().without_locals();
        others.iter().for_each(|other| common.intersect_with(other));
        Some((common, compared))
    }
}

fn section(
    row_builder: &RowBuilder,
    topic: Topic,
    mut entries: Vec<Entry>,
    home: &str,
    limits: Limits,
) -> Section {
    entries.sort_by_key(is_of_system_header);
    let count = entries.iter().map(object).collect::<FxHashSet<_>>().len();
    // Without `--all`, a few examples of the facts that rest on unknown code are enough.
    let is_aside = matches!(topic, Topic::Assumed(_)) && limits.items != Limits::NONE.items;
    let limits = Limits { items: if is_aside { ASSUMED_ITEMS } else { limits.items }, ..limits };
    let home = if let Topic::Locals(function) = &topic { function } else { home };
    Section { excerpt: row_builder.of_entries(entries, home, limits), topic, count }
}

pub(super) fn is_of_system_header(entry: &Entry) -> bool {
    entry.subject.declared.is_some_and(|(file, _)| is_system_path(file))
}
