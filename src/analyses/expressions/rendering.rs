//! Prints expressions as C source, with no more brackets than a reader needs.

use rustc_hash::FxHashMap;

use super::Expressions;
use super::fact_table::{Facts, Spelling};
use super::terms::{Form, TermId};
use crate::algebra::FactSet;
use crate::analyses::framework::rendering::{Detail, Details, Rendering, Scope, Subject, Universe};
use crate::analyses::framework::witness_oracle::Cell;
use crate::memory::Name;
use crate::program::{Conversion, FunctionId, Operator, Shape, ValueType};

impl Rendering for Expressions<'_> {
    fn subjects(&self, universe: Universe, facts: &FactSet) -> FactSet {
        facts.iter().map(|fact| self.spelling(universe).subject_of[fact as usize]).collect()
    }

    fn subject(&self, universe: Universe, subject: u32) -> Subject<'_> {
        let (program, (text, facts)) =
            (self.program, &self.spelling(universe).subjects[subject as usize]);
        let (scope, host) = match universe {
            Universe::Shared => (Scope::Global, None),
            Universe::Frame(function) => (Scope::Local, Some(function)),
        };
        let term = &self.table.terms.all[self.facts_of(universe).terms[facts[0] as usize]];
        let names = || term.variables.iter().map(|&cell| self.name(cell, host));
        let routine = names().find_map(|name| name.declaration()?.routine);
        Subject {
            name: text.clone(),
            scope,
            function: routine.map(|routine| &*program.routines[routine].name),
            declared: None,
            operands: names().map(|name| name.to_string()).collect(),
        }
    }

    fn details(&self, universe: Universe, subject: u32, facts: &FactSet, _: &FactSet) -> Details {
        let (_, own) = &self.spelling(universe).subjects[subject as usize];
        Details::of(own.iter().any(|&fact| facts.contains(fact)).then_some(Detail::Holds))
    }

    fn expressions(&self) -> Vec<&str> {
        let frames = self.table.frames.indices().map(Universe::Frame);
        let subjects = frames.chain([Universe::Shared]).flat_map(|it| &self.spelling(it).subjects);
        subjects.map(|(text, _)| &**text).collect()
    }
}

