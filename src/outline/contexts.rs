//! A function's entry by calling context: what always holds, and what only some callers add.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::{Excerpt, Limits, Outliner};
use crate::analyzer::Analyzer;
use crate::jobs;
use crate::memory::CallId;
use crate::program::Point;
use crate::query::{Answer, Caller, Position, callers, frame_text};

const CALLERS_IN_LABEL: usize = 3;
const FUNCTIONS_AT_A_TIME: usize = 64;

/// How much is said of each function.
#[derive(Clone, Copy)]
pub(crate) struct Room {
    pub limits: Limits,
    pub groups: usize,
    /// They differ for nearly every call site, and would crowd out the rest.
    pub has_locals_of_callers: bool,
}

impl Room {
    pub(crate) const UNLIMITED: Self =
        Self { limits: Limits::NONE, groups: usize::MAX, has_locals_of_callers: true };
}

pub(crate) struct Contexts {
    /// The function, as a pattern names it.
    pub name: String,
    pub position: Position,
    pub always: Excerpt,
    pub groups: Vec<CallerGroup>,
    /// How many callers are in none of the groups.
    pub omitted: usize,
}

/// Callers for which the same facts hold.
pub(crate) struct CallerGroup {
    /// The first few.
    pub callers: Vec<String>,
    pub unnamed: usize,
    /// The first of the calls that the input has.
    pub place: Option<Position>,
    /// The facts beyond those of every context.
    pub more: Excerpt,
}

/// The answers at one function's entry, before any is spelt out.
pub(crate) struct Answers<'a> {
    entry: Point,
    always: Answer<'a>,
    alike: Vec<(Vec<Caller>, Answer<'a>)>,
    /// Some caller adds a fact that has a name.
    differs: bool,
    is_system: bool,
}

impl<'a> Answers<'a> {
    pub(crate) fn of_all(outliner: &Outliner<'a>, entries: &[Point], room: Room) -> Vec<Self> {
        let &Outliner { analyzer, results, variables, .. } = outliner;
        jobs::map(entries, analyzer.flow.jobs, |&entry| {
            let answer = |call: CallId| {
                let answer = results.called_by(call).only(variables);
                if room.has_locals_of_callers { answer } else { answer.within(entry.function) }
            };
            let alike = callers_alike(analyzer, entry, answer);
            let always = common_to(alike.iter().map(|(_, answer)| answer));
            let always = always.unwrap_or_else(|| results.in_any_context(entry).only(variables));
            let adds = |answer: &Answer| answer.clone().without(&always).entries().next().is_some();
            let differs = alike.len() > 1 && alike.iter().any(|(_, answer)| adds(answer));
            let function = Position::of_function(analyzer.program(), entry.function);
            Self { entry, always, alike, differs, is_system: function.is_in_system_header() }
        })
    }

    /// Puts first the functions whose callers differ, and gives their number. Those with the most
    /// contexts lead, and those of system headers come after all of the user's own.
    pub(crate) fn put_differing_first(all: &mut [Self]) -> usize {
        all.sort_by_key(|it| (it.is_system, Reverse(if it.differs { it.alike.len() } else { 0 })));
        all.iter().filter(|it| it.differs).count()
    }

    /// What holds of globals and the heap in every context of all these functions.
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
    /// Spells the answers out a few at a time, leaving out what is `known` to hold everywhere.
    pub(crate) fn of_all<'a>(
        outliner: &'a Outliner,
        all: &'a [Answers<'a>],
        known: Option<&'a Answer<'a>>,
        room: Room,
    ) -> impl Iterator<Item = Self> {
        all.chunks(FUNCTIONS_AT_A_TIME).flat_map(move |some| {
            jobs::map(some, outliner.analyzer.flow.jobs, |it| Self::of(outliner, it, known, room))
        })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.omitted == 0
            && self.always.rows.is_empty()
            && self.groups.iter().all(|group| group.more.rows.is_empty())
    }

    fn of(outliner: &Outliner, answers: &Answers, known: Option<&Answer>, room: Room) -> Self {
        let Answers { entry, always, alike, .. } = answers;
        let position = Position::of_function(outliner.analyzer.program(), entry.function);
        let spell = |it: &Answer| outliner.speller.of_answer(it, &position.function, room.limits);
        let (mut groups, mut omitted) = (Vec::<(Vec<Caller>, Excerpt)>::new(), 0);
        let is_uniform = alike.len() == 1;
        for (callers, answer) in alike {
            if groups.len() == room.groups {
                omitted += callers.len();
                continue;
            }
            let more = match is_uniform {
                true => Excerpt::default(),
                false => spell(&answer.clone().without(always)),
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
        let groups = groups.into_iter().map(|(callers, more)| group(outliner, &callers, more));
        let (name, always) = (outliner.entry_text(*entry), spell(&always));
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
        let number = *numbers.entry(answer.holding().clone()).or_insert(groups.len());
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
    CallerGroup { callers: names, unnamed: callers.len().saturating_sub(limit), place, more }
}
