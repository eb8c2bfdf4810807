//! An abstract interpreter for *terms* (tracked expressions): it evaluates them, narrows them at a
//! branch, and forgets them at a write. After `if (n > 5)`, the fact `n ∈ 6..` decides `n > 3`.

use smallvec::SmallVec;

use super::abstract_value::{Numbers, Value, ValueId, Values};
use super::aliasing::{Aliasing, Footprint, Parameters};
use super::relevant_terms::Tracked;
use super::term::{Kind, Root, TermId, Terms};
use crate::program::{Constant, Operator};

/// The abstract value of each term about which something is known.
pub(super) type Facts = SmallVec<[(TermId, ValueId); 8]>;

/// Evaluates terms and updates their [`Facts`] within one function activation.
pub(super) struct Interpreter<'a> {
    pub aliasing: &'a Aliasing<'a>,
    pub terms: &'a Terms,
    pub values: &'a mut Values,
    pub tracked: &'a Tracked,
    pub unaliased: Parameters,
    /// The parameters whose pointees another thread may write.
    pub raced: Parameters,
}

pub(super) fn known(facts: &Facts, term: TermId) -> ValueId {
    facts.iter().find(|fact| fact.0 == term).map_or(ValueId::ANY, |fact| fact.1)
}

impl Interpreter<'_> {
    pub(super) fn value_id(&mut self, facts: &Facts, term: TermId) -> ValueId {
        match self.terms[term].kind {
            Kind::Cell(_) | Kind::Opaque => known(facts, term),
            _ => self.values.id(self.value(facts, term)),
        }
    }

    pub(super) fn value(&self, facts: &Facts, term: TermId) -> Value {
        let (computed, known) = (self.compute(facts, term), known(facts, term));
        if known == ValueId::ANY {
            return computed;
        }
        let known = self.values.get(known);
        computed.meet(known).unwrap_or_else(|| known.clone())
    }

    fn compute(&self, facts: &Facts, term: TermId) -> Value {
        let (program, bits) = (self.aliasing.program, self.terms[term].bits);
        let value = |term| self.value(facts, term);
        let numbers = |term| value(term).numbers(self.terms[term].bits);
        let truth = |may_hold: bool, may_fail: bool| match may_hold == may_fail {
            true => Value::Any,
            false => Value::number(may_hold.into(), 1),
        };
        match self.terms[term].kind {
            Kind::Opaque | Kind::Cell(_) => Value::Any,
            Kind::Number(number) => Value::number(number, bits),
            Kind::NotNull | Kind::AddressOfLocal(_) => Value::Address,
            Kind::Address(constant) => match program.constants[constant] {
                Constant::Function(id) => {
                    Value::Function { id, may_be_null: program.is_synthetic(id) }
                }
                Constant::Global { global, .. }
                    if program.globals[global].initializer.is_some() =>
                {
                    Value::Address
                }
                _ => Value::Any,
            },
            Kind::Offset { base, .. } if value(base) == Value::Address => Value::Address,
            Kind::Offset { .. } => Value::Any,
            Kind::Equal(operands) => {
                let [left, right] = operands.map(numbers);
                truth(
                    !left.intersection(&right).is_empty(),
                    left.single().is_none() || left != right,
                )
            }
            Kind::Less { is_signed, operands } => {
                let [left, right] = operands.map(numbers);
                let meets = |other: Numbers| !left.intersection(&other).is_empty();
                truth(meets(right.below(is_signed, false)), meets(right.above(is_signed, true)))
            }
            Kind::Not(operand) => {
                value(operand).single().map_or(Value::Any, |it| Value::number(!it, 1))
            }
            Kind::Binary(operator, operands) => {
                let result = match (operator, operands.map(|it| value(it).single())) {
                    (_, [Some(left), Some(right)]) => operator.apply(left, right, bits as u8),
                    (Operator::And, [Some(0), _] | [_, Some(0)]) => Some(0),
                    (Operator::Or, [Some(1), _] | [_, Some(1)]) if bits == 1 => Some(1),
                    _ => None,
                };
                result.map_or(Value::Any, |number| Value::number(number, bits))
            }
            Kind::Extend { is_signed, operand } => match value(operand) {
                // Extending an unknown value gives a range, but too weak a one to split paths on.
                Value::Any => Value::Any,
                known => {
                    Value::of(known.numbers(self.terms[operand].bits).extended(bits, is_signed))
                }
            },
            Kind::Truncate(operand) => Value::of(numbers(operand).truncated(bits)),
            Kind::Select { condition, choices: [yes, no] } => match value(condition).single() {
                Some(0) => value(no),
                Some(_) => value(yes),
                None => value(yes).join(&value(no)),
            },
        }
    }

    /// Narrows the facts by assuming that `term` is in `allowed`. Returns false on a contradiction.
    pub(super) fn assume(&mut self, facts: &mut Facts, term: TermId, allowed: &Numbers) -> bool {
        let Some(value) = self.value(facts, term).within(allowed) else { return false };
        let (kind, single) = (self.terms[term].kind, value.single());
        if self.tracked.keeps_all || self.tracked.uses.get(&term).is_some_and(|&uses| uses > 1) {
            let value = self.values.id(value);
            self.set(facts, term, value);
        }
        let numbers = |this: &Self, facts: &Facts, term| {
            this.value(facts, term).numbers(this.terms[term].bits)
        };
        match (kind, single) {
            (Kind::Not(operand), Some(bit)) => self.assume(facts, operand, &Numbers::one(!bit, 1)),
            (Kind::Equal([left, right]), Some(holds)) => {
                [(left, right), (right, left)].into_iter().all(|(own, other)| {
                    let other = numbers(self, facts, other);
                    match holds {
                        1 => self.assume(facts, own, &other),
                        _ => {
                            other.single().is_none() || self.assume(facts, own, &other.complement())
                        }
                    }
                })
            }
            (Kind::Less { is_signed, operands: [left, right] }, Some(holds)) => {
                let (small, large) = if holds == 1 { (left, right) } else { (right, left) };
                let [low, high] = [small, large].map(|it| self.value(facts, it));
                let bits = self.terms[left].bits;
                let below = || high.numbers(bits).below(is_signed, holds == 0);
                let above = || low.numbers(bits).above(is_signed, holds == 0);
                // A comparison with a wholly unknown value gives no useful bound, so skip it.
                (high == Value::Any || self.assume(facts, small, &below()))
                    && (low == Value::Any || self.assume(facts, large, &above()))
            }
            (Kind::Binary(Operator::And, operands), Some(1))
            | (Kind::Binary(Operator::Or, operands), Some(0))
                if self.terms[term].bits == 1 =>
            {
                operands.into_iter().all(|operand| self.assume(facts, operand, allowed))
            }
            (Kind::Extend { is_signed, operand }, _) => {
                let narrow = self.terms[operand].bits;
                let possible = Numbers::all(narrow).extended(self.terms[term].bits, is_signed);
                self.assume(facts, operand, &possible.intersection(allowed).truncated(narrow))
            }
            _ => true,
        }
    }

    pub(super) fn set(&self, facts: &mut Facts, term: TermId, value: ValueId) {
        let raced = Parameters(self.raced.0 & !self.unaliased.0);
        let is_raced = |root| matches!(root, Root::Pointee(it) if raced.contains(it));
        if value == ValueId::ANY || self.terms[term].cells.iter().any(|it| is_raced(it.root)) {
            return;
        }
        match facts.iter_mut().find(|fact| fact.0 == term) {
            Some(fact) => fact.1 = value,
            None => facts.push((term, value)),
        }
    }

    pub(super) fn changes(&self, write: &Footprint, term: TermId) -> bool {
        self.aliasing.changes(self.terms, write, term, self.unaliased)
    }

    /// Whether the write may change the address of `cell`, as a write to `p` does for `p->x`.
    pub(super) fn moves(&self, write: &Footprint, cell: TermId) -> bool {
        let root = self.terms.cell_of(cell).map(|cell| cell.root);
        matches!(root, Some(Root::Pointer(pointer)) if self.changes(write, pointer))
    }

    pub(super) fn write(
        &mut self,
        facts: &mut Facts,
        write: &Footprint,
        assignments: &[(TermId, TermId)],
    ) {
        let assigned: Facts =
            assignments.iter().map(|it| (it.0, self.value_id(facts, it.1))).collect();
        facts.retain(|fact| !self.changes(write, fact.0));
        for (cell, value) in assigned.into_iter().filter(|it| !self.moves(write, it.0)) {
            self.set(facts, cell, value);
        }
    }

    /// The undecided condition that selects the term's value, such as `c` in `c ? 1 : 2`.
    pub(super) fn choice_in(&self, facts: &Facts, term: TermId) -> Option<TermId> {
        match self.terms[term].kind {
            Kind::Extend { operand, .. } | Kind::Select { condition: operand, .. } => {
                self.choice_in(facts, operand)
            }
            _ => (self.terms[term].bits == 1 && self.value(facts, term) == Value::Any)
                .then_some(term),
        }
    }
}
