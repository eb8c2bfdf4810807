//! A solver for infinite ascending chains: widens to a post-fixpoint, then narrows it.

use super::scc_schedule::Schedule;
use crate::algebra::{FlowAlgebra, join};

/// How many times a constraint may increase its variable by a join before widening is used.
const WIDENING_DELAY: u8 = 3;

pub(super) fn solve<A: FlowAlgebra>(
    algebra: &A,
    schedule: &Schedule,
    evaluate: impl Fn(usize, [Option<&A::Weight>; 2]) -> A::Weight,
) -> Vec<Option<A::Weight>> {
    let shapes = schedule.shapes();
    let mut raised = vec![0; shapes.len()];
    let mut values = schedule.solve(&evaluate, |place, into, bound| {
        if raised[place] == WIDENING_DELAY {
            return algebra.widen(into, bound);
        }
        let grew = algebra.combine(into, bound);
        raised[place] += u8::from(grew);
        grew
    });

    // Narrowing: lowering a variable is safe while it stays above the join of its lower bounds.
    let mut shrank = true;
    while std::mem::take(&mut shrank) {
        for rank in 0..values.len() {
            let places = schedule.places_of(rank as u32);
            let evaluated =
                places.filter_map(|place| Some(evaluate(place, shapes[place].read(&values)?)));
            let needed = join(algebra, evaluated);
            if let (Some(value), Some(needed)) = (&mut values[rank], needed) {
                shrank |= algebra.narrow(value, &needed);
            }
        }
    }
    values
}
