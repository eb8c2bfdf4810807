//! Answers `pdsan points-to` through the interface of the dataflow analyses.
//!
//! Points-to is solved before any query. A call stack refines it by telling which arguments the
//! parameters received. A fact is a (pointer, target) pair, numbered when it is first found.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use rustc_hash::FxHashMap;

use super::expression::{Evaluator, referents_of_variable};
use super::stack_graph::StackGraph;
use super::stack_weights::{Evaluate, FrameFacts, NumberedFacts};
use crate::algebra::FactSet;
use crate::analyses::{
    Description, Detail, Details, Flow, Listings, Rendering, Scope, Subject, Universe,
};
use crate::memory::{CallId, Locator, Owner, Referent, Variable};
use crate::program::{FunctionId, Point};
use crate::pushdown::{Saturated, TransitionId};

pub(crate) const DESCRIPTION: Description = Description {
    name: "points-to",
    title: "Targets of pointers",
    subject: "pointer",
    holds: "pointed to",
    is_must: false,
    examples: &[
        "--at parse.c:42 --var 'node->next'",
        "--stack main,...,send --var buffer --expect-not secret",
    ],
};

pub(crate) struct Pointers<'f> {
    flow: &'f Flow,
    listings: Listings<'f>,
    of_globals: std::sync::OnceLock<FactSet>,
    table: Mutex<Table>,
}

#[derive(Default)]
struct Table {
    /// For each fact, the pointer's number and the target.
    facts: Vec<(u32, Referent)>,
    numbers: FxHashMap<(u32, Referent), u32>,
    /// The queried expressions, such as `p->next`. As pointers, they are numbered after all globals
    /// and heap objects.
    expressions: Vec<String>,
}

impl<'f> Pointers<'f> {
    pub(crate) fn new(flow: &'f Flow) -> Self {
        Self {
            flow,
            listings: Listings::new(&flow.program, &flow.memory),
            of_globals: Default::default(),
            table: Mutex::default(),
        }
    }

    /// Builds one fact for each target of each expression.
    pub(crate) fn of_expressions<'t>(
        &self,
        all: impl IntoIterator<Item = (&'t str, Vec<Referent>)>,
    ) -> NumberedFacts {
        let (mut shared, mut table) = (FactSet::new(), self.table());
        for (text, referents) in all {
            let position =
                table.expressions.iter().position(|known| known == text).unwrap_or_else(|| {
                    table.expressions.push(text.to_owned());
                    table.expressions.len() - 1
                });
            shared.union_with(
                &table.number((self.flow.memory.shared.len() + position) as u32, referents),
            );
        }
        NumberedFacts { shared, frames: Vec::new() }
    }

    fn table(&self) -> MutexGuard<'_, Table> {
        self.table.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The facts about a frame's pointer variables, or about global pointers if `frame` is `None`.
    fn of_variables(&self, locator: &Locator, frame: Option<(u32, Point)>) -> FactSet {
        let Flow { program, memory, .. } = self.flow;
        let (universe, variables) = match frame {
            Some((_, point)) => {
                (Universe::Frame(point.function), &memory.frames[point.function].variables)
            }
            None => (Universe::Shared, &memory.shared),
        };
        let is_pointer = |variable: &Variable| {
            let ty = || memory.name(program, variable)?.ty;
            (frame.is_some() || matches!(variable.owner, Owner::Global(_)))
                && ty().is_some_and(|ty| program.types[ty].is_pointer())
        };
        let pointers =
            variables.iter().zip(0..).filter(|it| is_pointer(it.0)).map(|it| it.1).collect();
        let mut facts = FactSet::new();
        for subject in self.listings.of(universe).subjects(&pointers).iter() {
            let name = self.listings.subject(universe, subject).name;
            let referents = referents_of_variable(locator, frame, &name);
            facts.union_with(&self.table().number(subject, referents));
        }
        facts
    }

    fn numbered(
        &self,
        locator: &Locator,
        frames: impl IntoIterator<Item = (u32, Point)>,
    ) -> NumberedFacts {
        let mut of_function = BTreeMap::<FunctionId, FactSet>::new();
        for frame in frames {
            let facts = self.of_variables(locator, Some(frame));
            of_function.entry(frame.1.function).or_default().union_with(&facts);
        }
        let frames = of_function.into_iter().map(|(function, facts)| FrameFacts {
            function,
            facts,
            shared: FactSet::new(),
        });
        NumberedFacts {
            shared: self.of_globals.get_or_init(|| self.of_variables(locator, None)).clone(),
            frames: frames.collect(),
        }
    }
}

