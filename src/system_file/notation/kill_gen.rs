//! Weights on named facts: `kill x y gen z`, and for relations also `flow x->y`.

use std::collections::BTreeMap;

use serde_json::{Value, json};
use smallvec::SmallVec;

use super::{Fault, IDENTITY, Names, Notation, Scanner, spaced};
use crate::algebra::{FactSet, FlowAlgebra, KillGen, Relation, Relations};

const KILL: &str = "kill";
const GEN: &str = "gen";
const FLOW: &str = "flow";

/// The `kill`, `gen` and `flow` clauses of one weight. They apply simultaneously, in any order.
#[derive(Default)]
struct Clauses {
    killed: SmallVec<[u32; 8]>,
    generated: SmallVec<[u32; 8]>,
    flows: Vec<(u32, u32)>,
}

impl Clauses {
    fn parse<'a>(
        line: &mut Scanner<'a>,
        facts: &mut Names<'a>,
        keywords: &[&'static str],
    ) -> Result<Self, Fault> {
        let mut clauses = Self::default();
        if line.eat_word(IDENTITY) {
            return Ok(clauses);
        }
        let mut clause = None;
        while !line.at_end() {
            let start = *line;
            match (line.name("a fact"), clause) {
                (Ok(word), _) if keywords.contains(&word) => clause = Some(word),
                (_, None) => return Err(start.expected(&format!("`{}`", keywords.join("` or `")))),
                (name, Some(KILL)) => clauses.killed.push(facts.add(name?)),
                (name, Some(GEN)) => clauses.generated.push(facts.add(name?)),
                (name, Some(_)) => {
                    let source = facts.add(name?);
                    line.expect("->")?;
                    clauses.flows.push((source, facts.add(line.name("a fact")?)));
                }
            }
            line.eat(",");
        }
        Ok(clauses)
    }
}

fn clause<S: std::borrow::Borrow<str>>(keyword: &str, items: &[S]) -> Option<String> {
    (!items.is_empty()).then(|| format!("{keyword} {}", items.join(" ")))
}

pub(crate) struct KillGenNotation<'a, A> {
    facts: Names<'a>,
    algebra: fn(u32) -> A,
}

impl<A> KillGenNotation<'_, A> {
    pub(crate) fn new(algebra: fn(u32) -> A) -> Self {
        Self { facts: Names::default(), algebra }
    }
}

impl<'a, A: FlowAlgebra<Weight = KillGen>> Notation<'a> for KillGenNotation<'a, A> {
    type Algebra = A;

    fn algebra(&self) -> A {
        (self.algebra)(self.facts.count())
    }

    fn parse(&mut self, line: &mut Scanner<'a>) -> Result<KillGen, Fault> {
        let Clauses { killed, generated, .. } =
            Clauses::parse(line, &mut self.facts, &[KILL, GEN])?;
        Ok(KillGen::new(killed.into_iter().collect(), generated.into_iter().collect()))
    }

    fn text(&self, weight: &KillGen) -> String {
        let killed = clause(KILL, &self.facts.sorted(weight.killed()));
        spaced(killed.into_iter().chain(clause(GEN, &self.facts.sorted(weight.generated()))))
    }

    fn json(&self, weight: &KillGen) -> Value {
        json!({KILL: self.facts.sorted(weight.killed()), GEN: self.facts.sorted(weight.generated())})
    }

    fn kill_gen<'b>(&self, weights: &'b [KillGen]) -> Option<(&Names<'a>, &'b [KillGen])> {
        Some((&self.facts, weights))
    }
}

#[derive(Default)]
pub(crate) struct RelationNotation<'a> {
    facts: Names<'a>,
}

impl<'a> RelationNotation<'a> {
    /// The facts that the weight kills, and its flows `x->y` between distinct facts.
    fn killed_and_flows(&self, weight: &Relation) -> (Vec<&'a str>, Vec<[&'a str; 2]>) {
        let lost = |&(fact, image): &(u32, &FactSet)| {
            !image.contains(fact) && !weight.generated().contains(fact)
        };
        let killed = weight.images().filter(lost).map(|(fact, _)| fact).collect();
        let pairs =
            weight.images().flat_map(|(fact, image)| image.iter().map(move |to| [fact, to]));
        let mut flows: Vec<_> = pairs
            .filter(|[from, to]| from != to)
            .map(|pair| pair.map(|fact| self.facts.name(fact)))
            .collect();
        flows.sort_unstable();
        (self.facts.sorted(&killed), flows)
    }
}

impl<'a> Notation<'a> for RelationNotation<'a> {
    type Algebra = Relations;

    fn algebra(&self) -> Relations {
        Relations::new(self.facts.count())
    }

    fn parse(&mut self, line: &mut Scanner<'a>) -> Result<Relation, Fault> {
        let clauses = Clauses::parse(line, &mut self.facts, &[KILL, GEN, FLOW])?;
        let mut images: BTreeMap<u32, FactSet> =
            clauses.killed.into_iter().map(|fact| (fact, FactSet::new())).collect();
        for (source, target) in clauses.flows {
            images.entry(source).or_insert_with(|| FactSet::from_iter([source])).insert(target);
        }
        Ok(Relation::new(clauses.generated.into_iter().collect(), images))
    }

    fn text(&self, weight: &Relation) -> String {
        let (killed, flows) = self.killed_and_flows(weight);
        let flows: Vec<String> = flows.iter().map(|pair| pair.join("->")).collect();
        let generated = self.facts.sorted(weight.generated());
        spaced(
            [clause(KILL, &killed), clause(GEN, &generated), clause(FLOW, &flows)]
                .into_iter()
                .flatten(),
        )
    }

    fn json(&self, weight: &Relation) -> Value {
        let (killed, flows) = self.killed_and_flows(weight);
        json!({KILL: killed, GEN: self.facts.sorted(weight.generated()), FLOW: flows})
    }
}
