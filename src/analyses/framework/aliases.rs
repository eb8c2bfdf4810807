//! A may-alias and mod analysis for the must analyses (constants, available expressions), in which
//! any possible write kills a variable's facts. *Shared* means global, heap or escaped local.
//!
//! An *access path* is memory reached through a parameter (`*p`, `p->size`). Each call maps writes
//! to access paths onto the caller's memory; this module deals with reads inside the callee. In `*p
//! = 1; *q = 2; return *p;`, `*p` has a may-alias *clobber* if some caller passes the same variable
//! for `p` and `q`, or if another thread may write that variable. A *region* is the set of shared
//! variables that a pointer may point to.

use index_vec::IndexVec;

use super::witness_oracle::Cell;
use crate::algebra::FactSet;
use crate::analyses::flow::{Flow, NodeId, Parallel};
use crate::memory::{
    Action, CallId, Effect, EscapedLocals, Memory, Owner, Place, RegionId, Target,
};
use crate::program::{FunctionId, Mode, Op, Point, Touch};
use crate::pushdown::{Dependency, least_solution};

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Variables {
    pub frame: FactSet,
    pub shared: FactSet,
}

pub(crate) struct Aliases<'f> {
    flow: &'f Flow,
    memory: &'f Memory,
    regions: IndexVec<RegionId, Reach>,
    escaped_locals: IndexVec<FunctionId, EscapedLocals>,
    pointees: IndexVec<FunctionId, Vec<Pointee>>,
    clobbers: IndexVec<FunctionId, Variables>,
    /// For each [`Parallel`], the shared variables that its code may write.
    raced: [FactSet; 3],
}

/// The shared memory that a pointer or a write may reach.
#[derive(Clone, Default)]
struct Reach {
    /// The globals and escaped locals that are reached. The must analyses do not track the heap.
    variables: FactSet,
    /// Whether memory that `variables` cannot identify, such as the heap, may be reached too.
    is_open: bool,
}

/// What a parameter may point to, over all calls.
#[derive(Clone, Default)]
struct Pointee {
    reach: Reach,
    /// The other parameters that may point to the same local of a caller.
    aliases: FactSet,
}

impl Variables {
    pub(crate) fn contains(&self, cell: Cell) -> bool {
        match cell {
            Cell::Frame(variable) => self.frame.contains(variable),
            Cell::Shared(variable) => self.shared.contains(variable),
        }
    }
}

impl Reach {
    fn add(&mut self, other: &Self) -> bool {
        let opens = other.is_open && !self.is_open;
        self.is_open |= opens;
        self.variables.union_with(&other.variables) | opens
    }

    fn meets(&self, other: &Self) -> bool {
        self.is_open && other.is_open || self.variables.intersects(&other.variables)
    }
}

impl<'f> Aliases<'f> {
    pub(crate) fn new(flow: &'f Flow) -> Self {
        let _span = tracing::info_span!("aliases").entered();
        let memory = &flow.memory;
        let globals = shared_where(&flow.memory, |owner| matches!(owner, Owner::Global(_)));
        let heap = shared_where(&flow.memory, Owner::is_heap);
        let reach = |region: &FactSet| {
            let mut variables = region.clone();
            variables.subtract(&heap);
            Reach { variables, is_open: !region.is_subset(&globals) }
        };
        let escaped_locals =
            memory.frames.iter().map(|frame| EscapedLocals::new(frame.escaped_locals.clone()));
        let mut aliases = Self {
            flow,
            memory,
            regions: memory.regions.iter().map(reach).collect(),
            escaped_locals: escaped_locals.collect(),
            pointees: IndexVec::new(),
            clobbers: IndexVec::new(),
            raced: Default::default(),
        };
        aliases.pointees = aliases.find_pointees();
        aliases.raced = [Parallel::Nothing, Parallel::Threads, Parallel::All]
            .map(|parallel| aliases.written_by(&flow.nodes_of(parallel)));
        let writes = aliases.find_writes();
        let clobbers =
            writes.iter_enumerated().map(|(id, writes)| aliases.find_clobbers(id, writes));
        aliases.clobbers = clobbers.collect();
        aliases
    }

    /// The region's variables, without the heap.
    pub(crate) fn region(&self, region: RegionId) -> &FactSet {
        &self.regions[region].variables
    }

