//! Weights that transform an integer's sign, such as `negate increment`. They do not distribute.

use serde_json::Value;

use super::{Fault, IDENTITY, Notation, Scanner, spaced};
use crate::algebra::{FlowAlgebra, MonotoneFramework, Transfer};

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Sign {
    None,
    Negative,
    Zero,
    Positive,
    Any,
}

use Sign::{Any, Negative, Positive, Zero};

const INPUTS: [Sign; 4] = [Negative, Zero, Positive, Any];

/// Each operation's name, and its result for each of the [`INPUTS`].
const OPERATIONS: [(&str, [Sign; 4]); 9] = [
    (IDENTITY, INPUTS),
    ("negative", [Negative; 4]),
    ("zero", [Zero; 4]),
    ("positive", [Positive; 4]),
    ("any", [Any; 4]),
    ("negate", [Positive, Zero, Negative, Any]),
    ("square", [Positive, Zero, Positive, Any]),
    ("increment", [Any, Positive, Positive, Any]),
    ("decrement", [Negative, Negative, Any, Any]),
];

impl Sign {
    fn join(&self, other: &Self) -> Self {
        match (*self, *other) {
            (Self::None, sign) | (sign, Self::None) => sign,
            (a, b) if a == b => a,
            _ => Any,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::None => "none",
            Negative => "negative",
            Zero => "zero",
            Positive => "positive",
            Any => "any",
        }
    }
}

pub(crate) struct SignNotation(MonotoneFramework<Sign>);

impl SignNotation {
    pub(crate) fn new() -> Self {
        let signs = INPUTS.into_iter().chain([Sign::None]);
        Self(MonotoneFramework::new(signs, Sign::join).expect("signs form a lattice"))
    }

    fn table(&self, weight: &Transfer) -> [(&'static str, &'static str); 4] {
        let result = |input| self.0.apply(weight, &input).expect("every sign is an element");
        INPUTS.map(|input| (input.name(), result(input).name()))
    }
}

impl Notation<'_> for SignNotation {
    type Algebra = MonotoneFramework<Sign>;

    fn algebra(&self) -> Self::Algebra {
        self.0.clone()
    }

    fn parse(&mut self, line: &mut Scanner) -> Result<Transfer, Fault> {
        let mut weight = self.0.one();
        while !line.at_end() {
            let Some((_, results)) = OPERATIONS.iter().find(|(name, _)| line.eat_word(name)) else {
                let names = OPERATIONS.map(|(name, _)| name).join(", ");
                return Err(line.expected(&format!("one of {names}")));
            };
            let operation = self.0.transfer(|sign| {
                INPUTS.iter().position(|input| input == sign).map_or(Sign::None, |at| results[at])
            });
            weight = self.0.extend(&weight, &operation.expect("every operation is monotone"));
        }
        Ok(weight)
    }

    fn text(&self, weight: &Transfer) -> String {
        match self.table(weight) {
            table if table.iter().all(|(_, result)| *result == table[0].1) => table[0].1.to_owned(),
            table if table.iter().all(|(input, result)| input == result) => IDENTITY.to_owned(),
            table => spaced(table.map(|(input, result)| format!("{input}->{result}"))),
        }
    }

    fn json(&self, weight: &Transfer) -> Value {
        self.table(weight).into_iter().collect()
    }
}
