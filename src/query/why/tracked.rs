//! The variable that a search follows, under its names in each frame.

use smallvec::{SmallVec, smallvec};

use super::tracer::Tracer;
use crate::analyses::{Cell, Flow, Goal, Origin, Parallel, Split, WitnessOracle};
use crate::memory::{CallId, EscapedLocal, Owner, Place};
use crate::program::{FunctionId, Point};

/// A variable of one frame, its *home*, and what is looked for. A shared one's home is the root.
pub(super) struct TrackedVariable<'a> {
    pub tracer: &'a Tracer<'a>,
    pub goal: Goal,
    pub oracle: Box<dyn WitnessOracle + 'a>,
    pub home: FunctionId,
    pub cells: Vec<Cell>,
    /// Only an overwrite under the name that is sought ends a path, as in the analyses.
    pub is_lenient: bool,
    /// Those of the home that are about `cells`.
    escaped_locals: Vec<EscapedLocal>,
}

/// A variable that is the one that is followed, or may be.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Alias {
    pub cell: Cell,
    pub is_sure: bool,
}

/// What a path has to do within one frame.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Obligation {
    /// A *seek* comes to the goal for this variable, here or in a callee. A *carry* has none, and
    /// comes to the frame's boundary.
    pub sought: Option<Alias>,
    /// What must not be overwritten on the way. Ascending.
    pub guarded: SmallVec<[Cell; 2]>,
}

impl Obligation {
    fn seek(alias: Alias, mut guarded: SmallVec<[Cell; 2]>) -> Self {
        if let Err(place) = guarded.binary_search(&alias.cell) {
            guarded.insert(place, alias.cell);
        }
        Self { sought: Some(alias), guarded }
    }
}

impl<'a> TrackedVariable<'a> {
    pub(super) fn new(
        tracer: &'a Tracer<'a>,
        goal: Goal,
        home: FunctionId,
        mut cells: Vec<Cell>,
    ) -> Self {
        let memory = &tracer.flow.memory;
        let frame = &memory.frames[home];
        let is_followed = |variable: u32| cells.contains(&Cell::Frame(variable));
        let escaped_locals =
            frame.escaped_locals.iter().filter(|it| is_followed(it.frame)).copied().collect();
        // A named access path that has escaped is also defined by the writes to all that it may be.
        let mut others = Vec::new();
        for binding in frame.any_caller.iter().filter(|it| is_followed(it.access_path)) {
            if let (Goal::Definition(..), Place::Shared(region)) = (goal, binding.target.place)
                && frame.escaped_named_access_paths.contains(&binding.access_path)
            {
                others.extend(memory.regions[region].iter());
            }
        }
        cells.extend(others.into_iter().map(Cell::Shared));
        Self {
            tracer,
            goal,
            oracle: tracer.solution.evidence().oracle(goal),
            home,
            cells,
            is_lenient: false,
            escaped_locals,
        }
    }

