//! The variable that a search follows, and its aliases in each frame.
//!
//! After the call `set(&x)`, the caller's `x` is `*p` in `set(int *p)`. If the address of `x` has
//! escaped, it is also a *shared* variable, like a global. A witness path must reach its *goal*,
//! such as a read, without overwriting the variable under any of these names.

use std::cell::LazyCell;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::rule_index::Tracer;
use crate::analyses::{Cell, Goal, Origin, Split, WitnessOracle};
use crate::memory::{CallId, EscapedLocal, Owner, Place};
use crate::program::{FunctionId, Point};

pub(super) struct TrackedVariable<'a> {
    pub tracer: &'a Tracer<'a>,
    pub goal: Goal,
    pub oracle: Box<dyn WitnessOracle + 'a>,
    /// The function whose frame holds the variable. For a shared variable, the call graph's root.
    pub home: FunctionId,
    pub cells: Vec<Cell>,
    /// For a class member that has no `cells`, the instructions that may write the member.
    pub listed_writes: Option<&'a FxHashSet<Point>>,
    /// Ignore overwrites through any alias but the one whose goal is sought, as the analyses do.
    pub ignores_aliased_writes: bool,
    /// For the locals among `cells`, where each has escaped and which shared variable it becomes.
    pub escaped_locals: Vec<EscapedLocal>,
}

/// A must-alias (`is_sure`) or may-alias of the tracked variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Alias {
    pub cell: Cell,
    pub is_sure: bool,
}

/// What a path has to do within one frame.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct Obligation {
    /// The path must reach the goal through this alias, in the frame or in a callee. If `None`, the
    /// path only has to reach the frame's entry or exit, and continues in the caller.
    pub sought: Option<Alias>,
    /// The variables that the path must not overwrite, sorted.
    pub preserved: SmallVec<[Cell; 2]>,
}

impl Obligation {
    fn find(cell: Cell, is_sure: bool, mut preserved: SmallVec<[Cell; 2]>) -> Self {
        if let Err(place) = preserved.binary_search(&cell) {
            preserved.insert(place, cell);
        }
        Self { sought: Some(Alias { cell, is_sure }), preserved }
    }
}

impl<'a> TrackedVariable<'a> {
    pub(super) fn new(
        tracer: &'a Tracer,
        goal: Goal,
        home: FunctionId,
        mut cells: Vec<Cell>,
    ) -> Self {
        let (memory, frame) = (tracer.memory, &tracer.memory.frames[home]);
        let is_tracked = |variable: u32| cells.contains(&Cell::Frame(variable));
        let escaped_locals = frame.escaped_locals.iter().filter(|it| is_tracked(it.frame));
        let escaped_locals = escaped_locals.copied().collect();
        // If the variable is an escaped `*p`, writes to whatever `p` may point to define it too.
        if let Goal::Definition(..) = goal {
            let has_escaped = |it| is_tracked(it) && frame.escaped_named_access_paths.contains(&it);
            let bindings = frame.any_caller.iter().filter(|it| has_escaped(it.access_path));
            let regions = Vec::from_iter(bindings.filter_map(|it| it.target.place.region()));
            cells
                .extend(regions.iter().flat_map(|&it| memory.regions[it].iter()).map(Cell::Shared));
        }
        let oracle = tracer.solution.evidence().oracle(goal);
        Self {
            tracer,
            goal,
            oracle,
            home,
            cells,
            listed_writes: None,
            ignores_aliased_writes: false,
            escaped_locals,
        }
    }

    pub(super) fn is_shared(&self) -> bool {
        self.home == self.tracer.flow.root
    }

    /// The obligations in the frame that owns the variable. A path has to meet one of them.
    pub(super) fn obligations(&self) -> impl Iterator<Item = Obligation> {
        let is_sure = |cell| matches!(cell, Cell::Frame(_)) || self.is_shared();
        self.cells.iter().map(move |&cell| Obligation::find(cell, is_sure(cell), SmallVec::new()))
    }

    /// The shared variables through which `cell` can be accessed at this point.
    pub(super) fn shared_names(&self, cell: Cell, point: Point) -> impl Iterator<Item = u32> {
        let escaped = self.escaped_locals.iter().filter(move |it| {
            (cell, point.function) == (Cell::Frame(it.frame), self.home)
                && it.during.contains(self.tracer.memory.frames[self.home].rank(point.instruction))
        });
        let own = if let Cell::Shared(variable) = cell { Some(variable) } else { None };
        own.into_iter().chain(escaped.map(|it| it.shared))
    }

