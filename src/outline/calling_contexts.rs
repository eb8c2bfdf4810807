//! The facts at each function's entry, by calling context. The facts that hold under every caller
//! are listed once. Callers with equal facts form a group, which lists only its additional facts.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::{Excerpt, Limits, Outliner};
use crate::analyzer::Analyzer;
use crate::jobs;
use crate::memory::CallId;
use crate::program::Point;
use crate::query::{Answer, Caller, Position, callers, frame_text};
use crate::text::with_more;

const CALLERS_IN_LABEL: usize = 3;
const FUNCTIONS_AT_A_TIME: usize = 64;

#[derive(Clone, Copy)]
pub(crate) struct ContextLimits {
    pub limits: Limits,
    pub groups: usize,
    /// Whether to list callers' locals, which differ at nearly every call and swamp other facts.
    pub has_locals_of_callers: bool,
}

impl ContextLimits {
    pub(crate) const UNLIMITED: Self =
        Self { limits: Limits::NONE, groups: usize::MAX, has_locals_of_callers: true };
}

pub(crate) struct Contexts {
    /// The function's name, as written in a stack pattern.
    pub name: String,
    pub position: Position,
    pub always: Excerpt,
    pub groups: Vec<CallerGroup>,
    /// How many callers were left out because of the limit on groups.
    pub omitted: usize,
}

/// Callers for which the same facts hold.
pub(crate) struct CallerGroup {
    /// The callers as text: `main:8, parse:12 and 3 more`.
    pub label: String,
    /// How many callers the label does not name: the 3 in "and 3 more".
    pub unnamed: usize,
    /// The first call site in the group that has a source position.
    pub place: Option<Position>,
    /// The facts that hold for these callers in addition to those that hold for all callers.
    pub more: Excerpt,
}

/// The answers at one function's entry, before they are formatted as rows.
pub(crate) struct EntryAnswers<'a> {
    entry: Point,
    always: Answer<'a>,
    alike: Vec<(Vec<Caller>, Answer<'a>)>,
    /// Whether the answer depends on the caller: some caller has a fact that `always` lacks.
    differs: bool,
}

impl<'a> EntryAnswers<'a> {
    pub(crate) fn of_all(
        outliner: &Outliner<'a>,
        entries: &[Point],
        context_limits: ContextLimits,
    ) -> Vec<Self> {
        let &Outliner { analyzer, results, variables, .. } = outliner;
        jobs::map(entries, analyzer.flow.jobs, |&entry| {
            let answer = |call: CallId| {
                let answer = results.called_by(call).only(variables);
                if context_limits.has_locals_of_callers {
                    answer
                } else {
                    answer.within(entry.function)
                }
            };
            let alike = callers_alike(analyzer, entry, answer);
            let always = common_to(alike.iter().map(|(_, answer)| answer));
            let always = always.unwrap_or_else(|| results.in_any_context(entry).only(variables));
            let adds = |answer: &Answer| answer.clone().without(&always).entries().next().is_some();
            let differs = alike.len() > 1 && alike.iter().any(|(_, answer)| adds(answer));
            Self { entry, always, alike, differs }
        })
    }

    /// Sorts functions by their number of distinct answers, most first and system headers last.
    /// Returns how many functions have an answer that depends on the caller.
    pub(crate) fn put_differing_first(outliner: &Outliner, all: &mut [Self]) -> usize {
        let contexts = |it: &Self| if it.differs { it.alike.len() } else { 0 };
        all.sort_by_cached_key(|it| {
            (outliner.is_in_system_header(it.entry), Reverse(contexts(it)))
        });
        all.iter().filter(|it| it.differs).count()
    }

    /// The facts about globals and the heap that hold in every context of all these functions.
    pub(crate) fn everywhere(all: &[Self]) -> Option<Answer<'a>> {
        common_to(all.iter().map(|answers| &answers.always)).map(Answer::without_locals)
    }
}

fn common_to<'a: 'b, 'b>(mut answers: impl Iterator<Item = &'b Answer<'a>>) -> Option<Answer<'a>> {
    let mut common = answers.next()?.clone();
    answers.for_each(|answer| common.intersect_with(answer));
    Some(common)
}

