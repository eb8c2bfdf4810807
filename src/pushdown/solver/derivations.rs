//! The cheapest derivations of each variable's value: Dijkstra's algorithm on constraints.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Dependency;
use super::scc_schedule::raise;
use crate::graph::Adjacency;

/// One constraint, applied to one derivation of each operand.
#[derive(Clone, Debug)]
pub(crate) struct Derivation<W> {
    /// The total cost of the constraints in this derivation, saturating at [`u64::MAX`].
    pub(crate) cost: u64,
    pub(crate) weight: W,
    pub(crate) constraint: usize,
    pub(crate) operands: [Option<u32>; 2],
}

/// For each variable, the derivations whose weight is not subsumed by the join of all cheaper ones.
///
/// Their number per variable is bounded by the lattice height. If evaluation distributes over the
/// join, every fact in a variable's least solution has a cheapest derivation here.
#[derive(Clone, Debug)]
pub(crate) struct Derivations<W> {
    all: Vec<Derivation<W>>,
    of_variable: Vec<Vec<u32>>,
}

impl<W: Clone> Derivations<W> {
    /// Takes the same arguments as [`least_solution`](super::least_solution), plus `cost`, which
    /// gives the cost of applying each constraint once.
    pub(crate) fn new(
        variables: usize,
        constraints: &[Dependency],
        cost: impl Fn(usize) -> u64,
        mut evaluate: impl FnMut(usize, [Option<&W>; 2]) -> W,
        mut combine: impl FnMut(&mut W, &W) -> bool,
    ) -> Self {
        // A use of a variable is encoded as `2 * constraint + operand position`.
        let reads = constraints.iter().flat_map(|constraint| constraint.operands).zip(0..);
        let readers = Adjacency::new(variables, reads.filter_map(|(read, at)| Some((read?, at))));
        let mut found = Self { all: Vec::new(), of_variable: vec![Vec::new(); variables] };
        let mut joins: Vec<Option<W>> = vec![None; variables];
        let mut queue: BinaryHeap<_> = (0..constraints.len())
            .filter(|&constraint| constraints[constraint].operands == [None, None])
            .map(|constraint| Reverse((cost(constraint), constraint, [None, None])))
            .collect();

        while let Some(Reverse((total, constraint, operands))) = queue.pop() {
            let weight = evaluate(constraint, operands.map(|id| Some(&found.get(id?).weight)));
            let target = constraints[constraint].target as usize;
            if !raise(&mut joins[target], weight.clone(), &mut combine) {
                continue;
            }
            let id = found.all.len() as u32;
            found.all.push(Derivation { cost: total, weight, constraint, operands });
            found.of_variable[target].push(id);

            for &reader in readers.of(target) {
                let (constraint, side) = (reader as usize / 2, reader as usize % 2);
                let mut offer = |partner: Option<u32>| {
                    let mut operands = [partner; 2];
                    operands[side] = Some(id);
                    let parts = [total, partner.map_or(0, |partner| found.get(partner).cost)];
                    let total = parts.into_iter().fold(cost(constraint), u64::saturating_add);
                    queue.push(Reverse((total, constraint, operands)));
                };
                match constraints[constraint].operands[1 - side] {
                    Some(other) => found.of(other).iter().for_each(|&known| offer(Some(known))),
                    None => offer(None),
                }
            }
        }
        found
    }
}

impl<W> Derivations<W> {
    /// The numbers of the variable's derivations, the cheapest first.
    pub(crate) fn of(&self, variable: u32) -> &[u32] {
        &self.of_variable[variable as usize]
    }

    pub(crate) fn get(&self, id: u32) -> &Derivation<W> {
        &self.all[id as usize]
    }
}