    pub(super) fn flow(&self) -> &'a Flow {
        self.tracer.flow
    }

    /// What there is to do in the home frame.
    pub(super) fn obligations(&self) -> impl Iterator<Item = Obligation> {
        self.cells.iter().map(|&cell| {
            let is_sure = matches!(cell, Cell::Frame(_)) || self.home == self.flow().root;
            Obligation::seek(Alias { cell, is_sure }, SmallVec::new())
        })
    }

    /// The shared variables under which the variable can be touched at this point.
    pub(super) fn shared_names(&self, cell: Cell, point: Point) -> SmallVec<[u32; 2]> {
        match cell {
            Cell::Shared(variable) => smallvec![variable],
            Cell::Frame(variable) if point.function == self.home => {
                let rank = self.flow().memory.frames[self.home].rank(point.instruction);
                let escaped_locals = self.escaped_locals.iter();
                let open =
                    escaped_locals.filter(|it| it.frame == variable && it.during.contains(rank));
                open.map(|it| it.shared).collect()
            }
            Cell::Frame(_) => SmallVec::new(),
        }
    }

    pub(super) fn is_in(&self, cell: Cell, place: Place, point: Point) -> bool {
        match place {
            Place::Frame(variable) => cell == Cell::Frame(variable),
            Place::Shared(region) => {
                let members = &self.flow().memory.regions[region];
                self.shared_names(cell, point).into_iter().any(|name| members.contains(name))
            }
        }
    }

    /// The callee's variables that are, or may be, the caller's.
    fn in_callee(&self, call: CallId, cell: Cell) -> SmallVec<[Alias; 4]> {
        let memory = &self.flow().memory;
        let site = memory.calls.edges[call].site;
        let shared = self
            .shared_names(cell, site)
            .into_iter()
            .map(|name| Alias { cell: Cell::Shared(name), is_sure: true });
        let needs_write = matches!(self.goal, Goal::Definition(..));
        let bindings = memory.bindings(call).iter().filter(|it| it.takes_writes || !needs_write);
        let bound = bindings.filter(|binding| self.is_in(cell, binding.target.place, site));
        let access_paths = bound
            .map(|it| Alias { cell: Cell::Frame(it.access_path), is_sure: it.target.is_whole });
        shared.chain(access_paths).collect()
    }

    /// The obligations in the callee that each complete a caller's seek.
    pub(super) fn seeks_in(
        &self,
        call: CallId,
        obligation: &Obligation,
    ) -> SmallVec<[Obligation; 2]> {
        let Some(Alias { cell, is_sure }) = obligation.sought else { return SmallVec::new() };
        let mut aliases = self.in_callee(call, cell);
        aliases.retain(|alias| alias.is_sure || self.goal != Goal::Overwrite);
        let guarded = match self.is_lenient || aliases.is_empty() {
            true => SmallVec::new(),
            false => self.carry_in(call, obligation).guarded,
        };
        let seek = |it: Alias| {
            Obligation::seek(Alias { is_sure: is_sure && it.is_sure, ..it }, guarded.clone())
        };
        aliases.into_iter().map(seek).collect()
    }

    /// The obligation in the callee after which the caller's can go on.
    pub(super) fn carry_in(&self, call: CallId, obligation: &Obligation) -> Obligation {
        let aliases = obligation.guarded.iter().flat_map(|&cell| self.in_callee(call, cell));
        let mut guarded: SmallVec<_> = aliases.filter(|it| it.is_sure).map(|it| it.cell).collect();
        guarded.sort_unstable();
        guarded.dedup();
        Obligation { sought: None, guarded }
    }

    /// Whether the weight may have the goal of this seek.
    pub(super) fn may_find(
        &self,
        function: FunctionId,
        obligation: &Obligation,
        weight: &Split,
    ) -> bool {
        obligation.sought.is_some_and(|it| self.oracle.may_have_goal(function, it.cell, weight))
    }

    /// Whether to come to the home frame's boundary is to come to the goal.
    pub(super) fn ends_at_boundary(&self, cell: Cell) -> bool {
        let Flow { program, memory, root, .. } = self.flow();
        let variable = match cell {
            Cell::Frame(variable) => &memory.frames[self.home].variables[variable as usize],
            Cell::Shared(variable) if self.home == *root => &memory.shared[variable as usize],
            Cell::Shared(_) => return false,
        };
        let origin = match variable.owner {
            Owner::Global(_) => Origin::Initial,
            Owner::Local(..) if matches!(cell, Cell::Frame(_)) => Origin::Uninitialized,
            Owner::Pointee(function, index) => {
                match program.functions[function].parameters[index as usize].is_result {
                    true => Origin::Uninitialized,
                    false => Origin::Parameter,
                }
            }
            _ => return false,
        };
        match self.goal {
            Goal::Read => matches!(variable.owner, Owner::Pointee(..)),
            Goal::Overwrite => matches!(cell, Cell::Frame(_)),
            Goal::Definition(wanted, _) => wanted == origin,
        }
    }

    /// Whether it is an access path that counts as always live, since its address has been kept.
    pub(super) fn has_escaped(&self) -> bool {
        let escaped = &self.flow().memory.frames[self.home].escaped_named_access_paths;
        self.goal == Goal::Read && escaped.iter().any(|&it| self.cells.contains(&Cell::Frame(it)))
    }

    /// Who may come to the goal beside a frame at `point`, and under which of the variable's names.
    /// `company` is who runs beside the frame's shared variables.
    pub(super) fn beside(
        &self,
        cell: Cell,
        point: Point,
        parallel: Parallel,
    ) -> Option<(Parallel, u32)> {
        let flow = self.flow();
        let parallel = match cell {
            Cell::Shared(_) if self.home == flow.root || !self.cells.contains(&cell) => parallel,
            _ => parallel.max(flow.parallel(flow.graph.node_at(point)?)),
        };
        let weight = self.tracer.solution.interference(parallel)?;
        let mut names = self.shared_names(cell, point).into_iter();
        let name =
            names.find(|&it| self.oracle.may_have_goal(flow.root, Cell::Shared(it), weight))?;
        Some((parallel, name))
    }

    /// Who may read the variable once its frame has escaped it, and under which of its names.
    pub(super) fn beside_after_escape(&self) -> Option<(Parallel, u32)> {
        let companies = [Parallel::Threads, Parallel::All].into_iter();
        companies.filter(|_| self.goal == Goal::Read).find_map(|parallel| {
            let weight = self.tracer.solution.interference(parallel)?;
            let escapes =
                self.escaped_locals.iter().filter(|it| self.cells.contains(&Cell::Frame(it.frame)));
            let mut names = escapes.map(|it| it.shared);
            Some((parallel, names.find(|&it| weight.shared.generated().contains(it))?))
        })
    }
}
