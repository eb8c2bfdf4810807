//! The fast solver: component by component, sweeping each in dependency order.

use crate::graph::{Adjacency, Condensation, condense};

/// The shape of a constraint: the variable that it bounds, and those that it reads.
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
    evaluate: impl FnMut(usize, [Option<&W>; 2]) -> W,
    mut combine: impl FnMut(&mut W, &W) -> bool,
) -> Vec<Option<W>> {
    let schedule = Schedule::new(variables, constraints);
    schedule.solve(constraints, evaluate, |_, into, bound| combine(into, bound))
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
#[derive(Debug)]
pub(crate) struct Schedule {
    /// The constraints. Those of a variable follow those of its operands, except around a cycle.
    order: Vec<u32>,
    /// Where each cyclic component starts and ends in `order`.
    cycles: Vec<std::ops::Range<usize>>,
    /// For each variable, the places in `order` that read it, within its own component.
    readers: Adjacency,
    /// For each variable, the constraints that bound it.
    bounds: Adjacency,
    /// For each place, whether no other constraint has the same target.
    is_only_bound: Vec<bool>,
}

impl Schedule {
    pub(crate) fn new(variables: usize, constraints: &[Dependency]) -> Self {
        let bounds = Adjacency::new(variables, constraints.iter().map(|c| c.target).zip(0..));
        let needs = constraints.iter().flat_map(|constraint| {
            constraint.operands.into_iter().flatten().map(|operand| (constraint.target, operand))
        });
        let Condensation { order: sorted, ends } = condense(&Adjacency::new(variables, needs));

        let mut order = Vec::with_capacity(constraints.len());
        let (mut cycles, mut readers) = (Vec::new(), Vec::new());
        let mut solved = vec![false; variables];
        let mut start = 0;
        for end in ends {
            let component = &sorted[start..end as usize];
            let (first_place, readers_before) = (order.len(), readers.len());
            for &constraint in component.iter().flat_map(|&member| bounds.of(member as usize)) {
                let operands = constraints[constraint as usize].operands.into_iter().flatten();
                let open = operands.filter(|&operand| !solved[operand as usize]);
                readers.extend(open.map(|operand| (operand, order.len() as u32)));
                order.push(constraint);
            }
            if readers.len() > readers_before {
                cycles.push(first_place..order.len());
            }
            component.iter().for_each(|&member| solved[member as usize] = true);
            start = end as usize;
        }
        let is_only = |&constraint: &u32| {
            bounds.of(constraints[constraint as usize].target as usize).len() == 1
        };
        Self {
            is_only_bound: order.iter().map(is_only).collect(),
            order,
            cycles,
            readers: Adjacency::new(variables, readers.iter().copied()),
            bounds,
        }
    }

    pub(crate) fn bounds_of(&self, variable: u32) -> &[u32] {
        self.bounds.of(variable as usize)
    }

    /// Every constraint, operands first; those of one variable are together.
    pub(super) fn order(&self) -> &[u32] {
        &self.order
    }

    pub(super) fn is_only_bound(&self, place: usize) -> bool {
        self.is_only_bound[place]
    }

    /// As [`least_solution`], but `combine` is also told the constraint's place in the order.
    pub(super) fn solve<W>(
        &self,
        constraints: &[Dependency],
        mut evaluate: impl FnMut(usize, [Option<&W>; 2]) -> W,
        mut combine: impl FnMut(usize, &mut W, &W) -> bool,
    ) -> Vec<Option<W>> {
        let mut values: Vec<Option<W>> = Vec::new();
        values.resize_with(self.bounds.nodes(), || None);
        let mut evaluations = 0usize;
        // Gives the variable that grew, if one did.
        let mut visit = |place: usize| {
            let index = self.order[place] as usize;
            let bound = evaluate(index, constraints[index].read(&values)?);
            evaluations += 1;
            let target = constraints[index].target as usize;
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
                // The places behind the sweep that it made dirty again.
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
        tracing::debug!(constraints = constraints.len(), evaluations, most_sweeps, "solved");
        values
    }
}
