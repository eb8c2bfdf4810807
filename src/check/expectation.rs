//! Checks `--expect` and `--expect-not`, and their equivalents in `pdsan.toml`. Each asserts that a
//! fact, such as `depth=0`, is (or is not) in an analysis's answer for a set of call stacks.

use std::path::Path;

use super::expectation_scope::refuse_hidden_local;
use super::finding::Finding;
use super::rule::Rule;
use crate::analyses::{Origin, is_or_is_in};
use crate::analyzer::{Analyzer, Kind, Results};
use crate::query::{
    Explain, Explanation, Fact, PathStep, Position, QueryError, StackGraph, StepKind, Tracer,
};

#[derive(Clone, Debug)]
pub(crate) struct Expectation {
    pub fact: String,
    pub is_wanted: bool,
}

/// The facts of an answer that an expectation is about.
pub(crate) struct Found<'a> {
    facts: Vec<Fact<'a>>,
    /// The queried call stacks. An answer lists a frame's locals only if the frame's `is_named`
    /// flag is set, so the flag has also been set on frames whose locals the expectation mentions.
    stacks: StackGraph,
}

/// The optional suffix after the variable or expression in an expected fact.
#[derive(Clone, Copy, PartialEq)]
enum Qualifier<'t> {
    None,
    /// A constant value, as in `depth=0`.
    Value(i128),
    /// The kind of a reaching definition, as in `size@uninitialized`.
    Origin(Origin),
    /// The line of a reaching definition, as in `size@list.c:12`. The file may be left out.
    Line(&'t str, u32),
}

impl Expectation {
    pub(crate) fn list(wanted: &[String], unwanted: &[String]) -> Vec<Self> {
        let each = |facts: &[String], is_wanted| -> Vec<Self> {
            facts.iter().map(|fact| Self { fact: fact.trim().to_owned(), is_wanted }).collect()
        };
        [each(wanted, true), each(unwanted, false)].concat()
    }