    /// The shared variables that the access path may alias, over all calls of the function.
    pub(crate) fn behind(&self, function: FunctionId, path: u32) -> &FactSet {
        let variable = &self.memory.frames[function].variables[path as usize];
        &self.pointees[function][variable.parameter()].reach.variables
    }

    /// The function's locals that have escaped by this point and may alias these shared variables.
    pub(crate) fn escaped(&self, point: Point, shared: &FactSet) -> FactSet {
        let (escaped_locals, mut locals) = (&self.escaped_locals[point.function], FactSet::new());
        if !escaped_locals.is_empty() {
            let rank = self.memory.frames[point.function].rank(point.instruction);
            escaped_locals.add_implied(shared, rank, &mut locals);
        }
        locals
    }

    /// The access paths and globals that the function or its callees may write through an alias.
    pub(crate) fn clobbers(&self, function: FunctionId) -> &Variables {
        &self.clobbers[function]
    }

    /// The shared variables that parallel code may write.
    pub(crate) fn raced_by(&self, parallel: Parallel) -> FactSet {
        self.raced[parallel as usize].clone()
    }

    /// The variables that another thread may write during the straight-line code around `point`.
    pub(crate) fn raced_at(&self, point: Point) -> Variables {
        let node = self.flow.graph.node_at(point);
        let Some(node) = node.filter(|&node| self.flow.parallel(node) != Parallel::Nothing) else {
            return Variables::default();
        };
        let shared = self.raced_by(self.flow.parallel(node));
        let last = Point { instruction: self.flow.graph.nodes[node].instructions.end - 1, ..point };
        Variables { frame: self.escaped(last, &shared), shared }
    }

    /// The one variable that an access to `target` must touch, if its width is exactly `bits`.
    pub(crate) fn exactly(&self, function: FunctionId, target: Target, bits: u32) -> Option<Cell> {
        let cell = match target.place {
            _ if !target.is_whole => return None,
            Place::Frame(variable) => Cell::Frame(variable),
            Place::Shared(region) => {
                let Reach { ref variables, is_open } = self.regions[region];
                let first = variables.first_from(0).filter(|_| !is_open)?;
                variables.first_from(first + 1).is_none().then_some(Cell::Shared(first))?
            }
        };
        let (start, end) = cell.variable(self.memory, function).extent.exact_bits()?;
        (end - start == i64::from(bits)).then_some(cell)
    }

    /// The one variable that a load must read in full, if any. `effects` are its memory accesses.
    pub(crate) fn loaded(&self, function: FunctionId, op: &Op, effects: &[Effect]) -> Option<Cell> {
        match (op, effects) {
            (Op::Load { access, .. }, [read])
                if access.mode == Mode::Plain && access.bits.is_none() =>
            {
                self.exactly(function, read.target, access.size.checked_mul(8)?)
            }
            _ => None,
        }
    }

    /// The shared variables, except thread-private ones, that these pieces of code may write.
    fn written_by(&self, nodes: &[NodeId]) -> FactSet {
        let (flow, memory) = (self.flow, self.memory);
        let mut written = FactSet::new();
        for region in flow.regions_touched(nodes, Action::Write).ones() {
            written.union_with(self.region(RegionId::new(region)));
        }
        // A function that starts a thread may then write through its parameters. The call to that
        // function is not among `nodes`, so add everything that any caller may pass.
        let starters =
            nodes.iter().filter(|&&id| flow.parallel_from_frame(id) != Parallel::Nothing);
        let mut functions: Vec<_> = starters.map(|&id| flow.graph.nodes[id].function).collect();
        functions.dedup();
        for function in functions {
            for path in written_paths(self.memory, function) {
                written.union_with(self.behind(function, path));
            }
        }
        written.subtract(&memory.thread_private);
        written
    }

    fn add_shared(&self, target: Target, reach: &mut Reach) {
        if let Place::Shared(region) = target.place {
            reach.add(&self.regions[region]);
            reach.is_open |= !target.is_whole;
        }
    }

    fn add_bound_writes(&self, call: CallId, written: &mut Reach) {
        let memory = self.memory;
        let mut unbound: FactSet =
            written_paths(self.memory, memory.calls.edges[call].callee).collect();
        for binding in memory.written_bindings(call) {
            unbound.remove(binding.access_path);
            self.add_shared(binding.target, written);
        }
        written.is_open |= !unbound.is_empty();
    }

