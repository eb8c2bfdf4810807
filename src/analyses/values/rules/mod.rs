//! The pushdown rules that follow a value, made on demand.
//!
//! A control location is a [`Fact`], which says that a register or variable holds the value. A
//! stack symbol is a [`Site`]. A *transfer* is a value-flow edge. A backward search uses the same
//! rules on reversed edges. The rules are sparse: one rule takes a fact past all the code that does
//! not mention its register or variable.
//!
//! ```text
//! ⟨d, n⟩ ↪ ⟨d, m⟩                    m is the next place that mentions d
//! ⟨d, m⟩ ↪ ⟨v, step t⟩               d enters the transfer t, as the part v of its value
//! ⟨v, step t⟩ ↪ ⟨d′, m′⟩             d′ is at the other side of t
//! ⟨d, m⟩ ↪ ⟨d′, callee · waiting⟩    m is a call, and d′ a name for d in the callee
//! ⟨d, n⟩ ↪ ⟨d, ε⟩                    the search reaches the boundary of the frame
//! ⟨d′, waiting⟩ ↪ ⟨d, n⟩             d is a name for d′ in the caller
//! ```

mod calls;
mod control_dependence;
mod intraprocedural;

use std::ops::ControlFlow;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use super::facts::{Fact, MAX_INDIRECTION};
use super::flow_insensitive::Linked;
use super::value_flow::ValueFlow;

use super::locations_and_transfers::{Storage, Time, TransferKind, ValueOrigin};
use super::supergraph::{EdgeId, Supergraph, Vertex};
use crate::analyses::flow::{InvocationId, Parallel};
use crate::analyses::framework::frame_weights::Link;
use crate::conditions::InstanceId;
use crate::graph::Adjacency;
use crate::memory::Owner;
use crate::program::{BlockId, FunctionId, InstructionId, Op, Point};
use crate::pushdown::{Automaton, Control, State, Successor, Symbol, System};

/// A fact from which a search starts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Seed {
    pub fact: Fact,
    pub place: SeedPlace,
    /// The index of the seed's stack frame in [`Stacks`], or `None` to allow any callers.
    pub frame: Option<u32>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum SeedPlace {
    /// Just before this instruction.
    At(InstanceId, InstructionId),
    /// In the caller's frame, while this call is pending.
    Waiting(InvocationId),
}

/// The stacks that a search starts on, as numbered frames and the calls between them.
#[derive(Clone, Copy, Default)]
pub(crate) struct Stacks<'s> {
    pub frames: usize,
    pub links: &'s [Link],
}

/// A stack symbol: where the search stands in a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Site {
    Seed(u32),
    /// Just before the transfers at this position in a piece of straight-line code.
    At(Symbol, Time),
    Vertex(Vertex),
    /// A callee is entered here without a record of its caller.
    Unmatched(Vertex),
    /// The call of this edge is next, and may touch the fact's memory.
    Call(EdgeId),
    /// The value is passing through the transfer with this index in the symbol's function.
    Step(Symbol, u32),
    /// The value originates at a call: in a constant argument, or in a callee without a body.
    Origin(Point, ValueOrigin),
    /// The value comes from the initializer of the fact's global.
    Initial,
    /// The value is in non-local memory that is tracked flow-insensitively.
    Anywhere,
    /// The value depends on whether this block runs.
    Block(InstanceId, BlockId),
    /// A caller suspended at this call. The `Control` is the caller's fact, which is restored if
    /// the callee does not overwrite that memory.
    Waiting(EdgeId, Option<Control>),
    /// The part of the stack that the search has not visited. Holds the index in [`Stacks`] of the
    /// outermost visited frame, or `None` for any stack.
    Bottom(Option<u32>),
}

/// Where a walk starts. A walk follows control flow to the next mentions of a fact's location.
#[derive(Clone, Copy)]
enum Place {
    /// Inside a stack symbol's straight-line code, just before this position.
    Within(Symbol, Time),
    Vertex(Vertex),
}

pub(crate) type Interned<T> = indexmap::IndexSet<T, rustc_hash::FxBuildHasher>;

