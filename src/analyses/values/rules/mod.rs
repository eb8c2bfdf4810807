//! The pushdown rules that follow a value, made on demand.
//!
//! A control location is a [`Fact`]: some storage holds the value. A stack symbol is a [`Site`]. The
//! rules are the same in both directions, since the supergraph's edges point the way of the search.
//! They are sparse: one rule takes a fact past all the code that has nothing to do with it.
//!
//! ```text
//! ⟨d, n⟩ ↪ ⟨d, m⟩                    m is the next place that mentions d
//! ⟨d, m⟩ ↪ ⟨v, step t⟩               d is a near end of the transfer t
//! ⟨v, step t⟩ ↪ ⟨d′, m′⟩             d′ is a far end of t
//! ⟨d, m⟩ ↪ ⟨d′, callee · waiting⟩    m is a call, and d′ a name for d in the callee
//! ⟨d, n⟩ ↪ ⟨d, ε⟩                    the search reaches the boundary of the frame
//! ⟨d′, waiting⟩ ↪ ⟨d, n⟩             d is a name for d′ in the caller
//! ```

mod branches;
mod calls;
mod walk;

use std::hash::Hash;
use std::ops::ControlFlow;
use std::rc::Rc;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use self::walk::Place;
use super::Values;
use super::control::block_of;
use super::facts::{Fact, MAX_INDIRECTION};
use super::registers::Lifetime;
use super::storage::{Movement, Storage, Time, ValueOrigin};
use super::supergraph::{EdgeId, Supergraph, Vertex};
use super::unordered::Accessors;
use crate::analyses::{InvocationId, Link, Parallel};
use crate::conditions::InstanceId;
use crate::graph::Adjacency;
use crate::memory::Owner;
use crate::program::{BlockId, FunctionId, InstructionId, Op, Point, Register};
use crate::pushdown::{Automaton, Control, State, Successor, Symbol, System};

/// A fact from which a search starts.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Seed {
    pub fact: Fact,
    pub place: SeedPlace,
    /// Its frame among the [`Stacks`], or `None` for any stack.
    pub frame: Option<u32>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum SeedPlace {
    /// Just before this instruction.
    At(InstanceId, InstructionId),
    /// In a frame that waits for this call.
    Waiting(InvocationId),
}

/// The stacks that a search starts on, as numbered frames and the calls between them.
#[derive(Clone, Copy, Default)]
pub(crate) struct Stacks<'s> {
    pub frames: usize,
    pub links: &'s [Link],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Site {
    Seed(u32),
    /// The transfers at this time are next.
    At(Symbol, Time),
    Vertex(Vertex),
    /// The call of this edge is next, and has to do with the fact.
    Call(EdgeId),
    /// The value goes through this transfer of the symbol's function.
    Step(Symbol, u32),
    /// The value begins in a call: in its argument's constant data, or in its unknown code.
    Origin(Point, ValueOrigin),
    /// It is the first value of the fact's variable.
    Initial,
    /// It is in shared memory, at no particular place or time.
    Anywhere,
    /// It depends on whether this block runs.
    Block(InstanceId, BlockId),
    /// Below a callee. If the fact that entered it comes out again, the caller goes on with this one.
    Waiting(EdgeId, Option<Control>),
    /// Below the outermost frame that the search has been in: that frame's number, or `None` for any.
    Bottom(Option<u32>),
}

/// Numbers things in the order in which they come.
pub(crate) struct Numbering<T> {
    pub all: Vec<T>,
    numbers: FxHashMap<T, u32>,
}

impl<T> Default for Numbering<T> {
    fn default() -> Self {
        Self { all: Vec::new(), numbers: FxHashMap::default() }
    }
}

impl<T: Clone + Eq + Hash> Numbering<T> {
    pub(crate) fn number(&mut self, item: T) -> usize {
        *self.numbers.entry(item).or_insert_with_key(|item| {
            self.all.push(item.clone());
            self.all.len() as u32 - 1
        }) as usize
    }
}

