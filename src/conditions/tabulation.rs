//! Finds the states of every function in every context, by tabulation (Sharir and Pnueli's
//! functional approach): a function is explored once for each state at its entry, callees first,
//! and its callers go on from each state at its exit.
//!
//! A *state* gives values to the terms that are tracked at one *run*, which is straight-line code
//! up to a call or jump. A state at the exit is an *outcome*, such as "returned 0".

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use super::abstract_code::{Call, Code, End};
use super::abstract_interpreter::{Facts, Interpreter, known};
use super::abstract_value::{Numbers, Signs, Value, ValueId, Values};
use super::aliasing::{Aliasing, Parameters};
use super::duplication_limits::{Budgets, Knowledge};
use super::relevant_terms::Relevance;
use super::specialised_cfg::{Edge, Instance, InstanceId, Outcomes, Vertex};
use super::term::{Root, TermId, Terms};
use super::trace_partitioning::{States, Valuation};
use crate::memory::CallId;
use crate::program::{FunctionId, Timing};

/// The maximum number of paths into which assignments such as `flag = a < b` may split one run.
const MAX_FORKS: usize = 4;

struct Tabulation<'a> {
    aliasing: &'a Aliasing<'a>,
    terms: &'a Terms,
    code: &'a IndexVec<FunctionId, Code>,
    relevance: &'a Relevance,
    budgets: &'a Budgets,
    values: Values,
    contexts: IndexVec<InstanceId, Context>,
    ids: FxHashMap<Entry, InstanceId>,
    functions: IndexVec<FunctionId, Copies>,
    /// The contexts being explored. A context waits for the callee contexts pushed after it.
    stack: Vec<InstanceId>,
}

/// A calling context: what is known at the function's entry.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Entry {
    function: FunctionId,
    values: Valuation,
    unaliased: Parameters,
}

struct Context {
    entry: Entry,
    progress: Progress,
}

enum Progress {
    New,
    /// The states found so far. `None` while the main loop of `explore` has taken them out.
    Started(Option<Box<States>>),
    Finished {
        /// The function's first context with an identical graph. Only that context stores `graph`.
        first_alike: InstanceId,
        graph: Option<Instance>,
        outcomes: Vec<Valuation>,
    },
}

#[derive(Clone, Default)]
struct Copies {
    /// How many contexts the function has for each kind of [`Knowledge`].
    contexts: [usize; 3],
    /// The finished contexts whose graphs differ from those of all earlier contexts.
    distinct: Vec<InstanceId>,
}

/// Working data for computing the outgoing edges of one state.
struct Step<'s> {
    function: FunctionId,
    unaliased: Parameters,
    run: usize,
    states: &'s mut States,
    edges: SmallVec<[Edge; 2]>,
}

/// Returns the specialised function copies reachable from `root`. The copy of `root` comes first.
pub(super) fn explore(
    aliasing: &Aliasing,
    terms: &Terms,
    code: &IndexVec<FunctionId, Code>,
    relevance: &Relevance,
    budgets: &Budgets,
    root: FunctionId,
) -> IndexVec<InstanceId, Instance> {
    let ((contexts, ids, stack), values) = (Default::default(), Values::new());
    let functions = index_vec![Copies::default(); code.len()];
    Tabulation {
        aliasing,
        terms,
        code,
        relevance,
        budgets,
        values,
        contexts,
        ids,
        functions,
        stack,
    }
    .explore(root)
}

