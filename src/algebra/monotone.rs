//! Any monotone framework over a finite lattice, as a flow algebra.

use super::flow_algebra::{FlowAlgebra, assign};

/// The monotone functions on a finite lattice, kept as tables so that they can be compared.
///
/// They need not distribute over the join. Answers are then sound, but may lie above the join
/// over all paths.
///
/// ```
/// use pdsan::algebra::{FlowAlgebra, MonotoneFramework};
///
/// // How many locks may be held: 0, 1, or 2 and more.
/// let held = MonotoneFramework::new([0, 1, 2], |a, b| *a.max(b))?;
/// let lock = held.transfer(|&count| 2.min(count + 1))?;
/// assert_eq!(held.apply(&held.extend(&lock, &lock), &0), Some(&2));
/// # Ok::<(), pdsan::algebra::FrameworkError>(())
/// ```
#[derive(Clone, Debug)]
pub struct MonotoneFramework<L> {
    elements: Vec<L>,
    /// The join table, indexed by positions in `elements`.
    joins: Vec<Vec<usize>>,
    bottom: usize,
}

/// A monotone function on the lattice of a [`MonotoneFramework`], stored as a table of results.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Transfer(Box<[usize]>);

/// Why a lattice or a transfer function was rejected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FrameworkError {
    /// A function gave a value that is not among the elements.
    #[error("a result is not among the lattice's elements")]
    Outside,
    /// The join breaks a law, or there is no least element.
    #[error("the join is not that of a lattice with a least element")]
    NoLattice,
    /// A greater input gave a result that is not greater or equal.
    #[error("the transfer function is not monotone")]
    NotMonotone,
}

impl<L: PartialEq> MonotoneFramework<L> {
    /// The framework on these distinct elements, in time cubic in their number.
    ///
    /// # Errors
    /// Fails if the elements do not form a lattice under `join`.
    pub fn new(
        elements: impl IntoIterator<Item = L>,
        join: impl Fn(&L, &L) -> L,
    ) -> Result<Self, FrameworkError> {
        let elements: Vec<L> = elements.into_iter().collect();
        let rows = elements.iter().map(|a| tabulate(&elements, |b| join(a, b)));
        let joins: Vec<Vec<usize>> = rows.collect::<Result<_, _>>()?;
        let places = || 0..elements.len();
        let lawful = |a: usize, b: usize| {
            joins[a][a] == a
                && joins[a][b] == joins[b][a]
                && places().all(|c| joins[joins[a][b]][c] == joins[a][joins[b][c]])
        };
        let bottom = places()
            .find(|&least| joins[least].iter().copied().eq(places()))
            .filter(|_| places().all(|a| places().all(|b| lawful(a, b))))
            .ok_or(FrameworkError::NoLattice)?;
        Ok(Self { elements, joins, bottom })
    }

    /// Tabulates `function`, so that it can be used as a weight.
    ///
    /// # Errors
    /// Fails if `function` is not monotone, or returns a value outside the lattice.
    pub fn transfer(&self, function: impl Fn(&L) -> L) -> Result<Transfer, FrameworkError> {
        let table = tabulate(&self.elements, function)?;
        let below = |a: usize, b: usize| self.joins[a][b] == b;
        let places = || 0..table.len();
        let monotone =
            places().all(|a| places().all(|b| !below(a, b) || below(table[a], table[b])));
        monotone.then(|| Transfer(table.into())).ok_or(FrameworkError::NotMonotone)
    }

    /// Applies `transfer` to `input`. `None` if `input` is not an element of the lattice.
    pub fn apply(&self, transfer: &Transfer, input: &L) -> Option<&L> {
        let place = self.elements.iter().position(|element| element == input)?;
        Some(&self.elements[transfer.0[place]])
    }
}

fn tabulate<L: PartialEq>(
    elements: &[L],
    function: impl Fn(&L) -> L,
) -> Result<Vec<usize>, FrameworkError> {
    let place = |result: L| elements.iter().position(|element| *element == result);
    elements.iter().map(|input| place(function(input)).ok_or(FrameworkError::Outside)).collect()
}

impl<L> FlowAlgebra for MonotoneFramework<L> {
    type Weight = Transfer;

    fn zero(&self) -> Transfer {
        Transfer(vec![self.bottom; self.elements.len()].into())
    }

    fn one(&self) -> Transfer {
        Transfer((0..self.elements.len()).collect())
    }

    fn combine(&self, into: &mut Transfer, other: &Transfer) -> bool {
        let results = into.0.iter_mut().zip(&other.0);
        results.fold(false, |grew, (mine, &theirs)| assign(mine, self.joins[*mine][theirs]) | grew)
    }

    fn extend(&self, first: &Transfer, then: &Transfer) -> Transfer {
        Transfer(first.0.iter().map(|&between| then.0[between]).collect())
    }
}