impl Contexts {
    /// Turns the answers into report rows, omitting the facts in `known`, which hold everywhere.
    /// Functions are processed lazily in batches, since a report may stop after the first few.
    pub(crate) fn of_all<'a>(
        outliner: &'a Outliner,
        all: &'a [EntryAnswers<'a>],
        known: Option<&'a Answer<'a>>,
        context_limits: ContextLimits,
    ) -> impl Iterator<Item = Self> {
        all.chunks(FUNCTIONS_AT_A_TIME).flat_map(move |some| {
            jobs::map(some, outliner.analyzer.flow.jobs, |it| {
                Self::of(outliner, it, known, context_limits)
            })
        })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.omitted == 0
            && self.always.rows.is_empty()
            && self.groups.iter().all(|group| group.more.rows.is_empty())
    }

    fn of(
        outliner: &Outliner,
        answers: &EntryAnswers,
        known: Option<&Answer>,
        context_limits: ContextLimits,
    ) -> Self {
        let EntryAnswers { entry, always, alike, .. } = answers;
        let position = Position::of_function(outliner.analyzer.program(), entry.function);
        let excerpt = |it: &Answer| {
            outliner.row_builder.of_answer(it, &position.function, context_limits.limits)
        };
        let (mut groups, mut omitted) = (Vec::<(Vec<Caller>, Excerpt)>::new(), 0);
        let is_uniform = alike.len() == 1;
        for (callers, answer) in alike {
            if groups.len() == context_limits.groups {
                omitted += callers.len();
                continue;
            }
            let more = match is_uniform {
                true => Excerpt::default(),
                false => excerpt(&answer.clone().without(always)),
            };
            // Merge groups whose answers print the same, as they differ only in unnamed variables.
            match groups.iter_mut().find(|(_, known)| *known == more && !more.is_abridged()) {
                Some((known, _)) => {
                    known.extend(callers);
                    known.sort_unstable();
                    known.dedup();
                }
                None => groups.push((callers.clone(), more)),
            }
        }
        let always = known.map_or_else(|| always.clone(), |known| always.clone().without(known));
        let groups = groups.into_iter().map(|(callers, more)| group(outliner, &callers, more));
        let (name, always) = (outliner.entry_text(*entry), excerpt(&always));
        Self { name, position, always, groups: groups.collect(), omitted }
    }
}

fn callers_alike<'a>(
    analyzer: &Analyzer,
    entry: Point,
    answer_for: impl Fn(CallId) -> Answer<'a>,
) -> Vec<(Vec<Caller>, Answer<'a>)> {
    let mut groups: Vec<(Vec<Caller>, Answer)> = Vec::new();
    let mut numbers = FxHashMap::default();
    let mut calls: Vec<_> = callers(&analyzer.flow, entry.function).collect();
    calls.sort_by_key(|&(_, caller)| caller);
    for (call, caller) in calls {
        let answer = answer_for(call);
        let number = *numbers.entry(answer.numbered().clone()).or_insert(groups.len());
        match groups.get_mut(number) {
            Some((callers, _)) if callers.last() == Some(&caller) => {}
            Some((callers, _)) => callers.push(caller),
            None => groups.push((vec![caller], answer)),
        }
    }
    groups
}

fn group(outliner: &Outliner, callers: &[Caller], more: Excerpt) -> CallerGroup {
    let (program, index) = (outliner.analyzer.program(), outliner.analyzer.index());
    let limit = if outliner.shows_all { usize::MAX } else { CALLERS_IN_LABEL };
    let name = |caller: &Caller| match *caller {
        Caller::Site(site) => frame_text(program, index, site, false),
        Caller::Start => "the start".to_owned(),
        Caller::Thread => "a thread or signal".to_owned(),
        Caller::Indirect => "a pointer or outside code".to_owned(),
    };
    let mut names: Vec<String> = callers.iter().take(limit).map(name).collect();
    names.dedup();
    let place = callers.iter().find_map(|caller| match *caller {
        Caller::Site(site) => Some(Position::of(program, site)),
        _ => None,
    });
    let unnamed = callers.len().saturating_sub(limit);
    CallerGroup { label: with_more(names, unnamed), unnamed, place, more }
}