impl Tabulation<'_> {
    fn explore(mut self, root: FunctionId) -> IndexVec<InstanceId, Instance> {
        let first = self.context(self.plain_entry(root));
        self.stack.push(first);
        while let Some(&id) = self.stack.last() {
            let mut states = match &mut self.contexts[id].progress {
                Progress::Finished { .. } => {
                    self.stack.pop();
                    continue;
                }
                Progress::Started(states) => {
                    states.take().expect("one context is worked on at a time")
                }
                Progress::New => self.start(id),
            };
            let depth = self.stack.len();
            while self.stack.len() == depth
                && let Some(state) = states.next()
            {
                self.step(id, &mut states, state);
            }
            self.contexts[id].progress = match self.stack.len() == depth {
                true => self.finish(id, &states),
                false => Progress::Started(Some(states)),
            };
        }
        self.collect(first)
    }

    fn start(&mut self, id: InstanceId) -> Box<States> {
        let Context { entry, progress } = &mut self.contexts[id];
        *progress = Progress::Started(None);
        let mut states = Box::new(States::new(self.code[entry.function].runs.len() + 1));
        states.arrive(&mut self.values, 0, entry.values.clone(), 1);
        states
    }

    /// Computes the state's outgoing edges, or pushes unexplored callees and requeues the state.
    fn step(&mut self, id: InstanceId, states: &mut States, state: u32) {
        let Entry { function, unaliased, .. } = self.contexts[id].entry;
        let run = states.all[state as usize].run as usize;
        let Some(own) = self.code[function].runs.get(run) else { return };
        let mut step = Step { function, unaliased, run, states, edges: SmallVec::new() };
        let (interpreter, mut facts) = (self.interpreter(&step), Facts::new());
        for (&term, &value) in
            interpreter.tracked.terms[run].iter().zip(&step.states.all[state as usize].values)
        {
            interpreter.set(&mut facts, term, value);
        }
        let paths = self.run_writes(&step, facts);
        if let End::Call(call) = &own.end {
            let callees: SmallVec<[_; 1]> =
                paths.iter().map(|facts| self.callees(&step, call, facts)).collect();
            let is_new = |&id: &InstanceId| matches!(self.contexts[id].progress, Progress::New);
            let depth = self.stack.len();
            self.stack.extend(callees.iter().flatten().map(|it| it.1).filter(is_new));
            if self.stack.len() > depth {
                return step.states.enqueue(state);
            }
            for (facts, callees) in paths.into_iter().zip(callees) {
                self.call(&mut step, call, facts, &callees);
            }
        } else {
            paths.into_iter().for_each(|facts| self.jump(&mut step, &own.end, facts));
        }
        step.states.all[state as usize].edges = step.edges;
    }

    /// Applies the run's writes to the facts. An assignment such as `flag = p != 0` splits the path
    /// in two if that correlates `flag` with another term, here `p`, that is tested later.
    fn run_writes(&mut self, step: &Step, facts: Facts) -> SmallVec<[Facts; 1]> {
        let (code, mut paths): (_, SmallVec<[Facts; 1]>) =
            (&self.code[step.function], smallvec![facts]);
        let mut interpreter = self.interpreter(step);
        let (tracked, successors) = (interpreter.tracked, code.successors.of(step.run));
        let is_wanted = |term: TermId| match code.runs[step.run].end {
            End::Return => tracked.at_exit().contains(&term),
            _ => successors.iter().any(|&it| tracked.terms[it as usize].contains(&term)),
        };
        for number in code.runs[step.run].writes.clone() {
            let (write, assignments) = (&code.writes[number].to, &tracked.assignments[number]);
            for index in 0..paths.len() {
                let choice =
                    assignments.iter().find_map(|it| interpreter.choice_in(&paths[index], it.1));
                if let Some(choice) = choice.filter(|_| paths.len() < MAX_FORKS) {
                    let mut sides = [0, 1].map(|_| paths[index].clone());
                    let are_possible = sides.iter_mut().zip(0..).all(|(facts, bit)| {
                        interpreter.assume(facts, choice, &Numbers::one(bit, 1))
                    });
                    let is_news = |fact: &(TermId, ValueId)| {
                        is_wanted(fact.0)
                            && !paths[index].contains(fact)
                            && !interpreter.changes(write, fact.0)
                    };
                    if are_possible && sides.iter().flatten().any(is_news) {
                        for (facts, bit) in sides.iter_mut().zip(0..) {
                            let value = interpreter.values.id(Value::number(bit, 1));
                            interpreter.set(facts, choice, value);
                        }
                        let [no, yes] = sides;
                        paths[index] = no;
                        paths.push(yes);
                    }
                }
            }
            for facts in paths.iter_mut().filter(|it| !it.is_empty() || !assignments.is_empty()) {
                interpreter.write(facts, write, assignments);
            }
        }
        paths
    }

    fn jump(&mut self, step: &mut Step, end: &End, mut facts: Facts) {
        let code = &self.code[step.function];
        let successors = code.successors.of(step.run);
        match *end {
            End::Jump => successors.iter().for_each(|&run| self.go(step, Edge::Next, run, &facts)),
            End::Throw | End::Call(_) => {
                let edges: [fn(u32) -> Edge; 2] = [Edge::Next, Edge::Landing];
                successors
                    .iter()
                    .zip(edges)
                    .for_each(|(&run, edge)| self.go(step, edge, run, &facts));
            }
            End::Branch(condition) => {
                for (&run, bit) in successors.iter().zip([1, 0]) {
                    self.go_if(step, (condition, &Numbers::one(bit, 1)), run, facts.clone());
                }
            }
            End::Switch { selector, ref cases, default } => {
                let bits = self.terms[selector].bits;
                for (place, &run) in successors.iter().enumerate() {
                    let points =
                        |values: &[u64]| values.iter().map(|&it| (it, it)).collect::<Vec<_>>();
                    let allowed = if place == default {
                        let others = cases.iter().enumerate().filter(|it| it.0 != place);
                        Numbers::new(bits, others.flat_map(|it| points(it.1))).complement()
                    } else {
                        Numbers::new(bits, points(&cases[place]))
                    };
                    self.go_if(step, (selector, &allowed), run, facts.clone());
                }
            }
            End::SetJump(result) => {
                let edges: [fn(u32) -> Edge; 2] = [Edge::Next, Edge::Jumped];
                for (edge, signs) in edges.into_iter().zip([Signs::ZERO, Signs::NOT_ZERO]) {
                    if result != TermId::OPAQUE {
                        let value = Value::of(Numbers::with_signs(signs, self.terms[result].bits));
                        let value = self.values.id(value);
                        self.interpreter(step).set(&mut facts, result, value);
                    }
                    self.go(step, edge, successors[0], &facts);
                    self.keep_what_lasts(step, &mut facts);
                }
            }
            End::Return => self.go(step, Edge::Next, code.runs.len() as u32, &facts),
        }
    }

    /// Keeps only the facts about terms that nothing writes after the function's first run. Those
    /// facts still hold when `setjmp` returns again, wherever the `longjmp` comes from.
    fn keep_what_lasts(&mut self, step: &Step, facts: &mut Facts) {
        let (code, interpreter) = (&self.code[step.function], self.interpreter(step));
        let later = code.writes[code.runs[0].writes.end..].iter().map(|write| &write.to);
        let by_calls = code.runs.iter().flat_map(|run| match &run.end {
            End::Call(call) => &call.writes[..],
            _ => &[],
        });
        let writes = later.chain(by_calls);
        facts.retain(|fact| !writes.clone().any(|write| interpreter.changes(write, fact.0)));
    }

    fn go_if(&mut self, step: &mut Step, test: (TermId, &Numbers), run: u32, mut facts: Facts) {
        if self.interpreter(step).assume(&mut facts, test.0, test.1) {
            self.go(step, Edge::Next, run, &facts);
        }
    }

    fn go(&mut self, step: &mut Step, edge: impl Fn(u32) -> Edge, run: u32, facts: &Facts) {
        let state = self.arrive(step, run, facts);
        step.edges.push(edge(state));
    }

    fn arrive(&mut self, step: &mut Step, run: u32, facts: &Facts) -> u32 {
        let terms = &self.relevance.functions[step.function].terms;
        let values = terms[run as usize].iter().map(|&term| known(facts, term)).collect();
        let is_exit = run as usize + 1 == terms.len();
        let budget = self.budgets.of_run(step.function, run as usize);
        let width = if is_exit { budget.outcomes } else { budget.states };
        step.states.arrive(&mut self.values, run, values, width)
    }

    /// The call's possible targets, each with the calling context that the caller's facts imply.
    fn callees(
        &mut self,
        step: &Step,
        call: &Call,
        facts: &Facts,
    ) -> SmallVec<[(CallId, InstanceId); 1]> {
        let (calls, relevance) = (&self.aliasing.memory.calls, self.relevance);
        let only = match self.interpreter(step).value(facts, call.callee) {
            Value::Function { id, .. } => call.edges().find(|&it| calls.edges[it].callee == id),
            _ => None,
        };
        let edges = call.edges().filter(|&edge| only.is_none_or(|only| only == edge));
        let contexts = edges.map(|edge| {
            let mut entry = self.plain_entry(calls.edges[edge].callee);
            entry.unaliased.0 |=
                call.unaliased(step.unaliased).0 & relevance.functions[entry.function].pointers.0;
            for &(place, term) in &relevance.calls[edge].inputs {
                entry.values[place] = self.interpreter(step).value_id(facts, term);
            }
            (edge, self.context_within_budget(entry))
        });
        contexts.collect()
    }

    fn call(
        &mut self,
        step: &mut Step,
        call: &Call,
        mut facts: Facts,
        callees: &[(CallId, InstanceId)],
    ) {
        let successors = self.code[step.function].successors.of(step.run);
        let interpreter = self.interpreter(step);
        facts.retain(|fact| !call.writes.iter().any(|write| interpreter.changes(write, fact.0)));
        if let Some(&landing) = successors.get(1) {
            self.go(step, Edge::Landing, landing, &facts);
        }
        step.edges.extend(
            callees.iter().map(|&(call, id)| Edge::Call { call, callee: self.first_alike(id) }),
        );
        if call.timing != Timing::Once || callees.is_empty() {
            return self.go(step, Edge::Next, successors[0], &facts);
        }
        for &(edge, id) in callees {
            let callee = self.first_alike(id);
            for (after, facts) in self.after_call(step, call, (edge, id), &facts) {
                let resume = |to| Edge::Resume { call: edge, callee, after, to };
                self.go(step, resume, successors[0], &facts);
            }
        }
    }

    /// The caller's facts after the call, for each outcome of the callee.
    fn after_call(
        &mut self,
        step: &Step,
        call: &Call,
        (edge, callee): (CallId, InstanceId),
        facts: &Facts,
    ) -> SmallVec<[(Outcomes, Facts); 2]> {
        let outputs = &self.relevance.calls[edge].outputs;
        let outcomes: SmallVec<[(Outcomes, Valuation); 2]> = match &self.contexts[callee].progress {
            Progress::Finished { outcomes, .. } => outcomes
                .iter()
                .zip(0..)
                .map(|(it, number)| (Outcomes::These(1 << number), it.clone()))
                .collect(),
            _ => self.outcomes_of_recursion(callee),
        };
        let interpreter = self.interpreter(step);
        let after = outcomes.into_iter().filter_map(|(outcomes, values)| {
            let mut facts = facts.clone();
            for &(place, cell) in outputs {
                if !call.writes.iter().any(|write| interpreter.moves(write, cell)) {
                    let value = interpreter
                        .value(&facts, cell)
                        .meet(interpreter.values.get(values[place]))?;
                    let value = interpreter.values.id(value);
                    interpreter.set(&mut facts, cell, value);
                }
            }
            Some((outcomes, facts))
        });
        after.collect()
    }

    /// The outcomes of a callee that is still being explored: one for each sign of its result.
    fn outcomes_of_recursion(
        &mut self,
        callee: InstanceId,
    ) -> SmallVec<[(Outcomes, Valuation); 2]> {
        let function = self.contexts[callee].entry.function;
        let terms = self.relevance.functions[function].at_exit();
        let unknown: Valuation = smallvec![ValueId::ANY; terms.len()];
        let Some(place) = self.place_of_result(function) else {
            return smallvec![(Outcomes::WithSigns(Signs::ALL.0), unknown)];
        };
        let classes =
            [Signs::ZERO, Signs::POSITIVE, Signs::NEGATIVE].into_iter().filter_map(|signs| {
                let (numbers, mut values) =
                    (Numbers::with_signs(signs, self.terms[terms[place]].bits), unknown.clone());
                values[place] = self.values.id(Value::Any.within(&numbers)?);
                Some((Outcomes::WithSigns(signs.0), values))
            });
        classes.collect()
    }

    fn place_of_result(&self, function: FunctionId) -> Option<usize> {
        let is_result =
            |&term: &TermId| self.terms.cell_of(term).is_some_and(|it| it.root == Root::Result);
        self.relevance.functions[function].at_exit().iter().position(is_result)
    }

    /// The context in which nothing is known of the arguments.
    fn plain_entry(&self, function: FunctionId) -> Entry {
        let tracked = &self.relevance.functions[function];
        let values = smallvec![ValueId::ANY; tracked.terms[0].len()];
        Entry { function, values, unaliased: tracked.always_unaliased }
    }

    /// Finds or creates the context for `entry`. If over budget, forgets argument values in stages.
    fn context_within_budget(&mut self, mut entry: Entry) -> InstanceId {
        if let Some(&known) = self.ids.get(&entry) {
            return known;
        }
        let (function, plain) = (entry.function, self.plain_entry(entry.function));
        let (runs, budget) = (self.code[function].runs.len(), self.budgets.of_function(function));
        let has_one_call = self.aliasing.memory.calls.calls_of(function).nth(1).is_none();
        let Copies { contexts, distinct } = &mut self.functions[function];
        for knowledge in Knowledge::ALL {
            for value in
                entry.values.iter_mut().filter(|it| !knowledge.takes_in(self.values.get(**it)))
            {
                *value = ValueId::ANY;
            }
            if entry == plain || self.ids.contains_key(&entry) {
                return self.context(entry);
            }
            let count = &mut contexts[knowledge as usize];
            // A function with one call site usually needs just one context, so always allow that.
            if budget.allows(knowledge, runs, *count, distinct.len())
                || has_one_call && *count == 0 && distinct.is_empty()
            {
                *count += 1;
                return self.context(entry);
            }
            entry.unaliased = plain.unaliased;
        }
        self.context(plain)
    }

    fn context(&mut self, entry: Entry) -> InstanceId {
        *self.ids.entry(entry).or_insert_with_key(|entry| {
            self.contexts.push(Context { entry: entry.clone(), progress: Progress::New })
        })
    }

    fn first_alike(&self, id: InstanceId) -> InstanceId {
        match self.contexts[id].progress {
            Progress::Finished { first_alike, .. } => first_alike,
            _ => id,
        }
    }

    fn graph(&self, id: InstanceId) -> Option<&Instance> {
        match &self.contexts[id].progress {
            Progress::Finished { graph, .. } => graph.as_ref(),
            _ => None,
        }
    }

    /// Builds and minimises a finished context's control-flow graph from its reachable states.
    fn finish(&mut self, id: InstanceId, states: &States) -> Progress {
        let function = self.contexts[id].entry.function;
        let (mut numbers, mut reached) = (vec![None; states.all.len()], vec![0]);
        let mut next = 0;
        while let Some(&state) = reached.get(next) {
            for mut edge in states.all[state as usize].edges.iter().copied() {
                let target = edge.target().map(|&mut to| states.current(to));
                reached.extend(target.filter(|&it| numbers[it as usize].replace(0).is_none()));
            }
            next += 1;
        }
        let state = |&id: &u32| &states.all[id as usize];
        reached.sort_by_key(|id| state(id).run);
        reached.iter().zip(0..).for_each(|(&id, number)| numbers[id as usize] = Some(number));
        let exit = self.code[function].runs.len() as u32;
        let (inner, exits) = reached.split_at(reached.partition_point(|id| state(id).run < exit));
        let (vertices, edges) = Default::default();
        let mut graph = Instance { function, vertices, edges, outcomes: exits.len() as u8 };
        for state in inner.iter().map(state) {
            let start = graph.edges.len() as u32;
            graph.edges.extend(state.edges.iter().copied().map(|mut edge| {
                let Some(to) = edge.target() else { return edge };
                *to = numbers[states.current(*to) as usize].unwrap_or_default();
                to.checked_sub(inner.len() as u32)
                    .map_or(edge, |it| Edge::Return { outcome: it as u8 })
            }));
            graph.vertices.push(Vertex { run: state.run, edges: start..graph.edges.len() as u32 });
        }
        let (graph, outcomes) =
            (graph.minimised(), exits.iter().map(|id| state(id).values.clone()).collect());
        let mut others = self.functions[function].distinct.iter();
        if let Some(&first_alike) = others.find(|&&other| self.graph(other) == Some(&graph)) {
            return Progress::Finished { first_alike, graph: None, outcomes };
        }
        self.functions[function].distinct.push(id);
        Progress::Finished { first_alike: id, graph: Some(graph), outcomes }
    }

    /// Renumbers the graphs reachable from `root`, and resolves the outcomes of recursive calls.
    fn collect(self, root: InstanceId) -> IndexVec<InstanceId, Instance> {
        let mut order: IndexVec<InstanceId, InstanceId> = index_vec![root];
        let mut numbers = FxHashMap::from_iter([(root, InstanceId::new(0))]);
        let mut instances = IndexVec::new();
        while let Some(&id) = order.get(instances.next_idx()) {
            let mut instance = self.graph(id).expect("every context is finished").clone();
            for edge in &mut instance.edges {
                if let Edge::Resume { callee, after, .. } = edge
                    && let Outcomes::WithSigns(signs) = *after
                {
                    *after = Outcomes::These(self.outcomes_with(*callee, Signs(signs)));
                }
                if let Edge::Call { callee, .. } | Edge::Resume { callee, .. } = edge {
                    let first = self.first_alike(*callee);
                    *callee = *numbers.entry(first).or_insert_with(|| order.push(first));
                }
            }
            instances.push(instance);
        }
        tracing::debug!(contexts = self.contexts.len(), instances = instances.len());
        instances
    }

    fn outcomes_with(&self, id: InstanceId, signs: Signs) -> u8 {
        let Context { entry, progress: Progress::Finished { outcomes, .. } } = &self.contexts[id]
        else {
            unreachable!("every context is finished")
        };
        let place = self.place_of_result(entry.function);
        let fits =
            |values: &Valuation| place.is_none_or(|it| self.values.signs(values[it]).meets(signs));
        outcomes.iter().zip(0..).filter(|it| fits(it.0)).map(|(_, number)| 1 << number).sum()
    }

    fn interpreter(&mut self, step: &Step) -> Interpreter<'_> {
        Interpreter {
            aliasing: self.aliasing,
            terms: self.terms,
            values: &mut self.values,
            tracked: &self.relevance.functions[step.function],
            unaliased: step.unaliased,
            raced: self.code[step.function].raced,
        }
    }
}