pub(super) struct Rules<'v> {
    values: &'v ValueFlow<'v>,
    graph: &'v Supergraph,
    is_forward: bool,
    /// Whether non-local memory is tracked flow-sensitively. If not, any write reaches any read.
    is_flow_sensitive: bool,
    seeds: &'v [Seed],
    stacks: Stacks<'v>,
    links_by_inner: Adjacency,
    /// The automaton state below each frame of `stacks`, followed by the state for "any callers".
    states: Vec<State>,
    /// The control locations: a fact and, during a pop, the vertex at which it leaves its frame.
    pub facts: Interned<(Fact, Option<Vertex>)>,
    pub sites: Interned<Site>,
    /// The transfers of a function that may touch a fact's memory under any name.
    mentions: FxHashMap<(FunctionId, Fact), Rc<[u32]>>,

    /// What has been linked flow-insensitively, for each indirection of a fact.
    linked: [Option<Linked<'v>>; MAX_INDIRECTION as usize + 1],
    /// For each vertex, the number of the last walk that passed it.
    passed: Vec<u32>,
    walks: u32,
    /// The number of vertices and transfers visited so far, used to limit the search's cost.
    pub work: usize,
    /// A flow-sensitive search has come to the memory of a pointer that points-to has lost track
    /// of.
    pub has_imprecise_fact: bool,
    successors: Vec<Successor>,
}

impl<'v> Rules<'v> {
    /// Creates the rule generator, and the automaton of the seeds, from which post* starts.
    pub(super) fn new(
        values: &'v ValueFlow<'v>,
        (seeds, stacks): (&'v [Seed], Stacks<'v>),
        is_forward: bool,
        is_flow_sensitive: bool,
    ) -> (Self, Automaton) {
        let (graph, mut start) = (values.supergraph(is_forward), Automaton::new(&System::new()));
        let inner = stacks.links.iter().map(|link| link.inner).zip(0..);
        let mut rules = Self {
            values,
            graph,
            is_forward,
            is_flow_sensitive,
            seeds,
            stacks,
            links_by_inner: Adjacency::new(stacks.frames, inner),
            states: (0..=stacks.frames).map(|_| start.add_state()).collect(),
            facts: Interned::default(),
            sites: Interned::default(),
            mentions: FxHashMap::default(),

            linked: Default::default(),
            passed: vec![0; graph.vertex_count()],
            walks: 0,
            work: 0,
            has_imprecise_fact: false,
            successors: Vec::new(),
        };
        let end = start.add_state();
        start.accept(end);
        for frame in (0..stacks.frames as u32).map(Some).chain([None]) {
            start.add_transition(rules.state(frame), rules.symbol(Site::Bottom(frame)), end);
        }
        for (seed, number) in seeds.iter().zip(0..) {
            let (control, symbol) = (rules.control(seed.fact), rules.symbol(Site::Seed(number)));
            start.add_transition(control.into(), symbol, rules.state(seed.frame));
        }
        (rules, start)
    }

    /// Appends the right sides of the rules for ⟨control, top⟩. Returns `Break` at a taint source.
    pub(super) fn of_head(
        &mut self,
        control: Control,
        top: Symbol,
        successors: &mut Vec<Successor>,
    ) -> ControlFlow<()> {
        let (fact, boundary) = self.facts[control.index()];
        match (self.sites[top.index()], boundary) {
            (Site::Seed(seed), _) => self.seed(self.seeds[seed as usize]),
            (Site::At(symbol, time), _) => self.at(fact, symbol, time),
            (Site::Vertex(vertex) | Site::Unmatched(vertex), _) => {
                self.walk(fact, Place::Vertex(vertex))
            }
            (Site::Step(symbol, transfer), _) => self.step(fact, symbol, transfer)?,
            (Site::Call(edge), _) => self.enter(fact, edge),
            (Site::Anywhere, _) => self.anywhere(fact),
            (Site::Block(instance, block), _) if self.is_forward => self.all_of(instance, block),
            (Site::Block(instance, block), _) => self.deciding(instance, block),
            (Site::Waiting(edge, entered), Some(boundary)) => {
                self.resume((fact, boundary), edge, entered, None)
            }
            (Site::Bottom(frame), Some(boundary)) => self.leave_outermost(fact, boundary, frame),
            _ => {}
        }
        self.successors.sort_unstable();
        self.successors.dedup();
        successors.append(&mut self.successors);
        ControlFlow::Continue(())
    }