impl Expressions<'_> {
    fn facts_of(&self, universe: Universe) -> &Facts {
        match universe {
            Universe::Shared => &self.table.shared,
            Universe::Frame(function) => &self.table.frames[function].facts,
        }
    }

    fn spelling(&self, universe: Universe) -> &Spelling {
        self.facts_of(universe).spelling.get_or_init(|| {
            let (mut spelling, mut numbers) = (Spelling::default(), FxHashMap::default());
            for (&term, fact) in self.facts_of(universe).terms.iter().zip(0..) {
                let key = (self.spell(term, false), &self.table.terms.all[term].variables);
                let subject = *numbers.entry(key).or_insert_with_key(|(text, _)| {
                    spelling.subjects.push((text.clone(), Vec::new()));
                    spelling.subjects.len() - 1
                });
                spelling.subjects[subject].1.push(fact);
                spelling.subject_of.push(subject as u32);
            }
            spelling
        })
    }

    fn name(&self, cell: Cell, host: Option<FunctionId>) -> Name<'_> {
        let variable = cell.variable(self.memory, host.unwrap_or(self.flow.root));
        self.memory.name(self.program, variable).expect("an operand has a name")
    }

    /// Prints a term, with unsigned literals if `as_unsigned`. Recursion is safe: terms are small.
    fn spell(&self, id: TermId, as_unsigned: bool) -> String {
        let term = &self.table.terms.all[id];
        let bits = if let ValueType::Integer { bits } = term.ty { bits } else { 0 };
        match term.form {
            Form::Variable(cell, host) => self.name(cell, host).to_string(),
            Form::Integer(value) if as_unsigned && (1..=64).contains(&bits) => {
                (value as u64 & u64::MAX >> (64 - bits)).to_string()
            }
            Form::Integer(value) => value.to_string(),
            // A truncation to one bit only reads a `bool` from its byte, so it prints no cast.
            Form::Converted(Conversion::Truncate, part) if bits > 1 => {
                let sign = if as_unsigned { "u" } else { "" };
                format!("({sign}int{bits}_t){}", self.operand(part, false, |_| true))
            }
            Form::Converted(conversion, part) => {
                self.spell(part, conversion == Conversion::ZeroExtend)
            }
            Form::Binary(operator, left, right) => match self.as_unary(term.form) {
                Some((sign, part)) => {
                    let text = self.operand(part, false, |_| true);
                    if text.starts_with(sign) {
                        format!("{sign}({text})")
                    } else {
                        format!("{sign}{text}")
                    }
                }
                None => {
                    let (sign, rank) = symbol(operator);
                    let as_unsigned = self.is_unsigned(id);
                    // A shift or bitwise operator puts brackets around an operand of any other
                    // precedence, even where C needs none: `(a + b) & c`.
                    let is_unclear = |inner: u8| rank < SUM && inner != rank;
                    let left = self.operand(left, as_unsigned, |it| it < rank || is_unclear(it));
                    let right = self.operand(right, as_unsigned, |it| it <= rank || is_unclear(it));
                    format!("{left} {sign} {right}")
                }
            },
        }
    }

    /// Prints a term as an operand, in brackets if its operator's precedence requires them.
    fn operand(
        &self,
        id: TermId,
        as_unsigned: bool,
        needs_brackets: impl Fn(u8) -> bool,
    ) -> String {
        let mut form = self.table.terms.all[id].form;
        while let Form::Converted(conversion, part) = form
            && conversion != Conversion::Truncate
        {
            form = self.table.terms.all[part].form;
        }
        let text = self.spell(id, as_unsigned);
        match form {
            Form::Binary(operator, ..)
                if self.as_unary(form).is_none() && needs_brackets(symbol(operator).1) =>
            {
                format!("({text})")
            }
            _ => text,
        }
    }

    fn as_unary(&self, form: Form) -> Option<(char, TermId)> {
        let is = |id: TermId, value: i64| self.table.terms.all[id].form == Form::Integer(value);
        match form {
            Form::Binary(Operator::Subtract, zero, part) if is(zero, 0) => Some(('-', part)),
            Form::Binary(Operator::Xor, part, ones) if is(ones, -1) => Some(('~', part)),
            _ => None,
        }
    }

    /// Whether the term has an unsigned type in the source, judging by its variables' types.
    fn is_unsigned(&self, id: TermId) -> bool {
        match self.table.terms.all[id].form {
            Form::Variable(cell, host) => self.name(cell, host).ty.is_some_and(|ty| {
                matches!(self.program.types[ty].shape, Shape::Integer { is_signed: false })
            }),
            Form::Integer(_) | Form::Converted(..) => false,
            Form::Binary(_, left, right) => self.is_unsigned(left) || self.is_unsigned(right),
        }
    }
}

/// The precedence of `+` and `-`.
const SUM: u8 = 4;

/// The operator as C writes it, and how tightly it binds.
fn symbol(operator: Operator) -> (&'static str, u8) {
    match operator {
        Operator::Multiply => ("*", SUM + 1),
        Operator::SignedDivide | Operator::UnsignedDivide => ("/", SUM + 1),
        Operator::SignedRemainder | Operator::UnsignedRemainder => ("%", SUM + 1),
        Operator::Add => ("+", SUM),
        Operator::Subtract => ("-", SUM),
        Operator::ShiftLeft => ("<<", 3),
        Operator::SignedShiftRight | Operator::UnsignedShiftRight => (">>", 3),
        Operator::And => ("&", 2),
        Operator::Xor => ("^", 1),
        Operator::Or => ("|", 0),
    }
}