    fn find_pointees(&self) -> IndexVec<FunctionId, Vec<Pointee>> {
        let memory = self.memory;
        let has_access_paths =
            |function: FunctionId| !memory.frames[function].access_paths.is_empty();
        let (calls, constraints): (Vec<CallId>, Vec<Dependency>) = (memory.calls.edges)
            .iter_enumerated()
            .filter(|(_, edge)| has_access_paths(edge.callee))
            .map(|(call, edge)| {
                let caller = has_access_paths(edge.site.function).then(|| edge.site.function.raw());
                (call, Dependency { target: edge.callee.raw(), operands: [caller, None] })
            })
            .unzip();
        let escaped: IndexVec<FunctionId, FactSet> = (memory.frames.iter())
            .map(|frame| {
                frame.escaped_locals.iter().map(|escaped_local| escaped_local.frame).collect()
            })
            .collect();
        let evaluate = |index: usize, [outer, _]: [Option<&Vec<Pointee>>; 2]| {
            let caller = memory.calls.edges[calls[index]].site.function;
            self.pointees_at(calls[index], outer.map_or(&[], Vec::as_slice), &escaped[caller])
        };
        let combine = |known: &mut Vec<Pointee>, more: &Vec<Pointee>| {
            known.iter_mut().zip(more).fold(false, |grew, (known, more)| {
                grew | known.reach.add(&more.reach) | known.aliases.union_with(&more.aliases)
            })
        };
        let solution = least_solution(memory.frames.len(), &constraints, evaluate, combine);
        solution.into_iter().map(Option::unwrap_or_default).collect()
    }

    /// What the callee's parameters point to at one call. `outer` is what the caller's own
    /// parameters point to.
    fn pointees_at(&self, call: CallId, outer: &[Pointee], escaped: &FactSet) -> Vec<Pointee> {
        let memory = self.memory;
        let edge = memory.calls.edges[call];
        let (caller, callee) = (&memory.frames[edge.site.function], &memory.frames[edge.callee]);
        let count = self.flow.program.functions[edge.callee].parameters.len();
        let mut pointees = vec![Pointee::default(); count];
        // Per argument: the caller's locals it points to, and the caller's parameter it passes on.
        let mut given = vec![(FactSet::new(), None); count];
        let mut bindings = memory.bindings(call).iter().peekable();
        for (used, path) in callee.access_paths.iter().zip(0..) {
            let parameter = callee.variables[path as usize].parameter();
            let (reach, (locals, own)) = (&mut pointees[parameter].reach, &mut given[parameter]);
            let is_bound = bindings.peek().is_some_and(|binding| binding.access_path == path);
            reach.is_open |= !is_bound && (used.is_read || used.is_written);
            while let Some(binding) = bindings.next_if(|binding| binding.access_path == path) {
                match binding.target.place {
                    Place::Shared(_) => self.add_shared(binding.target, reach),
                    Place::Frame(variable) if caller.is_access_path(variable) => {
                        let passed = caller.variables[variable as usize].parameter();
                        if own.replace(passed) != Some(passed) {
                            reach.add(&outer[passed].reach);
                        }
                    }
                    Place::Frame(variable) => {
                        locals.insert(variable);
                        reach.is_open |= escaped.contains(variable);
                    }
                }
            }
        }
        let in_frame = || {
            given.iter().zip(0..).filter(|((locals, own), _)| !locals.is_empty() || own.is_some())
        };
        for ((locals, own), first) in in_frame() {
            for ((other_locals, other), second) in in_frame().filter(|it| it.1 != first) {
                let may_alias = own.zip(*other).is_some_and(|(own, other): (usize, usize)| {
                    own == other || outer[own].aliases.contains(other as u32)
                });
                if may_alias || locals.intersects(other_locals) {
                    pointees[first as usize].aliases.insert(second);
                }
            }
        }
        pointees
    }