    fn seed(&mut self, Seed { fact, place, .. }: Seed) {
        let flow = self.values.flow;
        match place {
            SeedPlace::At(instance, instruction) => {
                for symbol in self.copies(instance, instruction) {
                    self.follow(fact, symbol, Time::of(instruction));
                }
            }
            SeedPlace::Waiting(invocation) => {
                let site = flow.call(flow.graph.invocations[invocation].call).site;
                self.race(fact, site);
                for edge in self.graph.edges_of(invocation) {
                    self.graph.edge(edge).to.inspect(|&to| self.go_on(site, fact, to, None));
                }
            }
        }
    }

    /// Propagates a new fact, which holds just before position `time`.
    fn follow(&mut self, fact: Fact, symbol: Symbol, time: Time) {
        let graph = self.values.graph;
        let point = Point { function: graph.function_of(symbol), instruction: time.instruction() };
        if !self.needs_no_walk(point, fact) {
            self.race(
                fact,
                Point { function: point.function, ..graph.last_point(graph.node_of(symbol)) },
            );
            self.walk(fact, Place::Within(symbol, time));
        }
    }

    /// Handles a fact that is dropped, or linked flow-insensitively, and says whether this is one.
    fn needs_no_walk(&mut self, point: Point, fact: Fact) -> bool {
        let (values, function, is_forward) = (self.values, point.function, self.is_forward);
        // All the library's texts share a few objects, so taint is kept on the pointers to them.
        let is_text = values.tracks_text() && fact.indirection == 0;
        let is_dropped =
            |it: Storage| is_text && values.is_among(it, &values.all_untracked.library);
        if matches!(fact.storage, Storage::Origin(_)) || is_dropped(fact.storage) {
            return true;
        }
        let is_linked = match fact.storage {
            _ if self.is_flow_sensitive => {
                self.has_imprecise_fact |= values.is_imprecise(fact.storage);
                false
            }
            // What is no caller's local is shared memory, whichever call has passed it.
            Storage::Frame(path) if values.is_access_path(function, fact.storage) => {
                !fact.is_bound && !values.parameter_targets(true).may_be_local(function, path)
            }
            storage => storage.is_shared(),
        };
        if is_linked {
            for &shared in
                values.as_shared(function, &fact.storage).iter().filter(|it| !is_dropped(**it))
            {
                self.go_anywhere(shared, fact);
            }
            for &origin in
                values.origins_behind(function, fact.storage).iter().filter(|_| !is_forward)
            {
                self.swap(Fact::of(Storage::Origin(origin)), Site::Origin(point, origin));
            }
        }
        is_linked
    }

    /// Links the fact to the accesses of other threads, if any thread may be running at `point`.
    fn race(&mut self, fact: Fact, point: Point) {
        let (values, flow) = (self.values, self.values.flow);
        if matches!(fact.storage, Storage::Shared(it) if flow.memory.thread_private.contains(it)) {
            return;
        }
        let shared = values.as_shared(point.function, &fact.storage);
        let is_parallel = |node| flow.parallel(node) != Parallel::Nothing;
        if !shared.is_empty() && flow.graph.node_at(point).is_some_and(is_parallel) {
            shared.iter().for_each(|&storage| self.go_anywhere(storage, fact));
        }
    }

    /// Propagates the value out of transfer `id`, to its targets or, backwards, to its sources.
    fn step(&mut self, value: Fact, symbol: Symbol, id: u32) -> ControlFlow<()> {
        let (values, graph) = (self.values, self.values.graph);
        let (function, instance) =
            (graph.function_of(symbol), graph.symbols[symbol.index()].instance);
        let (body, code) = (values.body(function), &values.program.functions[function]);
        let transfer = &body.transfers[id as usize];
        let (here, time) = (transfer.time.instruction(), transfer.time);
        for end in body.near_and_far(transfer, self.is_forward)[1] {
            match (end.storage, values.leave_transfer(function, value, end, transfer.size)) {
                (Storage::Origin(ValueOrigin::Input), _) if values.tracks_text() => {
                    return ControlFlow::Break(());
                }
                (Storage::Control, _) => self.decided_by(instance, here),
                (_, Some(fact)) => {
                    self.follow(fact, symbol, if self.is_forward { time.next() } else { time })
                }
                (_, None) => {}
            }
        }
        if values.follows_control() && !self.is_forward && transfer.kind != TransferKind::Create {
            let incoming = match &code.instructions[here].op {
                Op::Phi(incoming) => &incoming[..],
                _ => &[],
            };
            for block in incoming.iter().map(|it| it.0).chain([code.block_of(here)]) {
                self.swap(Fact::of(Storage::Control), Site::Block(instance, block));
            }
        }
        ControlFlow::Continue(())
    }

