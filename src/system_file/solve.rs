//! Solves a saturated automaton in the algebra that the pushdown system's text file declares. A
//! trait object hides that algebra's type from the rest of `system_file`.

use super::answer::{Answer, Trace};
use super::automaton_listing::{Listing, Printed};
use super::configurations::Configurations;
use super::notation::{Notation, Weight};
use super::rules::Rules;
use super::{Question, QuestionError};
use crate::algebra::{FactSet, FlowAlgebra, KillGen, MayKillGen};
use crate::pushdown::{Automaton, Saturated, Solver};

/// [`Weights`] with the type of its algebra erased.
pub(super) trait Weighted {
    fn answer(
        &self,
        rules: &Rules,
        saturated: &Saturated,
        other_end: &Configurations,
        question: &Question,
    ) -> Result<Answer, QuestionError>;
}

pub(super) struct Weights<'a, N: Notation<'a>> {
    pub(super) notation: N,
    pub(super) of_rules: Vec<Weight<'a, N>>,
}

impl<'a, N: Notation<'a>> Weighted for Weights<'a, N> {
    fn answer(
        &self,
        rules: &Rules,
        saturated: &Saturated,
        other_end: &Configurations,
        question: &Question,
    ) -> Result<Answer, QuestionError> {
        let Self { notation, of_rules } = self;
        let trace = |fact| self.trace(rules, saturated, &other_end.automaton, fact);
        let why = question.why.map(trace).transpose()?;

        let algebra = notation.algebra();
        let solver = question.solver.unwrap_or(Solver::best_for(&algebra));
        let solution = saturated.solve(&algebra, of_rules, solver)?;
        let weight = saturated.weight_of_set(&algebra, &solution, &other_end.automaton);
        let print =
            |weight: &_| Printed { text: notation.text(weight), json: notation.json(weight) };
        let automaton = question.automaton.then(|| {
            Listing::new(rules, &other_end.extra_symbols, saturated, |id| {
                print(solution.weight(id))
            })
        });
        Ok(Answer { weight: weight.as_ref().map(print), why, automaton })
    }
}

impl<'a, N: Notation<'a>> Weights<'a, N> {
    /// Finds a shortest path that generates `fact`, or a shortest path overall if `fact` is `None`.
    fn trace(
        &self,
        rules: &Rules,
        saturated: &Saturated,
        other_end: &Automaton,
        fact: Option<&str>,
    ) -> Result<Trace, QuestionError> {
        // Track only the one fact. A path kills, keeps or generates it, so each transition needs at
        // most three shortest paths, one for each of these weights.
        let algebra = MayKillGen::new(1);
        let narrowed = match fact {
            None => vec![algebra.one(); self.of_rules.len()],
            Some(name) => self.effects_on(name)?,
        };
        let paths = saturated.paths(&algebra, &narrowed)?;
        let shows = |weight: &KillGen| fact.is_none() || weight.generated().contains(0);
        Ok(Trace::new(rules, fact, paths.witness(&algebra, other_end, shows)))
    }

    /// Each rule's kill/gen function, projected onto the named fact, which is renumbered to 0.
    fn effects_on(&self, name: &str) -> Result<Vec<KillGen>, QuestionError> {
        let Some((facts, weights)) = self.notation.kill_gen(&self.of_rules) else {
            let message = "only a kill/gen system has facts to trace; leave the name out";
            return Err(QuestionError::Fact(message.to_owned()));
        };
        let fact =
            facts.find(name).ok_or_else(|| QuestionError::Fact(facts.unknown("fact", name)))?;
        let only = |set: &FactSet| set.contains(fact).then_some(0).into_iter().collect();
        Ok(weights
            .iter()
            .map(|all| KillGen::new(only(all.killed()), only(all.generated())))
            .collect())
    }
}