    /// What each function, or anything that it calls, may write other than through its access paths.
    fn find_writes(&self) -> IndexVec<FunctionId, Reach> {
        let calls = &self.memory.calls;
        let own = calls.functions.iter().map(|function| (function.raw(), None));
        let below = calls.edges.iter().map(|it| (it.site.function.raw(), Some(it.callee.raw())));
        let constraints: Vec<Dependency> = (own.chain(below))
            .map(|(target, callee)| Dependency { target, operands: [callee, None] })
            .collect();
        let evaluate = |index: usize, [callee, _]: [Option<&Reach>; 2]| {
            callee.cloned().unwrap_or_else(|| self.own_writes(calls.functions[index]))
        };
        let solution = least_solution(self.memory.frames.len(), &constraints, evaluate, Reach::add);
        solution.into_iter().map(Option::unwrap_or_default).collect()
    }

    fn own_writes(&self, function: FunctionId) -> Reach {
        let (memory, mut written) = (self.memory, Reach::default());
        let effects = memory.frames[function].effects.iter();
        let mut writes = effects.filter(|effect| effect.action == Action::Write).peekable();
        for (id, code) in self.flow.program.functions[function].instructions.iter_enumerated() {
            let is_write = match code.op {
                Op::Store { access, .. } => access.mode != Mode::Silent,
                Op::Copy { mode, .. } | Op::Fill { mode, .. } => mode != Mode::Silent,
                Op::Touch { effect, .. } => effect != Touch::Read,
                // An allocation is not counted: it writes only memory that nothing points to yet.
                _ => false,
            };
            written.is_open |= is_write && writes.peek().is_none_or(|it| it.instruction != id);
            while let Some(write) = writes.next_if(|write| write.instruction == id) {
                if is_write {
                    self.add_shared(write.target, &mut written);
                }
            }
        }
        memory.calls.calls_in(function).for_each(|call| self.add_bound_writes(call, &mut written));
        written
    }

    fn find_clobbers(&self, function: FunctionId, writes: &Reach) -> Variables {
        let (flow, pointees) = (self.flow, &self.pointees[function]);
        let frame = &flow.memory.frames[function];
        let mut clobbers = Variables::default();
        if frame.access_paths.is_empty() {
            return clobbers;
        }
        let mut writes = writes.clone();
        let parallel = flow.graph.runs_of(function).map(|node| flow.parallel(node)).max();
        if let Some(parallel) = parallel.filter(|&parallel| parallel != Parallel::Nothing) {
            writes.add(&Reach { variables: self.raced[parallel as usize].clone(), is_open: true });
        }
        let mut written = vec![Vec::new(); pointees.len()];
        for path in written_paths(self.memory, function) {
            let variable = &frame.variables[path as usize];
            written[variable.parameter()].push(variable.extent);
            clobbers.shared.union_with(self.behind(function, path));
        }
        let is_shared = |(Pointee { reach, aliases }, own): (&Pointee, usize)| {
            let mut others = (0..pointees.len()).filter(|&it| it != own && !written[it].is_empty());
            reach.meets(&writes)
                || others.any(|it| aliases.contains(it as u32) || reach.meets(&pointees[it].reach))
        };
        let is_shared: Vec<bool> = pointees.iter().zip(0..).map(is_shared).collect();
        for (variable, path) in frame.variables[..frame.access_paths.len()].iter().zip(0..) {
            let (parameter, own) = (variable.parameter(), variable.extent);
            // An access path that contains `path` is no clobber: its writes are recorded for both.
            let mut others = written[parameter].iter();
            if is_shared[parameter] || others.any(|it| it.overlaps(own) && !it.covers(own)) {
                clobbers.frame.insert(path);
            }
        }
        clobbers
    }
}

pub(crate) fn thread_locals(flow: &Flow) -> FactSet {
    let globals = &flow.program.globals;
    shared_where(
        &flow.memory,
        |owner| matches!(owner, Owner::Global(id) if globals[id].is_thread_local),
    )
}

fn shared_where(memory: &Memory, is_wanted: impl Fn(Owner) -> bool) -> FactSet {
    let variables = memory.shared.iter().zip(0..);
    variables.filter(|(variable, _)| is_wanted(variable.owner)).map(|(_, id)| id).collect()
}

fn written_paths(memory: &Memory, function: FunctionId) -> impl Iterator<Item = u32> + '_ {
    let access_paths = memory.frames[function].access_paths.iter().zip(0..);
    access_paths.filter(|(used, _)| used.is_written).map(|(_, path)| path)
}
