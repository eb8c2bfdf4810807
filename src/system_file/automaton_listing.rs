//! Prints a saturated automaton and its weight constraints, such as `f(r3) ⊑ l(p –a→ q)`.

use std::fmt;

use serde::Serialize;

use super::rules::{EMPTY, Rules};
use crate::pushdown::{Direction, Form, Label, RuleId, Saturated, State, TransitionId};

#[derive(Debug, Serialize)]
pub(super) struct Listing {
    #[serde(skip)]
    direction: Direction,
    /// The system's rules. Constraints refer to them by line number: `r3` is the rule on line 3.
    rules: Vec<SourceRule>,
    accepting: Vec<String>,
    transitions: Vec<Edge>,
    constraints: Vec<String>,
}

#[derive(Debug, Serialize)]
struct Edge {
    from: String,
    symbol: String,
    to: String,
    weight: Printed,
}

#[derive(Debug, Serialize)]
#[serde(transparent)]
pub(super) struct Printed {
    #[serde(skip)]
    pub(super) text: String,
    pub(super) json: serde_json::Value,
}

#[derive(Debug, Serialize)]
pub(super) struct SourceRule {
    pub(super) line: usize,
    pub(super) rule: String,
}

impl SourceRule {
    pub(super) fn new(&(line, text): &(usize, &str)) -> Self {
        Self { line, rule: text.to_owned() }
    }
}

impl Listing {
    pub(super) fn new(
        rules: &Rules,
        extra_symbols: &[String],
        saturated: &Saturated,
        weight: impl Fn(TransitionId) -> Printed,
    ) -> Self {
        let states = state_names(rules, saturated);
        let edge = |id| {
            let transition = saturated.transition(id);
            let symbol = match transition.label {
                Label::Epsilon => EMPTY,
                Label::Any => "*",
                Label::Symbol(symbol) => {
                    match symbol.index().checked_sub(rules.system.symbol_count()) {
                        Some(extra) => &extra_symbols[extra],
                        None => rules.symbols.name(symbol.index() as u32),
                    }
                }
            };
            let [from, to] =
                [transition.from, transition.to].map(|end| states[end.index()].clone());
            Edge { from, symbol: symbol.to_owned(), to, weight: weight(id) }
        };
        let accepting =
            (0..states.len()).filter(|&state| saturated.is_accepting(State::new(state)));
        let transitions: Vec<Edge> =
            (0..saturated.transition_count()).map(TransitionId::new).map(edge).collect();
        Self {
            direction: saturated.direction(),
            rules: rules.sources.iter().map(SourceRule::new).collect(),
            accepting: accepting.map(|state| states[state].clone()).collect(),
            constraints: constraints(rules, saturated, &transitions),
            transitions,
        }
    }
}

/// Names each state: `p` for a control location, `q(p,a)` if a push created it, or else like `#1`.
fn state_names(rules: &Rules, saturated: &Saturated) -> Vec<String> {
    let name = |state: State| match state.control().map(|control| control.index() as u32) {
        Some(control) if control < rules.controls.count() => {
            rules.controls.name(control).to_owned()
        }
        _ => format!("#{}", state.index() / 2 + 1),
    };
    let mut names: Vec<String> = (0..saturated.state_count()).map(State::new).map(name).collect();
    for (_, rule) in rules.system.rules() {
        let &[top, _, ..] = rule.word else { continue };
        if let Some(state) = saturated.entered(rule.to, top) {
            let top = rules.symbols.name(top.index() as u32);
            names[state.index()] = format!("q({},{top})", name(rule.to.into()));
        }
    }
    names
}

fn constraints(rules: &Rules, saturated: &Saturated, transitions: &[Edge]) -> Vec<String> {
    let equations = &saturated.equations;
    let mut variables: Vec<String> =
        transitions.iter().map(|edge| edge.variable(saturated.direction())).collect();
    variables.resize(equations.variables, String::new());
    let weight_of = |rule: RuleId| format!("f(r{})", rules.sources[rule.index()].0);
    let mut lines = Vec::new();
    for (dependency, &form) in equations.dependencies.iter().zip(&equations.forms) {
        let operands = dependency.operands.iter().flatten();
        let mut factors: Vec<String> = operands.map(|&v| variables[v as usize].clone()).collect();
        match form {
            Form::RuleFirst(rule) => factors.insert(0, weight_of(rule)),
            Form::RuleLast(rule) => factors.push(weight_of(rule)),
            Form::Product if factors.is_empty() => factors.push("1".to_owned()),
            Form::Product => {}
            // This constraint applies a merge function at a return. Systems read from text have
            // none, so the target equals the operand: print the operand in place of the target.
            Form::Returned(_) => {
                variables[dependency.target as usize] = factors.concat();
                continue;
            }
        }
        lines.push(format!("{} ⊑ {}", factors.join(" ⊗ "), variables[dependency.target as usize]));
    }
    lines
}

impl Edge {
    /// The name of this edge's weight variable: `l(p –a→ q)` for pre*, and `h(q ←a– p)` for post*,
    /// whose weights are multiplied against the direction of the edges.
    fn variable(&self, direction: Direction) -> String {
        let Self { from, symbol, to, .. } = self;
        match direction {
            Direction::Pre => format!("l({from} –{symbol}→ {to})"),
            Direction::Post => format!("h({to} ←{symbol}– {from})"),
        }
    }
}

impl fmt::Display for Listing {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "Rules")?;
        for SourceRule { line, rule } in &self.rules {
            writeln!(out, "  r{line}: {rule}")?;
        }
        let name = if self.direction == Direction::Pre { "pre*" } else { "post*" };
        writeln!(out, "Transitions of {name}, accepting in {}", self.accepting.join(" "))?;
        for edge in &self.transitions {
            writeln!(out, "  {} = {}", edge.variable(self.direction), edge.weight.text)?;
        }
        writeln!(out, "Constraints")?;
        self.constraints.iter().try_for_each(|constraint| writeln!(out, "  {constraint}"))
    }
}
