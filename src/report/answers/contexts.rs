//! A function's entry by calling context: what always holds, and what only some callers add.

use rustc_hash::FxHashMap;

use super::Report;
use super::wording::{Excerpt, Limits, with_more};
use crate::analyzer::Caller;
use crate::program::Point;
use crate::query::{Answer, Position, frame_text};

const CALLERS_IN_LABEL: usize = 3;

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

impl Contexts {
    pub(super) fn of(report: &Report, entry: Point, room: Room) -> Self {
        let limits = room.limits;
        let position = Position::of_function(report.analyzer.program(), entry.function);
        let alike = callers_alike(report, entry, room);
        let Some((_, first)) = alike.first() else {
            let always = report.narrowed(report.results.in_any_context(entry));
            let always = Excerpt::of(&always, &position.function, limits);
            return Self { position, always, groups: Vec::new(), omitted: 0 };
        };
        let mut always = first.clone();
        alike[1..].iter().for_each(|(_, answer)| always.intersect_with(answer));

        let (mut groups, mut omitted) = (Vec::<(Vec<Caller>, Excerpt)>::new(), 0);
        let is_uniform = alike.len() == 1;
        for (callers, answer) in alike {
            if groups.len() == room.groups {
                omitted += callers.len();
                continue;
            }
            let more = match is_uniform {
                true => Excerpt::default(),
                false => Excerpt::of(&answer.without(&always), &position.function, limits),
            };
            // Answers may differ only in what has no name.
            match groups.iter_mut().find(|(_, known)| *known == more && !more.is_abridged()) {
                Some((known, _)) => {
                    known.extend(callers);
                    known.sort_unstable();
                    known.dedup();
                }
                None => groups.push((callers, more)),
            }
        }
        Self { always: Excerpt::of(&always, &position.function, limits), position, groups, omitted }
    }
}

fn callers_alike<'a>(
    report: &Report<'a>,
    entry: Point,
    room: Room,
) -> Vec<(Vec<Caller>, Answer<'a>)> {
    let mut groups: Vec<(Vec<Caller>, Answer)> = Vec::new();
    let mut numbers = FxHashMap::default();
    let mut calls: Vec<_> = report.analyzer.callers(entry.function).collect();
    calls.sort_by_key(|&(_, caller)| caller);
    for (call, caller) in calls {
        let mut answer = report.narrowed(report.results.called_by(call));
        if !room.has_locals_of_callers {
            answer = answer.within(entry.function);
        }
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
