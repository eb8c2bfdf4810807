//! Weights of constant propagation: `2*l+1`, and `x=5 y=x`.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use super::{Fault, IDENTITY, Names, Notation, Scanner, spaced};
use crate::algebra::{Copies, CopyConstants, CopySource, Linear, LinearConstants};

const UNKNOWN: &str = "?";

impl Notation<'_> for LinearConstants {
    type Algebra = Self;

    fn algebra(&self) -> Self {
        Self
    }

    fn parse(&mut self, line: &mut Scanner) -> Result<Linear, Fault> {
        if line.eat_word(UNKNOWN) {
            return Ok(Linear::UNKNOWN);
        }
        let (mut factor, mut offset) = (0i64, 0i64);
        loop {
            let sign = if line.eat("+") || line.at_number() || !line.eat("-") { 1 } else { -1 };
            let (size, of_l) = linear_term(line)?;
            let sum = if of_l { &mut factor } else { &mut offset };
            *sum = sum.wrapping_add(size.wrapping_mul(sign));
            if !line.rest().starts_with(['+', '-']) {
                return Ok(Linear::new(factor, offset));
            }
        }
    }

    fn text(&self, weight: &Linear) -> String {
        let Some((factor, offset)) = weight.as_function() else {
            let only = crossing(weight).map(|(l, value)| format!("{value} if l = {l}, otherwise "));
            return only.unwrap_or_default() + "not constant";
        };
        let multiple = match factor {
            0 => return offset.to_string(),
            1 => "l".to_owned(),
            -1 => "-l".to_owned(),
            _ => format!("{factor}*l"),
        };
        if offset == 0 { multiple } else { format!("{multiple}{offset:+}") }
    }

    fn json(&self, weight: &Linear) -> Value {
        match (weight.as_function(), crossing(weight)) {
            (Some((factor, offset)), _) => json!({"factor": factor, "offset": offset}),
            (None, Some((input, value))) => json!({"input": input, "value": value}),
            (None, None) => json!("not constant"),
        }
    }
}

/// Reads `3`, `l`, `3*l`, `3l` or `l*3`. Returns the number, and whether it multiplies `l`.
fn linear_term(line: &mut Scanner) -> Result<(i64, bool), Fault> {
    if line.eat("l") {
        return Ok((if line.eat("*") { line.number("a 64-bit factor")? } else { 1 }, true));
    }
    let size = line.number("a term of a function such as `2*l+1`")?;
    let of_l = if line.eat("*") { line.expect("l").map(|()| true)? } else { line.eat("l") };
    Ok((size, of_l))
}

fn crossing(weight: &Linear) -> Option<(i64, i64)> {
    let input = weight.crossing()?;
    Some((input, weight.apply(Some(input), 64)?))
}

#[derive(Default)]
pub(crate) struct CopyNotation<'a> {
    variables: Names<'a>,
}

impl<'a> CopyNotation<'a> {
    /// For each variable that may change, the constant and the variables it may get its value from.
    fn choices(&self, weight: &Copies) -> BTreeMap<&'a str, Vec<Value>> {
        let list = |value: &CopySource| match value.choices() {
            Some((constant, variables)) => {
                let names = self.variables.sorted(variables).into_iter().map(Value::from);
                constant.map(Value::from).into_iter().chain(names).collect()
            }
            None => vec![json!(UNKNOWN)],
        };
        weight.assignments().map(|(to, value)| (self.variables.name(to), list(value))).collect()
    }

    fn variable(&mut self, line: &mut Scanner<'a>, wanted: &str) -> Result<u32, Fault> {
        let start = *line;
        let name = line.name(wanted)?;
        // Reject arithmetic such as `x+1`, which would otherwise parse as a variable name.
        let plain = name.chars().all(|c| c.is_alphanumeric() || "_.".contains(c));
        if !plain || start.at_number() {
            return Err(start.expected(wanted));
        }
        Ok(self.variables.add(name))
    }
}

impl<'a> Notation<'a> for CopyNotation<'a> {
    type Algebra = CopyConstants;

    fn algebra(&self) -> CopyConstants {
        CopyConstants
    }

    fn parse(&mut self, line: &mut Scanner<'a>) -> Result<Copies, Fault> {
        let mut assignments = BTreeMap::new();
        let identity = line.eat_word(IDENTITY);
        while !identity && !line.at_end() {
            let start = *line;
            let target = self.variable(line, "an assignment such as `x=5` or `x=y`")?;
            line.expect("=")?;
            let value = if line.eat_word(UNKNOWN) {
                CopySource::UNKNOWN
            } else if line.at_number() {
                CopySource::constant(line.number("a 64-bit integer")?)
            } else {
                CopySource::variable(self.variable(line, "a number, a variable or `?`")?)
            };
            if assignments.insert(target, value).is_some() {
                return Err(
                    start.fault("assignments happen at once, so a variable can have only one")
                );
            }
            line.eat(",");
        }
        Ok(Copies::new(assignments))
    }

    fn text(&self, weight: &Copies) -> String {
        let plain = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        spaced(self.choices(weight).into_iter().map(|(variable, choices)| {
            format!("{variable}={}", choices.iter().map(plain).collect::<Vec<_>>().join("|"))
        }))
    }

    fn json(&self, weight: &Copies) -> Value {
        json!(self.choices(weight))
    }
}
