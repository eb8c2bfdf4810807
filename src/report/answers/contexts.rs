//! A function's entry by calling context: what always holds, and what only some callers add.

use rustc_hash::FxHashMap;

use super::Report;
use super::wording::{Excerpt, Limits, with_more};
use crate::analyzer::{Analyzer, Caller};
use crate::jobs;
use crate::memory::CallId;
use crate::program::Point;
use crate::query::{Answer, Position, frame_text};

const CALLERS_IN_LABEL: usize = 3;
const FUNCTIONS_AT_A_TIME: usize = 512;

/// How much is said of each function.
#[derive(Clone, Copy)]
pub(super) struct Room {
    pub limits: Limits,
    pub groups: usize,
    /// They differ for nearly every call site, and would crowd out the rest.
    pub has_locals_of_callers: bool,
}

impl Room {
    pub(super) const UNLIMITED: Self =
        Self { limits: Limits::NONE, groups: usize::MAX, has_locals_of_callers: true };
}

pub(super) struct Contexts {
    pub position: Position,
    pub always: Excerpt,
    /// Callers for which the same facts hold, and those facts beyond `always`.
    pub groups: Vec<(Vec<Caller>, Excerpt)>,
    /// How many callers are in none of the groups.
    pub omitted: usize,
}

/// The answers at one function's entry, before any is spelt out.
pub(super) struct Answers<'a> {
    entry: Point,
    always: Answer<'a>,
    alike: Vec<(Vec<Caller>, Answer<'a>)>,
}

impl<'a> Answers<'a> {
    pub(super) fn of_all(report: &Report<'a>, entries: &[Point], room: Room) -> Vec<Self> {
        let &Report { analyzer, results, variables, .. } = report;
        jobs::map(entries, analyzer.flow.jobs, |&entry| {
            let answer = |call: CallId| {
                let answer = results.called_by(call).only(variables);
                if room.has_locals_of_callers { answer } else { answer.within(entry.function) }
            };
            let alike = callers_alike(analyzer, entry, answer);
            let always = common_to(alike.iter().map(|(_, answer)| answer));
            Self {
                entry,
                always: always.unwrap_or_else(|| results.in_any_context(entry).only(variables)),
                alike,
            }
        })
    }

    /// What holds of globals and the heap in every context of all these functions.
    pub(super) fn everywhere(all: &[Self]) -> Option<Answer<'a>> {
        common_to(all.iter().map(|answers| &answers.always)).map(Answer::without_locals)
    }
}

fn common_to<'a: 'b, 'b>(mut answers: impl Iterator<Item = &'b Answer<'a>>) -> Option<Answer<'a>> {
    let mut common = answers.next()?.clone();
    answers.for_each(|answer| common.intersect_with(answer));
    Some(common)
}

impl Contexts {
    /// Spells the answers out a few at a time, leaving out what is `known` to hold everywhere.
    pub(super) fn of_all<'a>(
        analyzer: &'a Analyzer,
        all: &'a [Answers<'a>],
        known: Option<&'a Answer<'a>>,
        room: Room,
    ) -> impl Iterator<Item = (Point, Self)> {
        all.chunks(FUNCTIONS_AT_A_TIME).flat_map(move |some| {
            jobs::map(some, analyzer.flow.jobs, |answers| {
                (answers.entry, Self::of(analyzer, answers, known, room))
            })
        })
    }

    pub(super) fn is_empty(&self) -> bool {
        self.omitted == 0
            && self.always.rows.is_empty()
            && self.groups.iter().all(|(_, more)| more.rows.is_empty())
    }

    fn of(analyzer: &Analyzer, answers: &Answers, known: Option<&Answer>, room: Room) -> Self {
        let (Answers { entry, always, alike }, limits) = (answers, room.limits);
        let position = Position::of_function(analyzer.program(), entry.function);
        let (mut groups, mut omitted) = (Vec::<(Vec<Caller>, Excerpt)>::new(), 0);
        let is_uniform = alike.len() == 1;
        for (callers, answer) in alike {
            if groups.len() == room.groups {
                omitted += callers.len();
                continue;
            }
            let more = match is_uniform {
                true => Excerpt::default(),
                false => Excerpt::of(&answer.clone().without(always), &position.function, limits),
            };
            // Answers may differ only in what has no name.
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
        Self { always: Excerpt::of(&always, &position.function, limits), position, groups, omitted }
    }
}

fn callers_alike<'a>(
    analyzer: &Analyzer,
    entry: Point,
    answer_for: impl Fn(CallId) -> Answer<'a>,
) -> Vec<(Vec<Caller>, Answer<'a>)> {
    let mut groups: Vec<(Vec<Caller>, Answer)> = Vec::new();
    let mut numbers = FxHashMap::default();
    let mut calls: Vec<_> = analyzer.callers(entry.function).collect();
    calls.sort_by_key(|&(_, caller)| caller);
    for (call, caller) in calls {
        let answer = answer_for(call);
        let number = *numbers.entry(answer.holding().clone()).or_insert(groups.len());
        match groups.get_mut(number) {
            Some((callers, _)) if callers.last() == Some(&caller) => {}
            Some((callers, _)) => callers.push(caller),
            None => groups.push((vec![caller], answer)),
        }
    }
    groups
}

/// `main:8, parse:12 and 3 more`, and whether it is abridged.
pub(super) fn label(report: &Report, callers: &[Caller]) -> (String, bool) {
    let limit = if report.setting.shows_all { usize::MAX } else { CALLERS_IN_LABEL };
    let name = |caller: &Caller| match *caller {
        Caller::Site(site) => {
            frame_text(report.analyzer.program(), report.analyzer.index(), site, false)
        }
        Caller::Start => "the start".to_owned(),
        Caller::Thread => "a thread or signal".to_owned(),
        Caller::Indirect => "a pointer or outside code".to_owned(),
    };
    let mut names: Vec<String> = callers.iter().take(limit).map(name).collect();
    names.dedup();
    (with_more(names.join(", "), callers.len().saturating_sub(limit)), callers.len() > limit)
}
