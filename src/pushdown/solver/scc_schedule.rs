//! The default solver: solves strongly connected components of constraints in dependency order.

use std::ops::Range;
use std::sync::Arc;

use crate::graph::{Adjacency, Condensation, condense};

/// The variables of a constraint: the target that it bounds from below, and the operands it reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Dependency {
    pub(crate) target: u32,
    pub(crate) operands: [Option<u32>; 2],
}

impl Dependency {
    /// The operands' values, if all have one.
    #[inline]
    pub(super) fn read<'a, W>(&self, values: &'a [Option<W>]) -> Option<[Option<&'a W>; 2]> {
        let read = |operand: Option<u32>| match operand {
            Some(variable) => values[variable as usize].as_ref().map(Some),
            None => Some(None),
        };
        Some([read(self.operands[0])?, read(self.operands[1])?])
    }
}

/// The least values with `evaluate(constraint, operands) ⊑ target` for every constraint.
///
/// A constraint is evaluated only when all its operands have values; a variable that nothing
/// derives has none. `combine` joins in place and says whether that changed anything.
pub(crate) fn least_solution<W>(
    variables: usize,
    constraints: &[Dependency],
    mut evaluate: impl FnMut(usize, [Option<&W>; 2]) -> W,
    mut combine: impl FnMut(&mut W, &W) -> bool,
) -> Vec<Option<W>> {
    let schedule = Schedule::new(variables, constraints);
    let mut values = schedule.solve(
        |place, operands| evaluate(schedule.order[place] as usize, operands),
        |_, into, bound| combine(into, bound),
    );
    schedule.ranks.iter().map(|&rank| values[rank as usize].take()).collect()
}

/// Joins `bound` into a variable that may have no value yet, and says whether it grew.
#[inline]
pub(super) fn raise<W>(
    value: &mut Option<W>,
    bound: W,
    combine: impl FnOnce(&mut W, &W) -> bool,
) -> bool {
    match value {
        Some(known) => combine(known, &bound),
        None => value.replace(bound).is_none(),
    }
}

/// The order in which to evaluate constraints. It does not depend on the weights.
///
/// A constraint's position in this order is its *place*, and a variable's is its *rank*. Tables are
/// indexed by place or rank, so that a pass over the constraints reads memory sequentially.
#[derive(Debug)]
pub(crate) struct Schedule {
    /// The constraint at each place. Outside cycles, operands are solved before they are read.
    order: Vec<u32>,
    /// The constraint at each place, with its variables renumbered by rank.
    shapes: Vec<Dependency>,
    /// For each variable, its rank.
    ranks: Arc<[u32]>,
    /// Where each cyclic component starts and ends in `order`.
    cycles: Vec<Range<usize>>,
    /// For each variable (by rank), the places of the constraints in its component that read it.
    readers: Adjacency,
    /// For each variable (by rank), the place of its first constraint, plus a final end marker.
    starts: Vec<u32>,
}

impl Schedule {
    pub(crate) fn new(variables: usize, constraints: &[Dependency]) -> Self {
        let needs = constraints.iter().flat_map(|constraint| {
            constraint.operands.into_iter().flatten().map(|operand| (constraint.target, operand))
        });
        let Condensation { order: sorted, ends } = condense(&Adjacency::new(variables, needs));
        let mut ranks = vec![0; variables];
        sorted.iter().zip(0..).for_each(|(&variable, rank)| ranks[variable as usize] = rank);
        let rank = |variable: u32| ranks[variable as usize];

        let targets = constraints.iter().map(|constraint| rank(constraint.target));
        let (starts, order) = Adjacency::new(variables, targets.zip(0..)).into_parts();
        let shapes = order.iter().map(|&constraint| {
            let Dependency { target, operands } = constraints[constraint as usize];
            Dependency { target: rank(target), operands: operands.map(|operand| operand.map(rank)) }
        });
        let shapes: Vec<_> = shapes.collect();

        let (mut cycles, mut readers, mut first) = (Vec::new(), Vec::new(), 0);
        for end in ends {
            let places = starts[first as usize] as usize..starts[end as usize] as usize;
            let readers_before = readers.len();
            for place in places.clone() {
                let open = shapes[place].operands.into_iter().flatten().filter(|&at| at >= first);
                readers.extend(open.map(|operand| (operand, place as u32)));
            }
            if readers.len() > readers_before {
                cycles.push(places);
            }
            first = end;
        }
        let readers = Adjacency::new(variables, readers.iter().copied());
        Self { order, shapes, ranks: ranks.into(), cycles, readers, starts }
    }

    pub(crate) fn bounds_of(&self, variable: u32) -> &[u32] {
        &self.order[self.places_of(self.ranks[variable as usize])]
    }

    /// All constraints in evaluation order. Constraints with the same target are adjacent.
    pub(super) fn order(&self) -> &[u32] {
        &self.order
    }

    pub(super) fn shapes(&self) -> &[Dependency] {
        &self.shapes
    }

    pub(crate) fn ranks(&self) -> &Arc<[u32]> {
        &self.ranks
    }

    pub(super) fn is_only_bound(&self, place: usize) -> bool {
        self.places_of(self.shapes[place].target).len() == 1
    }

    pub(super) fn places_of(&self, rank: u32) -> Range<usize> {
        self.starts[rank as usize] as usize..self.starts[rank as usize + 1] as usize
    }

    /// Like [`least_solution`], but constraints are identified by place and values by rank.
    pub(super) fn solve<W>(
        &self,
        mut evaluate: impl FnMut(usize, [Option<&W>; 2]) -> W,
        mut combine: impl FnMut(usize, &mut W, &W) -> bool,
    ) -> Vec<Option<W>> {
        let mut values: Vec<Option<W>> = Vec::new();
        values.resize_with(self.ranks.len(), || None);
        let mut evaluations = 0usize;
        // Evaluates one constraint, and returns its target's rank if the target grew.
        let mut visit = |place: usize| {
            let bound = evaluate(place, self.shapes[place].read(&values)?);
            evaluations += 1;
            let target = self.shapes[place].target as usize;
            raise(&mut values[target], bound, |into, bound| combine(place, into, bound))
                .then_some(target)
        };

        let mut dirty = vec![true; self.order.len()];
        let (mut done, mut most_sweeps) = (0, 0);
        for cycle in &self.cycles {
            (done..cycle.start).for_each(|place| _ = visit(place));
            done = cycle.end;
            let (mut sweep, mut sweeps) = (cycle.clone(), 0);
            while !sweep.is_empty() {
                // The range of already visited places that this sweep has made dirty again.
                let mut again = cycle.end..cycle.start;
                while let Some(place) = sweep.next() {
                    if !std::mem::take(&mut dirty[place]) {
                        continue;
                    }
                    let Some(grown) = visit(place) else { continue };
                    for reader in self.readers.of(grown).iter().map(|&reader| reader as usize) {
                        dirty[reader] = true;
                        if reader <= place {
                            again = again.start.min(reader)..again.end.max(reader + 1);
                        } else {
                            sweep.end = sweep.end.max(reader + 1);
                        }
                    }
                }
                (sweep, sweeps) = (again, sweeps + 1);
            }
            most_sweeps = most_sweeps.max(sweeps);
        }
        (done..self.order.len()).for_each(|place| _ = visit(place));
        tracing::debug!(constraints = self.order.len(), evaluations, most_sweeps, "solved");
        values
    }
}