/// The rules of one search.
pub(super) struct Rules<'v> {
    values: &'v Values<'v>,
    graph: &'v Supergraph,
    is_forward: bool,
    /// Shared memory is followed along paths. Otherwise any write of it reaches any read.
    is_ordered: bool,
    seeds: &'v [Seed],
    stacks: Stacks<'v>,
    links_by_inner: Adjacency,
    /// The automaton's state for each frame, and then that for any stack.
    states: Vec<State>,
    /// A fact that is leaving its frame comes with the boundary at which it does.
    pub facts: Numbering<(Fact, Option<Vertex>)>,
    pub sites: Numbering<Site>,
    /// The transfers that may have to do with an access path or shared memory.
    mentions: FxHashMap<(FunctionId, Storage, bool), Rc<[u32]>>,
    dependences: FxHashMap<FunctionId, Rc<Adjacency>>,
    lifetimes: FxHashMap<FunctionId, IndexVec<Register, Lifetime>>,
    /// By indirection.
    accessors: Vec<Accessors>,
    /// For each vertex, the number of the last walk that passed it.
    passed: Vec<u32>,
    walks: u32,
    /// How many vertices all walks have passed.
    pub work: usize,
    successors: Vec<Successor>,
}

impl<'v> Rules<'v> {
    /// The rules, and the configurations from which to saturate them.
    pub(super) fn new(
        values: &'v Values<'v>,
        (seeds, stacks): (&'v [Seed], Stacks<'v>),
        is_forward: bool,
        is_ordered: bool,
    ) -> (Self, Automaton) {
        let (graph, mut start) = (values.supergraph(is_forward), Automaton::new(&System::new()));
        let inner = stacks.links.iter().map(|link| link.inner).zip(0..);
        let mut rules = Self {
            values,
            graph,
            is_forward,
            is_ordered,
            seeds,
            stacks,
            links_by_inner: Adjacency::new(stacks.frames, inner),
            states: (0..=stacks.frames).map(|_| start.add_state()).collect(),
            facts: Numbering::default(),
            sites: Numbering::default(),
            mentions: FxHashMap::default(),
            dependences: FxHashMap::default(),
            lifetimes: FxHashMap::default(),
            accessors: Vec::new(),
            passed: vec![0; graph.vertex_count()],
            walks: 0,
            work: 0,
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

    /// Appends the right sides of the rules for one head. A search for text breaks at its first source.
    pub(super) fn of_head(
        &mut self,
        control: Control,
        top: Symbol,
        successors: &mut Vec<Successor>,
    ) -> ControlFlow<()> {
        let (fact, boundary) = self.facts.all[control.index()];
        match (self.sites.all[top.index()], boundary) {
            (Site::Seed(seed), _) => self.seed(self.seeds[seed as usize]),
            (Site::At(symbol, time), _) => self.at(fact, symbol, time),
            (Site::Vertex(vertex), _) => self.walk(fact, Place::Vertex(vertex)),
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
                    self.arise(fact, symbol, Time::of(instruction));
                }
            }
            SeedPlace::Waiting(invocation) => {
                let site = flow.memory.calls.edges[flow.graph.invocations[invocation].call].site;
                self.race(fact, site);
                for edge in self.graph.edges_of(invocation) {
                    self.graph.edge(edge).to.inspect(|&to| self.go_on(fact, to, None));
                }
            }
        }
    }

    /// The search has a new fact, between the times before this one and the rest.
    fn arise(&mut self, fact: Fact, symbol: Symbol, time: Time) {
        let function = self.values.flow.graph.function_of(symbol);
        if !self.is_settled(fact) {
            let last = self.values.flow.graph.last_point(self.values.flow.graph.node_of(symbol));
            self.race(fact, Point { function, ..last });
            self.walk(fact, Place::Within(symbol, time));
        }
    }

    /// Deals with a fact that is followed along no path, and says whether this is one.
    fn is_settled(&mut self, fact: Fact) -> bool {
        let library = &self.values.all_unlisted.library;
        // All texts of the library's share a few objects. Pointers tell which of them are untrusted.
        let is_lost = matches!(fact.storage, Storage::Origin(_))
            || self.values.is_text()
                && fact.indirection == 0
                && self.values.is_among(fact.storage, library);
        let is_unordered = !is_lost && !self.is_ordered && fact.storage.is_shared();
        if is_unordered {
            self.go_anywhere(fact.storage, fact);
        }
        is_lost || is_unordered
    }

