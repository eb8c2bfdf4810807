//! The paths behind facts: a shortest stack for which a fact holds, and a shortest path on it.

mod guide;
mod narration;
mod quarry;
mod search;
mod stacks;
mod threads;
mod trail;
mod walks;

use std::cell::OnceCell;

pub(crate) use self::guide::Guide;
use self::guide::Map;
use self::narration::Narrator;
use self::quarry::Quarry;
use self::search::Search;
use self::stacks::Candidates;
use self::trail::{CallStack, Event, Found, Trail};
pub(crate) use self::walks::Walks;
use super::{Fact, Occurring, PathStep, StepKind};
use crate::analyses::{Cell, Detail, Goal, Universe};
use crate::program::Point;

/// How many stacks are tried for a fact. More than one is needed only where the analysis has
/// merged what a path keeps apart.
const MAX_STACKS: usize = 8;

/// Finds paths in one solved analysis.
pub(crate) struct Tracer<'a> {
    map: Map<'a>,
}

/// Explains the facts of the answer for one set of stacks.
pub(crate) struct Why<'a> {
    map: &'a Map<'a>,
    stacks: &'a Occurring,
    candidates: OnceCell<Candidates<'a>>,
}

pub(crate) struct Explanation {
    /// One of the stacks, from its outermost frame on.
    pub stack: Vec<Point>,
    pub path: Vec<PathStep>,
}

impl<'a> Tracer<'a> {
    pub(crate) fn new(guide: &'a dyn Guide) -> Self {
        Self { map: Map::new(guide) }
    }

    pub(crate) fn why<'b>(&'b self, stacks: &'b Occurring) -> Why<'b> {
        Why { map: &self.map, stacks, candidates: OnceCell::new() }
    }

    pub(crate) fn walks(&self) -> Walks<'_> {
        Walks::new(&self.map)
    }
}

impl Why<'_> {
    /// `None` if the fact is in the answer only because the analysis has merged paths or writes.
    pub(crate) fn explain(&self, fact: &Fact) -> Option<Explanation> {
        let (flow, name, quarry) = (self.map.flow, fact.name(), self.quarry(fact));
        let (stack, _, trail) = self.trace(&quarry)?;
        let note = match quarry.goal {
            Goal::Definition(..) => format!("`{name}` may still have that value here"),
            _ => format!("`{name}` is live here"),
        };
        let narrator = Narrator { flow, name, goal: quarry.goal };
        let path = narrator.tell(&stack, &trail, (StepKind::Point, note));
        Some(Explanation { stack: stack.points(flow), path })
    }

    fn quarry(&self, fact: &Fact) -> Quarry<'_> {
        let goal = match fact.detail {
            Detail::Definition(origin, point) => Goal::Definition(origin, point),
            _ => Goal::Read,
        };
        let (universe, subject) = fact.key;
        let variables = self.map.guide.evidence().variables(universe, subject).into_iter();
        let (home, cells) = match universe {
            Universe::Shared => (self.map.flow.root, variables.map(Cell::Shared).collect()),
            Universe::Frame(function) => (function, variables.map(Cell::Frame).collect()),
        };
        Quarry::new(self.map, goal, home, cells)
    }

    /// A stack, the level of the quarry's home in it, and a trail.
    fn trace(&self, quarry: &Quarry) -> Option<(CallStack, usize, Trail)> {
        let candidates =
            self.candidates.get_or_init(|| Candidates::new(self.map.guide, self.stacks));
        candidates.choices(quarry).take(MAX_STACKS).find_map(|(stack, home)| {
            let mut search = Search::new(quarry, &stack, home);
            let trail = search.next().or_else(|| {
                let point = stack.point(self.map.flow, home);
                let escape =
                    Found { point, event: Event::Escape, is_sure: false, is_indirect: true };
                let beside = threads::access_beside(quarry, &stack, &search.seeks);
                let goal = beside.or(quarry.has_escaped().then_some(escape))?;
                Some(Trail { moves: Vec::new(), goal })
            })?;
            Some((stack, home, trail))
        })
    }
}
