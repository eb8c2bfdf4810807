//! Weights that are one value: `true`, `3`, `[-1, inf]`.

use serde_json::{Value, json};

use super::{Fault, Notation, Scanner};
use crate::algebra::{Boolean, Interval, Intervals, ShortestPath};

impl Notation<'_> for Boolean {
    type Algebra = Self;

    fn algebra(&self) -> Self {
        Self
    }

    fn parse(&mut self, line: &mut Scanner) -> Result<bool, Fault> {
        let words = [("true", true), ("1", true), ("false", false), ("0", false)];
        let found = words.into_iter().find(|(word, _)| line.eat_word(word));
        found.map(|(_, value)| value).ok_or_else(|| line.expected("`true` or `false`"))
    }

    fn text(&self, weight: &bool) -> String {
        weight.to_string()
    }

    fn json(&self, weight: &bool) -> Value {
        json!(weight)
    }
}

impl Notation<'_> for ShortestPath {
    type Algebra = Self;

    fn algebra(&self) -> Self {
        Self
    }

    fn parse(&mut self, line: &mut Scanner) -> Result<Option<u64>, Fault> {
        if line.eat_word("inf") { Ok(None) } else { line.number("a length of 0 or more").map(Some) }
    }

    fn text(&self, weight: &Option<u64>) -> String {
        match weight {
            Some(u64::MAX) => format!("{} or more", u64::MAX),
            Some(length) => length.to_string(),
            None => "inf".to_owned(),
        }
    }

    fn json(&self, weight: &Option<u64>) -> Value {
        json!(weight)
    }
}

impl Notation<'_> for Intervals {
    type Algebra = Self;

    fn algebra(&self) -> Self {
        Self
    }

    fn parse(&mut self, line: &mut Scanner) -> Result<Interval, Fault> {
        let start = *line;
        if !line.eat("[") {
            let change = line.number("a 64-bit integer or `[low, high]`")?;
            return Ok(Interval::new(Some(change), Some(change)));
        }
        let bound = |line: &mut Scanner, open: &str| {
            let wanted = format!("a 64-bit integer or `{open}`");
            (!line.eat(open)).then(|| line.number(&wanted)).transpose()
        };
        let low = bound(line, "-inf")?;
        line.expect(",")?;
        let interval = Interval::new(low, bound(line, "inf")?);
        line.expect("]")?;
        interval.bounds().map(|_| interval).ok_or_else(|| start.fault("this interval is empty"))
    }

    fn text(&self, weight: &Interval) -> String {
        let Some((low, high)) = weight.bounds() else { return "empty".to_owned() };
        let end = |bound: Option<i64>, open: &str| bound.map_or(open.to_owned(), |n| n.to_string());
        format!("[{}, {}]", end(low, "-inf"), end(high, "inf"))
    }

    fn json(&self, weight: &Interval) -> Value {
        weight.bounds().map_or(Value::Null, |(low, high)| json!({"low": low, "high": high}))
    }
}
