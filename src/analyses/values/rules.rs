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

use std::hash::Hash;
use std::ops::{ControlFlow, Range};
use std::rc::Rc;

use index_vec::IndexVec;
use rustc_hash::FxHashMap;

use super::Values;
use super::control::{block_of, dependences, last_of};
use super::registers::{Lifetime, lifetimes};
use super::storage::{Bits, End, Movement, Storage, Time, ValueOrigin};
use super::supergraph::{EdgeId, EdgeKind, Supergraph, Vertex};
use super::unordered::Accessors;
use crate::analyses::{Company, InvocationId, Link};
use crate::conditions::InstanceId;
use crate::graph::Adjacency;
use crate::memory::Owner;
use crate::program::{BlockId, FunctionId, InstructionId, Op, Point, Register};
use crate::pushdown::{Automaton, Control, State, Successor, Symbol, System};

/// Text is followed through so many pointers, which is as many as lead from `argv` to a character.
const MAX_INDIRECTION: u8 = 2;
/// The parts of a variable of up to so many bits are kept apart, and of a slot of eight times as many.
const MAX_DIVIDED: i32 = 256;
/// A vertex with more edges gets rules of its own, which all that come there share.
const MAX_EDGES_PASSED: usize = 8;

/// Some storage holds the value, or a part of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Fact {
    pub storage: Storage,
    /// `None` for all of the storage.
    pub part: Option<Bits>,
    /// The storage holds a pointer that leads to the value in so many steps.
    pub indirection: u8,
    /// It is a caller's fact under a name that the call gave it, and so has no other names.
    pub is_bound: bool,
}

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

impl Fact {
    pub(crate) fn of(storage: Storage) -> Self {
        Self { storage, part: None, indirection: 0, is_bound: false }
    }
}

