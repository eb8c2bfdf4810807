//! Executes the instructions that only compute. Known numbers and addresses are folded; anything
//! else becomes a symbolic term, in a normal form so that equal conditions are equal terms.

use super::data_dependences::Imprecision;
use super::executor::Executor;
use super::symbolic_state::{CauseId, Content, Object, Part, State, Value};
use crate::conditions::abstract_value::ones;
use crate::conditions::forward_substitution::bits_of;
use crate::conditions::term::{Kind, TermId};
use crate::program::{Conversion, Op, Operator, Point, Relation, Step, ValueType};

impl Content {
    pub(super) fn number(number: u64, bits: u32) -> Self {
        Self::Number(number & ones(bits.min(u64::BITS)), bits)
    }

    pub(super) fn signed(self) -> Option<i64> {
        let Self::Number(number, bits) = self else { return None };
        let unused = u64::BITS.saturating_sub(bits);
        Some((number << unused) as i64 >> unused)
    }

    /// The object that a pointer leads to, and the offset in it if that is known.
    pub(super) fn pointee(self) -> Option<(Object, Option<i32>)> {
        match self {
            Self::Address(object, offset) => Some((object, offset)),
            Self::Term(pointer) => Some((Object::Behind(pointer), Some(0))),
            _ => None,
        }
    }

    fn moved(self, distance: Option<i64>) -> Self {
        let Some((object, offset)) = self.pointee() else { return Self::Unknown };
        let sum = |(offset, distance): (i32, i64)| offset.checked_add(distance.try_into().ok()?);
        match (object, offset.zip(distance).and_then(sum)) {
            (Object::Behind(pointer), Some(0)) => Self::Term(pointer),
            (Object::Behind(_), None) => Self::Unknown,
            (object, offset) => Self::Address(object, offset),
        }
    }
}