    /// Finds the facts that match the expectation. Fails on a name that is misspelt or can never be
    /// in the answer for these stacks. For points-to, the expectation names a target of `pointers`.
    pub(crate) fn facts<'a>(
        &self,
        analyzer: &Analyzer,
        (kind, results): (Kind, &'a Results),
        (stack, stacks): (&str, &StackGraph),
        pointers: &[String],
    ) -> Result<Found<'a>, QueryError> {
        let is_operator = |character| "+-*/%<>&|^~".contains(character);
        let (name, qualifier) = self.parts(analyzer, kind);
        let wanted = [name.to_owned()];
        if kind == Kind::PointsTo {
            let is_function =
                analyzer.program().routines.iter().any(|routine| routine.name == name);
            let targets = if is_function {
                wanted.to_vec()
            } else {
                analyzer.resolver().select(Some(stacks), &wanted, false)?.names()
            };
            let (answer, stacks) = results.narrowed(stacks, pointers, true)?;
            let overlaps = |target: String| {
                targets.iter().any(|it| is_or_is_in(&target, it) || is_or_is_in(it, &target))
            };
            return Ok(Found {
                facts: answer.facts().filter(|fact| fact.target().is_some_and(overlaps)).collect(),
                stacks,
            });
        }
        let (answer, widened) = match results.narrowed(stacks, &wanted, false) {
            Ok(narrowed) => narrowed,
            Err(_)
                if matches!(kind, Kind::Available | Kind::Busy) && name.contains(is_operator) =>
            {
                results.check_expression(name)?;
                (results.for_stacks(stacks).only(wanted), stacks.clone())
            }
            Err(_) if kind == Kind::Constants && name.contains('=') => {
                return Err(QueryError::Unknown(format!(
                    "`{name}` has no integer after its `=`; write it as `depth=-1` or `mask=0xff`"
                )));
            }
            Err(_)
                if kind == Kind::Reaching && name.contains('@') && !name.starts_with("heap@") =>
            {
                return Err(QueryError::Unknown(format!(
                    "`{name}` has no origin or line after its `@`; write FILE:LINE, store, initial, uninitialized, parameter or external"
                )));
            }
            Err(unknown) => return Err(unknown),
        };
        let is_name = analyzer.resolver().check_variable(name).is_ok();
        let mut facts: Vec<Fact> = answer.facts().collect();
        if facts.is_empty()
            && (is_name || name.contains(is_operator))
            && !analyzer.resolver().is_in_scope(stacks, name)
        {
            let paths = name.replace("->", ".");
            // `%` is not split on, since without debug information it begins a variable's name.
            let operands = paths.split(|it| it != '%' && is_operator(it) || " ()".contains(it));
            operands
                .filter_map(|operand| operand.split(['.', '[']).next())
                .try_for_each(|root| refuse_hidden_local(analyzer, root, stack, stacks))?;
        }
        facts.retain(|fact| match qualifier {
            Qualifier::None => true,
            // `x=0` must match the variable `x` itself, not one of its fields.
            Qualifier::Value(value) => {
                fact.value() == Some(value) && (!is_name || fact.name() == name)
            }
            Qualifier::Origin(origin) => fact.origin() == Some(origin),
            Qualifier::Line(file, line) => fact
                .position()
                .is_some_and(|at| at.line == line && Path::new(&at.file).ends_with(file)),
        });
        Ok(Found { facts, stacks: widened })
    }

    pub(crate) fn is_met(&self, found: &Found) -> bool {
        found.facts.is_empty() != self.is_wanted
    }

    fn parts(&self, analyzer: &Analyzer, kind: Kind) -> (&str, Qualifier<'_>) {
        let parts = match kind {
            Kind::Constants => self
                .fact
                .rsplit_once('=')
                .and_then(|(name, number)| Some((name, Qualifier::Value(integer(number)?)))),
            // Do not split a heap object's name, such as `heap@list.c:12`, at its `@`.
            Kind::Reaching if analyzer.resolver().check_variable(&self.fact).is_err() => self
                .fact
                .rsplit_once('@')
                .and_then(|(name, place)| Some((name, definition(place.trim())?))),
            _ => None,
        };
        parts
            .map_or((&self.fact, Qualifier::None), |(name, qualifier)| (name.trim_end(), qualifier))
    }

    /// A witness path for a failed expectation: it shows why a forbidden fact holds, or where a
    /// variable that was expected to be live is overwritten or ceases to exist.
    pub(crate) fn path(
        &self,
        analyzer: &Analyzer,
        tracer: &Tracer,
        found: &Found,
    ) -> Vec<PathStep> {
        let why = tracer.why(&found.stacks);
        let found = match self.is_wanted {
            true => why.explain_loss(&self.fact),
            false => found.facts.iter().find_map(|fact| why.explain(fact)),
        };
        let Some(Explanation { stack, mut path }) = found else { return Vec::new() };
        for step in path.iter_mut().filter(|step| step.kind == StepKind::Point) {
            step.note += &format!(", for the stack `{}`", analyzer.resolver().stack_text(&stack));
        }
        path
    }

    /// The finding for a failed expectation. `holds` is the property in words, such as "live".
    pub(crate) fn failure(
        &self,
        analyzer: &Analyzer,
        stack: &str,
        stacks: &StackGraph,
        (kind, holds): (Kind, &str),
    ) -> Finding {
        let (fact, qualifier) = self.parts(analyzer, kind);
        let holds = match qualifier {
            Qualifier::None => holds.to_owned(),
            Qualifier::Value(value) => format!("the constant {value}"),
            Qualifier::Origin(_) | Qualifier::Line(..) => {
                format!("{holds} `{}`", self.fact[fact.len()..].trim())
            }
        };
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

fn integer(text: &str) -> Option<i128> {
    match text.trim().split_once("0x") {
        Some((sign @ ("" | "-"), digits)) => {
            i128::from_str_radix(&format!("{sign}{digits}"), 16).ok()
        }
        _ => text.trim().parse().ok(),
    }
}

fn definition(text: &str) -> Option<Qualifier<'_>> {
    Some(Qualifier::Origin(match &*text.to_lowercase() {
        "store" => Origin::Store,
        "initial" => Origin::Initial,
        "uninitialized" => Origin::Uninitialized,
        "parameter" => Origin::Parameter,
        "external" => Origin::External,
        _ => {
            let (file, line) = text.rsplit_once(':').unwrap_or(("", text));
            return Some(Qualifier::Line(file, line.parse().ok()?));
        }
    }))
}