    /// Another thread may write, or read, the fact's memory at this point.
    fn race(&mut self, fact: Fact, point: Point) {
        let (values, flow) = (self.values, self.values.flow);
        let shared = match fact.storage {
            Storage::Frame(access_path) if values.is_access_path(point.function, access_path) => {
                &values.frame(point.function).behind[access_path as usize].0[..]
            }
            Storage::Shared(variable) if flow.memory.thread_private.contains(variable) => return,
            storage if storage.is_shared() => &[storage],
            _ => return,
        };
        if flow.graph.node_at(point).is_some_and(|node| flow.parallel(node) != Parallel::Nothing) {
            shared.iter().for_each(|&storage| self.go_anywhere(storage, fact));
        }
    }

    /// Goes on from a transfer that the value has passed.
    fn step(&mut self, value: Fact, symbol: Symbol, id: u32) -> ControlFlow<()> {
        let (values, graph) = (self.values, &self.values.flow.graph);
        let (function, instance) =
            (graph.function_of(symbol), graph.symbols[symbol.index()].instance);
        let (body, code) = (values.body(function), &values.flow.program.functions[function]);
        let transfer = &body.transfers[id as usize];
        let (here, time) = (transfer.time.instruction(), transfer.time);
        for end in body.near_and_far(transfer, self.is_forward)[1] {
            match (end.storage, values.depart(function, value, end, transfer.size)) {
                (Storage::Origin(ValueOrigin::Input), _) if values.is_text() => {
                    return ControlFlow::Break(());
                }
                (Storage::Control, _) => self.decided_by(instance, here),
                (_, Some(fact)) => {
                    self.arise(fact, symbol, if self.is_forward { time.next() } else { time })
                }
                (_, None) => {}
            }
        }
        if values.follows_control() && !self.is_forward && transfer.movement != Movement::Create {
            let incoming = match &code.instructions[here].op {
                Op::Phi(incoming) => &incoming[..],
                _ => &[],
            };
            for block in incoming.iter().map(|it| it.0).chain([block_of(code, here)]) {
                self.swap(Fact::of(Storage::Control), Site::Block(instance, block));
            }
        }
        ControlFlow::Continue(())
    }

    fn initial(&mut self, variable: u32) {
        let owner = self.values.flow.memory.shared.get(variable as usize).map(|it| it.owner);
        if !self.is_forward && matches!(owner, Some(Owner::Global(_))) {
            self.swap(Fact::of(Storage::Shared(variable)), Site::Initial);
        }
    }

    fn anywhere(&mut self, fact: Fact) {
        let (values, flow) = (self.values, self.values.flow);
        if self.accessors.is_empty() {
            let all = Accessors::new(values, self.is_forward, self.is_ordered);
            let kinds = if values.is_text() { usize::from(MAX_INDIRECTION) + 1 } else { 1 };
            self.accessors = vec![all; kinds];
        }
        let accessors = &mut self.accessors[usize::from(fact.indirection)];
        let (variables, accessors) = accessors.take(values, fact.storage);
        if !self.is_ordered {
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
                    let value = Fact { indirection, ..Fact::of(it.storage) };
                    self.swap(value, Site::Step(symbol, it.transfer));
                }
            }
        }
    }

    fn copies(
        &self,
        instance: InstanceId,
        instruction: InstructionId,
    ) -> impl Iterator<Item = Symbol> + use<'v> {
        let flow = self.values.flow;
        let node = flow
            .graph
            .node_at(Point { function: flow.graph.instances[instance].function, instruction });
        node.into_iter().flat_map(move |node| flow.copies(instance, node))
    }

    fn go_on(&mut self, fact: Fact, vertex: Vertex, below: Option<State>) {
        if !self.is_settled(fact) {
            self.go(fact, Site::Vertex(vertex), below);
        }
    }

    fn go_anywhere(&mut self, storage: Storage, fact: Fact) {
        let fact = Fact { indirection: fact.indirection, ..Fact::of(storage) };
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
        Control::new(self.facts.number((fact, None)))
    }

    fn symbol(&mut self, site: Site) -> Symbol {
        Symbol::new(self.sites.number(site))
    }

    fn state(&self, frame: Option<u32>) -> State {
        self.states[frame.map_or(self.stacks.frames, |frame| frame as usize)]
    }
}
