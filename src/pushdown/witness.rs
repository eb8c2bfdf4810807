//! Witnesses: shortest rule sequences that explain why a fact is in an answer.

use super::configuration_weights::Product;
use super::equations::Form;
use super::{
    Automaton, Dependency, Derivations, Direction, RuleId, Saturated, SolveError, TransitionId,
    Weights,
};
use crate::algebra::FlowAlgebra;

/// For each transition, the paths whose weight is not subsumed by the join of all shorter paths.
#[derive(Clone, Debug)]
pub struct Paths<'a, W> {
    saturated: &'a Saturated,
    derivations: Derivations<W>,
}

/// One rule sequence that a transition stands for.
#[derive(Debug)]
pub struct Path<'a, W> {
    paths: &'a Paths<'a, W>,
    id: u32,
}

/// A rule sequence from one set of configurations to another.
#[derive(Debug)]
pub struct Witness<'a, W> {
    parts: Vec<Path<'a, W>>,
    weight: W,
}

impl Saturated {
    /// Computes, for each transition, shortest rule sequences that together account for its weight.
    ///
    /// A transition gets one path for each time its weight grows. To keep that cheap, first project
    /// the weights onto the fact of interest and any facts that merge functions rename to it.
    ///
    /// # Errors
    /// If `algebra` has infinite ascending chains.
    pub fn paths<A: FlowAlgebra>(
        &self,
        algebra: &A,
        weights: &(impl Weights<A> + ?Sized),
    ) -> Result<Paths<'_, A::Weight>, SolveError> {
        let _span = tracing::info_span!("paths").entered();
        if !algebra.has_finite_chains() {
            return Err(SolveError::EndlessSearch);
        }
        let forms = &self.equations.forms;
        let derivations = Derivations::new(
            self.equations.variables,
            &self.equations.dependencies,
            |index| u64::from(matches!(forms[index], Form::RuleFirst(_) | Form::RuleLast(_))),
            |index, operands| forms[index].evaluate(algebra, weights, operands),
            |into, other| algebra.combine(into, other),
        );
        Ok(Paths { saturated: self, derivations })
    }
}

impl<W: Clone> Paths<'_, W> {
    /// The paths of one transition, the shortest first.
    pub fn of(&self, transition: TransitionId) -> impl Iterator<Item = Path<'_, W>> {
        self.derivations.of(transition.0).iter().map(|&id| Path { paths: self, id })
    }

    /// Finds a path between the set that was saturated and `set` whose weight satisfies `shows`.
    ///
    /// The search is complete and finds a shortest path if ⊗ and the merge functions distribute,
    /// and `shows(a ⊕ b)` equals `shows(a) || shows(b)`. "Generates this fact" is such a test in a
    /// may analysis, and "does not generate this fact" is one in a must analysis.
    ///
    /// ```
    /// use pdsan::algebra::{FactSet, KillGen, MayKillGen};
    /// use pdsan::pushdown::{Automaton, Control, Symbol, System, post_star};
    ///
    /// let (p, [a, b]) = (Control::new(0), [0, 1].map(Symbol::new));
    /// let mut system = System::new();
    /// let leave = system.add_rule((p, a), p, &[b]);
    /// let define = system.add_rule((p, a), p, &[a]);
    /// let weights = vec![KillGen::default(), KillGen::new(FactSet::new(), FactSet::from_iter([0]))];
    ///
    /// let algebra = MayKillGen::new(1);
    /// let reachable = post_star(&system, &Automaton::configuration(&system, p, &[a]));
    /// let paths = reachable.paths(&algebra, &weights)?;
    /// let end = Automaton::configuration(&system, p, &[b]);
    /// let witness = paths.witness(&algebra, &end, |weight| weight.generated().contains(0));
    /// assert_eq!(witness.unwrap().rules().collect::<Vec<_>>(), [define, leave]);
    /// # Ok::<(), pdsan::pushdown::SolveError>(())
    /// ```
    pub fn witness<A: FlowAlgebra<Weight = W>>(
        &self,
        algebra: &A,
        set: &Automaton,
        shows: impl Fn(&W) -> bool,
    ) -> Option<Witness<'_, W>> {
        let direction = self.saturated.direction();
        let product = self.saturated.product(set);
        // Each product edge yields one constraint for each stored path of the edge's transition.
        let (mut constraints, mut along) = (Vec::new(), Vec::new());
        for edge in &product.edges {
            match edge.transition {
                Some(transition) => along.extend(self.of(transition).map(Some)),
                None => along.push(None),
            }
            let dependency = Dependency { target: edge.from, operands: [edge.to, None] };
            constraints.resize(along.len(), dependency);
        }
        let runs = Derivations::new(
            product.nodes,
            &constraints,
            |index| along[index].map_or(0, Path::length),
            |index, [rest, _]| match (along[index].map(Path::weight), rest, direction) {
                (Some(top), Some(rest), Direction::Pre) => algebra.extend(top, rest),
                (Some(top), Some(rest), Direction::Post) => algebra.extend(rest, top),
                (top, rest, _) => top.or(rest).cloned().unwrap_or_else(|| algebra.one()),
            },
            |into, other| algebra.combine(into, other),
        );

        let best = runs
            .of(Product::START)
            .iter()
            .map(|&id| runs.get(id))
            .find(|run| shows(&run.weight))?;
        let steps = std::iter::successors(Some(best), |step| Some(runs.get(step.operands[0]?)));
        let mut parts: Vec<_> = steps.filter_map(|step| along[step.constraint]).collect();
        if direction == Direction::Post {
            parts.reverse();
        }
        Some(Witness { parts, weight: best.weight.clone() })
    }
}

impl<'a, W> Path<'a, W> {
    /// The number of rules, at most [`u64::MAX`]. It can be exponential in the size of the system.
    pub fn length(self) -> u64 {
        self.paths.derivations.get(self.id).cost
    }

    /// The weight of this one path.
    pub fn weight(self) -> &'a W {
        &self.paths.derivations.get(self.id).weight
    }

    /// The rules, in the order in which they apply.
    pub fn rules(self) -> impl Iterator<Item = RuleId> + 'a {
        enum Item {
            Rule(RuleId),
            Derivation(u32),
        }
        let mut pending = vec![Item::Derivation(self.id)];
        std::iter::from_fn(move || {
            loop {
                let derivation = match pending.pop()? {
                    Item::Rule(rule) => return Some(rule),
                    Item::Derivation(id) => self.paths.derivations.get(id),
                };
                let form = self.paths.saturated.equations.forms[derivation.constraint];
                if let Form::RuleLast(rule) = form {
                    pending.push(Item::Rule(rule));
                }
                pending
                    .extend(derivation.operands.into_iter().flatten().rev().map(Item::Derivation));
                if let Form::RuleFirst(rule) = form {
                    return Some(rule);
                }
            }
        })
    }
}

impl<W> Clone for Path<'_, W> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<W> Copy for Path<'_, W> {}

impl<W> Witness<'_, W> {
    /// The number of rules, at most [`u64::MAX`]. It can be exponential in the size of the system.
    pub fn length(&self) -> u64 {
        self.parts.iter().map(|part| part.length()).fold(0, u64::saturating_add)
    }

    /// The weight of this one path.
    pub fn weight(&self) -> &W {
        &self.weight
    }

    /// The rules, in the order in which they apply.
    pub fn rules(&self) -> impl Iterator<Item = RuleId> + '_ {
        self.parts.iter().flat_map(|part| part.rules())
    }
}