    fn initial(&mut self, variable: u32) {
        let owner = self.values.memory.shared.get(variable as usize).map(|it| it.owner);
        if !self.is_forward && matches!(owner, Some(Owner::Global(_))) {
            self.swap(Fact::of(Storage::Shared(variable)), Site::Initial);
        }
    }

    /// Links a fact about non-local memory to all writes of it or, in a forward search, all reads.
    fn anywhere(&mut self, fact: Fact) {
        let (values, flow) = (self.values, self.values.flow);
        let new = || Linked::new(values, self.is_forward, self.is_flow_sensitive);
        let linked = self.linked[usize::from(fact.indirection)].get_or_insert_with(new);
        let (variables, accessors) = (linked.new_variables(fact.storage), linked.take(fact));
        if !self.is_flow_sensitive {
            variables.iter().for_each(|variable| self.initial(variable));
        }
        for it in accessors {
            let transfer = &values.body(it.function).transfers[it.transfer as usize];
            let indirection = fact.indirection.checked_sub(it.indirection);
            let Some(indirection) = indirection.filter(|&it| transfer.carries[usize::from(it > 0)])
            else {
                continue;
            };
            for instance in flow.graph.instances_of(it.function) {
                for symbol in self.copies(instance, transfer.time.instruction()) {
                    let value =
                        Fact { indirection, ty: fact.ty, ..Fact::of(it.storage) }.within(transfer);
                    self.swap(value, Site::Step(symbol, it.transfer));
                }
            }
        }
    }

    /// The stack symbols that contain this instruction. Path sensitivity may make several copies.
    fn copies(
        &self,
        instance: InstanceId,
        instruction: InstructionId,
    ) -> impl Iterator<Item = Symbol> + use<'v> {
        let flow = self.values.flow;
        let node =
            flow.graph.node_at(Point::new(flow.graph.instances[instance].function, instruction));
        node.into_iter().flat_map(move |node| flow.copies(instance, node))
    }

    /// Follows a fact from a vertex next to this call.
    fn go_on(&mut self, call: Point, fact: Fact, vertex: Vertex, below: Option<State>) {
        if !self.needs_no_walk(call, fact) {
            self.go(fact, Site::Vertex(vertex), below);
        }
    }

    fn go_anywhere(&mut self, storage: Storage, fact: Fact) {
        let fact = self.values.fact_in_shared(fact, storage);
        self.go(fact, Site::Anywhere, Some(self.state(None)));
    }

    fn swap(&mut self, fact: Fact, site: Site) {
        self.go(fact, site, None);
    }

    fn go(&mut self, fact: Fact, site: Site, below: Option<State>) {
        let (control, top) = (self.control(fact), self.symbol(site));
        self.successors.push(match below {
            Some(below) => Successor::Restart(control, top, below),
            None => Successor::Swap(control, top),
        });
    }

    fn push(&mut self, fact: Fact, top: Site, below: Site) {
        let (control, word) = (self.control(fact), [top, below].map(|it| self.symbol(it)));
        self.successors.push(Successor::Push(control, word));
    }

    fn control(&mut self, fact: Fact) -> Control {
        Control::new(self.facts.insert_full((fact, None)).0)
    }

    fn symbol(&mut self, site: Site) -> Symbol {
        Symbol::new(self.sites.insert_full(site).0)
    }

    fn state(&self, frame: Option<u32>) -> State {
        self.states[frame.map_or(self.stacks.frames, |frame| frame as usize)]
    }
}
