//! What was checked, and what failed.

use std::collections::BTreeMap;
use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Claim {
    /// An observed stack can occur, and so each of its calls is in the call graph.
    Occurs,
    /// An edge of a branch can be taken on the stack on which it was.
    Branch,
    /// What was read is among the reaching definitions.
    Reaches,
    /// The variable is live from the write to the read.
    Live,
    /// The same two, when asked by a source expression for what the load reads.
    Expression,
    /// A variable that is said to be constant has that value.
    Constant,
    /// A store that is reported as dead, and that ran, is not read.
    Dead,
    /// A read that is reported as uninitialized, and that ran, found no value.
    Uninitialized,
}

#[derive(Default)]
pub struct Verdict {
    checked: BTreeMap<Claim, usize>,
    /// How many findings were reported, whether their code ran or not.
    pub findings: usize,
    /// Failures that an unnoticed write by outside code would explain.
    pub undecided: Vec<(Claim, String)>,
    pub violations: Vec<(Claim, String)>,
}

impl Verdict {
    pub fn count(&mut self, claim: Claim) {
        *self.checked.entry(claim).or_default() += 1;
    }

    /// How often the claim was put to the test.
    pub fn checked(&self, claim: Claim) -> usize {
        self.checked.get(&claim).copied().unwrap_or(0)
    }

    pub fn add(&mut self, other: Self) {
        for (claim, count) in other.checked {
            *self.checked.entry(claim).or_default() += count;
        }
        self.findings += other.findings;
        self.undecided.extend(other.undecided);
        self.violations.extend(other.violations);
    }

    pub fn summary(&self) -> String {
        let counts = [
            (Claim::Occurs, "stacks"),
            (Claim::Branch, "branch edges"),
            (Claim::Reaches, "definitions"),
            (Claim::Live, "live variables"),
            (Claim::Expression, "expressions"),
            (Claim::Constant, "constants"),
            (Claim::Dead, "dead stores"),
            (Claim::Uninitialized, "uninitialized reads"),
        ];
        let counts =
            counts.map(|(claim, name)| format!("{} {name}", self.checked(claim))).join(", ");
        let (violations, undecided) = (self.violations.len(), self.undecided.len());
        format!(
            "{counts} checked ({} findings): {violations} violations, {undecided} undecided",
            self.findings
        )
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        // One fault mostly shows many times, so each claim has its turn.
        const SHOWN: usize = 6;
        for claim in self.checked.keys() {
            for (_, violation) in self.violations.iter().filter(|it| it.0 == *claim).take(SHOWN) {
                writeln!(out, "{claim:?}: {violation}")?;
            }
        }
        for (_, doubt) in self.undecided.iter().take(2) {
            writeln!(out, "Undecided: {doubt}")?;
        }
        out.write_str(&self.summary())
    }
}
