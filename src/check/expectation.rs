//! Statements about an answer: a fact is in it, or is not.

use super::hidden_locals::refuse_hidden_local;
use super::{Finding, Rule};
use crate::analyzer::{Analyzer, Kind, Results};
use crate::query::{
    Answer, Explanation, Fact, Occurring, PathStep, Position, QueryError, StepKind, Why,
};

#[derive(Clone, Debug)]
pub(crate) struct Expectation {
    pub fact: String,
    pub is_wanted: bool,
}

impl Expectation {
    pub(crate) fn list(wanted: &[String], unwanted: &[String]) -> Vec<Self> {
        let each = |facts: &[String], is_wanted| -> Vec<Self> {
            facts.iter().map(|fact| Self { fact: fact.trim().to_owned(), is_wanted }).collect()
        };
        [each(wanted, true), each(unwanted, false)].concat()
    }

    /// Refuses a misspelt name, and one that no answer for these stacks could hold.
    pub(crate) fn check_names(
        &self,
        analyzer: &Analyzer,
        (kind, results): (Kind, &Results),
        (stack, stacks): (&str, &Occurring),
    ) -> Result<(), QueryError> {
        let is_operator = |character| "+-*/%<>&|^~".contains(character);
        let name = if kind == Kind::Constants { self.name_and_value().0 } else { &self.fact };
        if let Err(unknown) = analyzer.check_variable(name) {
            match kind {
                Kind::Available | Kind::Busy if name.contains(is_operator) => {
                    results.check_expression(name)
                }
                Kind::Constants if name.contains('=') => Err(QueryError::Unknown(format!(
                    "`{name}` has no integer after its `=`; write it as `depth=-1` or `mask=0xff`"
                ))),
                _ => Err(unknown),
            }?;
        }
        let paths = name.replace("->", ".");
        // Without debug information, a name begins with `%`.
        let operands = paths.split(|it| it != '%' && is_operator(it) || " ()".contains(it));
        operands
            .filter_map(|operand| operand.split(['.', '[']).next())
            .try_for_each(|root| refuse_hidden_local(analyzer, root, stack, stacks))
    }

    pub(crate) fn is_met(&self, answer: &Answer) -> bool {
        let (name, value) = self.name_and_value();
        let answer = answer.clone().only([name]);
        // A value is that of one variable, and not of any of its fields.
        let fits = |fact: Fact| value.is_none() || (fact.name(), fact.value()) == (name, value);
        answer.facts().any(fits) == self.is_wanted
    }

    /// Takes `NAME=VALUE` apart. Anything else is all name.
    fn name_and_value(&self) -> (&str, Option<i128>) {
        let parts = self.fact.rsplit_once('=').and_then(|(name, number)| {
            let value = match number.trim().split_once("0x") {
                Some((sign @ ("" | "-"), digits)) => {
                    i128::from_str_radix(&format!("{sign}{digits}"), 16)
                }
                _ => number.trim().parse(),
            };
            Some((name.trim_end(), Some(value.ok()?)))
        });
        parts.unwrap_or((&self.fact, None))
    }

    /// The path that breaks it: the one behind an unwanted fact, or one on which a wanted
    /// variable's value is lost.
    pub(crate) fn path(&self, analyzer: &Analyzer, why: &Why, answer: &Answer) -> Vec<PathStep> {
        let found = match self.is_wanted {
            true => why.explain_loss(&self.fact),
            false => answer.clone().only([&self.fact]).facts().find_map(|fact| why.explain(&fact)),
        };
        let Some(Explanation { stack, mut path }) = found else { return Vec::new() };
        for step in path.iter_mut().filter(|step| step.kind == StepKind::Point) {
            step.note += &format!(", for the stack `{}`", analyzer.stack_text(&stack));
        }
        path
    }

    /// What to report if it is not met. `holds` completes "`x` is ...".
    pub(crate) fn failure(
        &self,
        analyzer: &Analyzer,
        stack: &str,
        stacks: &Occurring,
        holds: &str,
    ) -> Finding {
        let (fact, value) = self.name_and_value();
        let holds = value.map_or(holds.to_owned(), |value| format!("the constant {value}"));
        let (is, expected) = if self.is_wanted { ("is not", "to be") } else { ("is", "not to be") };
        let top = stacks.tops.first().map(|&(point, _)| Position::of(analyzer.program(), point));
        Finding {
            rule: Rule::Expectation,
            variable: self.fact.clone(),
            message: format!("`{fact}` {is} {holds} at `{stack}`, but is expected {expected}"),
            location: top.unwrap_or_default(),
            stack: stack.to_owned(),
            path: Vec::new(),
            fingerprint: String::new(),
        }
    }
}