impl Values<'_> {
    /// The part of a transfer's value that a fact is, if the fact has to do with this end. The
    /// result's storage is the end's, and its part counts from the start of the value.
    pub(super) fn arrive(
        &self,
        function: FunctionId,
        fact: Fact,
        end: &End,
        size: i32,
    ) -> Option<Fact> {
        let indirection = fact.indirection.checked_sub(end.indirection)?;
        let mut value = Fact { indirection, ..Fact::of(end.storage) };
        match end.span {
            Some(span) if end.storage == fact.storage => {
                let held = fact.part.map_or(span, |part| part.moved(span.start));
                value.part = Some(held.common(Bits::first(size))?).filter(|it| it.len() < size);
                Some(value)
            }
            _ => (self.overlap(fact.storage, end.storage)
                || self.is_alias(function, fact, end.storage))
            .then_some(value),
        }
    }

    /// The reverse: the fact at an end for a part of a transfer's value.
    pub(super) fn depart(
        &self,
        function: FunctionId,
        value: Fact,
        end: &End,
        size: i32,
    ) -> Option<Fact> {
        let indirection =
            Some(value.indirection + end.indirection).filter(|&it| it <= MAX_INDIRECTION)?;
        let mut fact = Fact { indirection, ..Fact::of(end.storage) };
        if let Some(span) = end.span {
            let part = value.part.unwrap_or(Bits::first(size)).common(span)?.moved(-span.start);
            let is_divided = match end.storage {
                Storage::Frame(slot) if self.is_slot(function, slot) => {
                    span.len() <= 8 * MAX_DIVIDED
                }
                Storage::Frame(_) | Storage::Shared(_) => span.len() <= MAX_DIVIDED,
                _ => part.end <= MAX_DIVIDED,
            };
            // Text is wherever a pointer to its start says, so no part of it is known.
            let is_text = self.is_text() && indirection == 0 && span.len() > size;
            fact.part = (is_divided && !is_text && part.len() < span.len()).then_some(part);
        }
        Some(fact)
    }

    /// Whether a transfer with these targets leaves nothing of the fact.
    pub(super) fn overwrites(targets: &[End], fact: Fact) -> bool {
        targets.iter().any(|end| end.is_whole && end.storage == fact.storage)
    }

    /// Whether the search can take the fact out of its frame.
    pub(crate) fn outlasts_frame(&self, function: FunctionId, fact: Fact) -> bool {
        match fact.storage {
            Storage::Frame(variable) => self.is_slot(function, variable),
            Storage::Register(_) => false,
            _ => true,
        }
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
    /// The transfers that may have to do with a slot or shared memory.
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

/// Where a walk starts.
#[derive(Clone, Copy)]
enum Place {
    /// In a node, between the earlier times and this one.
    Within(Symbol, Time),
    Vertex(Vertex),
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
            Storage::Frame(slot) if values.is_slot(point.function, slot) => {
                &values.frame(point.function).behind[slot as usize].0[..]
            }
            Storage::Shared(variable) if flow.memory.thread_private.contains(variable) => return,
            storage if storage.is_shared() => &[storage],
            _ => return,
        };
        if flow.graph.node_at(point).is_some_and(|node| flow.company(node) != Company::Nobody) {
            shared.iter().for_each(|&storage| self.go_anywhere(storage, fact));
        }
    }

    /// Takes a fact past all code that has nothing to do with it.
    fn walk(&mut self, fact: Fact, from: Place) {
        let (values, graph) = (self.values, self.graph);
        let function = match from {
            Place::Within(symbol, _) => values.flow.graph.function_of(symbol),
            Place::Vertex(vertex) => values.flow.graph.instances[graph.instance(vertex)].function,
        };
        let in_memory = self.mentions_in_memory(function, fact);
        let mentions = in_memory.as_deref().unwrap_or_else(|| self.mentions(function, fact));
        let transfers = &values.body(function).transfers;
        let is_forward = self.is_forward;
        let next_mention = |times: Range<Time>| {
            let time_of = |&id: &u32| transfers[id as usize].time;
            let next = match is_forward {
                true => mentions.get(mentions.partition_point(|it| time_of(it) < times.start)),
                false => mentions[..mentions.partition_point(|it| time_of(it) < times.end)].last(),
            };
            next.map(time_of).filter(|time| times.contains(time))
        };
        let first = match from {
            Place::Vertex(vertex) => vertex,
            Place::Within(symbol, time) => {
                let Range { start, end } = self.times(symbol);
                match next_mention(if is_forward { time..end } else { start..time }) {
                    // A register has one definition, so there is no work to be shared.
                    Some(time) if !is_forward && matches!(fact.storage, Storage::Register(_)) => {
                        return self.at(fact, symbol, time);
                    }
                    Some(time) => return self.swap(fact, Site::At(symbol, time)),
                    None if self.is_spent(function, fact, mentions, time) => return,
                    None => graph.beyond(symbol),
                }
            }
        };
        self.walks += 1;
        let mut pending = vec![first];
        while let Some(vertex) = pending.pop() {
            if std::mem::replace(&mut self.passed[vertex.index()], self.walks) == self.walks {
                continue;
            }
            self.work += 1;
            if graph.is_boundary(vertex) {
                self.reach_boundary(function, fact, vertex);
            }
            let is_own = matches!(from, Place::Vertex(own) if own == vertex);
            if graph.outgoing(vertex).len() > MAX_EDGES_PASSED && !is_own {
                self.swap(fact, Site::Vertex(vertex));
                continue;
            }
            for id in graph.outgoing(vertex) {
                let edge = graph.edge(id);
                let stops = match edge.kind {
                    EdgeKind::Jump => false,
                    EdgeKind::Run(symbol) => next_mention(self.times(symbol))
                        .inspect(|&time| self.swap(fact, Site::At(symbol, time)))
                        .is_some(),
                    EdgeKind::Call { invocation, start, .. } => {
                        self.call(fact, id, invocation, start)
                    }
                };
                pending.extend(edge.to.filter(|_| !stops));
            }
        }
    }

    /// Whether a register is past its last use, as far as that is plain to see.
    fn is_spent(&mut self, function: FunctionId, fact: Fact, mentions: &[u32], now: Time) -> bool {
        let (Storage::Register(register), true) = (fact.storage, self.is_forward) else {
            return false;
        };
        let (flow, transfers) = (self.values.flow, &self.values.body(function).transfers);
        let lifetimes = self.lifetimes.entry(function).or_insert_with(|| lifetimes(flow, function));
        // A model may use an argument that none of its instructions has.
        lifetimes[register].last_use.is_some()
            && mentions.last().is_none_or(|&it| transfers[it as usize].time < now)
    }

    fn mentions(&self, function: FunctionId, fact: Fact) -> &'v [u32] {
        let body = self.values.body(function);
        if fact.storage.is_in_transit() { &body.at_boundaries } else { body.mentions(fact.storage) }
    }

    /// `None` unless the fact is about a slot or shared memory, which may go by other names.
    fn mentions_in_memory(&mut self, function: FunctionId, fact: Fact) -> Option<Rc<[u32]>> {
        let (values, is_forward) = (self.values, self.is_forward);
        if !fact.storage.is_shared()
            && !matches!(fact.storage, Storage::Frame(it) if values.is_slot(function, it))
        {
            return None;
        }
        let body = values.body(function);
        let is_it = |end: &End| {
            values.overlap(fact.storage, end.storage)
                || values.is_alias(function, fact, end.storage)
        };
        let mentions_it = |&id: &u32| {
            let transfer = &body.transfers[id as usize];
            body.near_and_far(transfer, is_forward)[0].iter().any(is_it)
                || Values::overwrites(body.targets(transfer), fact)
        };
        let known =
            self.mentions.entry((function, fact.storage, fact.is_bound)).or_insert_with(|| {
                self.work += body.in_memory.len();
                body.in_memory.iter().copied().filter(mentions_it).collect()
            });
        Some(Rc::clone(known))
    }

    /// Applies the transfers of one time to a fact.
    fn at(&mut self, fact: Fact, symbol: Symbol, time: Time) {
        let (values, function) = (self.values, self.values.flow.graph.function_of(symbol));
        let in_memory = self.mentions_in_memory(function, fact);
        let mentions = in_memory.as_deref().unwrap_or_else(|| self.mentions(function, fact));
        let (body, mut lasts) = (values.body(function), !fact.storage.is_in_transit());
        let first = mentions.partition_point(|&id| body.transfers[id as usize].time < time);
        for &id in
            mentions[first..].iter().take_while(|&&id| body.transfers[id as usize].time == time)
        {
            let transfer = &body.transfers[id as usize];
            for end in body.near_and_far(transfer, self.is_forward)[0] {
                if let Some(value) = values.arrive(function, fact, end, transfer.size)
                    && transfer.carries[usize::from(value.indirection > 0)]
                {
                    self.swap(value, Site::Step(symbol, id));
                }
            }
            lasts &= !Values::overwrites(body.targets(transfer), fact);
        }
        if lasts {
            self.walk(
                fact,
                Place::Within(symbol, if self.is_forward { time.next() } else { time }),
            );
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

    /// Says whether a walk ends at this call.
    fn call(&mut self, fact: Fact, id: EdgeId, invocation: InvocationId, start: Vertex) -> bool {
        let (values, flow) = (self.values, self.values.flow);
        let call = flow.graph.invocations[invocation].call;
        if fact.storage.is_in_transit() {
            if (fact.storage == Storage::Result) != self.is_forward {
                self.push(fact, Site::Vertex(start), Site::Waiting(id, None));
            }
            return true;
        }
        self.work += usize::from(fact.storage.is_shared()) * flow.memory.bindings(call).len();
        let enters = !values.enter(call, fact, self.is_forward).names.is_empty();
        if enters {
            self.swap(fact, Site::Call(id));
        }
        enters
    }

    /// Takes a fact in memory into a call, and past it.
    fn enter(&mut self, fact: Fact, id: EdgeId) {
        let (values, flow) = (self.values, self.values.flow);
        let EdgeKind::Call { invocation, start, .. } = self.graph.edge(id).kind else { return };
        let call = flow.graph.invocations[invocation].call;
        let entering = values.enter(call, fact, self.is_forward);
        let edge = flow.memory.calls.edges[call];
        let callee = &flow.program.functions[edge.callee];
        if !self.is_forward && callee.routine.is_none() && !values.is_dispatcher(edge.callee) {
            self.swap(fact, Site::Origin(edge.site, ValueOrigin::External));
        }
        let mut entered = entering.is_handed_over.then(|| self.control(fact));
        for name in entering.names {
            if !self.is_settled(name) {
                self.push(name, Site::Vertex(start), Site::Waiting(id, entered.take()));
            }
        }
        if let Some(to) = self.graph.edge(id).to.filter(|_| !entering.is_handed_over) {
            self.swap(fact, Site::Vertex(to));
        }
    }

    fn reach_boundary(&mut self, function: FunctionId, fact: Fact, boundary: Vertex) {
        if function == self.values.flow.root {
            self.values.variables(fact.storage).iter().for_each(|it| self.initial(it));
        } else if self.values.outlasts_frame(function, fact) {
            let control = Control::new(self.facts.number((fact, Some(boundary))));
            self.successors.push(Successor::Pop(control));
        }
    }

    fn initial(&mut self, variable: u32) {
        let owner = self.values.flow.memory.shared.get(variable as usize).map(|it| it.owner);
        if !self.is_forward && matches!(owner, Some(Owner::Global(_))) {
            self.swap(Fact::of(Storage::Shared(variable)), Site::Initial);
        }
    }

    /// A fact has left the frame that the search started in, and so goes to each of its callers.
    fn leave_outermost(&mut self, fact: Fact, boundary: Vertex, frame: Option<u32>) {
        let callers: Vec<(InvocationId, Option<u32>)> = match frame {
            Some(frame) => {
                let links = self.links_by_inner.of(frame as usize).iter();
                let links = links.map(|&link| self.stacks.links[link as usize]);
                links.map(|link| (link.invocation, Some(link.outer))).collect()
            }
            None => {
                let all = self.values.flow.invocations_of(self.graph.instance(boundary));
                all.map(|invocation| (invocation, None)).collect()
            }
        };
        for (invocation, outer) in callers {
            for edge in self.graph.edges_of(invocation) {
                self.resume((fact, boundary), edge, None, Some(self.state(outer)));
            }
        }
    }

    /// A fact has left a callee. `below` is the rest of the stack, unless that stays as it is.
    fn resume(
        &mut self,
        (fact, boundary): (Fact, Vertex),
        id: EdgeId,
        entered: Option<Control>,
        below: Option<State>,
    ) {
        let (values, flow, edge) = (self.values, self.values.flow, self.graph.edge(id));
        let (EdgeKind::Call { invocation, end, .. }, Some(to)) = (edge.kind, edge.to) else {
            return;
        };
        let call = flow.graph.invocations[invocation].call;
        let site = flow.memory.calls.edges[call].site;
        if end != Some(boundary) {
        } else if fact.is_bound {
            entered.inspect(|it| self.go_on(self.facts.all[it.index()].0, to, below));
        } else if fact.storage == Storage::Control {
            let (instance, code) =
                (self.graph.instance(to), &flow.program.functions[site.function]);
            self.go(fact, Site::Block(instance, block_of(code, site.instruction)), below);
            self.branches_at(instance, site.instruction, below);
        } else {
            for name in values.leave(call, fact, self.is_forward) {
                match name.storage {
                    Storage::Origin(origin) => self.swap(name, Site::Origin(site, origin)),
                    _ => self.go_on(name, to, below),
                }
            }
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

    /// Backwards: the branches that decide whether a block runs, in its own frame and below.
    fn deciding(&mut self, instance: InstanceId, block: BlockId) {
        let flow = self.values.flow;
        let function = flow.graph.instances[instance].function;
        for &branch in self.dependences(function).of(block.index()) {
            let last = last_of(&flow.program.functions[function], BlockId::from_raw(branch));
            self.branches_at(instance, last, None);
        }
        self.reach_boundary(
            function,
            Fact::of(Storage::Control),
            Supergraph::entry(flow, instance),
        );
    }

    /// Steps to the instruction if it is a branch, or a call through a pointer.
    fn branches_at(&mut self, instance: InstanceId, here: InstructionId, below: Option<State>) {
        let body = self.values.body(self.values.flow.graph.instances[instance].function);
        let is_branch = |&id: &u32| body.transfers[id as usize].movement == Movement::Branch;
        for id in body.during(Time::of(here)..Time::before(here + 1)).filter(is_branch) {
            for symbol in self.copies(instance, here) {
                self.go(Fact::of(Storage::Control), Site::Step(symbol, id), below);
            }
        }
    }

    /// Forwards: the code that a branch, or the pointer of a call, decides on.
    fn decided_by(&mut self, instance: InstanceId, branch: InstructionId) {
        let function = self.values.flow.graph.instances[instance].function;
        let code = &self.values.flow.program.functions[function];
        if let Op::Call(_) = code.instructions[branch].op {
            return self.callees_of(instance, branch);
        }
        for &block in self.dependences(function).of(block_of(code, branch).index()) {
            self.swap(Fact::of(Storage::Control), Site::Block(instance, BlockId::from_raw(block)));
        }
    }

    /// Forwards: all that a block does, and the phis that tell whether it has run.
    fn all_of(&mut self, instance: InstanceId, block: BlockId) {
        let function = self.values.flow.graph.instances[instance].function;
        let (body, code) =
            (self.values.body(function), &self.values.flow.program.functions[function]);
        let is_phi = |&here: &usize| matches!(code.instructions[here].op, Op::Phi(_));
        let next = code.instructions[last_of(code, block)].op.targets().iter();
        let phis = next.flat_map(|&next| code.block_range(next).take_while(is_phi));
        for here in code.block_range(block).chain(phis).map(InstructionId::new) {
            for id in body.during(Time::before(here)..Time::before(here + 1)) {
                let transfer = &body.transfers[id as usize];
                let has_value =
                    !body.targets(transfer).is_empty() && !body.sources(transfer).is_empty();
                if has_value && transfer.movement != Movement::Create {
                    for symbol in self.copies(instance, here) {
                        self.swap(Fact::of(Storage::Control), Site::Step(symbol, id));
                    }
                }
            }
            if let Op::Call(_) = code.instructions[here].op {
                self.callees_of(instance, here);
            }
        }
        // A callee runs as a whole or not at all, so its entry stands for every block.
        for other in code.blocks.indices().filter(|_| block.index() == 0) {
            self.swap(Fact::of(Storage::Control), Site::Block(instance, other));
        }
    }

    fn callees_of(&mut self, instance: InstanceId, instruction: InstructionId) {
        let flow = self.values.flow;
        let site = Point { function: flow.graph.instances[instance].function, instruction };
        for id in flow.memory.calls.calls_at(site).flat_map(|call| flow.invocations_by(call)) {
            let invocation = &flow.graph.invocations[id];
            for edge in self.graph.edges_of(id).filter(|_| invocation.caller == instance) {
                let entry = Site::Block(invocation.callee, BlockId::new(0));
                self.push(Fact::of(Storage::Control), entry, Site::Waiting(edge, None));
            }
        }
    }

    fn dependences(&mut self, function: FunctionId) -> Rc<Adjacency> {
        let (code, is_forward) = (&self.values.flow.program.functions[function], self.is_forward);
        Rc::clone(
            self.dependences
                .entry(function)
                .or_insert_with(|| dependences(code, is_forward).into()),
        )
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

    fn times(&self, symbol: Symbol) -> Range<Time> {
        let graph = &self.values.flow.graph;
        let instructions = &graph.nodes[graph.node_of(symbol)].instructions;
        Time::before(instructions.start)..Time::before(instructions.end)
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