impl Table {
    fn number(&mut self, subject: u32, referents: Vec<Referent>) -> FactSet {
        let number = |referent| {
            *self.numbers.entry((subject, referent)).or_insert_with_key(|&fact| {
                self.facts.push(fact);
                self.facts.len() as u32 - 1
            })
        };
        referents.into_iter().map(number).collect()
    }
}

impl Evaluate for Pointers<'_> {
    fn rendering(&self) -> &dyn Rendering {
        self
    }

    fn for_stacks(&self, stacks: &StackGraph) -> NumberedFacts {
        let tops = stacks.tops.iter().map(|&(point, frame)| (frame, point));
        let calls = &self.flow.memory.calls;
        let waiting = stacks.links.iter().map(|link| (link.outer, calls.edges[link.call].site));
        let mut named: Vec<_> =
            tops.chain(waiting).filter(|it| stacks.frames[it.0 as usize].step.is_named).collect();
        named.sort_unstable();
        named.dedup();
        Evaluator { flow: self.flow, stacks: Some(stacks) }
            .with_locator(|locator| self.numbered(locator, named))
    }

    fn in_any_context(&self, point: Point) -> NumberedFacts {
        Evaluator { flow: self.flow, stacks: None }
            .with_locator(|locator| self.numbered(locator, [(0, point)]))
    }

    fn called_by(&self, call: CallId) -> NumberedFacts {
        let Flow { program, memory, .. } = self.flow;
        let callers = |frame: u32| (frame == 0).then(|| vec![(1, call)]);
        let entry = self.flow.entry_point(memory.calls.edges[call].callee);
        self.numbered(&Locator { program, memory, callers: &callers }, [(0, entry)])
    }

    fn automaton(&self) -> &Saturated {
        &self.flow.post_star
    }

    /// Points-to does not use the automaton's weights, so no transition generates anything.
    fn generated_by(&self, _transition: TransitionId, _function: FunctionId) -> NumberedFacts {
        NumberedFacts::default()
    }
}

impl Rendering for Pointers<'_> {
    fn subjects(&self, _universe: Universe, facts: &FactSet) -> FactSet {
        let table = self.table();
        facts.iter().map(|fact| table.facts[fact as usize].0).collect()
    }

    fn subject(&self, universe: Universe, subject: u32) -> Subject<'_> {
        match (subject as usize)
            .checked_sub(self.flow.memory.shared.len())
            .filter(|_| universe == Universe::Shared)
        {
            Some(position) => undeclared(self.table().expressions[position].clone()),
            None => self.listings.subject(universe, subject),
        }
    }

    fn details(
        &self,
        _universe: Universe,
        subject: u32,
        facts: &FactSet,
        _shared: &FactSet,
    ) -> Details {
        let table = self.table();
        let own =
            facts.iter().map(|fact| table.facts[fact as usize]).filter(|fact| fact.0 == subject);
        Details::of(own.map(|fact| Detail::Target(fact.1)))
    }

    fn target(&self, referent: Referent) -> Option<(Subject<'_>, Option<Point>)> {
        let Flow { program, memory, .. } = self.flow;
        Some(match referent {
            Referent::Function(id) => {
                let function = &program.functions[id];
                let name = function
                    .routine
                    .map_or(function.synthetic_name(), |it| &program.routines[it].name)
                    .to_owned();
                (undeclared(name), None)
            }
            Referent::Memory(id, length) => {
                let subject =
                    self.listings.subject(id.0.map_or(Universe::Shared, Universe::Frame), id.1);
                let name = memory.name(program, memory.variable(id))?.shortened(length).to_string();
                let site = match memory.variable(id).owner {
                    Owner::Heap(site) => Some(site),
                    _ => None,
                };
                (Subject { name, ..subject }, site)
            }
        })
    }
}

fn undeclared<'a>(name: String) -> Subject<'a> {
    Subject { name, scope: Scope::Global, function: None, declared: None, operands: Vec::new() }
}
