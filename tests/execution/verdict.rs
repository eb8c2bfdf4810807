//! What was checked, and what failed.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Claim {
    /// An observed stack can occur, and so each of its calls is in the call graph.
    Occurs,
    /// What was read is among the reaching definitions.
    Reaches,
    /// The variable is live from the write to the read.
    Live,
    /// A variable that is said to be constant has that value.
    Constant,
    /// A store that is reported as dead, and that ran, is not read.
    Dead,
}

#[derive(Default)]
pub struct Verdict {
    /// How often each claim was put to the test.
    pub checked: [usize; 5],
    /// How many dead stores were reported, whether they ran or not.
    pub dead_stores: usize,
    /// Failures that an unnoticed write by outside code would explain.
    pub undecided: Vec<(Claim, String)>,
    pub violations: Vec<(Claim, String)>,
}

impl Verdict {
    pub fn add(&mut self, other: Self) {
        self.checked.iter_mut().zip(other.checked).for_each(|(sum, count)| *sum += count);
        self.dead_stores += other.dead_stores;
        self.undecided.extend(other.undecided);
        self.violations.extend(other.violations);
    }

    pub fn summary(&self) -> String {
        let [stacks, definitions, live, constants, ran] = self.checked;
        let (violations, undecided) = (self.violations.len(), self.undecided.len());
        format!(
            "{stacks} stacks, {definitions} definitions, {live} live variables, \
             {constants} constants and {} dead stores ({ran} ran) checked: \
             {violations} violations, {undecided} undecided",
            self.dead_stores
        )
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 20;
        for (claim, violation) in self.violations.iter().take(SHOWN) {
            writeln!(out, "{claim:?}: {violation}")?;
        }
        for (_, doubt) in self.undecided.iter().take(SHOWN / 10) {
            writeln!(out, "Undecided: {doubt}")?;
        }
        out.write_str(&self.summary())
    }
}