    /// Whether an access to `place` at this point may touch `cell`.
    pub(super) fn is_in(&self, cell: Cell, place: Place, point: Point) -> bool {
        let regions = &self.tracer.memory.regions;
        match place {
            Place::Frame(variable) => cell == Cell::Frame(variable),
            Place::Shared(it) => {
                self.shared_names(cell, point).any(|name| regions[it].contains(name))
            }
        }
    }

    /// The callee's variables that are, or may be, the caller's `cell`.
    fn aliases_in_callee(&self, call: CallId, cell: Cell) -> impl Iterator<Item = Alias> {
        let (site, needs_write) =
            (self.tracer.site(call), matches!(self.goal, Goal::Definition(..)));
        let bound = self.tracer.memory.bindings_to(call, move |it| self.is_in(cell, it, site));
        let bound = bound.filter(move |binding| binding.takes_writes || !needs_write);
        let shared = self.shared_names(cell, site).map(|name| (Cell::Shared(name), true));
        let all = shared.chain(bound.map(|it| (Cell::Frame(it.access_path), it.target.is_whole)));
        all.map(|(cell, is_sure)| Alias { cell, is_sure })
    }

    /// One obligation for each alias through which the callee may reach the caller's goal.
    pub(super) fn find_in_callee(&self, call: CallId, outer: &Obligation) -> Vec<Obligation> {
        let Some(Alias { cell, is_sure }) = outer.sought else { return Vec::new() };
        let preserved = LazyCell::new(|| match self.ignores_aliased_writes {
            true => SmallVec::new(),
            false => self.preserve_in_callee(call, outer).preserved,
        });
        let aliases = self.aliases_in_callee(call, cell);
        let aliases = aliases.filter(|alias| alias.is_sure || self.goal != Goal::Overwrite);
        aliases
            .map(|it| Obligation::find(it.cell, is_sure && it.is_sure, preserved.clone()))
            .collect()
    }

    /// The obligation that the callee must meet for the path to go on in its caller.
    pub(super) fn preserve_in_callee(&self, call: CallId, outer: &Obligation) -> Obligation {
        let aliases = outer.preserved.iter().flat_map(|&cell| self.aliases_in_callee(call, cell));
        let mut preserved = SmallVec::from_iter(aliases.filter(|it| it.is_sure).map(|it| it.cell));
        preserved.sort_unstable();
        preserved.dedup();
        Obligation { sought: None, preserved }
    }

    /// Whether some path summarised by `weight` may reach the goal for the sought variable.
    pub(super) fn may_find(&self, function: FunctionId, task: &Obligation, weight: &Split) -> bool {
        task.sought.is_some_and(|it| self.oracle.may_have_goal(function, it.cell, weight))
    }

    /// Whether each variable in `task.preserved` may survive some path summarised by `weight`.
    pub(super) fn may_preserve(&self, id: FunctionId, task: &Obligation, weight: &Split) -> bool {
        !task.preserved.iter().any(|&cell| self.oracle.overwrites(id, cell, weight))
    }

    /// Whether the entry or exit of the owning frame is itself the goal: a parameter is defined
    /// at the entry, for example, and a local ceases to exist at the exit.
    pub(super) fn ends_at_boundary(&self, cell: Cell) -> bool {
        let Tracer { program, memory, .. } = self.tracer;
        let (owner, is_own) =
            (cell.variable(memory, self.home).owner, matches!(cell, Cell::Frame(_)));
        let origin = match owner {
            _ if !is_own && !self.is_shared() => return false,
            Owner::Global(_) => Origin::Initial,
            Owner::Local(..) if is_own => Origin::Uninitialized,
            Owner::Pointee(id, index) => {
                match program.functions[id].parameters[index as usize].is_result {
                    true => Origin::Uninitialized,
                    false => Origin::Parameter,
                }
            }
            _ => return false,
        };
        match self.goal {
            Goal::Read => matches!(owner, Owner::Pointee(..)),
            Goal::Overwrite => is_own,
            Goal::Definition(wanted, _) => wanted == origin,
        }
    }
}
