//! Copy constant propagation: assignments of constants and of other variables.

use std::collections::BTreeMap;

use super::fact_set::FactSet;
use super::flow_algebra::{FlowAlgebra, assign};

/// A variable's possible new values: a constant, the old values of some variables, or anything.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CopySource(Option<Known>);

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
struct Known {
    constant: Option<i64>,
    variables: FactSet,
}

impl CopySource {
    /// Any value.
    pub const UNKNOWN: Self = Self(None);

    /// The constant `value`.
    pub fn constant(value: i64) -> Self {
        Self(Some(Known { constant: Some(value), variables: FactSet::new() }))
    }

    /// The old value of `variable`.
    pub fn variable(variable: u32) -> Self {
        Self(Some(Known { constant: None, variables: FactSet::from_iter([variable]) }))
    }

    /// The constant and the variables that the value may come from, unless it may be anything.
    pub fn choices(&self) -> Option<(Option<i64>, &FactSet)> {
        self.0.as_ref().map(|known| (known.constant, &known.variables))
    }

    fn joined(self, other: Self) -> Self {
        Self(self.0.zip(other.0).and_then(|(mut mine, theirs)| {
            mine.constant = mine.constant.or(theirs.constant);
            mine.variables.union_with(&theirs.variables);
            theirs.constant.is_none_or(|value| mine.constant == Some(value)).then_some(mine)
        }))
    }

    /// Rewrites this value in terms of the variables' values before the assignments `earlier`.
    fn after(&self, earlier: &Assignments) -> Self {
        let Some(known) = &self.0 else { return Self::UNKNOWN };
        let constant = Self(Some(Known { constant: known.constant, ..Known::default() }));
        known
            .variables
            .iter()
            .map(|variable| source(earlier, variable))
            .fold(constant, Self::joined)
    }
}

/// The new value of each variable that may change. Absent variables keep their values.
type Assignments = BTreeMap<u32, CopySource>;

fn source(assignments: &Assignments, variable: u32) -> CopySource {
    assignments.get(&variable).cloned().unwrap_or_else(|| CopySource::variable(variable))
}

/// A simultaneous assignment to numbered variables.
///
/// ```
/// use pdsan::algebra::{Copies, CopyConstants, CopySource, FlowAlgebra};
///
/// let (x, y) = (0, 1);
/// let set = Copies::new([(x, CopySource::constant(5))]);
/// let copy = Copies::new([(y, CopySource::variable(x))]);
/// assert_eq!(CopyConstants.extend(&set, &copy).constant(y), Some(5));
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Copies(Option<Assignments>);

impl Copies {
    /// Assigns to these variables simultaneously, and leaves all others unchanged.
    pub fn new(assignments: impl IntoIterator<Item = (u32, CopySource)>) -> Self {
        let mut assignments: Assignments = assignments.into_iter().collect();
        assignments.retain(|&variable, value| *value != CopySource::variable(variable));
        Self(Some(assignments))
    }

    /// The variables that may change, with what they become.
    pub fn assignments(&self) -> impl Iterator<Item = (u32, &CopySource)> {
        self.0.iter().flatten().map(|(&variable, value)| (variable, value))
    }

    /// The value of `variable` after the assignment, if it is a constant for all initial values.
    pub fn constant(&self, variable: u32) -> Option<i64> {
        let (constant, variables) = self.0.as_ref()?.get(&variable)?.choices()?;
        constant.filter(|_| variables.is_empty())
    }
}

/// The algebra of [`Copies`]. Its zero is the weight of an infeasible path.
#[derive(Clone, Copy, Debug, Default)]
pub struct CopyConstants;

impl FlowAlgebra for CopyConstants {
    type Weight = Copies;

    fn zero(&self) -> Copies {
        Copies(None)
    }

    fn one(&self) -> Copies {
        Copies::new([])
    }

    fn combine(&self, into: &mut Copies, other: &Copies) -> bool {
        let joined = match (&into.0, &other.0) {
            (_, None) => return false,
            (None, Some(_)) => other.clone(),
            (Some(mine), Some(theirs)) => {
                Copies::new(mine.keys().chain(theirs.keys()).map(|&variable| {
                    (variable, source(mine, variable).joined(source(theirs, variable)))
                }))
            }
        };
        assign(into, joined)
    }

    fn extend(&self, first: &Copies, then: &Copies) -> Copies {
        let (Some(first), Some(then)) = (&first.0, &then.0) else { return Copies(None) };
        let later = then.iter().map(|(&variable, value)| (variable, value.after(first)));
        Copies::new(first.clone().into_iter().chain(later))
    }

    fn is_distributive(&self) -> bool {
        true
    }
}
