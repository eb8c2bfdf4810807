//! Weights that are sequences of named actions: `lock read`.

use serde_json::{Value, json};

use super::{Fault, Names, Notation, Scanner};
use crate::algebra::{PrefixSet, Prefixes};
use crate::system_file::rules::EMPTY;

/// The largest allowed bound on the length of an action sequence. A loop yields sequences of every
/// length up to the bound, so the cost is at least cubic in it.
const MAX_BOUND: usize = 64;

pub(crate) struct ActionNotation<'a> {
    actions: Names<'a>,
    bound: usize,
}

impl<'a> ActionNotation<'a> {
    /// Reads the bound that follows the algebra's name.
    pub(crate) fn with_bound(line: &mut Scanner) -> Result<Self, Fault> {
        let (start, wanted) = (*line, format!("the length of the prefixes, from 1 to {MAX_BOUND}"));
        match line.number(&wanted)? {
            bound @ 1..=MAX_BOUND => Ok(Self { actions: Names::default(), bound }),
            _ => Err(start.expected(&wanted)),
        }
    }

    fn sequences(&self, weight: &PrefixSet) -> Vec<Vec<&'a str>> {
        let named = |sequence: &[u32]| sequence.iter().map(|&a| self.actions.name(a)).collect();
        let mut sequences: Vec<Vec<&str>> = weight.iter().map(named).collect();
        sequences.sort_unstable_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
        sequences
    }
}

impl<'a> Notation<'a> for ActionNotation<'a> {
    type Algebra = Prefixes;

    fn algebra(&self) -> Prefixes {
        Prefixes::new(self.bound)
    }

    fn parse(&mut self, line: &mut Scanner<'a>) -> Result<PrefixSet, Fault> {
        let (mut sequences, mut sequence) = (Vec::new(), Vec::new());
        while !line.at_end() {
            let start = *line;
            match line.name("an action")? {
                "|" => sequences.push(std::mem::take(&mut sequence)),
                EMPTY => {}
                name if name.contains('|') => return Err(start.fault("put spaces around `|`")),
                name => sequence.push(self.actions.add(name)),
            }
        }
        Ok(self.algebra().sequences(sequences.into_iter().chain([sequence])))
    }

    fn text(&self, weight: &PrefixSet) -> String {
        let written = self.sequences(weight).into_iter().map(|sequence| match sequence.len() {
            0 => EMPTY.to_owned(),
            length if length == self.bound => sequence.join(" ") + " ...",
            _ => sequence.join(" "),
        });
        written.collect::<Vec<_>>().join(" | ")
    }

    fn json(&self, weight: &PrefixSet) -> Value {
        json!(self.sequences(weight))
    }
}