impl Executor<'_> {
    pub(super) fn bits_of_result(&self, point: Point) -> u32 {
        let ty = self.instruction(point).result.map(|it| self.function(point).registers[it]);
        bits_of(ty.unwrap_or(ValueType::Void), self.program.pointer_size)
    }

    pub(super) fn compute(&mut self, state: &mut State, point: Point, op: &Op) -> Value {
        let (mut causes, mut count) = ([CauseId::NONE; 2], 0);
        let mut contents = [Content::Unknown; 3];
        op.for_each_operand(|operand| {
            let value = self.operand(state, operand);
            contents[count.min(2)] = value.content;
            if value.cause != CauseId::NONE {
                causes = [causes[1], value.cause];
            }
            count += 1;
        });
        let ([first, second, third], bits) =
            (contents.map(|it| self.simplified(state, it)), self.bits_of_result(point));
        let content = match *op {
            Op::Offset { step, .. } => self.step(contents[0], step, second),
            Op::Extract { offset, size, .. } => self.extract(first, offset as i32, size as i32),
            Op::Insert { offset, size, .. } => {
                let (offset, size) = (offset as i32, size as i32);
                let mut parts = self.parts(first, 0, i32::MAX);
                parts.retain(|part| !part.overlaps(&(offset..offset + size)));
                parts.extend(self.parts(second, offset, size));
                self.assemble(parts, i32::MAX)
            }
            _ if bits > u64::BITS => Content::Unknown,
            Op::Convert { conversion, .. } => self.convert(first, conversion, bits),
            Op::Binary { operator, .. } => self.binary(operator, [first, second], bits),
            Op::Compare { relation, .. } => self.compare(relation, [first, second]),
            Op::Select { .. } => self.select(first, [second, third], bits),
            _ => Content::Unknown,
        };
        let content = match (content, op) {
            (Content::Unknown, Op::Compare { .. }) => content,
            (Content::Unknown, _) => self.opaque_result(state, op).content,
            _ => content,
        };
        let imprecision = match op {
            Op::Compare { relation: Relation::Other, .. } => Imprecision::FLOAT_COMPARISON,
            Op::Compare { .. } => Imprecision::OWN_OBJECT
                .only_if(contents.contains(&Content::Address(self.subject, None))),
            _ => Imprecision::NONE,
        };
        Value { content, cause: self.cause(point, causes, imprecision) }
    }

    /// The result of an unmodelled instruction. It may point into the same object as an operand.
    pub(super) fn opaque_result(&self, state: &State, op: &Op) -> Value {
        let mut content = Content::Unknown;
        op.for_each_operand(|operand| {
            if let Content::Address(object @ (Object::Local(..) | Object::Block), _) =
                self.operand(state, operand).content
                && (content == Content::Unknown || object == self.subject)
            {
                content = Content::Address(object, None);
            }
        });
        Value::of(content)
    }

    /// Replaces a term by a constant if the path's conditions allow it only one value.
    pub(super) fn simplified(&mut self, state: &State, content: Content) -> Content {
        let Content::Term(term) = content else { return content };
        let single = self.interpreter().value(&state.facts, term).single();
        single.map_or(content, |number| Content::Number(number, self.terms[term].bits))
    }

    pub(super) fn term(&mut self, content: Content) -> Option<TermId> {
        match content {
            Content::Term(term) => Some(term),
            Content::Number(number, bits @ ..=u64::BITS) => Some(self.terms.number(number, bits)),
            _ => None,
        }
    }

    pub(super) fn content_of(&self, term: TermId) -> Content {
        match self.terms[term].kind {
            Kind::Opaque => Content::Unknown,
            Kind::Number(number) => Content::Number(number, self.terms[term].bits),
            Kind::Address(id) => self.constant(&self.program.constants[id]),
            _ => Content::Term(term),
        }
    }

    fn make(&mut self, kind: Kind, bits: u32) -> Content {
        let term = self.terms.add(kind, bits);
        self.content_of(term)
    }

    fn pair(&mut self, [left, right]: [Content; 2]) -> Option<[TermId; 2]> {
        let pair = [self.term(left)?, self.term(right)?];
        (self.terms[pair[0]].bits == self.terms[pair[1]].bits).then_some(pair)
    }

    fn step(&mut self, base: Content, step: Step, index: Content) -> Content {
        match (step, base, index) {
            (Step::Member { offset: None, .. }, ..) => base,
            (Step::Field(offset) | Step::Member { offset: Some(offset), .. }, ..) => {
                base.moved(Some(offset.into()))
            }
            (
                Step::Element { size: scale, .. } | Step::Advance { size: scale, .. },
                Content::Term(base),
                Content::Term(index),
            ) => self.make(Kind::Offset { base, index, scale }, self.terms[base].bits),
            (Step::Element { size, .. } | Step::Advance { size, .. }, ..) => {
                base.moved(index.signed().and_then(|index| index.checked_mul(size.into())))
            }
        }
    }

    fn extract(&mut self, whole: Content, offset: i32, size: i32) -> Content {
        if whole == Content::Undefined {
            return whole;
        }
        let parts = self.parts(whole, 0, i32::MAX).into_iter();
        let parts = parts.filter_map(|part| part.within(&(offset..offset + size)));
        self.assemble(parts.map(|it| Part { offset: it.offset - offset, ..it }).collect(), size)
    }

    fn convert(&mut self, value: Content, conversion: Conversion, bits: u32) -> Content {
        match (conversion, value) {
            (Conversion::Reinterpret, _) => value,
            (Conversion::Truncate | Conversion::ZeroExtend, Content::Number(number, _)) => {
                Content::number(number, bits)
            }
            (Conversion::SignExtend, Content::Number(..)) => {
                value.signed().map_or(Content::Unknown, |it| Content::number(it as u64, bits))
            }
            (Conversion::Truncate, Content::Term(term)) if self.terms[term].bits > bits => {
                let truncated = self.terms.truncate(term, bits);
                self.content_of(truncated)
            }
            (Conversion::ZeroExtend | Conversion::SignExtend, Content::Term(operand))
                if self.terms[operand].bits < bits =>
            {
                let is_signed = conversion == Conversion::SignExtend;
                self.make(Kind::Extend { is_signed, operand }, bits)
            }
            _ => Content::Unknown,
        }
    }

    fn binary(&mut self, operator: Operator, operands: [Content; 2], bits: u32) -> Content {
        use Content::{Address, Number, Term};
        match (operator, operands) {
            (_, [Number(left, _), Number(right, _)]) => {
                let result = operator.apply(left, right, bits as u8);
                result.map_or(Content::Unknown, |it| Content::number(it, bits))
            }
            (Operator::Subtract, [Address(one, Some(end)), Address(other, Some(start))])
                if one == other =>
            {
                Content::number((i64::from(end) - i64::from(start)) as u64, bits)
            }
            (Operator::Subtract, [Address(..), Address(..)]) => Content::Unknown,
            (Operator::Subtract, [left @ Term(_), Number(right, _)]) => self.binary(
                Operator::Add,
                [left, Content::number(right.wrapping_neg(), bits)],
                bits,
            ),
            (
                Operator::Add | Operator::Or | Operator::Xor,
                [only, Number(0, _)] | [Number(0, _), only],
            ) => only,
            (Operator::Multiply, [only, Number(1, _)] | [Number(1, _), only]) => only,
            (
                Operator::Add | Operator::Multiply | Operator::And | Operator::Or,
                [left @ Number(..), right @ Term(_)],
            ) => self.binary(operator, [right, left], bits),
            (Operator::And | Operator::Multiply, [_, Number(0, _)] | [Number(0, _), _]) => {
                Number(0, bits)
            }
            (Operator::Xor, [Term(term), Number(1, 1)]) => {
                let negated = self.terms.not(term);
                self.content_of(negated)
            }
            (_, [Term(left), Number(right, _)])
                if let Some(simpler) = self.reassociated(operator, left, right) =>
            {
                simpler
            }
            _ => match self.pair(operands) {
                Some(operands) => self.make(Kind::Binary(operator, operands), bits),
                None => Content::Unknown,
            },
        }
    }

    /// Folds nested constants: `(n + 1) + 1` becomes `n + 2`, and `(f | 4) & 1` becomes `f & 1`.
    fn reassociated(&mut self, outer: Operator, left: TermId, right: u64) -> Option<Content> {
        let Kind::Binary(inner, [rest, constant]) = self.terms[left].kind else { return None };
        let (Kind::Number(first), bits) = (self.terms[constant].kind, self.terms[left].bits) else {
            return None;
        };
        let constant = match (inner, outer) {
            (Operator::Add, Operator::Add) => first.wrapping_add(right),
            (Operator::And, Operator::And) => first & right,
            (Operator::Or, Operator::Or) => first | right,
            (Operator::Or, Operator::And) if first & right == 0 => right,
            (Operator::Or, Operator::And) if first & right == right => {
                return Some(Content::Number(right, bits));
            }
            _ => return None,
        };
        Some(self.binary(outer, [Content::Term(rest), Content::number(constant, bits)], bits))
    }

    /// Normalises a comparison to `==` or `<`, so that `a < b` and `b <= a` share one term.
    fn compare(&mut self, relation: Relation, [left, right]: [Content; 2]) -> Content {
        let (result, is_negated) = match relation {
            Relation::Equal => (self.equal([left, right]), false),
            Relation::Unequal => (self.equal([left, right]), true),
            Relation::Less { is_signed } => (self.less(is_signed, [left, right]), false),
            Relation::AtLeast { is_signed } => (self.less(is_signed, [left, right]), true),
            Relation::Greater { is_signed } => (self.less(is_signed, [right, left]), false),
            Relation::AtMost { is_signed } => (self.less(is_signed, [right, left]), true),
            Relation::Other => return Content::Unknown,
        };
        self.binary(Operator::Xor, [result, Content::Number(is_negated.into(), 1)], 1)
    }

    fn equal(&mut self, operands: [Content; 2]) -> Content {
        use Content::{Address, Function, Number, Term};
        let holds = match operands {
            [Number(left, _), Number(right, _)] => left == right,
            [Function(left), Function(right)] => left == right,
            [Term(left), Term(right)] if left == right => true,
            [Address(one, Some(left)), Address(other, Some(right))] if one == other => {
                left == right
            }
            [Address(Object::Behind(_), _), Address(..)]
            | [Address(..), Address(Object::Behind(_), _)] => return Content::Unknown,
            [Address(one, Some(_)), Address(other, Some(_))] => one == other,
            [Address(_, Some(_)) | Function(_), Number(0, _)]
            | [Number(0, _), Address(_, Some(_)) | Function(_)] => false,
            _ => {
                let Some([left, right]) = self.pair(operands) else { return Content::Unknown };
                return self.make(Kind::Equal([left.min(right), left.max(right)]), 1);
            }
        };
        Number(holds.into(), 1)
    }

    fn less(&mut self, is_signed: bool, operands: [Content; 2]) -> Content {
        use Content::{Address, Number, Term};
        let holds = match operands {
            [left @ Number(..), right @ Number(..)] if is_signed => left.signed() < right.signed(),
            [Number(left, _), Number(right, _)] => left < right,
            [Term(left), Term(right)] if left == right => false,
            [Address(one, Some(left)), Address(other, Some(right))] if one == other => left < right,
            _ => {
                let Some(operands) = self.pair(operands) else { return Content::Unknown };
                return self.make(Kind::Less { is_signed, operands }, 1);
            }
        };
        Number(holds.into(), 1)
    }

    fn select(&mut self, condition: Content, choices: [Content; 2], bits: u32) -> Content {
        match (condition, self.pair(choices)) {
            (Content::Number(holds, _), _) => choices[usize::from(holds == 0)],
            (Content::Term(condition), Some(choices)) => {
                self.make(Kind::Select { condition, choices }, bits)
            }
            _ => Content::Unknown,
        }
    }
}
