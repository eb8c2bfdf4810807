//! The result of a query on a pushdown system read from a text file, printed as text or JSON.

use std::fmt;

use serde::Serialize;

use super::automaton_listing::{Listing, Printed, SourceRule};
use super::rules::Rules;
use crate::pushdown::Witness;

/// A shortest path can be exponentially long, so at most this many of its rules are listed.
const MAX_LISTED_RULES: usize = 10_000;

/// The answer to a [`Question`](super::Question). Its `Display` form is the text output.
#[derive(Debug, Serialize)]
pub struct Answer {
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) weight: Option<Printed>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) why: Option<Trace>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(super) automaton: Option<Listing>,
}

#[derive(Debug, Serialize)]
pub(super) struct Trace {
    fact: Option<String>,
    /// The number of rules on the shortest path. `None` if there is no such path.
    length: Option<u64>,
    rules: Vec<SourceRule>,
}

impl Answer {
    /// Whether any path leads from the `from` set to the `to` set. If not, there is no weight.
    pub fn has_path(&self) -> bool {
        self.weight.is_some()
    }

    /// The JSON output: one object, on one line.
    pub fn to_json(&self) -> String {
        #[derive(Serialize)]
        struct Versioned<'a> {
            version: u32,
            #[serde(flatten)]
            answer: &'a Answer,
        }
        serde_json::to_string(&Versioned { version: 1, answer: self })
            .expect("all keys are strings")
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(out, "{}", self.weight.as_ref().map_or("no path", |weight| &weight.text))?;
        if let Some(why) = self.why.as_ref().filter(|_| self.has_path()) {
            write!(out, "\n{why}")?;
        }
        self.automaton.iter().try_for_each(|listing| write!(out, "\n{listing}"))
    }
}

impl Trace {
    pub(super) fn new<W>(rules: &Rules, fact: Option<&str>, witness: Option<Witness<W>>) -> Self {
        let listed = witness.iter().flat_map(Witness::rules).take(MAX_LISTED_RULES);
        Self {
            fact: fact.map(str::to_owned),
            length: witness.as_ref().map(Witness::length),
            rules: listed.map(|rule| SourceRule::new(&rules.sources[rule.index()])).collect(),
        }
    }
}

impl fmt::Display for Trace {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let generates = self.fact.as_ref().map(|fact| format!(" that generates {fact}"));
        let path = format!("path{}", generates.unwrap_or_default());
        let Some(length) = self.length else { return writeln!(out, "There is no {path}.") };
        let size = match length {
            1 => "1 rule".to_owned(),
            u64::MAX => format!("{length} rules or more"),
            _ => format!("{length} rules"),
        };
        writeln!(out, "A shortest {path} has {size}.")?;
        for SourceRule { line, rule } in &self.rules {
            writeln!(out, "  line {line}: {rule}")?;
        }
        if (self.rules.len() as u64) < length {
            writeln!(out, "  ... only the first {MAX_LISTED_RULES} are listed")?;
        }
        Ok(())
    }
}
